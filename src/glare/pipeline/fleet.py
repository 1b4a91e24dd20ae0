"""The LEOP run of several missions at once. The client reads and publishes; the workers do the rest."""

from dataclasses import replace
from pathlib import Path

from glare.errors import GlareError, InputError, PassingFault
from glare.orbit.ephemeris import Ephemeris
from glare.orbit.propagation import propagate
from glare.pipeline.prediction import predict
from glare.pipeline.stages.decay import cut_at_decay
from glare.pipeline.stages.job import Findings, Job, flight_along, open_mission, publish, read_inputs, store_of
from glare.pipeline.stages.unavailability import for_planning
from glare.pipeline.stages.workers import Mapper, Parcel
from glare.products.store import Run, Store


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
    ready: list[tuple[Path, Job, Store]] = []
    for file in dict.fromkeys(mission_files):
        try:
            mission, opened = open_mission(file, cache, days)
            if twin := next((other for other, job, _ in ready if job.mission.folder_name == mission.folder_name), None):
                raise InputError(
                    f'{file}: name = "{mission.name}" is also that of {twin}. Give each satellite its own.'
                )
            store = store_of(mission, "prediction", out and out / mission.folder_name / "prediction")
            ready.append((file, read_inputs(mission, opened), store))
        except GlareError as error:
            outcomes[file] = error

    parcels = [(Parcel.of(job), job.cache.get("orbits", job.request.recipe)) for _, job, _ in ready]
    for index, result in mapper(predict_elsewhere, parcels):
        file, job, store = ready[index]
        try:
            if isinstance(result, BaseException):
                raise (
                    result
                    if isinstance(result, GlareError)
                    else PassingFault(f"{file}: its worker failed ({result!r}). Run it again.")
                )
            ended, findings, propagated = result
            if propagated:
                job.cache.put("orbits", job.request.recipe, propagated)
            outcomes[file] = publish(replace(ended, cache=job.cache), findings, store)
        except GlareError as error:
            outcomes[file] = error
    return {file: outcomes[file] for file in mission_files}


def predict_elsewhere(item: tuple[Parcel, bytes | None]) -> tuple[Job, Findings, bytes | None]:
    """From a job and its cached ephemeris, if any, to the job as it ended, its findings and any new ephemeris."""
    parcel, cached = item
    job = parcel.unpacked()
    ephemeris = Ephemeris.from_bytes(cached) if cached else propagate(job.request, job.cache)
    flight = flight_along(job, ephemeris)
    job = cut_at_decay(job, flight)
    return job, for_planning(job, predict(job, flight)), None if cached else ephemeris.to_bytes()
