"""Searches for many margins along one flight, sampling the geometry once for them all."""

from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeAlias

import numpy as np

from glare.geometry import search
from glare.geometry.intervals import Intervals
from glare.geometry.vectors import Floats
from glare.scene import Flight, Scene

Quantity: TypeAlias = Callable[[Scene], Floats]

_CHUNK = 16_384  # instants: a scene this long fits the processor's cache, and memory does not grow with the span
_THREADS = 2


def sample(flight: Flight, times: Floats, quantities: Iterable[Quantity]) -> list[Floats]:
    wanted = list(quantities)

    def of_chunk(chunk: Floats) -> list[Floats]:
        scene = flight.at(chunk)
        return [quantity(scene) for quantity in wanted]

    if len(times) <= _CHUNK:
        return of_chunk(times)
    with ThreadPoolExecutor(_THREADS) as pool:
        chunks = list(pool.map(of_chunk, np.array_split(times, len(times) // _CHUNK + 1)))
    return [np.concatenate(parts) for parts in zip(*chunks, strict=True)]


class Survey:
    """Quantities on a grid. Those named at the start are sampled together, and any other when it is first used."""

    def __init__(self, flight: Flight, grid: Floats, quantities: Iterable[Quantity] = ()) -> None:
        self._flight, self._grid = flight, search.with_guards(grid)
        named = list(quantities)
        self._samples = dict(zip(named, sample(flight, self._grid, named), strict=True))

    def below(self, quantity: Quantity, limit: float = 0) -> Intervals:
        margin = self._function(quantity)
        return search.negative_intervals(lambda times: margin(times) - limit, self._grid, self._of(quantity) - limit)

    def least(self, quantity: Quantity, within: Intervals) -> tuple[Floats, Floats]:
        """When the quantity is lowest in each interval, and its value there."""
        return search.least(self._function(quantity), within, self._grid, self._of(quantity))

    def around(self, intervals: Intervals) -> "Survey":
        """A cheaper survey, whose results hold only inside the intervals."""
        marks = np.zeros(len(self._grid) + 1)
        np.add.at(marks, np.maximum(np.searchsorted(self._grid, intervals.starts) - 3, 0), 1)
        np.add.at(marks, np.minimum(np.searchsorted(self._grid, intervals.ends) + 3, len(self._grid)), -1)
        kept = np.cumsum(marks[:-1]) > 0
        kept[[0, -1]] = True
        return Survey(self._flight, self._grid[kept])

    def finer(self, parts: int) -> "Survey":
        """With each step cut into parts."""
        places = np.arange((len(self._grid) - 1) * parts + 1) / parts
        return Survey(self._flight, np.interp(places, np.arange(len(self._grid)), self._grid))

    def _function(self, quantity: Quantity) -> search.Margin:
        return lambda times: sample(self._flight, times, [quantity])[0]

    def _of(self, quantity: Quantity) -> Floats:
        if quantity not in self._samples:
            self._samples[quantity] = self._function(quantity)(self._grid)
        return self._samples[quantity]
