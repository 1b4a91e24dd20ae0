"""How the outages and the station passes of one run differ from those of another."""

from collections import Counter
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from glare.geometry.vectors import Flags, Floats
from glare.mission import Mission
from glare.runs.layout import layout
from glare.runs.listings import DURATION, SECOND, Listing, View, duration, length, listing
from glare.runs.tables import from_rows
from glare.sky import DAY_S, Clock
from glare.uses.predict.windows import SLACK_S, Events, Windows, counterparts

EVENT_DRIFT = "event_drift"
_PLURALS = {"outage": "outages", "pass": "station passes"}
_WORDS = {
    "appeared": "appeared",
    "vanished": "vanished",
    "grown": "grew",
    "confirmed": "became firm",
    "moved": "in both runs",
    "uncovered": "outside one run's span",
}

LAYOUT = layout(
    "an outage (an interval of blind time) or a station pass that occurs in this run, in the previous one, or in both, "
    "from this run's epoch on. Only `glare update` publishes this table",
    event="string: `outage` or `pass`",
    station="string: For a pass, the station's name; otherwise null",
    status=(
        "string: `moved` (both runs have it), `grown` (an outage that is over a minute longer now), `confirmed` "
        "(an outage that a rolling horizon has brought into the firm span, after a day with none), `appeared`, "
        "`vanished`, or `uncovered` (at a date that one of the two runs did not search)"
    ),
    start_utc="Start in the newer run, or in the only run that has the event",
    end_utc="End in the same run",
    start_shift_s="The start in the newer run minus that in the older; null if only one has it, or if a span cuts it",
    end_shift_s="The same difference for the end",
    firm="bool: Whether it starts within the newer run's firm span",
    alert="bool: Whether it is firm, and is a new, confirmed or grown outage or has moved past `drift_tolerance_s`",
)
VIEW: View = (
    "Outages and station passes that changed since the run before",
    [
        ("Event", lambda row: f"pass over {row['station']}" if row["station"] else "outage", ""),
        ("Start (UTC)", "start_utc", SECOND),
        ("Length", length("start_utc", "end_utc", 1), DURATION),
        ("Status", "status", ""),
        ("Δ start (s)", "start_shift_s", "+.1f"),
        ("Δ end (s)", "end_shift_s", "+.1f"),
        ("Dates", lambda row: "firm" if row["firm"] else "indicative", ""),
        ("Alert", lambda row: "ALERT" if row["alert"] else "", ""),
    ],
)


def event_drift_table(older: Events, newer: Events, mission: Mission, clock: Clock) -> pa.Table:
    """`mission` is the newer run's. If it pauses for the Moon, its passages raise the alerts, and its outages none."""
    lag, tolerance_s = newer.lag_from(older), mission.restitution.drift_tolerance_s
    pairs: dict[str | None, tuple[Windows, Windows]] = {None: (older.outages, newer.outages)}
    for name in older.passes | newer.passes:
        pairs[name] = older.passes.get(name, Windows.none()), newer.passes.get(name, Windows.none())
    rows = []
    for station, (old, new) in pairs.items():
        confirmed = _confirmed(older, newer) if station is None else np.zeros(len(old.edges), bool)
        for row in _rows(old, new, lag, confirmed, is_outage=station is None):
            is_firm, shifts_s = row["start"] < newer.firm_until, (row["start_shift_s"], row["end_shift_s"])
            is_news = row.pop("is_new") or any(abs(shift_s) > tolerance_s for shift_s in shifts_s)
            alert = is_firm and is_news and not (station is None and mission.has_passages)
            if row["end"] > newer.first or row["status"] != "uncovered":
                event = "outage" if station is None else "pass"
                rows.append(row | {"event": event, "station": station, "firm": is_firm, "alert": bool(alert)})
    return from_rows(EVENT_DRIFT, clock, rows).sort_by("start_utc")


def _confirmed(older: Events, newer: Events) -> Flags:
    """Which of the older run's outages open a series, and have only now become firm.

    A rolling horizon meets an outage while it is still indicative, and raises no alert then. So it does now, or nobody
    would ever be told.
    """
    (starts, ends), limit = older.outages.edges.T, older.firm_until
    has_rolled = newer.stop > older.stop + 1
    were_usual = ((starts < limit) & (ends > limit - DAY_S)).any()
    are_firm_now = starts + newer.lag_from(older)(starts) < newer.firm_until
    return np.asarray((starts >= limit) & are_firm_now & (has_rolled and not were_usual))


def _rows(
    old: Windows, new: Windows, lag: Callable[[Floats], Floats], confirmed: Flags, is_outage: bool
) -> Iterator[dict[str, Any]]:
    forward, back = old.edges + lag(old.edges[:, :1]), new.edges - lag(new.edges[:, :1])
    of_new = counterparts(new.edges, forward, *[old.edges] * is_outage)
    of_old = counterparts(old.edges, back, *[new.edges] * is_outage)
    old_dates, new_dates, were_sought = old.dates, new.dates, old.would_have_found(back)
    # Each day of a rolling horizon brings outages that no run had sought. Only the first of a series is news.
    were_usual = len(old.edges) > 0 and old.edges[-1, 1] > old.searched.ends[-1] - DAY_S
    # Several old outages may have merged into one.
    known_s = np.bincount(of_old[of_old >= 0], np.diff(old.edges)[of_old >= 0, 0], len(new.edges))
    for index, (start, end) in enumerate(new.edges.tolist()):
        if (other := of_new[index]) < 0:
            is_new = is_outage and (were_sought[index] or not were_usual)
            yield _row("appeared" if were_sought[index] else "uncovered", start, end, is_new)
            continue
        shifts_s = new_dates[index] - old_dates[other]
        # What lies past an edge that the older run's span cut is no growth.
        since, until = np.where(np.isnan(old_dates[other]), forward[other], (start, end))
        growth_s = min(end, until) - max(start, since) - max(known_s[index], np.ptp(old.edges[other]))
        has_grown = is_outage and growth_s > SLACK_S
        status = "confirmed" if confirmed[other] else "grown" if has_grown else "moved"
        yield _row(status, start, end, status != "moved", *shifts_s)
    are_sought = new.would_have_found(forward)
    for index in np.flatnonzero(of_old < 0).tolist():
        start, end = old.edges[index]
        yield _row("vanished" if are_sought[index] else "uncovered", start, end, False)


def _row(
    status: str, start: float, end: float, is_new: bool, start_shift_s: float = np.nan, end_shift_s: float = np.nan
) -> dict[str, Any]:
    shifts = {"start_shift_s": start_shift_s, "end_shift_s": end_shift_s}
    return {"status": status, "start": start, "end": end, "is_new": is_new} | shifts


def event_drift_alerts(drift: pa.Table, mission: Mission) -> list[str]:
    """One for each kind of change, however many events have it."""
    rows, alerts = drift.filter(drift["alert"]).to_pylist(), []
    for statuses, what in ((("appeared", "confirmed", "uncovered"), "new outage"), (("grown",), "longer outage")):
        if found := [row for row in rows if row["status"] in statuses]:
            lengths_s = [(row["end_utc"] - row["start_utc"]).total_seconds() for row in found]
            first = f"from {found[0]['start_utc']:%Y-%m-%dT%H:%M:%SZ}, for {_length(lengths_s[0])}"
            alerts.append(
                f"The firm span has {len(found)} {what}s, for {_length(sum(lengths_s))} in all. The first is {first}."
                if found[1:]
                else f"The firm span has a {what}, {first}."
            )
    for event, plural in _PLURALS.items():
        if found := [row for row in rows if row["status"] == "moved" and row["event"] == event]:
            alerts.append(
                f"In the firm span, {len(found)} of the {plural} drifted past the tolerance of "
                f"{mission.restitution.drift_tolerance_s:g} s, by up to {_largest_shift_s(found):.0f} s. The first is "
                f"at {found[0]['start_utc']:%Y-%m-%dT%H:%M:%SZ}."
            )
    return alerts


def drift_headlines(drift: pa.Table) -> list[tuple[str, str]]:
    """For each kind of event that either run has, how many had each fate."""
    found = []
    for event, plural in _PLURALS.items():
        if rows := drift.filter(pc.field("event") == event).to_pylist():
            counts = Counter(row["status"] for row in rows)
            fates = ", ".join(f"{counts[status]} {words}" for status, words in _WORDS.items() if counts[status])
            firm = [row for row in rows if row["firm"] and row["status"] == "moved"]
            moved = f" (firm dates moved by up to {_largest_shift_s(firm):.1f} s)" if firm else ""
            found.append((f"Change in {plural}", fates + moved))
    return found


def changes_listing(drift: pa.Table, most: int) -> Listing:
    """Without the events that only moved within the tolerance, or that one run did not reach. Alerts come first."""
    changed = drift.filter(pc.field("alert") | ~pc.field("status").isin(["moved", "uncovered"]))
    return listing(VIEW, changed.sort_by([("alert", "descending"), ("start_utc", "ascending")]), most)


def _largest_shift_s(rows: list[dict[str, Any]]) -> float:
    return float(max(abs(row[f"{edge}_shift_s"] or 0) for row in rows for edge in ("start", "end")))


def _length(seconds: float) -> str:
    return duration(seconds) if seconds >= 60 else f"{seconds:.0f} s"
