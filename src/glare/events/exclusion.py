"""Stays of the Moon, the Sun and the Earth's limb in each sensor's cone or field, seen from the satellite."""

from dataclasses import dataclass
from functools import partial, reduce
from operator import attrgetter, or_

import numpy as np

from glare.events.crossings import inside
from glare.events.orbit_events import umbra_margin_deg
from glare.events.scene import Flight, Scene, inertial_science
from glare.events.sensors import (
    BODIES,
    field_of,
    limits_deg,
    outside_field_deg,
    outside_lit_cone_deg,
    separation_deg,
    towards,
)
from glare.events.survey import Quantity, Survey, sample
from glare.geometry.intervals import Intervals
from glare.geometry.vectors import Floats, from_frame, into_frame
from glare.mission import Mission, Tracker

_FINER_FOR_LIT_GROUND = 4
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


def find_stays(
    flight: Flight, mission: Mission, span: Intervals, knots: Floats | None = None, wider_deg: float = 0
) -> list[Stays]:
    """Under the flight's law, cut to the span. `knots` are the instants of a tabulated law.

    Every cone and field is taken as wider by `wider_deg`.
    """
    start, stop = float(span.starts[0]), float(span.ends[-1])
    pairs = [
        (tracker, body, partial(_separation_deg, np.array(tracker.body_boresight), body))
        for tracker in mission.trackers
        for body in harmful_bodies(tracker, mission)
    ]
    if not pairs:
        return []
    grid = flight.ephemeris.grid(start, stop)
    if knots is not None:
        grid = np.union1d(grid, knots[(knots > start) & (knots < stop)])
        grid = grid[np.r_[True, np.diff(grid)[1:] > _MIN_STEP_S, True]]  # rounding would hide a turn between twins
    if flight.law is not inertial_science:
        grid = _following_the_body(flight, grid)
    survey = Survey(flight, grid, [separation for *_, separation in pairs])

    found = []
    for tracker, body, separation in pairs:
        conditions = _in_cone(survey, tracker, body, separation, mission, wider_deg)
        if tracker.field and body in tracker.field.bodies:
            conditions.append(_in_field(flight, grid, tracker, body, wider_deg))
        windows = reduce(or_, (condition.holds for condition in conditions)) & span
        if len(windows) and body != "earth":
            near = survey.around(windows)
            for margin, least in _harmless_below(tracker, body):
                conditions.append(Condition(margin, least, near.below(margin, least)))
                windows -= conditions[-1].holds
        found.append(Stays(tracker.name, body, windows, survey.least(separation, windows)[1], conditions))
    return found


def harmful_bodies(tracker: Tracker, mission: Mission) -> list[str]:
    kept_out = {
        *limits_deg(tracker, mission.moon_exclusion_deg(tracker)),
        *(tracker.field.bodies if tracker.field else ()),
    }
    return [body for body in BODIES if body in kept_out]


def outages(stays: list[Stays], tracker: str) -> Intervals:
    """When a tracker has some body in its cone or its field."""
    return reduce(or_, (stay.windows for stay in stays if stay.tracker == tracker), Intervals.of())


def blind_time(stays: list[Stays], mission: Mission) -> Intervals:
    """When fewer than `min_trackers` are clear."""
    each = [outages(stays, tracker.name) for tracker in mission.trackers]
    return Intervals.common_to(len(each) - mission.min_trackers + 1, each) if each else Intervals.of()


def _in_cone(
    survey: Survey, tracker: Tracker, body: str, separation: Quantity, mission: Mission, wider_deg: float
) -> list[Condition]:
    limit = limits_deg(tracker, mission.moon_exclusion_deg(tracker)).get(body)
    if limit is None:
        return []
    limit += wider_deg
    windows, dark = survey.below(separation, limit), tracker.dark_earth_exclusion_deg
    if body != "earth" or dark is None or not len(windows):
        return [Condition(separation, limit, windows)]

    dark += wider_deg

    def outside_lit_deg(scene: Scene) -> Floats:
        return outside_lit_cone_deg(scene, from_frame(scene.attitude, np.array(tracker.body_boresight)), limit)

    # Lit ground comes into sight and sweeps across the disc within a few steps, so the grid is made finer.
    lit = survey.around(windows).finer(_FINER_FOR_LIT_GROUND).below(outside_lit_deg) & windows.padded(1)
    return [Condition(separation, dark, survey.below(separation, dark)), Condition(outside_lit_deg, 0, lit)]


def _in_field(flight: Flight, grid: Floats, tracker: Tracker, body: str, wider_deg: float) -> Condition:
    field = field_of(tracker)
    assert field

    def outside_deg(scene: Scene) -> Floats:
        return outside_field_deg(scene, scene.attitude, field, body) - wider_deg

    holds = inside(flight, grid, lambda scene: into_frame(scene.attitude, towards(scene, body)), outside_deg)
    return Condition(outside_deg, 0, holds)


def _harmless_below(tracker: Tracker, body: str) -> list[tuple[Quantity, float]]:
    if body == "sun":
        return [(umbra_margin_deg, 0)]
    hidden: tuple[Quantity, float] = attrgetter("moon_top_over_limb_deg"), 0
    if tracker.min_moon_illumination:
        return [hidden, (attrgetter("moon_illumination"), tracker.min_moon_illumination)]
    return [hidden]


def _separation_deg(boresight: Floats, body: str, scene: Scene) -> Floats:
    return separation_deg(scene, from_frame(scene.attitude, boresight), body)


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
