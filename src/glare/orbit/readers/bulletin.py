"""A bulletin typed into the mission file."""

import math

from glare.errors import InputError
from glare.geometry.earth import MU_M3_S2
from glare.mission import Bulletin
from glare.orbit.readers.candidates import Candidate
from glare.orbit.readers.conventions import frame, frame_name, parse_date, state_in_gcrf, time_system
from glare.orbit.readers.identity import Labels
from glare.orbit.runtime import vector_3d
from glare.orbit.state import OrbitState


def candidate(bulletin: Bulletin, source: str) -> Candidate:
    return Candidate(lambda: _state(bulletin, source), Labels.of(bulletin.object_name, bulletin.object_id))


def _state(typed: Bulletin, source: str) -> OrbitState:
    from org.orekit.orbits import KeplerianOrbit, PositionAngleType
    from org.orekit.utils import PVCoordinates

    name = frame_name(typed.frame, f"{source}: orbit.frame")
    system = time_system(typed.time_system, f"{source}: orbit.time_system")
    date = parse_date(typed.epoch, system, f"{source}: orbit.epoch")
    if typed.semi_major_axis_km is None:
        pairs = (typed.position_m, typed.position_km), (typed.velocity_m_s, typed.velocity_km_s)
        motion = PVCoordinates(*(vector_3d(metres or (1e3 * value for value in km or ())) for metres, km in pairs))
    elif name == "ITRF":
        raise InputError(
            f'{source}: orbit.frame = "{typed.frame}" turns with the Earth, so Keplerian elements have no meaning in '
            "it. Give an inertial frame, or a position and a velocity."
        )
    else:
        kind = PositionAngleType.TRUE if typed.mean_anomaly_deg is None else PositionAngleType.MEAN
        anomaly = typed.mean_anomaly_deg or typed.true_anomaly_deg
        angles = (typed.inclination_deg, typed.argument_of_perigee_deg, typed.raan_deg, anomaly)
        elements = [1e3 * typed.semi_major_axis_km, typed.eccentricity, *(math.radians(angle or 0) for angle in angles)]
        motion = KeplerianOrbit(*elements, kind, frame(name), date, MU_M3_S2).getPVCoordinates()
    return state_in_gcrf("bulletin", date, motion, frame(name), source, frame=name, time_system=system)
