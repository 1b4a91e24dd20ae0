"""Missions that are not MICROSCOPE."""

import numpy as np
import pytest
from builders import DAY, NO_STRATEGY, ROOT, fly, keplerian, times, write, write_mission
from scipy.spatial.transform import Rotation

import glare
from glare.formats.attitude_files import read_attitude_history
from glare.geometry.vectors import angle_deg
from glare.orbit.cache import Cache
from glare.runs.exports import aem_bytes

N3SS = ROOT / "examples/n3ss/mission.toml"
SENSOR = {"name": "head", "boresight": [1, 0.2, -0.1], "moon_exclusion_deg": 50, "sun_exclusion_deg": 50}
NADIR = NO_STRATEGY | {"attitude": {"law": "nadir"}, "trackers": [SENSOR], "days": 3}


def test_galileo_galilei(cache):
    run = glare.leop(ROOT / "examples/galileo-galilei/mission.toml", cache=cache)
    pointing = run["pointing"]
    deviation = pointing.axis_to_normal_deg
    assert deviation.max() == pytest.approx(10, abs=0.2)
    rises = times(pointing.utc)[np.flatnonzero(np.diff((deviation > 5).astype(int)) == 1)]
    rises = rises[np.r_[True, np.diff(rises) > DAY]]
    assert np.diff(rises).mean() / DAY == pytest.approx(49.7, rel=0.01)
    assert run.manifest["figures"]["precession_period_days"] == pytest.approx(49.7, rel=0.01)
    assert 90 - 28.5 < pointing.axis_to_sun_deg.min() < 90 - 18.4
    assert run.manifest["figures"]["eclipse_transitions"] == run["orbit_events"].event.str.startswith("penumbra").sum()
    assert run.manifest["figures"]["eclipse_transitions"] == pytest.approx(2 * 730 * DAY / 5801, rel=0.002)
    assert run.passages.empty
    assert run["slew_windows"].empty


def test_n3ss_keeps_to_the_papers_limits(cache):
    run, (job, flight) = glare.leop(N3SS, cache=cache), fly(N3SS, cache)
    legs, passes = run["activities"], run["station_passes"]
    assert not run.alerts
    assert set(legs.law) == {"standby", "slew", "mission", "downloading"}
    assert np.abs(times(legs.start_utc)[1:] - times(legs.end_utc)[:-1]).max() < 1e-5
    assert times(legs.end_utc)[-1] - times(legs.start_utc)[0] == pytest.approx(DAY)
    assert (legs.law[1::2] == "slew").all()
    rises = times(passes.rise_utc)
    assert times(legs.query("law == 'downloading'").start_utc) == pytest.approx(
        rises[rises < job.start + DAY], abs=1e-3, rel=0
    )
    assert 300 < run.manifest["figures"]["slew_90_deg_s"] < 450

    # The limits again, from the published attitude alone. A jump between two legs would show as a rate.
    rows = read_attitude(run.folder / "attitude.aem", Cache(cache))
    attitude, scene = Rotation.from_quat(rows[:, 1:]), flight.at(rows[:, 0])
    rates = (attitude[:-1].inv() * attitude[1:]).as_rotvec() / np.diff(rows[:, 0])[:, None]
    law = legs.law.to_numpy()[np.searchsorted(times(legs.start_utc), rows[:-1, 0] + 1e-3) - 1]
    speeds = np.degrees(np.linalg.norm(rates, axis=1))
    assert 0.299 < speeds[law == "slew"].max() < 0.3001
    assert 0.5 < speeds[law == "downloading"].max() < 1
    torque = (
        np.diff(rates, axis=0) / np.diff(rows[:-1, 0] + rows[1:, 0])[:, None] * 2 * job.mission.spacecraft.inertia_kg_m2
    )
    assert 0.9 < (np.abs(torque) / job.mission.spacecraft.slew_torque_n_m).max() < 1.001
    station = scene.earth_axes @ [4_628_600, 120_400, 4_372_100] - scene.position
    for name, axis, target in (
        ("standby", [0, 0, -1], scene.to_sun),
        ("mission", [0, 0, 1], -scene.position),
        ("downloading", [1, 0, 0], station),
    ):
        assert angle_deg(attitude.apply(axis), target)[:-1][law == name].max() < 0.1


def test_a_timeline_past_its_limits_needs_a_person(tmp_path, command):
    text = N3SS.read_text().replace("rate_deg_s = 1\n", "rate_deg_s = 0.5\n").replace("start_h = 3,", "start_h = 9.9,")
    outcome = command("leop", write(tmp_path / "mission.toml", text.replace("slew_s = 450", "slew_s = 200")))
    assert outcome.status == 3
    assert all(part in outcome.err for part in ("limit is 0.5°/s", "90° slew", "measurement fall on a download"))


def test_a_timeline_is_held_to_the_bodys_rate_limit(tmp_path, cache):
    text = N3SS.read_text().replace("[spacecraft]\n", "[spacecraft]\nmax_rate_deg_s = 0.25\n")
    run = glare.leop(write(tmp_path / "mission.toml", text), cache=cache)
    assert run["activities"].query("law == 'slew'").peak_rate_deg_s.max() == pytest.approx(0.25, rel=1e-3)
    assert any("downloading" in alert and "limit is 0.25°/s" in alert for alert in run.alerts)


def test_an_equatorial_orbit_has_events_but_no_node(tmp_path, cache):
    orbit = keplerian("2026-03-20T00:00:00", 600, 0, eccentricity=0)
    run = glare.leop(write_mission(tmp_path, orbit=orbit, **NADIR), cache=cache)
    events = run["orbit_events"]
    assert not events.isna().any(axis=None)
    assert not any(run[name].isna().any(axis=None) for name in ("pointing", "exclusion_windows", "eclipse_seasons"))
    assert not events.event.str.contains("node").any()
    assert events.latitude_deg.abs().max() < 0.05
    assert events.orbit_number.max() in (45, 46)
    # At the equinox, the shadow is a cylinder across the orbit's plane, edged by the Sun's radius.
    assert run["eclipse_seasons"].longest_s.mean() == pytest.approx(5785 * np.arcsin(6378.137 / 6969) / np.pi, abs=10)
    with pytest.raises(glare.InputError, match=r"equatorial orbit has no node.*attitude\.law"):
        glare.leop(write_mission(tmp_path, orbit=orbit, days=3), cache=cache)


@pytest.mark.parametrize("eccentricity", [0.18, 0.72])
def test_an_eccentric_orbit_against_orekit(tmp_path, cache, java, eccentricity):
    import oracle

    orbit = keplerian("2026-03-20T00:00:00", 7000 / (1 - eccentricity) - 6378.137, 28, 70, eccentricity)
    file = write_mission(tmp_path, orbit=orbit, **NADIR | {"days": 10}, precise_days=5)
    events, (job, _) = glare.leop(file, cache=cache)["orbit_events"], fly(file, cache)
    assert not events.isna().any(axis=None)
    detector = oracle.eclipse("Sun", 6.957e8).withUmbra()
    theirs = oracle.negative_spans(oracle.propagator(job.state, job.mission), {"umbra": detector}, job.stop, 30)[
        "umbra"
    ][:, 0]
    ours = events.query("event == 'umbra_entry'")
    errors = np.abs(times(ours.utc) - theirs[theirs > job.start])
    assert errors[ours.firm].max() < 0.5
    assert errors.max() < 60


def test_an_aem_gives_the_windows_of_the_law_that_it_samples(tmp_path, cache):
    file = write_mission(tmp_path, orbit=keplerian("2026-03-25T00:00:00", 600, 51), **NADIR)
    by_law, (job, flight) = glare.leop(file, cache=cache)["exclusion_windows"], fly(file, cache)
    grid = np.arange(job.start, job.start + 2 * DAY, 60)
    write(
        tmp_path / "law.aem",
        aem_bytes(grid, Rotation.from_matrix(flight.at(grid).attitude).as_quat(), job.clock, "x", None),
    )
    changes = NADIR | {"attitude": {"law": "aem", "file": "law.aem"}}
    run = glare.leop(write_mission(tmp_path, orbit=keplerian("2026-03-25T00:00:00", 600, 51), **changes), cache=cache)
    by_file = run["exclusion_windows"]
    assert set(by_file.body) == {"sun", "moon"}
    assert times(by_file.entry_utc) == pytest.approx(
        times(by_law[times(by_law.entry_utc) < grid[-1]].entry_utc), abs=0.1, rel=0
    )
    assert "No sensor is checked outside" in run.warnings[0]
    with pytest.raises(glare.InputError, match="outside the run"):
        glare.leop(write_mission(tmp_path, **changes), cache=cache)


@pytest.mark.parametrize("form", ["kvn", "xml"])
def test_an_aem_of_version_1_from_the_body_with_its_scalar_first(tmp_path, cache, form):
    from orbit_samples import kvn, tags, xml

    dates, turn = ["2021-01-01T00:00:00", "2021-01-01T00:01:00"], Rotation.from_rotvec([0.3, -0.5, 1.0])
    parts = dict(zip(("QC", "Q1", "Q2", "Q3"), turn.inv().as_quat(scalar_first=True), strict=True))
    metadata = {
        "OBJECT_NAME": "X",
        "OBJECT_ID": "2020-001A",
        "REF_FRAME_A": "EME2000",
        "REF_FRAME_B": "SC_BODY_1",
        "ATTITUDE_DIR": "B2A",
    }
    metadata |= {
        "TIME_SYSTEM": "UTC",
        "START_TIME": dates[0],
        "STOP_TIME": dates[1],
        "ATTITUDE_TYPE": "QUATERNION",
        "QUATERNION_TYPE": "FIRST",
    }
    lines = "".join(f"{date} {' '.join(map(str, parts.values()))}\n" for date in dates)
    states = "".join(
        f"<attitudeState><quaternionState><EPOCH>{date}</EPOCH><quaternion>{tags(parts)}</quaternion></quaternionState></attitudeState>"
        for date in dates
    )
    text = {
        "kvn": f"CCSDS_AEM_VERS = 1.0\nMETA_START\n{kvn(metadata)}META_STOP\nDATA_START\n{lines}DATA_STOP\n",
        "xml": xml("aem", metadata, states).replace('version="2.0"', 'version="1.0"'),
    }[form]
    rows = read_attitude(write(tmp_path / "old.aem", text), Cache(cache))
    assert (Rotation.from_quat(rows[:, 1:]) * turn.inv()).magnitude().max() < 1e-6


@pytest.mark.parametrize(
    "attitude", [{"law": "station", "station": "second"}, {"law": "inertial", "direction": [0, 3, 4]}], ids=str
)
def test_a_law_points_its_axis_and_then_its_secondary_axis(tmp_path, cache, attitude):
    stations = [
        {"name": name, "latitude_deg": 0, "longitude_deg": east} for name, east in (("first", 0), ("second", 90))
    ]
    changes = NADIR | {"attitude": attitude | {"axis": [0, 1, 0], "secondary": "sun", "secondary_axis": [0, 0, -1]}}
    job, flight = fly(write_mission(tmp_path, **changes, stations=stations), cache)
    scene = flight.at(job.start + np.arange(0, DAY, 500))
    target = scene.earth_axes @ [0, 6_378_137, 0] - scene.position if "station" in attitude else np.array([0, 3.0, 4])
    assert angle_deg(scene.attitude @ [0, 1, 0], target).max() < 1e-6
    assert angle_deg(scene.attitude @ [0, 0, -1], scene.to_sun) == pytest.approx(
        np.abs(angle_deg(target, scene.to_sun) - 90)
    )


def test_a_dim_moon_is_harmless(tmp_path, cache):
    changes = NO_STRATEGY | {
        "orbit": keplerian("2026-03-25T00:00:00", 600, 51),
        "days": 3,
        "attitude": {"law": "nadir"},
    }
    sensors = [SENSOR, SENSOR | {"name": "tolerant", "min_moon_illumination": 0.6}]
    windows = glare.leop(write_mission(tmp_path, **changes, trackers=sensors), cache=cache)["exclusion_windows"].query(
        "body == 'moon'"
    )
    plain, tolerant = (windows[windows.tracker == name] for name in ("head", "tolerant"))
    # First quarter is on 25 March at 19 h, and the lit fraction then grows by 0.11 a day.
    assert f"{plain.entry_utc.min():%d}" == "25"
    assert "26 12" < f"{tolerant.entry_utc.min():%d %H}" < "26 21"
    assert tolerant.exit_utc.max() == plain.exit_utc.max()


def test_a_law_that_whips_round_loses_no_window(tmp_path, cache):
    """With the Sun in the orbit's plane, yaw steering turns by half a turn within seconds."""
    sensor = {"name": "thin", "boresight": [0.02, 0.5, -0.87], "moon_exclusion_deg": 25}
    changes = NADIR | {"attitude": {"law": "nadir", "secondary": "sun"}, "trackers": [sensor]}
    file = write_mission(tmp_path, orbit=keplerian("2026-03-19T00:00:00", 600, 97.8, 358.3), **changes)
    windows, (job, flight) = glare.leop(file, cache=cache)["exclusion_windows"], fly(file, cache)
    scene = flight.at(np.arange(job.start, job.stop, 0.5))
    inside = (angle_deg(scene.attitude @ job.mission.trackers[0].boresight, scene.to_moon) < 25) & (
        scene.moon_top_over_limb_deg > 0
    )
    entries = scene.times[np.diff(np.r_[0, inside]) == 1]
    assert (windows.exit_utc - windows.entry_utc).min().total_seconds() < flight.ephemeris.step_s / 3
    assert np.abs(entries[:, None] - times(windows.entry_utc)).min(axis=1).max() <= 0.5


def read_attitude(path, cache):
    [segment] = read_attitude_history(path, cache).segments
    return np.column_stack([segment.times, segment.quaternions])
