"""A typical stretch of attitude, flown again and again in the orbit's own frame.

The stretch is a whole number of orbits. Each later instant takes the attitude, relative to the local vertical and the
orbit's plane, that the stretch has at the same argument of latitude.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.spatial.transform import Rotation

from glare.events.survey import sample
from glare.formats.local_frames import base_axes
from glare.geometry.intervals import Intervals
from glare.geometry.vectors import Axes, Floats
from glare.scene import Flight, Scene

_TURN_DEG = 15  # of the body, between the instants from which a search starts


@dataclass(frozen=True, eq=False)
class Repetition:
    typical: Flight
    times: Floats  # over the whole span
    turns: Floats  # the argument of latitude at those times, in orbits since the stretch began
    orbits: int  # in the stretch

    @classmethod
    def of(cls, flight: Flight, typical: tuple[float, float], span: tuple[float, float]) -> Self | None:
        """None if the typical stretch is shorter than one orbit."""
        times = flight.ephemeris.grid(min(span[0], typical[0]), max(span[1], typical[1]))
        turns = np.unwrap(sample(flight, times, [lambda scene: scene.aol_deg])[0], period=360) / 360
        first, last = np.interp(typical, times, turns)
        return cls(flight, times, turns - first, int(last - first)) if last - first >= 1 else None

    @property
    def stretch(self) -> tuple[float, float]:
        start, end = np.interp([0, self.orbits], self.turns, self.times)
        return float(start), float(end)

    @property
    def flight(self) -> Flight:
        def law(scene: Scene) -> Axes:
            turns = np.interp(scene.times, self.times, self.turns) % self.orbits
            then = self.typical.at(np.interp(turns, self.turns, self.times))
            now_axes, then_axes = (base_axes("QSW", each.position, each.velocity) for each in (scene, then))
            return np.asarray(now_axes @ np.swapaxes(then_axes, 1, 2) @ then.attitude)

        knots = np.zeros(0) if self.typical.knots is None else self.typical.knots
        knots = np.r_[self.stretch[0], knots[Intervals.of(*self.stretch).contains(knots)], self.stretch[1]]
        attitude = Rotation.from_matrix(sample(self.typical, knots, [lambda scene: scene.attitude])[0])
        turned_deg = np.r_[0, np.cumsum(np.degrees((attitude[:-1].inv() * attitude[1:]).magnitude()))]
        kept = knots[np.unique(turned_deg // _TURN_DEG, return_index=True)[1]]
        return replace(self.typical, law=law, knots=np.unique(self._images(kept)))

    def repeated(self, within: Intervals) -> Intervals:
        """Every repetition of some intervals of the stretch."""
        own = within & Intervals.of(*self.stretch)
        return Intervals.of(self._images(own.starts), self._images(own.ends))

    def _images(self, times: Floats) -> Floats:
        rounds = np.arange(self.turns[0] // self.orbits, self.turns[-1] // self.orbits + 1)
        turns = np.add.outer(self.orbits * rounds, np.interp(times, self.times, self.turns))
        return np.asarray(np.interp(turns.ravel(), self.turns, self.times))
