"""What the satellite is to fly, and where its trackers go."""

from pathlib import Path
from typing import Annotated

import typer

from glare import console
from glare.commands.options import (
    CacheFolder,
    Days,
    Force,
    LatestOrbit,
    MissionFile,
    OtherOrbit,
    Out,
    Strategy,
    conclude,
    head_start,
)


def tcg(
    mission: MissionFile,
    interface: Annotated[Path, typer.Option(help="The interface file, moon_passages.parquet.")],
    orbit: LatestOrbit,
    scenario: Annotated[
        Path | None, typer.Option(help="The science sessions, as CSV.", show_default="the fastest spin throughout")
    ] = None,
    days: Annotated[float, typer.Option(help="How long to plan, from the orbit's epoch.")] = 14,
    strategy: Strategy = Strategy.cnes,
    keep_out_deg: Annotated[
        float | None, typer.Option(help="The least angle to the Moon.", show_default="dazzle_deg, plus 2 for optimal")
    ] = None,
    initial_law: Annotated[
        str | None,
        typer.Option(
            help="Declare the law at the start: inertial, geocentric, conical-spun or spun:<turns per orbit>.",
            show_default="what is on board",
        ),
    ] = None,
    initial_phase_deg: Annotated[
        float | None, typer.Option(help="The declared law's phase about X, at the start.", show_default="0")
    ] = None,
    start: Annotated[
        str | None,
        typer.Option(
            metavar="UTC", help="When a new telecommand can first execute.", show_default="now + uplink.lead_s"
        ),
    ] = None,
    trial: Annotated[bool, typer.Option("--trial", help="Plan and prove, but do not take it as uplinked.")] = False,
    force: Force = False,
    out: Out = None,
    cache: CacheFolder = None,
) -> None:
    """Plan the coming days, prove the plan, and publish its telecommands."""
    head_start("tcg", mission, orbit, cache)
    from glare.pipeline.tcg import Options, plan

    options = Options(
        interface,
        orbit,
        scenario=scenario,
        days=days,
        strategy=strategy.value,
        keep_out_deg=keep_out_deg,
        initial_law=initial_law,
        initial_phase_deg=initial_phase_deg,
        start=start,
        trial=trial,
        force=force,
    )
    conclude(plan(mission, options, out=out, cache=cache, run=console.with_progress))


def revoke(
    run: Annotated[
        Path, typer.Argument(metavar="RUN", help="A plan, or the output folder whose latest plan is meant.")
    ],
) -> None:
    """Record that a plan was never uplinked, so that the next one starts from what is really on board."""
    from glare.pipeline import revocation

    done = revocation.revoke(run)
    console.show_warnings(done.warnings)
    left = done.on_board
    state = f"Plan {left.folder.name} is, until {left.manifest['span']['end_utc'][:19]}Z" if left else "No plan is"
    console.say(f"Plan {done.run.folder.name} is not on board. {state}.")


def mount(
    mission: MissionFile,
    heads: Annotated[int | None, typer.Option(help="How many heads a set has.", show_default="as many as now")] = None,
    days: Days = None,
    out: Out = None,
    cache: CacheFolder = None,
) -> None:
    """Map the blind time of every boresight in body axes, and rank sets of heads."""
    from glare.pipeline import mounting

    run = mounting.mount(mission, heads=heads, days=days, out=out, cache=cache, run=console.with_progress)
    conclude(run)
    console.say("\nThe best set, to paste in place of the mission file's trackers:\n", "bold")
    console.say(run.read("trackers.toml").decode())


def avoid(
    mission: MissionFile, orbit: OtherOrbit = None, days: Days = None, out: Out = None, cache: CacheFolder = None
) -> None:
    """Plan and prove the smallest excursions from the nominal law that keep enough trackers clear."""
    from glare.pipeline import avoidance

    conclude(avoidance.avoid(mission, orbit=orbit, days=days, out=out, cache=cache, run=console.with_progress))


def rehearse(
    mission: MissionFile,
    plan: Annotated[Path | None, typer.Option(metavar="DIR", help="The plan whose telecommands are flown.")] = None,
    members: Annotated[int, typer.Option(help="How many satellites to draw.")] = 100,
    seed: Annotated[int, typer.Option(help="The same seed gives the same numbers.")] = 0,
    out: Out = None,
    cache: CacheFolder = None,
) -> None:
    """Fly the attitude under its control laws, and hold each requirement to its limit."""
    from glare.pipeline.rehearsal import rehearse as fly

    conclude(fly(mission, plan=plan, members=members, seed=seed, out=out, cache=cache, run=console.with_progress))
