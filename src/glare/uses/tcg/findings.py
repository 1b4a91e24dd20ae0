"""The tables and the AEM of a proved plan. The attitude is the replayed one, not the planner's."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa

from glare.attitude.pointing import recorded_law
from glare.attitude.sensor_checks import Margins
from glare.events.moon_shadow import Shadows, find_moon_shadows
from glare.formats.attitude_history import AttitudeHistory, AttitudeSegment
from glare.geometry.intervals import Intervals
from glare.geometry.vectors import Floats, Integers
from glare.guidance.plan import Plan, Verdict
from glare.guidance.proof import ProvedCommands
from glare.operations.event_tables import payload_warnings
from glare.operations.findings import Findings
from glare.operations.job import Job
from glare.runs.exports import aem_bytes, csv_bytes
from glare.runs.flights import StoredFlight
from glare.runs.store import Run
from glare.runs.tables import from_columns, from_rows, joined
from glare.runs.tables import times as times_of
from glare.scene import Flight
from glare.sensors.angles import BODIES
from glare.sensors.model import Sensor

_SPACING_S = {"transition": 5, "science": 30, "auxiliary": 30}
_CONFLICTS = {
    "moon": "runs into a Moon pause",
    "eclipse": "runs into an eclipse season",
    "scenario": "runs into a conical-spun row",
    "transition": "leaves no time to reach its law",
}
_OUTCOMES = {
    "planned": "It is programmed as asked",
    "shortened": "It is cut short of the pause",
    "dropped": "It is not programmed",
    "unconfirmed": "It is not confirmed",
}


def plan_findings(job: Job, flight: Flight, plan: Plan, proof: ProvedCommands, keep_out_deg: float) -> Findings:
    clock, kept = job.clock, _thinned(proof)
    every_mode = np.concatenate([np.full(len(each.times), each.mode, dtype=object) for each in proof.stretches])
    modes = every_mode[kept]
    times = np.concatenate([stretch.times for stretch in proof.stretches])[kept]
    margins = Margins.at(proof.flown.flight, proof.proof.margins.sensors, None, times)
    assert proof.flown.allowance_deg
    allowance_deg = proof.flown.allowance_deg(times)
    quaternions = np.concatenate([stretch.attitude.as_quat() for stretch in proof.stretches])[kept]
    parts = dict(zip(("qx", "qy", "qz", "qw"), quaternions.T, strict=True))
    shadows = find_moon_shadows(flight, min(job.start, job.state.epoch), job.stop)
    sessions = _sessions(job, plan, shadows)
    tables = {
        "pauses": _pauses(job, plan, proof),
        "timeline": _timeline(job, plan),
        "attitude": from_columns("attitude", clock, time=times, mode=modes, **parts),
        "margins": joined(
            "margins", (_margins(job, margins, each, allowance_deg, modes) for each in margins.sensors), "utc"
        ),
        "sessions": sessions,
    }
    files = {
        "attitude.aem": aem_bytes(times, quaternions, clock, job.mission.name, job.state.object_id),
        "sessions.csv": csv_bytes(sessions),
    }
    science = [step for step in plan.steps if step.mode == "science"]
    science_s = sum(step.motion.duration_s for step in science)
    figures = {
        "keep_out_deg": keep_out_deg,
        "nearest_moon_deg": proof.nearest_moon_deg(),
        "peak_torque_fraction": proof.peak_torque_fraction,
        "largest_step_deg": proof.largest_step_deg,
        "available_share": science_s / (job.stop - job.start),
    }
    observing = Intervals.of([step.start for step in science], [step.end for step in science])
    warnings = [*filter(None, map(_worded, plan.verdicts)), *_shadow_warnings(plan, shadows, job)]
    return Findings(
        tables, files, figures, warnings + payload_warnings(job, proof.proof.stays, observing, "in science")
    )


def _pauses(job: Job, plan: Plan, proof: ProvedCommands) -> pa.Table:
    rows = []
    for pause in plan.pauses:
        science_end = job.start if pause.science_end is None else pause.science_end
        nearest = proof.nearest_moon_deg(science_end, pause.science_resume or math.inf)
        rows.append(vars(pause) | {"science_end": science_end, "min_separation_deg": nearest})
    return from_rows("pauses", job.clock, rows)


def _timeline(job: Job, plan: Plan) -> pa.Table:
    rows = (
        vars(step) | {"end": step.end, "session": block.session, "file": f"telecommands/{number:03}-{block.kind}.json"}
        for number, block in enumerate(plan.blocks, 1)
        for step in block.steps
    )
    return from_rows("timeline", job.clock, rows)


def _sessions(job: Job, plan: Plan, shadows: Shadows) -> pa.Table:
    rows = (
        vars(v.session) | vars(v) | {"session": v.session.name, "moon_shadows": _shadows_met(v, shadows, job)}
        for v in plan.verdicts
    )
    return from_rows("sessions", job.clock, rows)


def _shadows_met(verdict: Verdict, shadows: Shadows, job: Job) -> int | None:
    if verdict.end is None or verdict.end < job.state.epoch:
        return None
    return len(shadows.windows.overlapping(verdict.session.start, verdict.end))


def _shadow_warnings(plan: Plan, shadows: Shadows, job: Job) -> Iterator[str]:
    """For the sessions, those still running on board included, and for science outside any."""
    science = [v for v in plan.verdicts if v.end and v.session.law in ("inertial", "spun", "sinusoidal")]
    spans = {f'Session "{v.session.name}"': Intervals.of(v.session.start, v.end or 0) for v in science}
    holds = [step for block in plan.blocks if block.kind == "hold" for step in block.steps]
    if not plan.verdicts:
        spans["Science"] = Intervals.of([step.start for step in holds], [step.end for step in holds])
    for subject, span in spans.items():
        met = np.array([len(span.overlapping(*each)) > 0 for each in shadows.windows], dtype=bool)
        if met.any():
            first, last = shadows.windows.starts[met][0], shadows.windows.ends[met][-1]
            yield (
                f"{subject} meets the Moon's shadow {met.sum()} time(s), from {job.clock.iso(first)} to "
                f"{job.clock.iso(last)}, with up to {shadows.magnitude[met].max():.0%} of the Sun's diameter covered. "
                "No withdrawal is planned for it."
            )


def _thinned(proof: ProvedCommands) -> Integers:
    """Which replayed instants are published. A stretch's last instant is the next one's first."""
    kept, offset = [], 0
    for stretch in proof.stretches:
        stride = math.floor(_SPACING_S[stretch.mode] / (stretch.times[1] - stretch.times[0]) * (1 - 1e-5))
        if stretch.times[-1] - stretch.times[0] > 1e-2:
            kept.append(offset + np.arange(0, len(stretch.times) - 1, max(stride, 1)))
        offset += len(stretch.times)
    return np.concatenate([*kept, [offset - 1]])


def _margins(job: Job, margins: Margins, sensor: Sensor, allowance_deg: Floats, modes: Any) -> pa.Table:
    """A tracker is out of the loop in the auxiliary mode, where only the other sensors lose the allowance."""
    if sensor.role == "tracker":
        allowance_deg = np.where(modes == "auxiliary", 0, allowance_deg)
    bodies, count = {keep_out.body for keep_out in sensor.keep_outs}, len(margins.times)
    columns = {
        f"{body}_margin_deg": margins.of_sensor(sensor, body) - allowance_deg
        if body in bodies
        else np.full(count, np.nan)
        for body in BODIES
    }
    names = {"tracker": [sensor.name] * count, "role": [sensor.role] * count}
    return from_columns(
        "margins", job.clock, time=margins.times, mode=modes, depointing_deg=allowance_deg, **names, **columns
    )


def _worded(verdict: Verdict) -> str | None:
    session = verdict.session
    if verdict.remark or not (verdict.conflict or verdict.status == "dropped"):
        return verdict.remark
    if verdict.conflict is None:
        return f'Session "{session.name}" is shorter than one period of its oscillation. {_OUTCOMES[verdict.status]}.'
    return (
        f'Session "{session.name}" ({session.orbits:g} orbits) {_CONFLICTS[verdict.conflict]}: the longest length that '
        f"fits is {verdict.longest_orbits:g} orbits. {_OUTCOMES[verdict.status]}."
    )


def with_planned_attitude(run: Run, stored: StoredFlight) -> StoredFlight:
    """A stored plan's flight, over the plan's own span."""
    table = run.table("attitude")
    instants, rows = np.unique(times_of(table, "utc", stored.flight.sky.clock), return_index=True)
    quaternions = np.column_stack([table[part].to_numpy() for part in ("qx", "qy", "qz", "qw")])[rows]
    history = AttitudeHistory((AttitudeSegment(instants, quaternions, "GCRF"),))
    return replace(
        stored,
        flight=replace(stored.flight, law=recorded_law(history)),
        attitude_span=history.coverage,
        own_span=history.coverage,
    )
