"""The LEOP run, as a Prefect flow."""

from pathlib import Path

from prefect import flow

from glare import tasks
from glare.errors import GlareError, InputError, PassingFault
from glare.runs.store import Run
from glare.uses.ensemble.stages import ensemble
from glare.uses.fleet.missions import leop_fleet
from glare.uses.fleet.runs import run_folders_of
from glare.uses.fleet.stages import leop_catalogue
from glare.uses.fleet.tables import label
from glare.uses.predict import stages as prediction

_NAMED_FAILURES = 5  # in the flow's message; the summary has them all


@flow(name="leop")
def leop(
    mission: Path,
    orbit: Path | None = None,
    days: float | None = None,
    out: Path | None = None,
    cache: Path | None = None,
    fleet: list[Path] | None = None,
    members: int = 0,
    scheduler: str | None = None,
    workers: int | None = None,
    all_satellites: bool = False,
    satellites: list[str] | None = None,
) -> list[str]:
    """Predicts the whole mission from one orbit, and returns the folders of the runs.

    `fleet` lists more mission files to run with it, and `members` adds an ensemble of that size. `all_satellites`, or a
    list of `satellites`, predicts each of the orbit file's, and their summary comes first. All these run on Dask.
    """
    with tasks.one_at_a_time(mission, *fleet or ()):
        if all_satellites or satellites:
            if fleet or members:
                raise InputError("`all_satellites` and `satellites` go with neither `fleet` nor `members`. Give one.")
            mapper = tasks.dask_tasks("Predict one satellite", scheduler, workers)
            summary = leop_catalogue(
                mission,
                mapper,
                satellites=satellites or (),
                orbit=orbit,
                days=days,
                out=out,
                cache=cache,
                run=tasks.as_task,
            )
            return _announce_fleet(summary)
        if fleet:
            if orbit or members:
                raise InputError("`orbit` and `members` are for one mission. Leave them out, or leave out `fleet`.")
            mapper = tasks.dask_tasks("Predict one mission", scheduler, workers)
            outcomes = leop_fleet([mission, *fleet], mapper, days=days, out=out, cache=cache).values()
            published = [tasks.announce(run) for run in outcomes if not isinstance(run, GlareError)]
            if failures := [error for error in outcomes if isinstance(error, GlareError)]:
                raise type(failures[0])(" ".join([f"{len(published)} missions are published.", *map(str, failures)]))
            return published

        run = prediction.leop(mission, orbit=orbit, days=days, out=out, cache=cache, run=tasks.as_task)
        published = [tasks.announce(run)]
        if members:
            mapper, beside = tasks.dask_tasks("Fly one member", scheduler, workers), out and out / "ensemble"
            run = ensemble(
                mission, mapper, members=members, orbit=orbit, days=days, out=beside, cache=cache, run=tasks.as_task
            )
            published.append(tasks.announce(run))
        return published


def _announce_fleet(summary: Run) -> list[str]:
    """Only the summary gets artifacts and a report. The flow then fails if any satellite has no run."""
    published = [tasks.announce(summary), *map(str, run_folders_of(summary))]
    if failed := [row for row in summary.table("fleet").to_pylist() if not row["run"]]:
        reasons = [f"{label(row)}: {row['message']}" for row in failed[:_NAMED_FAILURES]]
        fault = PassingFault if all(row["status"] == "failed" for row in failed) else InputError
        raise fault(" ".join([f"{len(published) - 1} satellites are published, and {len(failed)} are not.", *reasons]))
    return published
