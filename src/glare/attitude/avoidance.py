"""Excursions from the nominal law: a slew to a fixed offset, a hold through an outage, and a slew back.

Excursions never overlap. An outage that no excursion can clear within the limits is returned with the reason.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal, Self, TypeAlias

import numpy as np
from scipy.spatial.transform import Rotation

from glare.attitude.limits import BodyLimits
from glare.attitude.motion import Motion
from glare.attitude.offsets import OffsetSearch
from glare.attitude.slews import change_of_phase, shortest_change_of_phase
from glare.errors import InputError
from glare.events.exclusion import find_stays, forbidden_time
from glare.geometry.intervals import Intervals
from glare.geometry.search import even_grid
from glare.geometry.vectors import Axes, Floats, norm, unit
from glare.mission import Mission
from glare.mission.advice import Avoidance
from glare.scene import Flight, Law, Scene
from glare.sensors.body_sky import BodySky
from glare.sensors.model import Sensors
from glare.sensors.policy import sensors_of

Cause: TypeAlias = Literal["offset", "geometry", "slew", "payload", "late"]

ON_THE_LAW_DEG = 0.02  # a smaller offset counts as none; an AEM's interpolation error is under this
SLEW_STEPS = 32
_GUARD_DEG = 0.03  # added to the margin, to cover the AEM's interpolation error in a slew
_RESERVE = 0.98  # the share of the rate and torque limits that a slew may use, for the same reason
_ATTEMPTS = 10
_DIP_SAMPLES = 65
_SHORTEST_SLEW_S = 8.0


@dataclass(frozen=True, eq=False)
class Excursion:
    hold_start: float
    hold_end: float
    turn_deg: Floats  # a rotation vector, in body axes
    slew_s: float
    # The excursion that a plan opens in starts from another offset, and has a first slew of another length, or none:
    from_deg: Floats | None = None
    out_s: float | None = None

    @property
    def is_opening(self) -> bool:
        return self.from_deg is not None

    @property
    def start(self) -> float:
        return self.hold_start - (self.slew_s if self.out_s is None else self.out_s)

    @property
    def end(self) -> float:
        return self.hold_end + self.slew_s

    @property
    def offset_deg(self) -> float:
        return float(norm(self.turn_deg))

    @property
    def cost(self) -> float:
        """The integral of the offset over time, in degree-seconds."""
        return self.offset_deg * (self.hold_end - self.hold_start + self.slew_s)

    @property
    def slew_times(self) -> Floats:
        """Sample times: a row for the slew out, if there is one, and a row for the slew back."""
        rows = np.linspace([self.start, self.hold_end], [self.hold_start, self.end], SLEW_STEPS + 1).T
        return rows[1:] if self.out_s == 0 else rows

    def offsets(self, times: Floats) -> Rotation:
        def share(elapsed_s: Floats, duration_s: float) -> Floats:
            along = np.clip(elapsed_s / duration_s, 0, 1) if duration_s else np.ones(len(times))
            return change_of_phase(1, 1).angle(along)[:, None]

        initial_deg = 0 * self.turn_deg if self.from_deg is None else self.from_deg
        reached_deg = initial_deg + share(times - self.start, self.hold_start - self.start) * (
            self.turn_deg - initial_deg
        )
        return Rotation.from_rotvec(share(self.end - times, self.slew_s) * reached_deg, degrees=True)


@dataclass(frozen=True)
class UnclearedOutage:
    """An outage that no excursion within the limits can clear."""

    start: float
    end: float
    cause: Cause
    offset_deg: float | None  # the offset that would clear it


def law_with(nominal: Law, excursions: list[Excursion]) -> Law:
    def law(scene: Scene) -> Axes:
        axes, order = nominal(scene).copy(), np.argsort(scene.times, kind="stable")
        ordered = scene.times[order]
        for each in excursions:
            # The first instant of a plan may be written a little before its opening.
            first, last = np.searchsorted(ordered, [-np.inf if each.is_opening else each.start, each.end])
            if len(within := order[first:last]):
                axes[within] = axes[within] @ each.offsets(scene.times[within]).as_matrix()
        return axes

    return law


@dataclass(frozen=True, eq=False)
class AvoidancePlanner:
    flight: Flight
    mission: Mission
    limits: Avoidance
    sensors: Sensors  # each limit widened by the sigmas of its angle
    body: BodyLimits
    offsets: OffsetSearch
    span: Intervals
    reserved: Intervals  # the times in which the payload needs the nominal law

    @classmethod
    def of(cls, flight: Flight, mission: Mission, span: Intervals, reserved: Intervals) -> Self:
        limits = mission.avoidance
        assert limits
        body = BodyLimits.of(mission, limits.max_rate_deg_s)
        sensors = sensors_of(mission).binding().widened(sigmas=limits.sigmas)
        return cls(flight, mission, limits, sensors, body, OffsetSearch.of(sensors, limits.axis), span, reserved)

    @property
    def longest_slew_s(self) -> float:
        """The duration of a slew to the largest offset allowed, about the slowest body axis."""
        start, angle_deg = float(self.span.starts[0]), self.limits.max_offset_deg
        timed = (self._timed(start, start, angle_deg * axis) for axis in np.eye(3))
        return max(each.slew_s if each else self.flight.ephemeris.period_s for each in timed)

    def opening(self, from_deg: Floats, turn_deg: Floats, hold_end: float) -> Excursion | None:
        """A slew from one offset, at the span's start, straight to another that is held at least until `hold_end`."""
        start, is_held = float(self.span.starts[0]), bool(norm(turn_deg - from_deg) < 1e-9)
        out, back = self._timed(start, start, turn_deg - from_deg), self._timed(hold_end, hold_end, turn_deg)
        if out is None or back is None:
            return None

        def stretched(factor: float) -> Excursion:
            out_s = 0 if is_held else factor * out.slew_s
            return Excursion(
                start + out_s, max(hold_end, start + out_s), turn_deg, factor * back.slew_s, from_deg, out_s
            )

        return self._within_limits(stretched)

    def plan(self, holds: Intervals) -> tuple[list[Excursion], list[UnclearedOutage]]:
        """The excursions for `holds`, which are the outages with their time margins, and the outages that remain."""
        done: list[Excursion] = []
        uncleared: list[UnclearedOutage] = []
        for start, end in holds:
            if done and end <= done[-1].hold_end:
                continue
            found = self._excursion(start, end)
            while done and isinstance(found, Excursion) and (both := self._merged(done[-1], found)):
                found = both
                if isinstance(both, Excursion):
                    done.pop()
            if isinstance(found, Excursion):
                done.append(found)
            else:
                uncleared.append(replace(found, start=start, end=end))
        return done, uncleared

    def _merged(self, last: Excursion, found: Excursion) -> Excursion | UnclearedOutage | None:
        """One excursion in place of two, if they overlap or if it costs less. None if they are better flown apart."""
        if found.start - last.end > last.slew_s + found.slew_s:
            return None
        both = self._excursion(min(last.hold_start, found.hold_start), found.hold_end)
        if last.end < found.start and (isinstance(both, UnclearedOutage) or both.cost >= last.cost + found.cost):
            return None
        return both

    def _excursion(self, start: float, end: float) -> Excursion | UnclearedOutage:
        """An excursion that keeps every sensor clear or, failing that, each `protect` sensor within `max_outage_s`."""
        found, strict = self._clear_excursion(start, end), self.sensors.without_tolerant()
        if isinstance(found, Excursion) or not 0 < len(strict.members) < len(self.sensors.members):
            return found
        relaxed = replace(self, sensors=strict, offsets=OffsetSearch.of(strict, self.limits.axis))._clear_excursion(
            start, end
        )
        if isinstance(relaxed, UnclearedOutage):
            return found
        tolerant = self.sensors.only([sensor for sensor in self.sensors if sensor.max_outage_s]).widened(_GUARD_DEG)
        flown = replace(
            self.flight, law=law_with(self.flight.law, [relaxed]), knots=np.sort(relaxed.slew_times.ravel())
        )
        around = Intervals.of(relaxed.start, relaxed.end).padded(max(each.max_outage_s for each in tolerant) + 1)
        exposed = forbidden_time(find_stays(flown, tolerant, around & self.span), tolerant)
        return found if len(exposed.overlapping(relaxed.start, relaxed.end)) else relaxed

    def _clear_excursion(self, start: float, end: float) -> Excursion | UnclearedOutage:
        """An excursion that keeps every sensor clear. The hold is lengthened until both slews are clear too."""
        first, last = float(self.span.starts[0]), float(self.span.ends[-1])
        wanted_deg, offset_deg = self.limits.margin_deg + _GUARD_DEG, None
        for attempt in range(_ATTEMPTS):
            step_s = float(np.clip((end - start) / 4000, 5, self.flight.ephemeris.step_s / 8))
            scene = self.flight.at(even_grid(max(start, first), min(end, last), step_s))
            turn_deg = self.offsets.least(BodySky.of(scene), wanted_deg)
            if turn_deg is None:
                return UnclearedOutage(start, end, "geometry", None)
            if (offset_deg := float(norm(turn_deg))) > self.limits.max_offset_deg:
                return UnclearedOutage(start, end, "offset", offset_deg)
            if (found := self._timed(start, end, turn_deg)) is None:
                break
            if len(self.reserved.overlapping(found.start, found.end)):
                return UnclearedOutage(start, end, "payload", offset_deg)
            slews = (even_grid(row[0], row[-1], min(5, found.slew_s / SLEW_STEPS)) for row in found.slew_times)
            times = np.r_[next(slews), scene.times, next(slews)]
            if delay_s := max(sensor.reacquire_s for sensor in self.sensors):  # a blinded head needs time to reacquire
                times = np.r_[
                    even_grid(times[0] - delay_s, times[0], 5), times, even_grid(times[-1], times[-1] + delay_s, 5)
                ]
            times = times[(times >= first) & (times <= last)]
            whole = self.flight.at(times)
            margins = self.sensors.margin_along_deg(whole, whole.attitude @ found.offsets(times).as_matrix())
            margins = self._with_dips(found, times, margins)
            short = margins < np.where(times > found.end, 0, self.limits.margin_deg) + _GUARD_DEG * 2 / 3
            short &= times >= found.start
            if not short.any():
                return found
            if (short & (times >= start) & (times <= end)).any():
                wanted_deg += wanted_deg - float(margins[(times >= start) & (times <= end)].min())
            further_s = found.slew_s / 8 * 2**attempt
            if (short & (times < start)).any():
                start = min(float(times[short][0]), start - further_s)
            if (short & (times > end)).any():
                end = max(float(times[short][-1]), end + further_s)
        return UnclearedOutage(start, end, "slew", offset_deg)

    def _with_dips(self, excursion: Excursion, times: Floats, margins_deg: Floats) -> Floats:
        """Where one head takes over from another, the margin has a sharp minimum that may lie between two samples."""
        steps_deg = np.diff(margins_deg)
        lowest = np.flatnonzero((steps_deg[:-1] < 0) & (steps_deg[1:] >= 0)) + 1
        deepest_deg = margins_deg[lowest] - np.maximum(-steps_deg[lowest - 1], steps_deg[lowest])
        if not len(lowest := lowest[deepest_deg < self.limits.margin_deg + _GUARD_DEG / 3]):
            return margins_deg
        scene = self.flight.at(np.linspace(times[lowest - 1], times[lowest + 1], _DIP_SAMPLES).ravel())
        fine_deg = self.sensors.margin_deg(scene, scene.attitude @ excursion.offsets(scene.times).as_matrix())
        lowered = margins_deg.copy()
        lowered[lowest] = np.minimum(lowered[lowest], fine_deg.reshape(_DIP_SAMPLES, -1).min(axis=0))
        return lowered

    def _timed(self, start: float, end: float, turn_deg: Floats) -> Excursion | None:
        """The excursion with the shortest slews within the rate and torque limits, counting the law's own motion."""
        ephemeris, angle_rad = self.flight.ephemeris, math.radians(norm(turn_deg))
        axis, body = unit(turn_deg + 1e-12), self.body
        instants = np.clip([start, end], ephemeris.start, ephemeris.stop - 1)
        now, soon = np.split(self.flight.at(np.r_[instants, instants + 1]).attitude, 2)
        rates = Rotation.from_matrix(np.swapaxes(now, 1, 2) @ soon, assume_valid=True).as_rotvec()
        if (spare_rad_s := _RESERVE * body.rate_rad_s - float(norm(rates).max())) <= 0:
            return None
        derated = replace(body, torque_n_m=tuple(_RESERVE * np.array(body.torque_n_m)))
        try:
            by_torque_s = shortest_change_of_phase(derated, axis, max(angle_rad, 1e-6), rates[0]).duration_s
        except InputError:  # the law's own gyroscopic torque is over the limit
            return None
        slew_s = max(by_torque_s, 15 / 8 * angle_rad / spare_rad_s, _SHORTEST_SLEW_S)  # equation 19
        return self._within_limits(lambda factor: Excursion(start, end, turn_deg, factor * slew_s))

    def _within_limits(self, stretched: Callable[[float], Excursion]) -> Excursion | None:
        """Lengthens the slews until they keep to the limits. `stretched` builds the excursion for a given factor."""
        ephemeris, factor = self.flight.ephemeris, 1.0
        for _ in range(_ATTEMPTS):
            found = stretched(factor)
            rows = [row for row in found.slew_times if ephemeris.start <= row[0] and row[-1] <= ephemeris.stop]
            if found.slew_s > ephemeris.period_s or not rows:
                return None
            times = np.concatenate(rows)
            flown = Rotation.from_matrix(
                self.flight.at(times).attitude @ found.offsets(times).as_matrix(), assume_valid=True
            )
            parts = np.split(np.arange(len(times)), len(rows))
            motion = Motion.joined(Motion.of_samples(times[part], flown[part], self.body, thin=False) for part in parts)
            rate_share = motion.peak_rate_deg_s / math.degrees(self.body.rate_rad_s)
            if (excess := max(rate_share, math.sqrt(motion.peak_torque_share)) / (1 + _RESERVE) * 2) <= 1:
                return found
            factor *= 1.05 * excess
        return None
