"""Mistakes in the inputs that would spoil a fit: a mounting that is inverted, or flags that are shifted in time.

Each is tried as a rival explanation, with a whole fit of its own, and is believed only if it does far better.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import TypeAlias

import numpy as np
from scipy.ndimage import gaussian_filter1d, maximum_filter1d

from glare.geometry.intervals import Intervals
from glare.mission import Tracker
from glare.sky import DAY_S
from glare.uses.calibrate.approaches import Geometry
from glare.uses.calibrate.edges import adjusted
from glare.uses.calibrate.fit import Fit, fit_head, given_windows, rough_share
from glare.uses.calibrate.paste import as_toml
from glare.uses.calibrate.rivals import LEAST_EDGES, departure, gain, grounds, is_poor
from glare.uses.calibrate.shape import is_ragged
from glare.uses.calibrate.validity import Validity

LONGEST_SHIFT_S = 14.5 * 3600  # the furthest time zone
_BETTER, _SHIFT_GAIN, _FAR_BETTER = 4, 6, 8  # gains over another explanation
_LEAST_SHIFT_S = 5  # less is usual between a tracker's exposure and the stamp of its flag
_LEAST_LOG_RATIO, _LEAST_LOG_RATIO_PER_EDGE = 15, 0.05
_ZONE_S, _SHORT_STEP_S, _TRIAL_STEP_S, _SMOOTHING_S = 1800, 60, 30, 300
_NEAR_ZONE_S = 3 * 3600
_TRIAL_SPAN_S = 2 * DAY_S
_SELDOM = 0.1  # of the samples: a head that works less fits any mounting, with cones that are wide enough
_SCREENED = 6  # shifts of each kind
_ROUGH_SLACK = 0.01  # of the samples, by which a rough fit may mislead

# Of a head, over a span.
GeometryOf: TypeAlias = Callable[[Intervals, Tracker], Geometry]


@dataclass(frozen=True)
class Mistake:
    remark: str
    is_inversion: bool = False
    spoils_fit: bool = True
    rival: Fit | None = None  # the fit without it


@dataclass(frozen=True)
class Verdict:
    fits: list[Fit]  # with any shift taken out
    mistakes: dict[str, Mistake]  # by head
    shift_s: float = 0  # by which the flags are late


def verdict(
    fits: list[Fit], flags: dict[str, Validity], known: Intervals, period_s: float, geometry_of: GeometryOf
) -> Verdict:
    """`flags` are each head's, whole, and `known` is when the geometry is."""

    def refitted(shift_s: float, within: Intervals) -> list[Fit]:
        moved = (flags[fit.name].within(within).earlier(shift_s).within(known) for fit in fits)
        return [fit_head(fit.geometry, each, period_s) for fit, each in zip(fits, moved, strict=True)]

    mistakes: dict[str, Mistake] = {}
    shift_s, always = 0.0, Intervals.of(-np.inf, np.inf)
    if any(map(_is_suspect, fits)):
        days = _busiest_days(fits)
        local = [replace(fit, all_flags=fit.all_flags.within(days)) for fit in fits]
        found = (_mistake(fit, local, period_s, partial(geometry_of, days)) for fit in local)
        mistakes = {fit.name: each for fit, each in zip(local, found, strict=True) if each}
        trials_s = _likely_shifts(local, {name: each.within(days) for name, each in flags.items()}, known)
        shift_s, best = _best_shift(local, trials_s, partial(refitted, within=days))
        if mistakes and not shift_s and (shift_s := _fine_shift(best)):
            best = refitted(shift_s, days)
        # Under a law that turns with the orbit, another mounting can mimic a shift. It has the benefit of the doubt.
        if mistakes and shift_s:
            mended = [mistakes[fit.name].rival or fit if fit.name in mistakes else fit for fit in local]
            mistakes, shift_s = ({}, shift_s) if gain(best, mended) > _BETTER else (mistakes, 0)
    best = refitted(shift_s, always) if shift_s else fits
    if not mistakes and (more_s := _fine_shift(best)):
        best, shift_s = refitted(shift_s + more_s, always), shift_s + more_s
    return Verdict(best, mistakes, shift_s)


def _is_suspect(fit: Fit) -> bool:
    return is_poor(fit) or departure(fit) > _BETTER


def _best_shift(
    fits: list[Fit], trials_s: Iterable[float], refitted: Callable[[float], list[Fit]]
) -> tuple[float, list[Fit]]:
    """Orbits repeat, so shifts that are an orbit apart do almost equally well. The likeliest of those is taken."""
    found = []
    for trial_s in trials_s:
        trial = refitted(trial_s)
        more_s = _fine_shift(trial) if trial_s % _ZONE_S else 0
        trial = refitted(trial_s + more_s) if more_s else trial
        found.append((gain(trial, fits), trial_s + more_s, trial))
        if found[-1][0] >= _FAR_BETTER and not any(map(_is_suspect, trial)):
            break
    if not any(each[0] - _rarity(each[1]) / 2 >= _SHIFT_GAIN for each in found):
        return 0, fits
    return max(found, key=lambda each: each[0] - _rarity(each[1]))[1:]


def _rarity(shift_s: float) -> float:
    """The gain that a shift must have over a short one. Clocks are out by minutes, or by a time zone."""
    if abs(shift_s) < _ZONE_S / 2:
        return 0
    length = abs(shift_s) / LONGEST_SHIFT_S
    return _BETTER * (1 + length if shift_s % 3600 == 0 else 2 + length if shift_s % _ZONE_S == 0 else 2 + 3 * length)


def _busiest_days(fits: list[Fit]) -> Intervals:
    """The few days with the most outages. A mistake shows as well in those as in a month."""
    starts = np.sort(np.concatenate([fit.lasting.starts for fit in fits]))
    first, last = min(fit.all_flags.times[0] for fit in fits), max(fit.all_flags.times[-1] for fit in fits)
    trials = np.r_[first, np.clip(starts - LONGEST_SHIFT_S, first, max(last - _TRIAL_SPAN_S, first))]
    start = trials[(np.searchsorted(starts, trials + _TRIAL_SPAN_S) - np.searchsorted(starts, trials)).argmax()]
    return Intervals.of(start, min(start + _TRIAL_SPAN_S, last))


def _mistake(fit: Fit, fits: list[Fit], period_s: float, geometry_of: Callable[[Tracker], Geometry]) -> Mistake | None:
    if not _is_suspect(fit):
        return None
    is_mostly_blind = fit.all_flags.valid.mean() < _SELDOM if len(fit.all_flags) else True
    found, best, promising = None, fit, _share(fit) + _ROUGH_SLACK
    for geometry, flags, mistake in _rivals(fit, fits, geometry_of):
        if not (is_mostly_blind and flags is fit.all_flags) and rough_share(geometry, flags) < promising:
            rival = fit_head(geometry, flags, period_s)
            if gain([rival], [best]) >= (_BETTER if found else _FAR_BETTER):
                remark = f"{mistake.remark} {grounds(rival, fit)}"
                remark += " Its limits are left as given." if mistake.spoils_fit else ""
                found, best = replace(mistake, remark=remark, rival=rival), rival
    return found


def _share(fit: Fit) -> float:
    """Of the samples, which a rival must nearly match in a rough fit. That is at times better than a whole fit."""
    return max(
        rough_share(fit.geometry, fit.all_flags), fit.all_flags.disagreeing(fit.windows) / max(len(fit.all_flags), 1)
    )


def _rivals(
    fit: Fit, fits: list[Fit], geometry_of: Callable[[Tracker], Geometry]
) -> Iterator[tuple[Geometry, Validity, Mistake]]:
    """The likeliest first."""
    tracker, flags = fit.geometry.tracker, fit.all_flags
    name, turn = tracker.name, tracker.mounting
    if turn is not None:
        if turn.sequence and turn.angles_deg:
            inverse = {"sequence": turn.sequence[::-1], "angles_deg": tuple(0 - each for each in turn.angles_deg[::-1])}
        else:
            inverse = {part: 0 - getattr(turn, part) for part in "xyz"}
        turn = turn.model_copy(update=inverse)
        remark = (
            f"The mounting of {name} seems inverted: glare's turns sensor vectors into body vectors. Try "
            f"mounting = {as_toml(turn.model_dump(exclude_none=True))}."
        )
        yield geometry_of(tracker.model_copy(update={"mounting": turn})), flags, Mistake(remark, is_inversion=True)
    unsure = (each for each in fits if _is_suspect(each) or len(each.edges.times) < LEAST_EDGES)
    for other in (each.geometry for each in unsure if each is not fit):
        remark = f"The flags of {name} fit the mounting of {other.tracker.name}, so the names seem swapped. Check them."
        yield other, flags, Mistake(remark)
    backwards = tuple(0 - part for part in tracker.boresight)
    remark = f"The mounting of {name} seems inverted: it looks the opposite way. Try boresight = {as_toml(backwards)}."
    yield geometry_of(tracker.model_copy(update={"boresight": backwards})), flags, Mistake(remark)
    if flags.working(expected := given_windows(fit.geometry)) > flags.count(expected) / 2:
        remark = f"The flags of {name} seem inverted. Write 1 where the head works, and 0 where it does not."
        yield fit.geometry, Validity(flags.times, ~flags.valid), Mistake(remark)
    counts = not tracker.hidden_bodies_count
    remark = (
        f"{name} seems {'to be' if counts else 'not to be'} blinded by bodies that the Earth hides. Set "
        f"hidden_bodies_count = {as_toml(counts)}, and calibrate again."
    )
    yield (
        geometry_of(tracker.model_copy(update={"hidden_bodies_count": counts})),
        flags,
        Mistake(remark, spoils_fit=False),
    )


def _likely_shifts(fits: list[Fit], flags: dict[str, Validity], known: Intervals) -> Iterator[float]:
    """The best of some minutes, of a time zone's offset, and of any length, if they promise to explain more.

    They are sought where the mission file's windows line up with the outages. Orbits repeat, so there are many.
    """
    trials_s = np.arange(-LONGEST_SHIFT_S, LONGEST_SHIFT_S + 1, _TRIAL_STEP_S)
    excess, counts = np.zeros((2, len(trials_s)))
    for fit in (fit for fit in fits if len(flags[fit.name])):
        own = flags[fit.name]
        windows = (given_windows(fit.geometry) & known).overlapping(*own.times[[0, -1]] + trials_s[[0, -1]])
        firsts, stops = own.bounds(windows.starts[:, None] + trials_s, windows.ends[:, None] + trials_s)
        excess += (own.balance[stops] - own.balance[firsts]).sum(axis=0)
        counts += (stops - firsts).sum(axis=0)
    lengths = np.abs(trials_s) / LONGEST_SHIFT_S  # of shifts that do nearly as well, the shortest is taken
    scores = excess / np.maximum(counts, max(counts.max() / 2, 1)) - 0.3 * lengths
    is_peak = scores == maximum_filter1d(scores, _ZONE_S // _TRIAL_STEP_S)

    def share(shift_s: float) -> float:
        moved = [flags[fit.name].earlier(shift_s).within(known) for fit in fits]
        return float(np.mean([rough_share(fit.geometry, each) for fit, each in zip(fits, moved, strict=True)]))

    misfit = sum(fit.misfit - fit.long_off for fit in fits) / max(sum(len(fit.all_flags) for fit in fits), 1)
    slack = _ROUGH_SLACK if any(departure(fit) > _BETTER for fit in fits) else -misfit / 4
    promising, is_short = np.mean([_share(fit) for fit in fits]) + slack, np.abs(trials_s) < _ZONE_S / 2
    # Windows that are narrower than the outages fit into them over a range of shifts. Smoothing finds its middle.
    smooth = gaussian_filter1d(scores, _SMOOTHING_S / _TRIAL_STEP_S)
    is_centred = (smooth == maximum_filter1d(smooth, _ZONE_S // _TRIAL_STEP_S)) & (np.abs(trials_s) >= _SHORT_STEP_S)
    is_zone, is_near = trials_s % _ZONE_S == 0, np.abs(trials_s) <= _NEAR_ZONE_S
    for kind in (
        is_short & is_centred,
        is_short & (trials_s % _SHORT_STEP_S == 0),
        is_zone & is_near,
        is_zone & ~is_near,
        is_centred & ~is_short & (np.abs(trials_s) <= _NEAR_ZONE_S / 3),
        is_peak & ~is_short,
    ):
        indices = np.flatnonzero(kind & (trials_s != 0))
        shares = {index: share(trials_s[index]) for index in indices[np.argsort(-scores[indices])[:_SCREENED]]}
        best = min(shares, key=lambda index: shares[index] + _ROUGH_SLACK * (lengths - scores)[index], default=None)
        if best is not None and shares[best] < promising:
            yield float(trials_s[best])


def _fine_shift(fits: list[Fit]) -> float:
    """From the edges of all the heads, if they are far likelier with a shift than without. Otherwise 0."""
    fits = [fit for fit in fits if len(fit.edges.times) and not any(is_ragged(fit, key) for key in fit.edges.keys)]
    if sum(len(fit.edges.times) for fit in fits) < 2 * LEAST_EDGES:
        return 0
    limits, shift_s = adjusted([(fit.geometry, fit.flags, fit.limits) for fit in fits], frees_shift=True)
    if abs(shift_s) < max(_LEAST_SHIFT_S, *(fit.flags.step_s / 2 for fit in fits)):
        return 0
    moved = [
        replace(fit, flags=fit.flags.earlier(shift_s), limits=each) for fit, each in zip(fits, limits, strict=True)
    ]
    before, after = (np.concatenate([fit.edges.surprises for fit in each]) for each in (fits, moved))
    if len(after) < 0.8 * len(before):
        return 0
    log_ratio = float(before.mean() - after.mean())
    return shift_s if log_ratio >= max(_LEAST_LOG_RATIO_PER_EDGE, _LEAST_LOG_RATIO / len(before)) else 0
