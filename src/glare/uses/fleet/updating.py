"""The update of a catalogue: each satellite's newest orbit goes through that satellite's own gate.

The gate reads a satellite's latest run, so it works here, and only the satellites that have news go to the workers. A
satellite that has no run yet gets its first prediction.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from glare.errors import GlareError, InputError, PassingFault
from glare.formats.catalogue import Catalogue, Satellite
from glare.formats.identity import Labels
from glare.mission import Mission
from glare.operations.findings import Findings
from glare.operations.inbox import Arrivals
from glare.operations.job import Job, open_mission
from glare.operations.runner import Front, Mapper, plainly
from glare.runs.store import Run, Store, Unchanged
from glare.uses.fleet.folders import FolderIndex
from glare.uses.fleet.members import members_of_catalogue
from glare.uses.fleet.outcomes import SatelliteOutcome, kinds_of_warning, outcome_of_failure, publish_summary
from glare.uses.fleet.remote import WorkerTask
from glare.uses.fleet.runner import Member
from glare.uses.fleet.stages import Fleet, asked_satellites, outcome_of, predict_satellites
from glare.uses.update import Options
from glare.uses.update.choice import Choice, choose_among
from glare.uses.update.news import horizon_days
from glare.uses.update.stages import nothing_new, orbits_of_runs, publish_update


@dataclass(frozen=True)
class _Gated:
    """What the gates made of the satellites, by their place in the list."""

    members: dict[int, Member]  # those to predict
    settled: dict[int, SatelliteOutcome]  # those that are refused or unchanged


def update_catalogue(options: Options, front: Front) -> Run | Unchanged:
    """Publishes no summary if every satellite is unchanged."""
    satellites = asked_satellites(options.satellites)
    mapper: Mapper = front.mapper("Satellites", "Update one satellite", options.scheduler, options.workers)
    mission, opened = open_mission(options.mission, options.cache)
    days = horizon_days(mission, options.days)
    fleet = Fleet.read(mission, opened, options.orbit, options.out, satellites, front.run)
    with fleet.store.locked():
        previous, index = fleet.store.latest(), FolderIndex.of(fleet.store)
        folders, index = fleet.folders(index)
        gated = front.run("Check the orbits", _gated, mission, fleet, folders, days, options.force)
        sent = [folders[place] for place in gated.members]
        predicted = predict_satellites(list(gated.members.values()), sent, fleet.root, mapper) if sent else []
        by_place = gated.settled | dict(zip(gated.members, predicted, strict=True))
        outcomes = [by_place[place] for place in range(len(folders))] + fleet.absent_outcomes()
        if previous and not satellites:
            outcomes += _departed(previous, {folder for _, folder in folders}, fleet.catalogue)
        if previous and all(each.status == "unchanged" for each in outcomes) and _lists(previous, outcomes):
            note = "Nothing to publish: each satellite's latest run already has its newest orbit."
            return Unchanged(previous, note, kinds_of_warning(outcomes), [])
        return front.run("Publish the summary", publish_summary, mission, fleet.catalogue, outcomes, index, fleet.store)


def _gated(
    mission: Mission, fleet: Fleet, folders: list[tuple[Satellite, Path]], days: float | None, force: bool
) -> _Gated:
    found, catalogue = _Gated({}, {}), fleet.catalogue
    for place, (satellite, folder) in enumerate(folders):
        try:
            store = Store(fleet.root / folder, "prediction")
            if (previous := store.latest()) is None:
                first = mission.model_copy(update={"days": days or mission.days})
                [found.members[place]] = members_of_catalogue(first, catalogue, [(satellite, store.root)])
                continue
            own = mission.model_copy(update={"satellite": satellite.key})
            choice = choose_among(own, catalogue.cache, previous, _arrivals(catalogue, satellite), force, days)
        except GlareError as error:
            found.settled[place] = outcome_of_failure(satellite.labels, satellite.key, folder, error)
            continue
        if choice.job is None:
            same = nothing_new(own, previous, choice)
            row = outcome_of(satellite, folder, previous)
            found.settled[place] = row.unchanged(same.warnings, list(same.alerts)) if row.run else row
        else:
            task = partial(_task, choice.job, catalogue, satellite, store)
            publisher: Callable[[Job, Findings, Store], Run] = partial(_publish, previous, choice)
            found.members[place] = Member(str(satellite.labels), task, catalogue.cache, store.root, publisher)
    return found


def _arrivals(catalogue: Catalogue, satellite: Satellite) -> Arrivals:
    """The satellite's newest orbit in each file, as an inbox would give them."""
    newest = {state.source: state for state in catalogue.history(satellite)}
    return Arrivals(sorted(newest.values(), key=lambda state: state.epoch, reverse=True), {}, {})


def _task(job: Job, catalogue: Catalogue, satellite: Satellite, store: Store) -> WorkerTask:
    return WorkerTask.of(job, orbits_of_runs(job, store) + catalogue.history(satellite))


def _publish(previous: Run, choice: Choice, job: Job, found: Findings, store: Store) -> Run:
    with store.locked():
        if store.latest() != previous:
            raise PassingFault(f"{store.root}: another run was published there meanwhile. Run the update again.")
        return publish_update(job, found, previous, choice, store, plainly)


def _departed(previous: Run, present: set[Path], catalogue: Catalogue) -> list[SatelliteOutcome]:
    """The satellites that had a run in the last summary. This one gives them none, so each is reported once."""
    error = InputError(f"{catalogue.path}: this satellite is no longer in it. Its latest run stays as it was.")
    return [
        outcome_of_failure(
            Labels(row["object_name"], row["object_id"], row["catalogue_number"]), row["satellite"], folder, error
        )
        for row in previous.table("fleet").to_pylist()
        if row["run"] and (folder := Path(row["folder"])) not in present
    ]


def _lists(summary: Run, outcomes: list[SatelliteOutcome]) -> bool:
    """Whether it has each of these runs. It may not, if the update that published them was interrupted."""
    listed = {(row["folder"], row["run"]) for row in summary.table("fleet").to_pylist()}
    return all((each.cells["folder"], each.run) in listed for each in outcomes)
