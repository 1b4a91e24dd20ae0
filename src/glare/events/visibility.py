"""When each of many targets is observable, with exact edges, their sigmas, and what makes each."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from glare.events.lanes import Lanes
from glare.events.pointings import Backdrop, LaneCondition, LaneQuantity, OutageSearch, Pointings, rows_of, shared
from glare.events.regions import Zone
from glare.events.sigmas import date_sigmas_s
from glare.events.uncertainty import ErrorModel
from glare.geometry.intervals import Intervals
from glare.geometry.vectors import Flags, Floats, Integers, Vectors, angle_deg, dot, into_frame, norm
from glare.mission.shapes import Region
from glare.mission.targets import Target
from glare.scene import Scene
from glare.sensors.model import Sensor

SPAN, HORIZON, OFF_NADIR, SUN_ELEVATION, TOO_SHORT = "span", "horizon", "off_nadir", "sun_elevation", "min_duration"
REGION = "region "  # followed by its name
_BLOCK = 8192  # edges whose sigmas are worked out together


@dataclass(frozen=True)
class Request:
    """A target, with the limits that its list gives it."""

    name: str
    target: Target
    min_duration_s: float = 0
    max_off_nadir_deg: float = 45  # from the direction of the Earth's centre
    min_sun_elevation_deg: float | None = None


@dataclass(frozen=True, eq=False)
class Visibility:
    """Of targets of one kind, each in its own lane."""

    lanes: Lanes
    pointings: Pointings
    windows: Intervals  # as keys
    causes: list[str]
    edge_causes: Integers  # rows for the starts and for the ends, of places in `causes`
    sigmas_s: Floats  # likewise; NaN where the span cuts a window
    shares: dict[str, Floats]  # for each cause and lane: the share that it takes of the time that it is applied to
    adds: dict[str, Flags]  # and whether it takes any time that the causes before it had left


def at_any_roll(payload: Sensor) -> Sensor:
    """With its field of view widened to the cone round it, so that its limits do not depend on the roll."""
    cones = (replace(each, field=None, angle_deg=each.reach_deg) for each in payload.keep_outs)
    return replace(payload, keep_outs=tuple(cones))


@dataclass(frozen=True, eq=False)
class Observatory:
    """A payload along a flight. It finds once whatever does not depend on the target."""

    errors: ErrorModel
    payload: Sensor  # with no field of view: see `at_any_roll`
    secondary_axis: Floats
    regions: Sequence[Region]
    start: float
    stop: float
    lead_s: float  # the longest that any sensor takes to reacquire

    @cached_property
    def backdrop(self) -> Backdrop:
        flight = self.errors.flight
        return Backdrop(flight, max(self.start - self.lead_s, flight.ephemeris.start), self.stop)

    @cached_property
    def closed_regions(self) -> list[tuple[str, Zone, Intervals]]:
        zones = {REGION + region.name: Zone.of(region) for region in self.regions if region.no_observing}
        return [(cause, zone, zone.visits(self.errors.flight, self.start, self.stop)) for cause, zone in zones.items()]

    def prepare(self) -> None:
        """Does the shared work now, so that threads which search at the same time do not each do it."""
        for keep_out in self.payload.keep_outs:
            self.backdrop.exemptions(keep_out)
        _ = self.closed_regions

    def visibility(self, requests: Sequence[Request]) -> Visibility:
        """The targets are all in the sky, or all on the ground."""
        lanes = Lanes(np.full(len(requests), self.start), np.full(len(requests), self.stop))
        pointings = Pointings.of([each.target for each in requests], self.payload.boresight, self.secondary_axis)
        windows, conditions, shares = lanes.whole, list[LaneCondition](), dict[str, Floats]()
        adds: dict[str, Flags] = {}

        def apply(blocked: dict[str, Intervals]) -> None:
            nonlocal windows
            before, before_s = windows, np.maximum(lanes.totals_s(windows), 1e-9)
            left_s = before_s
            for cause, intervals in blocked.items():
                shares[cause] = lanes.totals_s(intervals & before) / before_s
                windows -= intervals
                had_s, left_s = left_s, lanes.totals_s(windows)
                adds[cause] = left_s < had_s - 1e-6

        if pointings.sky is None:
            conditions.append(self._under_horizon(lanes, pointings))
            apply({HORIZON: conditions[-1].holds})
            for cause, margin in _ground_margins(requests, pointings).items():
                holds = self.backdrop.negative(lanes, margin, windows, self.backdrop.step_s)
                conditions.append(LaneCondition(cause, margin, holds))
                apply({cause: holds})
        within = windows if pointings.sky is None else None
        blocked, own = OutageSearch(self.backdrop, lanes, pointings, within, self.lead_s).outages(self.payload)
        blocked = {body: blocked[body] for body in ("earth", "sun", "moon") if body in blocked}
        for cause, zone, visits in self.closed_regions:
            blocked[cause] = lanes.copies(visits, windows)
            own.append(LaneCondition(cause, shared(zone.distance_deg), blocked[cause], is_shared=True))
        apply(blocked)
        least_s = np.array([each.min_duration_s for each in requests])
        if least_s.any():
            apply({TOO_SHORT: windows[windows.durations < least_s[lanes.split(windows.starts)[1]]]})
        return Visibility(lanes, pointings, windows, *self._edges(lanes, windows, conditions + own), shares, adds)

    def _under_horizon(self, lanes: Lanes, pointings: Pointings) -> LaneCondition:
        verticals, levels_m = pointings.verticals, dot(pointings.places, pointings.verticals)

        def over_horizon_m(scene: Scene, owners: Integers) -> Floats:
            return dot(_earth_fixed(scene), rows_of(verticals, owners)) - levels_m[owners]

        backdrop = self.backdrop
        samples = verticals @ _earth_fixed(backdrop.scene).T - levels_m[:, None]
        grid = backdrop.grid(np.arange(len(verticals)))
        return LaneCondition(
            HORIZON, over_horizon_m, lanes.negative(backdrop.margin(over_horizon_m), grid, samples.ravel())
        )

    def _edges(
        self, lanes: Lanes, windows: Intervals, conditions: list[LaneCondition]
    ) -> tuple[list[str], Integers, Floats]:
        """A condition that was searched only within earlier ones shares edges with them, so the first match counts."""
        edges = np.array([windows.starts, windows.ends])
        causes, sigmas_s = np.zeros(edges.shape, np.int64), np.full(edges.shape, np.nan)
        is_open = ~np.array([np.isin(edges[0], lanes.whole.starts), np.isin(edges[1], lanes.whole.ends)])
        for number, condition in enumerate(conditions, 1):
            roots = np.column_stack([condition.holds.starts, condition.holds.ends]).ravel()
            for side, delay_s in enumerate((condition.delay_s, 0) if len(roots) else ()):
                left = np.flatnonzero(is_open[side])
                places = np.minimum(np.searchsorted(roots + delay_s, edges[side, left]), len(roots) - 1)
                is_own = roots[places] + delay_s == edges[side, left]
                own = left[is_own]
                causes[side, own], is_open[side, own] = number, False
                sigmas_s[side, own] = self._sigmas_s(condition, *lanes.split(roots[places[is_own]]))
        return [SPAN, *(each.cause for each in conditions)], causes, sigmas_s

    def _sigmas_s(self, condition: LaneCondition, times: Floats, owners: Integers) -> Floats:
        places = np.arange(len(times))
        if condition.is_shared:
            times, places = np.unique(times, return_inverse=True)

        def of_block(first: int) -> Floats:
            block = times[first : first + _BLOCK]
            lanes = owners[first : first + len(block)]
            return date_sigmas_s(self.errors, lambda at: condition.margin(at, lanes), block, 0, condition.limit_sigma)

        return np.concatenate([np.zeros(0), *map(of_block, range(0, len(times), _BLOCK))])[places]


def _earth_fixed(scene: Scene) -> Vectors:
    return into_frame(scene.earth_axes, scene.position)


def _ground_margins(requests: Sequence[Request], pointings: Pointings) -> dict[str, LaneQuantity]:
    places, verticals = pointings.places, pointings.verticals
    widest = np.radians([each.max_off_nadir_deg for each in requests])
    lowest_deg = np.array(
        [-180 if each.min_sun_elevation_deg is None else each.min_sun_elevation_deg for each in requests]
    )

    def within_swath_deg(scene: Scene, lanes: Integers) -> Floats:
        """As an angle at the Earth's centre, since the angle at the satellite peaks too sharply to search."""
        place = rows_of(places, lanes)
        ratio = norm(scene.position) / norm(place)
        off_nadir = np.minimum(widest[lanes], np.arcsin(np.minimum(1 / ratio, 1)))
        # A limit that lies past the limb must leave the horizon to decide, so the swath then widens fast.
        swath = np.arcsin(np.minimum(ratio * np.sin(off_nadir), 1)) - off_nadir + 100 * (widest[lanes] - off_nadir)
        return np.asarray(np.degrees(swath) - angle_deg(_earth_fixed(scene), place))

    def sun_over_lowest_deg(scene: Scene, lanes: Integers) -> Floats:
        to_sun = into_frame(scene.earth_axes, scene.sun) - rows_of(places, lanes)
        return np.asarray(90 - angle_deg(to_sun, rows_of(verticals, lanes)) - lowest_deg[lanes])

    return {OFF_NADIR: within_swath_deg} | ({SUN_ELEVATION: sun_over_lowest_deg} if lowest_deg.max() > -90 else {})
