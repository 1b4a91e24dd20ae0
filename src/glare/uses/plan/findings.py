"""The tables and alerts of a proved plan. Its margins and outages are the proof's, not the planner's."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from glare.attitude.avoidance_proof import ExcursionProof
from glare.events.exclusion import blind_time, outages
from glare.geometry.intervals import Intervals
from glare.operations import task_tables
from glare.operations.event_tables import payload_warnings
from glare.operations.findings import Findings
from glare.operations.job import Job
from glare.runs.tables import from_columns, from_rows
from glare.sensors.policy import sensors_of
from glare.uses.plan.drafting import Draft, payload_times
from glare.uses.plan.tasks import Workload

_MOST_ALERTS = 8  # further outages are counted in one alert, and listed in their table
_CAUSES = {
    "offset": "It would take an offset of {offset:.1f}°, over max_offset_deg.",
    "geometry": "No fixed offset of any size clears all of it{about}.",
    "slew": "An offset of {offset:.1f}° would clear it, but no slew within the rate and the torque is safe.",
    "payload": "An offset of {offset:.1f}° would clear it, but that conflicts with the payload's nominal time {name}.",
    "late": "It comes too soon after the hand-over for a slew to clear it. An earlier --start would.",
}


def findings(job: Job, draft: Draft, evidence: ExcursionProof) -> Findings:
    clock, ephemeris, flown = job.clock, draft.avoider.flight.ephemeris, draft.flown
    excursions, (starts, ends) = [each[0] for each in flown], np.reshape([each[1:] for each in flown], (-1, 2)).T
    spans, span_s, motion = list(zip(starts, ends, strict=True)), float(draft.span.durations.sum()), evidence.motion
    axes = np.reshape([each.turn_deg / max(each.offset_deg, 1e-12) for each in excursions], (-1, 3))
    assert motion.torque_shares
    manoeuvres = from_columns(
        "manoeuvres",
        clock,
        start=starts,
        end=ends,
        offset_deg=[each.offset_deg for each in excursions],
        least_margin_deg=[
            evidence.after_deg[slice(*np.searchsorted(evidence.times, [start, end + 1e-6]))].min()
            for start, end in spans
        ],
        hold_start=np.clip([each.hold_start for each in excursions], starts, ends),
        hold_end=np.clip([each.hold_end for each in excursions], starts, ends),
        **{f"axis_{name}": axes[:, index] for index, name in enumerate("xyz")},
        outages=[len(draft.outages.overlapping(*each)) for each in spans],
        peak_rate_deg_s=[motion.rate_deg_s.peak_within(start - 1e-3, end + 1e-3) for start, end in spans],
        peak_torque_fraction=[motion.torque_shares.peak_within(*each) for each in spans],
        firm=ephemeris.is_firm(ends),
    )
    sensors, stays = sensors_of(job.mission), evidence.proof.stays
    rows = list(_left(draft, None, blind := blind_time(stays, sensors), sensors.max_blind_s))
    for sensor in sensors.with_role("protect"):
        rows += _left(draft, sensor.name, outages(stays, sensor.name), sensor.max_outage_s)
    rows.sort(key=lambda row: row["start"])
    series = {name: getattr(evidence, name) for name in ("offset_deg", "before_deg", "after_deg")}
    tables = {
        "manoeuvres": manoeuvres,
        "outages_left": from_rows("outages_left", clock, rows),
        "avoidance_margins": from_columns("avoidance_margins", clock, time=evidence.times, **series),
    }
    figures = {
        "blind_share_before": float(draft.blind.durations.sum()) / span_s,
        "blind_share": float(blind.durations.sum()) / span_s,
        "off_nominal_s": float((ends - starts).sum()),
    }
    warnings = draft.warnings + payload_warnings(job, stays, draft.avoider.reserved, "in its nominal times")
    return Findings(tables, figures=figures, warnings=warnings, alerts=list(_alerts(job, draft, rows)))


def task_findings(job: Job, draft: Draft, evidence: ExcursionProof, workload: Workload) -> Findings:
    assert draft.tasks
    clock, sensors = job.clock, sensors_of(job.mission)
    tables = {
        "tasks": task_tables.task_table(job, evidence.flight, draft.tasks, workload.left_out),
        "activities": task_tables.activity_table(
            clock, draft.legs, evidence.motion, draft.avoider.body.rate_deg_s or np.inf
        ),
    }
    if job.mission.trackers:
        busy, blind = task_tables.activity_times(tables["activities"], clock), blind_time(evidence.proof.stays, sensors)
        tables["blind_by_activity"] = task_tables.blind_by_activity(clock, busy, draft.span, {"present": blind})
    warnings = task_tables.later_tasks(job, workload.later)
    if job.tasks and not (workload.to_plan or workload.later):
        warnings.append(f"{job.tasks.file}: it has no task after {clock.iso(job.start)}, so this plan flies none.")
    if len(taken := draft.avoider.reserved & draft.busy):
        warnings.append(f"Tasks and their slews take {taken.durations.sum() / 60:.1f} min of avoidance.nominal.")
    return Findings(tables, warnings=warnings, alerts=list(task_tables.dropped_tasks(tables["tasks"])))


def _left(draft: Draft, sensor: str | None, lost: Intervals, allowed_s: float) -> Iterator[dict[str, Any]]:
    for start, end in lost:
        left = next((each for each in draft.left if each.start < end and start < each.end), None)
        cause, offset_deg = (
            ("short", None) if end - start <= allowed_s or left is None else (left.cause, left.offset_deg)
        )
        row = {"start": start, "end": end, "duration_s": end - start}
        yield row | {"cause": cause, "offset_deg": offset_deg, "sensor": sensor}


def _alerts(job: Job, draft: Draft, rows: list[dict[str, Any]]) -> Iterator[str]:
    left, reserved, clock = [row for row in rows if row["cause"] != "short"], payload_times(job), job.clock
    about = " about the allowed axis" if draft.avoider.limits.axis else ""
    for row in left[:_MOST_ALERTS]:
        gaps = {name: max(start - row["end"], row["start"] - end) for name, (start, end) in reserved.items()}
        why = _CAUSES[row["cause"]].format(
            offset=row["offset_deg"], about=about, name=min(gaps, key=gaps.__getitem__, default="")
        )
        whose = f" of {row['sensor']}" if row["sensor"] else ""
        yield f"The outage{whose} from {clock.iso(row['start'])} to {clock.iso(row['end'])} is left. {why}"
    if len(left) > _MOST_ALERTS:
        most = max((row["offset_deg"] or 0 for row in left), default=0)
        yield (
            f"{len(left) - _MOST_ALERTS} more outages are left: see outages_left.parquet."
            + (f" The largest offset that any needs is {most:.1f}°." if most else "")
        )
