"""Equinoctial elements, in Orekit's order and meaning: a, ex, ey, hx, hy, mean longitude."""

import numpy as np

from glare.geometry.earth import MU_M3_S2
from glare.geometry.vectors import Floats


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
    scale = 1 + hx**2 + hy**2
    f = np.array([1 + hx**2 - hy**2, 2 * hx * hy, -2 * hy]) / scale
    g = np.array([2 * hx * hy, 1 - hx**2 + hy**2, 2 * hx]) / scale
    latus = a * (1 - ex**2 - ey**2)
    position = latus / (1 + ex * cosine + ey * sine) * (cosine * f + sine * g)
    velocity = np.sqrt(MU_M3_S2 / latus) * ((ex + cosine) * g - (ey + sine) * f)
    return np.vstack([position, velocity]).T
