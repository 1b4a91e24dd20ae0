"""How far a sensor is from the Moon, the Sun and the Earth: from its boresight, and from the edge of its field."""

import numpy as np

from glare.geometry.earth import RADIUS_M, limb_clearance_deg
from glare.geometry.outline import Outline
from glare.geometry.vectors import (
    Axes,
    Floats,
    Vectors,
    angle_deg,
    cross,
    dot,
    from_frame,
    into_frame,
    norm,
    reject,
    unit,
)
from glare.scene import Scene

BODIES = ("moon", "sun", "earth")
BODY_NAMES = {"moon": "the Moon", "sun": "the Sun", "earth": "the Earth's limb"}

_TERMINATOR_POINTS, _ZOOMS = 9, 3


def towards(scene: Scene, body: str) -> Vectors:
    """From the satellite to a body's centre."""
    if body == "earth":
        return -scene.position
    return scene.to_moon if body == "moon" else scene.to_sun


def separation_deg(scene: Scene, boresight: Vectors, body: str) -> Floats:
    """From a GCRF boresight to the centre of the Moon or the Sun, or to the Earth's limb (negative on the disc)."""
    if body == "earth":
        return limb_clearance_deg(scene.position, boresight, scene.pole)
    return angle_deg(boresight, towards(scene, body))


def outside_field_deg(scene: Scene, attitude: Axes, field: Outline, body: str) -> Floats:
    """From a field to the centre of the Moon or the Sun, or to the Earth's disc. Negative where they meet."""
    centre = unit(into_frame(attitude, towards(scene, body)))
    if body != "earth":
        return field.distance_deg(centre)
    edges = separation_deg(scene, from_frame(attitude, field.nearest_points(centre)), body).min(axis=0)
    return np.where(field.contains(centre), -np.degrees(np.arcsin(RADIUS_M / norm(scene.position))), edges)


def top_over_limb_deg(scene: Scene, body: str) -> Floats:
    """The height of the upper edge of the Moon or the Sun over the Earth's limb: negative when all of it is hidden."""
    return scene.moon_top_over_limb_deg if body == "moon" else scene.sun_over_limb_deg + scene.sun_radius_deg


def outside_lit_cone_deg(scene: Scene, boresight: Vectors, limit_deg: Floats | float) -> Floats:
    """Negative when some sunlit ground is in sight within the limit of a boresight that is off the disc.

    The ground is lit where the Sun's centre is over its horizon. What the nearest lit point adds to the nearest limb
    point is worked out on a sphere.
    """
    up, sun, radius = unit(scene.position), unit(scene.sun), norm(scene.position)
    aside, sine = reject(boresight, up), RADIUS_M / radius
    aside /= np.maximum(norm(aside), 1e-300)[:, None]
    limb_is_lit = sine * dot(up, sun) + np.sqrt(1 - sine**2) * dot(aside, sun) > 0
    to_limb_deg = angle_deg(boresight, -up) - np.degrees(np.arcsin(sine))
    further_deg, dark = np.zeros(len(radius)), np.flatnonzero(~limb_is_lit)
    chosen = (np.broadcast_to(each, up.shape).T.take(dark, axis=1).T for each in (scene.position, sun, boresight))
    further_deg[dark] = _to_terminator_deg(*chosen) - to_limb_deg[dark]
    all_dark_deg = angle_deg(up, sun) - 90 - np.degrees(np.arccos(sine))
    return np.maximum(separation_deg(scene, boresight, "earth") + further_deg - limit_deg, all_dark_deg)


def _to_terminator_deg(position: Vectors, sun: Vectors, boresight: Vectors) -> Floats:
    """To the nearest point of the arc that is in sight, found by zooming in on it."""
    level = reject(position, sun)
    height = np.maximum(norm(level), 1e-9)
    middle = level / height[:, None]
    along, reach = cross(sun, middle), np.arccos(np.minimum(RADIUS_M / height, 1))
    best, span, rows = np.zeros(len(reach)), reach, np.arange(len(reach))
    for _ in range(_ZOOMS):
        angles = np.clip(best + span * np.linspace(-1, 1, _TERMINATOR_POINTS)[:, None], -reach, reach)
        ground = RADIUS_M * (np.cos(angles)[..., None] * middle + np.sin(angles)[..., None] * along)
        distances_deg = angle_deg(ground - position, boresight)
        best, span = angles[distances_deg.argmin(axis=0), rows], span * 2 / (_TERMINATOR_POINTS - 1)
    return np.asarray(distances_deg.min(axis=0))
