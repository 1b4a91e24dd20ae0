"""The figure of a run's fit to past orbits."""

from collections.abc import Iterator

import numpy as np
from matplotlib.figure import Figure

from glare.runs.manifest import Fit
from glare.runs.report.drawing import BLUE, GREY, ORANGE, RED, WIDTH_IN, Picture, Section, date_axis, day_of, inline

_PANELS = {
    "mean_altitude_km": "Mean\naltitude (km)",
    "axis_residual_m": "Altitude less\nthe fit (m)",
    "inclination_residual_deg": "Inclination less\nthe fit (°)",
    "node_residual_deg": "Node less the\nfit, as a tilt (°)",
}


def fit_sections(fit: Fit | None) -> Iterator[Section]:
    if not (fit and fit.orbits):
        return
    rejected = sum(orbit.rejected for orbit in fit.orbits)
    lead = (
        f"Drag is {fit.drag_scale:.2f} ± {fit.drag_scale_sigma:.2f} times the mission file's. Of "
        f"{len(fit.orbits)} orbits, {rejected or 'none'} rejected; {len(fit.manoeuvres) or 'no'} manoeuvre(s)."
    )
    caption = "The residuals of altitude are mostly the weather, so they wander, and the fit allows for that."
    yield Section("Fit to past orbits", lead, [Picture(caption, inline(fit_figure(fit)))])


def fit_figure(fit: Fit) -> Figure:
    dates = np.array([day_of(orbit.epoch_utc) for orbit in fit.orbits])
    used, margin = np.array([not orbit.rejected for orbit in fit.orbits]), np.ptp(dates) / 50
    figure = Figure(figsize=(WIDTH_IN, 6.2), layout="constrained")
    panels = figure.subplots(len(_PANELS), sharex=True)
    for axes, (key, label) in zip(panels, _PANELS.items(), strict=True):
        values = np.array([getattr(orbit, key) for orbit in fit.orbits], dtype=float)
        axes.plot(dates[used], values[used], ".-", color=BLUE, linewidth=0.6, label="Orbit")
        for date in dates[~used]:
            axes.axvline(date, color=RED, linestyle=":", label="Rejected orbit")
        for jump in fit.manoeuvres:
            ends = day_of(jump.after_utc), day_of(jump.before_utc)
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
