"""What the body may do: its rate limit, and the torque that each axis has."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from glare.attitude.slews import euler_torque
from glare.geometry.vectors import Floats, Vectors
from glare.mission import Mission

MAX_STEP_DEG = 1.0  # what the controller absorbs at a change of frame (guidance paper, section 3.6)


@dataclass(frozen=True)
class BodyLimits:
    """Each is None where the mission file does not give it. The body axes are taken as the principal axes."""

    inertia_kg_m2: tuple[float, float, float] | None
    torque_n_m: tuple[float, float, float] | None
    rate_deg_s: float | None

    @classmethod
    def of(cls, mission: Mission, rate_deg_s: float | None = None) -> Self:
        """`rate_deg_s` is a use's own limit, which counts where it is under the body's."""
        rates = [rate for rate in (mission.max_rate_deg_s, rate_deg_s) if rate]
        return cls(mission.spacecraft.inertia_kg_m2, mission.spacecraft.slew_torque_n_m, min(rates, default=None))

    @property
    def has_torque(self) -> bool:
        return bool(self.inertia_kg_m2 and self.torque_n_m)

    @property
    def accelerations_rad_s2(self) -> Floats:
        """From rest, about each body axis."""
        return np.asarray(np.array(self.torque_n_m) / np.array(self.inertia_kg_m2))

    def torque_shares(self, rates_rad_s: Vectors, accelerations_rad_s2: Vectors) -> Vectors:
        """The whole rigid-body torque on each axis, over its limit."""
        torque = euler_torque(np.array(self.inertia_kg_m2), rates_rad_s, accelerations_rad_s2)
        return np.asarray(np.abs(torque) / np.array(self.torque_n_m))

    def overrun_deg(self, jump_rad_s: Floats) -> float:
        """The angle that goes by while full torque removes a jump of the rate."""
        return float(np.degrees((jump_rad_s**2 / self.accelerations_rad_s2).max() / 2))
