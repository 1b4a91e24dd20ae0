"""The proof of an attitude file, as a Prefect flow."""

from pathlib import Path

from prefect import flow

from glare import tasks
from glare.uses.check import stages as checking


@flow(name="check")
def check(
    mission: Path,
    attitude: Path,
    orbit: Path | None = None,
    start: str | None = None,
    days: float | None = None,
    out: Path | None = None,
    cache: Path | None = None,
) -> str:
    """Proves an attitude file, and returns the run's folder. A check that does not pass emits `glare.limit.alert`."""
    with tasks.one_at_a_time(mission):
        options = {"orbit": orbit, "out": out, "cache": cache}
        return tasks.announce(checking.check(mission, attitude, start=start, days=days, run=tasks.as_task, **options))
