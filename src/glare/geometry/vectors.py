"""Arithmetic on arrays of 3-vectors, the last axis being x, y, z.

Any layout in memory gives the same values. NumPy is several times faster when each component is contiguous (Fortran's
order), and keeps that layout from operand to result, so long arrays start out that way.
"""

from typing import TypeAlias, cast

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Flags: TypeAlias = NDArray[np.bool_]
Integers: TypeAlias = NDArray[np.int64]
Vectors: TypeAlias = Floats  # shape (n, 3)
Axes: TypeAlias = Floats  # shape (n, 3, 3): the columns are a frame's X, Y and Z in GCRF


def dot(a: Vectors, b: Vectors) -> Floats:
    return cast(Floats, np.einsum("...i,...i->...", a, b))


def cross(a: Vectors, b: Vectors) -> Vectors:
    """As `np.cross`, in half the time."""
    product = np.empty(np.broadcast_shapes(a.shape, b.shape), order="F")
    for axis, (i, j) in enumerate(((1, 2), (2, 0), (0, 1))):
        np.subtract(a[..., i] * b[..., j], a[..., j] * b[..., i], out=product[..., axis])
    return product


def norm(a: Vectors) -> Floats:
    return np.sqrt(dot(a, a))


def unit(a: Vectors) -> Vectors:
    return a / norm(a)[..., None]


def reject(a: Vectors, axis: Vectors) -> Vectors:
    """The part of `a` at right angles to the unit vector `axis`."""
    return a - dot(a, axis)[..., None] * axis


def angle_deg(a: Vectors, b: Vectors) -> Floats:
    """Angle between vectors of any length, precise near 0° and 180° too."""
    return np.degrees(np.arctan2(norm(cross(a, b)), dot(a, b)))


def circle(centre: Floats, radius_deg: float, steps: int) -> Vectors:
    """Unit vectors at an angle from a direction, all the way round and back to the first."""
    first = unit(cross(centre, np.eye(3)[np.abs(centre).argmin()]))
    bearings, radius = np.linspace(0, 2 * np.pi, steps + 1)[:, None], np.radians(radius_deg)
    aside = np.cos(bearings) * first + np.sin(bearings) * cross(unit(centre), first)
    return cast(Vectors, np.cos(radius) * unit(centre) + np.sin(radius) * aside)


def spread_directions(count: int) -> Vectors:
    """Evenly over the sphere, along a sunflower spiral."""
    rank = np.arange(count)
    height, bearing = 1 - (2 * rank + 1) / count, np.pi * (3 - np.sqrt(5)) * rank
    return np.column_stack([np.sqrt(1 - height**2) * np.cos(bearing), np.sqrt(1 - height**2) * np.sin(bearing), height])


def axes_of(x: Vectors, y: Vectors, z: Vectors) -> Axes:
    return np.array([x.T, y.T, z.T]).T


def from_frame(axes: Axes, vector: Vectors) -> Vectors:
    """GCRF coordinates of a vector given along `axes`."""
    return cast(Vectors, np.einsum("...ij,...j->...i", axes, vector))


def into_frame(axes: Axes, vector: Vectors) -> Vectors:
    """Coordinates along `axes` of a GCRF vector."""
    return cast(Vectors, np.einsum("...ij,...i->...j", axes, vector))


def wrap_360(degrees: Floats) -> Floats:
    """The same angle in [0°, 360°). One modulo is not enough: it rounds -1e-20 up to 360."""
    return degrees % 360 % 360


def wrap_180(degrees: Floats) -> Floats:
    """The same angle in [-180°, 180°)."""
    return wrap_360(degrees + 180) - 180
