"""A check in a few words, and what else its kind of run offers."""

from collections import Counter

from glare.runs.kinds import Kind, on_demand
from glare.runs.listings import duration
from glare.runs.proof_headlines import proof_headlines
from glare.runs.store import Run
from glare.runs.wording import blind_label, lost_headlines, share, span
from glare.uses.check.tables import LAYOUTS, VIEWS


def headlines(run: Run) -> list[tuple[str, str]]:
    figures, violations = run.manifest.figures, run.table("violations").to_pylist()
    start, end = run.manifest.span.start_utc, run.manifest.span.end_utc
    found = [*proof_headlines(run), ("Span", span(start, end))]
    if figures["checked_s"] < (end - start).total_seconds() - 1:
        found.append(("Attitude known for", duration(figures["checked_s"])))
    causes = Counter(row["cause"] for row in violations)
    counted = ", ".join(f"{count} for {cause}" for cause, count in causes.items())
    found.append(("Violations", f"{len(violations)} ({counted})" if violations else "none"))
    if "blind_share" in figures and run.manifest.mission.parsed.trackers:
        found.append((blind_label(run), f"{share(figures['blind_share'])} of the time checked"))
        found += lost_headlines(run)
    return found


KIND = Kind(
    "check",
    "Attitude check",
    headlines,
    LAYOUTS,
    VIEWS,
    in_terminal=("tracker_summary", "violations", "checks"),
    artifacts={"checks": "checks"},
    sections=on_demand("glare.uses.check.figures:sections"),
)
