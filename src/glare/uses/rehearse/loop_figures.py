"""The figures of a rehearsal's linear loops, and of the spectra of what they leave."""

import math
import re
from itertools import cycle
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import FormatStrFormatter, NullFormatter

from glare.runs.report.drawing import BLUE, GREEN, GREY, ORANGE, PINK, RED, WIDTH_IN, Picture, Section, inline
from glare.runs.store import Run

_COLOURS = (BLUE, ORANGE, GREEN, PINK)
_SHOWN_DB = 160  # a resonator's peak has no top


def loop_sections(run: Run) -> list[Section]:
    found = []
    if "rehearsal_loops.parquet" in run.manifest.files:
        responses, families = run.table("rehearsal_responses"), dict[str, list[dict[str, Any]]]()
        for loop in run.table("rehearsal_loops").to_pylist():
            families.setdefault(_family(loop["loop"]), []).append(loop)
        pictures = [Picture(name, inline(_responses(loops, responses))) for name, loops in families.items()]
        lead = "The loops of the nominal satellite. A dot marks each crossover, whose phase margin is in the legend."
        found.append(Section("Frequency responses", lead, pictures))
    if "rehearsal_spectra.parquet" in run.manifest.files:
        spectra = run.table("rehearsal_spectra")
        pictures = [
            Picture(chart, inline(_spectrum(spectra.filter(pc.equal(spectra["chart"], chart)))))
            for chart in dict.fromkeys(spectra["chart"].to_pylist())
        ]
        lead = "The amplitude spectral density of what the loops leave, for member 0."
        found.append(Section("Residuals against their limits", lead, pictures))
    return found


def label_decades(axis: Axis) -> None:
    """In plain text, since the report's style does not parse the mathematics that Matplotlib would write."""
    axis.set_major_formatter(FormatStrFormatter("%g"))
    axis.set_minor_formatter(NullFormatter())


def _family(name: str) -> str:
    """Loops that share the words in brackets, or that differ only by their axis, are drawn together."""
    bracketed = re.search(r"\((.*)\)$", name)
    words = bracketed[1] if bracketed else re.sub(r" [XYZ]$", "", name)
    return words[0].upper() + words[1:]


def _responses(loops: list[dict[str, Any]], responses: pa.Table) -> Figure:
    figure = Figure(figsize=(WIDTH_IN, 3.3), layout="constrained")
    gain, phase, rejection = figure.subplots(1, 3, sharex=True)
    for loop, colour in zip(loops, cycle(_COLOURS)):
        own = responses.filter(pc.equal(responses["loop"], loop["loop"]))
        margin = loop["phase_margin_deg"]
        verdict = "unstable" if not loop["stable"] else "no crossover" if margin is None else f"{margin:.0f}°"
        label = f"{loop['loop'].partition(' (')[0]}: {verdict}"
        for axes, name in ((gain, "gain_db"), (phase, "phase_deg"), (rejection, "rejection_db")):
            values = own[name].to_numpy().clip(-_SHOWN_DB if name.endswith("db") else -360, _SHOWN_DB)
            if axes is phase:  # no line is drawn where it wraps round
                values = np.where(np.abs(np.diff(values, prepend=values[0])) > 180, np.nan, values)
            axes.plot(own["frequency_hz"].to_numpy(), values, color=colour, label=label if axes is gain else None)
        if loop["crossover_rad_s"]:
            gain.plot(loop["crossover_rad_s"] / math.tau, 0, "o", color=colour, markersize=4)
    bands = {(each["band_from_hz"], each["band_to_hz"], each["limit_db"]) for each in loops if each["limit_db"]}
    for index, (low, high, limit) in enumerate(sorted(bands)):
        rejection.plot([low, high], [limit, limit], "|-", color=RED, label=None if index else "Limit in the band")
    gain.axhline(0, color=GREY, linewidth=0.6)
    phase.axhline(-180, color=GREY, linewidth=0.6)
    phase.set_yticks(range(-360, 1, 90))
    labels = ("Open-loop gain (dB)", "Open-loop phase (°)", "Disturbance that is left (dB)")
    for axes, label in zip((gain, phase, rejection), labels, strict=True):
        axes.set(xscale="log", xlabel="Frequency (Hz)", ylabel=label)
        label_decades(axes.xaxis)
        axes.grid(True)
    figure.legend(loc="outside upper right", ncols=5)
    return figure


def _spectrum(rows: pa.Table) -> Figure:
    figure = Figure(figsize=(WIDTH_IN, 2.9), layout="constrained")
    axes, frequencies = figure.subplots(), rows["frequency_hz"].to_numpy()
    for name, colour in zip("xyz", _COLOURS, strict=False):
        if np.isfinite(rows[name].to_numpy()).any():
            axes.plot(frequencies, rows[name].to_numpy(), color=colour, label=name.upper())
    ends = np.flatnonzero(np.isfinite(rows["limit"].to_numpy()))[[0, -1]].tolist()
    axes.plot(frequencies, rows["limit"].to_numpy(), "|-", color=RED, linewidth=2, markevery=ends, label="Limit")
    axes.set(xscale="log", yscale="log", xlabel="Frequency (Hz)", ylabel=rows["unit"][0].as_py())
    label_decades(axes.xaxis)
    label_decades(axes.yaxis)
    axes.grid(True)
    figure.legend(loc="outside upper right", ncols=4)
    return figure
