"""The cases in which a passage is easy to get wrong, against a plain dense sampling."""

import re

import numpy as np
import pyarrow.parquet as pq
import pytest
from builders import CLOCK, DAY, MISSION, ORBITS, fly, keplerian, opm, times, turn_deg, write, write_mission
from scipy.signal import argrelmax

import glare
from glare.events.passages import find_approaches
from glare.runs.kinds import layouts
from glare.uses.predict.tables import LAYOUTS


def assert_passages_by_sampling(run, flight, job, side):
    grid = np.arange(job.start - 6 * DAY, job.stop + 6 * DAY, 30.0)
    position, velocity, moon = flight.ephemeris.position(grid), flight.ephemeris.velocity(grid), flight.sky.moon(grid)
    normal, moon = (v / np.linalg.norm(v, axis=1)[:, None] for v in (np.cross(position, velocity), moon))
    inside = np.flatnonzero(-side * np.sum(normal * moon, axis=1) > np.cos(np.radians(job.mission.moon.cone_deg)))
    stays = [stay for stay in np.split(inside, np.flatnonzero(np.diff(inside) > DAY / 30) + 1) if len(stay)]
    stays = [stay for stay in stays if grid[stay[-1]] > job.start and grid[stay[0]] < job.stop]
    assert len(run.passages) == len(stays) > 0
    for passage, stay in zip(run.passages.itertuples(), stays, strict=True):
        assert [times(passage.entry_utc), times(passage.exit_utc)] == pytest.approx(grid[stay[[0, -1]]], abs=30, rel=0)
        # The p-AOL is the AOL that the satellite has when it is nearest to the Moon's direction.
        orbit = flight.at(grid[stay[0]] + np.arange(0, 6500.0))
        nearest = argrelmax(orbit.position @ moon[stay[0]] / np.linalg.norm(orbit.position, axis=1))[0][0]
        assert abs(turn_deg(orbit.aol_deg[nearest], passage.entry_paol_deg)) < 1
    assert run.passages.passage_id.is_unique


@pytest.mark.parametrize(
    ("orbit", "days", "side", "ltan_h"),
    [
        (keplerian("2030-09-22T00:00:00", raan_deg=89), 60, -1, 6),
        (keplerian("2030-01-29T00:00:00", raan_deg=289), 60, -1, 10.5),
        (keplerian("2030-09-22T00:00:00", raan_deg=202), 60, 1, 13.5),
        (keplerian("2025-01-01T00:00:00", 800, 70, 20), 150, 1, None),
    ],
    ids=["dawn", "morning", "afternoon", "not sun-synchronous"],
)
def test_other_planes(tmp_path, cache, orbit, days, side, ltan_h):
    file = write_mission(tmp_path, orbit=orbit, days=days, precise_days=1)
    run, (job, flight) = glare.leop(file, cache=cache), fly(file, cache)
    assert_passages_by_sampling(run, flight, job, side)
    first = run["inf"].iloc[0]
    x, y, z = (first[[f"{axis}_{part}" for part in "xyz"]].to_numpy(float) for axis in "xyz")
    assert x @ flight.sky.sun(np.array([job.start]))[0] > 0
    assert np.cross(z, x) == pytest.approx(y)
    assert ltan_h is None or first.ltan_h == pytest.approx(ltan_h, abs=0.1)
    beyond_data = [warning for warning in run.warnings if "Earth-orientation" in warning or "Leap seconds" in warning]
    assert len(beyond_data) == 2 * orbit["epoch"].startswith("2030")


def test_a_mission_that_starts_today(tmp_path, cache, monkeypatch):
    today = "2026-09-01T00:00:00"
    monkeypatch.setenv("GLARE_NOW", "2026-09-01T09:00")
    run = glare.leop(write_mission(tmp_path, orbit=keplerian(today), days=2, precise_days=1), cache=cache)
    assert run.manifest["orbit"]["epoch_utc"].startswith(today)
    assert run.manifest["now"]["utc"].startswith("2026-09-01T09:00")
    assert (run["orbit_events"].event == "ascending_node").sum() == 29


def test_a_graze_is_found_and_shows_its_uncertainty(tmp_path, cache, leop):
    first = leop.passages.iloc[0]
    run = glare.leop(write_mission(tmp_path, moon={"cone_deg": first.min_separation_deg + 0.004}), cache=cache)
    graze = run.passages.iloc[0]
    assert graze.passage_id == first.passage_id
    assert graze.entry_utc < first.closest_utc < graze.exit_utc
    assert 60 < (graze.exit_utc - graze.entry_utc).total_seconds() < 2 * 3600
    assert graze.entry_sigma_s > 5 * first.entry_sigma_s


def test_just_outside_the_cone_is_a_near_miss_under_the_same_number(leop_flight, leop):
    (job, flight), first = leop_flight, leop.passages.iloc[0]
    moon = job.mission.moon.model_copy(update={"cone_deg": first.min_separation_deg - 1e-4})
    passages, misses = find_approaches(
        flight, job.mission.model_copy(update={"moon": moon}), job.start, job.start + 125 * DAY
    )
    assert not passages
    assert [miss.passage_id for miss in misses] == [first.passage_id]


def test_a_run_that_starts_and_ends_inside_a_passage_reports_it_whole(tmp_path, cache, october):
    _, flight = fly(MISSION, cache, ORBITS / "2016-10-27.opm", 25)
    scene = flight.at(CLOCK.time_of("2016-11-15T12:00:00"))
    orbit = write(tmp_path / "inside.opm", opm("2016-11-15T12:00:00", np.r_[scene.position[0], scene.velocity[0]]))
    run = glare.leop(MISSION, orbit=orbit, days=0.25, cache=cache)
    [ours], [whole] = run.passages.itertuples(), october.passages.itertuples()
    assert ours.passage_id == whole.passage_id
    for column in ("entry_utc", "exit_utc", "extended_exit_utc"):
        assert abs(getattr(ours, column) - getattr(whole, column)).total_seconds() < 5
    assert run["slew_windows"].firm.all()
    assert times(run["exclusion_windows"].entry_utc).tolist() == [scene.times[0]] * 2


def test_a_span_with_no_passage_keeps_every_schema(cache):
    run = glare.leop(MISSION, days=7, cache=cache)
    assert run.passages.empty
    assert set(run.tables) >= LAYOUTS.keys() - {"drift", "event_drift"}  # which only an update has
    for name in run.tables:
        assert pq.read_schema(run.folder / f"{name}.parquet").equals(layouts()[name].schema)


def test_the_leap_second_shortens_one_hour_of_utc_and_no_orbit(leop):
    hours = leop["inf"].utc.diff().dt.total_seconds()[1:].round(3)
    assert hours.value_counts().to_dict() == {3600: len(hours) - 1, 3599: 1}
    assert f"{leop['inf'].utc[hours.idxmin()]:%Y-%m-%d %H}" == "2017-01-01 00"


def test_no_event_is_lost_or_doubled_where_the_propagators_meet(leop):
    events = leop["orbit_events"]
    nodes = times(events.query("event == 'ascending_node'").utc)
    assert np.abs(np.diff(nodes, 2)).max() < 0.2
    assert events.utc.is_monotonic_increasing
    assert (events.firm == (times(events.utc) <= CLOCK.time_of("2016-05-17T17:12:00"))).all()


def test_slots_open_at_their_aol_and_are_the_last_and_the_first(leop, leop_flight):
    _, flight = leop_flight
    slots = leop["slew_windows"].merge(leop.passages)
    angles = slots.filter(regex="aol.*(?<!sigma)_deg")
    assert ((angles >= 0) & (angles < 360)).all(axis=None)
    assert (slots.aol_end_deg < slots.aol_start_deg).any()  # some hold the node
    for edge in ("start", "end"):
        assert np.abs(turn_deg(flight.at(times(slots[f"{edge}_utc"])).aol_deg, slots[f"aol_{edge}_deg"])).max() < 1e-3
    out, back = (slots[slots.transition == name] for name in ("withdrawal", "return"))
    assert len(out) == len(back) == 18
    assert turn_deg(out.aol_start_deg, out.entry_paol_deg) == pytest.approx(90)
    assert turn_deg(out.aol_end_deg, out.entry_paol_deg) == pytest.approx(-90)
    assert np.abs(turn_deg(back.aol_start_deg, back.extended_exit_paol_deg)) == pytest.approx(180)
    assert turn_deg(back.aol_end_deg, back.extended_exit_paol_deg) == pytest.approx(-90)
    for spare in (
        times(out.entry_utc) - times(out.start_utc) - out.slew_duration_s,
        times(back.start_utc) - times(back.extended_exit_utc),
    ):
        assert 0 <= spare.min() < spare.max() < 5947
    assert not slots.firm.any()


@pytest.mark.parametrize("inclination_deg", [96.5, 20])
def test_a_decay_is_dated_alike_by_both_propagators(tmp_path, cache, inclination_deg):
    orbit = keplerian("2024-01-01T00:00:00", 255, inclination_deg)
    file = write_mission(tmp_path, orbit=orbit, days=200, precise_days=1)
    with pytest.raises(glare.InputError, match=r"decays on 2024-01-\d\d") as by_dsst:
        glare.leop(file, cache=cache)
    with pytest.raises(glare.InputError, match="decays on") as numerically:
        glare.leop(write_mission(tmp_path, orbit=orbit, days=200, precise_days=60), cache=cache)
    first, second = (float(re.search(r"([\d.]+) days after", str(each.value))[1]) for each in (by_dsst, numerically))
    assert first == pytest.approx(second, rel=0.05)
    assert not (tmp_path / "outputs").exists()


def test_a_decay_within_the_firm_days_is_dated_and_one_after_the_span_does_no_harm(tmp_path, cache):
    file = write_mission(tmp_path, orbit=keplerian("2024-01-01T00:00:00", 195), days=30)
    with pytest.raises(glare.InputError, match=r"decays on 2024-01-0\d"):
        glare.leop(file, cache=cache)
    events = glare.leop(file, days=1, cache=cache)["orbit_events"]
    assert (events.firm == (events.sigma_s < 20)).all()
    assert events.firm[:20].all()
    assert not events.firm.iloc[-1]  # at this height, a day of drag is worth more than that
