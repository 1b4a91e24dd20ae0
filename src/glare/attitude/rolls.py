"""The attitudes in which a task can be flown: the payload on its target, at the rolls that the other sensors allow.

The first has the most margin for the trackers. Among rolls that are as good, it is the nearest to its neighbours. The
next needs the least turn from them, for when the slews have little time.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy.spatial.transform import Rotation

from glare.attitude.clearance import Clearance
from glare.attitude.limits import BodyLimits
from glare.attitude.schedule import Unflyable
from glare.attitude.segments import Segment
from glare.attitude.task_checks import DatedTask
from glare.geometry.search import even_grid
from glare.geometry.vectors import Flags, Floats, angle_deg, wrap_180
from glare.mission.targets import SkyTarget, Target
from glare.scene import Flight, Scene
from glare.sensors.aiming import aimed, line_of_sight, sensor_roll_margins_deg
from glare.sensors.model import Sensors

_COARSE_DEG, _COARSE_STEP_DEG, _FINE_STEP_DEG = 6, 4, 0.5  # of the roll; and of the sky, between two instants
_MOST_INSTANTS = 150, 600
_AS_GOOD_DEG = 0.25
_ROUNDING_DEG = 1e-4  # a task may be a whole window of its payload, whose edges lie on the limit
_APART_DEG = 30  # between the rolls that are offered after the first two


@dataclass(frozen=True, eq=False)
class _Sweep:
    rolls_deg: Floats
    is_clear: Flags  # as far as the samples show. One that is not clear there is not clear at all.
    score_deg: Floats  # the trackers' least margin, or a score far lower if another sensor comes near a limit


@dataclass(frozen=True, eq=False)
class Aim:
    dated: DatedTask
    idle: Segment
    limits: BodyLimits
    alone: Clearance  # of the payload's cones, which no roll changes
    clearances: list[Clearance]  # of all else. The first decides the margins, and the last what is flown.
    room_deg: float  # that the `protect` sensors are given, where some roll allows it
    _tried: dict[tuple[float, Clearance], tuple[Segment, Callable[[], str] | None]] = field(default_factory=dict)
    _scenes: dict[int, Scene] = field(default_factory=dict)

    @classmethod
    def of(
        cls, dated: DatedTask, flight: Flight, groups: list[Sensors], idle: Segment, limits: BodyLimits, room_deg: float
    ) -> Self:
        """`groups` are the other sensors that must be clear, in the order in which they are tried."""
        cones, fields = (
            replace(
                dated.payload, keep_outs=tuple(each for each in dated.payload.keep_outs if bool(each.field) == kind)
            )
            for kind in (False, True)
        )
        alone = Clearance(flight, groups[0].only([cones] if cones.keep_outs else []), guard_deg=-_ROUNDING_DEG)
        added = [fields] if fields.keep_outs else []
        clearances = [Clearance(flight, group.only([*group, *added])) for group in groups]
        return cls(dated, idle, limits, alone, clearances, room_deg)

    def attitudes(self, before: Segment | None, after: Segment | None) -> Iterator[Segment]:
        if self.dated.fixed:
            segment = replace(self.dated.fixed, start=self.dated.start, end=self.dated.end)
            if fault := self._fault(segment, self.clearances[-1]):
                raise Unflyable(f"During it, {fault()}.")
            yield segment
            return
        if self.alone.groups and (fault := self._judged(0, self.alone)[1]):
            raise Unflyable(f"During it, {fault()}.")
        if self._rate_deg_s > 1.01 * (self.limits.rate_deg_s or np.inf):
            raise Unflyable(
                f"Following the target takes {self._rate_deg_s:.2f}°/s, where the limit is "
                f"{self.limits.rate_deg_s:g}°/s."
            )
        for clearance in self.clearances:
            faults: list[tuple[float, Callable[[], str]]] = []
            offered: list[float] = []
            for roll_deg in self._rolls(clearance, before, after, offered):
                segment, fault = self._judged(roll_deg, clearance)
                if fault:
                    faults.append((roll_deg, fault))
                else:
                    offered.append(roll_deg)
                    yield segment
            if offered:
                return
        roll_deg, fault = faults[0]
        if self.dated.task.roll_deg is None:
            raise Unflyable(f"No roll will do. At the best, {roll_deg:g}°, {fault()}.")
        raise Unflyable(f"At its roll of {roll_deg:g}°, {fault()}.")

    def at_roll(self, roll_deg: float) -> Segment:
        flight, task, axes = self.alone.flight, self.dated.task, self._axes

        def attitude(times: Floats) -> Rotation:
            return Rotation.from_matrix(aimed(self._target, flight.at(times), *axes, roll_deg), assume_valid=True)

        law = "downloading" if task.station else "observing"
        return replace(
            Segment(law, self.dated.start, self.dated.end, attitude, task.station),
            task=task.name,
            roll_deg=roll_deg,
            rate_deg_s=self._rate_deg_s,
        )

    @property
    def _target(self) -> Target:
        assert self.dated.task.target
        return self.dated.task.target

    @property
    def _axes(self) -> tuple[Floats, Floats]:
        return self.dated.payload.boresight, self.dated.secondary_axis

    @cached_property
    def _rate_deg_s(self) -> float:
        """The highest of the line of sight."""
        if isinstance(self._target, SkyTarget):
            return 0
        times = even_grid(self.dated.start, self.dated.end, max(2, (self.dated.end - self.dated.start) / 2000))
        sight = line_of_sight(self._target, self.alone.flight.at(times))
        return float((angle_deg(sight[:-1], sight[1:]) / np.diff(times)).max())

    def _judged(self, roll_deg: float, clearance: Clearance) -> tuple[Segment, Callable[[], str] | None]:
        if (roll_deg, clearance) not in self._tried:
            segment = self.at_roll(roll_deg)
            self._tried[roll_deg, clearance] = segment, self._fault(segment, clearance)
        return self._tried[roll_deg, clearance]

    def _fault(self, segment: Segment, clearance: Clearance) -> Callable[[], str] | None:
        if clearance is not self.alone and segment.rate_deg_s and not segment.keeps_to(self.limits):
            motion, most_deg_s = segment.motion(self.limits, 1), self.limits.rate_deg_s
            return lambda: (
                f"following the target takes {motion.peak_rate_deg_s:.2f}°/s, where the limit is {most_deg_s:g}°/s, "
                f"and {motion.peak_torque_share:.0%} of the torque"
            )
        return clearance.fault([segment])

    def _rolls(
        self, clearance: Clearance, before: Segment | None, after: Segment | None, offered: list[float]
    ) -> Iterator[float]:
        """If none of the first few will do, every whole degree is tried that the samples do not rule out."""
        if self.dated.task.roll_deg is not None:
            yield self.dated.task.roll_deg
            return
        coarse = self._sweep(clearance, np.arange(0.0, 360, _COARSE_DEG), 0)
        turns_deg, tried = self._turns_deg(before, after), list[float]()
        tops = [*coarse.rolls_deg[np.argsort(-coarse.score_deg)[:2]], turns_deg.argmin()]
        near = np.unique(np.add.outer(tops, np.arange(1.0 - _COARSE_DEG, _COARSE_DEG)) % 360)
        fine = self._sweep(clearance, near, 0)
        rolls_deg, is_clear, score_deg = (np.r_[vars(coarse)[key], vars(fine)[key]] for key in vars(coarse))
        rolls_deg, score_deg = rolls_deg[is_clear], score_deg[is_clear]
        if is_clear.any():
            turn_deg = turns_deg[rolls_deg.astype(int)]
            roomy = score_deg >= min(score_deg.max(), self.room_deg)
            firsts = [
                np.where(kept, turn_deg, np.inf).argmin()
                for kept in (score_deg >= score_deg.max() - _AS_GOOD_DEG, roomy)
            ]
            for rank, roll_deg in enumerate(rolls_deg[[*firsts, turn_deg.argmin(), *np.argsort(-score_deg)]].tolist()):
                if not tried or np.abs(wrap_180(np.subtract(tried, roll_deg))).min() > (0 if rank < 3 else _APART_DEG):
                    tried.append(roll_deg)
                    yield roll_deg
        if offered:
            return
        whole = self._sweep(clearance, np.arange(360.0), 1)
        ranked = np.lexsort((-whole.score_deg, ~whole.is_clear))
        for roll_deg in whole.rolls_deg[ranked[: max(whole.is_clear.sum(), 1)]].tolist():
            if roll_deg not in tried and not offered:
                yield roll_deg

    def _sweep(self, clearance: Clearance, rolls_deg: Floats, fineness: int) -> _Sweep:
        judge, step_deg = self.clearances[0], (_COARSE_STEP_DEG, _FINE_STEP_DEG)[fineness]
        step_s = step_deg / (15 / judge.flight.ephemeris.step_s + self._rate_deg_s)
        times = even_grid(
            self.dated.start,
            self.dated.end,
            max(step_s, (self.dated.end - self.dated.start) / _MOST_INSTANTS[fineness]),
        )
        scene = self._scenes.setdefault(fineness, judge.flight.at(times))
        at_once = judge.sensors.only([replace(sensor, reacquire_s=0) for sensor in judge.sensors])
        margins_deg = sensor_roll_margins_deg(self._target, scene, at_once, *self._axes, rolls_deg)
        is_clear, binding = np.ones(len(rolls_deg), dtype=bool), {group.name for group in clearance.groups}
        trackers_deg, others_deg = np.full((2, len(rolls_deg)), 180.0)
        for group in judge.groups:
            least_deg = group.margin_deg(margins_deg).min(axis=1)
            if group.name in binding:
                is_clear &= ~group.is_lost(times, margins_deg, clearance.guard_deg)
            if group.sensors.with_role("tracker"):
                trackers_deg = least_deg
            elif group.sensors.with_role("protect") or group.sensors.members[0].field:
                is_near = group.is_lost(times, margins_deg, self.room_deg)
                others_deg = np.minimum(others_deg, np.where(is_near, least_deg, 180))
        return _Sweep(
            rolls_deg, is_clear, np.where(others_deg < 180, np.minimum(others_deg, trackers_deg) - 360, trackers_deg)
        )

    def _turns_deg(self, before: Segment | None, after: Segment | None) -> Floats:
        """For each whole degree of roll, the turn from the neighbours, or from the idle law if none is near."""
        flight, rolls_deg = self.alone.flight, np.arange(360.0)
        ends = [(before, before.end, self.dated.start)] if before else []
        ends += [(after, after.start, self.dated.end)] if after else []
        near = [each for each in ends if abs(each[1] - each[2]) < flight.ephemeris.period_s]
        total_deg = np.zeros(len(rolls_deg))
        for neighbour, time, own in near or [(self.idle, self.dated.start, self.dated.start)]:
            scene = flight.at(np.full(3, own))
            axes = aimed(self._target, scene, *self._axes, [0, 90, 180])
            # The trace of the turn is a sinusoid of the roll, which three rolls determine.
            ahead, aside, behind = np.einsum("nij,ij->n", axes, neighbour.attitude(np.array([time])).as_matrix()[0])
            mean, angles = (ahead + behind) / 2, np.radians(rolls_deg)
            traces = mean + (ahead - mean) * np.cos(angles) + (aside - mean) * np.sin(angles)
            total_deg += np.degrees(np.arccos(np.clip((traces - 1) / 2, -1, 1)))
        return total_deg
