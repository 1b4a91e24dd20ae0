"""Mistakes in the inputs that would spoil a fit: a mounting that is inverted, or flags that are shifted in time.

Each is tried as a rival explanation, with a whole fit of its own, and is believed only if it does far better.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import TypeAlias

import numpy as np
from scipy.ndimage import maximum_filter1d
from scipy.special import huber

from glare.geometry.intervals import Intervals
from glare.geometry.vectors import Floats
from glare.mission import Tracker
from glare.sky import DAY_S
from glare.uses.calibrate.approaches import Geometry
from glare.uses.calibrate.edges import Edges, adjusted
from glare.uses.calibrate.fit import Fit, fit_head, given_windows, rough_share
from glare.uses.calibrate.paste import as_toml
from glare.uses.calibrate.shape import is_ragged
from glare.uses.calibrate.validity import Validity

LONGEST_SHIFT_S = 14.5 * 3600  # the furthest time zone
_POOR_SHARE = 0.03  # of the lasting outages, left unexplained
_FAR_BETTER = 3  # times fewer samples that disagree
_LEAST_EDGES = 4
_LEAST_SHIFT_S = 5  # less is usual between a tracker's exposure and the stamp of its flag
_LEAST_LOG_RATIO, _LEAST_LOG_RATIO_PER_EDGE = 15, 0.05
_ZONE_S, _SHORT_STEP_S, _TRIAL_STEP_S = 1800, 60, 30
_TRIAL_SPAN_S = 2 * DAY_S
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
    if any(map(_is_poor, fits)):
        days = _busiest_days(fits)
        local = [replace(fit, all_flags=fit.all_flags.within(days)) for fit in fits]
        found = (_mistake(fit, local, period_s, partial(geometry_of, days)) for fit in local)
        mistakes, best = {fit.name: each for fit, each in zip(local, found, strict=True) if each}, local
        for trial_s in _likely_shifts(local, {name: each.within(days) for name, each in flags.items()}, known):
            trial = refitted(trial_s, days)
            if trial_s % _ZONE_S and (more_s := _fine_shift(trial)):
                trial, trial_s = refitted(trial_s + more_s, days), trial_s + more_s
            if _is_far_better(trial, best, 2 if shift_s else _FAR_BETTER):
                best, shift_s = trial, trial_s
                if not any(map(_is_poor, best)):
                    break
        if mistakes and not shift_s and (more_s := _fine_shift(best)):
            best, shift_s = refitted(shift_s + more_s, days), shift_s + more_s
        # Under a law that turns with the orbit, another mounting can mimic a shift. It has the benefit of the doubt.
        if mistakes and shift_s:
            mended = [mistakes[fit.name].rival or fit if fit.name in mistakes else fit for fit in local]
            mistakes, shift_s = ({}, shift_s) if _is_far_better(best, mended, 2) else (mistakes, 0)
    best = refitted(shift_s, always) if shift_s else fits
    if not mistakes and (more_s := _fine_shift(best)):
        best, shift_s = refitted(shift_s + more_s, always), shift_s + more_s
    return Verdict(best, mistakes, shift_s)


def _is_poor(fit: Fit) -> bool:
    return fit.misfit > max(_POOR_SHARE * fit.all_flags.count(fit.lasting), 10)


def _is_far_better(rivals: list[Fit], fits: list[Fit], times: float) -> bool:
    """The hours in which a rival has a head switched off count against neither."""
    samples, own_samples = (max(sum(len(fit.all_flags) for fit in each), 1) for each in (rivals, fits))
    off = sum(fit.long_off for fit in rivals) / samples
    left, own = sum(fit.misfit for fit in rivals) / samples - off, sum(fit.misfit for fit in fits) / own_samples - off
    return times * left < own and sum(len(fit.edges.times) for fit in rivals) >= _LEAST_EDGES


def _busiest_days(fits: list[Fit]) -> Intervals:
    """The few days with the most outages. A mistake shows as well in those as in a month."""
    starts = np.sort(np.concatenate([fit.lasting.starts for fit in fits]))
    first, last = min(fit.all_flags.times[0] for fit in fits), max(fit.all_flags.times[-1] for fit in fits)
    trials = np.r_[first, np.clip(starts - LONGEST_SHIFT_S, first, max(last - _TRIAL_SPAN_S, first))]
    start = trials[(np.searchsorted(starts, trials + _TRIAL_SPAN_S) - np.searchsorted(starts, trials)).argmax()]
    return Intervals.of(start, min(start + _TRIAL_SPAN_S, last))


def _mistake(fit: Fit, fits: list[Fit], period_s: float, geometry_of: Callable[[Tracker], Geometry]) -> Mistake | None:
    if not _is_poor(fit):
        return None
    found, best = None, fit
    promising = rough_share(fit.geometry, fit.all_flags) + _ROUGH_SLACK
    for geometry, flags, mistake in _rivals(fit, fits, geometry_of):
        if rough_share(geometry, flags) < promising:
            rival = fit_head(geometry, flags, period_s)
            if _is_far_better([rival], [best], 2 if found else _FAR_BETTER):
                before, after = (f"{each.misfit / len(flags):.1%}" for each in (fit, rival))
                remark = f"{mistake.remark} The samples that no fit explains would fall from {before} to {after}."
                remark += " Its limits are left as given." if mistake.spoils_fit else ""
                found, best = replace(mistake, remark=remark, rival=rival), rival
    return found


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
    for other in (each.geometry for each in fits if each is not fit):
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
    promising, is_short = share(0) - misfit / 4, np.abs(trials_s) < _ZONE_S / 2
    for kind in (is_short & (trials_s % _SHORT_STEP_S == 0), trials_s % _ZONE_S == 0, is_peak & ~is_short):
        indices = np.flatnonzero(kind & (trials_s != 0))
        shares = {index: share(trials_s[index]) for index in indices[np.argsort(-scores[indices])[:_SCREENED]]}
        best = min(shares, key=lambda index: shares[index] + _ROUGH_SLACK * lengths[index], default=None)
        if best is not None and shares[best] < promising:
            yield float(trials_s[best])


def _fine_shift(fits: list[Fit]) -> float:
    """From the edges of all the heads, if they are far likelier with a shift than without. Otherwise 0."""
    fits = [fit for fit in fits if len(fit.edges.times) and not any(is_ragged(fit, key) for key in fit.edges.keys)]
    if sum(len(fit.edges.times) for fit in fits) < 2 * _LEAST_EDGES:
        return 0
    limits, shift_s = adjusted([(fit.geometry, fit.flags, fit.limits) for fit in fits], frees_shift=True)
    if abs(shift_s) < max(_LEAST_SHIFT_S, *(fit.flags.step_s / 2 for fit in fits)):
        return 0
    moved = [
        replace(fit, flags=fit.flags.earlier(shift_s), limits=each) for fit, each in zip(fits, limits, strict=True)
    ]
    before, after = (np.concatenate([_surprises(fit.edges) for fit in each]) for each in (fits, moved))
    if len(after) < 0.8 * len(before):
        return 0
    gain = float(before.mean() - after.mean())
    return shift_s if gain >= max(_LEAST_LOG_RATIO_PER_EDGE, _LEAST_LOG_RATIO / len(before)) else 0


def _surprises(edges: Edges) -> Floats:
    """The negative log-likelihood of each edge's time, but for a constant. An outlier counts as one of 5 sigmas."""
    sigmas = edges.sigmas
    misses = huber(1.5, np.minimum(np.abs(edges.residuals) / sigmas, 5))
    return np.asarray(np.log(sigmas / np.maximum(np.abs(edges.rates), 1e-6)) + misses)
