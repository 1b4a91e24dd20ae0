"""Lays out the coming days: the scenario's sessions, the transitions between them, and the pauses.

Each block starts from the pose that the one before it leaves, and the plan ends in a law that can be held.
"""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.spatial.transform import Rotation

from glare.attitude.laws import Pose
from glare.attitude.sequences import Sequence
from glare.attitude.ticks import TICK_S, tick_after
from glare.errors import NeedsAttention
from glare.guidance import sessions
from glare.guidance.agenda import Agenda
from glare.guidance.hazards import Hazard
from glare.guidance.pauses import Pauses, Withdrawal
from glare.guidance.plan import Block, Kind, Pause, Plan, Realignment, Verdict
from glare.guidance.returns import choose_return
from glare.guidance.scenario import Session
from glare.guidance.sessions import a_day_from
from glare.guidance.slots import Timings
from glare.guidance.strategies import Strategy
from glare.sky import DAY_S

_REALIGNING_ERROR_DEG = 0.05  # the pointing error allowed when the frame starts or stops turning


@dataclass(frozen=True)
class PlanRequest:
    """What a plan starts from, and what it is asked for."""

    pose: Pose
    stop: float
    sessions: list[Session] | None  # those still to be flown; None for the fastest spin between the pauses
    idle_since: float | None = None  # the end of the last session flown, if that is before the pose
    in_auxiliary: bool = False
    frame: Rotation | None = None  # the one on board, if it is to be turned gradually onto the new orbit's


def make_plan(timings: Timings, strategy: Strategy, request: PlanRequest) -> Plan:
    """Plans up to the requested stop, or to the end of a session or a Moon pause that is under way by then."""
    return _Planner(timings, strategy, request).run()


class _Planner:
    """Alternates between science and pauses, and programs each from the pose that it has reached."""

    def __init__(self, timings: Timings, strategy: Strategy, request: PlanRequest) -> None:
        self.timings, self.craft, self.strategy = timings, timings.craft, strategy
        self.pauses, self.plan, self.request = Pauses(timings, strategy), Plan(), request
        self.pose, self.stop = request.pose, tick_after(request.stop)
        self.agenda = Agenda(self.pauses, request.sessions, self.pose.time, self.stop, request.idle_since)

    def run(self) -> Plan:
        agenda = self.agenda
        if self.request.frame is not None:
            self._realign(self.request.frame)
        if self.request.in_auxiliary:
            going_on = self._pause(agenda.inherited_hazard(self.pose.time), None)
        else:
            self._add("transition", Sequence(self.craft, self.pose).steady(), None)
            going_on = True
        while going_on and (withdrawal := self._science()):
            going_on = self._withdraw(withdrawal)
        if going_on:
            self._close()
        self.plan.verdicts = [
            *agenda.verdicts,
            *(Verdict(row, "later") for row in agenda.rows),
            *(
                sessions.judge_pause_row(row, self.plan.steps, self.craft.period_s, self.stop)
                for row in agenda.pause_rows
            ),
        ]
        return self.plan

    def _realign(self, on_board: Rotation) -> None:
        """Holds the law while its frame turns, so slowly that the change of rate causes almost no pointing error."""
        craft, start, sequence = self.craft, self.pose.time, Sequence(self.craft, self.pose).steady()
        angle_rad = float((craft.frame_at(self.pose.frame, start).inv() * on_board).magnitude())
        acceleration = min(craft.limits.acceleration_from_rest(axis) for axis in np.eye(3))
        duration_s = angle_rad / math.sqrt(2 * acceleration * math.radians(_REALIGNING_ERROR_DEG))
        mode: Literal["auxiliary", "transition"] = "auxiliary" if self.request.in_auxiliary else "transition"
        sequence.hold(tick_after(max(start + duration_s, sequence.end + 1)), mode)
        self._add(mode, sequence, None)
        self.plan.realignment = Realignment(start, sequence.end, on_board)
        self.agenda.advance_to(sequence.end)
        self.plan.warnings.append(
            f"The {self.pose.frame} on board is {math.degrees(angle_rad):.1f}° from that of this orbit, as happens "
            f"after a burn. It is turned onto the new one over the first {sequence.duration_s / 60:.0f} min of this "
            "plan."
        )

    def _science(self) -> Withdrawal | None:
        """Programs sessions until a withdrawal is due, and returns it if it belongs to this plan."""
        agenda = self.agenda
        while True:
            self._leave_geocentric_law()
            self._spin_up()
            if idle := self._idle_withdrawal():
                return idle
            row = agenda.rows[0] if agenda.rows else None
            if not (row and row.start < self.stop and agenda.precedes_pause(row, self.pose.time)):
                return self._next_withdrawal()
            agenda.settle(self._session(row))

    def _next_withdrawal(self) -> Withdrawal | None:
        """The withdrawal for the next hazard, or None if that is left to a later plan."""
        hazard = self.plan.next_hazard = self.agenda.next_hazard
        if hazard is None or hazard.start - self.pauses.notice_s > max(self.stop, self.pose.time):
            return None
        withdrawal = self.pauses.withdrawal(self.pose, self.agenda.ahead)
        if withdrawal is None:
            raise self.pauses.too_late(self.pose, hazard)
        # A later plan could date it otherwise, so one that closely follows this plan's last session goes with it.
        follows_on = self.plan.blocks and withdrawal.hazard.start - self.timings.lead_s < self.pose.time
        return withdrawal if withdrawal.sequence.start < self.stop or follows_on else None

    def _spin_up(self) -> None:
        if self.request.sessions is None and self.pose.time < self.stop and self.pose.frame == "INF":
            spin = self.craft.spin_rad_s(self.craft.fastest_spin_per_orbit)
            spin_up = Sequence(self.craft, self.pose).spin_to(spin, "spun" if spin else "inertial")
            if spin_up.steps and self.pauses.limit(self.agenda.ahead, spin_up.pose, spin_up.end + TICK_S) is None:
                self._add("transition", spin_up, a_day_from(spin_up.end))

    def _session(self, row: Session) -> Verdict:
        hazard = self.agenda.next_hazard
        ready_by = hazard.start if hazard and hazard.start > self.pose.time else None
        entry = sessions.entry_slews(self.craft, self.pose, row, ready_by)
        if entry is None:
            return sessions.unflown(row, "transition")
        verdict = self.agenda.judge(row, entry.pose)
        if verdict.end is not None:
            self._program(row, entry, verdict.end)
        return verdict

    def _program(self, row: Session, entry: Sequence, end: float) -> None:
        self._hold(entry.start)
        fit = sessions.fit_span(entry.end, end, self.craft.period_s)
        self._add("transition", entry, fit, session=row.name)
        self._add("session", sessions.flown(self.craft, self.pose, row, end), fit, session=row.name)
        self._add("transition", Sequence(self.craft, self.pose).steady(), None, session=row.name)
        self.agenda.idle_since = end
        self.agenda.advance_to(self.pose.time)

    def _leave_geocentric_law(self) -> None:
        """The geocentric law costs gas, so it is kept only if a pause or a session follows closely."""
        soon, coming = self.pose.time + self.timings.lead_s, (self.agenda.next_hazard, self.agenda.next_confirmed)
        is_kept = any(each and each.start < soon for each in coming)
        if self.pose.frame == "LOF" and not is_kept and self._idle_withdrawal() is None:
            self._back_to_inertial()

    def _back_to_inertial(self) -> None:
        exit_slews = Sequence(self.craft, self.pose).from_geocentric().turn_to_phase(0)
        self._add("transition", exit_slews, a_day_from(exit_slews.end))

    def _idle_withdrawal(self) -> Withdrawal | None:
        agenda, row = self.agenda, self.agenda.next_confirmed
        if not agenda.is_idle or self.pose.time >= self.stop or (row and row is agenda.returned_for):
            return None
        before = min([self.stop, *(each.start for each in agenda.ahead if each.cause == "moon")])
        withdrawal = self.strategy.search.first_withdrawal(self.pose, before)
        if withdrawal is None:
            return None
        round_trip_s = 2 * (self.timings.lead_s + self.timings.tail_s) + self.timings.settling_s
        is_close = row and row.start < self.pose.time + round_trip_s and agenda.precedes_pause(row, self.pose.time)
        if row and is_close and self.pauses.last_return(withdrawal.pose, [], row) is None:
            return None
        return Withdrawal(withdrawal, Hazard("idle", withdrawal.start, withdrawal.end))

    def _withdraw(self, withdrawal: Withdrawal) -> bool:
        sequence, hazard = withdrawal.sequence, withdrawal.hazard
        clock, firm_stop = self.craft.flight.sky.clock, self.craft.flight.ephemeris.firm_stop
        if sequence.end > firm_stop:
            if sequence.start >= self.stop:
                self._close()
                return False
            raise NeedsAttention(
                f"The withdrawal of {clock.iso(sequence.start)} ends {(sequence.end - firm_stop) / 3600:.1f} h past "
                f"the firm horizon of this orbit ({clock.iso(firm_stop)}), so its slews cannot be dated. Give a later "
                "orbit, or fewer --days."
            )
        if withdrawal.late and hazard.cause == "eclipse" and self.pose.frame == "INF":
            self.plan.warnings.append(
                f"It is too late to withdraw before the eclipse season: the auxiliary mode is reached at "
                f"{clock.iso(sequence.end)}."
            )
        self._hold(sequence.start)
        self._add("withdrawal", sequence, None, session=hazard.session, passage_id=hazard.passage_id)
        return self._pause(hazard, sequence.start)

    def _pause(self, cause: Hazard, science_end: float | None) -> bool:
        """Waits in the auxiliary mode, and returns from it if that belongs to this plan."""
        entered, return_slews = self.pose.time, choose_return(self.agenda, self.pose)
        clock, firm_stop = self.craft.flight.sky.clock, self.craft.flight.ephemeris.firm_stop
        if return_slews and return_slews.end > firm_stop:
            self.plan.warnings.append(
                f"The return, due about {clock.iso(return_slews.start, 'm')}, is past the firm horizon of this orbit "
                f"({clock.iso(firm_stop, 'm')}). It is left to a later plan."
            )
            return_slews = None
        until = return_slews.start if return_slews else max(self.stop, entered + 1)
        self._add(
            "auxiliary", Sequence(self.craft, self.pose).hold(until, "auxiliary"), None, cause.session, cause.passage_id
        )
        left, resumed = (return_slews.start, return_slews.end) if return_slews else (None, None)
        entered = self.request.pose.time if science_end is None else entered
        self.plan.pauses.append(Pause(cause.cause, cause.passage_id, science_end, entered, left, resumed))
        self.plan.next_hazard = None
        if return_slews:
            self._add("return", return_slews, a_day_from(return_slews.end), cause.session, cause.passage_id)
            self.agenda.advance_to(self.pose.time)
        return return_slews is not None

    def _close(self) -> None:
        """Ends the plan in a science law, because the last commands hold until another plan replaces them."""
        if self.pose.frame == "LOF":
            self._back_to_inertial()
        steady = self.plan.blocks and self.plan.steps[-1].mode == "science"
        self._hold(max(self.stop, self.pose.time + (0 if steady else 1)))

    def _hold(self, until: float) -> None:
        if self.pose.frame == "LOF":
            self._add("transition", Sequence(self.craft, self.pose).hold(until, "transition"), None)
        else:
            fit = self.pose.time, max(until, self.pose.time + DAY_S)
            self._add("hold", Sequence(self.craft, self.pose).hold(until, "science"), fit)

    def _add(
        self,
        kind: Kind,
        sequence: Sequence,
        fit: tuple[float, float] | None,
        session: str | None = None,
        passage_id: int | None = None,
    ) -> None:
        if sequence.steps:
            self.plan.blocks.append(Block(kind, sequence.steps, fit, session, passage_id))
        self.pose = sequence.pose
