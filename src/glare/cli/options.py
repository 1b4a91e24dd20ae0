"""The arguments and options that the commands which publish nothing share."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

RunFolder = Annotated[
    Path, typer.Argument(metavar="DIR", help="A run, or the output folder whose latest run is meant.")
]
CacheFolder = Annotated[
    Path | None, typer.Option(help="The cache, which is safe to delete.", show_default="ephemeris_cache")
]
Satellite = Annotated[str | None, typer.Option(help="Which satellite of the file: a name, a designator or a number.")]
Frame = Annotated[str | None, typer.Option(help="The frame of a file that names none, such as ITRF.")]
Units = Annotated[str | None, typer.Option(help="The unit of length of a file that names none: m or km.")]
TimeSystem = Annotated[str | None, typer.Option(help="The time system of a file that names none, such as UTC.")]


class Format(StrEnum):
    csv = "csv"
    xlsx = "xlsx"
    ics = "ics"
    oem = "oem"
    czml = "czml"
