"""A whole prediction on a worker: the fit, the propagation and the events. The client only reads and publishes.

A worker cannot see the client's cache. So it is sent the cache entries that the same prediction used last time, and it
sends back the entries that it had to compute.
"""

import json
from dataclasses import dataclass, field, replace
from typing import Self, TypeAlias

from glare.errors import GlareError
from glare.operations.decay import cut_at_decay
from glare.operations.findings import Findings
from glare.operations.flying import propagate
from glare.operations.job import Job, first_run, fitted
from glare.operations.workers import PortableJob
from glare.orbit.cache import Cache
from glare.orbit.state import OrbitState
from glare.uses.predict.stages import predict
from glare.uses.predict.unavailability import for_planning

_Key: TypeAlias = tuple[str, str]  # a cache entry's kind, and its recipe as JSON
_LISTS = "entry_lists"  # the kind of cache entry that lists the entries which a prediction used


@dataclass(frozen=True, eq=False)
class WorkerTask:
    """What a worker needs to predict one satellite."""

    portable: PortableJob  # not yet fitted to the earlier orbits
    earlier: list[OrbitState]
    entries: dict[_Key, bytes]

    @classmethod
    def of(cls, job: Job, earlier: list[OrbitState]) -> Self:
        listed = json.loads(job.cache.get(_LISTS, _list_recipe(job)) or b"[]")
        found = {(kind, recipe): job.cache.get(kind, json.loads(recipe)) for kind, recipe in listed}
        return cls(
            PortableJob.of(job), earlier, {key: content for key, content in found.items() if content is not None}
        )


@dataclass(frozen=True, eq=False)
class WorkerResult:
    """What a worker sends back."""

    job: Job  # fitted, and with its span cut at any decay
    findings: Findings
    used: list[_Key]
    made: dict[_Key, bytes]

    def save_entries(self, cache: Cache) -> None:
        """Adds the worker's new entries to the client's cache, with the list of those to send next time."""
        for (kind, recipe), content in self.made.items():
            cache.put(kind, json.loads(recipe), content)
        cache.put(_LISTS, _list_recipe(self.job), json.dumps(self.used).encode())


@dataclass(frozen=True)
class _MemoryCache(Cache):
    """A cache whose entries are in memory. Only the reference data are in its folder."""

    given: dict[_Key, bytes] = field(default_factory=dict, compare=False)
    made: dict[_Key, bytes] = field(default_factory=dict, compare=False)
    used: set[_Key] = field(default_factory=set, compare=False)

    def get(self, kind: str, recipe: object) -> bytes | None:
        self.used.add(key := (kind, json.dumps(recipe, sort_keys=True)))
        return self.made.get(key, self.given.get(key))

    def put(self, kind: str, recipe: object, content: bytes) -> None:
        self.made[kind, json.dumps(recipe, sort_keys=True)] = content


def predict_on_worker(task: WorkerTask | GlareError) -> WorkerResult:
    """If preparing the task failed, raises that error, so that it reaches the client like any other failure."""
    if isinstance(task, GlareError):
        raise task
    given = task.portable.unpacked()
    cache = _MemoryCache(given.cache.folder, given.cache.sources, task.entries)
    job = (fitted if given.is_update else first_run)(replace(given, cache=cache), task.earlier)
    flight = propagate(job)
    job = cut_at_decay(job, flight)
    findings = predict(job, flight)
    if not job.is_update:  # an update's is listed by the client, once the previous run's past is joined to it
        findings = for_planning(job, findings)
    return WorkerResult(replace(job, cache=given.cache), findings, sorted(cache.used), cache.made)


def _list_recipe(job: Job) -> object:
    """The key of a prediction's list. An outdated list only costs time, since each entry has a full key of its own."""
    return [job.mission.name, job.mission.days, job.state.epoch, job.state.vector.tolist()]
