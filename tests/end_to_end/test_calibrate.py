"""`glare calibrate`, on flags that are simulated along real flights."""

import tomllib
from dataclasses import replace

import flags as simulated
import numpy as np
import pandas as pd
import pytest
from builders import CLOCK, NO_STRATEGY, ORBITS, ROOT, fly, times, write, write_mission
from imagers import IMAGER
from scipy.spatial.transform import Rotation

import glare
from glare.mission import Tracker
from glare.sensors.policy import sensor_of

SUN, MOON, EARTH, DARK = (f"{name}_exclusion_deg" for name in ("sun", "moon", "earth", "dark_earth"))
STEP = 5
# Under the imager's law, the Sun and the Moon both sweep across these two heads.
GIVEN = [
    {"name": "A", "mounting": {"sequence": "ZY", "angles_deg": [20, 150]}, SUN: 35, MOON: 20, EARTH: 20},
    {"name": "B", "mounting": {"sequence": "ZY", "angles_deg": [-70, 150]}, SUN: 35, MOON: 20, EARTH: 20},
]
TRUE = [GIVEN[0] | {SUN: 42, MOON: 16, "reacquire_s": 35}, GIVEN[1] | {SUN: 31, MOON: 55, "reacquire_s": 10}]


def mission(folder, trackers=GIVEN):
    return write_mission(folder, **NO_STRATEGY | IMAGER | {"atmosphere": None, "days": 1, "trackers": trackers})


@pytest.fixture(scope="module")
def scene(cache, tmp_path_factory):
    job, flight = fly(mission(tmp_path_factory.mktemp("scene")), cache)
    return flight.at(job.start + np.arange(0, 43_201, STEP))


@pytest.fixture(scope="module")
def rolling(scene, tmp_path_factory):
    """A body that rolls to and fro, which brings the limb near too, and its AEM, which has a gap."""

    def law(at):
        roll_deg = 110 * np.sin((at.times - scene.times[0]) / 700)
        return scene.flight.law(at) @ Rotation.from_rotvec(np.outer(roll_deg, [1, 0, 0]), degrees=True).as_matrix()

    flown = replace(scene.flight, law=law).at(scene.times)
    text = "CCSDS_AEM_VERS = 2.0\nCREATION_DATE = 2026-01-01T00:00:00\nORIGINATOR = TEST\n"
    for part in (slice(0, 4000, 4), slice(5000, None, 4)):
        dates, turns = CLOCK.to_utc(flown.times[part]), Rotation.from_matrix(flown.attitude[part]).as_quat()
        rows = "".join(
            f"{date} {' '.join(f'{x:.9f}' for x in turn)}\n" for date, turn in zip(dates, turns, strict=True)
        )
        text += (
            "META_START\nOBJECT_NAME = SAT\nOBJECT_ID = 2026-001A\nCENTER_NAME = EARTH\nREF_FRAME_A = GCRF\n"
            f"REF_FRAME_B = SC_BODY_1\nTIME_SYSTEM = UTC\nSTART_TIME = {dates[0]}\nSTOP_TIME = {dates[-1]}\n"
            f"ATTITUDE_TYPE = QUATERNION\nMETA_STOP\nDATA_START\n{rows}DATA_STOP\n"
        )
    return flown, write(tmp_path_factory.mktemp("rolling") / "flown.aem", text)


@pytest.fixture
def calibrate(tmp_path, cache):
    def run(table, trackers=GIVEN, **options):
        table.to_csv(tmp_path / "flags.csv", index=False)
        return glare.calibrate(mission(tmp_path, trackers), tmp_path / "flags.csv", cache=cache, **options)

    return run


def assert_recovered(run, true, expected):
    """`expected` are the angles that must be fitted, by head."""
    values = run["calibration"].set_index(["tracker", "key"])
    for head in true:
        own = values.loc[head["name"]]
        angles = own[own.index.str.endswith("exclusion_deg")]
        assert set(angles.query("evidence == 'fitted'").index) == expected[head["name"]]
        for key, row in angles.iterrows():
            if row.evidence == "fitted":
                assert row.value == pytest.approx(head[key], abs=0.3)
            else:
                assert row.value == row.given if row.evidence == "none" else head[key] <= row.value < row.given
        assert own.value["reacquire_s"] == pytest.approx(head["reacquire_s"], abs=STEP)


BOTH = {"A": {SUN, MOON}, "B": {SUN, MOON}}


def test_limits_are_recovered_and_the_pasted_tables_predict_the_outages(scene, calibrate, tmp_path, cache):
    table = simulated.table(scene, TRUE).drop(index=range(1000, 1700))
    table.loc[5000:6500, "B"] = 0
    run = calibrate(table)
    assert_recovered(run, TRUE, BOTH)
    assert run.alerts == []
    [warning] = [each for each in run.warnings if "Leap" not in each and "Solar" not in each]
    assert "B seems switched off for 2." in warning

    outages, figures = run["outages"], run.manifest["figures"]
    assert figures["fitted_disagreeing_share"] < 0.02 < 0.1 < figures["disagreeing_share"]
    assert set(outages.result) == {"caught", "missed", "dropout", "off"}
    assert set(outages.query("result == 'missed'").cause) <= {"sun", "moon"}
    narrower = outages.query("tracker == 'B' and cause == 'sun'")
    assert narrower.entry_error_s.max() < -30  # the mission file has the head blind too early
    assert outages.fitted_exit_error_s.abs().median() < STEP / 2

    pasted = tomllib.loads((run.folder / "trackers.toml").read_text(encoding="utf-8"))["trackers"]
    windows = glare.leop(mission(tmp_path, pasted), cache=cache)["exclusion_windows"].query("tracker == 'A'")
    flown = outages.query("tracker == 'A'").dropna(subset="fitted_exit_error_s")
    misses = np.abs(times(flown.end_utc)[:, None] - times(windows.exit_utc)).min(axis=1)
    assert np.median(misses) < STEP / 2
    page = run.report().read_text(encoding="utf-8")
    assert page.count("<svg") == 4
    assert "flags.csv" in page


def test_scatter_reaches_the_sigmas_of_the_windows(scene, calibrate, tmp_path, cache):
    offsets = np.random.default_rng(2).normal(0, 1.5, 15)[np.arange(len(scene.times)) // 583]
    table = simulated.table(scene, TRUE).assign(B=1 - simulated.blind(scene, TRUE[1], offsets))
    run = calibrate(table)
    pasted = tomllib.loads((run.folder / "trackers.toml").read_text(encoding="utf-8"))["trackers"]
    assert pasted[1]["sun_exclusion_sigma_deg"] == pytest.approx(1.5, rel=0.4)
    assert run.alerts == []
    assert not any("poor shape" in each for each in run.warnings)
    assert 0.6 < run["outage_summary"].fitted_rms_sigmas[1] < 1.4
    windows = glare.leop(mission(tmp_path, pasted), cache=cache)["exclusion_windows"].query("body == 'sun'")
    sigmas_s = windows.groupby("tracker").entry_sigma_s.median()
    assert sigmas_s["B"] > 15 > 5 > sigmas_s["A"]


def test_a_prediction_that_did_not_happen_is_not_seen_and_bounds_the_angle(scene, calibrate):
    run = calibrate(simulated.table(scene, [GIVEN[0] | {MOON: 1, SUN: 42}]))
    moon = run["calibration"].query("tracker == 'A' and key == @MOON").iloc[0]
    assert (moon.evidence, moon.value) == ("bounded", pytest.approx(moon.nearest_deg, abs=0.01))
    assert (run["outages"].cause == "not seen").sum() == run["outage_summary"].not_seen[0] >= 6
    assert set(run["calibration"].query("tracker == 'B'").evidence) == {"none"}
    assert any("that the satellite did not turn away" in each for each in run.warnings)
    assert any("no flags of B" in each for each in run.warnings)


def test_a_list_of_outages_gives_the_same_limits(scene, calibrate):
    table, rows = simulated.table(scene, TRUE, dropouts=0.002), []
    for head in "AB":
        changes = np.flatnonzero(np.diff(np.r_[1, table[head], 1]))
        rows += [(head, *CLOCK.to_utc(scene.times[0] + STEP * (pair - 0.5))) for pair in changes.reshape(-1, 2)]
    run = calibrate(pd.DataFrame(rows, columns=["head", "start", "end"]))
    assert_recovered(run, TRUE, BOTH)
    assert run.alerts == []


@pytest.mark.parametrize(("late_s", "said"), [(-200, "early"), (7200, "local time")])
def test_flags_that_are_shifted_in_time(scene, calibrate, late_s, said):
    table = simulated.table(scene, TRUE)
    run = calibrate(table.assign(utc=table.utc + pd.Timedelta(seconds=late_s)))
    [alert] = run.alerts
    assert "shifted in time" in alert
    assert said in alert
    assert run.manifest["figures"]["time_shift_s"] == pytest.approx(late_s, abs=STEP / 2)
    assert_recovered(run, TRUE, BOTH)


@pytest.mark.parametrize("mistake", ["mounting", "names", "flags"])
def test_a_mistake_is_named_and_no_limit_is_changed_by_it(scene, calibrate, command, tmp_path, cache, mistake):
    table, given = simulated.table(scene, TRUE), GIVEN
    if mistake == "mounting":
        given = [GIVEN[0] | {"mounting": {"sequence": "YZ", "angles_deg": [-150, -20]}}, GIVEN[1]]
    table = table.rename(columns={"A": "B", "B": "A"}) if mistake == "names" else table
    table = table.assign(A=1 - table.A) if mistake == "flags" else table
    table.to_csv("flags.csv", index=False)
    outcome = command("calibrate", mission(tmp_path, given), "--telemetry", "flags.csv", "--cache", cache)
    assert outcome.status == 3
    said = {
        "mounting": 'mounting = { sequence = "ZY", angles_deg = [20, 150] }',
        "names": "swapped",
        "flags": "Write 1",
    }
    assert said[mistake] in outcome.err
    values = glare.open_run("outputs/imager/calibrate")["calibration"].query("tracker == 'A'")
    assert values.value.tolist() == values.given.tolist()


@pytest.mark.parametrize("late_s", [60, 300])
def test_late_flags_that_look_like_a_long_delay(scene, calibrate, late_s):
    head = {"name": "A", "mounting": {"sequence": "X", "angles_deg": [135]}, SUN: 40}
    table = simulated.table(scene, [head | {SUN: 44}])
    run = calibrate(table.assign(utc=table.utc + pd.Timedelta(seconds=late_s)), [head, GIVEN[1]])
    assert any("shifted in time" in each for each in (run.alerts if late_s > 60 else run.alerts + run.warnings))


@pytest.mark.parametrize(("sun_deg", "delay_s"), [(53.2, 95), (70, 0)])
def test_a_sun_that_rises_near_the_cone_or_inside_it(scene, calibrate, sun_deg, delay_s):
    head = {"name": "A", "boresight": [0.8424, -0.1875, -0.5051], SUN: sun_deg - 10}
    true = head | {SUN: sun_deg, "reacquire_s": delay_s}
    run = calibrate(simulated.table(scene, [true]), [head, GIVEN[1]])
    assert_recovered(run, [true], {"A": {SUN}})
    assert any("only to recover" in each for each in run.warnings) == (delay_s == 0)


def test_a_check_warns_of_violations_within_a_sigma(rolling, tmp_path, cache):
    flown, file = rolling
    head = {"name": "A", "boresight": [1, 0, 0], SUN: 1}
    nearest_deg = 1 + sensor_of(Tracker.model_validate(head)).margin_deg(flown, flown.attitude).min()
    for sigma_deg in (0.5, 3):
        own = head | {SUN: nearest_deg - 2, "sun_exclusion_sigma_deg": sigma_deg}
        run = glare.check(mission(tmp_path, [own, own | {"name": "B"}]), file, cache=cache)
        assert "trackers" not in set(run["violations"].cause)
        assert any("wider by its sigma" in each for each in run.warnings) == (sigma_deg > 2)


def test_a_field_that_is_no_cone(rolling, calibrate):
    flown, file = rolling
    shaped = TRUE[1] | {SUN: None, MOON: None, "field": {"half_angles_deg": [50, 25], "bodies": ["sun"]}}
    table = simulated.table(flown, [TRUE[0], shaped])
    run = calibrate(table, attitude=file)
    [warning] = [each for each in run.warnings if "poor shape" in each]
    assert "B and the Sun" in warning
    assert run.alerts == []
    described = calibrate(table, [GIVEN[0], shaped | {"reacquire_s": 0}], attitude=file)
    assert not any("poor shape" in each for each in described.warnings)
    assert_recovered(described, [TRUE[0], shaped], {"A": {SUN, MOON, EARTH}, "B": {EARTH}})


def test_flags_in_gps_time(rolling, calibrate):
    """Late flags look like narrower cones and a longer delay, unless bodies cross the cones at different rates."""
    table = simulated.table(rolling[0], TRUE)
    run = calibrate(table.assign(utc=table.utc + pd.Timedelta(seconds=18)), attitude=rolling[1])
    [alert] = run.alerts
    assert "18 s late. They may be in GPS time" in alert
    assert_recovered(run, TRUE, {name: keys | {EARTH} for name, keys in BOTH.items()})


def test_a_flown_attitude_that_covers_part_of_the_telemetry(rolling, calibrate):
    flown, file = rolling
    true = [TRUE[0] | {EARTH: 33, DARK: 17}]
    table = simulated.table(flown, true)
    table.loc[4000:4999, "A"] = 1  # which would narrow every limit, if it were believed
    run = calibrate(table, [GIVEN[0] | {EARTH: 28, DARK: 22}, GIVEN[1]], attitude=file)
    assert_recovered(run, true, {"A": {SUN, MOON, EARTH, DARK}})
    assert any("does not cover the telemetry for 83." in each for each in run.warnings)
    assert run["outage_summary"].samples[0] == pytest.approx(len(table) - 1003, abs=2)
    with pytest.raises(glare.InputError, match="covers none of it"):
        calibrate(table[4100:4900], attitude=file)


def test_microscope_finds_16_degrees_where_20_are_given(tmp_path, cache):
    file = write_mission(tmp_path, orbit=ORBITS / "2016-10-27.opm", days=25)
    job, flight = fly(file, cache)
    heads = tomllib.loads(file.read_text(encoding="utf-8"))["trackers"]
    true = [head | {MOON: 16, "reacquire_s": 20} for head in heads]
    table = simulated.table(flight.at(job.start + np.arange(0, 25 * 86_400 + 1, 20.0)), true)
    table.drop(index=range(30_000, 34_000)).to_csv(tmp_path / "flags.csv", index=False)
    run = glare.calibrate(file, tmp_path / "flags.csv", cache=cache)
    values = run["calibration"].set_index("key")
    assert values.given[MOON].tolist() == [20] * len(heads)
    assert values.value[MOON].tolist() == pytest.approx([16] * len(heads), abs=0.05)
    assert values.value["reacquire_s"].tolist() == pytest.approx([20] * len(heads), abs=20)
    assert run.alerts == []


def test_refusals(scene, calibrate):
    table = simulated.table(scene, TRUE)[:10]
    with pytest.raises(glare.InputError, match="too far from the orbit's epoch"):
        calibrate(table.assign(utc=table.utc - pd.Timedelta(days=365)))


def test_the_examples_telemetry_is_what_the_simulation_gives(cache):
    stored = pd.read_csv(simulated.IMAGER / "telemetry.csv", comment="#")
    assert (stored.iloc[:, 1:].to_numpy() != simulated.example(cache).iloc[:, 1:].to_numpy()).sum() <= 2


def test_a_flickering_head_of_grace(cache, tmp_path):
    if not (file := ROOT.parent / "shared" / "grace" / "a-2014-01-15.toml").exists():
        pytest.skip("GRACE's flags are not distributed with glare")
    run = glare.calibrate(file, file.with_suffix(".csv"), cache=cache)
    assert run.alerts == []
    assert any("poor shape for head1 and the Sun" in each for each in run.warnings)
    assert run.manifest["figures"]["fitted_disagreeing_share"] < 0.6 * run.manifest["figures"]["disagreeing_share"]
    inverted = write(tmp_path / "inverted.toml", file.read_text(encoding="utf-8").replace("w = 0", "w = -0"))
    run = glare.calibrate(inverted, file.with_suffix(".csv"), cache=cache)
    assert "The mounting of head1 seems inverted" in run.alerts[0]
    assert set(run["calibration"].evidence) == {"none"}
