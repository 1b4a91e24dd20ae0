"""A design orbit: frozen, of a given mean altitude, and sun-synchronous unless an inclination is given."""

import math
from dataclasses import replace

import numpy as np
from scipy.spatial.transform import Rotation

from glare.errors import InputError
from glare.geometry import earth
from glare.geometry.elements import cartesian_to_equinoctial, equinoctial_to_cartesian, j2_rates_rad_s, normals
from glare.geometry.vectors import Floats, cross
from glare.mission import Bulletin
from glare.orbit import dsst, forces
from glare.orbit.mean_elements import with_mean_elements
from glare.orbit.runtime import itrf
from glare.orbit.state import DESIGN_ORBIT, OrbitState
from glare.sky import DAY_S, Sky
from glare.sources import Sources

_MEAN_SUN_AT_J2000_DEG = 280.46
_MEAN_SUN_DEG_S = 360 / (365.24219 * DAY_S)
_J3 = earth.ZONALS[1]


def design_state(design: Bulletin, epoch: float, source: str) -> OrbitState:
    """At the ascending node. Call it inside `with orekit(cache):`."""
    assert design.altitude_km
    axis_m, sky, instant = earth.RADIUS_M + 1e3 * design.altitude_km, Sky(Sources.of(), epoch, epoch), np.array([epoch])
    pole, equinox = sky.pole(instant)[0], sky.equinox(instant)[0]
    of_date = Rotation.from_matrix(np.column_stack([equinox, cross(pole, equinox), pole]))

    def elements(inclination_rad: float) -> Floats:
        plane = of_date * Rotation.from_euler("ZX", [math.radians(_node_deg(design, epoch)), inclination_rad])
        # With the perigee at the top of the orbit, J3's push on it and J2's cancel.
        eccentricity = -_J3 / earth.J2 / 2 * earth.RADIUS_M / axis_m * math.sin(inclination_rad)
        latus_m = axis_m * (1 - eccentricity**2)
        velocity = math.sqrt(earth.MU_M3_S2 / latus_m) * np.array([-eccentricity, 1, 0])
        return np.asarray(cartesian_to_equinoctial(plane.apply([[latus_m, 0, 0], velocity]).reshape(1, 6))[0])

    if design.inclination_deg is not None:
        wanted = elements(math.radians(min(design.inclination_deg, 179.99)))
    else:
        sun_rad_s = math.radians(_MEAN_SUN_DEG_S)
        cosine = sun_rad_s / float(j2_rates_rad_s(np.array(axis_m), np.array(0.0), np.array(1.0))[0])
        if cosine < -0.99:
            raise InputError(
                f"{source}: no orbit at altitude_km = {design.altitude_km:g} is sun-synchronous. Stay under 5900 km, "
                "or give an inclination_deg."
            )
        wanted = elements(math.acos(cosine * sun_rad_s / _node_rate_rad_s(epoch, elements(math.acos(cosine)), pole)))
    x, y, z, u, v, w = equinoctial_to_cartesian(wanted[None])[0].tolist()
    guess = OrbitState(epoch, (x, y, z), (u, v, w), source=source, frame="TOD", time_system=design.time_system)
    return replace(with_mean_elements(guess, wanted), choice=DESIGN_ORBIT)


def _node_deg(design: Bulletin, epoch: float) -> float:
    """From the true equinox. Local times are the mean Sun's."""
    if design.ltan_h is None and design.ltdn_h is None:
        return design.raan_deg or 0
    ascending_h = design.ltan_h if design.ltan_h is not None else (design.ltdn_h or 0) + 12
    return _MEAN_SUN_AT_J2000_DEG + _MEAN_SUN_DEG_S * epoch + 15 * (ascending_h - 12)


def _node_rate_rad_s(epoch: float, elements: Floats, pole: Floats) -> float:
    """Under the whole zonal field, which differs from J2's by a few parts in a thousand."""
    rates = dsst.mean_rates(dsst.state_of(epoch, elements, 1), forces.secular_gravity(itrf(), elements[0]))
    before, after = (cross(pole, normal) for normal in normals(np.array([elements, elements + 60 * rates])))
    return math.atan2(cross(before, after) @ pole, before @ after) / 60
