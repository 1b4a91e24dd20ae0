"""The LEOP run: from one orbit to the interface file and the other tables of the whole mission."""

from glare.operations import event_tables as events
from glare.operations import hourly as geometry
from glare.operations import timeline
from glare.operations.decay import cut_at_decay, decay_findings
from glare.operations.findings import Findings, general_findings, kept_flight
from glare.operations.flying import propagate
from glare.operations.job import Job, open_mission, read_inputs
from glare.operations.publishing import publish, store_of
from glare.operations.runner import Front, Runner, plainly
from glare.runs.store import Run
from glare.scene import Flight
from glare.uses.predict import Options, moon
from glare.uses.predict.unavailability import for_planning


def leop(options: Options, front: Front) -> Run:
    run = front.run
    mission, opened = open_mission(options.mission, options.cache, options.days)
    store = store_of(mission, "prediction", options.out)
    job = run("Read the orbit", read_inputs, mission, opened, options.orbit)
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
