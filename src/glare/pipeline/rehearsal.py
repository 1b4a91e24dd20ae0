"""Flies the attitude in closed loop, and holds each requirement to its limit."""

from pathlib import Path

from glare.pipeline.stages.job import Runner, plainly
from glare.products.store import Run


def rehearse(
    mission_file: Path,
    *,
    plan: Path | None = None,
    members: int = 100,
    seed: int = 0,
    out: Path | None = None,
    cache: Path | None = None,
    run: Runner = plainly,
) -> Run:
    raise NotImplementedError
