"""The update: the same mission, predicted again after each orbit restitution."""

from dataclasses import dataclass
from typing import Annotated

from glare.uses.options import CacheFolder, Force, Help, LatestOrbit, MissionFile, Out, Scheduler, Use, Workers


@dataclass(frozen=True)
class Options:
    mission: MissionFile
    orbit: LatestOrbit
    out: Out = None
    cache: CacheFolder = None
    force: Force = False
    days: Annotated[
        float | None, Help("Predict this far past the orbit.", "rolling_days, or to the last run's end")
    ] = None
    all_satellites: Annotated[bool, Help("Update every satellite of the orbit file, with one summary.")] = False
    satellites: Annotated[
        list[str] | None, Help("Update only this satellite of it. May be repeated.", flag="--satellite")
    ] = None
    scheduler: Scheduler = None
    workers: Workers = None

    @property
    def is_of_fleet(self) -> bool:
        return self.all_satellites or bool(self.satellites)


USE = Use(
    "update",
    "Predict again from a newer orbit or any other changed input, and measure the drift.",
    Options,
    f"{__name__}.stages:update",
    remarks="If nothing has changed, the result is the latest run. For many satellites, it is their summary.",
)
