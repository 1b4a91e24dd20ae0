"""Slews between moving laws, at constant torque and under a rate limit (N3SS paper, section 4.2.5)."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial.transform import Rotation

from glare.attitude.limits import BodyLimits
from glare.attitude.segments import AttitudeAt, Segment
from glare.geometry.vectors import Floats, Vectors, norm, spread_directions

_SEARCH_STEP_S = 0.5
_DIFFERENCE_S = 0.05  # on each side of an instant, to find a law's rate


def shortest_slew(first: AttitudeAt, second: AttitudeAt, time: float, direction: int, limits: BodyLimits) -> Segment:
    """The shortest slew from one law to another that starts at `time` (`direction` 1), or ends there (-1)."""
    durations = np.arange(_SEARCH_STEP_S, 3 * longest_slew_s(limits, np.pi), _SEARCH_STEP_S)
    fixed, moving = np.full(len(durations), time), time + direction * durations
    starts, ends = (fixed, moving)[::direction]
    (initial, initial_rate), (final, final_rate) = _attitude_and_rate(first, starts), _attitude_and_rate(second, ends)
    braking_s, launching_s = _ramp_s(limits, initial_rate), _ramp_s(limits, final_rate)
    stopped = initial * Rotation.from_rotvec(initial_rate * braking_s[:, None] / 2)
    ready = final * Rotation.from_rotvec(-final_rate * launching_s[:, None] / 2)
    turns = (stopped.inv() * ready).as_rotvec()
    spare_s = durations - braking_s - launching_s - _rest_to_rest_s(limits, turns)
    best = int((spare_s >= 0).argmax() if (spare_s >= 0).any() else spare_s.argmax())
    start, end = float(starts[best]), float(ends[best])
    profile = _Profile(start, end, initial[best], initial_rate[best], final_rate[best], turns[best], limits)
    return Segment("slew", start, end, profile.attitude, angle_deg=float(np.degrees(norm(turns[best]))))


def longest_slew_s(limits: BodyLimits, angle_rad: float) -> float:
    """The duration of a turn from rest to rest about the slowest axis."""
    axes = np.vstack([np.eye(3), spread_directions(2001)])
    return float(_rest_to_rest_s(limits, angle_rad * axes).max())


@dataclass(frozen=True, eq=False)
class _Profile:
    """Brakes the first law's rate, turns about one axis, then takes up the second law's rate, all without a jump."""

    start: float
    end: float
    initial: Rotation
    initial_rate: Floats
    final_rate: Floats
    turn: Floats  # a rotation vector
    limits: BodyLimits

    def attitude(self, times: Floats) -> Rotation:
        braking_s, launching_s = (
            max(float(_ramp_s(self.limits, r)), 1e-9) for r in (self.initial_rate, self.final_rate)
        )
        braked = np.clip(times - self.start, 0, braking_s)
        launched = np.clip(times - (self.end - launching_s), 0, launching_s)

        axis, total_s = _direction(self.turn), float(_rest_to_rest_s(self.limits, self.turn))
        acceleration = float(self.limits.acceleration_at_full_rate(axis))
        ramp_s = min(total_s / 2, self.limits.rate_rad_s / acceleration)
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


def _attitude_and_rate(attitude: AttitudeAt, times: Floats) -> tuple[Rotation, Vectors]:
    """The angular velocity is along the body axes."""
    before, now, after = (attitude(times + shift * _DIFFERENCE_S) for shift in (-1, 0, 1))
    return now, (before.inv() * after).as_rotvec() / (2 * _DIFFERENCE_S)


def _ramp_s(limits: BodyLimits, rates: Vectors) -> Floats:
    """The time to reach each angular velocity from rest, or to stop from it."""
    return norm(rates) / limits.acceleration_at_full_rate(_direction(rates))


def _rest_to_rest_s(limits: BodyLimits, turns: Vectors) -> Floats:
    """The time for each rotation vector: full torque, a coast if the rate limit is reached, then full torque again."""
    angle, acceleration = norm(turns), limits.acceleration_at_full_rate(_direction(turns))
    peak = np.minimum(np.sqrt(angle * acceleration), limits.rate_rad_s)
    return np.asarray(angle / np.maximum(peak, 1e-30) + peak / acceleration)


def _direction(vectors: Vectors) -> Vectors:
    """Unit vectors, with X standing in for a null one."""
    length = norm(vectors)[..., None]
    return np.where(length > 1e-15, vectors / np.maximum(length, 1e-15), [1.0, 0, 0])
