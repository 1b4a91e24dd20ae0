"""The angular rate and the torque that an attitude requires, measured on its samples."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.spatial.transform import Rotation

from glare.attitude.limits import MAX_STEP_DEG, BodyLimits
from glare.events.survey import sample
from glare.geometry.intervals import Intervals
from glare.geometry.turning import subdivided
from glare.geometry.vectors import Flags, Floats, Vectors, norm
from glare.scene import Flight

ROUNDING = 1.001  # a bang-bang slew runs at its limits, and they are measured by differences

_LEAST_STEP_S = 0.5  # over a shorter step, the rounding of a file's quaternions would look like an acceleration
_JUMP_DEG, _JUMP_DEG_S = 0.02, 20  # a step that turns by more than the first plus the second is never thinned away
_UNEVEN = 4  # how much longer than its neighbour a step may be, and still share in their change of rate


@dataclass(frozen=True, eq=False)
class Demand:
    """The rate or the torque that is required over each of a set of intervals, which may overlap."""

    starts: Floats
    ends: Floats
    values: Floats  # for a torque, with a column for each body axis

    @classmethod
    def joined(cls, parts: Iterable["Demand"]) -> Self:
        listed = list(parts)
        return cls(*(np.concatenate([getattr(each, name) for each in listed]) for name in ("starts", "ends", "values")))

    @property
    def peaks(self) -> Floats:
        return self.values if self.values.ndim == 1 else np.asarray(self.values.max(axis=1))

    def peaks_from(self, starts: Floats, is_slew: Flags) -> Floats:
        """The peak in each leg, given their starts. An interval that joins a slew to another leg is the slew's."""
        found, inset_s = np.zeros(len(starts)), (self.ends - self.starts) / 100
        first, last = (
            np.maximum(np.searchsorted(starts, edges, side="right") - 1, 0)
            for edges in (self.starts + inset_s, self.ends - inset_s)
        )
        np.maximum.at(found, np.where(is_slew[last], last, first), self.peaks)
        return found

    def peak_within(self, start: float, end: float) -> float:
        return float(self.peaks[(self.ends > start) & (self.starts < end)].max(initial=0))


@dataclass(frozen=True, eq=False)
class Motion:
    rate_deg_s: Demand  # relative to inertial space
    torque_shares: Demand | None  # of each axis's limit; None if the limits are not known

    @property
    def peak_rate_deg_s(self) -> float:
        return float(self.rate_deg_s.values.max())

    @property
    def peak_torque_share(self) -> float:
        """The highest torque on any axis, as a fraction of its limit. The limits must be known."""
        assert self.torque_shares
        return float(self.torque_shares.values.max())

    @classmethod
    def joined(cls, parts: Iterable["Motion"]) -> Self:
        listed = list(parts)
        torques = [each.torque_shares for each in listed if each.torque_shares]
        return cls(Demand.joined(each.rate_deg_s for each in listed), Demand.joined(torques) if torques else None)

    @classmethod
    def of_rates(cls, times: Floats, rates_rad_s: Vectors, limits: BodyLimits | None) -> Self:
        """Uses body rates that are known at each instant. If `limits` is None, the torque is not measured."""
        torque = None
        if limits:
            shares = limits.torque_shares(rates_rad_s, np.gradient(rates_rad_s, times - times[0], axis=0))
            torque = Demand(times, times, shares)
        return cls(Demand(times, times, np.degrees(norm(rates_rad_s))), torque)

    @classmethod
    def of_samples(cls, times: Floats, attitude: Rotation, limits: BodyLimits, *, thin: bool = True) -> Self:
        """Differentiates samples of the attitude.

        The rate is taken as constant within each step, and changes between the middles of two steps. Where a long step
        lies beside a much shorter one, such as a hold before a jump, the change is spread over only as much of the long
        step as keeps the pointing error under `MAX_STEP_DEG`.

        Samples that are very close together are thinned, because the rounding of a file's quaternions would look like
        an acceleration. Pass `thin=False` for an attitude that was computed, and so is not rounded.
        """
        if thin:
            kept = _thinned(times, attitude)
            times, attitude = times[kept], attitude[kept]
        steps_s = np.diff(times)
        rates = (attitude[:-1].inv() * attitude[1:]).as_rotvec() / steps_s[:, None]
        rate = Demand(times[:-1], times[1:], np.degrees(norm(rates)))
        if not limits.has_torque:
            return cls(rate, None)
        lag_s = 2 * math.sqrt(2 * math.radians(MAX_STEP_DEG) / limits.accelerations_rad_s2.min())
        longest_s = np.maximum(_UNEVEN * np.minimum(steps_s[:-1], steps_s[1:]), lag_s)
        before_s, after_s = np.minimum(steps_s[:-1], longest_s) / 2, np.minimum(steps_s[1:], longest_s) / 2
        accelerations = np.diff(rates, axis=0) / (before_s + after_s)[:, None]
        shares = limits.torque_shares((rates[1:] + rates[:-1]) / 2, accelerations)
        if len(steps_s) == 1:  # one steady turn, which still needs its gyroscopic torque
            return cls(rate, Demand(times[:1], times[1:], limits.torque_shares(rates, 0 * rates)))
        return cls(rate, Demand(times[1:-1] - before_s, times[1:-1] + after_s, shares))

    @classmethod
    def of_law(cls, flight: Flight, span: Intervals, limits: BodyLimits) -> Self:
        """Samples the flight's law at its knots, and between any that are further apart than the orbit's step."""
        parts, knots = [], np.zeros(0) if flight.knots is None else flight.knots
        for start, end in span:
            given = np.r_[start, knots[(knots > start + 1e-4) & (knots < end - 1e-4)], end]
            times = subdivided(given, np.ceil(np.diff(given) / flight.ephemeris.step_s))
            [axes] = sample(flight, times, [lambda scene: scene.attitude])
            parts.append(cls.of_samples(times, Rotation.from_matrix(axes, assume_valid=True), limits))
        return cls.joined(parts)


def _thinned(times: Floats, attitude: Rotation) -> Flags:
    """Which samples are kept: both ends, both sides of a jump, and others about `_LEAST_STEP_S` apart at least."""
    kept, steps_s = np.ones(len(times), bool), np.diff(times)
    if steps_s.min() >= _LEAST_STEP_S:
        return kept
    firsts = np.unique((times - times[0]) // _LEAST_STEP_S, return_index=True)[1]
    apart = (np.diff(times[firsts], prepend=-np.inf) >= _LEAST_STEP_S / 2) & (
        times[-1] - times[firsts] >= _LEAST_STEP_S / 2
    )
    kept[1:-1] = False
    kept[firsts[apart]] = True
    short = np.flatnonzero(steps_s < _LEAST_STEP_S)
    turns_deg = np.degrees((attitude[short].inv() * attitude[short + 1]).magnitude())
    jumps = short[turns_deg > _JUMP_DEG + _JUMP_DEG_S * steps_s[short]]
    kept[jumps] = kept[jumps + 1] = True
    return kept
