"""The WGS84 ellipsoid, as a body that hides things and as a map. There is no atmosphere and no relief."""

import numpy as np

from glare.geometry.vectors import Floats, Vectors, angle_deg, cross, dot, norm, reject

RADIUS_M = 6_378_137.0
FLATTENING = 1 / 298.257223563
MU_M3_S2 = 3.986004415e14  # EGM96
J2 = 1.08262668e-3  # EGM96
ZONALS = (J2, -2.5326565e-6, -1.6196216e-6, -2.2729608e-7, 5.4068124e-7)  # J2 to J6, of EGM96
RATE_RAD_S = 7.292115e-5
_E2 = FLATTENING * (2 - FLATTENING)


def limb_clearance_deg(position: Vectors, direction: Vectors, pole: Vectors) -> Floats:
    """Angle of `direction` above the limb, seen from `position`; negative where it meets the Earth.

    The limb point is the one in the plane of the Earth's centre, the observer and the direction.
    """
    # Stretched along the pole, the ellipsoid is a sphere; planes and tangents survive the stretch.
    seen_from, towards = (_stretch(v, pole, 1 / (1 - FLATTENING)) for v in (position, direction))
    distance = norm(seen_from)[..., None]
    up = seen_from / distance
    aside = reject(towards, up)
    # What rounding leaves of a vertical direction points anywhere, even along the vertical, so it is taken as nil.
    aside = aside / np.where(norm(aside) > 1e-9 * norm(towards), norm(aside), np.inf)[..., None]
    sine = RADIUS_M / distance
    to_limb = _stretch(sine * aside - np.sqrt(1 - sine**2) * up, pole, 1 - FLATTENING)
    # Straight up or down, the plane is undefined and any limb point serves.
    radius_deg = np.where(dot(aside, aside) > 0.5, angle_deg(to_limb, -position), np.degrees(np.arcsin(sine[..., 0])))
    return angle_deg(direction, -position) - radius_deg


def vertical(position: Vectors, pole: Vectors) -> Vectors:
    """Unit normal of the ellipsoid at the point under `position`."""
    height = dot(position, pole)
    outward = reject(position, pole)
    axial = norm(outward)
    # Bowring's closed formula, good to 1e-8 rad at any altitude.
    sine, cosine = _sine_and_cosine(height, axial * (1 - FLATTENING))  # of the reduced latitude
    sine, cosine = _sine_and_cosine(
        height + _E2 / (1 - FLATTENING) * RADIUS_M * sine * sine**2, axial - _E2 * RADIUS_M * cosine * cosine**2
    )
    return np.asarray((cosine / np.maximum(axial, 1e-300))[..., None] * outward + sine[..., None] * pole)


def ground_velocity(position: Vectors, velocity: Vectors, pole: Vectors) -> Vectors:
    """Of the point under `position`, over the turning Earth."""
    up, relative = vertical(position, pole), velocity - RATE_RAD_S * cross(pole, position)
    east, flat = cross(pole, up), 1 - _E2 * dot(up, pole) ** 2
    eastward = east * (dot(relative, east) / np.maximum(dot(east, east), 1e-300))[..., None]
    # The ellipsoid's radii of curvature, across the meridian and along it, and the height over it.
    across, along = RADIUS_M / np.sqrt(flat), RADIUS_M * (1 - _E2) / flat**1.5
    height = dot(position, up) - RADIUS_M * np.sqrt(flat)
    northward = reject(relative, up) - eastward
    return np.asarray(
        eastward * (across / (across + height))[..., None] + northward * (along / (along + height))[..., None]
    )


def energy_altitude_m(position: Vectors, velocity: Vectors, pole: Vectors) -> Floats:
    """Altitude of the circular orbit of the same energy, J2 included. Unlike the osculating axis, it hardly wobbles."""
    radius = norm(position)
    oblateness = J2 / 2 * (RADIUS_M / radius) ** 2 * (3 * (dot(position, pole) / radius) ** 2 - 1)
    return np.asarray(1 / (2 / radius * (1 - oblateness) - dot(velocity, velocity) / MU_M3_S2) - RADIUS_M)


def _sine_and_cosine(rise: Floats, run: Floats) -> tuple[Floats, Floats]:
    length = np.sqrt(rise**2 + run**2)
    return rise / length, run / length


def _stretch(vector: Vectors, pole: Vectors, factor: float) -> Vectors:
    return vector + ((factor - 1) * dot(vector, pole))[..., None] * pole
