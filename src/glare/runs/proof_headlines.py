"""What every plan and every check says first: whether it may be flown, and until when."""

from collections import Counter
from datetime import datetime

from glare.runs.listings import MINUTE
from glare.runs.revocations import is_revoked
from glare.runs.store import Run

_SECOND = "%Y-%m-%d %H:%M:%S"


def standing_headlines(run: Run) -> list[tuple[str, str]]:
    manifest, found = run.manifest, []
    record, standing = manifest.hand_over, manifest.standing
    if manifest.trial or is_revoked(run):
        found.append(("Not for uplink", "a trial" if manifest.trial else "this plan is revoked"))
    elif standing in ("replay", "study"):
        found.append(("Not for uplink", "it starts in the past (a replay)" if standing == "replay" else "a study"))
    if (now := manifest.now) and now.source != "clock":
        found.append(("Now", f"{_date(now.utc, _SECOND)} (set by {now.source})"))
    if record and standing != "study":
        origin = f"plan {record.from_run}" if record.from_run else "an assumed state"
        if record.declared:
            origin = f"the declared law, {record.declared.law}"
        found.append(("Hand-over", f"{_date(manifest.span.start_utc, _SECOND)}, from {origin}"))
    return found


def proof_headlines(run: Run) -> list[tuple[str, str]]:
    """A run of an earlier release has neither a table of checks nor a deadline."""
    figures, found = run.manifest.figures, []
    if "checks" in run.table_names:
        results = Counter(run.table("checks")["result"].to_pylist())
        counted = ", ".join(f"{results[each]} {each}" for each in ("passed", "failed", "not made") if results[each])
        found.append(("Checks", f"all {counted}" if set(results) == {"passed"} else counted))
    if figures.get("next_plan_by_utc"):
        found.append(("Next plan on board by", _date(figures["next_plan_by_utc"], _SECOND)))
    elif "next_plan_by_utc" in figures:
        firm = _date(figures["firm_until_utc"], MINUTE)
        found.append(("Next plan on board by", f"no deadline before {firm} (the orbit is not firm after that)"))
    return found


def _date(utc: datetime | str, style: str) -> str:
    """Cut, and not rounded: a deadline is never shown as later than it is."""
    return f"{datetime.fromisoformat(utc) if isinstance(utc, str) else utc:{style}} UTC"
