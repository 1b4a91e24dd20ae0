"""Reading an orbit, and predicting from it."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

from glare.api.arguments import AnyPath, paths
from glare.api.result import Result, open_run
from glare.errors import InputError


def read_orbit(
    file: AnyPath,
    *,
    satellite: str | None = None,
    cache: AnyPath | None = None,
    frame: str | None = None,
    units: str | None = None,
    time_system: str | None = None,
) -> dict[str, Any]:
    """As `glare orbit --json`."""
    from glare.operations.inspection import declaration, inspect_orbit

    declared = declaration(frame, units, time_system)
    return inspect_orbit(Path(file), satellite, **paths(cache=cache), declared=declared)


def leop(
    mission: AnyPath,
    *,
    orbit: AnyPath | None = None,
    days: float | None = None,
    out: AnyPath | None = None,
    cache: AnyPath | None = None,
) -> Result:
    """As `glare leop`."""
    from glare.uses.predict import stages as prediction

    return open_run(prediction.leop(Path(mission), days=days, **paths(orbit=orbit, out=out, cache=cache)).folder)


def fleet(
    mission: AnyPath,
    *,
    satellites: str | int | Iterable[str | int] | None = None,
    orbit: AnyPath | None = None,
    days: float | None = None,
    scheduler: str | None = None,
    workers: int | None = None,
    out: AnyPath | None = None,
    cache: AnyPath | None = None,
) -> Result:
    """As `glare leop --all-satellites`, or `--satellite` for each of `satellites`.

    The result is the summary: `["fleet"]` is its table, where a satellite that failed has its reason, and
    `.satellite(name)` is one's own run. In a script, call it under `if __name__ == "__main__":`, as Dask needs.
    """
    from glare.operations.workers import dask_mapper
    from glare.uses.fleet.stages import leop_catalogue

    if isinstance(satellites, str | int):
        satellites = [satellites]
    asked = [] if satellites is None else [str(each) for each in satellites]
    if satellites is not None and not asked:
        raise InputError("`satellites` is empty. Name some, or leave it out for all.")
    mapper, places = dask_mapper(scheduler, workers), paths(orbit=orbit, out=out, cache=cache)
    return open_run(leop_catalogue(Path(mission), mapper, satellites=asked, days=days, **places).folder)


def update(
    mission: AnyPath, orbit: AnyPath, *, force: bool = False, out: AnyPath | None = None, cache: AnyPath | None = None
) -> Result:
    """As `glare update`. With the same orbit again, the result is the run that already has it."""
    from glare.uses.update import stages as restitution

    return open_run(
        restitution.update(Path(mission), Path(orbit), force=force, **paths(out=out, cache=cache)).run.folder
    )


def ensemble(
    mission: AnyPath,
    *,
    members: int = 100,
    seed: int = 0,
    orbit: AnyPath | None = None,
    days: float | None = None,
    scheduler: str | None = None,
    workers: int | None = None,
    out: AnyPath | None = None,
    cache: AnyPath | None = None,
) -> Result:
    """As `glare ensemble`. In a script, call it under `if __name__ == "__main__":`, as Dask's processes need."""
    from glare.operations.workers import dask_mapper
    from glare.uses.ensemble.stages import ensemble as draw

    places = paths(orbit=orbit, out=out, cache=cache)
    return open_run(
        draw(Path(mission), dask_mapper(scheduler, workers), members=members, seed=seed, days=days, **places).folder
    )
