"""The re-run after an orbit restitution: the same mission, predicted again from a newer orbit.

It starts from the folder's latest run, and publishes nothing if that already has the orbit, unless it is forced.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import takewhile
from pathlib import Path

from glare.errors import InputError
from glare.operations import past
from glare.operations.decay import cut_at_decay
from glare.operations.findings import Findings
from glare.operations.flying import propagate
from glare.operations.job import Job, fitted, open_mission
from glare.operations.publishing import publish, store_of
from glare.operations.runner import Runner, plainly
from glare.orbit.state import OrbitState
from glare.runs.interface import passages_of
from glare.runs.store import Run, Store
from glare.uses.predict.drift import Forecast, drift_alerts, drift_table
from glare.uses.predict.stages import predict
from glare.uses.predict.unavailability import for_planning
from glare.uses.update.carrying import carry_over
from glare.uses.update.choice import choose_orbit, identity, is_of


@dataclass(frozen=True)
class Update:
    run: Run  # the latest one
    published: bool  # False if it already had this orbit
    warnings: list[str]  # of an update that published nothing
    refused: list[str]  # why orbits that may be newer than the one in use were not taken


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
        more = {"satellite": identity(job.state, previous), "refused_orbits": choice.refused}
        return Update(run("Publish", publish, job, found, store, None, **more), True, [], choice.refused)


def with_past(job: Job, arrived: Sequence[OrbitState], store: Store) -> Job:
    """The job, fitted to the orbits of the inbox and of the earlier runs."""
    mission, state = job.mission, job.state
    ours = [each for each in arrived if is_of(each, vars(state))]  # --force lets any satellite in
    runs = takewhile(lambda run: is_of(state, run.manifest["satellite"]), store.history())
    earlier = past.in_runs(runs, state.epoch, mission, job.clock) + past.in_files(ours, state.epoch, mission, job.cache)
    return fitted(job, earlier)


def with_drift(job: Job, found: Findings, previous: Run) -> Findings:
    clock, tolerances = job.clock, job.mission.restitution
    newer = Forecast(passages_of(found.tables["moon_passages"], clock), job.start, job.stop)
    drift = drift_table(Forecast.of(previous, clock), newer, tolerances, clock, job.state.epoch)
    return found | Findings({"drift": drift}, alerts=drift_alerts(drift, tolerances))
