"""The re-run after an orbit restitution: the same mission, predicted again from a newer orbit.

It starts from the folder's latest run, and publishes nothing if that already has the orbit and the other inputs.
"""

from collections.abc import Sequence
from datetime import datetime
from itertools import takewhile

from glare.errors import InputError
from glare.geometry.intervals import Intervals
from glare.mission import Mission
from glare.operations import past
from glare.operations.decay import cut_at_decay
from glare.operations.fetching.status import source_warnings, stale_orbit_alerts
from glare.operations.findings import Findings
from glare.operations.flying import propagate
from glare.operations.inbox import is_of
from glare.operations.job import Job, fitted, open_mission
from glare.operations.publishing import publish, store_of
from glare.operations.runner import Front, Runner
from glare.orbit.state import OrbitState
from glare.runs.store import Run, Store, Unchanged
from glare.uses.predict.drift import Forecast, drift_alerts, drift_table
from glare.uses.predict.event_drift import EVENT_DRIFT, event_drift_alerts, event_drift_table
from glare.uses.predict.interface import passages_of
from glare.uses.predict.stages import predict
from glare.uses.predict.unavailability import for_planning
from glare.uses.predict.windows import Events
from glare.uses.update import Options
from glare.uses.update.carrying import carry_over
from glare.uses.update.choice import Choice, choose_orbit, identity
from glare.uses.update.news import gap_warnings, horizon_days


def update(options: Options, front: Front) -> Run | Unchanged:
    if options.is_of_fleet:
        from glare.uses.fleet.updating import update_catalogue  # which builds on this module

        return update_catalogue(options, front)
    run = front.run
    mission, opened = open_mission(options.mission, options.cache)
    store, days = store_of(mission, "prediction", options.out), horizon_days(mission, options.days)
    if store.latest() is None:
        raise InputError(
            f"{store.root}: there is no run to update. Run `glare predict` first, or name its folder with --out."
        )
    # Held throughout, so that a second update starts from the result of the first.
    with store.locked():
        previous = store.latest()
        assert previous is not None
        choice = run("Choose the orbit", choose_orbit, mission, opened, previous, options.orbit, options.force, days)
        if (job := choice.job) is None:
            return nothing_new(mission, previous, choice)
        job = run("Fit the past orbits", with_past, job, choice.arrived, store)
        flight = run("Propagate", propagate, job)
        job = cut_at_decay(job, flight)
        return publish_update(job, predict(job, flight, run), previous, choice, store, run)


def nothing_new(mission: Mission, previous: Run, choice: Choice) -> Unchanged:
    epoch, end = previous.manifest.orbit.epoch_utc, previous.manifest.span.end_utc
    note = f"Nothing to publish: the latest run already has this same orbit, of {epoch:%Y-%m-%dT%H:%M:%S.%fZ}."
    alerts = stale_orbit_alerts(mission, epoch, end)
    warnings = choice.warnings + source_warnings(mission, None if alerts else epoch)
    return Unchanged(previous, note, warnings, choice.refused, tuple(alerts))


def publish_update(job: Job, found: Findings, previous: Run, choice: Choice, store: Store, run: Runner) -> Run:
    """Joins a prediction to the previous run, compares the two, and publishes it."""
    found = Findings(warnings=choice.warnings + gap_warnings(previous, job.first, job.clock)) | found
    if choice.news:
        found = with_old_orbit(job, found, choice)
    found = run("Keep the events that are past", carry_over, job, found, previous)
    found = run("Measure the drift", with_drift, job, found, previous)
    found = run("List the unavailability", for_planning, job, found)
    more = {"satellite": identity(job.state, previous), "refused_orbits": choice.refused}
    return run("Publish", publish, job, found, store, None, **more)


def with_old_orbit(job: Job, found: Findings, choice: Choice) -> Findings:
    """Another input has changed. That must not hide that no orbit has come, or that the one that came was refused."""
    epoch, end = (datetime.fromisoformat(job.clock.iso(time)) for time in (job.state.epoch, job.stop))
    alerts = [f"No newer orbit could be used. {refusal}" for refusal in choice.held_back[:1]]
    note = f"The orbit is the same as in the run before. What has changed is {' and '.join(choice.news)}."
    return found | Findings(warnings=[note], alerts=alerts or stale_orbit_alerts(job.mission, epoch, end))


def with_past(job: Job, arrived: Sequence[OrbitState], store: Store) -> Job:
    """The job, fitted to the orbits of the inbox and of the earlier runs."""
    ours = [each for each in arrived if is_of(each, vars(job.state))]  # --force lets any satellite in
    return fitted(job, orbits_of_runs(job, store) + past.in_files(ours, job.state.epoch, job.mission, job.cache))


def orbits_of_runs(job: Job, store: Store) -> list[OrbitState]:
    runs = takewhile(lambda run: is_of(job.state, run.manifest.satellite), store.history())
    return past.in_runs(runs, job.state.epoch, job.mission, job.clock)


def with_drift(job: Job, found: Findings, previous: Run) -> Findings:
    clock, tolerances = job.clock, job.mission.restitution
    newer = Forecast(passages_of(found.tables["moon_passages"], clock), job.start, job.stop)
    drift = drift_table(Forecast.of(previous, clock), newer, tolerances, clock, job.state.epoch)
    span, tables = Intervals.of(job.first, job.stop), found.tables
    events = Events.of(tables.__getitem__, tables, span, found.figures, job.mission.stations, clock)
    changes = event_drift_table(Events.of_run(previous, clock), events, job.mission, clock)
    alerts = drift_alerts(drift, tolerances) + event_drift_alerts(changes, job.mission)
    return found | Findings({"drift": drift, EVENT_DRIFT: changes}, alerts=alerts)
