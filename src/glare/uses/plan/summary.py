"""A plan of tasks in a few words, and what else its kind of run offers."""

from collections.abc import Iterator

from glare.runs.calendar_entries import CalendarEntry
from glare.runs.kinds import Kind, on_demand
from glare.runs.listings import SHARED_VIEWS
from glare.runs.proof_headlines import proof_headlines, standing_headlines
from glare.runs.store import Run
from glare.runs.task_headlines import TASK_VIEWS, task_headlines
from glare.runs.wording import blind_label, share
from glare.uses.plan.excursion_tables import LAYOUTS, VIEWS, excursion_entries, excursion_headlines


def headlines(run: Run) -> list[tuple[str, str]]:
    found = task_headlines(run)
    if run.manifest.mission.parsed.trackers:
        part = run.manifest.figures["blind_share"]
        found.append((blind_label(run), f"{share(part)} of the time" if part else "never"))
    return [*standing_headlines(run), *found, *excursion_headlines(run), *proof_headlines(run)]


def _calendar(run: Run) -> Iterator[CalendarEntry]:
    for row in run.table("tasks").to_pylist():
        if row["status"] == "planned":
            key = f"task-{row['start_utc']:%Y%m%dT%H%M%S}"
            yield CalendarEntry(key, row["name"], row["start_utc"], row["end_utc"])
    yield from excursion_entries(run)


KIND = Kind(
    "plan",
    "Plan of tasks",
    headlines,
    LAYOUTS,
    TASK_VIEWS | VIEWS | {"activities": SHARED_VIEWS["activities"]},
    in_terminal=("checks",),
    artifacts={"checks": "checks"},
    sections=on_demand("glare.uses.plan.figures:sections"),
    calendar=_calendar,
    with_attitude=on_demand("glare.uses.plan.aem:with_planned_attitude"),
    flown_tables=("spacecraft", "attitude", "avoidance"),
    takes_over_from=("avoid",),
)
