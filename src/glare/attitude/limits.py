"""The rate and torque limits of the body. Every slew is sized against them, and every attitude is checked against them.

The body is rigid, its axes are its principal axes, and each axis has a torque limit of its own.
"""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from glare.geometry.vectors import Floats, Vectors, cross
from glare.mission import Mission

MAX_STEP_DEG = 1.0  # the attitude step that the controller absorbs at a change of frame (guidance paper, section 3.6)


def euler_torque(inertia: Floats, rate: Vectors, acceleration: Vectors) -> Vectors:
    """The torque that a rigid body needs, along its principal axes."""
    return inertia * acceleration + cross(rate, inertia * rate)


@dataclass(frozen=True)
class BodyLimits:
    """A field is None if the mission file does not give it. Sizing a slew needs the inertia and the torque."""

    inertia_kg_m2: tuple[float, float, float] | None
    torque_n_m: tuple[float, float, float] | None
    rate_deg_s: float | None = None

    @classmethod
    def of(cls, mission: Mission, rate_deg_s: float | None = None) -> Self:
        """The mission's limits. If `rate_deg_s` is given, the lower of it and the mission's rate limit applies."""
        rates = [rate for rate in (mission.max_rate_deg_s, rate_deg_s) if rate]
        return cls(mission.spacecraft.inertia_kg_m2, mission.spacecraft.slew_torque_n_m, min(rates, default=None))

    @property
    def has_torque(self) -> bool:
        return bool(self.inertia_kg_m2 and self.torque_n_m)

    @property
    def rate_rad_s(self) -> float:
        assert self.rate_deg_s
        return math.radians(self.rate_deg_s)

    @property
    def accelerations_rad_s2(self) -> Floats:
        """The greatest angular acceleration from rest, about each body axis."""
        return np.asarray(np.array(self.torque_n_m) / np.array(self.inertia_kg_m2))

    def acceleration_from_rest(self, axis: Floats) -> float:
        """The greatest angular acceleration about a unit vector that keeps the torque on each axis within its limit."""
        return float(1 / (np.abs(axis) * np.array(self.inertia_kg_m2) / np.array(self.torque_n_m)).max())

    def derated(self, share: float) -> Self:
        """With that share of the rate and of the torque."""
        assert self.torque_n_m and self.rate_deg_s
        x, y, z = (share * each for each in self.torque_n_m)
        return replace(self, torque_n_m=(x, y, z), rate_deg_s=share * self.rate_deg_s)

    def torque_shares(
        self, rates_rad_s: Vectors, accelerations_rad_s2: Vectors, allowance_n_m: Vectors | float = 0
    ) -> Vectors:
        """The rigid-body torque on each axis, plus any allowance for what is not modelled, divided by its limit."""
        torque = euler_torque(np.array(self.inertia_kg_m2), rates_rad_s, accelerations_rad_s2)
        return np.asarray((np.abs(torque) + allowance_n_m) / np.array(self.torque_n_m))

    def overrun_deg(self, jump_rad_s: Floats) -> float:
        """The pointing error that builds up while full torque removes a discontinuity of the rate."""
        return float(np.degrees((jump_rad_s**2 / self.accelerations_rad_s2).max() / 2))
