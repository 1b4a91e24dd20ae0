"""From an order and what is on board to a plan, and to what the operator must know of it."""

from dataclasses import dataclass

from glare.attitude.laws import Craft
from glare.errors import InputError, NeedsAttention
from glare.events.scene import Flight
from glare.geometry.intervals import Intervals
from glare.guidance import opening
from glare.guidance.hazards import eclipse_seasons
from glare.guidance.on_board import HandOver, OnBoard
from glare.guidance.pauses import TooLate
from glare.guidance.plan import Plan
from glare.guidance.planner import Brief, make_plan
from glare.guidance.proof import prove_on_board
from glare.guidance.slots import Timings
from glare.guidance.strategies import Cnes, Optimal, Strategy
from glare.pipeline.stages.ledger import read_on_board
from glare.pipeline.tcg.order import Order
from glare.products.store import Store

DECLARE = "Find out what the satellite flies, and declare it with --initial-law and --initial-phase-deg."


@dataclass(frozen=True, eq=False)
class Draft:
    craft: Craft
    plan: Plan
    hand_over: HandOver
    warnings: list[str]


def draft_plan(order: Order, flight: Flight, start: float, store: Store) -> Draft:
    options, clock = order.options, flight.sky.clock
    timings = Timings.of(craft := Craft.of(flight, order.job.mission))
    strategy = (Cnes if options.strategy == "cnes" else Optimal)(timings, order.interface.passages, order.keep_out_deg)
    # A declared state needs nothing of the earlier plans, which may even be damaged.
    on_board = OnBoard([]) if options.initial_law else read_on_board(store, start, clock)
    hand_over, warnings = _hand_over(order, craft, strategy, on_board, start)
    try:
        plan = _plan_from(hand_over, order, timings, strategy, on_board, start)
    except TooLate:
        # The plan on board was proved from an older orbit, and may withdraw where a new one finds no time to.
        if (inside := on_board.next_withdrawal(hand_over.time)) is None or inside >= order.stop:
            raise
        later = on_board.hand_over(craft, start, order.sessions, inside)
        if later is None or later.time <= hand_over.time:
            raise
        _prove_until(hand_over := later, craft)
        plan = _plan_from(hand_over, order, timings, strategy, on_board, start)
        warnings.append("It is too late for another withdrawal, so the one on board is kept, and this plan follows it.")
    if replaced := [each.name for each in on_board.plans if each.start > hand_over.time + 1]:
        warnings.append(f"This plan starts before {', '.join(replaced)}, and replaces all of that too.")
    return Draft(craft, plan, hand_over, warnings + plan.warnings + _what_follows(plan, timings))


def _hand_over(
    order: Order, craft: Craft, strategy: Strategy, on_board: OnBoard, start: float
) -> tuple[HandOver, list[str]]:
    options, clock = order.options, craft.flight.sky.clock
    if options.initial_law:
        return opening.declared(craft, options.initial_law, options.initial_phase_deg or 0, start), []
    covered = on_board.cover_end(start)
    if covered is not None and covered < craft.flight.ephemeris.start + craft.auxiliary.recovery_s + craft.period_s:
        raise NeedsAttention(
            f"The plan on board ended at {clock.iso(covered)}, too long ago to prove what has been flown since. "
            + DECLARE
        )
    hand_over = on_board.hand_over(craft, start, order.sessions)
    if hand_over is None:
        hand_over, law = opening.assumed(craft, strategy, order.sessions, start)
        note = f"No earlier plan is in force, so the satellite is taken to start in {law}. If not, give --initial-law."
        return hand_over, [note]
    assert covered is not None
    if covered < start - 1:
        try:
            prove_on_board(hand_over.flown, hand_over.since, craft)
        except NeedsAttention as fault:
            raise NeedsAttention(
                f"The plan on board ended at {clock.iso(covered)}, and its last law cannot have held. {fault} {DECLARE}"
            ) from None
        note = (
            f"The previous plan ended at {clock.iso(covered)}. Its last law is taken to have held, as it safely could."
        )
        return hand_over, [note]
    _prove_until(hand_over, craft)
    if hand_over.since is None and hand_over.time > start + 1:
        return hand_over, [f"The state was declared for {clock.iso(hand_over.time)}, so this plan starts no sooner."]
    return hand_over, []


def _prove_until(hand_over: HandOver, craft: Craft) -> None:
    try:
        prove_on_board(hand_over.flown, hand_over.since, craft)
    except NeedsAttention as fault:
        raise NeedsAttention(
            f"The plan on board cannot be left before {craft.flight.sky.clock.iso(hand_over.time)}, and is not safe "
            f"until then. {fault} If a session is running, shorten its row."
        ) from None


def _plan_from(
    hand_over: HandOver, order: Order, timings: Timings, strategy: Strategy, on_board: OnBoard, start: float
) -> Plan:
    if hand_over.time >= order.stop:
        raise InputError(
            "The previous plan has a session or a transition under way, or a state declared, until "
            f"{order.job.clock.iso(hand_over.time)}. Give more --days."
        )
    rows, verdicts = on_board.sort_rows(timings.craft, order.sessions or [], start, hand_over)
    asked = None if order.sessions is None else rows
    plan = make_plan(
        timings, strategy, Brief(hand_over.pose, order.stop, asked, hand_over.idle_since, hand_over.in_auxiliary)
    )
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
