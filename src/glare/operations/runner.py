"""How a front runs the stages of a use, so that their order is written once."""

from collections.abc import Callable
from typing import ParamSpec, Protocol, TypeVar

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
