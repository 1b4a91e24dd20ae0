"""The re-run after an orbit restitution: the same mission, predicted again from a newer orbit."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import takewhile
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from glare.errors import InputError
from glare.mission import Mission
from glare.orbit.cache import Cache
from glare.orbit.state import OrbitState
from glare.pipeline.inbox import check_satellite, read_arrivals
from glare.pipeline.prediction import predict
from glare.pipeline.stages import gate, past
from glare.pipeline.stages.decay import cut_at_decay
from glare.pipeline.stages.job import (
    Findings,
    Job,
    Runner,
    fitted,
    job_from,
    open_mission,
    plainly,
    propagate,
    publish,
    store_of,
)
from glare.pipeline.stages.unavailability import for_planning
from glare.products.drift import Forecast, drift_alerts, drift_table
from glare.products.interface import check_cones, passages_of
from glare.products.store import Run, Store
from glare.products.tables import from_rows, joined, times, to_rows
from glare.sky import DAY_S, Clock

_BY_PASSAGE = {
    "moon_passages": "entry_utc",
    "slew_windows": "start_utc",
    "unavailability": "start_utc",
    "moon_tracks": "utc",
    "near_misses": "closest_utc",
}


@dataclass(frozen=True)
class Update:
    run: Run  # the latest one
    published: bool  # False if it already had this orbit
    warnings: list[str]  # of an update that published nothing
    refused: list[str]  # why orbits that may be newer than the one in use were not taken


@dataclass(frozen=True)
class Choice:
    job: Job | None  # None if the previous run already has the orbit
    warnings: list[str]
    refused: list[str]
    arrived: Sequence[OrbitState] = ()


def update(
    mission_file: Path,
    orbit: Path,
    *,
    out: Path | None = None,
    cache: Path | None = None,
    force: bool = False,
    run: Runner = plainly,
) -> Update:
    mission, opened = open_mission(mission_file, cache)
    store = store_of(mission, "prediction", out)
    if store.latest() is None:
        raise InputError(
            f"{store.root}: there is no run to update. Run `glare leop` first, or name its folder with --out."
        )
    # Held throughout, so that a second update starts from the result of the first.
    with store.locked():
        previous = store.latest()
        assert previous is not None
        choice = run("Choose the orbit", choose_orbit, mission, opened, previous, orbit, force)
        if (job := choice.job) is None:
            return Update(previous, False, choice.warnings, choice.refused)
        job = run("Fit the past orbits", with_past, job, choice.arrived, store)
        flight = run("Propagate", propagate, job)
        job = cut_at_decay(job, flight)
        found = Findings(warnings=choice.warnings) | predict(job, flight, run)
        found = run("Carry the past over", carry_over, job, found, previous)
        found = run("Measure the drift", with_drift, job, found, previous)
        found = run("List the unavailability", for_planning, job, found)
        more = {"satellite": _identity(job.state, previous), "refused_orbits": choice.refused}
        return Update(run("Publish", publish, job, found, store, **more), True, [], choice.refused)


def choose_orbit(mission: Mission, cache: Cache, previous: Run, orbit: Path, force: bool) -> Choice:
    """Takes the newest orbit that can be trusted."""
    manifest, clock = previous.manifest, Clock.of(cache.sources)
    if manifest["mission"]["name"] != mission.name:
        raise InputError(
            f'{previous.folder}: it is a run of "{manifest["mission"]["name"]}", not of "{mission.name}". Name this '
            "mission's --out."
        )
    metadata = previous.table("moon_passages").schema.metadata
    check_cones({key.decode(): value.decode() for key, value in metadata.items()}, mission, str(previous.folder))
    arrivals = read_arrivals(orbit, mission, cache, None if force else manifest["satellite"])
    edited = manifest["mission"]["sha256"] != mission.sha256
    used = gate.stored_orbit(manifest["orbit"], clock)

    def check(state: OrbitState) -> None:
        _check_within_span(state, previous, clock)
        if not force and not gate.is_same(state, used):
            gate.check_not_older(state, used, "the latest run's", clock)
            expected = gate.Expectation.of_run(previous, clock)
            if state.epoch < clock.time_of(manifest["span"]["start_utc"]):  # a later start leaves the tables silent
                expected = gate.Expectation.propagated("the latest run's orbit", used, state.epoch, mission, cache)
            gate.check_plausible(state, expected, mission, cache)

    state, refusals = gate.first_admitted(arrivals.states, check, arrivals.warnings)
    warnings = arrivals.warnings + [f"Passed over: {refusal}" for refusal in refusals]
    refused = refusals + arrivals.faults_since(state)
    replanned = mission.follow_ephemeris and state.sha256 != manifest["orbit"]["sha256"]  # one state, another future
    if not gate.is_same(state, used) or (force and edited) or replanned:
        return Choice(_job(mission, state, cache, previous), warnings, refused, arrivals.states)
    if refusals:
        raise InputError(" ".join([refusals[0], *arrivals.warnings[:5]]))
    if edited:
        warnings.append("The mission file has changed since. Add --force to predict again with it.")
    return Choice(None, warnings, refused)


def with_past(job: Job, arrived: Sequence[OrbitState], store: Store) -> Job:
    """The job, fitted to the orbits of the inbox and of the earlier runs."""
    mission, state = job.mission, job.state
    ours = [each for each in arrived if _is_of(each, vars(state))]  # --force lets any satellite in
    runs = takewhile(lambda run: _is_of(state, run.manifest["satellite"]), store.history())
    earlier = past.in_runs(runs, state.epoch, mission, job.clock) + past.in_files(ours, state.epoch, mission, job.cache)
    return fitted(job, earlier)


def carry_over(job: Job, found: Findings, previous: Run) -> Findings:
    """Keeps what ended before the new epoch as it was, so that the tables stay mission-long."""
    clock, epoch, tables = job.clock, job.first, dict(found.tables)

    def ended(table: pa.Table, column: str) -> set[int]:
        return set(table.filter(times(table, column, clock) < epoch)["passage_id"].to_pylist())

    old_passages, old_misses = previous.table("moon_passages"), previous.table("near_misses")
    over = ended(old_passages, "exit_utc") | ended(old_misses, "end_utc")
    unheard_of = (
        ended(tables["moon_passages"], "exit_utc") | ended(tables["near_misses"], "end_utc")
    ) - job.known_ids.keys()
    for name, order in _BY_PASSAGE.items():
        old, new = previous.table(name), tables[name]
        kept = old.filter(pc.is_in(old["passage_id"], pa.array(over, pa.int64())))
        fresh = new.filter(pc.invert(pc.is_in(new["passage_id"], pa.array(over | unheard_of, pa.int64()))))
        tables[name] = joined(name, [kept, fresh], order)
    for name in ("inf", "pointing"):
        old = previous.table(name)
        tables[name] = joined(name, [old.filter(times(old, "utc", clock) < epoch - 1), tables[name]], "utc")
    tables["eclipse_seasons"] = _whole_seasons(
        previous.table("eclipse_seasons"), tables["eclipse_seasons"], epoch, clock
    )
    tables["orbit_events"] = _numbered_on(previous.table("orbit_events"), tables["orbit_events"], clock)
    return replace(found, tables=tables)


def with_drift(job: Job, found: Findings, previous: Run) -> Findings:
    clock, tolerances = job.clock, job.mission.restitution
    newer = Forecast(passages_of(found.tables["moon_passages"], clock), job.start, job.stop)
    drift = drift_table(Forecast.of(previous, clock), newer, tolerances, clock, job.state.epoch)
    return found | Findings({"drift": drift}, alerts=drift_alerts(drift, tolerances))


def _mission_end(previous: Run, clock: Clock) -> float:
    """As it was asked for: a decay that cut the previous run short may now come later."""
    return clock.time_of(previous.manifest["figures"].get("asked_end_utc") or previous.manifest["span"]["end_utc"])


def _is_of(state: OrbitState, satellite: Mapping[str, Any]) -> bool:
    try:
        check_satellite(state, satellite)
    except InputError:
        return False
    return True


def _check_within_span(state: OrbitState, previous: Run, clock: Clock) -> None:
    stop = _mission_end(previous, clock)
    if state.epoch >= stop:
        raise InputError(
            f"{state.source}: its epoch, {clock.iso(state.epoch)}, is past the mission's end, {clock.iso(stop)}. "
            "To extend the mission, run `glare leop` with this orbit."
        )


def _job(mission: Mission, state: OrbitState, cache: Cache, previous: Run) -> Job:
    clock, manifest = Clock.of(cache.sources), previous.manifest
    approaches = (row for name in ("near_misses", "moon_passages") for row in to_rows(previous.table(name), clock))
    job = replace(job_from(mission, state, cache), is_update=True)
    return replace(
        job,
        start=min(clock.time_of(manifest["span"]["start_utc"]), job.first),
        stop=_mission_end(previous, clock),
        until_decay=mission.until_decay,
        first_normal=np.array(manifest["first_normal"]),
        side=manifest["figures"]["inf_side"],
        known_ids={row["passage_id"]: row["closest"] for row in approaches},
    )


def _identity(state: OrbitState, previous: Run) -> dict[str, object]:
    """What is known of the satellite. A file that says less, as an SP3 does, takes nothing away."""
    known, stated = previous.manifest["satellite"], {key: getattr(state, key) for key in previous.manifest["satellite"]}
    if not _is_of(state, known):
        return stated  # the update was forced
    return dict(known) | {key: stated[key] for key in ("object_id", "catalogue_number") if stated[key]}


def _whole_seasons(old: pa.Table, new: pa.Table, epoch: float, clock: Clock) -> pa.Table:
    """A season that is under way keeps its start. Its count is the older run's, scaled to the new end."""
    rows = to_rows(new, clock)
    for begun in (row for row in to_rows(old, clock) if row["start"] < epoch):
        going_on = (
            row
            for row in rows
            if row["shadow"] == begun["shadow"] and epoch <= row["start"] < min(epoch, begun["end"]) + DAY_S
        )
        if row := next(going_on, None):
            elapsed = min(1, (epoch - begun["start"]) / (begun["end"] - begun["start"]))
            row |= {
                "start": begun["start"],
                "eclipses": row["eclipses"] + round(elapsed * begun["eclipses"]),
                "clipped": begun["clipped"],
            }
            row["longest_s"] = max(row["longest_s"], begun["longest_s"])
        else:
            rows.append(begun | {"end": min(begun["end"], epoch)})
    return from_rows("eclipse_seasons", clock, rows).sort_by("start_utc")


def _numbered_on(old: pa.Table, new: pa.Table, clock: Clock) -> pa.Table:
    """The new events, with each orbit under the number that the previous run gave to the nearest."""
    if not (old.num_rows and new.num_rows):
        return new
    turns = [events["orbit_number"].to_numpy() + events["aol_deg"].to_numpy() / 360 for events in (old, new)]
    old_times, first = times(old, "utc", clock), times(new.slice(0, 1), "utc", clock)[0]
    nearest = int(np.abs(old_times - first).argmin())
    pace = (turns[0][-1] - turns[0][0]) / max(old_times[-1] - old_times[0], 1)
    shift = round(turns[0][nearest] + pace * (first - old_times[nearest]) - turns[1][0])
    index = new.schema.get_field_index("orbit_number")
    return new.set_column(index, new.schema.field(index), pc.add(new["orbit_number"], shift))
