"""An ensemble, called with keywords."""

from pathlib import Path
from typing import Any

from glare.operations.runner import Front, Mapper, Runner, plainly
from glare.runs.store import Run
from glare.uses.ensemble import Options, stages


def ensemble(mission_file: Path, mapper: Mapper, *, run: Runner = plainly, **options: Any) -> Run:
    return stages.ensemble(Options(mission_file, **options), Front(run, lambda *_: mapper))
