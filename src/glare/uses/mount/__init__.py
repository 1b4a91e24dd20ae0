"""The mounting survey: where on the body the trackers would be blind least."""

from dataclasses import dataclass
from typing import Annotated

from glare.uses.options import CacheFolder, Days, FlowSettings, Help, MissionFile, Out, Use


@dataclass(frozen=True)
class Options:
    mission: MissionFile
    heads: Annotated[int | None, Help("How many heads a set has.", "as many as now")] = None
    days: Days = None
    out: Out = None
    cache: CacheFolder = None
    repeat: Annotated[bool, Help("Repeat the tasks, the timeline or the attitude file over the whole span.")] = False


USE = Use(
    "mount",
    "Map the blind time of every boresight in body axes, and rank sets of heads.",
    Options,
    f"{__name__}.stages:mount",
    kind=("mount", f"{__name__}.summary:KIND"),
    flow=FlowSettings("mount"),
)
