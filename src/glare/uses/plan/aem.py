"""A plan's attitude, as it is published and as it is read back from a stored run."""

from dataclasses import replace

import numpy as np

from glare.attitude.avoidance import SLEW_STEPS
from glare.attitude.pointing import recorded_law
from glare.attitude.sampling import attitude_samples
from glare.operations.job import Job
from glare.runs.exports import aem_bytes
from glare.runs.flights import StoredFlight
from glare.runs.store import Run
from glare.uses.plan.drafting import Draft, with_excursions


def attitude_file(job: Job, draft: Draft) -> bytes:
    idle, [span] = with_excursions(draft.avoider.flight, draft.excursions), draft.span
    slews = np.vstack([np.zeros((0, SLEW_STEPS + 1)), *(each.slew_times for each in draft.excursions)])
    times, quaternions = attitude_samples(idle, span, slews, [leg for leg in draft.legs if leg.law != "idle"])
    return aem_bytes(times, quaternions, job.clock, job.mission.name, job.state.object_id)


def with_planned_attitude(run: Run, stored: StoredFlight) -> StoredFlight:
    """A stored plan's flight. Its AEM already holds any offset that the mission file gives the law."""
    assert stored.history
    return replace(stored, flight=replace(stored.flight, law=recorded_law(stored.history), knots=stored.history.knots))
