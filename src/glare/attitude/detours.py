"""Slews that go round a keep-out, by way of one attitude at which the body comes to rest.

Many such attitudes are tried at once on a few samples, and the quickest of those that look clear are built.
"""

from collections.abc import Iterator

import numpy as np
from scipy.spatial.transform import Rotation

from glare.attitude.bang_bang import rest_to_rest_s, shortest_slew
from glare.attitude.clearance import Clearance
from glare.attitude.limits import BodyLimits
from glare.attitude.segments import AttitudeAt, Segment
from glare.geometry.vectors import spread_directions

_ASIDE = spread_directions(18)
_FROM_THE_MIDDLE_DEG, _FROM_AN_END_DEG = (8, 20, 35, 55, 80, 115), (10, 35)
_ANYWHERE = 500  # attitudes of a second round, if none near the direct path will do
_ALONG_A_TURN = (np.arange(12) + 0.5) / 12
_BUILT = 5  # of each round
_ROOM_DEG = 0.5  # which the samples must show, away from the ends


def detours(
    first: AttitudeAt,
    second: AttitudeAt,
    direct: Segment,
    direction: int,
    longest_s: float,
    limits: BodyLimits,
    clearance: Clearance,
) -> Iterator[Segment]:
    """Slews that start with the `direct` one (`direction` 1) or end with it (-1), the likeliest first."""
    ends = direct.attitude(np.array([direct.start, direct.end]))
    half_turn = (ends[0].inv() * ends[1]).as_rotvec() / 2
    middle = ends[0] * Rotation.from_rotvec(half_turn)
    overhead_s = max(direct.end - direct.start - float(rest_to_rest_s(limits, 2 * half_turn[None])[0]), 0)
    time = direct.start if direction > 0 else direct.end

    def around(centre: Rotation, angles_deg: tuple[int, ...]) -> Rotation:
        return centre * Rotation.from_rotvec(np.vstack([angle * _ASIDE for angle in angles_deg]), degrees=True)

    near = [around(middle, _FROM_THE_MIDDLE_DEG), *(around(end, _FROM_AN_END_DEG) for end in ends)]
    long_way = middle * Rotation.from_rotvec([np.pi * half_turn / max(np.linalg.norm(half_turn), 1e-9)])
    for vias in (Rotation.concatenate([*near, long_way]), Rotation.random(_ANYWHERE, rng=0)):
        out_s, in_s = (rest_to_rest_s(limits, (a.inv() * b).as_rotvec()) for a, b in ((ends[0], vias), (vias, ends[1])))
        if not len(kept := np.flatnonzero(out_s + in_s + overhead_s < 1.1 * longest_s)):
            continue
        vias, out_s, in_s = vias[kept], out_s[kept] + overhead_s / 2, in_s[kept] + overhead_s / 2
        starts = time - (direction < 0) * (out_s + in_s)
        initial, final = first(starts), second(starts + out_s + in_s)
        times = starts[:, None] + np.hstack(
            [np.outer(out_s, _ALONG_A_TURN), out_s[:, None] + np.outer(in_s, _ALONG_A_TURN)]
        )
        attitude = np.concatenate([_along(initial, vias), _along(vias, final)], axis=1)
        margins_deg = clearance.margins_deg(clearance.flight.at(times.ravel()), attitude.reshape(-1, 3, 3))
        margins_deg = [each.reshape(times.shape) for each in margins_deg]
        is_lost, is_tight = (
            np.any([group.is_lost(times, margins_deg, floor_deg) for group in clearance.groups], axis=0)
            for floor_deg in (0, _ROOM_DEG)
        )
        ranked = [row for row in np.lexsort((out_s + in_s, is_tight)) if not is_lost[row]]
        # The quickest pass nearest to the limits, so some of the slower are tried too.
        for row in dict.fromkeys([*ranked[: _BUILT - 2], *ranked[len(ranked) // 3 :: len(ranked) // 3 + 1][:2]]):
            slew = shortest_slew(first, second, time, direction, limits, vias[row])
            if slew and slew.end - slew.start <= longest_s:
                yield slew


def _along(first: Rotation, last: Rotation) -> np.ndarray:
    """Matrices along the even turn from each attitude to its partner, in an array of shape (pairs, samples, 3, 3)."""
    turns = (first.inv() * last).as_rotvec()[:, None] * _ALONG_A_TURN[:, None]
    partial = Rotation.from_rotvec(turns.reshape(-1, 3)).as_matrix().reshape(*turns.shape, 3)
    return np.asarray(first.as_matrix()[:, None] @ partial)
