"""The two rules that date a Moon pause: the published slots, or the shortest pause that the geometry allows."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from glare.attitude.laws import Pose
from glare.attitude.sequences import Sequence, last_cancellation_start, prompt_withdrawal, return_to_science
from glare.attitude.ticks import nearest_tick, tick_before
from glare.events.orbit_events import time_of_aol
from glare.events.passages import SAME_APPROACH_S, Passage, approach_ids, moon_cones, mounting_deg
from glare.events.survey import Survey
from glare.geometry.search import even_grid
from glare.geometry.vectors import Floats, angle_deg
from glare.guidance.hazards import Hazard
from glare.guidance.search import GUARD_DEG, SAMPLE_S, SCAN_S, Search
from glare.guidance.slots import Timings
from glare.mission import Mission
from glare.scene import Scene
from glare.sensors.model import Sensors
from glare.sensors.policy import Policy, sensors_of
from glare.sky import DAY_S

SEARCH_MARGIN_DEG = 2  # over the dazzle angle: a search ends on its limit, which leaves nothing for the errors


def _sensors(mission: Mission, keep_out_deg: float | None, moon_margin_deg: float) -> Sensors:
    """Each limit is widened by one sigma of its angle."""
    policy = Policy.for_pauses(mission, keep_out_deg).with_moon_margin(moon_margin_deg)
    return sensors_of(mission, policy).widened(sigmas=1)


class Strategy(Protocol):
    @property
    def sensors(self) -> Sensors:
        """The sensors, with the limits that the plan is proved against."""

    @property
    def search(self) -> Search:
        """The search that dates the slews that have no slot."""

    def hazards(self, start: float, stop: float) -> list[Hazard]:
        """The Moon's hazards that overlap the span, in order."""

    def withdrawal(self, pose: Pose, hazard: Hazard) -> Sequence | None:
        """The slews from a science law or the geocentric law to the auxiliary mode, or None if it is too late."""

    def return_slews(self, pose: Pose, not_before: float) -> Sequence:
        """The slews from the conical-spun law back to science, which may resume at `not_before`."""


@dataclass(frozen=True)
class Cnes:
    """The slots of the interface file's passages, dated by inverting the AOL of the latest orbit."""

    timings: Timings
    passages: list[Passage]
    keep_out_deg: float | None = None  # if one is given for every head

    @cached_property
    def sensors(self) -> Sensors:
        return _sensors(self.timings.craft.mission, self.keep_out_deg, 0)

    @cached_property
    def search(self) -> Search:
        mission = self.timings.craft.mission
        assert mission.moon and mission.moon.dazzle_deg
        keep_out_deg = self.keep_out_deg and max(self.keep_out_deg, mission.moon.dazzle_deg + SEARCH_MARGIN_DEG)
        return Search(self.timings, _sensors(mission, keep_out_deg, SEARCH_MARGIN_DEG))

    def hazards(self, start: float, stop: float) -> list[Hazard]:
        listed = (passage for passage in self.passages if passage.exit > start and passage.entry < stop)
        return [Hazard("moon", passage.entry, passage.exit, passage.passage_id) for passage in listed]

    def withdrawal(self, pose: Pose, hazard: Hazard) -> Sequence | None:
        craft, geocentric_s = self.timings.craft, self.timings.geocentric_s
        if hazard.start < pose.time:
            return None
        [passage] = (passage for passage in self.passages if passage.passage_id == hazard.passage_id)
        tilt = nearest_tick(self.timings.withdrawal_slot(passage).start)
        if pose.frame == "LOF":
            return prompt_withdrawal(craft, pose.at(tilt)) if tilt >= pose.time else None
        # Both spins are cancelled at a phase of zero, so that the tilt is about body Y. For the one in the LOF,
        # synchronising is waiting for the AOL from which the slew's own half turn (equation 24) ends there.
        phase_rad = 0 if pose.is_spun else craft.tilt_and_phase(pose).phase_rad
        aol_deg = craft.flight.side * math.degrees(phase_rad) - 180 * geocentric_s / craft.period_s
        switch = tick_before(time_of_aol(craft.flight, aol_deg % 360, tilt - geocentric_s - 1, -1))
        start = last_cancellation_start(craft, pose, 0, switch) if pose.is_spun else switch
        if start < pose.time:
            return None
        sequence = Sequence(craft, pose.at(start))
        if pose.is_spun:
            sequence.cancel_spin_at(0)
        return sequence.hold(switch, "transition").to_geocentric().hold(tilt, "transition").to_conical_spun()

    def return_slews(self, pose: Pose, not_before: float) -> Sequence:
        craft, free = self.timings.craft, max(pose.time, not_before)
        for passage in self.passages:
            if passage.entry < free < passage.extended_exit + DAY_S:
                slot = self.timings.return_slot(passage, pose.time)
                found = return_to_science(craft, pose.at(slot.start))
                # The slots were drawn for a return that starts to slew at once, as the Moon leaves the cone, and
                # for trackers alone, which reacquire at once.
                as_drawn = not craft.auxiliary.hold_s and slot.start < passage.extended_exit + 1.01 * craft.period_s
                as_drawn &= not any(each.reacquire_s or each.role == "protect" for each in self.sensors)
                if as_drawn or self.search.is_safe(found, after_auxiliary=True):
                    return found
                return self.search.first_return(pose.at(slot.start))
        return self.search.first_return(pose, not_before)


@dataclass(frozen=True)
class Optimal:
    """Searches the real geometry. The interface file is used only to number the pauses."""

    timings: Timings
    passages: list[Passage]
    keep_out_deg: float | None = None  # if one is given for every head

    @cached_property
    def sensors(self) -> Sensors:
        return _sensors(self.timings.craft.mission, self.keep_out_deg, SEARCH_MARGIN_DEG)

    @cached_property
    def search(self) -> Search:
        return Search(self.timings, self.sensors)

    def hazards(self, start: float, stop: float) -> list[Hazard]:
        """The intervals in which some phase of a science law would bring a tracker within the keep-out angle."""
        flight, cones = self.timings.craft.flight, moon_cones(self.sensors)
        if not cones:
            return []
        mountings, angles_deg = [mounting_deg(cone.axis) for cone in cones], [cone.angle_deg for cone in cones]

        def margin_deg(scene: Scene) -> Floats:
            from_axis = angle_deg(-flight.side * scene.normal, scene.to_moon)
            return np.asarray((np.abs(from_axis[:, None] - mountings) - angles_deg).min(axis=1))

        survey = Survey(flight, flight.ephemeris.grid(start - SAME_APPROACH_S, stop + 2 * SAME_APPROACH_S))
        found = survey.below(margin_deg, GUARD_DEG).bridged(3 * DAY_S).overlapping(start, stop)
        middles, hazards = (found.starts + found.ends) / 2, []
        for (first, last), middle, number in zip(found, middles, approach_ids(flight, middles), strict=True):
            known = (p.passage_id for p in self.passages if abs(p.closest - middle) < SAME_APPROACH_S)
            hazards.append(Hazard("moon", first, last, next(known, number)))
        return hazards

    def withdrawal(self, pose: Pose, hazard: Hazard) -> Sequence | None:
        craft = self.timings.craft
        held = Sequence(craft, pose.at(max(pose.time, hazard.start - SCAN_S)))
        times, margins = self.search.margins_deg(held.hold(max(hazard.end, held.end) + SCAN_S, "science").steps)
        unsafe = times[margins < 0]
        latest = float(unsafe[0]) - SAMPLE_S if len(unsafe) else max(hazard.start, pose.time)
        earliest = max(pose.time, hazard.start - self.timings.lead_s - DAY_S)
        if latest < earliest:
            return None
        starts = even_grid(earliest, latest, SCAN_S)[::-1]
        # No need to try a start whose spin cancellation alone would cross the hazard.
        cancelling = Sequence(craft, pose).spin_to(0, "inertial").duration_s
        starts = starts[starts + cancelling < self._surely_unsafe(hazard)]
        return self.search.first_safe(prompt_withdrawal, pose, starts, latest)

    def return_slews(self, pose: Pose, not_before: float) -> Sequence:
        return self.search.first_return(pose, not_before)

    def _surely_unsafe(self, hazard: Hazard) -> float:
        """When the Moon first comes so near the axis that no phase keeps the trackers out of it."""
        flight = self.timings.craft.flight
        scene = flight.at(even_grid(hazard.start, hazard.end, SCAN_S))
        deepest_deg = max(cone.angle_deg - mounting_deg(cone.axis) for cone in moon_cones(self.sensors))
        deep = angle_deg(-flight.side * scene.normal, scene.to_moon) < deepest_deg
        return float(scene.times[deep].min(initial=math.inf))
