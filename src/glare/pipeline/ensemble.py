"""The full Monte Carlo answer: each member is propagated by Orekit from its own state, with its own drag."""

from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation
from scipy.special import ndtri

from glare.errors import InputError, PassingFault
from glare.events.passages import Passage, find_approaches, with_known_ids
from glare.events.uncertainty import MODEL_DRIFT_DEG_YEAR, MODEL_TILT_DEG, YEAR_S, state_errors
from glare.geometry.vectors import Floats, wrap_180
from glare.orbit.propagation import Decay, propagate
from glare.pipeline.stages import job as jobs
from glare.pipeline.stages.job import Findings, Job, Runner, plainly
from glare.pipeline.stages.workers import Mapper, Parcel
from glare.products.store import Run
from glare.products.tables import from_rows

_STATE, _DRAG, _TILT, _DRIFT, _CAUSES = slice(0, 6), 6, slice(7, 10), 10, 11  # places in a member's draw
_MAX_MEMBERS = 100_000


def ensemble(
    mission_file: Path,
    mapper: Mapper,
    *,
    members: int = 100,
    seed: int = 0,
    orbit: Path | None = None,
    days: float | None = None,
    out: Path | None = None,
    cache: Path | None = None,
    run: Runner = plainly,
) -> Run:
    mission, opened = jobs.open_mission(mission_file, cache, days)
    if missing := mission.missing_for_passages():
        raise InputError(
            f"{mission_file}: there are no passages to draw without {', '.join(missing)}. Add what is missing."
        )
    if not 2 <= members <= _MAX_MEMBERS or seed < 0:
        raise InputError(
            f"--members {members} --seed {seed} is out of range. Give 2 to {_MAX_MEMBERS} members, and a seed of 0 or "
            "more."
        )
    store = jobs.store_of(mission, "ensemble", out)
    job = run("Read the orbit", jobs.read_inputs, mission, opened, orbit)
    flight = run("Propagate", jobs.propagate, job)
    nominal, misses = run("Find the Moon passages", find_approaches, flight, mission, job.start, job.stop)
    known = {each.passage_id: each.closest for each in nominal} | {each.passage_id: each.closest for each in misses}
    job = replace(job, side=flight.side, known_ids=known)
    parcel = Parcel.of(job)
    outcomes = dict(mapper(fly_member, [(parcel, draw) for draw in draws(members, seed)]))
    found = run("Take the percentiles", statistics, job, nominal, [outcomes[index] for index in range(members)])
    return run(
        "Publish",
        jobs.publish,
        job,
        jobs.general_findings(job, flight) | found | Findings(figures={"seed": seed}),
        store,
    )


def draws(members: int, seed: int) -> Floats:
    """Standard normal values, a row for each member, from a Latin hypercube so that few members go a long way."""
    from scipy.stats.qmc import LatinHypercube

    return np.asarray(ndtri(LatinHypercube(_CAUSES, rng=seed).random(members)))


def fly_member(item: tuple[Parcel, Floats]) -> list[Passage] | None:
    """The passages of one member, or None if it decays within the span."""
    parcel, draw = item
    job = parcel.unpacked()
    request, sigma = job.request, job.mission.uncertainty.drag_sigma
    x, y, z, *velocity = (job.state.vector + state_errors(job.state) @ draw[_STATE]).tolist()
    state = replace(job.state, position_m=(x, y, z), velocity_m_s=tuple(velocity))
    drag = replace(request.drag, area_m2=request.drag.area_m2 * float(np.exp(sigma * draw[_DRAG] - sigma**2 / 2)))
    try:
        ephemeris = propagate(replace(request, state=state, drag=drag, precise_days=0), job.cache)
    except Decay:
        return None
    # What the models leave out cannot be propagated, so it turns the result.
    drift_deg = MODEL_DRIFT_DEG_YEAR * draw[_DRIFT] * (ephemeris.times - state.epoch) / YEAR_S
    turn = Rotation.from_rotvec(MODEL_TILT_DEG * draw[_TILT] + np.outer(drift_deg, [0, 0, 1]), degrees=True)
    states = np.hstack([turn.apply(ephemeris.states[:, :3]), turn.apply(ephemeris.states[:, 3:])])
    flight = jobs.flight_along(job, replace(ephemeris, states=states))
    return with_known_ids(find_approaches(flight, job.mission, job.start, job.stop)[0], job.known_ids)


def statistics(job: Job, nominal: list[Passage], outcomes: list[Any]) -> Findings:
    for number, outcome in enumerate(outcomes):
        if isinstance(outcome, BaseException):
            raise (
                outcome
                if isinstance(outcome, InputError)
                else PassingFault(f"Member {number} failed ({outcome!r}). Run it again.")
            )
    members = [{"member": number} | asdict(passage) for number, found in enumerate(outcomes) for passage in found or ()]
    decayed, expected = outcomes.count(None), {passage.passage_id for passage in nominal}
    rows = []
    for number in dict.fromkeys(row["passage_id"] for row in members):
        having = [row for row in members if row["passage_id"] == number]
        row = {
            "passage_id": number,
            "probability": len(having) / (len(outcomes) - decayed),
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
    warning = f"{decayed} of the {len(outcomes)} members decay within the span. The figures are those of the others."
    return Findings(tables, figures={"members": len(outcomes)}, warnings=[warning] * bool(decayed))
