"""The prediction: from one orbit to the events of the whole mission."""

from dataclasses import dataclass

from glare.uses.options import CacheFolder, Days, MissionFile, OtherOrbit, Out, Use

EVERYDAY_NAME = "predict"  # of its command and its function, which also keep the name of the use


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
