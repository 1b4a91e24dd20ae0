"""The orbit plane and the frames tied to it."""

import numpy as np

from glare.geometry.vectors import Axes, Floats, Vectors, axes_of, cross, dot, reject, unit, wrap_360


def orbit_normal(position: Vectors, velocity: Vectors) -> Vectors:
    return unit(cross(position, velocity))


def ascending_node(normal: Vectors, pole: Vectors) -> Vectors:
    return unit(cross(pole, normal))


def plane_angle_deg(normal: Vectors, node: Vectors, target: Vectors) -> Floats:
    """Angle about the normal from the node to `target`: the AOL of the satellite, the p-AOL of the Moon."""
    return wrap_360(np.degrees(np.arctan2(dot(target, cross(normal, node)), dot(target, node))))


def inf_axes(normal: Vectors, node: Vectors, side: int) -> Axes:
    """The osculating INF. `side` is +1 where X is the normal (dusk), and -1 where it is its opposite (dawn)."""
    x = side * normal
    return axes_of(x, cross(node, x), node)


def lof_axes(position: Vectors, velocity: Vectors) -> Axes:
    """The local orbital frame: Z to the Earth's centre, Y against the normal, X near the velocity."""
    y, z = -orbit_normal(position, velocity), -unit(position)
    return axes_of(cross(y, z), y, z)


def triad(primary: Vectors, secondary: Vectors) -> Axes:
    """Axes with X along `primary`, and Y as near to `secondary` as that leaves it.

    Where the two are parallel any Y is as near as another, and one is chosen.
    """
    x, secondary = np.broadcast_arrays(unit(primary), unit(secondary))
    y = reject(secondary, x)
    parallel = dot(y, y) < 1e-24
    if parallel.any():
        y = np.where(parallel[..., None], cross(x, np.eye(3)[np.abs(x).argmin(axis=-1)]), y)
    y = unit(y)
    return axes_of(x, y, cross(x, y))
