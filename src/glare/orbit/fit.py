"""The drag scale and the newest mean orbit that best explain the past, with outliers and manoeuvres told apart.

Drag is never steady, so the misfit of an old orbit is mostly the weather since, which it shares with its neighbours.
The least squares are generalised to allow for that. After a manoeuvre the axis and the plane start afresh, and only
the drag scale carries across.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from scipy.integrate import cumulative_trapezoid
from scipy.linalg import block_diag, cholesky, solve_triangular
from scipy.optimize import lsq_linear

from glare.geometry.vectors import Flags, Floats, Integers
from glare.orbit.departures import Departures
from glare.orbit.noise import MODEL_DRIFT_SHARE, SEASONS, STRAY_FORCE, WEATHER
from glare.sky import DAY_S

LEAST_SCALE = 0.02  # drag can be cancelled, as in drag-free flight, but a forecast with none would have no spread

_JUMP_SIGMAS = 5.0
_LONGEST_OUTLIER = 2  # orbits in a row; more are taken as two manoeuvres
_STEPS_TO_JUDGE_NOISE = 5
_MOST_EXCESS = 10  # of noise over the least; beyond it, most steps are manoeuvres
_LAG_S = DAY_S  # an orbit is determined from about this much tracking, so it is behind the weather by as much
_UNSEEN_TILT_RAD = np.radians(2e-4)  # of the inclination, from tides and radiation pressure
_SET_BIAS_RAD = np.radians(2e-3)  # of the inclination that all element sets share; their nodes say more


class Scale(NamedTuple):
    """A factor on the mission file's drag."""

    value: float
    sigma: float

    def widened_to(self, other: float) -> Self:
        """Evidence far from a belief shows that the belief was too sure."""
        return type(self)(self.value, max(self.sigma, abs(other - self.value)))


@dataclass(frozen=True, eq=False)
class Scatter:
    """The least noise of each orbit. A history that shows more is believed."""

    axis_m: Floats
    tilt_rad: Floats
    is_set: Flags


@dataclass(frozen=True, eq=False)
class Screening:
    outliers: Integers
    manoeuvres: Flags  # for each step from one orbit to the next
    scale: float  # a first value, which neither of those has swayed
    scatter: Scatter


@dataclass(frozen=True, eq=False)
class Solution:
    """Corrections are to the newest orbit. Residuals are each orbit less the fit. Angles are in radians."""

    scale: Scale
    axis_m: float
    axis_sigma_m: float
    inclination: float
    inclination_sigma: float
    node: float
    node_sigma: float
    axis_residuals_m: Floats
    inclination_residuals: Floats
    node_residuals: Floats


def screen(past: Departures, least: Scatter, prior: Scale) -> Screening:
    """An outlier is an orbit without which a jump goes away. Any jump that stays is a manoeuvre."""
    older, newer = np.arange(len(past.times) - 1), np.arange(1, len(past.times))
    scale = _robust_scale(past, least, prior, older, newer)
    excess = np.ones(3)
    if len(older) >= _STEPS_TO_JUDGE_NOISE:
        excess = np.clip(np.median(np.abs(_jumps(past, least, scale, older, newer)), axis=1) / 0.6745, 1, _MOST_EXCESS)
    scatter = Scatter(least.axis_m * excess[0], least.tilt_rad * excess[1:].max(), least.is_set)

    def sizes(first: Integers, last: Integers) -> Floats:
        return np.asarray(np.abs(_jumps(past, scatter, scale, first, last)).max(axis=0))

    kept = np.arange(len(past.times))
    while len(found := _worst_outliers(kept, sizes(kept[:-1], kept[1:]), sizes)):
        kept = np.setdiff1d(kept, found)
    return Screening(np.setdiff1d(newer, kept), sizes(older, newer) > _JUMP_SIGMAS, scale, scatter)


def solve(past: Departures, screening: Screening, prior: Scale) -> Solution:
    stretch = np.r_[0, np.cumsum(screening.manoeuvres)]
    member = (stretch[:, None] == np.arange(stretch[-1] + 1)).astype(float)  # of each orbit, in each stretch
    # Where the past contradicts the prior, the prior is left too wide to pull on it.
    prior, scale = prior.widened_to(2 * screening.scale - prior.value), Scale(screening.scale, 0)
    for _ in range(2):  # the weather is in proportion to the drag
        axis = _axis_fit(past, screening.scatter, member, scale.value, prior)
        scale = Scale(axis.values[-1], axis.sigmas[-1])
    plane, last = _plane_fit(past, screening.scatter, member, scale.value), member.shape[1] - 1
    return Solution(
        scale=Scale(float(scale.value), float(scale.sigma)),
        axis_m=float(axis.values[last]),
        axis_sigma_m=float(axis.sigmas[last]),
        inclination=float(plane.values[last]),
        inclination_sigma=float(plane.sigmas[last]),
        node=float(plane.values[-1]),
        node_sigma=float(plane.sigmas[-1]),
        axis_residuals_m=axis.residuals[:-1],
        inclination_residuals=plane.residuals[: len(stretch)],
        node_residuals=plane.residuals[len(stretch) :],
    )


class _Fit(NamedTuple):
    values: Floats
    sigmas: Floats
    residuals: Floats


def _least_squares(design: Floats, observed: Floats, covariance: Floats, lowest: Floats | float = -np.inf) -> _Fit:
    root = cholesky(covariance, lower=True)
    whitened, target = (solve_triangular(root, side, lower=True) for side in (design, observed))
    units = np.linalg.norm(whitened, axis=0)
    found = lsq_linear(whitened / units, target, (lowest * units, np.inf), method="bvls")
    misfit = max(1, 2 * found.cost / max(1, design.shape[0] - design.shape[1]))
    variances = np.diag(np.linalg.inv((whitened / units).T @ (whitened / units)))
    return _Fit(found.x / units, np.sqrt(misfit * variances) / units, observed - design @ (found.x / units))


def _axis_fit(past: Departures, scatter: Scatter, member: Floats, scale: float, prior: Scale) -> _Fit:
    """The unknowns are an axis for each stretch, then the scale. The prior is the last observation."""
    losses_m, durations_s = -scale * np.diff(past.loss_m), np.diff(past.times)
    steps = np.outer(losses_m, losses_m) * WEATHER.covariance(past.times)
    steps += np.outer(durations_s, durations_s) * STRAY_FORCE.covariance(past.times)
    covariance = block_diag(_summed(steps) + np.diag(_axis_noise_m(past, scatter, scale) ** 2), prior.sigma**2)
    design = np.block([[member, past.loss_m[:, None]], [np.zeros(member.shape[1]), 1]])
    lowest = np.r_[np.full(member.shape[1], -np.inf), LEAST_SCALE]
    return _least_squares(design, np.r_[past.axis_m, prior.value], covariance, lowest)


def _plane_fit(past: Departures, scatter: Scatter, member: Floats, scale: float) -> _Fit:
    """The unknowns are an inclination for each stretch, then a node for each. The one makes the other drift."""
    ago_s, white = past.times - past.times[-1], np.diag(scatter.tilt_rad**2)
    inclinations = white + _SET_BIAS_RAD**2 * np.outer(scatter.is_set, scatter.is_set)
    nodes = white + (MODEL_DRIFT_SHARE * past.precession) ** 2 * np.outer(ago_s, ago_s)
    nodes += _summed(np.diag(_unseen_node(past, scale, np.arange(len(ago_s) - 1), np.arange(1, len(ago_s))) ** 2))
    design = np.block([[member, 0 * member], [member * past.node_rate * ago_s[:, None], member]])
    return _least_squares(design, np.r_[past.inclination, past.node], block_diag(inclinations, nodes))


def _summed(steps: Floats) -> Floats:
    """From the covariance of the steps, that of their sums from each orbit to the newest."""
    later = np.triu(np.ones((len(steps) + 1, len(steps))))
    return np.asarray(later @ steps @ later.T)


def _axis_noise_m(past: Departures, scatter: Scatter, scale: float) -> Floats:
    sinking_m_s = -scale * np.gradient(past.loss_m, past.times)
    return np.hypot(scatter.axis_m, WEATHER.sigma * sinking_m_s * _LAG_S)


def _unseen_node(past: Departures, scale: float, first: Integers, last: Integers) -> Floats:
    """Between two orbits the axis is not seen to bend, nor the inclination to wander, and the node follows both."""
    durations_s, losses_m = past.times[last] - past.times[first], scale * (past.loss_m[first] - past.loss_m[last])
    by_axis = past.node_rate_per_m * WEATHER.sigma * losses_m / 4
    return np.asarray(durations_s * np.hypot(by_axis, past.node_rate * _UNSEEN_TILT_RAD))


def _axis_steps(
    past: Departures, scatter: Scatter, scale: float, first: Integers, last: Integers
) -> tuple[Floats, Floats]:
    """What the axis gained between two orbits beyond the drag, and the sigma of that."""
    durations_s, noise_m = past.times[last] - past.times[first], _axis_noise_m(past, scatter, scale)
    losses_m = np.maximum(scale * (past.loss_m[first] - past.loss_m[last]), 1e-9)
    gains_m = past.axis_m[last] - past.axis_m[first] + losses_m
    variances = noise_m[first] ** 2 + noise_m[last] ** 2 + STRAY_FORCE.variance(durations_s) * durations_s**2
    air = (WEATHER.variance(durations_s) + SEASONS.sigma**2) * losses_m**2
    # A storm multiplies drag, so a loss beyond it is judged by its logarithm, in so far as drag is the noise.
    knee_m = losses_m * (1 + variances / air)
    return np.where(gains_m < 0, -knee_m * np.log1p(np.abs(gains_m) / knee_m), gains_m), np.sqrt(variances + air)


def _jumps(past: Departures, scatter: Scatter, scale: float, first: Integers, last: Integers) -> Floats:
    """Rows for the axis, the inclination and the node: how far each moved between two orbits, in sigmas."""
    gains_m, sigmas_m = _axis_steps(past, scatter, scale, first, last)
    durations_s, noise = past.times[last] - past.times[first], np.hypot(scatter.tilt_rad[first], scatter.tilt_rad[last])
    drift = past.node_rate * (past.inclination[first] + past.inclination[last]) / 2 * durations_s
    # The node was carried from one to the other at the altitude of any orbits between, which are on trial.
    higher_m = past.axis_m - scale * past.loss_m
    integrals = cumulative_trapezoid(higher_m, past.times, initial=0)
    detours = integrals[last] - integrals[first] - (higher_m[first] + higher_m[last]) / 2 * durations_s
    drift -= past.node_rate_per_m * detours
    unseen = np.hypot(_unseen_node(past, scale, first, last), past.node_rate * noise * durations_s)
    return np.array(
        [
            gains_m / sigmas_m,
            (past.inclination[last] - past.inclination[first]) / noise,
            (past.node[last] - past.node[first] - drift) / np.hypot(noise, unseen),
        ]
    )


def _robust_scale(past: Departures, scatter: Scatter, prior: Scale, older: Integers, newer: Integers) -> float:
    """The likeliest scale when any step may be a manoeuvre, which costs the same whatever its size."""

    def cost(scale: float) -> float:
        gains_m, sigmas_m = _axis_steps(past, scatter, scale, older, newer)
        misfits = np.minimum((gains_m / sigmas_m) ** 2 + 2 * np.log(sigmas_m / reference_m), _JUMP_SIGMAS**2)
        return float(misfits.sum() + np.log(scale / prior.value) ** 2)

    reference_m = _axis_steps(past, scatter, prior.value, older, newer)[1]
    return float(min(np.geomspace(LEAST_SCALE, 100, 120), key=cost))


def _worst_outliers(kept: Integers, steps: Floats, sizes: Callable[[Integers, Integers], Floats]) -> Integers:
    """The orbit, or the run of them, that stands out most from the two about it, if those two agree."""
    for width in range(1, min(_LONGEST_OUTLIER, len(kept) - 2) + 1):
        into, out = steps[:-width], steps[width:]
        across, larger = sizes(kept[: -width - 1], kept[width + 1 :]), np.maximum(into, out)
        mended = (larger > _JUMP_SIGMAS) & (across < np.minimum(_JUMP_SIGMAS, larger / 2))
        if mended.any():
            first = 1 + int(np.where(mended, np.minimum(into, out), -1).argmax())
            return kept[first : first + width]
    return kept[:0]
