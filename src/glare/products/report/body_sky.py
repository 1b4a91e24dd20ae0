"""The sky in body axes: the trackers' fields, and wherever the Moon, the Sun and the Earth go over the span."""

from typing import Any

import numpy as np
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from scipy.ndimage import binary_dilation
from scipy.stats.qmc import Halton

from glare.events.sensors import field_of, limits_deg, towards
from glare.geometry.earth import RADIUS_M
from glare.geometry.frames import triad
from glare.geometry.vectors import Flags, Floats, Vectors, into_frame, norm, unit
from glare.mission import Tracker
from glare.products.flights import Flown
from glare.products.report.drawing import BODY_COLOURS, BODY_NAMES, GREY, WIDTH_IN, Picture, inline, shortened

_CELLS = 360  # across each disc
_EDGE_DEG = 92
_INSTANTS, _LIMBS = 150_000, 1500
_STYLES: dict[str, Any] = {"moon": "-", "sun": "--", "earth": ":"}
_OPACITY = {"earth": 0.3, "moon": 0.3, "sun": 0.55}


def picture(flown: Flown, trackers: list[Tracker], moon_cone_deg: float | None) -> Picture:
    figure = Figure(figsize=(WIDTH_IN, 5.8), layout="constrained")
    paths, used = _paths(flown), set()
    for axes, side in zip(figure.subplots(1, 2), (-1, 1), strict=True):
        _frame(axes, side)
        for body, directions in paths.items():
            image = np.zeros((_CELLS, _CELLS, 4))
            image[_visited(directions, side)] = to_rgba(BODY_COLOURS[body], _OPACITY[body])
            axes.imshow(image, origin="lower", extent=[-_EDGE_DEG, _EDGE_DEG] * 2, interpolation="none")
        for tracker in trackers:
            used |= _draw_tracker(axes, side, tracker, moon_cone_deg)
    keys: dict[str, Any] = {
        f"Path of the {BODY_NAMES[body]}": Patch(color=BODY_COLOURS[body], alpha=_OPACITY[body], linewidth=0)
        for body in paths
    }
    for body in (body for body in _STYLES if body in used):
        keys[f"Cone for the {BODY_NAMES[body]}"] = Line2D([], [], color="black", linestyle=_STYLES[body])
    if "field" in used:
        keys["Field"] = Line2D([], [], color="black", linewidth=2)
    figure.legend(keys.values(), keys, loc="outside lower center", ncols=4)
    caption = (
        "The sky in body axes, seen from the satellite, with rings every 30° from the axis. The Moon and the Sun are "
        "drawn only while the Earth does not hide them. A head is blinded where a path enters its cone or its field."
    )
    return Picture(caption, inline(figure))


def _paths(flown: Flown) -> dict[str, Vectors]:
    """At instants that are spread evenly, but keep in step with nothing."""
    span = flown.attitude_span
    elapsed, ends = Halton(1, scramble=False).random(_INSTANTS)[:, 0] * span.durations.sum(), np.cumsum(span.durations)
    index = np.searchsorted(ends, elapsed)
    times = span.ends[index] - (ends[index] - elapsed)
    scene, few = flown.flight.at(np.sort(times)), flown.flight.at(times[:_LIMBS])
    nadirs, radii_deg = into_frame(few.attitude, -few.position), np.degrees(np.arcsin(RADIUS_M / norm(few.position)))
    paths = {"earth": np.vstack([_circle(nadir, radius) for nadir, radius in zip(nadirs, radii_deg, strict=True)])}
    shown = {"moon": scene.moon_top_over_limb_deg > 0, "sun": scene.sun_over_limb_deg + scene.sun_radius_deg > 0}
    return paths | {body: unit(into_frame(scene.attitude, towards(scene, body)))[seen] for body, seen in shown.items()}


def _projected(directions: Vectors, side: int) -> Floats:
    """Azimuthal equidistant about +Z or -Z, with +X up. What lies beyond the rim becomes NaN."""
    x, y, z = unit(directions).T
    angle_deg = np.degrees(np.arccos(np.clip(side * z, -1, 1)))
    scale = np.where(angle_deg <= 90.5, angle_deg, np.nan) / np.maximum(np.hypot(x, y), 1e-12)
    return np.array([side * y * scale, x * scale])


def _visited(directions: Vectors, side: int) -> Flags:
    across, up = _projected(directions, side)
    seen = np.isfinite(up)
    counts, *_ = np.histogram2d(up[seen], across[seen], _CELLS, [[-_EDGE_DEG, _EDGE_DEG]] * 2)
    return np.asarray(binary_dilation(counts > 0, np.ones((3, 3))))


def _circle(centre: Floats, radius_deg: float) -> Vectors:
    angles, radius = np.linspace(0, 2 * np.pi, 361), np.radians(radius_deg)
    ring = np.column_stack(
        [np.full(361, np.cos(radius)), np.sin(radius) * np.cos(angles), np.sin(radius) * np.sin(angles)]
    )
    return np.asarray(ring @ triad(centre, np.array([0, 0, 1.0])).T)


def _frame(axes: Any, side: int) -> None:
    pole = np.array([0, 0, float(side)])
    for radius_deg in (30, 60, 90):
        axes.plot(*_projected(_circle(pole, radius_deg)[::4], side), color=GREY, linewidth=0.4)
    for label, direction in {"+X": (1, 0, 0), "−X": (-1, 0, 0), "+Y": (0, 1, 0), "−Y": (0, -1, 0)}.items():
        place = 1.075 * _projected(np.array([direction], float), side)[:, 0]
        axes.text(*place, label, ha="center", va="center", color=GREY)
    axes.set(xlim=(-102, 102), ylim=(-102, 102), aspect="equal", title=f"Towards {'+' if side > 0 else '−'}Z")
    axes.set_axis_off()


def _draw_tracker(axes: Any, side: int, tracker: Tracker, moon_cone_deg: float | None) -> set[str]:
    """Returns the kinds of line that it has."""
    boresight = np.array(tracker.body_boresight)
    limits = limits_deg(tracker, moon_cone_deg if tracker.moon_exclusion_deg is None else tracker.moon_exclusion_deg)
    for body, limit in limits.items():
        axes.plot(
            *_projected(_circle(boresight, limit)[::2], side), color="black", linestyle=_STYLES[body], linewidth=0.8
        )
    if field := field_of(tracker):
        axes.plot(*_projected(field.points(), side), color="black", linewidth=2)
    if side * boresight[2] > -1e-9:
        place = _projected(boresight[None], side)[:, 0]
        axes.plot(*place, "+", color="black")
        axes.annotate(shortened(tracker.name), place, (0, 5), textcoords="offset points", ha="center", weight="bold")
    return {*limits, *(["field"] if field else [])}
