"""What STK, FreeFlyer and receivers export: their headings, covariances, long steps, and positions alone."""

import re

import numpy as np
import orbit_samples as samples
import pytest
from builders import CLOCK, ROOT, write
from independent import assert_same_state, in_gcrf
from orbit_samples import EPOCH, STATE, date
from sgp4.api import Satrec

from glare.errors import InputError
from glare.formats import read_orbit, read_track
from glare.mission.orbit_file import OrbitFile
from glare.orbit import forces, numerical
from glare.orbit.cache import Cache
from glare.orbit.following import followed
from glare.orbit.runtime import orekit
from glare.orbit.state import OrbitState

FILES, STANDARDS = (ROOT / "tests" / "inputs" / name for name in ("files", "standards"))
TIME = CLOCK.time_of(EPOCH)
AT_11 = "00:11", [3799378.6, 3873654.1, -4233423.4, 4123.9858, 2408.3186, 5918.4457]
PARTS = "x_m,y_m,z_m,vx_m_s,vy_m_s,vz_m_s"
NO_DRAG = forces.Drag(100.0, 0.0, 2.2, (140.0, 15.0))


@pytest.fixture
def read(tmp_path, cache):
    def reading(content, frame="GCRF"):
        return read_orbit(write(tmp_path / "orbit.dat", content), Cache(cache), None, OrbitFile(frame=frame))

    return reading


@pytest.fixture(scope="module")
def flown(cache):
    """Six hours from the sample state under all the forces, by the minute."""
    with orekit(Cache(cache)):
        initial = forces.spacecraft_state(OrbitState(TIME, tuple(STATE[:3]), tuple(STATE[3:])), 100.0)
        return list(enumerate(numerical.arc(initial, NO_DRAG, TIME + 21_600, 60)[0].states))


@pytest.mark.parametrize(
    ("name", "clock", "vector"),
    [
        ("15-coarse-table.csv", "03:00", [-2696076.5, -1172423.0, -6222253.5, 5075.7342, 4738.6224, -3101.7253]),
        ("16-time-heading.csv", *AT_11),
        ("17-week-rollover.csv", *AT_11),
        ("18-positions-only.csv", "00:07", [2688203.5, 3166824.2, -5489054.1, 5081.2952, 3447.2048, 4483.8454]),
        ("20-freeflyer.txt", *AT_11),
    ],
)
def test_small_files_with_known_states(read, monkeypatch, name, clock, vector):
    monkeypatch.setenv("GLARE_NOW", "2026-01-01T00:00")
    state = read((FILES / name).read_bytes())
    assert_same_state(state, CLOCK.time_of(f"2025-03-10T{clock}"), vector, 0.1)
    assert ["rolled over" in warning for warning in state.warnings] == [True] * ("rollover" in name)


@pytest.mark.parametrize("asked", ["G02", "2", "PRN 2"])
def test_a_gps_satellite_of_an_old_sp3(cache, asked):
    state = read_orbit(FILES / "23-prn.sp3", Cache(cache), asked)
    assert CLOCK.iso(state.epoch) == "2025-03-09T23:59:42Z"
    assert state.position_m == pytest.approx([-25932934.8, 5736940.1, 63325.3], abs=3)


@pytest.mark.parametrize(
    ("heading", "stamp", "ahead_s"),
    [
        ("Time (ISO-YD)", lambda minute: f"2021-063{date(minute)[10:]}", 0),
        ("Time (TAIG)", lambda minute: f"4 Mar 2021 {date(minute)[11:]}.000", 37),
        ("Time (GPSG)", lambda minute: f"4 Mar 2021 {date(minute)[11:]}.000", 18),
        ("Time (TDTG)", lambda minute: f"4 Mar 2021 {date(minute)[11:]}.000", 69.184),
        ("Time (UTCJ)", lambda minute: f"063/21 {date(minute)[11:]}.000", 0),
        ("Time (UTCJFOUR)", lambda minute: f"063/2021 {date(minute)[11:]}.000", 0),
        ("Time (ModJDate)", lambda minute: f"{59_277 + (306 + minute) / 1440:.12f}", 0),
        ("Time (JDate)", lambda minute: f"{2_459_277.5 + (306 + minute) / 1440:.10f}", 0),
        ("week,tow,utc", lambda minute: f"99,{363_978 + 60 * minute},{date(minute)}", 0),
    ],
)
def test_time_headings(read, heading, stamp, ahead_s):
    state = read(samples.table(None, f"{heading},{PARTS}", stamp))
    assert_same_state(state, TIME - ahead_s, STATE, 5 if "(JDate" in heading else 0.1)
    assert state.warnings == ()


def test_a_table_across_a_rollover(read, monkeypatch):
    monkeypatch.setenv("GLARE_NOW", "2026-01-01T00:00")
    text = samples.table(None, f"week,tow,{PARTS}", lambda m: f"{1023 * (m < -4)},{60 * (m + 4) % 604_800}")
    assert_same_state(read(text), CLOCK.time_of("2019-04-07T00:03:42"), STATE, 0.1)


@pytest.mark.parametrize("step", [8, 30])
def test_an_exact_table_with_a_long_step_is_not_fitted(tmp_path, cache, read, flown, step):
    for rows in (flown[::step], samples.flown(range(0, 361, step))):
        state = read(samples.table(rows))
        assert_same_state(state, TIME + 21_600, rows[-1][1], 1e-3)
        assert read_track(tmp_path / "orbit.dat", Cache(cache)).start == pytest.approx(TIME, abs=1e-6)


@pytest.mark.parametrize("step", [1, 20])
def test_a_table_that_sgp4_made_is_not_fitted(read, step):
    satellite = Satrec.twoline2rv(*samples.tle().splitlines())
    rows = [(minute, 1e3 * np.ravel(satellite.sgp4_tsince(minute - 54)[1:])) for minute in range(-20 * step, 1, step)]
    state = read(samples.table(rows, f"utc,{PARTS}"), "TEME")
    assert state.choice == "the last of 21 states"
    assert_same_state(state, TIME, in_gcrf("TEME", TIME, rows[-1][1]))


def test_a_good_receivers_rare_fixes_are_still_fitted(read, flown):
    noise = np.repeat([3, 0.05], 3) * np.random.default_rng(0).normal(size=(37, 6))
    state = read(
        samples.table([(minute, exact + error) for (minute, exact), error in zip(flown[::10], noise, strict=True)])
    )
    assert state.choice.startswith("a fit")
    assert_same_state(state, TIME + 21_600, flown[-1][1], 5)


def test_noisy_positions_alone_are_fitted(read, flown):
    positions = np.array([state[:3] for _, state in flown]) + 10 * np.random.default_rng(0).normal(size=(361, 3))
    positions[[300, -3]] += 5e3
    state = read(samples.table(list(enumerate(positions)), "utc,x_m,y_m,z_m"))
    assert_same_state(state, TIME + 21_600, flown[-1][1], 8)
    assert [warning[:24] for warning in state.warnings] == ["2 of 181 fixes are far f"]


def test_exact_positions_alone(read, flown):
    for step in (1, 4):
        text = samples.table([(minute, state[:3]) for minute, state in flown[::step]], "utc,x_m,y_m,z_m")
        assert_same_state(read(text), TIME + 21_600 - 240 * step, flown[-1 - 4 * step][1], 5)
    empty = re.sub(r"(?m)(?<=\d)$", ",,,", text.replace("z_m", "z_m,vx,vy,vz"))
    assert read(empty).vector == pytest.approx(read(text).vector)
    with pytest.raises(InputError, match="do not follow an orbit in ITRF"):
        read(text, "ITRF")
    with pytest.raises(InputError, match="too few positions"):
        read("".join(text.splitlines(keepends=True)[:4]))
    with pytest.raises(InputError, match="no column for vz"):
        read(samples.table([(minute, state[:5]) for minute, state in flown[:9]], f"utc,{PARTS[:-7]}"))


@pytest.mark.parametrize(("step", "last", "within_m"), [(6, 360, 3), (10, 360, 10), (20, 360, 50), (20, 60, 50)])
def test_a_followed_ephemeris_with_a_long_step(tmp_path, cache, flown, step, last, within_m):
    track = read_track(write(tmp_path / "orbit.oem", samples.oem(rows=flown[: last + 1 : step])), Cache(cache))
    rows = followed(track, NO_DRAG, 60.0, "orbit.oem", CLOCK).rows
    on_the_minute = rows[np.abs((rows.times - TIME + 30) % 60 - 30) < 1e-3]
    misses_m = on_the_minute.positions_m - [state[:3] for _, state in flown[: last + 1]]
    assert np.linalg.norm(misses_m, axis=1).max() < within_m


@pytest.mark.parametrize("name", ["upper", "frame-named"])
def test_stk_covariances_of_ten_metres(cache, name):
    state = read_orbit(STANDARDS / f"stk-covariance-{name}.e", Cache(cache))
    assert np.array(state.covariance)[:3, :3] == pytest.approx(100 * np.eye(3), abs=1e-6)
    assert state.warnings == ()


def test_stk_covariances_in_other_orders_and_frames(read):
    def with_covariance(terms, **keys):
        block = f"CovarianceTimePosVel\n0 {samples.numbers(terms[:9])}\n{samples.numbers(terms[9:])}\nEND"
        return read(samples.stk(**keys).replace("END", block))

    root = np.random.default_rng(0).normal(size=(6, 6))
    matrix = root @ root.T
    upper = with_covariance(matrix[np.triu_indices(6)], CovarianceFormat="UpperTriangular")
    assert np.array(upper.covariance) == pytest.approx(matrix, abs=1e-5)
    lower, up = np.diag([1e4, 0, 0, 0, 0, 0])[np.tril_indices(6)], 100 * STATE[:3] / np.linalg.norm(STATE[:3])
    radial = with_covariance(lower, CovarianceCoordinateSystem="RIC")
    assert np.array(radial.covariance)[:3, :3] == pytest.approx(np.outer(up, up))
    [warning] = with_covariance(lower, CovarianceCoordinateSystem="Custom").warnings
    assert "not used: CovarianceCoordinateSystem = CUSTOM" in warning


def test_stk_reads_no_more_points_than_it_is_told(cache):
    state = read_orbit(STANDARDS / "stk-point-limit.e", Cache(cache))
    assert (CLOCK.iso(state.epoch), state.choice) == ("2025-06-01T00:09:00Z", "the last of 10 states")


def test_stks_julian_dates(read):
    text = re.sub(
        r"(?m)^(-?\d+)\.0 ",
        lambda found: f"2459277.{712_500_000_000 + int(found[1]) * 10**12 // 86_400} ",
        samples.stk(TimeFormat="JDate"),
    )
    assert_same_state(read(text), TIME, STATE, 0.01)


@pytest.mark.parametrize("version", [1, 2, 3])
def test_each_version_of_freeflyers_ephemeris(read, version):
    text = samples.freeflyer(version, "Mean of J2000")
    state = read(text, None)
    assert_same_state(state, TIME, in_gcrf("EME2000", TIME, STATE), 0.01)
    assert (state.object_name, state.warnings) == ("TESTSAT", ())
    with pytest.raises(InputError, match="truncated"):
        read("".join(text.splitlines(keepends=True)[:-2]))


def test_a_freeflyer_impulse(tmp_path, cache, read):
    text = samples.freeflyer().replace("2.743698973\n", "2.743698973|2.753698973,Burn 1\n")
    assert_same_state(read(text), TIME, STATE + np.eye(6)[5] * 10, 0.01)
    assert [len(each.times) for each in read_track(tmp_path / "orbit.dat", Cache(cache)).segments] == [5, 1]


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("= Earth", "= Moon", "another body"),
        ("= Equatorial", "= Ecliptic", "equatorial plane"),
        ("05:02:00", "05:03:00", "60 s apart"),
        (',"VZ"', ',"Mass"', "has no VZ"),
        ('"km/s"\n', '"kg"\n', "COLUMN_UNIT_LABELS"),
        (",2.743698973", "", "has not the 7 columns"),
    ],
)
def test_freeflyer_files_that_are_refused(read, old, new, said):
    with pytest.raises(InputError, match=said):
        read(samples.freeflyer().replace(old, new))
