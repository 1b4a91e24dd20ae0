"""The transition mode's loop, from the trackers to the torque (MICROSCOPE's AOCS paper, section 3.3)."""

import math

import numpy as np

from glare.dynamics.columns import Columns, between, column, cross
from glare.geometry.vectors import Flags
from glare.mission.dynamics import Transition


class TransitionLoop:
    """Each axis alone: a speed bias while its error is large, and a PID once it is small.

    When the measurement is lost, the filter, the integral and the torque are frozen. After `freeze_s` the torque is
    nil. On board the safe mode would follow, and here the loop takes up again if the measurement comes back.
    """

    def __init__(self, law: Transition, count: int, period_s: float) -> None:
        self._period_s, self._freeze_s = period_s, law.freeze_s
        self._kp, self._kd, self._ki = column(law.kp_n_m), column(law.kd_n_m_s), column(law.ki_n_m_per_s)
        self._bias_rad_s = math.radians(law.bias_rate_deg_s)
        self._threshold_rad = self._kd * self._bias_rad_s / self._kp  # equation 2
        self._smoothing = 1 - math.exp(-period_s / law.filter_s) if law.filter_s else 1.0
        self._angle, self._rate, self._integral, self._torque = np.zeros((4, 3, count))
        self._last, self._had = np.zeros((4, count)), np.zeros(count, dtype=bool)
        self.lost_s = np.zeros(count)  # by the end of this period

    def torque_n_m(
        self, measured: Columns, valid: Flags, target: Columns, target_rad_s: Columns, forward_n_m: Columns
    ) -> Columns:
        """`target_rad_s` is the target's rate over the period that has just ended."""
        error = 2 * between(target, measured)
        slip = 2 * between(self._last, measured) / self._period_s - target_rad_s + cross(error, target_rad_s)
        running = valid & self._had
        self._angle = self._angle + np.where(running, self._smoothing, valid) * (error - self._angle)
        self._rate = self._rate + self._smoothing * running * (slip - self._rate)
        self._last, self._had = measured, valid

        large = np.abs(self._angle) > self._threshold_rad
        self._integral = np.where(large, 0, self._integral + self._period_s * valid * self._angle)
        biased = -self._kd * (self._rate + np.copysign(self._bias_rad_s, self._angle))  # equation 1
        linear = -self._kp * self._angle - self._kd * self._rate - self._ki * self._integral
        self.lost_s = np.where(valid, 0, self.lost_s + self._period_s)
        frozen = np.where(self.lost_s - self._period_s / 2 < self._freeze_s, self._torque, 0)
        self._torque = np.where(valid, np.where(large, biased, linear) + forward_n_m, frozen)
        return self._torque
