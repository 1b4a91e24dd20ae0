"""What a run says of its tasks, and of the blind time of each activity."""

from collections import Counter

from glare.runs.listings import DURATION, SECOND, View, duration, length
from glare.runs.store import Run

TASK_VIEWS: dict[str, View] = {
    "blind_by_activity": (
        "Blind time by activity",
        [
            ("Mounting", "mounting", ""),
            ("Activity", "activity", ""),
            ("Time", "time_s", DURATION),
            ("Blind", "blind_s", DURATION),
            ("Share", "share", ".2%"),
            ("Outages", "outages", "d"),
            ("Longest", lambda row: row["longest_s"] or None, DURATION),
        ],
    ),
    "tasks": (
        "Tasks",
        [
            ("Task", "name", ""),
            ("Start (UTC)", "start_utc", SECOND),
            ("Length", length("start_utc", "end_utc", 1), DURATION),
            ("Status", "status", ""),
            ("Roll (°)", "roll_deg", ".0f"),
            ("Least margin (°)", "least_margin_deg", ".1f"),
            ("Reason", "reason", ""),
        ],
    ),
}


def task_headlines(run: Run) -> list[tuple[str, str]]:
    found = []
    if "tasks" in run.table_names:
        rows = run.table("tasks").to_pylist()
        counts = Counter(row["status"] for row in rows)
        others = "".join(f", {counts[status]} {status}" for status in ("dropped", "past") if counts[status])
        found.append(("Tasks", f"{counts['planned']} planned{others}"))
        if measured := [row for row in rows if row["least_margin_deg"] is not None]:
            worst = min(measured, key=lambda row: row["least_margin_deg"])
            found.append(("Least margin in a task", f'{worst["least_margin_deg"]:.2f}° (in "{worst["name"]}")'))
    if "blind_by_activity" in run.table_names:
        rows = [row for row in run.table("blind_by_activity").to_pylist() if row["mounting"] == "present"]
        if any(row["outages"] for row in rows):
            parts = (f"{row['activity']} {duration(row['blind_s']) if row['outages'] else 'never'}" for row in rows)
            found.append(("Blind, by activity", ", ".join(parts)))
    return found
