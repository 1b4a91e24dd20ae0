"""A run of states in the file's own frame, and the velocities that its positions give."""

from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any, Self

import numpy as np
from scipy.interpolate import make_interp_spline

from glare.formats.checks import in_gcrf, position_velocity
from glare.formats.conventions import Basis
from glare.formats.tracks import BLOCK, is_gap, step_angles_rad
from glare.geometry.vectors import Flags, Floats, Integers, Vectors, angle_deg, cross, norm
from glare.orbit.runtime import from_date
from glare.orbit.state import Segment

LONGEST_STEP_RAD = 0.6  # of the orbit: beyond it, the gravity field's own ripples fall between the positions
FEWEST_POSITIONS = 5
SIDE = 4  # the positions on each side of one that give its velocity most accurately
_DENSE_ROWS, _FRAME_STEP_S = 1000, 300.0  # for more rows, the frame is interpolated over such steps, to a millimetre
_MAX_DISAGREEMENT_M_S = 0.1  # between two degrees of spline; the higher one is then some ten times better


@dataclass(frozen=True, eq=False)
class Piece:
    times: Floats
    positions_m: Vectors
    velocities_m_s: Vectors  # NaN where the file gives none
    basis: Basis
    predicted: Flags

    @classmethod
    def of(cls, times: Floats, vectors: Floats, basis: Basis, predicted: Flags | bool = False) -> Self:
        rows = np.reshape(vectors, (-1, 6))
        return cls(times, rows[:, :3], rows[:, 3:], basis, np.zeros(len(times), dtype=bool) | predicted)

    @classmethod
    def of_orekit(cls, motions: Any, basis: Basis, has_velocities: bool = True, predicted: bool = False) -> Self:
        """From dated `PVCoordinates`."""
        listed = list(motions)
        times, vectors = (
            np.array([from_date(each.getDate()) for each in listed]),
            np.array([*map(position_velocity, listed)]),
        )
        return cls.of(times, vectors * np.repeat([1, 1 if has_velocities else np.nan], 3), basis, predicted)

    def __getitem__(self, kept: slice | Flags | Integers) -> Self:
        motion = self.times[kept], self.positions_m[kept], self.velocities_m_s[kept]
        return type(self)(*motion, self.basis, self.predicted[kept])

    def __len__(self) -> int:
        return len(self.times)

    @property
    def vectors(self) -> Floats:
        return np.hstack([self.positions_m, self.velocities_m_s])

    @property
    def has_velocity(self) -> Flags:
        return np.asarray(np.isfinite(self.velocities_m_s).all(axis=1))

    @property
    def step_angles_rad(self) -> Floats:
        return step_angles_rad(np.diff(self.times), self.positions_m)

    def cut(self, starts: Flags) -> list[Self]:
        """`starts` says of each state but the first whether it opens a new piece."""
        return [self[first:last] for first, last in pairwise([0, *(np.flatnonzero(starts) + 1), len(self)])]

    def in_order(self) -> list[Self]:
        """Sorted, without repeats, and cut where one instant has two states, as at an impulse."""
        if (np.diff(self.times) >= 1e-6).all():
            return [self]
        piece = self[np.argsort(self.times, kind="stable")]
        repeated = (np.diff(piece.times) < 1e-6) & ~(np.abs(np.diff(piece.vectors, axis=0)) > 1e-6).any(axis=1)
        piece = piece[np.r_[True, ~repeated]]
        return piece.cut(np.diff(piece.times) < 1e-6)

    def in_gcrf(self) -> Segment:
        if self.basis.frame == "GCRF":
            return Segment(self.times, self.positions_m, self.velocities_m_s, self.predicted)
        if len(self) > _DENSE_ROWS and np.median(np.diff(self.times)) < _FRAME_STEP_S / 4:
            return self._turned_into_gcrf()
        rows = (in_gcrf(*row, self.basis) for row in zip(self.times, self.vectors, strict=True))
        moved: Any = np.fromiter(rows, np.dtype((float, (2, 3))), len(self))
        return Segment(self.times, moved[:, 0], moved[:, 1], self.predicted)

    def _turned_into_gcrf(self) -> Segment:
        turning = self.basis.turning(self.times, _FRAME_STEP_S)
        positions, velocities = np.empty((2, len(self), 3))
        for first in range(0, len(self), BLOCK):
            rows = slice(first, first + BLOCK)
            turns, rates = turning(self.times[rows])
            positions[rows] = turns.apply(self.positions_m[rows])
            velocities[rows] = turns.apply(self.velocities_m_s[rows]) - cross(rates, positions[rows])
        return Segment(self.times, positions, velocities, self.predicted)


def interpolated_velocities(piece: Piece) -> tuple[Vectors, Flags]:
    """Velocities from the positions (NaN if too few or too far apart), and which have enough on both sides."""
    velocities, central, done = np.full((len(piece), 3), np.nan), np.zeros(len(piece), dtype=bool), 0
    for run in piece.cut(is_gap(piece.times, piece.positions_m) | (piece.step_angles_rad > LONGEST_STEP_RAD)):
        if len(run) >= FEWEST_POSITIONS:
            degree, elapsed = min(len(run) - 1, 2 * SIDE + 1), run.times - run.times[0]
            better, worse = (make_interp_spline(elapsed, run.positions_m, k)(elapsed, 1) for k in (degree, degree - 2))
            velocities[done : done + len(run)] = np.where(
                norm(better - worse)[:, None] < _MAX_DISAGREEMENT_M_S, better, np.nan
            )
            side = min(SIDE, (len(run) - 1) // 2)
            central[done + side : done + len(run) - side] = True
        done += len(run)
    return velocities, central


def velocity_misfit(piece: Piece) -> float | None:
    """How far the velocities typically are from what the positions show, as a fraction. None if unknown."""
    interpolated, _ = interpolated_velocities(piece)
    given, shown = piece.velocities_m_s, interpolated
    if not np.isfinite(given + shown).any():
        before, after = piece.velocities_m_s[:-1], piece.velocities_m_s[1:]
        half_turn = np.radians(np.nan_to_num(angle_deg(before, after)))[:, None] / 2
        given = (before + after) / 2 * np.sinc(half_turn / np.pi) / np.maximum(np.cos(half_turn), 0.5)
        shown = np.diff(piece.positions_m, axis=0) / np.diff(piece.times)[:, None]
        shown[piece.step_angles_rad > LONGEST_STEP_RAD] = np.nan
    shares = norm(given - shown) / np.maximum(norm(shown), 100)  # a geostationary satellite hardly moves
    return float(np.nanmedian(shares)) if np.isfinite(shares).any() else None


def without_velocities(piece: Piece) -> Piece:
    return replace(piece, velocities_m_s=np.full((len(piece), 3), np.nan))
