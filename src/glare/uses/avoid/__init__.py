"""Avoidance: the smallest excursions from the nominal law that keep the sensors clear."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

from glare.uses.options import CacheFolder, FlowSettings, Force, Help, MissionFile, Out, Start, Trial, Use


@dataclass(frozen=True)
class Options:
    mission: MissionFile
    orbit: Annotated[Path | None, Help("An orbit file, or a folder of them, instead of the mission file's.")] = None
    days: Annotated[float | None, Help("How long to plan, from the start.", "the mission file's days")] = None
    out: Out = None
    cache: CacheFolder = None
    start: Start = None
    trial: Trial = False
    force: Force = False
    initial_law: Annotated[
        str | None, Help("Give `nominal` to declare that the satellite is on its law.", "what is on board")
    ] = None


USE = Use(
    "avoid",
    "Plan and prove the smallest excursions from the nominal law that keep the sensors clear.",
    Options,
    f"{__name__}.stages:avoid",
    kind=("avoid", f"{__name__}.summary:KIND"),
    flow=FlowSettings("avoid", is_plan=True),
    remarks="An outage that is left is among the run's alerts.",
)
