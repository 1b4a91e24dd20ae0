"""Frames and time systems by name, and the checks that every state passes on its way to GCRF."""

import re
from typing import Any

import numpy as np

from glare.errors import InputError
from glare.geometry.earth import MU_M3_S2, RADIUS_M
from glare.orbit.forces import REENTRY_ALTITUDE_M
from glare.orbit.runtime import from_date, itrf
from glare.orbit.state import Kind, OrbitState, Triple

MAX_APOGEE_M = 1.5e8  # beyond it, averaging the Moon's pull over an orbit fails

_FIRST_EPOCH = -883_655_957.816  # 1972-01-01T00:00:00Z
_FRAMES = {
    "GCRF": "GCRF|ICRF|GCRS|GEO_ICRF",
    "EME2000": "EME2000|E?M?J2000|GM2000|MEAN_?2000",
    "TOD": "TOD|TRUE_OF_DATE",
    "MOD": "MOD|MEAN_OF_DATE",
    "TEME": "TEME",
    "ITRF": r"ITRF[-_]?\d*|ITR\d\d|IG[SB]\d\d|SLR\d\d|WGS-?84|EARTH_FIXED|ECEF",
    "Veis 1950": "VEIS[-_]?(19)?(50)?|G50(_CNES)?",
}
_TIME_SYSTEMS = ("UTC", "TAI", "TT", "GPS")


def frame_name(text: str, place: str) -> str:
    for name, spellings in _FRAMES.items():
        if re.fullmatch(spellings, "_".join(text.upper().split())):
            return name
    raise InputError(f"{place} = {text} is not a known frame. Give the state in one of {', '.join(_FRAMES)}.")


def frame(name: str) -> Any:
    """Orekit's frame for a result of `frame_name`."""
    from org.orekit.frames import FramesFactory
    from org.orekit.utils import IERSConventions

    builders = {
        "GCRF": FramesFactory.getGCRF,
        "EME2000": FramesFactory.getEME2000,
        "TOD": lambda: FramesFactory.getTOD(IERSConventions.IERS_2010, True),
        "MOD": lambda: FramesFactory.getMOD(IERSConventions.IERS_2010),
        "TEME": FramesFactory.getTEME,
        "ITRF": itrf,
        "Veis 1950": FramesFactory.getVeis1950,
    }
    return builders[name]()


def time_system(text: str, place: str) -> str:
    if text.strip().upper() not in _TIME_SYSTEMS:
        raise InputError(f"{place} = {text} is not a known time system. Give dates in {', '.join(_TIME_SYSTEMS)}.")
    return text.strip().upper()


def iso_epoch(text: str, place: str) -> str:
    """A calendar or day-of-year date, spelt as Orekit reads it."""
    pattern = r"(\d{4})[-/](\d\d[-/]\d\d|\d{3})(?:[T ]\s*(\d?\d):(\d\d)(:\d\d(?:[.,]\d+)?)?\.?)? ?(Z|[+-]\d\d:\d\d)?"
    found = re.fullmatch(pattern, text.strip().upper())
    if found is None:
        raise InputError(f"{place} = {text} is not a date. Write it as 2016-04-26T17:12:00 or 2016-117T17:12:00.")
    year, day, hour, minute, seconds, zone = found.groups("")
    offset = "" if zone in ("Z", "+00:00") else zone
    return f"{year}-{day.replace('/', '-')}T{hour:0>2}:{minute:0>2}{seconds.replace(',', '.') or ':00'}{offset}"


def parse_date(text: str, system: str, place: str) -> Any:
    import jpype
    from org.orekit.time import AbsoluteDate, TimeScalesFactory

    try:
        return AbsoluteDate(iso_epoch(text, place), getattr(TimeScalesFactory, f"get{system}")())
    except jpype.JException:
        raise InputError(f"{place} = {text} is not a date that exists. Check its month, day and hour.") from None


def state_in_gcrf(kind: Kind, date: Any, motion: Any, axes: Any, source: str, **details: Any) -> OrbitState:
    """A checked state, from Orekit's date, `PVCoordinates` and frame. `details` are more fields of the state."""
    given = triple(motion.getPosition()), triple(motion.getVelocity())
    if not np.isfinite(given).all():
        raise InputError(f"{source}: the state holds NaN or an infinite value. Export it again from a sound orbit.")
    moved = axes.getTransformTo(frame("GCRF"), date).transformPVCoordinates(motion)
    state = OrbitState(from_date(date), triple(moved.getPosition()), triple(moved.getVelocity()), kind, **details)
    if state.epoch < _FIRST_EPOCH:
        raise InputError(f"{source}: the epoch {date} is before 1972, when today's UTC began. Check the year.")
    _check_orbit(state, *given, source)
    return state


def triple(vector: Any) -> Triple:
    return float(vector.getX()), float(vector.getY()), float(vector.getZ())


def _check_orbit(state: OrbitState, position: Triple, velocity: Triple, source: str) -> None:
    def worst(names: str, vector: Triple, unit: str) -> str:
        index = int(np.abs(vector).argmax())
        return f"{source}: {names.split()[index]} = {vector[index] / 1e3:.10g} {unit}"

    radius, speed = float(np.linalg.norm(state.position_m)), float(np.linalg.norm(state.velocity_m_s))
    place, pace = worst("X Y Z", position, "km"), worst("X_DOT Y_DOT Z_DOT", velocity, "km/s")
    in_metres = {"OPM": "write {} after each", "bulletin": "use position_m and velocity_m_s"}.get(
        state.kind, "divide them by 1000"
    )
    if radius > MAX_APOGEE_M:
        raise InputError(
            f"{place} puts the satellite {radius / 1e3:.0f} km from the Earth, too far for an Earth orbit. "
            f"If the values are in metres, {in_metres.format('[m]')}."
        )
    if radius < RADIUS_M:
        raise InputError(
            f"{place} puts the satellite inside the Earth, {radius / 1e3:.6g} km from its centre. "
            "Check the units (kilometres given as metres?), and that the position is from the centre."
        )
    if speed**2 >= 2 * MU_M3_S2 / radius:
        raise InputError(f"{pace} gives an escape orbit. If the values are in m/s, {in_metres.format('[m/s]')}.")
    perigee, apogee = (state.semi_major_axis_m * (1 + sign * state.eccentricity) for sign in (-1, 1))
    if perigee < RADIUS_M + REENTRY_ALTITUDE_M + 10e3:
        where = "inside the Earth" if perigee < RADIUS_M else "in the dense atmosphere, where the orbit decays at once"
        raise InputError(
            f"{pace} gives a perigee altitude of {(perigee - RADIUS_M) / 1e3:.0f} km, {where}. "
            "Check the state, its units and its frame."
        )
    if apogee > MAX_APOGEE_M:
        raise InputError(f"{pace} gives an apogee at {apogee / 1e3:.0f} km. Keep it under {MAX_APOGEE_M / 1e3:.0f} km.")
    normal = np.cross(state.position_m, state.velocity_m_s)
    if normal[2] / np.linalg.norm(normal) < np.cos(np.radians(175)):
        raise InputError(f"{pace} gives an inclination over 175°, where the elements in use fail. Check the signs.")
