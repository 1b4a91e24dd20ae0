"""Starting a mission: its folder, and a look at its orbit file."""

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
    console.say(
        f"Wrote {written}, for `glare serve`." if written else f"Kept the {folder / DEPLOYMENTS} that was there."
    )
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
