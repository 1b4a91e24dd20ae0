"""A map of the rolls that are clear along some windows, with one bit for each roll.

Time is cut into blocks, and each block into steps. The geometry is worked out at the nodes between the blocks, which
settles most rolls for a whole block. Only the blocks that a caller still doubts are mapped step by step. A keep-out
blocks a step at every roll that its arc covers at either end of that step, so the map errs towards blocked.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property, reduce
from operator import or_
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from glare.events.lanes import ranks
from glare.events.pointings import STEP_DEG, Backdrop, Pointings, binding_keep_outs
from glare.events.roll_arcs import Bearings, Sweep
from glare.geometry.intervals import Intervals
from glare.geometry.vectors import Axes, Flags, Floats, Integers, into_frame, norm, unit
from glare.scene import Scene
from glare.sensors.angles import towards
from glare.sensors.keep_outs import KeepOut
from glare.sensors.model import Sensor, Sensors

Bits: TypeAlias = NDArray[np.uint64]  # the last axis holds one bit for each roll
Arcs: TypeAlias = tuple[Floats, Floats, Flags]  # where each starts and ends, in radians of roll, and whether it applies

ROLLS = 1440
ROLL_STEP_DEG = 360 / ROLLS
TURN_DEG = 0.5  # of the geometry in one step, at most
_ROUND = 1.05  # the apogee's distance over the perigee's, up to which the Earth's size changes slowly
_WORDS = -(-ROLLS // 64)
_GUARD = np.float32(np.radians(0.01))  # on every limit, for the interpolation between nodes
_BEND = np.radians(0.2)  # a limit that moves by more within a block is measured at each step


def packed(flags: Flags) -> Bits:
    padded = np.zeros((*flags.shape[:-1], 64 * _WORDS), bool)
    padded[..., :ROLLS] = flags
    return np.packbits(padded, axis=-1, bitorder="little").view(np.uint64)


def unpacked(bits: Bits) -> Flags:
    return np.unpackbits(bits.view(np.uint8), axis=-1, count=ROLLS, bitorder="little").view(bool)


@cache
def _prefixes() -> Bits:
    """Over two turns. The rolls from one index up to another are the exclusive or of their two rows."""
    first_turn = np.arange(ROLLS) < np.arange(ROLLS)[:, None]
    return packed(np.vstack([first_turn, ~first_turn]))


def map_step_s(backdrop: Backdrop, pointings: Pointings) -> float:
    return pointings.step_s(backdrop) * TURN_DEG / STEP_DEG


def steps_in_a_block(backdrop: Backdrop, pointings: Pointings) -> int:
    """Seen from a still attitude on a round orbit, each body moves evenly along a great circle, and needs few nodes."""
    distances_m = norm(backdrop.scene.position)
    return 16 if pointings.sky is not None and distances_m.max() < _ROUND * distances_m.min() else 8


@dataclass(frozen=True, eq=False)
class RollMap:
    """Each window is a lane of the pointings. The blocks that callers see are those of the windows, in order.

    Inside, each window has more blocks before it, in which a sensor may have been blinded, and one of no length after
    it. So every node starts a block.
    """

    backdrop: Backdrop
    pointings: Pointings
    sensors: Sensors
    starts: Floats
    ends: Floats

    @cached_property
    def step_s(self) -> float:
        return map_step_s(self.backdrop, self.pointings)

    @cached_property
    def block(self) -> int:
        return steps_in_a_block(self.backdrop, self.pointings)

    @cached_property
    def steps(self) -> Integers:
        """How many each window has."""
        return np.ceil((self.ends - self.starts) / self.step_s).astype(np.int64)

    @cached_property
    def counts(self) -> Integers:
        """How many blocks each window has."""
        return -(-self.steps // self.block)

    def surely_clear(self) -> Bits:
        """For each block, rolls that are clear all through it."""
        clear = self._clear(len(self.times), _Track.at_most, lambda each: np.ceil(self._in_blocks(each)))
        return clear.take(self._own, axis=0)

    def clear_at_nodes(self) -> tuple[Bits, Bits]:
        """For each block, the rolls that may be clear at its start, and those at its end."""
        clear = self._clear(len(self.times), _Track.at_start, self._in_blocks)
        return clear.take(self._own, axis=0), clear.take(self._own + 1, axis=0)

    def possibly_clear(self, blocks: Integers) -> Bits:
        """For some blocks, all the rolls that are not blocked all through it."""
        return self._clear(len(blocks), lambda track: track.at_least(self._own[blocks]), lambda _: 0)

    def clear_in_steps(self, blocks: Integers) -> Bits:
        """Of shape (blocks, steps, words). A window's spare steps repeat its last instant."""
        needed = np.unique(self._own[blocks, None] - np.arange(self._lead + 1))
        clear = self._clear(
            len(needed) * self.block,
            lambda track: track.in_steps(needed),
            lambda each: np.ceil(self._in_blocks(each) * self.block),
        )
        return clear.reshape(-1, self.block, _WORDS)[np.searchsorted(needed, self._own[blocks])]

    @cached_property
    def lanes(self) -> Integers:
        """The window of each block."""
        return np.repeat(np.arange(len(self.starts)), self.counts + self._lead + 1)

    @cached_property
    def times(self) -> Floats:
        """Of the nodes."""
        return self.step_times(np.arange(len(self.lanes)), np.zeros(1)).ravel()

    def step_times(self, blocks: Integers, steps: Floats) -> Floats:
        """A row for each of these steps into the blocks."""
        lanes = self.lanes[blocks]
        times = self.starts[lanes] + (self._places[blocks] * self.block + steps[:, None]) * self.step_s
        return np.asarray(np.clip(times, self.backdrop.start, self.ends[lanes]))

    @cached_property
    def following(self) -> Integers:
        """The node at which each block ends."""
        return np.arange(len(self.lanes)) + (self._places < self.counts[self.lanes])

    @cached_property
    def nodes(self) -> tuple[Scene, Axes]:
        """With the axes at a roll of zero."""
        scene = self.backdrop.flight.at(self.times)
        return scene, self.pointings.unrolled(scene, self.lanes)

    @cached_property
    def _lead(self) -> int:
        return int(np.ceil(max(map(self._in_blocks, self.sensors))))

    @cached_property
    def _places(self) -> Integers:
        """Of each block, from its window's start."""
        return ranks(self.counts + self._lead + 1)[1] - self._lead

    @cached_property
    def _own(self) -> Integers:
        return np.flatnonzero((self._places >= 0) & (self._places < self.counts[self.lanes]))

    @cached_property
    def _tracks(self) -> dict[Sensor, list["_Track"]]:
        tracks = {each: [_Track(self, keep_out) for keep_out in binding_keep_outs(each)] for each in self.sensors}
        return {sensor: [each for each in own if each.can_block.any()] for sensor, own in tracks.items()}

    def _in_blocks(self, sensor: Sensor) -> float:
        """Its time to reacquire."""
        return sensor.reacquire_s / self.step_s / self.block

    def _clear(self, rows: int, arcs_of: Callable[["_Track"], Arcs], spoils: Callable[[Sensor], float]) -> Bits:
        """`spoils` gives the number of later rows in which a sensor that is blocked in one is still blind."""

        def blind(sensor: Sensor) -> Bits:
            bits = np.zeros((rows, _WORDS), np.uint64)
            for track in self._tracks[sensor]:
                _mark(bits, *arcs_of(track))
            spoilt, wanted = 0, int(spoils(sensor))
            while shift := min(spoilt + 1, wanted - spoilt):  # each pass doubles it
                bits[shift:] |= bits[:-shift]
                spoilt += shift
            return bits

        trackers = self.sensors.with_role("tracker")
        # The rolls at which more than none, more than one, and so on, of the trackers are blind.
        more_than: list[Bits] = []
        for bits in map(blind, trackers):
            if more_than and len(more_than) <= len(trackers) - self.sensors.trackers_needed:
                more_than.append(np.zeros_like(bits))
            for count in range(len(more_than) - 1, 0, -1):
                more_than[count] |= more_than[count - 1] & bits
            more_than[:1] = [more_than[0] | bits if more_than else bits]
        blocked = reduce(or_, [*map(blind, self.sensors.with_role("protect")), *more_than[-1:]])
        return np.asarray(blocked ^ _prefixes()[ROLLS])


def _mark(bits: Bits, lows: Floats, highs: Floats, applies: Flags) -> None:
    """Sets the bits of one arc in each row."""
    rows: Integers | slice = np.flatnonzero(applies) if 2 * applies.sum() < len(applies) else slice(None)
    scale = ROLLS / (2 * np.pi)
    firsts, lasts = np.ceil(lows[rows] * scale).astype(np.int32), np.floor(highs[rows] * scale).astype(np.int32)
    counts = np.clip(lasts - firsts + 1, 0, ROLLS) * applies[rows]
    firsts %= ROLLS
    arcs = _prefixes().take(firsts, axis=0)
    arcs ^= _prefixes().take(firsts + counts, axis=0)
    bits[rows] |= arcs


class _Track:
    """The arc that one keep-out forbids, along the blocks of a map."""

    def __init__(self, along: RollMap, keep_out: KeepOut) -> None:
        self.map, self.sweep = along, Sweep.of(keep_out, along.pointings)
        (scene, unrolled), self.ends = along.nodes, np.array([np.arange(len(along.times)), along.following])
        self.local = _single(into_frame(unrolled, unit(towards(scene, keep_out.body))).T)
        self.widest = _single(self.sweep.widest(scene))
        nearest = np.abs(np.arccos(np.clip(self.local[0], -1, 1)) - np.arctan2(self.sweep.axis[1], self.sweep.axis[0]))
        is_near = nearest < self.widest + np.radians(self.map.block * TURN_DEG / 2)
        self.exempt = reduce(or_, (times for *_, times in along.backdrop.exemptions(keep_out)), Intervals.of())
        self.stays = self.exempt.index(along.times)[self.ends] if len(self.exempt) else np.full(self.ends.shape, -1)
        self.can_block = is_near[self.ends].any(axis=0) & _harms(self.stays)[0]

    @cached_property
    def body(self) -> Bearings:
        """At the two ends of each block."""
        return Bearings.of(*self.local)[self.ends]

    @cached_property
    def angles(self) -> Floats:
        """For each end of the arc, at the two ends of each block."""
        return np.asarray(_single(self.sweep.end_angles(*self.map.nodes)).take(self.ends, axis=1) + _GUARD)

    @cached_property
    def moved(self) -> Floats:
        """The angle by which the body moves in each block."""
        return np.asarray(np.sqrt(((self.local.take(self.ends[1], axis=1) - self.local) ** 2).sum(axis=0)))

    @cached_property
    def is_bent(self) -> Flags:
        """The corner of a field can pass a body between two nodes, and leave no trace at either."""
        changes = np.abs(self.angles[:, 1] - self.angles[:, 0]).max(axis=0)
        return np.asarray((changes > _BEND) | (self.moved > np.radians(TURN_DEG)) & bool(self.sweep.keep_out.field))

    def at_start(self) -> Arcs:
        lows, highs = self.sweep.edges(self.body[0], self.angles[:, 0])
        return lows, highs, (highs > lows) & (self.stays[0] < 0)

    def at_most(self) -> Arcs:
        """Whatever comes within an angle of a block's path comes within a slightly wider one of one of its ends."""
        angles = np.where(self.is_bent, self.widest.take(self.ends) + _GUARD, self.angles)
        bulge = np.clip(self.moved**2 / 8 / np.tan(angles.min(axis=(0, 1))), 0, self.moved / 2)
        lows, highs, exists = self._hull(self.body, angles + bulge)
        return lows[0], highs[0], exists[0] & self.can_block

    def at_least(self, blocks: Integers) -> Arcs:
        body = self.body[:, blocks]
        lows, highs = self.sweep.edges(body, self.angles[..., blocks])
        is_whole, turns = highs - lows > 2 * np.pi - 1e-5, _turns(body) * [[0], [1]]
        lows, highs = (lows - turns - np.pi * is_whole).max(axis=0), (highs - turns + np.pi * is_whole).min(axis=0)
        return lows, highs, (highs > lows) & (self.stays[:, blocks] < 0).all(axis=0) & ~self.is_bent[blocks]

    def in_steps(self, blocks: Integers) -> Arcs:
        """Block after block."""
        lows, highs = _single(np.zeros((2, len(blocks), self.map.block)))
        applies, near = np.zeros(lows.shape, bool), np.flatnonzero(self.can_block[blocks])
        blocks = blocks[near]
        times = self.map.step_times(blocks, np.arange(self.map.block + 1.0))
        shares = _single((times - times[0]) / np.maximum(times[-1] - times[0], 1e-9))

        def between(ends: Floats) -> Floats:
            return np.asarray(ends[:, :1] + (ends[:, 1:] - ends[:, :1]) * shares)

        body, angles = Bearings.of(*between(self.local[:, self.ends[:, blocks]])), between(self.angles[..., blocks])
        if len(bent := np.flatnonzero(self.is_bent[blocks])):
            scene = self.map.backdrop.flight.at(times[1:-1, bent].ravel())
            axes = self.map.pointings.unrolled(scene, np.tile(self.map.lanes[blocks[bent]], self.map.block - 1))
            angles[:, 1:-1, bent] = self.sweep.end_angles(scene, axes).reshape(2, self.map.block - 1, -1) + _GUARD
        lows.T[:, near], highs.T[:, near], exists = self._hull(body, angles)
        applies.T[:, near] = exists & _harms(self.exempt.index(times)) if len(self.exempt) else exists
        return lows.ravel(), highs.ravel(), applies.ravel()

    def _hull(self, body: Bearings, angles: Floats) -> Arcs:
        """Of the arcs of each two neighbouring rows."""
        (lows, highs), turns = self.sweep.edges(body, angles), _turns(body)
        exists = highs > lows
        return (
            np.minimum(lows[:-1], lows[1:] - turns),
            np.maximum(highs[:-1], highs[1:] - turns),
            exists[:-1] | exists[1:],
        )


def _single(values: Floats) -> Floats:
    """Single precision is good to 0.001° here, and twice as fast."""
    return values.astype(np.float32)


def _turns(body: Bearings) -> Floats:
    """The whole turn by which the azimuth jumps from each row to the next."""
    return np.asarray(2 * np.pi * np.rint(np.diff(body.azimuth, axis=0) / (2 * np.pi)))


def _harms(stays: Integers) -> Flags:
    """Between each two rows of instants, unless both lie in the same stay in which the body is harmless."""
    return np.asarray((stays[:-1] < 0) | (stays[:-1] != stays[1:]))
