"""The mounting survey and the avoidance plan, as Prefect flows."""

from pathlib import Path

from prefect import flow

from glare import tasks
from glare.uses.avoid import stages as avoidance
from glare.uses.mount import stages as mounting


@flow(name="mount")
def mount(
    mission: Path,
    heads: int | None = None,
    days: float | None = None,
    out: Path | None = None,
    cache: Path | None = None,
) -> str:
    """Maps the sky in body axes, ranks sets of heads, and returns the run's folder."""
    with tasks.one_at_a_time(mission):
        return tasks.announce(mounting.mount(mission, heads=heads, days=days, out=out, cache=cache, run=tasks.as_task))


@flow(name="avoid")
def avoid(
    mission: Path,
    orbit: Path | None = None,
    days: float | None = None,
    out: Path | None = None,
    cache: Path | None = None,
    start: str | None = None,
    trial: bool = False,
    force: bool = False,
    initial_law: str | None = None,
) -> str:
    """Plans and proves the excursions, and returns the run's folder.

    An outage that is left emits `glare.limit.alert`, and a plan that fails `glare.plan.refused`.
    """
    with tasks.signalling(tasks.PLAN_REFUSED, mission), tasks.one_at_a_time(mission):
        options = {
            "orbit": orbit,
            "days": days,
            "start": start,
            "trial": trial,
            "force": force,
            "initial_law": initial_law,
        }
        return tasks.announce(avoidance.avoid(mission, out=out, cache=cache, run=tasks.as_task, **options))
