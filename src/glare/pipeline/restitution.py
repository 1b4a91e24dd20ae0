"""An update, called with keywords."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from glare.operations.runner import Front, Runner, plainly
from glare.runs.store import Run
from glare.uses.update import Options, stages


@dataclass(frozen=True)
class Update:
    run: Run  # the latest one
    published: bool  # False if it already had this orbit
    warnings: list[str]  # of an update that published nothing
    refused: list[str]  # why orbits that may be newer than the one in use were not taken


def update(mission_file: Path, orbit: Path, *, run: Runner = plainly, **options: Any) -> Update:
    outcome = stages.update(Options(mission_file, orbit, **options), Front(run))
    if isinstance(outcome, Run):
        return Update(outcome, True, [], list(outcome.manifest.refused_orbits))
    return Update(outcome.latest, False, outcome.warnings, outcome.refused_orbits)
