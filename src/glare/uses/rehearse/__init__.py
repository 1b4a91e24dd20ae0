"""The rehearsal: the attitude flown under its control laws, with each requirement held to its limit."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

from glare.uses.options import (
    CacheFolder,
    Help,
    MissionFile,
    Out,
    Seed,
    Use,
)
from glare.uses.options import Days as Days
from glare.uses.options import FlowSettings as FlowSettings
from glare.uses.options import Force as Force
from glare.uses.options import LatestOrbit as LatestOrbit
from glare.uses.options import OtherOrbit as OtherOrbit
from glare.uses.options import Scheduler as Scheduler
from glare.uses.options import Start as Start
from glare.uses.options import Trial as Trial
from glare.uses.options import Workers as Workers


@dataclass(frozen=True)
class Options:
    mission: MissionFile
    plan: Annotated[Path | None, Help("The plan whose telecommands are flown.", metavar="DIR")] = None
    members: Annotated[int, Help("How many satellites to draw.")] = 100
    seed: Seed = 0
    out: Out = None
    cache: CacheFolder = None


USE = Use(
    "rehearse",
    "Fly the attitude under its control laws, and hold each requirement to its limit.",
    Options,
    f"{__name__}.stages:rehearse",
    kind=("rehearsal", f"{__name__}.summary:KIND"),
)
