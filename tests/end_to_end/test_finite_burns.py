"""An OPM's finite burns, as trains of impulses, against Orekit's own constant thrust."""

import numpy as np
import pytest
from builders import CLOCK, write
from orbit_samples import EPOCH, OPM, STATE, date, kvn

from glare.formats import read_orbit
from glare.formats.checks import position_velocity
from glare.orbit import forces, numerical
from glare.orbit.cache import Cache
from glare.orbit.runtime import to_date, vector_3d

TIME = CLOCK.time_of(EPOCH)
MASS_KG, EXHAUST_M_S = 100.0, 2000.0
DIRECTION = np.array([0.8, 0.36, -0.48])


def burn(minute, duration_s, frame, delta_v_m_s, lost_kg=0):
    keys = {"MAN_EPOCH_IGNITION": date(minute), "MAN_DURATION": duration_s, "MAN_DELTA_MASS": -lost_kg}
    parts = {f"MAN_DV_{axis}": value / 1e3 for axis, value in enumerate(delta_v_m_s, 1)}
    return kvn(keys | {"MAN_REF_FRAME": frame} | parts)


def two_body(initial):
    from org.hipparchus.ode.nonstiff import DormandPrince853Integrator
    from org.orekit.orbits import OrbitType
    from org.orekit.propagation.numerical import NumericalPropagator

    propagator = NumericalPropagator(DormandPrince853Integrator(1e-3, 100.0, 1e-7, 1e-12))
    propagator.setOrbitType(OrbitType.CARTESIAN)
    propagator.setInitialState(initial)
    return propagator


@pytest.mark.parametrize(
    ("frame", "theirs", "minute", "duration_s", "size_m_s"),
    [
        ("RTN", "QSW", 5, 30, 1),
        ("TNW", "TNW", 5, 1500, 100),
        ("VNC_ROTATING", "VNC", 5, 600, 5),
        ("NTW", "NTW", 5, 600, 5),
        ("LVLH", "LVLH_CCSDS", 5, 12_000, 10),
        ("GCRF", None, 5, 3000, 20),
        ("TNW", "TNW", -10, 1500, 10),
    ],
)
def test_against_orekits_constant_thrust(tmp_path, cache, java, frame, theirs, minute, duration_s, size_m_s):
    from org.orekit.attitudes import FrameAlignedProvider, LofOffset
    from org.orekit.forces.maneuvers import ConstantThrustManeuver
    from org.orekit.frames import LOFType

    lost_kg = MASS_KG * -np.expm1(-size_m_s / EXHAUST_M_S)
    mass_kg = MASS_KG - lost_kg * max(0, -60 * minute) / duration_s
    text = f"{OPM}MASS = {mass_kg}\n{burn(minute, duration_s, frame, size_m_s * DIRECTION, lost_kg)}"
    state = read_orbit(write(tmp_path / "burn.opm", text), Cache(cache))
    initial, end = forces.spacecraft_state(state, mass_kg), to_date(TIME + 15_000)

    axes = (
        LofOffset(initial.getFrame(), LOFType.valueOf(theirs)) if theirs else FrameAlignedProvider(initial.getFrame())
    )
    thrust = float(lost_kg / duration_s * EXHAUST_M_S), EXHAUST_M_S / 9.80665, axes, vector_3d(DIRECTION)
    propagator = two_body(initial)
    propagator.addForceModel(ConstantThrustManeuver(to_date(TIME + 60 * minute), float(duration_s), *thrust))
    expected, flown = propagator.propagate(end), initial
    for impulse in state.manoeuvres:
        flown = numerical.after_manoeuvre(two_body(flown).propagate(to_date(impulse.time)), impulse)
    flown = two_body(flown).propagate(end)

    miss_m = np.linalg.norm(
        (position_velocity(flown.getPVCoordinates()) - position_velocity(expected.getPVCoordinates()))[:3]
    )
    moved_m = np.linalg.norm(
        (
            position_velocity(two_body(initial).propagate(end).getPVCoordinates())
            - position_velocity(expected.getPVCoordinates())
        )[:3]
    )
    assert miss_m < 5e-5 * moved_m
    assert flown.getMass() == pytest.approx(expected.getMass())
    assert f"{size_m_s} m/s over {duration_s} s" in state.warnings[0]


def test_a_burn_that_has_ended_is_in_the_state(tmp_path, cache):
    state = read_orbit(write(tmp_path / "burn.opm", OPM + burn(-10, 600, "RTN", [0, 1, 0])), Cache(cache))
    assert (state.manoeuvres, state.vector) == ((), pytest.approx(STATE))
