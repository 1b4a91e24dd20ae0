"""A plan: its tasks, and the smallest excursions from the nominal law between them, proved and published.

What is proved is the AEM as it is read back. A plan that is not a study goes through the same gate, and takes over
from the same record, as a plan of telecommands.
"""

from dataclasses import replace

from glare.attitude.avoidance_proof import ExcursionProof, prove_excursions
from glare.attitude.checks import Check, ProofFailed, described_failure, refuse_failures
from glare.attitude.limits import BodyLimits
from glare.attitude.task_checks import DatedTask
from glare.attitude.tasking import avoidance_of, slew_room_s, task_limits
from glare.errors import InputError, NeedsAttention
from glare.formats.attitude_history import AttitudeHistory
from glare.mission import Mission
from glare.operations.decay import cut_at_decay, decay_findings
from glare.operations.findings import Findings, general_findings, kept_flight
from glare.operations.flying import propagate
from glare.operations.job import Job, open_mission
from glare.operations.publishing import store_of
from glare.operations.record import Record
from glare.operations.runner import Front, Runner, plainly
from glare.operations.standing import Timing, Verdict, failure_alert, firm_horizon, publish_plan, timing_of
from glare.orbit.cache import Cache
from glare.runs.exports import aem_history, with_comment
from glare.runs.kinds import kind_named
from glare.runs.store import Run
from glare.scene import Flight
from glare.sky import DAY_S
from glare.uses.plan import Options
from glare.uses.plan.aem import attitude_file
from glare.uses.plan.drafting import Draft, Drafter, next_plan_by
from glare.uses.plan.findings import findings, task_findings
from glare.uses.plan.generated import generated_tasks, in_standby
from glare.uses.plan.inputs import NOMINAL, PlanInputs, Request, check_request, read_plan_inputs, with_tasks
from glare.uses.plan.on_board import HandOver, hand_over
from glare.uses.plan.tasks import Workload

_MOST_REPAIRS = 10


def plan(options: Options, front: Front) -> Run:
    mission, cache = open_mission(options.mission, options.cache, options.days)
    if mission.timeline and options.tasks:
        raise InputError(f"{mission.source}: it has a [timeline], which makes its own tasks. Remove it, or --tasks.")
    if not (tasks := options.tasks or mission.attitude.tasks) and not mission.timeline:
        raise InputError(
            f'{mission.source}: there is no task list. Give --tasks FILE, or tasks = "FILE" under [attitude]. For a '
            "plan with no tasks, run `glare avoid`."
        )
    mission = in_standby(mission) if mission.timeline else with_tasks(mission, tasks)
    task_limits(mission)
    check_request(mission, request := Request("plan", options))
    return planned(mission.model_copy(update={"avoidance": avoidance_of(mission)}), cache, request, front)


def planned(mission: Mission, cache: Cache, request: Request, front: Front) -> Run:
    run, options = front.run, request.options
    record = Record(store_of(mission, request.command, options.out))
    # Held throughout, so that what is on board cannot change under the gate or the proof.
    with record.store.locked():
        inputs = run("Read the orbit", read_plan_inputs, mission, cache, options, record)
        flight = run("Propagate", propagate, inputs.job)
        job, timing = _timed(inputs, flight)
        warnings, taken_over = timing.warnings + inputs.warnings + list(request.warnings), None
        has_tasks = request.command == "plan"
        if has_tasks and mission.timeline:
            generated, notes = run("Generate the tasks", generated_tasks, job, flight)
            inputs, warnings = replace(inputs, tasks=generated), warnings + notes
        try:
            if not inputs.is_study:
                _refuse_a_stale_record(mission, request, record, timing)
                taken_over = run("Take over from the plan on board", hand_over, inputs, flight, timing, record)
                job, warnings = _from(job, taken_over.time), warnings + list(taken_over.warnings)
            flying = taken_over.flying if taken_over else ()
            known_until = min(job.stop, float(job.attitude.coverage.ends[-1])) if job.attitude else job.stop
            workload = Workload.of(inputs.tasks, timing.start, (job.start, known_until), flying, job.clock)
            warnings += workload.missed(timing.now)
            opening, tasks = taken_over.opening if taken_over else None, workload.to_plan if has_tasks else None
            drafter = run("Plan the excursions", Drafter.of, job, flight, opening, tasks)
            draft, aem, history, evidence = _proved(drafter, run)
            checks = _checks(inputs, taken_over, flight, history) + evidence.checks
        except NeedsAttention as failure:
            raise NeedsAttention(" ".join([str(failure), "Nothing is published.", *warnings])) from None
        deadline, firm_until = run("Find the next deadline", next_plan_by, job, flight, draft)
        if workload.later:
            for_task = max(float(draft.span.ends[-1]), workload.later[0].start - slew_room_s(mission))
            deadline = min(deadline or for_task, for_task)

        found = general_findings(job, flight) | decay_findings(job, flight) | Findings(warnings=warnings)
        asked_end, job = job.stop, replace(job, stop=max(job.stop, float(draft.span.ends[-1])))
        found |= findings(job, draft, evidence) | kept_flight(replace(job, attitude=history), flight)
        if draft.tasks:
            found = task_findings(job, draft, evidence, workload) | found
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


def _refuse_a_stale_record(mission: Mission, request: Request, record: Record, timing: Timing) -> None:
    """`plan` and `avoid` have a default folder each, and only the one with the newest plan knows what is on board."""
    if request.options.out or request.options.initial_law or not timing.is_live:
        return
    [kind] = kind_named(request.command).takes_over_from
    other = Record(store_of(mission, kind, None))
    theirs, ours = (next(each.entries(skip_damaged=True), None) for each in (other, record))
    if theirs and theirs.standing == "live" and ours and theirs.name > ours.name:
        raise InputError(
            f"{other.store.root} holds a newer plan than {record.store.root}, so that one is on board. To take over "
            f"from it, give --out {other.store.root}."
        )


def _proved(drafter: Drafter, run: Runner) -> tuple[Draft, bytes, AttitudeHistory, ExcursionProof]:
    """Where the proof finds a fault in a task or its slews, that task is dropped, and the rest is proved again."""
    job, barred, repairs = drafter.job, dict[DatedTask, str](), 0
    while True:
        draft = (run if drafter.tasking else plainly)("Lay out the tasks", drafter.draft, dict(barred))
        aem = run("Write the attitude", attitude_file, job, draft)
        history = aem_history(aem, job.clock)
        outcome = run("Read it back and prove", _evidence, draft, history, repairs < _MOST_REPAIRS)
        if isinstance(outcome, ExcursionProof):
            return draft, aem, history, outcome
        barred, repairs = barred | outcome, repairs + 1


def _evidence(draft: Draft, history: AttitudeHistory, may_repair: bool) -> ExcursionProof | dict[DatedTask, str]:
    """The proof, or else the tasks that are to blame for its failure, each with its reason."""
    try:
        return prove_file(draft, history)
    except ProofFailed as error:
        clock, blamed, told = draft.avoider.flight.sky.clock, dict[DatedTask, str](), set[str]()
        for check in error.failures if may_repair else ():
            time = check.first_failed or 0
            # A check's detail is that of its first violation alone.
            how = (
                f'at {clock.iso(time)}, in the check "{check.name}"'
                if check.name in told
                else described_failure(check, clock)
            )
            if draft.tasks and (task := draft.tasks.blamed_for(time - 1, time + 1)):
                blamed.setdefault(task, f"With it, the plan fails its proof {how}.")
            told.add(check.name)
        if not blamed:
            raise
        return blamed


def prove_file(draft: Draft, history: AttitudeHistory) -> ExcursionProof:
    return prove_excursions(draft.avoider.flight, history, draft.avoider.mission, draft.claims)


def _timed(inputs: PlanInputs, flight: Flight) -> tuple[Job, Timing]:
    """The job, over `days` from the plan's start."""
    job = inputs.job
    if inputs.is_study:
        job = replace(job, stop=min(job.stop, job.start + job.mission.days * DAY_S)) if job.tasks else job
        return cut_at_decay(job, flight), Timing(job.start, job.start, firm_horizon(job, flight), [])
    timing = timing_of(job, flight, inputs.start, job.first)
    return cut_at_decay(replace(job, start=timing.start, stop=timing.start + job.mission.days * DAY_S), flight), timing


def _from(job: Job, hand_over_time: float) -> Job:
    if hand_over_time >= job.stop - 1:
        raise InputError(
            "The previous plan has a slew or a task under way, or a state declared, until "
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
