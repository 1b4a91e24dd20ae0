"""What acts on the satellite along its orbit. It is worked out once, in GCRF, and shared by the members."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime
from enum import IntEnum
from typing import Any, Self, TypeAlias

import numpy as np
import ppigrf
from scipy.interpolate import CubicSpline

from glare.geometry import earth
from glare.geometry.search import even_grid
from glare.geometry.vectors import Floats, Vectors, cross, from_frame, into_frame, norm, unit
from glare.scene import Flight, Scene
from glare.sky import DAY_S

Air: TypeAlias = Callable[[Scene], Floats]  # the density, in kg/m³

FIELD_ENDS = datetime(2030, 1, 1)  # of IGRF-14. Later dates take its last field.
SUNLIGHT_N_M2 = 1361 / 299_792_458  # at 1 au
_AU_M = 149_597_870_700
_STEP_S = 60  # the field's shortest waves go by in 7 minutes
_FIELD_POINTS, _FIELD_SPAN_S = 4000, 60 * DAY_S  # at one date of the model, which moves by 20 nT in that time


class EnvironmentVector(IntEnum):
    """The index of each vector in the environment's array for one instant."""

    GRADIENT = 0  # to the zenith, of length √(3 μ / r³)
    FIELD = 1  # in teslas
    WIND = 2  # the dynamic pressure of air that turns with the Earth, in the direction of its push
    LIGHT = 3  # likewise of sunlight, which is nil in the umbra
    SUN = 4  # the unit vector to the Sun
    MOON = 5  # the unit vector to the Moon


def field_t(scene: Scene) -> Vectors:
    """The IGRF, in GCRF."""
    fixed, times = into_frame(scene.earth_axes, scene.position), scene.times
    up = unit(fixed)
    x, y, z = up.T
    colatitude, longitude = np.clip(np.arccos(z), 1e-7, np.pi - 1e-7), np.arctan2(y, x)
    east = np.column_stack([-np.sin(longitude), np.cos(longitude), np.zeros(len(up))])
    place = np.array([norm(fixed) / 1e3, np.degrees(colatitude), np.degrees(longitude)])
    pieces = int(max(len(times) / _FIELD_POINTS, np.ptp(times) / _FIELD_SPAN_S)) + 1
    parts = []
    for rows in np.array_split(np.arange(len(times)), min(pieces, len(times))):
        date = scene.flight.sky.clock.to_utc(times[rows].mean(keepdims=True))[0].item()
        parts.append(np.vstack(ppigrf.igrf_gc(*place[:, rows], min(date, FIELD_ENDS))))
    upward, southward, eastward = np.hstack(parts)[..., None] * 1e-9
    return from_frame(scene.earth_axes, upward * up + southward * cross(east, up) + eastward * east)


def sample(scene: Scene, density_kg_m3: Floats) -> Floats:
    """Shape (instants, rows, 3)."""
    vectors = _unshadowed(scene, density_kg_m3)
    return _shadowed(vectors, scene.sun_over_limb_deg / scene.sun_radius_deg)


@dataclass(frozen=True, eq=False)
class Environment:
    """The environment, interpolated between fixed samples so that it does not depend on the integration step."""

    vectors: Any
    sun_height: Any  # over the limb, in radii of its disc

    @classmethod
    def over(cls, flight: Flight, air: Air, start: float, stop: float) -> Self:
        times = even_grid(start, stop, _STEP_S)
        scene, sparse = flight.at(times), even_grid(start, stop, 3 * _STEP_S)
        density = np.maximum(CubicSpline(sparse, air(flight.at(sparse)))(times), 0)
        height = scene.sun_over_limb_deg / scene.sun_radius_deg
        return cls(CubicSpline(times, _unshadowed(scene, density)), CubicSpline(times, height))

    def at(self, times: Floats) -> Floats:
        """Shape (instants, rows, 3)."""
        return _shadowed(self.vectors(times), self.sun_height(times))


def _unshadowed(scene: Scene, density_kg_m3: Floats) -> Floats:
    airspeed = scene.velocity - earth.RATE_RAD_S * cross(scene.pole, scene.position)
    rows = {
        EnvironmentVector.GRADIENT: unit(scene.position)
        * np.sqrt(3 * earth.MU_M3_S2 / norm(scene.position) ** 3)[:, None],
        EnvironmentVector.FIELD: field_t(scene),
        EnvironmentVector.WIND: -airspeed * (density_kg_m3 * norm(airspeed) / 2)[:, None],
        EnvironmentVector.LIGHT: -unit(scene.to_sun) * (SUNLIGHT_N_M2 * (_AU_M / norm(scene.to_sun)) ** 2)[:, None],
        EnvironmentVector.SUN: unit(scene.to_sun),
        EnvironmentVector.MOON: unit(scene.to_moon),
    }
    return np.stack([rows[row] for row in EnvironmentVector], axis=1)


def _shadowed(vectors: Floats, sun_height: Floats) -> Floats:
    vectors[:, EnvironmentVector.LIGHT] *= np.clip((1 + sun_height) / 2, 0, 1)[:, None]
    return vectors
