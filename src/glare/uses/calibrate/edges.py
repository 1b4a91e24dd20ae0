"""The edges of the flown outages against those of trial limits, and the robust regression that brings them together.

A head goes blind when a body reaches its angle, and recovers a delay after the body has left. So each edge measures
the angle, and each exit the delay too. The same regression can free a shift of the clock that all the heads share.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.linalg import block_diag
from scipy.optimize import lsq_linear
from scipy.special import huber

from glare.geometry.intervals import Intervals
from glare.geometry.vectors import Flags, Floats, Integers
from glare.uses.calibrate.approaches import Geometry
from glare.uses.calibrate.validity import Validity

_ITERATIONS = 25
_LONGEST_STEP_DEG = 3  # over which a body's path is nearly straight
_SETTLED_SIGMAS = 0.05  # of the largest change that a step makes to a residual
_HUBER_SIGMAS = 1.5
_MAD_TO_SIGMA = 1.4826
_OUTLIER_SIGMAS = 4
_LEAST_SIGMA_S, _LEAST_SIGMA_DEG = 0.1, 0.002  # of one edge: the errors of the interpolated geometry
_LEAST_SEEN = 0.25  # of a window's length: a shorter outage in it is a dropout, and measures no edge
# A pull towards the present values, too weak to matter unless the edges leave something undetermined.
_PRIOR_DEG, _PRIOR_S, _PRIOR_SHIFT_S = 100, 3000, 100
_WIDEST_DEG = 179


@dataclass(frozen=True)
class Limits:
    angles_deg: Mapping[str, float]  # by key; a body that has none is harmless
    reacquire_s: float

    def without(self, key: str) -> "Limits":
        return replace(self, angles_deg={name: angle for name, angle in self.angles_deg.items() if name != key})

    def with_angle(self, key: str, angle_deg: float) -> "Limits":
        return replace(self, angles_deg={**self.angles_deg, key: angle_deg})

    def of_key(self, geometry: Geometry, key: str) -> Intervals:
        return self.delayed(self._stays(geometry, key))

    def windows(self, geometry: Geometry) -> Intervals:
        return self.delayed(geometry.fixed, *(self._stays(geometry, key) for key in self.angles_deg))

    def delayed(self, *stays: Intervals) -> Intervals:
        """Their union, each running on until the head has reacquired."""
        starts, ends = np.concatenate([each.starts for each in stays]), np.concatenate([each.ends for each in stays])
        return Intervals.of(starts, ends + self.reacquire_s)

    def _stays(self, geometry: Geometry, key: str) -> Intervals:
        approach = geometry.approaches[key]
        return approach.counting(approach.cone(self.angles_deg[key]))


@dataclass(frozen=True, eq=False)
class Edges:
    """One head's edges that were both predicted and seen."""

    keys: tuple[str, ...]
    times: Floats  # as flown, less the shift and any delay: when the body crossed the limit
    is_exit: Flags
    causes: Integers  # the index of the key whose body makes the edge, or -1 for a limit that is not fitted
    on_cone: Flags  # if not, the body rose or set inside the cone, or crossed a field, and the edge tells only a time
    errors_s: Floats  # flown, less predicted
    residuals: Floats  # on a cone, the separation less the angle, in degrees; otherwise the error in seconds
    rates: Floats  # of the residual, for each second by which the edge is later
    sampling_s: Floats  # the sigma of the flown time

    def of_cone(self, key: str) -> Flags:
        return self.of_body(key) & self.on_cone

    def of_body(self, key: str) -> Flags:
        return np.asarray(self.causes == (self.keys.index(key) if key in self.keys else -2))

    @property
    def design(self) -> Floats:
        """What each angle, and then the delay, takes from each residual."""
        return np.column_stack([*map(self.of_cone, self.keys), self.rates * self.is_exit]).astype(float)

    @cached_property
    def sigmas(self) -> Floats:
        """Of each residual: that of the sampling, with the scatter of the edges of its kind."""
        variances = (self.rates * self.sampling_s) ** 2
        for kind in (*map(self.of_cone, self.keys), ~self.on_cone):
            if kind.any():
                spread = _MAD_TO_SIGMA * np.median(np.abs(self.residuals[kind]))
                variances[kind] += max(spread**2 - np.median(variances[kind]), _LEAST_SIGMA_DEG**2)
        return np.sqrt(variances)

    @property
    def weights(self) -> Floats:
        """Huber's, as factors of the residuals."""
        sigmas = self.sigmas
        return np.asarray(1 / sigmas / np.sqrt(np.maximum(np.abs(self.residuals) / sigmas / _HUBER_SIGMAS, 1)))

    @property
    def surprises(self) -> Floats:
        """The negative log-likelihood of each edge's time, but for a constant. An outlier counts as one of 5 sigmas."""
        misses = huber(_HUBER_SIGMAS, np.minimum(np.abs(self.residuals) / self.sigmas, 5))
        return np.asarray(np.log(self.sigmas / np.maximum(np.abs(self.rates), 1e-6)) + misses)

    def standard_errors(self, frees_delay: bool = True) -> Floats:
        """Of each angle, and then of the delay."""
        design = self.design
        design[:, -1] *= frees_delay
        rows = np.vstack([design / self.sigmas[:, None], np.diag(_priors(self))])
        return np.asarray(np.sqrt(np.diag(np.linalg.inv(rows.T @ rows))))

    @property
    def shift_information(self) -> float:
        """The inverse variance of a shift of the flags, in 1/s², when the angles and the delay are free too."""
        design, rates = self.design / self.sigmas[:, None], self.rates / self.sigmas
        return float(((rates - design @ np.linalg.lstsq(design, rates, rcond=None)[0]) ** 2).sum())

    def scatter_deg(self, key: str) -> float | None:
        """Of an angle from one edge to the next, without the part that sampling makes. None with too few edges."""
        own = self.of_cone(key)
        if own.sum() < 4:
            return None
        reach = _OUTLIER_SIGMAS * self.sigmas[own]
        variance = (np.clip(self.residuals[own], -reach, reach) ** 2).sum() / (own.sum() - 2)
        return float(np.sqrt(max(variance - np.mean((self.rates * self.sampling_s)[own] ** 2), 0)))


def measure(geometry: Geometry, flags: Validity, limits: Limits, shift_s: float = 0) -> Edges:
    """`shift_s` is by how much the flags are late."""
    keys, flown = tuple(limits.angles_deg), flags.outages
    cones = [geometry.approaches[key].cone(limits.angles_deg[key]) for key in keys]
    stays = [geometry.approaches[key].counting(cone) for key, cone in zip(keys, cones, strict=True)]
    windows = limits.delayed(geometry.fixed, *stays)
    match = flags.matched(Intervals(windows.starts + shift_s, windows.ends + shift_s))
    seen = match.longest >= 0
    if seen.any():
        firsts, lasts = (np.where(each < 0, match.longest, each) for each in (match.entries, match.exits))
        is_cut = (match.entries < 0) | (match.exits < 0)
        is_brief = flown.ends[lasts] - flown.starts[firsts] < _LEAST_SEEN * windows.durations
        seen &= ~is_brief | (is_cut & (flown.samples[match.longest] > 3))
    entered, left = seen & (match.entries >= 0), seen & (match.exits >= 0)
    entries, exits = match.entries[entered], match.exits[left]
    is_exit = np.repeat([False, True], [len(entries), len(exits)])
    predicted, times = (
        np.r_[windows.starts[entered], windows.ends[left]],
        np.r_[flown.starts[entries], flown.ends[exits]],
    )
    errors_s, times = times - shift_s - predicted, times - shift_s - limits.reacquire_s * is_exit
    causes, on_cone = np.full(len(times), -1), np.zeros(len(times), bool)
    residuals, rates = errors_s.copy(), np.ones(len(times))
    for index, (key, cone, stay) in enumerate(zip(keys, cones, stays, strict=True)):
        crossing = _is_among(predicted, is_exit, cone.starts, cone.ends + limits.reacquire_s)
        own = _is_among(predicted, is_exit, stay.starts, stay.ends + limits.reacquire_s)
        own &= ~on_cone
        crossing &= own
        causes[own], on_cone[crossing] = index, True
        residuals[crossing] = geometry.approaches[key].separation_at(times[crossing]) - limits.angles_deg[key]
        rates[crossing] = geometry.approaches[key].rate_at(times[crossing])
    widths_s = np.r_[flown.start_widths_s[entries], flown.end_widths_s[exits]]
    sampling_s = np.hypot(widths_s / np.sqrt(12), _LEAST_SIGMA_S)
    return Edges(keys, times, is_exit, causes, on_cone, errors_s, residuals, rates, sampling_s)


def adjusted(
    heads: Sequence[tuple[Geometry, Validity, Limits]], frees_shift: bool = False, frees_delay: bool = True
) -> tuple[list[Limits], float]:
    """Gauss-Newton steps from limits that are roughly right, with the edges matched anew at each. Also the shift."""
    found, shift_s = [limits for *_, limits in heads], 0.0
    for _ in range(_ITERATIONS):
        edges = [measure(*head[:2], limits, shift_s) for head, limits in zip(heads, found, strict=True)]
        if not any(len(each.times) for each in edges):
            break
        rates = np.concatenate([each.rates for each in edges])
        design = np.column_stack([block_diag(*(each.design for each in edges)), rates * frees_shift])
        weights, residuals = (
            np.concatenate([getattr(each, name) for each in edges]) for name in ("weights", "residuals")
        )
        priors = np.concatenate([*map(_priors, edges), [1 / _PRIOR_SHIFT_S]])
        ends = np.cumsum([len(each.keys) + 1 for each in edges])
        design[:, ends - 1] *= frees_delay
        values = np.concatenate([*([*each.angles_deg.values(), each.reacquire_s] for each in found), [np.inf]])
        rows = np.vstack([design * weights[:, None], np.diag(priors)])
        wanted = np.r_[residuals * weights, np.zeros(len(priors) - 1), -shift_s * priors[-1]]
        steps = lsq_linear(rows, wanted, (-values, np.inf), method="bvls").x  # no angle or delay may go below 0
        steps /= max(np.abs(np.delete(steps[:-1], ends - 1)).max(initial=0) / _LONGEST_STEP_DEG, 1)
        found = [
            Limits(
                dict(zip(each.keys, np.clip(new[:-1], 0, _WIDEST_DEG).tolist(), strict=True)), max(float(new[-1]), 0)
            )
            for each, new in zip(edges, np.split(values + steps, ends), strict=False)
        ]
        shift_s += float(steps[-1])
        if np.abs(design @ steps * weights).max() < _SETTLED_SIGMAS:
            break
    return found, shift_s


def _is_among(times: Floats, is_exit: Flags, entries: Floats, exits: Floats) -> Flags:
    entry, exit_ = (np.append(each, np.inf)[np.searchsorted(each, times)] for each in (entries, exits))
    return np.asarray(np.where(is_exit, exit_, entry) == times)


def _priors(edges: Edges) -> Floats:
    return np.append(np.full(len(edges.keys), 1 / _PRIOR_DEG), 1 / _PRIOR_S)
