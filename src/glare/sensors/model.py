"""A satellite's sensors, each with its role and its keep-outs, and the margin of them all together."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Literal, Self, TypeAlias

import numpy as np

from glare.geometry.earth import RADIUS_M
from glare.geometry.outline import Outline
from glare.geometry.vectors import Axes, Floats, into_frame, norm, unit
from glare.scene import Scene
from glare.sensors.angles import BODIES, towards
from glare.sensors.keep_outs import KeepOut

Role: TypeAlias = Literal["tracker", "payload", "protect"]


@dataclass(frozen=True, eq=False)
class Sensor:
    name: str
    role: Role
    boresight: Floats  # in body axes
    keep_outs: tuple[KeepOut, ...]
    reacquire_s: float = 0  # for which it stays blind after its limits are clear again
    max_outage_s: float = 0  # for which a `protect` sensor may be past a limit

    @property
    def field(self) -> Outline | None:
        return next((keep_out.field for keep_out in self.keep_outs if keep_out.field), None)

    def margin_deg(self, scene: Scene, attitude: Axes) -> Floats:
        """To its nearest limit."""
        least = np.full(len(scene.times), 180.0)
        for keep_out in self.keep_outs:
            least = np.minimum(least, keep_out.margin_deg(scene, attitude))
        return least

    def with_reacquisition(self, times: Floats, margins_deg: Floats) -> Floats:
        """At each of some instants in order, the least of the margins since `reacquire_s` before it."""
        if not self.reacquire_s:
            return margins_deg
        firsts = np.maximum(np.searchsorted(times, times - self.reacquire_s, side="right") - 1, 0)
        bounds = np.column_stack([firsts, np.arange(len(times)) + 1]).ravel()
        return np.asarray(np.minimum.reduceat(np.r_[margins_deg, np.inf], bounds)[::2])


@dataclass(frozen=True, eq=False)
class Sensors:
    """`policy.sensors_of` builds them from a mission."""

    members: tuple[Sensor, ...]
    trackers_needed: int
    max_blind_s: float = 0  # with too few trackers, which the gyros ride out

    def __iter__(self) -> Iterator[Sensor]:
        return iter(self.members)

    def with_role(self, role: Role) -> list[Sensor]:
        return [sensor for sensor in self if sensor.role == role]

    def only(self, members: list[Sensor]) -> Self:
        return replace(self, members=tuple(members))

    def binding(self) -> Self:
        """Those whose limits hold whatever the satellite is doing: all but the payloads."""
        return self.only([sensor for sensor in self if sensor.role != "payload"])

    def without_tolerant(self) -> Self:
        """Less the `protect` sensors that may be past a limit for a while."""
        return self.only([sensor for sensor in self if not sensor.max_outage_s])

    def widened(self, by_deg: float = 0, sigmas: float = 0) -> Self:
        """With every limit moved out by an angle, and by some of its own sigmas, which are then used up."""

        def wider(keep_out: KeepOut) -> KeepOut:
            moved = keep_out.widened(by_deg + sigmas * keep_out.sigma_deg)
            return replace(moved, sigma_deg=0) if sigmas else moved

        return self.only([replace(sensor, keep_outs=tuple(map(wider, sensor.keep_outs))) for sensor in self])

    def margin_deg(self, scene: Scene, attitude: Axes) -> Floats:
        """Negative while too few trackers are clear, or a `protect` sensor is past a limit. It ignores delays."""
        if not self.binding().members:
            return np.full(len(scene.times), 180.0)
        return self.combined([sensor.margin_deg(scene, attitude) for sensor in self])

    def floors_deg(self, scene: Scene, attitude: Axes) -> list[Floats]:
        """For each sensor, a bound that its margin is never under, at a fraction of the cost.

        Each keep-out is taken as the cone round it, no body as hidden, and the Earth as the sphere of its equator.
        """
        seen = {body: unit(into_frame(attitude, towards(scene, body))) for body in BODIES}
        disc_deg, found = np.degrees(np.arcsin(RADIUS_M / norm(scene.position))), []
        for sensor in self:
            least = np.full(len(scene.times), 180.0)
            for each in sensor.keep_outs:
                apart_deg = np.degrees(np.arccos(np.clip(seen[each.body] @ each.axis, -1, 1))) - each.reach_deg
                least = np.minimum(least, apart_deg - disc_deg if each.body == "earth" else apart_deg)
            found.append(least)
        return found

    def margin_along_deg(self, scene: Scene, attitude: Axes) -> Floats:
        """The same at instants that follow each other closely, with the time that each sensor takes to reacquire."""
        return self.combined([each.with_reacquisition(scene.times, each.margin_deg(scene, attitude)) for each in self])

    def combined(self, margins_deg: list[Floats]) -> Floats:
        """From each sensor's margin: that of the worst tracker that is needed, or of any `protect` sensor if less."""
        of_role = {
            role: [margin for sensor, margin in zip(self, margins_deg, strict=True) if sensor.role == role]
            for role in ("tracker", "protect")
        }
        trackers = of_role["tracker"]
        if len(trackers) > 1:
            trackers = [np.sort(trackers, axis=0)[-self.trackers_needed]]
        return np.asarray(np.min(trackers + of_role["protect"], axis=0))
