"""The density of the air along an orbit, from the model that the propagation uses."""

import hashlib

import numpy as np

from glare.geometry.vectors import Floats, Vectors
from glare.orbit.air_inputs import air_inputs
from glare.orbit.cache import Cache
from glare.orbit.forces import Drag, ellipsoid
from glare.orbit.runtime import orekit, to_date, vector_3d
from glare.orbit.sampled import sampled_itrf


def density_kg_m3(times: Floats, positions: Vectors, drag: Drag, cache: Cache) -> Floats:
    """NRLMSISE-00 at GCRF positions, under the drag's solar activity. A cached answer needs no JVM."""

    def compute() -> bytes:
        with orekit(cache):
            from org.orekit.bodies import CelestialBodyFactory
            from org.orekit.frames import FramesFactory
            from org.orekit.models.earth.atmosphere import NRLMSISE00
            from org.orekit.time import TimeScalesFactory

            sun, utc, gcrf = CelestialBodyFactory.getSun(), TimeScalesFactory.getUTC(), FramesFactory.getGCRF()
            air = NRLMSISE00(air_inputs(drag.activity), sun, ellipsoid(sampled_itrf()), utc)
            places = zip(times.tolist(), positions.tolist(), strict=True)
            return np.array([air.getDensity(to_date(time), vector_3d(at), gcrf) for time, at in places]).tobytes()

    track = hashlib.sha256(times.tobytes() + positions.tobytes()).hexdigest()
    return np.frombuffer(cache.fetch("densities", [track, drag.recipe], compute))
