"""`glare check`: the proof, for an attitude file of any tool."""

import numpy as np
import pytest
from builders import CLOCK, ROOT, fly, keplerian, times, write, write_mission
from imagers import IMAGER, SINGLE
from scipy.spatial.transform import Rotation

import glare

EPOCH = np.datetime64("2026-01-03T00:00:00", "us")
QUIET = {"trackers": [{"name": "head", "boresight": [0, 0, 1], "sun_exclusion_deg": 1}]}


def mission(folder, **changes):
    return write_mission(folder, **SINGLE | {"days": 0.2} | changes)


def aem(folder, *segments, decimals=12):
    """Each segment is seconds from the epoch, with attitudes."""
    text = "CCSDS_AEM_VERS = 2.0\nCREATION_DATE = 2026-01-01T00:00:00\nORIGINATOR = TEST\n"
    for seconds, attitudes in segments:
        dates = EPOCH + np.round(np.multiply(seconds, 1e6)).astype("timedelta64[us]")
        rows = "".join(
            f"{d} {' '.join(f'{x:.{decimals}f}' for x in q)}\n" for d, q in zip(dates, attitudes.as_quat(), strict=True)
        )
        text += (
            "META_START\nOBJECT_NAME = SAT\nOBJECT_ID = 2026-001A\nCENTER_NAME = EARTH\nREF_FRAME_A = GCRF\n"
            f"REF_FRAME_B = SC_BODY_1\nTIME_SYSTEM = UTC\nSTART_TIME = {dates[0]}\nSTOP_TIME = {dates[-1]}\n"
            f"ATTITUDE_TYPE = QUATERNION\nMETA_STOP\nDATA_START\n{rows}DATA_STOP\n"
        )
    return write(folder / "given.aem", text)


def about_x(seconds, degrees):
    return seconds, Rotation.from_rotvec(np.outer(degrees, [1, 0, 0]), degrees=True)


def not_passed(run):
    return run["checks"].query("result != 'passed'").set_index("check").result.to_dict()


def test_a_proved_plan_passes_and_the_nominal_law_does_not(tmp_path, cache, command):
    file = mission(tmp_path)
    planned = glare.avoid(file, cache=cache)
    outcome = command("check", file, "--attitude", planned.folder / "attitude.aem")
    assert outcome.status == 0
    assert command("report", "outputs/imager/check").status == 0

    job, flight = fly(file, cache)
    seconds = np.arange(0, 17_280, 20.0)
    nominal = aem(tmp_path, (seconds, Rotation.from_matrix(flight.at(job.start + seconds).attitude)))
    assert command("check", file, "--attitude", nominal).status == 3
    run, blind = glare.open_run("outputs/imager/check"), glare.leop(file, cache=cache)["blind_time"]
    violations = run["violations"]
    assert not_passed(run) == {"trackers": "failed"}
    assert set(violations.cause + " " + violations.sensor) == {"trackers STR1"}
    assert times(violations.start_utc) == pytest.approx(times(blind.start_utc), abs=0.1, rel=0)
    assert violations.worst.min() == pytest.approx(run["checks"].set_index("check").worst["trackers"], abs=0.05)
    for more in (("report",), ("verify",), ("export", "--format", "xlsx"), ("export", "--format", "czml")):
        assert command(more[0], run.folder, *more[1:]).status == 0


def test_a_payload_is_listed_and_a_protected_sensor_fails(tmp_path, cache):
    held = aem(tmp_path, about_x([0, 12_000], [0, 0]))
    limits = {"boresight": [0, 0, 1], "earth_exclusion_deg": 5}
    sensors = [limits | {"name": "camera", "role": "payload"}]
    run = glare.check(mission(tmp_path, **QUIET, sensors=sensors), held, cache=cache)
    assert run.alerts == []
    windows = run["exclusion_windows"].query("role == 'payload'")
    longest_s = (times(windows.exit_utc) - times(windows.entry_utc)).max()

    for allowed_s, failures in ((longest_s - 1, {"sensor cooler": "failed"}), (longest_s + 1, {})):
        sensors = [limits | {"name": "cooler", "role": "protect", "max_outage_s": allowed_s}]
        run = glare.check(mission(tmp_path, **QUIET, sensors=sensors), held, cache=cache)
        assert not_passed(run) == failures
        assert set(run["violations"].cause) == ({"earth"} if failures else set())


def slew(step_s, share, coast_s=0):
    """From rest to rest about X, at a share of the imager's torque."""
    acceleration, half_s = share * np.degrees(0.15 / 420), 30
    seconds = np.arange(0, 200 + coast_s + step_s, step_s)
    ramps = ((1, 60), (-1, 60 + half_s), (-1, 60 + half_s + coast_s), (1, 60 + 2 * half_s + coast_s))
    return about_x(seconds, sum(sign * acceleration / 2 * np.maximum(seconds - since, 0) ** 2 for sign, since in ramps))


@pytest.mark.parametrize(
    ("segments", "decimals", "failures"),
    [
        ([slew(10, 0.99)], 12, set()),
        ([slew(0.1, 0.9)], 6, set()),
        ([slew(2, 1.05)], 12, {"torque"}),
        ([about_x([0, 100, 200], [0, 90, 180])], 12, {"rate"}),
        ([about_x([0, 3600, 3605, 7200], [0, 0, 3, 3])], 12, {"torque"}),
        ([about_x([0, 3600], [0, 0]), about_x([3600, 7200], [5, 5])], 12, {"rate", "torque"}),
        ([about_x([0, 3600], [5, 5]), about_x([3600, 7200], [5, 5])], 12, set()),
    ],
    ids=["coarse", "dense and rounded", "too brisk", "too fast", "a jerk between holds", "a jump at a join", "a join"],
)
def test_the_rate_and_the_torque(tmp_path, cache, segments, decimals, failures):
    run = glare.check(mission(tmp_path, **QUIET), aem(tmp_path, *segments, decimals=decimals), cache=cache)
    assert not_passed(run) == dict.fromkeys(failures, "failed")
    assert set(run["violations"].cause) == failures


def test_a_gap_fails_and_so_does_a_span_past_the_file(tmp_path, cache):
    file = mission(tmp_path, **QUIET)
    given = aem(tmp_path, about_x([0, 10, 20], [0] * 3), about_x([1000, 1010, 1020], [0] * 3))
    run = glare.check(file, given, cache=cache)
    assert not_passed(run) == {"coverage": "failed"}
    assert run["violations"][["cause", "worst"]].values.tolist() == [["gap", pytest.approx(980, abs=0.01)]]
    assert glare.check(file, given, start="2026-01-03T00:16:41", cache=cache).alerts == []
    assert len(glare.check(file, given, days=0.02, cache=cache)["violations"]) == 2
    nothing = glare.check(file, given, start="2026-01-03T02:00", days=0.01, cache=cache)
    assert not_passed(nothing) == {"coverage": "failed"}
    assert nothing.report(tmp_path / "page.html").is_file()


@pytest.mark.parametrize(
    ("changes", "check"),
    [
        ({"spacecraft": IMAGER["spacecraft"] | {"inertia_kg_m2": None}}, "torque"),
        ({"avoidance": None}, "rate"),
        ({"trackers": []}, "sensors"),
        ({"orbit": keplerian("2026-01-03T00:00:00"), "precise_days": 0.05}, "firm orbit"),
    ],
)
def test_a_check_that_cannot_be_made_says_so(tmp_path, command, changes, check):
    outcome = command(
        "check", mission(tmp_path, **QUIET | changes), "--attitude", aem(tmp_path, about_x([0, 9000], [0, 0]))
    )
    assert outcome.status == 3
    assert not_passed(glare.open_run("outputs/imager/check")) == {check: "not made"}


def test_an_attitude_from_before_the_orbits_epoch(tmp_path, cache):
    file = mission(tmp_path, **QUIET, orbit=keplerian("2026-01-03T00:00:00"), precise_days=3)
    run = glare.check(file, aem(tmp_path, about_x([-200_000, -190_000], [0, 0])), cache=cache)
    assert run.alerts == []
    assert CLOCK.time_of(run.manifest["span"]["end_utc"]) < CLOCK.time_of("2026-01-01")
    assert run.report(tmp_path / "page.html").is_file()
    with pytest.raises(glare.InputError, match="too far from the orbit's epoch"):
        glare.check(file, aem(tmp_path, about_x([-3e6, -2.9e6], [0, 0])), cache=cache)


def test_a_timeline_at_its_limits_passes(tmp_path, cache):
    text = (
        (ROOT / "examples/n3ss/mission.toml")
        .read_text()
        .replace("days = 7", "days = 0.3")
        .replace("days = 1\n", "days = 0.3\n")
    )
    file = write(tmp_path / "n3ss.toml", text.replace("[spacecraft]", "[spacecraft]\nmax_rate_deg_s = 1"))
    predicted = glare.leop(file, cache=cache)
    run = glare.check(file, predicted.folder / "attitude.aem", cache=cache)
    assert run["checks"].set_index("check").worst["torque"] == pytest.approx(1, abs=0.01)
    assert run.alerts == []
    assert run["tracker_summary"].share.tolist() == pytest.approx(predicted["tracker_summary"].share.tolist(), abs=1e-6)
