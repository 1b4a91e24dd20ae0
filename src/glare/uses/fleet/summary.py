"""The headlines and the listings of a fleet's summary, for the terminal and the report."""

from dataclasses import replace
from typing import Any

import pyarrow.compute as pc

from glare.runs.kinds import Kind, on_demand
from glare.runs.listings import MINUTE, Listing, as_text, duration, listing
from glare.runs.store import Run
from glare.runs.wording import share
from glare.uses.fleet.tables import FLEET, LAYOUTS, VIEWS, label


def headlines(run: Run) -> list[tuple[str, str]]:
    figures, rows = run.manifest.figures, run.table("fleet").to_pylist()
    found = [("Satellites published", f"{figures['published']} of {figures['satellites']}")]
    if figures.get("unchanged"):
        found.append(("Of which unchanged", str(figures["unchanged"])))
    if judged := [row for row in rows if row["outages"] is not None]:
        blind = [row for row in judged if row["outages"]]
        found += [("With an outage", str(len(blind))), *(_outage_headlines(blind) if blind else ())]
    for question, column in (("Next Moon passage", "next_passage_entry_utc"), ("First decay", "decay_utc")):
        if dated := [row for row in rows if row[column]]:
            found.append((question, _earliest(dated, column)))
    return found


def satellites_listing(run: Run, most: int) -> Listing:
    """Leaves out empty columns. If not all the satellites fit, those with the most blind time come first."""
    table = run.table("fleet")
    if table.num_rows <= most:
        found = listing(VIEWS["fleet"], table, most)
    else:
        found = listing(VIEWS["fleet"], table.sort_by([("blind_share", "descending")]), most)
        found = replace(found, title=f"{found.title}, by time blind")
    kept = [column for column in range(len(found.headers)) if any(row[column] for row in found.rows)]
    return replace(
        found,
        headers=[found.headers[column] for column in kept],
        rows=[[row[column] for column in kept] for row in found.rows],
        styles=[found.styles[column] for column in kept],
    )


def failures_listing(run: Run, most: int) -> Listing:
    table = run.table("fleet")
    return listing(VIEWS["fleet_failures"], table.filter(pc.is_null(table["run"])), most)


def _outage_headlines(rows: list[dict[str, Any]]) -> list[tuple[str, str]]:
    worst = max(rows, key=lambda row: row["blind_share"])
    longest = max(rows, key=lambda row: row["longest_outage_s"])
    return [
        ("Most blind", f"{share(worst['blind_share'])} of the time ({label(worst)})"),
        ("Longest outage", f"{duration(longest['longest_outage_s'])} ({label(longest)})"),
        ("Next outage", _earliest(rows, "next_outage_start_utc")),
    ]


def _earliest(rows: list[dict[str, Any]], column: str) -> str:
    first = min(rows, key=lambda row: row[column])
    return f"{as_text(first[column], MINUTE)} UTC ({label(first)})"


def _listings(run: Run, most: int) -> list[Listing]:
    return [each for each in (satellites_listing(run, min(most, 10_000)), failures_listing(run, 1000)) if each.total]


KIND = Kind(
    FLEET,
    "Fleet summary",
    headlines,
    LAYOUTS,
    VIEWS,
    artifacts={"fleet": "fleet"},
    sections=on_demand("glare.uses.fleet.figures:sections"),
    listings=_listings,
    links=on_demand("glare.uses.fleet.figures:links"),
    no_orbit="a fleet's summary keeps no orbit. Name one satellite's output folder, from the table's `folder` column.",
)
