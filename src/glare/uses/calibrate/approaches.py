"""How near each body comes to a head, tabulated once so that the windows of any trial angle cost almost nothing.

The values are margins of the sensor model's own keep-outs. Between them, interpolation is good to about 0.02°.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from glare.events.exclusion import find_stays, outages, search_grid
from glare.events.survey import Quantity, sample
from glare.geometry.intervals import Intervals
from glare.geometry.vectors import Floats
from glare.mission import Tracker
from glare.scene import Flight
from glare.sensors.keep_outs import KeepOut
from glare.sensors.model import Sensor, Sensors
from glare.sensors.policy import AS_DESCRIBED, sensor_of

SUN, MOON, EARTH, DARK_EARTH = (f"{name}_exclusion_deg" for name in ("sun", "moon", "earth", "dark_earth"))
BODY_OF = {SUN: "sun", EARTH: "earth", DARK_EARTH: "earth", MOON: "moon"}  # the brightest first

_TURN_DEG = 1.5  # of the body, or along the orbit, in one step
_BEYOND_DEG = 1000  # more than any separation or exemption


@dataclass(frozen=True, eq=False)
class Approach:
    """One limit of one head. It is broken while the separation is under its angle, and the exemption is negative."""

    given_deg: float | None  # None if the mission file sets no such limit
    times: Floats
    separation_deg: Floats
    exemption_deg: Floats  # positive while the body is hidden, too dim or unlit

    @cached_property
    def _counted(self) -> Intervals:
        return _below(self.times, self.exemption_deg, 0)

    def counting(self, stays: Intervals) -> Intervals:
        """The parts of them in which the body counts. A fit asks thousands of times, so this spares `&` its sorts."""
        counted = self._counted
        firsts = np.searchsorted(counted.ends, stays.starts, side="right")
        counts = np.searchsorted(counted.starts, stays.ends) - firsts
        own = np.repeat(np.arange(len(stays)), counts)
        other = np.arange(len(own)) + (firsts - np.cumsum(counts) + counts)[own]
        starts = np.maximum(stays.starts[own], counted.starts[other])
        return Intervals(starts, np.minimum(stays.ends[own], counted.ends[other]))

    def cone(self, angle_deg: float) -> Intervals:
        """When the body is within an angle, whether or not it counts."""
        return _below(self.times, self.separation_deg, angle_deg)

    def separation_at(self, times: Floats) -> Floats:
        return np.interp(times, self.times, self.separation_deg)

    def threat_at(self, times: Floats) -> Floats:
        """The separation, or infinity where the body does not count."""
        return np.where(np.interp(times, self.times, self.exemption_deg) < 0, self.separation_at(times), np.inf)

    def rate_at(self, times: Floats) -> Floats:
        return self.separation_at(times + 0.5) - self.separation_at(times - 0.5)


@dataclass(frozen=True, eq=False)
class Geometry:
    """All that a fit needs to know of one head, but for its flags."""

    tracker: Tracker
    approaches: dict[str, Approach]  # by the mission file's key
    fixed: Intervals  # when a limit that is not fitted is broken: a field of view, or a keep-in cone


def _fine_grid(flight: Flight, span: Intervals) -> Floats:
    grids = []
    for start, stop in span:
        coarse = search_grid(flight, start, stop)
        [axes] = sample(flight, coarse, [lambda scene: scene.attitude])
        cosines = (np.einsum("nij,nij->n", axes[:-1], axes[1:]) - 1) / 2
        along_deg = 360 * np.diff(coarse) / flight.ephemeris.period_s
        parts = np.ceil(np.maximum(np.degrees(np.arccos(np.clip(cosines, -1, 1))), along_deg) / _TURN_DEG)
        places = np.r_[0, np.cumsum(parts)]
        grids.append(np.interp(np.arange(places[-1] + 1), places, coarse))
    return np.concatenate(grids)


def geometries(flight: Flight, span: Intervals, trackers: Sequence[Tracker], cone_deg: float | None) -> list[Geometry]:
    """`cone_deg` is the Moon angle of a head that gives none."""
    grid, cones = _fine_grid(flight, span), [_cones(tracker) for tracker in trackers]
    values = iter(sample(flight, grid, [part for own in cones for cone in own.values() for part in _parts(cone)]))
    found = []
    for tracker, own in zip(trackers, cones, strict=True):
        given = {
            SUN: tracker.sun_exclusion_deg or None,
            EARTH: tracker.earth_exclusion_deg,
            DARK_EARTH: tracker.dark_earth_exclusion_deg,
            MOON: AS_DESCRIBED.moon_angle_deg(tracker, cone_deg),
        }
        approaches = {key: Approach(given[key], grid, next(values), next(values)) for key in own}
        found.append(Geometry(tracker, approaches, _fixed(flight, span, sensor_of(tracker))))
    return found


def _cones(tracker: Tracker) -> dict[str, KeepOut]:
    """A keep-out for each angle that can be fitted, whether or not the mission file gives it."""
    probe = sensor_of(tracker.model_copy(update={SUN: 1, MOON: 1, EARTH: 1}))
    cones = {each.body: each for each in probe.keep_outs if not (each.field or each.keeps_in)}
    found = {SUN: cones["sun"], EARTH: cones["earth"]}
    if tracker.dark_earth_exclusion_deg is not None:
        found[EARTH] = replace(cones["earth"], dark_angle_deg=-2 * _BEYOND_DEG)
        found[DARK_EARTH] = replace(cones["earth"], dark_angle_deg=None)
    return found | {MOON: cones["moon"]}


def _parts(cone: KeepOut) -> tuple[Quantity, Quantity]:
    """A cone's margin is the greater of its separation less its angle, and of its exemption. An angle far out of range
    on either side leaves one of the two."""
    narrow, wide = replace(cone, angle_deg=-_BEYOND_DEG), replace(cone, angle_deg=_BEYOND_DEG)
    if cone.dark_angle_deg is None:
        return lambda scene: cone.separation_deg(scene, scene.attitude), cone.harmless_deg
    return (
        lambda scene: narrow.margin_deg(scene, scene.attitude, exact=True) - _BEYOND_DEG,
        lambda scene: wide.margin_deg(scene, scene.attitude, exact=True),
    )


def _fixed(flight: Flight, span: Intervals, sensor: Sensor) -> Intervals:
    others = tuple(each for each in sensor.keep_outs if each.field or each.keeps_in)
    alone = Sensors((replace(sensor, keep_outs=others, reacquire_s=0),), 1)
    return outages(find_stays(flight, alone, span), sensor.name)


def _below(times: Floats, values: Floats, limit: float) -> Intervals:
    inside = values < limit
    flips = np.flatnonzero(inside[1:] != inside[:-1])
    shares = (limit - values[flips]) / (values[flips + 1] - values[flips])
    crossings = times[flips] + shares * (times[flips + 1] - times[flips])
    edges = np.concatenate([times[:1][inside[:1]], crossings, times[-1:][inside[-1:]]])
    return Intervals(edges[::2], edges[1::2])[edges[1::2] > edges[::2]]
