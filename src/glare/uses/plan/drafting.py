"""The draft of a plan: an excursion for each outage of the nominal law, and the tasks that are laid over them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from glare.attitude.avoidance import AvoidancePlanner, Excursion, UnclearedOutage, law_with
from glare.attitude.avoidance_proof import PlannedIntervals
from glare.attitude.opening import opened
from glare.attitude.pointing import offset_law
from glare.attitude.segments import Segment
from glare.attitude.task_checks import DatedTask
from glare.attitude.tasking import Tasking, TaskSchedule, slew_room_s
from glare.errors import InputError
from glare.events.exclusion import blind_time, find_stays, outages
from glare.geometry.intervals import Intervals
from glare.geometry.vectors import Floats
from glare.operations.coverage import checked_span
from glare.operations.flying import propagate
from glare.operations.job import Job
from glare.operations.standing import firm_horizon
from glare.scene import Flight
from glare.sensors.policy import sensors_of
from glare.sky import DAY_S
from glare.uses.plan.holds import GRAZE_DEG, holds_of, known_span

_ORBITS_AHEAD = 3  # past its end, for which a plan looks for an excursion that it must begin


@dataclass(frozen=True, eq=False)
class Draft:
    avoider: AvoidancePlanner
    span: Intervals  # of the plan
    blind: Intervals  # under the nominal law, with the short outages and the grazes
    outages: Intervals  # the same, with those of the `protect` sensors
    excursions: list[Excursion]
    left: list[UnclearedOutage]
    warnings: list[str]
    tasks: TaskSchedule | None = None  # flown in place of the nominal law and its excursions

    @property
    def legs(self) -> list[Segment]:
        """Those of the schedule, cut to the plan's span."""
        stop = float(self.span.ends[-1])
        return (
            [replace(leg, end=min(leg.end, stop)) for leg in self.tasks.schedule.legs if leg.start < stop]
            if self.tasks
            else []
        )

    @property
    def busy(self) -> Intervals:
        return self.tasks.schedule.busy if self.tasks else Intervals.of()

    @property
    def flown(self) -> list[tuple[Excursion, float, float]]:
        """Each part of an excursion that is in the plan's span, and that no task takes the place of."""
        idle = self.span - self.busy
        return [
            (each, *part)
            for each in self.excursions
            for part in Intervals.of(each.start, each.end) & idle.overlapping(each.start, each.end)
        ]

    @property
    def claims(self) -> PlannedIntervals:
        flown, opening = self.flown, [each for each in self.excursions if each.is_opening]
        tasks = list(self.tasks.flown) if self.tasks else []
        left = Intervals.of([each.start for each in self.left], [each.end for each in self.left])
        return PlannedIntervals(
            Intervals.of([start for _, start, _ in flown], [end for *_, end in flown]),
            Intervals.of([each.start for each in opening], [each.end for each in opening]),
            left - Intervals.of([each.start for each in tasks], [each.end for each in tasks]),
            self.busy,
            tasks,
        )


@dataclass(frozen=True, eq=False)
class Drafter:
    """The excursions from the nominal law, and the tasks that may be laid over them."""

    job: Job
    avoider: AvoidancePlanner
    span: tuple[float, float]  # that was asked for
    is_study: bool
    excursions: list[Excursion]
    left: list[UnclearedOutage]
    warnings: list[str]
    tasking: Tasking | None

    @classmethod
    def of(
        cls,
        job: Job,
        flight: Flight,
        opening: Floats | Segment | None = None,
        tasks: Sequence[DatedTask] | None = None,
    ) -> Self:
        """At the job's start, the satellite is off the law by `opening`, in degrees, or is in that task's attitude.

        With no opening it is a study, which may open off the law.
        """
        mission, (known, of_file) = job.mission, checked_span(job, job.start)
        if len(known) > 1 or (opening is not None and known.starts[0] > job.start + 1e-3):
            gap = f"{mission.attitude.file}: the nominal attitude has a gap in the span. Give a whole one."
            raise InputError(" ".join([gap, *of_file.warnings]))
        [(start, stop)], on_a_task = known, opening if isinstance(opening, Segment) else None
        ends = [each.end for each in tasks or ()] + ([start] if on_a_task else [])
        further = max([stop, *(end + slew_room_s(mission) for end in ends)])
        if opening is not None:
            further += min(_ORBITS_AHEAD * flight.ephemeris.period_s, DAY_S)
        ahead = known_span(job, start, min(further, flight.ephemeris.stop - 1)).overlapping(start, stop)[:1]
        payload = payload_times(job).values()
        reserved = Intervals.of([a for a, _ in payload], [b for _, b in payload])
        avoider = AvoidancePlanner.of(flight, mission, ahead, reserved)
        excursions, left = avoider.plan(holds_of(job, flight, avoider.sensors, ahead))
        if isinstance(opening, np.ndarray):
            excursions, left = opened(avoider, opening, excursions, left)
        tasking = None
        if tasks is not None or on_a_task:
            idle, reach = with_excursions(flight, excursions), (start, float(ahead.ends[-1]))
            tasking = Tasking.of(idle, mission, tasks or (), reach, opening=on_a_task, is_study=opening is None)
        return cls(job, avoider, (start, stop), opening is None, excursions, left, list(of_file.warnings), tasking)

    def draft(self, barred: Mapping[DatedTask, str] | None = None) -> Draft:
        """It runs on to the end of its last task's slew and, unless it is a study, of an excursion under way then."""
        (start, stop), flight, clock = self.span, self.avoider.flight, self.job.clock
        tasks, left, warnings = self.tasking.lay_out(barred) if self.tasking else None, self.left, list(self.warnings)
        if tasks:
            stop = max([stop, *np.minimum(tasks.schedule.busy.ends[-1:] + 1, self.avoider.span.ends[-1]).tolist()])
            left = left + [UnclearedOutage(first, last, "late", None) for first, last in tasks.schedule.forced]
        excursions, first = (
            [each for each in self.excursions if each.start < stop],
            tasks.schedule.legs[0] if tasks else None,
        )
        if not self.is_study:
            if excursions:
                last, furthest = excursions[-1], float(self.avoider.span.ends[-1])
                # A hold that outlasts the look ahead is left to the next plan, and the satellite keeps its offset.
                stop = max(stop, last.end if last.end < furthest else min(last.hold_start + 1, furthest))
        elif first and first.law not in ("idle", "slew"):
            warnings.append("There is no time to slew before the first task, so the study starts in its attitude.")
        elif excursions and excursions[0].start < start:
            warnings.append(
                f"There is no time to slew before the first outage, so the attitude starts off the nominal law: its "
                f"slew must have begun at {clock.iso(excursions[0].start)}."
            )
        ends = {
            "Excursions": [each.end for each in excursions],
            "Tasks": [each.end for each in (tasks.flown if tasks else ())],
        }
        for what in (what for what, own in ends.items() if own and own[-1] > flight.ephemeris.firm_stop):
            warnings.append(
                f"{what} after {clock.iso(flight.ephemeris.firm_stop, 'm')} have indicative "
                f"{'dates' if what == 'Excursions' else 'margins'}. Plan them again from a later orbit before they "
                "are flown."
            )
        span, grazed = Intervals.of(start, stop), sensors_of(self.job.mission).binding().widened(GRAZE_DEG)
        blind = lost = blind_time(stays := find_stays(flight, grazed, span), grazed)
        for sensor in grazed.with_role("protect"):
            lost |= outages(stays, sensor.name)
        return Draft(self.avoider, span, blind, lost, excursions, left, warnings, tasks)


def with_excursions(nominal: Flight, excursions: list[Excursion]) -> Flight:
    knots = [np.zeros(0) if nominal.knots is None else nominal.knots, *(each.slew_times.ravel() for each in excursions)]
    return replace(nominal, law=law_with(nominal.law, excursions), knots=np.unique(np.concatenate(knots)))


def next_plan_by(job: Job, flight: Flight, draft: Draft) -> tuple[float | None, float]:
    """When a slew must begin to clear the first outage after the plan, if one is due; and the orbit's firm horizon."""
    end, horizon = float(draft.span.ends[-1]), firm_horizon(job, flight)
    offset_deg = draft.excursions[-1].offsets(np.array([end]))[0].as_rotvec(degrees=True) if draft.excursions else None
    slew_s, since = draft.avoider.longest_slew_s, end
    for is_last in (False, True):
        until = min(horizon + slew_s + flight.ephemeris.period_s, flight.ephemeris.stop)
        if not is_last:
            until = min(until, flight.ephemeris.precise_stop)
        held = flight if offset_deg is None else replace(flight, law=offset_law(flight.law, offset_deg))
        known = known_span(job, since, until)[:1]
        if until > since + 1 and not (len(known) and known.starts[0] < since + 1):
            return end, horizon  # the nominal AEM ends with the plan
        if len(known) and len(holds := holds_of(job, held, draft.avoider.sensors, known)):
            return max(end, float(holds.starts[0]) - slew_s), horizon
        if len(known) and known.ends[0] < until - 1:
            return float(known.ends[0]), horizon
        orbits_own = job.state.epoch + job.mission.precise_days * DAY_S
        if is_last or min(orbits_own, horizon + 1) <= until + 1 or flight.ephemeris.decays:
            break
        # Only now is it worth carrying the precise orbit on to its firm horizon.
        job, since = replace(job, stop=orbits_own, until_decay=True), max(end, until - flight.ephemeris.period_s)
        horizon = firm_horizon(job, flight := propagate(job))
    return None, horizon


def payload_times(job: Job) -> dict[str, tuple[float, float]]:
    """The payload's times, by their description."""
    found, clock = {}, job.clock
    for number, each in enumerate(job.mission.avoidance.nominal if job.mission.avoidance else (), 1):
        place = f"{job.mission.source}: avoidance.nominal[{number}]"
        start, end = clock.time_given(each.start, f"{place}.start"), clock.time_given(each.end, f"{place}.end")
        if end <= start:
            raise InputError(f"{place} ends before it starts. Check its dates.")
        found[(f'"{each.name}", ' if each.name else "") + f"from {clock.iso(start)} to {clock.iso(end)}"] = start, end
    return found
