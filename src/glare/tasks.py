"""The parts of a Prefect flow: a task for each stage, artifacts, events, and one run at a time for each mission.

Import it before Prefect itself, which reads its settings once.
"""

import os

os.environ.setdefault("DO_NOT_TRACK", "1")
os.environ.setdefault("PREFECT_SERVER_ANALYTICS_ENABLED", "false")
os.environ.setdefault("PREFECT_SERVER_EPHEMERAL_STARTUP_TIMEOUT_SECONDS", "180")  # a cold start can pass the default 20

import hashlib
import json
import logging
import re
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass, field
from functools import wraps
from pathlib import Path
from typing import Any, ParamSpec, TypeVar

import typer
from prefect import get_run_logger, task
from prefect.artifacts import create_markdown_artifact, create_table_artifact
from prefect.cache_policies import NO_CACHE
from prefect.client.schemas.objects import State
from prefect.events import emit_event
from prefect.logging.handlers import APILogHandler
from prefect.runtime import flow_run
from prefect.settings import get_current_settings

from glare.errors import GlareError, InputError, PassingFault
from glare.mission import load_mission
from glare.operations import cluster
from glare.operations.mission_lock import mission_lock
from glare.operations.runner import Mapper
from glare.operations.workers import Opaque, call_on_worker
from glare.runs.kinds import kind_named
from glare.runs.report import write_report
from glare.runs.store import Run

DRIFT_ALERT = "glare.drift.alert"
ORBIT_REFUSED = "glare.orbit.refused"
PLAN_REFUSED = "glare.plan.refused"
LIMIT_ALERT = "glare.limit.alert"
FETCH_FAILED = "glare.fetch.failed"

RETRY_DELAYS_S = [10.0, 60.0, 300.0]

_TO_PREFECT = APILogHandler()
_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")


@dataclass
class _EventContext:
    """The mission that a flow's events are about, and the refused orbits that have already had an event."""

    mission: str
    refused: set[str] = field(default_factory=set)


_event_context: ContextVar[_EventContext | None] = ContextVar("event_context", default=None)
_held_locks: ContextVar[frozenset[str]] = ContextVar("held_locks", default=frozenset())


def as_task(
    title: str, stage: Callable[_Arguments, _Result], /, *args: _Arguments.args, **kwargs: _Arguments.kwargs
) -> _Result:
    """Executes a stage as a Prefect task. Prefect's cache is off, because its key ignores the content of files.

    If the result lists refused orbits, their event is emitted at once, since the run may never be published.
    """
    made: Any = task(
        name=title,
        cache_policy=NO_CACHE,
        persist_result=False,
        retries=len(RETRY_DELAYS_S),
        retry_delay_seconds=RETRY_DELAYS_S,
        retry_condition_fn=_is_passing_fault,
    )(stage)
    result: _Result = made(*args, **kwargs)
    _signal_refused(getattr(result, "refused", None) or getattr(result, "refused_orbits", []))
    return result


def dask_tasks(title: str, scheduler: str | None, workers: int | None) -> Mapper:
    """A `Mapper` whose items are Prefect tasks on Dask."""
    cluster.check_request(workers)

    def mapper(function: Callable[[Any], Any], items: Sequence[Any]) -> Iterator[tuple[int, Any]]:
        from prefect_dask.task_runners import DaskTaskRunner

        if not items:
            return
        remote = task(name=title, cache_policy=NO_CACHE, persist_result=False)(call_on_worker)
        with cluster.connected(scheduler, workers, len(items)) as client:
            runner: Any = DaskTaskRunner(address=client.scheduler.address)

            def submit(index: int) -> Any:
                with client.as_current():  # or the runner would take any default client of the user's
                    return runner.submit(remote, {"function": function, "item": Opaque(items[index])}).wrapped_future

            with runner:
                with client.as_current():
                    watched = runner.client
                for index, ended in cluster.outcomes(watched, submit, len(items)):
                    outcome = ended.result(raise_on_failure=False) if isinstance(ended, State) else ended
                    yield index, outcome.content if isinstance(outcome, Opaque) else outcome

    return mapper


@contextmanager
def one_at_a_time(*mission_files: Path) -> Iterator[None]:
    """Waits until no other flow of these missions is running, and makes later ones wait until the block ends.

    The locks are files in Prefect's home folder, so they are shared by all the flows that use that folder. A
    flow that is called within the block already has its turn.
    """
    folder, holder = get_current_settings().home / "glare-locks", f'the flow run "{flow_run.name}"'
    names = set()
    for file in mission_files:
        with suppress(InputError):  # the run itself will report it
            names.add(slug(load_mission(file).name))
    # What a stage logs as it goes, such as why it waits, belongs in the flow run's log.
    log, already = logging.getLogger("glare"), _held_locks.get()
    with ExitStack() as held:
        if _TO_PREFECT not in log.handlers:
            log.addHandler(_TO_PREFECT)
            held.callback(log.removeHandler, _TO_PREFECT)
        for name in sorted(names - already):  # in one order, so that two fleets cannot wait for each other
            held.enter_context(mission_lock(folder, name, holder))
        held.callback(_held_locks.reset, _held_locks.set(already | names))
        yield


def announce(run: Run) -> str:
    """Shows a published run in Prefect: artifacts, warnings and any alert. Then draws its report."""
    as_task("Create the artifacts", _create_artifacts, run)
    warn(run.manifest.warnings + run.manifest.alerts)
    _signal_refused(run.manifest.refused_orbits)
    if alerts := run.manifest.alerts:
        drifted = any(
            any(run.table(name)["alert"].to_pylist()) for name in {"drift", "event_drift"} & {*run.table_names}
        )
        signal(DRIFT_ALERT if drifted else LIMIT_ALERT, run.manifest.mission.name, alerts, run=str(run.folder))
    # The report beside `latest` must be that of the latest run, so a trial's report goes in its own folder.
    beside = run.folder if run.manifest.trial else run.folder.parent.parent
    as_task("Draw the report", write_report, run.folder, beside)
    return str(run.folder)


def warn(warnings: Sequence[str]) -> None:
    for warning in warnings:
        get_run_logger().warning("%s", warning)


def signal(event: str, mission: str, messages: Sequence[str], **payload: str) -> None:
    resource = {"prefect.resource.id": f"glare.mission.{slug(mission)}", "prefect.resource.name": mission}
    emit_event(event, resource, payload={"mission": mission, "messages": messages, **payload})


@contextmanager
def signalling(event: str, mission_file: Path) -> Iterator[None]:
    """Emits `event` if the block refuses its input, and raises the error. A skipped orbit emits `ORBIT_REFUSED`."""
    context = _EventContext(str(mission_file))  # the path stands for the name if the file cannot be read
    token = _event_context.set(context)
    try:
        context.mission = load_mission(mission_file).name
        yield
    except GlareError as error:
        if not isinstance(error, PassingFault):
            signal(event, context.mission, [str(error)])
        raise
    finally:
        _event_context.reset(token)


def run_from_command_line(flow: Any) -> None:
    """`python flows/<flow>.py`, with the flow's parameters as arguments and the exit statuses of `glare`."""

    @wraps(flow.fn)
    def command(**parameters: Any) -> None:
        try:
            print(flow(**parameters))
        except GlareError as error:
            print(f"error: {error}", file=sys.stderr)
            sys.exit(error.exit_status)

    typer.run(command)


def slug(name: str) -> str:
    """The name in the characters that Prefect's keys allow. If that changes it, a hash keeps it distinct."""
    plain = re.sub(r"[^a-z0-9]+", "-", name.lower()).strip("-")[:60]
    return plain if plain == name else f"{plain}-{hashlib.sha256(name.encode()).hexdigest()[:6]}".lstrip("-")


def as_text(text: str) -> str:
    """Markdown that shows as the text itself. Entities, unlike backslashes, also stop bare links and HTML."""
    return re.sub(r"[^\w ,°σ]|_", lambda found: f"&#{ord(found[0])};", text)


def _signal_refused(messages: Sequence[str]) -> None:
    if (context := _event_context.get()) and (
        new := [message for message in messages if message not in context.refused]
    ):
        context.refused.update(new)
        signal(ORBIT_REFUSED, context.mission, new)


def _create_artifacts(run: Run) -> None:
    name, kind = run.manifest.mission.name, kind_named(run.kind)
    prefix = f"{slug(name)}-trial" if run.manifest.trial else slug(name)
    for table, key in kind.artifacts.items():
        if table in run.table_names:
            rows = json.loads(json.dumps(run.table(table).to_pylist(), default=lambda date: date.isoformat()))
            create_table_artifact(rows, f"{prefix}-{key}", as_text(f"{name}: {key} of run {run.manifest.run}"))
    notes = [*(("Alert", text) for text in run.manifest.alerts), *(("Warning", text) for text in run.manifest.warnings)]
    lines = [
        f"- **{label}:** {as_text(text)}" for label, text in (*kind.headlines(run), *notes, ("Files", str(run.folder)))
    ]
    create_markdown_artifact("\n".join([f"# {as_text(name)}", "", *lines]), f"{prefix}-{run.kind}-summary")


def _is_passing_fault(_task: Any, _task_run: Any, state: Any) -> bool:
    return isinstance(state.result(raise_on_failure=False), PassingFault | OSError)
