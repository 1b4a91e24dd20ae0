"""Stays of the Moon, the Sun and the Earth's limb in each sensor's exclusion cone, seen from the satellite."""

from dataclasses import dataclass
from functools import partial, reduce
from operator import and_, attrgetter, or_

import numpy as np

from glare.events.orbit_events import umbra_margin_deg
from glare.events.scene import Flight, Scene, inertial_science
from glare.events.survey import Quantity, Survey, sample
from glare.geometry.earth import limb_clearance_deg
from glare.geometry.intervals import Intervals
from glare.geometry.vectors import Floats, Vectors, angle_deg, from_frame
from glare.mission import Mission, Tracker

BODIES = ("moon", "sun", "earth")

_MAX_TURN_DEG = 20  # of the body between two samples; a margin's extrema are half a turn apart
_MIN_STEP_S = 0.05  # where a law flips at once, as one does when its two targets line up


@dataclass(frozen=True)
class Condition:
    """When a margin is under its limit. Each end of a window is an end of one condition, or of the span."""

    margin: Quantity
    limit: float
    holds: Intervals


@dataclass(frozen=True)
class Stays:
    tracker: str
    body: str
    windows: Intervals
    min_separation_deg: Floats
    conditions: list[Condition]


def separation_deg(scene: Scene, boresight: Vectors, body: str) -> Floats:
    """From a GCRF boresight to the centre of the Moon or the Sun, or to the Earth's limb (negative on the disc)."""
    if body == "earth":
        return limb_clearance_deg(scene.position, boresight, scene.pole)
    return angle_deg(boresight, scene.to_moon if body == "moon" else scene.to_sun)


def limits_deg(tracker: Tracker, moon_deg: float | None) -> dict[str, float]:
    """The exclusion angle of each body that can harm the tracker."""
    angles = moon_deg or None, tracker.sun_exclusion_deg or None, tracker.earth_exclusion_deg
    return {body: angle for body, angle in zip(BODIES, angles, strict=True) if angle is not None}


def find_stays(flight: Flight, mission: Mission, start: float, stop: float, knots: Floats | None = None) -> list[Stays]:
    """Under the flight's law, cut at the ends of the span. `knots` are the instants of a tabulated law."""
    cones = [
        (tracker, body, limit, partial(_tracker_separation_deg, tracker, body))
        for tracker in mission.trackers
        for body, limit in limits_deg(tracker, mission.moon_exclusion_deg(tracker)).items()
    ]
    if not cones:
        return []
    grid = flight.ephemeris.grid(start, stop)
    if knots is not None:
        grid = np.union1d(grid, knots[(knots > start) & (knots < stop)])
        grid = grid[np.r_[True, np.diff(grid)[1:] > _MIN_STEP_S, True]]  # rounding would hide a turn between twins
    if flight.law is not inertial_science:
        grid = _following_the_body(flight, grid)
    survey = Survey(flight, grid, [separation for *_, separation in cones])

    found = []
    for tracker, body, limit, separation in cones:
        windows = survey.below(separation, limit)
        conditions = [Condition(separation, limit, windows)]
        if len(windows) and body != "earth":
            near = survey.around(windows)
            for margin, least in _harmless_below(tracker, body):
                conditions.append(Condition(margin, least, near.below(margin, least)))
                windows -= conditions[-1].holds
        found.append(Stays(tracker.name, body, windows, survey.least(separation, windows)[1], conditions))
    return found


def blind_time(stays: list[Stays], mission: Mission) -> Intervals:
    """When every tracker has some body in its cone."""
    unavailable = [
        reduce(or_, (stay.windows for stay in stays if stay.tracker == tracker.name), Intervals.of())
        for tracker in mission.trackers
    ]
    return reduce(and_, unavailable) if unavailable else Intervals.of()


def _harmless_below(tracker: Tracker, body: str) -> list[tuple[Quantity, float]]:
    if body == "sun":
        return [(umbra_margin_deg, 0)]
    hidden: tuple[Quantity, float] = attrgetter("moon_top_over_limb_deg"), 0
    if tracker.min_moon_illumination:
        return [hidden, (attrgetter("moon_illumination"), tracker.min_moon_illumination)]
    return [hidden]


def _tracker_separation_deg(tracker: Tracker, body: str, scene: Scene) -> Floats:
    return separation_deg(scene, from_frame(scene.attitude, np.array(tracker.boresight)), body)


def _following_the_body(flight: Flight, grid: Floats) -> Floats:
    """The grid, with each step halved until the body turns little in it."""

    def axes(times: Floats) -> Floats:
        return sample(flight, times, [lambda scene: scene.attitude.astype(np.float32)])[0]

    least_trace = 1 + 2 * np.cos(np.radians(_MAX_TURN_DEG))
    everywhere = axes(grid)
    added, before, after, first, second = [grid], grid[:-1], grid[1:], everywhere[:-1], everywhere[1:]
    while (fast := (np.einsum("nij,nij->n", first, second) < least_trace) & (after - before > _MIN_STEP_S)).any():
        added.append(middle := (before[fast] + after[fast]) / 2)
        halfway = axes(middle)
        before, after = np.r_[before[fast], middle], np.r_[middle, after[fast]]
        first, second = np.concatenate([first[fast], halfway]), np.concatenate([halfway, second[fast]])
    return np.sort(np.concatenate(added))
