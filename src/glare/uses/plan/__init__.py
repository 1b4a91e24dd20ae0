"""A plan of tasks: the payload on each target in turn, the mission's law between them, and the proof of it all."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

from glare.uses.options import CacheFolder, FlowSettings, Force, Help, MissionFile, Out, Start, Trial, Use

PlanOrbit = Annotated[Path | None, Help("An orbit file, or a folder of them, instead of the mission file's.")]
PlanDays = Annotated[float | None, Help("How long to plan, from the start.", "the mission file's days")]
InitialLaw = Annotated[
    str | None, Help("Give `nominal` to declare that the satellite is on its law.", "what is on board")
]


@dataclass(frozen=True)
class Options:
    mission: MissionFile
    tasks: Annotated[Path | None, Help("A CSV file or a workbook of tasks.", "the mission file's attitude.tasks")] = (
        None
    )
    orbit: PlanOrbit = None
    start: Start = None
    days: PlanDays = None
    trial: Trial = False
    force: Force = False
    out: Out = None
    cache: CacheFolder = None
    initial_law: InitialLaw = None


USE = Use(
    "plan",
    "Turn a list of tasks into a proved attitude, with its rolls, its slews and its excursions.",
    Options,
    f"{__name__}.stages:plan",
    kind=("plan", f"{__name__}.summary:KIND"),
    flow=FlowSettings("plan", is_plan=True),
    remarks="A task that is dropped, and an outage that is left, are among the run's alerts.",
)
