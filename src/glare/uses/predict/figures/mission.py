"""The figures of a whole mission: its timeline, and its angles over time."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from matplotlib.figure import Figure

from glare.geometry.vectors import Floats
from glare.mission import Attitude
from glare.mission.model import Moon
from glare.runs.flights import stored_flight
from glare.runs.report import body_sky
from glare.runs.report.drawing import (
    BLUE,
    BODY_COLOURS,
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
from glare.runs.store import Run
from glare.runs.wording import blind_label, body_axis
from glare.sensors.policy import sensors_of
from glare.uses.predict.figures import blinding

_DETAIL_DAYS = 1
_MOST_LANES = 24


def sections(run: Run) -> Iterator[Section]:
    start, stop = day_of(run.manifest.span.start_utc), day_of(run.manifest.span.end_utc)
    epoch, mission = day_of(run.manifest.orbit.epoch_utc), run.manifest.mission.parsed
    moon = mission.moon if mission.has_passages else None
    start = start if moon else day_of(run.manifest.events_from_utc)  # the dates of the page's heading
    first, eclipses = _first_listed(run, start, epoch), _eclipses(run, _first_listed(run, start, epoch), stop)
    if (sensors := sensors_of(mission)).members:
        pictures = list(blinding.pictures(run, first, stop, eclipses))
        if flown := stored_flight(run):
            pictures.append(body_sky.picture(flown, sensors))
        if pictures:
            yield Section("Blinding", "", pictures)
    pictures = list(_timeline(run, start, stop, epoch, has_passages=moon is not None))
    if not moon or mission.attitude.law != "inf":
        last = min(stop, first + (mission.timeline.days if mission.timeline else _DETAIL_DAYS))
        pictures += _first_day(run, first, last, eclipses)
    if pictures:
        yield Section("Timeline", "", pictures)
    yield Section("Angles", "", [_angles(run, moon, mission.attitude, start, stop)])


def _bars(table: pa.Table, start: str, end: str, colour: str, **equal: str) -> tuple[Floats, Floats, str]:
    for column, value in equal.items():
        table = table.filter(pc.field(column) == value)
    return days(table, start), days(table, end), colour


def _first_listed(run: Run, start: float, epoch: float) -> float:
    """An update lists windows and passes from its own orbit's epoch."""
    return max(start, epoch) if "drift" in run.table_names else start


def _eclipses(run: Run, start: float, stop: float) -> tuple[Floats, Floats]:
    events = run.table("orbit_events")
    entries, exits = (_bars(events, "utc", "utc", GREY, event=f"penumbra_{edge}")[0] for edge in ("entry", "exit"))
    if len(exits) and not (len(entries) and entries[0] < exits[0]):
        entries = np.r_[min(start, exits[0]), entries]
    return entries, np.r_[exits, stop][: len(entries)]


def _seasons(run: Run) -> tuple[Floats, Floats, str]:
    """None if there is an eclipse on every orbit, as one bar over the whole span says nothing."""
    starts, ends, colour = _bars(run.table("eclipse_seasons"), "start_utc", "end_utc", GREY, shadow="penumbra")
    first, last = day_of(run.manifest.span.start_utc), day_of(run.manifest.span.end_utc)
    is_endless = len(starts) == 1 and starts[0] < first + _DETAIL_DAYS and ends[0] > last - _DETAIL_DAYS
    return (starts[:0], ends[:0], colour) if is_endless else (starts, ends, colour)


def _with_bars(rows: dict[str, tuple[Floats, Floats, str]]) -> dict[str, tuple[Floats, Floats, str]]:
    return {label: bars for label, bars in rows.items() if len(bars[0])}


def _timeline(run: Run, start: float, stop: float, epoch: float, *, has_passages: bool) -> Iterator[Picture]:
    rows = {}
    if has_passages:
        rows["Moon passages"] = _bars(run.table("moon_passages"), "entry_utc", "exit_utc", BLUE)
        rows["Near misses"] = _bars(run.table("near_misses"), "start_utc", "end_utc", PINK)
        rows["Pauses, at worst"] = _bars(run.table("unavailability"), "start_utc", "end_utc", RED, cause="moon")
    rows["Eclipse seasons"] = _seasons(run)
    if "moon_shadows" in run.table_names:
        rows["The Moon's shadow"] = _bars(run.table("moon_shadows"), "entry_utc", "exit_utc", "black")
    if rows := _with_bars(rows):
        figure, caption = lanes(rows, start, stop), "The whole mission."
        if epoch > start + 0.01:
            figure.axes[0].axvline(epoch, color="black", linestyle="--")
            caption += " The dashed line is the epoch of this run's orbit."
        yield Picture(caption, inline(figure))


def _first_day(run: Run, start: float, stop: float, eclipses: tuple[Floats, Floats]) -> Iterator[Picture]:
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
        colours = {"standby": SKY, "slew": ORANGE, "mission": GREEN, "observing": GREEN, "downloading": BLUE}
        rows |= {
            law.capitalize(): _bars(legs, "start_utc", "end_utc", colour, law=law) for law, colour in colours.items()
        }
    for name in dict.fromkeys(passes["station"].to_pylist()):
        rows[f"Over {name}"] = _bars(passes, "rise_utc", "set_utc", SKY, station=name)
    if "region_passes" in run.table_names:
        visits = early("region_passes", "entry_utc")
        for name in dict.fromkeys(visits["region"].to_pylist()):
            rows[f"In {name}"] = _bars(visits, "entry_utc", "exit_utc", PINK, region=name)
    for tracker, body in sorted(set(zip(stays["tracker"].to_pylist(), stays["body"].to_pylist(), strict=True))):
        colour = BODY_COLOURS[body]
        rows[f"{body.capitalize()} in {tracker}"] = _bars(
            stays, "entry_utc", "exit_utc", colour, tracker=tracker, body=body
        )
    rows, caption = _with_bars(rows), "The start of the run, in detail."
    if len(rows) > _MOST_LANES:
        caption += f" Only the first {_MOST_LANES} of {len(rows)} lanes are drawn: the tables have the others."
    rows = dict(list(rows.items())[:_MOST_LANES])
    rows[blind_label(run)] = _bars(early("blind_time", "start_utc"), "start_utc", "end_utc", RED)
    entries, exits = eclipses
    rows["Eclipses"] = entries[entries < stop], exits[entries < stop], GREY
    if rows := _with_bars(rows):
        yield Picture(caption, inline(lanes(rows, start, stop)))


def _angles(run: Run, moon: Moon | None, attitude: Attitude, start: float, stop: float) -> Picture:
    inf, pointing = run.table("inf"), run.table("pointing")
    curves = []
    if moon:
        curves.append((inf, "separation_deg", "Moon to the\ncone's axis (°)", BLUE))
    if inf.num_rows:
        curves.append((inf, "beta_deg", "Sun's beta\nangle (°)", ORANGE))
    if attitude.law == "inertial" or not curves:
        axis = body_axis((1, 0, 0) if attitude.law == "inf" else attitude.axis)
        curves.append((pointing, "axis_to_normal_deg", f"{axis}\nto the orbit normal (°)", GREEN))
        curves.append((pointing, "axis_to_sun_deg", f"{axis}\nto the Sun (°)", RED))
    figure = Figure(figsize=(WIDTH_IN, 0.5 + 2 * len(curves)), layout="constrained")
    panels = figure.subplots(len(curves), sharex=True, squeeze=False).ravel()
    seasons = _seasons(run)
    for axes, (table, column, label, colour) in zip(panels, curves, strict=True):
        axes.plot(days(table, "utc"), table[column].to_numpy(), color=colour)
        axes.set_ylabel(label)
        axes.grid(axis="y")
        date_axis(axes, start, stop)
        if column == "beta_deg":
            for first, last in zip(*seasons[:2], strict=True):
                axes.axvspan(first, last, color=GREY, alpha=0.15, linewidth=0)
        if moon and column == "separation_deg":
            cone, extended = moon.cone_deg, moon.cone_deg + (moon.return_extension_deg or 0)
            axes.axhspan(0, cone, color=RED, alpha=0.18, linewidth=0, label=f"Virtual mission cone, {cone:g}°")
            axes.axhline(extended, color=RED, linestyle="--", label=f"Extended cone, {extended:g}°")
            axes.set_ylim(0, min(180, 2.4 * extended))
            axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=2, borderaxespad=0)
    remarks = ["Each dip is one approach of the Moon; the scale stops short of its far side."] if moon else []
    if inf.num_rows and len(seasons[0]):
        remarks.append("Eclipse seasons are shaded behind the beta angle.")
    return Picture(" ".join(remarks), inline(figure))
