"""Which outages of the nominal law need an excursion, each widened by the uncertainty of its dates."""

import numpy as np

from glare.events.exclusion import EdgeSigmas, find_stays, forbidden_time
from glare.geometry.intervals import Intervals
from glare.operations.flying import errors_of
from glare.operations.job import Job
from glare.scene import Flight
from glare.sensors.model import Sensors

GRAZE_DEG = 0.01  # the AEM's samples could turn a miss by less than this into an outage
_SLEW_ROOM_DEG = 0.1  # beyond the margin, so that a slew starts with some to lose


def holds_of(job: Job, flight: Flight, sensors: Sensors, span: Intervals) -> Intervals:
    """When an offset must be held: each outage, widened by the margin and by the sigmas of its dates."""
    limits = job.mission.avoidance
    assert limits
    # An outage that began before the span is judged by its whole length.
    allowed_s = max([sensors.max_blind_s, *(sensor.max_outage_s for sensor in sensors)])
    since = known_span(job, max(span.starts[0] - allowed_s, flight.ephemeris.start + 1), float(span.ends[-1]))
    grazing = find_stays(flight, sensors.widened(GRAZE_DEG), since)
    if not len(lost := forbidden_time(grazing, sensors).overlapping(span.starts[0], span.ends[-1])):
        return lost

    # An offset is held from where the nominal law comes within the margin, so that its slews can keep the margin too.
    nearing = find_stays(flight, sensors.widened(limits.margin_deg + _SLEW_ROOM_DEG), since)
    near = forbidden_time(nearing, sensors)
    around, period_s = near[np.maximum(near.index((lost.starts + lost.ends) / 2), 0)], flight.ephemeris.period_s
    reach_s = period_s / 20  # a law that grazes a limit for hours needs no offset for all of them
    starts, ends = np.maximum(around.starts, lost.starts - reach_s), np.minimum(around.ends, lost.ends + reach_s)
    starts, ends = np.minimum(starts, lost.starts), np.maximum(ends, lost.ends)

    # A sigma is defined only where a limit is crossed. So an edge that the reach has cut takes the outage's own.
    errors, edges, crossings = errors_of(job, flight), np.r_[starts, ends], np.r_[lost.starts, lost.ends]
    is_cut = edges != np.r_[around.starts, around.ends]
    sigmas_s = np.where(
        is_cut,
        EdgeSigmas.of(errors, grazing, since, crossings[is_cut]).at(crossings),
        EdgeSigmas.of(errors, nearing, since, edges[~is_cut]).at(edges),
    )
    before_s, after_s = np.split(np.minimum(limits.sigmas * sigmas_s, period_s / 8), 2)
    return Intervals.of(starts - before_s, ends + after_s) & span


def known_span(job: Job, start: float, stop: float) -> Intervals:
    """The part of a span in which the nominal attitude is known."""
    span = Intervals.of(start, stop)
    return span & job.attitude.coverage if job.attitude else span
