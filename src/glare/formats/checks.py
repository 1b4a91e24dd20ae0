"""The checks that every state passes on its way to GCRF, each worded in the terms of the file that gave it."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from glare.errors import InputError
from glare.formats.conventions import Basis, frame
from glare.geometry.earth import MU_M3_S2, RADIUS_M
from glare.geometry.vectors import Floats
from glare.orbit.forces import REENTRY_ALTITUDE_M
from glare.orbit.runtime import to_date, vector_3d
from glare.orbit.state import Kind, OrbitState, Triple

MAX_APOGEE_M = 1.5e8  # beyond it, averaging the Moon's pull over an orbit fails
_MIN_PERIGEE_M = RADIUS_M + REENTRY_ALTITUDE_M + 10e3
_MAX_INCLINATION_DEG = 175
_FIRST_EPOCH = -883_655_957.816  # 1972-01-01T00:00:00Z, when today's UTC began
_LAST_EPOCH = 4_733_553_600.0  # 2150


@dataclass(frozen=True)
class Wording:
    """What a format calls the parts of a state, and how one says in it that they are in another unit."""

    position: tuple[str, str, str] = ("X", "Y", "Z")
    velocity: tuple[str, str, str] = ("X_DOT", "Y_DOT", "Z_DOT")
    if_metres: str = "divide them by 1000"
    if_metres_per_second: str = "divide them by 1000"
    if_kilometres: str = "multiply them by 1000"
    unit: str = "km"  # of the values shown


def state_in_gcrf(
    kind: Kind, time: float, vector: Floats, basis: Basis, source: str, wording: Wording | None = None, **details: Any
) -> OrbitState:
    """A checked state, from six numbers in SI units. `details` are more fields of the state."""
    if not np.isfinite(vector).all() or np.abs(vector).max() > 1e30:
        raise InputError(f"{source}: the state holds NaN or an infinite value. Export it again from a sound orbit.")
    check_epoch(time, source)
    position, velocity = in_gcrf(time, vector, basis)
    state = OrbitState(time, position, velocity, kind, frame=basis.frame, time_system=basis.time_system, **details)
    _check_orbit(state, vector, wording or Wording(), source)
    return state


def check_epoch(time: float, source: str) -> None:
    if not _FIRST_EPOCH <= time <= _LAST_EPOCH:
        fault = "before 1972, when today's UTC began" if time < _FIRST_EPOCH else "after 2150"
        raise InputError(f"{source}: an epoch in the year {2000 + time // 31_557_600:.0f} is {fault}. Check the year.")


def check_elements(
    axis_m: float, eccentricity: float, inclination_deg: float, given: str, has_axis: bool = True
) -> None:
    """For an orbit that comes as elements. `given` names the file, and the elements of size and shape in it."""
    perigee, apogee = axis_m * (1 - eccentricity), axis_m * (1 + eccentricity)
    if apogee > MAX_APOGEE_M:
        raise InputError(
            f"{given} give an apogee at {apogee / 1e3:.0f} km from the Earth's centre, over the limit of "
            f"{MAX_APOGEE_M / 1e3:.0f} km. Check them"
            + (": is the axis in metres?" if has_axis and _fits(axis_m / 1e3) else ".")
        )
    if perigee < _MIN_PERIGEE_M:
        raise InputError(
            f"{given} give {_perigee(perigee)}. Check them"
            + (": the axis is from the Earth's centre, not an altitude." if has_axis and axis_m < RADIUS_M else ".")
        )
    if inclination_deg > _MAX_INCLINATION_DEG:
        raise InputError(
            f"{given} come with an inclination over {_MAX_INCLINATION_DEG}°, where the elements in use fail. Check it."
        )


def in_gcrf(time: float, vector: Floats, basis: Basis) -> tuple[Triple, Triple]:
    from org.orekit.utils import PVCoordinates

    motion = PVCoordinates(vector_3d(vector[:3]), vector_3d(vector[3:]))
    moved = basis.axes.getTransformTo(frame("GCRF"), to_date(time)).transformPVCoordinates(motion)
    return triple(moved.getPosition()), triple(moved.getVelocity())


def triple(vector: Any) -> Triple:
    return float(vector.getX()), float(vector.getY()), float(vector.getZ())


def position_velocity(motion: Any) -> Floats:
    """The position and the velocity of Orekit's `PVCoordinates`."""
    return np.array([*triple(motion.getPosition()), *triple(motion.getVelocity())])


def _check_orbit(state: OrbitState, given: Floats, wording: Wording, source: str) -> None:
    def worst(names: tuple[str, str, str], values: Floats, per: str) -> str:
        index = int(np.abs(values).argmax())
        shown = values[index] / (1e3 if wording.unit == "km" else 1)
        return f"{source}: {names[index]} = {shown:.10g} {wording.unit}{per}"

    radius, speed = float(np.linalg.norm(state.position_m)), float(np.linalg.norm(state.velocity_m_s))
    place, pace = worst(wording.position, given[:3], ""), worst(wording.velocity, given[3:], "/s")
    if radius > MAX_APOGEE_M:
        remedy = f"If the values are in metres, {wording.if_metres}" if _fits(radius / 1e3) else "Check the position"
        raise InputError(
            f"{place} puts the satellite {radius / 1e3:.0f} km from the Earth, over the limit of "
            f"{MAX_APOGEE_M / 1e3:.0f} km. {remedy}."
        )
    if radius < RADIUS_M:
        remedy = "Check the position, which is from the Earth's centre"
        if _fits(radius * 1e3):
            remedy = f"If the values are in kilometres, {wording.if_kilometres}"
        raise InputError(
            f"{place} puts the satellite inside the Earth, {radius / 1e3:.6g} km from its centre. {remedy}."
        )
    escape = np.sqrt(2 * MU_M3_S2 / radius)
    if speed >= escape:
        remedy = "Check the velocity and its frame"
        if 0.1 < speed / 1e3 / escape < 1:
            remedy = f"If the values are in m/s, {wording.if_metres_per_second}"
        raise InputError(f"{pace} gives an escape orbit. {remedy}.")
    perigee, apogee = (state.semi_major_axis_m * (1 + sign * state.eccentricity) for sign in (-1, 1))
    if perigee < _MIN_PERIGEE_M:
        raise InputError(f"{pace} gives {_perigee(perigee)}. Check the velocity, its unit and its frame.")
    if apogee > MAX_APOGEE_M:
        raise InputError(f"{pace} gives an apogee at {apogee / 1e3:.0f} km. Keep it under {MAX_APOGEE_M / 1e3:.0f} km.")
    normal = np.cross(state.position_m, state.velocity_m_s)
    if normal[2] / np.linalg.norm(normal) < np.cos(np.radians(_MAX_INCLINATION_DEG)):
        raise InputError(
            f"{pace} gives an inclination over {_MAX_INCLINATION_DEG}°, where the elements in use fail. Check its sign."
        )


def _perigee(radius_m: float) -> str:
    where = "inside the Earth" if radius_m < RADIUS_M else "in the dense atmosphere, where the orbit decays at once"
    return f"a perigee altitude of {(radius_m - RADIUS_M) / 1e3:.0f} km, {where}"


def _fits(radius_m: float) -> bool:
    return RADIUS_M < radius_m < MAX_APOGEE_M
