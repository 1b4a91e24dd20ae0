"""Tells a receiver's fixes, which must be fitted, from a propagator's exact states, which are taken as they are."""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from glare import interrupts
from glare.formats.checks import position_velocity
from glare.formats.fixes import LONGEST_SPAN_S, flown
from glare.formats.pieces import Piece, interpolated_velocities
from glare.geometry.earth import J2, MU_M3_S2, RADIUS_M
from glare.geometry.vectors import Floats, norm
from glare.orbit.coasting import coasted
from glare.orbit.forces import spacecraft_state
from glare.orbit.rows import Rows
from glare.orbit.runtime import to_date
from glare.orbit.sgp4 import orekit_tle
from glare.orbit.state import ElementSet, OrbitState

_SMOOTH_M_S = 0.004  # between the velocities and the positions of an ephemeris; a receiver's are ten times that
_LONG_STEP_RAD = 0.1  # of the orbit: beyond it, the error of an interpolation may be taken for noise
_UNMODELLED_M_S2 = 2e-5  # what a precise low orbit has beyond glare's forces, with drag left out
_SGP4_DRAG_M_S2 = 5e-6  # which one state does not tell
_SGP4_STEP_S = 90.0
_STEPS_FLOWN = 7
_ORDER = 10  # of the differences that leave only the noise of positions
_HARMONICS = 100  # by which an orbit's differences of that order may exceed a circle's


def are_noisy(piece: Piece) -> bool:
    """Whether the last rows are measurements."""
    recent = max(piece[piece.times >= piece.times[-1] - LONGEST_SPAN_S][-100:].in_order(), key=len)
    if len(piece) < 2 or (np.abs(recent.vectors) >= 1e15).any():
        return False
    if not piece.has_velocity.any():
        return _positions_are_rough(recent)
    if len(recent) < 2:
        return bool(np.diff(piece.times).min() < LONGEST_SPAN_S)
    if not _velocities_are_rough(recent):
        return False
    is_coarse = np.median(recent.step_angles_rad) > _LONG_STEP_RAD
    return not (_follows_sgp4(recent) or (is_coarse and _follows_the_forces(recent)))


def _velocities_are_rough(recent: Piece) -> bool:
    misfits = norm(interpolated_velocities(recent)[0] - recent.velocities_m_s)
    if np.isfinite(misfits).sum() > len(recent) / 2:
        return bool(np.nanmedian(misfits) > _SMOOTH_M_S)
    # With too few rows for a spline, Hermite's rule ties the positions to the velocities and the central force.
    states = recent.in_gcrf()
    steps, (before, after) = np.diff(states.times)[:, None], (slice(None, -1), slice(1, None))
    pull = -MU_M3_S2 * states.positions_m / np.maximum(norm(states.positions_m), RADIUS_M)[:, None] ** 3
    mean = (states.velocities_m_s[before] + states.velocities_m_s[after]) / 2 + steps * (
        pull[before] - pull[after]
    ) / 12
    return bool(np.median(norm(np.diff(states.positions_m, axis=0) / steps - mean)) > 5 * _SMOOTH_M_S)


def _follows_the_forces(recent: Piece) -> bool:
    """Whether each state leads to the next: in two-body motion, with J2, or under all of glare's forces."""
    times, vectors = _in_gcrf(recent[-_STEPS_FLOWN - 1 :])
    steps = np.diff(times)
    for j2 in (0.0, J2):
        if _agree(np.hstack(coasted(vectors[:-1, :3], vectors[:-1, 3:], steps, j2)), vectors[1:], steps):
            return True
    arcs = [flown(vectors[row + 1], times[row : row + 2]) for row in range(len(steps))]
    return _agree(np.array([np.zeros(6) if arc is None else arc[0] for arc in arcs]), vectors[:-1], steps)


def _follows_sgp4(recent: Piece) -> bool:
    """Whether the last state, taken as SGP4's, leads to earlier ones. Its velocities never quite fit its positions."""
    import jpype
    from org.orekit.frames import FramesFactory
    from org.orekit.propagation.analytical.tle import TLEPropagator
    from org.orekit.propagation.analytical.tle.generation import FixedPointTleGenerationAlgorithm

    wanted = recent.times[-1] - _SGP4_STEP_S * np.arange(_STEPS_FLOWN + 1)
    rows = np.union1d(np.searchsorted(recent.times, wanted), [len(recent) - 2])
    times, vectors = _in_gcrf(recent[rows])
    if times[-1] - times[0] < _SGP4_STEP_S:  # over less, any smooth rows would agree
        return False
    x, y, z, vx, vy, vz = vectors[-1].tolist()
    last = OrbitState(float(times[-1]), (x, y, z), (vx, vy, vz))
    try:
        template = orekit_tle(ElementSet(last.epoch, 1e-3, 0, 0, 0, 0, 0, 0, 0, 0))
        elements = FixedPointTleGenerationAlgorithm().generate(spacecraft_state(last, 1.0), template)
        propagator, gcrf = TLEPropagator.selectExtrapolator(elements), FramesFactory.getGCRF()
        expected = [position_velocity(propagator.getPVCoordinates(to_date(time), gcrf)) for time in times[:-1]]
    except jpype.JException:  # no element set gives that state
        interrupts.raise_if_interrupted()
        return False
    return _agree(np.array(expected), vectors[:-1], times[-1] - times[:-1], _SGP4_DRAG_M_S2)


def _in_gcrf(piece: Piece) -> tuple[Floats, Floats]:
    rows = Rows.of_segment(piece.in_gcrf())
    return rows.times, rows.states


def _agree(expected: Floats, given: Floats, flown_s: Floats, allowed_m_s2: float = _UNMODELLED_M_S2) -> bool:
    """Whether most states are as expected, but for what a small force would do in the time that each was flown."""
    misses = expected - given
    misfits_m_s = np.maximum(norm(misses[:, :3]) / flown_s, norm(misses[:, 3:]))
    return bool(np.median(misfits_m_s - allowed_m_s2 * flown_s) < _SMOOTH_M_S)


def _positions_are_rough(recent: Piece) -> bool:
    """Whether their noise would spoil an interpolated velocity. Divided differences of a high order measure it."""
    order = min(_ORDER, len(recent) - 1)
    if order < 4:
        return False
    step_s, step_rad = np.median(np.diff(recent.times)), np.median(recent.step_angles_rad)
    times = sliding_window_view((recent.times - recent.times[0]) / step_s, order + 1)
    weights = 1 / (times[:, :, None] - times[:, None, :] + np.eye(order + 1)).prod(axis=2)
    sizes = np.linalg.norm(weights, axis=1)
    differences = np.einsum("wk,wak->wa", weights, sliding_window_view(recent.positions_m, order + 1, axis=0))
    circle = norm(recent.positions_m).max() * step_rad**order / math.factorial(order)
    return bool(np.median((norm(differences) - _HARMONICS * circle) / sizes) > _SMOOTH_M_S * step_s)
