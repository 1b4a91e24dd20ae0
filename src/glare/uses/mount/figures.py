"""The map of a mounting survey."""

from typing import Any

import numpy as np
import pyarrow as pa
from matplotlib import colormaps
from matplotlib.colors import BoundaryNorm, ListedColormap
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from scipy.spatial import KDTree

from glare.geometry.vectors import Floats, Vectors, circle
from glare.runs.report.discs import EXTENT, Disc
from glare.runs.report.drawing import (
    BLUE,
    WIDTH_IN,
    Picture,
    Section,
    inline,
)
from glare.runs.store import Run

_CELLS = 240
_HARDLY, _ENDLESS = 1e-9, 1e9  # edges that give "never", and any longer outage, a colour of their own
_SHARE_STEPS = (0, _HARDLY, 0.5, 1, 1.5, 2, 3, 5, 10, 20, 50, 99.99, 100)
_MINUTE_STEPS = (0, _HARDLY, 5, 10, 15, 20, 30, 45, 60, 120, 1440, 10_080, _ENDLESS)
_BEST: dict[str, Any] = {"marker": "*", "markersize": 13, "color": "white", "markeredgecolor": "black"}
_PRESENT: dict[str, Any] = {"marker": "o", "markersize": 7, "color": BLUE, "markeredgecolor": "white"}


def sections(run: Run) -> list[Section]:
    sky = run.table("sky_map")
    shares = _map(run, 100 * sky["blind_share"].to_numpy(), _SHARE_STEPS, "Time blind (%)")
    longest = _map(run, sky["longest_s"].to_numpy() / 60, _MINUTE_STEPS, "Longest outage (min)")
    lead = (
        f"How one head would fare at each of {sky.num_rows} boresights in body axes, with rings every 30°. Time is "
        f"sampled every {run.manifest.figures['map_step_s']:.0f} s. The best set need not lie in the palest parts: "
        "its heads are blind at different times."
    )
    pictures = [Picture("The share of the time.", inline(shares)), Picture("The longest outage.", inline(longest))]
    return [Section("The sky", lead, pictures, code=run.read("trackers.toml").decode())]


def _vectors(table: pa.Table) -> Vectors:
    return np.column_stack([table[part].to_numpy() for part in "xyz"])


def _map(run: Run, values: Floats, steps: tuple[float, ...], label: str) -> Figure:
    mission, best = run.manifest.mission.parsed, run.table("mountings")
    best, nearest = best.filter(best["rank"].to_numpy() == 1), KDTree(_vectors(run.table("sky_map")))
    colours = ListedColormap(["#d1fae5", *colormaps["YlOrRd"](np.linspace(0, 0.85, len(steps) - 3)), "#9ca3af"])
    figure = Figure(figsize=(WIDTH_IN, 4.9), layout="constrained")
    panels = figure.subplots(1, 2)
    for axes, disc in zip(panels, Disc.pair(_vectors(best)), strict=True):
        directions = disc.directions(_CELLS)
        # A cell outside the disc gets any direction but zero, to which every boresight would be as near as the next.
        _, boresights = nearest.query(np.nan_to_num(directions, nan=3**-0.5))
        cells = np.ma.array(values[boresights], mask=np.isnan(directions[..., 0]))
        image = axes.imshow(
            cells,
            colours,
            BoundaryNorm(steps, colours.N, clip=True),
            origin="lower",
            extent=EXTENT,
            interpolation="none",
        )
        disc.draw_frame(axes)
        for cone in mission.mount.forbidden:
            axes.plot(*disc.projected(circle(np.array(cone.direction), cone.half_angle_deg, 180)), "k--")
        for tracker in mission.trackers:
            disc.mark(axes, np.array(tracker.body_boresight), "", **_PRESENT)
        for name, boresight in zip(best["name"].to_pylist(), _vectors(best), strict=True):
            disc.mark(axes, boresight, name, **_BEST)
    bar = figure.colorbar(image, ax=panels, label=label, shrink=0.85)
    bar.set_ticks(
        [steps[1] / 2, *steps[2:-1]],
        labels=["never", *(f"{step:.0f}" if step > 3 else f"{step:g}" for step in steps[2:-1])],
    )
    keys = {
        "Best set": Line2D([], [], linestyle="", **_BEST),
        "Present heads": Line2D([], [], linestyle="", **_PRESENT),
    }
    if mission.mount.forbidden:
        keys["Edge of a forbidden cone"] = Line2D([], [], color="black", linestyle="--")
    figure.legend(keys.values(), keys, loc="outside lower center", ncols=3)
    return figure
