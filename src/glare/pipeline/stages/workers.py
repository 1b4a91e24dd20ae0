"""Work on other processes or machines, through Dask. A worker shares no disk with the client."""

import logging
import os
import tempfile
import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, fields, replace
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any, Self, TypeAlias

from glare.errors import GlareError, InputError, PassingFault
from glare.orbit.cache import Cache, code_version, write_atomically
from glare.pipeline.stages.job import Job
from glare.sources import Sources

# Calls a function on each item, elsewhere, and yields each item's index with its result or its exception.
Mapper: TypeAlias = Callable[[Callable[[Any], Any], Sequence[Any]], Iterator[tuple[int, Any]]]

_CONNECT_S = 15
_FIRST_WORKER_S = 120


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
        paths: dict[str, Any] = {role: folder / f"{self.stamp[:32]}-{role}" for role in self.own_files}
        for role, path in paths.items():
            if not path.exists():
                write_atomically(path, self.own_files[role])
        sources = replace(Sources.of(), **paths)
        if _stamp(sources) != self.stamp:
            raise InputError(
                "A Dask worker has another version of glare, Orekit or the data packages. Install the client's there."
            )
        return replace(self.job, cache=Cache(folder, sources))


def local_cluster_options(workers: int | None) -> dict[str, Any]:
    """One process for each core, each with one thread: a JVM does not survive `fork`, so Dask's `spawn` matters."""
    require_dask()
    if workers is not None and workers < 1:
        raise InputError(f"--workers {workers} is out of range. Give 1 or more.")
    return {
        "n_workers": workers or os.cpu_count() or 1,
        "threads_per_worker": 1,
        "processes": True,
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
        "scheduler_kwargs": {"dashboard": False},
        "memory_limit": 0,
        "silence_logs": logging.ERROR,
    }


def require_dask() -> None:
    if not (find_spec("distributed") and find_spec("prefect_dask")):
        raise InputError('Ensembles and fleets run on Dask, which is not installed. Install glare\'s "dask" extra.')


def dask_mapper(scheduler: str | None = None, workers: int | None = None) -> Mapper:
    """On the cluster at a scheduler's address, or else on local processes, which last as long as the work."""
    options = local_cluster_options(workers)

    def mapper(function: Callable[[Any], Any], items: Sequence[Any]) -> Iterator[tuple[int, Any]]:
        import distributed

        dask: Any = distributed
        if not items:
            return
        try:
            client = dask.Client(scheduler, timeout=_CONNECT_S) if scheduler else dask.Client(**options)
        except ValueError as error:
            raise InputError(
                f"--scheduler {scheduler} is not an address ({error}). Write it as tcp://host:8786."
            ) from None
        except OSError:
            raise PassingFault(f"No Dask scheduler answers at {scheduler}. Check the address, or start it.") from None
        with client, warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")  # a cached ephemeris, which is sent once
            try:
                client.wait_for_workers(1, timeout=_FIRST_WORKER_S)
            except TimeoutError:
                raise PassingFault(f"The Dask scheduler at {scheduler} has no worker. Start one.") from None
            futures = {
                client.submit(attempt, function, Sealed(item), pure=False): index for index, item in enumerate(items)
            }
            for future in dask.as_completed(list(futures)):
                try:
                    outcome = future.result().content
                except Exception as error:  # a worker that died again and again; the other items go on
                    outcome = error
                yield futures.pop(future), outcome

    return mapper


class Sealed:
    """Hides a value from Dask and Prefect, which would walk through its tuples and dataclasses looking for futures."""

    def __init__(self, content: Any) -> None:
        self.content = content


def attempt(function: Callable[[Any], Any], item: Sealed) -> Sealed:
    """The result, or the refusal: that is the client's to report, not the worker's to log."""
    try:
        return Sealed(function(item.content))
    except GlareError as error:
        return Sealed(error)


@cache
def _scratch() -> tempfile.TemporaryDirectory[str]:
    return tempfile.TemporaryDirectory(prefix="glare-worker-")


def _stamp(sources: Sources) -> str:
    return sources.fingerprint + code_version()
