"""One search for the events of many targets at once.

Each target has a lane: its own span of time. The lanes are laid end to end on one axis, whose values are called keys,
so that one `Intervals` holds the windows of them all. The method is that of `geometry/search.py`, extrema first and
then roots, and it is complete on the same condition: neighbouring extrema are two grid steps apart.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np
from scipy.optimize.elementwise import find_minimum

from glare.geometry.intervals import Intervals
from glare.geometry.search import EXTREMUM_TOLERANCE_S
from glare.geometry.vectors import Flags, Floats, Integers

LaneMargin: TypeAlias = Callable[[Floats, Integers], Floats]  # of times, and of the lane of each

_ROOM_S = 100_000  # on each side of a lane: more than any sensor takes to reacquire
_LAST_STEP_S, _LAST_CHORD_S = 2e-3, 0.5  # of the secant method, which then leaves a far smaller error
_SECANT_STEPS = 6  # after which every other step is a bisection


def ranks(counts: Integers) -> tuple[Integers, Integers]:
    """For groups of these sizes, laid end to end: the group of each member, and its place in that group."""
    groups = np.repeat(np.arange(len(counts)), counts)
    return groups, np.arange(len(groups)) - (np.cumsum(counts) - counts)[groups]


@dataclass(frozen=True, eq=False)
class Grid:
    """Instants over separate stretches. Each stretch has a sample just inside each end, as `with_guards` gives."""

    times: Floats
    lanes: Integers
    is_last: Flags  # of its stretch


@dataclass(frozen=True, eq=False)
class Lanes:
    starts: Floats
    ends: Floats

    @cached_property
    def shifts(self) -> Floats:
        """From each lane's times to its keys. They are whole seconds, so that a time comes back as it was."""
        widths = np.ceil(self.ends - self.starts) + 2 * _ROOM_S
        return np.asarray(np.cumsum(widths) - widths - np.floor(self.starts))

    @cached_property
    def whole(self) -> Intervals:
        return Intervals(self.starts + self.shifts, self.ends + self.shifts)

    def split(self, keys: Floats) -> tuple[Floats, Integers]:
        """The time and the lane of each key."""
        lanes = np.searchsorted(self.whole.starts - _ROOM_S, keys, side="right") - 1
        return keys - self.shifts[lanes], lanes

    def totals_s(self, intervals: Intervals) -> Floats:
        """How much of the intervals each lane has."""
        return np.bincount(self.split(intervals.starts)[1], intervals.durations, len(self.starts)).astype(float)

    def copies(self, shared: Intervals, within: Intervals) -> Intervals:
        """Intervals of time that are the same for every lane, as keys, and cut to `within`."""
        starts, lanes = self.split(within.starts)
        firsts = np.searchsorted(shared.ends, starts, side="right")
        owners, places = ranks(np.searchsorted(shared.starts, within.ends - self.shifts[lanes]) - firsts)
        own, shifts = shared[firsts[owners] + places], self.shifts[lanes[owners]]
        return Intervals.of(
            np.maximum(own.starts + shifts, within.starts[owners]), np.minimum(own.ends + shifts, within.ends[owners])
        )

    def grid(self, within: Intervals, step_s: float) -> Grid:
        (starts, lanes), durations = self.split(within.starts), within.durations
        steps = np.maximum(np.ceil(durations / step_s), 2).astype(np.int64)
        owners, places = ranks(steps + 3)
        offsets = (places - 1) * (durations / steps)[owners]
        lasts, guards = np.cumsum(steps + 3) - 1, np.minimum(EXTREMUM_TOLERANCE_S, durations / steps / 4)
        offsets[places == 0], offsets[places == 1] = 0, guards
        offsets[lasts - 1], offsets[lasts] = durations - guards, durations
        times = starts[owners] + offsets
        times[lasts] = within.ends - self.shifts[lanes]
        return Grid(times, lanes[owners], places == steps[owners] + 2)

    def negative(self, margin: LaneMargin, grid: Grid, samples: Floats, slack: float = 0) -> Intervals:
        """Where the margin is under zero, as keys.

        The samples may be estimates, each within `slack` of the margin. Those that matter are replaced by exact ones.
        """
        times, lanes = grid.times, grid.lanes
        if not len(times):
            return Intervals.of()
        if not np.isfinite(samples).all():
            raise FloatingPointError("a margin is not finite, so its events cannot be trusted")

        def make_exact(places: Integers) -> None:
            samples[places] = margin(times[places], lanes[places])

        if slack:
            make_exact(np.flatnonzero(np.abs(samples) <= 3 * slack))
        sizes = np.abs(samples)
        turns = np.flatnonzero((sizes[1:-1] < sizes[:-2]) & (sizes[1:-1] <= sizes[2:])) + 1
        turns = _doubtful(grid, samples, turns, 3 * slack)
        if slack and len(turns):
            make_exact(np.unique(np.clip(turns[:, None] + np.arange(-2, 3), 0, len(times) - 1)))
            turns = _doubtful(grid, samples, np.unique(np.clip(turns[:, None] + [-1, 0, 1], 1, len(times) - 2)), 0)
        turns, peak_times, peaks = _hidden(margin, grid, samples, turns)

        inside = samples < 0
        flips = np.flatnonzero((inside[1:] != inside[:-1]) & ~grid.is_last[:-1])
        owners = np.r_[lanes[flips], lanes[turns], lanes[turns]]
        roots = _roots(
            margin,
            owners,
            np.array(
                [
                    np.r_[times[flips], times[turns - 1], peak_times],
                    np.r_[times[flips + 1], peak_times, times[turns + 1]],
                ]
            ),
            np.array(
                [np.r_[samples[flips], samples[turns - 1], peaks], np.r_[samples[flips + 1], peaks, samples[turns + 1]]]
            ),
        )
        lasts = np.flatnonzero(grid.is_last)
        cuts = np.r_[0, lasts[:-1] + 1, lasts]
        cuts = cuts[inside[cuts]]
        edges = np.sort(np.r_[roots + self.shifts[owners], times[cuts] + self.shifts[lanes[cuts]]])
        return Intervals.of(edges[::2], edges[1::2])


def _doubtful(grid: Grid, samples: Floats, places: Integers, slack: float) -> Integers:
    """Those at which the margin turns back from zero, and near enough to have crossed it unseen.

    A convex dip cannot pass the steeper chord carried over the longer step. Twice that is allowed for.
    """
    places = places[~(grid.is_last[places] | grid.is_last[places - 1])]
    signs, sides = np.where(samples[places] < 0, -1, 1), places + np.array([[-1], [1]])
    rises, steps = signs * (samples[sides] - samples[places]), np.abs(grid.times[sides] - grid.times[places])
    reach = 2 * (rises / np.maximum(steps, 1e-9)).max(axis=0) * steps.max(axis=0)
    return np.asarray(places[(rises[0] > 0) & (rises[1] >= 0) & (np.abs(samples[places]) <= reach + slack)])


def _hidden(margin: LaneMargin, grid: Grid, samples: Floats, turns: Integers) -> tuple[Integers, Floats, Floats]:
    """The turning samples about which the margin does cross zero, with the time and the value of each extremum."""
    if not len(turns):
        return turns, np.zeros(0), np.zeros(0)
    signs = np.where(samples[turns] < 0, -1.0, 1.0)
    found = find_minimum(
        lambda times, lanes, sign: sign * margin(times, lanes.astype(np.int64)),
        tuple(grid.times[turns + side] for side in (-1, 0, 1)),
        args=(grid.lanes[turns], signs),
        tolerances={"xatol": EXTREMUM_TOLERANCE_S, "xrtol": 0, "frtol": 1e-3},
    )
    crosses = np.isfinite(found.x) & (found.f_x < 0)
    return turns[crosses], found.x[crosses], (signs * found.f_x)[crosses]


def _roots(margin: LaneMargin, lanes: Integers, brackets: Floats, values: Floats) -> Floats:
    """By the secant method, kept within each bracket. The values at a bracket's ends need only have the right signs.

    It takes about three evaluations. SciPy's solver starts from exact ends and takes twice as many, which at a million
    roots is most of a run.
    """
    (low, high), starts_inside = brackets, values[0] < 0
    slopes = (values[1] - values[0]) / np.maximum(high - low, 1e-9)
    times = np.clip(low - values[0] / slopes, low, high)
    roots, left, earlier, count = times.copy(), np.arange(len(times)), None, 0
    while len(left):
        found, count = margin(times, lanes[left]), count + 1
        is_before = (found < 0) == starts_inside[left]
        low, high = np.where(is_before, times, low), np.where(is_before, high, times)
        with np.errstate(divide="ignore", invalid="ignore"):
            if earlier is not None:
                slopes = (found - earlier[1]) / (times - earlier[0])
            proposed = np.where(found == 0, times, times - found / slopes)
        is_secant = (proposed >= low) & (proposed <= high) & (count < _SECANT_STEPS or count % 2 == 0)
        roots[left] = proposed = np.where(is_secant, proposed, (low + high) / 2)
        # Beside a grazing root, the slope of a long chord makes a step look small when it should not be.
        chords_s = high - low if earlier is None else np.minimum(high - low, np.abs(times - earlier[0]))
        going = np.flatnonzero((np.abs(proposed - times) > _LAST_STEP_S) | (chords_s > _LAST_CHORD_S) & (found != 0))
        earlier = times[going], found[going]
        left, times, low, high = left[going], proposed[going], low[going], high[going]
    return np.asarray(roots)
