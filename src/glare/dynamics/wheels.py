"""Four reaction wheels, none of which ever stops (N3SS paper, section 4.3.2)."""

import numpy as np
from scipy.linalg import null_space

from glare.dynamics.columns import Columns, within
from glare.errors import InputError
from glare.mission.dynamics import Wheels


class WheelCluster:
    """A wheel's momentum keeps the sign that it has in the one combination that the body does not feel."""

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
        """The wheels' momenta that add up to one in body axes, with the slowest at its least. They may be too great."""
        shares = self._inverse @ momentum_n_m_s
        lift = ((self._wheels.least_n_m_s - self._signs * shares) / np.abs(self._kernel)).max(axis=0)
        return np.asarray(shares + lift * self._kernel)

    def capped(self, wanted: Columns) -> Columns:
        return np.clip(wanted, -self._wheels.most_n_m_s, self._wheels.most_n_m_s)

    def reached(self, now: Columns, wanted: Columns, period_s: float) -> Columns:
        """After one period, within the limits of momentum and torque."""
        return now + within(self.capped(wanted) - now, self._wheels.torque_n_m * period_s)
