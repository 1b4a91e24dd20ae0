"""The samples of a published attitude: turning evenly from each to the next follows every law and every slew."""

from collections.abc import Sequence

import numpy as np
from scipy.spatial.transform import Rotation

from glare.attitude.segments import SAMPLING_ERROR_DEG, AttitudeAt, Segment
from glare.events.survey import sample
from glare.formats.attitude_history import SHORTEST_GAP_S
from glare.geometry.intervals import Intervals
from glare.geometry.search import even_grid
from glare.geometry.vectors import Floats
from glare.scene import Flight

_IDLE_ERROR_DEG = 0.007  # under the graze that counts as an outage, so that sampling makes none
_CLOSEST_S = 1e-3
_TURN_DEG = 2  # from one sample of a moving target to the next, before any step is halved


def attitude_samples(
    idle: Flight, span: tuple[float, float], slews: Floats, legs: Sequence[Segment] = ()
) -> tuple[Floats, Floats]:
    """Times, as an AEM will give them back, and quaternions.

    The flight's law is flown outside the legs. `slews` has a row of samples for each slew of that law's own.
    """
    (start, stop), clock = span, idle.sky.clock
    step_s = min(idle.ephemeris.step_s / 2, SHORTEST_GAP_S - 1)

    def idling(times: Floats) -> Rotation:
        return Rotation.from_matrix(sample(idle, times, [lambda scene: scene.attitude])[0], assume_valid=True)

    busy = Intervals.of([leg.start for leg in legs], [leg.end for leg in legs])
    times = even_grid(start, stop, step_s)
    times = np.union1d(times[~Intervals.of(slews.min(axis=1), slews.max(axis=1)).padded(0.5).contains(times)], slews)
    times = times[(times > start + 0.05) & (times < stop - 0.05) & ~busy.padded(0.5).contains(times)]
    times = np.unique(np.r_[start, times, busy.starts, busy.ends, stop])
    times = times[np.r_[True, np.diff(times) > _CLOSEST_S]]
    is_idle = ~busy.contains((times[:-1] + times[1:]) / 2)
    times = _following(idling, times, times[:-1][is_idle], times[1:][is_idle], _IDLE_ERROR_DEG)

    grids = [times[~busy.padded(_CLOSEST_S).contains(times)], *(_instants(leg, step_s) for leg in legs)]
    ends = np.cumsum([len(grid) for grid in grids])[:-1]
    grids = np.split(clock.from_utc(clock.to_utc(np.concatenate(grids))), ends)
    laws = [idling, *(leg.attitude for leg in legs)]
    quaternions = np.concatenate([law(grid).as_quat() for law, grid in zip(laws, grids, strict=True) if len(grid)])
    order = np.argsort(times := np.concatenate(grids), kind="stable")
    order = order[np.r_[True, np.diff(times[order]) > _CLOSEST_S]]
    return times[order], quaternions[order]


def _instants(leg: Segment, step_s: float) -> Floats:
    if leg.knots is not None:
        return leg.knots
    length_s = leg.end - leg.start
    step_s = min(step_s, max(length_s / 4, 0.5), _TURN_DEG / max(leg.rate_deg_s, 1e-9))
    times = even_grid(leg.start, leg.end, step_s)
    return _following(leg.attitude, times, times[:-1], times[1:], SAMPLING_ERROR_DEG) if leg.rate_deg_s else times


def _following(attitude: AttitudeAt, times: Floats, before: Floats, after: Floats, error_deg: float) -> Floats:
    """The times, with each step from `before` to `after` halved until the attitude is nearly even in it."""
    added = [times]
    while len(before):
        first, middle, last = np.split(attitude(np.r_[before, (before + after) / 2, after]).as_quat(), 3)
        halfway = Rotation.from_quat(first + np.copysign(1, np.sum(first * last, axis=1))[:, None] * last)
        missed = (halfway.inv() * Rotation.from_quat(middle)).magnitude() > np.radians(error_deg)
        missed &= after - before > 0.1
        added.append(between := (before[missed] + after[missed]) / 2)
        before, after = np.sort(np.r_[before[missed], between]), np.sort(np.r_[between, after[missed]])
    return np.sort(np.concatenate(added))
