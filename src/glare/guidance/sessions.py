"""One session of the scenario: the slews into it, its law, and how much of it fits before the next pause.

A session starts when its row says, or not at all: it may be cut short, but it is never moved.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from glare.attitude.laws import Craft, Pose, Step, X
from glare.attitude.sequences import Sequence, last_cancellation_start
from glare.attitude.slews import Oscillation
from glare.attitude.ticks import TICK_S, nearest_tick, tick_before
from glare.errors import InputError
from glare.geometry.intervals import Intervals
from glare.guidance.plan import Conflict, Verdict
from glare.guidance.scenario import Session
from glare.guidance.search import Search
from glare.sky import DAY_S

_LOAD_S = 60.0  # the transition in which the INF is loaded, where no slew makes one


@dataclass(frozen=True)
class HoldLimit:
    """The latest time to which a pose can be held, and the conflict that sets it."""

    conflict: Conflict
    time: float


LimitOf: TypeAlias = Callable[[Pose, float], HoldLimit | None]  # what keeps a pose from being held until a date


def end_of(session: Session, period_s: float, orbits: float | None = None) -> float:
    """An oscillation lasts a whole number of its longest periods."""
    duration_s = (session.orbits if orbits is None else orbits) * period_s
    if session.law == "sinusoidal":
        duration_s = max(session.periods_s) * math.floor(duration_s / max(session.periods_s) + 1e-9)
    return nearest_tick(nearest_tick(session.start) + duration_s)


def entry_slews(craft: Craft, pose: Pose, session: Session, ready_by: float | None = None) -> Sequence | None:
    """The transition to the session's law, as late as it can be, or None if there is no time for it."""
    start, phase_rad = nearest_tick(session.start), math.radians(session.phase_deg)
    if session.law == "geocentric":
        found = _to_geocentric(craft, pose, phase_rad, start if ready_by is None else min(start, ready_by))
        return found and found.hold(start, "transition")

    def build(begin: float) -> Sequence:
        sequence = Sequence(craft, pose.at(begin))
        if pose.frame == "LOF":
            sequence.from_geocentric()
        if session.law == "spun":
            return sequence.spin_to(craft.spin_rad_s(session.spin_per_orbit), "spun")
        sequence = sequence.cancel_spin_at(phase_rad) if sequence.pose.is_spun else sequence.turn_to_phase(phase_rad)
        return sequence.start_oscillation(_oscillation(craft, session, 0)) if session.law == "sinusoidal" else sequence

    assert craft.mission.science
    settled = tick_before(start - craft.mission.science.settling_s)
    trial = build(pose.time)
    if pose.frame == "LOF":
        if trial.end + TICK_S > settled:
            return None
        begin = pose.time
    elif not trial.steps:
        begin = min(max(pose.time, settled - _LOAD_S), settled - TICK_S)
    elif pose.is_spun and session.law != "spun":
        after_cancelling_s = trial.end - trial.steps[0].end
        begin = last_cancellation_start(craft, pose, phase_rad, settled - after_cancelling_s)
    else:
        begin = settled - trial.duration_s
    return build(begin).hold(start, "transition") if begin >= pose.time - 1e-3 else None


def flown(craft: Craft, pose: Pose, session: Session, end: float) -> Sequence:
    if session.law == "sinusoidal":
        return Sequence(craft, pose).oscillate(_oscillation(craft, session, end - pose.time))
    return Sequence(craft, pose).hold(end, "transition" if session.law == "geocentric" else "science")


def judge(search: Search, pose: Pose, session: Session, limit_of: LimitOf, seasons: Intervals) -> Verdict:
    """Decides how much of a session can be flown, given the pose at its start.

    A session is cut short of a pause, to a whole number of orbits. One that meets `seasons` is only reported.
    """
    period_s, start = search.timings.craft.period_s, pose.time
    orbits, conflict = _shortened(search, pose, session, limit_of)
    end, longest = end_of(session, period_s, orbits), orbits if conflict else None
    if session.law != "geocentric" and len(met := seasons.overlapping(start, end)):
        conflict, longest = "eclipse", _whole_orbits(met.starts[0] - start, period_s)
    if not session.confirmed or end <= start:
        return unflown(session, conflict, longest)
    return Verdict(session, "shortened" if orbits < session.orbits else "planned", conflict, longest, end)


def judge_pause_row(row: Session, steps: list[Step], period_s: float, stop: float) -> Verdict:
    """A conical-spun row is judged by the time that the plan does spend in the auxiliary mode."""
    end = end_of(row, period_s)
    if not row.confirmed:
        return Verdict(row, "unconfirmed" if row.start < stop else "later")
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


def unflown(session: Session, conflict: Conflict | None, longest_orbits: float | None = 0) -> Verdict:
    return Verdict(session, "dropped" if session.confirmed else "unconfirmed", conflict, longest_orbits)


def _shortened(search: Search, pose: Pose, session: Session, limit_of: LimitOf) -> tuple[float, Conflict | None]:
    """The orbits that fit, and what keeps the session from being longer, if anything."""
    period_s, orbits, conflict = search.timings.craft.period_s, session.orbits, None
    while (end := end_of(session, period_s, orbits)) > pose.time:
        if (limit := _limit(search, pose, session, end, limit_of)) is None:
            break
        orbits, conflict = min(_whole_orbits(limit.time - pose.time, period_s), math.ceil(orbits) - 1), limit.conflict
    return orbits, conflict


def _whole_orbits(duration_s: float, period_s: float) -> int:
    return math.floor(max(0, duration_s) / period_s)


def _limit(search: Search, pose: Pose, session: Session, end: float, limit_of: LimitOf) -> HoldLimit | None:
    """What keeps the session from lasting until `end`, if anything."""
    if session.law != "sinusoidal":
        return limit_of(pose, end)
    craft = search.timings.craft
    sequence = flown(craft, pose, session, end).steady()
    # Held from the session's start, the pose that it leaves tells how much is to be cut.
    left = Pose(pose.time, "INF", sequence.pose.attitude, 0)
    limits = []
    if limit := limit_of(left, sequence.end):
        limits.append(HoldLimit(limit.conflict, limit.time - (sequence.end - end)))
    # The swing brings the trackers nearer to the Moon than a steady law would.
    times, margins = search.margins_deg(sequence.steps, "moon")
    if (margins < 0).any():
        limits.append(HoldLimit("moon", float(times[margins < 0][0])))
    return min(limits, key=lambda limit: limit.time, default=None)


def _to_geocentric(craft: Craft, pose: Pose, phase_rad: float, deadline: float) -> Sequence | None:
    """The phase in the LOF depends on when the slews begin, so time is left for half a turn."""
    half_turn = Sequence(craft, craft.geocentric_pose(pose.time)).turn(X, math.pi, "geocentric")
    longest_s = Sequence(craft, pose).to_geocentric().duration_s + half_turn.duration_s + 1
    begin = max(pose.time, tick_before(deadline - longest_s))
    found = Sequence(craft, pose.at(begin)).to_geocentric().turn_to_phase(phase_rad)
    return found if found.end <= deadline + 1e-3 else None


def oscillation(session: Session, duration_s: float) -> Oscillation:
    periods_s = np.array(session.periods_s)
    pulsations = np.divide(math.tau, periods_s, out=np.zeros(3), where=periods_s > 0)
    return Oscillation(duration_s, np.radians(session.amplitudes_deg), pulsations, np.radians(session.phases_deg))


def _oscillation(craft: Craft, session: Session, duration_s: float) -> Oscillation:
    """The session's oscillation. Raises `InputError` if it needs more torque than there is."""
    motion = oscillation(session, duration_s)
    if (load := motion.torque_share_bound(craft.limits)) > 1:
        least = ", ".join(f"{1.01 * math.sqrt(load) * period:.0f}" for period in session.periods_s if period)
        raise InputError(
            f'Session "{session.name}": its oscillation needs {load:.0%} of slew_torque_n_m. Give a period of at least '
            f"{least} s, or a smaller amplitude."
        )
    return motion


def fit_span(start: float, end: float, period_s: float) -> tuple[float, float]:
    """The span over which the INF is fitted: at least two orbits, or the plane's wobble would look like precession."""
    return start, max(end, start + 2 * period_s)


def a_day_from(time: float) -> tuple[float, float]:
    return time, time + DAY_S
