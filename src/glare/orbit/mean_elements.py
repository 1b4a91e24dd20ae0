"""Between an orbit as a file gives it and DSST's mean elements, so that the mean motion and the plane are kept.

SGP4's state at its epoch is not osculating under a full gravity field: taken so, it is tens of metres off in mean
axis, or kilometres if it is eccentric. So each theory's own motion is averaged instead, SGP4's over its orbit and the
numerical propagator's over a day, and the mean axis is the one that gives DSST the same pace along the track.
Call these inside `with orekit(cache):`.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import make_interp_spline

from glare.errors import InputError
from glare.geometry import earth
from glare.geometry.elements import (
    AXIS,
    EX,
    EY,
    LONGITUDE,
    cartesian_to_equinoctial,
    equinoctial_to_cartesian,
    j2_rates_rad_s,
    normals,
    wrap_pi,
)
from glare.geometry.vectors import Floats
from glare.orbit import dsst, forces, numerical
from glare.orbit.cache import Cache
from glare.orbit.forces import Decay, Drag
from glare.orbit.rows import Rows
from glare.orbit.runtime import itrf, refusing, to_date
from glare.orbit.sgp4 import orekit_tle
from glare.orbit.state import ElementSet, OrbitState

_NO_DRAG = Drag(1, 0, 2.2, (140, 15))
_TRIAL_B_STAR = 1e-4
_LAST_CORRECTION_M = 1e3
_NEIGHBOUR_M = 1e3
_MOST_STEPS = 10  # of that length, within which a straight line gives the mean axis to a decimetre


@dataclass(frozen=True, eq=False)
class _Average:
    elements: Floats  # equinoctial, in GCRF
    rates: Floats


def mean_elements(state: OrbitState) -> Floats:
    """Equinoctial, in GCRF, at the state's epoch."""
    average = _of_sgp4(state, b_star=0) if state.is_sgp4 else _of_propagation(state)
    found = _at_the_same_pace(state.epoch, average)
    if not dsst.is_aloft(dsst.state_of(state.epoch, found, 1)):
        raise _falling(state)
    return found


def mean_elements_near(state: OrbitState, nominal: OrbitState, cache: Cache) -> Floats:
    """Of an osculating state, from those of its neighbour of the same epoch, if it is near enough.

    Mean elements less osculating ones vary slowly with the state, so seven conversions serve a whole ensemble.
    """
    osculating, centre = cartesian_to_equinoctial(np.array([state.vector, nominal.vector]))
    steps = _NEIGHBOUR_M / centre[AXIS] * np.array([centre[AXIS], 1, 1, 1, 1, 1])
    offset = _less(osculating, centre) / steps
    if np.abs(offset).max() > _MOST_STEPS:
        return mean_elements(_at(state, osculating))
    trials = centre + np.vstack([np.zeros(6), np.diag(steps)])
    middle, *around = (_less(cached_mean_elements(_at(nominal, trial), cache), trial) for trial in trials)
    return np.asarray(osculating + middle + offset @ (np.array(around) - middle))


def of_many(states: Sequence[OrbitState], cache: Cache) -> Floats:
    """A row for each. One before the last that cannot be propagated is NaN."""
    rows = np.full((len(states), 6), np.nan)
    for row, state in zip(rows[:-1], states, strict=False):
        with suppress(InputError), refusing(state.source, ""):
            row[:] = cached_mean_elements(state, cache)
    rows[-1] = cached_mean_elements(states[-1], cache)
    return rows


def with_mean_elements(state: OrbitState, wanted: Floats) -> OrbitState:
    """The osculating state, near this one, from which numerical propagation has those mean elements."""
    for _ in range(6):
        missing = wanted - _at_the_same_pace(state.epoch, _of_propagation(state))
        missing[LONGITUDE] = wrap_pi(missing[LONGITUDE])
        x, y, z, u, v, w = equinoctial_to_cartesian(cartesian_to_equinoctial(state.vector[None]) + missing)[0].tolist()
        state = replace(state, position_m=(x, y, z), velocity_m_s=(u, v, w))
        # A round leaves an error of a few times J2 of the one that it found.
        if wanted[AXIS] * np.abs(missing / [wanted[AXIS], 1, 1, 1, 1, 1]).max() < _LAST_CORRECTION_M:
            break
    return state


def sinking_per_b_star_m_s(state: OrbitState) -> float:
    """How fast SGP4 lowers the axis of this element set, for a B* of 1."""
    free, braked = (_of_sgp4(state, b_star) for b_star in (0, _TRIAL_B_STAR))
    return float(free.rates[0] - braked.rates[0]) / _TRIAL_B_STAR


def _at(state: OrbitState, elements: Floats) -> OrbitState:
    """An osculating state of the same epoch."""
    x, y, z, u, v, w = equinoctial_to_cartesian(elements[None])[0].tolist()
    return OrbitState(state.epoch, (x, y, z), (u, v, w), source=state.source)


def _less(elements: Floats, others: Floats) -> Floats:
    return np.append(elements[:5] - others[:5], wrap_pi(elements[5:] - others[5:]))


def cached_mean_elements(state: OrbitState, cache: Cache) -> Floats:
    if state.is_sgp4:  # quicker to average than to read back
        return mean_elements(state)
    recipe = [state.epoch, state.vector.tolist()]
    return np.frombuffer(cache.fetch("means", recipe, lambda: mean_elements(state).tobytes()))


def _of_sgp4(state: OrbitState, b_star: float) -> _Average:
    from org.orekit.frames import FramesFactory
    from org.orekit.propagation.analytical.tle import TLEPropagator

    elements = orekit_tle(replace(state.element_set, b_star=b_star)) if state.element_set else _recovered_tle(state)
    sgp4, origin = TLEPropagator.selectExtrapolator(elements), to_date(state.epoch)
    to_gcrf = FramesFactory.getTEME().getStaticTransformTo(FramesFactory.getGCRF(), origin).getRotation()
    turn = np.array([row[:] for row in to_gcrf.getMatrix()])

    def motion(offsets: Floats) -> Floats:
        states = np.empty((len(offsets), 2, 3))
        for row, offset in zip(states, offsets.tolist(), strict=True):
            found = sgp4.getPVCoordinates(origin.shiftedBy(offset))
            row[0], row[1] = found.getPosition().toArray(), found.getVelocity().toArray()
        return np.reshape(states @ turn.T, (-1, 6))

    return _average(state, motion, 2 * np.pi / elements.getMeanMotion(), daily=False)


def _recovered_tle(state: OrbitState) -> Any:
    """The set that gave a state, for a manifest that has only the state."""
    from org.orekit.propagation.analytical.tle.generation import FixedPointTleGenerationAlgorithm

    labels = orekit_tle(ElementSet(state.epoch, 1e-3, 0, 1, 0, 0, 0, 0, 0, 0))
    return FixedPointTleGenerationAlgorithm().generate(forces.spacecraft_state(state, 1), labels)


def _of_propagation(state: OrbitState) -> _Average:
    initial, step_s = forces.spacecraft_state(state, 1), numerical.step_s(state)

    def motion(offsets: Floats) -> Floats:
        before, after = (numerical.arc(initial, _NO_DRAG, state.epoch + end, step_s / 2)[0] for end in offsets[[0, -1]])
        rows = Rows.joined(before[:-1], after)
        if rows.stop - rows.start < offsets[-1] - offsets[0] - 1:
            raise _falling(state)
        return np.asarray(make_interp_spline(rows.times - state.epoch, rows.states, k=7)(offsets))

    # The osculating period is up to 0.3% off, which would let the short-period terms through.
    position, velocity = state.vector.reshape(2, 3)
    axis_m = earth.RADIUS_M + earth.energy_altitude_m(position, velocity, np.array([0, 0, 1.0]))
    return _average(state, motion, float(2 * np.pi * np.sqrt(axis_m**3 / earth.MU_M3_S2)), daily=True)


def _average(state: OrbitState, motion: Callable[[Floats], Floats], period_s: float, *, daily: bool) -> _Average:
    """About the epoch: twice over an orbit, then over one turn of the Earth under the plane or one more orbit."""
    [now] = cartesian_to_equinoctial(state.vector[None])
    node_rate, perigee_rate = j2_rates_rad_s(now[AXIS], np.hypot(now[EX], now[EY]), normals(now)[2])
    count = round(state.period_s / numerical.step_s(state) / (1 if daily else 2))
    step_s = period_s / count
    steps = round(2 * np.pi / (earth.RATE_RAD_S - float(node_rate)) / step_s) if daily else count
    offsets = (np.arange(steps + 2 * count - 1) - (steps / 2 + count - 1)) * step_s
    a, ex, ey, hx, hy, longitude = cartesian_to_equinoctial(motion(offsets)).T
    # A vector that turns would shrink in the mean, so its known turning is taken out first.
    spins = 1j * np.array([0, node_rate + perigee_rate, node_rate, 0])
    pace = 2 * np.pi / period_s
    series = np.array([a, ex + 1j * ey, hx + 1j * hy, np.unwrap(longitude - pace * offsets)])
    series *= np.exp(-spins[:, None] * offsets)
    window = np.convolve(np.ones(count), np.ones(count)) / count**2
    smooth = np.array([np.convolve(row, window, "valid") for row in series])
    mean = np.trapezoid(smooth, axis=1) / steps
    rates = (smooth[:, -1] - smooth[:, 0]) / (steps * step_s) + spins * mean + [0, 0, 0, pace]
    return _Average(elements=_as_real(mean), rates=_as_real(rates))


def _as_real(series: NDArray[np.complex128]) -> Floats:
    axis, eccentricity, tilt, longitude = series
    return np.array([axis.real, eccentricity.real, eccentricity.imag, tilt.real, tilt.imag, longitude.real])


def _at_the_same_pace(time: float, average: _Average) -> Floats:
    elements, axis_m = average.elements.copy(), average.elements[AXIS]
    wanted, models = _pace_rad_s(elements, average.rates), forces.secular_gravity(itrf(), axis_m)
    added = _pace_rad_s(elements, dsst.mean_rates(dsst.state_of(time, elements, 1), models))
    for _ in range(3):  # what gravity adds is mostly J2's, which goes as the axis to the power -3.5
        elements[AXIS] = (earth.MU_M3_S2 / (wanted - added * (axis_m / elements[AXIS]) ** 3.5) ** 2) ** (1 / 3)
    return elements


def _falling(state: OrbitState) -> Decay:
    return Decay(f"{state.source}: the orbit decays within hours of its epoch. Check the state and its frame.")


def _pace_rad_s(elements: Floats, rates: Floats) -> float:
    """About the orbit's normal: the rate of the mean longitude, less what the turning of the plane adds to it."""
    hx, hy = elements[3:5]
    return float(rates[5] - 2 * (hx * rates[4] - hy * rates[3]) / (1 + hx**2 + hy**2))
