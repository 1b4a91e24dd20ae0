"""Dates, lengths and shares as headlines give them."""

from datetime import datetime

from glare.runs.listings import MINUTE, as_text
from glare.runs.store import Run


def span(start: datetime, end: datetime) -> str:
    return f"{as_text(start, MINUTE)} to {as_text(end, MINUTE)} UTC ({duration((end - start).total_seconds())})"


def duration(seconds: float) -> str:
    hours = seconds / 3600
    return f"{hours / 24:.0f} days" if hours > 240 else f"{hours:.1f} h" if hours > 2 else f"{hours * 60:.1f} min"


def share(part: float) -> str:
    return f"{part:.4%}" if 0 < part < 1e-4 else f"{part:.2%}"


def blind_label(run: Run) -> str:
    least = run.manifest.mission.parsed.min_trackers
    return "Every tracker blind" if least == 1 else f"Fewer than {least} trackers clear"
