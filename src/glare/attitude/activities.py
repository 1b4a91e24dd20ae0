"""A timeline of standby, measurements and downloads, joined by bang-bang slews.

Its legs are segments that follow one another in order. An activity that is cut, delayed or left out is named in a note.
"""

import math
from dataclasses import replace

import numpy as np

from glare.attitude.bang_bang import longest_slew_s, shortest_slew
from glare.attitude.limits import BodyLimits
from glare.attitude.pointing import pointing_law
from glare.attitude.segments import AttitudeAt, Segment, attitude_under
from glare.events.stations import Passes
from glare.geometry.intervals import Intervals
from glare.mission import Attitude, Mission, Timeline
from glare.scene import Flight
from glare.sky import DAY_S, Clock


def slew_limits(mission: Mission, timeline: Timeline) -> BodyLimits:
    """The body's inertia and torque, with the lower of the timeline's slew rate and the body's rate limit."""
    rate_deg_s = min(timeline.slew_rate_deg_s, mission.spacecraft.max_rate_deg_s or math.inf)
    return replace(BodyLimits.of(mission), rate_deg_s=rate_deg_s)


def lay_out(
    flight: Flight, mission: Mission, timeline: Timeline, passes: list[Passes], start: float, stop: float
) -> tuple[list[Segment], list[str]]:
    """The legs from `start`, and notes on what had to give way. Downloads have priority over measurements."""
    limits, first_normal = slew_limits(mission, timeline), flight.at(start).normal[0]

    def attitude_of(law: Attitude) -> AttitudeAt:
        return attitude_under(flight, pointing_law(law, mission.stations, first_normal))

    standby, measuring = attitude_of(timeline.standby), attitude_of(timeline.mission)
    stop = min(stop, start + timeline.days * DAY_S)
    downloads = []
    for each in passes:
        if timeline.downloading.station in (None, each.station):
            tracking = attitude_of(timeline.downloading.model_copy(update={"station": each.station}))
            windows = each.windows.overlapping(start, stop)
            downloads += [
                Segment("downloading", max(rise, start), end, tracking, each.station) for rise, end in windows
            ]
    granted, notes = _measuring_time(timeline, downloads, limits, start, stop)
    activities = downloads + [Segment("mission", begin, end, measuring) for begin, end in granted]
    legs, delays = _joined(activities, Segment("standby", start, stop, standby), limits, flight.sky.clock)
    return legs, notes + delays


def _measuring_time(
    timeline: Timeline, downloads: list[Segment], limits: BodyLimits, start: float, stop: float
) -> tuple[Intervals, list[str]]:
    """The measurement time that is asked for, less the downloads and the time for their slews."""
    taken = Intervals.of([each.start for each in downloads], [each.end for each in downloads])
    begins = start + 3600 * np.array([measurement.start_h for measurement in timeline.measurements])
    asked = Intervals.of(begins, begins + 60 * np.array([each.duration_min for each in timeline.measurements]))
    granted = (asked & Intervals.of(start, stop)) - taken.padded(1.2 * longest_slew_s(limits, math.pi))
    if lost_s := float((asked - granted).durations.sum()):
        return granted, [
            f"{lost_s / 60:.1f} min of measurement fall on a download, its slews or past the timeline, and are left "
            "out."
        ]
    return granted, []


def _joined(
    activities: list[Segment], standby: Segment, limits: BodyLimits, clock: Clock
) -> tuple[list[Segment], list[str]]:
    """The activities with their slews. Between two of them the satellite returns to standby, if there is time."""
    start, notes = standby.start, []

    def slew(first: Segment, second: Segment, time: float, direction: int) -> Segment:
        return shortest_slew(first.attitude, second.attitude, time, direction, limits)

    legs: list[Segment] = []
    last: Segment | None = None
    for activity in sorted(activities, key=lambda each: each.start):
        slew_out = [slew(last, standby, last.end, 1)] if last else []
        slew_in, free = slew(standby, activity, activity.start, -1), slew_out[0].end if slew_out else start
        if slew_in.start >= free:
            legs += [*slew_out, replace(standby, start=free, end=slew_in.start), slew_in]
        elif last is None:
            activity = replace(activity, start=start)  # no time to leave standby: the timeline opens in this law
        else:
            direct = slew(last, activity, last.end, 1)
            if direct.end > activity.start:
                outcome = "starts late" if direct.end < activity.end else "is left out"
                notes.append(
                    f"The {activity.law} of {clock.iso(activity.start)} follows another too closely, and {outcome}."
                )
            if direct.end >= activity.end:
                continue
            legs.append(direct)
            activity = replace(activity, start=direct.end)
        legs.append(last := activity)
    if last:
        legs.append(slew(last, standby, last.end, 1))
    legs.append(replace(standby, start=legs[-1].end if legs else start))
    return [leg for leg in legs if leg.end - leg.start > 1e-3], notes
