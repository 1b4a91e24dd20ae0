"""A plan of telecommands in a few words, and what else its kind of run offers."""

from collections.abc import Iterator

from glare.runs.calendar_entries import CalendarEntry
from glare.runs.kinds import Kind, on_demand
from glare.runs.listings import MINUTE, as_text
from glare.runs.proof_headlines import proof_headlines, standing_headlines
from glare.runs.store import Run
from glare.runs.wording import span
from glare.uses.tcg.tables import LAYOUTS, VIEWS


def headlines(run: Run) -> list[tuple[str, str]]:
    figures = run.manifest.figures
    start, end = run.manifest.span.start_utc, run.manifest.span.end_utc
    step = "not known, as the hand-over is not checked"
    if figures["largest_step_deg"] is not None:
        checks = run.table("checks").to_pylist() if "checks" in run.table_names else []
        is_unchecked = any(row["check"] == "hand-over" and row["result"] == "not made" for row in checks)
        step = f"{figures['largest_step_deg']:.3f}°" + (" (without the hand-over, which is unchecked)" * is_unchecked)
    pause, pauses = "none in this plan", run.table("pauses").to_pylist()
    if pauses and pauses[0]["science_resume_utc"]:
        pause = span(pauses[0]["science_end_utc"], pauses[0]["science_resume_utc"])
    elif pauses:
        pause = f"from {as_text(pauses[0]['science_end_utc'], MINUTE)} UTC until after this plan"
    moon = f"{figures['nearest_moon_deg']:.2f}° from a head in use (the limit is {figures['keep_out_deg']:g}°)"
    if set(run.table("timeline")["mode"].to_pylist()) == {"auxiliary"}:
        moon = "no tracker is in the loop"
    return [
        *standing_headlines(run),
        ("Covers", span(start, end)),
        ("Next pause", pause),
        ("Left for science", f"{figures['available_share']:.1%} of the plan"),
        ("Nearest Moon", moon),
        ("Peak torque", f"{figures['peak_torque_fraction']:.1%} of its limit"),
        ("Largest attitude step", step),
        *proof_headlines(run),
    ]


def _calendar(run: Run) -> Iterator[CalendarEntry]:
    end = run.manifest.span.end_utc
    for row in run.table("pauses").to_pylist():
        key, start = f"pause-{row['passage_id'] or row['science_end_utc'].date()}", row["science_end_utc"]
        yield CalendarEntry(key, f"pause ({row['cause'] or 'moon'})", start, row["science_resume_utc"] or end)
    for row in run.table("sessions").to_pylist():
        if row["end_utc"]:
            yield CalendarEntry(f"session-{row['session']}", row["session"], row["start_utc"], row["end_utc"])


KIND = Kind(
    "tcg",
    "Telecommand plan",
    headlines,
    LAYOUTS,
    VIEWS,
    in_terminal=("pauses", "sessions", "checks"),
    artifacts={"pauses": "pauses", "checks": "checks"},
    sections=on_demand("glare.uses.tcg.figures:sections"),
    calendar=_calendar,
    with_attitude=on_demand("glare.uses.tcg.findings:with_planned_attitude"),
    flown_tables=("spacecraft", "moon", "science", "auxiliary"),
)
