"""An avoidance plan's AEM, sampled so that turning evenly from one sample to the next follows the law and each slew."""

from dataclasses import replace

import numpy as np
from scipy.spatial.transform import Rotation

from glare.attitude.avoidance import SLEW_STEPS, law_with
from glare.attitude.pointing import recorded_law
from glare.events.survey import sample
from glare.formats.attitude_history import SHORTEST_GAP_S
from glare.geometry.intervals import Intervals
from glare.geometry.search import even_grid
from glare.geometry.vectors import Floats
from glare.operations.job import Job
from glare.runs.exports import aem_bytes
from glare.runs.flights import StoredFlight
from glare.runs.store import Run
from glare.scene import Flight
from glare.uses.avoid.drafting import Draft

_SAMPLING_ERROR_DEG = 0.007  # under the graze that counts as an outage, so that sampling makes none


def attitude_file(job: Job, draft: Draft) -> bytes:
    flight, [(start, stop)] = draft.avoider.flight, draft.span
    slews = np.vstack([np.zeros((0, SLEW_STEPS + 1)), *(each.slew_times for each in draft.excursions)])
    in_slews = Intervals.of(slews.min(axis=1), slews.max(axis=1))
    times = even_grid(start, stop, min(flight.ephemeris.step_s / 2, SHORTEST_GAP_S - 1))
    times = np.union1d(times[~in_slews.padded(0.5).contains(times)], slews)
    times = np.r_[start, times[(times > start + 0.05) & (times < stop - 0.05)], stop]
    flown = replace(flight, law=law_with(flight.law, draft.excursions))
    times = _following(flown, times[np.r_[True, np.diff(times) > 1e-3]])
    times = job.clock.from_utc(job.clock.to_utc(times))  # as they will be read
    [axes] = sample(flown, times, [lambda scene: scene.attitude])
    return aem_bytes(times, Rotation.from_matrix(axes).as_quat(), job.clock, job.mission.name, job.state.object_id)


def _following(flight: Flight, times: Floats) -> Floats:
    """The times, with each step halved until the attitude is nearly even in it."""

    def attitudes(instants: Floats) -> Rotation:
        return Rotation.from_matrix(sample(flight, instants, [lambda scene: scene.attitude])[0], assume_valid=True)

    added, before, after = [times], times[:-1], times[1:]
    while len(before):
        first, middle, last = (attitudes(each).as_quat() for each in (before, (before + after) / 2, after))
        halfway = Rotation.from_quat(first + np.copysign(1, np.sum(first * last, axis=1))[:, None] * last)
        missed = (halfway.inv() * Rotation.from_quat(middle)).magnitude() > np.radians(_SAMPLING_ERROR_DEG)
        missed &= after - before > 0.1
        added.append(between := (before[missed] + after[missed]) / 2)
        before, after = np.sort(np.r_[before[missed], between]), np.sort(np.r_[between, after[missed]])
    return np.sort(np.concatenate(added))


def with_planned_attitude(run: Run, stored: StoredFlight) -> StoredFlight:
    """A stored plan's flight. Its AEM already holds any offset that the mission file gives the law."""
    assert stored.history
    return replace(stored, flight=replace(stored.flight, law=recorded_law(stored.history)))
