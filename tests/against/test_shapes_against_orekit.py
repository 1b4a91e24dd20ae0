"""Fields of view, azimuth masks, regions and yaw steering, against Orekit's own detectors and attitude providers."""

import math

import numpy as np
import oracle
import pytest
from builders import NO_STRATEGY, fly, times, write_mission
from scipy.spatial.transform import Rotation

import glare
from glare.geometry.intervals import Intervals
from glare.orbit.cache import Cache
from glare.orbit.runtime import orekit, vector_3d
from glare.sky import MOON_RADIUS_M, SUN_RADIUS_M

ORBIT = {
    "epoch": "2016-05-14T00:00:00",
    "frame": "GCRF",
    "position_km": [6300, 2900, 0],
    "velocity_km_s": [0.42, -0.91, 7.52],
}
MOUNTING = Rotation.from_euler("ZYX", [20, 140, 15], degrees=True)
NOTCHED = [[0.6, 0.7, 1], [-0.6, 0.7, 1], [-0.6, -0.7, 1], [-0.1, -0.7, 1], [0, 0.3, 1], [0.1, -0.7, 1], [0.6, -0.7, 1]]
TRACKERS = [
    {
        "name": "notched",
        "mounting": dict(zip("xyzw", MOUNTING.as_quat().tolist(), strict=True)),
        "field": {"vertices": NOTCHED, "bodies": ["moon", "sun"]},
    },
    {
        "name": "rectangle",
        "mounting": {"sequence": "3-2-1", "angles_deg": [20, 140, 15]},
        "field": {"half_angles_deg": [15, 50], "bodies": ["moon", "sun"]},
    },
]
MASK = [[0, 3], [40, 3], [41, 25], [47, 25], [48, 4], [180, 12], [300, 2]]
STATION = {"name": "masked", "latitude_deg": 67.9, "longitude_deg": 21, "altitude_m": 400, "mask": MASK}
REGIONS = {  # anticlockwise, as Orekit needs them
    "date line": ([160, -150, -175, -150, 160], [-30, -30, 0, 30, 30]),
    "pole": ([0, 90, 180, 270], [75, 60, 78, 65]),
    "sliver": ([-40, 20, 20, -40], [-10, -10, -8.5, -8.5]),
}
CHECK_S = 20  # between Orekit's looks, so it can miss what is shorter
OFFSET = {"sequence": "XY", "angles_deg": [12, -5]}


def detectors_of(earth):
    """Those that depend on the attitude, and the others."""
    from org.hipparchus.geometry.euclidean.threed import Vector3D
    from org.hipparchus.geometry.spherical.twod import S2Point, SphericalPolygonsSet
    from org.orekit.bodies import GeodeticPoint
    from org.orekit.frames import TopocentricFrame
    from org.orekit.geometry.fov import DoubleDihedraFieldOfView, PolygonalFieldOfView
    from org.orekit.propagation.events import ElevationDetector, FieldOfViewDetector, GeographicZoneDetector
    from org.orekit.utils import ElevationMask

    # Orekit flies the law itself, so its fields carry the body's offset from that.
    mounting = Rotation.from_euler(OFFSET["sequence"], OFFSET["angles_deg"], degrees=True) * MOUNTING
    x, y, z = (vector_3d(axis) for axis in mounting.apply(np.eye(3)))
    corners = [S2Point(vector_3d(vertex)) for vertex in mounting.apply(NOTCHED)]
    fields = {
        "notched": PolygonalFieldOfView(SphericalPolygonsSet(1e-10, *corners), 0.0),
        "rectangle": DoubleDihedraFieldOfView(z, y, math.radians(15), x, math.radians(50), 0.0),
    }
    found = {
        name: oracle.eclipse(name, size).withUmbra() for name, size in (("Sun", SUN_RADIUS_M), ("Moon", MOON_RADIUS_M))
    }
    in_view = {
        (name, body): FieldOfViewDetector(oracle.body(body), field)
        for name, field in fields.items()
        for body in ("Sun", "Moon")
    }
    for name, (east, north) in REGIONS.items():
        points = [S2Point(Vector3D(*np.radians(pair).tolist())) for pair in zip(east, north, strict=True)]
        found[name] = GeographicZoneDetector(earth, SphericalPolygonsSet(1e-10, *points), 0.0)
    site = TopocentricFrame(earth, GeodeticPoint(math.radians(67.9), math.radians(21), 400.0), "masked")
    found["masked"] = ElevationDetector(site).withElevationMask(ElevationMask(np.radians(MASK)))
    return in_view, found


@pytest.fixture(scope="module")
def week(tmp_path_factory, cache):
    """glare's run, and the spans in which each of Orekit's detectors is negative."""
    folder = tmp_path_factory.mktemp("shapes")
    file = write_mission(
        folder,
        **NO_STRATEGY,
        orbit=ORBIT,
        days=7,
        spacecraft={"drag_area_m2": 0},
        attitude={"law": "nadir", "geodetic": True, "yaw_steering": True, "offset": OFFSET},
        trackers=TRACKERS,
        stations=[STATION],
        regions=[
            {"name": name, "longitudes_deg": east, "latitudes_deg": north} for name, (east, north) in REGIONS.items()
        ],
    )
    run, (job, _) = glare.leop(file, out=folder / "out", cache=cache), fly(file, cache)
    with orekit(Cache(cache)):
        from org.orekit.attitudes import NadirPointing, YawCompensation

        # Orekit works the attitude out at each look of each detector, so only the fields of view are flown with one.
        steered, earth = oracle.propagator(job.state), oracle.earth()
        steered.setAttitudeProvider(YawCompensation(oracle.gcrf(), NadirPointing(oracle.gcrf(), earth)))
        fields, others = detectors_of(earth)
        spans = oracle.negative_spans(steered, fields, job.stop, CHECK_S)
        spans |= oracle.negative_spans(oracle.propagator(job.state), others, job.stop, CHECK_S)
    return run, job, {key: Intervals.of(*rows.T) for key, rows in spans.items()}


def assert_none_missed(table, start, end, theirs):
    """Each of Orekit's events is ours within a second, and any other is of something too short for it to see."""
    ours, seen = np.sort(np.r_[times(table[start]), times(table[end])]), np.r_[theirs.starts, theirs.ends]
    assert len(seen) > 20
    gaps = np.abs(ours[:, None] - seen)
    assert gaps.min(axis=0).max() < 1
    unseen = ours[gaps.min(axis=1) >= 1]
    assert len(unseen) < 0.25 * len(ours)
    assert np.diff(unseen.reshape(-1, 2)).max(initial=0) < CHECK_S


@pytest.mark.parametrize("body", ["Sun", "Moon"])
@pytest.mark.parametrize("tracker", ["notched", "rectangle"])
def test_fields_under_yaw_steering(week, tracker, body):
    run, _, found = week
    windows = run["exclusion_windows"].query(f"tracker == '{tracker}' and body == '{body.lower()}'")
    assert_none_missed(windows, "entry_utc", "exit_utc", found[tracker, body] - found[body])


def test_an_azimuth_mask(week):
    run, job, found = week
    assert_none_missed(run["station_passes"], "rise_utc", "set_utc", found["masked"].complement(job.start, job.stop))


@pytest.mark.parametrize("region", REGIONS)
def test_regions(week, region):
    run, _, found = week
    assert_none_missed(run["region_passes"].query(f"region == '{region}'"), "entry_utc", "exit_utc", found[region])
