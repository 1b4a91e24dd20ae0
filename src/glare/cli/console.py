"""What the command line prints. Names from the user's files are never read as markup."""

import logging
import re
import sys
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from time import perf_counter
from typing import TYPE_CHECKING, Any, ParamSpec, TypeVar

from rich import box
from rich.console import Console
from rich.filesize import decimal
from rich.table import Table
from rich.text import Text

from glare.runs.kinds import kind_named
from glare.runs.listings import Listing, listings
from glare.runs.store import Run

if TYPE_CHECKING:
    from glare.operations.prune import Verdict
    from glare.operations.runner import Mapper

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")
MOST_ROWS = 60


def say(line: str = "", style: str = "", *, aside: bool = False) -> None:
    """One line, unwrapped, on standard output or, as an `aside`, on standard error."""
    Console(stderr=aside).print(Text(_printable(line), style), soft_wrap=True)


def with_progress(
    title: str, stage: Callable[_Arguments, _Result], /, *args: _Arguments.args, **kwargs: _Arguments.kwargs
) -> _Result:
    """A `Runner` that shows a spinner on a terminal, and a line for each stage that has ended."""
    began = perf_counter()
    with Console().status(title):
        result = stage(*args, **kwargs)
    say(f"{title:<34}{perf_counter() - began:5.1f} s", "dim")
    return result


def counting(title: str, mapper: "Mapper") -> "Mapper":
    """The mapper, under a progress bar."""

    def counted(function: Callable[[Any], Any], items: Sequence[Any]) -> Iterator[tuple[int, Any]]:
        from rich.progress import track

        yield from track(mapper(function, items), title, total=len(items))

    return counted


def show_listing(found: Listing) -> None:
    table = Table(
        title=found.title,
        title_justify="left",
        title_style="bold",
        box=box.SIMPLE_HEAD,
        pad_edge=False,
        collapse_padding=True,
    )
    for column, header in enumerate(found.headers):
        table.add_column(header, justify="right" if found.is_number(column) else "left")
    for row in found.rows:
        table.add_row(*(Text(_printable(cell)) for cell in row))
    if found.total > len(found.rows):
        table.caption = f"The first {len(found.rows)} of {found.total} rows."
    # Dates are never cut to fit: a narrow terminal wraps the lines instead.
    Console(width=None if sys.stdout.isatty() and Console().width >= 110 else 160).print(table)


def show_pairs(pairs: Iterable[tuple[str, str]]) -> None:
    listed = list(pairs)
    width = max([26, *(len(label) + 2 for label, _ in listed)])
    for label, value in listed:
        say(f"{label + ':':<{width}}{value}")


def show_warnings(warnings: Iterable[str]) -> None:
    for warning in warnings:
        say(f"warning: {warning}", "yellow", aside=True)


def show_alerts(alerts: Iterable[str]) -> None:
    for alert in alerts:
        say(f"alert: {alert}", "bold red", aside=True)


class Warnings(logging.Handler):
    """Shows what a stage logs as it goes, such as why it waits."""

    def emit(self, record: logging.LogRecord) -> None:
        show_warnings([record.getMessage()])


def show_run(run: Run) -> None:
    kind = kind_named(run.kind)
    say()
    has_tasks = "tasks" in run.table_names  # whose legs are too many for a terminal
    for found in listings(run, (name for name in kind.in_terminal if name != "activities" or not has_tasks), MOST_ROWS):
        show_listing(found)
    show_pairs(kind.headlines(run))
    show_warnings(run.manifest.warnings)
    show_alerts(run.manifest.alerts)
    hidden = {f"{name}.parquet" for name in kind.not_shown(run)} if kind.not_shown else set()
    names = dict.fromkeys(re.sub("/.*", "/", name) for name in run.manifest.files if name not in hidden)
    latest = run.folder.parent.parent / "latest"
    link = f"as a trial, which leaves {latest} alone" if run.manifest.trial else f"which {latest} now links to"
    say(f"\nPublished {run.folder}, {link}:", "bold")
    say(f"{', '.join(names)}, manifest.json")
    if kind.epilogue:
        say(f"\n{kind.epilogue(run)}")


def show_pruning(folders: Iterable[list["Verdict"]], dry_run: bool) -> None:
    did, total = "Would remove" if dry_run else "Removed", 0
    for verdicts in folders:
        say(str(verdicts[0].folder), "bold")
        groups: dict[tuple[Path, str], list[int]] = {}
        for each in verdicts:
            if each.removed:  # each run has a line, and so has each kind of cache entry
                place = each.path if each.path.parent.name == "runs" else each.path.parent
                groups.setdefault((place.relative_to(each.folder), each.reason), []).append(each.size_bytes)
        for (place, reason), sizes in groups.items():
            what = (
                reason
                if place.parent.name == "runs"
                else f"{len(sizes)} {'entries' if sizes[1:] else 'entry'} {reason}"
            )
            say(f"  {did} from {place}: {what}, {decimal(sum(sizes))}")
            total += sum(sizes)
        for reason, count in Counter(each.reason for each in verdicts if not (each.removed or each.doubtful)).items():
            say(f"  Kept {count}: {reason}")
        show_warnings(each.reason for each in verdicts if each.doubtful)
    if total:
        say(f"{did} {decimal(total)} in all." + (" Nothing was changed." if dry_run else ""))
    else:
        say("There is nothing to remove.")


def _printable(text: str) -> str:
    """Without the control characters through which a name could drive the terminal."""
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\ud800-\udfff]", " ", text)
