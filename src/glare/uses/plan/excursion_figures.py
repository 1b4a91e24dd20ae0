"""The margins of a plan's excursions."""

import numpy as np
import pyarrow as pa
from matplotlib.figure import Figure

from glare.runs.report.drawing import (
    BLUE,
    GREEN,
    GREY,
    RED,
    WIDTH_IN,
    Picture,
    Section,
    date_axis,
    days,
    inline,
    lowest,
)
from glare.runs.store import Run

_SHOWN_MARGIN_DEG = 25


def sections(run: Run) -> list[Section]:
    series, manoeuvres = run.table("avoidance_margins"), run.table("manoeuvres")
    limits = run.manifest.mission.parsed.avoidance
    assert limits
    times, margin_deg = days(series, "utc"), limits.margin_deg
    pictures = [
        Picture(
            "The whole span, with the lowest margin of each stretch of time.",
            inline(_margins(series, times[0], times[-1], margin_deg)),
        )
    ]
    if manoeuvres.num_rows:
        largest = manoeuvres["offset_deg"].to_numpy().argmax()
        start, end = (days(manoeuvres, edge)[largest] for edge in ("start_utc", "end_utc"))
        around = max(times[0], start - (end - start) / 3), min(times[-1], end + (end - start) / 3)
        pictures.append(Picture("The largest excursion.", inline(_margins(series, *around, margin_deg))))
    least = run.manifest.mission.parsed.min_trackers
    head = {1: "best head", 2: "second-best head", 3: "third-best head"}.get(least, f"head that ranks {least}th")
    lead = (
        f"The angle from the {head} to its nearest limit, or that of a protected sensor if it is less. "
        f"Below zero, a limit is broken. The scale stops at {_SHOWN_MARGIN_DEG}°."
    )
    return [Section("Margins", lead, pictures)]


def _margins(series: pa.Table, start: float, stop: float, margin_deg: float) -> Figure:
    figure = Figure(figsize=(WIDTH_IN, 4.2), layout="constrained")
    top, bottom = figure.subplots(2, sharex=True, height_ratios=[2, 1])
    times = days(series, "utc")
    shown = slice(max(np.searchsorted(times, start) - 1, 0), np.searchsorted(times, stop) + 1)
    before, after, offsets = (series[name].to_numpy()[shown] for name in ("before_deg", "after_deg", "offset_deg"))
    top.plot(*lowest(times[shown], before), color=RED, label="Under the nominal law")
    top.plot(*lowest(times[shown], after), color=BLUE, label="With the plan")
    top.axhline(margin_deg, color=GREY, linestyle="--", label=f"Wanted, {margin_deg:g}°")
    top.set(ylabel="Margin (°)", ylim=(min(before.min(), 0) - 2, max(_SHOWN_MARGIN_DEG, after.min() + 5)))
    instants, least = lowest(times[shown], -offsets)
    bottom.plot(instants, -least, color=GREEN)
    bottom.set(ylabel="Offset (°)", ylim=(0, max(1, 1.1 * offsets.max())))
    for axes in (top, bottom):
        date_axis(axes, start, stop)
        axes.grid(axis="y")
    figure.legend(loc="outside upper center", ncols=3)
    return figure
