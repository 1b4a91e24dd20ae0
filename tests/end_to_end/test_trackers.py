"""A satellite that has trackers and no science mode: its summary, its downtime, and the inputs that such teams have."""

import tomllib

import numpy as np
import pandas as pd
import pytest
from builders import CLOCK, DAY, EXAMPLE, NO_STRATEGY, ROOT, fly, keplerian, opm, reference, times, write, write_mission
from hypothesis import given
from hypothesis import strategies as st
from icalendar import Calendar
from matplotlib.path import Path
from weeks import real_orbit

import glare
from glare.geometry.earth import MU_M3_S2, RADIUS_M
from glare.geometry.intervals import Intervals
from glare.geometry.outline import Outline
from glare.geometry.vectors import angle_deg, norm, unit
from glare.mission import load_mission

INPUTS = ROOT / "tests" / "inputs"
MORNING = keplerian("2016-05-14T00:00:00", 600, 97.8, 25)
DAY_OF = NO_STRATEGY | {"orbit": MORNING, "days": 1, "precise_days": 1, "attitude": {"law": "nadir"}}


def spans(table, start="entry_utc", end="exit_utc"):
    return Intervals.of(times(table[start]), times(table[end]))


def test_a_design_orbit_keeps_its_altitude_and_its_local_time(tmp_path, cache):
    orbit = {"epoch": "2025-10-01T00:00:00", "altitude_km": 600, "ltan_h": 22.5}
    file = write_mission(tmp_path, **NO_STRATEGY, orbit=orbit, days=30, precise_days=2, trackers=[])
    run = glare.leop(file, cache=cache)
    for first in ("2025-10-01", "2025-10-29"):
        states = run.states(pd.date_range(first, periods=15 * 200, freq="29.006s")).drop(columns=["utc", "firm"])
        position, velocity = np.hsplit(states.to_numpy(), 2)
        axes_m = 1 / (2 / norm(position) - norm(velocity) ** 2 / MU_M3_S2)
        assert (axes_m.mean() - RADIUS_M) / 1e3 == pytest.approx(600, abs=0.2)
    nodes = run["orbit_events"].query("event == 'ascending_node'")
    solar_h = (nodes.utc - nodes.utc.dt.floor("D")).dt.total_seconds() / 3600 + nodes.longitude_deg / 15
    assert np.abs(solar_h % 24 - 22.5).max() * 60 < 2


@pytest.mark.parametrize(
    ("plane", "inclination_deg", "ltan_h"),
    [({"ltdn_h": 6}, 97.79, 18), ({"inclination_deg": 53}, 53, None), ({"inclination_deg": 53, "ltan_h": 3}, 53, 3)],
    ids=str,
)
def test_other_design_orbits(tmp_path, cache, plane, inclination_deg, ltan_h):
    file = write_mission(tmp_path, orbit={"epoch": "2000-03-20T12:00:00", "altitude_km": 600} | plane)
    found = glare.read_orbit(file, cache=cache)
    assert found["inclination_deg"] == pytest.approx(inclination_deg, abs=0.03)
    mean_sun_deg = -1.67  # at that date
    wanted_deg = 0 if ltan_h is None else mean_sun_deg + 15 * (ltan_h - 12)
    assert (found["raan_deg"] - wanted_deg + 180) % 360 == pytest.approx(180, abs=0.05)


@pytest.mark.parametrize("eclipses", [None, True])
def test_downtime_is_blind_time(tmp_path, cache, command, eclipses):
    heads = [
        {"name": name, "boresight": [x, 0, -1], "sun_exclusion_deg": 50}
        for name, x in (("fore", 0.8), ("up", 0), ("aft", -0.8))
    ]
    file = write_mission(tmp_path, **DAY_OF, trackers=heads, min_trackers=2, eclipses_are_downtime=eclipses)
    said = command("leop", file).out
    assert said.index("Time blind") < said.index("Fewer than 2 trackers clear")
    run = glare.open_run("outputs/microscope/prediction")
    windows, blind, slots = run["exclusion_windows"], run["blind_time"], run["unavailability"]
    each = [spans(windows[windows.tracker == head["name"]]) for head in heads]
    instants = CLOCK.time_of("2016-05-14") + np.arange(0.5, DAY)
    too_few = sum(outages.contains(instants).astype(int) for outages in each) >= 2
    assert 0.05 < too_few.mean() == pytest.approx(run.manifest["figures"]["blind_share"], abs=3e-4)
    assert (spans(blind, "start_utc", "end_utc").contains(instants) == too_few).all()
    for (start, end), named in zip(spans(blind, "start_utc", "end_utc"), blind.trackers, strict=True):
        during = np.linspace(start, end, 200)[1:-1]
        out = [head["name"] for head, outages in zip(heads, each, strict=True) if outages.contains(during).any()]
        assert named.split(", ") == out
    [(commonest, count), *_] = blind.trackers.value_counts().items()
    assert f"{commonest} in {count} outages" in said.partition("Heads lost")[2]

    assert slots.query("cause == 'blind'").start_utc.tolist() == blind.start_utc.tolist()
    assert set(slots.cause) == ({"blind", "eclipse"} if eclipses else {"blind"})
    assert (run.manifest["figures"]["available_share"] > 0.5) != bool(eclipses)
    events = Calendar.from_ical((run.folder / "unavailability.ics").read_bytes()).walk("VEVENT")
    assert len({event["uid"] for event in events}) == len(slots) == len(pd.read_csv(run.folder / "unavailability.csv"))

    summary = run["tracker_summary"].set_index(["tracker", "body"])
    for head, outages in zip(heads, each, strict=True):
        row = summary.loc[head["name"], "any"]
        assert (row.windows, row.longest_s, row.share, times(row.next_start_utc)) == pytest.approx(
            (len(outages), outages.durations.max(), outages.durations.sum() / DAY, outages.starts[0]), abs=1e-5, rel=0
        )


def test_the_earth_against_every_point_of_the_ground(tmp_path, cache):
    """The lit and the dark angle, and a field, are held against a sphere that is sampled all over."""
    boresight, corners = unit(np.array([0.9, 0.43, 0.05])), [[1, 0.3, 0.4], [1, -0.2, 0.47], [1, 0, -0.2]]
    heads = [
        {"name": "lit", "boresight": boresight.tolist(), "earth_exclusion_deg": 30, "dark_earth_exclusion_deg": 10},
        {"name": "field", "boresight": [1, 0, 0], "field": {"vertices": corners, "bodies": ["earth"]}},
    ]
    file = write_mission(tmp_path, **DAY_OF | {"attitude": {"law": "nadir"}}, trackers=heads)
    windows, (job, flight) = glare.leop(file, cache=cache)["exclusion_windows"], fly(file, cache)
    scene, rank = flight.at(job.start + np.arange(5, 6000, 15.0)), np.arange(400_000) + 0.5
    height, turn = 1 - 2 * rank / len(rank), np.pi * (3 - 5**0.5) * rank
    ground = np.column_stack([np.sqrt(1 - height**2) * np.cos(turn), np.sqrt(1 - height**2) * np.sin(turn), height])
    lit_deg, field_deg = [], []
    edge = Outline(unit(np.array(corners, float))).points(60)
    for position, sun, axes in zip(scene.position, scene.sun, scene.attitude, strict=True):
        seen = ground[ground @ position > RADIUS_M]
        lit = RADIUS_M * seen[seen @ sun > 0] - position
        lit_deg.append(angle_deg(lit, axes @ boresight).min(initial=180) - 30)
        field_deg.append(angle_deg(edge @ axes.T, -position).min() - np.degrees(np.arcsin(RADIUS_M / norm(position))))
    for name, margins_deg in (("lit", np.array(lit_deg)), ("field", np.array(field_deg))):
        ours, sure = spans(windows[windows.tracker == name]).contains(scene.times), np.abs(margins_deg) > 0.5
        sure &= np.convolve(margins_deg < 0, np.ones(3), "same") % 3 == 0  # the lit ground appears between two samples
        assert sure.mean() > 0.3
        assert (ours == (margins_deg < 0))[sure].all()
    assert 0.3 < np.mean(np.array(lit_deg) < 0) < 0.8


@given(
    st.lists(st.tuples(st.floats(0.2, 1), st.floats(5, 80)), min_size=3, max_size=9), st.booleans(), st.integers(0, 99)
)
def test_a_star_shaped_outline(corners, backwards, seed):
    steps, radii = np.array(corners).T
    bearings = 2 * np.pi * np.cumsum(steps + 1) / (steps + 1).sum()
    flat = np.tan(np.radians(radii))[:, None] * np.column_stack([np.cos(bearings), np.sin(bearings)])
    outline = Outline(unit(np.column_stack([flat, np.ones(len(flat))]))[:: -1 if backwards else 1])
    directions = unit(np.random.default_rng(seed).normal(size=(60, 3)))
    inside = (directions[:, 2] > 0) & Path(flat).contains_points(directions[:, :2] / directions[:, 2:])
    nearest_deg = angle_deg(directions[:, None], outline.points(1500)).min(axis=1)
    assert outline.distance_deg(directions) == pytest.approx(np.where(inside, -1, 1) * nearest_deg, abs=0.2)


@pytest.mark.parametrize("day", ["2016-08-31", "2017-02-25"])
def test_the_moons_shadow_on_microscope(tmp_path, cache, day):
    seen = reference("moon_shadows").query(f"orbit_epoch_utc.dt.strftime('%Y-%m-%d') == '{day}'", engine="python")
    file = write_mission(tmp_path, orbit=real_orbit(tmp_path, day), days=3, precise_days=3)
    found = glare.leop(file, cache=cache)["moon_shadows"]
    for edge in ("entry_utc", "exit_utc"):
        assert times(found[edge]) == pytest.approx(times(seen[edge]), abs=2, rel=0)
    assert found.magnitude.to_numpy() == pytest.approx(seen.magnitude, abs=0.006)
    assert found.firm.all()


def test_the_moons_shadow_of_april_2024(tmp_path, cache):
    file = write_mission(tmp_path, **DAY_OF | {"orbit": INPUTS / "moon-shadow.tle"}, trackers=[])
    found = glare.leop(file, cache=cache)["moon_shadows"]
    for start, end in (("15:59:40", "16:11:50"), ("20:08:30", "20:22:10")):
        wanted = [CLOCK.time_of(f"2024-04-08T{time}") for time in (start, end)]
        assert np.abs(np.column_stack([times(found.entry_utc), times(found.exit_utc)]) - wanted).max(axis=1).min() < 15


def test_a_session_is_told_of_the_moons_shadow(desk):
    planned = desk.plan("2017-02-23", rows=["met,inertial,2017-02-26 06:00,12,yes", "clear,inertial,2017-02-28,5,yes"])
    assert planned.run["sessions"].moon_shadows.tolist() == [3, 0]
    assert 'Session "met" meets the Moon\'s shadow 3 time(s)' in planned.said


def test_a_pass_that_never_ends_is_cut_and_marked(cache):
    [row] = glare.leop(INPUTS / "never-sets.toml", cache=cache)["station_passes"].itertuples()
    assert (f"{row.rise_utc:%d %T}", f"{row.set_utc:%d %T}") == ("15 00:00:00", "16 00:00:00")
    assert (row.clipped, row.firm) == (True, False)
    assert np.isnan([row.rise_azimuth_deg, row.set_azimuth_deg, row.rise_sigma_s, row.set_sigma_s]).all()


def test_an_eclipsed_moon_counts_as_lit(cache):
    windows = spans(glare.leop(INPUTS / "lunar-eclipse.toml", cache=cache)["exclusion_windows"])
    assert len(windows.overlapping(CLOCK.time_of("2025-03-14T06:26"), CLOCK.time_of("2025-03-14T07:31")))


def test_a_later_start(tmp_path, cache):
    heads = [{"name": "up", "boresight": [0, 0, -1], "sun_exclusion_deg": 50}]
    settings = DAY_OF | {"precise_days": 4, "trackers": heads}
    whole = glare.leop(write_mission(tmp_path, **settings | {"days": 3}), out="whole", cache=cache)
    file = write_mission(tmp_path, **settings, start="2016-05-16")
    later = glare.leop(file, cache=cache)
    assert [date[:13] for date in later.manifest["span"].values()] == ["2016-05-16T00", "2016-05-17T00"]
    same = whole["blind_time"].query("end_utc > '2016-05-16T00:00Z'")
    assert times(later["blind_time"].end_utc) == pytest.approx(times(same.end_utc), abs=1e-2, rel=0)
    assert min(later[name].utc.min() for name in ("orbit_events", "pointing")) >= pd.Timestamp("2016-05-16T00:00Z")

    state = whole.states("2016-05-15").drop(columns=["utc", "firm"]).to_numpy()[0]
    with pytest.raises(glare.InputError, match="along the track"):
        glare.update(file, write(tmp_path / "late.opm", opm("2016-05-15T00:30:00", state)), cache=cache)
    updated = glare.update(file, write(tmp_path / "right.opm", opm("2016-05-15T00:00:00", state)), cache=cache)
    assert (updated.manifest["span"], len(updated["pointing"])) == (later.manifest["span"], 25)
    with pytest.raises(glare.InputError, match="must be after the orbit's epoch"):
        glare.leop(write_mission(tmp_path, **settings, start="2016-05-01"), cache=cache)


@pytest.mark.parametrize(("name", "gaps"), [("aem-lvlh", 0), ("aem-two-passes", 1)])
def test_sensors_are_checked_wherever_an_aem_says_where_they_look(tmp_path, cache, name, gaps):
    heads = [{"name": str(axis), "boresight": axis, "earth_exclusion_deg": 179} for axis in ([1, 0, 0], [0, 0, 1])]
    attitude = {"law": "aem", "file": INPUTS / f"{name}.aem"}
    settings = DAY_OF | {"orbit": INPUTS / "sp3-good.sp3.gz", "attitude": attitude}
    run = glare.leop(write_mission(tmp_path, **settings, trackers=heads), cache=cache)
    assert (len(run["blind_time"]), run.manifest["figures"]["blind_share"]) == (gaps + 1, pytest.approx(1))
    assert any("gap(s)" in warning for warning in run.warnings) == bool(gaps)
    run.attitude(run["blind_time"].start_utc)
    with pytest.raises(glare.InputError, match="whose attitude is known from"):
        run.attitude(run["blind_time"].end_utc[0] + pd.Timedelta(seconds=5))


def test_a_field_binds_a_plan(desk, tmp_path):
    heads = tomllib.loads((EXAMPLE / "mission.toml").read_text())["trackers"]
    heads[0]["field"] = {"vertices": [[-1, 0.7, 0.1], [-1, -0.7, 0.1], [-1, 0, -0.2]], "bodies": ["moon"]}
    refused = desk.plan("2017-03-09", mission=write_mission(tmp_path, trackers=heads))
    assert (refused.status, refused.run, "STR1 has the Moon in its field" in refused.said) == (3, None, True)


HEAD = {"name": "h", "boresight": [0, 0, 1]}
BOW_TIE = {"name": "r", "longitudes_deg": [0, 10, 0, 10], "latitudes_deg": [0, 0, 10, 10]}


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"trackers": [{"name": "h"}]}, "boresight is missing"),
        ({"trackers": [HEAD | {"mounting": [1, 0, 0, 0]}]}, "order could be any"),
        ({"trackers": [HEAD | {"mounting": {"w": 1, "x": 1, "y": 0, "z": 0}}]}, "length of 1.414"),
        ({"trackers": [HEAD | {"mounting": {"w": 1, "x": 0}}]}, "not one whole rotation"),
        ({"trackers": [HEAD | {"mounting": {"sequence": "ZZX", "angles_deg": [1, 2, 3]}}]}, "not a sequence of axes"),
        ({"trackers": [HEAD | {"field": {"half_angles_deg": [5]}}]}, "needs two half_angles_deg"),
        ({"trackers": [HEAD | {"field": {"vertices": [[0, 0, 1], [0, 1, 1]]}}]}, "encloses nothing"),
        ({"trackers": [HEAD | {"dark_earth_exclusion_deg": 10}]}, "earth_exclusion_deg of at least"),
        ({"min_trackers": 3}, "but 2 trackers"),
        ({"regions": [BOW_TIE]}, "crosses itself, at edges 2 and 4"),
        ({"regions": [BOW_TIE | {"latitudes_deg": [0, 1, 2]}]}, "4 longitudes_deg and 3"),
        ({"stations": [{"name": "s", "latitude_deg": 0, "longitude_deg": 0, "mask": [0, 5]}]}, "not pairs"),
        ({"attitude": {"law": "nadir", "yaw_steering": True, "secondary": "sun"}}, "Keep one"),
        ({"orbit": {"epoch": "2020-01-01", "altitude_km": 600}}, "no plane"),
        ({"orbit": {"epoch": "2020-01-01", "altitude_km": 600, "ltan_h": 6, "ltdn_h": 6}}, "node twice"),
        ({"orbit": {"epoch": "2020-01-01", "altitude_km": 600, "ltan_h": 6, "eccentricity": 0}}, "no eccentricity"),
    ],
)
def test_a_bad_shape_is_refused(tmp_path, changes, said):
    with pytest.raises(glare.InputError, match=said):
        load_mission(write_mission(tmp_path, **changes))
