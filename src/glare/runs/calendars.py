"""`unavailability.ics`, written so that importing each run's file in turn leaves a calendar right (RFC 5545).

A slot keeps its UID from run to run. Its SEQUENCE rises when it moves, and never falls (section 3.8.7.4). A slot that
is no longer predicted is cancelled, since a calendar keeps whatever a file leaves out.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import Any
from urllib.parse import quote

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from icalendar import Calendar, Event, Timezone, TimezoneStandard

from glare.errors import InputError
from glare.runs.store import Run

_BLIND = "trackers blind"
# The highest SEQUENCE of this file and of all before it: a slot may come back after runs that did not have it.
_REVISION = "x-glare-revision"


@dataclass(frozen=True)
class _Entry:
    key: str
    summary: str
    start: datetime
    end: datetime


def calendar_bytes(
    unavailability: pa.Table, mission: str, epoch: datetime, orbit_events: pa.Table | None = None
) -> bytes:
    """The calendar as the first of its output folder. It counts from the epoch, so a later orbit's file wins."""
    return _calendar(_slots(unavailability, orbit_events), mission, epoch)


def agenda_bytes(run: Run) -> bytes:
    """Of a prediction: its unavailability, blind time, and passes. Of a plan: its pauses and sessions."""
    listers = {"prediction": _prediction_entries, "tcg": _plan_entries, "avoid": _excursion_entries}
    if run.kind not in listers:
        raise InputError(f"{run.folder}: this {run.kind} run has no dates for a calendar. Export it as csv or xlsx.")
    entries = listers[run.kind](run)
    made = datetime.fromisoformat(run.manifest["created_utc"])  # so that a later run's SEQUENCE is never lower
    return _calendar(entries, run.manifest["mission"]["name"], made, f"{run.kind}.")


def _prediction_entries(run: Run) -> Iterator[_Entry]:
    slots, events = run.table("unavailability"), run.table("orbit_events")
    yield from _slots(slots.filter(pc.not_equal(slots["cause"], "blind")), events)
    yield from _by_orbit(run.table("blind_time"), "start_utc", "end_utc", events, lambda _: _BLIND)
    passes = run.table("station_passes")
    yield from _by_orbit(passes, "rise_utc", "set_utc", events, lambda row: f"pass over {row['station']}")
    if "region_passes" in run.table_names:
        visits, shadows = run.table("region_passes"), run.table("moon_shadows")
        yield from _by_orbit(visits, "entry_utc", "exit_utc", events, lambda row: f"in {row['region']}")
        yield from _by_orbit(shadows, "entry_utc", "exit_utc", events, lambda _: "the Moon's shadow")


def _plan_entries(run: Run) -> Iterator[_Entry]:
    end = datetime.fromisoformat(run.manifest["span"]["end_utc"])
    for row in run.table("pauses").to_pylist():
        key, start = f"pause-{row['passage_id'] or row['science_end_utc'].date()}", row["science_end_utc"]
        yield _Entry(key, f"pause ({row['cause'] or 'moon'})", start, row["science_resume_utc"] or end)
    for row in run.table("sessions").to_pylist():
        if row["end_utc"]:
            yield _Entry(f"session-{row['session']}", row["session"], row["start_utc"], row["end_utc"])


def _excursion_entries(run: Run) -> Iterator[_Entry]:
    for table, summary in (("manoeuvres", "off the nominal attitude"), ("outages_left", _BLIND)):
        for row in run.table(table).to_pylist():
            yield _Entry(f"{table}-{row['start_utc']:%Y%m%dT%H}", summary, row["start_utc"], row["end_utc"])


def _slots(unavailability: pa.Table, orbit_events: pa.Table | None) -> Iterator[_Entry]:
    is_blind = pc.equal(unavailability["cause"], "blind")
    for row in unavailability.filter(pc.invert(is_blind)).to_pylist():
        start, end = row["start_utc"], row["end_utc"]
        if row["cause"] == "moon":
            yield _Entry(f"moon-{row['passage_id']}", f"Moon pause {row['passage_id']}", start, end)
        else:
            yield _Entry(f"eclipse-{row['start_utc']:%Y-%m}", "eclipse season", start, end)
    yield from _by_orbit(unavailability.filter(is_blind), "start_utc", "end_utc", orbit_events, lambda _: _BLIND)


def _by_orbit(
    table: pa.Table, start: str, end: str, events: pa.Table | None, summary: Callable[[dict[str, Any]], str]
) -> Iterator[_Entry]:
    """What comes with the orbits is known by its orbit's number, which a new prediction does not change."""
    numbers = np.zeros(table.num_rows, int)
    if events and events.num_rows:
        before = np.searchsorted(events["utc"].to_numpy(), table[start].to_numpy(), side="right") - 1
        numbers = events["orbit_number"].to_numpy()[np.maximum(before, 0)]
    for row, number in zip(table.to_pylist(), numbers.tolist(), strict=True):
        cut = " (cut by the span)" if row.get("clipped") else ""
        yield _Entry(f"{summary(row)}-{number}".replace(" ", "-"), summary(row) + cut, row[start], row[end])


def _calendar(entries: Iterable[_Entry], mission: str, epoch: datetime, family: str = "") -> bytes:
    revision = max(0, int(epoch.timestamp() // 60))
    events: dict[str, Any] = {}
    for entry in sorted(entries, key=lambda each: each.start):
        key = quote(entry.key, safe="")
        while key in events:
            key += "b"
        event = events[key] = Event()
        event.add("uid", f"{family}{key}.{quote(mission, safe='')}@glare")
        event.add("dtstamp", epoch.replace(microsecond=0))
        event.add("sequence", revision)
        event.add("summary", f"{mission}: {entry.summary}")
        event.add("dtstart", entry.start.replace(microsecond=0).astimezone(UTC))
        event.add("dtend", (entry.end + timedelta(microseconds=999_999)).replace(microsecond=0).astimezone(UTC))
    return _written(events.values(), revision)


def revised(content: bytes, earlier: Iterable[bytes | None], span: tuple[datetime, datetime], now: datetime) -> bytes:
    """A calendar, as the next after the `earlier` ones: the newest first, with None for one that cannot be read.

    Nothing is known of a slot outside the `span`, so that is left out rather than cancelled.
    """
    calendars = _since_last_count(earlier)
    readable = [calendar for calendar in calendars if calendar is not None]
    if not calendars:
        return content
    fresh, last = Calendar.from_ical(content), calendars[0]
    highest = max(map(_revision, readable), default=_revision(fresh)) + len(calendars) - len(readable)
    revision = max(highest + 1, _revision(fresh))
    before = _events(readable[0]) if readable else {}
    # Only then is it certain that whoever imported the earlier files holds what the last one says.
    settled = last is not None and _REVISION in last

    events, (start, end) = _events(fresh), span
    for uid, event in _events(readable[0]).items() if readable else ():
        if uid not in events and event["dtend"].dt > start and event["dtstart"].dt < end:
            _set(event, status="CANCELLED")
            events[uid] = event
    for uid, event in events.items():
        if settled and uid in before and _meaning(event) == _meaning(before[uid]):
            events[uid] = before[uid]
        else:
            _set(event, sequence=revision, dtstamp=now.replace(microsecond=0))
    return _written(events.values(), revision)


def _since_last_count(earlier: Iterable[bytes | None]) -> list[Any]:
    """Back to the newest calendar that states its revision. The first release's do not, and theirs could fall."""
    calendars: list[Any] = []
    for content in earlier:
        calendars.append(Calendar.from_ical(content) if content else None)
        if content and _REVISION in calendars[-1]:
            break
    return calendars


def _revision(calendar: Any) -> int:
    return max([int(calendar.get(_REVISION, 0)), *(int(event["sequence"]) for event in calendar.walk("VEVENT"))])


def _events(calendar: Any) -> dict[str, Any]:
    return {str(event["uid"]): event.copy() for event in calendar.walk("VEVENT")}


def _meaning(event: Any) -> tuple[object, ...]:
    return event["dtstart"].dt, event["dtend"].dt, event["summary"], event.get("status")


def _set(event: Any, **properties: object) -> None:
    for name, value in properties.items():
        event.pop(name, None)
        event.add(name, value)


def _written(events: Iterable[Any], revision: int) -> bytes:
    calendar = Calendar()
    calendar.add("prodid", "-//glare//unavailability//EN")
    calendar.add("version", "2.0")
    calendar.add(_REVISION, str(revision))
    for component in list(events) or [_utc_zone()]:
        calendar.add_component(component)
    return bytes(calendar.to_ical())


def _utc_zone() -> Any:
    """A calendar must have a component (section 3.6). This one puts nothing in the reader's agenda."""
    zone, rule = Timezone(), TimezoneStandard()
    zone.add("tzid", "UTC")
    _set(rule, dtstart=datetime(1970, 1, 1), tzoffsetfrom=timedelta(0), tzoffsetto=timedelta(0))
    zone.add_component(rule)
    return zone
