"""From the rows of an attitude file to a history: which steps between them tell the motion, and which do not.

A step is told if its interpolation dates a window to about a second. It is rough if the attitude in it is known to a
degree: it is then used, with a warning, and a proof allows for the error. Any other step is left unchecked.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np
import scipy

from glare.errors import InputError
from glare.formats.attitude_history import SHORTEST_GAP_S, AttitudeHistory, AttitudeSegment
from glare.formats.attitude_samples import FileAttitude, Samples
from glare.formats.rotations import check_size
from glare.geometry.turning import mean_rates, steps_of
from glare.geometry.vectors import Flags, Floats, Vectors, norm
from glare.sky import Clock

_ROUGH_DEG = 1.0  # the most that a step may be off and still be used
_TOLD_S, _TOLD_DEG = 0.3, (0.02, 0.2)  # a step may be off by what the body turns in this time, within these bounds
_SHORT_STEP_S = 2.0  # whatever happens in such a step is dated to a second
_HOLD_DEG = 0.01
_AMBIGUOUS_DEG = 150  # a turn that is nearly as long the other way round
_JOIN_STEPS = 3  # two runs of rows that are no more steps apart than this join up
_DROPOUT_STEPS = 2.5  # a step that is so much longer than those around it has lost rows
_SILENCE_STEPS = 10  # and one that is this much longer could hide anything, however steady the turn around it
_JUMP_DEG, _JUMP_FACTOR = 2.0, 5  # a short step jumps if it turns this far, and this much faster than those around it
_SAME_S = 1e-6


def history_of(found: FileAttitude, source: str, clock: Clock) -> AttitudeHistory:
    ordered = sorted((part for run in found.runs for part in _in_order(run)), key=_start)
    segments, rough, untold = list[AttitudeSegment](), [np.zeros((0, 3))], [np.zeros((0, 3))]
    jumps = [np.zeros((0, 2))]
    for run in (run for run in _joined_up(ordered) if len(run.times) > 1):
        end_rates, errors_deg, rates_deg_s = _judged(run)
        if end_rates is not None:
            check_size(float(np.diff(run.times) @ norm(end_rates[:, 0])), source)
        starts, ends = np.clip(run.times[:-1], *run.usable), np.clip(run.times[1:], *run.usable)
        is_untold = ~(errors_deg <= _ROUGH_DEG)
        rough.append(np.c_[run.times[:-1], run.times[1:], errors_deg][(errors_deg > 0) & ~is_untold & (ends > starts)])
        untold.append(np.c_[starts, ends, rates_deg_s][is_untold & (ends > starts)])
        jumps.append(_jumps(run.times, rates_deg_s, ~is_untold & (ends > starts)))
        for first, last in pairwise([0, *(np.flatnonzero(is_untold) + 1), len(run.times)]):
            own = None if end_rates is None else end_rates[first : last - 1]
            part = run[first:last]
            segments.append(AttitudeSegment(part.times, part.quaternions, run.reference, own, run.usable))
    segments = sorted((each for each in segments if each.stop > each.start), key=lambda each: each.start)
    if not segments and len(untold[-1]):
        raise InputError(
            f"{source}: the rows are too far apart to tell how the body turns between any two of them. Export the "
            "attitude with a shorter step. If the file gives rates, check their unit and their axes."
        )
    if not segments:
        raise InputError(
            f"{source}: the file holds no two attitudes in a row within its usable times. Export it again."
        )
    warnings = (*dict.fromkeys(found.warnings), *_jump_warnings(np.concatenate(jumps), source, clock))
    return AttitudeHistory(tuple(segments), warnings, found.labels, np.concatenate(rough), np.concatenate(untold))


def _jumps(times: Floats, rates_deg_s: Floats, is_used: Flags) -> Floats:
    """Rows of the date and the size in degrees of each turn that is too sudden to be a motion of the body."""
    steps_s = np.diff(times)
    around_deg_s = scipy.ndimage.median_filter(rates_deg_s, 7, mode="mirror")
    sudden = (rates_deg_s * steps_s > _JUMP_DEG) & (rates_deg_s > _JUMP_FACTOR * around_deg_s)
    rows = np.flatnonzero(sudden & (steps_s <= _SHORT_STEP_S) & is_used)
    return np.asarray(np.c_[times[rows], rates_deg_s[rows] * steps_s[rows]])


def _jump_warnings(jumps: Floats, source: str, clock: Clock) -> list[str]:
    if not len(jumps):
        return []
    return [
        f"{source}: the attitude jumps from one row to the next {len(jumps)} time(s), by up to "
        f"{jumps[:, 1].max():.0f}°, first at {clock.iso(jumps[0, 0])}. It is used as written. If such rows are faults "
        "of the telemetry, remove them."
    ]


def _start(run: Samples) -> float:
    return max(float(run.times[0]), run.usable[0])


def _in_order(run: Samples) -> list[Samples]:
    """Sorted, without repeats, and cut where one instant has two attitudes."""
    if (np.diff(run.times) > _SAME_S).all():
        return [run]
    run = run[np.argsort(run.times, kind="stable")]
    alike = np.abs(np.sum(run.quaternions[1:] * run.quaternions[:-1], axis=1)) > np.cos(np.radians(_HOLD_DEG) / 2)
    run = run[np.r_[~(alike & (np.diff(run.times) <= _SAME_S)), True]]
    cuts = np.flatnonzero(np.diff(run.times) <= _SAME_S) + 1
    return [run[first:last] for first, last in pairwise([0, *cuts, len(run.times)])]


def _joined_up(runs: list[Samples]) -> Iterator[Samples]:
    """Makes one run of those that follow each other closely, so that the step between them is judged as any other."""
    cuts = [index for index, pair in enumerate(pairwise(runs), 1) if not _follows(*pair)]
    for first, last in pairwise([0, *cuts, len(runs)] if runs else []):
        group = runs[first:last]
        if len(group) == 1:
            yield group[0]
            continue
        rates = [each.rates for each in group if each.rates is not None]
        yield replace(
            group[0],
            times=np.concatenate([each.times for each in group]),
            quaternions=np.concatenate([each.quaternions for each in group]),
            rates=np.concatenate(rates) if len(rates) == len(group) else None,
            usable=(group[0].usable[0], group[-1].usable[1]),
            is_even=all(each.is_even for each in group),
        )


def _follows(before: Samples, after: Samples) -> bool:
    step_s = min([*np.diff(before.times[-2:]), *np.diff(after.times[:2])], default=1)
    is_whole = before.usable[1] > before.times[-1] - 1e-3 and after.usable[0] < after.times[0] + 1e-3
    is_alike = before.reference == after.reference and (before.rates is None) == (after.rates is None)
    return bool(is_whole and is_alike and _SAME_S < after.times[0] - before.times[-1] <= _JOIN_STEPS * step_s)


def _judged(run: Samples) -> tuple[Floats | None, Floats, Floats]:
    """Each step's end rates (None if all turn evenly), its error in degrees (0 if it is told), and its mean rate."""
    steps_s, even = np.diff(run.times), mean_rates(run.times, run.quaternions)
    steps, rates_deg_s = steps_of(run.times, run.quaternions, run.rates), np.degrees(norm(even))
    end_rates, errors_deg, turns_deg = steps.end_rates, np.degrees(steps.error_rad), rates_deg_s * steps_s
    around_s = _steps_around(steps_s)
    allowed_deg = np.clip(_TOLD_S * np.degrees(norm(end_rates).min(axis=1)), *_TOLD_DEG)
    is_doubtful = errors_deg > allowed_deg
    if run.rates is None:
        is_hold = (turns_deg <= _HOLD_DEG) & ~_hides_revolutions(even, steps_s)
        plain = is_doubtful & (is_hold | (steps_s <= _SHORT_STEP_S))
        if run.is_even:
            # The producer's word settles any corner. A smooth curve through the rows still shows how far off it is.
            bulges_deg = np.degrees(norm(end_rates[:, 1] - end_rates[:, 0])) * steps_s / 8
            is_dropout = ~plain & (errors_deg > _ROUGH_DEG) & (steps_s > _DROPOUT_STEPS * around_s)
            errors_deg = np.where(is_doubtful, np.where(is_dropout, np.inf, 0), np.minimum(bulges_deg, _ROUGH_DEG))
        else:
            errors_deg[plain] = 0
            end_rates[plain] = even[plain, None]
            corners_deg = _corner_errors_deg(end_rates, steps_s, errors_deg <= allowed_deg)
            errors_deg = np.maximum(errors_deg, corners_deg * (steps_s > _SHORT_STEP_S))
            errors_deg[(turns_deg > _AMBIGUOUS_DEG) & (steps_s > _SHORT_STEP_S)] = np.inf
            if len(steps_s) == 1:  # with no neighbour to speak against it, the even turn is used
                errors_deg = np.minimum(errors_deg, _ROUGH_DEG)
        end_rates[plain] = even[plain, None]
    else:
        plain = is_doubtful & (steps_s <= _SHORT_STEP_S) & (norm(end_rates).max(axis=1) * steps_s < np.pi / 2)
        end_rates[plain], errors_deg[plain] = even[plain, None], 0
    errors_deg[errors_deg <= allowed_deg] = 0
    errors_deg[(steps_s > np.maximum(_SILENCE_STEPS * around_s, SHORTEST_GAP_S)) & (turns_deg > _HOLD_DEG)] = np.inf
    return None if run.is_even and run.rates is None else end_rates, errors_deg, rates_deg_s


def _corner_errors_deg(end_rates: Floats, steps_s: Floats, is_told: Flags) -> Floats:
    """How far a curved step would move if it took the rates of the told steps beside it.

    The few rows of a short slew may lie on a smooth curve by chance. That curve then leaves the hold with a jolt.
    """
    jolts = norm(end_rates[1:, 0] - end_rates[:-1, 1])
    worst = np.maximum(np.r_[0, jolts * is_told[:-1]], np.r_[jolts * is_told[1:], 0])
    is_curved = (end_rates[:, 0] != end_rates[:, 1]).any(axis=1)
    return np.asarray(np.degrees(worst) * steps_s * is_curved * 4 / 27)  # the peak of Hermite's basis for a rate


def _steps_around(steps_s: Floats) -> Floats:
    """The typical step before or after each, whichever is longer."""
    if len(steps_s) < 3:
        return steps_s
    sides = (scipy.ndimage.median_filter(steps_s, 5, mode="mirror", origin=origin) for origin in (-2, 2))
    return np.asarray(np.maximum(*sides))


def _hides_revolutions(rates: Vectors, steps_s: Floats) -> Flags:
    """Whether the spin beside a step would have gone round in it a whole number of times, and so look like a hold."""
    hides = np.zeros(len(rates), dtype=bool)
    if len(rates) > 2:
        before, after = np.r_[rates[2:3], rates[:-1]], np.r_[rates[1:], rates[-3:-2]]
        turns, doubt = (norm(each) * steps_s / (4 * np.pi) for each in (before + after, before - after))
        hides = (turns > 0.5) & (doubt < 0.05 * turns) & (np.abs(turns - np.round(turns)) < doubt + 0.01)
    return hides
