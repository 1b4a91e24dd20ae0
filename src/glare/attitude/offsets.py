"""Finds the smallest fixed rotation from the nominal law that keeps the sensors clear at a set of instants.

No margin can grow faster than the body turns. So about each axis, the search advances by the margin that is still
missing, and cannot step over a solution.
"""

from dataclasses import dataclass
from functools import reduce
from typing import Any, Self

import numpy as np
from scipy.spatial.transform import Rotation

from glare.geometry.vectors import Floats, Vectors, circle, spread_directions, unit
from glare.sensors.body_sky import BodySky
from glare.sensors.model import Sensors

_FIRST_INSTANTS = 16
_LEAST_STEP_DEG = 0.06  # so that the search does not creep up to a limit for ever
_REFINING_DEG = (5, 1.5)
_RIVALS = 3  # axes that are refined


@dataclass(frozen=True, eq=False)
class OffsetSearch:
    sensors: Sensors
    axes: Vectors  # to try first
    is_free: bool  # whether any axis will do

    @classmethod
    def of(cls, sensors: Sensors, axis: tuple[float, float, float] | None) -> Self:
        if axis:
            return cls(sensors, np.outer([1, -1], axis), False)
        # One cone is moved furthest by a turn across it. Several, or a field, may need any.
        axes = [circle(sensor.boresight, 90, 36)[:-1] for sensor in sensors]
        if len(sensors.members) != 1 or any(keep_out.field for sensor in sensors for keep_out in sensor.keep_outs):
            axes.append(spread_directions(100))
        return cls(sensors, np.vstack(axes), True)

    def least(self, sky: BodySky, margin_deg: float) -> Floats | None:
        """A rotation vector in degrees, or None if none will do.

        It is found for a few instants, to which the worst of the others are added until it holds for all.
        """
        count, floor_deg = len(sky.moon), 0.0
        turn: Floats | None = np.zeros(3)
        few = np.unique(np.linspace(0, count - 1, _FIRST_INSTANTS).astype(int))
        while turn is not None:
            [margins] = self._margins_deg(sky, turn[None], margin_deg)
            if margins.min() >= margin_deg - 1e-3:
                return turn
            floor_deg = floor_deg or float(margin_deg - margins.min())
            worst = margins.argmin()
            few = np.union1d(few, np.clip([worst - 1, worst, worst + 1], 0, count - 1))
            turn = self._least_for(sky[few], margin_deg, floor_deg)
        return None

    def _least_for(self, sky: BodySky, margin_deg: float, floor_deg: float) -> Floats | None:
        axes, angles = self.axes, self._traced(sky, self.axes, margin_deg, floor_deg, 180)
        for radius_deg in _REFINING_DEG if self.is_free else ():
            if not floor_deg + 0.1 < angles.min() < np.inf:
                break
            rivals = [index for index in np.argsort(angles)[:_RIVALS] if np.isfinite(angles[index])]
            near = unit(np.vstack([circle(axes[index], radius_deg, 8)[:-1] for index in rivals]))
            found = self._traced(sky, near, margin_deg, max(floor_deg, 0.85 * angles.min()), angles.min())
            axes, angles = np.vstack([axes, near]), np.r_[angles, found]
        return np.asarray(angles.min() * axes[angles.argmin()]) if np.isfinite(angles.min()) else None

    def _traced(self, sky: BodySky, axes: Vectors, margin_deg: float, floor_deg: float, best_deg: float) -> Floats:
        """The smallest clearing angle about each axis, or infinity where it would be well above the best so far."""
        angles, found = np.full(len(axes), floor_deg), np.full(len(axes), np.inf)
        going = np.arange(len(axes))
        while len(going := going[angles[going] <= min(180, 1.05 * best_deg)]):
            lacking = margin_deg - self._margins_deg(sky, angles[going, None] * axes[going], margin_deg).min(axis=1)
            done, going = going[lacking <= 0], going[lacking > 0]
            found[done], best_deg = angles[done], min(best_deg, angles[done].min(initial=180))
            angles[going] += lacking[lacking > 0] + _LEAST_STEP_DEG * (1 + (angles[going] - floor_deg) / 10)
        return found

    def _margins_deg(self, sky: BodySky, turns_deg: Vectors, enough_deg: float) -> Floats:
        """The combined margin of the sensors, for each rotation and instant."""
        turns = Rotation.from_rotvec(turns_deg, degrees=True).as_matrix()
        clear = np.full((len(turns), len(sky.moon)), 180, np.float32)
        each: list[Any] = [
            reduce(np.minimum, (sky.turned_margins_deg(turns, limit, enough_deg) for limit in sensor.keep_outs), clear)
            for sensor in self.sensors
        ]
        return self.sensors.combined(each)
