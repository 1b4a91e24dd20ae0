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
from glare.uses.tcg.inputs import PlanInputs, check_interface, first_instant, read_plan_inputs

_SAME_END_S = 3600  # a pause's end moves by less from one orbit to the next


def plan(options: Options, front: Front) -> Run:
    run = front.run
    mission, opened = open_mission(options.mission, options.cache)
    record = Record(store_of(mission, "tcg", options.out))
    # Held throughout, so that what is on board cannot change under the gate or the proof.
    with record.store.locked():
        last = record.opened_for(mission, bool(options.initial_law))
        inputs = run("Read the inputs", read_plan_inputs, mission, opened, options, last)
        flight = run("Propagate", propagate, inputs.job)
        timing = first_instant(inputs, flight)
        warnings = timing.warnings + inputs.warnings + run("Check the interface file", check_interface, inputs, flight)
        try:
            draft = run("Plan", draft_plan, inputs, flight, timing, record)
            if inputs.job.ends_clear and _ends_in_moon_pause(draft):  # of which the interface file did not tell
                inputs = replace(inputs, job=replace(inputs.job, ends_clear=False))
                flight = run("Propagate further", propagate, inputs.job)
                draft = run("Plan again", draft_plan, inputs, flight, timing, record)
            files = run("Write the telecommands", encode, draft.plan, draft.craft)
            proved = run("Replay and prove", prove_files, files, draft)
        except NeedsAttention as failure:
            notes = ["No telecommand is published.", *_own_limit_remedy(inputs, failure), *warnings]
            raise NeedsAttention(" ".join([str(failure), *notes])) from None
        deadline = run("Find the next deadline", _deadline, files, draft, inputs, timing)

        job = replace(inputs.job, start=draft.plan.steps[0].start, stop=draft.plan.steps[-1].end)
        found = general_findings(job, flight) | kept_flight(replace(job, attitude=None), flight)
        found |= Findings(figures={"strategy": options.strategy}, warnings=warnings + draft.warnings)
        found |= run("Tabulate the plan", plan_findings, job, flight, draft.plan, proved, inputs.keep_out_deg)
        found |= _cover_findings(inputs, job.stop, last) | _deadline_findings(job, deadline, timing)
        if timing.is_live and draft.unmeasured and draft.unmeasured.result == "not made":
            found |= Findings(figures={"largest_step_deg": None})
        verdict = Verdict(
            timing,
            _checks(inputs, draft, proved),
            deadline.time if deadline else None,
            from_run=draft.hand_over.plan.name if draft.hand_over.plan else None,
            declared={"law": law, "phase_deg": options.initial_phase_deg or 0}
            if (law := options.initial_law)
            else None,
            asked_end=inputs.stop,
            is_trial=options.trial,
        )
        return run("Publish", publish_plan, job, found, record, verdict, partial(stamped, files), **_inputs(inputs))


def prove_files(files: dict[str, bytes], draft: Draft) -> ProvedCommands:
    return prove_commands(replay(parse(files.values())), draft.craft, draft.strategy.sensors, draft.hand_over.flown)


def _checks(inputs: PlanInputs, draft: Draft, proved: ProvedCommands) -> list[Check]:
    measured = [check for check in proved.checks if not (draft.unmeasured and check.name == "hand-over")]
    return [check for check in (inputs.orbit_check, draft.on_board, draft.unmeasured, *measured) if check]


def _own_limit_remedy(inputs: PlanInputs, failure: NeedsAttention) -> list[str]:
    """The slots of the `cnes` strategy are drawn for the virtual cone, and know nothing of a head's own limit."""
    options, heads = inputs.options, inputs.job.mission.trackers
    is_blinded = isinstance(failure, ProofFailed) and any(
        check.name == "trackers" and check.result == "failed" for check in failure.checks
    )
    wider = [head.name for head in heads if (head.moon_exclusion_deg or 0) > inputs.keep_out_deg]
    if not (is_blinded and wider and options.strategy == "cnes" and options.keep_out_deg is None):
        return []
    return [f"To keep the moon_exclusion_deg of {', '.join(wider)}, use --strategy optimal, or widen moon.cone_deg."]


def _deadline(files: dict[str, bytes], draft: Draft, inputs: PlanInputs, timing: Timing) -> Deadline | None:
    until = min(timing.firm_until + draft.timings.lead_s, draft.craft.flight.ephemeris.stop - DAY_S)
    sensors = blinding_limits(inputs)
    return next_plan_by(draft.plan, parse(files.values()), until, draft.strategy, draft.timings, sensors)


def _deadline_findings(job: Job, deadline: Deadline | None, timing: Timing) -> Findings:
    """Warns of the deadline, unless it comes from a known pause, of which the planner has already warned."""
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


def _cover_findings(inputs: PlanInputs, end: float, last: Run | None) -> Findings:
    """An alert for a run that leaves the satellite covered no longer than it was, as a stale orbit does.

    Two plans that reach further and further ahead may still run on to the end of one long session.
    """
    if last is None or inputs.options.initial_law:
        return Findings()
    clock, until, earlier = inputs.job.clock, last.manifest.span.end_utc, last.manifest.hand_over
    covered, asked = clock.time_of(until), clock.time_of(earlier.horizon_utc if earlier else until)
    if end > covered + _SAME_END_S or (end > covered - _SAME_END_S and inputs.stop > asked + _SAME_END_S):
        return Findings()
    note = (
        f"This plan ends no later than the one on board: at {clock.iso(end)}, against {clock.iso(covered)}. To reach "
        "further, give a newer orbit, or more --days."
    )
    return Findings(warnings=[note]) if inputs.options.trial else Findings(alerts=[note])


def _inputs(inputs: PlanInputs) -> dict[str, Any]:
    """The entries that a plan adds to the manifest."""
    options, interface = inputs.options, inputs.interface
    return {
        "interface": {"file": interface.source, "sha256": interface.sha256, **interface.metadata},
        "scenario": options.scenario and {"file": str(options.scenario), "sha256": sha256_of(options.scenario)},
        "refused_orbits": inputs.refused_orbits,
    }
