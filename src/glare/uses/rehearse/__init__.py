"""The rehearsal: the attitude flown under its control laws, with each requirement held to its limit."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

from glare.uses.options import CacheFolder, Help, MissionFile, Out, Seed, Use


@dataclass(frozen=True)
class Options:
    mission: MissionFile
    plan: Annotated[Path | None, Help("The plan whose telecommands are flown.", metavar="DIR")] = None
    members: Annotated[int, Help("How many satellites to draw.")] = 100
    seed: Seed = 0
    out: Out = None
    cache: CacheFolder = None
    design: Annotated[bool, Help("Derive the gains from the requirements first, and fly those.")] = False


USE = Use(
    "rehearse",
    "Fly the attitude under its control laws, and hold each requirement to its limit.",
    Options,
    f"{__name__}.stages:rehearse",
    kind=("rehearsal", f"{__name__}.summary:KIND"),
)
