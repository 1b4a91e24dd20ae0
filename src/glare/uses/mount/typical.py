"""The attitude that a mounting survey flies: the mission's own, or a typical stretch of it repeated."""

from dataclasses import dataclass, replace

from glare.attitude.repetition import Repetition
from glare.errors import InputError
from glare.geometry.intervals import Intervals
from glare.operations.coverage import checked_span
from glare.operations.event_tables import flyability_warnings
from glare.operations.findings import Findings
from glare.operations.job import Job
from glare.operations.task_tables import activity_times
from glare.operations.timeline import under_timeline
from glare.scene import Flight
from glare.sky import DAY_S


@dataclass(frozen=True, eq=False)
class Surveyed:
    flight: Flight
    span: Intervals
    busy: dict[str, Intervals] | None  # the times of each activity, if there are any
    found: Findings


def as_described(job: Job, flight: Flight) -> Surveyed:
    span, of_file = checked_span(job)
    flight, laid_out = under_timeline(job, flight)
    legs = laid_out.tables["activities"]
    warnings = laid_out.warnings + flyability_warnings(job, flight, span)
    found = Findings({name: table for name, table in laid_out.tables.items() if name == "tasks"}, warnings=warnings)
    return Surveyed(flight, span, activity_times(legs, job.clock) if legs.num_rows else None, of_file | found)


def with_hint(job: Job, surveyed: Surveyed) -> Surveyed:
    typical = _typical_span(job)
    if typical is None or typical[1] - typical[0] > (job.stop - job.first) / 2:
        return surveyed
    hint = "The mission's own attitudes cover only part of the span. To fly them again and again, give --repeat."
    return replace(surveyed, found=surveyed.found | Findings(warnings=[hint]))


def repeated(job: Job, flight: Flight) -> Surveyed:
    if (typical := _typical_span(job)) is None:
        raise InputError(
            f"{job.mission.source}: --repeat has nothing to repeat in the span. Give the mission attitude.tasks, a "
            "[timeline] or an attitude file for those dates."
        )
    own, span = as_described(replace(job, stop=typical[1]), flight), (job.first, job.stop)
    if len(own.span.overlapping(*typical)) > 1:
        raise InputError(f"{job.mission.attitude.file}: an attitude with gaps cannot be repeated. Give a whole one.")
    if (repetition := Repetition.of(own.flight, typical, span)) is None:
        raise InputError(f"{job.mission.source}: --repeat needs attitudes for at least one orbit. Give more of them.")
    start, end = repetition.stretch
    figures = {"repeated_from_utc": job.clock.iso(start), "repeated_to_utc": job.clock.iso(end)}
    found = replace(own.found, figures=figures | {"repeated_orbits": repetition.orbits})
    if job.mission.attitude.law in ("sun", "inertial") and not job.mission.timeline:
        note = (
            f"The repeated attitudes turn with the orbit's plane, so they drift away from law = "
            f'"{job.mission.attitude.law}" '
            "as the seasons pass. For that law's own blind time, survey it with no --repeat."
        )
        found |= Findings(warnings=[note])
    busy = own.busy and {name: repetition.repeated(each) for name, each in own.busy.items()}
    return Surveyed(repetition.flight, Intervals.of(*span), busy, found)


def _typical_span(job: Job) -> tuple[float, float] | None:
    """For tasks, whole days from the first, so that the idle time after the last of each day counts too."""
    first, clock = job.first, job.clock
    if job.tasks:
        listed = Intervals.of(
            *([clock.time_of(getattr(each, edge)) for each in job.tasks.tasks] for edge in ("start", "end"))
        )
        if not len(listed := listed & Intervals.of(first, job.stop)):
            return None
        start = first + (listed.starts[0] - first) // DAY_S * DAY_S
        known = Intervals.of(start, start - (start - listed.ends[-1]) // DAY_S * DAY_S)
    elif job.attitude:
        known = job.attitude.extent
    elif job.mission.timeline:
        known = Intervals.of(first, first + job.mission.timeline.days * DAY_S)
    else:
        return None
    return next(iter(known & Intervals.of(first, job.stop)), None)
