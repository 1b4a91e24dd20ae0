"""What the satellite is to fly, and where its trackers go."""

from pathlib import Path
from typing import Annotated

import typer

from glare.cli import console
from glare.cli.options import (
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

Start = Annotated[
    str | None,
    typer.Option(metavar="UTC", help="When a new telecommand can first execute.", show_default="now + uplink.lead_s"),
]
Trial = Annotated[bool, typer.Option("--trial", help="Plan and prove, but do not take it as uplinked.")]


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
    start: Start = None,
    trial: Trial = False,
    force: Force = False,
    out: Out = None,
    cache: CacheFolder = None,
) -> None:
    """Plan the coming days, prove the plan, and publish its telecommands."""
    head_start("tcg", mission, orbit, cache)
    from glare.uses.tcg.stages import Options, plan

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
    undo: Annotated[bool, typer.Option("--undo", help="Take a revocation back: the plan was uplinked.")] = False,
) -> None:
    """Record that a plan was never uplinked, so that the next one starts from what is really on board."""
    from glare.operations import revocation

    done = revocation.revoke(run, undo)
    console.show_warnings(done.warnings)
    left = done.on_board
    until = left and f"until {left.end:%Y-%m-%dT%H:%M:%SZ}"
    if undo:
        last = f" The last plan on board is {left.name}, {until}." if left else ""
        console.say(f"Plan {done.run.folder.name} is taken as uplinked.{last}")
    else:
        state = f"Plan {left.name} is, {until}" if left else "No plan is"
        console.say(f"Plan {done.run.folder.name} is not on board. {state}.")


def mount(
    mission: MissionFile,
    heads: Annotated[int | None, typer.Option(help="How many heads a set has.", show_default="as many as now")] = None,
    days: Days = None,
    out: Out = None,
    cache: CacheFolder = None,
) -> None:
    """Map the blind time of every boresight in body axes, and rank sets of heads."""
    from glare.uses.mount import stages as mounting

    run = mounting.mount(mission, heads=heads, days=days, out=out, cache=cache, run=console.with_progress)
    conclude(run)
    console.say("\nThe best set, to paste in place of the mission file's trackers:\n", "bold")
    console.say(run.read("trackers.toml").decode())


def avoid(
    mission: MissionFile,
    orbit: Annotated[
        Path | None, typer.Option(help="An orbit file, or a folder of them, instead of the mission file's.")
    ] = None,
    days: Annotated[float | None, typer.Option(help="How long to plan, from the start.", show_default="days")] = None,
    out: Out = None,
    cache: CacheFolder = None,
    start: Start = None,
    trial: Trial = False,
    force: Force = False,
    initial_law: Annotated[
        str | None,
        typer.Option(
            help="Give `nominal` to declare that the satellite is on its law.", show_default="what is on board"
        ),
    ] = None,
) -> None:
    """Plan and prove the smallest excursions from the nominal law that keep the sensors clear."""
    from glare.uses.avoid import stages as avoidance

    options = {"orbit": orbit, "days": days, "start": start, "trial": trial, "force": force, "initial_law": initial_law}
    conclude(avoidance.avoid(mission, out=out, cache=cache, run=console.with_progress, **options))


def check(
    mission: MissionFile,
    attitude: Annotated[Path, typer.Option(help="The attitude file to prove, a CCSDS AEM.")],
    orbit: OtherOrbit = None,
    start: Annotated[
        str | None, typer.Option(metavar="UTC", help="From when.", show_default="the file's start")
    ] = None,
    days: Annotated[float | None, typer.Option(help="For how long.", show_default="to the file's end")] = None,
    out: Out = None,
    cache: CacheFolder = None,
) -> None:
    """Prove an attitude that any tool has made: its sensors' limits, its rate and its torque."""
    from glare.uses.check.stages import check as prove

    conclude(
        prove(mission, attitude, orbit=orbit, start=start, days=days, out=out, cache=cache, run=console.with_progress)
    )


def rehearse(
    mission: MissionFile,
    plan: Annotated[Path | None, typer.Option(metavar="DIR", help="The plan whose telecommands are flown.")] = None,
    members: Annotated[int, typer.Option(help="How many satellites to draw.")] = 100,
    seed: Annotated[int, typer.Option(help="The same seed gives the same numbers.")] = 0,
    out: Out = None,
    cache: CacheFolder = None,
) -> None:
    """Fly the attitude under its control laws, and hold each requirement to its limit."""
    from glare.uses.rehearse.stages import rehearse as fly

    conclude(fly(mission, plan=plan, members=members, seed=seed, out=out, cache=cache, run=console.with_progress))
