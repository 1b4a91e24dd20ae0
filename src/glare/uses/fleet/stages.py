"""The prediction of a fleet, from several mission files or from a catalogue. Both go through `predict_members`.

A catalogue also gets a summary, which is published last. So an interrupted run leaves the previous summary in place.
"""

import logging
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from glare.errors import GlareError, InputError
from glare.formats.catalogue import Catalogue, Satellite, read_catalogue
from glare.formats.identity import Labels
from glare.mission import Mission
from glare.operations.job import open_mission
from glare.operations.publishing import default_folder
from glare.operations.runner import Front, Mapper, Runner
from glare.orbit.cache import Cache
from glare.runs.latest import run_folders
from glare.runs.store import Run, Store
from glare.uses.fleet import Options
from glare.uses.fleet.folders import FolderIndex
from glare.uses.fleet.members import chosen_satellites, members_of_catalogue, members_of_files
from glare.uses.fleet.outcomes import SatelliteOutcome, outcome_of_failure, outcome_of_run, publish_summary
from glare.uses.fleet.runner import Member, predict_members
from glare.uses.fleet.tables import FLEET

_log = logging.getLogger(__name__)


def leop_fleet(
    mission_files: list[Path],
    mapper: Mapper,
    *,
    days: float | None = None,
    out: Path | None = None,
    cache: Path | None = None,
) -> dict[Path, Run | GlareError]:
    """Each mission file's run, or its error. With `out`, the runs go to `out/<name>/prediction`."""
    members, errors = members_of_files(mission_files, days, out, cache)
    files = list(members)
    outcomes = {files[index]: outcome for index, outcome in predict_members(list(members.values()), mapper)}
    return {file: errors[file] if file in errors else outcomes[file] for file in mission_files}


@dataclass(frozen=True)
class Fleet:
    """A catalogue, the satellites of it that are asked for, and where they are published."""

    catalogue: Catalogue
    chosen: list[Satellite]
    absent: dict[str, InputError]  # the names that match nothing, and the files that cannot be read
    root: Path
    store: Store  # of the summaries

    @classmethod
    def read(
        cls, mission: Mission, cache: Cache, orbit: Path | None, out: Path | None, asked: list[str], run: Runner
    ) -> Self:
        root = out or default_folder(mission, FLEET).parent
        if run_folders(root):
            raise InputError(
                f"--out {root} holds runs, and a fleet has a folder for each satellite. Name one of its own."
            )
        store = Store(root / FLEET, FLEET)
        catalogue = run("Read the catalogue", read_catalogue, _orbit_file(mission, orbit), cache, mission.orbit_file)
        return cls(catalogue, *chosen_satellites(catalogue, asked), root, store)

    def folders(self, index: FolderIndex) -> tuple[list[tuple[Satellite, Path]], FolderIndex]:
        """Each satellite with its output folder, relative to the root, and the index that has them all.

        Keep the store locked until that index is published, or two runs could give one folder to two satellites.
        """
        names = index.folders_for([each.labels for each in self.catalogue.satellites])
        folders = [(each, Path(names[each.labels], "prediction")) for each in self.chosen]
        return folders, index.updated_with({each.labels: names[each.labels] for each in self.chosen})

    def absent_outcomes(self) -> list[SatelliteOutcome]:
        return [outcome_of_failure(Labels(name), None, None, error) for name, error in self.absent.items()]


def leop_catalogue(options: Options, front: Front) -> Run:
    """Predicts the chosen satellites of the orbit file, or all. The summary gives the error of any that failed."""
    satellites = asked_satellites(options.satellites)
    mapper = front.mapper("Satellites", "Predict one satellite", options.scheduler, options.workers)
    mission, opened = open_mission(options.mission, options.cache, options.days)
    fleet = Fleet.read(mission, opened, options.orbit, options.out, satellites, front.run)
    with fleet.store.locked():
        folders, index = fleet.folders(FolderIndex.of(fleet.store))
        outs = [(satellite, fleet.root / folder) for satellite, folder in folders]
        outcomes = predict_satellites(members_of_catalogue(mission, fleet.catalogue, outs), folders, fleet.root, mapper)
        outcomes += fleet.absent_outcomes()
        return front.run("Publish the summary", publish_summary, mission, fleet.catalogue, outcomes, index, fleet.store)


def asked_satellites(satellites: str | int | Iterable[str | int] | None) -> list[str]:
    if satellites is None:
        return []
    if not (asked := [str(each) for each in ([satellites] if isinstance(satellites, str | int) else satellites)]):
        raise InputError("`satellites` is empty. Name some, or leave it out for all.")
    return asked


def _orbit_file(mission: Mission, override: Path | None) -> Path:
    orbit = override or mission.orbit
    if not isinstance(orbit, Path):
        raise InputError(
            f"{mission.source}: its [orbit] table is the orbit of one satellite. Name a file of several with --orbit, "
            'or write orbit = "catalogue.tle".'
        )
    return orbit


def predict_satellites(
    members: list[Member], folders: list[tuple[Satellite, Path]], root: Path, mapper: Mapper
) -> list[SatelliteOutcome]:
    """`folders` has each member's satellite with its output folder, relative to `root`."""
    outcomes: dict[int, SatelliteOutcome] = {}
    try:
        for index, result in predict_members(members, mapper):
            outcomes[index] = outcome_of(*folders[index], result)
    except KeyboardInterrupt:
        _log.warning(
            "Interrupted with %d of %d satellites published in %s, and no new summary. The next run will take their "
            "orbits from the cache.",
            sum(each.run is not None for each in outcomes.values()),
            len(members),
            root,
        )
        raise
    return [outcomes[index] for index in range(len(members))]


def outcome_of(satellite: Satellite, folder: Path, result: Run | GlareError) -> SatelliteOutcome:
    if isinstance(result, Run):
        try:
            return outcome_of_run(satellite.key, folder, result)
        except GlareError as error:  # the run cannot be read back
            result = error
    return outcome_of_failure(satellite.labels, satellite.key, folder, result)
