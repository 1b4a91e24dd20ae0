"""Which bodies blind a head, at what angles, and how late it recovers.

Each angle is first found by trying them all, for the fewest samples that disagree. That count is a median in effect, so
dropouts do not move it. A regression on the edges then refines the angles and the delay together. A body is kept only
if it explains more than the head's own dropouts would by chance.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from glare.geometry.intervals import Intervals
from glare.geometry.vectors import Floats, Integers
from glare.uses.calibrate.approaches import BODY_OF, Geometry
from glare.uses.calibrate.edges import Edges, Limits, adjusted, measure
from glare.uses.calibrate.validity import Validity, overlap_s

_TRIAL_SAMPLES = 60_000  # on which the angles are tried; the edges are those of all the samples
_ROUGH_SAMPLES = 5000
_TRIAL_STEP_DEG, _WIDEST_TRIAL_DEG = 0.05, 120
_TRIAL_DELAYS_S = np.r_[0, np.geomspace(1, 1800, 60)]
_LONGER_S = (20, 45, 90, 180)
_LEAST_GAIN = 3  # samples that a body must explain
_NEARLY = 1.02  # as many samples that disagree
_ALIKE = 4.5  # in the log-likelihood of all the edges, as for 3 sigmas
_SLIDES = 2000
_CHANCE_IF_EXPECTED, _CHANCE_IF_NOT = 0.01, 0.001
_EXPECTED_WIDENING = 1.25  # of the given angle; a wider one must meet the test of a body that was not expected
_LEAST_SWING_DEG = 5  # of the limb: under an Earth-pointing law it only wobbles, in step with all that is periodic
_VAGUE_DELAY_S = 20  # a standard error over which the edges are too slow, or too ragged, to time a recovery
_OFF_S, _OFF_SHARE = 1800, 0.2  # of an outage that no body explains, for the head to be taken as switched off
_LONG_S = 7200
_STAND_IN_S = 120  # of delay, which may stand in for a body that follows another through the head
_LASTING_S, _LASTING_SAMPLES = 60, 3  # an outage that is no mere dropout


@dataclass(frozen=True, eq=False)
class Fit:
    geometry: Geometry
    all_flags: Validity
    off: Intervals  # when the head is taken as switched off
    flags: Validity  # the others
    limits: Limits  # of the bodies that were seen to blind it
    has_delay: bool  # if not, the edges cannot tell it from the given one, which is kept

    @property
    def name(self) -> str:
        return self.geometry.tracker.name

    @cached_property
    def windows(self) -> Intervals:
        return self.limits.windows(self.geometry)

    @cached_property
    def edges(self) -> Edges:
        return measure(self.geometry, self.flags, self.limits)

    @cached_property
    def some_working_times(self) -> Floats:
        """Enough of the valid samples to tell how near the head worked to a body, to about a degree."""
        return self.flags.times[self.flags.valid][:: len(self.flags) // _TRIAL_SAMPLES + 1]

    @cached_property
    def lasting(self) -> Intervals:
        """The flown outages, without the brief dropouts."""
        flown = self.all_flags.outages
        kept = (flown.ends - flown.starts >= _LASTING_S) & (flown.samples >= _LASTING_SAMPLES)
        return Intervals.of(flown.starts[kept], flown.ends[kept])

    @cached_property
    def misfit(self) -> int:
        """The samples that disagree, without those of brief dropouts, which no mounting or clock would explain."""
        return self.all_flags.count(self.lasting - self.windows) + self.all_flags.working(self.windows)

    @cached_property
    def long_off(self) -> int:
        """Those of them in which the head is off for hours."""
        return self.all_flags.count(self.off[self.off.durations > _LONG_S] - self.windows)


def fit_head(geometry: Geometry, flags: Validity, period_s: float) -> Fit:
    """An outage of more than an orbit may be a slow passage, or a head that is off. Such outages first weigh little, so
    that they cannot widen a cone over samples that are valid. What the cones then leave of them decides."""
    off, spells = Intervals.of(), _spells(flags)
    if len(long := spells[spells.durations > min(period_s, _LONG_S)]):
        search = _Search(geometry, flags, long)
        off = _switched_off(flags, spells, search.scanned(search.given, list(geometry.approaches)).windows(geometry))
    limits, has_delay = _Search(geometry, kept := flags.without(off)).fitted()
    expected = Limits({**_given(geometry).angles_deg, **limits.angles_deg}, limits.reacquire_s)
    found = _switched_off(flags, spells, expected.windows(geometry))
    if not np.array_equal(found.starts, off.starts):
        off, (limits, has_delay) = found, _Search(geometry, kept := flags.without(found)).fitted()
    return Fit(geometry, flags, off, kept, limits, has_delay)


def rough_share(geometry: Geometry, flags: Validity) -> float:
    """Of the samples, which still disagree after one trial of every angle. It screens what is worth a whole fit."""
    every = len(flags) // _ROUGH_SAMPLES + 1
    search = _Search(geometry, Validity(flags.times[::every], flags.valid[::every]))
    limits = search.with_best_delay(search.scanned(search.given, list(geometry.approaches)))
    return search.cost(limits) / len(search.flags) if len(flags) else 1


def _given(geometry: Geometry) -> Limits:
    angles_deg = {key: each.given_deg for key, each in geometry.approaches.items() if each.given_deg is not None}
    return Limits(angles_deg, geometry.tracker.reacquire_s)


def given_windows(geometry: Geometry) -> Intervals:
    return _given(geometry).windows(geometry)


def _spells(flags: Validity) -> Intervals:
    """The outages, joined across any gap that has no valid sample in it."""
    flown = flags.outages
    opens = np.r_[True, flown.firsts[1:] > flown.stops[:-1]][: len(flown)]
    return Intervals(flown.starts[opens], flown.ends[np.roll(opens, -1)])


def _switched_off(flags: Validity, spells: Intervals, windows: Intervals) -> Intervals:
    seen_s, left_s = (
        overlap_s(each, spells.starts, spells.ends) for each in (flags.coverage, flags.coverage - windows)
    )
    return spells[(left_s >= _OFF_S) & (left_s >= _OFF_SHARE * seen_s)]


class _Search:
    def __init__(self, geometry: Geometry, flags: Validity, doubtful: Intervals | None = None) -> None:
        self.geometry, self.flags, self.given = geometry, flags, _given(geometry)
        # Spread by the golden ratio, so as to keep in step with nothing.
        shares = np.arange(_TRIAL_SAMPLES) * (np.sqrt(5) - 1) / 2 % 1
        chosen = np.unique((shares * len(flags)).astype(int)) if len(flags) > _TRIAL_SAMPLES else slice(None)
        self.times, self.scores = flags.times[chosen], np.where(flags.valid[chosen], -1.0, 1.0)
        if doubtful is not None:
            light = doubtful.contains(self.times)
            self.scores[light] = _OFF_SHARE * min(1, (self.scores < 0).sum() / max(light.sum(), 1))
        self.threats_deg = {key: each.threat_at(self.times) for key, each in geometry.approaches.items()}

    def fitted(self) -> tuple[Limits, bool]:
        """The limits, and whether their delay is fitted."""
        limits, given_s = self.with_longer_delay(self.selected()), self.given.reacquire_s
        edges = measure(self.geometry, self.flags, limits)
        error_s = edges.standard_errors()[-1]
        is_told = error_s <= max(_VAGUE_DELAY_S, self.flags.step_s) or abs(limits.reacquire_s - given_s) > 3 * error_s
        held, keys = Limits(limits.angles_deg, given_s), list(limits.angles_deg)
        least_exits = 1 if limits.reacquire_s <= given_s + _LONGER_S[-1] else 3
        if edges.is_exit.sum() < least_exits or not is_told:
            return self.best(held, keys, frees_delay=False), False
        # Where a body rises inside a cone, the cone may shrink to that point and the delay take up the rest. The
        # standard error then claims more than is known, which shows in that the given delay does just as well.
        nearly = self.nearly(limits)
        if abs(limits.reacquire_s - given_s) > 5 * error_s and self.cost(held := self.scanned(held, keys)) <= nearly:
            others = measure(self.geometry, self.flags, held := self.best(held, keys, frees_delay=False))
            if len(others.times) and (others.surprises.mean() - edges.surprises.mean()) * len(edges.times) < _ALIKE:
                return held, False
        return limits, True

    def selected(self) -> Limits:
        """Bodies that came within their given angles are fitted first. Any other must then earn its place."""
        if not len(self.flags.outages) or not self.flags.valid.any():
            return Limits({}, self.given.reacquire_s)
        near = {key: angle for key, angle in self.given.angles_deg.items() if self.threats_deg[key].min() < angle}
        start = Limits(near, self.given.reacquire_s)
        limits = self.best(start, list(near))
        for key in (key for key in self.geometry.approaches if key not in near):
            held = Limits(limits.angles_deg, start.reacquire_s)  # a long delay may be standing in for the body
            keys, added = [key, *limits.angles_deg], self.scanned(held, [key])
            if self.cost(held) - self.cost(added) >= _LEAST_GAIN:
                trial = min(self.best(added, keys), self.best(start, keys), key=self.cost)
                limits = trial if self.is_needed(key, trial, limits, is_expected=False) else limits
        for key in sorted(limits.angles_deg, key=list(BODY_OF).index, reverse=True):
            others = limits.without(key)
            if not self.is_plainly_needed(limits, others):
                others = self.best(others, list(others.angles_deg))
                is_expected = key in near and limits.angles_deg[key] <= _EXPECTED_WIDENING * near[key]
                limits = limits if self.is_needed(key, limits, others, is_expected) else others
        return limits

    def with_longer_delay(self, limits: Limits) -> Limits:
        """If that does better. A cone that takes up the delay may grow past where its body rises, and the entries then
        no longer pull it back."""
        keys = list(limits.angles_deg)
        trials = (self.scanned(Limits(limits.angles_deg, limits.reacquire_s + more_s), keys) for more_s in _LONGER_S)
        if keys and self.cost(trial := min(trials, key=self.cost)) < self.cost(limits):
            trial = self.best(trial, keys)
            return trial if self.nearly(trial) < self.cost(limits) else limits
        return limits

    def cost(self, limits: Limits) -> int:
        return self.flags.disagreeing(limits.windows(self.geometry))

    def nearly(self, limits: Limits) -> float:
        """The cost up to which other limits do as well as these."""
        windows = limits.windows(self.geometry)
        return _NEARLY * self.flags.disagreeing(windows) + len(windows)

    def best(self, limits: Limits, keys: list[str], frees_delay: bool = True) -> Limits:
        """The trials are made again from the refined limits, in case those open a better choice."""
        for is_second in (False, True):
            rough = self.scanned(limits, keys)
            rough = self.with_best_delay(rough) if frees_delay else rough
            nearly = self.nearly(rough)
            if is_second and self.cost(limits) <= nearly:
                break
            [limits], _ = adjusted([(self.geometry, self.flags, rough)], frees_delay=frees_delay)
            if self.cost(limits) > nearly:  # on a head that flickers, the edges may tell less than the samples do
                limits = rough
        return limits

    def scanned(self, limits: Limits, keys: list[str]) -> Limits:
        """Each angle in turn, with the others held. Of angles that do equally well, the nearest to the given one."""
        for key in keys:
            approach, free = (
                self.geometry.approaches[key],
                ~limits.without(key).windows(self.geometry).contains(self.times),
            )
            least_deg = self.threats_deg[key][free]
            for back_s in np.linspace(0, limits.reacquire_s, min(int(np.ceil(limits.reacquire_s / 60)), 8) + 1)[1:]:
                least_deg = np.minimum(least_deg, approach.threat_at(self.times[free] - back_s))
            given_deg = approach.given_deg or 0
            trials_deg = np.arange(0, max(_WIDEST_TRIAL_DEG, given_deg + 1), _TRIAL_STEP_DEG)
            bins = np.clip(np.floor(least_deg / _TRIAL_STEP_DEG) + 1, 0, len(trials_deg)).astype(int)
            gains = np.cumsum(np.bincount(bins, self.scores[free], len(trials_deg) + 1), dtype=float)[:-1]
            limits = limits.with_angle(key, _best_near(trials_deg, gains, given_deg))
        return limits

    def with_best_delay(self, limits: Limits) -> Limits:
        stays = Limits(limits.angles_deg, 0).windows(self.geometry)
        trials_s = np.r_[_TRIAL_DELAYS_S, self.given.reacquire_s]
        ends = np.minimum(stays.ends[:, None] + trials_s, np.r_[stays.starts[1:], np.inf][: len(stays), None])
        gains = self.flags.balance[np.searchsorted(self.flags.times, ends)].sum(axis=0, dtype=float)
        return Limits(limits.angles_deg, _best_near(trials_s, gains, self.given.reacquire_s))

    def is_plainly_needed(self, limits: Limits, others: Limits) -> bool:
        """Whether a body has many outages to itself, nearly all of which happened. That spares a fit without it."""
        windows = limits.windows(self.geometry)
        own = windows[overlap_s(others.windows(self.geometry), windows.starts, windows.ends) == 0]
        firsts, stops = self.flags.bounds(own.starts, own.ends)
        happened = self.flags.balance[stops] - self.flags.balance[firsts] >= _LEAST_GAIN
        return bool(happened.sum() >= 10 and self.flags.working(own) < 0.1 * self.flags.count(own))

    def is_needed(self, key: str, limits: Limits, others: Limits, is_expected: bool) -> bool:
        """`others` are the best limits without the body. Where a long delay would do as well as it, it is preferred."""
        if others.reacquire_s > limits.reacquire_s + _STAND_IN_S and self.cost(limits) <= self.nearly(others):
            held = Limits(others.angles_deg, limits.reacquire_s)
            others = self.best(held, list(held.angles_deg), frees_delay=False)
        flags, windows, before = self.flags, limits.windows(self.geometry), others.windows(self.geometry)
        own = limits.of_key(self.geometry, key) - limits.without(key).windows(self.geometry)
        if flags.excess(windows) - flags.excess(before) < _LEAST_GAIN:
            return False
        if _chance(flags, own, windows) > (_CHANCE_IF_EXPECTED if is_expected else _CHANCE_IF_NOT):
            return False
        if is_expected:
            return True
        if (
            BODY_OF[key] == "earth"
            and np.ptp(self.geometry.approaches[key].separation_at(self.times)) < _LEAST_SWING_DEG
        ):
            return self.given.angles_deg.get(key, 0) * _EXPECTED_WIDENING >= limits.angles_deg[key]
        changed = (windows - before) | (before - windows)
        nearby = flags.within(Intervals.of(changed.starts - changed.durations, changed.ends + changed.durations))
        halves = 2 * nearby.disagreeing(windows) <= nearby.disagreeing(before)
        return bool(halves and measure(self.geometry, flags, limits).of_body(key).sum() >= 2)


def _best_near(trials: Floats, gains: Floats, wanted: float) -> float:
    best = trials[gains >= gains.max() - 1e-9]
    return float(best[np.abs(best - wanted).argmin()])


def _chance(flags: Validity, own: Intervals, windows: Intervals) -> float:
    """How often a body's own windows would hold as much outage, if they were slid along the samples that no body
    explains. That keeps the head's dropouts as they are: single, or in bursts."""
    rest = flags.without(windows)
    firsts, stops = flags.bounds(own.starts, own.ends)
    longest = np.argsort(firsts - stops, kind="stable")[:200]
    firsts, stops = firsts[longest], stops[longest]
    if not len(rest):
        return 0
    places = np.searchsorted(rest.times, own.starts[longest]) + np.linspace(0, len(rest), _SLIDES, dtype=int)[:, None]

    def balance(indices: Integers) -> Integers:
        turns, within = np.divmod(indices, len(rest))
        return np.asarray(turns * int(rest.balance[-1]) + rest.balance[within])

    slid = (balance(places + stops - firsts) - balance(places)).sum(axis=1)
    return float(np.mean(slid >= (flags.balance[stops] - flags.balance[firsts]).sum()))
