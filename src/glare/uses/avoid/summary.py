"""An avoidance plan in a few words, and what else its kind of run offers."""

from glare.runs.kinds import Kind, on_demand
from glare.runs.proof_headlines import proof_headlines, standing_headlines
from glare.runs.store import Run
from glare.runs.wording import blind_label, share, span
from glare.uses.plan.excursion_tables import LAYOUTS, VIEWS, excursion_entries, excursion_headlines


def headlines(run: Run) -> list[tuple[str, str]]:
    figures, rows = run.manifest.figures, run.table("manoeuvres").to_pylist()
    found = [
        (
            blind_label(run),
            f"{share(figures['blind_share'])} of the time (without the plan, {share(figures['blind_share_before'])})",
        ),
        ("Next excursion", span(rows[0]["start_utc"], rows[0]["end_utc"]) if rows else "none in the span"),
    ]
    return [*standing_headlines(run), *found, *excursion_headlines(run), *proof_headlines(run)]


KIND = Kind(
    "avoid",
    "Avoidance plan",
    headlines,
    LAYOUTS,
    VIEWS,
    in_terminal=("manoeuvres", "checks"),
    artifacts={"checks": "checks"},
    sections=on_demand("glare.uses.plan.excursion_figures:sections"),
    calendar=excursion_entries,
    with_attitude=on_demand("glare.uses.plan.aem:with_planned_attitude"),
    flown_tables=("spacecraft", "attitude", "avoidance"),
    takes_over_from=("plan",),
)
