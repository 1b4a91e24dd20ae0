"""Starting a mission, and predicting it."""

import json
import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, NoReturn

import typer

from glare.cli import console
from glare.cli.options import (
    CacheFolder,
    Days,
    Force,
    Frame,
    LatestOrbit,
    MissionFile,
    OtherOrbit,
    Out,
    Satellite,
    Scheduler,
    TimeSystem,
    Units,
    Workers,
    conclude,
    head_start,
)
from glare.errors import GlareError, InputError, NeedsAttention
from glare.runs.store import Run

if TYPE_CHECKING:
    from glare.operations.workers import Mapper


def init(
    folder: Annotated[Path, typer.Argument(show_default="this one")] = Path(),
    example: Annotated[
        str | None, typer.Option(help="microscope, imager, n3ss or galileo-galilei.", show_default="microscope")
    ] = None,
    orbit: Annotated[Path | None, typer.Option(help="Start from this orbit file, instead of an example.")] = None,
    satellite: Satellite = None,
    frame: Frame = None,
    units: Units = None,
    time_system: TimeSystem = None,
    cache: CacheFolder = None,
) -> None:
    """Write a mission folder that is ready to run, and to serve."""
    from glare.operations.inspection import declaration
    from glare.operations.scaffold import DEPLOYMENTS, write_deployments, write_example, write_starter

    if orbit and example:
        raise InputError("--example and --orbit are two ways to start. Give one of them.")
    declared = declaration(frame, units, time_system)
    mission = (
        write_starter(folder, orbit, cache, satellite, declared)
        if orbit
        else write_example(folder, example or "microscope")
    )
    caution = " Its spacecraft and trackers are placeholders: edit them." if orbit else ""
    console.say(f"Wrote {mission}.{caution}")
    written = write_deployments(folder)
    console.say(f"Wrote {written}." if written else f"Kept the {folder / DEPLOYMENTS} that was there.")
    console.say(f"Next: glare leop {shlex.quote(str(mission))}")
    where = "" if folder == Path() else f" {shlex.quote(str(folder))}"
    console.say(f"Or, to run on a schedule and as orbits arrive: glare serve{where}")


def orbit(
    file: Path,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
    satellite: Satellite = None,
    frame: Frame = None,
    units: Units = None,
    time_system: TimeSystem = None,
    cache: CacheFolder = None,
) -> None:
    """Show what is understood of an orbit file."""
    from glare.operations.inspection import declaration, inspect_orbit

    found = inspect_orbit(file, satellite, cache, declared=declaration(frame, units, time_system))
    if as_json:
        print(json.dumps(found, indent=1))
        return
    warnings, found["covariance"] = found.pop("warnings"), "given" if found["covariance"] else "none; a default is used"
    console.show_pairs(
        (key, f"{value:.10g}" if isinstance(value, float) else str(value))
        for key, value in found.items()
        if value not in (None, [])
    )
    console.show_warnings(warnings)


def leop(
    missions: Annotated[
        list[Path], typer.Argument(metavar="MISSION...", help="The mission file, or several for a fleet.")
    ],
    orbit: OtherOrbit = None,
    days: Days = None,
    out: Out = None,
    cache: CacheFolder = None,
    scheduler: Scheduler = None,
    workers: Workers = None,
    all_satellites: Annotated[
        bool, typer.Option("--all-satellites", help="Predict every satellite of the orbit file, with one summary.")
    ] = False,
    satellites: Annotated[
        list[str] | None,
        typer.Option(
            "--satellite", help="The same, for these only: a name, a designator or a number, or 'FLOCK*'. Repeat it."
        ),
    ] = None,
) -> None:
    """Predict the whole mission from one orbit, and publish the interface file."""
    if all_satellites or satellites:
        from glare.uses.fleet.stages import leop_catalogue

        if len(missions) > 1:
            raise InputError("--all-satellites and --satellite are for one mission file. Run each by itself.")
        mapper = _counted("Satellites", scheduler, workers)
        summary = leop_catalogue(
            missions[0],
            mapper,
            satellites=satellites or (),
            orbit=orbit,
            days=days,
            out=out,
            cache=cache,
            run=console.with_progress,
        )
        console.show_fleet(summary)
        raise typer.Exit(summary.manifest["figures"]["exit_status"])
    if len(missions) == 1 and not scheduler:
        head_start("prediction", missions[0], orbit, cache)
        from glare.uses.predict import stages as prediction

        conclude(prediction.leop(missions[0], orbit=orbit, days=days, out=out, cache=cache, run=console.with_progress))
        return
    from glare.uses.fleet.missions import leop_fleet

    if orbit:
        raise InputError(
            "--orbit is for one mission on this machine. In a fleet, each mission file names its own orbit."
        )
    _conclude_missions(leop_fleet(missions, _counted("Missions", scheduler, workers), days=days, out=out, cache=cache))


def _counted(title: str, scheduler: str | None, workers: int | None) -> "Mapper":
    from glare.operations.workers import dask_mapper

    return console.counting(title, dask_mapper(scheduler, workers))


def _conclude_missions(outcomes: dict[Path, Run | GlareError]) -> NoReturn:
    statuses = [0]
    for file, outcome in outcomes.items():
        console.say(f"\n{file}", "bold")
        if isinstance(outcome, GlareError):
            console.say(f"error: {outcome}", "red", aside=True)
            statuses.append(outcome.exit_status)
        else:
            console.show_run(outcome)
            statuses.append(NeedsAttention.exit_status if outcome.manifest["alerts"] else 0)
    raise typer.Exit(max(statuses))


def update(
    mission: MissionFile,
    orbit: LatestOrbit,
    out: Out = None,
    cache: CacheFolder = None,
    force: Force = False,
) -> None:
    """Predict again from a newer orbit, up to the mission's original end, and measure the drift."""
    head_start("restitution", mission, orbit, cache)
    from glare.uses.update import stages as restitution

    result = restitution.update(mission, orbit, out=out, cache=cache, force=force, run=console.with_progress)
    if result.published:
        return conclude(result.run)
    console.show_warnings(result.warnings)
    return console.say(
        "Nothing to publish: the latest run already has this same orbit, of "
        f"{result.run.manifest['orbit']['epoch_utc']}."
    )


def ensemble(
    mission: MissionFile,
    members: Annotated[int, typer.Option(help="How many orbits to draw.")] = 100,
    seed: Annotated[int, typer.Option(help="The same seed gives the same numbers, on any cluster.")] = 0,
    orbit: OtherOrbit = None,
    days: Days = None,
    out: Out = None,
    cache: CacheFolder = None,
    scheduler: Scheduler = None,
    workers: Workers = None,
) -> None:
    """Give percentiles of each date, and the probability of each passage, by Monte Carlo."""
    head_start("ensemble", mission, orbit, cache)
    from glare.uses.ensemble.stages import ensemble as draw

    mapper = _counted("Members", scheduler, workers)
    conclude(
        draw(
            mission,
            mapper,
            members=members,
            seed=seed,
            orbit=orbit,
            days=days,
            out=out,
            cache=cache,
            run=console.with_progress,
        )
    )
