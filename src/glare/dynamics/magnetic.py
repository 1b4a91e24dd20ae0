"""The magnetometer, the magnetorquers, and the laws that join them (N3SS paper, equations 1 to 5).

While gains are being designed, each may be an array with one value for each member.
"""

import numpy as np

from glare.dynamics.columns import Columns, column, cross, dot, length, within
from glare.dynamics.members import Members
from glare.geometry.vectors import Flags, Floats
from glare.mission.dynamics import Compass, Dynamics, Magnetometer, Safe


class Magnetics:
    """Each member's own sensor and coils. The coils do not disturb the sensor."""

    def __init__(self, given: Dynamics, members: Members, mode: str) -> None:
        assert given.torquers_a_m2
        sensor = given.magnetometer or Magnetometer()
        self._matrix = np.eye(3)[..., None] + members.dispersion("calibration", sensor.calibration_sigma, 3, 3)
        self._bias = members.dispersion("magnetometer bias", sensor.bias_t, 3)
        self._noise = members.noise(f"magnetometer in {mode}", sensor.noise_t)
        self._limits = column(given.torquers_a_m2)
        self._gains = 1 + members.dispersion("coils", given.actuator_sigma, 3)

    def measured(self, field_t: Columns) -> Columns:
        return np.asarray(np.einsum("ijn,jn->in", self._matrix, field_t) + self._bias + next(self._noise))

    def delivered(self, dipole_a_m2: Columns) -> Columns:
        return self._gains * within(dipole_a_m2, self._limits)


def compass_dipole(law: Compass, target_t: Columns, miss_rate_t_s: Columns) -> Columns:
    """Equation 5, from the field of the target attitude and the rate of that field less the measured one."""
    return (law.kp_n_m * target_t + law.kd_n_m_s * miss_rate_t_s) / dot(target_t, target_t)


class CompassLoop:
    """The compass law along a target, whose field in its own axes has one row for each control instant."""

    def __init__(self, law: Compass, magnetics: Magnetics, target_t: Floats, period_s: float) -> None:
        self._law, self._magnetics, self._targets, self._period_s = law, magnetics, target_t[..., None], period_s
        self._miss: Columns | None = None

    def dipole(self, instant: int, field_t: Columns, guidance_error_t: Columns | float = 0) -> Columns:
        target = self._targets[instant] + guidance_error_t
        miss = target - self._magnetics.measured(field_t)
        rate = (miss - (miss if self._miss is None else self._miss)) / self._period_s
        self._miss = miss
        return self._magnetics.delivered(compass_dipole(self._law, target, rate))


def safe_dipole(
    law: Safe, before_t: Columns, now_t: Columns, period_s: float, sun: Columns, spins: Flags | bool = True
) -> Columns:
    """Equations 1 to 3, from two measurements of the field. `sun` is zero for a member that cannot see it."""
    strength, axis = length(now_t), column(law.sun_axis)
    now, before = now_t / strength, before_t / length(before_t)
    slip = (now - before) / period_s + cross(np.radians(law.spin_deg_s) * spins * axis, (now + before) / 2)
    tilting = cross(now, axis)
    torque = -law.k_spin_n_m_s * cross(slip, now) + law.k_sun_n_m * dot(sun, tilting) * tilting
    return cross(now, torque) / strength
