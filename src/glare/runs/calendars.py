"""`unavailability.ics`, written so that importing each run's file in turn leaves a calendar right (RFC 5545).

A slot keeps its UID from run to run. Its SEQUENCE rises when it moves, and never falls (section 3.8.7.4). A slot that
is no longer predicted is cancelled, since a calendar keeps whatever a file leaves out.
"""

from collections.abc import Iterable
from datetime import UTC, datetime, timedelta
from typing import Any
from urllib.parse import quote

import pyarrow as pa
from icalendar import Calendar, Event, Timezone, TimezoneStandard

from glare.runs.calendar_entries import CalendarEntry, unavailability_entries

# The highest SEQUENCE of this file and of all before it: a slot may come back after runs that did not have it.
_REVISION = "x-glare-revision"


def calendar_bytes(
    unavailability: pa.Table, mission: str, epoch: datetime, orbit_events: pa.Table | None = None
) -> bytes:
    """The calendar as the first of its output folder. It counts from the epoch, so a later orbit's file wins."""
    return calendar_of(unavailability_entries(unavailability, orbit_events), mission, epoch)


def calendar_of(entries: Iterable[CalendarEntry], mission: str, epoch: datetime, family: str = "") -> bytes:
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
