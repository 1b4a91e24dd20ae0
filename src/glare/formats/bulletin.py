"""A bulletin typed into the mission file."""

import math

import numpy as np

from glare.errors import InputError
from glare.formats.candidates import Candidate
from glare.formats.checks import Wording, check_elements, check_epoch, position_velocity, state_in_gcrf
from glare.formats.conventions import Basis, frame, frame_name, is_earth_fixed, parse_time, time_system
from glare.formats.identity import Labels
from glare.geometry.earth import MU_M3_S2
from glare.geometry.vectors import Floats
from glare.mission import Bulletin
from glare.orbit.runtime import to_date
from glare.orbit.state import OrbitState


def candidate(bulletin: Bulletin, source: str) -> Candidate:
    return Candidate(lambda: _state(bulletin, source), Labels.of(bulletin.object_name, bulletin.object_id))


def _state(typed: Bulletin, source: str) -> OrbitState:
    if typed.frame is None:
        from glare.orbit.design import design_state  # imported late: no other reader needs the propagators

        system = time_system(typed.time_system, f"{source}: orbit.time_system")
        check_epoch(time := parse_time(typed.epoch, system, f"{source}: orbit.epoch"), source)
        return design_state(typed, time, source)
    name = frame_name(typed.frame, f"{source}: orbit.frame")
    basis = Basis.of(name, time_system(typed.time_system, f"{source}: orbit.time_system"))
    time = parse_time(typed.epoch, basis.time_system, f"{source}: orbit.epoch")
    if typed.semi_major_axis_km is None:
        pairs = (typed.position_m, typed.position_km), (typed.velocity_m_s, typed.velocity_km_s)
        vector = np.concatenate([metres or [1e3 * value for value in km or ()] for metres, km in pairs])
        return state_in_gcrf("bulletin", time, vector, basis, source, _wording(typed))
    if is_earth_fixed(name):
        raise InputError(
            f'{source}: orbit.frame = "{typed.frame}" turns with the Earth, so Keplerian elements have no meaning in '
            "it. Give an inertial frame, or a position and a velocity."
        )
    return state_in_gcrf("bulletin", time, _of_elements(typed, 1e3 * typed.semi_major_axis_km, source), basis, source)


def _of_elements(typed: Bulletin, axis_m: float, source: str) -> Floats:
    from org.orekit.orbits import KeplerianOrbit, PositionAngleType

    given = f"{source}: orbit.semi_major_axis_km = {axis_m / 1e3:.10g} and eccentricity = {typed.eccentricity:g}"
    check_elements(axis_m, typed.eccentricity or 0, typed.inclination_deg or 0, given)
    kind = PositionAngleType.TRUE if typed.mean_anomaly_deg is None else PositionAngleType.MEAN
    anomaly = typed.mean_anomaly_deg or typed.true_anomaly_deg
    angles = (typed.inclination_deg, typed.argument_of_perigee_deg, typed.raan_deg, anomaly)
    elements = [axis_m, typed.eccentricity, *(math.radians(angle or 0) for angle in angles)]
    return position_velocity(KeplerianOrbit(*elements, kind, frame("GCRF"), to_date(0), MU_M3_S2).getPVCoordinates())


def _wording(typed: Bulletin) -> Wording:
    def parts(key: str) -> tuple[str, str, str]:
        return f"orbit.{key}[1]", f"orbit.{key}[2]", f"orbit.{key}[3]"

    return Wording(
        position=parts("position_m" if typed.position_m else "position_km"),
        velocity=parts("velocity_m_s" if typed.velocity_m_s else "velocity_km_s"),
        if_metres="use position_m and velocity_m_s" if typed.position_km else Wording.if_metres,
        if_metres_per_second="use velocity_m_s" if typed.velocity_km_s else Wording.if_metres_per_second,
        if_kilometres="use position_km and velocity_km_s" if typed.position_m else Wording.if_kilometres,
        unit="m" if typed.position_m else "km",
    )
