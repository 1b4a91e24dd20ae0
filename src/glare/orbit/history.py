"""Fits a history of orbits, again and again until no outlier is left and the propagation stays by the satellite."""

from dataclasses import dataclass

import numpy as np

from glare.geometry.elements import AXIS
from glare.geometry.vectors import Flags, Floats
from glare.orbit import fit, noise
from glare.orbit.departures import Departures, Model
from glare.orbit.fit import Scale, Solution
from glare.orbit.forces import Drag
from glare.orbit.state import OrbitState
from glare.sky import Sky

_CLOSE_ARC_M = 1e3  # of axis, between a propagated arc and the satellite: the density is then right to 1%
_MOST_RESCALINGS = 4
_LEAST_AXIS_M, _LEAST_TILT_DEG = 3.0, 2e-4  # what the mean elements of a perfect orbit are good to


@dataclass(frozen=True)
class Residual:
    """One past orbit. The three residuals are the orbit less the fit, and None for one that was rejected."""

    state: OrbitState
    mean_axis_m: float | None  # None if it cannot be propagated
    axis_m: float | None = None
    inclination_deg: float | None = None
    node_deg: float | None = None  # as a tilt of the plane


@dataclass(frozen=True)
class Jump:
    """A manoeuvre between two orbits."""

    after: float
    before: float
    axis_m: float
    inclination_deg: float


@dataclass(frozen=True)
class History:
    """What the fit made of the past."""

    orbits: tuple[Residual, ...]  # oldest first
    manoeuvres: tuple[Jump, ...]
    net_loss_m: float  # of axis, from the first orbit to the last
    drag_loss_m: float  # what drag alone would have taken
    looks_kept: bool

    @property
    def start(self) -> float:
        return self.orbits[0].state.epoch

    @property
    def used(self) -> Flags:
        return np.array([each.axis_m is not None for each in self.orbits])


def fit_history(
    orbits: list[OrbitState], elements: Floats, drag: Drag, prior: Scale, sky: Sky
) -> tuple[History, Solution]:
    """`elements` are the orbits' mean ones, NaN where there are none. Call it inside `with orekit(cache):`."""
    times, used = np.array([each.epoch for each in orbits]), np.isfinite(elements[:, AXIS])
    belief = Scale(prior.value, max(prior.sigma, noise.WEATHER.sigma * prior.value))
    model, rescalings, least = Model(drag, belief.value), 0, _least_scatter(orbits)
    while True:
        past = model.departures(times[used], elements[used], sky.pole(times[used]))
        screening = fit.screen(past, fit.Scatter(least.axis_m[used], least.tilt_rad[used], least.is_set[used]), belief)
        if len(screening.outliers):
            used[np.flatnonzero(used)[screening.outliers]] = False
            continue
        solution = fit.solve(past, screening, belief)
        if abs(solution.scale.value - model.scale) * past.arc_loss_m < _CLOSE_ARC_M or rescalings == _MOST_RESCALINGS:
            break
        model, rescalings = Model(drag, solution.scale.value), rescalings + 1

    jumps, net_m = _jumps(past, screening.manoeuvres, solution.scale.value), float(past.axis_m[0])
    by_fit_m, by_belief_m = (float(scale.value * past.loss_m[0]) for scale in (solution.scale, belief))
    # Either manoeuvres are seen to make up for drag, or they are too small to see and drag seems to have stopped.
    made_up = any(jump.axis_m > 0 for jump in jumps) and abs(net_m) < by_fit_m / 2
    stopped = min(abs(net_m), by_fit_m) < by_belief_m / 6 and by_belief_m > 10 * least.axis_m[-1]
    drag_m = by_belief_m if stopped and not made_up else by_fit_m
    return History(
        _residuals(orbits, elements[:, AXIS], used, solution), jumps, net_m, drag_m, bool(made_up or stopped)
    ), solution


def _least_scatter(orbits: list[OrbitState]) -> fit.Scatter:
    """With no covariance, most of an orbit's error is taken to be shared with the next."""
    axes_m = np.array([noise.axis_sigma_m(each) / (1 if each.covariance else 4) for each in orbits])
    tilts_deg = np.array([0.6 * noise.default_sigmas(each).tilt_deg for each in orbits])
    tilts_deg = np.maximum(tilts_deg, np.degrees(axes_m / orbits[-1].semi_major_axis_m))
    is_set = np.array([each.is_sgp4 for each in orbits])
    return fit.Scatter(np.maximum(axes_m, _LEAST_AXIS_M), np.radians(np.maximum(tilts_deg, _LEAST_TILT_DEG)), is_set)


def _residuals(orbits: list[OrbitState], axes_m: Floats, used: Flags, solution: Solution) -> tuple[Residual, ...]:
    inclinations_deg, nodes_deg = np.degrees([solution.inclination_residuals, solution.node_residuals]).tolist()
    residuals = []
    for orbit, axis_m, kept, row in zip(orbits, axes_m.tolist(), used, np.cumsum(used) - 1, strict=True):
        if kept:
            left_m = float(solution.axis_residuals_m[row])
            residuals.append(Residual(orbit, axis_m, left_m, inclinations_deg[row], nodes_deg[row]))
        else:
            residuals.append(Residual(orbit, axis_m if np.isfinite(axis_m) else None))
    return tuple(residuals)


def _jumps(past: Departures, manoeuvres: Flags, scale: float) -> tuple[Jump, ...]:
    times, gains_m = past.times.tolist(), np.diff(past.axis_m - scale * past.loss_m).tolist()
    tilts_deg = np.degrees(np.diff(past.inclination)).tolist()
    return tuple(
        Jump(after=times[step], before=times[step + 1], axis_m=gains_m[step], inclination_deg=tilts_deg[step])
        for step in np.flatnonzero(manoeuvres)
    )
