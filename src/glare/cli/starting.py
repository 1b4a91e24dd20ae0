"""Starting a mission: its folder, its fetched data, and a look at its orbit file."""

import json
import shlex
from pathlib import Path
from typing import Annotated

import typer

from glare.cli import console
from glare.cli.options import CacheFolder, Frame, Satellite, TimeSystem, Units
from glare.errors import InputError


def init(
    folder: Annotated[Path, typer.Argument(show_default="this one")] = Path(),
    example: Annotated[
        str | None, typer.Option(help="microscope, imager, n3ss or galileo-galilei.", show_default="microscope")
    ] = None,
    orbit: Annotated[Path | None, typer.Option(help="Start from this orbit file, instead of an example.")] = None,
    satellite: Annotated[
        str | None,
        typer.Option(help="A catalogue number to fetch; or, with --orbit, which satellite of the file."),
    ] = None,
    frame: Frame = None,
    units: Units = None,
    time_system: TimeSystem = None,
    cache: CacheFolder = None,
) -> None:
    """Write a mission folder that is ready to run, and to serve."""
    from glare.operations.inspection import declaration
    from glare.operations.scaffold import DEPLOYMENTS, write_deployments, write_example, write_fetching, write_starter

    if orbit and example:
        raise InputError("--example and --orbit are two ways to start. Give one of them.")
    if satellite and example:
        raise InputError("--example and --satellite are two ways to start. Give one of them.")
    declared = declaration(frame, units, time_system)
    if orbit:
        mission = write_starter(folder, orbit, cache, satellite, declared)
    elif satellite is not None:
        mission = write_fetching(folder, satellite)
    else:
        mission = write_example(folder, example or "microscope")
    caution = " Its spacecraft and trackers are placeholders: edit them." if orbit or satellite else ""
    console.say(f"Wrote {mission}.{caution}")
    written = write_deployments(folder)
    console.say(
        f"Wrote {written}, for `glare serve`." if written else f"Kept the {folder / DEPLOYMENTS} that was there."
    )
    steps = ["fetch", "predict"] if satellite and not orbit else ["predict"]
    console.say("Next: " + " && ".join(f"glare {step} {shlex.quote(str(mission))}" for step in steps))
    where = "" if folder == Path() else f" {shlex.quote(str(folder))}"
    console.say(f"Or, to run on a schedule and as orbits arrive: glare serve{where}")


def fetch(
    mission: Annotated[Path, typer.Argument(metavar="MISSION", help="The mission file.")],
    resume: Annotated[
        bool, typer.Option("--resume", help="Ask CelesTrak again after a refusal that you have looked into.")
    ] = False,
    cache: CacheFolder = None,
) -> None:
    """Bring new orbits into the inbox, and renew the space weather, from the mission file's sources."""
    from glare.operations.fetching.fetch import fetch as fetch_sources

    results = fetch_sources(mission, cache, resume)
    for each in results:
        if each.exit_status:
            console.say(f"error: {each.message}", "red", aside=True)
        else:
            console.say(each.message)
    raise typer.Exit(max(each.exit_status for each in results))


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
