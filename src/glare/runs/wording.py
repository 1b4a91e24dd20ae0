"""Dates, lengths and shares as headlines give them."""

from collections import Counter
from datetime import datetime

from glare.runs.listings import MINUTE, as_text, duration
from glare.runs.store import Run

_LISTED = 3  # sets of heads that a headline names


def span(start: datetime, end: datetime) -> str:
    return f"{as_text(start, MINUTE)} to {as_text(end, MINUTE)} UTC ({duration((end - start).total_seconds())})"


def body_axis(direction: tuple[float, ...], decimals: int = 2) -> str:
    """A direction in body axes, as "Body +Z" if it is along one of them."""
    along = [(part, name) for part, name in zip(direction, "XYZ", strict=True) if abs(part) > 1e-9]
    if len(along) == 1:
        return f"Body {'+' if along[0][0] > 0 else '-'}{along[0][1]}"
    return f"Body axis ({', '.join(f'{part:z.{decimals}f}' for part in direction)})"


def share(part: float) -> str:
    return f"{part:.4%}" if 0 < part < 1e-4 else f"{part:.2%}"


def blind_label(run: Run) -> str:
    least = run.manifest.mission.parsed.min_trackers
    return "Every tracker blind" if least == 1 else f"Fewer than {least} trackers clear"


def lost_headlines(run: Run) -> list[tuple[str, str]]:
    """The sets of heads that are lost in the blind times, the commonest first. An older run does not know them."""
    counts = Counter(filter(None, run.table("blind_time")["trackers"].to_pylist()))
    if not counts or len(run.manifest.mission.parsed.trackers) < 2:
        return []
    said = [f"{heads} in {count} outage{'s' * (count > 1)}" for heads, count in counts.most_common(_LISTED)]
    others = [f"and {len(counts) - _LISTED} other set(s)"] if len(counts) > _LISTED else []
    return [("Heads lost", "; ".join(said + others))]


def checked_headlines(run: Run) -> list[tuple[str, str]]:
    """What part of the span the figures stand for, if an attitude file leaves some of it unchecked."""
    figures = run.manifest.figures
    if "checked_from_utc" not in figures:
        return []
    gaps = [row for row in run.table("attitude_gaps").to_pylist() if row["cause"] != "rough"]
    if (unchecked_s := sum((row["end_utc"] - row["start_utc"]).total_seconds() for row in gaps)) <= 1:
        return []
    first, last = (as_text(datetime.fromisoformat(figures[f"checked_{end}_utc"]), MINUTE) for end in ("from", "to"))
    inner = f", with {count} gap(s)" if (count := figures["checked_stretches"] - 1) else ""
    whole = duration(figures["checked_s"] + unchecked_s)
    return [("Sensors checked for", f"only {duration(figures['checked_s'])} of {whole}: {first} to {last} UTC{inner}")]
