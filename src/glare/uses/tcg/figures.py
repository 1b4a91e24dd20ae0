"""The figures of a telecommand plan: its modes, and each tracker's margins."""

from itertools import cycle
from typing import Any

import numpy as np
import pyarrow as pa
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from glare.runs.report.drawing import (
    BLUE,
    BODY_NAMES,
    GREEN,
    GREY,
    ORANGE,
    PINK,
    RED,
    WIDTH_IN,
    Picture,
    Section,
    date_axis,
    days,
    inline,
    lanes,
    lowest,
    shortened,
)
from glare.runs.report.fit import fit_sections
from glare.runs.store import Run

_MODES = {"science": GREEN, "transition": ORANGE, "auxiliary": GREY}
_CAUSES = {
    "eclipse": "The pause for the eclipse season.",
    "idle": "The pause for idle time.",
    "scenario": "The pause that the scenario asks for.",
}
_AROUND_DAYS = 1 / 24


def sections(run: Run) -> list[Section]:
    timeline, margins = run.table("timeline"), run.table("margins")
    starts, ends, modes = days(timeline, "start_utc"), days(timeline, "end_utc"), np.array(timeline["mode"].to_pylist())
    rows = {mode.capitalize(): (starts[modes == mode], ends[modes == mode], colour) for mode, colour in _MODES.items()}
    found = [Section("Modes", "", [Picture("The whole plan.", inline(lanes(rows, starts[0], ends[-1])))])]

    pauses, pictures = run.table("pauses"), []
    edges = (
        days(pauses, f"{edge}_utc") for edge in ("science_end", "auxiliary_start", "auxiliary_end", "science_resume")
    )
    for pause, science_end, entered, left, resumed in zip(pauses.to_pylist(), *edges, strict=True):
        spans = {"Withdrawal": (science_end, entered), "Return": (left, resumed)}
        padded = {
            title: (first - _AROUND_DAYS, last + _AROUND_DAYS) for title, (first, last) in spans.items() if last > first
        }
        caption = _CAUSES.get(pause["cause"]) or f"The pause of passage {pause['passage_id']}."
        if padded:
            caption = caption if pause["cause"] or pause["passage_id"] else "The return."
            pictures.append(Picture(caption, inline(_margins(margins, rows, padded))))
    pictures.append(Picture("The whole plan.", inline(_margins(margins, rows, {"": (starts[0], ends[-1])}))))
    lead = (
        f"The angle from each boresight to each body, less its limit ({run.manifest.figures['keep_out_deg']:g}° "
        "for the Moon) and less the depointing allowance, which makes the step as a return begins. A margin must "
        "stay above zero while its line is solid. In the auxiliary mode the trackers are out of the loop, and the "
        "lines are faint."
    )
    return [*found, Section("Margins", lead, pictures), *fit_sections(run.manifest.fit)]


def _margins(margins: pa.Table, modes: dict[str, Any], spans: dict[str, tuple[float, float]]) -> Figure:
    bodies = [
        body for body in ("moon", "earth", "sun") if margins[f"{body}_margin_deg"].null_count < margins.num_rows
    ] or ["moon"]
    heights = [2.2 if body == "moon" else 1.1 for body in bodies]
    figure = Figure(figsize=(WIDTH_IN, 1 + sum(heights)), layout="constrained")
    panels = figure.subplots(len(bodies), len(spans), sharex="col", sharey="row", squeeze=False, height_ratios=heights)
    times, names = days(margins, "utc"), np.array(margins["tracker"].to_pylist(), dtype=object)
    in_loop = np.array(margins["mode"].to_pylist()) != "auxiliary"
    in_loop |= np.array(margins["role"].to_pylist(), dtype=object) == "protect"
    colours = dict(zip(dict.fromkeys(names), cycle((BLUE, PINK, "black", RED)), strict=False))
    for column, (title, (start, stop)) in zip(panels.T, spans.items(), strict=True):
        column[0].set_title(title and f"{title}, {np.datetime64(int(start + _AROUND_DAYS), 'D')}")
        for axes, body in zip(column, bodies, strict=True):
            values = margins[f"{body}_margin_deg"].to_numpy()
            for tracker, colour in colours.items():
                shown = (names == tracker) & (times >= start) & (times <= stop)
                for counted, alpha in ((in_loop, 1), (~in_loop, 0.3)):
                    axes.plot(
                        *lowest(times[shown], np.where(counted, values, np.nan)[shown]), color=colour, alpha=alpha
                    )
            for firsts, lasts, colour in modes.values():
                for first, last in zip(firsts, lasts, strict=True):
                    if last > start and first < stop:
                        axes.axvspan(first, last, color=colour, alpha=0.14, linewidth=0)
            if body != "sun" or np.nanmin(values) < 20:
                axes.axhline(0, color=RED, linestyle="--")
            axes.grid(axis="y")
            date_axis(axes, start, stop)
    for axes, body in zip(panels[:, 0], bodies, strict=True):
        axes.set_ylabel(f"{BODY_NAMES[body]}\nmargin (°)")
    keys = {shortened(name): panels[0, 0].plot([], color=colour)[0] for name, colour in colours.items()}
    handles = [*keys.values(), *(Patch(color=colour, alpha=0.3) for *_, colour in modes.values())]
    figure.legend(handles, [*keys, *(f"{mode} mode" for mode in modes)], loc="outside upper center", ncols=5)
    return figure
