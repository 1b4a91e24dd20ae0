"""How long a new plan waits for what the satellite is doing at its start."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from glare.attitude.on_board import SAME_S, Uplinked
from glare.attitude.task_checks import DatedTask
from glare.formats.attitude_history import AttitudeHistory
from glare.geometry.intervals import Intervals
from glare.geometry.vectors import Floats
from glare.uses.plan.tasks import TaskOnBoard

_IMMINENT_S = 30  # a new orbit could leave no time for a slew that was to start so soon
_AT_REST_DEG_S = 1e-3


@dataclass(frozen=True, eq=False)
class Uplink:
    """What a plan has put on board."""

    history: AttitudeHistory
    slews: Intervals
    last_offset_deg: Floats | None  # a rotation vector; None if the AEM ends inside a slew
    has_this_law: bool  # whether its nominal law is the one that the mission file now has
    legs: list[dict[str, Any]]  # the rows of its activities, but for the idle ones
    tasks: list[TaskOnBoard]


def free_time(
    in_force: list[tuple[Uplinked[Uplink], float]], start: float, wanted: list[DatedTask]
) -> tuple[float, dict[str, Any] | None]:
    """The hand-over, and the task's leg that the satellite is in or at the end of then, if any.

    It waits for a slew that is under way, or is about to leave for a task that is still wanted. It also waits for the
    end of such a task if that follows the ground, since the new orbit would move its pointing at a step.
    """
    slews, legs, tasks = Intervals.of(), list[dict[str, Any]](), list[TaskOnBoard]()
    for each, until in in_force:
        slews |= each.content.slews & Intervals.of(each.start, until)
        legs += [leg | {"end": min(leg["end"], until)} for leg in each.content.legs if leg["start"] < until - SAME_S]
        tasks += [task for task in each.content.tasks if task.row["start"] < until - SAME_S]
    time = max([start, *slews.overlapping(start - SAME_S, start - SAME_S / 2).ends.tolist()])
    legs = [leg for leg in legs if leg["end"] > time - SAME_S]
    for index, leg in enumerate(legs):
        ahead = _task_ahead(legs[index : index + 3])
        is_wanted = ahead is not None and any(
            is_under_way(tasks, (ahead["start"] + ahead["end"]) / 2, each) for each in wanted
        )
        is_imminent = (
            leg["law"] == "slew" and not index and is_wanted and time < leg["start"] + SAME_S < time + _IMMINENT_S
        )
        if leg["start"] > time + SAME_S and not is_imminent:
            break
        has_begun = leg["start"] < time - SAME_S or is_imminent
        follows_the_ground = leg["law"] != "slew" and is_wanted and leg["peak_rate_deg_s"] > _AT_REST_DEG_S
        if (leg["law"] == "slew" and has_begun) or follows_the_ground:
            time = max(time, leg["end"])
    # At a boundary, the satellite is in the attitude of the leg that is not the slew.
    around = (leg for leg in legs if leg["start"] - SAME_S < time < leg["end"] + SAME_S and leg["law"] != "slew")
    return time, next(around, None)


def _task_ahead(legs: list[dict[str, Any]]) -> dict[str, Any] | None:
    """The task that the first leg is, or leads to with no return to the idle law."""
    for leg, following in zip(legs, [*legs[1:], None], strict=True):
        if leg["task"]:
            return leg
        if following is None or following["start"] > leg["end"] + SAME_S or following["law"] == "slew":
            break
    return None


def is_under_way(flying: Sequence[TaskOnBoard], time: float, wanted: DatedTask) -> bool:
    return any(each.row["start"] <= time <= each.row["end"] and each.serves(wanted) for each in flying)
