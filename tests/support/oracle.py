"""Orekit used the plain way, sharing only its reference data with glare. Call these inside `with orekit(cache)`."""

import math

import numpy as np

from glare.orbit.reference import YEARS
from glare.orbit.runtime import data_source, from_date, to_date, vector_3d
from glare.orbit.space_weather import MONTHS


def constant_activity(f107, ap):
    """A monthly table in NASA's MSAFE layout, with the same activity in every month and at every confidence."""
    levels = f"{f107:12.4f}" * 3 + f"{ap:12.4f}" * 3
    rows = (f" {year + (n + 0.04) / 12:.4f}   {month}{levels}\n" for year in YEARS for n, month in enumerate(MONTHS))
    return "".join(rows).encode()


def daily_activity(weather):
    """A CSSI file. NRLMSISE-00 reads only the day's Ap and the two fluxes, so the other indices are fillers."""
    rows = [
        f"{day:%Y %m %d}    0  0{'  0' * 8}   0{f'{ap:4.0f}' * 9} 0.0 0   0{f107:6.1f} 0"
        f"{mean:6.1f}{mean:6.1f}{f107:6.1f}{mean:6.1f}{mean:6.1f}"
        for day, f107, mean, ap in zip(weather.days.tolist(), weather.f107, weather.mean_f107, weather.ap, strict=True)
    ]
    return "\n".join([*rows, "BEGIN DAILY_PREDICTED", "BEGIN MONTHLY_FIT", ""]).encode()


def earth():
    from org.orekit.frames import FramesFactory
    from org.orekit.models.earth import ReferenceEllipsoid
    from org.orekit.utils import IERSConventions

    return ReferenceEllipsoid.getWgs84(FramesFactory.getITRF(IERSConventions.IERS_2010, True))


def body(name):
    from org.orekit.bodies import CelestialBodyFactory

    return CelestialBodyFactory.getBody(name)


def gcrf():
    from org.orekit.frames import FramesFactory

    return FramesFactory.getGCRF()


def propagator(state, mission=None):
    """Numerical, 21×21, Sun and Moon, at a tolerance of 1 mm. With a mission, it has that mission's drag too."""
    from org.hipparchus.ode.nonstiff import DormandPrince853Integrator
    from org.orekit.forces import drag, gravity
    from org.orekit.forces.gravity.potential import GravityFieldFactory
    from org.orekit.models.earth.atmosphere import NRLMSISE00
    from org.orekit.models.earth.atmosphere.data import MarshallSolarActivityFutureEstimation as Msafe
    from org.orekit.orbits import EquinoctialOrbit, OrbitType
    from org.orekit.propagation import SpacecraftState
    from org.orekit.propagation.numerical import NumericalPropagator
    from org.orekit.utils import PVCoordinates

    field = GravityFieldFactory.getNormalizedProvider(21, 21)
    motion = PVCoordinates(vector_3d(state.position_m), vector_3d(state.velocity_m_s))
    orbit = EquinoctialOrbit(motion, gcrf(), to_date(state.epoch), field.getMu())
    tolerances = NumericalPropagator.tolerances(1e-3, orbit, OrbitType.EQUINOCTIAL)
    made = NumericalPropagator(DormandPrince853Integrator(1e-3, 1000.0, *tolerances))
    made.setInitialState(SpacecraftState(orbit).withMass(mission.spacecraft.mass_kg if mission else 1000.0))
    made.addForceModel(gravity.HolmesFeatherstoneAttractionModel(earth().getBodyFrame(), field))
    for name in ("Sun", "Moon"):
        made.addForceModel(gravity.ThirdBodyAttraction(body(name)))
    if mission and mission.spacecraft.drag_area_m2:
        table = data_source("activity", constant_activity(mission.atmosphere.f107, mission.atmosphere.ap))
        air = NRLMSISE00(Msafe(table, Msafe.StrengthLevel.AVERAGE), body("Sun"), earth())
        made.addForceModel(
            drag.DragForce(
                air, drag.IsotropicDrag(mission.spacecraft.drag_area_m2, mission.spacecraft.drag_coefficient)
            )
        )
    return made


def negative_spans(made, detectors, stop, check_s):
    """For each detector, the rows of start and end in which its function is negative."""
    from org.orekit.propagation.events.handlers import RecordAndContinue

    initial, records = made.getInitialState(), {key: RecordAndContinue() for key in detectors}
    for key, detector in detectors.items():
        made.addEventDetector(detector.withMaxCheck(float(check_s)).withThreshold(1e-4).withHandler(records[key]))
    final = made.propagate(to_date(stop))
    spans = {}
    for key, detector in detectors.items():
        edges = [from_date(event.getState().getDate()) for event in records[key].getEvents()]
        inside_at_end = detector.g(final) < 0
        inside_at_start = (len(edges) % 2 == 1) != inside_at_end
        spans[key] = np.reshape(
            [from_date(initial.getDate())] * inside_at_start + edges + [stop] * inside_at_end, (-1, 2)
        )
    return spans


def eclipse(name, radius_m):
    from org.orekit.propagation.events import EclipseDetector

    return EclipseDetector(body(name), radius_m, earth())


def in_cone(name, boresight, half_angle_deg):
    from org.orekit.geometry.fov import CircularFieldOfView
    from org.orekit.propagation.events import FieldOfViewDetector, VisibilityTrigger

    cone = CircularFieldOfView(vector_3d(boresight), math.radians(half_angle_deg), 0.0)
    if name != "Earth":
        return FieldOfViewDetector(body(name), cone)
    return FieldOfViewDetector(body(name), 6_378_137.0, VisibilityTrigger.VISIBLE_AS_SOON_AS_PARTIALLY_IN_FOV, cone)


def aligned(axis, target, secondary_axis, secondary):
    from org.orekit.attitudes import AlignedAndConstrained, PredefinedTarget

    first, second = (PredefinedTarget.valueOf(name) for name in (target, secondary))
    return AlignedAndConstrained(vector_3d(axis), first, vector_3d(secondary_axis), second, body("Sun"), earth())
