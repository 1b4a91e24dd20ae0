"""Avoidance: the smallest excursions from the nominal law that keep the sensors clear."""

from dataclasses import dataclass

from glare.uses.options import CacheFolder, FlowSettings, Force, MissionFile, Out, Start, Trial, Use
from glare.uses.plan import InitialLaw, PlanDays, PlanOrbit


@dataclass(frozen=True)
class Options:
    mission: MissionFile
    orbit: PlanOrbit = None
    days: PlanDays = None
    out: Out = None
    cache: CacheFolder = None
    start: Start = None
    trial: Trial = False
    force: Force = False
    initial_law: InitialLaw = None


USE = Use(
    "avoid",
    "Plan and prove the smallest excursions from the nominal law that keep the sensors clear.",
    Options,
    f"{__name__}.stages:avoid",
    kind=("avoid", f"{__name__}.summary:KIND"),
    flow=FlowSettings("avoid", is_plan=True),
    remarks="An outage that is left is among the run's alerts.",
)
