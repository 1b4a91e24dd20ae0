"""Numerical propagation, for the weeks in which the position along the orbit is known."""

from typing import Any

from scipy.interpolate import make_interp_spline

from glare.geometry.search import even_grid
from glare.orbit import forces
from glare.orbit.forces import Drag
from glare.orbit.handles import states_along
from glare.orbit.rows import Rows
from glare.orbit.runtime import from_date, to_date, vector_3d
from glare.orbit.sampled import sampled_itrf
from glare.orbit.state import Manoeuvre, OrbitState

TOLERANCE_M = 1e-3  # at 1 cm the node drifts by 0.14° in two years


def step_s(state: OrbitState) -> float:
    """The time that 15° of orbit take at perigee."""
    return float(state.period_s / 24 * (1 - state.eccentricity) ** 1.5 / (1 + state.eccentricity) ** 0.5)


def numerical_propagator(initial: Any, drag: Drag, frame: Any) -> Any:
    from org.hipparchus.ode.nonstiff import DormandPrince853Integrator
    from org.orekit.orbits import OrbitType
    from org.orekit.propagation import ToleranceProvider
    from org.orekit.propagation.numerical import NumericalPropagator

    tolerances = ToleranceProvider.getDefaultToleranceProvider(TOLERANCE_M)
    absolute, relative = tolerances.getTolerances(initial.getOrbit(), OrbitType.EQUINOCTIAL)
    propagator = NumericalPropagator(DormandPrince853Integrator(1e-3, 1000.0, absolute, relative))
    propagator.setOrbitType(OrbitType.EQUINOCTIAL)
    propagator.setInitialState(initial)
    for force in forces.numerical_forces(drag, frame):
        propagator.addForceModel(force)
    return propagator


def arc(initial: Any, drag: Drag, target: float, step_s: float) -> tuple[Rows, Any]:
    """The rows, in order of time, and the last state. Re-entry ends the arc early."""
    from org.orekit.propagation.events import AltitudeDetector
    from org.orekit.propagation.events.handlers import StopOnEvent

    frame = sampled_itrf(forces.SAMPLING_S)
    propagator = numerical_propagator(initial, drag, frame)
    reentry = AltitudeDetector(forces.REENTRY_ALTITUDE_M, forces.ellipsoid(frame))
    propagator.addEventDetector(reentry.withHandler(StopOnEvent()))
    generator = propagator.getEphemerisGenerator()
    final = propagator.propagate(to_date(target))
    dense = generator.getGeneratedEphemeris()
    first, last = sorted(from_date(state.getDate()) for state in (initial, final))
    # Orekit's interpolation costs more than a spline's: every third row is Orekit's, and the rest follow within 10 cm.
    asked = even_grid(first, last, min(3 * step_s, (last - first) / 9))
    states = states_along(dense, to_date(0), asked)
    times = even_grid(first, last, step_s)
    return Rows(times, make_interp_spline(asked, states, k=9)(times)), final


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
