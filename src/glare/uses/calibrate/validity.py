"""One head's validity flags, the outages that they show, and how those line up with predicted windows."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from glare.geometry.intervals import Intervals
from glare.geometry.vectors import Flags, Floats, Integers

_GAP_STEPS = 3.5  # two samples that are further apart than this have a gap between them
_NEIGHBOURS = 5  # the steps on each side that tell the local rate, which may change within a file


@dataclass(frozen=True, eq=False)
class Outages:
    """The runs of invalid samples, cut at gaps. An edge that was seen is halfway between the two samples about it."""

    firsts: Integers  # the index of each one's first sample
    stops: Integers  # and of the sample after its last
    starts: Floats
    ends: Floats
    start_widths_s: Floats  # between the two samples about the edge; NaN if it is in a gap, and so was not seen
    end_widths_s: Floats

    def __len__(self) -> int:
        return len(self.firsts)

    @property
    def samples(self) -> Integers:
        return self.stops - self.firsts


@dataclass(frozen=True, eq=False)
class Match:
    """For each predicted window, the indices of the flown outages that make its two edges, or -1."""

    longest: Integers  # of the outages that overlap the window
    entries: Integers
    exits: Integers


@dataclass(frozen=True, eq=False)
class Validity:
    times: Floats  # increasing
    valid: Flags

    def __len__(self) -> int:
        return len(self.times)

    @cached_property
    def step_s(self) -> float:
        return float(np.median(np.diff(self.times))) if len(self) > 1 else 1.0

    @cached_property
    def balance(self) -> Integers:
        """Before each sample, and after the last: the invalid samples so far, less the valid ones."""
        return np.asarray(np.r_[0, np.cumsum(1 - 2 * self.valid.astype(np.int8), dtype=np.int32)].astype(np.int32))

    @cached_property
    def _joins(self) -> Flags:
        """Before each sample, and after the last: whether there are samples on both sides, with no gap."""
        steps = np.diff(self.times)
        joins = steps <= _GAP_STEPS * self.step_s
        if len(wide := np.flatnonzero(~joins)):
            reach = np.arange(1, _NEIGHBOURS + 1)
            sides = (np.r_[0, steps, 0][np.clip(wide[:, None] + 1 + way * reach, 0, len(steps) + 1)] for way in (-1, 1))
            local_s = np.maximum(*(np.median(side, axis=1) for side in sides))
            joins[wide] = steps[wide] <= _GAP_STEPS * local_s
        return np.asarray(np.r_[False, joins, False][: len(self) + 1])

    @cached_property
    def coverage(self) -> Intervals:
        breaks = np.flatnonzero(~self._joins)
        return Intervals.of(self.times[breaks[:-1]], self.times[breaks[1:] - 1])

    @cached_property
    def outages(self) -> Outages:
        blind, joins, times = np.r_[False, ~self.valid, False], self._joins, self.times
        goes_on = blind[:-1] & blind[1:] & joins
        firsts, stops = np.flatnonzero(blind[1:] & ~goes_on), np.flatnonzero(blind[:-1] & ~goes_on)
        before_s = np.where(joins[firsts], times[firsts] - times[firsts - 1], np.nan)
        after_s = np.where(joins[stops], times[np.minimum(stops, len(self) - 1)] - times[stops - 1], np.nan)
        starts = times[firsts] - np.nan_to_num(before_s, nan=2e-3) / 2
        return Outages(
            firsts, stops, starts, times[stops - 1] + np.nan_to_num(after_s, nan=2e-3) / 2, before_s, after_s
        )

    def bounds(self, starts: Floats, ends: Floats) -> tuple[Integers, Integers]:
        """The index of the first sample in each interval, and of the one after its last."""
        return np.searchsorted(self.times, starts), np.searchsorted(self.times, ends, side="right")

    def count(self, windows: Intervals) -> int:
        firsts, stops = self.bounds(windows.starts, windows.ends)
        return int((stops - firsts).sum())

    def excess(self, windows: Intervals) -> int:
        """The invalid samples within some windows, less the valid ones."""
        firsts, stops = self.bounds(windows.starts, windows.ends)
        return int((self.balance[stops] - self.balance[firsts]).sum())

    def working(self, windows: Intervals) -> int:
        return (self.count(windows) - self.excess(windows)) // 2

    def disagreeing(self, windows: Intervals) -> int:
        """The samples that are valid inside the windows, or invalid outside them."""
        return (len(self) + int(self.balance[-1])) // 2 - self.excess(windows)

    def inside(self, windows: Intervals) -> Flags:
        edges = np.column_stack(self.bounds(windows.starts, windows.ends)).ravel()
        return np.repeat(np.arange(len(edges) + 1) % 2 == 1, np.diff(np.r_[0, edges, len(self)]))

    def within(self, windows: Intervals) -> Self:
        kept = self.inside(windows)
        return self if kept.all() else type(self)(self.times[kept], self.valid[kept])

    def without(self, windows: Intervals) -> Self:
        return self.within(windows.complement())

    def earlier(self, by_s: float) -> Self:
        return type(self)(self.times - by_s, self.valid) if by_s else self

    def matched(self, windows: Intervals, eligible: Flags | None = None) -> Match:
        """A head may flicker, and a dropout may fall near an edge. So the flown edge is the change of flag that leaves
        the fewest samples on its wrong side, going outwards from the longest eligible outage that overlaps the window.
        """
        flown = self.outages
        if not (len(flown) and len(windows)):
            return Match(*np.full((3, len(windows)), -1))
        weights = flown.samples if eligible is None else flown.samples * eligible
        overlapping = np.searchsorted(flown.ends, windows.starts, "right"), np.searchsorted(flown.starts, windows.ends)
        longest = _greatest(weights, *overlapping)
        longest[weights[longest] == 0] = -1
        after_previous = np.searchsorted(flown.starts, np.append(-np.inf, windows.ends[:-1]))
        before_next = np.searchsorted(flown.ends, np.append(windows.starts[1:], np.inf), "right")
        entries = _greatest(-self.balance[flown.firsts], after_previous, longest + 1)
        from_longest = np.where(longest < 0, len(flown), longest)
        exits = _greatest(self.balance[flown.stops], from_longest, before_next, prefers_first=True)
        entries[np.isnan(flown.start_widths_s[entries])] = -1
        exits[np.isnan(flown.end_widths_s[exits])] = -1
        return Match(longest, entries, exits)


def overlap_s(windows: Intervals, starts: Floats, ends: Floats) -> Floats:
    """How much of each interval lies within some windows."""
    if not len(windows):
        return np.zeros(len(starts))
    edges, totals = np.column_stack([windows.starts, windows.ends]).ravel(), np.cumsum(windows.durations)
    so_far = np.column_stack([totals - windows.durations, totals]).ravel()
    return np.asarray(np.interp(ends, edges, so_far) - np.interp(starts, edges, so_far))


def _greatest(values: Integers, firsts: Integers, stops: Integers, prefers_first: bool = False) -> Integers:
    """The index of the greatest value in each range, or -1 if the range is empty. Of equals, the last by default."""
    found, filled = np.full(len(firsts), -1), stops > firsts
    if filled.any():
        ranks = np.arange(len(values))[:: -1 if prefers_first else 1]
        ranked = np.r_[values.astype(np.int64) * len(values) + ranks, 0]
        best = np.maximum.reduceat(ranked, np.column_stack([firsts, stops])[filled].ravel())[::2]
        found[filled] = ranks[best % len(values)]
    return found
