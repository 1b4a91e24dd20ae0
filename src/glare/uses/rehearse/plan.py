"""A published plan, flown by every member with all its thrusters, and again with a pod lost."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation, Slerp

from glare.dynamics.environment import Air, Environment
from glare.dynamics.gas import impulse_n_s
from glare.dynamics.members import Body, Members
from glare.dynamics.pause import NO_POD, CommandedPause, FlownPhase, Rehearsal, pauses_in, target_at
from glare.dynamics.sessions import Session, sessions_in
from glare.dynamics.thrusters import GRAVITY_M_S2, ThrustAllocation, cost_planes
from glare.dynamics.transition_design import transition_loops
from glare.errors import InputError
from glare.geometry.search import even_grid
from glare.geometry.vectors import Floats
from glare.guidance.replay import ReplayedCommand, parse, replay
from glare.guidance.telecommands import TelecommandFile
from glare.mission import Auxiliary, Mission
from glare.mission.dynamics import Thrusters
from glare.operations.edits import edited_keys
from glare.operations.findings import Findings
from glare.operations.job import Job, job_from
from glare.operations.publishing import default_folder
from glare.orbit.cache import Cache
from glare.runs.flights import stored_flight
from glare.runs.latest import latest_folder
from glare.runs.revocations import is_revoked
from glare.runs.store import open_run
from glare.runs.tables import from_rows
from glare.scene import Flight
from glare.sky import DAY_S
from glare.uses.rehearse.fall_back import fly_fall_back
from glare.uses.rehearse.loops import published_loop
from glare.uses.rehearse.pauses import judge_pauses
from glare.uses.rehearse.sessions import ScienceMode
from glare.uses.rehearse.verdicts import Outcome, Requirement, attitude_file

_ATTITUDE_STEP_S = 10


@dataclass(frozen=True, eq=False)
class PublishedPlan:
    job: Job
    flight: Flight
    stretches: list[ReplayedCommand]
    auxiliary: Auxiliary  # as the plan was made
    record: dict[str, Any]  # for the manifest
    warnings: list[str]
    files: list[TelecommandFile]


def read_plan(mission: Mission, cache: Cache, folder: Path | None) -> PublishedPlan:
    """Reads the plan in `folder` or, by default, the latest in the mission's own folder of plans."""
    if folder is None:
        folder = default_folder(mission, "tcg")
        if not latest_folder(folder):
            raise InputError(f"There is no plan in {folder}. Make one with `glare tcg`, or name one with --plan.")
    run = open_run(folder)
    if run.kind != "tcg":
        raise InputError(f"--plan {folder} is a {run.kind} run, with no telecommands. Name the --out of `glare tcg`.")
    made = run.manifest.mission
    if made.name != mission.name:
        raise InputError(
            f'--plan {folder} is for the mission "{made.name}", not "{mission.name}". Name a plan of this mission.'
        )
    flown = stored_flight(run)
    if flown is None:
        raise InputError(f"--plan {folder} is of an older glare, and keeps no orbit. Make it again with `glare tcg`.")
    files = parse(run.read(name) for name in run.manifest.files if name.startswith("telecommands/"))
    stretches = replay(files)
    state = run.manifest.orbit.state(flown.flight.sky.clock)
    job = job_from(mission.model_copy(update={"start": None}), state, cache)
    job = replace(job, start=float(stretches[0].times[0]), stop=float(stretches[-1].times[-1]))
    warnings = ["This plan was revoked."] if is_revoked(run) else []
    if edits := edited_keys(run, mission):
        warnings.append(
            f"The mission file differs from the plan's: {'; '.join(edits)}. The telecommands and [auxiliary] are the "
            "plan's, and the satellite is the mission file's."
        )
    record = {key: value for key, value in run.manifest.as_written.items() if key in ("orbit", "satellite", "fit")}
    record["plan"] = {"folder": str(run.folder), "run": run.manifest.run}
    auxiliary = made.parsed.auxiliary
    assert auxiliary
    return PublishedPlan(job, flown.flight, stretches, auxiliary, record, warnings, files)


def fly_plan(plan: PublishedPlan, air: Air, members: Members) -> Outcome:
    job, given, count = plan.job, plan.job.mission.dynamics, len(members)
    assert given and given.thrusters and given.transition and job.mission.spacecraft.inertia_kg_m2
    cost_planes(given.thrusters, with_force=True)  # refuses a layout before anything is flown
    spare, alerts = _spare_pods(given.thrusters)
    twice, lost_pods = members, np.full(count, NO_POD)
    if spare:
        twice, lost_pods = Members(members.seed, np.tile(members.numbers, 2)), np.r_[lost_pods, np.resize(spare, count)]
    environment, pauses = Environment.over(plan.flight, air, job.start, job.stop), pauses_in(plan.stretches)
    rehearsal = Rehearsal(job.mission, plan.flight, plan.stretches, environment, twice, lost_pods)
    flown = [rehearsal.fly(pause) for pause in pauses]
    phases = [phase for each in flown for phase in each]
    found = Findings(warnings=plan.warnings, alerts=alerts)
    if not pauses:
        found |= Findings(warnings=["This plan has no pause, so the magnetic mode and the return are not flown."])
    outcome = Outcome(findings=found | attitude_file(job, *_first_member(plan, phases)))
    for loop in transition_loops(given.transition, job.mission.spacecraft.inertia_kg_m2):
        outcome |= published_loop(loop)
    if pauses:
        outcome |= judge_pauses(job, plan.auxiliary, pauses, flown, count)
    in_pauses = sum((each.tracking.impulse_n_s for each in phases if each.tracking), np.zeros(len(twice)))
    in_science = None
    if given.science:
        mode, sessions = ScienceMode(job, environment, members), sessions_in(plan.stretches, plan.flight)
        science, in_science = mode.fly(sessions, [_name_of(each, plan) for each in sessions])
        outcome |= science
        if spare:
            weakened = Rehearsal(job.mission, plan.flight, plan.stretches, environment, members, lost_pods[count:])
            outcome |= fly_fall_back(mode, sessions, weakened, lost_pods[count:])
    return outcome | _gas(plan, pauses, in_pauses, in_science, Body.drawn(job.mission, members), environment)


def _name_of(session: Session, plan: PublishedPlan) -> str:
    """The scenario's name for a session, or else its law and its start."""
    middle = session.longest.times.mean()
    named = (file.session for file in plan.files if file.session and file.start.time <= middle < file.end.time)
    return next(named, f"{session.longest.command.law} from {plan.job.clock.iso(session.stretches[0].times[0], 'm')}")


def _spare_pods(thrusters: Thrusters) -> tuple[list[int], list[str]]:
    """The pods whose loss still leaves control of all three axes, and an alert for each of the others."""
    spare, alerts = [], []
    for pod in range(len(thrusters.pods)):
        try:
            ThrustAllocation(thrusters, pod)
        except InputError as fault:
            alerts.append(f"{fault} Its loss is not flown.")
        else:
            spare.append(pod)
    return spare, alerts


def _first_member(plan: PublishedPlan, phases: list[FlownPhase]) -> tuple[Floats, Floats]:
    """Member 0's attitude over the whole plan. Outside the simulated pauses, it is the commanded attitude."""
    times = even_grid(plan.job.start, plan.job.stop, _ATTITUDE_STEP_S)
    quaternions = target_at(plan.stretches, times).attitude.as_quat()
    for phase in phases:
        own = (times >= phase.times[0]) & (times <= phase.times[-1])
        quaternions[own] = Slerp(phase.times, Rotation.from_quat(phase.first_member))(times[own]).as_quat()
    return times, quaternions


def _gas(
    plan: PublishedPlan,
    pauses: list[CommandedPause],
    in_pauses: Floats,
    in_science: Floats | None,
    body: Body,
    environment: Environment,
) -> Outcome:
    """`in_science` is the impulse of the science mode's loops, if they were flown."""
    job, count = plan.job, len(body.drag_area_m2)
    assert job.mission.dynamics and job.mission.dynamics.thrusters
    thrusters, span_s = job.mission.dynamics.thrusters, job.stop - job.start
    impulses = {"science": np.zeros(count), "other transitions": np.zeros(count), "pauses": in_pauses[:count]}
    seconds = {"science": 0.0, "other transitions": 0.0, "pauses": sum(pause.end - pause.start for pause in pauses)}
    for stretch in plan.stretches:
        if not any(pause.start <= stretch.times[0] < pause.end for pause in pauses):
            use = "science" if stretch.mode == "science" else "other transitions"
            seconds[use] += stretch.times[-1] - stretch.times[0]
            if use != "science" or in_science is None:
                impulses[use] += impulse_n_s(stretch, body, thrusters, environment)
    if in_science is not None:
        impulses["science"] = in_science
    impulses["total"], seconds["total"] = np.sum(list(impulses.values()), axis=0), span_s
    if pauses and len(in_pauses) > count:
        impulses["pauses with a pod lost"], seconds["pauses with a pod lost"] = in_pauses[count:], seconds["pauses"]
    grams = {use: 1e3 * impulse / (GRAVITY_M_S2 * thrusters.specific_impulse_s) for use, impulse in impulses.items()}
    rows = [
        {"use": use, "hours": seconds[use] / 3600, "least_g": g.min(), "median_g": np.median(g), "greatest_g": g.max()}
        for use, g in grams.items()
    ]
    tanks_g, median_g = 1e3 * thrusters.gas_kg, float(np.median(grams["total"]))
    share = Requirement(
        "gas",
        f"What the plan uses, against its days' share of {thrusters.gas_kg:g} kg over {job.mission.days:g} days",
        grams["total"],
        tanks_g * min(span_s / (job.mission.days * DAY_S), 1),
        "g",
    )
    figures = {"gas_g": median_g, "gas_days": tanks_g / median_g * span_s / DAY_S if median_g else None}
    table = from_rows("rehearsal_gas", job.clock, rows)
    return Outcome([share], findings=Findings({"rehearsal_gas": table}, figures=figures))
