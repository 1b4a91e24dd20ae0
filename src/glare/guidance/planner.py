"""Lays out the coming days: the scenario's sessions, the transitions between them, and the pauses."""

import math
from dataclasses import dataclass
from functools import partial

from glare.attitude.laws import Pose
from glare.attitude.sequences import Sequence
from glare.attitude.ticks import TICK_S, tick_after
from glare.errors import NeedsAttention
from glare.geometry.intervals import Intervals
from glare.guidance import sessions
from glare.guidance.hazards import ECLIPSE_GUARD_DEG, Hazard, eclipse_seasons
from glare.guidance.pauses import Pauses, Withdrawal
from glare.guidance.plan import Block, Conflict, Kind, Pause, Plan, Verdict
from glare.guidance.scenario import Session
from glare.guidance.sessions import Limit, a_day_from
from glare.guidance.slots import Timings
from glare.guidance.strategies import Strategy
from glare.sky import DAY_S

_LOOK_AHEAD_S = 7 * DAY_S


@dataclass(frozen=True)
class Brief:
    """What a plan starts from, and what it is asked for."""

    pose: Pose
    stop: float
    sessions: list[Session] | None  # those still to be flown; None for the fastest spin between the pauses
    idle_since: float = math.inf  # the end of the last session flown, if that is before the pose
    in_auxiliary: bool = False


def make_plan(timings: Timings, strategy: Strategy, brief: Brief) -> Plan:
    """To the brief's stop, or to the end of a session or a Moon pause that is under way by then."""
    return _Planner(timings, strategy, brief).run()


class _Planner:
    """Alternates between science and pauses. Rows and hazards leave their queues as they are dealt with."""

    def __init__(self, timings: Timings, strategy: Strategy, brief: Brief) -> None:
        self.timings, self.craft, self.strategy = timings, timings.craft, strategy
        self.pauses, self.plan, self.brief = Pauses(timings, strategy), Plan(), brief
        self.pose, self.stop = brief.pose, tick_after(brief.stop)
        self.idle_since = min(brief.idle_since, brief.pose.time)
        self.rows = [row for row in brief.sessions or () if row.law != "conical-spun"]
        self.manual = [row for row in brief.sessions or () if row.law == "conical-spun"]
        self.returned_for: Session | None = None

        ends = (sessions.end_of(row, self.craft.period_s) for row in self.rows if row.start < self.stop)
        span = self.pose.time - _LOOK_AHEAD_S, max([self.stop, *ends]) + _LOOK_AHEAD_S
        hazards, self.reported_seasons = self._hazards(*span)
        self.ahead, self.behind = hazards, list[Hazard]()
        self._forget_ended()

    def _hazards(self, start: float, stop: float) -> tuple[list[Hazard], Intervals]:
        """Those to withdraw for, in order, and the eclipse seasons that are only to be reported."""
        flight, withdraws = self.craft.flight, self.craft.auxiliary.in_eclipse_seasons
        seasons = eclipse_seasons(flight, start, stop, ECLIPSE_GUARD_DEG if withdraws else 0)
        hazards = self.strategy.hazards(start, stop) + [
            Hazard("scenario", row.start, sessions.end_of(row, self.craft.period_s), session=row.name)
            for row in self.manual
            if row.confirmed and row.start < stop
        ]
        if withdraws:
            hazards += [Hazard("eclipse", first, last) for first, last in seasons]
        return sorted(hazards, key=lambda each: each.start), Intervals.of() if withdraws else seasons

    def run(self) -> Plan:
        if self.brief.in_auxiliary:
            going_on = self._pause(self._inherited_hazard(), None)
        else:
            self._add("transition", Sequence(self.craft, self.pose).steady(), None)
            going_on = True
        while going_on and (withdrawal := self._science()):
            going_on = self._withdraw(withdrawal)
        if going_on:
            self._close()
        self.plan.verdicts += [Verdict(row, "later") for row in self.rows]
        self.plan.verdicts += [self._manual_verdict(row) for row in self.manual]
        return self.plan

    def _science(self) -> Withdrawal | None:
        """Programs sessions until a withdrawal is due, and returns it if it belongs to this plan."""
        while True:
            self._leave_geocentric_law()
            self._spin_up()
            if idle := self._idle_withdrawal():
                return idle
            if not (self.rows and self.rows[0].start < self.stop and self._precedes_pause(self.rows[0])):
                break
            self.plan.verdicts.append(self._session(self.rows.pop(0)))
        self.plan.next_hazard = self.ahead[0] if self.ahead else None
        if not self.ahead or self.ahead[0].start - self.pauses.notice_s > max(self.stop, self.pose.time):
            return None
        withdrawal = self.pauses.withdrawal(self.pose, self.ahead)
        if withdrawal is None:
            raise self.pauses.too_late(self.pose, self.ahead[0])
        # A later plan could date it otherwise, so one that closely follows this plan's last session goes with it.
        follows_on = self.plan.blocks and withdrawal.hazard.start - self.timings.lead_s < self.pose.time
        return withdrawal if withdrawal.sequence.start < self.stop or follows_on else None

    def _precedes_pause(self, row: Session) -> bool:
        """A geocentric row gives way to the Moon alone, and can take the place of another withdrawal."""
        soon = row.law == "geocentric" and row.confirmed
        grace_s = self.timings.lead_s + self.timings.tail_s
        return all(
            row.start < (max(each.start, self.pose.time) + grace_s if soon and each.cause != "moon" else each.start)
            for each in self.ahead
        )

    def _spin_up(self) -> None:
        if self.brief.sessions is None and self.pose.time < self.stop and self.pose.frame == "INF":
            spin = self.craft.spin_rad_s(self.craft.fastest_spin_per_orbit)
            spin_up = Sequence(self.craft, self.pose).spin_to(spin, "spun" if spin else "inertial")
            if spin_up.steps and self._limit(self.ahead, spin_up.pose, spin_up.end + TICK_S) is None:
                self._add("transition", spin_up, a_day_from(spin_up.end))

    def _session(self, row: Session) -> Verdict:
        ready_by = self.ahead[0].start if self.ahead and self.ahead[0].start > self.pose.time else math.inf
        way_in = sessions.way_in(self.craft, self.pose, row, ready_by)
        if way_in is None:
            return _unflown(row, "transition")
        verdict = self._judge(row, way_in.pose)
        if verdict.end is not None:
            self._hold(way_in.start)
            fit = sessions.fit_span(way_in.end, verdict.end, self.craft.period_s)
            self._add("transition", way_in, fit, session=row.name)
            self._add("session", sessions.flown(self.craft, self.pose, row, verdict.end), fit, session=row.name)
            self._add("transition", Sequence(self.craft, self.pose).steady(), None, session=row.name)
            self.idle_since = verdict.end
            self._forget_ended()
        return verdict

    def _judge(self, row: Session, pose: Pose) -> Verdict:
        binding = [each for each in self._binding(row, self.ahead) if each.end > pose.time]
        return sessions.judge(self.strategy.search, pose, row, partial(self._limit, binding), self.reported_seasons)

    def _limit(self, hazards: list[Hazard], pose: Pose, until: float) -> Limit | None:
        """What keeps a pose from being held until a date, if anything."""
        if not hazards or until < hazards[0].start - self.pauses.notice_s:
            return None
        withdrawal = self.pauses.withdrawal(pose, hazards)
        if withdrawal is None or withdrawal.late:
            return Limit(_conflict(hazards[0]), pose.time)
        latest = withdrawal.sequence.start
        if withdrawal.sequence.end > self.craft.flight.ephemeris.firm_stop:
            latest = min(latest, withdrawal.hazard.start - self.timings.lead_s)  # it may fall on another orbit
        return Limit(_conflict(withdrawal.hazard), latest) if latest < until else None

    def _leave_geocentric_law(self) -> None:
        """It costs gas, so it is kept only for a pause or a session that follows closely."""
        soon, row = self.pose.time + self.timings.lead_s, self._next_confirmed()
        if self.pose.frame != "LOF" or (self.ahead and self.ahead[0].start < soon) or (row and row.start < soon):
            return
        if self._idle_withdrawal() is None:
            way_out = Sequence(self.craft, self.pose).from_geocentric().turn_to_phase(0)
            self._add("transition", way_out, a_day_from(way_out.end))

    def _idle_withdrawal(self) -> Withdrawal | None:
        row = self._next_confirmed()
        if not self._is_idle() or self.pose.time >= self.stop or (row and row is self.returned_for):
            return None
        moons = (each.start for each in self.ahead if each.cause == "moon")
        withdrawal = self.strategy.search.first_withdrawal(self.pose, min(self.stop, next(moons, math.inf)))
        if withdrawal is None:
            return None
        round_trip_s = 2 * (self.timings.lead_s + self.timings.tail_s) + self.timings.settling_s
        is_close = row and row.start < self.pose.time + round_trip_s and self._precedes_pause(row)
        if row and is_close and self.pauses.last_return(withdrawal.pose, [], row) is None:
            return None
        return Withdrawal(withdrawal, Hazard("idle", withdrawal.start, withdrawal.end))

    def _is_idle(self) -> bool:
        idle_h, row = self.craft.auxiliary.idle_h, self._next_confirmed()
        if idle_h is None or self.brief.sessions is None:
            return False
        return row is None or row.start - self.idle_since >= 3600 * idle_h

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

    def _inherited_hazard(self) -> Hazard:
        """Why a plan that opens in the auxiliary mode is there."""
        now = self.pose.time
        at_hand = [each for each in self.ahead if each.start < now + self.pauses.notice_s]
        if lasting := [each for each in at_hand if each.cause != "moon" and each.start < now + self.timings.lead_s]:
            return lasting[0]
        recent = sorted(self.behind, key=lambda each: -each.end)
        if self._is_idle() or not (at_hand or recent):
            return Hazard("idle", now, now)
        return (at_hand or recent)[0]

    def _pause(self, cause: Hazard, science_end: float | None) -> bool:
        """Waits in the auxiliary mode, and returns from it if that belongs to this plan."""
        entered, way_back = self.pose.time, self._way_back()
        clock, firm_stop = self.craft.flight.sky.clock, self.craft.flight.ephemeris.firm_stop
        if way_back and way_back.end > firm_stop:
            self.plan.warnings.append(
                f"The return, due about {clock.iso(way_back.start, 'm')}, is past the firm horizon of this orbit "
                f"({clock.iso(firm_stop, 'm')}). It is left to a later plan."
            )
            way_back = None
        until = way_back.start if way_back else max(self.stop, entered + 1)
        names = cause.session, cause.passage_id
        self._add("auxiliary", Sequence(self.craft, self.pose).hold(until, "auxiliary"), None, *names)
        left, resumed = (way_back.start, way_back.end) if way_back else (None, None)
        self.plan.pauses.append(Pause(cause.cause, cause.passage_id, science_end, entered, left, resumed))
        self.plan.next_hazard = None
        if way_back:
            self._add("return", way_back, a_day_from(way_back.end), *names)
            self._forget_ended()
        return way_back is not None

    def _way_back(self) -> Sequence | None:
        """The return for the first row that can be flown. Those before it get their verdicts."""
        self._forget_ended()
        soonest, waited_for = self._soonest_return()
        while self.rows:
            row, idle = self.rows[0], self._is_idle()
            if soonest and not idle and sessions.way_in(self.craft, soonest.pose, row):
                return soonest
            if row.start > max(self.stop, soonest.end if soonest else 0) + self.pauses.notice_s:
                return None if idle else soonest
            before = [each for each in self._binding(row, self.behind + self.ahead) if each.start <= row.start]
            verdict = _unflown(row, self._obstacle(row, before + waited_for))
            if (idle or row.law == "geocentric") and (found := self.pauses.last_return(self.pose, before, row)):
                way_in = sessions.way_in(self.craft, found.pose, row)
                assert way_in
                if (verdict := self._judge(row, way_in.pose)).end is not None:
                    self.returned_for = row
                    return found if found.start < self.stop else None
            if row.start >= self.stop and not soonest:
                return None
            self.plan.verdicts.append(verdict)
            self.rows.pop(0)
        return None if self._is_idle() else soonest

    def _soonest_return(self) -> tuple[Sequence | None, list[Hazard]]:
        """The first that leaves something to fly, if this plan reaches it, and the hazards that it waits for."""
        waited_for, coming = list(self.behind), list(self.ahead)
        while True:
            free = max([self.pose.time, *(each.end for each in waited_for)])
            if coming and coming[0].start <= free + self.timings.lead_s:
                waited_for.append(coming.pop(0))
                continue
            # A Moon pause is planned to its end. Any other outlasts the plan.
            if any(each.cause != "moon" and each.end > self.stop for each in waited_for):
                return None, waited_for
            found = self.pauses.first_return(self.pose, waited_for)
            if not coming or coming[0].start > found.end + self.pauses.notice_s:
                return found, waited_for
            asked = any(row.confirmed and found.end < row.start < coming[0].start for row in self.rows)
            if asked and self._limit(coming, found.pose, found.end + TICK_S) is None:
                return found, waited_for
            waited_for.append(coming.pop(0))

    def _obstacle(self, row: Session, hazards: list[Hazard]) -> Conflict:
        """What a row that cannot be reached from the auxiliary mode runs into."""
        near = [each for each in self._binding(row, hazards) if each.end > row.start - 2 * DAY_S]
        return _conflict(min(near, key=lambda each: (each.end < row.start, each.start))) if near else "transition"

    def _manual_verdict(self, row: Session) -> Verdict:
        """A conical-spun row is judged by the time that the plan does spend in the auxiliary mode."""
        steps, end = self.plan.steps, sessions.end_of(row, self.craft.period_s)
        if not row.confirmed:
            return Verdict(row, "unconfirmed" if row.start < self.stop else "later")
        asked = Intervals.of(row.start, end) & Intervals.of(steps[0].start, steps[-1].end)
        if not len(asked):
            return Verdict(row, "later")
        waits = [step for step in steps if step.mode == "auxiliary"]
        lost_s = (asked - Intervals.of([step.start for step in waits], [step.end for step in waits])).durations.sum()
        if lost_s < 1:
            return Verdict(row, "planned", end=end)
        remark = (
            f'Session "{row.name}" asks for the conical-spun law, and {lost_s / 3600:.1f} h of it go to slews or to '
            "another session."
        )
        if lost_s > asked.durations.sum() - 1:
            return Verdict(row, "dropped", "transition", 0, remark=f"{remark} It is not programmed.")
        return Verdict(row, "shortened", "transition", end=end, remark=remark)

    def _close(self) -> None:
        """The last commands hold for as long as no other plan comes, so they are those of a science law."""
        if self.pose.frame == "LOF":
            way_out = Sequence(self.craft, self.pose).from_geocentric().turn_to_phase(0)
            self._add("transition", way_out, a_day_from(way_out.end))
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

    def _forget_ended(self) -> None:
        self.behind += [each for each in self.ahead if each.end <= self.pose.time]
        self.ahead = [each for each in self.ahead if each.end > self.pose.time]

    def _next_confirmed(self) -> Session | None:
        return next((row for row in self.rows if row.confirmed), None)

    @staticmethod
    def _binding(row: Session, hazards: list[Hazard]) -> list[Hazard]:
        return [each for each in hazards if each.cause == "moon" or row.law != "geocentric"]


def _unflown(row: Session, conflict: Conflict) -> Verdict:
    return Verdict(row, "dropped" if row.confirmed else "unconfirmed", conflict, 0)


def _conflict(hazard: Hazard) -> Conflict:
    return "transition" if hazard.cause == "idle" else hazard.cause
