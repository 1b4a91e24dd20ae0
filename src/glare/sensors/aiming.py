"""The attitude that holds a payload on a target, and the other sensors' margins at each roll about it.

Roll is the direction of the body's secondary axis across the boresight. For a sky target it is a position angle, from
the north of the ICRS through east. At a celestial pole, north is the limit along the target's own right ascension. For
a place on the ground it is right-handed about the boresight, from the satellite's velocity over the ground.
"""

from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from glare.errors import InputError
from glare.geometry.earth import ground_velocity
from glare.geometry.frames import triad
from glare.geometry.vectors import Axes, Floats, Vectors, angle_deg, cross, dot, from_frame, unit
from glare.mission import Mission
from glare.mission.targets import GroundTarget, SkyTarget, Target
from glare.scene import Scene
from glare.sensors.model import Sensor, Sensors
from glare.sensors.policy import sensors_of
from glare.sky import earth_fixed_m

_LEAST_ACROSS_DEG = 1  # as between the axes of an attitude law
_BLOCK = 8192  # attitudes whose arrays fit the processor's cache
_SEEN_BY_SENSORS = ["position", "pole", "sun", "moon", "to_sun", "to_moon", "moon_illumination"]
_SEEN_BY_SENSORS += ["sun_over_limb_deg", "sun_radius_deg", "moon_top_over_limb_deg"]


def payload_of(mission: Mission, name: str | None = None) -> Sensor:
    """The named payload; or else the first; or else one with no limits, along `attitude.axis`."""
    payloads = sensors_of(mission).with_role("payload")
    if not name:
        return payloads[0] if payloads else Sensor("payload", "payload", np.array(mission.attitude.axis), ())
    found = [each for each in payloads if each.name == name]
    found = found or [each for each in payloads if each.name.casefold() == name.casefold()]
    if len(found) != 1:
        known = ", ".join(each.name for each in payloads)
        remedy = f"Choose among {known}" if payloads else 'Add it as [[sensors]], with role = "payload"'
        raise InputError(f'{mission.source}: it has no payload named "{name}". {remedy}.')
    return found[0]


def secondary_axis_of(mission: Mission, payload: Sensor) -> Floats:
    """The body axis whose direction is the roll. It must lie across the payload's boresight."""
    axis = np.array(mission.attitude.secondary_axis)
    if not _LEAST_ACROSS_DEG <= angle_deg(axis, payload.boresight) <= 180 - _LEAST_ACROSS_DEG:
        raise InputError(
            f"{mission.source}: attitude.secondary_axis lies along the boresight of {payload.name}, so it defines no "
            "roll. Under [attitude], give a secondary_axis across that boresight."
        )
    return axis


def sky_axes(ra_deg: ArrayLike, dec_deg: ArrayLike) -> Axes:
    """Columns towards the target, to its north and to its west, which make a right-handed frame."""
    ra, dec = np.radians(ra_deg), np.radians(dec_deg)
    towards = np.stack([np.cos(dec) * np.cos(ra), np.cos(dec) * np.sin(ra), np.sin(dec)], axis=-1)
    north = np.stack([-np.sin(dec) * np.cos(ra), -np.sin(dec) * np.sin(ra), np.cos(dec)], axis=-1)
    return np.stack([towards, north, cross(towards, north)], axis=-1)


def ground_axes(sight: Vectors, scene: Scene) -> Axes:
    """Columns along the line of sight, towards the velocity over the ground, and across both."""
    return triad(sight, ground_velocity(scene.position, scene.velocity, scene.pole))


@lru_cache(4096)
def place_of(target: GroundTarget) -> tuple[Floats, Floats]:
    """Its position in metres and its vertical, in Earth-fixed axes."""
    up = sky_axes(target.longitude_deg, target.latitude_deg)[:, 0]
    return earth_fixed_m(target.latitude_deg, target.longitude_deg, target.altitude_m), up


def line_of_sight(target: Target, scene: Scene) -> Vectors:
    """Unit vectors from the satellite, in GCRF."""
    if isinstance(target, SkyTarget):
        return np.tile(sky_axes(target.ra_deg, target.dec_deg)[:, 0], (len(scene.times), 1))
    return unit(from_frame(scene.earth_axes, place_of(target)[0]) - scene.position)


def over_horizon_m(target: GroundTarget, scene: Scene) -> Floats:
    """The satellite's height over the target's horizontal plane. The target is in sight while that is positive."""
    place, up = place_of(target)
    return dot(scene.position, from_frame(scene.earth_axes, up)) - place @ up


def roll_sense(target: Target) -> int:
    """+1 where roll is right-handed about the boresight, and -1 where it is left-handed, as a position angle is."""
    return -1 if isinstance(target, SkyTarget) else 1


def rolled(axes: Axes, right_handed_deg: ArrayLike) -> Axes:
    """Axes turned about their own X."""
    angle = np.radians(right_handed_deg)[..., None]
    cosine, sine, x, y, z = np.cos(angle), np.sin(angle), axes[..., 0], axes[..., 1], axes[..., 2]
    return np.stack(np.broadcast_arrays(x, cosine * y + sine * z, cosine * z - sine * y), axis=-1)


def aimed(target: Target, scene: Scene, boresight: Floats, secondary_axis: Floats, roll_deg: ArrayLike) -> Axes:
    """The body axes in GCRF that put the boresight on the target. The roll is one angle, or one for each instant."""
    axes = rolled(_at_zero_roll(target, scene), roll_sense(target) * np.asarray(roll_deg, dtype=float))
    return in_body_order(axes, boresight, secondary_axis)


def in_body_order(axes: Axes, boresight: Floats, secondary_axis: Floats) -> Axes:
    """The body axes, from axes whose X is the boresight and whose Y is the secondary axis across it."""
    in_body = triad(np.asarray(boresight, dtype=float), np.asarray(secondary_axis, dtype=float))
    return np.asarray(axes.reshape(-1, 3) @ in_body.T).reshape(axes.shape)


def sensor_roll_margins_deg(
    target: Target, scene: Scene, sensors: Sensors, boresight: Floats, secondary_axis: Floats, rolls_deg: ArrayLike
) -> list[Floats]:
    """For each sensor, its margin at each roll (the rows) and each instant, with the time that it takes to reacquire.

    The instants must follow each other closely. A margin may be understated past `keep_outs.WELL_CLEAR_DEG`.
    """
    rolls, instants = roll_sense(target) * np.atleast_1d(np.asarray(rolls_deg, dtype=float)), len(scene.times)
    margins = [np.empty((len(rolls), instants)) for _ in sensors]
    unrolled, together = _at_zero_roll(target, scene), max(1, min(len(rolls), _BLOCK // max(instants, 1)))
    scenes: dict[int, Scene] = {}
    for first in range(0, len(rolls) if instants else 0, together):
        block = rolls[first : first + together]
        if len(block) not in scenes:
            scenes[len(block)] = scene_rows(scene, np.tile(np.arange(instants), len(block)))
        attitude = in_body_order(rolled(unrolled, block[:, None]).reshape(-1, 3, 3), boresight, secondary_axis)
        attitude = np.asfortranarray(attitude)
        for sensor, rows in zip(sensors, margins, strict=True):
            rows[first : first + together] = sensor.margin_deg(scenes[len(block)], attitude).reshape(-1, instants)
    return [
        np.array([sensor.with_reacquisition(scene.times, row) for row in rows]) if sensor.reacquire_s else rows
        for sensor, rows in zip(sensors, margins, strict=True)
    ]


def roll_margins_deg(
    target: Target, scene: Scene, sensors: Sensors, boresight: Floats, secondary_axis: Floats, rolls_deg: ArrayLike
) -> Floats:
    """At each roll (the rows) and instant: negative while too few trackers are clear, or a `protect` sensor is not."""
    binding = sensors.binding()
    if not binding.members:
        return np.full((np.size(rolls_deg), len(scene.times)), 180.0)
    return binding.combined(sensor_roll_margins_deg(target, scene, binding, boresight, secondary_axis, rolls_deg))


def scene_rows(scene: Scene, rows: ArrayLike) -> Scene:
    """Some instants of a scene, in any order and any number of times, without working out their geometry again."""
    chosen = Scene(scene.flight, scene.times[np.asarray(rows)])
    for name in _SEEN_BY_SENSORS:
        vars(chosen)[name] = np.take(getattr(scene, name).T, np.asarray(rows), axis=-1).T
    return chosen


def _at_zero_roll(target: Target, scene: Scene) -> Axes:
    if isinstance(target, SkyTarget):
        return np.broadcast_to(sky_axes(target.ra_deg, target.dec_deg), (len(scene.times), 3, 3))
    return ground_axes(line_of_sight(target, scene), scene)
