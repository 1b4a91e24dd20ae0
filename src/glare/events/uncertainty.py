"""How uncertain the plane is, and so the dates and p-AOLs of a passage.

Three causes add up: the orbit's covariance, an unknown factor on drag, and what the models leave out.
The first two act mostly through the J2 precession, whose rate depends on the inclination and the altitude.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.integrate import cumulative_trapezoid

from glare.events.passages import Passage
from glare.events.scene import Flight
from glare.geometry import earth, frames
from glare.geometry.search import even_grid
from glare.geometry.vectors import Floats, Vectors, cross, dot, norm, unit, wrap_180
from glare.orbit.state import OrbitState
from glare.sky import DAY_S

MODEL_TILT_DEG = 0.003  # about each axis: the short-period terms that are not restored
MODEL_DRIFT_DEG_YEAR = 0.02  # of the node: tides, radiation pressure, and DSST's truncation

# For a file with no covariance: semi-major axis (m), tilt of the plane about each axis (°), along the track (m).
DEFAULT_SIGMAS = {"precise": (5.0, 1e-4, 50.0), "sgp4": (30.0, 1.5e-3, 1000.0)}

YEAR_S = 365.25 * DAY_S
_SAMPLES = 128


@dataclass(frozen=True)
class Sigmas:
    entry_sigma_s: float
    entry_paol_sigma_deg: float
    exit_sigma_s: float
    exit_paol_sigma_deg: float
    extended_exit_sigma_s: float
    extended_exit_paol_sigma_deg: float


def state_errors(state: OrbitState) -> Floats:
    """A square root of the covariance: each of its six columns is an independent error of one sigma."""
    if state.covariance is not None:
        covariance = np.array(state.covariance)
        scale = np.sqrt(np.maximum(np.diag(covariance), 1e-30))
        variances, directions = np.linalg.eigh(covariance / np.outer(scale, scale))
        return np.asarray(scale[:, None] * directions * np.sqrt(np.maximum(variances, 0)))
    axis_m, tilt_deg, along_m = DEFAULT_SIGMAS["sgp4" if state.is_sgp4 else "precise"]
    motion = state.vector.reshape(2, 3)
    up, normal = unit(motion[0]), frames.orbit_normal(*motion)
    turns = np.radians(tilt_deg) * up, np.radians(tilt_deg) * cross(normal, up), along_m / norm(motion[0]) * normal
    growth = axis_m / state.semi_major_axis_m * np.array([[1], [-0.5]]) * motion
    stretch = np.array([0 * up, along_m / 10 * 2 * np.pi / state.period_s * up])
    return np.column_stack(
        [error.ravel() for error in (growth, stretch, 0 * motion, *(cross(t, motion) for t in turns))]
    )


@dataclass(frozen=True)
class PlaneErrors:
    """What each independent error of one sigma does to the orbit. Angles are in radians."""

    flight: Flight
    about_node: Floats  # the tilt at the epoch, for each error of the state
    across_node: Floats  # the same, about the in-plane axis at 90° from the node
    rates: Floats  # the nominal precession and mean motion
    rate_errors: Floats  # the change of both, for each error of the state
    shrinking_s: Floats  # the time integral of the relative loss of axis, for the error of drag, at the mean times

    @classmethod
    def of(cls, flight: Flight, state: OrbitState, drag_sigma: float) -> Self:
        at_epoch, ephemeris = flight.at(state.epoch), flight.ephemeris
        pole, node = at_epoch.pole[0], at_epoch.node[0]
        nominal, erred = state.vector, state.vector + state_errors(state).T
        normal = frames.orbit_normal(nominal[:3], nominal[3:])
        turns = cross(normal, frames.orbit_normal(erred[:, :3], erred[:, 3:]))
        rates = _rates_rad_s(nominal, pole)
        lost = cumulative_trapezoid(ephemeris.mean_loss_m, ephemeris.mean_times, initial=0) / state.semi_major_axis_m
        tilts = dot(turns, node), dot(turns, cross(normal, node))
        return cls(flight, *tilts, rates, _rates_rad_s(erred, pole) - rates, np.sqrt(np.expm1(drag_sigma**2)) * lost)

    def tilts_rad(self, time: float) -> Floats:
        """A 2×2 square root of the covariance of the tilts about the node and about the in-plane axis across it."""
        scene, ephemeris = self.flight.at(time), self.flight.ephemeris
        elapsed, sine = time - ephemeris.epoch, float(norm(cross(scene.pole, scene.normal))[0])
        node_by_state, aol_by_state = self.rate_errors.T * elapsed
        # The precession goes as the axis to the power -3.5, and the mean motion to the power -1.5.
        node_by_drag, aol_by_drag = self.rates * [3.5, 1.5] * np.interp(time, ephemeris.mean_times, self.shrinking_s)
        drift = np.hypot(node_by_drag, np.radians(MODEL_DRIFT_DEG_YEAR) * elapsed / YEAR_S)
        # J2 swings the normal round a small circle twice an orbit, at a phase that is lost with the AOL.
        wobble = 0.5 * sine * self.rates[0] / self.rates[1]
        lost_phase = -np.expm1(-4 * (aol_by_state @ aol_by_state + aol_by_drag**2))
        variances = np.radians(MODEL_TILT_DEG) ** 2 + lost_phase * wobble**2 / 2 + np.array([0, (sine * drift) ** 2])
        by_state = np.array([self.about_node, self.across_node + sine * node_by_state])
        return np.linalg.cholesky(by_state @ by_state.T + np.diag(variances)).astype(float)


def passage_sigmas(passage: Passage, errors: PlaneErrors, cone_deg: float, extended_deg: float) -> Sigmas:
    """The spread over a fixed sample of tilted planes, among those that still have the passage.

    Dividing by the Moon's speed across the cone would be cheaper, but it diverges where a passage grazes.
    """
    flight, ephemeris = errors.flight, errors.flight.ephemeris
    first, last = passage.entry - 2 * DAY_S, passage.extended_exit + 2 * DAY_S
    scene = flight.at(even_grid(max(first, ephemeris.start), min(last, ephemeris.stop), 2 * ephemeris.step_s))
    tilts = _normal_sample() @ errors.tilts_rad(passage.closest).T
    # How the normal moves under each of the two tilts.
    moves = np.stack([cross(scene.node, scene.normal), scene.node])
    moon = -flight.side * unit(scene.moon)
    cosines = (dot(scene.normal, moon) + tilts @ dot(moves, moon)) / np.sqrt(1 + dot(tilts, tilts))[:, None]

    happens = (cosines > np.cos(np.radians(cone_deg))).any(axis=1)
    tilts, cosines, spreads = tilts[happens], cosines[happens], []
    edges = (cone_deg, 1, passage.entry_paol_deg), (cone_deg, -1, passage.exit_paol_deg)
    for angle_deg, direction, paol_deg in (*edges, (extended_deg, -1, passage.extended_exit_paol_deg)):
        times = _first_crossings(scene.times[::direction], cosines[:, ::direction] - np.cos(np.radians(angle_deg)))
        there = flight.at(times)
        normal = unit(there.normal + tilts[:, :1] * cross(there.node, there.normal) + tilts[:, 1:] * there.node)
        paols = frames.plane_angle_deg(normal, frames.ascending_node(normal, there.pole), there.moon)
        spreads += [float(np.std(times)), float(np.std(wrap_180(paols - paol_deg)))]
    return Sigmas(*spreads)


def _first_crossings(times: Floats, depths: Floats) -> Floats:
    """For each row, when it first turns positive."""
    rows, after = np.arange(len(depths)), np.maximum((depths > 0).argmax(axis=1), 1)
    before, beyond = depths[rows, after - 1], depths[rows, after]
    return np.asarray(times[after - 1] + np.clip(before / (before - beyond), 0, 1) * (times[after] - times[after - 1]))


def _normal_sample() -> Floats:
    """Points that fill the standard normal distribution of the plane evenly, along a sunflower spiral."""
    rank = np.arange(_SAMPLES) + 0.5
    points = np.sqrt(-2 * np.log(rank / _SAMPLES)) * np.exp(1j * np.pi * (3 - np.sqrt(5)) * rank)
    return np.column_stack([points.real, points.imag])


def _rates_rad_s(states: Floats, pole: Vectors) -> Floats:
    """The J2 precession of the node, and the mean motion."""
    position, velocity = states[..., :3], states[..., 3:]
    momentum = cross(position, velocity)
    axis = 1 / (2 / norm(position) - dot(velocity, velocity) / earth.MU_M3_S2)
    latus = dot(momentum, momentum) / earth.MU_M3_S2
    motion = np.sqrt(earth.MU_M3_S2 / axis**3)
    precession = -1.5 * earth.J2 * motion * (earth.RADIUS_M / latus) ** 2 * dot(unit(momentum), pole)
    return np.stack([precession, motion], axis=-1)
