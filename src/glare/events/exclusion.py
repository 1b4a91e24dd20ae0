"""The exact intervals in which the Moon, the Sun and the Earth's limb break each sensor's limits."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import reduce
from itertools import compress
from operator import or_
from typing import Self, TypeAlias

import numpy as np

from glare.events.crossings import inside
from glare.events.sigmas import date_sigmas_s
from glare.events.survey import Quantity, Survey, sample
from glare.events.uncertainty import ErrorModel
from glare.geometry.intervals import Intervals
from glare.geometry.vectors import Floats, from_frame, into_frame
from glare.scene import Flight, Scene, inertial_science
from glare.sensors.angles import BODIES, outside_lit_cone_deg, separation_deg, towards
from glare.sensors.keep_outs import KeepOut
from glare.sensors.model import Sensor, Sensors

# By how much the satellite may be off its attitude at some instants. Every limit is widened by as much.
Allowance: TypeAlias = Callable[[Floats], Floats]

_FINER_FOR_LIT_GROUND = 4
_MAX_TURN_DEG = 20  # of the body between two samples; a margin's extrema are half a turn apart
_MIN_STEP_S = 0.05  # where a law flips at once, as one does when its two targets line up


@dataclass(frozen=True)
class Condition:
    """The intervals in which a margin is under its limit. Each edge of a window comes from one, or from the span."""

    margin: Quantity
    limit: float
    holds: Intervals
    limit_sigma: float = 0


@dataclass(frozen=True)
class ExclusionWindows:
    """The windows in which one body violates the limits of one sensor."""

    sensor: Sensor
    body: str
    windows: Intervals  # each runs on until the sensor has reacquired
    min_separation_deg: Floats  # from the boresight, in each window
    conditions: list[Condition]


def find_stays(
    flight: Flight, sensors: Sensors, span: Intervals, allowance_deg: Allowance | None = None
) -> list[ExclusionWindows]:
    """The exclusion windows of each sensor and body under the flight's law, cut to the span."""
    pairs = [
        (sensor, body, _separation(sensor.boresight, body, allowance_deg))
        for sensor in sensors
        for body in BODIES
        if any(keep_out.body == body for keep_out in sensor.keep_outs)
    ]
    if not pairs or not len(span):
        return []
    # A sensor that was blinded just before the span is still reacquiring as that starts.
    searched = Intervals.of(span.starts - max(sensor.reacquire_s for sensor in sensors), span.ends)
    grid = search_grid(flight, float(searched.starts[0]), float(searched.ends[-1]))
    survey, found = Survey(flight, grid, [separation for *_, separation in pairs]), []
    for sensor, body, separation in pairs:
        conditions, stays = [], Intervals.of()
        for keep_out in (each for each in sensor.keep_outs if each.body == body):
            if keep_out.field:
                broken = [_in_field(flight, grid, keep_out, allowance_deg)]
            else:
                from_axis = _separation(keep_out.axis, body, allowance_deg) if keep_out.keeps_in else separation
                broken = _in_cone(survey, keep_out, from_axis, allowance_deg)
            own = reduce(or_, (condition.holds for condition in broken)) & searched
            exempt = _exempt(survey, keep_out, own)
            conditions += broken + exempt
            stays |= reduce(Intervals.__sub__, (condition.holds for condition in exempt), own)
        windows = Intervals.of(stays.starts, stays.ends + sensor.reacquire_s) & span
        found.append(ExclusionWindows(sensor, body, windows, survey.least(separation, windows)[1], conditions))
    return found


def search_grid(flight: Flight, start: float, stop: float) -> Floats:
    """Instants close enough that no margin of a sensor has two extrema between neighbours."""
    grid, knots = flight.ephemeris.grid(start, stop), flight.knots
    if knots is not None:
        grid = np.union1d(grid, knots[(knots > grid[0]) & (knots < grid[-1])])
        grid = grid[np.r_[True, np.diff(grid)[1:] > _MIN_STEP_S, True]]  # drops near-duplicate instants
    return grid if flight.law is inertial_science else _following_the_body(flight, grid)


def outages(stays: list[ExclusionWindows], sensor: str) -> Intervals:
    """When a sensor is past any of its limits, or is reacquiring."""
    return reduce(or_, (stay.windows for stay in stays if stay.sensor.name == sensor), Intervals.of())


def blind_time(stays: list[ExclusionWindows], sensors: Sensors) -> Intervals:
    """When too few trackers are clear. No other sensor counts."""
    each = [outages(stays, tracker.name) for tracker in sensors.with_role("tracker")]
    return Intervals.common_to(len(each) - sensors.trackers_needed + 1, each) if each else Intervals.of()


def lost_heads(stays: list[ExclusionWindows], sensors: Sensors, blind: Intervals) -> list[str]:
    """For each blind time, the names of the trackers that are out in any part of it."""
    lost = {tracker.name: outages(stays, tracker.name) for tracker in sensors.with_role("tracker")}
    overlaps = [
        np.searchsorted(each.starts, blind.ends) > np.searchsorted(each.ends, blind.starts, side="right")
        for each in lost.values()
    ]
    return [", ".join(compress(lost, flags)) for flags in zip(*overlaps, strict=True)]


def too_long(windows: Intervals, allowed_s: float) -> Intervals:
    return windows[windows.durations > allowed_s]


def forbidden_time(stays: list[ExclusionWindows], sensors: Sensors) -> Intervals:
    """The blind times and the outages of `protect` sensors that last longer than they may."""
    exposed = (too_long(outages(stays, each.name), each.max_outage_s) for each in sensors.with_role("protect"))
    return reduce(or_, exposed, too_long(blind_time(stays, sensors), sensors.max_blind_s))


@dataclass(frozen=True)
class EdgeSigmas:
    """The sigmas of the starts and ends of the exclusion windows, which are also those of the blind times."""

    times: Floats
    sigmas_s: Floats

    @classmethod
    def of(
        cls, errors: ErrorModel, stays: list[ExclusionWindows], span: Intervals, wanted: Floats | None = None
    ) -> Self:
        """Each sigma is taken at the root of the condition that makes the edge. `wanted` narrows the edges."""
        cuts = np.r_[span.starts, span.ends]
        times, sigmas_s = [cuts], [np.zeros(len(cuts))]  # an end that the span cuts is exact
        for stay in stays:
            for condition in stay.conditions:
                roots = np.r_[condition.holds.starts, condition.holds.ends]
                edges = np.r_[roots, roots + stay.sensor.reacquire_s]
                kept = np.r_[
                    np.isin(edges[: len(roots)], stay.windows.starts), np.isin(edges[len(roots) :], stay.windows.ends)
                ]
                kept &= ~np.isin(edges, cuts) & (wanted is None or np.isin(edges, wanted))
                times.append(edges[kept])
                at_roots = np.tile(roots, 2)[kept]
                sigmas_s.append(
                    date_sigmas_s(errors, condition.margin, at_roots, condition.limit, condition.limit_sigma)
                )
        order = np.argsort(np.concatenate(times))
        return cls(np.concatenate(times)[order], np.concatenate(sigmas_s)[order])

    def at(self, times: Floats) -> Floats:
        return np.interp(times, self.times, self.sigmas_s)


def _separation(axis: Floats, body: str, allowance_deg: Allowance | None) -> Quantity:
    def from_axis_deg(scene: Scene) -> Floats:
        return separation_deg(scene, from_frame(scene.attitude, axis), body) - _allowed(allowance_deg, scene)

    return from_axis_deg


def _allowed(allowance_deg: Allowance | None, scene: Scene) -> Floats | float:
    return allowance_deg(scene.times) if allowance_deg else 0.0


def _in_cone(survey: Survey, cone: KeepOut, separation: Quantity, allowance_deg: Allowance | None) -> list[Condition]:
    windows, dark_deg = survey.below(separation, cone.angle_deg), cone.dark_angle_deg
    if dark_deg is None or not len(windows):
        return [Condition(separation, cone.angle_deg, windows, cone.sigma_deg)]

    def outside_lit_deg(scene: Scene) -> Floats:
        limit_deg = cone.angle_deg + _allowed(allowance_deg, scene)
        return outside_lit_cone_deg(scene, from_frame(scene.attitude, cone.axis), limit_deg)

    # Lit ground comes into sight and sweeps across the disc within a few steps, so the grid is made finer.
    lit = survey.around(windows).finer(_FINER_FOR_LIT_GROUND).below(outside_lit_deg) & windows.padded(1)
    return [
        Condition(separation, dark_deg, survey.below(separation, dark_deg), cone.sigma_deg),
        Condition(outside_lit_deg, 0, lit, cone.sigma_deg),
    ]


def _in_field(flight: Flight, grid: Floats, field: KeepOut, allowance_deg: Allowance | None) -> Condition:
    def outside_deg(scene: Scene) -> Floats:
        return field.separation_deg(scene, scene.attitude) - field.angle_deg - _allowed(allowance_deg, scene)

    holds = inside(flight, grid, lambda scene: into_frame(scene.attitude, towards(scene, field.body)), outside_deg)
    return Condition(outside_deg, 0, holds)


def _exempt(survey: Survey, keep_out: KeepOut, within: Intervals) -> list[Condition]:
    """The conditions under which the body is harmless. They are valid only inside `within`."""
    if not (len(within) and keep_out.exemptions):
        return []
    near = survey.around(within)
    return [Condition(quantity, floor, near.below(quantity, floor)) for quantity, floor in keep_out.exemptions]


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
