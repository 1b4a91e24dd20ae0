"""In flight: the smallest excursions from the nominal law that keep enough trackers clear, proved and published.

What is proved is the AEM as it is read back, and nothing is published unless that passes.
"""

from dataclasses import replace
from pathlib import Path

from glare.attitude.avoidance_proof import Evidence, prove
from glare.errors import InputError
from glare.geometry.intervals import Intervals
from glare.mission import Mission
from glare.orbit.readers.aem import AttitudeHistory
from glare.pipeline.avoidance.aem import attitude_file
from glare.pipeline.avoidance.drafting import Draft, plan
from glare.pipeline.avoidance.tables import findings
from glare.pipeline.stages.decay import cut_at_decay, decay_findings
from glare.pipeline.stages.findings import Findings, general_findings, kept_flight
from glare.pipeline.stages.flying import propagate
from glare.pipeline.stages.job import open_mission, read_inputs
from glare.pipeline.stages.publishing import publish, store_of
from glare.pipeline.stages.runner import Runner, plainly
from glare.products.exports import aem_history
from glare.products.store import Run

_MAX_DAYS = 366


def avoid(
    mission_file: Path,
    *,
    orbit: Path | None = None,
    days: float | None = None,
    out: Path | None = None,
    cache: Path | None = None,
    run: Runner = plainly,
) -> Run:
    mission, opened = open_mission(mission_file, cache, days)
    _check(mission)
    store = store_of(mission, "avoid", out)
    job = run("Read the orbit", read_inputs, mission, opened, orbit)
    flight = run("Propagate", propagate, job)
    job = cut_at_decay(job, flight)
    draft = run("Plan the excursions", plan, job, flight)
    aem = run("Write the attitude", attitude_file, job, draft)
    history = aem_history(aem, job.clock)
    evidence = run("Read it back and prove", prove_file, draft, history)
    found = general_findings(job, flight) | decay_findings(job, flight) | findings(job, draft, evidence)
    found |= kept_flight(replace(job, attitude=history), flight) | Findings(files={"attitude.aem": aem})
    return run("Publish", publish, job, found, store)


def prove_file(draft: Draft, history: AttitudeHistory) -> Evidence:
    avoider, excused = (
        draft.avoider,
        Intervals.of([each.start for each in draft.left], [each.end for each in draft.left]),
    )
    return prove(avoider.flight, history, avoider.mission, avoider.agility, draft.spans, excused)


def _check(mission: Mission) -> None:
    needed = {
        "[avoidance] with max_offset_deg and max_rate_deg_s": mission.avoidance,
        "spacecraft.inertia_kg_m2": mission.spacecraft.inertia_kg_m2,
        "spacecraft.slew_torque_n_m": mission.spacecraft.slew_torque_n_m,
        "[[trackers]]": mission.trackers,
    }
    if missing := [key for key, value in needed.items() if not value]:
        raise InputError(
            f"{mission.source}: no excursion can be planned without {', '.join(missing)}. Add what is missing."
        )
    if mission.days > _MAX_DAYS:
        raise InputError(
            f"{mission.days:g} days is too long to plan excursions for. Give --days, of at most {_MAX_DAYS}."
        )
