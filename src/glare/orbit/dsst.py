"""Semi-analytical propagation (DSST), for the years in which only the plane is known."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.interpolate import CubicSpline

from glare.geometry import earth
from glare.geometry.elements import equinoctial_to_cartesian, true_longitude
from glare.geometry.search import even_grid
from glare.geometry.vectors import Floats
from glare.orbit import forces
from glare.orbit.forces import Drag
from glare.orbit.runtime import from_date, to_date
from glare.sky import DAY_S

_MAX_STEP_S = 2.625 * DAY_S  # not whole days, so that the atmosphere is met at every time of day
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


def mean_state(osculating: Any, models: list[Any]) -> Any:
    from java.util import ArrayList
    from org.orekit.propagation.semianalytical.dsst import DSSTPropagator

    return DSSTPropagator.computeMeanState(osculating, None, ArrayList(models), 1e-9, 100)


def completed_sgp4_state(state: Any) -> Any:
    """An SGP4 state with the short-period terms that SGP4 lacks.

    Taken as it is, the missing tesseral terms would pass for an error of inclination, and so of precession.
    """
    from java.util import ArrayList
    from org.orekit.propagation.semianalytical.dsst import DSSTPropagator

    frame = forces.sampled_itrf()
    mean = mean_state(state, [forces.low_zonals(frame)])
    return DSSTPropagator.computeOsculatingState(mean, None, ArrayList(forces.averaged_gravity(frame)))


def mean_arc(mean: Any, drag: Drag, target: float) -> MeanArc:
    """From a mean state to `target`, forwards or backwards. Re-entry ends the arc early."""
    from org.hipparchus.ode.nonstiff import DormandPrince54Integrator
    from org.orekit.propagation import PropagationType
    from org.orekit.propagation.events import FunctionalDetector
    from org.orekit.propagation.events.handlers import StopOnEvent
    from org.orekit.propagation.semianalytical.dsst import DSSTPropagator

    integrator = DormandPrince54Integrator(1e-3, _MAX_STEP_S, _TOLERANCES, [0.0] * 7)
    integrator.setInitialStepSize(600.0)
    integrator.setMaxGrowth(3.0)
    propagator = DSSTPropagator(integrator, PropagationType.MEAN)
    frame = forces.sampled_itrf()
    for force in forces.averaged_gravity(frame) + forces.averaged_drag(drag, frame):
        propagator.addForceModel(force)
    propagator.setInitialState(mean, PropagationType.MEAN)
    reentry = FunctionalDetector().withFunction(_perigee_above_reentry_m).withMaxCheck(_MAX_STEP_S).withThreshold(1.0)
    propagator.addEventDetector(reentry.withHandler(StopOnEvent()))
    generator = propagator.getEphemerisGenerator()
    final = propagator.propagate(to_date(target))

    first, last = sorted(from_date(state.getDate()) for state in (mean, final))
    times = even_grid(first, last, min(DAY_S, (last - first) / 8))
    dense = generator.getGeneratedEphemeris()
    states = [dense.propagate(to_date(time)) for time in times]
    orbits = (state.getOrbit() for state in states)
    elements = np.array(
        [(o.getA(), o.getEquinoctialEx(), o.getEquinoctialEy(), o.getHx(), o.getHy(), o.getLM()) for o in orbits]
    )
    return MeanArc(times, elements, _short_period_coefficients(states, frame))


def _perigee_above_reentry_m(state: Any) -> float:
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
