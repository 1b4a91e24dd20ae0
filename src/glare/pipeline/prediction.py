"""A prediction, called with keywords."""

from pathlib import Path
from typing import Any

from glare.operations.runner import Front, Runner, plainly
from glare.runs.store import Run
from glare.uses.predict import Options, stages


def leop(mission_file: Path, *, run: Runner = plainly, **options: Any) -> Run:
    return stages.leop(Options(mission_file, **options), Front(run))
