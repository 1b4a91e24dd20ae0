"""A whole prediction on a worker: the fit, the propagation and the events. The client only reads and publishes.

A worker has no cache of its own. It is sent the entries that the same prediction used last time, and sends back those
that it had to make.
"""

import json
from dataclasses import dataclass, field, replace
from typing import Any, Self, TypeAlias

from glare.errors import GlareError, PassingFault
from glare.operations.decay import cut_at_decay
from glare.operations.findings import Findings
from glare.operations.flying import propagate
from glare.operations.job import Job, first_run
from glare.operations.publishing import publish
from glare.operations.workers import Parcel
from glare.orbit.cache import Cache
from glare.orbit.state import OrbitState
from glare.runs.store import Run, Store
from glare.uses.predict.stages import predict
from glare.uses.predict.unavailability import for_planning

_Key: TypeAlias = tuple[str, str]  # a cache entry's kind, and its recipe as JSON
_LISTS = "errands"  # the kind of the entries that list what a prediction used


@dataclass(frozen=True, eq=False)
class Errand:
    parcel: Parcel  # of a job that is not yet fitted
    earlier: list[OrbitState]
    entries: dict[_Key, bytes]

    @classmethod
    def of(cls, job: Job, earlier: list[OrbitState]) -> Self:
        listed = json.loads(job.cache.get(_LISTS, _list_recipe(job)) or b"[]")
        found = {(kind, recipe): job.cache.get(kind, json.loads(recipe)) for kind, recipe in listed}
        return cls(Parcel.of(job), earlier, {key: content for key, content in found.items() if content is not None})


@dataclass(frozen=True, eq=False)
class Predicted:
    job: Job  # as it ended
    findings: Findings
    used: list[_Key]
    made: dict[_Key, bytes]


@dataclass(frozen=True)
class _Lent(Cache):
    """A cache whose entries are in memory. Only the reference data are in its folder."""

    given: dict[_Key, bytes] = field(default_factory=dict, compare=False)
    made: dict[_Key, bytes] = field(default_factory=dict, compare=False)
    used: set[_Key] = field(default_factory=set, compare=False)

    def get(self, kind: str, recipe: object) -> bytes | None:
        self.used.add(key := (kind, json.dumps(recipe, sort_keys=True)))
        return self.made.get(key, self.given.get(key))

    def put(self, kind: str, recipe: object, content: bytes) -> None:
        self.made[kind, json.dumps(recipe, sort_keys=True)] = content


def predict_elsewhere(errand: Errand | GlareError) -> Predicted:
    """An errand that could not be made is its refusal, which comes back in its turn like any other."""
    if isinstance(errand, GlareError):
        raise errand
    given = errand.parcel.unpacked()
    cache = _Lent(given.cache.folder, given.cache.sources, errand.entries)
    job = first_run(replace(given, cache=cache), errand.earlier)
    flight = propagate(job)
    job = cut_at_decay(job, flight)
    findings = for_planning(job, predict(job, flight))
    return Predicted(replace(job, cache=given.cache), findings, sorted(cache.used), cache.made)


def publish_outcome(outcome: Any, subject: object, cache: Cache, store: Store) -> Run:
    """Publishes what a mapper gave for an errand, and keeps its cache entries. A failure is raised."""
    if isinstance(outcome, GlareError):
        raise outcome
    if not isinstance(outcome, Predicted):
        raise PassingFault(f"{subject}: its worker failed ({outcome!r}). Run it again.")
    job = replace(outcome.job, cache=cache)
    for (kind, recipe), content in outcome.made.items():
        cache.put(kind, json.loads(recipe), content)
    cache.put(_LISTS, _list_recipe(job), json.dumps(outcome.used).encode())
    return publish(job, outcome.findings, store)


def _list_recipe(job: Job) -> object:
    """A list that is out of date costs only time: each entry is still found by its own recipe."""
    return [job.mission.name, job.mission.days, job.state.epoch, job.state.vector.tolist()]
