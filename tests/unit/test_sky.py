import shutil

import erfa
import numpy as np
import oracle
import pytest
from builders import CLOCK, DAY

from glare.errors import InputError
from glare.geometry import earth
from glare.mission import Data
from glare.orbit.runtime import itrf, to_date, vector_3d
from glare.orbit.sampled import sampled_body, sampled_itrf
from glare.sky import Sky, from_tai, tai_iso
from glare.sources import Sources

START = CLOCK.time_of("2016-12-20")
TIMES = START + np.linspace(0.1, 29.3, 20) * DAY  # either side of the leap second, but not within hours of it


@pytest.fixture(scope="module")
def sky():
    return Sky(Sources.of(), START, START + 30 * DAY)


def test_the_leap_second_of_2016():
    before, after = CLOCK.time_of("2016-12-31T23:59:59"), CLOCK.time_of("2017-01-01T00:00:00")
    assert after - before == pytest.approx(2)
    assert CLOCK.iso(after, "us") == "2017-01-01T00:00:00.000000Z"
    assert CLOCK.iso(before + 1.5, "us") == "2016-12-31T23:59:59.999999Z"
    assert CLOCK.in_leap_second(before + np.array([0.5, 1.5, 2.5])).tolist() == [False, True, False]
    assert tai_iso(before + 1.5) == "2017-01-01T00:00:36.500000"
    assert from_tai(tai_iso(before + 1.5)) == pytest.approx(before + 1.5, abs=1e-6)


@pytest.mark.parametrize("date", [(1985, 3, 2), (2016, 12, 30), (2017, 1, 2), (2024, 2, 29)])
def test_utc_against_erfa(date):
    whole, fraction = erfa.taitt(*erfa.utctai(*erfa.dtf2d("UTC", *date, 6, 30, 15.25)))
    ours = CLOCK.time_of("{}-{:02}-{:02}T06:30:15.25".format(*date))
    assert ours == pytest.approx((whole - 2_451_545) * DAY + fraction * DAY, abs=1e-6)


@pytest.mark.usefixtures("java")
def test_the_repacked_kernel_gives_orekit_skyfields_sun_and_moon(sky):
    for name, ours in (("Sun", sky.sun(TIMES)), ("Moon", sky.moon(TIMES))):
        theirs = [oracle.body(name).getPosition(to_date(time), oracle.gcrf()).toArray()[:] for time in TIMES]
        assert np.abs(ours - theirs).max() < 30


@pytest.mark.usefixtures("java")
def test_earth_and_veis_axes_against_orekit(sky):
    from org.orekit.frames import FramesFactory

    for frame, ours in ((itrf(), sky.earth_axes(TIMES)), (FramesFactory.getVeis1950(), sky.veis_axes(TIMES))):
        for time, axes in zip(TIMES, ours, strict=True):
            turn = frame.getStaticTransformTo(oracle.gcrf(), to_date(time))
            theirs = np.transpose([turn.transformVector(vector_3d(axis)).toArray()[:] for axis in np.eye(3)])
            assert np.abs(axes - theirs).max() * earth.RADIUS_M < 15  # polar motion


@pytest.mark.usefixtures("java")
@pytest.mark.parametrize("step_days", [0.25, 2])
def test_the_sampled_earth_frame_follows_the_exact_one(step_days):
    sampled = sampled_itrf(step_days * DAY)
    angles = [sampled.getStaticTransformTo(itrf(), to_date(time)).getRotation().getAngle() for time in TIMES]
    assert max(angles) * earth.RADIUS_M < 2 * step_days  # the pole moves by up to 0.13" a day, for half a step


@pytest.mark.usefixtures("java")
@pytest.mark.parametrize(("name", "step_days", "within_m"), [("Moon", 0.25, 3e3), ("Sun", 0.25, 1e3), ("Sun", 2, 3e5)])
def test_a_sampled_body_follows_the_exact_one(name, step_days, within_m):
    sampled, exact = sampled_body(name, step_days * DAY), oracle.body(name)
    places = ([body.getPosition(to_date(time), oracle.gcrf()) for body in (sampled, exact)] for time in TIMES)
    assert max(ours.distance(theirs) for ours, theirs in places) < within_m


def test_the_vertical_against_erfa():
    points = np.random.default_rng(2).normal(size=(50, 3))
    points *= (np.linspace(6.5e6, 4e7, 50) / np.linalg.norm(points, axis=1))[:, None]
    longitude, latitude, _ = erfa.gc2gd(1, points)
    assert earth.vertical(points, np.array([0, 0, 1.0])) == pytest.approx(erfa.s2c(longitude, latitude), abs=2e-8)


def test_the_limb_straight_down_is_finite():
    position, pole = np.array([[2 * earth.RADIUS_M, 0, 0]]), np.array([[0, 0, 1.0]])
    assert earth.limb_clearance_deg(position, -position, pole) == pytest.approx(-30)


def test_a_date_past_the_kernel_is_refused_with_the_valid_span():
    with pytest.raises(InputError, match=r"valid span .* 1972-01-01Z? to 2053-\d\d-\d\d"):
        Sky(Sources.of(), START, CLOCK.time_of("2054-01-01"))


@pytest.mark.parametrize("date", ["1972-03-01", "2030-03-01", "2050-03-01"])
def test_a_span_outside_the_earth_orientation_data_is_told_their_whole_span(date):
    lines = Sources.of().earth_orientation.read_text().splitlines()
    start, last_mjd = CLOCK.time_of(date), max(int(line[7:12]) for line in lines if line[58:68].strip())
    last = np.datetime64("1858-11-17") + np.timedelta64(last_mjd, "D")
    assert (
        f"data run from 1973-01-02 to {last}."
        in Sky(Sources.of(), start, start + DAY).data_notes(start, start + DAY)[0]
    )


def test_a_leap_second_file_older_than_the_packaged_one_gets_a_warning(tmp_path, sky):
    shutil.copy(Sources.of().earth_orientation, tmp_path / "finals2000A.all")
    lines = [
        f" =JD {day + 2_400_000.5:.1f}  TAI-UTC= {offset:5.1f}       S\n"
        for day, offset in zip(CLOCK.leap_mjd, CLOCK.tai_minus_utc_s, strict=True)
    ]

    def notes(kept):
        (tmp_path / "tai-utc.dat").write_text("".join(kept))
        return Sky(Sources.of(Data(orekit_data=tmp_path)), START, START + DAY).data_notes(START, START + DAY)

    assert notes(lines) == sky.data_notes(START, START + DAY) == []
    [warning] = notes(lines[:26])
    assert (
        f"tai-utc.dat is older than glare's own: it lacks {len(lines) - 26} leap second(s), from 2015-07-01" in warning
    )
