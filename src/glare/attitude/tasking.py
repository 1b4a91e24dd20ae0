"""From a task list to a schedule: each task is dated, tested for what no roll can mend, and given to the planner."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from glare.attitude.bang_bang import longest_slew_s
from glare.attitude.clearance import TRACKERS, Clearance
from glare.attitude.limits import BodyLimits
from glare.attitude.links import Linker
from glare.attitude.motion import Motion
from glare.attitude.rolls import Aim
from glare.attitude.schedule import Activity, Planner, Schedule
from glare.attitude.segments import Segment, attitude_under
from glare.attitude.task_checks import DatedTask, hindrances
from glare.errors import InputError
from glare.geometry.intervals import Intervals
from glare.mission import Mission
from glare.mission.advice import Avoidance
from glare.mission.tasks import Task
from glare.scene import Flight
from glare.sensors.aiming import payload_of, secondary_axis_of
from glare.sensors.policy import sensors_of
from glare.sky import Clock

_RESERVE = 0.99  # the share of the rate and of the torque that a slew may use
_UNSTATED = Avoidance(max_offset_deg=180)


def avoidance_of(mission: Mission) -> Avoidance:
    """The mission's `[avoidance]`. A mission that has tasks and no such table may turn as far as it needs to."""
    return mission.avoidance or _UNSTATED


def missing_for_slews(mission: Mission) -> list[str]:
    needed = {
        "spacecraft.max_rate_deg_s or avoidance.max_rate_deg_s": mission.max_rate_deg_s,
        "spacecraft.inertia_kg_m2": mission.spacecraft.inertia_kg_m2,
        "spacecraft.slew_torque_n_m": mission.spacecraft.slew_torque_n_m,
    }
    return [key for key, value in needed.items() if not value]


def task_limits(mission: Mission) -> BodyLimits:
    if missing := missing_for_slews(mission):
        raise InputError(f"{mission.source}: no task can be flown without {', '.join(missing)}. Add what is missing.")
    return BodyLimits.of(mission, avoidance_of(mission).max_rate_deg_s)


def slewing_limits(mission: Mission) -> BodyLimits:
    """A timeline may hold its slews to a lower rate than the body's."""
    limits, timeline = task_limits(mission), mission.timeline
    return (
        replace(limits, rate_deg_s=min(timeline.slew_rate_deg_s, limits.rate_deg_s or np.inf)) if timeline else limits
    )


def slew_room_s(mission: Mission) -> float:
    """Enough time for any slew between a task and the idle law, even one that goes round a keep-out."""
    return 3 * longest_slew_s(slewing_limits(mission), np.pi)


def dated(tasks: Sequence[Task], mission: Mission, clock: Clock) -> list[DatedTask]:
    """In order of time."""
    found, payloads = [], {}
    for task in tasks:
        try:
            if task.sensor not in payloads:
                payloads[task.sensor] = payload_of(mission, task.sensor)
        except InputError as error:
            raise InputError(f"{task.place}: {error}") from None
        try:
            across = secondary_axis_of(mission, payloads[task.sensor])
        except InputError as error:
            if task.roll_deg is not None:
                raise InputError(f"{task.place}: it gives a roll, but {error}") from None
            across = np.array(mission.attitude.axis)
        found.append(DatedTask(task, clock.time_of(task.start), clock.time_of(task.end), payloads[task.sensor], across))
    return sorted(found, key=lambda each: each.start)


@dataclass(frozen=True, eq=False)
class Tasking:
    planner: Planner
    activities: dict[DatedTask, Activity]
    hindered: dict[DatedTask, str]  # those that no attitude can fly, with the reason

    @classmethod
    def of(
        cls,
        flight: Flight,
        mission: Mission,
        tasks: Sequence[DatedTask],
        span: tuple[float, float],
        *,
        opening: Segment | None = None,
        is_study: bool = False,
        needs_trackers: bool = True,
    ) -> Self:
        """The flight's law is flown between tasks. Unless it `needs_trackers`, no task is dropped for blinding them."""
        settings, limits = avoidance_of(mission), slewing_limits(mission).derated(_RESERVE)
        sensors = sensors_of(mission).widened(sigmas=settings.sigmas)
        binding = sensors.binding()
        protected = binding.only(binding.with_role("protect"))
        first_orbit = Intervals.of(span[0], min(span[1], span[0] + flight.ephemeris.period_s))
        rate_deg_s = Motion.of_law(flight, first_orbit, limits).peak_rate_deg_s
        idle = Segment("idle", *span, attitude_under(flight, flight.law), rate_deg_s=rate_deg_s)

        strict = Clearance(flight, binding)
        tiers = [replace(strict, guard_deg=settings.margin_deg)] if settings.margin_deg > strict.guard_deg else []
        trackers = Clearance(flight, binding.only(binding.with_role("tracker")))
        blind = trackers.lost(flight, Intervals.of(*span)).get(TRACKERS, Intervals.of())
        linkers = [Linker(idle, limits, each, blind) for each in (*tiers, strict)]
        if trackers.groups and not needs_trackers:
            linkers.append(Linker(idle, limits, Clearance(flight, protected)))
        elif len(blind):
            linkers.append(Linker(idle, limits, replace(strict, excused={TRACKERS: blind})))
        escapes = [Linker(idle, limits, Clearance(flight, each)) for each in (protected, binding.only([]))]
        planner = Planner(linkers, opening, escapes, is_study)

        widened = {sensor.name: sensor for sensor in sensors.with_role("payload")}
        groups = [binding] if needs_trackers or not binding.with_role("tracker") else [binding, protected]
        activities = {}
        for each in tasks:
            payload = widened.get(each.payload.name, each.payload)
            aim = Aim.of(
                replace(each, payload=payload), flight, groups, idle, task_limits(mission), settings.margin_deg
            )
            activities[each] = Activity(each.task.name, each.start, each.end, aim.attitudes, each.task.priority)
        return cls(planner, activities, hindrances(flight, mission, tasks))

    def lay_out(self, barred: Mapping[DatedTask, str] | None = None) -> "TaskSchedule":
        """`barred` are tasks that are known not to be flyable, with their reasons."""
        known = {self.activities[each]: why for each, why in (self.hindered | dict(barred or {})).items()}
        schedule = self.planner.lay_out(self.activities.values(), known)
        named = self.activities.items()
        return TaskSchedule(
            schedule,
            {each: schedule.flown[activity] for each, activity in named if activity in schedule.flown},
            {each: schedule.dropped[activity] for each, activity in named if activity in schedule.dropped},
        )


@dataclass(frozen=True, eq=False)
class TaskSchedule:
    schedule: Schedule
    flown: dict[DatedTask, Segment]  # in order of time
    dropped: dict[DatedTask, str]

    def blamed_for(self, start: float, end: float) -> DatedTask | None:
        """The task that is flown then or, in a slew, the one beside it that ranks lower."""
        busy = self.schedule.busy.overlapping(start, end)
        near = [each for each in self.flown if len(busy.overlapping(each.start, each.end))]
        if within := [each for each in near if each.start < end and start < each.end]:
            return within[0]
        beside = [each for each in near if each.end <= start][-1:] + [each for each in near if each.start >= end][:1]
        return min(beside, key=lambda each: (each.task.priority, -each.start), default=None)
