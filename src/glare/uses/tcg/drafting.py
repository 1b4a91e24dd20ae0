"""From the inputs and what is on board to a plan, and to what the operator must know of it."""

from dataclasses import dataclass, replace
from functools import partial

from glare.attitude.checks import Check, described_failure
from glare.attitude.laws import Craft
from glare.errors import InputError, NeedsAttention
from glare.geometry.intervals import Intervals
from glare.guidance import opening
from glare.guidance.hazards import eclipse_seasons
from glare.guidance.on_board import Commands, CommandsOnBoard, HandOver
from glare.guidance.pauses import TooLate
from glare.guidance.plan import Plan
from glare.guidance.planner import PlanRequest, make_plan
from glare.guidance.proof import check_on_board
from glare.guidance.replay import parse
from glare.guidance.slots import Timings
from glare.guidance.strategies import Cnes, Optimal, Strategy
from glare.operations.record import Record
from glare.operations.standing import Timing, assumed_hand_over, declared_hand_over, doubted_hand_over
from glare.runs.store import Run
from glare.runs.tables import to_rows
from glare.scene import Flight
from glare.sensors.model import Sensors
from glare.sensors.policy import Policy, sensors_of
from glare.sky import Clock
from glare.uses.tcg.inputs import PlanInputs

DECLARE = "Find out what the satellite flies, and declare it with --initial-law and --initial-phase-deg."


@dataclass(frozen=True, eq=False)
class Draft:
    timings: Timings
    strategy: Strategy
    plan: Plan
    hand_over: HandOver
    unmeasured: Check | None  # the check of the hand-over, where the step from the plan on board does not decide it
    on_board: Check | None  # of what is flown until the hand-over
    warnings: list[str]

    @property
    def craft(self) -> Craft:
        return self.timings.craft


def draft_plan(inputs: PlanInputs, flight: Flight, timing: Timing, record: Record) -> Draft:
    options, clock, start = inputs.options, flight.sky.clock, timing.start
    timings = Timings.of(craft := Craft.of(flight, inputs.job.mission))
    strategy = (Cnes if options.strategy == "cnes" else Optimal)(
        timings, inputs.interface.passages, options.keep_out_deg
    )
    # A declared state needs nothing of the earlier plans, which may even be damaged.
    plans = [] if options.initial_law else record.on_board(timing.watched_from, clock, partial(_commands, clock)).plans
    on_board = CommandsOnBoard(plans)
    hand_over, unmeasured, warnings = _hand_over(inputs, craft, strategy, on_board, timing)
    until_then = _proved_until(hand_over, inputs, craft, on_board.cover_end(start), start)
    try:
        plan = _plan_from(hand_over, inputs, timings, strategy, on_board, start)
    except TooLate:
        # The plan on board was proved from an older orbit, and may withdraw where a new one finds no time to.
        if (inside := on_board.next_withdrawal(hand_over.time)) is None or inside >= inputs.stop:
            raise
        later = on_board.hand_over(craft, start, _watched_from(timing, craft), inputs.sessions, inside)
        if later is None or later.time <= hand_over.time:
            raise
        until_then = _proved_until(hand_over := later, inputs, craft, on_board.cover_end(start), start)
        plan = _plan_from(hand_over, inputs, timings, strategy, on_board, start)
        warnings.append("It is too late for another withdrawal, so the one on board is kept, and this plan follows it.")
    if replaced := on_board.replaced_after(hand_over.time):
        warnings.append(f"This plan starts before {', '.join(replaced)}, and replaces all of that too.")
    warnings += on_board.changed_sessions(craft, inputs.sessions or [], start, hand_over)
    warnings += plan.warnings + _what_follows(plan, timings)
    return Draft(timings, strategy, plan, hand_over, unmeasured, until_then, warnings)


def blinding_limits(inputs: PlanInputs) -> Sensors:
    """Where the sensors are really blinded, with no margin: what is already on board is held to these."""
    mission = inputs.job.mission
    policy = Policy.for_pauses(mission)
    return sensors_of(mission, replace(policy, keep_out_deg=inputs.options.keep_out_deg and policy.dazzle_deg))


def _commands(clock: Clock, run: Run) -> Commands:
    files = parse(run.read(name) for name in run.manifest.files if name.startswith("telecommands/"))
    return Commands(files, [(row["start"], row["orbits"]) for row in to_rows(run.table("sessions"), clock)])


def _watched_from(timing: Timing, craft: Craft) -> float:
    return min(timing.start, max(timing.watched_from, _first_provable(craft)))


def _first_provable(craft: Craft) -> float:
    return craft.flight.ephemeris.start + craft.auxiliary.recovery_s + craft.period_s


def _hand_over(
    inputs: PlanInputs, craft: Craft, strategy: Strategy, on_board: CommandsOnBoard, timing: Timing
) -> tuple[HandOver, Check | None, list[str]]:
    options, clock, start = inputs.options, craft.flight.sky.clock, timing.start
    if options.initial_law:
        hand_over = opening.declared(craft, options.initial_law, options.initial_phase_deg or 0, start)
        return hand_over, declared_hand_over(options.initial_law, start), []
    covered = on_board.cover_end(start)
    if covered is not None and covered < _first_provable(craft):
        raise NeedsAttention(
            f"The plan on board ended at {clock.iso(covered)}, too long ago to prove what has been flown since. "
            + DECLARE
        )
    found = on_board.hand_over(craft, start, _watched_from(timing, craft), inputs.sessions)
    if found is None or found.plan is None or covered is None:
        hand_over, law = opening.assumed(craft, strategy, inputs.sessions, start)
        return hand_over, assumed_hand_over(law), []
    warnings = []
    if covered < start - 1:
        warnings.append(
            f"The previous plan ended at {clock.iso(covered)}. Its last law is taken to have held, as it safely could."
        )
    elif found.since is None and found.time > start + 1:
        warnings.append(f"The state was declared for {clock.iso(found.time)}, so this plan starts no sooner.")
    return found, doubted_hand_over(found.plan.doubt, timing), warnings


def _proved_until(
    hand_over: HandOver, inputs: PlanInputs, craft: Craft, covered: float | None, start: float
) -> Check | None:
    check, clock = check_on_board(hand_over.flown, hand_over.since, craft, blinding_limits(inputs)), inputs.job.clock
    if check is None or check.result != "failed":
        return check
    fault = described_failure(check, clock)
    if covered is not None and covered < start - 1:
        raise NeedsAttention(
            f"The plan on board ended at {clock.iso(covered)}, and its last law cannot have held. It fails {fault}. "
            + DECLARE
        )
    raise NeedsAttention(
        f"The plan on board cannot be left before {clock.iso(hand_over.time)}, and is not safe until then. It fails "
        f"{fault}. If a session is running, shorten its row. Otherwise give an earlier --start, or declare the state "
        "that the satellite will be in with --initial-law."
    )


def _plan_from(
    hand_over: HandOver,
    inputs: PlanInputs,
    timings: Timings,
    strategy: Strategy,
    on_board: CommandsOnBoard,
    start: float,
) -> Plan:
    if hand_over.time >= inputs.stop:
        raise InputError(
            "The previous plan has a session or a transition under way, or a state declared, until "
            f"{inputs.job.clock.iso(hand_over.time)}. Give more --days."
        )
    rows, verdicts = on_board.sort_rows(timings.craft, inputs.sessions or [], start, hand_over)
    asked = None if inputs.sessions is None else rows
    request = PlanRequest(
        hand_over.pose, inputs.stop, asked, hand_over.idle_since, hand_over.in_auxiliary, hand_over.frame
    )
    plan = make_plan(timings, strategy, request)
    plan.verdicts = sorted(verdicts + plan.verdicts, key=lambda verdict: verdict.session.start)
    return plan


def _what_follows(plan: Plan, timings: Timings) -> list[str]:
    flight, steps, warnings = timings.craft.flight, plan.steps, []
    clock, start, end = flight.sky.clock, steps[0].start, steps[-1].end
    if not timings.craft.auxiliary.in_eclipse_seasons:
        science = [step for step in steps if step.mode == "science"]
        flown = Intervals.of([step.start for step in science], [step.end for step in science])
        warnings += [
            f"Science meets an eclipse season from {clock.iso(max(first, start))} to {clock.iso(min(last, end))}. No "
            "withdrawal is planned for it, unless you set auxiliary.in_eclipse_seasons = true."
            for first, last in eclipse_seasons(flight, start, end)
            if len(flown.overlapping(first, last))
        ]
    if hazard := plan.next_hazard:
        subject = {"moon": f"passage {hazard.passage_id}", "eclipse": "an eclipse season"}
        warnings.append(
            f"This plan ends at {clock.iso(end)} with science in force, and "
            f"{subject.get(hazard.cause, f'the pause of session {hazard.session}')} follows. Another plan must be on "
            f"board by {clock.iso(max(end, hazard.start - timings.lead_s))}."
        )
    if steps[-1].frame == "LOF" and end > flight.ephemeris.firm_stop:
        warnings.append(
            f"Past the firm horizon, {clock.iso(flight.ephemeris.firm_stop, 'm')}, the LOF that this plan loads drifts "
            "along the track. Replace it by then."
        )
    return warnings
