"""`glare predict` and `glare update`, each of which serves one satellite or a fleet, depending on its arguments."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, NoReturn

import typer

from glare.cli import console
from glare.cli.uses import FRONT, command_of, conclude
from glare.errors import GlareError, InputError, NeedsAttention
from glare.runs.store import Run
from glare.uses import fleet, predict, update
from glare.uses.options import Help, Scheduler, Workers

_MOST_MESSAGES = 20


@dataclass(frozen=True)
class Options(predict.Options):
    mission: Annotated[
        list[Path], Help("The mission file, or several for a fleet.", None, "MISSION...", is_argument=True)
    ]  # type: ignore[assignment]
    scheduler: Scheduler = None
    workers: Workers = None
    all_satellites: Annotated[bool, Help("Predict every satellite of the orbit file, with one summary.")] = False
    satellites: Annotated[
        list[str] | None,
        Help(
            "Predict only this satellite: a name, a designator, a number or 'FLOCK*'. May be repeated.",
            flag="--satellite",
        ),
    ] = None


def _leop(options: Options) -> None:
    files, orbit, days, out, cache = options.mission, options.orbit, options.days, options.out, options.cache
    if options.all_satellites or options.satellites:
        if len(files) > 1:
            raise InputError("--all-satellites and --satellite are for one mission file. Run each by itself.")
        asked = fleet.Options(
            files[0], options.satellites or None, orbit, days, out, cache, options.scheduler, options.workers
        )
        summary = fleet.USE.run(asked, FRONT)
        assert isinstance(summary, Run)
        _conclude_fleet(summary)
    if len(files) == 1 and not options.scheduler:
        conclude(predict.USE.run(predict.Options(files[0], orbit, days, out, cache), FRONT))
        return
    from glare.uses.fleet.stages import leop_fleet

    if orbit:
        raise InputError(
            "--orbit is for one mission on this machine. In a fleet, each mission file names its own orbit."
        )
    mapper = FRONT.mapper("Missions", "Predict one mission", options.scheduler, options.workers)
    _conclude_missions(leop_fleet(files, mapper, days=days, out=out, cache=cache))


def _update(options: update.Options) -> None:
    outcome = update.USE.run(options, FRONT)
    if options.is_of_fleet and isinstance(outcome, Run):
        _conclude_fleet(outcome)
    conclude(outcome)


COMMANDS = {
    predict.EVERYDAY_NAME: command_of(Options, predict.EVERYDAY_NAME, predict.USE.purpose, _leop),
    predict.USE.name: command_of(Options, predict.USE.name, "Another name for predict, after the launch phase.", _leop),
    update.USE.name: command_of(update.Options, update.USE.name, update.USE.purpose, _update),
}


def _conclude_missions(outcomes: dict[Path, Run | GlareError]) -> NoReturn:
    statuses = [0]
    for file, outcome in outcomes.items():
        console.say(f"\n{file}", "bold")
        if isinstance(outcome, GlareError):
            console.say(f"error: {outcome}", "red", aside=True)
            statuses.append(outcome.exit_status)
        else:
            console.show_run(outcome)
            statuses.append(NeedsAttention.exit_status if outcome.manifest.alerts else 0)
    raise typer.Exit(max(statuses))


def _conclude_fleet(summary: Run) -> NoReturn:
    from glare.uses.fleet.summary import failures_listing, headlines, satellites_listing

    console.say()
    console.show_listing(satellites_listing(summary, console.MOST_ROWS))
    console.show_pairs(headlines(summary))
    console.show_warnings(summary.manifest.warnings)
    failures, alerts = failures_listing(summary, _MOST_MESSAGES), summary.manifest.alerts
    for name, reason in failures.rows:
        console.say(f"error: {name}: {reason}", "red", aside=True)
    console.show_alerts(alerts[:_MOST_MESSAGES])
    if max(failures.total, len(alerts)) > _MOST_MESSAGES:
        console.say("The summary's `message` column has the other errors and alerts.", "red", aside=True)
    own = summary.folder.parent.parent
    console.say(f"\nPublished {own / 'latest' / 'fleet.parquet'}.", "bold")
    if summary.manifest.figures["published"]:
        console.say(f"Each satellite's own run is in {own.parent / '<folder>' / 'prediction'}.")
    raise typer.Exit(summary.manifest.figures["exit_status"])
