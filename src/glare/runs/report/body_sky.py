"""The sky in body axes: the trackers' fields, and wherever the Moon, the Sun and the Earth go over the span."""

from typing import Any

import numpy as np
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from scipy.ndimage import binary_dilation
from scipy.stats.qmc import Halton

from glare.geometry.earth import RADIUS_M
from glare.geometry.vectors import Flags, Vectors, circle, into_frame, norm, unit
from glare.runs.flights import StoredFlight
from glare.runs.report.discs import EDGE_DEG, EXTENT, Disc
from glare.runs.report.drawing import BODY_COLOURS, BODY_NAMES, WIDTH_IN, Picture, inline
from glare.sensors.angles import top_over_limb_deg, towards
from glare.sensors.model import Sensor, Sensors

_CELLS = 360  # across each disc
_INSTANTS, _LIMBS = 150_000, 1500
_STYLES: dict[str, Any] = {"moon": "-", "sun": "--", "earth": ":"}
_OPACITY = {"earth": 0.3, "moon": 0.3, "sun": 0.55}


def picture(flown: StoredFlight, sensors: Sensors) -> Picture:
    figure = Figure(figsize=(WIDTH_IN, 5.8), layout="constrained")
    paths, used = _paths(flown), set()
    discs = Disc.pair(np.array([sensor.boresight for sensor in sensors]))
    for axes, disc in zip(figure.subplots(1, 2), discs, strict=True):
        for body, directions in paths.items():
            image = np.zeros((_CELLS, _CELLS, 4))
            image[_visited(directions, disc)] = to_rgba(BODY_COLOURS[body], _OPACITY[body])
            axes.imshow(image, origin="lower", extent=EXTENT, interpolation="none")
        disc.draw_frame(axes)
        for sensor in sensors:
            used |= _draw_sensor(axes, disc, sensor)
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


def _paths(flown: StoredFlight) -> dict[str, Vectors]:
    """At instants that are spread evenly, but keep in step with nothing."""
    times = flown.attitude_span.spread(Halton(1, scramble=False).random(_INSTANTS)[:, 0])
    scene, few = flown.flight.at(np.sort(times)), flown.flight.at(times[:_LIMBS])
    nadirs, radii_deg = into_frame(few.attitude, -few.position), np.degrees(np.arcsin(RADIUS_M / norm(few.position)))
    paths = {"earth": np.vstack([circle(nadir, radius, 360) for nadir, radius in zip(nadirs, radii_deg, strict=True)])}
    shown = {body: top_over_limb_deg(scene, body) > 0 for body in ("moon", "sun")}
    return paths | {body: unit(into_frame(scene.attitude, towards(scene, body)))[seen] for body, seen in shown.items()}


def _visited(directions: Vectors, disc: Disc) -> Flags:
    across, up = disc.projected(directions)
    seen = np.isfinite(up)
    counts, *_ = np.histogram2d(up[seen], across[seen], _CELLS, [[-EDGE_DEG, EDGE_DEG]] * 2)
    return np.asarray(binary_dilation(counts > 0, np.ones((3, 3))))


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
