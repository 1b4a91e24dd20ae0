"""The telecommand generator: from the interface file and the latest orbit to proved telecommands."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Literal

from glare.uses.options import CacheFolder, FlowSettings, Force, Help, LatestOrbit, MissionFile, Out, Start, Trial, Use

DEFAULT_DAYS = 14.0


@dataclass(frozen=True)
class Options:
    mission: MissionFile
    interface: Annotated[Path | None, Help("The interface file, moon_passages.parquet.")]  # None for the latest one
    orbit: LatestOrbit
    scenario: Annotated[Path | None, Help("The science sessions, as CSV.", "the fastest spin throughout")] = None
    days: Annotated[float, Help("How long to plan, from the orbit's epoch.")] = DEFAULT_DAYS
    strategy: Annotated[Literal["cnes", "optimal"], Help("How the Moon pauses are timed.")] = "cnes"
    keep_out_deg: Annotated[float | None, Help("The least angle to the Moon.", "dazzle_deg, plus 2 for optimal")] = None
    initial_law: Annotated[
        str | None,
        Help(
            "Declare the law at the start: inertial, geocentric, conical-spun or spun:<turns per orbit>.",
            "what is on board",
        ),
    ] = None
    out: Out = None
    cache: CacheFolder = None
    initial_phase_deg: Annotated[float | None, Help("The declared law's phase about X, at the start.", "0")] = None
    start: Start = None
    trial: Trial = False
    force: Force = False


USE = Use(
    "tcg",
    "Plan the coming days, prove the plan, and publish its telecommands.",
    Options,
    f"{__name__}.stages:plan",
    kind=("tcg", f"{__name__}.summary:KIND"),
    flow=FlowSettings("tcg-import", {"interface": None, "orbit": Path("inbox")}, is_plan=True),
    remarks="A plan that fails its proof raises `NeedsAttention`.",
)
