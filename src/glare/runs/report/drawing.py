"""The look that the report's figures share, and their way into the page."""

import io
import re
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

import matplotlib
import numpy as np
import pyarrow as pa
from markupsafe import Markup
from matplotlib import dates
from matplotlib.figure import Figure

from glare.geometry.vectors import Floats
from glare.runs.listings import Listing

# From Okabe and Ito's palette, which holds up in grey and for colour-blind readers.
BLUE, SKY, ORANGE, RED, GREEN, PINK, GREY = "#0072b2", "#56b4e9", "#e69f00", "#d55e00", "#009e73", "#cc79a7", "#6b7280"
WIDTH_IN = 10
_MOST_POINTS = 1500
BODY_COLOURS = {"moon": BLUE, "sun": ORANGE, "earth": GREEN}
BODY_NAMES = {"moon": "Moon", "sun": "Sun", "earth": "Earth's limb"}


@dataclass(frozen=True)
class Picture:
    caption: str
    svg: Markup


@dataclass(frozen=True)
class Section:
    title: str
    lead: str
    pictures: list[Picture]
    tiled: bool = False
    key: Markup | None = None  # one legend for all the pictures
    code: str | None = None  # to paste into the mission file
    listings: list[Listing] = field(default_factory=list)  # shown last, with the run's own tables


def style() -> AbstractContextManager[None]:
    settings: Any = {
        "font.size": 10,
        "font.family": "sans-serif",
        "font.sans-serif": ["DejaVu Sans", "Verdana", "Arial"],
        "svg.fonttype": "none",
        "text.parse_math": False,  # names are text, whatever dollars they hold
        "timezone": "UTC",
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.edgecolor": GREY,
        "axes.axisbelow": True,
        "grid.color": "#e5e7eb",
        "legend.frameon": False,
        "lines.linewidth": 1.1,
    }
    return matplotlib.rc_context(settings)


def inline(figure: Figure) -> Markup:
    """The figure as an SVG element that scales with the page. Matplotlib escapes its text."""
    buffer = io.StringIO()
    figure.savefig(buffer, format="svg", metadata=dict.fromkeys(("Creator", "Date", "Format", "Type")))
    svg = buffer.getvalue()[buffer.getvalue().index("<svg") :]
    svg = re.sub(r'<svg [^>]*?(viewBox="[^"]*")[^>]*>', r'<svg \1 role="img">', svg, count=1)
    svg = re.sub(r'<g id="[^"]*"', "<g", svg)
    svg = re.sub(r'<path [^>]*?\bd="[^"]*"', lambda path: re.sub(r"(\.\d)\d+|\s*\n\s*", r"\1", path[0]), svg)
    return Markup(re.sub(r">\s+<", "><", svg))


def days(table: pa.Table, column: str) -> Floats:
    """A date column, on Matplotlib's axis of days."""
    return np.asarray(table[column].to_numpy().astype("datetime64[us]").astype(float) / 86_400e6)


def day_of(date: datetime) -> float:
    return date.timestamp() / 86_400


def date_axis(axes: Any, start: float, stop: float) -> None:
    calendar: Any = dates
    axes.set_xlim(start, stop)
    axes.xaxis.set_major_locator(locator := calendar.AutoDateLocator(minticks=4, maxticks=10))
    formats = ["%Y", "%b", "%d %b", "%H:%M", "%H:%M", "%S"]
    firsts = ["%Y", "%b\n%Y", "%d %b", "%H:%M\n%d %b", "%H:%M", "%H:%M"]  # of a year, a month, a day...
    axes.xaxis.set_major_formatter(calendar.ConciseDateFormatter(locator, None, formats, firsts, show_offset=False))
    axes.grid(axis="x")


def lanes(rows: dict[str, tuple[Floats, Floats, str]], start: float, stop: float) -> Figure:
    """One lane of bars for each label, from starts, ends and a colour. A bar too short to see is drawn as a line."""
    figure = Figure(figsize=(WIDTH_IN, 0.8 + 0.4 * len(rows)), layout="constrained")
    axes = figure.subplots()
    for lane, (starts, ends, colour) in enumerate(rows.values()):
        bars = list(zip(starts.tolist(), (ends - starts).tolist(), strict=True))
        axes.broken_barh(bars, (lane - 0.3, 0.6), facecolor=colour, edgecolor=colour, linewidth=0.6)
    axes.set_yticks(range(len(rows)), [shortened(label) for label in rows])
    axes.set_ylim(len(rows) - 0.5, -0.5)
    axes.tick_params(axis="y", length=0)
    date_axis(axes, start, stop)
    return figure


def shortened(label: str) -> str:
    return label if len(label) <= 30 else label[:18] + "…" + label[-11:]


def lowest(times: Any, values: Any) -> tuple[Any, Any]:
    """A curve thinned to what a page can show, keeping the worst of each group of points."""
    groups = np.arange(0, len(times), len(times) // _MOST_POINTS + 1)
    return (times[groups], np.fmin.reduceat(values, groups)) if len(times) else (times, values)
