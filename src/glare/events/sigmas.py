"""From the errors of the orbit to the sigmas of dates: of any event, and of a passage with its p-AOLs."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from glare.events.passages import Passage
from glare.events.survey import Quantity, sample
from glare.events.uncertainty import DELAY, ErrorModel, square_root
from glare.geometry import frames
from glare.geometry.elements import j2_rates_rad_s
from glare.geometry.search import even_grid
from glare.geometry.vectors import Floats, Vectors, cross, dot, norm, unit, wrap_180
from glare.scene import Scene
from glare.sky import DAY_S

_SAMPLES = 128
_FEWEST_SAMPLES = 8
_SEARCH_S = 2 * DAY_S  # before and after a passage, for the same one on a tilted plane
_TRIAL_TILT_RAD = 1e-6


class _EdgeSpread(NamedTuple):
    date_s: float
    paol_deg: float


@dataclass(frozen=True)
class PassageSigmas:
    entry_sigma_s: float
    entry_paol_sigma_deg: float
    exit_sigma_s: float
    exit_paol_sigma_deg: float
    extended_exit_sigma_s: float
    extended_exit_paol_sigma_deg: float

    @classmethod
    def of(cls, entry: _EdgeSpread, exit_: _EdgeSpread, extended_exit: _EdgeSpread) -> Self:
        return cls(
            entry_sigma_s=entry.date_s,
            entry_paol_sigma_deg=entry.paol_deg,
            exit_sigma_s=exit_.date_s,
            exit_paol_sigma_deg=exit_.paol_deg,
            extended_exit_sigma_s=extended_exit.date_s,
            extended_exit_paol_sigma_deg=extended_exit.paol_deg,
        )


def date_sigmas_s(
    errors: ErrorModel, margin: Quantity, times: Floats, limit: float = 0, limit_sigma: float = 0
) -> Floats:
    """The sigmas of the instants at which a margin crosses a limit: each error's effect on it, over its slope.

    Where an event grazes, the slope vanishes and the margin's curvature bounds the shift instead. `limit_sigma` says
    how well the limit itself is known. Each instant must be such a crossing: the curvature is measured against it.
    """
    if not len(times):
        return np.zeros(0)
    flight, step_s = errors.flight, errors.flight.ephemeris.step_s / 200

    def sigmas_s(after: Scene) -> Floats:
        before = flight.at(after.times - 2 * step_s)
        value, earlier = margin(after) - limit, margin(before) - limit
        slope, curvature = (value - earlier) / (2 * step_s), np.abs(value + earlier) / step_s**2
        turns = _TRIAL_TILT_RAD * after.node, _TRIAL_TILT_RAD * cross(after.normal, after.node)
        changes = [(margin(_turned(after, turn)) - limit - value) / _TRIAL_TILT_RAD for turn in turns]
        changes.append((margin(after.displaced(before.position, before.velocity)) - limit - value) / (2 * step_s))
        effects, covariance = np.column_stack(changes), errors.covariance(after.times)
        linear_s = np.hypot(_spread(effects, covariance), limit_sigma) / np.maximum(np.abs(slope), 1e-300)
        effects[:, DELAY] += slope  # leaves what a delay does besides moving the whole event by as much
        bent_s2 = 2 * np.hypot(_spread(effects, covariance), limit_sigma) / np.maximum(curvature, 1e-300)
        bounded_s = np.sqrt(covariance[:, DELAY, DELAY] + bent_s2)
        return np.asarray(np.minimum(linear_s, bounded_s))

    ephemeris = flight.ephemeris
    return sample(flight, np.clip(times + step_s, ephemeris.start + 3 * step_s, ephemeris.stop), [sigmas_s])[0]


def passage_sigmas(passage: Passage, errors: ErrorModel, cone_deg: float, extended_deg: float) -> PassageSigmas:
    """The spread over a fixed sample of tilted planes, among those that still have the passage.

    Dividing by the Moon's speed across the cone would be cheaper, but it diverges where a passage grazes.
    """
    flight, ephemeris = errors.flight, errors.flight.ephemeris
    first, last = passage.entry - _SEARCH_S, passage.extended_exit + _SEARCH_S
    scene = flight.at(even_grid(max(first, ephemeris.start), min(last, ephemeris.stop), 2 * ephemeris.step_s))
    tilts = _normal_sample() @ square_root(_tilt_covariance(errors, passage.closest))
    # How the normal moves under each of the two tilts.
    moves = np.stack([cross(scene.node, scene.normal), scene.node])
    moon = -flight.side * unit(scene.moon)
    cosines = (dot(scene.normal, moon) + tilts @ dot(moves, moon)) / np.sqrt(1 + dot(tilts, tilts))[:, None]

    happens = (cosines > np.cos(np.radians(cone_deg))).any(axis=1)
    if happens.sum() < _FEWEST_SAMPLES:  # the plane is lost: any date of the search, and any p-AOL
        lost = _EdgeSpread((last - first) / np.sqrt(12), 360 / np.sqrt(12))
        return PassageSigmas.of(lost, lost, lost)
    tilts, cosines = tilts[happens], cosines[happens]

    def spread(angle_deg: float, direction: int, paol_deg: float) -> _EdgeSpread:
        times = _first_crossings(scene.times[::direction], cosines[:, ::direction] - np.cos(np.radians(angle_deg)))
        there = flight.at(times)
        normal = unit(there.normal + tilts[:, :1] * cross(there.node, there.normal) + tilts[:, 1:] * there.node)
        paols = frames.plane_angle_deg(normal, frames.ascending_node(normal, there.pole), there.moon)
        return _EdgeSpread(float(np.std(times)), float(np.std(wrap_180(paols - paol_deg))))

    return PassageSigmas.of(
        entry=spread(cone_deg, 1, passage.entry_paol_deg),
        exit_=spread(cone_deg, -1, passage.exit_paol_deg),
        extended_exit=spread(extended_deg, -1, passage.extended_exit_paol_deg),
    )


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


def _tilt_covariance(errors: ErrorModel, time: float) -> Floats:
    [covariance], scene = errors.covariance(np.array([time]), tilted=True), errors.flight.at(time)
    # J2 swings the normal round a small circle twice an orbit, at a phase that is lost with the AOL.
    state, motion = errors.estimate.state, 2 * np.pi / errors.flight.ephemeris.period_s
    cosine, sine = dot(scene.normal, scene.pole), norm(cross(scene.normal, scene.pole))
    precession = j2_rates_rad_s(np.array(state.semi_major_axis_m), np.array(state.eccentricity), cosine)[0]
    wobble, lost_phase = 0.5 * sine * precession / motion, -np.expm1(-4 * motion**2 * covariance[DELAY, DELAY])
    return np.asarray(covariance[:2, :2] + np.eye(2) * lost_phase * wobble**2 / 2)


def _turned(scene: Scene, turn: Vectors) -> Scene:
    return scene.displaced(*(vector + cross(turn, vector) for vector in (scene.position, scene.velocity)))


def _spread(effects: Floats, covariance: Floats) -> Floats:
    return np.sqrt(np.maximum(dot(effects, np.einsum("nij,nj->ni", covariance, effects)), 0))
