"""A command for each use, built from its options."""

import inspect
from collections.abc import Callable
from typing import Annotated, Any

import typer

from glare.cli import console
from glare.errors import NeedsAttention
from glare.operations.runner import Front, Mapper, on_dask
from glare.runs.store import Run, Unchanged
from glare.uses.options import Option, Use, function_of, options_of


def _counted(title: str, task: str, scheduler: str | None, workers: int | None) -> Mapper:
    return console.counting(title, on_dask(title, task, scheduler, workers))


FRONT = Front(console.with_progress, _counted)


def command_for(use: Use) -> Callable[..., None]:
    return command_of(use.options, use.name, use.purpose, lambda options: conclude(use.run(options, FRONT)))


def command_of(model: type, name: str, purpose: str, body: Callable[[Any], None]) -> Callable[..., None]:
    """`body` is given an instance of the model."""
    parameters = [
        inspect.Parameter(each.name, inspect.Parameter.KEYWORD_ONLY, default=each.default, annotation=annotated(each))
        for each in options_of(model)
    ]
    return function_of(lambda given: body(model(**given)), name, __name__, purpose, parameters, None)


def annotated(option: Option) -> Any:
    """Its type, as Typer wants it."""
    told = option.help
    shown: dict[str, Any] = {"help": told.text, "metavar": told.metavar, "show_default": told.default or True}
    if told.is_argument:
        return Annotated[option.plain_type, typer.Argument(**shown)]
    return Annotated[option.plain_type, typer.Option(told.flag or f"--{option.name.replace('_', '-')}", **shown)]


def conclude(outcome: Run | Unchanged) -> None:
    """Shows what a use has done. Any alert makes the exit status 3."""
    if isinstance(outcome, Unchanged):
        console.show_warnings(outcome.warnings)
        console.show_alerts(alerts := outcome.alerts)
        console.say(outcome.note)
    else:
        console.show_run(outcome)
        alerts = outcome.manifest.alerts
    if alerts:
        raise typer.Exit(NeedsAttention.exit_status)
