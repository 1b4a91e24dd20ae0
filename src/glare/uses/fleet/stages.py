"""One mission file for every satellite of its orbit file: a prediction of each, and one summary.

Each prediction is published as it comes back from its worker, and the summary last. So a run that is cut short keeps
the satellites that were done, and the summary before it.
"""

import difflib
import logging
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from glare.errors import GlareError, InputError
from glare.formats.catalogue import Catalogue, Satellite, read_catalogue
from glare.formats.identity import Labels
from glare.mission import Mission
from glare.operations.job import job_from, open_mission
from glare.operations.publishing import default_folder
from glare.operations.runner import Front, Mapper
from glare.operations.workers import OnDemand
from glare.runs.latest import run_folders
from glare.runs.store import Run, Store
from glare.uses.fleet import Options
from glare.uses.fleet.folders import Roster
from glare.uses.fleet.remote import Errand, predict_elsewhere, publish_outcome
from glare.uses.fleet.rows import Row, publish_summary, row_of_failure, row_of_run
from glare.uses.fleet.tables import FLEET

_LIKENESS = 0.4  # low, as a name is often typed without its serial number
_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class _Member:
    satellite: Satellite
    folder: Path  # its output folder, under the fleet's


def leop_catalogue(options: Options, front: Front) -> Run:
    """The summary of those `satellites`, or of all. One that fails has its reason there, and stops no other."""
    run, satellites = front.run, _asked(options.satellites)
    mapper = front.mapper("Satellites", "Predict one satellite", options.scheduler, options.workers)
    mission, opened = open_mission(options.mission, options.cache, options.days)
    root = options.out or default_folder(mission, FLEET).parent
    if run_folders(root):
        raise InputError(f"--out {root} holds runs, and a fleet has a folder for each satellite. Name one of its own.")
    store = Store(root / FLEET, FLEET)
    catalogue = run(
        "Read the catalogue", read_catalogue, _orbit_file(mission, options.orbit), opened, mission.orbit_file
    )
    chosen, absent = _chosen(catalogue, satellites)
    # Held throughout, so that two runs cannot give one folder to two satellites.
    with store.locked():
        roster = Roster.of(store)
        folders = roster.folders_for([each.labels for each in catalogue.satellites])
        members = [_Member(each, Path(folders[each.labels], "prediction")) for each in chosen]
        rows = _predict_each(mission, catalogue, members, root, mapper)
        rows += [row_of_failure(Labels(name), None, None, error) for name, error in absent.items()]
        roster = roster.joined_by({each.labels: folders[each.labels] for each in chosen})
        return run("Publish the summary", publish_summary, mission, catalogue, rows, roster, store)


def _asked(satellites: str | int | Iterable[str | int] | None) -> list[str]:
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


def _chosen(catalogue: Catalogue, asked: Sequence[str]) -> tuple[list[Satellite], dict[str, InputError]]:
    """The satellites to predict, and why there is no orbit for each other that was asked for.

    A satellite that has left the catalogue must not stop the rest. A damaged file may hold any of them.
    """
    if not asked:
        return catalogue.satellites, catalogue.unreadable
    found = {word: catalogue.matching(word) for word in asked}
    absent = {word: _absence(catalogue, word) for word, matches in found.items() if not matches}
    if len(absent) == len(found):
        raise InputError(" ".join(map(str, [*list(absent.values())[:3], *list(catalogue.unreadable.values())[:1]])))
    wanted = {each for matches in found.values() for each in matches}
    return [each for each in catalogue.satellites if each in wanted], absent | catalogue.unreadable


def _absence(catalogue: Catalogue, word: str) -> InputError:
    names = {(each.labels.name or str(each.labels)).upper(): each.labels for each in catalogue.satellites}
    nearest = [str(names[name]) for name in difflib.get_close_matches(word.upper(), names, cutoff=_LIKENESS)]
    hint = f" The nearest: {'; '.join(nearest)}." if nearest else ""
    return InputError(
        f'{catalogue.path}: "{word}" matches none of its {len(catalogue.satellites)} satellites. Give a name, a '
        f"designator or a number, with * for any characters.{hint}"
    )


def _predict_each(
    mission: Mission, catalogue: Catalogue, members: list[_Member], root: Path, mapper: Mapper
) -> list[Row]:
    rows: dict[int, Row] = {}
    try:
        for index, outcome in mapper(predict_elsewhere, OnDemand(partial(_errand, mission, catalogue), members)):
            satellite, folder = members[index].satellite, members[index].folder
            try:
                run = publish_outcome(outcome, satellite.labels, catalogue.cache, Store(root / folder, "prediction"))
                rows[index] = row_of_run(satellite.key, folder, run)
            except GlareError as error:
                rows[index] = row_of_failure(satellite.labels, satellite.key, folder, error)
    except KeyboardInterrupt:
        _log.warning(
            "Interrupted with %d of %d satellites published in %s, and no new summary. The next run finds those in the "
            "cache.",
            sum(row.run is not None for row in rows.values()),
            len(members),
            root,
        )
        raise
    return [rows[index] for index in range(len(members))]


def _errand(mission: Mission, catalogue: Catalogue, member: _Member) -> Errand | GlareError:
    own = mission.model_copy(update={"satellite": member.satellite.key})
    try:
        states = catalogue.history(member.satellite)
        track = catalogue.track(member.satellite) if mission.follow_ephemeris else None
        # To find a track by itself, `job_from` would read the whole file again.
        job = job_from(own.model_copy(update={"follow_ephemeris": False}), states[-1], catalogue.cache)
        return Errand.of(replace(job, mission=own, track=track), states)
    except InputError as error:
        return error
