"""Cuts an ephemeris into segments that are safe to interpolate: at its gaps, and at its manoeuvres.

Few files mark a manoeuvre, so one is found as a change of velocity that gravity does not explain. One too small to be
found bends the track by a few metres at most.
"""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import scipy

from glare.geometry.earth import MU_M3_S2, RADIUS_M
from glare.geometry.vectors import Flags, Floats, Vectors
from glare.orbit.coasting import coasted, gravity_m_s2
from glare.orbit.state import Segment, Track

BLOCK = 20_000  # states that are worked on at once, so that memory does not grow with the file

_GAP_STEPS = 2.5  # a single missing state is no gap
_SHORTEST_GAP_RAD = 0.1  # of the orbit: less is bridged to the centimetre, whatever the steps around it
_SHORT_STEP_RAD, _LONGEST_STEP_RAD = 0.1, 1.6
_HARMONICS_M_S2 = 6e-4  # twice what the field beyond J2 reaches on a low orbit
_THIRD_BODIES_PER_S2 = 1e-12  # likewise for the Moon and the Sun, for each metre from the Earth
_NOISE_FACTOR = 8  # of the median misfit, which the file's rounding sets where steps are short
_FIX_NOISE_M_S = 3.0  # the most that a poor receiver adds
_BURN_STEPS = 3  # with fewer, a burn's start and end are too vague to follow it


def split(whole: Segment) -> list[Segment]:
    """The smooth parts of what a file gives as one segment."""
    if len(whole.times) < 2:
        return [whole]
    gaps = is_gap(whole.times, whole.positions_m)
    kinds = np.where(gaps, "gap", np.where(_is_powered(whole, gaps), "burn", "coast"))
    edges = [0, *(np.flatnonzero(kinds[1:] != kinds[:-1]) + 1), len(kinds)]
    spans = [
        (first, last, bool(kinds[first] == "burn"))
        for first, last in pairwise(edges)
        if kinds[first] == "coast" or (kinds[first] == "burn" and last - first >= _BURN_STEPS)
    ]
    alone = np.ones(len(whole.times), dtype=bool)
    for first, last, _ in spans:
        alone[first : last + 1] = False
    spans += [(index, index, False) for index in np.flatnonzero(alone)]
    return [replace(_part(whole, slice(first, last + 1)), powered=powered) for first, last, powered in sorted(spans)]


def joined(tracks: list[Track]) -> Track:
    """Merges tracks. Where two overlap, the one that starts later is used."""
    kept: list[Segment] = []
    for track in sorted(tracks, key=lambda track: track.start):
        before = [_part(old, old.times <= track.start) for old in kept if old.times[0] < track.start]
        after = [_part(old, old.times >= track.stop) for old in kept if old.times[-1] > track.stop]
        kept = [*before, *track.segments, *after]
    return Track(tuple(kept))


def is_gap(times: Floats, positions_m: Vectors) -> Flags:
    """For each step, whether states are missing from it: it is far longer than the steps on both its sides."""
    steps = np.diff(times)
    if not len(steps):
        return np.zeros(0, dtype=bool)
    angles = step_angles_rad(steps, positions_m)
    around = np.maximum(*(scipy.ndimage.median_filter(steps, 5, mode="mirror", origin=origin) for origin in (-2, 2)))
    return np.asarray((angles > _LONGEST_STEP_RAD) | ((steps > _GAP_STEPS * around) & (angles > _SHORTEST_GAP_RAD)))


def unexplained_m_s2(states: Segment) -> Floats:
    """The mean acceleration that gravity leaves unexplained, over each step of a moderate length."""
    steps = np.diff(states.times)
    kept = (steps > 5) & (steps < 1200)  # noise hides it in a shorter one, and it averages out in a longer one
    if not kept.any():
        return np.zeros(0)
    _, expected = coasted(states.positions_m[:-1][kept], states.velocities_m_s[:-1][kept], steps[kept])
    misfits = np.linalg.norm(states.velocities_m_s[1:][kept] - expected, axis=1)
    return np.asarray(np.maximum(misfits - _FIX_NOISE_M_S, 0) / steps[kept])


def _is_powered(whole: Segment, gaps: Flags) -> Flags:
    steps = np.where(gaps, 0, np.diff(whole.times))
    blocks = range(0, len(steps), BLOCK)
    misfits = np.concatenate(
        [_misfits_m_s(_part(whole, slice(at, at + BLOCK + 1)), steps[at : at + BLOCK]) for at in blocks]
    )
    radii = np.maximum(np.linalg.norm(whole.positions_m[:-1], axis=1), RADIUS_M)
    natural = (_HARMONICS_M_S2 * (RADIUS_M / radii) ** 4 + _THIRD_BODIES_PER_S2 * radii) * steps
    noise = np.median(np.maximum(misfits - natural, 0)[~gaps]) if not gaps.all() else 0
    return np.asarray(misfits > natural + _NOISE_FACTOR * noise + 1e-3)


def _misfits_m_s(states: Segment, steps: Floats) -> Floats:
    """The change of velocity in each step that gravity does not explain. Simpson's rule serves for a short step."""
    positions, velocities, spans = states.positions_m, states.velocities_m_s, steps[:, None]
    pulls = gravity_m_s2(positions)
    middles = (positions[:-1] + positions[1:]) / 2 - spans * np.diff(velocities, axis=0) / 8
    expected = velocities[:-1] + spans * (pulls[:-1] + 4 * gravity_m_s2(middles) + pulls[1:]) / 6
    if (long := step_angles_rad(steps, positions) > _SHORT_STEP_RAD).any():
        _, expected[long] = coasted(positions[:-1][long], velocities[:-1][long], steps[long])
    return np.asarray(np.linalg.norm(velocities[1:] - expected, axis=1))


def step_angles_rad(steps: Floats, positions_m: Vectors) -> Floats:
    radii = np.maximum(np.linalg.norm(positions_m, axis=1), RADIUS_M)
    return np.asarray(steps * np.sqrt(MU_M3_S2 / np.minimum(radii[:-1], radii[1:]) ** 3))


def _part(segment: Segment, kept: slice | Flags) -> Segment:
    return replace(
        segment,
        times=segment.times[kept],
        positions_m=segment.positions_m[kept],
        velocities_m_s=segment.velocities_m_s[kept],
        predicted=segment.predicted[kept],
    )
