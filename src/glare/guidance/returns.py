"""Chooses when to leave the auxiliary mode: as soon as it is safe, or just in time for the next session.

No return is chosen that the next pause would undo before anything is flown.
"""

from glare.attitude.laws import Pose
from glare.attitude.sequences import Sequence
from glare.attitude.ticks import TICK_S
from glare.guidance import sessions
from glare.guidance.agenda import Agenda, binding
from glare.guidance.hazards import Hazard
from glare.guidance.pauses import conflict_with
from glare.guidance.plan import Conflict
from glare.guidance.scenario import Session
from glare.sky import DAY_S


def choose_return(agenda: Agenda, pose: Pose) -> Sequence | None:
    """The return for the first row that can be flown, or None if it is left to a later plan.

    The rows before that one are given their verdicts.
    """
    pauses, craft, stop = agenda.pauses, agenda.craft, agenda.stop
    agenda.advance_to(pose.time)
    soonest, waited_for = _soonest(agenda, pose)
    while agenda.rows:
        row, idle = agenda.rows[0], agenda.is_idle
        if soonest and not idle and sessions.entry_slews(craft, soonest.pose, row):
            return soonest
        if row.start > (max(stop, soonest.end) if soonest else stop) + pauses.notice_s:
            return None if idle else soonest
        before = [each for each in binding(row, agenda.behind + agenda.ahead) if each.start <= row.start]
        verdict = sessions.unflown(row, _obstacle(row, before + waited_for))
        if (idle or row.law == "geocentric") and (found := pauses.last_return(pose, before, row)):
            entry = sessions.entry_slews(craft, found.pose, row)
            assert entry
            if (verdict := agenda.judge(row, entry.pose)).end is not None:
                agenda.returned_for = row
                return found if found.start < stop else None
        if row.start >= stop and not soonest:
            return None
        agenda.settle(verdict)
    return None if agenda.is_idle else soonest


def _soonest(agenda: Agenda, pose: Pose) -> tuple[Sequence | None, list[Hazard]]:
    """The earliest return that leaves time to fly something, if this plan reaches it, and the hazards it waits for."""
    pauses, waited_for, coming = agenda.pauses, list(agenda.behind), list(agenda.ahead)
    while True:
        free = max([pose.time, *(each.end for each in waited_for)])
        if coming and coming[0].start <= free + pauses.timings.lead_s:
            waited_for.append(coming.pop(0))
            continue
        # A Moon pause is planned to its end. Any other outlasts the plan.
        if any(each.cause != "moon" and each.end > agenda.stop for each in waited_for):
            return None, waited_for
        found = pauses.first_return(pose, waited_for)
        if not coming or coming[0].start > found.end + pauses.notice_s:
            return found, waited_for
        asked = any(row.confirmed and found.end < row.start < coming[0].start for row in agenda.rows)
        if asked and pauses.limit(coming, found.pose, found.end + TICK_S) is None:
            return found, waited_for
        waited_for.append(coming.pop(0))


def _obstacle(row: Session, hazards: list[Hazard]) -> Conflict:
    """The conflict to report for a row that cannot be reached from the auxiliary mode."""
    near = [each for each in binding(row, hazards) if each.end > row.start - 2 * DAY_S]
    return conflict_with(min(near, key=lambda each: (each.end < row.start, each.start))) if near else "transition"
