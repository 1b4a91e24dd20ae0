"""The LEOP run: from one orbit to the interface file and the other tables of the whole mission."""

from datetime import datetime
from pathlib import Path

import pyarrow.compute as pc

from glare.events.scene import Flight
from glare.geometry.intervals import Intervals
from glare.pipeline.stages import events, geometry, moon, timeline
from glare.pipeline.stages.decay import cut_at_decay, decay_findings
from glare.pipeline.stages.job import (
    Findings,
    Job,
    Runner,
    general_findings,
    open_mission,
    plainly,
    propagate,
    publish,
    read_inputs,
    store_of,
)
from glare.products.exports import calendar_bytes, csv_bytes
from glare.products.store import Run
from glare.products.tables import from_rows, joined, times, to_rows


def leop(
    mission_file: Path,
    *,
    orbit: Path | None = None,
    days: float | None = None,
    out: Path | None = None,
    cache: Path | None = None,
    run: Runner = plainly,
) -> Run:
    mission, opened = open_mission(mission_file, cache, days)
    store = store_of(mission, "prediction", out)
    job = run("Read the orbit", read_inputs, mission, opened, orbit)
    flight = run("Propagate", propagate, job)
    job = cut_at_decay(job, flight)
    findings = predict(job, flight, run)
    return run("Publish", publish, job, run("List the unavailability", for_planning, job, findings), store)


def predict(job: Job, flight: Flight, run: Runner = plainly) -> Findings:
    found = general_findings(job, flight) | decay_findings(job, flight)
    found |= run("Find the Moon passages", moon.find_passages, job, flight)
    found |= run("Date the slew windows", moon.find_slots, job, flight, found.tables["moon_passages"])
    found |= run("Compute the INF", geometry.hourly_geometry, job, flight)
    found |= run("Find nodes and eclipses", events.orbit_events, job, flight)
    found |= run("Find the exclusion windows", events.exclusions, job, flight)
    found |= run("Find the station passes", events.station_passes, job, flight)
    return found | run("Lay out the timeline", timeline.activities, job, flight)


def for_planning(job: Job, findings: Findings) -> Findings:
    """Adds the eclipse seasons to the Moon pauses, and makes the copies that mission planning reads."""
    clock, seasons = job.clock, findings.tables["eclipse_seasons"]
    shadowed = to_rows(seasons.filter(pc.equal(seasons["shadow"], "penumbra")), clock)
    eclipses = from_rows("unavailability", clock, (row | {"cause": "eclipse", "passage_id": None} for row in shadowed))
    table = joined("unavailability", [findings.tables["unavailability"], eclipses], "start_utc")
    lost = Intervals.of(times(table, "start_utc", clock), times(table, "end_utc", clock)) & Intervals.of(
        job.start, job.stop
    )
    epoch = datetime.fromisoformat(clock.iso(job.state.epoch))
    files = {
        "unavailability.csv": csv_bytes(table),
        "unavailability.ics": calendar_bytes(table, job.mission.name, epoch),
    }
    share = 1 - float(lost.durations.sum()) / (job.stop - job.start)
    return findings | Findings({"unavailability": table}, files, {"available_share": share})
