"""The force model, as plain values and as Orekit's objects. Radiation pressure and tides are left out."""

import math
from dataclasses import dataclass
from typing import Any, Self

from glare.geometry import earth
from glare.mission import Mission
from glare.orbit.reference import SPACE_WEATHER, constant_activity
from glare.orbit.runtime import data_source, itrf, to_date, vector_3d
from glare.orbit.state import OrbitState
from glare.sky import DAY_S

GRAVITY_DEGREE = 21  # degree 30 gains nothing on MICROSCOPE, and degree 8 loses 45 minutes
REENTRY_ALTITUDE_M = 120e3


@dataclass(frozen=True)
class Drag:
    mass_kg: float
    area_m2: float
    coefficient: float
    activity: tuple[float, float] | None  # constant F10.7 and Ap; None for the space-weather file

    @classmethod
    def of(cls, mission: Mission) -> Self:
        craft, air = mission.spacecraft, mission.atmosphere
        activity = None if mission.data.space_weather else (air.f107, air.ap)
        return cls(craft.mass_kg, craft.drag_area_m2, craft.drag_coefficient, activity)


def spacecraft_state(state: OrbitState, mass_kg: float) -> Any:
    from org.orekit.frames import FramesFactory
    from org.orekit.orbits import EquinoctialOrbit
    from org.orekit.propagation import SpacecraftState
    from org.orekit.utils import PVCoordinates

    motion = PVCoordinates(vector_3d(state.position_m), vector_3d(state.velocity_m_s))
    orbit = EquinoctialOrbit(motion, FramesFactory.getGCRF(), to_date(state.epoch), earth.MU_M3_S2)
    return SpacecraftState(orbit).withMass(float(mass_kg))


def ellipsoid(frame: Any, radius_m: float = earth.RADIUS_M) -> Any:
    from org.orekit.bodies import OneAxisEllipsoid

    return OneAxisEllipsoid(radius_m, earth.FLATTENING, frame)


def sampled_itrf(step_s: float = 2 * DAY_S) -> Any:
    """The ITRF, computed at each step and turned at the Earth's rate in between: good to 2 m for each day of step.

    It halves the time of a propagation. Each arc takes its own: two threads at distant dates would make a
    shared one thrash, and its samples would depend on which came first.
    """
    import jpype
    from org.orekit import frames
    from org.orekit.utils import AngularDerivativesFilter, CartesianDerivativesFilter

    gcrf, exact = frames.FramesFactory.getGCRF(), itrf()
    methods = {"getTransform": lambda date: frames.FramesFactory.getNonInterpolatingTransform(gcrf, exact, date)}
    filters = CartesianDerivativesFilter.USE_P, AngularDerivativesFilter.USE_RRA
    provider = frames.ShiftingTransformProvider(
        jpype.JProxy(frames.TransformProvider, dict=methods), *filters, 2, step_s, 10, 1e4 * DAY_S, 30 * DAY_S
    )
    return frames.Frame(gcrf, provider, "sampled ITRF")


def numerical_forces(drag: Drag, frame: Any) -> list[Any]:
    from org.orekit.bodies import CelestialBodyFactory as Bodies
    from org.orekit.forces.drag import DragForce, IsotropicDrag
    from org.orekit.forces.gravity import HolmesFeatherstoneAttractionModel, ThirdBodyAttraction
    from org.orekit.forces.gravity.potential import GravityFieldFactory

    field = GravityFieldFactory.getNormalizedProvider(GRAVITY_DEGREE, GRAVITY_DEGREE)
    forces = [HolmesFeatherstoneAttractionModel(frame, field)]
    forces += [ThirdBodyAttraction(Bodies.getSun()), ThirdBodyAttraction(Bodies.getMoon())]
    if drag.area_m2:
        forces.append(
            DragForce(_atmosphere(drag, ellipsoid(frame)), IsotropicDrag(float(drag.area_m2), float(drag.coefficient)))
        )
    return forces


def averaged_gravity(frame: Any) -> list[Any]:
    from org.orekit.bodies import CelestialBodyFactory as Bodies
    from org.orekit.forces.gravity.potential import GravityFieldFactory
    from org.orekit.propagation.semianalytical.dsst import forces
    from org.orekit.utils import Constants

    field = GravityFieldFactory.getUnnormalizedProvider(GRAVITY_DEGREE, GRAVITY_DEGREE)
    return [
        forces.DSSTZonal(frame, field),
        forces.DSSTTesseral(frame, Constants.WGS84_EARTH_ANGULAR_VELOCITY, field),
        forces.DSSTJ2SquaredClosedForm(forces.ZeisModel(), field),
        forces.DSSTThirdBody(Bodies.getSun(), earth.MU_M3_S2),
        forces.DSSTThirdBody(Bodies.getMoon(), earth.MU_M3_S2),
    ]


def averaged_drag(drag: Drag, frame: Any, mean_orbit: Any) -> list[Any]:
    """DSST takes the density along the mean orbit, which J2 puts up to 10 km from the true one: 15% of a lifetime.

    So the atmosphere is lowered by as much as the true orbit is higher, on average.
    """
    from org.orekit.propagation.semianalytical.dsst.forces import DSSTAtmosphericDrag

    if not drag.area_m2:
        return []
    latus_m = mean_orbit.getA() * (1 - mean_orbit.getE() ** 2)
    higher_m = 0.75 * earth.J2 * earth.RADIUS_M**2 / latus_m * (1 - 3 * math.cos(mean_orbit.getI()) ** 2)
    atmosphere = _atmosphere(drag, ellipsoid(frame, earth.RADIUS_M - higher_m))
    return [DSSTAtmosphericDrag(atmosphere, float(drag.coefficient), float(drag.area_m2), earth.MU_M3_S2)]


def low_zonals(frame: Any) -> Any:
    """J2 to J4: all but 1% of the short-period motion."""
    from org.orekit.forces.gravity.potential import GravityFieldFactory
    from org.orekit.propagation.semianalytical.dsst.forces import DSSTZonal

    return DSSTZonal(frame, GravityFieldFactory.getUnnormalizedProvider(4, 0), 4, 3, 5)


def _atmosphere(drag: Drag, ground: Any) -> Any:
    from org.orekit.bodies import CelestialBodyFactory
    from org.orekit.models.earth.atmosphere import NRLMSISE00
    from org.orekit.models.earth.atmosphere.data import CssiSpaceWeatherData
    from org.orekit.models.earth.atmosphere.data import MarshallSolarActivityFutureEstimation as Msafe
    from org.orekit.time import TimeScalesFactory

    if drag.activity is None:
        activity = CssiSpaceWeatherData(SPACE_WEATHER)
    else:
        activity = Msafe(data_source("activity", constant_activity(*drag.activity)), Msafe.StrengthLevel.AVERAGE)
    return NRLMSISE00(activity, CelestialBodyFactory.getSun(), ground, TimeScalesFactory.getUTC())
