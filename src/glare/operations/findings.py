"""What stages find, and what every kind of run has to say about its inputs."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

import pyarrow as pa

from glare.operations import past
from glare.operations.fetching.status import source_warnings
from glare.operations.job import Job
from glare.orbit.solar import Activity
from glare.runs.flights import FLIGHT, flight_bytes
from glare.scene import Flight
from glare.sky import DAY_S

_STALE_ACTIVITY_S = 183 * DAY_S


@dataclass(frozen=True)
class Findings:
    """The tables, files and messages that a stage produces. They are merged with `|`, and then published."""

    tables: dict[str, pa.Table] = field(default_factory=dict)
    files: dict[str, bytes] = field(default_factory=dict)
    figures: dict[str, Any] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    alerts: list[str] = field(default_factory=list)  # a person must look

    def __or__(self, other: "Findings") -> "Findings":
        return Findings(
            self.tables | other.tables,
            self.files | other.files,
            self.figures | other.figures,
            self.warnings + other.warnings,
            self.alerts + other.alerts,
        )


def general_findings(job: Job, flight: Flight) -> Findings:
    """The warnings about the orbit and the reference data, which every kind of run gives."""
    warnings = [*job.state.warnings, *flight.sky.data_notes(job.state.epoch, job.stop)]
    warnings += [*past.fit_warnings(job.estimate, job.mission, job.clock), *_input_warnings(job, flight)]
    warnings += source_warnings(job.mission, datetime.fromisoformat(job.clock.iso(job.state.epoch)))
    if job.mission.has_passages and job.state.element_set:
        warnings.append("After a year, the Moon passages of a TLE can be off by ten minutes or more, rather than one.")
    if job.mission.has_passages and flight.side * flight.at(job.state.epoch).beta_deg[0] < 0:
        warnings.append("INF X stays on the side that the first orbit gave it, but the Sun is now on the other side.")
    return Findings(figures={"inf_side": flight.side}, warnings=warnings)


def kept_flight(job: Job, flight: Flight) -> Findings:
    """The file from which a stored run's state and attitude can be computed at any date."""
    start = min(job.start, job.first) if not job.is_update else job.first
    return Findings(files={FLIGHT: flight_bytes(flight.ephemeris, start, job.stop, job.attitude)})


def _input_warnings(job: Job, flight: Flight) -> Iterator[str]:
    clock, activity, file = job.clock, job.drag.activity, job.mission.data.space_weather
    if job.mission.follow_ephemeris and job.track is None:
        yield f"follow_ephemeris is true, but this {job.state.kind} is no ephemeris. Its one state is propagated."
    gaps = [(start, end) for start, end, _ in flight.ephemeris.gaps if end - start > job.state.period_s / 4]
    if gaps:
        others = f", nor in {len(gaps) - 1} more gap(s)" if len(gaps) > 1 else ""
        yield (
            f"The ephemeris has no state from {clock.iso(gaps[0][0])} to {clock.iso(gaps[0][1])}{others}. "
            "The orbit is propagated there, from both sides."
        )
    if not (isinstance(activity, Activity) and job.drag.area_m2):
        return
    if burst := activity.burst_note:
        yield f"{file}: {burst}"
    if file and activity.file_end is None:
        yield f"{file}: data.space_weather covers none of the run's dates, so it is not used."
    elif activity.file_end and activity.file_end < job.stop:
        yield f"{file}: data.space_weather ends on {clock.iso(activity.file_end, 'D')}. glare's forecast takes over."
    if job.state.epoch - activity.known_until > _STALE_ACTIVITY_S:
        yield (
            f"Solar activity is known until {clock.iso(activity.known_until, 'D')}, and forecast from then on. The "
            'sigmas allow for that. For smaller ones, set sources.space_weather = "celestrak" and run `glare fetch`, '
            "or name a recent file as data.space_weather."
        )
