"""The force model, as plain values and as Orekit's objects. Radiation pressure is left out."""

import math
from dataclasses import dataclass, replace
from typing import Any, Self

from glare.errors import InputError
from glare.geometry import earth
from glare.mission import Mission
from glare.orbit.air_inputs import air_inputs
from glare.orbit.reference import GRAVITY_DEGREE
from glare.orbit.runtime import to_date, vector_3d
from glare.orbit.sampled import sampled_body
from glare.orbit.solar import Activity, activity_known_at
from glare.orbit.state import OrbitState
from glare.sky import DAY_S
from glare.sources import Sources

REENTRY_ALTITUDE_M = 120e3
SAMPLING_S = DAY_S / 4  # of the Earth's axes, the Sun and the Moon, in a numerical arc
# As orbits feel them: the solid Earth's 0.30, less the oceans' tide and, for the Sun, the atmosphere's.
_LOVE_NUMBERS = {"Sun": 0.20, "Moon": 0.25}


class Decay(InputError):
    """The orbit re-enters within the span."""


@dataclass(frozen=True)
class Drag:
    mass_kg: float
    area_m2: float
    coefficient: float
    activity: tuple[float, float] | Activity  # constant F10.7 and Ap, or their daily values
    factors: tuple[tuple[float, float], ...] = ()  # on the mean arc alone: times, and the factor from each on

    @classmethod
    def of(cls, mission: Mission, epoch: float, stop: float, sources: Sources, start: float | None = None) -> Self:
        """As the mission file has it, for a run until `stop`, for the fit before its epoch, and from any `start`."""
        craft, air = mission.spacecraft, mission.atmosphere
        activity: tuple[float, float] | Activity
        if air and not sources.space_weather:
            activity = air.f107, air.ap
        else:
            first = min(epoch - mission.restitution.fit_days * DAY_S, start or epoch)
            activity = activity_known_at(epoch, first, stop, sources)
        return cls(craft.mass_kg, craft.drag_area_m2, craft.drag_coefficient, activity)

    @property
    def recipe(self) -> object:
        activity = self.activity.recipe if isinstance(self.activity, Activity) else self.activity
        return [self.mass_kg, self.area_m2, self.coefficient, activity, self.factors]

    @property
    def described_activity(self) -> str:
        if isinstance(self.activity, Activity):
            return f"solar activity from {self.activity.origin}"
        return "constant F10.7 = {:g} and Ap = {:g}".format(*self.activity)

    def scaled(self, factor: float) -> Self:
        return replace(self, area_m2=self.area_m2 * factor)

    def steady_from(self, time: float) -> tuple[Self, float]:
        """The drag at a time, and until when it holds."""
        begun = [factor for start, factor in self.factors if start <= time]
        until = min((start for start, _ in self.factors if start > time), default=math.inf)
        return self.scaled(begun[-1] if begun else 1), until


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


def numerical_forces(drag: Drag, frame: Any) -> list[Any]:
    from org.orekit.bodies import CelestialBodyFactory as Bodies
    from org.orekit.forces.drag import DragForce, IsotropicDrag
    from org.orekit.forces.gravity import HolmesFeatherstoneAttractionModel, ThirdBodyAttraction
    from org.orekit.forces.gravity.potential import GravityFieldFactory

    field = GravityFieldFactory.getNormalizedProvider(GRAVITY_DEGREE, GRAVITY_DEGREE)
    forces = [HolmesFeatherstoneAttractionModel(frame, field)]
    bodies = {name: sampled_body(name, SAMPLING_S) for name in ("Sun", "Moon")}
    forces += [ThirdBodyAttraction(body, name, Bodies.getBody(name).getGM()) for name, body in bodies.items()]
    if drag.area_m2:
        air = _atmosphere(drag, ellipsoid(frame), bodies["Sun"])
        forces.append(DragForce(air, IsotropicDrag(float(drag.area_m2), float(drag.coefficient))))
    return forces


def averaged_gravity(frame: Any, axis_m: float) -> list[Any]:
    from org.orekit.forces.gravity.potential import GravityFieldFactory
    from org.orekit.propagation.semianalytical.dsst.forces import DSSTTesseral
    from org.orekit.utils import Constants

    field = GravityFieldFactory.getUnnormalizedProvider(GRAVITY_DEGREE, GRAVITY_DEGREE)
    return [*secular_gravity(frame, axis_m), DSSTTesseral(frame, Constants.WGS84_EARTH_ANGULAR_VELOCITY, field)]


def secular_gravity(frame: Any, axis_m: float) -> list[Any]:
    """Over an orbit, the tide that a body raises turns the plane as the body itself does, so it is added to its pull.

    Without it, a sun-synchronous plane at 9 h or 15 h of local time is 0.15° off after a year.
    """
    from org.orekit.bodies import CelestialBodyFactory
    from org.orekit.forces.gravity.potential import GravityFieldFactory
    from org.orekit.propagation.semianalytical.dsst import forces

    field = GravityFieldFactory.getUnnormalizedProvider(GRAVITY_DEGREE, 0)
    models = [forces.DSSTZonal(frame, field), forces.DSSTJ2SquaredClosedForm(forces.ZeisModel(), field)]
    for name, love_number in _LOVE_NUMBERS.items():
        models.append(body := forces.DSSTThirdBody(CelestialBodyFactory.getBody(name), earth.MU_M3_S2))
        pull = body.getParametersDrivers()[0]
        pull.setValue(pull.getValue() * (1 + love_number * (earth.RADIUS_M / float(axis_m)) ** 5))
    return models


def averaged_drag(drag: Drag, frame: Any, mean_orbit: Any) -> list[Any]:
    """DSST takes the density along the mean orbit, which J2 puts up to 10 km from the true one: 15% of a lifetime.

    So the atmosphere is lowered by as much as the true orbit is higher, on average.
    """
    from org.orekit.propagation.semianalytical.dsst.forces import DSSTAtmosphericDrag

    if not drag.area_m2:
        return []
    latus_m = mean_orbit.getA() * (1 - mean_orbit.getE() ** 2)
    higher_m = 0.75 * earth.J2 * earth.RADIUS_M**2 / latus_m * (1 - 3 * math.cos(mean_orbit.getI()) ** 2)
    atmosphere = _atmosphere(drag, ellipsoid(frame, earth.RADIUS_M - higher_m), sampled_body("Sun"))
    return [DSSTAtmosphericDrag(atmosphere, float(drag.coefficient), float(drag.area_m2), earth.MU_M3_S2)]


def low_zonals(frame: Any) -> Any:
    """J2 to J4: all but 1% of the short-period motion."""
    from org.orekit.forces.gravity.potential import GravityFieldFactory
    from org.orekit.propagation.semianalytical.dsst.forces import DSSTZonal

    return DSSTZonal(frame, GravityFieldFactory.getUnnormalizedProvider(4, 0), 4, 3, 5)


def _atmosphere(drag: Drag, ground: Any, sun: Any) -> Any:
    from org.orekit.models.earth.atmosphere import NRLMSISE00
    from org.orekit.time import TimeScalesFactory

    return NRLMSISE00(air_inputs(drag.activity), sun, ground, TimeScalesFactory.getUTC())
