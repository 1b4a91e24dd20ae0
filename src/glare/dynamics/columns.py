"""Vectors and quaternions with one column for each member: shapes (3, n) and (4, n).

A step of the engine is bound by the number of NumPy calls, not by their size. So each product here is one outer
product and one constant matrix. Quaternions are SciPy's: x, y, z, w, turning body vectors into GCRF.
"""

from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from glare.geometry.vectors import Floats

Columns: TypeAlias = Floats

CONJUGATE = np.array([[-1.0], [-1.0], [-1.0], [1.0]])

_LEVI_CIVITA = np.cross(np.eye(3)[:, None], np.eye(3)).transpose(2, 0, 1)
_HAMILTON = np.zeros((4, 4, 4))
_HAMILTON[:3, :3, :3], _HAMILTON[3, :3, :3] = _LEVI_CIVITA, -np.eye(3)
_HAMILTON[:, 3, :] = _HAMILTON[:, :, 3] = np.eye(4)

_CROSS, _PRODUCT = _LEVI_CIVITA.reshape(3, 9), _HAMILTON.reshape(4, 16)
_TURNING = _HAMILTON[:, :, :3].reshape(4, 12) / 2
_FREE = np.concatenate(
    [np.pad(_HAMILTON[:, :, :3] / 2, [(0, 0), (0, 3), (0, 0)]), np.pad(_LEVI_CIVITA, [(0, 0), (4, 0), (0, 0)])]
).reshape(7, 21)
_MATRIX = np.einsum("imb,maj,b->ijab", _HAMILTON[:3], _HAMILTON[:, :, :3], CONJUGATE[:, 0]).reshape(9, 16)


def column(values: ArrayLike) -> Columns:
    """One value for all the members."""
    return np.asarray(values, dtype=float).reshape(-1, 1)


def cross(a: Columns, b: Columns) -> Columns:
    return _CROSS @ (a[:, None] * b).reshape(9, -1)


def dot(a: Columns, b: Columns) -> Floats:
    products: Floats = np.add.reduce(a * b)
    return products


def length(a: Columns) -> Floats:
    return np.sqrt(dot(a, a))


def product(first: Columns, second: Columns) -> Columns:
    return _PRODUCT @ (first[:, None] * second).reshape(16, -1)


def turning(attitude: Columns, rate: Columns) -> Columns:
    """The derivative of a quaternion, under a rate in body axes."""
    return _TURNING @ (attitude[:, None] * rate).reshape(12, -1)


def free_motion(state: Columns, rate: Columns) -> Columns:
    """The derivative of a quaternion stacked on a momentum in body axes, under no torque."""
    change: Columns = _FREE @ (state[:, None] * rate).reshape(21, -1)
    return change


def in_body(attitude: Columns, vectors: Floats) -> Floats:
    """Shape (k, 3, n), from k GCRF vectors that are shared, (k, 3), or are each member's own, (n, k, 3)."""
    matrices = _MATRIX @ (attitude[:, None] * attitude).reshape(16, -1)
    if vectors.ndim == 3:
        return np.asarray(np.einsum("nki,ijn->kjn", vectors, matrices.reshape(3, 3, -1)))
    seen: Floats = vectors @ matrices.reshape(3, -1)
    return seen.reshape(len(vectors), 3, -1)


def between(first: Columns, second: Columns) -> Columns:
    """The shorter turn from one attitude to another, as its axis in body axes times the sine of half its angle."""
    turn = product(first * CONJUGATE, second)
    return np.asarray(turn[:3] * np.copysign(1, turn[3]))


def angle_deg(half_sine: Floats) -> Floats:
    return np.asarray(np.degrees(2 * np.arcsin(np.minimum(half_sine, 1))))


def within(values: Columns, limits: Columns | float) -> Columns:
    """Scales each column down, keeping its direction, until no component exceeds its limit."""
    return np.asarray(values / np.maximum((np.abs(values) / limits).max(axis=0), 1))
