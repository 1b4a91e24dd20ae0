"""The single-axis slews of the guidance paper (section 3.6), and how long the torque limits make them."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.polynomial import polynomial
from scipy.integrate import solve_ivp
from scipy.spatial.transform import Rotation

from glare.attitude.limits import BodyLimits
from glare.errors import InputError
from glare.geometry.vectors import Floats, cross

_TORQUE_RESERVE = 0.005  # for the slow turning of the orbit plane, which the sizing ignores


@dataclass(frozen=True)
class Polynomial:
    """An angular velocity in rad/s, as a polynomial of the elapsed fraction of the duration."""

    duration_s: float
    coefficients: tuple[float, ...]

    def angle(self, elapsed: Floats) -> Floats:
        return np.asarray(self.duration_s * self._at(elapsed, polynomial.polyint(self.coefficients)))

    def rate(self, elapsed: Floats) -> Floats:
        return self._at(elapsed, np.array(self.coefficients))

    def acceleration(self, elapsed: Floats) -> Floats:
        return self._at(elapsed, polynomial.polyder(self.coefficients)) / self.duration_s

    def _at(self, elapsed: Floats, coefficients: object) -> Floats:
        return np.asarray(polynomial.polyval(elapsed / self.duration_s, np.asarray(coefficients)))


@dataclass(frozen=True, eq=False)
class Oscillation:
    """Equation 17: a sinusoidal rate about each body axis. At phase 0 it starts at rest, at its lowest angle."""

    duration_s: float
    amplitudes_rad: Floats
    pulsations_rad_s: Floats
    phases_rad: Floats

    @property
    def first_offset_rad(self) -> Floats:
        """The rotation vector from the middle of the oscillation to its start."""
        return np.asarray(-self.amplitudes_rad * np.cos(self.phases_rad))

    def rate(self, elapsed: float) -> Floats:
        angles = self.pulsations_rad_s * elapsed + self.phases_rad
        return np.asarray(self.amplitudes_rad * self.pulsations_rad_s * np.sin(angles))

    def turn(self, elapsed: Floats) -> Rotation:
        """The rotation since the start. Rotations about several axes do not commute, so those are integrated."""
        if np.count_nonzero(self.amplitudes_rad) > 1:
            return Rotation.from_quat(self._integrated(elapsed).T)
        angles = np.outer(elapsed, self.pulsations_rad_s) + self.phases_rad
        return Rotation.from_rotvec(-self.amplitudes_rad * np.cos(angles) - self.first_offset_rad)

    def torque_share_bound(self, limits: BodyLimits) -> float:
        """An upper bound on the torque, as a fraction of its limit, that holds for any phases and any duration."""
        inertia, rates = np.array(limits.inertia_kg_m2), self.amplitudes_rad * self.pulsations_rad_s
        gyroscopic = np.abs(np.roll(inertia, 1) - np.roll(inertia, 2)) * np.roll(rates, 1) * np.roll(rates, 2)
        return float(((inertia * rates * self.pulsations_rad_s + gyroscopic) / np.array(limits.torque_n_m)).max())

    @cached_property
    def _integrated(self) -> Any:
        def change(elapsed: float, quaternion: Floats) -> list[float]:
            (x, y, z, w), (p, q, r) = quaternion, self.rate(elapsed) / 2
            return [w * p + y * r - z * q, w * q + z * p - x * r, w * r + x * q - y * p, -x * p - y * q - z * r]

        span = 0, self.duration_s
        return solve_ivp(change, span, [0, 0, 0, 1], "DOP853", dense_output=True, rtol=1e-8, atol=1e-9).sol


def change_of_phase(angle_rad: float, duration_s: float) -> Polynomial:
    """Equation 18: from rest to rest, with no acceleration at either end."""
    scale = 30 * angle_rad / duration_s
    return Polynomial(duration_s, (0, 0, scale, -2 * scale, scale))


def change_of_spin(initial_rad_s: float, final_rad_s: float, duration_s: float) -> Polynomial:
    """Equation 21: from one spin to another, with no acceleration at either end."""
    change = final_rad_s - initial_rad_s
    return Polynomial(duration_s, (initial_rad_s, 0, 3 * change, -2 * change))


def synchronisation_delay_s(phase_rad: float, spin_rad_s: float, duration_s: float, final_phase_rad: float) -> float:
    """How long to wait, under one turn, so that cancelling the spin leaves a given phase (equation 24)."""
    return (final_phase_rad - phase_rad - spin_rad_s * duration_s / 2) / spin_rad_s % (2 * math.pi / abs(spin_rad_s))


def shortest_change_of_phase(
    limits: BodyLimits, axis: Floats, angle_rad: float, frame_rate: Floats, eccentricity: float = 0.0
) -> Polynomial:
    """Starts from the duration of equation 20, and lengthens it until the whole torque is within the limits.

    The whole torque includes the gyroscopic terms of a rotating frame. `frame_rate` is that frame's angular velocity,
    along the body axes at the start of the slew. The orbit's `eccentricity` makes the rate of the LOF vary.
    """
    duration_s = math.sqrt(10 / math.sqrt(3) * abs(angle_rad) / limits.acceleration_from_rest(axis))
    for _ in range(30):
        slew = change_of_phase(angle_rad, duration_s)
        if (share := _torque_share(limits, slew, axis, frame_rate, eccentricity)) <= 1:
            return slew
        duration_s *= math.sqrt(share) * 1.0005
    raise _too_weak(limits)


def shortest_change_of_spin(
    limits: BodyLimits,
    axis: Floats,
    initial_rad_s: float,
    final_rad_s: float,
    frame_rate: Floats,
    eccentricity: float = 0.0,
) -> Polynomial:
    """Like `shortest_change_of_phase`, starting from the duration of equation 23."""
    duration_s = 1.5 * abs(final_rad_s - initial_rad_s) / limits.acceleration_from_rest(axis)
    for _ in range(30):
        slew = change_of_spin(initial_rad_s, final_rad_s, duration_s)
        if (share := _torque_share(limits, slew, axis, frame_rate, eccentricity)) <= 1:
            return slew
        duration_s *= share * 1.0005
    raise _too_weak(limits)


def _torque_share(limits: BodyLimits, slew: Polynomial, axis: Floats, frame_rate: Floats, eccentricity: float) -> float:
    """The peak torque of a slew, from its exact derivatives, as a fraction of the limit less the reserve."""
    elapsed = np.linspace(0, slew.duration_s, 129)
    own = slew.rate(elapsed)[:, None] * axis
    of_frame = Rotation.from_rotvec(-slew.angle(elapsed)[:, None] * axis).apply(frame_rate)
    accelerations = slew.acceleration(elapsed)[:, None] * axis - cross(own, of_frame)
    uneven_n_m = 2 * eccentricity * np.linalg.norm(frame_rate) * np.abs(of_frame) * np.array(limits.inertia_kg_m2)
    return float(limits.torque_shares(own + of_frame, accelerations, uneven_n_m).max() / (1 - _TORQUE_RESERVE))


def _too_weak(limits: BodyLimits) -> InputError:
    return InputError(
        f"spacecraft.slew_torque_n_m = {list(limits.torque_n_m or ())} is less than the gyroscopic torque of the laws "
        "to fly, so no slew is possible. Check its unit, inertia_kg_m2 and [auxiliary]."
    )
