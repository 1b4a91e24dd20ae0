"""Flights made up with Orekit's plain numerical propagator, and the files that an operator would have of them."""

import numpy as np
import oracle
from builders import CLOCK, DAY, NO_STRATEGY, keplerian, opm, write, write_mission
from sgp4.api import WGS72, Satrec
from sgp4.exporter import export_tle

from glare.operations.job import open_mission, read_inputs
from glare.orbit.runtime import from_date, orekit, to_date, vector_3d
from glare.orbit.state import OrbitState
from glare.sky import Sky
from glare.sources import Sources

START = "2024-01-01T00:00:00"
T0 = CLOCK.time_of(START)
LOW = {
    "orbit": keplerian(START, 500, 97.4, 60),
    "spacecraft": {"mass_kg": 100, "drag_area_m2": 1.0},
    "atmosphere": {"f107": 150, "ap": 10},
    "trackers": None,
    "days": 5,
    "precise_days": 1,
} | NO_STRATEGY


def flown(folder, cache, days, scale=1.0, burns=()):
    """A function from a time to the true state. `burns` are pairs of a day and an impulse in TNW."""
    from_file = LOW | {"spacecraft": {"mass_kg": 100, "drag_area_m2": scale}}
    mission, opened = open_mission(write_mission(folder, "truth.toml", **from_file), cache)
    state = read_inputs(mission, opened).state
    with orekit(opened):
        from org.orekit.attitudes import LofOffset
        from org.orekit.forces.maneuvers import ImpulseManeuver
        from org.orekit.frames import LOFType
        from org.orekit.propagation.events import DateDetector

        made, axes = oracle.propagator(state, mission), LofOffset(oracle.gcrf(), LOFType.TNW)
        for day, impulse in burns:
            made.addEventDetector(ImpulseManeuver(DateDetector(to_date(T0 + day * DAY)), axes, vector_3d(impulse), 3e9))
        generator = made.getEphemerisGenerator()
        made.propagate(to_date(T0 + days * DAY))
        dense = generator.getGeneratedEphemeris()

    def at(time):
        with orekit(opened):
            found = dense.propagate(to_date(time))
            motion = found.getPVCoordinates()
            position, velocity = (tuple(each.toArray()) for each in (motion.getPosition(), motion.getVelocity()))
            return OrbitState(from_date(found.getDate()), position, velocity, "OPM", "simulated")

    return at


def write_opm(folder, state):
    epoch = CLOCK.iso(state.epoch, "us")[:-1]
    return write(folder / f"{epoch[:13]}.opm", opm(epoch, state.vector))


def write_oem(path, *segments):
    """Each segment is a list of states. All but the first state are predictions."""
    text = f"CCSDS_OEM_VERS = 2.0\nCREATION_DATE = {CLOCK.iso(segments[0][0].epoch + 1)[:-1]}\nORIGINATOR = TEST\n"
    for states in segments:
        dates = [CLOCK.iso(state.epoch, "us")[:-1] for state in states]
        text += (
            "META_START\nOBJECT_NAME = MICROSCOPE\nOBJECT_ID = 2016-025B\nCENTER_NAME = EARTH\nREF_FRAME = GCRF\n"
            f"TIME_SYSTEM = UTC\nSTART_TIME = {dates[0]}\nSTOP_TIME = {dates[-1]}\nMETA_STOP\n"
        )
        for date, state in zip(dates, states, strict=True):
            text += f"{date} {' '.join(f'{value / 1e3:.9f}' for value in state.vector)}\n"
    return write(path, text)


def element_set(day=0.0, turns_a_day=15.2, eccentricity=0.001, inclination_deg=97.4, b_star=0.0, angles=(1, 2, 3)):
    """The `sgp4` package's satellite, with its epoch some days after the start. Angles are node, perigee, anomaly."""
    satellite, (node, perigee, anomaly) = Satrec(), np.mod(angles, 2 * np.pi)
    motion, inclination = turns_a_day * 2 * np.pi / 1440, np.radians(inclination_deg)
    satellite.sgp4init(
        WGS72, "i", 99_999, 27_029 + day, b_star, 0, 0, eccentricity, perigee, inclination, anomaly, motion, node
    )
    return satellite


def sets_of(satellite, days):
    """The sets that follow one as SGP4 itself has it decay."""
    for day in days:
        satellite.sgp4_tsince(day * 1440)
        turns = satellite.no_kozai * (satellite.a / satellite.am) ** 1.5 * 1440 / (2 * np.pi)
        angles = satellite.Om, satellite.om, satellite.mm
        yield element_set(day, turns, satellite.em, np.degrees(satellite.im), satellite.bstar, angles)


def write_sets(path, satellites):
    return write(path, "".join(f"{line}\n" for satellite in satellites for line in export_tle(satellite)))


def true_nodes(at, near):
    """The ascending nodes nearest to some times, on the true equator."""
    found = np.array(near, dtype=float)
    poles = Sky(Sources.of(), found.min(), found.max()).pole(found)
    for _ in range(3):
        states = np.array([at(time).vector for time in found])
        found -= (states[:, :3] * poles).sum(axis=1) / (states[:, 3:] * poles).sum(axis=1)
    return found
