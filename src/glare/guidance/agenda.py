"""What a plan has yet to deal with: the scenario's rows and the hazards, each in order of time.

A row leaves the queue only with a verdict, and a hazard only once it has ended.
"""

from functools import partial

from glare.attitude.laws import Pose
from glare.geometry.intervals import Intervals
from glare.guidance import sessions
from glare.guidance.hazards import ECLIPSE_GUARD_DEG, Hazard, eclipse_seasons
from glare.guidance.pauses import Pauses
from glare.guidance.plan import Verdict
from glare.guidance.scenario import Session
from glare.sky import DAY_S

_LOOK_AHEAD_S = 7 * DAY_S  # and as far behind: a hazard outside the plan can still date a slew inside it


class Agenda:
    def __init__(
        self, pauses: Pauses, scenario: list[Session] | None, start: float, stop: float, idle_since: float | None
    ) -> None:
        self.pauses, self.craft, self.stop = pauses, pauses.timings.craft, stop
        self.has_scenario = scenario is not None
        self.rows = [row for row in scenario or () if row.law != "conical-spun"]
        self.pause_rows = [row for row in scenario or () if row.law == "conical-spun"]
        self.verdicts: list[Verdict] = []
        self.idle_since = start if idle_since is None else min(idle_since, start)
        self.returned_for: Session | None = None  # the row that the last return was dated for

        ends = (sessions.end_of(row, self.craft.period_s) for row in self.rows if row.start < stop)
        self.ahead, self.reported_seasons = self._hazards(start - _LOOK_AHEAD_S, max([stop, *ends]) + _LOOK_AHEAD_S)
        self.behind: list[Hazard] = []
        self.advance_to(start)

    @property
    def next_hazard(self) -> Hazard | None:
        return self.ahead[0] if self.ahead else None

    @property
    def next_confirmed(self) -> Session | None:
        return next((row for row in self.rows if row.confirmed), None)

    @property
    def is_idle(self) -> bool:
        """Whether the next session is `auxiliary.idle_h` or more after the last."""
        idle_h, row = self.craft.auxiliary.idle_h, self.next_confirmed
        if idle_h is None or not self.has_scenario:
            return False
        return row is None or row.start - self.idle_since >= 3600 * idle_h

    def advance_to(self, time: float) -> None:
        self.behind += [each for each in self.ahead if each.end <= time]
        self.ahead = [each for each in self.ahead if each.end > time]

    def settle(self, verdict: Verdict) -> None:
        """Removes the first row from the queue, and records its verdict."""
        self.rows.pop(0)
        self.verdicts.append(verdict)

    def judge(self, row: Session, pose: Pose) -> Verdict:
        """Decides how much of a row can be flown, given the pose at its start."""
        limit_of = partial(self.pauses.limit, [each for each in binding(row, self.ahead) if each.end > pose.time])
        return sessions.judge(self.pauses.strategy.search, pose, row, limit_of, self.reported_seasons)

    def precedes_pause(self, row: Session, now: float) -> bool:
        """Whether a row starts before the next pause. A geocentric row may replace any withdrawal but the Moon's."""
        soon = row.law == "geocentric" and row.confirmed
        grace_s = self.pauses.timings.lead_s + self.pauses.timings.tail_s
        return all(
            row.start < (max(each.start, now) + grace_s if soon and each.cause != "moon" else each.start)
            for each in self.ahead
        )

    def inherited_hazard(self, now: float) -> Hazard:
        """Why a plan that opens in the auxiliary mode is there."""
        at_hand = [each for each in self.ahead if each.start < now + self.pauses.notice_s]
        soon = now + self.pauses.timings.lead_s
        if lasting := [each for each in at_hand if each.cause != "moon" and each.start < soon]:
            return lasting[0]
        recent = sorted(self.behind, key=lambda each: -each.end)
        if self.is_idle or not (at_hand or recent):
            return Hazard("idle", now, now)
        return (at_hand or recent)[0]

    def _hazards(self, start: float, stop: float) -> tuple[list[Hazard], Intervals]:
        """The hazards that need a withdrawal, in order, and the eclipse seasons that are only reported."""
        flight, withdraws = self.craft.flight, self.craft.auxiliary.in_eclipse_seasons
        seasons = eclipse_seasons(flight, start, stop, ECLIPSE_GUARD_DEG if withdraws else 0)
        hazards = self.pauses.strategy.hazards(start, stop) + [
            Hazard("scenario", row.start, sessions.end_of(row, self.craft.period_s), session=row.name)
            for row in self.pause_rows
            if row.confirmed and row.start < stop
        ]
        if withdraws:
            hazards += [Hazard("eclipse", first, last) for first, last in seasons]
        return sorted(hazards, key=lambda each: each.start), Intervals.of() if withdraws else seasons


def binding(row: Session, hazards: list[Hazard]) -> list[Hazard]:
    """The hazards that a row must give way to."""
    return [each for each in hazards if each.cause == "moon" or row.law != "geocentric"]
