"""From the mission file's sensors to their keep-outs. Nothing else in glare decides which limit applies, or when."""

from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Self

import numpy as np

from glare.geometry.outline import Outline
from glare.geometry.vectors import Floats
from glare.mission import Mission, Tracker
from glare.mission.sensors import Instrument
from glare.sensors.angles import BODIES
from glare.sensors.keep_outs import KeepOut
from glare.sensors.model import Sensor, Sensors


@dataclass(frozen=True)
class Policy:
    """How the trackers' limits are read. Every other sensor is always taken as the mission file describes it."""

    # Every head must be clear, a hidden or dim body counts, and all the Earth is taken as lit. Telecommand plans and
    # their rehearsals ask for this, since the satellite may be far from its commanded attitude as they begin.
    worst_case: bool = False
    dazzle_deg: float | None = None  # the Moon angle of a head that gives none, and the least of one that does
    moon_margin_deg: float = 0  # added to each head's Moon angle
    keep_out_deg: float | None = None  # if given, every head's Moon angle, whatever its own

    @classmethod
    def for_pauses(cls, mission: Mission, keep_out_deg: float | None = None) -> Self:
        """That of a satellite which pauses for the Moon."""
        return cls(True, mission.moon.dazzle_deg if mission.moon else None, keep_out_deg=keep_out_deg)

    def with_moon_margin(self, margin_deg: float) -> Self:
        return replace(self, moon_margin_deg=margin_deg)

    def moon_angle_deg(self, tracker: Tracker, cone_deg: float | None) -> float | None:
        """None if the Moon is harmless to the head. `cone_deg` is the virtual mission cone's."""
        own_deg = tracker.moon_exclusion_deg
        if not (given_deg := cone_deg if own_deg is None else own_deg):
            return None
        if self.keep_out_deg is not None:
            return self.keep_out_deg
        return (max(own_deg or 0, self.dazzle_deg) if self.dazzle_deg else given_deg) + self.moon_margin_deg


AS_DESCRIBED = Policy()


def sensors_of(mission: Mission, policy: Policy = AS_DESCRIBED) -> Sensors:
    """The trackers first, then the other sensors, each in the order of the mission file."""
    cone_deg = mission.moon.cone_deg if mission.moon else None
    members = tuple(sensor_of(each, cone_deg, policy) for each in (*mission.trackers, *mission.sensors))
    if policy.worst_case:
        return Sensors(members, len(mission.trackers))
    return Sensors(members, mission.min_trackers, mission.avoidance.max_outage_s if mission.avoidance else 0)


def sensor_of(described: Tracker, cone_deg: float | None = None, policy: Policy = AS_DESCRIBED) -> Sensor:
    if isinstance(described, Instrument):
        counts_when_hidden = described.role == "protect"
        keep_outs = _keep_outs(described, described.moon_exclusion_deg, counts_when_hidden)
        sensor = Sensor(described.name, described.role, _boresight(described), keep_outs)
        return replace(sensor, reacquire_s=described.reacquire_s, max_outage_s=described.max_outage_s)
    keep_outs = _keep_outs(described, policy.moon_angle_deg(described, cone_deg), counts_when_hidden=False)
    if policy.worst_case:
        keep_outs = tuple(
            replace(each, counts_when_hidden=not each.keeps_in, least_illumination=0, dark_angle_deg=None)
            for each in keep_outs
        )
    return Sensor(described.name, "tracker", _boresight(described), keep_outs, described.reacquire_s)


def _keep_outs(described: Tracker, moon_deg: float | None, counts_when_hidden: bool) -> tuple[KeepOut, ...]:
    """`counts_when_hidden` is the default of the sensor's role."""
    name, boresight = described.name, _boresight(described)
    if described.hidden_bodies_count is not None:
        counts_when_hidden = described.hidden_bodies_count

    def keep_out(body: str, angle_deg: float) -> KeepOut:
        illumination = described.min_moon_illumination if body == "moon" else 0
        return KeepOut(
            name, body, boresight, angle_deg, counts_when_hidden=counts_when_hidden, least_illumination=illumination
        )

    # An angle of 0 is no limit for the Moon or the Sun. For the Earth it is from the limb, and still forbids the disc.
    angles = moon_deg or None, described.sun_exclusion_deg or None, described.earth_exclusion_deg
    found = [
        replace(
            keep_out(body, angle_deg),
            dark_angle_deg=described.dark_earth_exclusion_deg if body == "earth" else None,
            sigma_deg=getattr(described, f"{body}_exclusion_sigma_deg"),
        )
        for body, angle_deg in zip(BODIES, angles, strict=True)
        if angle_deg is not None
    ]
    if described.field:
        found += [replace(keep_out(body, 0), field=_field_of(described)) for body in described.field.bodies]
    if described.sun_within_deg is not None:
        found.append(KeepOut(name, "sun", -boresight, 180 - described.sun_within_deg, keeps_in=True))
    return tuple(found)


@lru_cache(256)
def _field_of(described: Tracker) -> Outline | None:
    """In body axes."""
    if described.field is None:
        return None
    corners = described.field.corners
    return Outline(corners @ described.mounting.matrix.T if described.mounting else corners)


def _boresight(described: Tracker) -> Floats:
    return np.array(described.body_boresight)
