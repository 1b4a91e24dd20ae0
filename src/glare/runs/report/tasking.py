"""The tasks, the slews and each sensor's margin, on one time axis."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from glare.events.survey import Quantity, sample
from glare.geometry.intervals import Intervals
from glare.geometry.vectors import Floats
from glare.runs.flights import stored_flight
from glare.runs.report import drawing
from glare.runs.report.drawing import BLUE, GREEN, GREY, ORANGE, PINK, RED, SKY, Picture, Section, days, inline
from glare.runs.store import Run
from glare.runs.tables import times
from glare.scene import Flight
from glare.sensors.model import Sensor
from glare.sensors.policy import sensors_of

_LANES = {"observing": BLUE, "downloading": GREEN, "slew": ORANGE, "hold": SKY}
_SHOWN_DEG = 30
_INSTANTS = 12_000
_CLOSE_UP_ORBITS = 2
_MOST_LABELS = 14


def tasking_sections(run: Run) -> list[Section]:
    if "tasks" not in run.table_names or not run.table("activities").num_rows or not (stored := stored_flight(run)):
        return []
    flight, legs, tasks = stored.flight, run.table("activities"), run.table("tasks")
    clock = flight.sky.clock
    start, stop = times(legs, "start_utc", clock)[0], min(times(legs, "end_utc", clock)[-1], stored.span.ends[-1])
    pictures = [
        Picture(
            "All the tasks, with the lowest margin of each stretch of time.", inline(_chart(run, flight, start, stop))
        )
    ]
    flown = np.flatnonzero([status == "planned" for status in tasks["status"].to_pylist()])
    if len(flown) and stop - start > 2 * (width_s := _CLOSE_UP_ORBITS * flight.ephemeris.period_s):
        margins_deg = np.nan_to_num(tasks["least_margin_deg"].to_numpy()[flown], nan=180)
        row = int(flown[margins_deg.argmin()])
        first = float(np.clip(times(tasks, "start_utc", clock)[row] - width_s / 2, start, stop - width_s))
        caption = f'Around "{tasks["name"][row]}", which has the least margin.'
        pictures.append(Picture(caption, inline(_chart(run, flight, first, first + width_s))))
    lead = (
        "A sensor's margin is its angle to its nearest limit, and is below zero while a limit is broken. A payload is "
        f"drawn only while it is on a task. The scale stops at {_SHOWN_DEG}°. In a hold, the satellite waits in the "
        "attitude of the task before or after it."
    )
    return [Section("Tasks, slews and margins", lead, pictures)]


def _chart(run: Run, flight: Flight, start: float, stop: float) -> Figure:
    sensors, clock = sensors_of(run.manifest.mission.parsed), flight.sky.clock
    drawn = [sensor for sensor in sensors if sensor.keep_outs]
    instants = np.linspace(start, stop, _INSTANTS)
    if flight.knots is not None:
        instants = np.union1d(instants, flight.knots[(flight.knots > start) & (flight.knots < stop)])
    dates = clock.to_utc(instants).astype("datetime64[us]").astype(float) / 86_400e6
    margins = dict(zip(drawn, sample(flight, instants, map(_margin_of, drawn)), strict=True))
    tasks = run.table("tasks")
    starts, ends = times(tasks, "start_utc", clock), times(tasks, "end_utc", clock)
    curves: list[tuple[str, Floats, str]] = []
    for sensor, margin in margins.items():
        if sensor.role == "payload":
            own = np.array(
                [(row["status"], row["sensor"]) == ("planned", sensor.name) for row in tasks.to_pylist()], bool
            )
            margin = np.where(Intervals.of(starts[own], ends[own]).contains(instants), margin, np.nan)
        curves.append((sensor.name, margin, {"tracker": GREY, "payload": BLUE, "protect": PINK}[sensor.role]))
    heads = sensors.only(sensors.with_role("tracker"))
    if len(heads.members) > 1 and all(head in margins for head in heads):
        together = heads.combined([margins[head] for head in heads])
        curves.insert(0, (f"{heads.trackers_needed} of {len(heads.members)} trackers", together, "black"))

    figure = Figure(figsize=(drawing.WIDTH_IN, 2.2 + 0.85 * len(curves)), layout="constrained")
    top, *rows = figure.subplots(1 + len(curves), sharex=True, height_ratios=[2] + [1] * len(curves), squeeze=False)[
        :, 0
    ]
    _draw_lanes(top, run, dates[0], dates[-1])
    for axes, (label, margin, colour) in zip(rows, curves, strict=True):
        axes.plot(*drawing.lowest(dates, np.clip(margin, -_SHOWN_DEG / 3, _SHOWN_DEG)), color=colour, linewidth=0.8)
        axes.axhspan(-_SHOWN_DEG, 0, color=RED, alpha=0.12, linewidth=0)
        axes.set(ylim=(-_SHOWN_DEG / 3 - 1, _SHOWN_DEG + 2), yticks=[0, _SHOWN_DEG / 2, _SHOWN_DEG])
        axes.yaxis.set_major_formatter("{x:.0f}°")
        axes.set_ylabel(drawing.shortened(label), rotation=0, ha="right", va="center")
    for axes in (top, *rows):
        drawing.date_axis(axes, dates[0], dates[-1])
    return figure


def _draw_lanes(axes: Any, run: Run, first: float, last: float) -> None:
    legs, tasks = run.table("activities"), run.table("tasks")
    lanes = {law: (legs, "law", colour) for law, colour in _LANES.items()} | {"dropped": (tasks, "status", RED)}
    for lane, (value, (table, column, colour)) in enumerate(lanes.items()):
        starts, ends = days(table, "start_utc"), days(table, "end_utc")
        own = np.array([each == value for each in table[column].to_pylist()], bool) & (ends > first) & (starts < last)
        bars = list(zip(starts[own].tolist(), (ends - starts)[own].tolist(), strict=True))
        axes.broken_barh(bars, (lane - 0.2, 0.5), facecolor=colour, edgecolor=colour, linewidth=0.4)
        names, free = table["name" if table is tasks else "task"].filter(own).to_pylist(), first
        for name, (start, _) in zip(names, bars, strict=True) if len(bars) <= _MOST_LABELS else ():
            if name and free <= start < last - (width := (last - first) * len(label := drawing.shortened(name)) / 130):
                axes.text(start, lane - 0.25, label, fontsize=7, va="bottom")
                free = start + width
    axes.set_yticks(range(len(lanes)), list(lanes))
    axes.set_ylim(len(lanes) - 0.5, -0.9)
    axes.tick_params(axis="y", length=0)


def _margin_of(sensor: Sensor) -> Quantity:
    return lambda scene: sensor.margin_deg(scene, scene.attitude)
