"""A flight, and the geometry of it at any set of instants."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, Self, TypeAlias, TypeVar

import numpy as np

from glare.geometry import earth, frames
from glare.geometry.search import even_grid
from glare.geometry.vectors import Axes, Floats, Vectors, angle_deg, dot, norm, reject, unit
from glare.orbit.ephemeris import Ephemeris
from glare.sky import DAY_S, MOON_RADIUS_M, SUN_RADIUS_M, Sky

Law: TypeAlias = Callable[["Scene"], Axes]  # the body axes in GCRF

# Below this inclination, the short-period wobble of the plane swings the node by tens of degrees.
LEAST_INCLINATION_DEG = 0.05

_Value = TypeVar("_Value")


def inertial_science(scene: "Scene") -> Axes:
    return scene.inf


@dataclass(frozen=True, eq=False)
class Flight:
    ephemeris: Ephemeris
    sky: Sky
    side: int  # +1 where INF X is the orbit normal, -1 where it is its opposite
    has_node: bool = True  # if not, angles along the orbit run from the equinox
    law: Law = inertial_science
    knots: Floats | None = None  # the instants at which the law is tabulated, if it is

    @classmethod
    def of(cls, ephemeris: Ephemeris, sky: Sky, side: int | None = None) -> Self:
        """With the INF on the Sun's side at the epoch, unless `side` says otherwise."""
        draft = cls(ephemeris, sky, 1)
        daily = draft.at(even_grid(ephemeris.start, ephemeris.stop, DAY_S))
        has_node = angle_deg(daily.normal, daily.pole).min() > LEAST_INCLINATION_DEG
        sunward = 1 if draft.at(ephemeris.epoch).beta_deg[0] >= 0 else -1
        return cls(ephemeris, sky, side or sunward, bool(has_node))

    def at(self, times: Floats | float) -> "Scene":
        return Scene(self, np.atleast_1d(np.asarray(times, dtype=float)))

    def node_rate_deg_day(self) -> float:
        """The mean precession of the plane."""
        scene = self.at(even_grid(self.ephemeris.start, self.ephemeris.stop, DAY_S))
        longitude = np.unwrap(frames.plane_angle_deg(scene.pole, self.sky.equinox(scene.times), scene.node), period=360)
        return float(np.polyfit((scene.times - scene.times[0]) / DAY_S, longitude, 1)[0])


class _once(Generic[_Value]):
    """`functools.cached_property` without the lock that, in Python 3.11, lets only one thread compute at a time."""

    def __init__(self, compute: Callable[["Scene"], _Value]) -> None:
        self._compute, self.__doc__ = compute, compute.__doc__

    def __get__(self, scene: "Scene", owner: type) -> _Value:
        value = scene.__dict__[self._compute.__name__] = self._compute(scene)
        return value


class Scene:
    """Each quantity is computed when first asked for. Vectors are in GCRF, and lengths in metres."""

    def __init__(self, flight: Flight, times: Floats) -> None:
        self.flight, self.times = flight, times

    def displaced(self, position: Vectors, velocity: Vectors) -> "Scene":
        """The same instants and the same sky, with the satellite elsewhere."""
        scene = Scene(self.flight, self.times)
        sky = {name: value for name, value in vars(self).items() if name in ("pole", "earth_axes", "sun", "moon")}
        vars(scene).update(sky, position=position, velocity=velocity)
        return scene

    @_once
    def position(self) -> Vectors:
        return self.flight.ephemeris.position(self.times)

    @_once
    def velocity(self) -> Vectors:
        return self.flight.ephemeris.velocity(self.times)

    @_once
    def pole(self) -> Vectors:
        return self.flight.sky.pole(self.times)

    @_once
    def earth_axes(self) -> Axes:
        return self.flight.sky.earth_axes(self.times)

    @_once
    def sun(self) -> Vectors:
        """From the Earth's centre."""
        return self.flight.sky.sun(self.times)

    @_once
    def moon(self) -> Vectors:
        """From the Earth's centre."""
        return self.flight.sky.moon(self.times)

    @_once
    def to_sun(self) -> Vectors:
        """From the satellite."""
        return self.sun - self.position

    @_once
    def to_moon(self) -> Vectors:
        """From the satellite."""
        return self.moon - self.position

    @_once
    def normal(self) -> Vectors:
        return frames.orbit_normal(self.position, self.velocity)

    @_once
    def node(self) -> Vectors:
        if self.flight.has_node:
            return frames.ascending_node(self.normal, self.pole)
        return unit(reject(self.flight.sky.equinox(self.times), self.normal))

    @_once
    def inf(self) -> Axes:
        return frames.inf_axes(self.normal, self.node, self.flight.side)

    @_once
    def attitude(self) -> Axes:
        return self.flight.law(self)

    @_once
    def aol_deg(self) -> Floats:
        return frames.plane_angle_deg(self.normal, self.node, self.position)

    @_once
    def paol_deg(self) -> Floats:
        return frames.plane_angle_deg(self.normal, self.node, self.moon)

    @_once
    def separation_deg(self) -> Floats:
        """From the axis of the virtual mission cone to the Moon, seen from the Earth's centre."""
        return angle_deg(-self.flight.side * self.normal, self.moon)

    @_once
    def beta_deg(self) -> Floats:
        """The Sun's height over the orbit plane, positive on the side of the normal."""
        return 90 - angle_deg(self.normal, self.sun)

    @_once
    def ltan_h(self) -> Floats:
        """Apparent solar time at the ascending node."""
        return (frames.plane_angle_deg(self.pole, unit(reject(self.sun, self.pole)), self.node) / 15 + 12) % 24

    @_once
    def sun_over_limb_deg(self) -> Floats:
        """Of the Sun's centre."""
        return earth.limb_clearance_deg(self.position, self.to_sun, self.pole)

    @_once
    def sun_radius_deg(self) -> Floats:
        return np.degrees(np.arcsin(SUN_RADIUS_M / norm(self.to_sun)))

    @_once
    def moon_top_over_limb_deg(self) -> Floats:
        """Negative when the Earth hides the whole disc."""
        radius_deg = np.degrees(np.arcsin(MOON_RADIUS_M / norm(self.to_moon)))
        return np.asarray(earth.limb_clearance_deg(self.position, self.to_moon, self.pole) + radius_deg)

    @_once
    def moon_illumination(self) -> Floats:
        """The lit fraction of the disc, from the satellite."""
        return (1 + dot(unit(self.moon - self.sun), unit(self.to_moon))) / 2
