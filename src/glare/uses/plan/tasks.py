"""Which tasks of a list fall to a plan, given when it takes over and what is on board until then."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

from glare.attitude.on_board import SAME_S
from glare.attitude.task_checks import DatedTask
from glare.mission.targets import SkyTarget
from glare.sky import Clock

_PASS_SHIFT_S = 10  # by which a new orbit may move a pass, and leave its download the same


@dataclass(frozen=True)
class TaskOnBoard:
    """A planned row of an earlier plan's table of tasks."""

    row: dict[str, Any]
    plan: str

    def serves(self, wanted: DatedTask) -> bool:
        """Whether flying it does what a task of the new list asks for. A sky task may be given another end."""
        row, task = self.row, wanted.task
        is_same_target = (
            all(row[key] == value for key, value in vars(task.target).items())
            if task.target
            else row["name"] == task.name
        )
        slack_s = _PASS_SHIFT_S if task.station else SAME_S
        lasts = isinstance(task.target, SkyTarget) or wanted.end < row["end"] + slack_s
        covers = row["start"] - slack_s < wanted.start < row["end"] and lasts
        return (
            is_same_target
            and covers
            and row["sensor"] == wanted.payload.name
            and task.roll_deg in (None, row["roll_deg"])
        )


@dataclass(frozen=True, eq=False)
class Workload:
    to_plan: list[DatedTask] = field(default_factory=list)
    left_out: dict[DatedTask, tuple[str, str]] = field(default_factory=dict)  # each with its status and its reason
    later: list[DatedTask] = field(default_factory=list)
    unflown: list[DatedTask] = field(default_factory=list)  # those that are past, and are in no plan on board

    @classmethod
    def of(
        cls,
        tasks: Sequence[DatedTask],
        asked: float,
        span: tuple[float, float],
        flying: Sequence[TaskOnBoard],
        clock: Clock,
    ) -> Self:
        """The plan was `asked` to start no later than its span does. `flying` are the tasks on board until then."""
        found, (start, stop) = cls(), span
        for each in tasks:
            if each.start >= stop:
                found.later.append(each)
            elif each.start > start - SAME_S:
                found.to_plan.append(replace(each, start=max(each.start, start)))
            elif (served := next((own for own in flying if own.serves(each)), None)) is None:
                why = f"It starts before this plan, which takes over at {clock.iso(start)}."
                found.left_out[each] = ("dropped" if each.start > asked - SAME_S else "past", why)
                found.unflown.extend([each] if found.left_out[each][0] == "past" else [])
            elif each.end < start + (_PASS_SHIFT_S if each.task.station else SAME_S):
                found.left_out[each] = ("past", f"It is flown by plan {served.plan}.")
            elif served.row["end"] > start - SAME_S:  # under way: it goes on, at the roll that it has
                found.to_plan.append(
                    replace(each, start=start, task=replace(each.task, roll_deg=served.row["roll_deg"]))
                )
            else:
                found.left_out[each] = ("past", f"Plan {served.plan} leaves it at {clock.iso(served.row['end'])}.")
        return found

    def missed(self, now: float) -> list[str]:
        """A warning about the tasks that are still ahead, but too soon for this plan."""
        if not (ahead := [each for each in self.unflown if each.start > now]):
            return []
        return [
            f"{len(ahead)} task(s) lie between now and the start of this plan, and are in no plan on board, so they "
            f'will not be flown. The first is "{ahead[0].task.name}". To take them in, give an earlier --start.'
        ]
