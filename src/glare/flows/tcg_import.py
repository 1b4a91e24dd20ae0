"""The import of the interface file by the telecommand generator, as a Prefect flow."""

from pathlib import Path
from typing import Literal

from prefect import flow

from glare import tasks
from glare.uses.tcg.stages import DEFAULT_DAYS, Options, plan


@flow(name="tcg-import")
def tcg_import(
    mission: Path,
    interface: Path | None = None,
    orbit: Path = Path("inbox"),
    scenario: Path | None = None,
    days: float = DEFAULT_DAYS,
    strategy: Literal["cnes", "optimal"] = "cnes",
    keep_out_deg: float | None = None,
    initial_law: str | None = None,
    out: Path | None = None,
    cache: Path | None = None,
    initial_phase_deg: float | None = None,
    start: str | None = None,
    trial: bool = False,
    force: bool = False,
) -> str:
    """Plans and proves the coming days, and returns the run's folder. A plan that fails emits `glare.plan.refused`.

    `interface` is by default that of the mission's latest prediction, under `outputs/`.
    """
    options = Options(
        interface,
        orbit,
        scenario=scenario,
        days=days,
        strategy=strategy,
        keep_out_deg=keep_out_deg,
        initial_law=initial_law,
        initial_phase_deg=initial_phase_deg,
        start=start,
        trial=trial,
        force=force,
    )
    with tasks.signalling(tasks.PLAN_REFUSED, mission), tasks.one_at_a_time(mission):
        return tasks.announce(plan(mission, options, out=out, cache=cache, run=tasks.as_task))
