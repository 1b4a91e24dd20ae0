"""The figures of a run on a target list: targets against dates, the maps, and rolls against dates."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from matplotlib import colormaps
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from glare.events.regions import Zone
from glare.geometry.vectors import Floats, wrap_180
from glare.mission.shapes import Region
from glare.runs.report.drawing import (
    BLUE,
    GREY,
    RED,
    SKY,
    WIDTH_IN,
    Picture,
    Section,
    date_axis,
    day_of,
    days,
    inline,
    lanes,
    shortened,
)
from glare.runs.store import Run
from glare.sensors.aiming import sky_axes

_NAMED = 40  # the most targets whose names fit an axis or a map
_FIRST_FEW, _FIRST_DAYS = 4, 2
_MOST_ROWS = 600  # of the chart of days; a longer list is averaged in groups
_NEVER = "#d1d5db"
_COLOURS = colormaps["viridis"].with_extremes(bad=_NEVER)


def sections(run: Run) -> Iterator[Section]:
    summary = run.table("target_summary")
    start, stop = day_of(run.manifest.span.start_utc), day_of(run.manifest.span.end_utc)
    is_sky = summary["ra_deg"].is_valid()
    sky, ground = summary.filter(is_sky), summary.filter(pc.invert(is_sky))
    kinds = {"Sky targets": sky, "Ground targets": ground}
    pictures = [
        Picture(f"{title}, in the order of the list.", inline(_by_day(run.table("target_days"), own, start, stop)))
        for title, own in kinds.items()
        if own.num_rows
    ]
    if summary.num_rows <= _NAMED:
        shown = min(stop, start + _FIRST_DAYS)
        caption = "The windows." if shown == stop else f"The windows of the first {_FIRST_DAYS} days."
        pictures.append(Picture(caption, inline(_windows(run, summary, start, shown))))
    yield Section("Targets against dates", "The observable time on each UTC day. Grey is none.", pictures)

    maps = (
        [Picture("The sky, with east to the left. The dashed line is the ecliptic.", inline(_sky_map(sky)))]
        if sky
        else []
    )
    if ground:
        regions = [each for each in run.manifest.mission.parsed.regions if each.no_observing]
        caption = "The ground. No payload observes over a grey region." if regions else "The ground."
        maps.append(Picture(caption, inline(_ground_map(regions, ground))))
    yield Section("Maps", "The observable time over the whole span. A cross is a target that has none.", maps)

    if "target_rolls" in run.table_names and (rolls := run.table("target_rolls")).num_rows:
        names, ranges = pc.unique(rolls["target"]).to_pylist()[:_FIRST_FEW], run.table("target_roll_ranges")
        last = max(days(rolls, "end_utc").max(), start + 1e-3)
        lead = "For the first few targets. A roll is clear while enough trackers are, and every protected sensor is."
        figure = _rolls({name: (_of(rolls, name), _of(ranges, name)) for name in names}, start, last)
        yield Section(
            "Rolls against dates", lead, [Picture("One bar and one mark for each firm window.", inline(figure))]
        )


def _of(table: pa.Table, name: str) -> pa.Table:
    return table.filter(pc.equal(table["target"], name))


def _in_unit(seconds: Floats) -> tuple[Floats, str]:
    """In hours or minutes, with NaN for none."""
    scale, unit = (3600, "h") if seconds.max() > 7200 else (60, "min")
    return np.where(seconds > 0, seconds / scale, np.nan), unit


def _by_day(table: pa.Table, summary: pa.Table, start: float, stop: float) -> Figure:
    table, count = table.filter(pc.is_in(table["target"], summary["target"].combine_chunks())), summary.num_rows
    seconds = table["observable_s"].to_numpy().reshape(count, -1)
    groups = np.arange(0, count, -(-count // _MOST_ROWS))
    values, unit = _in_unit(np.add.reduceat(seconds, groups) / np.diff(np.r_[groups, count])[:, None])
    figure = Figure(figsize=(WIDTH_IN, min(1.4 + 0.2 * count, 9.4 if count <= _NAMED else 6)), layout="constrained")
    axes, first = figure.subplots(), float(np.datetime64(table["date"][0].as_py()).astype(int))
    extent = (first, first + values.shape[1], count + 0.5, 0.5)
    top = np.nan_to_num(values).max() or 1
    image = axes.imshow(values, _COLOURS, vmin=0, vmax=top, aspect="auto", extent=extent, interpolation="none")
    figure.colorbar(image, label=f"{unit} a day", aspect=8 if count < 10 else 25)
    if count <= _NAMED:
        axes.set_yticks(range(1, count + 1), [shortened(name) for name in summary["target"].to_pylist()])
    else:
        axes.set_ylabel("Place in the list" + (f", in means of {groups[1]}" if groups[1] > 1 else ""))
    date_axis(axes, start, stop)
    axes.grid(False)
    return figure


def _windows(run: Run, summary: pa.Table, start: float, stop: float) -> Figure:
    windows = run.table("target_windows")
    windows = windows.filter(days(windows, "start_utc") < stop)
    own = {name: _of(windows, name) for name in summary["target"].to_pylist()}
    figure = lanes(
        {name: (days(each, "start_utc"), days(each, "end_utc"), BLUE) for name, each in own.items()}, start, stop
    )
    figure.set_figheight(0.8 + 0.22 * len(own))
    return figure


def _marks(figure: Figure, axes: Any, x: Floats, y: Floats, summary: pa.Table) -> None:
    values, unit = _in_unit(summary["observable_s"].to_numpy())
    never, is_long = np.isnan(values), len(values) > 1000
    style = {"s": np.clip(20_000 / len(values), 3, 60), "rasterized": is_long, "zorder": 3, "clip_on": False}
    axes.scatter(x[never], y[never], color=RED, marker="x", linewidths=1, **style)
    top = np.nan_to_num(values).max() or 1
    dots = axes.scatter(x[~never], y[~never], c=values[~never], cmap=_COLOURS, vmin=0, vmax=top, linewidths=0, **style)
    figure.colorbar(dots, label=f"Observable time ({unit})", shrink=0.8)
    for name, *place in zip(summary["target"].to_pylist(), x, y, strict=True) if len(values) <= _NAMED else ():
        axes.annotate(shortened(name), place, xytext=(5, 5), textcoords="offset points", fontsize=8)
    axes.grid(True)


def _sky_map(summary: pa.Table) -> Figure:
    figure = Figure(figsize=(WIDTH_IN, 4.8), layout="constrained")
    axes = figure.add_subplot(projection="mollweide")
    around = np.linspace(0, 2 * np.pi, 181)
    axes.plot(np.pi - around, np.arctan(np.tan(np.radians(23.44)) * np.sin(around)), "--", color=GREY, linewidth=0.8)
    ra, dec = (np.radians(summary[column].to_numpy()) for column in ("ra_deg", "dec_deg"))
    _marks(figure, axes, np.pi - ra, dec, summary)
    hours = np.arange(2, 24, 2)
    axes.set_xticks(np.pi - np.radians(15 * hours), [f"{hour} h" for hour in hours], color=GREY, fontsize=8)
    return figure


def _ground_map(regions: list[Region], summary: pa.Table) -> Figure:
    figure = Figure(figsize=(WIDTH_IN, 4.8), layout="constrained")
    axes = figure.subplots()
    for region in regions:
        east, north = np.meshgrid(np.arange(-180, 181), np.arange(-90, 91))
        distances = Zone.of(region).outline.distance_deg(sky_axes(east.ravel(), north.ravel())[..., 0])
        axes.contourf(east, north, distances.reshape(east.shape), [-360, 0], colors=_NEVER)
    _marks(figure, axes, wrap_180(summary["longitude_deg"].to_numpy()), summary["latitude_deg"].to_numpy(), summary)
    axes.set(xlim=(-180, 180), ylim=(-90, 90), xticks=range(-180, 181, 60), yticks=range(-90, 91, 30), aspect="equal")
    axes.set(xlabel="Longitude (°)", ylabel="Latitude (°)")
    return figure


def _rolls(tables: dict[str, tuple[pa.Table, pa.Table]], start: float, stop: float) -> Figure:
    figure = Figure(figsize=(WIDTH_IN, 0.8 + 1.9 * len(tables)), layout="constrained")
    panels = figure.subplots(len(tables), sharex=True, squeeze=False)[:, 0]
    marks: dict[bool, dict[str, Any]] = {
        True: {"marker": "o", "markersize": 2.5, "color": BLUE, "linestyle": ""},
        False: {"marker": "x", "markersize": 3.5, "color": RED, "linestyle": ""},
    }
    for axes, (name, (rolls, ranges)) in zip(panels, tables.items(), strict=True):
        starts, ends = days(rolls, "start_utc"), days(rolls, "end_utc")
        own = np.searchsorted(starts, days(ranges, "start_utc"))
        firsts, lasts = ranges["from_deg"].to_numpy(), ranges["to_deg"].to_numpy()
        for window, first, width in zip(
            own, firsts, np.where(lasts < firsts, lasts + 360, lasts) - firsts, strict=True
        ):
            for low in (first, first - 360)[: 1 + (first + width > 360)]:
                axes.broken_barh(
                    [(starts[window], ends[window] - starts[window])], (low, width), color=SKY, linewidth=0.8
                )
        is_whole, best = np.isin(np.arange(len(starts)), own), rolls["best_roll_deg"].to_numpy()
        clear = rolls.filter(is_clear := ~np.isnan(best))
        stretches, is_whole = (
            np.array([days(clear, "clear_start_utc"), days(clear, "clear_end_utc")]),
            is_whole[is_clear],
        )
        axes.hlines(best[is_clear][~is_whole], *stretches[:, ~is_whole], color=RED, linewidth=0.8)
        for whole, mark in marks.items():
            axes.plot(stretches.mean(axis=0)[is_whole == whole], best[is_clear][is_whole == whole], **mark)
        for blocked in zip(starts[~is_clear], ends[~is_clear], strict=True):
            axes.axvspan(*blocked, color=_NEVER, linewidth=0.5)
        axes.set(ylim=(-8, 368), yticks=range(0, 361, 90), ylabel="Roll (°)")
        axes.set_title(shortened(name), loc="left", fontsize=10)
        date_axis(axes, start, stop)
    keys = {
        "Clear throughout the window": Patch(color=SKY),
        "Best roll": Line2D([], [], **marks[True]),
        "Best roll, clear for only a part": Line2D([], [], **marks[False]),
        "No roll is clear": Patch(color=_NEVER),
    }
    figure.legend(keys.values(), keys, loc="outside lower center", ncols=4)
    return figure
