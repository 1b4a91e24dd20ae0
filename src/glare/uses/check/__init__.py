"""The proof of an attitude file that any tool has made."""

from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Annotated

from glare.uses.options import CacheFolder, FlowSettings, Help, MissionFile, OtherOrbit, Out, Use


@dataclass(frozen=True)
class Options:
    mission: MissionFile
    attitude: Annotated[Path, Help("The attitude file to prove: a CCSDS AEM or ACM, an STK file or a table.")]
    orbit: OtherOrbit = None
    start: Annotated[datetime | str | None, Help("From when to check.", "the file's start", "UTC")] = None
    days: Annotated[float | None, Help("For how long.", "to the file's end")] = None
    out: Out = None
    cache: CacheFolder = None


USE = Use(
    "check",
    "Prove an attitude that any tool has made: its sensors' limits, its rate and its torque.",
    Options,
    f"{__name__}.stages:check",
    kind=("check", f"{__name__}.summary:KIND"),
    flow=FlowSettings("check"),
    remarks="A check that fails, or that cannot be made, is among the run's alerts.",
)
