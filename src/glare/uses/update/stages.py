"""The re-run after an orbit restitution: the same mission, predicted again from a newer orbit.

It starts from the folder's latest run, and publishes nothing if that already has the orbit, unless it is forced.
"""

from collections.abc import Sequence
from itertools import takewhile

from glare.errors import InputError
from glare.operations import past
from glare.operations.decay import cut_at_decay
from glare.operations.findings import Findings
from glare.operations.flying import propagate
from glare.operations.job import Job, fitted, open_mission
from glare.operations.publishing import publish, store_of
from glare.operations.runner import Front
from glare.orbit.state import OrbitState
from glare.runs.store import Run, Store, Unchanged
from glare.uses.predict.drift import Forecast, drift_alerts, drift_table
from glare.uses.predict.interface import passages_of
from glare.uses.predict.stages import predict
from glare.uses.predict.unavailability import for_planning
from glare.uses.update import Options
from glare.uses.update.carrying import carry_over
from glare.uses.update.choice import choose_orbit, identity, is_of


def update(options: Options, front: Front) -> Run | Unchanged:
    run = front.run
    mission, opened = open_mission(options.mission, options.cache)
    store = store_of(mission, "prediction", options.out)
    if store.latest() is None:
        raise InputError(
            f"{store.root}: there is no run to update. Run `glare leop` first, or name its folder with --out."
        )
    # Held throughout, so that a second update starts from the result of the first.
    with store.locked():
        previous = store.latest()
        assert previous is not None
        choice = run("Choose the orbit", choose_orbit, mission, opened, previous, options.orbit, options.force)
        if (job := choice.job) is None:
            epoch = f"{previous.manifest.orbit.epoch_utc:%Y-%m-%dT%H:%M:%S.%fZ}"
            note = f"Nothing to publish: the latest run already has this same orbit, of {epoch}."
            return Unchanged(previous, note, choice.warnings, choice.refused)
        job = run("Fit the past orbits", with_past, job, choice.arrived, store)
        flight = run("Propagate", propagate, job)
        job = cut_at_decay(job, flight)
        found = Findings(warnings=choice.warnings) | predict(job, flight, run)
        found = run("Keep the events that are past", carry_over, job, found, previous)
        found = run("Measure the drift", with_drift, job, found, previous)
        found = run("List the unavailability", for_planning, job, found)
        more = {"satellite": identity(job.state, previous), "refused_orbits": choice.refused}
        return run("Publish", publish, job, found, store, None, **more)


def with_past(job: Job, arrived: Sequence[OrbitState], store: Store) -> Job:
    """The job, fitted to the orbits of the inbox and of the earlier runs."""
    mission, state = job.mission, job.state
    ours = [each for each in arrived if is_of(each, vars(state))]  # --force lets any satellite in
    runs = takewhile(lambda run: is_of(state, run.manifest.satellite), store.history())
    earlier = past.in_runs(runs, state.epoch, mission, job.clock) + past.in_files(ours, state.epoch, mission, job.cache)
    return fitted(job, earlier)


def with_drift(job: Job, found: Findings, previous: Run) -> Findings:
    clock, tolerances = job.clock, job.mission.restitution
    newer = Forecast(passages_of(found.tables["moon_passages"], clock), job.start, job.stop)
    drift = drift_table(Forecast.of(previous, clock), newer, tolerances, clock, job.state.epoch)
    return found | Findings({"drift": drift}, alerts=drift_alerts(drift, tolerances))
