"""A run on a target list in a few words, and what else its kind of run offers."""

from collections import Counter
from collections.abc import Iterator
from datetime import datetime

import pyarrow.compute as pc

from glare.errors import InputError
from glare.runs.calendar_entries import CalendarEntry
from glare.runs.kinds import Kind, on_demand
from glare.runs.listings import MINUTE, Listing, View, as_text, duration, listing, listings
from glare.runs.store import Run
from glare.runs.wording import span
from glare.uses.targets.tables import LAYOUTS, VIEWS

_MOST_ENTRIES = 50_000  # of a calendar, which takes a minute to write and which few programs will import
_NEVER: View = ("Never observable", [("Target", "target", ""), ("Why", "reason", "")])


def headlines(run: Run) -> list[tuple[str, str]]:
    figures, summary = run.manifest.figures, run.table("target_summary")
    observable = figures["targets"] - figures["never_observable"]
    lines = [
        ("Span", span(run.manifest.span.start_utc, run.manifest.span.end_utc)),
        ("Observable targets", f"{observable:,} of {figures['targets']:,}"),
        ("Windows", f"{figures['windows']:,}, of which {figures['firm_windows']:,} are firm"),
        ("Orbit firm until", f"{as_text(datetime.fromisoformat(figures['firm_until_utc']), MINUTE)} UTC"),
    ]
    if observable:
        [best] = summary.slice(int(summary["observable_s"].to_numpy().argmax()), 1).to_pylist()
        lines.append(("Most observable", f"{best['target']}, for {duration(best['observable_s'])}"))
    if "target_rolls" in run.table_names and figures["firm_windows"]:
        rolls = run.table("target_rolls")
        whole, never = pc.sum(pc.not_equal(rolls["clear_rolls_deg"], "")).as_py(), rolls["best_roll_deg"].null_count
        counts = f"{whole:,} throughout, {rolls.num_rows - whole - never:,} in part, {never:,} never"
        lines.append(("Firm windows with a clear roll", counts))
    return lines


def _listings(run: Run, most: int) -> list[Listing]:
    summary = run.table("target_summary")
    never = listing(_NEVER, summary.filter(summary["reason"].is_valid()), most)
    return [never] * bool(never.total) + listings(run, VIEWS, most)


def _calendar(run: Run) -> Iterator[CalendarEntry]:
    """A window is known by its target, its day and its place in that day, which a new orbit seldom changes."""
    if (count := run.manifest.figures["windows"]) > _MOST_ENTRIES:
        raise InputError(
            f"{run.folder}: its {count:,} windows are more than the {_MOST_ENTRIES:,} that a calendar may have. Run "
            "again with fewer targets or fewer days, or export it as csv."
        )
    rolls = run.table("target_rolls").to_pylist() if "target_rolls" in run.table_names else []
    best = {(row["target"], row["start_utc"]): row for row in rolls}
    seen = Counter[str]()
    for row in run.table("target_windows").to_pylist():
        seen[day := f"{row['target']}-{row['start_utc']:%Y%m%d}"] += 1
        title = f"{row['target']} observable{'' if row['firm'] else ' (indicative)'}"
        if roll := best.get((row["target"], row["start_utc"])):
            clear = f", best roll {roll['best_roll_deg']}°, clear for {duration(roll['clear_s'])}"
            title += clear if roll["clear_s"] else ", with no clear roll"
        yield CalendarEntry(f"{day}-{seen[day]}", title, row["start_utc"], row["end_utc"])


KIND = Kind(
    "targets",
    "Target visibility",
    headlines,
    LAYOUTS,
    VIEWS,
    in_terminal=("target_summary",),
    artifacts={"target_summary": "target-summary"},
    sections=on_demand("glare.uses.targets.figures:sections"),
    listings=_listings,
    calendar=_calendar,
)
