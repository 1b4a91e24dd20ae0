"""Work on other processes or machines, through Dask. A worker shares no disk with the client."""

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
class Parcel:
    """A job, with the content of each reference file that is the user's own."""

    job: Job
    own_files: dict[str, bytes]
    stamp: str

    @classmethod
    def of(cls, job: Job) -> Self:
        sources, packaged = job.cache.sources, Sources.of()
        paths = {field.name: getattr(sources, field.name) for field in fields(sources)}
        own = {role: path.read_bytes() for role, path in paths.items() if path != getattr(packaged, role)}
        return cls(job, own, _stamp(sources))

    def unpacked(self) -> Job:
        """The job, on this process's own scratch folder."""
        folder = Path(_scratch().name)
        folder.mkdir(parents=True, exist_ok=True)  # it goes with a worker, and this process may host another
        paths: dict[str, Any] = {role: folder / f"{self.stamp[:32]}-{role}" for role in self.own_files}
        for role, path in paths.items():
            if not path.exists():
                write_atomically(path, self.own_files[role])
        sources = _hashed_once(replace(Sources.of(), **paths))
        if _stamp(sources) != self.stamp:
            raise InputError(
                "A Dask worker has another version of glare, Orekit or the data packages. Install the client's there."
            )
        return replace(self.job, cache=Cache(folder, sources))


@dataclass(frozen=True)
class OnDemand(Sequence[Any]):
    """Items that are made as a mapper comes to send them, and are not kept."""

    make: Callable[[Any], Any]
    keys: Sequence[Any]

    def __len__(self) -> int:
        return len(self.keys)

    def __getitem__(self, index: Any) -> Any:
        return self.make(self.keys[index])


def dask_mapper(scheduler: str | None = None, workers: int | None = None) -> Mapper:
    """On the cluster at a scheduler's address, or else on local processes, which last as long as the work."""
    cluster.check_request(workers)

    def mapper(function: Callable[[Any], Any], items: Sequence[Any]) -> Iterator[tuple[int, Any]]:
        if not items:
            return
        with cluster.connected(scheduler, workers, len(items)) as client:

            def submit(index: int) -> Any:
                return client.submit(attempt, function, Sealed(items[index]), pure=False)

            for index, outcome in cluster.outcomes(client, submit, len(items)):
                yield index, outcome.content if isinstance(outcome, Sealed) else outcome

    return mapper


class Sealed:
    """Hides a value from Dask and Prefect, which would walk through its tuples and dataclasses looking for futures."""

    def __init__(self, content: Any) -> None:
        self.content = content


def attempt(function: Callable[[Any], Any], item: Sealed) -> Sealed:
    """The result, or the refusal: that is the client's to report, not the worker's to log."""
    jvm.expect_many_runs()
    try:
        return Sealed(function(item.content))
    except GlareError as error:
        return Sealed(error)


@cache
def _scratch() -> tempfile.TemporaryDirectory[str]:
    """In the worker's own folder, which Dask clears even after a kill."""
    import distributed

    dask: Any = distributed
    try:
        parent = dask.get_worker().local_directory
    except ValueError:  # a mapper that is not Dask's
        parent = None
    return tempfile.TemporaryDirectory(prefix="glare-worker-", dir=parent)


@cache
def _hashed_once(sources: Sources) -> Sources:
    """The first of its kind, which keeps its hashes. A worker's copy of a user's file is named by its content."""
    return sources


def _stamp(sources: Sources) -> str:
    return sources.fingerprint + code_version()
