"""How a use is declared: one model of its options, from which its command, its function and its flow are built."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import MISSING, dataclass, field, fields
from datetime import datetime
from pathlib import Path
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Annotated, Any, get_args

from glare.operations.runner import Front

if TYPE_CHECKING:
    from glare.runs.store import Run, Unchanged


@dataclass(frozen=True)
class Help:
    """What the command line says of an option."""

    text: str | None
    default: str | None = None  # in words, where the value itself would not tell
    metavar: str | None = None
    is_argument: bool = False  # given by its place, and not by a flag
    flag: str | None = None  # where it is not the field's own name


MissionFile = Annotated[Path, Help("The mission file.", metavar="MISSION", is_argument=True)]
OtherOrbit = Annotated[Path | None, Help("An orbit file, instead of the mission file's.")]
LatestOrbit = Annotated[Path, Help("An orbit file, or a folder whose newest orbit is taken.")]
Days = Annotated[float | None, Help("The span, instead of the mission file's.")]
Out = Annotated[Path | None, Help("Where runs are published.", "outputs/<name>/<kind of run>")]
CacheFolder = Annotated[Path | None, Help("The cache, which is safe to delete.", "ephemeris_cache")]
Force = Annotated[bool, Help("Take an older, foreign or implausible orbit.")]
Start = Annotated[datetime | str | None, Help("When a new command can first execute.", "now + uplink.lead_s", "UTC")]
Trial = Annotated[bool, Help("Plan and prove, but do not take the plan as uplinked.")]
Seed = Annotated[int, Help("The same seed gives the same numbers, on any machine.")]
Scheduler = Annotated[str | None, Help("The address of a Dask scheduler, instead of local processes.")]
Workers = Annotated[int | None, Help("How many local processes.", "one for each core, as memory allows")]


@dataclass(frozen=True)
class FlowSettings:
    name: str
    defaults: Mapping[str, Any] = field(default_factory=dict)  # for options that a deployment may leave out
    is_plan: bool = False  # if so, a refusal emits `glare.plan.refused`


@dataclass(frozen=True)
class Use:
    """Its modules are named and not imported, so that a command loads only its own."""

    name: str  # of its command and of its function in the API
    purpose: str  # one sentence
    options: type  # a dataclass whose fields are annotated with `Help`, in the order of the flow's parameters
    stages: str  # "package.module:function", which is given the options and a `Front`
    kind: tuple[str, str] | None = None  # the name of the runs that it publishes, and "package.module:KIND"
    flow: FlowSettings | None = None
    remarks: str = ""  # for the callers of its function
    has_command: bool = True

    def run(self, options: Any, front: Front) -> "Run | Unchanged":
        outcome: Run | Unchanged = resolve_name(self.stages)(options, front)
        return outcome


@dataclass(frozen=True)
class Option:
    """One field of an options model."""

    name: str
    type: Any
    help: Help
    default: Any  # `inspect.Parameter.empty` if it is required

    @property
    def is_required(self) -> bool:
        return self.default is inspect.Parameter.empty

    @property
    def is_path(self) -> bool:
        return self.type in (Path, Path | None)

    @property
    def plain_type(self) -> Any:
        """With a date as text, as a command line or a deployment gives it."""
        return str | None if datetime in get_args(self.type) else self.type


def options_of(model: Any) -> list[Option]:
    found = []
    for each in fields(model):
        kind, described = get_args(each.type)
        found.append(
            Option(each.name, kind, described, inspect.Parameter.empty if each.default is MISSING else each.default)
        )
    return found


def function_of(
    body: Callable[[dict[str, Any]], Any],
    name: str,
    module: str,
    doc: str,
    parameters: list[inspect.Parameter],
    returns: Any,
) -> Callable[..., Any]:
    """A function with these parameters, which gives `body` all its arguments by name."""
    signature = inspect.Signature(parameters, return_annotation=returns)

    def function(*args: Any, **kwargs: Any) -> Any:
        try:
            bound = signature.bind(*args, **kwargs)
        except TypeError as error:
            raise TypeError(f"{name}(): {error}") from None
        bound.apply_defaults()
        return body(dict(bound.arguments))

    function.__name__ = function.__qualname__ = name
    function.__module__, function.__doc__ = module, doc
    function.__annotations__ = {each.name: each.annotation for each in parameters} | {"return": returns}
    function.__signature__ = signature  # type: ignore[attr-defined]
    return function
