"""Finds when a moving direction is inside an outline, even where it crosses only a very thin part.

The distance to an outline has a kink at every corner, so a search by extrema could miss a short visit. But it changes
no faster than the direction turns, which tells the steps that could hide a crossing from those that cannot.
"""

from collections.abc import Callable

import numpy as np

from glare.events.survey import Quantity, Survey, sample
from glare.geometry.intervals import Intervals
from glare.geometry.vectors import Floats, Vectors, angle_deg
from glare.scene import Flight, Scene

_FINEST_DEG = 0.02  # below which the search by extrema takes over
_DETOUR = 1.5  # the most by which the direction's path within a step is longer than its chord
_LEAST_STEP_S = 0.05
_TIME, _DISTANCE, _DIRECTION = 0, 1, slice(2, None)  # the columns of a sample


def inside(flight: Flight, grid: Floats, direction: Callable[[Scene], Vectors], distance_deg: Quantity) -> Intervals:
    """Where the distance is negative. In a step of the grid, the direction must follow a fairly straight path."""

    def rows(times: Floats) -> Floats:
        return np.column_stack([times, *sample(flight, times, [distance_deg, direction])])

    everywhere = rows(grid)
    added, before, after = [grid], everywhere[:-1], everywhere[1:]
    while True:
        turn_deg = angle_deg(before[:, _DIRECTION], after[:, _DIRECTION])
        reach_deg = np.abs(before[:, _DISTANCE]) + np.abs(after[:, _DISTANCE])
        doubtful = (reach_deg < _DETOUR * turn_deg) & (turn_deg > _FINEST_DEG)
        doubtful &= after[:, _TIME] - before[:, _TIME] > _LEAST_STEP_S
        if not doubtful.any():
            return Survey(flight, np.sort(np.concatenate(added))).below(distance_deg)
        added.append((before[doubtful, _TIME] + after[doubtful, _TIME]) / 2)
        middle = rows(added[-1])
        before, after = np.vstack([before[doubtful], middle]), np.vstack([middle, after[doubtful]])
