"""When to withdraw and when to return: at the published slots, or as late and as early as the real Moon allows."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from glare.attitude.clearance import clearances, depointing_deg
from glare.errors import NeedsAttention
from glare.events.orbit_events import time_of_aol
from glare.events.passages import SAME_APPROACH_S, Passage, approach_ids, mounting_deg
from glare.events.scene import Scene
from glare.events.survey import Survey
from glare.geometry.frames import lof_axes
from glare.geometry.search import even_grid
from glare.geometry.vectors import Floats, angle_deg
from glare.guidance.laws import Pose, Step
from glare.guidance.sequences import Sequence, last_cancellation_start, prompt_withdrawal, return_to_science
from glare.guidance.slots import Timings
from glare.sky import DAY_S

_GUARD_DEG = 0.03  # the planner's frames are osculating, and the satellite's are fitted
_SCAN_S = 60.0
_SAMPLE_S = 10.0
_LONGEST_WAIT_S = 6 * DAY_S


@dataclass(frozen=True)
class Hazard:
    """A stretch in which there can be no science."""

    passage_id: int | None
    start: float
    end: float


class Strategy(Protocol):
    def hazards(self, start: float, stop: float) -> list[Hazard]:
        """Those that overlap the span, in order."""

    def withdrawal(self, pose: Pose, hazard: Hazard) -> Sequence | None:
        """From the science law in force, or None if it is too late."""

    def way_back(self, pose: Pose, hazard: Hazard) -> Sequence:
        """From the conical-spun law in force."""


@dataclass(frozen=True)
class Cnes:
    """The slots of the interface file's passages, dated by inverting the AOL of the latest orbit."""

    timings: Timings
    passages: list[Passage]
    keep_out_deg: float

    def hazards(self, start: float, stop: float) -> list[Hazard]:
        return [Hazard(p.passage_id, p.entry, p.exit) for p in self.passages if p.exit > start and p.entry < stop]

    def withdrawal(self, pose: Pose, hazard: Hazard) -> Sequence | None:
        craft, geocentric_s = self.timings.craft, self.timings.geocentric_s
        if hazard.start < pose.time:
            return None
        [passage] = (passage for passage in self.passages if passage.passage_id == hazard.passage_id)
        slot = self.timings.withdrawal_slot(passage)
        # Both spins are cancelled at a phase of zero, so that the tilt is about body Y. For the one in the LOF,
        # synchronising is waiting for the AOL from which the slew's own half turn (equation 24) ends there.
        phase_rad = 0 if pose.is_spun else craft.tilt_and_phase(pose)[1]
        aol_deg = craft.flight.side * math.degrees(phase_rad) - 180 * geocentric_s / craft.period_s
        switch = time_of_aol(craft.flight, aol_deg % 360, slot.start - geocentric_s - 1, -1)
        start = last_cancellation_start(craft, pose, 0, switch) if pose.is_spun else switch
        if start < pose.time:
            return None
        sequence = Sequence(craft, pose.at(start)).spin_to(0, "inertial").hold(switch, "transition")
        return sequence.to_geocentric().hold(slot.start, "transition").to_conical_spun()

    def way_back(self, pose: Pose, hazard: Hazard) -> Sequence:
        # A satellite found in the auxiliary mode, with no passage at hand, has no slot to wait for.
        for passage in self.passages:
            if passage.entry < hazard.end < passage.extended_exit + DAY_S:
                slot = self.timings.return_slot(passage, pose.time)
                return return_to_science(self.timings.craft, pose.at(slot.start))
        return Optimal(self.timings, self.passages, self.keep_out_deg).way_back(pose, hazard)


@dataclass(frozen=True)
class Optimal:
    """Searches the real geometry. The interface file only lends its numbers to the pauses."""

    timings: Timings
    passages: list[Passage]
    keep_out_deg: float

    def hazards(self, start: float, stop: float) -> list[Hazard]:
        """Wherever some phase of a science law would bring a tracker within the keep-out angle."""
        flight, mission = self.timings.craft.flight, self.timings.craft.mission
        mountings = [mounting_deg(tracker) for tracker in mission.trackers if mission.moon_exclusion_deg(tracker)]
        if not mountings:
            return []

        def nearest_deg(scene: Scene) -> Floats:
            from_axis = angle_deg(-flight.side * scene.normal, scene.to_moon)
            return np.asarray(np.abs(from_axis[:, None] - mountings).min(axis=1))

        survey = Survey(flight, flight.ephemeris.grid(start - SAME_APPROACH_S, stop + 2 * SAME_APPROACH_S))
        found = survey.below(nearest_deg, self.keep_out_deg + _GUARD_DEG).bridged(3 * DAY_S).overlapping(start, stop)
        middles, hazards = (found.starts + found.ends) / 2, []
        for (first, last), middle, number in zip(found, middles, approach_ids(flight, middles), strict=True):
            known = (p.passage_id for p in self.passages if abs(p.closest - middle) < SAME_APPROACH_S)
            hazards.append(Hazard(next(known, number), first, last))
        return hazards

    def withdrawal(self, pose: Pose, hazard: Hazard) -> Sequence | None:
        craft = self.timings.craft
        held = Sequence(craft, pose.at(max(pose.time, hazard.start - _SCAN_S))).hold(hazard.end + _SCAN_S, "science")
        times, margins = self._margins_deg(held.steps)
        unsafe = times[margins < 0]
        latest = float(unsafe[0]) - _SAMPLE_S if len(unsafe) else max(hazard.start, pose.time)
        earliest = max(pose.time, hazard.start - self.timings.lead_s - DAY_S)
        if latest < earliest:
            return None
        starts = even_grid(earliest, latest, _SCAN_S)[::-1]
        # No need to try a start whose spin cancellation alone would cross the hazard.
        cancelling = Sequence(craft, pose).spin_to(0, "inertial").duration_s
        starts = starts[starts + cancelling < self._surely_unsafe(hazard)]
        return self._first_safe(starts, latest, lambda start: prompt_withdrawal(craft, pose.at(start)))

    def way_back(self, pose: Pose, hazard: Hazard) -> Sequence:
        craft = self.timings.craft
        first = max(pose.time, hazard.end - self.timings.tail_s)
        last = min(hazard.end + _LONGEST_WAIT_S, craft.flight.ephemeris.stop - self.timings.tail_s)
        # The first instant has the whole depointing, and rules out most starts at little cost.
        [waiting] = Sequence(craft, pose.at(first)).hold(last, "auxiliary").steps
        starts = even_grid(first, last, _SCAN_S)
        opening = self._clearance_deg([(waiting, starts)]) - craft.auxiliary.depointing_deg
        found = self._first_safe(
            starts[opening >= 0], first, lambda start: return_to_science(craft, pose.at(start)), hazard.end
        )
        if found is None:
            raise NeedsAttention(
                f"No safe return from the auxiliary mode exists before {craft.flight.sky.clock.iso(last)}. The best "
                f"start, at {craft.flight.sky.clock.iso(starts[opening.argmax()])}, opens with a margin of "
                f"{opening.max():+.2f}°. Check depointing_deg and the exclusion angles."
            )
        return found

    def _surely_unsafe(self, hazard: Hazard) -> float:
        """When the Moon first comes so near the axis that no phase keeps the trackers out of it."""
        flight, mission = self.timings.craft.flight, self.timings.craft.mission
        scene = flight.at(even_grid(hazard.start, hazard.end, _SCAN_S))
        least = min(mounting_deg(tracker) for tracker in mission.trackers if mission.moon_exclusion_deg(tracker))
        deep = angle_deg(-flight.side * scene.normal, scene.to_moon) + least < self.keep_out_deg
        return float(scene.times[deep].min(initial=math.inf))

    def _first_safe(
        self, starts: Floats, origin: float, build: Callable[[float], Sequence], hazard_end: float | None = None
    ) -> Sequence | None:
        """The first safe sequence among the starts, then moved towards `origin`, the ideal one, to within a second.

        With `hazard_end` it is a return, which carries the depointing and may not end sooner.
        """

        def safe(start: float) -> Sequence | None:
            sequence = build(start)
            if hazard_end is not None and sequence.end < hazard_end:
                return None
            _, margins = self._margins_deg(sequence.steps, after_auxiliary=hazard_end is not None)
            return sequence if margins.min() >= 0 else None

        for start in starts.tolist():
            if best := safe(start):
                step = float(np.clip(origin - start, -_SCAN_S, _SCAN_S))
                while abs(step := step / 2) > 0.5:
                    best = safe(best.start + step) or best
                return best
        return None

    def _margins_deg(self, steps: list[Step], *, after_auxiliary: bool = False) -> tuple[Floats, Floats]:
        sampled = [(step, even_grid(step.start, step.end, _SAMPLE_S)) for step in steps]
        times = np.concatenate([grid for _, grid in sampled])
        margins = self._clearance_deg(sampled)
        if after_auxiliary:
            margins -= depointing_deg(self.timings.craft.auxiliary, times - times[0])
        return times, margins

    def _clearance_deg(self, sampled: list[tuple[Step, Floats]]) -> Floats:
        """The least margin of any tracker to any body, less the guard."""
        craft = self.timings.craft
        scene = craft.flight.at(np.concatenate([times for _, times in sampled]))
        in_lof = np.concatenate([np.full(len(times), step.frame == "LOF") for step, times in sampled])
        frame = np.where(in_lof[:, None, None], lof_axes(scene.position, scene.velocity), scene.inf)
        attitude = frame @ np.concatenate([step.attitude(times).as_matrix() for step, times in sampled])
        found = clearances(scene, attitude, craft.mission, self.keep_out_deg)
        return np.asarray(np.min([each.separation_deg - each.limit_deg for each in found], axis=0) - _GUARD_DEG)
