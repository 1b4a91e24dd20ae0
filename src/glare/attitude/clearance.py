"""Whether a piece of attitude keeps the sensors clear, as the planner asks it of each piece that it tries.

Samples settle most cases. Whatever comes near a limit goes through the exact search, as the proof will.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from glare.attitude.segments import SAMPLING_ERROR_DEG, Segment, law_of
from glare.events.exclusion import blind_time, find_stays, outages, too_long
from glare.geometry.intervals import Intervals
from glare.geometry.search import even_grid
from glare.geometry.vectors import Axes, Flags, Floats
from glare.scene import Flight, Scene
from glare.sensors.model import Sensors

GUARD_DEG = 1.5 * SAMPLING_ERROR_DEG  # so that the published samples make no outage of a graze

_STEP_DEG = 2  # that the body turns against the bodies in the sky, from one sample to the next
_SURE_DEG = 1.2  # a margin that stays above this at the samples cannot reach zero between them
TRACKERS = "the trackers"


@dataclass(frozen=True, eq=False)
class Group:
    """Sensors that are lost together: all the trackers, or any one other."""

    name: str
    sensors: Sensors
    rows: list[int]  # their places among all the sensors
    allowed_s: float

    def margin_deg(self, of_each_deg: Sequence[Floats]) -> Floats:
        own = [of_each_deg[row] for row in self.rows]
        return self.sensors.combined(own) if self.name == TRACKERS else own[0]

    def is_lost(self, times: Floats, of_each_deg: Sequence[Floats], floor_deg: float) -> Flags:
        """Whether the samples, along the last axis, are under the floor for longer than is allowed."""
        return longest_run_s(times, self.margin_deg(of_each_deg) < floor_deg) >= self.allowed_s


@dataclass(frozen=True, eq=False)
class Clearance:
    flight: Flight
    sensors: Sensors  # a payload among them is held to its limits throughout
    excused: Mapping[str, Intervals] = field(default_factory=dict)  # by group: outages that are there in any case
    guard_deg: float = GUARD_DEG  # the margin under which a limit counts as broken

    @cached_property
    def groups(self) -> list[Group]:
        sensors, members = self.sensors, list(self.sensors)
        rows = [row for row, each in enumerate(members) if each.role == "tracker"]
        found = [Group(TRACKERS, sensors.only(sensors.with_role("tracker")), rows, sensors.max_blind_s)] if rows else []
        others = ((row, each) for row, each in enumerate(members) if each.role != "tracker")
        return found + [Group(each.name, sensors.only([each]), [row], each.max_outage_s) for row, each in others]

    @cached_property
    def reach_s(self) -> float:
        """How far before and after a piece of attitude an outage in it may begin or end, and still be allowed."""
        longest_s = max((group.allowed_s for group in self.groups), default=0)
        return longest_s + max((sensor.reacquire_s for sensor in self.sensors), default=0)

    def margins_deg(self, scene: Scene, attitude: Axes) -> list[Floats]:
        return [sensor.margin_deg(scene, attitude) for sensor in self.sensors]

    def lost(self, flight: Flight, span: Intervals) -> dict[str, Intervals]:
        """By group, the outages under a flight's law that last too long, by the exact search."""
        stays, found = find_stays(flight, self.sensors.widened(self.guard_deg), span), {}
        for group in self.groups:
            windows = blind_time(stays, self.sensors) if group.name == TRACKERS else outages(stays, group.name)
            found[group.name] = too_long(windows, group.allowed_s)
        return found

    def fault(self, legs: Sequence[Segment], around: Sequence[Segment] = ()) -> Callable[[], str] | None:
        """None if the legs are clear, and else a function that says why not. The others are flown `around` them."""
        start, end = legs[0].start, legs[-1].end
        if not self.groups or end <= start:
            return None
        before, after = (
            [replace(leg, start=max(leg.start, first), end=min(leg.end, last)) for leg in around]
            for first, last in ((start - self.reach_s, start), (end, end + self.reach_s))
        )
        flown = [leg for leg in (*before, *legs, *after) if leg.end > leg.start]
        grids = [self._instants(leg) for leg in flown]
        scene = self.flight.at(times := np.concatenate(grids))
        attitude = np.concatenate([leg.attitude(grid).as_matrix() for leg, grid in zip(flown, grids, strict=True)])
        own = (times >= start) & (times <= end)

        def delayed(margins_deg: list[Floats]) -> list[Floats]:
            return [each.with_reacquisition(times, row) for each, row in zip(self.sensors, margins_deg, strict=True)]

        def is_doubtful(group: Group, margin_deg: Floats) -> bool:
            near = np.convolve(margin_deg < self.guard_deg + _SURE_DEG, np.ones(3), "same") > 0
            return bool(near[own].any() and longest_run_s(times, near) >= group.allowed_s)

        floors_deg = delayed(self.sensors.floors_deg(scene, attitude))
        if not any(is_doubtful(group, group.margin_deg(floors_deg)) for group in self.groups):
            return None
        at_once_deg = self.margins_deg(scene, attitude)
        for group in self.groups:
            margin_deg, excused = group.margin_deg(at_once_deg), self.excused.get(group.name, Intervals.of())
            for first, after_last in np.flatnonzero(np.diff(np.r_[0, margin_deg < self.guard_deg, 0])).reshape(-1, 2):
                run, lasted_s = slice(first, after_last), float(times[after_last - 1] - times[first])
                at_most = times[max(first - 1, 0)], times[min(after_last, len(times) - 1)]
                if lasted_s >= group.allowed_s and own[run].any() and not len(excused.overlapping(*at_most)):
                    return _described(group, self.flight.at(times[run]), attitude[run], margin_deg[run], lasted_s)
        margins_deg = delayed(at_once_deg)
        doubtful = [group for group in self.groups if is_doubtful(group, group.margin_deg(margins_deg))]
        return self._exact_fault(flown, times, doubtful, start, end) if doubtful else None

    def _exact_fault(
        self, flown: list[Segment], times: Floats, groups: list[Group], start: float, end: float
    ) -> Callable[[], str] | None:
        flight = replace(self.flight, law=law_of(flown), knots=np.unique(times))
        searched = replace(self, sensors=self.sensors.only([each for group in groups for each in group.sensors]))
        lost = searched.lost(flight, Intervals.of(times[0], times[-1]))
        for group in groups:
            excused = self.excused.get(group.name, Intervals.of())
            for first, last in lost[group.name].overlapping(start, end):
                if not len(excused.overlapping(first, last)):
                    scene = flight.at(np.linspace(first, last, 33))
                    margin_deg = group.margin_deg(self.margins_deg(scene, scene.attitude))
                    return _described(group, scene, scene.attitude, margin_deg, last - first)
        return None

    def _instants(self, leg: Segment) -> Floats:
        orbit_deg_s = 15 / self.flight.ephemeris.step_s
        if leg.law != "slew":
            return even_grid(leg.start, leg.end, _STEP_DEG / (orbit_deg_s + leg.rate_deg_s))
        swept_deg = 2 * (leg.angle_deg or 0) + (orbit_deg_s + leg.rate_deg_s) * (leg.end - leg.start)
        return np.linspace(leg.start, leg.end, int(swept_deg / _STEP_DEG) + 8)


def longest_run_s(times: Floats, flags: Flags) -> Floats:
    """Along the last axis, the longest time from one flagged sample to another with none clear between. -1 if none."""
    times = np.broadcast_to(times, flags.shape)
    opens = flags & ~np.concatenate([np.zeros_like(flags[..., :1]), flags[..., :-1]], axis=-1)
    since = np.maximum.accumulate(np.where(opens, times, -np.inf), axis=-1)
    return np.asarray(np.where(flags, times - since, -1).max(axis=-1))


def _described(group: Group, scene: Scene, attitude: Axes, margin_deg: Floats, lasted_s: float) -> Callable[[], str]:
    def text() -> str:
        worst = int(margin_deg.argmin())
        then, faults = scene.flight.at(scene.times[worst]), []
        for sensor in group.sensors:
            margins = {each: float(each.margin_deg(then, attitude[[worst]], True)[0]) for each in sensor.keep_outs}
            if margins and margins[broken := min(margins, key=margins.__getitem__)] < GUARD_DEG:
                faults.append(f"{broken.fault} (by {max(-margins[broken], 0):.2f}°)")
        said = " and ".join(faults) or "a sensor is still reacquiring"
        lasts = f" for {lasted_s:.0f} s or more" if lasted_s >= 1 else ""
        lasts += f", where {group.allowed_s:g} s are allowed" if lasts and group.allowed_s else ""
        when = scene.flight.sky.clock.iso(scene.times[worst])
        if group.name == TRACKERS:
            return f"too few trackers are clear{lasts}: at {when}, {said}"
        return f"{said} at {when}" + (f", and it is past its limits{lasts}" if lasts else "")

    return text
