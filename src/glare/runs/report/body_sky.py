"""The sky in body axes: the trackers' fields, and wherever the Moon, the Sun and the Earth go over the span."""

from typing import Any

import numpy as np
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Circle, Patch
from scipy.ndimage import binary_dilation, gaussian_filter
from scipy.stats.qmc import Halton

from glare.geometry.earth import RADIUS_M
from glare.geometry.vectors import Flags, Floats, Vectors, angle_deg, circle, into_frame, norm, unit
from glare.runs.flights import StoredFlight
from glare.runs.report.discs import EDGE_DEG, EXTENT, Disc
from glare.runs.report.drawing import BODY_COLOURS, BODY_NAMES, WIDTH_IN, Picture, inline
from glare.scene import Scene
from glare.sensors.angles import top_over_limb_deg, towards
from glare.sensors.model import Sensor, Sensors

_CELLS, _EARTH_CELLS = 360, 81  # across each disc
_INSTANTS, _NADIRS = 150_000, 3000
_STYLES: dict[str, Any] = {"moon": "-", "sun": "--", "earth": ":"}
_OPACITY = {"earth": 0.35, "moon": 0.3, "sun": 0.5}
_THIN_CELLS = 4000  # a path that visits no more is a line or a spot, and is drawn bold
_SPOT_DEG = 10
_DARK_GREEN = "#005a41"
_EARTH_SHARES = (0.1, 0.2, 0.3, 0.4, 0.6, 0.8)
_FIXED_DEG = 10  # an Earth that wanders less than this in body axes needs no lines of share


def picture(flown: StoredFlight, sensors: Sensors) -> Picture:
    figure = Figure(figsize=(WIDTH_IN, 5.8), layout="constrained")
    times = flown.attitude_span.spread(Halton(1, scramble=False).random(_INSTANTS)[:, 0])  # in step with nothing
    scene, few, used = flown.flight.at(np.sort(times)), flown.flight.at(times[:_NADIRS]), set()
    discs = Disc.pair(np.array([sensor.boresight for sensor in sensors]))
    panels = list(zip(figure.subplots(1, 2), discs, strict=True))
    for body in ("moon", "sun"):
        seen = top_over_limb_deg(scene, body) > 0
        _draw_path(panels, body, unit(into_frame(scene.attitude, towards(scene, body)))[seen])
    for axes, disc in panels:
        _draw_earth(axes, disc, few)
        disc.draw_frame(axes)
        for sensor in sensors:
            used |= _draw_sensor(axes, disc, sensor)
    keys: dict[str, Any] = {
        label: Patch(color=BODY_COLOURS[body], alpha=_OPACITY[body], linewidth=0)
        for body, label in (("earth", "The Earth"), ("moon", "Path of the Moon"), ("sun", "Path of the Sun"))
    }
    keys["Farthest reach of the limb"] = Line2D([], [], color=BODY_COLOURS["earth"], linewidth=1.8)
    for body in (body for body in _STYLES if body in used):
        keys[f"Cone for the {BODY_NAMES[body]}"] = Line2D([], [], color="black", linestyle=_STYLES[body])
    if "field" in used:
        keys["Field"] = Line2D([], [], color="black", linewidth=2)
    figure.legend(keys.values(), keys, loc="outside lower center", ncols=4)
    caption = (
        "The sky in body axes, seen from the satellite, with rings every 30° from the axis. The green and its figures "
        "give the share of the time in which the Earth covers a direction. The Moon and the Sun are drawn only while "
        "the Earth does not hide them. A head is blinded where a body enters its cone or its field."
    )
    return Picture(caption, inline(figure))


def _draw_path(panels: list[tuple[Any, Disc]], body: str, directions: Vectors) -> None:
    visited = [_visited(directions, disc) for _, disc in panels]
    is_thin, colour = np.sum(visited) <= _THIN_CELLS, BODY_COLOURS[body]
    for (axes, disc), cells in zip(panels, visited, strict=True):
        image = np.zeros((_CELLS, _CELLS, 4))
        image[binary_dilation(cells, np.ones((3, 3)), 1 + is_thin)] = to_rgba(
            colour, 0.8 if is_thin else _OPACITY[body]
        )
        axes.imshow(image, origin="lower", extent=EXTENT, interpolation="none", zorder=1)
        if len(directions) and angle_deg(directions, directions[0]).max() < _SPOT_DEG:
            disc.mark(axes, unit(directions.mean(axis=0)), "", marker="o", markersize=11, color=colour, zorder=1)


def _visited(directions: Vectors, disc: Disc) -> Flags:
    across, up = disc.projected(directions)
    seen = np.isfinite(up)
    counts, *_ = np.histogram2d(up[seen], across[seen], _CELLS, [[-EDGE_DEG, EDGE_DEG]] * 2)
    return np.asarray(counts > 0)


def earth_cover(directions: Vectors, scene: Scene) -> tuple[Floats, Floats]:
    """The share of the scene's instants at which the Earth covers each direction, and how deep it ever does.

    The depth is the angle inside the limb, to first order, so it is negative where the Earth never comes.
    """
    nadirs, sines = unit(into_frame(scene.attitude, -scene.position)), RADIUS_M / norm(scene.position)
    planes = np.degrees(np.c_[nadirs, -np.sqrt(1 - sines**2)] / sines[:, None]).astype(np.float32)
    depths_deg = np.c_[directions, np.ones(len(directions))].astype(np.float32) @ planes.T
    return np.asarray((depths_deg > 0).mean(axis=1)), np.asarray(depths_deg.max(axis=1))


def _draw_earth(axes: Any, disc: Disc, scene: Scene) -> None:
    """Under an inertial law the limb sweeps nearly all the sky, so the share of the time is drawn, and not its path."""
    shares, depths_deg = np.stack([earth_cover(row, scene) for row in disc.directions(_EARTH_CELLS, 180)], axis=1)
    places, colour = np.linspace(-EDGE_DEG, EDGE_DEG, _EARTH_CELLS), BODY_COLOURS["earth"]
    image = np.zeros((*shares.shape, 4)) + to_rgba(colour)
    image[..., 3] = _OPACITY["earth"] * shares
    drawn = [axes.imshow(image, origin="lower", extent=EXTENT, interpolation="bilinear", zorder=0)]
    if depths_deg.min() < 0 < depths_deg.max():
        drawn.append(axes.contour(places, places, depths_deg, [0], colors=colour, linewidths=1.8))
    levels = [level for level in _EARTH_SHARES if shares.min() < level < shares.max()]
    if levels and (depths_deg[shares < 1] > _FIXED_DEG).any():
        inside = np.ma.masked_where(np.hypot(*np.meshgrid(places, places)) > 90, gaussian_filter(shares, 1))
        drawn.append(lines := axes.contour(places, places, inside, levels, colors=colour, linewidths=0.7))
        axes.clabel(lines, fmt="{:.0%}".format, fontsize=8, colors=_DARK_GREEN)
    for each in drawn:
        each.set_clip_path(Circle((0, 0), 90, transform=axes.transData))


def _draw_sensor(axes: Any, disc: Disc, sensor: Sensor) -> set[str]:
    """Returns the kinds of line that it has."""
    cones = [each for each in sensor.keep_outs if not each.field]
    for cone in cones:
        edge = disc.projected(circle(cone.axis, cone.angle_deg, 180))
        axes.plot(*edge, color="black", linestyle=_STYLES[cone.body], linewidth=0.8)
    if sensor.field:
        axes.plot(*disc.projected(sensor.field.points()), color="black", linewidth=2)
    disc.mark(axes, sensor.boresight, sensor.name, marker="+", color="black")
    return {*(cone.body for cone in cones), *(["field"] if sensor.field else [])}
