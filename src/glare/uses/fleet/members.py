"""The two ways to list a fleet's members: several mission files, or one mission file and a catalogue of orbits."""

import difflib
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from glare.errors import GlareError, InputError
from glare.formats.catalogue import Catalogue, Satellite
from glare.mission import Mission
from glare.operations.job import job_from, open_mission, read_orbits
from glare.operations.publishing import store_of
from glare.uses.fleet.remote import WorkerTask
from glare.uses.fleet.runner import Member

_MIN_SIMILARITY = 0.4  # for a name to be suggested. It is low, as a name is often typed without its serial number.


def members_of_files(
    files: Sequence[Path], days: float | None, out: Path | None, cache: Path | None
) -> tuple[dict[Path, Member], dict[Path, GlareError]]:
    """A member for each mission file whose inputs can be read, and the error of each other file."""
    members: dict[Path, Member] = {}
    errors: dict[Path, GlareError] = {}
    file_by_folder: dict[str, Path] = {}
    for file in dict.fromkeys(files):
        try:
            mission, opened = open_mission(file, cache, days)
            if other := file_by_folder.get(mission.folder_name):
                raise InputError(
                    f'{file}: name = "{mission.name}" is also that of {other}. Give each satellite its own.'
                )
            store = store_of(mission, "prediction", out and out / mission.folder_name / "prediction")
            job, earlier = read_orbits(mission, opened)
        except GlareError as error:
            errors[file] = error
        else:
            file_by_folder[mission.folder_name] = file
            members[file] = Member(str(file), partial(WorkerTask.of, job, earlier), job.cache, store.root)
    return members, errors


def members_of_catalogue(
    mission: Mission, catalogue: Catalogue, outs: Sequence[tuple[Satellite, Path]]
) -> list[Member]:
    """A member for each satellite and its output folder. Its orbits are read only when its task is made."""
    return [
        Member(str(satellite.labels), partial(_task_of, mission, catalogue, satellite), catalogue.cache, out)
        for satellite, out in outs
    ]


def chosen_satellites(catalogue: Catalogue, asked: Sequence[str]) -> tuple[list[Satellite], dict[str, InputError]]:
    """The satellites to predict, and an error for each name that matches none and for each unreadable file.

    A satellite that has left the catalogue must not stop the rest. Unreadable files are always reported, because they
    may hold a satellite that was asked for.
    """
    if not asked:
        return catalogue.satellites, catalogue.unreadable
    found = {word: catalogue.matching(word) for word in asked}
    absent = {word: _not_found(catalogue, word) for word, matches in found.items() if not matches}
    if len(absent) == len(found):
        raise InputError(" ".join(map(str, [*list(absent.values())[:3], *list(catalogue.unreadable.values())[:1]])))
    wanted = {each for matches in found.values() for each in matches}
    return [each for each in catalogue.satellites if each in wanted], absent | catalogue.unreadable


def _not_found(catalogue: Catalogue, word: str) -> InputError:
    names = {(each.labels.name or str(each.labels)).upper(): each.labels for each in catalogue.satellites}
    nearest = [str(names[name]) for name in difflib.get_close_matches(word.upper(), names, cutoff=_MIN_SIMILARITY)]
    hint = f" The nearest: {'; '.join(nearest)}." if nearest else ""
    return InputError(
        f'{catalogue.path}: "{word}" matches none of its {len(catalogue.satellites)} satellites. Give a name, a '
        f"designator or a number, with * for any characters.{hint}"
    )


def _task_of(mission: Mission, catalogue: Catalogue, satellite: Satellite) -> WorkerTask:
    own = mission.model_copy(update={"satellite": satellite.key})
    states = catalogue.history(satellite)
    track = catalogue.track(satellite) if mission.follow_ephemeris else None
    # The track is added afterwards, because `job_from` would read the whole file again to find it.
    job = job_from(own.model_copy(update={"follow_ephemeris": False}), states[-1], catalogue.cache)
    return WorkerTask.of(replace(job, mission=own, track=track), states)
