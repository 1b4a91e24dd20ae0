"""The published strategy: AOL slots for the tilt, and the worst-case pause that mission planning must allow for."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from glare.attitude.laws import Craft, X
from glare.attitude.sequences import Sequence
from glare.attitude.ticks import nearest_tick
from glare.events.orbit_events import time_of_aol
from glare.events.passages import Passage
from glare.geometry.vectors import wrap_360

WITHDRAWAL_AOL_DEG = (90, 270)  # from the entry p-AOL: the half orbit on which the tilt leans away from the Moon
RETURN_AOL_DEG = (180, 270)  # from the extended-exit p-AOL: starting where it leans away most

_PAUSE_MARGIN = 1.01  # for the change of the orbital period over a mission


@dataclass(frozen=True)
class Slot:
    aol_start_deg: float
    aol_end_deg: float
    start: float
    end: float
    slew_duration_s: float


@dataclass(frozen=True)
class Timings:
    """The durations that do not depend on the passage."""

    craft: Craft
    tilt_s: float  # the tilt and the spin-up
    untilt_s: float  # their reverse, at the worst phase
    geocentric_s: float  # between the inertial and the geocentric laws
    rephase_s: float  # half a turn about X
    lead_s: float  # the longest time from the end of science to the Moon's entry
    tail_s: float  # the longest time from the extended exit until science resumes

    @classmethod
    def of(cls, craft: Craft) -> Self:
        epoch, period_s = nearest_tick(craft.flight.ephemeris.epoch), craft.period_s
        tilt_s = Sequence(craft, craft.geocentric_pose(epoch)).to_conical_spun().duration_s
        conical = (craft.auxiliary_pose(epoch, phase) for phase in np.radians(np.arange(0, 180, 10)))
        untilt_s = max(Sequence(craft, pose).to_geocentric().duration_s for pose in conical)
        geocentric_s = Sequence(craft, craft.science_pose(epoch)).to_geocentric().duration_s
        cancel_s = max(
            Sequence(craft, craft.science_pose(epoch, spin)).spin_to(0, "inertial").duration_s + period_s / abs(spin)
            if spin
            else 0
            for spin in craft.spins_per_orbit
        )
        rephase_s = Sequence(craft, craft.science_pose(epoch)).turn(X, math.pi, "inertial").duration_s
        # Up to an orbit is lost waiting for the slot, and another for the phase of the geocentric law.
        lead_s = cancel_s + geocentric_s + 2 * period_s + tilt_s
        tail_s = period_s + craft.auxiliary.hold_s + untilt_s + geocentric_s + rephase_s
        return cls(craft, tilt_s, untilt_s, geocentric_s, rephase_s, _PAUSE_MARGIN * lead_s, _PAUSE_MARGIN * tail_s)

    @property
    def settling_s(self) -> float:
        assert self.craft.mission.science
        return self.craft.mission.science.settling_s

    def withdrawal_slot(self, passage: Passage) -> Slot:
        """The last slot in which a tilt and spin-up, begun as the slot opens, end before the Moon's entry."""
        return self._slot(passage.entry_paol_deg, WITHDRAWAL_AOL_DEG, passage.entry - self.tilt_s, -1, self.tilt_s)

    def return_slot(self, passage: Passage, not_before: float = -math.inf) -> Slot:
        """The first slot that opens after the Moon's exit from the extended cone."""
        anchor = max(passage.extended_exit, not_before)
        return self._slot(passage.extended_exit_paol_deg, RETURN_AOL_DEG, anchor, 1, self.untilt_s)

    def unavailability(self, passage: Passage) -> tuple[float, float]:
        """An interval that contains the pause, whatever the science law and the orbital phase."""
        return passage.entry - self.lead_s, passage.extended_exit + self.tail_s

    def _slot(self, paol_deg: float, offsets: tuple[int, int], anchor: float, direction: int, slew_s: float) -> Slot:
        opens_deg, closes_deg = wrap_360(paol_deg + np.array(offsets, dtype=float)).tolist()
        start = time_of_aol(self.craft.flight, opens_deg, anchor, direction)
        return Slot(opens_deg, closes_deg, start, time_of_aol(self.craft.flight, closes_deg, start, 1), slew_s)
