"""Excursions from the nominal law: a slew to a fixed offset, a hold through an outage, and a slew back.

Excursions never overlap. An outage that none clears within the limits is returned with its cause.
"""

import math
from dataclasses import dataclass, replace
from typing import Literal, Self, TypeAlias

import numpy as np
from scipy.spatial.transform import Rotation

from glare.attitude.bang_bang import Agility
from glare.attitude.offsets import Offsets
from glare.attitude.slews import Actuators, change_of_phase
from glare.errors import InputError
from glare.events.body_sky import BodySky
from glare.events.scene import Flight, Law, Scene
from glare.events.sensors import least_margin_deg
from glare.geometry.intervals import Intervals
from glare.geometry.search import even_grid
from glare.geometry.vectors import Axes, Floats, norm, unit
from glare.mission import Mission
from glare.mission.advice import Avoidance

Cause: TypeAlias = Literal["offset", "geometry", "slew", "payload"]

SLEW_STEPS = 32
_GUARD_DEG = 0.03  # more than the AEM's samples lose of a slew
_RESERVE = 0.98  # of the rate and the torque, for the same reason
_ATTEMPTS = 10
_SHORTEST_SLEW_S = 8.0


@dataclass(frozen=True, eq=False)
class Excursion:
    hold_start: float
    hold_end: float
    turn_deg: Floats  # a rotation vector, in body axes
    slew_s: float

    @property
    def start(self) -> float:
        return self.hold_start - self.slew_s

    @property
    def end(self) -> float:
        return self.hold_end + self.slew_s

    @property
    def offset_deg(self) -> float:
        return float(norm(self.turn_deg))

    @property
    def cost(self) -> float:
        """The offset, summed over time."""
        return self.offset_deg * (self.hold_end - self.hold_start + self.slew_s)

    @property
    def slew_times(self) -> Floats:
        """A row for the way out, and one for the way back."""
        return np.linspace([self.start, self.hold_end], [self.hold_start, self.end], SLEW_STEPS + 1).T

    def offsets(self, times: Floats) -> Rotation:
        along = np.clip(np.minimum(times - self.start, self.end - times), 0, self.slew_s)
        return Rotation.from_rotvec(np.outer(change_of_phase(1, self.slew_s).angle(along), self.turn_deg), degrees=True)


@dataclass(frozen=True)
class Left:
    """A stretch that no excursion within the limits clears."""

    start: float
    end: float
    cause: Cause
    offset_deg: float | None  # that would clear it


def law_with(nominal: Law, excursions: list[Excursion]) -> Law:
    def law(scene: Scene) -> Axes:
        """For instants in order."""
        axes = nominal(scene).copy()
        for each in excursions:
            within = slice(*np.searchsorted(scene.times, [each.start, each.end]))
            if within.stop > within.start:
                axes[within] = axes[within] @ each.offsets(scene.times[within]).as_matrix()
        return axes

    return law


@dataclass(frozen=True, eq=False)
class Avoider:
    flight: Flight
    mission: Mission
    limits: Avoidance
    agility: Agility
    offsets: Offsets
    span: Intervals
    reserved: Intervals  # for the payload

    @classmethod
    def of(cls, flight: Flight, mission: Mission, span: Intervals, reserved: Intervals) -> Self:
        limits = mission.avoidance
        assert limits
        agility = Agility.of(mission.spacecraft, limits.max_rate_deg_s)
        return cls(flight, mission, limits, agility, Offsets.of(mission, limits.axis), span, reserved)

    def plan(self, holds: Intervals) -> tuple[list[Excursion], list[Left]]:
        """For the outages, already widened."""
        done: list[Excursion] = []
        left: list[Left] = []
        for start, end in holds:
            if done and end <= done[-1].hold_end:
                continue
            found = self._excursion(start, end)
            while done and isinstance(found, Excursion) and (both := self._merged(done[-1], found)):
                found = both
                if isinstance(both, Excursion):
                    done.pop()
            if isinstance(found, Excursion):
                done.append(found)
            else:
                left.append(replace(found, start=start, end=end))
        return done, left

    def _merged(self, last: Excursion, found: Excursion) -> Excursion | Left | None:
        """One excursion for two, if they overlap or if it costs less. None where they are better flown apart."""
        if found.start - last.end > last.slew_s + found.slew_s:
            return None
        both = self._excursion(min(last.hold_start, found.hold_start), found.hold_end)
        if last.end < found.start and (isinstance(both, Left) or both.cost >= last.cost + found.cost):
            return None
        return both

    def _excursion(self, start: float, end: float) -> Excursion | Left:
        """The hold grows until the slews on both sides of it are clear too."""
        first, last = float(self.span.starts[0]), float(self.span.ends[-1])
        wanted_deg, offset_deg = self.limits.margin_deg + _GUARD_DEG, None
        for attempt in range(_ATTEMPTS):
            step_s = float(np.clip((end - start) / 4000, 5, self.flight.ephemeris.step_s / 8))
            scene = self.flight.at(even_grid(max(start, first), min(end, last), step_s))
            turn_deg = self.offsets.least(BodySky.of(scene), wanted_deg)
            if turn_deg is None:
                return Left(start, end, "geometry", None)
            if (offset_deg := float(norm(turn_deg))) > self.limits.max_offset_deg:
                return Left(start, end, "offset", offset_deg)
            if (found := self._timed(start, end, turn_deg)) is None:
                break
            if len(self.reserved.overlapping(found.start, found.end)):
                return Left(start, end, "payload", offset_deg)
            slews = (even_grid(row[0], row[-1], min(5, found.slew_s / SLEW_STEPS)) for row in found.slew_times)
            times = np.r_[next(slews), scene.times, next(slews)]
            times = times[(times >= first) & (times <= last)]
            whole = self.flight.at(times)
            margins = least_margin_deg(whole, whole.attitude @ found.offsets(times).as_matrix(), self.mission)
            short = margins < self.limits.margin_deg + _GUARD_DEG * 2 / 3
            if not short.any():
                return found
            if (short & (times >= start) & (times <= end)).any():
                wanted_deg += wanted_deg - float(margins[(times >= start) & (times <= end)].min())
            further_s = found.slew_s / 8 * 2**attempt
            if (short & (times < start)).any():
                start = min(float(times[short][0]), start - further_s)
            if (short & (times > end)).any():
                end = max(float(times[short][-1]), end + further_s)
        return Left(start, end, "slew", offset_deg)

    def _timed(self, start: float, end: float, turn_deg: Floats) -> Excursion | None:
        """With the shortest slews that keep to the rate and the torque, the nominal law's own included."""
        ephemeris, angle_rad = self.flight.ephemeris, math.radians(norm(turn_deg))
        axis, agility = unit(turn_deg + 1e-12), self.agility
        instants = np.clip([start, end], ephemeris.start, ephemeris.stop - 1)
        now, soon = np.split(self.flight.at(np.r_[instants, instants + 1]).attitude, 2)
        rates = Rotation.from_matrix(np.swapaxes(now, 1, 2) @ soon, assume_valid=True).as_rotvec()
        if (spare_rad_s := _RESERVE * agility.rate_rad_s - float(norm(rates).max())) <= 0:
            return None
        try:
            actuators = Actuators(tuple(agility.inertia_kg_m2), tuple(_RESERVE * agility.torque_n_m))
            by_torque_s = actuators.turn(axis, max(angle_rad, 1e-6), rates[0]).duration_s
        except InputError:  # the law's own gyroscopic torque is over the limit
            return None
        slew_s = max(by_torque_s, 15 / 8 * angle_rad / spare_rad_s, _SHORTEST_SLEW_S)  # equation 19
        for _ in range(_ATTEMPTS):
            found = Excursion(start, end, turn_deg, slew_s)
            rows = [row for row in found.slew_times if ephemeris.start <= row[0] and row[-1] <= ephemeris.stop]
            if slew_s > ephemeris.period_s or not rows:
                return None
            times = np.concatenate(rows)
            flown = Rotation.from_matrix(
                self.flight.at(times).attitude @ found.offsets(times).as_matrix(), assume_valid=True
            )
            parts = np.split(np.arange(len(times)), len(rows))
            rate_deg_s, load = np.max([agility.peaks(times[part], flown[part]) for part in parts], axis=0)
            if (excess := max(rate_deg_s / self.limits.max_rate_deg_s, math.sqrt(load)) / (1 + _RESERVE) * 2) <= 1:
                return found
            slew_s *= 1.05 * excess
        return None
