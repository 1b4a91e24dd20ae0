"""The assumed errors of an orbit and of the forces on it. The fit, the sigmas and the ensemble all use these."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from glare.geometry import frames
from glare.geometry.elements import cartesian_to_equinoctial
from glare.geometry.vectors import Floats, cross, norm, unit
from glare.orbit.state import OrbitState
from glare.sky import DAY_S

YEAR_S = 365.25 * DAY_S


@dataclass(frozen=True)
class GaussMarkov:
    """A first-order Gauss-Markov process: a stationary error whose autocorrelation decays exponentially."""

    sigma: float
    correlation_time_s: float

    def covariance(self, edges: Floats) -> Floats:
        """The covariance matrix of the process's averages over the intervals between consecutive `edges`."""
        apart = np.abs(edges[:, None] - edges) / self.correlation_time_s
        widths = np.diff(edges) / self.correlation_time_s
        integrals = -np.diff(np.diff(apart + np.expm1(-apart), axis=0), axis=1)
        return np.asarray(self.sigma**2 * integrals / np.outer(widths, widths))

    def variance(self, durations_s: Floats) -> Floats:
        """The variance of the process's average over each duration."""
        spans = durations_s / self.correlation_time_s
        return np.asarray(2 * self.sigma**2 * (spans + np.expm1(-spans)) / spans**2)


# Errors of the logarithm of the drag:
WEATHER = GaussMarkov(0.25, 5 * DAY_S)  # storms and the Sun's rotation, which monthly indices leave out
SEASONS = GaussMarkov(0.15, 120 * DAY_S)  # what NRLMSISE-00 gets wrong even with the true activity
# In metres of semi-major axis a second: radiation pressure on an uneven shape, outgassing, attitude thrusters.
STRAY_FORCE = GaussMarkov(0.2 / DAY_S, 30 * DAY_S)

MODEL_TILT_DEG = 0.003  # about each axis: the short-period terms that DSST's arc does not restore
MODEL_DRIFT_DEG_YEAR = 0.02  # of the node: radiation pressure, and the truncation of DSST,
MODEL_DRIFT_SHARE = 5e-5  # which is this share of the precession where that is more
LOVE_NUMBER_SIGMA = 0.06


class StateSigmas(NamedTuple):
    axis_m: float  # of the mean semi-major axis
    tilt_deg: float  # of the plane, about each axis
    along_m: float


def default_sigmas(state: OrbitState) -> StateSigmas:
    """The errors assumed for an orbit file with no covariance. Those of an element set grow with the orbit's size."""
    if not state.is_sgp4:
        return StateSigmas(5.0, 1e-4, 50.0)
    size = max(1, state.semi_major_axis_m / 7.2e6)
    return StateSigmas(10.0 * size**2, 1e-3 * size, 1000.0 * size)


def state_errors(state: OrbitState) -> Floats:
    """A square root of the covariance: each of its six columns is an independent error of one sigma."""
    if state.covariance is None:
        return errors_of(state, default_sigmas(state))
    covariance = np.array(state.covariance)
    scale = np.sqrt(np.maximum(np.diag(covariance), 1e-30))
    variances, directions = np.linalg.eigh(covariance / np.outer(scale, scale))
    return np.asarray(scale[:, None] * directions * np.sqrt(np.maximum(variances, 0)))


def errors_of(state: OrbitState, sigmas: StateSigmas, inclination_deg: float | None = None) -> Floats:
    """Like `state_errors`, but from sigmas. `inclination_deg` gives the inclination a sigma of its own."""
    motion = state.vector.reshape(2, 3)
    up, normal = unit(motion[0]), frames.orbit_normal(*motion)
    node = frames.triad(normal, cross(np.array([0, 0, 1.0]), normal))[:, 1]
    turns = (
        np.radians(inclination_deg or sigmas.tilt_deg) * node,
        np.radians(sigmas.tilt_deg) * cross(normal, node),
        sigmas.along_m / norm(motion[0]) * normal,
    )
    growth = sigmas.axis_m / state.semi_major_axis_m * np.array([[1], [-0.5]]) * motion
    aside = cross(normal, unit(motion[1]))  # a push this way changes the eccentricity, and not the axis
    stretch = np.array([0 * up, sigmas.along_m / 10 * 2 * np.pi / state.period_s * aside])
    errors = growth, stretch, 0 * motion, *(cross(turn, motion) for turn in turns)
    return np.column_stack([error.ravel() for error in errors])


def axis_errors_m(state: OrbitState) -> Floats:
    """The change of the semi-major axis under each column of `state_errors`."""
    return cartesian_to_equinoctial(state.vector + state_errors(state).T)[:, 0] - state.semi_major_axis_m


def axis_sigma_m(state: OrbitState) -> float:
    return float(np.linalg.norm(axis_errors_m(state)))


def lognormal_sigma(spread: float) -> float:
    """The sigma of the logarithm of a lognormal factor whose own sigma is `spread` times its mean."""
    return float(np.sqrt(np.log1p(spread**2)))
