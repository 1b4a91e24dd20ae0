"""Flies the attitude in closed loop, and holds each requirement to its limit."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from glare.dynamics.environment import FIELD_ENDS, Air
from glare.dynamics.members import Members
from glare.errors import InputError
from glare.mission import Mission
from glare.operations.decay import cut_at_decay, decay_findings
from glare.operations.findings import Findings, general_findings
from glare.operations.flying import propagate
from glare.operations.job import Job, open_mission, read_inputs
from glare.operations.publishing import publish, store_of
from glare.operations.runner import Front
from glare.orbit.air import density_kg_m3
from glare.runs.store import Run
from glare.uses.rehearse import Options
from glare.uses.rehearse.box import fly_box
from glare.uses.rehearse.design import design
from glare.uses.rehearse.modes import fly_safe_mode, fly_timeline, span_for_safe_mode
from glare.uses.rehearse.plan import fly_plan, read_plan
from glare.uses.rehearse.spin import fly_spin
from glare.uses.rehearse.spin_up import fly_spin_up
from glare.uses.rehearse.verdicts import Outcome, judge

_MAX_MEMBERS = 1000


def rehearse(options: Options, front: Front) -> Run:
    run = front.run
    plan, members, seed = options.plan, options.members, options.seed
    mission, opened = open_mission(options.mission, options.cache)
    _check(mission, plan, members, seed)
    given, drawn, store = mission.dynamics, Members.of(members, seed), store_of(mission, "rehearsal", options.out)
    assert given
    outcome, record = Outcome(), dict[str, Any]()
    published = run("Read the plan", read_plan, mission, opened, plan) if given.magnetic else None
    if published:
        job, flight, record = published.job, published.flight, published.record
    else:
        job = run("Read the orbit", read_inputs, mission, opened)
        flight = run("Propagate", propagate, job)
        job = cut_at_decay(job, flight)
        outcome |= Outcome(findings=general_findings(job, flight) | decay_findings(job, flight))
    longer, further = span_for_safe_mode(job, flight) if given.safe else (job, flight)
    air = air_of(longer)
    if options.design:
        designed, gains = run("Design the gains", design, longer, further, air)
        job, outcome = replace(job, mission=designed.mission), outcome | Outcome(findings=gains)
    if published:
        outcome |= run("Fly the plan", fly_plan, replace(published, job=job), air, drawn)
    if given.safe:
        outcome |= run("Fly the safe mode", fly_safe_mode, replace(longer, mission=job.mission), further, air, drawn)
    if given.nominal:
        outcome |= run("Fly the timeline", fly_timeline, job, flight, air, drawn)
    if given.spin_up:
        outcome |= run("Fly the spin-up", fly_spin_up, job, flight, air, drawn)
    if given.box:
        outcome |= run("Fly the suspended box", fly_box, job, flight, air, drawn)
    if given.spin:
        outcome |= run("Follow the spin axis", fly_spin, job, flight, air, drawn)
    found = Findings(figures={"members": members, "seed": seed, "inf_side": flight.side}) | judge(outcome, job)
    if job.stop > job.clock.time_of(FIELD_ENDS):
        found |= Findings(warnings=[f"The IGRF ends on {FIELD_ENDS:%Y-%m-%d}. Later dates take the field of that day."])
    return run("Publish", publish, job, found, store, **record)


def air_of(job: Job) -> Air:
    assert job.mission.dynamics
    fixed, area_m2 = job.mission.dynamics.density_kg_m3, job.mission.dynamics.area_m2
    if fixed is not None or not (job.drag.area_m2 if area_m2 is None else area_m2):
        return lambda scene: np.full(len(scene.times), fixed or 0.0)
    return lambda scene: density_kg_m3(scene.times, scene.position, replace(job.drag, area_m2=0), job.cache)


def _check(mission: Mission, plan: Path | None, members: int, seed: int) -> None:
    if not 1 <= members <= _MAX_MEMBERS or seed < 0:
        raise InputError(
            f"--members {members} --seed {seed} is out of range. Give 1 to {_MAX_MEMBERS} members, and a seed of 0 or "
            "more."
        )
    given, file = mission.dynamics, mission.source
    if not given or not (given.magnetic or given.safe or given.nominal or given.spin):
        raise InputError(
            f"{file}: there is no mode to rehearse. Add [dynamics.magnetic], [dynamics.safe], [dynamics.nominal] or "
            "[dynamics.spin], as in the microscope, n3ss and galileo-galilei examples of `glare init`."
        )
    if not mission.spacecraft.inertia_kg_m2:
        raise InputError(f"{file}: a rehearsal needs the principal inertias. Add spacecraft.inertia_kg_m2.")
    if plan and not given.magnetic:
        raise InputError(f"--plan {plan}: {file} has no [dynamics.magnetic] to fly it with. Add that, or drop --plan.")
    if given.magnetic and not mission.trackers:
        raise InputError(f"{file}: the transition mode flies on star trackers, and there is none. Add [[trackers]].")
    if given.nominal and not mission.timeline:
        raise InputError(f"{file}: [dynamics.nominal] has no timeline to follow. Add a [timeline], or remove it.")
    if given.spin and (given.magnetic or given.nominal):
        raise InputError(
            f"{file}: [dynamics.spin] is for a body with no attitude control, but there is a mode that points it too. "
            "Give each its own mission file."
        )
