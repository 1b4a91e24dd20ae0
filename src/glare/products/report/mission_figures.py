"""The figures of a whole mission: its timeline, and its angles over time."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from matplotlib.figure import Figure

from glare.geometry.vectors import Floats
from glare.products.report.drawing import (
    BLUE,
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
    lanes,
)
from glare.products.store import Run

_DETAIL_DAYS = 1
_MOST_LANES = 24


def sections(run: Run) -> Iterator[Section]:
    start, stop = (day_of(run.manifest["span"][key]) for key in ("start_utc", "end_utc"))
    epoch, parameters = day_of(run.manifest["orbit"]["epoch_utc"]), run.manifest["mission"]["parameters"]
    moon = parameters["moon"] if "return_extension_deg" in parameters.get("moon", {}) else None
    pictures = [_timeline(run, start, stop, epoch, has_passages=moon is not None)]
    if not moon or parameters["attitude"]["law"] != "inf":
        pictures.append(
            _first_day(run, epoch, min(stop, epoch + parameters.get("timeline", {}).get("days", _DETAIL_DAYS)))
        )
    yield Section("Timeline", "", pictures)
    yield Section("Angles", "", [_angles(run, moon, parameters["attitude"]["law"], start, stop)])


def _bars(table: pa.Table, start: str, end: str, colour: str, **equal: str) -> tuple[Floats, Floats, str]:
    for column, value in equal.items():
        table = table.filter(pc.field(column) == value)
    return days(table, start), days(table, end), colour


def _timeline(run: Run, start: float, stop: float, epoch: float, *, has_passages: bool) -> Picture:
    slots, rows = run.table("unavailability"), {}
    if has_passages:
        rows["Moon passages"] = _bars(run.table("moon_passages"), "entry_utc", "exit_utc", BLUE)
        rows["Near misses"] = _bars(run.table("near_misses"), "start_utc", "end_utc", PINK)
        rows["Pauses, at worst"] = _bars(slots, "start_utc", "end_utc", RED, cause="moon")
    rows["Eclipse seasons"] = _bars(slots, "start_utc", "end_utc", GREY, cause="eclipse")
    figure = lanes(rows, start, stop)
    if epoch > start + 0.01:
        figure.axes[0].axvline(epoch, color="black", linestyle="--")
    marked = " The dashed line is the epoch of this run's orbit." * (epoch > start + 0.01)
    return Picture(f"The whole mission.{marked}", inline(figure))


def _first_day(run: Run, start: float, stop: float) -> Picture:
    def early(name: str, column: str) -> pa.Table:
        table = run.table(name)
        return table.filter(days(table, column) < stop)

    legs, passes, stays = (
        early("activities", "start_utc"),
        early("station_passes", "rise_utc"),
        early("exclusion_windows", "entry_utc"),
    )
    rows: dict[str, tuple[Floats, Floats, str]] = {}
    if legs.num_rows:
        colours = {"standby": SKY, "slew": ORANGE, "mission": GREEN, "downloading": BLUE}
        rows |= {
            law.capitalize(): _bars(legs, "start_utc", "end_utc", colour, law=law) for law, colour in colours.items()
        }
    for name in dict.fromkeys(passes["station"].to_pylist()):
        rows[f"Over {name}"] = _bars(passes, "rise_utc", "set_utc", BLUE, station=name)
    for tracker, body in sorted(set(zip(stays["tracker"].to_pylist(), stays["body"].to_pylist(), strict=True))):
        colour = {"moon": PINK, "sun": ORANGE, "earth": GREEN}[body]
        rows[f"{body.capitalize()} in {tracker}"] = _bars(
            stays, "entry_utc", "exit_utc", colour, tracker=tracker, body=body
        )
    rows = dict(list(rows.items())[:_MOST_LANES])
    if run.manifest["mission"]["parameters"]["trackers"]:
        rows["Every tracker blind"] = _bars(early("blind_time", "start_utc"), "start_utc", "end_utc", RED)

    events = early("orbit_events", "utc")
    entries, exits = (
        days(events.filter(pc.field("event") == f"penumbra_{edge}"), "utc").tolist() for edge in ("entry", "exit")
    )
    entries = [start] * bool(exits and (not entries or exits[0] < entries[0])) + entries
    rows["Eclipses"] = np.array(entries), np.array([*exits, stop][: len(entries)]), GREY
    return Picture("The start of the run, in detail.", inline(lanes(rows, start, stop)))


def _angles(run: Run, moon: dict[str, Any] | None, law: str, start: float, stop: float) -> Picture:
    inf, pointing = run.table("inf"), run.table("pointing")
    curves = []
    if moon:
        curves.append((inf, "separation_deg", "Moon to the\ncone's axis (°)", BLUE))
    if inf.num_rows:
        curves.append((inf, "beta_deg", "Sun's beta\nangle (°)", ORANGE))
    if law == "inertial" or not curves:
        curves.append((pointing, "axis_to_normal_deg", "Axis to the\norbit normal (°)", GREEN))
        curves.append((pointing, "axis_to_sun_deg", "Axis to the\nSun (°)", RED))
    figure = Figure(figsize=(WIDTH_IN, 0.5 + 2 * len(curves)), layout="constrained")
    panels = figure.subplots(len(curves), sharex=True, squeeze=False)[:, 0]
    seasons = _bars(run.table("unavailability"), "start_utc", "end_utc", GREY, cause="eclipse")
    for axes, (table, column, label, colour) in zip(panels, curves, strict=True):
        axes.plot(days(table, "utc"), table[column].to_numpy(), color=colour)
        axes.set_ylabel(label)
        axes.grid(axis="y")
        date_axis(axes, start, stop)
        if column == "beta_deg":
            for first, last in zip(*seasons[:2], strict=True):
                axes.axvspan(first, last, color=GREY, alpha=0.15, linewidth=0)
        if moon and column == "separation_deg":
            cone, extended = moon["cone_deg"], moon["cone_deg"] + moon["return_extension_deg"]
            axes.axhspan(0, cone, color=RED, alpha=0.18, linewidth=0, label=f"Virtual mission cone, {cone:g}°")
            axes.axhline(extended, color=RED, linestyle="--", label=f"Extended cone, {extended:g}°")
            axes.set_ylim(0, min(180, 2.4 * extended))
            axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=2, borderaxespad=0)
    caption = "Each dip is one approach of the Moon; the scale stops short of its far side. " * bool(moon)
    return Picture(caption + "Eclipse seasons are shaded behind the beta angle." * bool(inf.num_rows), inline(figure))
