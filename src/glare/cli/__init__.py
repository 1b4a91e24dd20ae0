"""The command line: its commands, and the exit status of each way that they end."""

import logging
import sys
from importlib.metadata import version
from typing import Annotated

import typer

from glare import interrupts
from glare.cli import console, folders, leop, starting
from glare.cli.uses import command_for
from glare.errors import GlareError
from glare.runs.store import interruption_notice, publications
from glare.uses import USES

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)

_COMMANDS = {
    **{each.__name__: each for each in (starting.init, starting.fetch, starting.orbit)},
    **leop.COMMANDS,  # which serve fleets too
    **{name: command_for(use) for name, use in USES.items() if use.has_command and name not in leop.COMMANDS},
    **{
        each.__name__: each
        for each in (
            folders.revoke,
            folders.diff,
            folders.score,
            folders.verify,
            folders.report,
            folders.export,
            folders.prune,
            folders.serve,
        )
    },
}
for _name, _command in _COMMANDS.items():
    app.command(_name)(_command)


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
    """Predict when the Moon, the Sun and the Earth blind a satellite's sensors, and plan a proved attitude around that.

    Exit status: 0 done; 1 the machine failed, try again; 2 bad input, nothing changed; 3 a person must look;
    130 interrupted.
    """


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        stream.reconfigure(errors="replace")  # type: ignore[union-attr]  # a terminal may not have σ or °
    logging.getLogger("glare").addHandler(shown := console.Warnings())
    with publications() as published:
        try:
            _run()
        except KeyboardInterrupt:
            console.say(interruption_notice(published), "yellow", aside=True)
            sys.exit(interrupts.EXIT_STATUS)
        finally:
            logging.getLogger("glare").removeHandler(shown)


def _run() -> None:
    try:
        with interrupts.watched():  # Typer would turn an interrupt into a silent exit
            app()
    except GlareError as error:
        console.say(f"error: {error}", "red", aside=True)
        sys.exit(error.exit_status)
    except OSError as error:
        console.say(f"error: {error}. `latest` is whole. Mend the cause, and run it again.", "red", aside=True)
        sys.exit(GlareError.exit_status)
