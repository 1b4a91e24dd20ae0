"""Runs work in other processes or on other machines, through Dask. A worker need not share a disk with the client."""

import hashlib
import tempfile
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, fields, replace
from functools import cache
from pathlib import Path
from typing import Any, Self

from glare.errors import GlareError, InputError
from glare.operations import cluster
from glare.operations.job import Job
from glare.operations.runner import Mapper
from glare.orbit import jvm
from glare.orbit.cache import Cache, code_version, write_atomically
from glare.sources import Sources


@dataclass(frozen=True, eq=False)
class PortableJob:
    """A job that can be sent to a worker: it carries the content of each reference file that the user supplied."""

    job: Job
    own_files: dict[str, bytes]
    fingerprint: str  # of the code and the reference data, which must be the same on the worker

    @classmethod
    def of(cls, job: Job) -> Self:
        sources, packaged = job.cache.sources, Sources.of()
        paths = {field.name: getattr(sources, field.name) for field in fields(sources)}
        own = {role: path.read_bytes() for role, path in paths.items() if path != getattr(packaged, role)}
        return cls(job, own, _fingerprint(sources))

    def unpacked(self) -> Job:
        """The job, with its cache and its reference files in this process's scratch folder."""
        folder = Path(_scratch().name)
        folder.mkdir(parents=True, exist_ok=True)  # Dask removes it with a worker, and this process may host another
        paths: dict[str, Any] = {role: folder / f"{self.fingerprint[:32]}-{role}" for role in self.own_files}
        for role, path in paths.items():
            if not path.exists():
                write_atomically(path, self.own_files[role])
        sources = _hashed_once(replace(Sources.of(), **paths))
        if _fingerprint(sources) != self.fingerprint:
            raise InputError(
                "A Dask worker has another version of glare, Orekit or the data packages. Install the client's there."
            )
        return replace(self.job, cache=Cache(folder, sources))


@dataclass(frozen=True)
class LazySequence(Sequence[Any]):
    """A sequence whose items are computed when they are read and are not kept, so that few are in memory at once."""

    make: Callable[[Any], Any]
    keys: Sequence[Any]

    def __len__(self) -> int:
        return len(self.keys)

    def __getitem__(self, index: Any) -> Any:
        return self.make(self.keys[index])


def dask_mapper(scheduler: str | None = None, workers: int | None = None) -> Mapper:
    """A `Mapper` that uses the cluster at a scheduler's address, or else local processes that end with the work."""
    cluster.check_request(workers)

    def mapper(function: Callable[[Any], Any], items: Sequence[Any]) -> Iterator[tuple[int, Any]]:
        if not items:
            return
        with cluster.connected(scheduler, workers, len(items)) as client:

            def submit(index: int) -> Any:
                return client.submit(call_on_worker, function, Opaque(items[index]), pure=False)

            for index, outcome in cluster.outcomes(client, submit, len(items)):
                yield index, outcome.content if isinstance(outcome, Opaque) else outcome

    return mapper


class Opaque:
    """Hides a value from Dask and Prefect, which would walk through its tuples and dataclasses looking for futures."""

    def __init__(self, content: Any) -> None:
        self.content = content


def call_on_worker(function: Callable[[Any], Any], item: Opaque) -> Opaque:
    """A `GlareError` is returned instead of raised, so that the client reports it and Dask does not log it."""
    jvm.expect_many_runs()
    try:
        return Opaque(function(item.content))
    except GlareError as error:
        return Opaque(error)


@cache
def _scratch() -> tempfile.TemporaryDirectory[str]:
    """A folder inside the worker's own, which Dask removes even if the worker was killed."""
    import distributed

    dask: Any = distributed
    try:
        parent = dask.get_worker().local_directory
    except ValueError:  # a mapper that is not Dask's
        parent = None
    return tempfile.TemporaryDirectory(prefix="glare-worker-", dir=parent)


@cache
def _hashed_once(sources: Sources) -> Sources:
    """Returns the first equal `Sources` that was seen, which has already hashed its files.

    Equal paths mean equal content here, because a worker's copy of a user's file is named after its hash.
    """
    return sources


def _fingerprint(sources: Sources) -> str:
    return hashlib.sha256((sources.fingerprint + sources.weather_fingerprint + code_version()).encode()).hexdigest()
