"""The command line and Prefect each supply the function that executes a stage, so their order is written once."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, ParamSpec, Protocol, TypeAlias, TypeVar

# Calls a function on each item, elsewhere, and yields each item's index with its result or its exception.
Mapper: TypeAlias = Callable[[Callable[[Any], Any], Sequence[Any]], Iterator[tuple[int, Any]]]

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")


class Runner(Protocol):
    """Runs one stage: plainly, under a line of progress, or as a Prefect task."""

    def __call__(
        self, title: str, stage: Callable[_Arguments, _Result], /, *args: _Arguments.args, **kwargs: _Arguments.kwargs
    ) -> _Result: ...


def plainly(
    title: str, stage: Callable[_Arguments, _Result], /, *args: _Arguments.args, **kwargs: _Arguments.kwargs
) -> _Result:
    return stage(*args, **kwargs)


def on_dask(title: str, task: str, scheduler: str | None, workers: int | None) -> Mapper:
    from glare.operations.workers import dask_mapper

    return dask_mapper(scheduler, workers)


@dataclass(frozen=True)
class Front:
    """What the command line, the API and Prefect each supply to a use: how its stages are executed."""

    run: Runner = plainly
    # From the title of the whole work, the name of one task, a scheduler's address and a number of local workers.
    mapper: Callable[[str, str, str | None, int | None], Mapper] = on_dask
