"""Target windows against Orekit's own detectors, and against those that were published for Swift."""

import math

import numpy as np
import oracle
import pandas as pd
import pytest
from builders import ROOT, fly, times
from observatories import TELESCOPE, scattered, write_list, write_observatory

import glare
from glare.geometry.intervals import Intervals
from glare.orbit.cache import Cache
from glare.orbit.runtime import orekit
from glare.sky import MOON_RADIUS_M, SUN_RADIUS_M

SWIFT = ROOT.parent / "shared" / "swift"
STARS, SITES = scattered(50, 1), scattered(20, 2)
OFF_NADIR_DEG, SUN_ELEVATION_DEG, ALTITUDE_M = 50, 10, 300
CHECK_S = 100  # between Orekit's looks, so it can miss what is shorter
FAR_M = 1e18


def detectors_of(earth):
    """Each is negative while its condition holds. A star is a far body as wide as the limb's exclusion angle."""
    from org.hipparchus.geometry.euclidean.threed import Vector3D
    from org.orekit.bodies import GeodeticPoint
    from org.orekit.frames import Frame, TopocentricFrame, Transform
    from org.orekit.propagation import events
    from org.orekit.time import AbsoluteDate
    from org.orekit.utils import FrameAdapter

    def within(first, second, angle_deg):
        return events.AngularSeparationFromSatelliteDetector(first, second, math.radians(angle_deg))

    sun, moon = oracle.body("Sun"), oracle.body("Moon")
    found = {
        "sun hidden": oracle.eclipse("Sun", SUN_RADIUS_M).withUmbra(),
        "moon hidden": oracle.eclipse("Moon", MOON_RADIUS_M).withUmbra(),
    }
    for number, angles in enumerate(np.radians(STARS).tolist()):
        shift = Transform(AbsoluteDate.J2000_EPOCH, Vector3D(-FAR_M, Vector3D(*angles)))
        star = FrameAdapter(Frame(oracle.gcrf(), shift, f"star {number}"))
        radius_m = FAR_M * math.sin(math.radians(TELESCOPE["earth_exclusion_deg"]))
        found["earth", number] = events.EclipseDetector(star, radius_m, earth).withPenumbra()
        found["sun", number] = within(star, sun, TELESCOPE["sun_exclusion_deg"])
        found["moon", number] = within(star, moon, TELESCOPE["moon_exclusion_deg"])
    for number, (east, north) in enumerate(np.radians(SITES).tolist()):
        site = TopocentricFrame(earth, GeodeticPoint(north, east, float(ALTITUDE_M)), f"site {number}")
        found["horizon", number] = events.ElevationDetector(site).withConstantElevation(0.0)
        found["swath", number] = within(site, FrameAdapter(oracle.gcrf()), OFF_NADIR_DEG)
        found["day", number] = events.GroundAtNightDetector(site, sun, math.radians(SUN_ELEVATION_DEG), None)
    return found


@pytest.fixture(scope="module")
def week(tmp_path_factory, cache):
    folder = tmp_path_factory.mktemp("targets")
    file = write_observatory(
        folder, days=7, sensors=[TELESCOPE, {"name": "any", "role": "payload", "boresight": [0, 0, 1]}]
    )
    job, _ = fly(file, cache)
    with orekit(Cache(cache)):
        spans = oracle.negative_spans(oracle.propagator(job.state), detectors_of(oracle.earth()), job.stop, CHECK_S)
    return file, Intervals.of(job.start, job.stop), {key: Intervals.of(*rows.T) for key, rows in spans.items()}


def worst_gap_s(windows, theirs):
    """From any of Orekit's edges to ours. Any other edge of ours must be of something too short for it to see."""
    gaps_s, unseen = [], 0
    for number, own in enumerate(theirs):
        rows = windows[windows.target == f"T{number}"]
        ours = Intervals.of(times(rows.start_utc), times(rows.end_utc))
        gaps_s += [np.abs(edge - ours.starts).min() for edge in own.starts]
        gaps_s += [np.abs(edge - ours.ends).min() for edge in own.ends]
        apart_s = ((ours - own) | (own - ours)).durations
        assert apart_s.max(initial=0) < CHECK_S
        unseen += (apart_s > 1).sum()
    assert len(gaps_s) > 100
    assert unseen < 0.15 * len(windows)
    return max(gaps_s)


def test_fifty_sky_targets(week, tmp_path, cache):
    file, span, found = week
    windows = glare.targets(file, write_list(tmp_path / "sky.csv", "ra_deg,dec_deg", STARS), cache=cache)[
        "target_windows"
    ]
    theirs = [
        span - found["earth", n] - (found["sun", n] - found["sun hidden"]) - (found["moon", n] - found["moon hidden"])
        for n in range(len(STARS))
    ]
    assert set(windows.closed_by) == {"sun", "moon", "earth", "span"}
    assert worst_gap_s(windows, theirs) < 1


def test_twenty_sites(week, tmp_path, cache):
    file, _, found = week
    rows = [[*site, ALTITUDE_M, OFF_NADIR_DEG, SUN_ELEVATION_DEG] for site in SITES]
    listed = write_list(tmp_path / "sites.csv", "lon,lat,altitude_m,max_off_nadir_deg,min_sun_elevation_deg", rows)
    windows = glare.targets(file, listed, sensor="any", cache=cache)["target_windows"]
    theirs = [(found["swath", n] - found["horizon", n]) & found["day", n] for n in range(len(SITES))]
    assert worst_gap_s(windows, theirs) < 1


@pytest.mark.skipif(not SWIFT.is_dir(), reason="Swift's windows are not distributed with glare")
def test_swifts_windows(tmp_path, cache):
    anomaly = {
        "name": "SAA",
        "no_observing": True,
        "longitudes_deg": [39, 36, 28, 6, -5, -21, -30, -45, -60, -75, -83, -87, -86, -83],
        "latitudes_deg": [-30, -26, -21, -12, -6, 2, 3, 2, -2, -7, -10, -16, -23, -30],
    }
    file = write_observatory(
        tmp_path,
        orbit=SWIFT / "swift.tle",
        start="2025-12-09T00:00:00",
        days=1,
        spacecraft={"mass_kg": 1470, "drag_area_m2": 15},
        sensors=[TELESCOPE | {"earth_exclusion_deg": 33}],
        regions=[anomaly],
    )
    ours = glare.targets(file, write_list(tmp_path / "one.csv", "ra_deg,dec_deg", [[66, -29]]), cache=cache)[
        "target_windows"
    ]
    theirs = pd.read_csv(SWIFT / "windows.csv").apply(pd.to_datetime, utc=True)
    starts, ends = (times(ours[edge])[:, None] - times(theirs[edge]) for edge in ("start_utc", "end_utc"))
    gaps_s = np.maximum(np.abs(starts), np.abs(ends))
    assert len(theirs) == 18
    assert gaps_s.min(axis=0).max() < 65
    assert (ours.duration_s[gaps_s.min(axis=1) >= 65] < 120).all()  # the list is in whole minutes, and omits one
    assert {"earth", "region SAA"} <= set(ours.opened_by)
