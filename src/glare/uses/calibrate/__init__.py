"""Each tracker's real limits, learnt from the validity flags of its telemetry."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

from glare.uses.options import CacheFolder, FlowSettings, Help, MissionFile, OtherOrbit, Out, Use


@dataclass(frozen=True)
class Options:
    mission: MissionFile
    telemetry: Annotated[Path, Help("The heads' validity flags or outages, as a CSV file or a workbook.")]
    attitude: Annotated[Path | None, Help("An attitude file of what was flown, instead of the mission's law.")] = None
    orbit: OtherOrbit = None
    out: Out = None
    cache: CacheFolder = None


USE = Use(
    "calibrate",
    "Score the mission file against the trackers' telemetry, and fit each head's real limits.",
    Options,
    f"{__name__}.stages:calibrate",
    kind=("calibrate", f"{__name__}.summary:KIND"),
    flow=FlowSettings("calibrate"),
    remarks="The tables to paste into the mission file are in the run's `trackers.toml`.",
)
