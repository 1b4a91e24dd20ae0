"""Dates the withdrawal and the return of a pause, whatever its causes. Where two meet, the Moon's comes first."""

import math
from dataclasses import dataclass

from glare.attitude.laws import Pose
from glare.attitude.sequences import Sequence, return_to_geocentric, return_to_science
from glare.attitude.ticks import tick_after
from glare.errors import NeedsAttention
from glare.guidance.hazards import Hazard
from glare.guidance.plan import Conflict
from glare.guidance.scenario import Session
from glare.guidance.sessions import HoldLimit, entry_slews
from glare.guidance.slots import Timings
from glare.guidance.strategies import Strategy
from glare.sky import DAY_S


class TooLate(NeedsAttention):
    """No withdrawal is safe any more."""


@dataclass(frozen=True)
class Withdrawal:
    sequence: Sequence
    hazard: Hazard
    late: bool = False  # it ends after the start of a hazard that, unlike the Moon's, harms nothing but science


@dataclass(frozen=True)
class Pauses:
    timings: Timings
    strategy: Strategy

    @property
    def notice_s(self) -> float:
        """No withdrawal starts longer than this before its hazard."""
        return self.timings.lead_s + DAY_S

    def withdrawal(self, pose: Pose, hazards: list[Hazard]) -> Withdrawal | None:
        """The withdrawal for the hazard that needs one first, or None if it is too late to avoid the Moon."""
        near = [each for each in hazards if each.start - self.notice_s < max(hazards[0].start, pose.time)]
        moon = next((each for each in near if each.cause == "moon"), None)
        other = next((each for each in near if each.cause != "moon"), None)
        options = []
        if moon and (sequence := self.strategy.withdrawal(pose, moon)):
            options.append(Withdrawal(sequence, moon))
        before = options[0].sequence.start if options else moon.start if moon else math.inf
        if other and not (options and options[0].sequence.end <= other.start):
            search = self.strategy.search
            if (sequence := search.withdrawal_by(pose, other.start)) and not (moon and sequence.start > moon.start):
                options.append(Withdrawal(sequence, other))
            elif other.start < pose.time + self.timings.lead_s and (sequence := search.first_withdrawal(pose, before)):
                options.append(Withdrawal(sequence, other, late=True))
        return min(options, key=lambda option: option.sequence.start, default=None)

    def limit(self, hazards: list[Hazard], pose: Pose, until: float) -> HoldLimit | None:
        """The conflict, if any, that prevents a pose from being held until a date, and when the hold must end."""
        if not hazards or until < hazards[0].start - self.notice_s:
            return None
        withdrawal = self.withdrawal(pose, hazards)
        if withdrawal is None or withdrawal.late:
            return HoldLimit(conflict_with(hazards[0]), pose.time)
        latest = withdrawal.sequence.start
        if withdrawal.sequence.end > self.timings.craft.flight.ephemeris.firm_stop:
            latest = min(latest, withdrawal.hazard.start - self.timings.lead_s)  # it may fall on another orbit
        return HoldLimit(conflict_with(withdrawal.hazard), latest) if latest < until else None

    def first_return(self, pose: Pose, behind: list[Hazard]) -> Sequence:
        """The earliest return after the hazards have ended."""
        free = max([pose.time, *(each.end for each in behind if each.cause != "moon")])
        moons = [each.end for each in behind if each.cause == "moon"]
        return self.strategy.return_slews(pose.at(tick_after(free)), max(moons, default=-math.inf))

    def last_return(self, pose: Pose, behind: list[Hazard], session: Session) -> Sequence | None:
        """The latest return that comes after the hazards and is in time for a session."""
        craft, ended = self.timings.craft, max((each.end for each in behind), default=-math.inf)
        if ended >= session.start:
            return None
        if ended > session.start - 3 * DAY_S:
            pose = pose.at(self.first_return(pose, behind).start)
        build = return_to_geocentric if session.law == "geocentric" else return_to_science
        trial = build(craft, pose)
        # Another return, with its slews into the session, can be shorter than this one only by a change of phase.
        slews = entry_slews(craft, trial.pose, session)
        latest = (slews.start if slews else trial.end) - trial.duration_s + self.timings.rephase_s
        return self.strategy.search.last_return(
            build, pose, max(latest, pose.time), lambda found: entry_slews(craft, found.pose, session) is not None
        )

    def too_late(self, pose: Pose, hazard: Hazard) -> TooLate:
        clock = self.timings.craft.flight.sky.clock
        if hazard.cause != "moon":
            return TooLate(
                f"No safe withdrawal exists for the {hazard.cause} pause of {clock.iso(max(hazard.start, pose.time))}: "
                "the tilt would bring a tracker inside a limit. Check [auxiliary] and the exclusion angles."
            )
        return TooLate(
            f"No safe withdrawal exists for passage {hazard.passage_id}: the Moon is too near from "
            f"{clock.iso(hazard.start)}, and the earliest possible start, {clock.iso(pose.time)}, leaves a margin of "
            f"{(hazard.start - pose.time) / 3600:+.1f} h where up to {self.timings.lead_s / 3600:.1f} h are "
            "needed, or the Sun or the Earth is in the way. Start earlier, shorten a running session, try --strategy "
            "optimal, or state the true law with --initial-law."
        )


def conflict_with(hazard: Hazard) -> Conflict:
    return "transition" if hazard.cause == "idle" else hazard.cause
