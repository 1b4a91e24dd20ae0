"""The LEOP run: from one orbit to the interface file and the other tables of the whole mission."""

from pathlib import Path

from glare.pipeline.stages import events, geometry, moon, timeline
from glare.pipeline.stages.decay import cut_at_decay, decay_findings
from glare.pipeline.stages.findings import Findings, general_findings, kept_flight
from glare.pipeline.stages.flying import propagate
from glare.pipeline.stages.job import Job, open_mission, read_inputs
from glare.pipeline.stages.publishing import publish, store_of
from glare.pipeline.stages.runner import Runner, plainly
from glare.pipeline.stages.unavailability import for_planning
from glare.products.store import Run
from glare.scene import Flight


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
    flight, laid_out = run("Lay out the timeline", timeline.under_timeline, job, flight)
    found |= run("Compute the INF", geometry.hourly_geometry, job, flight)
    found |= run("Find nodes and eclipses", events.orbit_events, job, flight)
    found |= run("Find the exclusion windows", events.exclusions, job, flight)
    found |= run("Find the station passes", events.station_passes, job, flight)
    found |= run("Find the region passes", events.region_passes, job, flight)
    found |= run("Find the Moon's shadows", events.moon_shadows, job, flight) | kept_flight(job, flight)
    return found | laid_out
