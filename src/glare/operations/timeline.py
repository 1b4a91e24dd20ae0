"""The mission file's timeline of standby, measurements and downloads."""

import math
from dataclasses import replace

import numpy as np

from glare.attitude.activities import lay_out, slew_limits
from glare.attitude.bang_bang import longest_slew_s
from glare.attitude.motion import ROUNDING
from glare.attitude.pointing import with_recorded
from glare.attitude.segments import Segment
from glare.events.stations import find_passes
from glare.geometry.search import even_grid
from glare.operations.findings import Findings
from glare.operations.job import Job
from glare.operations.tasked import under_tasks
from glare.runs.exports import aem_bytes, aem_history
from glare.runs.flights import StoredFlight
from glare.runs.store import Run
from glare.runs.tables import from_rows
from glare.scene import Flight
from glare.sky import DAY_S

_SAMPLE_S = 1.0  # between the samples on which the rate and the torque of a leg are measured
_FAST_STEP_S, _SLOW_STEP_S = 2, 20  # of the AEM: a slew or a download turns far faster than the other laws


def under_timeline(job: Job, flight: Flight) -> tuple[Flight, Findings]:
    """The flight with the attitude of the mission's tasks or of its timeline, where they apply, and their tables."""
    if job.tasks:
        return under_tasks(job, flight)
    found, mission, clock = activities(job, flight), job.mission, job.clock
    if mission.timeline is None:
        return flight, found
    if job.attitude:
        note = f"Sensors are checked under {mission.attitude.file}, which [attitude] names, and not under the timeline."
        return flight, found | Findings(warnings=[note])
    history = aem_history(found.files["attitude.aem"], clock)
    [(_, end)] = history.coverage
    if end < job.stop - 1:
        note = (
            f"The timeline ends at {clock.iso(end)}. From then on, sensors are checked under the law of [attitude] "
            f'alone ("{mission.attitude.law}"), with no measurement, download or slew. To check more, raise '
            "timeline.days."
        )
        found |= Findings(warnings=[note] if mission.trackers or mission.sensors else [])
    return with_recorded(flight, history), found


def activities(job: Job, flight: Flight) -> Findings:
    """The mission file's timeline, checked against its limits."""
    mission, timeline, clock = job.mission, job.mission.timeline, flight.sky.clock
    if timeline is None:
        return Findings({"activities": from_rows("activities", clock, [])})
    body, start = slew_limits(mission, timeline), job.first
    stop = min(job.stop, start + timeline.days * DAY_S)
    legs, notes = lay_out(
        flight,
        mission,
        timeline,
        find_passes(flight, mission.stations, start, stop + flight.ephemeris.period_s),
        start,
        stop,
    )
    limits = {"slew": timeline.slew_rate_deg_s, "downloading": timeline.max_download_rate_deg_s}
    rows, alerts = [], []
    for leg in legs:
        motion = leg.motion(body, _SAMPLE_S)
        limit = min(limits.get(leg.law) or math.inf, mission.spacecraft.max_rate_deg_s or math.inf)
        rate, torque = motion.peak_rate_deg_s, motion.peak_torque_share
        within = rate <= limit * ROUNDING and torque <= ROUNDING
        rows.append(vars(leg) | {"peak_rate_deg_s": rate, "peak_torque_fraction": torque, "within_limits": within})
        if not within:
            alerts.append(
                f"The {leg.law} leg of {clock.iso(leg.start)} needs {rate:.2f}°/s and {torque:.0%} of the torque"
                + (f", where the limit is {limit:g}°/s." if rate > limit * ROUNDING else ".")
            )
    quarter_turn_s = longest_slew_s(body, math.pi / 2)
    if quarter_turn_s > (timeline.max_90_deg_slew_s or math.inf):
        alerts.append(
            f"A 90° slew can take {quarter_turn_s:.0f} s, over the limit of {timeline.max_90_deg_slew_s:g} s."
        )

    aem = _attitude_file(job, legs)
    table = from_rows("activities", clock, rows)
    return Findings({"activities": table}, {"attitude.aem": aem}, {"slew_90_deg_s": quarter_turn_s}, notes, alerts)


def _attitude_file(job: Job, legs: list[Segment]) -> bytes:
    grids = []
    for leg in legs:
        grid = even_grid(leg.start, leg.end, _FAST_STEP_S if leg.law in ("slew", "downloading") else _SLOW_STEP_S)
        grids.append(grid if leg is legs[-1] else grid[:-1])  # a leg's last instant is the next one's first
    quaternions = np.concatenate([leg.attitude(grid).as_quat() for leg, grid in zip(legs, grids, strict=True)])
    return aem_bytes(np.concatenate(grids), quaternions, job.clock, job.mission.name, job.state.object_id)


def with_stored_timeline(run: Run, stored: StoredFlight) -> StoredFlight:
    """A stored prediction's flight, with the attitude of its tasks or its timeline if it has any."""
    if (stored.history and "tasks" not in run.table_names) or "attitude.aem" not in run.manifest.files:
        return stored
    return replace(
        stored, flight=with_recorded(stored.flight, aem_history(run.read("attitude.aem"), stored.flight.sky.clock))
    )
