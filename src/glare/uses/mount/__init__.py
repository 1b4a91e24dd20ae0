"""The mounting survey: where on the body the trackers would be blind least."""

from dataclasses import dataclass
from typing import Annotated

from glare.uses.options import (
    CacheFolder,
    Days,
    FlowSettings,
    Help,
    MissionFile,
    Out,
    Use,
)
from glare.uses.options import Force as Force
from glare.uses.options import LatestOrbit as LatestOrbit
from glare.uses.options import OtherOrbit as OtherOrbit
from glare.uses.options import Scheduler as Scheduler
from glare.uses.options import Seed as Seed
from glare.uses.options import Start as Start
from glare.uses.options import Trial as Trial
from glare.uses.options import Workers as Workers


@dataclass(frozen=True)
class Options:
    mission: MissionFile
    heads: Annotated[int | None, Help("How many heads a set has.", "as many as now")] = None
    days: Days = None
    out: Out = None
    cache: CacheFolder = None


USE = Use(
    "mount",
    "Map the blind time of every boresight in body axes, and rank sets of heads.",
    Options,
    f"{__name__}.stages:mount",
    kind=("mount", f"{__name__}.summary:KIND"),
    flow=FlowSettings("mount"),
)
