"""The LEOP run: from one orbit to the interface file and the other tables of the whole mission."""

from glare.operations import event_tables as events
from glare.operations import hourly, tasked, timeline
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
    mission = job.mission

    def shown_if(is_asked: object) -> Runner:
        """Every run has every table. A stage that the mission does not ask for writes an empty one, unannounced."""
        return run if is_asked else plainly

    found, for_pauses = general_findings(job, flight) | decay_findings(job, flight), shown_if(mission.has_passages)
    found |= for_pauses("Find the Moon passages", moon.find_passages, job, flight)
    found |= for_pauses("Find the slew windows", moon.find_slots, job, flight, found.tables["moon_passages"])
    flight, laid_out = shown_if(mission.timeline or job.tasks)(
        "Lay out the activities", timeline.under_timeline, job, flight
    )
    title = "Compute the science frame (INF)" if mission.has_passages else "Compute the pointing angles"
    found |= run(title, hourly.hourly_geometry, job, flight)
    found |= run("Find nodes and eclipses", events.orbit_events, job, flight)
    found |= shown_if(mission.trackers or mission.sensors)("Find the exclusion windows", events.exclusions, job, flight)
    found |= shown_if(mission.stations)("Find the station passes", events.station_passes, job, flight)
    found |= shown_if(mission.regions)("Find the region passes", events.region_passes, job, flight)
    found |= run("Find the Moon's shadows", events.moon_shadows, job, flight) | kept_flight(job, flight)
    found |= laid_out
    return found | tasked.blind_findings(job, found)
