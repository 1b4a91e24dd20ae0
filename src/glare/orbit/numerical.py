"""Numerical propagation, for the weeks in which the position along the orbit is known.

In equinoctial elements the motion is smooth and not stiff, which suits a multistep method. Adams-Bashforth evaluates
the forces once in a step, where Dormand-Prince does so 15 times, so it is as accurate with 0.4 of the evaluations. Its
step does not follow sudden changes well. Dormand-Prince therefore flies very eccentric orbits, and the last of a decay.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.interpolate import make_interp_spline

from glare.geometry import earth
from glare.geometry.search import even_grid
from glare.geometry.vectors import Floats
from glare.orbit import forces
from glare.orbit.forces import Drag
from glare.orbit.handles import states_along
from glare.orbit.rows import Rows
from glare.orbit.runtime import from_date, to_date, vector_3d
from glare.orbit.sampled import sampled_itrf
from glare.orbit.state import Manoeuvre, OrbitState
from glare.sky import DAY_S

TOLERANCE_M = 1e-3  # of Dormand-Prince: at 1 cm the node drifts by 0.14° in two years
ADAMS_ORDER = 7
ADAMS_STEPS = 128  # to an orbit, at the perigee's rate: six to the shortest wave of the gravity field
ADAMS_LEAST_ORBITS = 0.25  # of an arc: a shorter one would be over before the start-up is repaid

_ADAMS_TOLERANCE_M = 10.0  # only a guard: each change of step leaves an error of its own
_ADAMS_MOST_ECCENTRICITY = 0.5  # beyond it, the perigee's step is wasted on most of the orbit
_ADAMS_LEAST_ALTITUDE_M = 200e3
_LONGEST_STEP_S = 1000.0
_LEG_S = 30 * DAY_S  # Orekit keeps every step of a leg, at about 2 MB a day


@dataclass(frozen=True)
class Leg:
    """A part of an arc that one integrator has flown."""

    start: float
    stop: float  # the later end, whichever way it was flown
    states: Callable[[Floats], Floats]
    final: Any


def step_s(state: OrbitState) -> float:
    """The time that 15° of orbit take at perigee."""
    return _turn_s(state.period_s, state.eccentricity) / 24


def _turn_s(period_s: float, eccentricity: float) -> float:
    """The time that a whole turn would take at the perigee's rate."""
    return float(period_s * (1 - eccentricity) ** 1.5 / (1 + eccentricity) ** 0.5)


def arc(initial: Any, drag: Drag, target: float, step_s: float) -> tuple[Rows, Any]:
    """The rows, in order of time, and the last state. Re-entry ends the arc early."""
    legs, state, is_low = [], initial, False
    while True:
        now, orbit = from_date(state.getDate()), state.getOrbit()
        end = target if abs(target - now) < 1.5 * _LEG_S else now + math.copysign(_LEG_S, target - now)
        if by_adams := not is_low and _suits_adams(orbit, abs(end - now)):
            legs.append(leg(state, drag, end, step_s, _adams(orbit), _ADAMS_LEAST_ALTITUDE_M))
        else:
            legs.append(leg(state, drag, end, step_s, dormand_prince(orbit), forces.REENTRY_ALTITUDE_M))
        state = legs[-1].final
        is_cut = abs(end - from_date(state.getDate())) > 1e-3
        if (is_cut and not by_adams) or (end == target and not is_cut):
            return _rows(legs, step_s), state
        is_low |= is_cut


def _rows(legs: list[Leg], step_s: float) -> Rows:
    legs = sorted(legs, key=lambda each: each.start)
    times = even_grid(legs[0].start, legs[-1].stop, step_s)
    parts = np.split(times, np.searchsorted(times, [each.start for each in legs[1:]]))
    return Rows(times, np.concatenate([each.states(part) for each, part in zip(legs, parts, strict=True)]))


def _suits_adams(orbit: Any, duration_s: float) -> bool:
    perigee_m = orbit.getA() * (1 - orbit.getE()) - earth.RADIUS_M
    return bool(
        orbit.getE() < _ADAMS_MOST_ECCENTRICITY
        and perigee_m > _ADAMS_LEAST_ALTITUDE_M
        and duration_s > ADAMS_LEAST_ORBITS * orbit.getKeplerianPeriod()
    )


def dormand_prince(orbit: Any, longest_step_s: float = _LONGEST_STEP_S, tolerance_m: float = TOLERANCE_M) -> Any:
    from org.hipparchus.ode.nonstiff import DormandPrince853Integrator

    return DormandPrince853Integrator(1e-3, longest_step_s, *_tolerances(orbit, tolerance_m))


def _adams(orbit: Any) -> Any:
    from org.hipparchus.ode.nonstiff import AdamsBashforthIntegrator

    longest_s = min(_turn_s(orbit.getKeplerianPeriod(), orbit.getE()) / ADAMS_STEPS, _LONGEST_STEP_S)
    integrator = AdamsBashforthIntegrator(ADAMS_ORDER, 1e-3, longest_s, *_tolerances(orbit, _ADAMS_TOLERANCE_M))
    # Its first history is extrapolated from the starter's steps. From whole ones, it would cost metres of axis.
    starter = dormand_prince(orbit, longest_s / 8, _ADAMS_TOLERANCE_M)
    starter.setInitialStepSize(longest_s / 8)
    integrator.setStarterIntegrator(starter)
    return integrator


def _tolerances(orbit: Any, position_m: float) -> Any:
    """The absolute and the relative ones, of each element."""
    from org.orekit.orbits import OrbitType
    from org.orekit.propagation import ToleranceProvider

    return ToleranceProvider.getDefaultToleranceProvider(position_m).getTolerances(orbit, OrbitType.EQUINOCTIAL)


def leg(initial: Any, drag: Drag, target: float, step_s: float, integrator: Any, floor_m: float) -> Leg:
    """Until the target, or until the satellite is down to an altitude."""
    from org.orekit.attitudes import FrameAlignedProvider
    from org.orekit.orbits import OrbitType
    from org.orekit.propagation.events import AltitudeDetector
    from org.orekit.propagation.events.handlers import StopOnEvent
    from org.orekit.propagation.numerical import NumericalPropagator

    frame = sampled_itrf(forces.SAMPLING_S)
    # No force depends on the attitude, and Orekit's default would cost a change of frame at every step.
    propagator = NumericalPropagator(integrator, FrameAlignedProvider(initial.getFrame()))
    propagator.setOrbitType(OrbitType.EQUINOCTIAL)
    propagator.setInitialState(initial)
    for force in forces.numerical_forces(drag, frame):
        propagator.addForceModel(force)
    propagator.addEventDetector(AltitudeDetector(floor_m, forces.ellipsoid(frame)).withHandler(StopOnEvent()))
    generator = propagator.getEphemerisGenerator()
    final = propagator.propagate(to_date(target))
    first, last = sorted(from_date(state.getDate()) for state in (initial, final))
    # Orekit's interpolation costs more than a spline's: every third row is Orekit's, and the rest follow within 10 cm.
    asked = even_grid(first, last, min(3 * step_s, (last - first) / 9))
    states = states_along(generator.getGeneratedEphemeris(), to_date(0), asked)
    return Leg(first, last, make_interp_spline(asked, states, k=9), final)


def after_manoeuvre(state: Any, manoeuvre: Manoeuvre) -> Any:
    from org.orekit.frames import LOFType
    from org.orekit.orbits import EquinoctialOrbit
    from org.orekit.propagation import SpacecraftState
    from org.orekit.utils import PVCoordinates

    motion, impulse = state.getPVCoordinates(), vector_3d(manoeuvre.delta_v_m_s)
    if manoeuvre.frame != "GCRF":
        impulse = LOFType.valueOf(manoeuvre.frame).rotationFromInertial(motion).applyInverseTo(impulse)
    kicked = PVCoordinates(motion.getPosition(), motion.getVelocity().add(impulse))
    orbit = EquinoctialOrbit(kicked, state.getFrame(), state.getDate(), state.getOrbit().getMu())
    return SpacecraftState(orbit).withMass(state.getMass() + manoeuvre.delta_mass_kg)
