"""From a job to its flight: the orbit, the sky and the attitude law over its span, and their errors."""

from dataclasses import replace

from glare.attitude.pointing import mission_law
from glare.errors import InputError
from glare.events.uncertainty import ErrorModel
from glare.operations.job import Job
from glare.orbit.ephemeris import Ephemeris
from glare.orbit.propagation import cached_ephemeris
from glare.scene import LEAST_INCLINATION_DEG, Flight
from glare.sky import Sky


def errors_of(job: Job, flight: Flight) -> ErrorModel:
    return ErrorModel(flight, job.estimate, job.drag, job.mission)


def propagate(job: Job) -> Flight:
    return flight_along(job, cached_ephemeris(job.request, job.cache))


def flight_along(job: Job, ephemeris: Ephemeris) -> Flight:
    mission = job.mission
    flight = Flight.of(ephemeris, Sky(job.cache.sources, ephemeris.start, ephemeris.stop), job.side)
    needs_inf = (
        mission.attitude.law == "inf" and (mission.trackers or mission.sensors)
    ) or not mission.missing_for_passages()
    if needs_inf and not flight.has_node:
        raise InputError(
            f"{job.state.source}: the inclination falls under {LEAST_INCLINATION_DEG}°, and an equatorial orbit has no "
            f"node, so no INF and no p-AOL. In {mission.source}, choose another attitude.law, and remove "
            "moon.return_extension_deg."
        )
    sure_until = errors_of(job, flight).sure_until(mission.firm_sigma_s)
    flight = replace(flight, ephemeris=ephemeris.firm_until(sure_until))
    law = mission_law(mission.attitude, mission.stations, job.first_normal, job.attitude)
    return replace(flight, law=law, knots=job.attitude.knots if job.attitude else None)
