"""In flight: the smallest excursions from the nominal law that keep the sensors clear, proved and published.

What is proved is the AEM as it is read back. A plan that is not a study goes through the same gate, and takes over
from the same record, as a plan of telecommands.
"""

from dataclasses import replace

from glare.attitude.avoidance_proof import ExcursionProof, prove_excursions
from glare.attitude.checks import Check, refuse_failures
from glare.attitude.limits import BodyLimits
from glare.errors import InputError, NeedsAttention
from glare.formats.attitude_history import AttitudeHistory
from glare.operations.decay import cut_at_decay, decay_findings
from glare.operations.findings import Findings, general_findings, kept_flight
from glare.operations.flying import propagate
from glare.operations.job import Job, open_mission
from glare.operations.publishing import store_of
from glare.operations.record import Record
from glare.operations.runner import Front
from glare.operations.standing import Timing, Verdict, failure_alert, firm_horizon, publish_plan, timing_of
from glare.runs.exports import aem_history, with_comment
from glare.runs.store import Run
from glare.scene import Flight
from glare.sky import DAY_S
from glare.uses.avoid import Options
from glare.uses.avoid.aem import attitude_file
from glare.uses.avoid.drafting import Draft, next_plan_by, plan
from glare.uses.avoid.findings import findings
from glare.uses.avoid.inputs import NOMINAL, PlanInputs, check_request, read_plan_inputs
from glare.uses.avoid.on_board import HandOver, hand_over


def avoid(options: Options, front: Front) -> Run:
    run = front.run
    mission, opened = open_mission(options.mission, options.cache, options.days)
    check_request(mission, options)
    record = Record(store_of(mission, "avoid", options.out))
    # Held throughout, so that what is on board cannot change under the gate or the proof.
    with record.store.locked():
        inputs = run("Read the orbit", read_plan_inputs, mission, opened, options, record)
        flight = run("Propagate", propagate, inputs.job)
        job, timing = _timed(inputs, flight)
        warnings, taken_over = timing.warnings + inputs.warnings, None
        try:
            if not inputs.is_study:
                taken_over = run("Take over from the plan on board", hand_over, inputs, flight, timing, record)
                job, warnings = _from(job, taken_over.time), warnings + list(taken_over.warnings)
            draft = run("Plan the excursions", plan, job, flight, taken_over.offset_deg if taken_over else None)
            aem = run("Write the attitude", attitude_file, job, draft)
            history = aem_history(aem, job.clock)
            evidence = run("Read it back and prove", prove_file, draft, history)
            checks = _checks(inputs, taken_over, flight, history) + evidence.checks
        except NeedsAttention as failure:
            raise NeedsAttention(" ".join([str(failure), "Nothing is published.", *warnings])) from None
        deadline, firm_until = run("Find the next deadline", next_plan_by, job, flight, draft)

        found = general_findings(job, flight) | decay_findings(job, flight) | Findings(warnings=warnings)
        asked_end, job = job.stop, replace(job, stop=max(job.stop, float(draft.span.ends[-1])))
        found |= findings(job, draft, evidence) | kept_flight(replace(job, attitude=history), flight)
        found |= Findings(alerts=_alerts(job, checks))
        verdict = Verdict(
            replace(timing, firm_until=firm_until),
            checks,
            deadline,
            from_run=taken_over.plan if taken_over else None,
            declared={"law": "nominal", "phase_deg": 0} if options.initial_law else None,
            asked_end=asked_end,
            is_trial=options.trial,
            is_study=inputs.is_study,
        )

        def stamped(name: str, trial: bool) -> dict[str, bytes]:
            remark = f"Run {name} is a trial, and must not be uplinked." if trial else f"Run {name}."
            return {"attitude.aem": with_comment(aem, remark)}

        return run("Publish", publish_plan, job, found, record, verdict, stamped, refused_orbits=inputs.refused_orbits)


def prove_file(draft: Draft, history: AttitudeHistory) -> ExcursionProof:
    return prove_excursions(draft.avoider.flight, history, draft.avoider.mission, draft.claims)


def _timed(inputs: PlanInputs, flight: Flight) -> tuple[Job, Timing]:
    """The job, over `days` from the plan's start."""
    job = inputs.job
    if inputs.is_study:
        return cut_at_decay(job, flight), Timing(job.start, job.start, firm_horizon(job, flight), [])
    timing = timing_of(job, flight, inputs.start, job.first)
    return cut_at_decay(replace(job, start=timing.start, stop=timing.start + job.mission.days * DAY_S), flight), timing


def _from(job: Job, hand_over_time: float) -> Job:
    if hand_over_time >= job.stop - 1:
        raise InputError(
            "The previous plan has a slew under way, or a state declared, until "
            f"{job.clock.iso(hand_over_time)}. Give more --days."
        )
    return replace(job, start=hand_over_time)


def _checks(inputs: PlanInputs, taken_over: HandOver | None, flight: Flight, history: AttitudeHistory) -> list[Check]:
    """Those of a plan that is flown. A step at its hand-over keeps it from being published."""
    if taken_over is None:
        return []
    step = taken_over.check(flight, history, BodyLimits.of(inputs.job.mission))
    try:
        refuse_failures([step], inputs.job.clock)
    except NeedsAttention as failure:
        remedy = "If [attitude] was edited, bring the satellite onto the new law, and give --initial-law nominal."
        raise NeedsAttention(f"{failure} {remedy}") from None
    return [check for check in (inputs.orbit_check, taken_over.on_board, step) if check]


def _alerts(job: Job, checks: list[Check]) -> list[str]:
    """An alert for each failed check, except for the outages that are left, which have their own."""
    remedies = {
        "on board": "That is before this plan can take over. Check that the satellite is still on its law, then plan "
        f"again with --initial-law {NOMINAL}.",
        "rate": "The nominal law itself asks for that. Change [attitude], or check the limit.",
        "torque": "The nominal law itself asks for that. Change [attitude], or check the inertia and the torque.",
    }
    failed = (check for check in checks if check.result == "failed" and check.name in remedies)
    return [f"{failure_alert(check, job)} {remedies[check.name]}" for check in failed]
