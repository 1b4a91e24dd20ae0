"""Semi-analytical propagation (DSST), for the years in which only the plane is known."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
from scipy.interpolate import CubicSpline

from glare.geometry import earth
from glare.geometry.elements import AXIS, LONGITUDE, equinoctial_to_cartesian, true_longitude
from glare.geometry.vectors import Floats
from glare.orbit import forces
from glare.orbit.forces import Drag
from glare.orbit.runtime import from_date, to_date
from glare.orbit.sampled import sampled_itrf
from glare.sky import DAY_S

_MAX_STEP_S = 2.625 * DAY_S  # not whole days, so that the atmosphere is met at every time of day
_STAGE_DEPTH_M = 15e3  # of altitude, over which the air grows at most three times as dense
_TOLERANCES = [10.0, 1e-6, 1e-6, 1e-6, 1e-6, 1e-3, 1.0]  # a (m), ex, ey, hx, hy, longitude (rad), mass (kg)
_HARMONICS = 5
_TERMS = ["d[0]", "d[1]", *(f"{kind}[{order}]" for order in range(1, _HARMONICS + 1) for kind in "cs")]
_CHUNK = 4096


@dataclass(frozen=True, eq=False)
class MeanArc:
    """Orekit's mean equinoctial elements, and its Fourier coefficients of the zonal short-period terms."""

    times: Floats
    elements: Floats  # shape (n, 6): a, ex, ey, hx, hy, and a mean longitude that never wraps
    coefficients: Floats  # shape (n, terms, 6)

    def mean(self, times: Floats) -> Floats:
        return np.asarray(self._elements(times))

    def osculating(self, times: Floats, advance_rad: float = 0) -> Floats:
        """Positions and velocities. `advance_rad` moves the satellite along its orbit."""
        chunks = np.array_split(times, len(times) // _CHUNK + 1)
        return np.concatenate([self._osculating(chunk, advance_rad) for chunk in chunks])

    def advance_to(self, time: float, position: Floats) -> float:
        """The advance that brings the satellite abreast of a position."""
        motion_rad_s, advance_rad = float(self._elements(time, 1)[5]), 0.0
        for _ in range(8):
            here, velocity = self.osculating(np.array([time]), advance_rad).reshape(2, 3)
            advance_rad += motion_rad_s * float((position - here) @ velocity / (velocity @ velocity))
        return advance_rad

    def _osculating(self, times: Floats, advance_rad: float) -> Floats:
        mean = np.asarray(self._elements(times), order="F")
        mean[:, LONGITUDE] = (mean[:, LONGITUDE] + advance_rad) % (2 * np.pi)
        longitude = true_longitude(mean)
        basis = np.empty((len(_TERMS), len(times)))
        basis[:4] = np.ones(len(times)), longitude - mean[:, LONGITUDE], np.cos(longitude), np.sin(longitude)
        for row in range(4, len(_TERMS), 2):  # each harmonic from the one before
            basis[row] = basis[row - 2] * basis[2] - basis[row - 1] * basis[3]
            basis[row + 1] = basis[row - 1] * basis[2] + basis[row - 2] * basis[3]
        mean += self._short_period(times, basis).T
        return equinoctial_to_cartesian(mean)

    def _short_period(self, times: Floats, basis: Floats) -> Floats:
        """The series, summed before its cubics in time are: one product of matrices for each piece of the spline."""
        pieces = np.clip(np.searchsorted(self.times, times) - 1, 0, len(self.times) - 2)
        cubics, bounds = np.empty((24, len(times))), np.flatnonzero(np.diff(pieces, prepend=-1, append=-1))
        for first, last in pairwise(bounds.tolist()):
            cubics[:, first:last] = self._cubics[pieces[first]] @ basis[:, first:last]
        (cubic, square, linear, constant), since = cubics.reshape(4, 6, -1), times - self.times[pieces]
        return np.asarray(((cubic * since + square) * since + linear) * since + constant)

    @cached_property
    def _elements(self) -> Any:
        return CubicSpline(self.times, self.elements)

    @cached_property
    def _cubics(self) -> Floats:
        """Of shape (pieces, 4 powers × 6 elements, terms)."""
        powers = CubicSpline(self.times, self.coefficients).c
        return np.reshape(powers.transpose(1, 0, 3, 2), (len(self.times) - 1, 24, len(_TERMS)))


def state_of(time: float, elements: Floats, mass_kg: float) -> Any:
    """Orekit's state, of a row of equinoctial elements."""
    from org.orekit.frames import FramesFactory
    from org.orekit.orbits import EquinoctialOrbit, PositionAngleType
    from org.orekit.propagation import SpacecraftState

    where = PositionAngleType.MEAN, FramesFactory.getGCRF(), to_date(time), earth.MU_M3_S2
    return SpacecraftState(EquinoctialOrbit(*elements.tolist(), *where)).withMass(float(mass_kg))


def mean_rates(mean: Any, models: list[Any]) -> Floats:
    """What some forces do to the elements in a second, besides the Keplerian motion."""
    from org.orekit.attitudes import FrameAlignedProvider
    from org.orekit.propagation import PropagationType
    from org.orekit.propagation.semianalytical.dsst.utilities import AuxiliaryElements

    auxiliary, rates = AuxiliaryElements(mean.getOrbit(), 1), np.zeros(6)
    for force in models:
        force.registerAttitudeProvider(FrameAlignedProvider(mean.getFrame()))
        force.initializeShortPeriodTerms(auxiliary, PropagationType.MEAN, force.getParameters())
        rates += force.getMeanElementRate(mean, auxiliary, force.getParameters())[:]
    return rates


def sinking_m_s(times: Floats, elements: Floats, drag: Drag) -> Floats:
    """How fast drag takes the semi-major axis of each mean orbit."""
    frame, rates, braking, axis_m = sampled_itrf(), [], [], np.inf
    for time, row in zip(times.tolist(), elements, strict=True):
        mean = state_of(time, row, drag.mass_kg)
        # One model serves a stage's depth, as in an arc: its first use costs five times as much as any other.
        if abs(row[AXIS] - axis_m) > _STAGE_DEPTH_M:
            braking, axis_m = forces.averaged_drag(drag, frame, mean.getOrbit()), row[AXIS]
        rates.append(mean_rates(mean, braking)[AXIS])
    return -np.array(rates)


def mean_arc(mean: Any, drag: Drag, target: float, *, osculating: bool = True) -> MeanArc:
    """From a mean state to `target`, forwards or backwards. Re-entry ends the arc early."""
    frame, states = sampled_itrf(), [mean]
    while abs(target - (now := from_date(states[-1].getDate()))) > 1 and is_aloft(states[-1]):
        steady, until = drag.steady_from(now + 1)
        states += _stage(states[-1], steady, min(target, until), frame)
    states.sort(key=lambda state: from_date(state.getDate()))
    orbits = (state.getOrbit() for state in states)
    elements = np.array(
        [(o.getA(), o.getEquinoctialEx(), o.getEquinoctialEy(), o.getHx(), o.getHy(), o.getLM()) for o in orbits]
    )
    times = np.array([from_date(state.getDate()) for state in states])
    return MeanArc(times, elements, _short_period_coefficients(states, frame) if osculating else np.zeros(0))


def _stage(mean: Any, drag: Drag, target: float, frame: Any) -> list[Any]:
    """The states after `mean`, a day apart at most, until the target or until drag needs shorter steps.

    Error control alone does not see a decay coming, and tries a step that ends under the ground.
    """
    from org.hipparchus.ode.nonstiff import DormandPrince54Integrator
    from org.orekit.propagation import PropagationType
    from org.orekit.propagation.events import FunctionalDetector
    from org.orekit.propagation.events.handlers import StopOnEvent
    from org.orekit.propagation.semianalytical.dsst import DSSTPropagator

    orbit, braking = mean.getOrbit(), forces.averaged_drag(drag, frame, mean.getOrbit())
    depth_m, falling_m_s = _STAGE_DEPTH_M + 0.1 * orbit.getA() * orbit.getE(), 1e-9 + abs(mean_rates(mean, braking)[0])
    step_s, floor_m = min(_MAX_STEP_S, depth_m / 6 / falling_m_s), orbit.getA() - depth_m

    integrator = DormandPrince54Integrator(1e-3, step_s, _TOLERANCES, [0.0] * 7)
    integrator.setInitialStepSize(min(600.0, step_s))
    propagator = DSSTPropagator(integrator, PropagationType.MEAN)
    for force in forces.averaged_gravity(frame, orbit.getA()) + braking:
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
