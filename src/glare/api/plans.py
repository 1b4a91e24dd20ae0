"""What the satellite is to fly, and where its trackers go."""

from datetime import datetime
from pathlib import Path
from typing import Any, Literal

from glare.api.arguments import AnyPath, paths
from glare.api.result import Result, folder_of, open_run


def tcg(
    mission: AnyPath,
    interface: AnyPath,
    orbit: AnyPath,
    *,
    scenario: AnyPath | None = None,
    days: float = 14,
    strategy: Literal["cnes", "optimal"] = "cnes",
    keep_out_deg: float | None = None,
    initial_law: str | None = None,
    initial_phase_deg: float | None = None,
    start: datetime | str | None = None,
    trial: bool = False,
    force: bool = False,
    out: AnyPath | None = None,
    cache: AnyPath | None = None,
) -> Result:
    """As `glare tcg`. A plan that fails its proof raises `NeedsAttention`."""
    from glare.uses.tcg.stages import Options, plan

    options = Options(
        Path(interface),
        Path(orbit),
        **paths(scenario=scenario),
        days=days,
        strategy=strategy,
        keep_out_deg=keep_out_deg,
        initial_law=initial_law,
        initial_phase_deg=initial_phase_deg,
        start=start,
        trial=trial,
        force=force,
    )
    return open_run(plan(Path(mission), options, **paths(out=out, cache=cache)).folder)


def revoke(run: AnyPath | Result, *, undo: bool = False) -> list[str]:
    """As `glare revoke`. Returns its warnings."""
    from glare.operations import revocation

    return revocation.revoke(folder_of(run), undo).warnings


def mount(
    mission: AnyPath,
    *,
    heads: int | None = None,
    days: float | None = None,
    out: AnyPath | None = None,
    cache: AnyPath | None = None,
) -> Result:
    """As `glare mount`."""
    from glare.uses.mount import stages as mounting

    return open_run(mounting.mount(Path(mission), heads=heads, days=days, **paths(out=out, cache=cache)).folder)


def avoid(
    mission: AnyPath,
    *,
    orbit: AnyPath | None = None,
    days: float | None = None,
    out: AnyPath | None = None,
    cache: AnyPath | None = None,
    start: datetime | str | None = None,
    trial: bool = False,
    force: bool = False,
    initial_law: str | None = None,
) -> Result:
    """As `glare avoid`. An outage that is left is among the run's alerts."""
    from glare.uses.avoid import stages as avoidance

    options: dict[str, Any] = {"days": days, "start": start, "trial": trial, "force": force, "initial_law": initial_law}
    return open_run(avoidance.avoid(Path(mission), **options | paths(orbit=orbit, out=out, cache=cache)).folder)


def check(
    mission: AnyPath,
    attitude: AnyPath,
    *,
    orbit: AnyPath | None = None,
    start: datetime | str | None = None,
    days: float | None = None,
    out: AnyPath | None = None,
    cache: AnyPath | None = None,
) -> Result:
    """As `glare check`. A check that fails, or that cannot be made, is among the run's alerts."""
    from glare.uses.check.stages import check as prove

    places = paths(orbit=orbit, out=out, cache=cache)
    return open_run(prove(Path(mission), Path(attitude), start=start, days=days, **places).folder)


def rehearse(
    mission: AnyPath,
    *,
    plan: AnyPath | Result | None = None,
    members: int = 100,
    seed: int = 0,
    out: AnyPath | None = None,
    cache: AnyPath | None = None,
) -> Result:
    """As `glare rehearse`."""
    from glare.uses.rehearse.stages import rehearse as fly

    places = paths(plan=None if plan is None else folder_of(plan), out=out, cache=cache)
    return open_run(fly(Path(mission), members=members, seed=seed, **places).folder)
