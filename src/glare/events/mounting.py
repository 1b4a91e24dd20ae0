"""Finds the boresights that are blind least, alone and in sets. Blindness is sampled, with one bit per instant."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, fields, replace
from functools import reduce
from itertools import pairwise
from operator import or_
from typing import Self

import numpy as np
from numpy.typing import NDArray
from threadpoolctl import threadpool_limits

from glare.geometry.intervals import Intervals
from glare.geometry.vectors import Flags, Floats, Integers, Vectors, angle_deg, circle, unit
from glare.mission.advice import Mount
from glare.scene import Flight
from glare.sensors.angles import BODIES
from glare.sensors.body_sky import BodySky, Singles
from glare.sensors.keep_outs import KeepOut

Bits = NDArray[np.uint64]

_STEPS_IN_AN_ORBIT = 97.31  # not a whole number, so that the instants drift round the orbit
_FEWEST, _MOST = 2**14, 2**20  # instants
_CHUNK, _BATCH = 2**13, 64  # instants and boresights at a time, which fit the processor's cache
_MARGIN_INSTANTS = 4096
_STARTS = 24
_ALIKE_DEG = 8  # two sets whose heads are all this near count as the same mounting
_REFINING_DEG = (2.4, 0.8)


@dataclass(frozen=True, eq=False)
class Sampling:
    chunks: list[BodySky]
    few: BodySky  # for the margins
    step_s: float
    cones: tuple[KeepOut, ...]  # of the head that is tried at each boresight

    @classmethod
    def of(cls, flight: Flight, span: Intervals, cones: tuple[KeepOut, ...]) -> Self:
        wanted = span.durations.sum() / (flight.ephemeris.step_s * 24 / _STEPS_IN_AN_ORBIT)
        count = 64 * int(np.clip(wanted, _FEWEST, _MOST) // 64)
        times = span.spread((np.arange(count) + 0.5) / count)
        few = span.spread(np.sort(np.arange(_MARGIN_INSTANTS) * (np.sqrt(5) - 1) / 2 % 1))
        with ThreadPoolExecutor(2) as pool:
            parts = [times[first : first + _CHUNK] for first in range(0, count, _CHUNK)]
            *chunks, last = pool.map(lambda part: BodySky.of(flight.at(part)), [*parts, few])
        return cls(chunks, last, float(span.durations.sum()) / count, cones)


@dataclass(frozen=True, eq=False)
class SkyMap:
    """A row for each boresight."""

    boresights: Vectors
    bits: Bits  # set where it is blind
    shares: Floats  # of each of `BODIES`
    margins_deg: Singles  # at a few instants

    @classmethod
    def of(cls, sampling: Sampling, directions: Vectors) -> Self:
        """The boresights are rounded as they will be printed."""
        boresights, count = unit(np.round(directions, 4)), sum(len(chunk.moon) for chunk in sampling.chunks)
        bits, counts = np.zeros((len(boresights), count // 64), np.uint64), np.zeros((len(boresights), len(BODIES)))
        margins = np.empty((len(boresights), len(sampling.few.moon)), np.float32)

        def fill(first: int) -> None:
            rows = slice(first, first + _BATCH)
            each = [sampling.few.cone_margins_deg(boresights[rows], cone) for cone in sampling.cones]
            margins[rows] = np.min(each, axis=0)
            for index, chunk in enumerate(sampling.chunks):
                for body in {cone.body for cone in sampling.cones}:
                    cones = (cone for cone in sampling.cones if cone.body == body)
                    blind = reduce(or_, (chunk.blinds(boresights[rows], cone) for cone in cones))
                    packed = np.packbits(blind, axis=1).view(np.uint64)
                    bits[rows, index * _CHUNK // 64 :][:, : packed.shape[1]] |= packed
                    counts[rows, BODIES.index(body)] += np.bitwise_count(packed).sum(axis=1)

        # Products of three columns gain nothing from BLAS's own threads, which would only fight these.
        with threadpool_limits(1, "blas"), ThreadPoolExecutor(2) as pool:
            list(pool.map(fill, range(0, len(boresights), _BATCH)))
        return cls(boresights, bits, counts / count, margins)

    @property
    def blind_share(self) -> Floats:
        return np.asarray(np.bitwise_count(self.bits).sum(axis=1) / (64 * self.bits.shape[1]))

    def longest_steps(self) -> Floats:
        longest = np.zeros(len(self.bits))
        for row, bits in enumerate(self.bits):
            blind = np.unpackbits(bits.view(np.uint8)).view(bool)
            edges = np.r_[0, np.flatnonzero(blind[1:] != blind[:-1]) + 1, len(blind)]
            longest[row] = np.diff(edges)[0 if blind[0] else 1 :: 2].max(initial=0)
        return longest

    def where(self, kept: Flags | Integers) -> Self:
        return replace(self, **{field.name: getattr(self, field.name)[kept] for field in fields(self)})

    def joined(self, other: "SkyMap") -> Self:
        return type(self)(*(np.concatenate([getattr(each, f.name) for each in (self, other)]) for f in fields(self)))


@dataclass(frozen=True, order=True)
class _Set:
    blind: int  # instants
    shortfall_deg: float  # the opposite of its least margin
    heads: tuple[int, ...]


def allowed(boresights: Vectors, mount: Mount) -> Flags:
    free = np.ones(len(boresights), bool)
    for cone in mount.forbidden:
        free &= angle_deg(boresights, np.array(cone.direction)) > cone.half_angle_deg
    return free


def best_sets(
    sampling: Sampling, sky: SkyMap, mount: Mount, heads: int, needed: int, count: int
) -> list[tuple[Vectors, float]]:
    """Up to `count` sets that differ, the best first, each with its least margin. None if no set meets the rules.

    From many starts, one head at a time is moved to wherever it does most good. Then finer boresights are tried round
    the best.
    """
    pool, rng = sky.where(allowed(sky.boresights, mount)), np.random.default_rng(0)
    useful = pool.blind_share < 1
    for candidates in (pool.where(useful), pool):  # the second is for more heads than there is room for
        chances = (1.001 - candidates.blind_share) ** 4
        starts = (_drawn(candidates, heads, mount, chances, rng) for _ in range(_STARTS))
        if found := [_improved(candidates, start, mount, needed) for start in starts if start]:
            break
    else:
        return []
    found = _distinct(candidates, found, count)
    for radius_deg in _REFINING_DEG:
        kept = sorted({head for each in found for head in each.heads})
        rings = [
            circle(centre, share * radius_deg, 6 * round(2 * share))[:-1]
            for centre in candidates.boresights[kept]
            for share in (0.5, 1)
        ]
        finer = SkyMap.of(sampling, np.vstack(rings))
        candidates = candidates.where(np.array(kept)).joined(finer.where(allowed(finer.boresights, mount)))
        starts_again = (tuple(map(kept.index, each.heads)) for each in found)
        moved = [_improved(candidates, start, mount, needed, 1.01 * radius_deg) for start in starts_again]
        found = _distinct(candidates, moved, count)
    return [(candidates.boresights[list(each.heads)], -each.shortfall_deg) for each in found]


def _apart(sky: SkyMap, others: tuple[int, ...], mount: Mount) -> Flags:
    nearest = (sky.boresights @ sky.boresights[list(others)].T).max(axis=1, initial=-1)
    return np.asarray(nearest <= np.cos(np.radians(mount.least_angle_deg + 1e-6)))


def _drawn(sky: SkyMap, heads: int, mount: Mount, chances: Floats, rng: np.random.Generator) -> tuple[int, ...] | None:
    chosen: tuple[int, ...] = ()
    for _ in range(heads):
        if not (weights := chances * _apart(sky, chosen, mount)).any():
            return None
        chosen += (int(rng.choice(len(weights), p=weights / weights.sum())),)
    return chosen


def _improved(sky: SkyMap, heads: tuple[int, ...], mount: Mount, needed: int, reach_deg: float = 180) -> _Set:
    best, unchanged = _Set(64 * sky.bits.shape[1] + 1, 0, heads), 0
    origins = dict.fromkeys(heads)
    while unchanged < len(heads):
        moving, *rest = best.heads
        others = tuple(rest)
        places = _apart(sky, others, mount)
        if reach_deg < 180:
            places &= (sky.boresights @ sky.boresights[list(origins)].T).max(axis=1) > np.cos(np.radians(reach_deg))
        places[moving] = True
        moved = _with_best_head(sky, others, np.flatnonzero(places), needed)
        if (moved.blind, moved.shortfall_deg) < (best.blind, best.shortfall_deg):
            best, unchanged = moved, 1
        else:
            best, unchanged = replace(best, heads=(*others, moving)), unchanged + 1
    return best


def _with_best_head(sky: SkyMap, others: tuple[int, ...], places: Integers, needed: int) -> _Set:
    # `at_least[n]` is set where n or more of the other heads are clear.
    at_least = [~np.zeros(sky.bits.shape[1], np.uint64)] + [np.zeros(sky.bits.shape[1], np.uint64)] * needed
    for other in others:
        at_least[1:] = [more | (fewer & ~sky.bits[other]) for fewer, more in pairwise(at_least)]
    lost, deciding = ~at_least[needed - 1], at_least[needed - 1] & ~at_least[needed]
    words = np.flatnonzero(deciding)
    counts = np.concatenate(
        [
            np.bitwise_count(sky.bits[part].take(words, axis=1) & deciding[words]).sum(axis=1, dtype=np.int64)
            for part in np.array_split(places, len(places) // 32 + 1)
        ]
    )
    tied = places[counts == counts.min()]
    ranked = -np.sort(-sky.margins_deg[list(others)], axis=0)
    floor, ceiling = ranked[needed - 1] if needed <= len(others) else None, ranked[needed - 2] if needed > 1 else None
    least = np.clip(sky.margins_deg[tied], floor, ceiling).min(axis=1)
    blind = int(counts.min() + np.bitwise_count(lost).sum())
    return _Set(blind, -float(least.max()), (*others, int(tied[least.argmax()])))


def _distinct(sky: SkyMap, found: list[_Set], count: int) -> list[_Set]:
    kept: list[_Set] = []
    for each in sorted(found):
        heads = sky.boresights[list(each.heads)]
        gaps_deg = (angle_deg(heads[:, None], sky.boresights[list(other.heads)]).min(axis=1).max() for other in kept)
        if min(gaps_deg, default=180) > _ALIKE_DEG:
            kept.append(each)
    return kept[:count]
