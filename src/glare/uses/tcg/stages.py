"""The consumer's side: from the interface file and the latest orbit to proved telecommands."""

from dataclasses import replace
from functools import partial
from typing import Any

from glare.attitude.checks import Check, ProofFailed
from glare.errors import NeedsAttention
from glare.guidance.deadline import Deadline, next_plan_by
from glare.guidance.encoding import encode, stamped
from glare.guidance.proof import ProvedCommands, prove_commands
from glare.guidance.replay import parse, replay
from glare.operations.findings import Findings, general_findings, kept_flight
from glare.operations.flying import propagate
from glare.operations.job import Job, open_mission
from glare.operations.publishing import store_of
from glare.operations.record import Record
from glare.operations.runner import Front
from glare.operations.standing import Timing, Verdict, publish_plan
from glare.runs.store import Run
from glare.sky import DAY_S
from glare.sources import sha256_of
from glare.uses.tcg import Options
from glare.uses.tcg.drafting import Draft, blinding_limits, draft_plan
from glare.uses.tcg.findings import plan_findings
from glare.uses.tcg.inputs import Order, check_interface, first_instant, read_order

_NO_MORE_COVER_S = 3600  # a pause's end moves by less from one orbit to the next


def plan(options: Options, front: Front) -> Run:
    run = front.run
    mission, opened = open_mission(options.mission, options.cache)
    record = Record(store_of(mission, "tcg", options.out))
    # Held throughout, so that what is on board cannot change under the gate or the proof.
    with record.store.locked():
        last = record.opened_for(mission, bool(options.initial_law))
        order = run("Read the inputs", read_order, mission, opened, options, last)
        flight = run("Propagate", propagate, order.job)
        timing = first_instant(order, flight)
        warnings = timing.warnings + order.warnings + run("Check the interface file", check_interface, order, flight)
        try:
            draft = run("Plan", draft_plan, order, flight, timing, record)
            if order.job.ends_clear and _ends_in_moon_pause(draft):  # of which the interface file did not tell
                order = replace(order, job=replace(order.job, ends_clear=False))
                flight = run("Propagate further", propagate, order.job)
                draft = run("Plan again", draft_plan, order, flight, timing, record)
            files = run("Write the telecommands", encode, draft.plan, draft.craft)
            proved = run("Replay and prove", prove_files, files, draft)
        except NeedsAttention as failure:
            notes = ["No telecommand is published.", *_own_limit_remedy(order, failure), *warnings]
            raise NeedsAttention(" ".join([str(failure), *notes])) from None
        deadline = run("Find the next deadline", _deadline, files, draft, order, timing)

        job = replace(order.job, start=draft.plan.steps[0].start, stop=draft.plan.steps[-1].end)
        found = general_findings(job, flight) | kept_flight(replace(job, attitude=None), flight)
        found |= Findings(figures={"strategy": options.strategy}, warnings=warnings + draft.warnings)
        found |= run("Tabulate the plan", plan_findings, job, flight, draft.plan, proved, order.keep_out_deg)
        found |= _cover_findings(order, job.stop, last) | _deadline_findings(job, deadline, timing)
        if timing.is_live and draft.unmeasured and draft.unmeasured.result == "not made":
            found |= Findings(figures={"largest_step_deg": None})
        verdict = Verdict(
            timing,
            _checks(order, draft, proved),
            deadline.time if deadline else None,
            from_run=draft.hand_over.plan.name if draft.hand_over.plan else None,
            declared={"law": law, "phase_deg": options.initial_phase_deg or 0}
            if (law := options.initial_law)
            else None,
            asked_end=order.stop,
            is_trial=options.trial,
        )
        return run("Publish", publish_plan, job, found, record, verdict, partial(stamped, files), **_inputs(order))


def prove_files(files: dict[str, bytes], draft: Draft) -> ProvedCommands:
    return prove_commands(replay(parse(files.values())), draft.craft, draft.strategy.sensors, draft.hand_over.flown)


def _checks(order: Order, draft: Draft, proved: ProvedCommands) -> list[Check]:
    measured = [check for check in proved.checks if not (draft.unmeasured and check.name == "hand-over")]
    return [check for check in (order.orbit_check, draft.on_board, draft.unmeasured, *measured) if check]


def _own_limit_remedy(order: Order, failure: NeedsAttention) -> list[str]:
    """The slots of the `cnes` strategy are drawn for the virtual cone, and know nothing of a head's own limit."""
    options, heads = order.options, order.job.mission.trackers
    is_blinded = isinstance(failure, ProofFailed) and any(
        check.name == "trackers" and check.result == "failed" for check in failure.checks
    )
    wider = [head.name for head in heads if (head.moon_exclusion_deg or 0) > order.keep_out_deg]
    if not (is_blinded and wider and options.strategy == "cnes" and options.keep_out_deg is None):
        return []
    return [f"To keep the moon_exclusion_deg of {', '.join(wider)}, use --strategy optimal, or widen moon.cone_deg."]


def _deadline(files: dict[str, bytes], draft: Draft, order: Order, timing: Timing) -> Deadline | None:
    until = min(timing.firm_until + draft.timings.lead_s, draft.craft.flight.ephemeris.stop - DAY_S)
    if until <= (end := draft.plan.steps[-1].end) + 1:
        return None
    held = replay(parse(files.values()), until, since=end - draft.craft.auxiliary.recovery_s)
    return next_plan_by(draft.plan, held, draft.strategy, draft.timings, blinding_limits(order))


def _deadline_findings(job: Job, deadline: Deadline | None, timing: Timing) -> Findings:
    """The planner has already warned of a pause that it knows of."""
    if deadline is None or deadline.is_foreseen:
        return Findings()
    note = (
        f"This plan ends at {job.clock.iso(job.stop)}. If its last law is left to hold, {deadline.reason}, which the "
        f"interface file does not tell of. Another plan must be on board by {job.clock.iso(deadline.time)}: predict "
        "further with `glare leop`, or try --strategy optimal."
    )
    return Findings(alerts=[note]) if deadline.time <= max(timing.start, job.start) else Findings(warnings=[note])


def _ends_in_moon_pause(draft: Draft) -> bool:
    return any(pause.cause == "moon" and pause.auxiliary_end is None for pause in draft.plan.pauses)


def _cover_findings(order: Order, end: float, last: Run | None) -> Findings:
    """An alert for a run that leaves the satellite covered no longer than it was, as a stale orbit does.

    Two plans that reach further and further ahead may still run on to the end of one long session.
    """
    if last is None or order.options.initial_law:
        return Findings()
    clock, until, earlier = order.job.clock, last.manifest.span.end_utc, last.manifest.hand_over
    covered, asked = clock.time_of(until), clock.time_of(earlier.horizon_utc if earlier else until)
    if end > covered + _NO_MORE_COVER_S or (end > covered - _NO_MORE_COVER_S and order.stop > asked + _NO_MORE_COVER_S):
        return Findings()
    note = (
        f"This plan extends no cover: it ends at {clock.iso(end)}, and the one on board at {clock.iso(covered)}. If it "
        "was meant to, give a newer orbit, or more --days."
    )
    return Findings(warnings=[note]) if order.options.trial else Findings(alerts=[note])


def _inputs(order: Order) -> dict[str, Any]:
    """What a plan adds to the manifest."""
    options, interface = order.options, order.interface
    return {
        "interface": {"file": interface.source, "sha256": interface.sha256, **interface.metadata},
        "scenario": options.scenario and {"file": str(options.scenario), "sha256": sha256_of(options.scenario)},
        "refused_orbits": order.refused_orbits,
    }
