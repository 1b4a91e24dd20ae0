"""A plan of telecommands, called with keywords."""

from pathlib import Path
from typing import Any

from glare.operations.runner import Front, Runner, plainly
from glare.runs.store import Run
from glare.uses.tcg import DEFAULT_DAYS, Options, stages

__all__ = ["DEFAULT_DAYS", "tcg"]


def tcg(mission_file: Path, interface: Path | None, orbit: Path, *, run: Runner = plainly, **options: Any) -> Run:
    return stages.plan(Options(mission_file, interface, orbit, **options), Front(run))
