"""Which outages of the nominal law need an excursion, each widened by the uncertainty of its dates, and the plan."""

from dataclasses import dataclass

import numpy as np

from glare.attitude.avoidance import Avoider, Excursion, Left
from glare.errors import InputError
from glare.events.exclusion import blind_time, find_stays
from glare.events.scene import Flight, Scene
from glare.events.sensors import least_margin_deg
from glare.events.sigmas import date_sigmas_s
from glare.geometry.intervals import Intervals
from glare.geometry.vectors import Floats
from glare.pipeline.stages.events import checked_span
from glare.pipeline.stages.flying import errors_of
from glare.pipeline.stages.job import Job

_GRAZE_DEG = 0.01  # the AEM's samples could turn a miss by less than this into an outage
_SLEW_ROOM_DEG = 0.1  # beyond the margin, so that a slew starts with some to lose


@dataclass(frozen=True, eq=False)
class Draft:
    avoider: Avoider
    outages: Intervals  # under the nominal law, with the short ones and the grazes
    excursions: list[Excursion]
    left: list[Left]
    warnings: list[str]

    @property
    def spans(self) -> Intervals:
        starts, ends = [each.start for each in self.excursions], [each.end for each in self.excursions]
        return Intervals.of(starts, ends) & self.avoider.span


def plan(job: Job, flight: Flight) -> Draft:
    mission, limits, clock = job.mission, job.mission.avoidance, job.clock
    assert limits
    span, warnings = checked_span(job)
    if len(span) > 1:
        raise InputError(f"{mission.attitude.file}: the nominal attitude has a gap in the span. Give a whole AEM.")
    payload = payload_times(job).values()
    reserved = Intervals.of([start for start, _ in payload], [end for _, end in payload])
    avoider = Avoider.of(flight, mission, span, reserved)
    outages = _blind(job, flight, span, _GRAZE_DEG)
    holds = _holds(job, flight, span, outages[outages.durations > limits.max_outage_s])
    excursions, left = avoider.plan(holds)
    if excursions and excursions[0].start < span.starts[0]:
        warnings.append(
            f"There is no time to slew before the first outage, so the attitude starts off the nominal law: its "
            f"slew must have begun at {clock.iso(excursions[0].start)}."
        )
    if excursions and excursions[-1].end > flight.ephemeris.firm_stop:
        warnings.append(
            f"Excursions after {clock.iso(flight.ephemeris.firm_stop, 'm')} have indicative dates. Plan them again "
            "from a later orbit before they are flown."
        )
    return Draft(avoider, outages, excursions, left, warnings)


def _blind(job: Job, flight: Flight, span: Intervals, widening_deg: float) -> Intervals:
    """Under the nominal law, with every limit widened."""
    knots = job.attitude.knots if job.attitude else None
    return blind_time(find_stays(flight, job.mission, span, knots, widening_deg), job.mission)


def _holds(job: Job, flight: Flight, span: Intervals, outages: Intervals) -> Intervals:
    """When an offset must be held: each outage, widened by the margin and by the sigmas of its dates."""
    mission, limits, period_s = job.mission, job.mission.avoidance, flight.ephemeris.period_s
    assert limits
    # An offset is held from where the nominal law comes within the margin, so that its slews can keep the margin too.
    wider_deg = limits.margin_deg + _SLEW_ROOM_DEG
    near = _blind(job, flight, span, wider_deg)
    around = near[np.maximum(near.index((outages.starts + outages.ends) / 2), 0)]
    reach_s = period_s / 20  # a law that grazes a limit for hours needs no offset for all of them
    long = outages | Intervals.of(
        np.maximum(around.starts, outages.starts - reach_s), np.minimum(around.ends, outages.ends + reach_s)
    )

    def margin_deg(scene: Scene) -> Floats:
        return least_margin_deg(scene, scene.attitude, mission)

    sigmas_s = (date_sigmas_s(errors_of(job, flight), margin_deg, edge, wider_deg) for edge in (long.starts, long.ends))
    before_s, after_s = (np.minimum(limits.sigmas * each, period_s / 8) for each in sigmas_s)
    return Intervals.of(long.starts - before_s, long.ends + after_s) & span


def payload_times(job: Job) -> dict[str, tuple[float, float]]:
    """The payload's times, by their description."""
    found, clock = {}, job.clock
    for number, each in enumerate(job.mission.avoidance.nominal if job.mission.avoidance else (), 1):
        place = f"{job.mission.source}: avoidance.nominal[{number}]"
        start, end = clock.time_given(each.start, f"{place}.start"), clock.time_given(each.end, f"{place}.end")
        if end <= start:
            raise InputError(f"{place} ends before it starts. Check its dates.")
        found[(f'"{each.name}", ' if each.name else "") + f"from {clock.iso(start)} to {clock.iso(end)}"] = start, end
    return found
