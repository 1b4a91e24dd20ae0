"""The LEOP run of several mission files at once. The client reads and publishes; the workers do the rest."""

from dataclasses import dataclass
from pathlib import Path

from glare.errors import GlareError, InputError
from glare.operations.job import Job, open_mission, read_orbits
from glare.operations.publishing import store_of
from glare.operations.runner import Mapper
from glare.operations.workers import OnDemand
from glare.orbit.state import OrbitState
from glare.runs.store import Run, Store
from glare.uses.fleet.remote import Errand, predict_elsewhere, publish_outcome


@dataclass(frozen=True)
class _Ready:
    file: Path
    job: Job
    earlier: list[OrbitState]
    store: Store


def leop_fleet(
    mission_files: list[Path],
    mapper: Mapper,
    *,
    days: float | None = None,
    out: Path | None = None,
    cache: Path | None = None,
) -> dict[Path, Run | GlareError]:
    """Each mission's run, or why it has none. With `out`, the runs go to `out/<name>/prediction`."""
    outcomes: dict[Path, Run | GlareError] = {}
    by_folder: dict[str, _Ready] = {}
    for file in dict.fromkeys(mission_files):
        try:
            mission, opened = open_mission(file, cache, days)
            if twin := by_folder.get(mission.folder_name):
                raise InputError(
                    f'{file}: name = "{mission.name}" is also that of {twin.file}. Give each satellite its own.'
                )
            store = store_of(mission, "prediction", out and out / mission.folder_name / "prediction")
            by_folder[mission.folder_name] = _Ready(file, *read_orbits(mission, opened), store)
        except GlareError as error:
            outcomes[file] = error

    ready = list(by_folder.values())
    for index, outcome in mapper(predict_elsewhere, OnDemand(lambda each: Errand.of(each.job, each.earlier), ready)):
        done = ready[index]
        try:
            outcomes[done.file] = publish_outcome(outcome, done.file, done.job.cache, done.store)
        except GlareError as error:
            outcomes[done.file] = error
    return {file: outcomes[file] for file in mission_files}
