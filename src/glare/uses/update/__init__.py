"""The update: the same mission, predicted again after each orbit restitution."""

from dataclasses import dataclass

from glare.uses.options import (
    CacheFolder,
    Force,
    LatestOrbit,
    MissionFile,
    Out,
    Use,
)
from glare.uses.options import Days as Days
from glare.uses.options import FlowSettings as FlowSettings
from glare.uses.options import Help as Help
from glare.uses.options import OtherOrbit as OtherOrbit
from glare.uses.options import Scheduler as Scheduler
from glare.uses.options import Seed as Seed
from glare.uses.options import Start as Start
from glare.uses.options import Trial as Trial
from glare.uses.options import Workers as Workers


@dataclass(frozen=True)
class Options:
    mission: MissionFile
    orbit: LatestOrbit
    out: Out = None
    cache: CacheFolder = None
    force: Force = False


USE = Use(
    "update",
    "Predict again from a newer orbit, up to the mission's original end, and measure the drift.",
    Options,
    f"{__name__}.stages:update",
    remarks="With the same orbit again, the result is the run that already has it.",
)
