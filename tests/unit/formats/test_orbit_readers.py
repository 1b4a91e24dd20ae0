import json
import re

import erfa
import numpy as np
import orbit_samples as samples
import pytest
from builders import CLOCK, keplerian, opm, write
from independent import assert_same_state, in_gcrf, sgp4_at_epoch, ut1_minus_utc
from orbit_samples import EPOCH, OPM, STATE
from sgp4.api import Satrec

from glare.errors import InputError
from glare.formats import read_orbit
from glare.orbit.cache import Cache
from glare.orbit.runtime import from_date

TIME = CLOCK.time_of(EPOCH)
BURN = (
    "MAN_EPOCH_IGNITION = 2021-03-05T00:00:00\nMAN_DURATION = 0 [s]\nMAN_DELTA_MASS = -0.5 [kg]\nMAN_REF_FRAME = RTN\n"
    "MAN_DV_1 = 0.0 [km/s]\nMAN_DV_2 = 0.002 [km/s]\nMAN_DV_3 = 0.0 [km/s]\n"
)
SAVED = {
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "windows": lambda text: text.replace("TESTSAT", "TESTSAT é").replace("\n", "\r\n").encode("cp1252"),
    "blank lines": lambda text: ("\n" + text.replace("\n", "  \n\n")).encode(),
    "lower case": lambda text: text.lower().encode(),
    "no last line end": lambda text: text.rstrip().encode(),
}


@pytest.fixture
def read(tmp_path, cache):
    return lambda content, satellite=None: read_orbit(write(tmp_path / "orbit.dat", content), Cache(cache), satellite)


@pytest.mark.parametrize("form", samples.ALL)
def test_each_format_against_an_independent_reading(read, form):
    if form in samples.MEAN:
        time, vector = sgp4_at_epoch(Satrec.twoline2rv(*samples.tle().splitlines()))
    else:
        frame = "ITRF" if form in samples.EARTH_FIXED else "EME2000" if form == "meme" else "GCRF"
        time, vector = TIME, in_gcrf(frame, TIME, STATE)
    state = read(samples.ALL[form])
    assert_same_state(state, time, vector)
    assert any("TLE" in warning for warning in state.warnings) == (form in samples.MEAN)


@pytest.mark.parametrize("saved", SAVED)
@pytest.mark.parametrize("form", samples.ALL)
def test_however_it_was_saved(read, form, saved):
    clean = read(samples.ALL[form])
    # Orekit interpolates its frames on a grid that depends on the dates that the process met before.
    assert_same_state(read(SAVED[saved](samples.ALL[form])), clean.epoch, clean.vector, 1e-3)


@pytest.mark.parametrize(
    ("form", "change"),
    [
        *(
            (form, lambda text: re.sub(" +", "\t", text))
            for form in ("opm", "oem", "omm", "tle", "sp3", "ocm", "stk", "meme", "cpf")
        ),
        ("opm", lambda text: text.replace("2021-03-04T", "2021-063T")),
        ("oem", lambda text: text.replace("2021-03-04T", "2021-063T")),
        ("opm", lambda text: text.replace("T05:06:00", " 05:06:00Z")),
        ("opm", lambda text: re.sub(r"(\S+) \[km", lambda found: f"{float(found[1]) * 1e3} [m", text)),
        ("opm", lambda text: re.sub(r" \[.*\]", "", text).replace("EPOCH", "COMMENT from = the [OD]\nEPOCH")),
        (
            "opm xml",
            lambda text: re.sub(r"<X>(.*)</X>", lambda found: f'<X units="m">{float(found[1]) * 1e3}</X>', text),
        ),
        (
            "oem xml",
            lambda text: re.sub(r"<X>(.*?)</X>", lambda found: f'<X units="m">{float(found[1]) * 1e3}</X>', text),
        ),
        ("omm csv", lambda text: "An export\n" + re.sub(r"(?<!:\d\d)\.", ",", text.replace(",", ";"))),
        ("tle", lambda _: samples.tle(number="A0001")),
    ],
)
def test_other_spellings(read, form, change):
    clean = read(samples.ALL[form])
    assert_same_state(read(change(samples.ALL[form])), clean.epoch, clean.vector, 1e-3)


@pytest.mark.parametrize("frame", ["GCRF", "EME2000", "TOD", "TEME", "ITRF", "VEIS1950"])
def test_frames_against_erfa(read, frame):
    assert_same_state(read(opm(EPOCH, STATE, frame)), TIME, in_gcrf(frame, TIME, STATE))


@pytest.mark.parametrize(("system", "ahead_s"), [("TAI", 37), ("TT", 69.184), ("GPS", 18), ("GPST", 18), ("BDT", 4)])
def test_time_systems(read, system, ahead_s):
    assert read(opm(EPOCH, STATE, system=system)).epoch == pytest.approx(TIME - ahead_s, abs=1e-6)


@pytest.mark.parametrize("form", ["opm", "oem", "ocm", "bulletin"])
def test_tdb_and_ut1_against_erfa(read, form):
    def epoch(system):
        text = samples.ALL[form].replace("= UTC", f"= {system}")
        return read(text + (f'time_system = "{system}"' if form == "bulletin" else "")).epoch

    assert epoch("TDB") == pytest.approx(TIME - 69.184 - erfa.dtdb(2_451_545, TIME / 86_400, 0, 0, 0, 0), abs=5e-5)
    assert epoch("UT1") == pytest.approx(TIME - ut1_minus_utc(TIME), abs=1e-3)


@pytest.mark.parametrize(
    ("frame", "aliases"),
    [
        ("GCRF", "ICRF3 GCRS"),
        ("EME2000", "J2000 J2K EME-2000 MJ2000 EarthMJ2000Eq MEME2000"),
        ("ITRF", "ITRF2020 ITRF-97 ECEF ECF IGb14 WGS-84 FIXED_EARTH"),
        ("TOD", "TrueOfDate TOD_EARTH"),
        ("TEME", "TEMEOfDate"),
        ("PEF", "PEF GTOD TDR EFG"),
    ],
)
def test_the_usual_names_of_frames(read, frame, aliases):
    for alias in aliases.split():
        assert_same_state(read(opm(EPOCH, STATE, alias)), TIME, in_gcrf(frame, TIME, STATE))


@pytest.mark.parametrize(
    ("change", "said", "unsaid"),
    [
        ({"altitude_km": 1e5, "eccentricity": 0.7}, "semi_major_axis_km = 106378.137 and eccentricity = 0.7", "metres"),
        ({"altitude_km": 7e6}, "is the axis in metres?", "position"),
        ({"altitude_km": -5668}, "not an altitude", "X_DOT"),
        ({"inclination_deg": 179}, "inclination over 175°", "X_DOT"),
    ],
)
def test_a_hint_about_elements_speaks_of_elements(read, change, said, unsaid):
    with pytest.raises(InputError, match=re.escape(said)) as refusal:
        read("[orbit]\n" + samples.kvn({key: repr(value) for key, value in keplerian(EPOCH, **change).items()}))
    assert unsaid not in str(refusal.value).partition("orbit.dat")[2]


def test_a_tle_is_read_to_the_bit_as_orekit_reads_it(read, java):
    from org.orekit.propagation.analytical.tle import TLE

    text = samples.tle(day="063.12345678")
    theirs, ours = TLE(*text.splitlines()), read(text).element_set
    assert ours.epoch == from_date(theirs.getDate())
    assert (ours.mean_motion_rad_s, ours.b_star) == (theirs.getMeanMotion(), theirs.getBStar())
    assert (ours.inclination_rad, ours.raan_rad) == (theirs.getI(), theirs.getRaan())
    assert ours.mean_motion_dot_rad_s2 == theirs.getMeanMotionFirstDerivative()


def test_an_epoch_inside_a_leap_second(read):
    assert read(opm("2016-12-31T23:59:60.5", STATE)).epoch == pytest.approx(CLOCK.time_of("2017-01-01") - 0.5, abs=1e-6)


def test_a_keplerian_bulletin(read):
    elements = (
        "semi_major_axis_km = 8000\neccentricity = 0.1\ninclination_deg = 90\nraan_deg = 90\nargument_of_perigee_deg "
        "= 90"
    )
    state = read(f'[orbit]\nepoch = "2021-063T05:06"\nframe = "gcrf"\n{elements}\ntrue_anomaly_deg = 0\n')
    assert_same_state(state, TIME, [0, 0, 7.2e6, 0, -np.sqrt(3.986004415e14 * 1.1 / 7.2e6), 0], 1e-3)


def test_which_state_of_many_is_taken(read):
    assert read(samples.oem(created=samples.date(-2))).epoch == pytest.approx(TIME - 120)
    predicted = read(samples.oem(created="2020-01-01T00:00:00"))
    assert predicted.epoch == pytest.approx(TIME - 240)
    assert "4 later states" in predicted.warnings[0]
    sets = read(samples.tle(day="070.00000000") + samples.tle(day="080.00000000") + samples.tle())
    assert (CLOCK.iso(sets.epoch), sets.choice) == ("2021-03-21T00:00:00Z", "the newest of 3 entries")


def test_an_sp3_without_velocities(read):
    assert_same_state(read(samples.sp3(velocities=False, minutes=range(-6, 5))), TIME, in_gcrf("ITRF", TIME, STATE))


@pytest.mark.parametrize(
    ("content", "choice", "name"),
    [
        ("ONE\n" + samples.tle() + "TWO\n" + samples.tle(number="A0001"), "100001", "TWO"),
        ("ONE\n" + samples.tle() + "TWO\n" + samples.tle(number="A0001"), "one", "ONE"),
        (samples.sp3(("L01", "L02")), "L02", "L02"),
        (json.dumps([samples.RECORD, samples.RECORD | {"OBJECT_NAME": "B", "NORAD_CAT_ID": 7}]), "7", "B"),
        (samples.oem() + samples.oem(OBJECT_NAME="B", OBJECT_ID="2020-999B").partition("TEST\n")[2], "20999B", "B"),
    ],
    ids=["tle by number", "tle by name", "sp3", "json", "oem"],
)
def test_several_satellites_need_a_choice(read, content, choice, name):
    for wrong in (None, "absent"):
        with pytest.raises(InputError, match=r"2 satellites.*--satellite"):
            read(content, wrong)
    assert read(content, choice).object_name == name


def test_a_manoeuvre_is_kept_and_announced(read):
    state = read(OPM + BURN + BURN.replace("03-05", "03-01"))
    [burn] = state.manoeuvres
    assert (CLOCK.iso(burn.time), burn.delta_v_m_s, burn.frame) == ("2021-03-05T00:00:00Z", (0, 2, 0), "QSW")
    assert "applied" in state.warnings[0]
    assert "before its epoch" in state.warnings[1]


def test_a_covariance_along_the_track(read):
    terms = [
        (f"C{row}_{column}", i, j)
        for i, row in enumerate(samples.KEYS)
        for j, column in enumerate(samples.KEYS[: i + 1])
    ]
    values = {key: 0.01 * (i == j == 1) for key, i, j in terms}  # 100 m
    lower = "\n".join(" ".join(str(values[key]) for key, i, _ in terms if i == row) for row in range(6))
    block = f"COVARIANCE_START\nEPOCH = {EPOCH}\nCOV_REF_FRAME = RTN\n{lower}\nCOVARIANCE_STOP\n"
    along = 100 * STATE[3:] / np.linalg.norm(STATE[3:])
    for content in (OPM + "COV_REF_FRAME = RTN\n" + samples.kvn(values), samples.oem() + block):
        assert np.array(read(content).covariance)[:3, :3] == pytest.approx(np.outer(along, along), abs=20)
    with pytest.raises(InputError, match="not positive"):
        read(OPM + samples.kvn(values | {"CX_X": -1}))


@pytest.mark.parametrize(
    ("content", "said"),
    [
        ("", "empty"),
        ("Dear colleague,\n", "not a known kind"),
        (b"\x1f\x8b\x08\0", "archive"),
        (OPM.encode()[:200] + bytes(100), "half-written"),
        (OPM.partition("Z_DOT")[0], "Z_DOT is missing"),
        (OPM[:-14], "truncated"),
        (OPM + "X = 1 [km]\n", "line 16: X = 1 is a second value"),
        (OPM.replace("-724.523997000", "NaN"), "line 10: X = NaN"),
        (OPM.replace("-724.523997000", "-724,524"), "decimal point"),
        (OPM.replace("2021-03-04", "2021-02-30"), "not a date that exists"),
        (OPM.replace("2021-03-04", "04/03/2021"), "line 9: EPOCH"),
        (OPM.replace("= EARTH", "= MARS"), "another body"),
        (OPM.replace("GCRF", "B1950"), "REF_FRAME = B1950"),
        (OPM.replace("UTC", "MET"), "TIME_SYSTEM = MET"),
        (OPM.replace("[km]", "[kg]"), "line 10: X cannot be in [kg]"),
        (OPM.replace(EPOCH, f"{EPOCH} [TAI]"), "line 9: EPOCH has the unit [tai]"),
        (samples.ocm() + "MAN_START\nMAN_COMPOSITION = TIME_RELATIVE,DV_X\nMAN_STOP\n", "holds no manoeuvre"),
        (samples.ocm() + "MAN_START\nMAN_COMPOSITION = TIME_RELATIVE,DV_Q\n0 1\nMAN_STOP\n", "`DV_Q`"),
        (opm(EPOCH, STATE * 1e3), "If the values are in metres"),
        (opm(EPOCH, STATE * [1, 1, 1, 1e3, 1e3, 1e3]), "escape orbit"),
        (opm(EPOCH, STATE / 2), "inside the Earth"),
        (opm(EPOCH, STATE * [1, 1, 1, 0.8, 0.8, 0.8]), "perigee altitude"),
        (OPM + BURN.replace("= 0 [s]", "= 6e6 [s]"), "the burn lasts 69.44 days"),
        (OPM + BURN.partition("MAN_DV_3")[0], "MAN_DV_3"),
        (samples.oem().rsplit("\n", 2)[0] + "\n", "truncated"),
        (samples.oem()[:-30], "truncated"),
        (samples.oem()[:-6], "truncated"),
        (samples.tle().replace("97.5", "97.6"), "line 2: the checksum"),
        (samples.tle()[:70], "no partner"),
        (samples.tle()[:-20], "truncated"),
        (samples.MEAN["omm"].replace("= SGP4", "= DSST"), "not SGP4"),
        (samples.MEAN["omm csv"].partition("280.")[0] + "28", "truncated"),
        (samples.MEAN["omm json"][:-30], "truncated"),
        (samples.sp3()[:-200], "truncated"),
        (samples.earth_explorer()[:-100], "truncated"),
        (
            '<!DOCTYPE opm [<!ENTITY x SYSTEM "secret.txt">]>' + samples.INERTIAL["opm xml"].partition("?>")[2],
            "external entities",
        ),
    ],
    ids=lambda value: value if isinstance(value, str) and 0 < len(value) < 30 else "",
)
def test_refusals_name_the_file_and_the_cause(read, content, said):
    with pytest.raises(InputError, match=r"orbit\.dat.*" + re.escape(said)):
        read(content)


def test_a_file_over_200_mb_is_refused_unread(tmp_path, cache):
    with (tmp_path / "huge.oem").open("wb") as file:
        file.truncate(200_000_001)
    with pytest.raises(InputError, match="limit of 200 MB"):
        read_orbit(tmp_path / "huge.oem", Cache(cache))
