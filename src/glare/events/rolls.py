"""For each window of a target: the rolls that are clear throughout, the best roll, and its longest clear stretch.

The rolls come from a map, at steps of a quarter of a degree. The stretch is then searched exactly at the chosen roll.
"""

from dataclasses import dataclass
from functools import reduce
from operator import or_

import numpy as np

from glare.events.lanes import Lanes, ranks
from glare.events.pointings import Backdrop, OutageSearch, Pointings
from glare.events.roll_map import ROLL_STEP_DEG, ROLLS, Bits, RollMap, map_step_s, packed, steps_in_a_block, unpacked
from glare.geometry.intervals import Intervals
from glare.geometry.vectors import Flags, Floats, Integers
from glare.sensors.model import Sensors

_BLOCKS_TOGETHER = 8000  # of the map, which then takes 1.5 MB for each sensor
_NUDGES = (1, -1, 2, -2, 4, -4)  # in steps of roll, tried where the exact stretch is shorter than the map's
# Left at each end of a clear stretch, so that another search, with its own rounding, also finds it clear.
SPARE_S = 0.05


@dataclass(frozen=True, eq=False)
class Rolls:
    """Arrays over the windows. Rolls are in degrees, as `sensors/aiming.py` defines them."""

    best_deg: Floats  # NaN where no roll is ever clear
    clear_starts: Floats
    clear_s: Floats
    # The ranges that are clear throughout, in order. One that passes through 0° ends at less than it starts.
    range_windows: Integers
    range_starts_deg: Floats
    range_ends_deg: Floats


def find_rolls(
    backdrop: Backdrop, pointings: Pointings, sensors: Sensors, starts: Floats, ends: Floats, settling_s: float = 0
) -> Rolls:
    """Each window is a lane of the pointings. Any payload among the sensors only trims the clear stretches.

    `settling_s` is left at each end of a stretch that another sensor's limit makes.
    """
    payloads, sensors = sensors.only(sensors.with_role("payload")), sensors.binding()
    sense = 1 if pointings.sky is None else -1
    throughout, best, mapped_s = np.ones((len(starts), ROLLS), bool), np.zeros(len(starts), np.int64), ends - starts
    step_s = map_step_s(backdrop, pointings)
    groups = (
        np.cumsum((ends - starts + _lead_s(sensors)) / step_s / steps_in_a_block(backdrop, pointings) + 2)
        // _BLOCKS_TOGETHER
    )
    for own in np.split(np.arange(len(starts)), np.flatnonzero(np.diff(groups)) + 1) if sensors.members else []:
        if len(own):
            found = RollMap(backdrop, pointings.chosen(own), sensors, starts[own], ends[own])
            steps, rolls = _best_of(found)
            flags = unpacked(rolls)[:, sense * np.arange(ROLLS) % ROLLS]
            throughout[own], best[own] = flags & (steps == found.steps)[:, None], _middle_of_widest(flags)
            mapped_s[own] = np.minimum(steps * step_s, mapped_s[own])

    def search(which: Integers, rolls: Integers) -> tuple[Floats, Floats]:
        chosen = pointings.chosen(which, sense * ROLL_STEP_DEG * rolls.astype(float))
        return _longest_clear(backdrop, chosen, sensors, Lanes(starts[which], ends[which]))

    clear_starts, clear_s = search(np.arange(len(starts)), best)
    for nudged in [best + nudge for nudge in _NUDGES]:
        if len(short := np.flatnonzero(clear_s < mapped_s - step_s)):
            other_starts, other_s = search(short, nudged[short])
            better = short[is_better := other_s > clear_s[short]]
            best[better], clear_starts[better], clear_s[better] = (
                nudged[better],
                other_starts[is_better],
                other_s[is_better],
            )
    # The exact search has the last word on whether a window is clear throughout at its best roll.
    throughout[np.arange(len(starts)), best % ROLLS] = clear_s > ends - starts - SPARE_S
    windows, firsts, counts = _ranges(throughout)
    lasts = np.where(counts == ROLLS, ROLLS, (firsts + counts - 1) % ROLLS)
    opens_late, closes_early = clear_starts > starts + SPARE_S, clear_starts + clear_s < ends - SPARE_S
    clear_starts += settling_s * opens_late
    clear_s = np.maximum(clear_s - settling_s * opens_late - settling_s * closes_early, 0)
    if payloads.members and len(some := np.flatnonzero(clear_s)):
        lanes = Lanes(clear_starts[some], clear_starts[some] + clear_s[some])
        clear_starts[some], clear_s[some] = _longest_clear(backdrop, pointings.chosen(some), payloads, lanes)
    is_clear = clear_s > 2 * SPARE_S
    return Rolls(
        np.where(is_clear, best % ROLLS * ROLL_STEP_DEG, np.nan),
        np.where(is_clear, clear_starts + SPARE_S, np.nan),
        np.where(is_clear, clear_s - 2 * SPARE_S, 0),
        windows,
        firsts.astype(float) * ROLL_STEP_DEG,
        lasts * ROLL_STEP_DEG,
    )


def _lead_s(sensors: Sensors) -> float:
    return max((sensor.reacquire_s for sensor in sensors), default=0)


def _longest_clear(backdrop: Backdrop, pointings: Pointings, sensors: Sensors, lanes: Lanes) -> tuple[Floats, Floats]:
    """The start and the length of the longest clear stretch in each lane, by the exact search."""
    search = OutageSearch(backdrop, lanes, pointings, lanes.whole, _lead_s(sensors))
    outages = {each: reduce(or_, search.outages(each)[0].values(), Intervals.of()) for each in sensors}
    blocked = [outages[each] for each in sensors if each.role != "tracker"]
    if trackers := [outages[each] for each in sensors.with_role("tracker")]:
        blocked.append(Intervals.common_to(len(trackers) - sensors.trackers_needed + 1, trackers))
    clear = reduce(Intervals.__sub__, blocked, lanes.whole)
    clear = clear[np.argsort(clear.durations, kind="stable")]  # so that the longest of each lane is written last
    times, owners = lanes.split(clear.starts)
    starts, lengths_s = np.zeros(len(lanes.starts)), np.zeros(len(lanes.starts))
    starts[owners], lengths_s[owners] = times, clear.durations
    return starts, lengths_s


def _best_of(found: RollMap) -> tuple[Integers, Bits]:
    """For each window, the most steps in a row in which one roll is clear, and the rolls that are clear in that run."""
    (owners, _), firsts = ranks(found.counts), np.cumsum(found.counts) - found.counts
    blocks = found.surely_clear()
    doubtful = _doubtful(found, blocks)
    steps = found.clear_in_steps(doubtful) | blocks[doubtful, None]
    blocks[doubtful] = reduce(np.bitwise_and, steps.swapaxes(0, 1))
    lengths, rolls = found.steps.copy(), np.bitwise_and.reduceat(blocks, firsts)
    if (is_broken := _is_empty(rolls)).any():
        own, is_own = np.flatnonzero(is_broken[owners]), is_broken[owners[doubtful]]
        rows = np.repeat(blocks[own, None], found.block, axis=1)
        rows[np.searchsorted(own, doubtful[is_own])] = steps[is_own]
        lengths[is_broken], rolls[is_broken] = _longest_runs(blocks[own], rows, found.steps[is_broken])
    return lengths, rolls


def _doubtful(found: RollMap, sure: Bits) -> Integers:
    """The blocks in which a roll that may be the best is neither surely clear nor blocked at both ends."""
    (owners, _), firsts = ranks(found.counts), np.cumsum(found.counts) - found.counts
    at_starts, at_ends = found.clear_at_nodes()
    at_both, at_either = at_starts & at_ends, at_starts | at_ends
    rivals = np.bitwise_and.reduceat(at_both, firsts)
    if (is_broken := _is_empty(np.bitwise_and.reduceat(sure, firsts))).any():
        own, steps = np.flatnonzero(is_broken[owners]), found.steps[is_broken]
        least = _fewest_blocks(sure[own], steps, found.block)
        starts, rolls = _runs_of(at_both[own], steps, found.block, least)
        rivals[is_broken] = 0
        np.bitwise_or.at(rivals, owners[own[starts]], rolls)
        # A run that need hold no whole block may lie between two nodes.
        brief = own[least[ranks(found.counts[is_broken])[0]] == 0]
        at_either[brief] = found.possibly_clear(brief)
    return np.flatnonzero((rivals[owners] & at_either & ~sure).any(axis=1))


def _is_empty(rolls: Bits) -> Flags:
    return np.asarray(~rolls.any(axis=1))


def _openings(blocks: Bits, steps: Integers, block: int) -> tuple[Integers, Bits, Integers]:
    """Each block's window, the rolls that the block before lacked, and where that window's whole blocks end."""
    counts = -(-steps // block)
    owners, places = ranks(counts)
    fresh = blocks & ~(np.roll(blocks, 1, axis=0) * (places > 0)[:, None])
    return owners, fresh, (np.cumsum(counts) - counts + steps // block)[owners]


def _fewest_blocks(blocks: Bits, steps: Integers, block: int) -> Integers:
    """That each window's longest run of steps must hold whole: one less than its longest run of whole blocks."""
    (owners, fresh, stops), starts = _openings(blocks, steps, block), np.arange(len(blocks))
    most = np.ones(len(steps), np.int64)
    np.maximum.at(most, owners, _grown(blocks, fresh, starts, stops)[0] - starts)
    return most - 1


def _runs_of(blocks: Bits, steps: Integers, block: int, least: Integers) -> tuple[Integers, Bits]:
    """The blocks at which a run of at least so many starts, and its rolls. A run of none starts anywhere."""
    (owners, fresh, stops), starts = _openings(blocks, steps, block), np.arange(len(blocks))
    fresh[least[owners] == 0] = packed(np.ones(ROLLS, bool))
    ends, rolls = _grown(blocks, fresh, starts, np.minimum(starts + least[owners], stops))
    is_long = ends - starts == least[owners]
    return starts[is_long], rolls[is_long]


def _longest_runs(blocks: Bits, clear: Bits, steps: Integers) -> tuple[Integers, Bits]:
    """As `_best_of`, from the map of each block and that of its steps. Runs of whole blocks leave few places to try."""
    block, rows = clear.shape[1], clear.reshape(-1, clear.shape[-1])
    counts = -(-steps // block)
    owners, firsts, least = ranks(counts)[0], np.cumsum(counts) - counts, _fewest_blocks(blocks, steps, block)
    starts, within = _runs_of(blocks, steps, block, least)
    sure = least[owners[starts]]

    # Each of those may start up to a block sooner. With no whole block to go by, it may start at any step.
    anchors = np.where(sure > 0, starts * block, starts * block + block - 1)
    windows, masks, found = owners[starts], within, []
    stops = firsts[windows] * block + steps[windows]
    for back in range(block):
        begins = anchors - back
        masks = np.where(sure[:, None] > 0, masks & rows[begins], within)
        valid = np.flatnonzero((begins >= firsts[windows] * block) & (begins < stops) & masks.any(axis=1))
        ends = np.where(sure > 0, (starts + sure) * block, begins)
        found.append((windows[valid], begins[valid], ends[valid], stops[valid], masks[valid]))
    windows, begins, ends, stops, masks = (np.concatenate(part) for part in zip(*found, strict=True))
    ends, masks = _grown(rows, masks, ends, stops)
    order = np.argsort(ends - begins, kind="stable")
    lengths, rolls = np.zeros(len(steps), np.int64), np.zeros((len(steps), rows.shape[-1]), np.uint64)
    lengths[windows[order]], rolls[windows[order]] = (ends - begins)[order], masks[order]
    return lengths, rolls


def _grown(rows: Bits, masks: Bits, ends: Integers, stops: Integers) -> tuple[Integers, Bits]:
    """Extends runs by a row at a time, up to their stops, while any roll is left. Gives their ends and their rolls."""
    ends, masks, going = ends.copy(), masks.copy(), np.flatnonzero(ends < stops)
    while len(going):
        longer = masks[going] & rows[ends[going]]
        going = going[is_left := longer.any(axis=1)]
        masks[going] = longer[is_left]
        ends[going] += 1
        going = going[ends[going] < stops[going]]
    return ends, masks


def _ranges(flags: Flags) -> tuple[Integers, Integers, Integers]:
    """The row, the first roll and the number of rolls of each unbroken range, round the circle."""
    rows, edges = np.nonzero(np.diff(flags, axis=1, prepend=False, append=False))
    rows, firsts, counts = rows[::2], edges[::2], edges[1::2] - edges[::2]
    wraps = (flags[:, 0] & flags[:, -1])[rows] & (counts < ROLLS)
    heads, tails = wraps & (firsts == 0), wraps & (firsts + counts == ROLLS)
    counts[tails] += counts[heads]
    return rows[~heads], firsts[~heads], counts[~heads]


def _middle_of_widest(flags: Flags) -> Integers:
    """Of the ranges in each row. It is zero where every roll will do, or none."""
    rows, firsts, counts = _ranges(flags)
    middles, order = np.zeros(len(flags), np.int64), np.argsort(counts, kind="stable")
    middles[rows[order]] = np.where(counts == ROLLS, 0, (firsts + (counts - 1) // 2) % ROLLS)[order]
    return middles
