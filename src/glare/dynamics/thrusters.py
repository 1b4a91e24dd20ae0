"""Shares a torque, or a force and a torque, among thrusters that push one way only.

The least gas is a linear programme, whose answer for every demand can be read off one convex hull: that of what each
thruster gives alone. The demand leaves the hull through one facet, and the thrusters at its corners are those to open.
"""

from dataclasses import dataclass
from itertools import product
from typing import Any, Self

import numpy as np
from scipy.spatial import ConvexHull, QhullError

from glare.dynamics.columns import Columns
from glare.errors import InputError
from glare.geometry.vectors import Floats
from glare.mission.dynamics import Thrusters

GRAVITY_M_S2 = 9.80665  # standard gravity, as in the definition of specific impulse
_PODS = "thrusters.pods"


def effects(thrusters: Thrusters, lost_pod: int | None = None) -> Floats:
    """Shape (6, thrusters): the force and the torque of one newton. Those of a lost pod are nil."""
    return np.transpose(
        [
            np.zeros(6) if index == lost_pod else np.r_[push, np.cross(pod.position_m, push)]
            for index, pod in enumerate(thrusters.pods)
            for push in pod.pushes
        ]
    )


def _hull(points: Floats, task: str, key: str = _PODS) -> Any:
    """The convex hull of the points. It must contain the origin, so that the offset of each facet is negative."""
    try:
        hull = ConvexHull(points)
    except QhullError:
        hull = None
    if hull is None or hull.equations[:, -1].max() > -1e-9:
        raise InputError(f"dynamics.{key} cannot {task} in every direction. Move, turn or add thrusters.")
    return hull


@dataclass(frozen=True, eq=False)
class _Facets:
    """The simplices of the hull of some patterns of thrust, for demands of d components."""

    weights: Floats  # (d × facets, d): from a demand to the weight of each corner
    thrusts: Floats  # (facets, thrusters, d): from a demand to the thrusts

    @classmethod
    def of(cls, arms_m: Floats, patterns: Floats, task: str, key: str = _PODS) -> Self:
        corners = patterns[_hull(patterns @ arms_m.T, task, key).simplices].transpose(0, 2, 1)
        corners = corners[np.linalg.cond(arms_m @ corners) < 1e9]  # a flat simplex has no inverse
        weights = np.linalg.inv(arms_m @ corners)
        return cls(weights.transpose(1, 0, 2).reshape(-1, len(arms_m)), corners @ weights)

    def share(self, demand: Columns) -> Columns:
        facets = (self.weights @ demand).reshape(len(demand), len(self.thrusts), -1).min(axis=0).argmax(axis=0)
        return np.asarray(np.maximum(np.einsum("ntj,jn->tn", self.thrusts[facets], demand), 0))


class WrenchAllocation:
    """Chooses the thrusts that give a force and a torque for the least gas. It knows no limit."""

    def __init__(self, thrusters: Thrusters) -> None:
        self.effects = effects(thrusters)
        self._facets = _Facets.of(self.effects, np.eye(self.effects.shape[1]), "push and turn the body")

    def thrusts_n(self, wrench: Columns) -> Columns:
        return self._facets.share(wrench)


class TorqueAllocation:
    """Chooses the thrusts that give a torque, ignoring the force that comes with them."""

    def __init__(self, arms_m: Floats, most_n: float, key: str, task: str) -> None:
        """`arms_m` has one column for each thruster. `key` and `task` name a layout that cannot do it."""
        self.arms_m, self._most_n = arms_m, most_n
        alone = np.eye(self.arms_m.shape[1])[self.arms_m.any(axis=0)]
        self._thrifty = _Facets.of(self.arms_m, alone, task, key)
        self._strong = _Facets.of(self.arms_m, np.array(list(product((0, 1), repeat=len(alone)))) @ alone, task, key)

    def thrusts_n(self, torque_n_m: Columns) -> Columns:
        """The thrusts that use the least gas.

        If one would exceed its limit, more thrusters are opened. A torque beyond them all is scaled down.
        """
        thrusts = self._thrifty.share(torque_n_m)
        if thrusts.max(initial=0) > self._most_n:
            over = thrusts.max(axis=0) > self._most_n
            strong = self._strong.share(torque_n_m[:, over])
            load = np.maximum(strong.max(axis=0) / self._most_n, 1)
            strong, thrifty = strong / load, thrusts[:, over] / load
            blend = np.clip((thrifty - self._most_n) / np.maximum(thrifty - strong, 1e-30), 0, 1).max(axis=0)
            thrusts[:, over] = thrifty + blend * (strong - thrifty)
        return thrusts


class ThrustAllocation(TorqueAllocation):
    """That of the pods, of which one may be lost."""

    def __init__(self, thrusters: Thrusters, lost_pod: int | None = None) -> None:
        task = "turn the body" if lost_pod is None else f"turn the body without pod {lost_pod + 1}"
        super().__init__(effects(thrusters, lost_pod)[3:], thrusters.thrust_n, _PODS, task)


def cost_planes(thrusters: Thrusters, *, with_force: bool) -> Floats:
    """The least total thrust for a demand is its greatest product with these rows. No thruster has a limit here."""
    points = effects(thrusters).T if with_force else effects(thrusters)[3:].T
    planes = _hull(points, "push and turn the body" if with_force else "turn the body").equations
    normals, offsets = np.hsplit(planes, [-1])
    return np.asarray(np.unique((normals / -offsets).round(12), axis=0))
