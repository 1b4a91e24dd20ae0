"""Orbit files as they are really distributed: packed, loosely labelled, partly predicted, or cut short."""

import gzip
import io
import re
import zipfile

import numpy as np
import orbit_samples as samples
import pytest
from builders import CLOCK, ROOT, write
from independent import assert_same_state, in_gcrf
from orbit_samples import ALL, EPOCH, OPM, STATE

from glare.errors import InputError
from glare.formats import read_orbit, read_track
from glare.mission.orbit_file import OrbitFile
from glare.operations.inspection import inspect_orbit
from glare.orbit.cache import Cache

INPUTS = ROOT / "tests" / "inputs"
TIME = CLOCK.time_of(EPOCH)
SP3 = samples.sp3()


@pytest.fixture
def read(tmp_path, cache):
    def reading(content, satellite=None, name="orbit.dat", **declared):
        return read_orbit(write(tmp_path / name, content), Cache(cache), satellite, OrbitFile(**declared))

    return reading


@pytest.mark.parametrize(
    ("name", "satellite", "epoch", "warning"),
    [
        ("tle-shared-number.tle", "ALPHA", "10T12:00:00.00", "SGP4"),
        ("omm-segments.csv", "TESTSAT [Segment 01]", "10T12:00:00.00", "SGP4"),
        ("tle-word-designator.tle", None, "10T12:00:00.00", "SGP4"),
        ("tle-no-checksum.tle", None, "10T12:00:00.00", "no checksums"),
        ("sp3-predicted-flag.sp3", None, "10T00:00:42.00", "2 later states are a prediction"),
        *(
            (f"sp3-{case}.sp3", None, "10T00:00:42.00", None)
            for case in ("frame-ecf", "frame-igc", "used-doris", "used-mixed")
        ),
        ("sp3-good.sp3.gz", None, "10T00:00:42.00", None),
        ("sp3-no-eof.sp3", None, "10T00:00:42.00", "no EOF"),
        ("sp3-count-off-by-one.sp3", None, "10T00:00:42.00", "counts 3 epochs"),
        ("sp3-one-bad-position.sp3", None, "10T00:01:42.00", "bad or absent"),
        ("sp3-100-satellites.sp3", "L77", "09T23:59:42.00", None),
        ("opm-user-defined.xml", None, "10T00:00:00.00", None),
        ("opm-no-delta-mass.opm", None, "10T00:00:00.00", "(0.2 m/s) are applied"),
        ("oem-tabs-order-no-name.oem", None, "10T00:02:00.00", None),
        ("oem-tdb.oem", None, "10T00:00:50.81", None),
        *((name, None, "10T00:00:00.00", None) for name in ("ocm.ocm", "stk.e", "meme.txt")),
    ],
)
def test_small_files_with_known_results(cache, name, satellite, epoch, warning):
    found = inspect_orbit(INPUTS / name, satellite, cache)
    axis_km, inclination_deg = (6890.39, 97.56) if found["format"] in ("TLE", "OMM") else (7050, 98.1)
    assert found["epoch_utc"].startswith(f"2024-03-{epoch}")
    assert found["semi_major_axis_km"] == pytest.approx(axis_km, abs=0.005)
    assert found["inclination_deg"] == pytest.approx(inclination_deg, abs=0.05 if found["format"] == "SP3" else 0.005)
    assert warning in found["warnings"][-1] if warning else not found["warnings"]


def test_small_files_that_need_more(cache):
    [burn] = read_orbit(INPUTS / "opm-no-delta-mass.opm", Cache(cache)).manoeuvres
    assert (burn.delta_v_m_s, burn.delta_mass_kg) == (pytest.approx((0, 0.2, 0)), 0)
    with pytest.raises(InputError, match="step of 900 s is too long"):
        inspect_orbit(INPUTS / "sp3-step900.sp3", None, cache)
    with pytest.raises(InputError, match=r"the frame is not given.*--frame.*ITRF if it is Earth-fixed"):
        inspect_orbit(INPUTS / "navsol.csv", None, cache)
    found = inspect_orbit(INPUTS / "navsol.csv", None, cache, OrbitFile(frame="earth-fixed"))
    assert (found["epoch_utc"], found["warnings"]) == ("2024-03-10T00:00:00.000000Z", [])
    assert (round(found["semi_major_axis_km"], 2), round(found["inclination_deg"], 1)) == (7050, 98.1)


def flagged(text, after):
    """An SP3 whose positions are marked as predicted from the given one on."""
    lines = text.split("\n")
    for index in [index for index, line in enumerate(lines) if line.startswith("P")][after:]:
        lines[index] = lines[index].ljust(79) + "P"
    return "\n".join(lines)


def with_column(text, name, values):
    return "".join(f"{line},{value}\n" for line, value in zip(text.splitlines(), [name, *values], strict=True))


LATER = range(-4, 5)


@pytest.mark.parametrize(
    "content",
    [
        samples.oem(EPOCH, LATER),
        samples.ocm(LATER, EPOCH),
        samples.ocm() + samples.trajectory(range(1, 5), TRAJ_BASIS="PREDICTED"),
        samples.meme(LATER, EPOCH),
        samples.cpf(list(samples.circle(range(-12, 5))), "2021 3 4 5"),
        flagged(samples.sp3(minutes=LATER), 5),
        with_column(samples.table(samples.flown(LATER)), "status", ["determined"] * 5 + ["predicted"] * 4),
    ],
    ids=["oem", "ocm by date", "ocm by basis", "meme", "cpf", "sp3", "table"],
)
def test_predicted_states_are_left_out_of_the_state_and_kept_in_the_track(tmp_path, cache, read, content):
    ahead = 10 if "CPF" in content else 4  # a CPF is dated to the hour, six minutes before the sample epoch
    state = read(content)
    assert state.epoch == pytest.approx(TIME + 60 * (4 - ahead))
    assert f"The orbit file's {ahead} later states are a prediction." in " ".join(state.warnings)
    assert sum(each.predicted.sum() for each in read_track(tmp_path / "orbit.dat", Cache(cache)).segments) == ahead


@pytest.mark.parametrize(
    ("content", "first"),
    [
        (samples.oem("2020-01-01"), -4),
        (samples.ocm(TRAJ_BASIS="PREDICTED"), -4),
        (flagged(SP3, 0), -5),
        (SP3.replace("FIT", "EXT"), -5),
        (ALL["eof"].replace("<Mission>", "<File_Type>AUX_PREORB</File_Type><Mission>"), -2),
        (ALL["yaml"].replace(samples.date(20), samples.date(-900)), 0),
    ],
    ids=["oem", "ocm", "sp3 by flag", "sp3 by type", "eof", "yaml"],
)
def test_of_a_file_that_only_predicts_the_first_state_is_taken(read, content, first):
    state = read(content)
    assert state.epoch == pytest.approx(TIME + 60 * first)
    assert "its producer's prediction" in state.warnings[-1]


@pytest.mark.parametrize(
    ("form", "old", "new", "warning"),
    [
        ("opm", "OBJECT_NAME = TESTSAT\nOBJECT_ID = 2020-999A\n", "", None),
        ("opm", "= 2.0", "= 1", None),
        ("opm", "EPOCH", "USER_DEFINED_Foo.bar = [1] x\nMASS = heavy\nEPOCH", None),
        ("opm", "EPOCH", "REF_FRAME_EPOC = 2000-01-01\nEPOCH", "unknown, and not used: REF_FRAME_EPOC"),
        ("opm", "EPOCH", "COMMENT a long one\nthat runs on\nEPOCH", "taken as a comment"),
        ("oem", "2022-01-01T00:00:00", "01 Jan 2022 00:00", None),
        ("oem", "2022-01-01T00:00:00", "today", "no readable CREATION_DATE"),
        ("oem", "META_STOP", "INTERPOLATION = Spline\nINTERPOLATION_DEGREE = n/a\nMETA_STOP", None),
        ("oem", f"STOP_TIME = {EPOCH}\n", "", None),
        ("oem xml", f"<STOP_TIME>{EPOCH}", "<STOP_TIME>2021-03-05T00:00:00", "past the last state"),
        ("omm json", '"BSTAR": 0.00012345', '"BSTAR": null', "no BSTAR"),
        ("ocm", "META_STOP", "OBJECT_TYPE = cubesat\nMETA_STOP\nUSER_START\nUSER_DEFINED_A = 1\nUSER_STOP", None),
        ("ocm", "TRAJ_REF_FRAME = GCRF\n", "", "default, ICRF"),
        ("ocm", "TRAJ_STOP", "TRAJ_STOP\nCOV_START\n0 1 2\nCOV_STOP", "covariance is not used"),
        ("eof", 'count="3"', 'count="4"', "counts 4 states"),
        ("sp3", "ORBIT ITRF  FIT TEST", "u+U+d IGb08 XYZ", None),
        ("sp3", "+    1   L99", "+    2   L98", None),
        ("sp3", "/* A made-up orbit\n", "", None),
        ("sp3", "/* A made-up orbit\n", f"/* {'a long comment ' * 9}\n%/* another\n", None),
        ("sp3", "60.00000000 59277", "30.00000000 00000", None),
        ("sp3", "%c L  cc", "%c ?? cc", None),
        ("sp3", " 999999.999999", "", None),
        ("sp3", " 5  6  0.00000000", " 5  5 60.00000000", None),
        ("stk", "Points 5", "Points 9", "counts 9 points"),
        ("stk", "END Ephemeris\n", "", "no END Ephemeris"),
        (
            "stk",
            "EphemerisTimePosVel",
            "InterpolationOrder 7\nComputeVelocity Given # why not\nEphemerisTimePosVel",
            None,
        ),
        ("meme", "ephemeris_source:blend", "anything at all", None),
        ("cpf", "0631 1 testsat", "", "laser"),
        ("cpf", "H9", "H3 x\n00\nH9", "laser"),
        ("cpf", "\n99\n", "\n", "laser"),
        ("yaml", "name: TESTSAT", "name: 007", None),
    ],
)
def test_what_the_state_does_not_depend_on_is_no_reason_to_refuse(read, form, old, new, warning):
    assert old in ALL[form]
    clean, state = read(ALL[form]), read(ALL[form].replace(old, new))
    assert_same_state(state, clean.epoch, clean.vector, 1e-3)
    assert warning in state.warnings[-1] if warning else state.warnings == clean.warnings


def test_the_keys_of_an_opm_may_come_in_any_order(read):
    version, *lines = OPM.splitlines(keepends=True)
    assert_same_state(read(version + "".join(reversed(lines))), TIME, STATE, 1e-3)


@pytest.mark.parametrize("form", ["oem", "oem xml", "ocm", "stk", "meme", "sp3", "eof", "cpf", "omm json"])
def test_a_file_cut_anywhere_in_its_states_is_refused(read, form):
    text = ALL[form]
    last_value = list(
        re.finditer(r"\d\.\d{3}" if form != "meme" else r" -?\d+\.\d{10}\n", text.replace("999999.999999", " " * 13))
    )[-1]
    for length in range(last_value.start() - 260, last_value.start() + 3, 13):
        with pytest.raises(InputError):
            read(text[:length])


@pytest.mark.parametrize(
    "content",
    [
        OPM.replace("Y = ", "W = "),
        OPM.replace("-724.523997000", "abc"),
        OPM + "CX_X = 1\n",
        OPM + "MAN_EPOCH_IGNITION = 2021-03-05T00:00:00\nMAN_DV_1 = 1\nMAN_DV_2 = 1\nMAN_DV_3 = 1\n",
        ALL["oem"].replace(" 4.323", " 1 4.323"),
        ALL["opm xml"].replace("</X>", "</Y>"),
        ALL["omm json"].replace(",", ";", 1),
        ALL["tle"].replace("97.5", "97.6"),
        ALL["tle"].replace("97.5000", "97,5000"),
        ALL["tle"][70:] + ALL["tle"][:70] + ALL["tle"][70:] + ALL["tle"][70:],
        SP3.replace("PL99", "PL99 x", 1),
    ],
    ids=range(11),
)
def test_a_whole_file_is_never_called_truncated(read, content):
    with pytest.raises(InputError) as refusal:
        read(content)
    assert "truncated" not in str(refusal.value)


@pytest.mark.parametrize(("factor", "warning"), [(0.1, "in m/s"), (1e-4, "in km/s"), (0.9, "disagree"), (0, None)])
def test_an_sp3s_velocities_are_checked_against_its_positions(read, factor, warning):
    def scaled(found):
        return "VL99" + "".join(f"{factor * float(value):14.6f}" for value in found[1].split()[:3])

    state = read(re.sub("VL99(.*)", scaled, samples.sp3(minutes=range(-8, 5 if factor in (0, 0.9) else 1))))
    assert_same_state(state, TIME, in_gcrf("ITRF", TIME, STATE))
    assert warning in state.warnings[0] if warning else not state.warnings


def test_an_sp3_with_an_unknown_frame_label_is_checked_against_its_motion(read):
    inertial = samples.sp3(minutes=range(-9, 1)).replace("ITRF ", "UNDEF")  # the sample's circle is an inertial one
    with pytest.raises(InputError, match=r"do not follow an orbit in ITRF.*--frame"):
        read(inertial)
    assert_same_state(read(inertial, frame="GCRF"), TIME, STATE)


def test_an_sp3_with_seven_decimals_and_no_space_between_its_fields(read):
    def longer(found):
        return found[1] + "".join(f"{float(value):14.7f}" for value in found[2].split())

    for text in (SP3, SP3.removesuffix("EOF\n")):
        assert_same_state(read(re.sub("([PV]L99)(.*)", longer, text)), TIME, in_gcrf("ITRF", TIME, STATE))


def test_sp3s_of_several_days_joined_end_to_end(read):
    assert read(samples.sp3(minutes=range(-20, -10)) + SP3).epoch == pytest.approx(TIME)


def test_a_vague_frame_is_asked_for_and_a_stated_one_holds(read):
    for declared in ({}, {"frame": "ITRF"}):
        with pytest.raises(InputError, match=r"REF_FRAME = ECI does not say which.*--frame"):
            read(OPM.replace("GCRF", "ECI"), **declared)
    assert_same_state(read(OPM.replace("GCRF", "ECI"), frame="teme"), TIME, in_gcrf("TEME", TIME, STATE))
    assert_same_state(state := read(OPM, frame="ITRF"), TIME, STATE)
    assert "The declared ITRF applies only" in state.warnings[0]
    with pytest.raises(InputError, match="B1950 is not a known frame"):
        read(OPM.replace("GCRF", "B1950"), frame="GCRF")
    for key in ("frame", "units", "time_system"):
        with pytest.raises(InputError, match=f"orbit_file.{key} = furlong"):
            read(OPM, **{key: "furlong"})


def zipped(**files):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def test_an_archive_of_several_orbit_files(read):
    other = samples.oem(minutes=range(5), OBJECT_NAME="B", OBJECT_ID="2020-999B")
    content = zipped(a=gzip.compress(OPM.encode()), b=other, readme="Orbits of the week")
    state = read(content, "TESTSAT")
    assert (state.epoch, "readme" in state.warnings[0]) == (pytest.approx(TIME), True)
    with pytest.raises(InputError, match=r"2 satellites.*one; two"):
        read(zipped(one=ALL["stk"], two=ALL["stk"]))


def test_a_file_packed_by_unix_compress(read):
    """Codes that are all plain bytes are valid LZW, if they widen as the table that nobody uses grows."""
    packed = position = 0
    for count, byte in enumerate(SP3.encode()):
        packed |= byte << position
        position += (256 + count).bit_length()
    content = b"\x1f\x9d\x90" + packed.to_bytes((position + 7) // 8, "little")
    assert_same_state(read(content), TIME, in_gcrf("ITRF", TIME, STATE))


def test_an_ocm_of_elements_with_a_covariance_and_manoeuvres(read):
    lower = samples.numbers(np.diag([1e-6, 0.01, 1e-6, 0, 0, 0])[np.tril_indices(6)])
    burns = [
        ("PLANNED", "DV_X,DV_Y,DV_Z", "m/s,m/s,m/s", "0 0 2 0"),
        ("PLANNED", "THR_X,THR_Y,THR_Z", "N,N,N", "100 0.5 0 0"),
        ("CANDIDATE", "DV_X,DV_Y,DV_Z", "km/s,km/s,km/s", "0 1 1 1"),
    ]
    state = read(
        samples.ocm().partition("TRAJ_START")[0]
        + "TRAJ_START\nTRAJ_REF_FRAME = GCRF\nTRAJ_TYPE = KEPLERIAN\n0 8000 0.1 90 90 90 0\nTRAJ_STOP\n"
        + f"PHYS_START\nWET_MASS = 100 [kg]\nPHYS_STOP\nCOV_START\nCOV_REF_FRAME = RSW_INERTIAL\n0 {lower}\nCOV_STOP\n"
        + "".join(
            f"MAN_START\nMAN_BASIS = {basis}\nMAN_REF_FRAME = RSW_ROTATING\nMAN_UNITS = [s,{units}]\n"
            f"MAN_COMPOSITION = TIME_RELATIVE,MAN_DURA,{parts}\n600 {values}\nMAN_STOP\n"
            for basis, parts, units, values in burns
        )
    )
    assert_same_state(state, TIME, [0, 0, 7.2e6, 0, -np.sqrt(3.986004415e14 * 1.1 / 7.2e6), 0], 1e-3)
    assert np.diag(state.covariance)[:3] == pytest.approx([1, 1e4, 1])
    assert np.sum([burn.delta_v_m_s for burn in state.manoeuvres], axis=0) == pytest.approx([0.5, 2, 0])
    assert "candidate, not planned" in state.warnings[0]
    with pytest.raises(InputError, match="mean elements"):
        read(samples.ocm(ORB_AVERAGING="BROUWER"))


def test_stks_other_forms(tmp_path, cache, read):
    rows = samples.flown(range(-8, 5))
    dated = re.sub(
        r"(?m)^(-?\d+)\.0 ", lambda found: samples.date(int(found[1]) // 60) + " ", samples.stk(TimeFormat="ISO-YMD")
    )
    for content in (
        samples.stk([(minute, state / 1e3) for minute, state in rows[:9]], DistanceUnit="Kilometers"),
        samples.stk([(minute, state[:3]) for minute, state in rows], "EphemerisTimePos"),
        samples.stk([(minute, np.r_[state, 0, 0, 0]) for minute, state in rows[:9]], "EphemerisTimePosVelAcc"),
        dated,
    ):
        assert_same_state(read(content), TIME, STATE)
    of_epoch = samples.stk(CoordinateSystem="MeanOfEpoch", CoordinateSystemEpoch="1 Jan 2000 11:58:55.816")
    assert_same_state(read(of_epoch), TIME, in_gcrf("EME2000", TIME, STATE))
    with pytest.raises(InputError, match="do not follow an orbit in ITRF"):
        read(samples.stk(CoordinateSystem=None))
    with pytest.raises(InputError, match="another body"):
        read(samples.stk(CentralBody="Moon"))

    kicked = STATE * [1, 1, 1, 1.001, 1.001, 1.001]
    bounds = "BEGIN SegmentBoundaryTimes\n-480.0\n-240.0\n0.0\nEND SegmentBoundaryTimes\nEphemerisTimePosVel"
    assert_same_state(read(samples.stk([*rows[:9], (0, kicked)], bounds)), TIME, kicked, 1e-3)
    assert [len(each.times) for each in read_track(tmp_path / "orbit.dat", Cache(cache)).segments] == [5, 5, 1]


def test_an_stk_covariance(read):
    matrix = np.diag([4.0, 9, 16, 1e-4, 1e-4, 1e-4]) + 1e-5
    block = f"BEGIN CovarianceTimePosVel\n0.0 {samples.numbers(matrix[np.tril_indices(6)])}\nEND CovarianceTimePosVel\n"
    text = ALL["stk"].replace("END Ephemeris", f"{block}END Ephemeris")
    assert np.array(read(text).covariance) == pytest.approx(matrix)
    with pytest.raises(InputError, match="truncated"):
        read(text[:-70])


def test_a_meme_ephemeris_has_its_names_in_that_of_its_file(read):
    name = "MEME_44714_STARLINK-1008_0630506_Operational_1298869620_UNCLASSIFIED.txt"
    assert read(ALL["meme"]).object_name is None
    state = read(ALL["meme"], name=name)
    assert (state.object_name, state.catalogue_number) == ("STARLINK-1008", 44714)
    along = 100 * STATE[3:] / np.linalg.norm(STATE[3:])
    assert np.array(state.covariance)[:3, :3] == pytest.approx(np.outer(along, along), abs=20)


def test_a_cpfs_names_frames_and_leap_second(read):
    state = read(samples.cpf(frame=2))
    assert (state.object_name, state.object_id, state.catalogue_number) == ("testsat", "2020-999A", 45001)
    assert_same_state(state, TIME, in_gcrf("EME2000", TIME, STATE))
    rows = [
        f"10 0 {57_754 + day} {60 * minute}.0 {int(day == 0)} {samples.numbers(state[:3])}"
        for (day, minute), state in (
            (divmod(minute + 2, 1440), state) for minute, state in samples.circle(range(-8, 5))
        )
    ]
    leaping = "\n".join([*samples.cpf(frame=2).split("\n")[:3], *rows, "99"])
    assert_same_state(read(leaping), CLOCK.time_of("2017-01-01T00:01:59"), in_gcrf("EME2000", TIME, STATE))


def test_deployments_are_never_merged(read):
    content = samples.deployment("CUBE", "CUBE", "7")
    with pytest.raises(InputError, match="3 satellites"):
        read(content, "CUBE")
    assert_same_state(read(content, "cube 2"), TIME, in_gcrf("ITRF", TIME, STATE + np.repeat([1, 0], 3)), 0.5)
