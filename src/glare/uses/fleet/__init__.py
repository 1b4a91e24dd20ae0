"""A fleet: one prediction for each of many satellites. On the command line and in Prefect, it is a form of `leop`."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Annotated

from glare.uses.options import CacheFolder, Days, Help, MissionFile, OtherOrbit, Out, Scheduler, Use, Workers


@dataclass(frozen=True)
class Options:
    mission: MissionFile
    satellites: Annotated[str | int | Iterable[str | int] | None, Help("Names, designators or numbers.", "all")] = None
    orbit: OtherOrbit = None
    days: Days = None
    out: Out = None
    cache: CacheFolder = None
    scheduler: Scheduler = None
    workers: Workers = None


USE = Use(
    "fleet",
    "Predict every satellite of the orbit file, or some of them, with one summary.",
    Options,
    f"{__name__}.stages:leop_catalogue",
    kind=("fleet", f"{__name__}.summary:KIND"),
    remarks=(
        'The result is the summary: `["fleet"]` is its table, where a satellite that failed has its reason, and '
        '`.satellite(name)` is the run of one. In a script, call it under `if __name__ == "__main__":`, as Dask needs.'
    ),
    has_command=False,
)
