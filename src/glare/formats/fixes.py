"""The orbit that a receiver's fixes show, fitted under glare's own forces.

One fix would not do: 0.5 m/s of noise is 1 km of semi-major axis. The fit takes the last hours, weighs positions and
velocities by their own scatter, rejects outliers, and estimates the drag, since an orbit file comes with no satellite.
Where no one orbit fits those hours, as across a manoeuvre, it takes fewer. Fixes may be positions alone.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.interpolate import make_interp_spline
from scipy.optimize import least_squares

from glare.errors import InputError
from glare.formats.checks import state_in_gcrf
from glare.formats.conventions import Basis
from glare.formats.ephemerides import FileEphemeris, check_frame, checked, state_of
from glare.formats.pieces import Piece
from glare.geometry.earth import RADIUS_M
from glare.geometry.vectors import Flags, Floats, norm
from glare.orbit import forces, numerical
from glare.orbit.coasting import coasted
from glare.orbit.state import OrbitState, Segment

_SPAN_S = 3 * 3600.0  # two low orbits: longer, and unmodelled forces exceed the noise
LONGEST_SPAN_S = 86_400.0  # to gather fixes that are rare
_ENOUGH_FIXES = 8
_MOST_FIXES = 1000
_LEAST_SIGMAS = np.repeat([1.0, 0.002], 3)  # the error from unmodelled forces, in m and m/s
_MODEL_M = 30.0  # the largest position error from those forces, over the whole span
_WORST_M = 3000.0
_OUTLIER_SIGMAS = 5.0
_CORRELATION_S = 600.0  # a receiver's errors persist for about as long as it keeps the same GNSS satellites
_STEPS = np.repeat([1.0, 1e-3], 3)  # of the finite differences
_TYPICAL_DRAG = forces.Drag(100.0, 1.0, 2.2, (140.0, 15.0))
_ROUGH_S = 150.0  # on each side of a position, over which a polynomial gives a first velocity
_DRAG_SIGMA = 5.0  # of the multiple of the typical drag


@dataclass(frozen=True, eq=False)
class _Fit:
    vector: Floats  # at the last fix
    covariance: Floats
    sigmas: Floats  # of each part of a fix
    kept: Flags


def fitted(listing: FileEphemeris) -> OrbitState:
    """The state at the last fix."""
    [given], source = listing.pieces, listing.source
    piece = checked(given if given.predicted.all() else given[~given.predicted], source)
    piece = piece[np.unique(piece.times, return_index=True)[1]]
    if len(piece) < 2:
        return state_of(listing)
    ages = piece.times[-1] - piece.times
    span_s = min(max(_SPAN_S, ages[-min(_ENOUGH_FIXES, len(piece))]), LONGEST_SPAN_S)
    recent, parts = piece[ages <= span_s], 6 if piece.has_velocity.any() else 3
    if parts == 3:
        recent = _with_rough_velocities(_thinned(recent))
    typical = recent[np.argsort(norm(recent.velocities_m_s))[len(recent) // 2 :][:1]]
    state_in_gcrf(
        "table", typical.times[0], typical.vectors[0], piece.basis, source, listing.wording
    )  # checks the units
    check_frame(recent, source)

    notes, count = list(listing.warnings), len(recent)
    while True:
        fixes = _thinned(recent).in_gcrf()
        fit = _fit(fixes, parts) if len(fixes.times) * parts > 6 else None
        is_sound = fit is not None and fit.sigmas[0] < _MODEL_M + 3 * _scatter_m(fixes) and fit.kept[-3:].any()
        shorter = recent[recent.times >= (recent.times[0] + recent.times[-1]) / 2]
        if is_sound or len(shorter) < 3:
            break
        recent = shorter
    if len(recent) < 2:
        return state_of(listing)
    if fit is None or fit.sigmas[0] > _WORST_M:
        raise InputError(
            f"{source}: no orbit fits the last {len(recent)} fixes to within {_WORST_M / 1e3:g} km. Check their dates, "
            "their frame and their units, and that they are one satellite's."
        )
    minutes = (recent.times[-1] - recent.times[0]) / 60
    if len(recent) < count:
        notes.append(
            f"No one orbit fits the earlier fixes too, as after a manoeuvre. The last {minutes:.0f} minutes are used."
        )
    if rejected := int((~fit.kept).sum()):
        notes.append(
            f"{rejected} of {len(fit.kept)} fixes are far from the orbit that the others show, and are left out."
        )
    if len(piece) < len(given) and given.predicted.any():
        notes.append(f"The orbit file's {given.predicted.sum()} predicted states are not used.")
    choice = f"a fit to {fit.kept.sum()} fixes over {minutes:.0f} minutes, which scatter by {fit.sigmas[0]:.2g} m"
    choice += f" and {fit.sigmas[3]:.2g} m/s" if parts == 6 else ""
    details = {"choice": choice, "warnings": tuple(notes), "covariance": tuple(map(tuple, fit.covariance.tolist()))}
    state = state_in_gcrf(
        "table", float(recent.times[-1]), fit.vector, Basis.of("GCRF", "UTC"), source, None, **details
    )
    return replace(state, frame=piece.basis.frame, time_system=piece.basis.time_system)


def _thinned(piece: Piece) -> Piece:
    return piece[np.unique(np.linspace(0, len(piece) - 1, _MOST_FIXES).round().astype(np.int64))]


def _with_rough_velocities(piece: Piece) -> Piece:
    """They serve only to check the frame and to start the fit."""
    velocities = []
    for time in piece.times:
        apart_s = np.abs(piece.times - time)
        near = apart_s <= max(_ROUGH_S, np.sort(apart_s)[:7][-1])
        degree, reach_s = min(5, near.sum() - 1), max(apart_s[near].max(), 1.0)
        powers = np.vander((piece.times[near] - time) / reach_s, max(degree, 1) + 1, increasing=True)
        velocities.append(np.linalg.lstsq(powers, piece.positions_m[near])[0][1] / reach_s)
    return replace(piece, velocities_m_s=np.array(velocities))


def _scatter_m(fixes: Segment) -> float:
    """Of the positions, from each fix to the next, which a manoeuvre hardly changes."""
    steps = np.diff(fixes.times)
    expected, _ = coasted(fixes.positions_m[:-1], fixes.velocities_m_s[:-1], steps)
    return float(np.median(norm(fixes.positions_m[1:] - expected)) / 2)


def _first_guess(fixes: Segment, apart_s: float) -> Floats:
    """The recent fix that best predicts the others, so that the fit does not start from an outlier."""
    stride = max(1, min(round(apart_s / np.median(np.diff(fixes.times))), len(fixes.times) // 9))
    late = np.arange(len(fixes.times))[::-stride][:9][::-1]
    count = len(late)
    origins, targets = np.repeat(late, count), np.tile(late, count)
    durations = fixes.times[targets] - fixes.times[origins]
    positions, velocities = coasted(fixes.positions_m[origins], fixes.velocities_m_s[origins], durations)
    misses = norm(positions - fixes.positions_m[targets]) + 100 * norm(velocities - fixes.velocities_m_s[targets])
    best = int(np.median(misses.reshape(count, count), axis=1).argmin())
    return np.hstack([positions, velocities]).reshape(count, count, 6)[best, -1, :]


def _fit(fixes: Segment, parts: int) -> _Fit | None:
    """Gauss-Newton iterations of a robust linear fit, on the first `parts` of each fix. None if no orbit fits."""
    observed = np.hstack([fixes.positions_m, fixes.velocities_m_s])
    vector = _first_guess(fixes, _ROUGH_S if parts == 3 else 0)  # an outlier spoils the rough velocities around it
    for _ in range(8):
        nominal = flown(vector, fixes.times)
        varied = [flown(vector + step, fixes.times) for step in np.diag(_STEPS)]
        varied.append(flown(vector, fixes.times, _TYPICAL_DRAG))
        if nominal is None or any(each is None for each in varied):
            return None
        partials = np.stack([each - nominal for each in varied if each is not None], axis=-1) / np.r_[_STEPS, 1]
        partials = partials[:, :parts]
        change, sigmas, kept = _linear_fit(partials, (observed - nominal)[:, :parts])
        vector = vector + change[:6]
        if np.abs(partials[:, :3, :6] @ change[:6]).max() < 300:  # the square of that over the radius is 1 cm
            design = _design(partials[kept], sigmas)
            independent = min(kept.sum(), 1 + (fixes.times[-1] - fixes.times[0]) / _CORRELATION_S)
            covariance = np.linalg.inv(design.T @ design)[:6, :6] * kept.sum() / independent
            return _Fit(vector, covariance, sigmas, kept)
    return None


def _linear_fit(partials: Floats, misfits: Floats) -> tuple[Floats, Floats, Flags]:
    """The change of the state and of the drag, the scatter about it, and the fixes that are no outliers."""
    parts = misfits.shape[1]
    sigmas, kept, change = np.repeat([10.0, 0.1], 3)[:parts], np.ones(len(misfits), dtype=bool), np.zeros(7)
    freedom = np.sqrt(len(misfits) / max(len(misfits) - 7.2 / parts, 0.5))  # the fit takes up some of the scatter
    for loss in ("soft_l1", "soft_l1", "linear", "linear"):
        design, aim = _design(partials[kept], sigmas), np.r_[(misfits[kept] / sigmas).ravel(), 0]
        change = least_squares(
            lambda x, a, b: a @ x - b, change, lambda x, a, b: a, loss=loss, x_scale="jac", args=(design, aim)
        ).x
        residuals = misfits - partials @ change
        scatter = [1.4826 * freedom * np.median(np.abs(half)) for half in np.hsplit(residuals, parts // 3)]
        sigmas = np.maximum(np.repeat(scatter, 3), _LEAST_SIGMAS[:parts])
        distances = np.abs(residuals / sigmas).max(axis=1)
        kept = distances <= max(_OUTLIER_SIGMAS, np.sort(distances)[len(distances) // 2])
    return change, sigmas, kept


def _design(partials: Floats, sigmas: Floats) -> Floats:
    """A row for each component of each fix, and one for the prior on the drag."""
    return np.vstack([(partials / sigmas[:, None]).reshape(-1, 7), np.r_[np.zeros(6), 1 / _DRAG_SIGMA]])


def flown(vector: Floats, times: Floats, drag: forces.Drag | None = None) -> Floats | None:
    """The states at the times, back from the last. None if the state is no orbit."""
    x, y, z, vx, vy, vz = vector.tolist()
    state = OrbitState(float(times[-1]), (x, y, z), (vx, vy, vz))
    if not (
        RADIUS_M < state.semi_major_axis_m < 1e9
        and state.semi_major_axis_m * (1 - state.eccentricity) > RADIUS_M + 125e3
    ):
        return None
    initial, target = forces.spacecraft_state(state, _TYPICAL_DRAG.mass_kg), min(times[0], times[-1] - 120)
    rows, _ = numerical.arc(
        initial, drag or replace(_TYPICAL_DRAG, area_m2=0.0), float(target), 30.0 if target < times[-1] - 300 else 10.0
    )
    if rows.start > times[0] + 1e-3:
        return None
    return np.asarray(make_interp_spline(rows.times - times[-1], rows.states, k=7)(times - times[-1]))
