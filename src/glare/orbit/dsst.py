"""Semi-analytical propagation (DSST), for the years in which only the plane is known."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.interpolate import CubicSpline

from glare.geometry import earth
from glare.geometry.elements import equinoctial_to_cartesian, true_longitude
from glare.geometry.vectors import Floats
from glare.orbit import forces
from glare.orbit.forces import Drag
from glare.orbit.runtime import from_date, to_date
from glare.sky import DAY_S

_MAX_STEP_S = 2.625 * DAY_S  # not whole days, so that the atmosphere is met at every time of day
_STAGE_DEPTH_M = 15e3  # of altitude, over which the air grows at most three times as dense
_TOLERANCES = [10.0, 1e-6, 1e-6, 1e-6, 1e-6, 1e-3, 1.0]  # a (m), ex, ey, hx, hy, longitude (rad), mass (kg)
_HARMONICS = 5
_TERMS = ["d[0]", "d[1]", *(f"{kind}[{order}]" for order in range(1, _HARMONICS + 1) for kind in "cs")]
_CHUNK = 8192


@dataclass(frozen=True, eq=False)
class MeanArc:
    """Orekit's mean equinoctial elements, and its Fourier coefficients of the zonal short-period terms."""

    times: Floats
    elements: Floats  # shape (n, 6): a, ex, ey, hx, hy, and a mean longitude that never wraps
    coefficients: Floats  # shape (n, terms, 6)

    def osculating(self, times: Floats, advance_rad: float = 0) -> Floats:
        """Positions and velocities. `advance_rad` moves the satellite along its orbit."""
        chunks = np.array_split(times, len(times) // _CHUNK + 1)
        return np.concatenate([self._osculating(chunk, advance_rad) for chunk in chunks])

    def advance_to(self, time: float, position: Floats) -> float:
        """The advance that brings the satellite abreast of a position."""
        motion_rad_s, advance_rad = float(self._splines[0](time, 1)[5]), 0.0
        for _ in range(8):
            here, velocity = self.osculating(np.array([time]), advance_rad).reshape(2, 3)
            advance_rad += motion_rad_s * float((position - here) @ velocity / (velocity @ velocity))
        return advance_rad

    def _osculating(self, times: Floats, advance_rad: float) -> Floats:
        mean, coefficients = (spline(times) for spline in self._splines)
        mean[:, 5] = (mean[:, 5] + advance_rad) % (2 * np.pi)
        longitude = true_longitude(mean)
        turns = np.cumprod(np.repeat(np.exp(1j * longitude)[:, None], _HARMONICS, axis=1), axis=1)
        basis = np.column_stack([np.ones(len(times)), longitude - mean[:, 5], turns.view(float)])
        return equinoctial_to_cartesian(mean + np.einsum("nk,nke->ne", basis, coefficients))

    @cached_property
    def _splines(self) -> tuple[Any, Any]:
        return CubicSpline(self.times, self.elements), CubicSpline(self.times, self.coefficients)


def mean_state(osculating: Any) -> Any:
    """The tesseral terms count here: without them, the node is off by 0.1° after two years."""
    from java.util import ArrayList
    from org.orekit.propagation.semianalytical.dsst import DSSTPropagator

    models = ArrayList(forces.averaged_gravity(forces.sampled_itrf()))
    return DSSTPropagator.computeMeanState(osculating, None, models, 1e-9, 100)


def mean_arc(mean: Any, drag: Drag, target: float) -> MeanArc:
    """From a mean state to `target`, forwards or backwards. Re-entry ends the arc early."""
    frame, states = forces.sampled_itrf(), [mean]
    while abs(target - from_date(states[-1].getDate())) > 1 and is_aloft(states[-1]):
        states += _stage(states[-1], drag, target, frame)
    states.sort(key=lambda state: from_date(state.getDate()))
    orbits = (state.getOrbit() for state in states)
    elements = np.array(
        [(o.getA(), o.getEquinoctialEx(), o.getEquinoctialEy(), o.getHx(), o.getHy(), o.getLM()) for o in orbits]
    )
    times = np.array([from_date(state.getDate()) for state in states])
    return MeanArc(times, elements, _short_period_coefficients(states, frame))


def _stage(mean: Any, drag: Drag, target: float, frame: Any) -> list[Any]:
    """The states after `mean`, a day apart at most, until the target or until drag needs shorter steps.

    Error control alone does not see a decay coming, and tries a step that ends under the ground.
    """
    from org.hipparchus.ode.nonstiff import DormandPrince54Integrator
    from org.orekit.attitudes import FrameAlignedProvider
    from org.orekit.propagation import PropagationType
    from org.orekit.propagation.events import FunctionalDetector
    from org.orekit.propagation.events.handlers import StopOnEvent
    from org.orekit.propagation.semianalytical.dsst import DSSTPropagator
    from org.orekit.propagation.semianalytical.dsst.utilities import AuxiliaryElements

    orbit, braking = mean.getOrbit(), forces.averaged_drag(drag, frame, mean.getOrbit())
    depth_m, sinking_m_s = _STAGE_DEPTH_M + 0.1 * orbit.getA() * orbit.getE(), 1e-9
    for force in braking:
        force.registerAttitudeProvider(FrameAlignedProvider(mean.getFrame()))
        sinking_m_s += abs(force.getMeanElementRate(mean, AuxiliaryElements(orbit, 1), force.getParameters())[0])
    step_s, floor_m = min(_MAX_STEP_S, depth_m / 6 / sinking_m_s), orbit.getA() - depth_m

    integrator = DormandPrince54Integrator(1e-3, step_s, _TOLERANCES, [0.0] * 7)
    integrator.setInitialStepSize(min(600.0, step_s))
    propagator = DSSTPropagator(integrator, PropagationType.MEAN)
    for force in forces.averaged_gravity(frame) + braking:
        propagator.addForceModel(force)
    propagator.setInitialState(mean, PropagationType.MEAN)
    ending = FunctionalDetector().withFunction(lambda now: min(_over_reentry_m(now), now.getOrbit().getA() - floor_m))
    propagator.addEventDetector(ending.withMaxCheck(step_s).withThreshold(0.1).withHandler(StopOnEvent()))
    generator = propagator.getEphemerisGenerator()
    start, end = from_date(mean.getDate()), from_date(propagator.propagate(to_date(target)).getDate())
    dense = generator.getGeneratedEphemeris()
    times = np.linspace(start, end, max(4, int(abs(end - start) / DAY_S) + 2))
    return [dense.propagate(to_date(time)) for time in times[1:]]


def is_aloft(mean: Any) -> bool:
    return _over_reentry_m(mean) > 100


def _over_reentry_m(state: Any) -> float:
    """Of the perigee."""
    orbit = state.getOrbit()
    return float(orbit.getA() * (1 - orbit.getE()) - earth.RADIUS_M - forces.REENTRY_ALTITUDE_M)


def _short_period_coefficients(states: list[Any], frame: Any) -> Floats:
    from java.util import HashSet
    from org.orekit.propagation import PropagationType
    from org.orekit.propagation.semianalytical.dsst.utilities import AuxiliaryElements

    zonals, everything = forces.low_zonals(frame), HashSet()
    parameters = zonals.getParameters()
    auxiliary = AuxiliaryElements(states[0].getOrbit(), 1)
    [terms] = zonals.initializeShortPeriodTerms(auxiliary, PropagationType.OSCULATING, parameters)
    zonals.updateShortPeriodTerms(parameters, *states)
    keys = [terms.getCoefficientsKeyPrefix() + term for term in _TERMS]
    coefficients = np.empty((len(states), len(keys), 6))
    for rows, state in zip(coefficients, states, strict=True):
        found = terms.getCoefficients(state.getDate(), everything)
        for row, key in zip(rows, keys, strict=True):
            row[:] = found.get(key)
    return coefficients
