"""Four reaction wheels, none of which ever stops (N3SS paper, section 4.3.2)."""

import numpy as np
from scipy.linalg import null_space

from glare.dynamics.columns import Columns, within
from glare.errors import InputError
from glare.mission.dynamics import Wheels


class WheelCluster:
    """Each wheel's momentum keeps its sign in the cluster's null vector, so no wheel passes through zero."""

    def __init__(self, wheels: Wheels) -> None:
        self._wheels, self.axes = wheels, np.transpose(wheels.spin_axes)
        kernel = null_space(self.axes, rcond=1e-3)
        if kernel.shape[1] != 1 or np.abs(kernel).min() < 1e-3:
            raise InputError(
                "dynamics.wheels.spin_axes has three axes in one plane, so a wheel would have to stop. Set the wheels "
                "in a pyramid."
            )
        self._kernel, self._inverse = kernel * np.sign(kernel[0]), np.linalg.pinv(self.axes)
        self._signs = np.sign(self._kernel)

    def wanted(self, momentum_n_m_s: Columns) -> Columns:
        """The wheel momenta that add up to a body momentum, with the slowest at its minimum. They are not capped."""
        shares = self._inverse @ momentum_n_m_s
        lift = ((self._wheels.least_n_m_s - self._signs * shares) / np.abs(self._kernel)).max(axis=0)
        return np.asarray(shares + lift * self._kernel)

    def capped(self, wanted: Columns) -> Columns:
        return np.clip(wanted, -self._wheels.most_n_m_s, self._wheels.most_n_m_s)

    def reached(self, now: Columns, wanted: Columns, period_s: float) -> Columns:
        """The wheel momenta after one period, within the limits of momentum and torque."""
        return now + within(self.capped(wanted) - now, self._wheels.torque_n_m * period_s)
