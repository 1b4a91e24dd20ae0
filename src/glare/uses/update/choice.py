"""Which orbit an update starts from: the newest of this satellite that passes the gate, unless it is already in use."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from glare.errors import InputError
from glare.mission import Mission
from glare.operations import gate
from glare.operations.inbox import Arrivals, is_of, read_arrivals
from glare.operations.job import Job, job_from
from glare.orbit.cache import Cache
from glare.orbit.state import OrbitState
from glare.runs.store import Run
from glare.runs.tables import to_rows
from glare.sky import Clock
from glare.uses.predict.interface import check_cones
from glare.uses.update.news import end_of, news_since


@dataclass(frozen=True)
class Choice:
    job: Job | None  # None if the previous run already has the orbit, and no other input has changed
    warnings: list[str]
    refused: list[str]
    arrived: Sequence[OrbitState] = ()
    news: Sequence[str] = ()  # what has changed, if the orbit has not
    held_back: Sequence[str] = ()  # why the gate then let no newer orbit through


def choose_orbit(mission: Mission, cache: Cache, previous: Run, orbit: Path, force: bool, days: float | None) -> Choice:
    _check_same_mission(mission, previous)  # first, or its orbit would be refused as another satellite's
    arrivals = read_arrivals(orbit, mission, cache, None if force else previous.manifest.satellite)
    return choose_among(mission, cache, previous, arrivals, force, days)


def _check_same_mission(mission: Mission, previous: Run) -> None:
    manifest = previous.manifest
    if manifest.mission.name != mission.name:
        raise InputError(
            f'{previous.folder}: it is a run of "{manifest.mission.name}", not of "{mission.name}". Name this '
            "mission's --out."
        )


def choose_among(
    mission: Mission, cache: Cache, previous: Run, arrivals: Arrivals, force: bool, days: float | None
) -> Choice:
    """Takes the newest orbit that can be trusted. With `days`, the run ends that long after it."""
    manifest, clock = previous.manifest, Clock.of(cache.sources)
    _check_same_mission(mission, previous)
    metadata = previous.table("moon_passages").schema.metadata
    check_cones({key.decode(): value.decode() for key, value in metadata.items()}, mission, str(previous.folder))
    edited = manifest.mission.sha256 != mission.sha256
    in_use = gate.Reference.of_prediction(previous, clock)

    in_time = [state for state in arrivals.states if state.epoch < end_of(state, mission, previous, days, clock)]
    too_late = [
        _past_the_end(state, mission, previous, clock)
        for state in arrivals.states[: len(arrivals.states) - len(in_time)]
    ]
    if not in_time:
        raise InputError(" ".join([too_late[0], *arrivals.warnings[:5]]))
    state, warnings, refused = in_time[0], arrivals.warnings, arrivals.faults_since(in_time[0])
    if not force:
        admitted = gate.Gate(mission, cache, manifest.satellite, in_use).admit(replace(arrivals, states=in_time), force)
        state, warnings, refused = admitted.state, admitted.warnings, admitted.refused
    warnings, refused = warnings + [f"Passed over: {refusal}" for refusal in too_late], too_late + refused
    refusals = [each for each in refused if each not in arrivals.faults.values()]
    replanned = mission.follow_ephemeris and state.sha256 != manifest.orbit.sha256  # one state, another future
    if not gate.is_same(state, in_use.orbit) or (force and edited) or replanned:
        return Choice(_job(mission, state, cache, previous, days), warnings, refused, arrivals.states)
    if news := news_since(previous, state, mission, days, cache):
        return Choice(_job(mission, state, cache, previous, days), warnings, refused, arrivals.states, news, refusals)
    if refusals:
        raise InputError(" ".join([refusals[0], *arrivals.warnings[:5]]))
    if edited:
        warnings.append("The mission file has changed since. Add --force to predict again with it.")
    return Choice(None, warnings, refused)


def identity(state: OrbitState, previous: Run) -> dict[str, object]:
    """What is known of the satellite. A file that says less, as an SP3 does, takes nothing away."""
    known, stated = previous.manifest.satellite, {key: getattr(state, key) for key in previous.manifest.satellite}
    if not is_of(state, known):
        return stated  # the update was forced
    return dict(known) | {key: stated[key] for key in ("object_id", "catalogue_number") if stated[key]}


def _past_the_end(state: OrbitState, mission: Mission, previous: Run, clock: Clock) -> str:
    return (
        f"{state.source}: its epoch, {clock.iso(state.epoch)}, is past the mission's end, "
        f"{clock.iso(end_of(state, mission, previous, None, clock))}. To extend the mission, set rolling_days or give "
        "--days. To start afresh, run `glare predict` with this orbit."
    )


def _job(mission: Mission, state: OrbitState, cache: Cache, previous: Run, days: float | None) -> Job:
    clock, manifest = Clock.of(cache.sources), previous.manifest
    approaches = (row for name in ("near_misses", "moon_passages") for row in to_rows(previous.table(name), clock))
    job = replace(job_from(mission, state, cache), is_update=True)
    return replace(
        job,
        start=min(clock.time_of(manifest.span.start_utc), job.first),
        stop=end_of(state, mission, previous, days, clock),
        until_decay=mission.until_decay,
        first_normal=np.array(manifest.first_normal),
        side=manifest.figures["inf_side"],
        known_ids={row["passage_id"]: row["closest"] for row in approaches},
    )
