"""When the mission is down, and the copies of that which mission planning reads."""

from datetime import datetime

import pyarrow as pa
import pyarrow.compute as pc

from glare.geometry.intervals import Intervals
from glare.operations.findings import Findings
from glare.operations.job import Job
from glare.runs.calendars import calendar_bytes
from glare.runs.exports import csv_bytes
from glare.runs.tables import from_rows, joined, times, to_rows


def for_planning(job: Job, findings: Findings) -> Findings:
    """A mission with `[science]` is down in its Moon pauses and eclipse seasons. Any other is down while blind."""
    mission, clock, tables = job.mission, job.clock, findings.tables
    parts, since = [tables["unavailability"]], job.start
    if mission.eclipses_are_downtime or (mission.eclipses_are_downtime is None and mission.science):
        seasons = tables["eclipse_seasons"]
        parts.append(_slots(job, seasons.filter(pc.equal(seasons["shadow"], "penumbra")), "eclipse"))
    if mission.science is None:
        parts.append(_slots(job, tables["blind_time"], "blind"))
        since = job.first  # an update lists no blind time before its epoch
    table = joined("unavailability", parts, "start_utc")
    lost = Intervals.of(times(table, "start_utc", clock), times(table, "end_utc", clock)) & Intervals.of(
        since, job.stop
    )
    epoch = datetime.fromisoformat(clock.iso(job.state.epoch))
    files = {
        "unavailability.csv": csv_bytes(table),
        "unavailability.ics": calendar_bytes(table, mission.name, epoch, tables["orbit_events"]),
    }
    share = 1 - float(lost.durations.sum()) / (job.stop - since)
    return findings | Findings({"unavailability": table}, files, {"available_share": share})


def _slots(job: Job, table: pa.Table, cause: str) -> pa.Table:
    rows = to_rows(table.select(["start_utc", "end_utc"]), job.clock)
    return from_rows("unavailability", job.clock, (row | {"cause": cause, "passage_id": None} for row in rows))
