"""How a body turns between samples of its attitude, and how well the samples tell that.

Each step is a cubic Hermite turn, fixed by the attitudes and the body rates at its two ends. Where the rates are not
given, they come from the smoothest four samples that hold the step (an essentially non-oscillatory scheme), so a corner
at a sample does not ring into its neighbours. The error of a step is estimated from how far the samples beside it
disagree with it. It is an estimate and no bound: a motion that leaves no trace in any sample cannot be seen.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.spatial.transform import Rotation

from glare.geometry.vectors import Floats, Vectors, cross, norm

_BLOCK = 50_000  # steps that are worked on at once, so that memory does not grow with the file
_REACH = 3  # steps on each side that a step's estimate depends on
_ROUGHNESS = 5  # a corner inside a step costs this many times the error of a smooth motion with the same differences


@dataclass(frozen=True, eq=False)
class Steps:
    """For each step between two samples."""

    end_rates: Floats  # shape (n, 2, 3): the body rates at its start and at its end, in rad/s
    error_rad: Floats


def turned(first: Rotation, last: Rotation, end_turns: Floats, shares: Floats) -> Rotation:
    """The attitudes at some shares of their steps. `end_turns` are the end rates, times the length of the step.

    The turn forward from the first sample is blended into the turn back from the last, so a step may hold any number
    of revolutions.
    """
    start, end, done = end_turns[:, 0], end_turns[:, 1], shares[:, None]
    left = 1 - done
    forward = first * Rotation.from_rotvec(start * done + (end - start) * done**2 / 2)
    backward = last * Rotation.from_rotvec(-end * left - (start - end) * left**2 / 2)
    return forward * Rotation.from_rotvec((forward.inv() * backward).as_rotvec() * done**2 * (3 - 2 * done))


def mean_rates(times: Floats, quaternions: Floats) -> Vectors:
    """The body rates of the shortest even turn from each sample to the next."""
    attitudes = Rotation.from_quat(quaternions)
    return np.asarray((attitudes[:-1].inv() * attitudes[1:]).as_rotvec() / np.diff(times)[:, None])


def missed_turns(times: Floats, quaternions: Floats, rates: Vectors) -> Vectors:
    """By how much the mean of each step's two rates misses its second sample, as a rotation vector."""
    attitudes = Rotation.from_quat(quaternions)
    reached = attitudes[:-1] * Rotation.from_rotvec((rates[:-1] + rates[1:]) * np.diff(times)[:, None] / 2)
    return np.asarray((reached.inv() * attitudes[1:]).as_rotvec())


def steps_of(times: Floats, quaternions: Floats, rates: Vectors | None) -> Steps:
    """From two samples or more, in order. `rates` are the body's at each sample, if they are known."""
    if rates is None:
        return _in_blocks(len(times) - 1, lambda rows: _from_attitudes(times[rows], quaternions[rows]))
    return _in_blocks(len(times) - 1, lambda rows: _from_rates(times[rows], quaternions[rows], rates[rows]))


def _in_blocks(count: int, of_samples: Callable[[slice], Steps]) -> Steps:
    whole = Steps(np.empty((count, 2, 3)), np.empty(count))
    for first in range(0, count, _BLOCK):
        before = min(first, _REACH)
        part = of_samples(slice(first - before, first + _BLOCK + _REACH + 1))
        whole.end_rates[first : first + _BLOCK] = part.end_rates[before : before + _BLOCK]
        whole.error_rad[first : first + _BLOCK] = part.error_rad[before : before + _BLOCK]
    return whole


def _from_rates(times: Floats, quaternions: Floats, rates: Vectors) -> Steps:
    """A step is trusted if it hardly bends, or if its acceleration carries on into one of its neighbours."""
    steps_s, missed, change = np.diff(times), missed_turns(times, quaternions, rates), np.diff(rates, axis=0)
    mean, bend = change / steps_s[:, None], 6 * missed / steps_s[:, None] ** 2
    jumps = np.r_[np.inf, norm((mean + bend)[1:] - (mean - bend)[:-1]), np.inf]
    alone = 0.4 * norm(missed) + norm(change) * steps_s / 16
    with_neighbour = 0.1 * norm(missed) + np.minimum(jumps[:-1], jumps[1:]) * steps_s**2 / 16
    end_rates = np.stack([rates[:-1], rates[1:]], axis=1)
    return Steps(end_rates, np.minimum(alone, with_neighbour) + _coning_rad(end_rates, steps_s))


def _from_attitudes(times: Floats, quaternions: Floats) -> Steps:
    """Tries an even turn and a cubic on each run of four samples that holds the step, and keeps the best supported."""
    steps_s, rates = np.diff(times), mean_rates(times, quaternions)
    count, end_rates = len(steps_s), np.stack([rates, rates], axis=1)
    if count < 3:  # too few to tell a turn's profile
        return Steps(end_rates, norm(rates - rates[::-1] if count == 2 else rates / 2) * steps_s / 4)

    # Divided differences of the angle turned. Each is padded, so that a run of samples past an end is never chosen.
    dates = np.pad(times - times[0], _REACH, constant_values=np.nan)
    differences = [np.pad(rates, ((_REACH, _REACH), (0, 0)), constant_values=np.nan)]
    for order in (2, 3, 4):
        differences.append(np.diff(differences[-1], axis=0) / (dates[order:] - dates[:-order])[:, None])
    first, second, third, fourth = differences

    def at(values: Floats, offset: int) -> Floats:
        return values[_REACH + offset : _REACH + offset + count]

    errors, middles = np.full(count, np.inf), at(dates, 0) + steps_s / 2
    for opening in (-1, -2, 0):  # the run's first sample, counted from the step's
        even_error = np.max([norm(at(first, opening + step) - rates) for step in range(3)], axis=0) * steps_s / 4
        better = even_error < errors
        errors[better], end_rates[better] = even_error[better], rates[better, None]

        spread = np.abs(np.prod([middles - at(dates, opening + sample) for sample in range(4)], axis=0))
        cubic_error = _ROUGHNESS * spread * np.fmin(norm(at(fourth, opening - 1)), norm(at(fourth, opening)))
        curve, outer = (at(second, 0), at(dates, 2)) if opening == 0 else (at(second, -1), at(dates, -1))
        start, end = (curve + at(third, opening) * (at(dates, side) - outer)[:, None] for side in (0, 1))
        cubic = np.stack([rates - steps_s[:, None] * start, rates + steps_s[:, None] * end], axis=1)
        cubic_error += _coning_rad(cubic, steps_s)
        better = cubic_error < errors
        errors[better], end_rates[better] = cubic_error[better], cubic[better]
    return Steps(end_rates, errors)


def _coning_rad(end_rates: Floats, steps_s: Floats) -> Floats:
    """What the interpolation leaves out where the axis of a turn moves, since turns do not commute."""
    start, end = end_rates[:, 0], end_rates[:, 1]
    return np.asarray(norm(cross(start, end)) * norm(start + end) * steps_s**3 / 100)


def subdivided(times: Floats, parts: Floats) -> Floats:
    """The times, with each step cut into its number of equal parts."""
    counts = np.r_[0, np.cumsum(np.maximum(parts, 1))]
    return times if counts[-1] < len(times) else np.interp(np.arange(counts[-1] + 1), counts, times)
