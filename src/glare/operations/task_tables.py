"""The tables of a schedule of tasks, which plans, predictions and mounting surveys all publish."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict
from typing import Any

import numpy as np
import pyarrow as pa

from glare.attitude.motion import ROUNDING, Motion
from glare.attitude.segments import Segment
from glare.attitude.task_checks import DatedTask
from glare.attitude.tasking import TaskSchedule
from glare.events.survey import Quantity, sample
from glare.geometry.intervals import Intervals
from glare.geometry.search import even_grid
from glare.geometry.vectors import Floats
from glare.operations.job import Job
from glare.runs.tables import from_rows, times
from glare.scene import Flight
from glare.sensors.model import Sensor
from glare.sensors.policy import sensors_of
from glare.sky import Clock

_ACTIVITY_OF_LAW = {"observing": "observing", "mission": "observing", "downloading": "downloading"}
_ACTIVITY_OF_LAW |= {"slew": "slewing", "hold": "slewing"}
_TARGET_COLUMNS = ("ra_deg", "dec_deg", "latitude_deg", "longitude_deg", "altitude_m")
_MOST_NAMED = 8  # further tasks are counted in one message, and listed in their table
_STEP_DEG, _ZOOM = 3, np.linspace(-1, 1, 13)  # of the sky between two samples; and then, around the least margin


def task_table(
    job: Job, flown: Flight, planned: TaskSchedule, left_out: Mapping[DatedTask, tuple[str, str]]
) -> pa.Table:
    """`flown` has the published attitude. `left_out` gives the status and the reason of tasks that were not planned."""
    binding, segments = sensors_of(job.mission).binding().without_tolerant(), planned.flown
    least_deg: dict[DatedTask, float] = {}
    if binding.members:
        least_deg = _least_deg(flown, segments, lambda scene: binding.margin_deg(scene, scene.attitude))
    payload_deg: dict[DatedTask, float] = {}
    for payload in {each.payload.name: each.payload for each in segments if each.payload.keep_outs}.values():
        own = {each: segment for each, segment in segments.items() if each.payload.name == payload.name}
        payload_deg |= _least_deg(flown, own, _margin_of(payload))
    outcomes: dict[DatedTask, tuple[str, str | None]] = dict.fromkeys(segments, ("planned", None))
    outcomes |= {each: ("dropped", why) for each, why in planned.dropped.items()} | dict(left_out)
    rows: list[dict[str, Any]] = [
        dict.fromkeys(_TARGET_COLUMNS)
        | (asdict(each.task.target) if each.task.target else {})
        | {"name": each.task.name, "start": job.clock.time_of(each.task.start), "end": each.end}
        | {"status": status, "reason": reason, "sensor": each.payload.name, "station": each.task.station}
        | {"roll_deg": segments[each].roll_deg if each in segments else None, "priority": each.task.priority}
        | {"least_margin_deg": least_deg.get(each), "payload_margin_deg": payload_deg.get(each)}
        for each, (status, reason) in outcomes.items()
    ]
    return from_rows("tasks", job.clock, sorted(rows, key=lambda row: row["start"]))


def dropped_tasks(tasks: pa.Table) -> Iterator[str]:
    rows = [row for row in tasks.to_pylist() if row["status"] == "dropped"]
    for row in rows[:_MOST_NAMED]:
        yield f'The task "{row["name"]}" of {row["start_utc"]:%Y-%m-%dT%H:%M:%SZ} is dropped. {row["reason"]}'
    if len(rows) > _MOST_NAMED:
        yield f"{len(rows) - _MOST_NAMED} more tasks are dropped: tasks.parquet gives the reason for each."


def later_tasks(job: Job, later: Sequence[DatedTask]) -> list[str]:
    if not later:
        return []
    return [
        f"{len(later)} task(s) start after the end of the span, the first at {job.clock.iso(later[0].start)}. They are "
        "not in this run. To take them in, give more --days."
    ]


def activity_table(clock: Clock, legs: Sequence[Segment], motion: Motion, rate_deg_s: float) -> pa.Table:
    assert motion.torque_shares
    starts = np.array([leg.start for leg in legs])
    is_slew = np.array([leg.law == "slew" for leg in legs])
    rates, torques = (demand.peaks_from(starts, is_slew) for demand in (motion.rate_deg_s, motion.torque_shares))
    rows = (
        vars(leg)
        | {"peak_rate_deg_s": rate, "peak_torque_fraction": torque}
        | {"within_limits": max(rate / rate_deg_s, torque) <= ROUNDING}
        for leg, rate, torque in zip(legs, rates.tolist(), torques.tolist(), strict=True)
    )
    return from_rows("activities", clock, rows)


def activity_times(activities: pa.Table, clock: Clock) -> dict[str, Intervals]:
    """When the satellite is observing, downloading and slewing. It is idle at all other times."""
    kinds = np.array([_ACTIVITY_OF_LAW.get(law, "") for law in activities["law"].to_pylist()], dtype=str)
    starts, ends = times(activities, "start_utc", clock), times(activities, "end_utc", clock)
    names = dict.fromkeys(_ACTIVITY_OF_LAW.values())
    return {name: Intervals.of(starts[kinds == name], ends[kinds == name]) for name in names}


def blind_by_activity(
    clock: Clock, busy: Mapping[str, Intervals], span: Intervals, blind_times: Mapping[str, Intervals]
) -> pa.Table:
    """`blind_times` has one entry for each mounting."""
    idle, rows = span, list[dict[str, Any]]()
    for each in busy.values():
        idle -= each
    for mounting, blind in blind_times.items():
        for activity, when in {**busy, "idle": idle}.items():
            met, time_s = blind & when & span, float((when & span).durations.sum())
            met = met[met.durations > 1e-3]
            row = {"mounting": mounting, "activity": activity, "time_s": time_s, "blind_s": met.durations.sum()}
            row["share"] = met.durations.sum() / time_s if time_s else None
            outages = len(np.unique(blind.index((met.starts + met.ends) / 2)))
            rows.append(row | {"outages": outages, "longest_s": met.durations.max(initial=0)})
    return from_rows("blind_by_activity", clock, rows)


def _margin_of(payload: Sensor) -> Quantity:
    return lambda scene: payload.margin_deg(scene, scene.attitude)


def _least_deg(flown: Flight, segments: Mapping[DatedTask, Segment], margin: Quantity) -> dict[DatedTask, float]:
    if not segments:
        return {}
    orbit_deg_s, legs = 15 / flown.ephemeris.step_s, list(segments.values())
    grids = [even_grid(leg.start, leg.end, _STEP_DEG / (orbit_deg_s + leg.rate_deg_s)) for leg in legs]
    [coarse] = sample(flown, np.concatenate(grids), [margin])
    parts = np.split(coarse, np.cumsum([len(grid) for grid in grids])[:-1])
    around = [
        np.clip(grid[part.argmin()] + (grid[1] - grid[0]) * _ZOOM, grid[0], grid[-1])
        for grid, part in zip(grids, parts, strict=True)
    ]
    fine: Floats = sample(flown, np.concatenate(around), [margin])[0].reshape(len(legs), -1)
    return dict(zip(segments, fine.min(axis=1).tolist(), strict=True))
