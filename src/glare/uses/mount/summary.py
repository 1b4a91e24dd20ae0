"""A mounting survey in a few words, and what else its kind of run offers."""

from datetime import datetime

from glare.runs.kinds import Kind, on_demand
from glare.runs.listings import duration
from glare.runs.store import Run
from glare.runs.task_headlines import task_headlines
from glare.runs.wording import blind_label, checked_headlines, share, span
from glare.uses.mount.tables import LAYOUTS, VIEWS


def headlines(run: Run) -> list[tuple[str, str]]:
    figures, rows = run.manifest.figures, run.table("mountings").to_pylist()
    best, heads = rows[0], sum(row["rank"] == 1 for row in rows)

    def blind(part: float, longest_s: float) -> str:
        return f"{share(part)} of the time (for up to {duration(longest_s)})" if part else "never"

    now = len(run.manifest.mission.parsed.trackers)
    answer = blind(best["blind_share"], best["longest_s"])
    if not best["blind_share"]:
        answer += f" (with about {max(best['margin_deg'], 0):.0f}° to spare)"
    return [
        *checked_headlines(run),
        (f"{blind_label(run)}, with the best {heads}", answer),
        (f"With the present {now}", blind(figures["blind_share"], figures["longest_blind_s"])),
        *task_headlines(run),
        *_repetition(run),
    ]


def _repetition(run: Run) -> list[tuple[str, str]]:
    figures = run.manifest.figures
    if "repeated_orbits" not in figures:
        return []
    dates = span(*(datetime.fromisoformat(figures[f"repeated_{edge}_utc"]) for edge in ("from", "to")))
    return [("Attitudes repeated", f"{dates} ({figures['repeated_orbits']} orbits)")]


def _epilogue(run: Run) -> str:
    return f"The best set, to paste in place of the mission file's trackers:\n\n{run.read('trackers.toml').decode()}"


KIND = Kind(
    "mount",
    "Mounting survey",
    headlines,
    LAYOUTS,
    VIEWS,
    in_terminal=("mountings", "blind_by_activity"),
    epilogue=_epilogue,
    sections=on_demand("glare.uses.mount.figures:sections"),
)
