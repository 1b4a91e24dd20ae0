"""SGP4's mean elements as the object that Orekit's SGP4 propagator takes."""

from typing import Any

from glare.orbit.runtime import to_date
from glare.orbit.state import ElementSet


def orekit_tle(elements: ElementSet) -> Any:
    """Orekit's `TLE` of a set, with placeholders for its labels. Call it inside `with orekit(cache):`."""
    from org.orekit.propagation.analytical.tle import TLE

    labels = (1, "U", 2000, 1, "A", TLE.DEFAULT, 1)
    motion = (elements.mean_motion_rad_s, elements.mean_motion_dot_rad_s2, elements.mean_motion_ddot_rad_s3)
    angles = (elements.inclination_rad, elements.argument_of_perigee_rad, elements.raan_rad, elements.mean_anomaly_rad)
    return TLE(*labels, to_date(elements.epoch), *motion, elements.eccentricity, *angles, 1, elements.b_star)
