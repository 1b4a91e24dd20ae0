"""Looks at an orbit file, and publishes nothing."""

from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
from pydantic import ValidationError

from glare.errors import InputError
from glare.formats import read_orbit
from glare.geometry.earth import RADIUS_M
from glare.geometry.frames import orbit_normal
from glare.geometry.vectors import angle_deg, wrap_360
from glare.mission.orbit_file import OrbitFile
from glare.operations.publishing import describe_orbit
from glare.orbit.cache import DEFAULT_CACHE, Cache
from glare.orbit.state import OrbitState
from glare.sky import Clock


def declaration(frame: str | None, units: str | None, time_system: str | None) -> OrbitFile:
    """What options say of an orbit file, as the mission file's `[orbit_file]` would."""
    try:
        return OrbitFile(frame=frame, units=units, time_system=time_system)
    except ValidationError as invalid:
        first = invalid.errors()[0]
        option, fault = str(first["loc"][0]).replace("_", "-"), first["msg"].removeprefix("Value error, ")
        raise InputError(f"--{option} {first['input']}: {fault}.") from None


def peek_at_orbit(
    path: Path, satellite: str | None, cache: Path | None, declared: OrbitFile | None = None
) -> OrbitState:
    """Describes an orbit file, without creating a cache folder if there is none."""
    with TemporaryDirectory() as scratch:
        folder = cache or (DEFAULT_CACHE if DEFAULT_CACHE.is_dir() else Path(scratch))
        return read_orbit(path, Cache(folder), satellite, declared)


def inspect_orbit(
    path: Path, satellite: str | None = None, cache: Path | None = None, declared: OrbitFile | None = None
) -> dict[str, Any]:
    """What is understood of an orbit file. The elements are osculating, in GCRF."""
    state = peek_at_orbit(path, satellite, cache, declared)
    normal, axis, eccentricity = orbit_normal(*state.vector.reshape(2, 3)), state.semi_major_axis_m, state.eccentricity
    return describe_orbit(state, Clock.of()) | {
        "semi_major_axis_km": axis / 1e3,
        "eccentricity": eccentricity,
        "inclination_deg": float(angle_deg(normal, np.array([0, 0, 1.0]))),
        "raan_deg": float(wrap_360(np.degrees(np.arctan2(normal[0], -normal[1])))),
        "perigee_altitude_km": (axis * (1 - eccentricity) - RADIUS_M) / 1e3,
        "apogee_altitude_km": (axis * (1 + eccentricity) - RADIUS_M) / 1e3,
        "period_s": state.period_s,
        "warnings": list(state.warnings),
    }
