"""When a deployed flow takes its turn, and the fetch that comes first."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import Any

from prefect import get_client, get_run_logger
from prefect.context import FlowRunContext

from glare import tasks
from glare.errors import GlareError
from glare.mission import load_mission
from glare.operations.serving import backlog

UPDATE_WAIT_S = 600.0  # for one to start: once it runs, the mission's lock makes the plan wait
_POLL_S = 2.0
_has_fetched = ContextVar("has_fetched", default=False)


def is_superseded() -> bool:
    """Whether this run is one of a backlog, as after a machine has slept, and a later one does its work."""
    if (run := _deployed_run()) is None or not backlog.is_overdue(run):
        return False
    states = ["SCHEDULED", "PENDING", "RUNNING", "COMPLETED", "FAILED"]
    with _api() as post:
        return backlog.is_superseded(
            run, backlog.due_runs(post, states, deployments={"id": {"any_": [run["deployment_id"]]}})
        )


def wait_for_updates() -> None:
    """A plan that is due together with an update of its mission starts from that update."""
    if (run := _deployed_run()) is None:
        return
    deadline, has_told = time.monotonic() + UPDATE_WAIT_S, False
    with _api() as post:
        while (
            updates := backlog.updates_to_come(post, run["parameters"].get("mission"))
        ) and time.monotonic() < deadline:
            if not has_told:
                get_run_logger().info('Waiting for the update "%s", which is due too.', updates[0]["name"])
            has_told = True
            time.sleep(_POLL_S)


def fetch_first(mission_file: Path, cache: Path | None, for_update: bool = False) -> None:
    """For a mission that has `[sources]`. A failure emits `glare.fetch.failed`, and the flow goes on."""
    try:
        mission = load_mission(mission_file)
    except GlareError:
        return  # the run itself will report it
    if mission.sources is None or _has_fetched.get():
        return
    from glare.operations.fetching.fetch import fetch

    def fetched() -> list[tuple[str, int]]:
        """It raises nothing, so that Prefect never tries it again."""
        try:
            return [(each.message, each.exit_status) for each in fetch(mission_file, cache, for_update=for_update)]
        except (GlareError, OSError) as error:
            return [(f"Nothing was fetched: {error}", 1)]

    results = tasks.as_task("Fetch", fetched)
    for message in (message for message, status in results if not status):
        get_run_logger().info("%s", message)
    if failures := [message for message, status in results if status]:
        tasks.warn(failures)
        tasks.signal(tasks.FETCH_FAILED, mission.name, failures)


@contextmanager
def already_fetched() -> Iterator[None]:
    """The flows that are called in this block fetch nothing."""
    token = _has_fetched.set(True)
    try:
        yield
    finally:
        _has_fetched.reset(token)


def _deployed_run() -> backlog.FlowRun | None:
    context = FlowRunContext.get()
    run = context.flow_run if context else None
    if run is None or run.deployment_id is None:
        return None
    return run.model_dump(mode="json", include={"deployment_id", "parameters", "expected_start_time"})


@contextmanager
def _api() -> Iterator[backlog.Post]:
    with get_client(sync_client=True) as client:
        untyped: Any = client
        yield lambda path, body: untyped.request("POST", path, json=body).json()
