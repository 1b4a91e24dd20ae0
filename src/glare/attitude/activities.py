"""A timeline of standby, measurements and downloads, joined by bang-bang slews.

The legs follow one another in order. Whatever gives way, or starts late, is named in a note.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy.spatial.transform import Rotation

from glare.attitude.bang_bang import Agility, Slew
from glare.attitude.pointing import pointing_law
from glare.events.stations import Passes
from glare.geometry.intervals import Intervals
from glare.geometry.search import even_grid
from glare.geometry.vectors import Floats
from glare.mission import Mission, Timeline
from glare.scene import Flight, Law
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


def lay_out(
    flight: Flight, mission: Mission, timeline: Timeline, passes: list[Passes], start: float, stop: float
) -> tuple[list[Leg], list[str]]:
    """The legs from `start`, and notes on what had to give way. Downloads come first, then measurements."""
    agility, first_normal = Agility.of(mission.spacecraft, timeline.slew_rate_deg_s), flight.at(start).normal[0]
    law_of = partial(pointing_law, stations=mission.stations, first_normal=first_normal)
    standby, measuring = law_of(timeline.standby), law_of(timeline.mission)
    stop = min(stop, start + timeline.days * DAY_S)
    downloads = []
    for each in passes:
        if timeline.downloading.station in (None, each.station):
            law = law_of(timeline.downloading.model_copy(update={"station": each.station}))
            windows = each.windows.overlapping(start, stop)
            downloads += [_Activity("downloading", max(rise, start), end, law, each.station) for rise, end in windows]
    granted, notes = _measuring_time(timeline, downloads, agility, start, stop)
    activities = downloads + [_Activity("mission", begin, end, measuring) for begin, end in granted]
    legs, delays = _joined(flight, agility, activities, _Activity("standby", start, stop, standby))
    return legs, notes + delays


def _measuring_time(
    timeline: Timeline, downloads: list[_Activity], agility: Agility, start: float, stop: float
) -> tuple[Intervals, list[str]]:
    """What is asked for, less the downloads and the time for their slews."""
    taken = Intervals.of([each.start for each in downloads], [each.end for each in downloads])
    begins = start + 3600 * np.array([measurement.start_h for measurement in timeline.measurements])
    asked = Intervals.of(begins, begins + 60 * np.array([each.duration_min for each in timeline.measurements]))
    granted = (asked & Intervals.of(start, stop)) - taken.padded(1.2 * agility.longest_s(math.pi))
    if lost_s := float((asked - granted).durations.sum()):
        return granted, [
            f"{lost_s / 60:.1f} min of measurement fall on a download, its slews or past the timeline, and are left "
            "out."
        ]
    return granted, []


def _joined(
    flight: Flight, agility: Agility, activities: list[_Activity], rest: _Activity
) -> tuple[list[Leg], list[str]]:
    """The activities with their slews, by way of `rest` wherever there is time for it."""
    standby, start, clock, notes = rest.law, rest.start, flight.sky.clock, []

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
            legs += [*way_out, flown(replace(rest, start=free, end=way_in.start)), way_in]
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
    legs.append(flown(replace(rest, start=legs[-1].end if legs else start)))
    return [leg for leg in legs if leg.end - leg.start > 1e-3], notes


def _attitude(flight: Flight, law: Law, times: Floats) -> Rotation:
    return Rotation.from_matrix(law(flight.at(times)))
