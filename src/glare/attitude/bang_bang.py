"""Slews between moving laws, at constant torque and under a rate limit (N3SS paper, section 4.2.5)."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.spatial.transform import Rotation

from glare.attitude.slews import euler_torque
from glare.geometry.vectors import Floats, Vectors, cross, norm, spread_directions
from glare.mission.model import Spacecraft
from glare.scene import Flight, Law

_SEARCH_STEP_S = 0.5
_DIFFERENCE_S = 0.05  # on each side of an instant, to find a law's rate


def motion(flight: Flight, law: Law, times: Floats) -> tuple[Rotation, Vectors]:
    """A law's attitude, and its angular velocity along the body axes."""
    before, now, after = (Rotation.from_matrix(law(flight.at(times + shift * _DIFFERENCE_S))) for shift in (-1, 0, 1))
    return now, (before.inv() * after).as_rotvec() / (2 * _DIFFERENCE_S)


@dataclass(frozen=True)
class Agility:
    inertia_kg_m2: Floats
    torque_n_m: Floats
    rate_rad_s: float

    @classmethod
    def of(cls, craft: Spacecraft, rate_deg_s: float) -> Self:
        return cls(np.array(craft.inertia_kg_m2), np.array(craft.slew_torque_n_m), math.radians(rate_deg_s))

    def acceleration(self, axes: Vectors) -> Floats:
        """About unit body axes, leaving room for the gyroscopic torque at the full rate."""
        spare = self.torque_n_m - self.rate_rad_s**2 * np.abs(cross(axes, self.inertia_kg_m2 * axes))
        return np.asarray(
            (np.maximum(spare, 1e-30) / np.maximum(np.abs(axes) * self.inertia_kg_m2, 1e-30)).min(axis=-1)
        )

    def ramp_s(self, rates: Vectors) -> Floats:
        """The time between rest and an angular velocity."""
        return norm(rates) / self.acceleration(_direction(rates))

    def rest_to_rest_s(self, turns: Vectors) -> Floats:
        """For rotation vectors: full torque, a coast if the rate limit is reached, then full torque again."""
        angle, acceleration = norm(turns), self.acceleration(_direction(turns))
        peak = np.minimum(np.sqrt(angle * acceleration), self.rate_rad_s)
        return np.asarray(angle / np.maximum(peak, 1e-30) + peak / acceleration)

    def peaks(self, times: Floats, attitude: Rotation) -> tuple[float, float]:
        """The highest rate in °/s and the highest torque as a fraction of its limit, measured on samples."""
        steps_s = np.diff(times)[:, None]
        rates = (attitude[:-1].inv() * attitude[1:]).as_rotvec() / steps_s
        accelerations = 2 * np.diff(rates, axis=0) / (steps_s[1:] + steps_s[:-1])
        torque = euler_torque(self.inertia_kg_m2, (rates[1:] + rates[:-1]) / 2, accelerations)
        return float(np.degrees(norm(rates).max())), float((np.abs(torque) / self.torque_n_m).max(initial=0))

    def longest_s(self, angle_rad: float) -> float:
        """For a turn about the worst axis."""
        axes = np.vstack([np.eye(3), spread_directions(2001)])
        return float(self.rest_to_rest_s(angle_rad * axes).max())


@dataclass(frozen=True, eq=False)
class Slew:
    """Brakes the first law's rate, turns about one axis, then takes up the second law's rate, all without a jump."""

    start: float
    end: float
    initial: Rotation
    initial_rate: Floats
    final_rate: Floats
    turn: Floats  # a rotation vector
    agility: Agility

    @classmethod
    def between(cls, flight: Flight, first: Law, second: Law, time: float, direction: int, agility: Agility) -> Self:
        """The shortest one that starts at `time` (`direction` 1), or ends there (-1)."""
        durations = np.arange(_SEARCH_STEP_S, 3 * agility.longest_s(np.pi), _SEARCH_STEP_S)
        fixed, moving = np.full(len(durations), time), time + direction * durations
        starts, ends = (fixed, moving)[::direction]
        (initial, initial_rate), (final, final_rate) = motion(flight, first, starts), motion(flight, second, ends)
        braking_s, launching_s = agility.ramp_s(initial_rate), agility.ramp_s(final_rate)
        stopped = initial * Rotation.from_rotvec(initial_rate * braking_s[:, None] / 2)
        ready = final * Rotation.from_rotvec(-final_rate * launching_s[:, None] / 2)
        turns = (stopped.inv() * ready).as_rotvec()
        spare_s = durations - braking_s - launching_s - agility.rest_to_rest_s(turns)
        best = int((spare_s >= 0).argmax() if (spare_s >= 0).any() else spare_s.argmax())
        return cls(starts[best], ends[best], initial[best], initial_rate[best], final_rate[best], turns[best], agility)

    @property
    def angle_deg(self) -> float:
        return float(np.degrees(norm(self.turn)))

    def attitude(self, times: Floats) -> Rotation:
        braking_s, launching_s = (
            max(float(self.agility.ramp_s(r)), 1e-9) for r in (self.initial_rate, self.final_rate)
        )
        braked = np.clip(times - self.start, 0, braking_s)
        launched = np.clip(times - (self.end - launching_s), 0, launching_s)

        axis, total_s = _direction(self.turn), float(self.agility.rest_to_rest_s(self.turn))
        acceleration = float(self.agility.acceleration(axis))
        ramp_s = min(total_s / 2, self.agility.rate_rad_s / acceleration)
        elapsed = np.clip(times - self.start - braking_s, 0, total_s)
        # A trapezoid of rate is the sum of three ramps.
        ramps = (
            sign * np.maximum(elapsed - since, 0) ** 2 for sign, since in ((1, 0), (-1, ramp_s), (-1, total_s - ramp_s))
        )
        angle = acceleration / 2 * np.sum(list(ramps), axis=0)
        return (
            self.initial
            * Rotation.from_rotvec(np.outer(braked - braked**2 / (2 * braking_s), self.initial_rate))
            * Rotation.from_rotvec(np.outer(angle, axis))
            * Rotation.from_rotvec(np.outer(launched**2 / (2 * launching_s), self.final_rate))
        )


def _direction(vectors: Vectors) -> Vectors:
    """Unit vectors, with X standing in for a null one."""
    length = norm(vectors)[..., None]
    return np.where(length > 1e-15, vectors / np.maximum(length, 1e-15), [1.0, 0, 0])
