"""Attitude files as other producers write them: their names for things, their noise, and their faults."""

import re
from datetime import timedelta

import attitude_writers as writers
import numpy as np
import pytest
from attitude_writers import lines, stamp, steady, velocity_deg_s
from builders import CLOCK, write
from scipy.spatial.transform import Rotation

from glare.errors import InputError
from glare.formats.attitude_files import read_attitude_history
from glare.mission.attitude_file import AttitudeFile
from glare.orbit.cache import Cache

START, SECONDS = CLOCK.time_of(writers.EPOCH), np.arange(0.0, 601, 60)
SLOW, FAST = steady(0.5), steady(7)  # the second turns by more than a revolution between two rows
TOLD = {"frame": "GCRF", "turns": "body-to-frame", "time_system": "UTC"}
FRAMES = {"REF_FRAME_A": "GCRF", "REF_FRAME_B": "SC_BODY_1", "TIME_SYSTEM": "UTC"}


@pytest.fixture
def read(tmp_path, cache):
    return lambda text, **said: read_attitude_history(write(tmp_path / "a", text), Cache(cache), AttitudeFile(**said))


def error_deg(history, motion):
    """The most that the history is off the motion, over all of which it must be known."""
    [segment], between = history.segments, np.linspace(0, 600, 500)
    assert (segment.start, segment.stop) == pytest.approx((START, START + 600), abs=1e-3)
    return np.degrees((segment.at(START + between).inv() * motion(between)).magnitude()).max()


def aem(rows, seconds=SECONDS, kind="QUATERNION", **keys):
    head = writers.kvn(FRAMES | {"ATTITUDE_TYPE": kind} | keys)
    return (
        f"CCSDS_AEM_VERS = 2.0\nMETA_START\n{head}META_STOP\nDATA_START\n{lines(map(stamp, seconds), rows)}DATA_STOP\n"
    )


def table(header, rows, time=stamp, mark=","):
    return f"{header}\n{lines(map(time, SECONDS), rows, mark)}"


def with_rates(motion, scale=1, seconds=SECONDS):
    return np.c_[motion(seconds).as_quat(), scale * velocity_deg_s(motion, seconds)]


def tags(**pairs):
    return "".join(f"<{name}>{value}</{name}>" for name, value in pairs.items())


@pytest.mark.parametrize(
    ("names", "scalar"),
    [
        ("x,y,z,w", None),
        ("orientation.x,orientation.y,orientation.z,orientation.w", None),
        ("q_eci2body_x,q_eci2body_y,q_eci2body_z,q_eci2body_s", None),
        ("attQuatX,attQuatY,attQuatZ,attQuatW", None),
        ("qv1,qv2,qv3,qs", None),
        ("Q_BODY_WRT_ECI1,Q_BODY_WRT_ECI2,Q_BODY_WRT_ECI3,Q_BODY_WRT_ECI4", "last"),
        ("quat[0],quat[1],quat[2],quat[3]", "last"),
        ("qBI_0,qBI_1,qBI_2,qBI_3", "first"),
    ],
)
def test_names_of_a_quaternion(read, names, scalar):
    text = table(f"utc,{names}", SLOW(SECONDS).as_quat(scalar_first=scalar == "first"))
    assert error_deg(read(text, **TOLD, scalar=scalar), SLOW) < 1e-4
    if scalar:
        with pytest.raises(InputError, match="give `scalar`"):
            read(text, **TOLD)


def test_q0_is_the_scalar_unless_the_user_says_otherwise(read):
    for scalar in (None, "last"):
        text = table("utc,q0,q1,q2,q3", SLOW(SECONDS).as_quat(scalar_first=not scalar))
        assert error_deg(read(text, **TOLD, scalar=scalar), SLOW) < 1e-4


@pytest.mark.parametrize(
    "names",
    ["Yaw [°],Pitch [°],Roll [°]", "Euler A (deg),Euler B (deg),Euler C (deg)", "z_angle_deg,y_angle_deg,x_angle_deg"],
)
def test_names_of_angles(read, names):
    text = table(f"utc,{names}", SLOW(SECONDS).as_euler("ZYX", degrees=True))
    assert error_deg(read(text, frame="GCRF", sequence=321), SLOW) < 1e-4


@pytest.mark.parametrize(
    ("names", "scale"),
    [
        ("p,q,r", 1),
        ("w_BN_B_1,w_BN_B_2,w_BN_B_3", np.pi / 180),
        ("x_rate,y_rate,z_rate", 1),
        ("wx_rpm,wy_rpm,wz_rpm", 1 / 6),
    ],
)
def test_names_of_rates(read, names, scale):
    history = read(table(f"utc,qx,qy,qz,qw,{names}", with_rates(FAST, scale)), **TOLD)
    assert error_deg(history, FAST) < 1e-3
    assert history.warnings == ()


def test_derivatives_of_a_quaternion_in_a_table(read):
    rows = writers.quaternion_rows(lambda seconds: FAST(seconds).inv(), SECONDS, scalar_first=True)
    text = table("utc,q0,q1,q2,q3,q0_dot,q1_dot,q2_dot,q3_dot", rows)
    assert error_deg(read(text, **TOLD | {"turns": "frame-to-body"}), FAST) < 1e-3


def test_a_row_without_its_rates_takes_its_neighbours(read):
    text = re.sub(r"(05:00.000(,[^,]*){4}).*", r"\1,,,", table("utc,qx,qy,qz,qw,wx,wy,wz", with_rates(FAST)))
    assert error_deg(history := read(text, **TOLD), FAST) < 1e-3
    assert ["1 rows have no wx" in warning for warning in history.warnings] == [True]


@pytest.mark.parametrize(
    ("names", "said"), [("wx,wy,other", "wx and wy are not a whole"), ("wx,wy,a,wz", "no row has")]
)
def test_rates_that_lack_a_column_are_not_dropped_in_silence(read, names, said):
    text = table(f"utc,qx,qy,qz,qw,{names}", with_rates(FAST)).replace("\n", ",\n")
    assert [said in warning for warning in read(text, **TOLD).warnings] == [True]


def test_angles_with_three_decimals_after_a_comma(read):
    rows = lines(map(stamp, SECONDS), SLOW(SECONDS).as_euler("ZYX", degrees=True), ";")
    text = "utc;yaw_deg;pitch_deg;roll_deg\n" + re.sub(r"\.(\d{3})\d{7}", r",\1", rows)
    assert error_deg(read(text, frame="GCRF", sequence=321), SLOW) < 0.01


def test_a_point_among_decimal_commas_may_be_a_thousands_mark(read):
    rows = lines(SECONDS, SLOW(SECONDS).as_quat(), ";").replace(".", ",").replace("600,0;", "1.200;")
    with pytest.raises(InputError, match=r'"1\.200" has a point'):
        read(f"time_s;qx;qy;qz;qw\n{rows}", **TOLD, epoch="2025-03-10")


def test_rates_show_that_turns_is_wrong(read):
    with pytest.raises(InputError, match="Correct `turns`"):
        read(table("utc,qx,qy,qz,qw,wx,wy,wz", with_rates(SLOW)), **TOLD | {"turns": "frame-to-body"})


def test_the_user_chooses_among_attitudes_and_names_unknown_columns(read):
    names = [f"q_{which}_{part}" for which in ("cmd", "est") for part in "xyzw"]
    text = table(",".join(["utc", *names]), np.c_[FAST(SECONDS).as_quat(), SLOW(SECONDS).as_quat()])
    with pytest.raises(InputError, match=r"q_cmd_x and q_est_x .* `columns`"):
        read(text, **TOLD)
    assert error_deg(read(text, **TOLD, columns=names[:3:-1]), SLOW) < 1e-4
    text = table("utc,Alpha,Beta,Gamma\n,deg,deg,deg", SLOW(SECONDS).as_euler("ZXZ", degrees=True))
    said = {"frame": "GCRF", "sequence": "313", "angle_unit": "deg"}
    assert error_deg(read(text, **said, columns=["Alpha", "Beta", "Gamma"]), SLOW) < 1e-4
    with pytest.raises(InputError, match="no line names the columns Alpha, Beta, Delta"):
        read(text, **said, columns=["Alpha", "Beta", "Delta"])


@pytest.mark.parametrize(
    ("heading", "time", "epoch"),
    [
        ("time_s", lambda second: second + 100, "2025-03-09T23:58:20"),
        ("Time (EpMin)", lambda second: second / 60, "2025-03-10"),
        ("MET [ms]", lambda second: 1000 * second, "2025-03-10"),
        ("gps_seconds", lambda second: second + 1_425_600_018, "1980-01-06"),
        ("unix_ms", lambda second: 1000 * (second + 1_741_564_800), None),
        ("SCET", stamp, None),
        (",time", lambda second: f"{second / 60:.0f},{stamp(second)}", None),
        ("year,month,day,hour,minute,second", lambda second: f"2025,3,10,0,{second / 60:.0f},0", None),
        ("gps_week,tow", lambda second: f"309,{86_418 + second}", None),
    ],
)
def test_columns_of_times(read, monkeypatch, heading, time, epoch):
    monkeypatch.setenv("GLARE_NOW", "2026-01-01T00:00")
    text = table(f"{heading},qx,qy,qz,qw", SLOW(SECONDS).as_quat(), time)
    assert error_deg(read(text, **TOLD, epoch=epoch), SLOW) < 1e-4
    if epoch:
        with pytest.raises(InputError, match="give `epoch`"):
            read(text, **TOLD)


def test_a_printed_report_of_stk(read):
    def time(second):
        return f"{writers.EPOCH + timedelta(seconds=second):%d %b %Y %H:%M:%S}.000"

    header = "Satellite-Kite:  Attitude\n\n  Time (UTCG)   q1   q2   q3   q4\n------------   ----   ----   ----   ----"
    assert error_deg(read(table(header, SLOW(SECONDS).as_quat(), time, "   "), **TOLD, scalar="last"), SLOW) < 1e-4


def test_what_a_file_says_overrules_the_user_with_a_warning(read):
    history = read(aem(SLOW(SECONDS).as_quat()), frame="TEME", time_system="GPS")
    assert error_deg(history, SLOW) < 1e-4
    assert {re.search(r"declared (\w+)", warning)[1] for warning in history.warnings} == {"TEME", "GPS"}


def test_keys_that_are_misspelt(read):
    rows = SLOW(SECONDS).as_quat()
    assert read(aem(rows, USABLE_STOP_TIME=stamp(90))).warnings[0].endswith("not used: USABLE_STOP_TIME.")
    with pytest.raises(InputError, match="Q_DIR is not a key of the AEM, and may reverse the attitude"):
        read(aem(rows, Q_DIR="B2A"))
    with pytest.raises(InputError, match="this is a CCSDS APM"):
        read("CCSDS_APM_VERS = 2.0\nQUAT_START\nREF_FRAME_A = GCRF\nQUAT_STOP\n")


def test_an_angle_that_is_not_wrapped_counts_the_revolutions(read):
    def angles(seconds):
        return np.c_[30 + 0.01 * seconds, 50 + 0 * seconds, 7 * seconds]

    history = read(aem(angles(SECONDS), kind="EULER_ANGLE", EULER_ROT_SEQ="ZXZ"))
    assert error_deg(history, lambda seconds: Rotation.from_euler("ZXZ", angles(seconds), degrees=True)) < 1e-3


def test_radians_that_are_given_as_degrees(read):
    seconds = np.arange(0.0, 601, 10)
    history = read(aem(SLOW(seconds).as_euler("ZYX"), seconds, "EULER_ANGLE", EULER_ROT_SEQ="ZYX"))
    assert "wrap round as radians do" in history.warnings[0]


def test_version_1_in_xml_with_rates_in_the_order_of_the_turns(read):
    def state(second, x, y, z, w, *rates):
        about = "".join(
            f'<rotation{rank} rate="{axis}_RATE" units="rad/s">{rate}</rotation{rank}>'
            for rank, axis, rate in zip("123", "ZYX", rates[::-1], strict=True)
        )
        parts = tags(EPOCH=stamp(second), quaternion=tags(QC=w, Q1=x, Q2=y, Q3=z), rotationRates=about)
        return tags(attitudeState=tags(quaternionEulerRate=parts))

    keys = tags(**FRAMES, ATTITUDE_DIR="A2B", ATTITUDE_TYPE="QUATERNION/RATE", EULER_ROT_SEQ="321")
    rows = "".join(state(*row) for row in np.c_[SECONDS, with_rates(FAST, np.pi / 180)])
    body = tags(body=tags(segment=tags(metadata=keys, data=rows)))
    history = read(f'<ndm xmlns="urn:ccsds:schema:ndmxml"><aem version="1.0">{body}</aem></ndm>')
    assert error_deg(history, FAST) < 1e-3
    assert history.warnings == ()


def test_an_acm_in_xml(read):
    rows = "".join(tags(attLine=line) for line in lines(SECONDS, with_rates(FAST)).splitlines())
    block = tags(REF_FRAME_A="GCRF", REF_FRAME_B="SC_BODY_1", ATT_TYPE="QUATERNION", RATE_TYPE="ANGVEL") + rows
    segment = tags(metadata=tags(TIME_SYSTEM="UTC", EPOCH_TZERO=stamp(0)), data=tags(att=block))
    assert error_deg(read(tags(acm=tags(body=tags(segment=segment)))), FAST) < 1e-3


@pytest.mark.parametrize(
    ("scale", "said"),
    [(np.pi / 180, "only in radians a second"), (-1, "opposite sign"), (0, "all zero"), (0.5, "disagree")],
)
def test_rates_that_are_not_as_the_file_says(read, scale, said):
    history = read(aem(with_rates(SLOW, scale), kind="QUATERNION/ANGVEL"))
    assert [said in warning for warning in history.warnings] == [True]
    assert error_deg(history, SLOW) < 1e-3


def test_fast_rates_that_do_not_lead_to_the_next_row_are_refused(read):
    with pytest.raises(InputError, match="too far apart"):
        read(aem(with_rates(FAST, 1.05), kind="QUATERNION/ANGVEL"))


@pytest.mark.parametrize(("step_s", "noise_deg"), [(1, 0.02), (1, 0.1), (10, 0.003), (10, 0.1)])
@pytest.mark.parametrize("kind", ["QUATERNION", "QUATERNION/ANGVEL"])
def test_noise_leaves_no_gap_and_is_not_amplified(read, kind, step_s, noise_deg):
    seconds, motion = np.arange(0.0, 601, step_s), steady(0.06)
    noise = Rotation.from_rotvec(np.random.default_rng(0).normal(0, noise_deg, (len(seconds), 3)), degrees=True)
    rows = np.c_[(motion(seconds) * noise).as_quat(), velocity_deg_s(motion, seconds)][:, : 7 if "/" in kind else 4]
    history = read(aem(rows, seconds, kind))
    assert error_deg(history, motion) < 1.2 * np.degrees(noise.magnitude()).max()
    assert history.warnings == ()
    assert bool(len(history.rough)) == ((step_s, noise_deg) == (10, 0.1))


def test_a_jump_in_telemetry_is_warned_of(read):
    rows = SLOW(seconds := np.arange(0.0, 601)).as_quat()
    rows[300] = [0, 0, 0, 1]
    [warning] = read(aem(rows, seconds)).warnings
    assert re.search(r"jumps .* 2 time\(s\), .* first at 2025-03-10T00:04:59Z", warning)


def test_a_rough_step_is_used_and_its_error_is_not_understated(read):
    def sway(seconds):
        return Rotation.from_rotvec(np.outer(5 * np.sin(seconds / 60), [0, 0.6, 0.8]), degrees=True)

    history = read(aem(sway(SECONDS).as_quat()))
    assert 0.02 < error_deg(history, sway) <= history.rough[:, 2].max() <= 1


def test_a_short_slew_whose_rows_lie_on_a_smooth_curve_by_chance(read):
    seconds = np.array([0.0, 51, 98, 161, 200, 240, 298, 362, 420, 480])
    turns = np.outer([0] * 5 + [54.98] + [86.28] * 4, [0, 0, 1])
    history = read(aem(Rotation.from_rotvec(turns, degrees=True).as_quat(), seconds))
    assert history.untold[:, :2] - START == pytest.approx(np.array([[200, 240], [240, 298]]), abs=1e-3)


def test_a_slew_between_two_rows_is_even_only_if_the_file_or_the_user_says_so(read):
    def slew(seconds):
        return SLOW(np.clip(seconds, 240, 300))

    rows = slew(SECONDS).as_quat()
    assert read(aem(rows)).untold[:, :2] - START == pytest.approx(np.array([[240, 300]]), abs=1e-3)
    for history in (read(aem(rows, INTERPOLATION_METHOD="LINEAR")), read(aem(rows), interpolation="linear")):
        assert error_deg(history, slew) < 1e-4
