"""How far a sensor is from the Moon, the Sun and the Earth: from its boresight, and from the edge of its field."""

from functools import lru_cache

import numpy as np

from glare.events.scene import Scene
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
from glare.mission import Mission, Tracker

BODIES = ("moon", "sun", "earth")

_TERMINATOR_POINTS, _ZOOMS = 9, 3
_STEEPNESS = 4
WELL_CLEAR_DEG = 32  # more than any margin that can be asked for


def limits_deg(tracker: Tracker, moon_deg: float | None) -> dict[str, float]:
    """The exclusion angle of each body that has one. The Earth's is that of its lit side."""
    angles = moon_deg or None, tracker.sun_exclusion_deg or None, tracker.earth_exclusion_deg
    return {body: angle for body, angle in zip(BODIES, angles, strict=True) if angle is not None}


@lru_cache(256)
def field_of(tracker: Tracker) -> Outline | None:
    """In body axes."""
    if tracker.field is None:
        return None
    return Outline(tracker.field.corners @ tracker.mounting.matrix.T if tracker.mounting else tracker.field.corners)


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


def hidden_deg(scene: Scene, body: str) -> Floats:
    """Positive when the Earth hides all of the Moon or the Sun. It is steep, so that a margin is soon met that way."""
    top_deg = scene.moon_top_over_limb_deg if body == "moon" else scene.sun_over_limb_deg + scene.sun_radius_deg
    return -_STEEPNESS * top_deg


def margin_deg(scene: Scene, attitude: Axes, tracker: Tracker, moon_deg: float | None) -> Floats:
    """To the nearest limit of any body. It is negative in the tracker's exclusion windows, and only there.

    Past `WELL_CLEAR_DEG` it may be less than the true margin.
    """
    axis, field = np.array(tracker.body_boresight), field_of(tracker)
    boresight, limits, least = from_frame(attitude, axis), limits_deg(tracker, moon_deg), np.full(len(attitude), 180.0)
    for body in BODIES:
        separation, dark = separation_deg(scene, boresight, body), tracker.dark_earth_exclusion_deg
        margin = separation - limits[body] if body in limits else np.full(len(least), 180.0)
        if body == "earth" and dark is not None and margin.min() < WELL_CLEAR_DEG:
            lit = outside_lit_cone_deg(scene, boresight, limits[body])
            margin = np.minimum(separation - dark, np.maximum(lit, margin))
        if field and tracker.field and body in tracker.field.bodies:
            outside = separation - angle_deg(field.vertices, axis).max()  # the cone round the field
            is_near = outside.min() < WELL_CLEAR_DEG
            margin = np.minimum(margin, outside_field_deg(scene, attitude, field, body) if is_near else outside)
        if body != "earth":
            margin = np.maximum(margin, hidden_deg(scene, body))
        if body == "moon" and tracker.min_moon_illumination:
            margin = np.where(scene.moon_illumination < tracker.min_moon_illumination, 180, margin)
        least = np.minimum(least, margin)
    return least


def least_margin_deg(scene: Scene, attitude: Axes, mission: Mission) -> Floats:
    """Of the last of the `min_trackers` heads that are clearest. It is negative in blind time."""
    each = [margin_deg(scene, attitude, tracker, mission.moon_exclusion_deg(tracker)) for tracker in mission.trackers]
    return np.asarray(np.sort(each, axis=0)[-mission.min_trackers])


def outside_lit_cone_deg(scene: Scene, boresight: Vectors, limit_deg: float) -> Floats:
    """Negative when some sunlit ground is in sight within the limit of a boresight that is off the disc.

    The ground is lit where the Sun's centre is over its horizon. What the nearest lit point adds to the nearest limb
    point is worked out on a sphere.
    """
    up, sun, radius = unit(scene.position), unit(scene.sun), norm(scene.position)
    aside, sine = reject(boresight, up), RADIUS_M / radius
    aside /= np.maximum(norm(aside), 1e-300)[:, None]
    limb_is_lit = sine * dot(up, sun) + np.sqrt(1 - sine**2) * dot(aside, sun) > 0
    to_limb_deg = angle_deg(boresight, -up) - np.degrees(np.arcsin(sine))
    further_deg = np.where(limb_is_lit, 0, _to_terminator_deg(scene.position, sun, boresight) - to_limb_deg)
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
