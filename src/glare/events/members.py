"""The members of an ensemble, drawn from the same error model as the sigmas.

Orekit propagates each member from its own state, with its own history of drag. Errors that the propagator does not
model are applied afterwards, as a tilt of the plane and a delay. On an orbit that is kept, or followed from a file,
every error is applied in that way.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial.transform import Rotation
from scipy.special import ndtri

from glare.events.uncertainty import ErrorModel, square_root
from glare.geometry import frames
from glare.geometry.vectors import Floats, cross
from glare.orbit import noise
from glare.orbit.ephemeris import Ephemeris
from glare.orbit.state import OrbitState

_DRAG_PIECES = 8  # of the span, in each of which a member's drag is steady
_OTHER_ERRORS = 48  # the largest, which hold all but a trace of the variance


@dataclass(frozen=True, eq=False)
class Member:
    state: OrbitState | None  # None if it is not flown
    drag_factors: tuple[tuple[float, float], ...]  # as `Drag.factors`
    knots: Floats
    effects: Floats  # of the errors that are not flown, a row for each knot

    def displaced(self, ephemeris: Ephemeris) -> Ephemeris:
        position, velocity = ephemeris.states[:, :3], ephemeris.states[:, 3:]
        about, across, delay_s = (np.interp(ephemeris.times, self.knots, effect) for effect in self.effects.T)
        normal, pole = frames.orbit_normal(position, velocity), np.array([0, 0, 1.0])
        node = frames.ascending_node(normal, pole)
        turn = Rotation.from_rotvec(about[:, None] * node + across[:, None] * cross(normal, node))
        # A whole orbit of delay changes nothing of the plane, and must not move it in time.
        delay_s *= min(1, ephemeris.period_s / max(np.abs(delay_s).max(), 1e-9))
        states = np.hstack([turn.apply(position), turn.apply(velocity)])
        return replace(ephemeris, times=ephemeris.times + delay_s, states=states)


def draws(members: int, errors: int, seed: int) -> Floats:
    """Standard normal values, a row for each member. A Latin hypercube makes a small ensemble representative."""
    from scipy.stats.qmc import LatinHypercube

    return np.asarray(ndtri(LatinHypercube(errors, rng=seed).random(members)))


def draw_members(errors: ErrorModel, members: int, seed: int) -> list[Member]:
    estimate, knots = errors.estimate, errors.knots
    flown = not (estimate.altitude or estimate.plane or errors.mission.follow_ephemeris)
    tilts = np.radians(noise.MODEL_TILT_DEG) * np.eye(3)[:2, None] * np.ones((len(knots), 1))
    others = (
        [tilts, errors.by_unmodelled_forces]
        if flown
        else [tilts, errors.by_unmodelled_forces, errors.by_state, errors.by_drag]
    )
    effects, (starts, log_drags) = _largest(np.concatenate(others)), _drag_errors(errors)

    drawn, state, found = draws(members, 6 + len(starts) + len(effects), seed), estimate.state, []
    of_state, of_drag, of_others = np.split(drawn, [6, 6 + len(starts)], axis=1)
    vectors = state.vector + of_state @ noise.state_errors(state).T
    factors = np.exp(of_drag @ log_drags - (log_drags**2).sum(axis=0) / 2)
    for (x, y, z, u, v, w), factor, other in zip(vectors.tolist(), factors.tolist(), of_others, strict=True):
        own = replace(state, position_m=(x, y, z), velocity_m_s=(u, v, w)) if flown else None
        found.append(Member(own, tuple(zip(starts, factor, strict=True)), knots, np.tensordot(other, effects, 1)))
    return found


def _drag_errors(errors: ErrorModel) -> tuple[list[float], Floats]:
    """When each piece starts, and independent errors of the logarithm of the drag in each."""
    knots = errors.knots
    bounds = knots[0] + (knots[-1] - knots[0]) * np.linspace(0, 1, _DRAG_PIECES + 1) ** 1.5
    overlaps = np.maximum(np.minimum(bounds[1:, None], knots[1:]) - np.maximum(bounds[:-1, None], knots[:-1]), 0)
    shares = overlaps / overlaps.sum(axis=1, keepdims=True)
    return bounds[:-1].tolist(), square_root(shares @ errors.log_drag @ shares.T)


def _largest(effects: Floats) -> Floats:
    """The few independent combinations of the errors that tilt the plane most, early or late."""
    tilts = effects[..., :2] / np.sqrt((effects[..., :2] ** 2).sum(axis=(0, 2)))[:, None]
    flat = tilts.reshape(len(effects), -1)
    combinations = square_root(flat @ flat.T)[:_OTHER_ERRORS]
    sizes = np.linalg.norm(combinations, axis=1, keepdims=True)
    return np.tensordot(combinations / np.maximum(sizes, 1e-300), effects, 1)
