"""The figures of a calibration: the sky of each head, the errors of the edges, and a map of unexplained outages."""

from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Circle

from glare.geometry.outline import Outline
from glare.mission import Tracker
from glare.runs.report.drawing import (
    BLUE,
    BODY_NAMES,
    GREEN,
    GREY,
    ORANGE,
    PINK,
    RED,
    SKY,
    WIDTH_IN,
    Picture,
    Section,
    date_axis,
    day_of,
    days,
    inline,
    shortened,
)
from glare.runs.store import Run
from glare.sensors.policy import sensor_of
from glare.uses.calibrate.score import UNEXPLAINED
from glare.uses.calibrate.shape import head_axes, on_chart_deg

_HEAD_COLOURS = (BLUE, ORANGE, GREEN, PINK, SKY, RED)
_MOST_HEADS = 8
_MOST_DOTS = 3000  # on the map; more are counted in cells
_CELL_DEG = 5
_LINES: dict[str, dict[str, Any]] = {
    "Given cone": {"color": GREY, "linestyle": "--"},
    "Calibrated cone": {"color": "black", "linestyle": "-"},
    "Its sigma": {"color": "black", "linestyle": ":", "linewidth": 0.7},
}


def sections(run: Run) -> list[Section]:
    scored, outages = run.table("outage_summary")["tracker"].to_pylist(), run.table("outages")
    trackers = [each for each in run.manifest.mission.parsed.trackers if each.name in scored][:_MOST_HEADS]
    lead = (
        "The boresight is at the centre, and the distance from it is the angle. A body is drawn only while it counts, "
        "and not while another one blinds the head. A tail of orange on the way out of a cone is the time to reacquire."
    )
    found = [
        Section(
            "Each head's sky", lead, [_sky(run, each) for each in trackers], code=run.read("trackers.toml").decode()
        )
    ]
    if outages["entry_error_s"].null_count < len(outages) or outages["fitted_entry_error_s"].null_count < len(outages):
        found.append(Section("Edges", "", [_edge_errors(run, outages, trackers)]))
    if len(unexplained := outages.filter(pc.field("result") == "dropout")):
        found.append(Section(f"{UNEXPLAINED.capitalize()} outages", "", [_map(run, unexplained, trackers)]))
    return found


def _sky(run: Run, tracker: Tracker) -> Picture:
    figure, own = Figure(figsize=(WIDTH_IN, 5.2), layout="constrained"), pc.field("tracker") == tracker.name
    values = {row["key"]: row for row in run.table("calibration").filter(own).to_pylist()}
    field = sensor_of(tracker).field
    for axes, body in zip(figure.subplots(1, 2), ("sun", "moon"), strict=True):
        path = run.table("body_paths").filter(own & (pc.field("body") == body))
        x, y, valid = (path[name].to_numpy() for name in ("x_deg", "y_deg", "valid"))
        axes.scatter(x, y, 5, np.where(valid, SKY, RED), linewidths=0, rasterized=True)
        angle, sigma = values.get(f"{body}_exclusion_deg"), values.get(f"{body}_exclusion_sigma_deg")
        radii_deg, title = _cones(axes, angle, sigma["value"] if sigma else 0)
        if field and tracker.field and body in tracker.field.bodies:
            axes.plot(*on_chart_deg(field.points() @ head_axes(tracker)).T, color="black", linewidth=2)
        reach_deg = max(1.08 * max(radii_deg), np.hypot(x, y).max(initial=30))
        axes.plot(0, 0, "+", color="black")
        axes.set(xlim=(-reach_deg, reach_deg), ylim=(-reach_deg, reach_deg), aspect="equal")
        axes.set(xlabel="Towards the head's X (°)", ylabel="Towards the head's Y (°)")
        axes.set_title(f"{BODY_NAMES[body]}: {title}", loc="left", fontsize=10, fontweight="bold")
        if not len(path):
            axes.text(0.5, 0.56, "It never came near.", transform=axes.transAxes, ha="center", color=GREY)
    keys = {
        label: Line2D([], [], color=colour, marker="o", linestyle="")
        for label, colour in (("Valid", SKY), ("Not valid", RED))
    }
    keys |= {label: Line2D([], [], **style) for label, style in _LINES.items()}
    keys |= {"Field": Line2D([], [], color="black", linewidth=2)} if field else {}
    figure.legend(keys.values(), keys, loc="outside lower center", ncols=len(keys))
    figure.suptitle(shortened(tracker.name), x=0.01, ha="left", fontweight="bold")
    return Picture(f"The paths of the Sun and the Moon in the axes of {tracker.name}.", inline(figure))


def _cones(axes: Any, angle: dict[str, Any] | None, sigma_deg: float) -> tuple[list[float], str]:
    """Draws them. Returns their radii, and what a title says of them."""
    if angle is None:
        return [0], "no cone is given or found"
    given_deg, value_deg, is_new = angle["given"], angle["value"], angle["evidence"] != "none"
    drawn = [("Given cone", given_deg)] * (given_deg is not None) + [("Calibrated cone", value_deg)] * is_new
    drawn += [("Its sigma", max(value_deg + side * sigma_deg, 0)) for side in (-1, 1) if is_new and sigma_deg]
    for label, radius_deg in drawn:
        axes.add_patch(Circle((0, 0), radius_deg, fill=False, **_LINES[label]))
    given = "none given" if given_deg is None else f"given {given_deg:g}°"
    found = f"{angle['evidence']} at {value_deg:.1f}°" if is_new else "no evidence"
    return [radius_deg for _, radius_deg in drawn], f"{given}, {found}"


def _edge_errors(run: Run, outages: pa.Table, trackers: list[Tracker]) -> Picture:
    figure, span = Figure(figsize=(WIDTH_IN, 3.6), layout="constrained"), run.manifest.span
    panels = figure.subplots(1, 2, sharey=True)
    for axes, prefix, title in zip(
        panels, ("", "fitted_"), ("With the mission file", "With the fitted limits"), strict=True
    ):
        for index, tracker in enumerate(trackers):
            own, colour = outages.filter(pc.field("tracker") == tracker.name), _colour(index)
            for edge, column, marker in (("entry", "start_utc", "v"), ("exit", "end_utc", "^")):
                errors_s = own[f"{prefix}{edge}_error_s"].to_numpy()
                seen = np.isfinite(errors_s)
                axes.scatter(
                    days(own, column)[seen], errors_s[seen], 14, colour, marker=marker, linewidths=0, rasterized=True
                )
        axes.axhline(0, color=GREY, linewidth=0.6)
        axes.set_title(title, loc="left", fontsize=10, fontweight="bold")
        date_axis(axes, day_of(span.start_utc), day_of(span.end_utc))
    panels[0].set_ylabel("Predicted minus flown (s)")
    keys = _head_keys(trackers) + [
        (label, Line2D([], [], color=GREY, marker=marker, linestyle=""))
        for label, marker in (("Entry", "v"), ("Exit", "^"))
    ]
    _legend(figure, keys)
    return Picture(
        "The error of each edge. A drift with the date points to the orbit, or to the clock.", inline(figure)
    )


def _map(run: Run, outages: pa.Table, trackers: list[Tracker]) -> Picture:
    figure = Figure(figsize=(WIDTH_IN, 5.2), layout="constrained")
    axes, caption = figure.subplots(), "Where the satellite was at the start of each outage that no body explains."
    if len(outages) > _MOST_DOTS:
        cells = [np.arange(-limit, limit + 1, _CELL_DEG) for limit in (180, 90)]
        counts, *_ = np.histogram2d(outages["longitude_deg"].to_numpy(), outages["latitude_deg"].to_numpy(), cells)
        image = axes.imshow(counts.T, cmap="Oranges", origin="lower", extent=(-180, 180, -90, 90), interpolation="none")
        figure.colorbar(image, label=f"Outages in a cell of {_CELL_DEG}°", shrink=0.7)
        caption += " The satellite spends longest in the cells at the top and the bottom of its track."
    else:
        for index, tracker in enumerate(trackers):
            own = outages.filter(pc.field("tracker") == tracker.name)
            sizes = np.clip(3 * np.sqrt((days(own, "end_utc") - days(own, "start_utc")) * 86_400), 6, 90)
            axes.scatter(
                own["longitude_deg"].to_numpy(),
                own["latitude_deg"].to_numpy(),
                sizes,
                _colour(index),
                alpha=0.7,
                linewidths=0,
                rasterized=True,
            )
        _legend(figure, _head_keys(trackers))
        caption += " A larger dot is a longer outage."
    for region in run.manifest.mission.parsed.regions:
        x, y, z = Outline(region.corners).points().T
        east, north = np.degrees(np.unwrap(np.arctan2(y, x))), np.degrees(np.arcsin(z))
        for turn_deg in (-360, 0, 360):
            axes.plot(east + turn_deg, north, color="black", linewidth=0.9)
        axes.text((east.mean() + 180) % 360 - 180, north.max() + 2, shortened(region.name), ha="center", clip_on=True)
    axes.set(xlim=(-180, 180), ylim=(-90, 90), xticks=range(-180, 181, 30), yticks=range(-90, 91, 30), aspect="equal")
    axes.set(xlabel="East longitude (°)", ylabel="Latitude (°)")
    axes.grid()
    caption += " Radiation would show as a cluster in the South Atlantic Anomaly, about 45° W and 25° S."
    return Picture(caption, inline(figure))


def _colour(index: int) -> str:
    return _HEAD_COLOURS[index % len(_HEAD_COLOURS)]


def _head_keys(trackers: list[Tracker]) -> list[tuple[str, Line2D]]:
    return [
        (shortened(each.name), Line2D([], [], color=_colour(index), marker="o", linestyle=""))
        for index, each in enumerate(trackers)
    ]


def _legend(figure: Figure, keys: list[tuple[str, Line2D]]) -> None:
    figure.legend([line for _, line in keys], [label for label, _ in keys], loc="outside lower center", ncols=6)
