"""The arguments and options that commands share, and how a command that publishes ends."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from glare.cli import console
from glare.errors import NeedsAttention
from glare.runs.store import Run

MissionFile = Annotated[Path, typer.Argument(metavar="MISSION", help="The mission file.")]
RunFolder = Annotated[
    Path, typer.Argument(metavar="DIR", help="A run, or the output folder whose latest run is meant.")
]
OtherOrbit = Annotated[Path | None, typer.Option(help="An orbit file, instead of the mission file's.")]
LatestOrbit = Annotated[Path, typer.Option(help="An orbit file, or a folder whose newest orbit is taken.")]
Days = Annotated[float | None, typer.Option(help="The span, instead of the mission file's.")]
Out = Annotated[
    Path | None, typer.Option(help="Where runs are published.", show_default="outputs/<name>/<kind of run>")
]
CacheFolder = Annotated[
    Path | None, typer.Option(help="The cache, which is safe to delete.", show_default="ephemeris_cache")
]
Force = Annotated[bool, typer.Option("--force", help="Take an older, foreign or implausible orbit.")]
Satellite = Annotated[str | None, typer.Option(help="Which satellite of the file: a name, a designator or a number.")]
Frame = Annotated[str | None, typer.Option(help="The frame of a file that names none, such as ITRF.")]
Units = Annotated[str | None, typer.Option(help="The unit of length of a file that names none: m or km.")]
TimeSystem = Annotated[str | None, typer.Option(help="The time system of a file that names none, such as UTC.")]
Scheduler = Annotated[str | None, typer.Option(help="The address of a Dask scheduler, instead of local processes.")]
Workers = Annotated[int | None, typer.Option(help="How many local processes.", show_default="one for each core")]


class Strategy(StrEnum):
    cnes = "cnes"
    optimal = "optimal"


class Format(StrEnum):
    csv = "csv"
    xlsx = "xlsx"
    ics = "ics"
    oem = "oem"
    czml = "czml"


def head_start(use: str, mission: Path, orbit: Path | None, cache: Path | None) -> None:
    from glare.pipeline import head_start

    head_start.head_start(use, mission, orbit, cache)


def conclude(run: Run) -> None:
    console.show_run(run)
    if run.manifest["alerts"]:
        raise typer.Exit(NeedsAttention.exit_status)
