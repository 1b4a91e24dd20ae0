"""What becomes of the flow runs that fell due while no worker was running. Runs are as the REST API gives them."""

from collections.abc import Callable, Iterator
from datetime import UTC, datetime, timedelta
from typing import Any, TypeAlias

FlowRun: TypeAlias = dict[str, Any]
Post: TypeAlias = Callable[[str, dict[str, Any]], Any]  # from a path and a body to the answer

OVERDUE = timedelta(minutes=10)  # a worker that is running starts a flow within seconds
SUPERSEDED = "A later run of the same deployment is due too, and takes the place of this overdue one."
UPDATE_FLOW = "restitution"
_PAGE = 200  # the most that the server lists at once


def due_runs(post: Post, states: list[str], **filters: Any) -> list[FlowRun]:
    """The flow runs in these types of state whose time has come."""
    asked = {"state": {"type": {"any_": states}}, "expected_start_time": {"before_": datetime.now(UTC).isoformat()}}

    def pages() -> Iterator[FlowRun]:
        for offset in range(0, 10**6, _PAGE):
            query = {"flow_runs": asked, "sort": "EXPECTED_START_TIME_DESC", "offset": offset, "limit": _PAGE}
            yield from (page := post("/flow_runs/filter", query | filters))
            if len(page) < _PAGE:
                return

    return list(pages())


def is_overdue(run: FlowRun) -> bool:
    return datetime.now(UTC) - datetime.fromisoformat(run["expected_start_time"]) > OVERDUE


def is_superseded(run: FlowRun, due: list[FlowRun]) -> bool:
    """Whether it is overdue, and a later run of its deployment with the same parameters is due."""
    expected = datetime.fromisoformat(run["expected_start_time"])
    return is_overdue(run) and any(
        (other["deployment_id"], other["parameters"]) == (run["deployment_id"], run["parameters"])
        and datetime.fromisoformat(other["expected_start_time"]) > expected
        for other in due
    )


def cancel_superseded(post: Post, pool: str) -> tuple[list[FlowRun], list[FlowRun]]:
    """Call it before the pool's worker starts. Returns the runs that are cancelled, and those that are still due."""
    due = due_runs(post, ["SCHEDULED"], work_pools={"name": {"any_": [pool]}})
    cancelled = [run for run in due if is_superseded(run, due)]
    for run in cancelled:
        post(
            f"/flow_runs/{run['id']}/set_state", {"state": {"type": "CANCELLED", "message": SUPERSEDED}, "force": True}
        )
    return cancelled, [run for run in due if run not in cancelled]


def updates_to_come(post: Post, mission: str) -> list[FlowRun]:
    """The updates of a mission file that are due or under way."""
    due = due_runs(post, ["SCHEDULED", "PENDING", "RUNNING"], flows={"name": {"any_": [UPDATE_FLOW]}})
    return [run for run in due if run["parameters"].get("mission") == mission]
