"""glare's events against Orekit's own detectors, on a numerical arc of Orekit's own."""

import math

import numpy as np
import oracle
import pytest
from builders import CLOCK, DAY, MISSION, NO_STRATEGY, ORBITS, fly, times, write, write_mission

import glare
from glare.geometry.intervals import Intervals
from glare.orbit import dsst, forces
from glare.orbit.handles import states_along
from glare.orbit.runtime import from_date, to_date, vector_3d
from glare.orbit.sampled import sampled_itrf
from glare.sky import MOON_RADIUS_M, SUN_RADIUS_M

pytestmark = pytest.mark.usefixtures("java")

TRACKERS = [
    {"name": name, "boresight": boresight, "moon_exclusion_deg": 30, "sun_exclusion_deg": 40, "earth_exclusion_deg": 20}
    for name, boresight in (("ahead", [0.95, 0.2, 0.2]), ("aside", [-0.3, 0.8, -0.3]), ("behind", [-0.2, -0.8, 0.15]))
]
STATIONS = [
    {"name": "Toulouse", "latitude_deg": 43.55, "longitude_deg": 1.49, "altitude_m": 150, "mask_deg": 5},
    {"name": "Troll", "latitude_deg": -72.0, "longitude_deg": 2.5, "altitude_m": 1270, "mask_deg": 60},
]
WEEK = NO_STRATEGY | {"orbit": ORBITS / "2016-04-26.opm", "days": 7}


def spans(table, start, end):
    return np.column_stack([times(table[start]), times(table[end])])


def assert_same_spans(ours, theirs, tolerance_s):
    assert ours.shape == theirs.shape
    assert np.abs(ours - theirs).max(initial=0) < tolerance_s


def test_a_passage_against_an_event_detector(october, cache):
    from org.hipparchus.geometry.euclidean.threed import Vector3D
    from org.orekit.propagation.events import FunctionalDetector

    job, _ = fly(MISSION, cache, ORBITS / "2016-10-27.opm", 25)
    moon = oracle.body("Moon")

    def outside(cone_deg):
        def margin(state):
            to_moon = moon.getPosition(state.getDate(), state.getFrame())
            return Vector3D.angle(state.getPVCoordinates().getMomentum().negate(), to_moon) - math.radians(cone_deg)

        return FunctionalDetector().withFunction(margin)

    found = oracle.negative_spans(
        oracle.propagator(job.state, job.mission), {20: outside(20), 25: outside(25)}, job.start + 21 * DAY, 600
    )
    [passage] = october.passages.itertuples()
    ours = [times(date) for date in (passage.entry_utc, passage.exit_utc, passage.extended_exit_utc)]
    assert ours == pytest.approx([found[20][0, 0], found[20][-1, 1], found[25][-1, 1]], abs=0.5, rel=0)


def test_firm_eclipses_from_the_first_grazing_one(leop, leop_flight):
    job, flight = leop_flight
    stop, sun = flight.ephemeris.firm_stop, oracle.eclipse("Sun", SUN_RADIUS_M)
    detectors = {"penumbra": sun.withPenumbra(), "umbra": sun.withUmbra()}
    found = oracle.negative_spans(oracle.propagator(job.state, job.mission), detectors, stop, 20)
    events = leop["orbit_events"].query("firm")
    for shadow, theirs in found.items():
        assert len(theirs) > 50
        assert np.ptp(theirs[0]) < 200  # it grazes
        for column, edge in enumerate(("entry", "exit")):
            ours = times(events[events.event == f"{shadow}_{edge}"].utc)
            assert_same_spans(ours, theirs[theirs[:, column] < stop, column], 0.5)


@pytest.mark.parametrize(
    ("attitude", "targets", "days"),
    [
        ({"law": "nadir"}, ("EARTH", "VELOCITY"), 7),
        ({"law": "nadir", "geodetic": True, "secondary": "sun"}, ("NADIR", "SUN"), 2),
        ({"law": "sun", "secondary": "nadir"}, ("SUN", "EARTH"), 2),
    ],
    ids=["nadir", "yaw steering", "sun"],
)
def test_exclusion_windows(tmp_path, cache, attitude, targets, days):
    # A mid-morning plane, so that the Sun and the Moon both rise and set.
    orbit = {
        "epoch": "2016-05-14T00:00:00",
        "frame": "GCRF",
        "position_km": [6300, 2900, 0],
        "velocity_km_s": [0.42, -0.91, 7.52],
    }
    span = {"orbit": orbit, "days": days, "spacecraft": {"drag_area_m2": 0}}
    file = write_mission(tmp_path, **NO_STRATEGY | span, attitude=attitude, trackers=TRACKERS)
    run, (job, _) = glare.leop(file, cache=cache), fly(file, cache)

    made = oracle.propagator(job.state, job.mission)
    made.setAttitudeProvider(oracle.aligned([0, 0, 1], targets[0], [1, 0, 0], targets[1]))
    detectors = {
        name: oracle.eclipse(name, radius).withUmbra()
        for name, radius in (("Sun", SUN_RADIUS_M), ("Moon", MOON_RADIUS_M))
    }
    for tracker in job.mission.trackers:
        detectors |= {
            (tracker.name, name): oracle.in_cone(name, tracker.boresight, angle)
            for name, angle in (("Sun", 40), ("Moon", 30))
        }
        detectors[tracker.name, "Earth"] = over_limb(tracker.boresight, 20)
    found = {key: Intervals.of(*rows.T) for key, rows in oracle.negative_spans(made, detectors, job.stop, 30).items()}

    windows, unavailable = run["exclusion_windows"], []
    for tracker in job.mission.trackers:
        unavailable.append(Intervals.of())
        for name in ("Sun", "Moon", "Earth"):
            theirs = found[tracker.name, name] - found.get(name, Intervals.of())
            ours = windows[(windows.tracker == tracker.name) & (windows.body == name.lower())]
            assert_same_spans(spans(ours, "entry_utc", "exit_utc"), np.column_stack([theirs.starts, theirs.ends]), 1)
            unavailable[-1] |= theirs
    assert len(windows) > 20 * days
    assert set(windows.body) >= {"earth", "moon"}
    blind = unavailable[0] & unavailable[1] & unavailable[2]
    assert_same_spans(spans(run["blind_time"], "start_utc", "end_utc"), np.column_stack([blind.starts, blind.ends]), 1)


def over_limb(boresight, limit_deg):
    """Orekit's field of view takes the Earth for a sphere, so this asks its ellipsoid for the limb."""
    from org.hipparchus.geometry.euclidean.threed import Vector3D
    from org.orekit.propagation.events import FunctionalDetector

    earth, axis = oracle.earth(), vector_3d(boresight)
    frame = earth.getBodyFrame()

    def margin(state):
        turn = state.getFrame().getStaticTransformTo(frame, state.getDate())
        position = turn.transformPosition(state.getPosition())
        sight = turn.transformVector(state.getAttitude().getRotation().applyInverseTo(axis))
        limb = earth.pointOnLimb(position, position.add(1e9, sight)).subtract(position)
        return (
            Vector3D.angle(sight, position.negate()) - Vector3D.angle(limb, position.negate()) - math.radians(limit_deg)
        )

    return FunctionalDetector().withFunction(margin)


def test_a_week_of_station_passes_and_of_day_and_night(tmp_path, cache):
    from org.orekit.bodies import GeodeticPoint
    from org.orekit.frames import TopocentricFrame
    from org.orekit.propagation.events import ElevationDetector

    file = write_mission(tmp_path, **WEEK, stations=STATIONS, trackers=[])
    run, (job, _) = glare.leop(file, cache=cache), fly(file, cache)
    sites, made = {}, oracle.propagator(job.state, job.mission)
    for each in STATIONS:
        point = GeodeticPoint(
            math.radians(each["latitude_deg"]), math.radians(each["longitude_deg"]), float(each["altitude_m"])
        )
        sites[each["name"]] = TopocentricFrame(oracle.earth(), point, each["name"])
    detectors = {
        each["name"]: ElevationDetector(sites[each["name"]]).withConstantElevation(math.radians(each["mask_deg"]))
        for each in STATIONS
    }
    generator = made.getEphemerisGenerator()
    below = oracle.negative_spans(made, detectors, job.stop, 5)
    dense = generator.getGeneratedEphemeris()

    def seen(site, time):
        return site.getTrackingCoordinates(
            dense.getPosition(to_date(time), oracle.gcrf()), oracle.gcrf(), to_date(time)
        )

    for name, passes in run["station_passes"].groupby("station"):
        above = Intervals.of(*below.pop(name).T).complement(job.start, job.stop)
        assert_same_spans(spans(passes, "rise_utc", "set_utc"), np.column_stack([above.starts, above.ends]), 1)
        for each in passes.itertuples():
            top, early, late = (seen(sites[name], times(each.culmination_utc) + shift) for shift in (0, -0.5, 0.5))
            assert math.degrees(top.getElevation()) == pytest.approx(each.max_elevation_deg, abs=0.005)
            assert max(early.getElevation(), late.getElevation()) < top.getElevation()
            assert math.degrees(seen(sites[name], times(each.rise_utc)).getAzimuth()) == pytest.approx(
                each.rise_azimuth_deg, abs=0.01
            )
            a, b = (
                np.r_[np.cos(at.getElevation()) * np.exp(1j * at.getAzimuth()), np.sin(at.getElevation())]
                for at in (early, late)
            )
            assert each.peak_antenna_rate_deg_s == pytest.approx(math.degrees(np.linalg.norm(a - b)), rel=2e-3)
            assert each.peak_rate_deg_s == pytest.approx(each.peak_antenna_rate_deg_s, abs=0.0042)  # the Earth's rate
    assert not below

    for event in run["orbit_events"].query("event in ('day_entry', 'night_entry')").head(20).itertuples():
        date = to_date(times(event.utc))
        under = oracle.earth().transform(dense.getPosition(date, oracle.gcrf()), oracle.gcrf(), date)
        assert math.degrees(under.getLatitude()) == pytest.approx(event.latitude_deg, abs=1e-3)
        ground = TopocentricFrame(oracle.earth(), GeodeticPoint(under.getLatitude(), under.getLongitude(), 0.0), "")
        assert math.degrees(
            ground.getElevation(oracle.body("Sun").getPosition(date, oracle.gcrf()), oracle.gcrf(), date)
        ) == pytest.approx(0, abs=1e-3)


@pytest.mark.parametrize("speed_factor", [1, 1.15], ids=["circular", "eccentric"])
def test_short_period_terms_are_restored_as_orekit_restores_them(leop_flight, speed_factor):
    from dataclasses import replace

    from java.util import ArrayList
    from org.orekit.propagation.semianalytical.dsst import DSSTPropagator

    job, _ = leop_flight
    state = replace(job.state, velocity_m_s=tuple(speed_factor * np.array(job.state.velocity_m_s)))
    mean = forces.spacecraft_state(state, 300)
    arc = dsst.mean_arc(mean, forces.Drag(300, 0, 2.2, (140, 15)), state.epoch + DAY)
    theirs = DSSTPropagator.computeOsculatingState(mean, None, ArrayList([forces.low_zonals(sampled_itrf())]))
    ours = arc.osculating(np.array([state.epoch]))[0]
    assert np.linalg.norm(ours[:3] - state.position_m) > 1000
    assert ours[:3] == pytest.approx(theirs.getPosition().toArray()[:], abs=0.01)


@pytest.mark.parametrize("offsets_s", [[0.0], [900.0, -0.125, 4e4]])
def test_states_gathered_in_java_are_those_asked_for_one_by_one(leop_flight, offsets_s):
    from org.orekit.propagation.analytical import KeplerianPropagator

    orbit = forces.spacecraft_state(leop_flight[0].state, 300).getOrbit()
    kepler = KeplerianPropagator(orbit)
    motions = [kepler.propagate(orbit.getDate().shiftedBy(offset)).getPVCoordinates() for offset in offsets_s]
    theirs = [[*each.getPosition().toArray(), *each.getVelocity().toArray()] for each in motions]
    assert states_along(kepler, orbit.getDate(), np.array(offsets_s)).tolist() == theirs


def test_a_manoeuvre_is_flown(tmp_path, cache):
    from org.orekit.attitudes import LofOffset
    from org.orekit.forces.maneuvers import ImpulseManeuver
    from org.orekit.frames import LOFType
    from org.orekit.propagation.events import DateDetector

    burn = "MAN_EPOCH_IGNITION = 2016-04-27T03:00:00\nMAN_DURATION = 0\nMAN_DELTA_MASS = -0.001\nMAN_REF_FRAME = TNW\n"
    orbit = write(
        tmp_path / "burn.opm",
        (ORBITS / "2016-04-26.opm").read_text() + burn + "MAN_DV_1 = 0.003\nMAN_DV_2 = 0\nMAN_DV_3 = 0.01\n",
    )
    job, flight = fly(write_mission(tmp_path, orbit=orbit, days=5, precise_days=2), cache)
    made = oracle.propagator(job.state, job.mission)
    trigger = DateDetector(to_date(CLOCK.time_of("2016-04-27T03:00:00")))
    made.addEventDetector(ImpulseManeuver(trigger, LofOffset(oracle.gcrf(), LOFType.TNW), vector_3d([3, 0, 10]), 3e5))
    for days, position_m in ((1.5, 100), (5, 5000)):  # firm, then on the mean arc; the burn is worth 800 km a day
        theirs = made.propagate(to_date(job.start + days * DAY))
        ours = flight.at(from_date(theirs.getDate()))
        assert np.linalg.norm(ours.position[0] - theirs.getPosition().toArray()[:]) < position_m
        assert ours.normal[0] == pytest.approx(
            theirs.getPVCoordinates().getMomentum().normalize().toArray()[:], abs=1e-4
        )
