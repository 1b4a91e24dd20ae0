"""The LEOP run, as a Prefect flow."""

from pathlib import Path

from glare import tasks

# isort: split
from prefect import flow

from glare.errors import GlareError, InputError
from glare.pipeline import prediction
from glare.pipeline.ensemble import ensemble
from glare.pipeline.fleet import leop_fleet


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
) -> list[str]:
    """Predicts the whole mission from one orbit, and returns the folders of the runs.

    `fleet` lists more mission files to run with it, and `members` adds an ensemble of that size. Both run on Dask.
    """
    with tasks.one_at_a_time(mission, *fleet or ()):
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


if __name__ == "__main__":
    tasks.run_from_command_line(leop)
