"""The ensemble: a Monte Carlo spread of the Moon passages."""

from dataclasses import dataclass
from typing import Annotated

from glare.uses.options import CacheFolder, Days, Help, MissionFile, OtherOrbit, Out, Scheduler, Seed, Use, Workers


@dataclass(frozen=True)
class Options:
    mission: MissionFile
    members: Annotated[int, Help("How many orbits to draw.")] = 100
    seed: Seed = 0
    orbit: OtherOrbit = None
    days: Days = None
    out: Out = None
    cache: CacheFolder = None
    scheduler: Scheduler = None
    workers: Workers = None


USE = Use(
    "ensemble",
    "Give percentiles of each date, and the probability of each passage, by Monte Carlo.",
    Options,
    f"{__name__}.stages:ensemble",
    kind=("ensemble", f"{__name__}.summary:KIND"),
    remarks='In a script, call it under `if __name__ == "__main__":`, as Dask needs.',
)
