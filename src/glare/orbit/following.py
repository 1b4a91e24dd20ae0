"""An operator's ephemeris as rows, with no interpolation across a manoeuvre or a gap.

Between two segments the orbit is propagated from both sides, and passes from the one arc to the other where they come
closest. For one impulse in the gap, that is the impulse. Call this inside `with orekit(cache):`.
"""

from dataclasses import dataclass

import numpy as np
from scipy.interpolate import CubicHermiteSpline, KroghInterpolator, make_interp_spline

from glare.errors import InputError
from glare.geometry.earth import MU_M3_S2
from glare.geometry.search import even_grid
from glare.geometry.vectors import Floats, norm
from glare.orbit import coasting, forces, numerical
from glare.orbit.forces import Drag
from glare.orbit.rows import Rows
from glare.orbit.state import Segment, Track
from glare.sky import Clock

_DEGREE = 9  # within a metre at 24 states an orbit
_LONG_STEP_RAD = 0.3  # of the orbit: beyond it, the equations of motion interpolate better than a polynomial
_SEAM_S = 0.5  # left between the last row of one piece and the first of the next
_CLOSING_M_S = 1.0  # at which the miss between two arcs is taken up: too slowly to double an event
_WIDEST_MISS_M = 500e3


@dataclass(frozen=True, eq=False)
class Followed:
    rows: Rows
    gaps: Floats  # rows of start, end, and the seconds of flight by which the two arcs miss each other


def followed(track: Track, drag: Drag, step_s: float, source: str, clock: Clock) -> Followed:
    pieces, gaps = [_resampled(track.segments[0], step_s)], []
    for later in track.segments[1:]:
        piece, ended = _resampled(later, step_s), pieces[-1]
        if piece.start - ended.stop > 4 * _SEAM_S:
            bridge, miss_m = _bridge(ended, piece, drag, step_s)
            if miss_m > _WIDEST_MISS_M:
                raise InputError(
                    f"{source}: it has no state from {clock.iso(ended.stop)} to {clock.iso(piece.start)}, and the "
                    "orbits on the two sides do not meet. Give a file without that gap, or remove follow_ephemeris."
                )
            pieces.append(bridge)
            gaps.append([ended.stop, piece.start, miss_m / float(norm(ended.velocities_m_s[-1]))])
        pieces.append(piece)
    ends = [following.start - _SEAM_S / 2 for following in pieces[1:]]
    kept = [piece[piece.times < end] for piece, end in zip(pieces, [*ends, np.inf], strict=True)]
    return Followed(Rows.joined(*kept), np.reshape(gaps, (-1, 3)))


def _resampled(segment: Segment, step_s: float) -> Rows:
    """With a row just before its end, which stands for the end where the next piece takes over."""
    given = Rows.of_segment(segment)
    if len(given) == 1:
        return given
    given = given if segment.powered else _thinned(given, step_s / 8)
    times, states = given.times, given.states
    grid = even_grid(times[0], times[-1], step_s / 4 if segment.powered else step_s)
    if grid[-1] - grid[-2] > 2 * _SEAM_S:
        grid = np.insert(grid, -1, grid[-1] - _SEAM_S)
    radii = norm(given.positions_m)
    if (np.diff(times) * np.sqrt(MU_M3_S2 / np.minimum(radii[:-1], radii[1:]) ** 3)).max() > _LONG_STEP_RAD:
        return _on_cubics(_filled(given, step_s), grid)
    if len(times) > _DEGREE and not segment.powered:
        return Rows(grid, make_interp_spline(times, states, k=_DEGREE)(grid))
    if segment.powered or np.diff(times).max() < step_s:
        return _on_cubics(given, grid)
    polynomial = KroghInterpolator(
        np.repeat(times - times.mean(), 2) / step_s, (states * np.repeat([1, step_s], 3)).reshape(-1, 3)
    )
    position, velocity = polynomial.derivatives((grid - times.mean()) / step_s, 2)
    return Rows(grid, np.hstack([position, velocity / step_s]))


def _thinned(given: Rows, step_s: float) -> Rows:
    """One row in each such step, if the file has many times more, since a spline through all takes much room."""
    count = max(int((given.stop - given.start) / step_s), 2 * _DEGREE) + 1
    if len(given) < 4 * count:
        return given
    kept = np.unique(np.searchsorted(given.times, np.linspace(given.start, given.stop, count)))
    return Rows(given.times[kept], given.states[kept])


def _on_cubics(rows: Rows, grid: Floats) -> Rows:
    spline = CubicHermiteSpline(rows.times, rows.positions_m, rows.velocities_m_s)
    return Rows(grid, np.hstack([spline(grid), spline(grid, 1)]))


def _filled(given: Rows, step_s: float) -> Rows:
    """With rows in each long step: the arc from its first state under J2, bent by a cubic so as to meet its last."""
    steps = np.diff(given.times)
    long = np.flatnonzero(steps > step_s / 2)
    if not len(long):
        return given
    shares = np.linspace(0, 1, 2 + int(2 * steps.max() / step_s))[1:]
    positions, velocities = coasting.arcs(given.positions_m[long], given.velocities_m_s[long], steps[long], shares)
    spans = steps[long, None]
    miss, drift = given.positions_m[long + 1] - positions[:, -1], given.velocities_m_s[long + 1] - velocities[:, -1]
    bend = CubicHermiteSpline([0, 1], [0 * miss, miss], [0 * drift, drift * spans])
    positions += bend(shares).swapaxes(0, 1)
    velocities += (bend(shares, 1) / spans).swapaxes(0, 1)
    inner = Rows(
        (given.times[long, None] + spans * shares[:-1]).ravel(),
        np.dstack([positions, velocities])[:, :-1].reshape(-1, 6),
    )
    whole = Rows.joined(given, inner)
    order = np.argsort(whole.times)
    return Rows(whole.times[order], whole.states[order])


def _bridge(before: Rows, after: Rows, drag: Drag, step_s: float) -> tuple[Rows, float]:
    """The rows from the end of one piece to the start of the next, and how near the two arcs come."""
    first, last = before.state(-1), after.state(0)
    step_s = min(step_s, (last.epoch - first.epoch) / 3)
    forwards, backwards = (
        numerical.arc(forces.spacecraft_state(start, drag.mass_kg), drag, end.epoch, step_s)[0]
        for start, end in ((first, last), (last, first))
    )
    if len(forwards) != len(backwards):  # one of them re-entered
        return forwards, np.inf
    times, misses_m = forwards.times, norm(backwards.positions_m - forwards.positions_m)
    nearest = int(misses_m.argmin())
    half_s = min(max(step_s, misses_m[nearest] / _CLOSING_M_S), times[-1] - times[0]) / 2
    middle = np.clip(times[nearest], times[0] + half_s, times[-1] - half_s)
    weight = np.clip((times - middle + half_s) / (2 * half_s), 0, 1)[:, None]
    return Rows(times, forwards.states + weight * (backwards.states - forwards.states)), float(misses_m[nearest])
