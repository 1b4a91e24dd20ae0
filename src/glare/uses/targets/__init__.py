"""Target visibility: when each target of a list is observable, and at which rolls the trackers stay clear."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

from glare.uses.options import CacheFolder, Days, FlowSettings, Help, MissionFile, OtherOrbit, Out, Use


@dataclass(frozen=True)
class Options:
    mission: MissionFile
    file: Annotated[Path, Help("The target list: a table, a workbook or GeoJSON.", metavar="FILE", is_argument=True)]
    rolls: Annotated[bool, Help("Also give the rolls at which the trackers and protected sensors are clear.")] = False
    sensor: Annotated[str | None, Help("The payload that observes.", "the first, or else attitude.axis")] = None
    orbit: OtherOrbit = None
    days: Days = None
    out: Out = None
    cache: CacheFolder = None
    scheduler: Annotated[str | None, Help("The address of a Dask scheduler, to share a long list out.")] = None


USE = Use(
    "targets",
    "Give the windows in which each sky or ground target is observable, and its safe rolls.",
    Options,
    f"{__name__}.stages:targets",
    kind=("targets", f"{__name__}.summary:KIND"),
    flow=FlowSettings("targets"),
)
