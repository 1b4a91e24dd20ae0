"""The prediction: from one orbit to the events of the whole mission."""

from dataclasses import dataclass

from glare.uses.options import (
    CacheFolder,
    Days,
    MissionFile,
    OtherOrbit,
    Out,
    Use,
)
from glare.uses.options import FlowSettings as FlowSettings
from glare.uses.options import Force as Force
from glare.uses.options import Help as Help
from glare.uses.options import LatestOrbit as LatestOrbit
from glare.uses.options import Scheduler as Scheduler
from glare.uses.options import Seed as Seed
from glare.uses.options import Start as Start
from glare.uses.options import Trial as Trial
from glare.uses.options import Workers as Workers


@dataclass(frozen=True)
class Options:
    mission: MissionFile
    orbit: OtherOrbit = None
    days: Days = None
    out: Out = None
    cache: CacheFolder = None


USE = Use(
    "leop",
    "Predict the whole mission from one orbit, and publish its tables.",
    Options,
    f"{__name__}.stages:leop",
    kind=("prediction", f"{__name__}.summary:KIND"),
)
