"""How an avoidance plan opens: from the attitude that the satellite has at the hand-over, with no step.

That attitude may be off the nominal law, in the hold of an earlier plan or by the difference between two orbits. And
the first outage may come too soon for its excursion to start on time.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from glare.attitude.avoidance import ON_THE_LAW_DEG, AvoidancePlanner, Excursion, UnclearedOutage, law_with
from glare.errors import NeedsAttention
from glare.events.exclusion import blind_time, find_stays, outages, too_long
from glare.geometry.intervals import Intervals
from glare.geometry.search import even_grid
from glare.geometry.vectors import Floats, norm, reject

_NO_OFFSET_DEG = ON_THE_LAW_DEG / 2
_WAITS = (0, 0.5, 1, 2, 4)  # before the slew back to the law, in lengths of that slew
_LIKE_MARGINS_DEG = 0.05


def opened(
    planner: AvoidancePlanner, offset_deg: Floats, excursions: list[Excursion], uncleared: list[UnclearedOutage]
) -> tuple[list[Excursion], list[UnclearedOutage]]:
    """Changes the plan so that it starts at `offset_deg` from the law, a rotation vector in body axes.

    The candidates are ranked by the exposure of `protect` sensors, then by blind time, then by margin. An outage that
    the best candidate still leaves is returned with the cause `late`.
    """
    start = float(planner.span.starts[0])
    is_on_the_law = norm(offset_deg) < _NO_OFFSET_DEG
    if is_on_the_law and not (excursions and excursions[0].start < start):
        return excursions, uncleared
    candidates = list(_candidates(planner, 0 * offset_deg if is_on_the_law else offset_deg, excursions))
    if not candidates:
        raise NeedsAttention(
            f"At the hand-over, the satellite is {norm(offset_deg):.1f}° off the nominal law, and no slew back keeps "
            "to the rate and the torque. Check [attitude] and the limits, or declare the state with --initial-law."
        )
    # All candidates are compared over one span, which covers their openings and the excursions that those displace.
    displaced = (each for candidate in candidates for each in excursions if not any(each is kept for kept in candidate))
    until = max(
        [
            start + 1,
            *(candidate[0].end for candidate in candidates if candidate and candidate[0].is_opening),
            *(each.end for each in displaced),
        ]
    )
    span = Intervals.of(start, until) & planner.span
    judged = [(_faults(planner, candidate, span), candidate) for candidate in candidates]
    (_, lost), best = min(judged, key=lambda pair: pair[0][0])
    late = [UnclearedOutage(first, last, "late", None) for first, last in lost]
    return best, uncleared + late


def _candidates(
    planner: AvoidancePlanner, offset_deg: Floats, excursions: list[Excursion]
) -> Iterator[list[Excursion]]:
    """Complete candidate plans, in order of preference. An excursion that the opening overlaps is dropped."""
    start, limits = float(planner.span.starts[0]), planner.limits

    def before(opening: Excursion | None, rest: list[Excursion]) -> Iterator[list[Excursion]]:
        if opening and not len(planner.reserved.overlapping(start, opening.end) if opening.out_s else ()):
            yield [opening, *(each for each in rest if each.start >= opening.end)]

    if not offset_deg.any():
        yield [each for each in excursions if each.start >= start]
        reach = start
    elif back := planner.opening(offset_deg, offset_deg, start):
        reach = start + (1 + max(_WAITS)) * back.slew_s
        for wait in _WAITS:
            yield from before(planner.opening(offset_deg, offset_deg, start + wait * back.slew_s), excursions)
    else:
        return
    if excursions and (first := excursions[0]).start < reach:
        astray_deg = norm(reject(offset_deg, np.array(limits.axis))) if limits.axis else 0
        if offset_deg.any() and norm(offset_deg) <= limits.max_offset_deg and astray_deg <= ON_THE_LAW_DEG:
            yield from before(planner.opening(offset_deg, offset_deg, first.hold_end), excursions[1:])
        yield from before(planner.opening(offset_deg, first.turn_deg, first.hold_end), excursions[1:])


def _faults(
    planner: AvoidancePlanner, candidate: list[Excursion], span: Intervals
) -> tuple[tuple[float, ...], Intervals]:
    """The key by which a candidate is ranked, and the intervals in which it violates a sensor's limits for too long."""
    sensors, flown = planner.sensors, replace(planner.flight, law=law_with(planner.flight.law, candidate))
    knots = np.concatenate([np.zeros(0), *(each.slew_times.ravel() for each in candidate)])
    flown = replace(flown, knots=np.union1d(knots, [] if flown.knots is None else flown.knots))
    stays, exposed = find_stays(flown, sensors.widened(ON_THE_LAW_DEG / 2), span), Intervals.of()
    for sensor in sensors.with_role("protect"):
        exposed |= too_long(outages(stays, sensor.name), sensor.max_outage_s)
    blind = too_long(blind_time(stays, sensors), sensors.max_blind_s)
    scene = flown.at(even_grid(float(span.starts[0]), float(span.ends[-1]), max(2, span.durations.sum() / 4000)))
    lacking_deg = max(0.0, planner.limits.margin_deg - float(sensors.margin_deg(scene, scene.attitude).min()))
    key = (
        round(exposed.durations.sum()),
        round(blind.durations.sum()),
        len(exposed | blind),
        lacking_deg // _LIKE_MARGINS_DEG,
    )
    return key, exposed | blind
