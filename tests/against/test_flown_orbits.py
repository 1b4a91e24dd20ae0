"""Orbits that do not simply coast to the end of the span: kept, followed from a file, or decaying."""

import numpy as np
import pytest
from builders import CLOCK, DAY, NO_STRATEGY, ROOT, fly, keplerian, times, write_mission
from scipy.interpolate import make_interp_spline
from simulated import LOW, START, T0, flown, true_nodes, write_oem, write_opm

import glare
from glare.events.members import draw_members
from glare.formats import read_track
from glare.operations.findings import general_findings
from glare.operations.flying import errors_of, propagate
from glare.operations.job import fitted, job_from, open_mission
from glare.operations.workers import PortableJob
from glare.orbit.state import OrbitState
from glare.uses.ensemble.stages import fly_member

ISS = ROOT.parent / "shared" / "orbit-files" / "iss.oem.txt"
KEPT = {"altitude": True, "local_time": True}


def nodes_of(run):
    return run["orbit_events"].query("event == 'ascending_node'")


def test_a_kept_orbit_holds_its_altitude_and_its_local_time(tmp_path, cache):
    changes = LOW | {"days": 365.2422 + 1, "orbit": keplerian(START, 500, 97.4, 60)}
    bands = {"altitude_band_m": 100, "local_time_band_s": 20}
    run = glare.leop(write_mission(tmp_path, **changes, orbit_keeping=KEPT | bands), cache=cache)
    assert np.ptp(run["pointing"].altitude_km) < 0.5
    days = [run["inf"][rows] for rows in (slice(24), slice(-24, None))]
    assert days[1].ltan_h.mean() == pytest.approx(days[0].ltan_h.mean(), abs=20 / 3600)
    assert 10 < nodes_of(run).sigma_s.iloc[-1] < 1000
    assert (run.manifest["fit"]["altitude_band_m"], run.manifest["fit"]["local_time_band_s"]) == (100, 20)


def test_dead_bands_feed_the_sigmas_and_the_members(tmp_path, cache):
    def errors(band_s):
        keeping = KEPT | {"local_time_band_s": band_s}
        return errors_of(*fly(write_mission(tmp_path, days=130, precise_days=1, orbit_keeping=keeping), cache))

    narrow, wide = errors(10), errors(100)
    sigmas = [np.sqrt(each.covariance(each.knots[-1:])[0, 1, 1]) for each in (narrow, wide)]
    assert np.degrees(sigmas) == pytest.approx(np.array([10, 100]) / 240 / np.sqrt(3), rel=0.3)
    members = draw_members(wide, 200, 0)
    assert np.std([member.effects[-1, 1] for member in members]) == pytest.approx(sigmas[1], rel=0.15)
    job, _ = fly(tmp_path / "mission.toml", cache)
    assert len({fly_member((PortableJob.of(job), member)).passages[0].entry for member in members[:2]}) == 2


def test_only_a_sun_synchronous_orbit_can_hold_its_local_time(tmp_path, cache):
    with pytest.raises(glare.InputError, match="not sun-synchronous"):
        glare.leop(write_mission(tmp_path, orbit=keplerian(START, 700, 52), orbit_keeping=KEPT), cache=cache)
    with pytest.raises(glare.InputError, match="altitude = true"):
        glare.leop(write_mission(tmp_path, orbit_keeping={"altitude_band_m": 50}), cache=cache)


@pytest.mark.parametrize("every_days", [5, 1], ids=["manoeuvres that are seen", "manoeuvres between the orbits"])
def test_a_past_that_is_kept_gets_a_warning_unless_the_mission_says_so(tmp_path, cache, every_days):
    tilt_m_s = 2.0 if every_days > 1 else 0  # and along the track, what makes up for 50 m a day
    burns = [(day, (0.028 * every_days, 0, tilt_m_s)) for day in np.arange(every_days / 2, 20, every_days)]
    truth = flown(tmp_path, cache, 20.5, burns=burns)
    states = [truth(T0 + day * DAY) for day in np.arange(0.1, 20.5)]

    def fit(**changes):
        mission, opened = open_mission(write_mission(tmp_path, **LOW, **changes), cache)
        job = fitted(job_from(mission, states[-1], opened), states)
        return job.estimate, " ".join(general_findings(job, propagate(job)).warnings)

    assert "[orbit_keeping]" in fit()[1]
    estimate, warnings = fit(orbit_keeping={"altitude": True})
    assert "orbit seems to be kept" not in warnings
    assert ("local_time = true" in warnings) == bool(tilt_m_s)
    assert estimate.scale.value == pytest.approx(1, abs=0.15)
    assert estimate.altitude.band_m < 70 * every_days


@pytest.fixture(scope="module")
def boosted(cache, tmp_path_factory):
    return flown(tmp_path_factory.mktemp("boosted"), cache, 3, burns=[(1.2345, (1.5, 0, 0))])


@pytest.mark.parametrize("case", ["one segment", "two segments", "a gap"])
def test_a_followed_ephemeris_keeps_its_manoeuvre(boosted, tmp_path, cache, case):
    states, burn = [boosted(time) for time in np.arange(T0, T0 + 2.5 * DAY, 240)], T0 + 1.2345 * DAY
    before, after = ([each for each in states if side * (each.epoch - burn) > 0] for side in (-1, 1))
    segments = {
        "one segment": [states],
        "two segments": [[*before, boosted(burn - 1e-3)], [boosted(burn + 1e-3), *after]],
        "a gap": [before[:-50] + after[70:]],
    }[case]
    changes = {
        "orbit": write_oem(tmp_path / "plan.oem", *segments),
        "days": 2.9,
        "precise_days": 3,
        "follow_ephemeris": True,
    }
    run = glare.leop(file := write_mission(tmp_path, **LOW | changes), cache=cache)
    nodes = times(nodes_of(run).utc)
    assert np.abs(nodes - true_nodes(boosted, nodes)).max() < 0.05  # past the file's end too
    assert np.diff(nodes) == pytest.approx(5670, abs=30)
    assert any("has no state from" in warning for warning in run.warnings) == (case == "a gap")
    about = burn + np.arange(-600, 600, 20)
    misses_m = fly(file, cache)[1].at(about).position - [boosted(time).position_m for time in about]
    assert np.linalg.norm(misses_m, axis=1).max() < 30


def test_a_single_state_cannot_be_followed(boosted, tmp_path, cache):
    changes = {"orbit": write_opm(tmp_path, boosted(T0)), "days": 1, "follow_ephemeris": True}
    assert "no ephemeris" in glare.leop(write_mission(tmp_path, **LOW | changes), cache=cache).warnings[0]


@pytest.mark.skipif(not ISS.is_file(), reason="NASA's file is not distributed with glare")
def test_the_nodes_of_nasas_iss_file(tmp_path, cache):
    changes = {
        "orbit": ISS,
        "days": 15,
        "follow_ephemeris": True,
        "spacecraft": {"mass_kg": 454e3, "drag_area_m2": 1450},
    }
    run = glare.leop(file := write_mission(tmp_path, **LOW | changes), cache=cache)
    job, flight = fly(file, cache)
    nodes, checked = times(nodes_of(run).utc), 0
    for segment in (each for each in read_track(ISS, job.cache).segments if len(each.times) > 7):
        heights = make_interp_spline(segment.times, (segment.positions_m * flight.sky.pole(segment.times)).sum(1), k=7)
        inside = nodes[(nodes > segment.times[0]) & (nodes < segment.times[-1])]
        assert (np.abs(heights(inside) / heights(inside, 1)) < 0.01).all()
        checked += len(inside)
    # The file's header gives its first and last nodes, those of orbits 3237 and 3469.
    assert checked == 3469 - 3237 + 1
    stated = [CLOCK.time_of(date) for date in ("2023-04-17T12:31:51.862", "2023-05-02T11:29:00.999")]
    assert nodes[[0, checked - 1]] == pytest.approx(stated, abs=0.2, rel=0)


@pytest.fixture(scope="module")
def falling(cache, tmp_path_factory):
    folder = tmp_path_factory.mktemp("falling")
    orbit = keplerian("2024-01-01T00:00:00", 285, 96.6, 190)
    file = write_mission(folder, orbit=orbit, days=200, precise_days=1, until_decay=True)
    return file, glare.leop(file, out=folder / "out", cache=cache)


def test_a_run_ends_at_a_decay_with_its_date_and_an_alert(falling, cache):
    file, run = falling
    figures = run.manifest["figures"]
    assert run.manifest["span"]["end_utc"] == figures["decay_utc"]
    assert figures["decay_utc"][:10] in run.alerts[0]
    assert 0 < CLOCK.time_of(figures["decay_utc"]) - times(run["orbit_events"].utc).max() < 5400
    assert "Decay" in run.report().read_text()

    job, flight = fly(file, cache)
    members = draw_members(errors_of(job, flight), 6, 0)
    lives_s = np.array([fly_member((PortableJob.of(job), member)).decay for member in members]) - job.start
    assert lives_s.std(ddof=1) == pytest.approx(figures["decay_sigma_s"], rel=0.5)


def test_a_decay_before_the_start_is_refused(tmp_path, cache):
    changes = {"orbit": keplerian(START, 200), "start": "2024-02-01", "days": 5, "precise_days": 0, "until_decay": True}
    with pytest.raises(glare.InputError, match="before the span starts"):
        glare.leop(write_mission(tmp_path, **changes), cache=cache)


def test_an_update_can_move_a_decay_later(falling, tmp_path, cache):
    file, first = falling
    scene = fly(file, cache)[1].at(time := T0 + 3 * DAY)

    higher = OrbitState(time, tuple(scene.position[0]), tuple(scene.velocity[0] * 1.0005))
    run = glare.update(file, write_opm(tmp_path, higher), out=first.folder.parent.parent, cache=cache, force=True)
    before, after = (each.manifest["figures"] for each in (first, run))
    assert after["decay_utc"] > before["decay_utc"]
    assert after["asked_end_utc"] == before["asked_end_utc"]


def test_a_passage_that_the_decay_cuts_short_keeps_its_entry(tmp_path, cache):
    orbit = keplerian("2016-11-13T00:00:00", 190, 96.3, 322)
    run = glare.leop(write_mission(tmp_path, orbit=orbit, days=30, precise_days=1, until_decay=True), cache=cache)
    [passage] = run.passages.itertuples()
    assert times(passage.exit_utc) == pytest.approx(CLOCK.time_of(run.manifest["figures"]["decay_utc"]), abs=1, rel=0)
    assert run["slew_windows"].transition.tolist() == ["withdrawal"]
    assert run["unavailability"].end_utc.max() <= passage.exit_utc
    assert run.report().is_file()


def test_a_mission_with_no_atmosphere_takes_the_sun_of_its_epoch(tmp_path, cache):
    def lost_km(year):
        orbit = keplerian(f"{year}-03-01T00:00:00", 450)
        file = write_mission(tmp_path, orbit=orbit, days=20, precise_days=0, atmosphere=None, **NO_STRATEGY)
        run = glare.leop(file, cache=cache)
        assert f"to {year}-02" in run.manifest["models"]["activity"]
        return run["pointing"].altitude_km[:24].mean() - run["pointing"].altitude_km[-24:].mean()

    assert lost_km(2024) > 5 * lost_km(2020) > 0
