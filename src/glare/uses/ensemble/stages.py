"""The Monte Carlo ensemble: each member is propagated by Orekit from its own state, with its own drag."""

from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from glare.errors import GlareError, InputError, PassingFault
from glare.events.members import Member, draw_members
from glare.events.passages import Passage, find_approaches, with_known_ids
from glare.geometry.vectors import wrap_180
from glare.operations.decay import cut_at_decay, decay_findings
from glare.operations.findings import Findings, general_findings
from glare.operations.flying import errors_of, propagate
from glare.operations.job import Job, open_mission, read_inputs
from glare.operations.publishing import publish, store_of
from glare.operations.runner import Front
from glare.operations.workers import PortableJob
from glare.orbit import propagation
from glare.runs.store import Run
from glare.runs.tables import from_rows
from glare.scene import Flight
from glare.sky import Sky
from glare.uses.ensemble import Options

_MAX_MEMBERS = 100_000


@dataclass(frozen=True)
class Outcome:
    """The passages of one member, and the time of its decay."""

    passages: list[Passage]
    decay: float | None = None  # if it is within the span


def ensemble(options: Options, front: Front) -> Run:
    run = front.run
    members, seed = options.members, options.seed
    mapper = front.mapper("Members", "Fly one member", options.scheduler, options.workers)
    mission, opened = open_mission(options.mission, options.cache, options.days)
    if missing := mission.missing_for_passages():
        raise InputError(
            f"{options.mission}: there are no passages to draw without {', '.join(missing)}. Add what is missing."
        )
    if not 2 <= members <= _MAX_MEMBERS or seed < 0:
        raise InputError(
            f"--members {members} --seed {seed} is out of range. Give 2 to {_MAX_MEMBERS} members, and a seed of 0 or "
            "more."
        )
    store = store_of(mission, "ensemble", options.out)
    job = run("Read the orbit", read_inputs, mission, opened, options.orbit)
    flight = run("Propagate", propagate, job)
    nominal, misses = run("Find the Moon passages", find_approaches, flight, mission, job.start, job.stop)
    known = {each.passage_id: each.closest for each in nominal} | {each.passage_id: each.closest for each in misses}
    job = replace(job, side=flight.side, known_ids=known)
    portable = PortableJob.of(job)
    drawn = draw_members(errors_of(job, flight), members, seed)
    outcomes = dict(mapper(fly_member, [(portable, member) for member in drawn]))
    found = run("Take the percentiles", statistics, job, nominal, [outcomes[index] for index in range(members)])
    general = general_findings(job, flight) | Findings(figures={"seed": seed})
    general |= decay_findings(cut_at_decay(job, flight), flight)
    return run("Publish", publish, job, general | found, store)


def fly_member(item: tuple[PortableJob, Member]) -> Outcome:
    portable, member = item
    job = portable.unpacked()
    if member.state is None:
        ephemeris = propagation.cached_ephemeris(job.request, job.cache)
    else:
        drag = replace(job.request.drag, factors=member.drag_factors)
        request = replace(job.request, state=member.state, drag=drag, precise_days=0, until_decay=True)
        ephemeris = propagation.propagate(request, job.cache, nominal=job.request.state)
    displaced = member.displaced(ephemeris)
    flight = Flight.of(displaced, Sky(job.cache.sources, displaced.start, displaced.stop), job.side)
    passages = with_known_ids(find_approaches(flight, job.mission, job.start, job.stop)[0], job.known_ids)
    return Outcome(passages, ephemeris.stop if ephemeris.stop < job.stop else None)


def statistics(job: Job, nominal: list[Passage], outcomes: list[Any]) -> Findings:
    for number, outcome in enumerate(outcomes):
        if isinstance(outcome, BaseException):
            raise (
                outcome
                if isinstance(outcome, GlareError)
                else PassingFault(f"Member {number} failed ({outcome!r}). Run it again.")
            )
    decays = [outcome.decay for outcome in outcomes if outcome.decay is not None]
    counted = {n: outcome for n, outcome in enumerate(outcomes) if job.until_decay or outcome.decay is None}
    members = [{"member": number} | asdict(passage) for number, found in counted.items() for passage in found.passages]
    expected = {passage.passage_id for passage in nominal}
    rows = []
    for number in dict.fromkeys(row["passage_id"] for row in members):
        having = [row for row in members if row["passage_id"] == number]
        row = {
            "passage_id": number,
            "probability": len(having) / len(counted),
            "nominal": number in expected,
        }
        for edge in ("entry", "exit", "extended_exit"):
            dates, paols = (np.array([member[key] for member in having]) for key in (edge, f"{edge}_paol_deg"))
            row |= {f"{edge}_p{rank:02}": np.percentile(dates, rank) for rank in (5, 50, 95)}
            for name, values in (("sigma_s", dates), ("paol_sigma_deg", wrap_180(paols - paols[0]))):
                row[f"{edge}_{name}"] = np.std(values, ddof=1) if len(having) > 1 else None
        rows.append(row)
    tables = {
        "ensemble": from_rows("ensemble", job.clock, rows).sort_by("entry_p50_utc"),
        "ensemble_members": from_rows("ensemble_members", job.clock, members),
    }
    figures: dict[str, Any] = {"members": len(outcomes)}
    if not decays:
        return Findings(tables, figures=figures)
    warning = f"{len(decays)} of the {len(outcomes)} members decay within the span"
    if not job.until_decay:
        return Findings(tables, figures=figures, warnings=[f"{warning}. The figures are those of the others."])
    figures["member_decays_utc"] = [outcome.decay and job.clock.iso(outcome.decay) for outcome in outcomes]
    first, last = (job.clock.iso(date, "D") for date in (min(decays), max(decays)))
    warning += f", from {first} to {last}. A member does not have the passages that come after its decay."
    return Findings(tables, figures=figures, warnings=[warning])
