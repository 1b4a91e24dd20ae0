"""Short arcs under the central force and J2 alone, many at once and with no JVM."""

import numpy as np
import scipy

from glare.geometry.earth import J2, MU_M3_S2, RADIUS_M
from glare.geometry.vectors import Floats, Vectors


def gravity_m_s2(positions_m: Vectors, j2: float = J2) -> Vectors:
    radius = np.maximum(np.linalg.norm(positions_m, axis=1, keepdims=True), 0.9 * RADIUS_M)  # even for a wrong state
    flattening = 1.5 * j2 * (RADIUS_M / radius) ** 2 * ([1, 1, 3] - 5 * (positions_m[:, 2:] / radius) ** 2)
    return np.asarray(-MU_M3_S2 / radius**3 * (1 + flattening) * positions_m)


def coasted(
    positions_m: Vectors, velocities_m_s: Vectors, durations_s: Floats, j2: float = J2
) -> tuple[Vectors, Vectors]:
    """Each inertial state after its own duration."""
    positions, velocities = arcs(positions_m, velocities_m_s, durations_s, np.ones(1), j2)
    return positions[:, 0], velocities[:, 0]


def arcs(
    positions_m: Vectors, velocities_m_s: Vectors, durations_s: Floats, shares: Floats, j2: float = J2
) -> tuple[Floats, Floats]:
    """The positions and the velocities at those shares of each duration, in arrays of shape (states, shares, 3)."""

    def rates(_: float, flat: Floats) -> Floats:
        position, velocity = flat.reshape(2, -1, 3)
        return np.ravel(np.array([velocity, gravity_m_s2(position, j2)]) * durations_s[:, None])

    start = np.ravel([positions_m, velocities_m_s])
    solved = scipy.integrate.solve_ivp(rates, (0, 1), start, "DOP853", t_eval=shares, rtol=1e-10)
    position, velocity = solved.y.reshape(2, -1, 3, len(shares)).swapaxes(2, 3)
    return position, velocity
