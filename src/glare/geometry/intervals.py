"""Sets of time intervals."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from glare.geometry.vectors import Flags, Floats, Integers


@dataclass(frozen=True, eq=False)
class Intervals:
    """Sorted, disjoint intervals of positive length. Build them with `of`."""

    starts: Floats
    ends: Floats

    @classmethod
    def of(cls, starts: ArrayLike = (), ends: ArrayLike = ()) -> Self:
        """The union of the given intervals, in any order. Those that touch are merged."""
        first, last = (np.atleast_1d(np.asarray(edge, dtype=float)) for edge in (starts, ends))
        first, last = first[last > first], last[last > first]
        order = np.argsort(first, kind="stable")
        first, last = first[order], np.maximum.accumulate(last[order])
        opens = np.ones(len(first), dtype=bool)
        opens[1:] = first[1:] > last[:-1]
        return cls(first[opens], last[np.roll(opens, -1)])

    @classmethod
    def common_to(cls, count: int, sets: Sequence["Intervals"]) -> Self:
        """What at least `count` of the sets hold."""
        edges = np.concatenate([*(each.ends for each in sets), *(each.starts for each in sets)])
        order = np.argsort(edges, kind="stable")
        held = np.cumsum(np.where(order < len(edges) // 2, -1, 1))[:-1] >= count
        return cls.of(edges[order][:-1][held], edges[order][1:][held])

    def __len__(self) -> int:
        return len(self.starts)

    def __iter__(self) -> Iterator[tuple[float, float]]:
        return zip(self.starts.tolist(), self.ends.tolist(), strict=True)

    def __getitem__(self, which: Flags | Integers | slice) -> Self:
        return type(self)(self.starts[which], self.ends[which])

    def __or__(self, other: "Intervals") -> Self:
        return self.of(np.r_[self.starts, other.starts], np.r_[self.ends, other.ends])

    def __and__(self, other: "Intervals") -> Self:
        return (self.complement() | other.complement()).complement()

    def __sub__(self, other: "Intervals") -> Self:
        return self & other.complement()

    @property
    def durations(self) -> Floats:
        return self.ends - self.starts

    def complement(self, start: float = -np.inf, stop: float = np.inf) -> Self:
        return self.of(np.maximum(np.r_[start, self.ends], start), np.minimum(np.r_[self.starts, stop], stop))

    def padded(self, seconds: float) -> Self:
        return self.of(self.starts - seconds, self.ends + seconds)

    def bridged(self, gap: float) -> Self:
        """The same set, with gaps of at most `gap` filled."""
        opens = np.ones(len(self), dtype=bool)
        opens[1:] = self.starts[1:] - self.ends[:-1] > gap
        return type(self)(self.starts[opens], self.ends[np.roll(opens, -1)])

    def overlapping(self, start: float, stop: float) -> Self:
        """The intervals that overlap a span, whole."""
        return self[(self.ends > start) & (self.starts < stop)]

    def spread(self, shares: Floats) -> Floats:
        """The times that have those shares of the whole set before them."""
        ends = np.cumsum(self.durations)
        index = np.minimum(np.searchsorted(ends, shares * ends[-1]), len(ends) - 1)
        return np.asarray(self.ends[index] - (ends[index] - shares * ends[-1]))

    def index(self, times: Floats) -> Integers:
        """For each time, the interval that holds it (ends included), or -1."""
        found = np.searchsorted(self.starts, times, side="right") - 1
        return np.where(times <= np.r_[self.ends, -np.inf][found], found, -1)

    def contains(self, times: Floats) -> Flags:
        return self.index(times) >= 0
