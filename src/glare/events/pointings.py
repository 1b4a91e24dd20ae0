"""Many pointings at once, one to a lane, and the exact outages of a sensor under each.

It applies the keep-outs as `exclusion.py` does under one attitude law.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, reduce
from operator import or_
from typing import Self, TypeAlias

import numpy as np

from glare.events.lanes import Grid, LaneMargin, Lanes
from glare.events.survey import Quantity, Survey
from glare.geometry import earth
from glare.geometry.frames import triad
from glare.geometry.intervals import Intervals
from glare.geometry.search import even_grid, with_guards
from glare.geometry.vectors import Axes, Floats, Integers, Vectors, from_frame, norm, unit
from glare.mission.targets import GroundTarget, SkyTarget, Target
from glare.scene import Flight, Scene
from glare.sensors.aiming import ground_axes, in_body_order, place_of, rolled, sky_axes
from glare.sensors.angles import outside_lit_cone_deg, separation_deg, towards
from glare.sensors.keep_outs import KeepOut
from glare.sensors.model import Sensor

LaneQuantity: TypeAlias = Callable[[Scene, Integers], Floats]  # of a scene, and of the lane of each of its instants

STEP_DEG = 15  # by which the geometry turns in one step of a grid, at most
_LONGEST_STEP_S = 3600.0  # in which the Earth turns by as much
_FINER_FOR_LIT_GROUND, _FINER_FOR_A_FIELD = 6, 15
_BLOCK = 16_384  # instants whose arrays fit the processor's cache


@dataclass(frozen=True)
class LaneCondition:
    """The keys at which a margin is negative. Each edge of a window is an edge of one of these, or of the span."""

    cause: str
    margin: LaneQuantity
    holds: Intervals
    limit_sigma: float = 0
    delay_s: float = 0  # from its end to the start of a window
    is_shared: bool = False  # the margin is the same in every lane


@dataclass(frozen=True, eq=False)
class Backdrop:
    """What all targets share: the flight over a span, sampled once."""

    flight: Flight
    start: float  # early enough for every sensor to have reacquired
    stop: float
    _exempt: dict[KeepOut, list[tuple[Quantity, float, Intervals]]] = field(default_factory=dict)

    @cached_property
    def step_s(self) -> float:
        return min(self.flight.ephemeris.step_s, _LONGEST_STEP_S)

    @cached_property
    def tracking_step_s(self) -> float:
        """The step for a line of sight to the ground, which turns fastest overhead at the perigee."""
        states = self.flight.ephemeris.states
        heights_m = np.maximum(norm(states[:, :3]) - earth.RADIUS_M, 1e5)
        return min(self.step_s, float(np.radians(STEP_DEG) * (heights_m / norm(states[:, 3:])).min()))

    @cached_property
    def scene(self) -> Scene:
        return self.flight.at(with_guards(even_grid(self.start, self.stop, self.step_s)))

    def grid(self, lanes: Integers) -> Grid:
        """The scene's instants, in each of these lanes."""
        times = self.scene.times
        return Grid(np.tile(times, len(lanes)), np.repeat(lanes, len(times)), np.tile(times == times[-1], len(lanes)))

    def exemptions(self, keep_out: KeepOut) -> list[tuple[Quantity, float, Intervals]]:
        """Each quantity with its floor, and the times at which it makes the body harmless."""
        if keep_out not in self._exempt:
            survey = Survey(self.flight, self.scene.times[np.r_[0, 2 : len(self.scene.times) - 2, -1]])
            self._exempt[keep_out] = [(each, floor, survey.below(each, floor)) for each, floor in keep_out.exemptions]
        return self._exempt[keep_out]

    def margin(self, quantity: LaneQuantity) -> LaneMargin:
        def margin(times: Floats, lanes: Integers) -> Floats:
            parts = [slice(first, first + _BLOCK) for first in range(0, len(times), _BLOCK)]
            return np.concatenate([np.zeros(0), *(quantity(self.flight.at(times[at]), lanes[at]) for at in parts)])

        return margin

    def negative(self, lanes: Lanes, quantity: LaneQuantity, within: Intervals, step_s: float) -> Intervals:
        grid, margin = lanes.grid(within, step_s), self.margin(quantity)
        return lanes.negative(margin, grid, margin(grid.times, grid.lanes))


def rows_of(vectors: Floats, lanes: Integers) -> Floats:
    """As `vectors[lanes]`, with each component contiguous."""
    return np.take(vectors.T, lanes, axis=-1).T


@dataclass(frozen=True, eq=False)
class Pointings:
    """The boresight on a target in each lane. The targets are all in the sky, or all on the ground."""

    boresight: Floats
    secondary_axis: Floats
    rolls_deg: Floats  # right-handed about the boresight
    sky: Axes | None = None  # as `sky_axes` gives them
    places: Vectors = field(default_factory=lambda: np.zeros((0, 3)))  # Earth-fixed
    verticals: Vectors = field(default_factory=lambda: np.zeros((0, 3)))

    @classmethod
    def of(cls, targets: Sequence[Target], boresight: Floats, secondary_axis: Floats) -> Self:
        unrolled = cls(boresight, secondary_axis, np.zeros(len(targets)))
        if stars := [(each.ra_deg, each.dec_deg) for each in targets if isinstance(each, SkyTarget)]:
            return replace(unrolled, sky=sky_axes(*np.array(stars).T))
        places = np.array([place_of(each) for each in targets if isinstance(each, GroundTarget)])
        return replace(unrolled, places=places[:, 0], verticals=places[:, 1])

    def chosen(self, lanes: Integers, rolls_deg: Floats | None = None) -> Self:
        rolls_deg = self.rolls_deg[lanes] if rolls_deg is None else rolls_deg
        if self.sky is not None:
            return replace(self, rolls_deg=rolls_deg, sky=self.sky[lanes])
        return replace(self, rolls_deg=rolls_deg, places=self.places[lanes], verticals=self.verticals[lanes])

    def step_s(self, backdrop: Backdrop) -> float:
        return backdrop.tracking_step_s if self.sky is None else backdrop.step_s

    def unrolled(self, scene: Scene, lanes: Integers) -> Axes:
        """Axes with X on the target, and Y where the secondary axis is at a roll of zero."""
        if self.sky is not None:
            return rows_of(self.sky, lanes)
        return ground_axes(from_frame(scene.earth_axes, rows_of(self.places, lanes)) - scene.position, scene)

    def local(self, axis: Floats) -> Floats:
        """A body axis, along those axes."""
        return triad(self.boresight, self.secondary_axis).T @ axis

    def attitude(self, scene: Scene, lanes: Integers) -> Axes:
        turned = rolled(self.unrolled(scene, lanes), self.rolls_deg[lanes])
        return in_body_order(turned, self.boresight, self.secondary_axis)

    def fixed(self, axis: Floats) -> Vectors | None:
        """Where a body axis points in each lane, if it stays still among the stars."""
        return None if self.sky is None else np.asfortranarray(rolled(self.sky, self.rolls_deg) @ self.local(axis))

    def direction(self, axis: Floats) -> Callable[[Scene, Integers], Vectors]:
        if (fixed := self.fixed(axis)) is not None:
            return lambda _, lanes: rows_of(fixed, lanes)
        return lambda scene, lanes: from_frame(self.attitude(scene, lanes), axis)


def binding_keep_outs(sensor: Sensor) -> list[KeepOut]:
    """Less any field that lies wholly inside the sensor's cone for the same body."""
    cones_deg = {
        each.body: each.angle_deg if each.dark_angle_deg is None else each.dark_angle_deg
        for each in sensor.keep_outs
        if not (each.field or each.keeps_in)
    }
    return [each for each in sensor.keep_outs if not (each.field and each.reach_deg <= cones_deg.get(each.body, -1))]


@dataclass(frozen=True, eq=False)
class OutageSearch:
    """Over some stretches of the lanes, or with none given, over the whole span for fixed directions."""

    backdrop: Backdrop
    lanes: Lanes
    pointings: Pointings
    within: Intervals | None = None
    lead_s: float = 0  # searched before each stretch, in which a sensor may have been blinded

    def outages(self, sensor: Sensor) -> tuple[dict[str, Intervals], list[LaneCondition]]:
        """For each body, when it breaks the sensor's limits or the sensor is reacquiring; and what makes the edges."""
        found: dict[str, Intervals] = {}
        conditions = []
        for keep_out in binding_keep_outs(sensor):
            broken = self._broken(keep_out)
            stays = reduce(or_, (each.holds for each in broken))
            for quantity, floor, times in self.backdrop.exemptions(keep_out) if len(stays) else []:
                exempt = self.lanes.copies(times, stays)
                broken.append(LaneCondition(keep_out.body, shared(quantity, floor), exempt, is_shared=True))
                stays -= exempt
            conditions += [replace(each, delay_s=sensor.reacquire_s) for each in broken]
            stays = Intervals.of(stays.starts, stays.ends + sensor.reacquire_s)
            found[keep_out.body] = found[keep_out.body] | stays if keep_out.body in found else stays
        return found, conditions

    def _broken(self, keep_out: KeepOut) -> list[LaneCondition]:
        body, direction = keep_out.body, self.pointings.direction(keep_out.axis)

        def in_cone(angle_deg: float) -> LaneCondition:
            def margin(scene: Scene, lanes: Integers) -> Floats:
                return separation_deg(scene, direction(scene, lanes), body) - angle_deg

            return LaneCondition(body, margin, self._in_cone(margin, keep_out, angle_deg), keep_out.sigma_deg)

        def closely(margin: LaneQuantity, near: Intervals, finer: int) -> LaneCondition:
            near, step_s = near.padded(1) & self._searched, self.pointings.step_s(self.backdrop) / finer
            return LaneCondition(
                body, margin, self.backdrop.negative(self.lanes, margin, near, step_s), keep_out.sigma_deg
            )

        def outside_field_deg(scene: Scene, lanes: Integers) -> Floats:
            return keep_out.separation_deg(scene, self.pointings.attitude(scene, lanes)) - keep_out.angle_deg

        def outside_lit_deg(scene: Scene, lanes: Integers) -> Floats:
            return outside_lit_cone_deg(scene, direction(scene, lanes), keep_out.angle_deg)

        outer = in_cone(keep_out.reach_deg)
        if keep_out.field:
            return [closely(outside_field_deg, outer.holds, _FINER_FOR_A_FIELD)]
        if keep_out.dark_angle_deg is None or not len(outer.holds):
            return [outer]
        dark = in_cone(keep_out.dark_angle_deg)
        return [dark, closely(outside_lit_deg, outer.holds - dark.holds, _FINER_FOR_LIT_GROUND)]

    def _in_cone(self, margin: LaneQuantity, keep_out: KeepOut, angle_deg: float) -> Intervals:
        exact, fixed = self.backdrop.margin(margin), self.pointings.fixed(keep_out.axis)
        if self.within is not None or fixed is None:
            grid, scene = self._sampled
            return self.lanes.negative(exact, grid, margin(scene, grid.lanes) if len(grid.times) else grid.times)
        # One product of matrices gives every direction's angle to the body at every instant.
        scene, slack_deg = self.backdrop.scene, 1e-4
        limits_deg: Floats = np.full(len(scene.times), angle_deg)
        if keep_out.body == "earth":
            sines = earth.RADIUS_M / norm(scene.position)
            widest, narrowest = (np.degrees(np.arcsin(sines * share)) for share in (1, 1 - earth.FLATTENING))
            limits_deg, slack_deg = limits_deg + (widest + narrowest) / 2, 0.51 * float((widest - narrowest).max())
        cosines = fixed @ unit(towards(scene, keep_out.body)).T
        near = np.flatnonzero(cosines.max(axis=1) > np.cos(np.radians(min(limits_deg.max() + STEP_DEG, 180))))
        samples = np.degrees(np.arccos(np.clip(cosines[near], -1, 1))) - limits_deg
        return self.lanes.negative(exact, self.backdrop.grid(near), samples.ravel(), slack_deg)

    @cached_property
    def _searched(self) -> Intervals:
        within = self.lanes.whole if self.within is None else self.within
        earliest = self.backdrop.start + self.lanes.shifts[self.lanes.split(within.starts)[1]]
        return Intervals.of(np.maximum(within.starts - self.lead_s, earliest), within.ends)

    @cached_property
    def _sampled(self) -> tuple[Grid, Scene]:
        grid = self.lanes.grid(self._searched, self.pointings.step_s(self.backdrop))
        return grid, self.backdrop.flight.at(grid.times)


def shared(quantity: Quantity, floor: float = 0) -> LaneQuantity:
    """A quantity of the scene alone, as a margin in any lane."""
    return lambda scene, _: quantity(scene) - floor
