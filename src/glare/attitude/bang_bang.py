"""Slews between moving laws, at full torque and under a rate limit (N3SS paper, section 4.2.5).

A slew brakes the first law's rate, turns about one axis, and takes up the second law's rate, all without a jump. The
turn is the quickest about its axis: at each rate, it uses what the gyroscopic torque leaves on each body axis.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.spatial.transform import Rotation

from glare.attitude.limits import BodyLimits
from glare.attitude.segments import AttitudeAt, Segment, attitude_and_rate, slew_knots
from glare.geometry.vectors import Floats, Vectors, cross, norm, spread_directions

_BANDS = 6  # of the rate, in each of which a turn's acceleration is constant
_GYROSCOPIC_SHARE = 0.85  # of an axis's torque, at which the rate is held down so that the body can still brake
_COARSE = np.linspace(0, 1, 32) ** 2  # the durations that are tried first, as shares of the longest
_NEAR_S = np.array([-3, -1, -0.3, -0.1, 0.002, 0.01, 0.03, 0.1, 0.3, 1, 3])  # and then, around their root


def shortest_slew(
    first: AttitudeAt, second: AttitudeAt, time: float, direction: int, limits: BodyLimits, via: Rotation | None = None
) -> Segment | None:
    """The shortest slew from one law to another that starts at `time` (`direction` 1), or ends there (-1).

    With `via`, it comes to rest in that attitude on the way. It is None if the limits allow no slew.
    """
    fixed, moving = (first, second)[::direction]
    here, own_rate = attitude_and_rate(fixed, np.array([time]))
    own_ramp_s = _ramp_s(limits, own_rate)
    at_rest = here * Rotation.from_rotvec(direction * own_rate * own_ramp_s[:, None] / 2)
    first_turns = [] if via is None else [(at_rest.inv() * via).as_rotvec()]
    used_s = own_ramp_s + sum(rest_to_rest_s(limits, direction * turn) for turn in first_turns)

    def tried(durations_s: Floats) -> tuple[Floats, Rotation, Vectors, Vectors]:
        """The time to spare, and the moving end's attitude, rate and turn. Turns are counted from the fixed end."""
        there, rates = attitude_and_rate(moving, time + direction * durations_s)
        ramps_s = _ramp_s(limits, rates)
        ready = there * Rotation.from_rotvec(-direction * rates * ramps_s[:, None] / 2)
        turns = ((at_rest if via is None else via).inv() * ready).as_rotvec()
        return durations_s - used_s - ramps_s - rest_to_rest_s(limits, direction * turns), there, rates, turns

    if not used_s[0] < 10 * (longest_s := longest_slew_s(limits, np.pi)):
        return None
    durations_s = used_s + 2 * longest_s * _COARSE
    spare_s, there, rates, turns = tried(durations_s)
    if not (spare_s >= 0).any():
        return None
    if best := int((spare_s >= 0).argmax()):
        short_s, enough_s = durations_s[best - 1 : best + 1]
        root_s = np.interp(0, spare_s[best - 1 : best + 1], [short_s, enough_s])
        durations_s = np.r_[np.clip(root_s + _NEAR_S, short_s, enough_s), enough_s]
        spare_s, there, rates, turns = tried(durations_s)
        best = int((spare_s >= 0).argmax())

    start, end = (time, time + direction * float(durations_s[best]))[::direction]
    initial_rate, final_rate = (own_rate[0], rates[best])[::direction]
    ordered = direction * np.vstack([*first_turns, turns[best]])[::direction]
    profile = _Profile.of(start, end, (here[0], there[best])[::direction][0], initial_rate, final_rate, ordered, limits)
    angle_deg = float(np.degrees(norm(ordered).sum()))
    return Segment("slew", start, end, profile.attitude, angle_deg=angle_deg, knots=profile.knots)


@lru_cache(64)
def longest_slew_s(limits: BodyLimits, angle_rad: float) -> float:
    """The duration of a turn from rest to rest about the slowest axis."""
    axes = np.vstack([np.eye(3), spread_directions(2001)])
    return float(rest_to_rest_s(limits, angle_rad * axes).max())


def rest_to_rest_s(limits: BodyLimits, turns: Vectors) -> Floats:
    """The time for each rotation vector: full torque, a coast if the rate limit is reached, then full torque again."""
    return np.asarray(_phases(limits, turns)[0].sum(axis=1))


@dataclass(frozen=True, eq=False)
class _Turn:
    """About one body axis, with an acceleration that is constant between breaks."""

    axis: Floats
    breaks_s: Floats  # from the slew's start
    accelerations: Floats
    first_rate: float = 0

    def at(self, elapsed_s: Floats) -> Rotation:
        within_s = np.clip(elapsed_s, self.breaks_s[0], self.breaks_s[-1])
        since_s = np.maximum(within_s[:, None] - self.breaks_s[:-1], 0)
        angles = self.first_rate * since_s[:, 0] + since_s**2 @ np.diff(self.accelerations, prepend=0) / 2
        return Rotation.from_rotvec(angles[:, None] * self.axis)


@dataclass(frozen=True, eq=False)
class _Profile:
    start: float
    initial: Rotation
    turns: list[_Turn]
    knots: Floats

    @classmethod
    def of(
        cls,
        start: float,
        end: float,
        initial: Rotation,
        initial_rate: Floats,
        final_rate: Floats,
        turns: Vectors,
        limits: BodyLimits,
    ) -> "_Profile":
        rates = np.array([initial_rate, final_rate])
        (braking_s, launching_s), speeds, axes = _ramp_s(limits, rates), norm(rates), _direction(rates)
        parts, elapsed_s = [], braking_s
        if braking_s > 1e-9:
            parts.append(_Turn(axes[0], np.array([0, braking_s]), -speeds[:1] / braking_s, speeds[0]))
        for axis, durations_s, accelerations in zip(_direction(turns), *_phases(limits, turns), strict=True):
            parts.append(_Turn(axis, elapsed_s + np.r_[0, np.cumsum(durations_s)], accelerations))
            elapsed_s += durations_s.sum()
        if launching_s > 1e-9:
            parts.append(_Turn(axes[1], end - start - np.array([launching_s, 0]), speeds[1:] / launching_s))
        breaks_s = np.concatenate([each.breaks_s[:-1] for each in parts])
        knots = slew_knots(
            start + np.r_[0, breaks_s], np.concatenate([[0], *(each.accelerations for each in parts)]), end
        )
        return cls(start, initial, parts, knots)

    def attitude(self, times: Floats) -> Rotation:
        reached = self.initial
        for turn in self.turns:
            reached = reached * turn.at(times - self.start)
        return reached


def _phases(limits: BodyLimits, turns: Vectors) -> tuple[Floats, Floats]:
    """For each rotation vector, the durations and the accelerations of its phases: up the bands, a coast, and down."""
    angles, axes = norm(turns)[:, None], _direction(turns)
    inertia, torque = np.array(limits.inertia_kg_m2), np.array(limits.torque_n_m)
    loads = np.maximum(np.abs(axes) * inertia, 1e-30)
    gyroscopic = np.where(axes < 0, -1, 1) * cross(axes, inertia * axes)  # for a unit rate, against the acceleration
    by_torque = np.minimum(angles * torque / loads, _GYROSCOPIC_SHARE * torque / np.maximum(np.abs(gyroscopic), 1e-30))
    band = np.minimum(by_torque.min(axis=1, keepdims=True), limits.rate_rad_s**2) / _BANDS  # of the rate's square
    edges = (band * np.arange(_BANDS + 1))[..., None] * gyroscopic[:, None]
    at_edges = (((torque - np.maximum(sense * edges, 0)) / loads[:, None]).min(axis=2) for sense in (1, -1))
    up, down = (np.minimum(each[:, :-1], each[:, 1:]) for each in at_edges)
    swept = band / 2 * (1 / up + 1 / down)
    used = np.clip((angles - np.cumsum(swept, axis=1) + swept) / np.maximum(swept, 1e-300), 0, 1)
    rates = np.sqrt(band * np.cumsum(used, axis=1))
    gains = np.diff(rates, axis=1, prepend=0)
    coast_s = np.maximum(angles - swept.sum(axis=1, keepdims=True), 0) / np.maximum(rates[:, -1:], 1e-30)
    return np.hstack([gains / up, coast_s, (gains / down)[:, ::-1]]), np.hstack([up, 0 * coast_s, -down[:, ::-1]])


def _ramp_s(limits: BodyLimits, rates: Vectors) -> Floats:
    """The time to reach each angular velocity from rest, or to stop from it."""
    inertia = np.array(limits.inertia_kg_m2)
    spare = np.maximum(np.array(limits.torque_n_m) - np.abs(cross(rates, inertia * rates)), 1e-30)
    return np.asarray(np.minimum((np.abs(rates) * inertia / spare).max(axis=1), 1e9))


def _direction(vectors: Vectors) -> Vectors:
    """Unit vectors, with X standing in for a null one."""
    length = norm(vectors)[..., None]
    return np.where(length > 1e-15, vectors / np.maximum(length, 1e-15), [1.0, 0, 0])
