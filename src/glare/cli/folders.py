"""Looking into output folders, tending them, and serving the flows."""

from pathlib import Path
from typing import Annotated

import typer

from glare.cli import console
from glare.cli.options import CacheFolder, Format, RunFolder
from glare.errors import InputError
from glare.runs.listings import listing
from glare.runs.store import Run


def diff(
    older: Annotated[Path, typer.Argument(metavar="RUN")], newer: Annotated[Path, typer.Argument(metavar="RUN")]
) -> None:
    """Show how the passages, the outages and the station passes changed from the first run to the second."""
    from glare.uses.predict.drift import diff as compare
    from glare.uses.predict.event_drift import changes_listing, drift_headlines
    from glare.uses.predict.tables import VIEWS

    drift, events = compare(older, newer)
    for shown in (listing(VIEWS["drift"], drift), changes_listing(events, console.MOST_ROWS)):
        if shown.total:
            console.show_listing(shown)
    console.show_pairs(drift_headlines(events))
    if drift.num_rows:
        console.say(
            f"{sum(drift['alert'].to_pylist())} of {drift.num_rows} passages appeared, vanished or moved past the "
            "tolerances."
        )
    elif not events.num_rows:
        console.say("Neither run has a passage, an outage or a station pass from the second one's start on.")


def score(folder: RunFolder) -> None:
    """Show how far the earlier predictions of an output folder were from the later orbits, in seconds and in sigmas."""
    from glare.uses.predict.scoring import score as compare

    scored = compare(folder)
    if scored.listing.rows:
        console.show_listing(scored.listing)
    console.show_warnings(scored.warnings)
    console.say(scored.verdict)


def verify(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A run, or an output folder for all its runs.")],
) -> None:
    """Check the hashes and the schemas of published runs."""
    from glare.runs.verify import verify as check

    found = check(folder)
    if faults := [fault for each in found.values() for fault in each]:
        raise InputError("\n".join([f"{folder} fails verification.", *faults]))
    pruned = sum(Run(each).pruned for each in found)
    if len(found) > pruned:
        console.say(f"{len(found) - pruned} run(s) verified: every file matches its hash and its schema.")
    if pruned:
        console.say(f"{pruned} run(s) were pruned: the manifest is all that is left of each, and it can be read.")


def report(
    folder: RunFolder,
    out: Annotated[Path | None, typer.Option(help="The file to write.", show_default="DIR/report.html")] = None,
) -> None:
    """Draw a run as one HTML page that opens offline."""
    from glare.runs.report import write_report

    console.say(f"Wrote {write_report(folder, out)}")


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
    from glare.operations import export as exporting

    written = exporting.export(folder, form.value, out, exporting.Sampling(start, days, step_s))
    console.show_warnings(written.notes)
    console.say(f"Wrote {written.path}")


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
    from glare.operations import prune as pruning

    policy = pruning.Policy(keep, every_days, cache_days, dry_run)
    console.show_pruning(pruning.prune(folders or [], cache, policy), dry_run)


def serve(
    folder: Annotated[Path, typer.Argument(help="A folder with a prefect.yaml.", show_default="this one")] = Path(),
    port: Annotated[int, typer.Option(help="The port of the server and its dashboard, on 127.0.0.1.")] = 4200,
) -> None:
    """Run the flows on a Prefect server of this machine, until Ctrl-C."""
    from glare.operations.serving import site

    site.serve(folder, port, console.say)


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
    state = "No plan is now taken to be on board."
    if left:
        state = f"The last plan on board is {left.name}, until {left.end:%Y-%m-%dT%H:%M:%SZ}."
    outcome = "is taken as uplinked" if undo else "is revoked. Its files are kept, but must not be uplinked"
    console.say(f"Plan {done.run.folder.name} {outcome}. {state}")
