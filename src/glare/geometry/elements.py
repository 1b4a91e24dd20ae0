"""Equinoctial elements, in Orekit's order and meaning: a, ex, ey, hx, hy, mean longitude."""

import numpy as np
from scipy.spatial.transform import Rotation

from glare.geometry.earth import J2, MU_M3_S2, RADIUS_M
from glare.geometry.vectors import Floats, Vectors, cross, dot, norm, unit

AXIS, EX, EY, HX, HY, LONGITUDE = range(6)  # the columns


def true_longitude(elements: Floats) -> Floats:
    """In radians, within half a turn of the mean longitude."""
    _, ex, ey, _, _, mean = elements.T
    eccentric = mean
    for _ in range(50):
        sine, cosine = np.sin(eccentric), np.cos(eccentric)
        e_sin, e_cos = ex * sine - ey * cosine, ex * cosine + ey * sine
        correction = (mean - eccentric + e_sin) / (1 - e_cos)
        if np.abs(correction).max(initial=0) < 1e-10:
            break
        eccentric = eccentric + np.clip(correction, -1, 1)
    return np.asarray(eccentric + 2 * np.arctan(e_sin / (1 + np.sqrt(1 - ex**2 - ey**2) - e_cos)))


def equinoctial_to_cartesian(elements: Floats) -> Floats:
    """Rows of position and velocity."""
    a, ex, ey, hx, hy, _ = elements.T
    longitude = true_longitude(elements)
    sine, cosine = np.sin(longitude), np.cos(longitude)
    f, g = _plane_axes(hx, hy)
    latus = a * (1 - ex**2 - ey**2)
    position = latus / (1 + ex * cosine + ey * sine) * (cosine * f + sine * g)
    velocity = np.sqrt(MU_M3_S2 / latus) * ((ex + cosine) * g - (ey + sine) * f)
    return np.vstack([position, velocity]).T


def cartesian_to_equinoctial(states: Floats) -> Floats:
    """From rows of position and velocity. The mean longitude is within a turn of zero."""
    position, velocity = states[:, :3], states[:, 3:]
    momentum = cross(position, velocity)
    a = 1 / (2 / norm(position) - dot(velocity, velocity) / MU_M3_S2)
    x, y, z = unit(momentum).T
    hx, hy = -y / (1 + z), x / (1 + z)
    f, g = (axis.T for axis in _plane_axes(hx, hy))
    eccentricity = cross(velocity, momentum) / MU_M3_S2 - unit(position)
    ex, ey, true = dot(eccentricity, f), dot(eccentricity, g), np.arctan2(dot(position, g), dot(position, f))
    e_sin, e_cos = ex * np.sin(true) - ey * np.cos(true), ex * np.cos(true) + ey * np.sin(true)
    eccentric = true - 2 * np.arctan(e_sin / (1 + np.sqrt(1 - ex**2 - ey**2) + e_cos))
    return np.column_stack([a, ex, ey, hx, hy, eccentric - ex * np.sin(eccentric) + ey * np.cos(eccentric)])


def normals(elements: Floats) -> Vectors:
    f, g = _plane_axes(elements[..., HX], elements[..., HY])
    return cross(f.T, g.T)


def turned(elements: Floats, turns_rad: Vectors) -> Floats:
    """The elements of each orbit after a rotation, given as a vector. The mean longitude keeps its count of turns."""
    rotation, states = Rotation.from_rotvec(turns_rad), equinoctial_to_cartesian(elements)
    moved = cartesian_to_equinoctial(np.hstack([rotation.apply(states[:, :3]), rotation.apply(states[:, 3:])]))
    moved[:, LONGITUDE] = elements[:, LONGITUDE] + np.unwrap(wrap_pi(moved[:, LONGITUDE] - elements[:, LONGITUDE]))
    return moved


def j2_rates_rad_s(axis_m: Floats, eccentricity: Floats, cosine: Floats) -> tuple[Floats, Floats]:
    """The first-order precession of the node and of the perigee, for the cosine of an inclination."""
    pace = 0.75 * J2 * np.sqrt(MU_M3_S2 / axis_m**3) * (RADIUS_M / (axis_m * (1 - eccentricity**2))) ** 2
    return -2 * pace * cosine, pace * (5 * cosine**2 - 1)


def wrap_pi(radians: Floats) -> Floats:
    return (radians + np.pi) % (2 * np.pi) - np.pi


def _plane_axes(hx: Floats, hy: Floats) -> tuple[Floats, Floats]:
    """The two axes of the plane from which longitudes run, as columns."""
    scale = 1 + hx**2 + hy**2
    f = np.array([1 + hx**2 - hy**2, 2 * hx * hy, -2 * hy]) / scale
    return f, np.array([2 * hx * hy, 1 - hx**2 + hy**2, 2 * hx]) / scale
