"""A run that ends at re-entry."""

from dataclasses import replace

from glare.operations.findings import Findings
from glare.operations.flying import errors_of
from glare.operations.job import Job
from glare.orbit.forces import Decay
from glare.scene import Flight
from glare.sky import DAY_S


def cut_at_decay(job: Job, flight: Flight) -> Job:
    """The job, with a span that ends where the flight does."""
    if flight.ephemeris.stop >= job.stop:
        return job
    if flight.ephemeris.stop <= job.first:
        raise Decay(
            f"{job.state.source}: the orbit decays on {job.clock.iso(flight.ephemeris.stop, 'D')}, before the span "
            "starts. Give an earlier `start`, or check mass_kg and drag_area_m2."
        )
    return replace(job, stop=flight.ephemeris.stop, asked_stop=job.stop)


def decay_findings(job: Job, flight: Flight) -> Findings:
    if job.asked_stop is None:
        return Findings()
    clock, sigma_s = job.clock, errors_of(job, flight).decay_sigma_s()
    spread = f"{sigma_s / DAY_S:.0f} days" if sigma_s > 3 * DAY_S else f"{sigma_s / 3600:.1f} h"
    figures = {
        "decay_utc": clock.iso(job.stop, "us"),
        "decay_sigma_s": sigma_s,
        "asked_end_utc": clock.iso(job.asked_stop, "us"),
    }
    alert = (
        f"The orbit decays on {clock.iso(job.stop, 'D')}, with a sigma of {spread}, "
        f"{(job.stop - job.state.epoch) / DAY_S:.1f} days after its epoch. The run ends there."
    )
    return Findings(figures=figures, alerts=[alert])
