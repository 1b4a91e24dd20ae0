"""The command line. Each command imports its own stages, so that it pays only for what it uses."""

import atexit
import gc
import json
import logging
import shlex
import sys
from enum import StrEnum
from importlib.metadata import version
from pathlib import Path
from typing import Annotated

import typer

from glare import console
from glare.errors import GlareError, InputError, NeedsAttention
from glare.products.listings import listing
from glare.products.store import Run

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)

MissionFile = Annotated[Path, typer.Argument(metavar="MISSION", help="The mission file.")]
RunFolder = Annotated[
    Path, typer.Argument(metavar="DIR", help="A run, or the output folder whose latest run is meant.")
]
OtherOrbit = Annotated[Path | None, typer.Option(help="An orbit file, instead of the mission file's.")]
LatestOrbit = Annotated[Path, typer.Option(help="An orbit file, or a folder whose newest orbit is taken.")]
Days = Annotated[float | None, typer.Option(help="The span, instead of the mission file's.")]
Out = Annotated[
    Path | None, typer.Option(help="Where runs are published.", show_default="outputs/<name>/<kind of run>")
]
CacheFolder = Annotated[
    Path | None, typer.Option(help="The cache, which is safe to delete.", show_default="ephemeris_cache")
]
Force = Annotated[bool, typer.Option("--force", help="Take an older, foreign or implausible orbit.")]
Satellite = Annotated[str | None, typer.Option(help="Which satellite of the file: a name, a designator or a number.")]
Frame = Annotated[str | None, typer.Option(help="The frame of a file that names none, such as ITRF.")]
Units = Annotated[str | None, typer.Option(help="The unit of length of a file that names none: m or km.")]
TimeSystem = Annotated[str | None, typer.Option(help="The time system of a file that names none, such as UTC.")]
Scheduler = Annotated[str | None, typer.Option(help="The address of a Dask scheduler, instead of local processes.")]
Workers = Annotated[int | None, typer.Option(help="How many local processes.", show_default="one for each core")]


class Strategy(StrEnum):
    cnes = "cnes"
    optimal = "optimal"


class Format(StrEnum):
    csv = "csv"
    xlsx = "xlsx"
    ics = "ics"
    oem = "oem"
    czml = "czml"


def _show_version(asked: bool) -> None:
    if asked:
        console.say(f"glare {version('glare')}")
        raise typer.Exit


@app.callback()
def glare(
    _: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Predict when the Moon dazzles a satellite's star trackers, and plan proved manoeuvres around it.

    Exit status: 0 done; 1 the machine failed, try again; 2 bad input, nothing changed; 3 a person must look.
    """


@app.command()
def init(
    folder: Annotated[Path, typer.Argument(show_default="this one")] = Path(),
    example: Annotated[
        str | None, typer.Option(help="microscope, imager, n3ss or galileo-galilei.", show_default="microscope")
    ] = None,
    orbit: Annotated[Path | None, typer.Option(help="Start from this orbit file, instead of an example.")] = None,
    satellite: Satellite = None,
    frame: Frame = None,
    units: Units = None,
    time_system: TimeSystem = None,
    cache: CacheFolder = None,
) -> None:
    """Write a mission folder that is ready to run, and to serve."""
    from glare.pipeline.inspection import declaration
    from glare.pipeline.scaffold import DEPLOYMENTS, write_deployments, write_example, write_starter

    if orbit and example:
        raise InputError("--example and --orbit are two ways to start. Give one of them.")
    declared = declaration(frame, units, time_system)
    mission = (
        write_starter(folder, orbit, cache, satellite, declared)
        if orbit
        else write_example(folder, example or "microscope")
    )
    console.say(f"Wrote {mission}." + " Its spacecraft and trackers are placeholders: edit them." * bool(orbit))
    written = write_deployments(folder)
    console.say(f"Wrote {written}." if written else f"Kept the {folder / DEPLOYMENTS} that was there.")
    console.say(f"Next: glare leop {shlex.quote(str(mission))}")
    where = "" if folder == Path() else f" {shlex.quote(str(folder))}"
    console.say(f"Or, to run on a schedule and as orbits arrive: glare serve{where}")


@app.command()
def orbit(
    file: Path,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
    satellite: Satellite = None,
    frame: Frame = None,
    units: Units = None,
    time_system: TimeSystem = None,
    cache: CacheFolder = None,
) -> None:
    """Show what is understood of an orbit file."""
    from glare.pipeline.inspection import declaration, inspect_orbit

    found = inspect_orbit(file, satellite, cache, declared=declaration(frame, units, time_system))
    if as_json:
        print(json.dumps(found, indent=1))
        return
    warnings, found["covariance"] = found.pop("warnings"), "given" if found["covariance"] else "none; a default is used"
    console.show_pairs(
        (key, f"{value:.10g}" if isinstance(value, float) else str(value))
        for key, value in found.items()
        if value not in (None, [])
    )
    console.show_warnings(warnings)


@app.command()
def leop(
    missions: Annotated[
        list[Path], typer.Argument(metavar="MISSION...", help="The mission file, or several for a fleet.")
    ],
    orbit: OtherOrbit = None,
    days: Days = None,
    out: Out = None,
    cache: CacheFolder = None,
    scheduler: Scheduler = None,
    workers: Workers = None,
) -> None:
    """Predict the whole mission from one orbit, and publish the interface file."""
    if len(missions) == 1 and not scheduler:
        from glare.pipeline import prediction

        return _conclude(
            prediction.leop(missions[0], orbit=orbit, days=days, out=out, cache=cache, run=console.with_progress)
        )
    from glare.pipeline.fleet import leop_fleet
    from glare.pipeline.stages.workers import dask_mapper

    if orbit:
        raise InputError(
            "--orbit is for one mission on this machine. In a fleet, each mission file names its own orbit."
        )
    mapper = console.counting("Missions", dask_mapper(scheduler, workers))
    statuses = [0]
    for file, outcome in leop_fleet(missions, mapper, days=days, out=out, cache=cache).items():
        console.say(f"\n{file}", "bold")
        if isinstance(outcome, GlareError):
            console.say(f"error: {outcome}", "red", aside=True)
            statuses.append(outcome.exit_status)
        else:
            console.show_run(outcome)
            statuses.append(NeedsAttention.exit_status if outcome.manifest["alerts"] else 0)
    raise typer.Exit(max(statuses))


@app.command()
def update(
    mission: MissionFile,
    orbit: LatestOrbit,
    out: Out = None,
    cache: CacheFolder = None,
    force: Force = False,
) -> None:
    """Predict again from a newer orbit, up to the mission's original end, and measure the drift."""
    from glare.pipeline import restitution

    result = restitution.update(mission, orbit, out=out, cache=cache, force=force, run=console.with_progress)
    if result.published:
        return _conclude(result.run)
    console.show_warnings(result.warnings)
    return console.say(
        "Nothing to publish: the latest run already has this same orbit, of "
        f"{result.run.manifest['orbit']['epoch_utc']}."
    )


@app.command()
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
    from glare.pipeline.tcg import tcg as plan

    _conclude(
        plan(
            mission,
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
            out=out,
            cache=cache,
            run=console.with_progress,
        )
    )


@app.command()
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


@app.command()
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
    _conclude(run)
    console.say("\nThe best set, to paste in place of the mission file's trackers:\n", "bold")
    console.say(run.read("trackers.toml").decode())


@app.command()
def avoid(
    mission: MissionFile, orbit: OtherOrbit = None, days: Days = None, out: Out = None, cache: CacheFolder = None
) -> None:
    """Plan and prove the smallest excursions from the nominal law that keep enough trackers clear."""
    from glare.pipeline import avoidance

    _conclude(avoidance.avoid(mission, orbit=orbit, days=days, out=out, cache=cache, run=console.with_progress))


@app.command()
def ensemble(
    mission: MissionFile,
    members: Annotated[int, typer.Option(help="How many orbits to draw.")] = 100,
    seed: Annotated[int, typer.Option(help="The same seed gives the same numbers, on any cluster.")] = 0,
    orbit: OtherOrbit = None,
    days: Days = None,
    out: Out = None,
    cache: CacheFolder = None,
    scheduler: Scheduler = None,
    workers: Workers = None,
) -> None:
    """Give percentiles of each date, and the probability of each passage, by Monte Carlo."""
    from glare.pipeline.ensemble import ensemble as draw
    from glare.pipeline.stages.workers import dask_mapper

    mapper = console.counting("Members", dask_mapper(scheduler, workers))
    _conclude(
        draw(
            mission,
            mapper,
            members=members,
            seed=seed,
            orbit=orbit,
            days=days,
            out=out,
            cache=cache,
            run=console.with_progress,
        )
    )


@app.command()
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

    _conclude(fly(mission, plan=plan, members=members, seed=seed, out=out, cache=cache, run=console.with_progress))


@app.command()
def diff(
    older: Annotated[Path, typer.Argument(metavar="RUN")], newer: Annotated[Path, typer.Argument(metavar="RUN")]
) -> None:
    """Show how far each passage moved from the first run to the second."""
    from glare.pipeline import inspection

    drift = inspection.diff(older, newer)
    console.show_listing(listing("drift", drift))
    console.say(
        f"{sum(drift['alert'].to_pylist())} of {drift.num_rows} passages appeared, vanished or moved past the "
        "tolerances."
    )


@app.command()
def score(folder: RunFolder) -> None:
    """Show how far the earlier predictions of an output folder were from the later orbits, in seconds and in sigmas."""
    from glare.pipeline.score import score as compare

    scored = compare(folder)
    if scored.listing.rows:
        console.show_listing(scored.listing)
    console.show_warnings(scored.warnings)
    console.say(scored.verdict)


@app.command()
def verify(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A run, or an output folder for all its runs.")],
) -> None:
    """Check the hashes and the schemas of published runs."""
    from glare.products.verify import verify as check

    found = check(folder)
    if faults := [fault for each in found.values() for fault in each]:
        raise InputError("\n".join([f"{folder} fails verification.", *faults]))
    pruned = sum(Run(each).pruned for each in found)
    if len(found) > pruned:
        console.say(f"{len(found) - pruned} run(s) verified: every file matches its hash and its schema.")
    if pruned:
        console.say(f"{pruned} run(s) were pruned: the manifest is all that is left of each, and it can be read.")


@app.command()
def report(
    folder: RunFolder,
    out: Annotated[Path | None, typer.Option(help="The file to write.", show_default="DIR/report.html")] = None,
) -> None:
    """Draw a run as one HTML page that opens offline."""
    from glare.products.report import write_report

    console.say(f"Wrote {write_report(folder, out)}")


@app.command()
def prune(
    folders: Annotated[
        list[Path] | None,
        typer.Argument(metavar="DIR", help="Output folders, or folders that hold some.", show_default="outputs"),
    ] = None,
    keep: Annotated[int, typer.Option(help="How many of each folder's newest runs stay whole.")] = 8,
    every_days: Annotated[
        int, typer.Option(help="Also keep one older prediction in each such period, for scoring. 0 keeps none.")
    ] = 30,
    cache: CacheFolder = None,
    cache_days: Annotated[float, typer.Option(help="Keep the cache entries that were used in these days.")] = 14,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Say what would be removed, and remove nothing.")] = False,
) -> None:
    """Remove old runs' files and unused cache entries. Whatever a later run needs is kept."""
    from glare.pipeline import prune as pruning

    policy = pruning.Policy(keep, every_days, cache_days, dry_run)
    console.show_pruning(pruning.prune(folders or [], cache, policy), dry_run)


@app.command()
def serve(
    folder: Annotated[Path, typer.Argument(help="A folder with a prefect.yaml.", show_default="this one")] = Path(),
    port: Annotated[int, typer.Option(help="The port of the server and its dashboard, on 127.0.0.1.")] = 4200,
) -> None:
    """Run the flows on a Prefect server of this machine, until Ctrl-C."""
    from glare.serving import site

    site.serve(folder, port, console.say)


@app.command()
def export(
    folder: RunFolder,
    form: Annotated[Format, typer.Option("--format", help="Tables, a calendar, the orbit, or a scene for Cesium.")],
    out: Annotated[
        Path | None, typer.Option(help="The file to write; for csv, the folder.", show_default="<name>-<kind of run>")
    ] = None,
    start: Annotated[str | None, typer.Option(metavar="UTC", help="Where an oem or a czml starts.")] = None,
    days: Annotated[float | None, typer.Option(help="How long it lasts.", show_default="all; 3 for czml")] = None,
    step_s: Annotated[float | None, typer.Option(help="Its step.", show_default="one that suits the orbit")] = None,
) -> None:
    """Write a run in another tool's format."""
    from glare.pipeline import export as exporting

    written = exporting.export(folder, form.value, out, exporting.Sampling(start, days, step_s))
    console.show_warnings(written.notes)
    console.say(f"Wrote {written.path}")


def _conclude(run: Run) -> None:
    console.show_run(run)
    if run.manifest["alerts"]:
        raise typer.Exit(NeedsAttention.exit_status)


def main() -> None:
    # A short run makes few cycles, and looking for them among the libraries' objects takes a tenth of its time.
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)
    for stream in (sys.stdout, sys.stderr):
        stream.reconfigure(errors="replace")  # type: ignore[union-attr]  # a terminal may not have σ or °
    logging.getLogger("glare").addHandler(shown := console.Warnings())
    try:
        app()
    except GlareError as error:
        console.say(f"error: {error}", "red", aside=True)
        sys.exit(error.exit_status)
    except OSError as error:
        console.say(f"error: {error}. `latest` is whole. Mend the cause, and run it again.", "red", aside=True)
        sys.exit(GlareError.exit_status)
    finally:
        logging.getLogger("glare").removeHandler(shown)
