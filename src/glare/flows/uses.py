"""A flow for each use that asks for one, built from its options. Its entry point is `glare.flows.uses.<use>`."""

import inspect
from collections.abc import Callable, Mapping
from contextlib import nullcontext
from typing import Any

from prefect import flow
from prefect.states import Cancelled

from glare import tasks
from glare.flows import turns
from glare.operations.runner import Front
from glare.operations.serving.backlog import SUPERSEDED
from glare.runs.store import Run
from glare.uses import USES
from glare.uses.options import Use, function_of, options_of

FRONT = Front(tasks.as_task, lambda _title, task, scheduler, workers: tasks.dask_tasks(task, scheduler, workers))


def flow_of(
    model: type, name: str, body: Callable[[Any], Any], defaults: Mapping[str, Any] | None = None, **named: Any
) -> Any:
    """`body` is given an instance of the model. `named` may give the function's `function`, `module` and `doc`."""
    parameters = [
        inspect.Parameter(
            each.name,
            inspect.Parameter.POSITIONAL_OR_KEYWORD,
            default=(defaults or {}).get(each.name, each.default),
            annotation=each.plain_type,
        )
        for each in options_of(model)
    ]
    own: dict[str, Any] = {
        "function": body.__name__.lstrip("_"),
        "module": body.__module__,
        "doc": body.__doc__,
    } | named
    returns = body.__annotations__["return"]

    def unless_superseded(given: dict[str, Any]) -> Any:
        return Cancelled(message=SUPERSEDED) if turns.is_superseded() else body(model(**given))

    return flow(name=name)(
        function_of(unless_superseded, own["function"], own["module"], own["doc"], parameters, returns)
    )


def _flow_for(use: Use) -> Any:
    settings = use.flow
    assert settings

    def body(options: Any) -> str:
        refusals = tasks.signalling(tasks.PLAN_REFUSED, options.mission) if settings.is_plan else nullcontext()
        if settings.is_plan:
            turns.wait_for_updates()
        with refusals, tasks.one_at_a_time(options.mission):
            turns.fetch_first(options.mission, options.cache)
            outcome = use.run(options, FRONT)
            return tasks.announce(outcome) if isinstance(outcome, Run) else str(outcome.folder)

    doc = f"{use.purpose} Returns the run's folder. An alert emits `glare.limit.alert`"
    doc += ", and a plan that is refused `glare.plan.refused`." if settings.is_plan else "."
    return flow_of(use.options, settings.name, body, settings.defaults, function=use.name, doc=doc)


FLOWS = {name: _flow_for(use) for name, use in USES.items() if use.flow}
globals().update(FLOWS)
