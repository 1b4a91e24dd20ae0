"""A timeline of standby, measurements and downloads: a plan whose tasks are generated.

Its activities fly their own laws, and are held to no sensor's limits. An activity that is cut, delayed or left out is
named in a note.
"""

import math
from dataclasses import replace
from itertools import groupby

import numpy as np

from glare.attitude.bang_bang import longest_slew_s
from glare.attitude.clearance import Clearance
from glare.attitude.limits import BodyLimits
from glare.attitude.links import Linker
from glare.attitude.pointing import pointing_law
from glare.attitude.schedule import Activity, Planner
from glare.attitude.segments import AttitudeAt, Segment, attitude_under
from glare.events.stations import Passes
from glare.geometry.intervals import Intervals
from glare.mission import Attitude, Mission, Timeline
from glare.scene import Flight
from glare.sensors.model import Sensors
from glare.sky import DAY_S


def slew_limits(mission: Mission, timeline: Timeline) -> BodyLimits:
    """The body's inertia and torque, with the lower of the timeline's slew rate and the body's rate limit."""
    rate_deg_s = min(timeline.slew_rate_deg_s, mission.spacecraft.max_rate_deg_s or math.inf)
    return replace(BodyLimits.of(mission), rate_deg_s=rate_deg_s)


def lay_out(
    flight: Flight, mission: Mission, timeline: Timeline, passes: list[Passes], start: float, stop: float
) -> tuple[list[Segment], list[str]]:
    """The legs from `start`, and notes on what had to give way."""
    stop = min(stop, start + timeline.days * DAY_S)
    asked, notes = asked_activities(flight, mission, timeline, passes, start, stop)
    standby = Segment("standby", start, stop, _attitude_of(timeline.standby, flight, mission, start))
    legs, delays = _joined(flight, asked, standby, slew_limits(mission, timeline))
    return legs, notes + delays


def asked_activities(
    flight: Flight, mission: Mission, timeline: Timeline, passes: list[Passes], start: float, stop: float
) -> tuple[list[Segment], list[str]]:
    """The downloads, and the measurements that those leave time for, with a note if any is cut."""
    downloads = []
    for each in passes:
        if timeline.downloading.station in (None, each.station):
            law = timeline.downloading.model_copy(update={"station": each.station})
            tracking = _attitude_of(law, flight, mission, start)
            windows = each.windows.overlapping(start, stop)
            downloads += [
                Segment("downloading", max(rise, start), end, tracking, each.station) for rise, end in windows
            ]
    granted, notes = _measuring_time(timeline, downloads, slew_limits(mission, timeline), start, stop)
    measuring = _attitude_of(timeline.mission, flight, mission, start)
    return downloads + [Segment("mission", begin, end, measuring) for begin, end in granted], notes


def _attitude_of(law: Attitude, flight: Flight, mission: Mission, start: float) -> AttitudeAt:
    return attitude_under(flight, pointing_law(law, mission.stations, flight.at(start).normal[0]))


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
    flight: Flight, asked: list[Segment], standby: Segment, limits: BodyLimits
) -> tuple[list[Segment], list[str]]:
    """The activities with their slews. A law that is reached early, or left late, counts as its activity."""
    clock, stop = flight.sky.clock, standby.end
    reach = max([stop, *(each.end + 3 * longest_slew_s(limits, math.pi) for each in asked)])
    linker = Linker(replace(standby, law="idle", end=reach), limits, Clearance(flight, Sensors((), 1)))
    activities = {_activity(each): each for each in sorted(asked, key=lambda each: each.start)}
    schedule, notes = Planner([linker], may_open_in_an_activity=True).lay_out(activities), []
    for activity, segment in activities.items():
        if activity in schedule.dropped or schedule.flown[activity].start > segment.start:
            outcome = "is left out" if activity in schedule.dropped else "starts late"
            notes.append(f"The {segment.law} of {clock.iso(segment.start)} follows another too closely, and {outcome}.")
    legs: list[Segment] = []
    for attitude, group in groupby(schedule.legs, key=lambda leg: leg.attitude):
        parts = list(group)
        named = standby if attitude is standby.attitude else next((leg for leg in parts if leg.law != "hold"), parts[0])
        end = min(parts[-1].end, stop) if parts[-1] is schedule.legs[-1] else parts[-1].end
        legs.append(replace(named, start=parts[0].start, end=end))
    return [leg for leg in legs if leg.end - leg.start > 1e-3], notes


def _activity(segment: Segment) -> Activity:
    return Activity(segment.law, segment.start, segment.end, lambda *_: [segment], may_start_late=True)
