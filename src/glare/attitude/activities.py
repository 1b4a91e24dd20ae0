"""A timeline of standby, measurements and downloads, joined by bang-bang slews."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy.spatial.transform import Rotation

from glare.attitude.bang_bang import Agility, Slew
from glare.attitude.pointing import pointing_law
from glare.events.scene import Flight, Law
from glare.events.stations import Passes
from glare.geometry.intervals import Intervals
from glare.geometry.search import even_grid
from glare.geometry.vectors import Floats
from glare.mission import Mission, Timeline
from glare.sky import DAY_S

_SAMPLE_S = 1.0


@dataclass(frozen=True, eq=False)
class Leg:
    law: str  # standby, mission, downloading or slew
    start: float
    end: float
    attitude: Callable[[Floats], Rotation]
    station: str | None = None
    angle_deg: float | None = None  # of a slew

    def peaks(self, agility: Agility) -> tuple[float, float]:
        times = even_grid(self.start, self.end, _SAMPLE_S)
        return agility.peaks(times, self.attitude(times))


@dataclass(frozen=True, eq=False)
class _Activity:
    name: str
    start: float
    end: float
    law: Law
    station: str | None = None


def agility_of(mission: Mission, timeline: Timeline) -> Agility:
    craft = mission.spacecraft
    return Agility(
        np.array(craft.inertia_kg_m2), np.array(craft.slew_torque_n_m), math.radians(timeline.slew_rate_deg_s)
    )


def lay_out(
    flight: Flight, mission: Mission, timeline: Timeline, passes: list[Passes], start: float, stop: float
) -> tuple[list[Leg], list[str]]:
    """The legs from `start`, and notes on what had to give way. Downloads come first, then measurements."""
    agility, clock = agility_of(mission, timeline), flight.sky.clock
    first_normal = flight.at(start).normal[0]
    standby, measuring = (
        pointing_law(law, mission.stations, first_normal) for law in (timeline.standby, timeline.mission)
    )
    stop, activities, notes = min(stop, start + timeline.days * DAY_S), [], []
    for each in passes:
        if timeline.downloading.station in (None, each.station):
            law = pointing_law(
                timeline.downloading.model_copy(update={"station": each.station}), mission.stations, first_normal
            )
            windows = each.windows.overlapping(start, stop)
            activities += [_Activity("downloading", max(rise, start), end, law, each.station) for rise, end in windows]
    taken = Intervals.of([each.start for each in activities], [each.end for each in activities])
    begins = start + 3600 * np.array([measurement.start_h for measurement in timeline.measurements])
    asked = Intervals.of(begins, begins + 60 * np.array([each.duration_min for each in timeline.measurements]))
    granted = (asked & Intervals.of(start, stop)) - taken.padded(1.2 * agility.longest_s(math.pi))
    if lost_s := float((asked - granted).durations.sum()):
        notes.append(
            f"{lost_s / 60:.1f} min of measurement fall on a download, its slews or past the timeline, and are left "
            "out."
        )
    activities += [_Activity("mission", begin, end, measuring) for begin, end in granted]

    def flown(activity: _Activity) -> Leg:
        return Leg(
            activity.name, activity.start, activity.end, partial(_attitude, flight, activity.law), activity.station
        )

    def slew(first: Law, second: Law, time: float, direction: int) -> Leg:
        found = Slew.between(flight, first, second, time, direction, agility)
        return Leg("slew", float(found.start), float(found.end), found.attitude, angle_deg=found.angle_deg)

    legs: list[Leg] = []
    last: _Activity | None = None
    for activity in sorted(activities, key=lambda each: each.start):
        way_out = [slew(last.law, standby, last.end, 1)] if last else []
        way_in, free = slew(standby, activity.law, activity.start, -1), way_out[0].end if way_out else start
        if way_in.start >= free:
            legs += [*way_out, flown(_Activity("standby", free, way_in.start, standby)), way_in]
        elif last is None:
            activity = replace(activity, start=start)  # no time to leave standby: the timeline opens in this law
        else:
            direct = slew(last.law, activity.law, last.end, 1)
            if direct.end > activity.start:
                outcome = "starts late" if direct.end < activity.end else "is left out"
                notes.append(
                    f"The {activity.name} of {clock.iso(activity.start)} follows another too closely, and {outcome}."
                )
            if direct.end >= activity.end:
                continue
            legs.append(direct)
            activity = replace(activity, start=direct.end)
        legs.append(flown(last := activity))
    if last:
        legs.append(slew(last.law, standby, last.end, 1))
    legs.append(flown(_Activity("standby", legs[-1].end if legs else start, stop, standby)))
    return [leg for leg in legs if leg.end - leg.start > 1e-3], notes


def _attitude(flight: Flight, law: Law, times: Floats) -> Rotation:
    return Rotation.from_matrix(law(flight.at(times)))
