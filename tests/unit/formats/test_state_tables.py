"""Tables of states: what their headers say, and the fit to a receiver's noisy fixes."""

from datetime import datetime

import numpy as np
import orbit_samples as samples
import pytest
import xlsxwriter
from builders import CLOCK, write
from independent import assert_same_state, in_gcrf
from orbit_samples import EPOCH, STATE, date

from glare.errors import InputError
from glare.formats import read_history, read_orbit, read_track
from glare.mission.orbit_file import OrbitFile
from glare.orbit import forces, numerical
from glare.orbit.cache import Cache
from glare.orbit.runtime import orekit
from glare.orbit.state import Manoeuvre, OrbitState

TIME = CLOCK.time_of(EPOCH)
ROWS = samples.flown(range(-8, 1))
IN_KM = [(minute, state / 1e3) for minute, state in ROWS]
PLAIN = "x,y,z,vx,vy,vz"
GCRF_M = {"frame": "GCRF", "units": "m"}
NOISE = np.repeat([10, 0.3], 3)


@pytest.fixture
def read(tmp_path, cache):
    def reading(content, satellite=None, **declared):
        return read_orbit(write(tmp_path / "orbit.csv", content), Cache(cache), satellite, OrbitFile(**declared))

    return reading


@pytest.mark.parametrize(
    ("header", "rows", "declared"),
    [
        ("Time (UTC),X (km),Y (km),Z (km),VX (km/s),VY (km/s),VZ (km/s)", IN_KM, {"frame": "GCRF"}),
        ("epoch,x [km],y [km],z [km],x_dot [km/sec],y_dot [km/sec],z_dot [km/sec]", IN_KM, {"frame": "GCRF"}),
        ("timestamp,gps_posX,gps_posY,gps_posZ,gps_velX,gps_velY,gps_velZ", ROWS, GCRF_M),
        ("t,r_GCRF_x,r_GCRF_y,r_GCRF_z,v_GCRF_x,v_GCRF_y,v_GCRF_z", IN_KM, {"units": "km"}),
        ("utc,eci_x_m,eci_y_m,eci_z_m,eci_vx_mps,eci_vy_mps,eci_vz_mps", ROWS, {"frame": "GCRF"}),
        (f"utc,{PLAIN}", [(m, s * np.repeat([1e-3, 1], 3)) for m, s in ROWS], {"frame": "GCRF", "units": "km, m/s"}),
        (f"utc,sigma_x,sigma_y,sigma_z,{PLAIN}", [(m, np.r_[1, 1, 1, s]) for m, s in ROWS], GCRF_M),
        (f"utc,{PLAIN}", ROWS[::-1], GCRF_M),
        (f"utc,{PLAIN}", ROWS[-3:], GCRF_M),
    ],
)
def test_headers_as_people_write_them(read, header, rows, declared):
    assert_same_state(read(samples.table(rows, header), **declared), TIME, STATE, 0.01)


@pytest.mark.parametrize(
    ("header", "stamp", "ahead_s"),
    [
        ("gps_time", date, 18),
        ("Date,Time (TAI)", lambda minute: date(minute).replace("T", ","), 37),
        ("Sat.UTCGregorian", lambda minute: f"04 Mar 2021 {date(minute)[11:]}.000", 0),
        ("epoch", lambda minute: f"{date(minute + 60)}+01:00", 0),
        ("gps_week,tow", lambda minute: f"2147,{363_960 + 60 * minute}", 18),
        ("unix_time", lambda minute: 1_614_834_360 + 60 * minute, 0),
        ("mjd_utc", lambda minute: f"{59_277 + (306 + minute) / 1440:.12f}", 0),
    ],
)
def test_times_as_people_write_them(read, header, stamp, ahead_s):
    state = read(samples.table(ROWS, f"{header},{PLAIN}", stamp), **GCRF_M)
    assert_same_state(state, TIME - ahead_s, STATE, 0.1)
    assert state.warnings == ()


def test_other_layouts(tmp_path, cache, read):
    text = samples.table(ROWS, f"utc,{PLAIN}")
    assert_same_state(read(text.replace(",", "   "), **GCRF_M), TIME, STATE, 0.01)
    assert_same_state(read(text.replace(",", ";").replace(".", ","), **GCRF_M), TIME, STATE, 0.01)
    assert_same_state(read(text.replace("vz\n", "vz\n,m,m,m,m/s,m/s,m/s\n"), frame="GCRF"), TIME, STATE, 0.01)
    with xlsxwriter.Workbook(tmp_path / "orbit.xlsx", {"default_date_format": "dd/mm/yy hh:mm"}) as book:
        sheet = book.add_worksheet()
        for number, row in enumerate(
            [["utc", *PLAIN.split(",")], *([datetime.fromisoformat(date(m)), *s] for m, s in ROWS)]
        ):
            sheet.write_row(number, 0, row)
    assert_same_state(read_orbit(tmp_path / "orbit.xlsx", Cache(cache), None, OrbitFile(**GCRF_M)), TIME, STATE, 0.01)


def test_nothing_is_guessed(read):
    text = samples.table(ROWS, f"time,{PLAIN}")
    for declared, said in (({}, "--frame.*--units"), ({"frame": "GCRF"}, "no unit"), ({"units": "m"}, "the frame")):
        with pytest.raises(InputError, match=said):
            read(text, **declared)
    with pytest.raises(InputError, match="do not follow an orbit in ITRF"):
        read(text, frame="ITRF", units="m")
    with pytest.raises(InputError, match="from when it counts"):
        read(samples.table(ROWS, f"time,{PLAIN}", lambda minute: 600 + 60 * minute), **GCRF_M)
    with pytest.raises(InputError, match="truncated"):
        read(text[:-30], **GCRF_M)
    assert "taken as UTC" in read(text, **GCRF_M).warnings[0]
    assert read(text, time_system="gps", **GCRF_M).epoch == pytest.approx(TIME - 18, abs=1e-6)


def test_a_column_of_names_tells_satellites_apart(read):
    def rows(name, minutes):
        return samples.table(samples.flown(minutes), "", lambda minute: f"{name},{date(minute)}")

    text = f"satellite,utc,{PLAIN}" + rows("A", range(-8, 1)) + rows("B", range(9))
    assert_same_state(read(text, "A", **GCRF_M), TIME, STATE, 0.01)
    with pytest.raises(InputError, match="2 satellites"):
        read(text, **GCRF_M)


def test_rows_a_day_apart_are_a_history(tmp_path, cache):
    path = write(tmp_path / "days.csv", samples.table([(1440 * day, STATE) for day in range(3)]))
    assert [state.epoch - TIME for state in read_history(path, Cache(cache))] == pytest.approx([0, 86_400, 172_800])
    assert read_track(path, Cache(cache)) is None


@pytest.fixture(scope="module")
def truth(cache):
    """Three hours at 400 km with much drag, by the minute; and the same with a burn 50 minutes before their end."""
    low = STATE * np.repeat([0.957, 0.957**-0.5], 3)
    drag, start = forces.Drag(10.0, 0.3, 2.2, (200.0, 15.0)), TIME - 10_800
    with orekit(Cache(cache)):
        initial = forces.spacecraft_state(OrbitState(start, tuple(low[:3]), tuple(low[3:])), drag.mass_kg)
        before, state = numerical.arc(initial, drag, TIME - 3000, 60)
        kicked = numerical.after_manoeuvre(state, Manoeuvre(TIME - 3000, (0.5, 0, 0), "TNW"))
        arcs = [np.r_[before.states[:-1], numerical.arc(each, drag, TIME, 60)[0].states] for each in (state, kicked)]
    assert [len(arc) for arc in arcs] == [181, 181]
    return arcs


def axis_m(vector):
    return OrbitState(0, tuple(vector[:3]), tuple(vector[3:])).semi_major_axis_m


def test_the_orbit_is_fitted_to_noisy_fixes_with_outliers(tmp_path, cache, read, truth):
    fixes = truth[0] + NOISE * np.random.default_rng(1).normal(size=truth[0].shape)
    fixes[[40, 41, -1], :3] += 5e3
    fixes[100] = 0
    state = read(samples.table(list(enumerate(fixes, -180))))
    error = state.vector - truth[0][-1]
    assert state.epoch == pytest.approx(TIME, abs=1e-6)
    assert np.abs(error[:3]).max() < 8 and np.abs(error[3:]).max() < 0.01
    assert abs(state.semi_major_axis_m - axis_m(truth[0][-1])) < 5  # one fix alone is some 500 m off
    assert 0.1 < np.sqrt(error @ np.linalg.solve(state.covariance, error)) < 4
    assert [warning[:24] for warning in state.warnings] == ["1 rows of the table hold", "3 of 180 fixes are far f"]
    assert read_track(tmp_path / "orbit.csv", Cache(cache)) is None


def test_fixes_from_before_a_manoeuvre_are_left_out(read, truth):
    fixes = truth[1] + NOISE * np.random.default_rng(2).normal(size=truth[1].shape)
    state = read(samples.table(list(enumerate(fixes, -180))))
    assert abs(state.semi_major_axis_m - axis_m(truth[1][-1])) < 30  # the burn raised it by 880 m
    assert "as after a manoeuvre" in state.warnings[0]


def test_rare_earth_fixed_fixes(read, truth):
    def fixed(minute):
        turn = np.column_stack([in_gcrf("ITRF", TIME + 60 * minute, unit) for unit in np.eye(6)])
        return np.linalg.solve(turn, truth[0][minute - 1])

    noise = NOISE * np.random.default_rng(3).normal(size=(7, 6))
    rows = [(minute, fixed(minute) + error) for minute, error in zip(range(-180, 1, 30), noise, strict=True)]
    state = read(samples.table(rows, f"utc,{PLAIN}"), frame="ECEF", units="m")
    assert abs(state.semi_major_axis_m - axis_m(truth[0][-1])) < 30
    with pytest.raises(InputError, match="frame"):
        read(samples.table(rows, f"utc,{PLAIN}"), frame="GCRF", units="m")
