"""Where a continuous signed margin is negative: extrema first, then one root in each monotone stretch.

The search is complete as long as neighbouring extrema are two grid steps apart. An interval may be far
shorter than a step: it is found from the extremum that it surrounds, not from a sample that falls in it.
"""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from scipy.optimize.elementwise import find_minimum, find_root

from glare.geometry.intervals import Intervals
from glare.geometry.vectors import Floats, Integers

Margin: TypeAlias = Callable[[Floats], Floats]

ROOT_TOLERANCE_S = 1e-4
EXTREMUM_TOLERANCE_S = 1e-2


def even_grid(start: float, stop: float, step: float) -> Floats:
    """Times from `start` to `stop`, both included, at most `step` apart."""
    return np.linspace(start, stop, max(2, int(np.ceil((stop - start) / step))) + 1)


def with_guards(grid: Floats) -> Floats:
    """The grid with a sample just inside each end, which reveals an extremum in its first or last step."""
    first, last = (min(EXTREMUM_TOLERANCE_S, step / 4) for step in (grid[1] - grid[0], grid[-1] - grid[-2]))
    return np.concatenate([grid[:1], grid[:1] + first, grid[1:-1], grid[-1:] - last, grid[-1:]])


def negative_intervals(margin: Margin, grid: Floats, samples: Floats | None = None) -> Intervals:
    """The stretches of the grid's span where `margin` is below zero.

    A caller that has already sampled the margin, on a grid that came from `with_guards`, passes `samples`.
    """
    if samples is None:
        grid = with_guards(grid)
        samples = margin(grid)
    if not np.isfinite(samples).all():
        raise FloatingPointError("a margin is not finite, so its events cannot be trusted")

    # Only a dip seen from above zero, or a bump seen from below, can hide roots between samples.
    for sign in (1, -1):
        turns = _dips(sign * samples)
        turns = turns[(samples[turns] >= 0) == (sign > 0)]
        turns = turns[np.abs(samples[turns]) <= _reach(grid, samples, turns)]
        times, values = _polish(margin, sign, grid, samples, turns)
        if (hidden := (values < 0) != (samples[turns] < 0)).any():
            places = np.searchsorted(grid, times[hidden])
            grid, samples = np.insert(grid, places, times[hidden]), np.insert(samples, places, values[hidden])

    inside = samples < 0
    flips = np.flatnonzero(inside[1:] != inside[:-1])
    crossings = roots(_remembering(margin, grid, samples), grid[flips], grid[flips + 1])
    edges = np.concatenate([grid[:1][inside[:1]], crossings, grid[-1:][inside[-1:]]])
    return Intervals.of(edges[::2], edges[1::2])


def roots(margin: Margin, before: Floats, after: Floats) -> Floats:
    """One root in each bracket."""
    if not len(before):
        return before
    found = find_root(margin, (before, after), tolerances={"xatol": ROOT_TOLERANCE_S, "xrtol": 0})
    # A root on the very end of its bracket can lose its change of sign to rounding.
    nearer_end = np.where(np.abs(found.f_bracket[0]) < np.abs(found.f_bracket[1]), before, after)
    return np.where(found.success, found.x, nearer_end)


def least(margin: Margin, within: Intervals, grid: Floats, samples: Floats | None = None) -> tuple[Floats, Floats]:
    """When the margin is lowest in each interval, and its value there. The grid must span the intervals."""
    if not len(within):
        return np.empty(0), np.empty(0)
    if samples is None:
        grid = with_guards(grid)
        samples = margin(grid)
    turns = _dips(samples)
    overlaps = np.searchsorted(within.starts, grid[turns + 1]) > np.searchsorted(within.ends, grid[turns - 1])
    turns = turns[overlaps]
    dip_times, dip_values = _polish(margin, 1, grid, samples, turns)
    edges = np.r_[within.starts, within.ends]
    times, values = np.r_[dip_times, edges], np.r_[dip_values, margin(edges)]
    owner = within.index(times)
    order = np.lexsort((values, owner))
    best = order[np.searchsorted(owner[order], np.arange(len(within)))]
    return times[best], values[best]


def _remembering(margin: Margin, grid: Floats, samples: Floats) -> Margin:
    """SciPy's solvers start by asking for the points of each bracket, which are a third of all that they ask for."""

    def remembered(times: Floats) -> Floats:
        places = np.searchsorted(grid[:-1], times)
        return samples[places] if (grid[places] == times).all() else margin(times)

    return remembered


def _dips(samples: Floats) -> Integers:
    middle = samples[1:-1]
    return np.flatnonzero((middle < samples[:-2]) & (middle <= samples[2:])) + 1


def _reach(grid: Floats, samples: Floats, turns: Integers) -> Floats:
    """A bound on how far the margin goes past a turning sample.

    A convex dip cannot pass the steeper chord carried over the longer step; four times that covers the others.
    """
    steps = np.abs([grid[turns + side] - grid[turns] for side in (-1, 1)])
    rises = np.abs([samples[turns + side] - samples[turns] for side in (-1, 1)])
    return np.asarray(4 * (rises / steps).max(axis=0) * steps.max(axis=0))


def _polish(margin: Margin, sign: int, grid: Floats, samples: Floats, turns: Integers) -> tuple[Floats, Floats]:
    """The minimum (`sign` 1) or maximum (-1) about each turning sample."""
    before, middle, after = grid[turns - 1], grid[turns], grid[turns + 1]
    if not len(middle):
        return middle, middle
    remembered = _remembering(margin, grid, samples)
    found = find_minimum(
        lambda times: sign * remembered(times),
        (before, middle, after),
        tolerances={"xatol": EXTREMUM_TOLERANCE_S, "xrtol": 0, "frtol": 1e-12},
    )
    # On a margin that is flat to rounding, the bracket fails and its middle is as good as any point.
    times = np.where(np.isfinite(found.x), found.x, middle)
    return times, margin(times)
