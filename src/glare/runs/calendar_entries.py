"""The dates that a run offers to a calendar."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import datetime
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

BLIND = "trackers blind"


@dataclass(frozen=True)
class CalendarEntry:
    key: str  # from which its UID is made, so it must be the same from run to run
    summary: str
    start: datetime
    end: datetime


def unavailability_entries(unavailability: pa.Table, orbit_events: pa.Table | None) -> Iterator[CalendarEntry]:
    is_blind = pc.equal(unavailability["cause"], "blind")
    for row in unavailability.filter(pc.invert(is_blind)).to_pylist():
        start, end = row["start_utc"], row["end_utc"]
        if row["cause"] == "moon":
            yield CalendarEntry(f"moon-{row['passage_id']}", f"Moon pause {row['passage_id']}", start, end)
        else:
            yield CalendarEntry(f"eclipse-{row['start_utc']:%Y-%m}", "eclipse season", start, end)
    yield from entries_by_orbit(unavailability.filter(is_blind), "start_utc", "end_utc", orbit_events, lambda _: BLIND)


def entries_by_orbit(
    table: pa.Table, start: str, end: str, events: pa.Table | None, summary: Callable[[dict[str, Any]], str]
) -> Iterator[CalendarEntry]:
    """What comes with the orbits is known by its orbit's number, which a new prediction does not change."""
    numbers = np.zeros(table.num_rows, int)
    if events and events.num_rows:
        before = np.searchsorted(events["utc"].to_numpy(), table[start].to_numpy(), side="right") - 1
        numbers = events["orbit_number"].to_numpy()[np.maximum(before, 0)]
    for row, number in zip(table.to_pylist(), numbers.tolist(), strict=True):
        cut = " (cut by the span)" if row.get("clipped") else ""
        yield CalendarEntry(f"{summary(row)}-{number}".replace(" ", "-"), summary(row) + cut, row[start], row[end])
