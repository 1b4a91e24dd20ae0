"""Where a plan takes over from the one on board, and the proof of what is flown until then.

On board is an AEM. After its end the satellite flies the nominal law, with any offset that the AEM ended in.
"""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy.spatial.transform import Rotation

from glare.attitude.avoidance import ON_THE_LAW_DEG
from glare.attitude.checks import Check, first_failure
from glare.attitude.limits import BodyLimits
from glare.attitude.motion import Motion
from glare.attitude.on_board import SAME_S, OnBoard, Uplinked
from glare.attitude.pointing import offset_law, recorded_law, spliced_law
from glare.attitude.proof import AttitudeToProve, Junction, prove, step_check
from glare.attitude.segments import Segment
from glare.formats.attitude_history import AttitudeHistory
from glare.geometry.intervals import Intervals
from glare.geometry.vectors import Floats
from glare.mission import Mission
from glare.operations.edits import edited_keys
from glare.operations.record import Record
from glare.operations.standing import Timing, assumed_hand_over, declared_hand_over, doubted_hand_over
from glare.runs.exports import aem_history
from glare.runs.store import Run
from glare.runs.tables import to_rows
from glare.scene import Flight, Law
from glare.sensors.policy import sensors_of
from glare.sky import Clock
from glare.uses.plan.inputs import NOMINAL, PlanInputs
from glare.uses.plan.tasks import TaskOnBoard
from glare.uses.plan.waiting import Uplink, free_time, is_under_way

_RATE_STEP_S = 0.25  # over which the rate on each side of a hand-over is measured
_DECLARE = f"Find out what the satellite flies, and once it is on its law, declare that with --initial-law {NOMINAL}."


@dataclass(frozen=True, eq=False)
class HandOver:
    time: float
    # The satellite's offset from the new orbit's nominal law then, as a rotation vector in degrees and in body axes; or
    # its attitude, if it is on a task.
    opening: Floats | Segment
    plan: str | None = None  # the one that is left
    before: Law | None = None  # what is on board, where the step from it is to be measured
    unmeasured: Check | None = None  # the check of the hand-over otherwise
    on_board: Check | None = None
    warnings: tuple[str, ...] = ()
    rate_after: bool = False  # whether the rate of `before` is known only from the hand-over on
    flying: tuple[TaskOnBoard, ...] = ()  # the tasks that were uplinked, and start before the hand-over

    def check(self, flight: Flight, history: AttitudeHistory, limits: BodyLimits) -> Check:
        """Checks the step from the attitude on board to the new AEM, as that file is read back."""
        if self.unmeasured or self.before is None:
            assert self.unmeasured
            return self.unmeasured
        seam = _seam(flight, self.time, self.before, recorded_law(history), self.rate_after)
        return step_check("hand-over", [seam], limits)


def hand_over(inputs: PlanInputs, flight: Flight, timing: Timing, record: Record) -> HandOver:
    """At the first instant, from the start, at which the satellite can be given a new attitude: see `free_time`."""
    mission, clock, start, none = inputs.job.mission, inputs.job.clock, timing.start, np.zeros(3)
    if inputs.options.initial_law:
        return HandOver(start, none, unmeasured=declared_hand_over(NOMINAL, start))
    on_board = record.on_board(timing.watched_from, clock, partial(_uplink, mission, clock))
    if plan := on_board.declaration(start):
        law, notes = recorded_law(plan.content.history), []
        if plan.start > start + 1:
            notes.append(f"The state was declared for {clock.iso(plan.start)}, so this plan starts no sooner.")
        offset_deg, doubt = _offset_deg(flight, law, plan.start), doubted_hand_over(plan.doubt, timing)
        return HandOver(plan.start, offset_deg, plan.name, law, doubt, None, tuple(notes), rate_after=True)
    if (plan := on_board.before(start)) is None:
        return HandOver(start, none, unmeasured=assumed_hand_over(f"the {NOMINAL} law"))

    in_force = on_board.in_force()
    time, leg = free_time(in_force, start, inputs.tasks)
    flying = tuple(
        task for each, until in in_force for task in each.content.tasks if task.row["start"] < min(until, time)
    )
    plan = on_board.before(time) or plan
    has_lapsed = plan.end < time - SAME_S
    if has_lapsed and (why := _unknown_since(plan, timing, flight)):
        note = (
            f"The plan on board ended at {clock.iso(plan.end)}, {why}, so the hand-over cannot be checked. {_DECLARE}"
        )
        return HandOver(time, none, plan.name, unmeasured=Check.not_made("hand-over", note), flying=flying)

    law = _flown_law(flight, in_force)
    since = max(min(timing.watched_from, plan.end), in_force[0][0].start, flight.ephemeris.start + 1)
    notes = []
    if replaced := on_board.replaced_after(time):
        notes.append(f"This plan starts before {', '.join(replaced)}, and replaces all of that too.")
    if has_lapsed:
        notes.append(f"The previous plan ended at {clock.iso(plan.end)}. Its last law is taken to have held.")
    until_then = _checked(inputs, flight, on_board, law, Intervals.of(since, time))
    # Just before the instant, since a plan that is being replaced may start at that very one.
    law = _flown_law(flight, [pair for pair in in_force if pair[0].start < time - SAME_S])
    doubt = doubted_hand_over(plan.doubt, timing)
    opening = (
        _coasting(flight, law, time, 1 if time < leg["end"] - 1 else -1) if leg else _offset_deg(flight, law, time)
    )
    if (
        leg
        and leg["task"]
        and leg["end"] > time + 1
        and not any(is_under_way(flying, time, each) for each in inputs.tasks)
    ):
        notes.append(
            f'The task "{leg["task"]}" is under way at the hand-over, and is cut short: no task asks for it now.'
        )
    return HandOver(time, opening, plan.name, law, doubt, until_then, tuple(notes), flying=flying)


def _coasting(flight: Flight, law: Law, time: float, sense: int) -> Segment:
    """The attitude on board at an instant, carried on at the rate that it has just after (`sense` 1) or before (-1)."""
    here, rate = _motion(flight, law, time, sense)

    def attitude(times: Floats) -> Rotation:
        return here * Rotation.from_rotvec(np.outer(times - time, rate))

    return Segment("hold", time, time, attitude, rate_deg_s=float(np.degrees(np.linalg.norm(rate))))


def _uplink(mission: Mission, clock: Clock, run: Run) -> Uplink:
    history, rows = aem_history(run.read("attitude.aem"), clock), to_rows(run.table("manoeuvres"), clock)
    edges = np.reshape([[row["start"], row["hold_start"], row["hold_end"], row["end"]] for row in rows], (-1, 2))
    last_offset_deg: Floats | None = np.zeros(3)
    if run.table("avoidance_margins")["offset_deg"][-1].as_py() > ON_THE_LAW_DEG:
        last, end = rows[-1], float(history.knots[-1])
        turn_deg = last["offset_deg"] * np.array([last[f"axis_{axis}"] for axis in "xyz"])
        last_offset_deg = turn_deg if last["hold_start"] < end - SAME_S < last["hold_end"] else None
    has_this_law = not any(edit.startswith("attitude") for edit in edited_keys(run, mission))
    legs, tasks = (
        to_rows(run.table(name), clock) if name in run.table_names else [] for name in ("activities", "tasks")
    )
    flown = [TaskOnBoard(row, run.folder.name) for row in tasks if row["status"] == "planned"]
    busy = [leg for leg in legs if leg["law"] != "idle"]
    return Uplink(history, Intervals.of(*edges.T), last_offset_deg, has_this_law, busy, flown)


def _unknown_since(plan: Uplinked[Uplink], timing: Timing, flight: Flight) -> str | None:
    """Why what has been flown since a plan's end cannot be told, if so."""
    if plan.content.last_offset_deg is None:
        return "inside a slew"
    if not plan.content.has_this_law:
        return "and [attitude] has been edited since"
    if plan.end < flight.ephemeris.start + 1:
        return "too long ago to prove what has been flown since"
    if not timing.is_live and not plan.content.last_offset_deg.any():
        return "and a replay does not prove what has been flown since"
    return None


def _flown_law(nominal: Flight, in_force: list[tuple[Uplinked[Uplink], float]]) -> Law:
    law = nominal.law
    for plan, _ in in_force:
        held = offset_law(
            nominal.law, np.zeros(3) if plan.content.last_offset_deg is None else plan.content.last_offset_deg
        )
        own = spliced_law(
            recorded_law(plan.content.history), Intervals.of(plan.start - SAME_S, plan.end + SAME_S), held
        )
        law = spliced_law(own, Intervals.of(plan.start, np.inf), law)
    return law


def _checked(inputs: PlanInputs, nominal: Flight, on_board: OnBoard[Uplink], law: Law, span: Intervals) -> Check | None:
    """What is on board, flown on the new orbit and held to the sensors' limits, with its seams between plans."""
    if span.durations.sum() < 1:
        return None
    mission, in_force = inputs.job.mission, on_board.in_force()
    knots = np.unique(np.concatenate([plan.content.history.knots for plan, _ in in_force]))
    flight, limits = replace(nominal, law=law, knots=knots), BodyLimits.of(mission)
    proof = prove(
        AttitudeToProve(flight, span, Motion.of_law(flight, span, limits)), sensors_of(mission).binding(), limits
    )
    seams = [
        _seam(nominal, plan.start, _flown_law(nominal, in_force[:index]), recorded_law(plan.content.history), False)
        for index, (plan, _) in enumerate(in_force)
        if index and span.starts[0] < plan.start < span.ends[-1] - SAME_S
    ]
    checks = [check for check in proof.results.checks if check.name not in ("rate", "torque")]
    checks.append(step_check("steps", seams, limits))
    return replace(first_failure(checks) or checks[0], name="on board")


def _offset_deg(nominal: Flight, law: Law, time: float) -> Floats:
    scene = nominal.at(time)
    return np.asarray(Rotation.from_matrix(scene.attitude[0].T @ law(scene)[0]).as_rotvec(degrees=True))


def _motion(flight: Flight, law: Law, time: float, sense: int) -> tuple[Rotation, Floats]:
    here, beside = (Rotation.from_matrix(law(flight.at(time + shift))[0]) for shift in (0, sense * _RATE_STEP_S))
    return here, sense * (here.inv() * beside).as_rotvec() / _RATE_STEP_S


def _seam(flight: Flight, time: float, first: Law, second: Law, rate_after: bool) -> Junction:
    old, old_rate = _motion(flight, first, time, 1 if rate_after else -1)
    new, new_rate = _motion(flight, second, time, 1)
    return Junction.between(time, (old, new), (old_rate, new_rate))
