"""Joins an update to the previous run: what ended before the new epoch stays as it was, and the numbering goes on."""

from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from glare.operations.findings import Findings
from glare.operations.job import Job
from glare.runs.store import Run
from glare.runs.tables import from_rows, joined, times, to_rows
from glare.sky import DAY_S, Clock

_BY_PASSAGE = {
    "moon_passages": "entry_utc",
    "slew_windows": "start_utc",
    "unavailability": "start_utc",
    "moon_tracks": "utc",
    "near_misses": "closest_utc",
}


def carry_over(job: Job, found: Findings, previous: Run) -> Findings:
    """Keeps what ended before the new epoch as it was, so that the tables stay mission-long."""
    clock, epoch, tables = job.clock, job.first, dict(found.tables)

    def ended(table: pa.Table, column: str) -> set[int]:
        return set(table.filter(times(table, column, clock) < epoch)["passage_id"].to_pylist())

    old_passages, old_misses = previous.table("moon_passages"), previous.table("near_misses")
    over = ended(old_passages, "exit_utc") | ended(old_misses, "end_utc")
    unheard_of = (
        ended(tables["moon_passages"], "exit_utc") | ended(tables["near_misses"], "end_utc")
    ) - job.known_ids.keys()
    for name, order in _BY_PASSAGE.items():
        old, new = previous.table(name), tables[name]
        kept = old.filter(pc.is_in(old["passage_id"], pa.array(over, pa.int64())))
        fresh = new.filter(pc.invert(pc.is_in(new["passage_id"], pa.array(over | unheard_of, pa.int64()))))
        tables[name] = joined(name, [kept, fresh], order)
    for name in ("inf", "pointing"):
        old = previous.table(name)
        tables[name] = joined(name, [old.filter(times(old, "utc", clock) < epoch - 1), tables[name]], "utc")
    tables["eclipse_seasons"] = _whole_seasons(
        previous.table("eclipse_seasons"), tables["eclipse_seasons"], epoch, clock
    )
    tables["orbit_events"] = _numbered_on(previous.table("orbit_events"), tables["orbit_events"], clock)
    return replace(found, tables=tables)


def _whole_seasons(old: pa.Table, new: pa.Table, epoch: float, clock: Clock) -> pa.Table:
    """A season that is under way keeps its start. Its count is the older run's, scaled to the new end."""
    rows = to_rows(new, clock)
    for begun in (row for row in to_rows(old, clock) if row["start"] < epoch):
        going_on = (
            row
            for row in rows
            if row["shadow"] == begun["shadow"] and epoch <= row["start"] < min(epoch, begun["end"]) + DAY_S
        )
        if row := next(going_on, None):
            elapsed = min(1, (epoch - begun["start"]) / (begun["end"] - begun["start"]))
            row |= {
                "start": begun["start"],
                "eclipses": row["eclipses"] + round(elapsed * begun["eclipses"]),
                "clipped": begun["clipped"],
            }
            row["longest_s"] = max(row["longest_s"], begun["longest_s"])
        else:
            rows.append(begun | {"end": min(begun["end"], epoch)})
    return from_rows("eclipse_seasons", clock, rows).sort_by("start_utc")


def _numbered_on(old: pa.Table, new: pa.Table, clock: Clock) -> pa.Table:
    """The new events, with each orbit under the number that the previous run gave to the nearest."""
    if not (old.num_rows and new.num_rows):
        return new
    old_turns, new_turns = (each["orbit_number"].to_numpy() + each["aol_deg"].to_numpy() / 360 for each in (old, new))
    old_times, first = times(old, "utc", clock), times(new.slice(0, 1), "utc", clock)[0]
    nearest = int(np.abs(old_times - first).argmin())
    pace = (old_turns[-1] - old_turns[0]) / max(old_times[-1] - old_times[0], 1)
    shift = round(old_turns[nearest] + pace * (first - old_times[nearest]) - new_turns[0])
    index = new.schema.get_field_index("orbit_number")
    return new.set_column(index, new.schema.field(index), pc.add(new["orbit_number"], shift))
