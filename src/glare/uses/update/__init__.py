"""The update: the same mission, predicted again after each orbit restitution."""

from dataclasses import dataclass

from glare.uses.options import CacheFolder, Force, LatestOrbit, MissionFile, Out, Use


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
