"""An avoidance plan in a few words, and what else its kind of run offers."""

from collections.abc import Iterator

from glare.runs.calendar_entries import BLIND, CalendarEntry
from glare.runs.kinds import Kind, on_demand
from glare.runs.listings import duration
from glare.runs.proof_headlines import proof_headlines, standing_headlines
from glare.runs.store import Run
from glare.runs.wording import blind_label, share, span
from glare.uses.avoid.tables import LAYOUTS, VIEWS


def headlines(run: Run) -> list[tuple[str, str]]:
    figures, rows = run.manifest.figures, run.table("manoeuvres").to_pylist()
    found = [
        (
            blind_label(run),
            f"{share(figures['blind_share'])} of the time (without the plan, {share(figures['blind_share_before'])})",
        ),
        ("Next excursion", span(rows[0]["start_utc"], rows[0]["end_utc"]) if rows else "none in the span"),
    ]
    if rows:
        found += [
            ("Off the nominal law", f"{duration(figures['off_nominal_s'])} (in {len(rows)} excursion(s))"),
            ("Largest offset", f"{max(row['offset_deg'] for row in rows):.1f}°"),
            ("Least margin in them", f"{min(row['least_margin_deg'] for row in rows):.2f}°"),
        ]
    return [*standing_headlines(run), *found, *proof_headlines(run)]


def _calendar(run: Run) -> Iterator[CalendarEntry]:
    for table, summary in (("manoeuvres", "off the nominal attitude"), ("outages_left", BLIND)):
        for row in run.table(table).to_pylist():
            yield CalendarEntry(f"{table}-{row['start_utc']:%Y%m%dT%H}", summary, row["start_utc"], row["end_utc"])


KIND = Kind(
    "avoid",
    "Avoidance plan",
    headlines,
    LAYOUTS,
    VIEWS,
    in_terminal=("manoeuvres", "checks"),
    artifacts={"checks": "checks"},
    sections=on_demand("glare.uses.avoid.figures:sections"),
    calendar=_calendar,
    with_attitude=on_demand("glare.uses.avoid.aem:with_planned_attitude"),
    flown_tables=("spacecraft", "attitude", "avoidance"),
)
