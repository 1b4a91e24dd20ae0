"""The figures that say how far to trust a run: its fit to past orbits, and how its predecessors fared."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, NullFormatter

from glare.runs.report.drawing import BLUE, GREY, ORANGE, RED, WIDTH_IN, Picture, Section, date_axis, day_of, inline
from glare.uses.predict.score import Score

_MOST_POINTS = 1500
_PANELS = {
    "mean_altitude_km": "Mean\naltitude (km)",
    "axis_residual_m": "Altitude less\nthe fit (m)",
    "inclination_residual_deg": "Inclination less\nthe fit (°)",
    "node_residual_deg": "Node less the\nfit, as a tilt (°)",
}


def fit_sections(manifest: dict[str, Any]) -> Iterator[Section]:
    fit = manifest.get("fit")
    if not (fit and fit["orbits"]):
        return
    rejected = sum(orbit["rejected"] for orbit in fit["orbits"])
    lead = (
        f"Drag is {fit['drag_scale']:.2f} ± {fit['drag_scale_sigma']:.2f} times the mission file's. Of "
        f"{len(fit['orbits'])} orbits, {rejected or 'none'} rejected; {len(fit['manoeuvres']) or 'no'} manoeuvre(s)."
    )
    caption = "The residuals of altitude are mostly the weather, so they wander, and the fit allows for that."
    yield Section("Fit to past orbits", lead, [Picture(caption, inline(fit_figure(fit)))])


def score_sections(score: Score) -> Iterator[Section]:
    if score.dates.num_rows:
        caption = "Each date of an earlier run, against the later orbit that showed it."
        lead = " ".join([score.verdict, *score.notes])
        yield Section("Earlier predictions", lead, [Picture(caption, inline(score_figure(score.dates)))])


def fit_figure(fit: dict[str, Any]) -> Figure:
    dates = np.array([day_of(orbit["epoch_utc"]) for orbit in fit["orbits"]])
    used, margin = np.array([not orbit["rejected"] for orbit in fit["orbits"]]), np.ptp(dates) / 50
    figure = Figure(figsize=(WIDTH_IN, 6.2), layout="constrained")
    panels = figure.subplots(len(_PANELS), sharex=True)
    for axes, (key, label) in zip(panels, _PANELS.items(), strict=True):
        values = np.array([orbit[key] for orbit in fit["orbits"]], dtype=float)
        axes.plot(dates[used], values[used], ".-", color=BLUE, linewidth=0.6, label="Orbit")
        for date in dates[~used]:
            axes.axvline(date, color=RED, linestyle=":", label="Rejected orbit")
        for jump in fit["manoeuvres"]:
            ends = day_of(jump["after_utc"]), day_of(jump["before_utc"])
            axes.axvspan(*ends, facecolor=ORANGE, edgecolor="white", alpha=0.3, label="Manoeuvre")
        if "residual" in key:
            axes.axhline(0, color=GREY, linewidth=0.8)
        axes.set_ylabel(label)
        axes.ticklabel_format(axis="y", style="plain", useOffset=False)
        date_axis(axes, dates[0] - margin, dates[-1] + margin)
    keys = {label: handle for handle, label in zip(*panels[0].get_legend_handles_labels(), strict=True)}
    panels[0].legend(keys.values(), keys, loc="lower left", bbox_to_anchor=(0, 1), ncols=3, borderaxespad=0)
    figure.align_ylabels()
    return figure


def score_figure(dates: pa.Table) -> Figure:
    is_node = pc.equal(dates["event"], "node")
    kinds = {"Ascending nodes": dates.filter(is_node), "Moon entries and exits": dates.filter(pc.invert(is_node))}
    kinds = {title: table for title, table in kinds.items() if table.num_rows}
    figure = Figure(figsize=(WIDTH_IN, 5.4), layout="constrained")
    panels = figure.subplots(2, len(kinds), sharex="col", squeeze=False)
    plain = FuncFormatter(lambda value, _: f"{value:g}")
    for (seconds, in_sigmas), (title, table) in zip(panels.T, kinds.items(), strict=True):
        shown = table.take(np.arange(0, table.num_rows, table.num_rows // _MOST_POINTS + 1))
        leads, errors_s, sigmas_s, scores = (
            shown[key].to_numpy() for key in ("lead_days", "error_s", "sigma_s", "sigmas")
        )
        seconds.loglog(leads, sigmas_s, "_", color=ORANGE, label="Sigma")
        seconds.loglog(leads, np.maximum(np.abs(errors_s), 0.01), ".", color=BLUE, markersize=4, label="Error")
        seconds.set(title=title, ylabel="Seconds")
        seconds.legend(loc="upper left", ncols=2)
        in_sigmas.axhspan(-3, 3, color=GREY, alpha=0.12, linewidth=0)
        in_sigmas.axhline(0, color=GREY, linewidth=0.8)
        in_sigmas.semilogx(leads, scores, ".", color=BLUE, markersize=4)
        in_sigmas.set(xlabel="Days ahead", ylabel="Error in sigmas (late is positive)")
        in_sigmas.set_xlim(10 ** np.floor(np.log10(leads.min())), 10 ** np.ceil(np.log10(leads.max()) + 1e-3))
        low, high = seconds.get_ylim()
        seconds.set_ylim(10 ** np.floor(np.log10(low)), 10 ** np.ceil(np.log10(high) + 0.3))
        for axis in (in_sigmas.xaxis, seconds.yaxis):
            axis.set_major_formatter(plain)
            axis.set_minor_formatter(NullFormatter())
        for axes in (seconds, in_sigmas):
            axes.grid()
    return figure
