"""Windows and rolls against plain sweeps of the one sensor model."""

import numpy as np
import pytest
from builders import fly, keplerian, times
from observatories import CAMERA, HEAD, PANEL, TELESCOPE, TRACKERS, scattered, write_observatory

from glare.events import rolls as roll_search
from glare.events.visibility import Request
from glare.geometry.intervals import Intervals
from glare.geometry.search import even_grid
from glare.geometry.vectors import angle_deg
from glare.mission.targets import GroundTarget, SkyTarget
from glare.sensors.aiming import aimed, line_of_sight, over_horizon_m, payload_of, roll_margins_deg
from glare.sensors.policy import sensors_of
from glare.uses.targets.pieces import Search

SECONDARY = np.array([1.0, 0, 0])
ROLLS_DEG = np.arange(0, 360, 0.25)
DARK = {"dark_earth_exclusion_deg": 12}
THIRD = {"name": "C", "boresight": [-0.3, 0.5, -0.8], "field": {"half_angles_deg": [14, 9], "bodies": ["moon", "sun"]}}
CASES = {
    "one of two": {},
    "both, slow to reacquire": {
        "min_trackers": 2,
        "trackers": [TRACKERS[0] | {"reacquire_s": 150}, TRACKERS[1] | {"reacquire_s": 20}],
        "sensors": [TELESCOPE | {"reacquire_s": 90}, CAMERA, PANEL],
    },
    "two of three, with a dark limb and a field": {
        "min_trackers": 2,
        "trackers": [TRACKERS[0] | DARK, TRACKERS[1] | {"min_moon_illumination": 0.99}, THIRD],
        "sensors": [TELESCOPE | DARK, CAMERA],
    },
    "eccentric": {
        "orbit": keplerian("2016-05-19T00:00:00", 2500, 40, 30, 0.2),
        "trackers": [HEAD | {"name": "A", "boresight": [0.2, 0.9, -0.3], "hidden_bodies_count": True}],
    },
}


@pytest.fixture(scope="module", params=CASES)
def flown(request, tmp_path_factory, cache):
    return fly(write_observatory(tmp_path_factory.mktemp("search"), **CASES[request.param]), cache)


def searched(flown, kind, count, rolls):
    job, flight = flown
    sensor = "telescope" if kind == "sky" else "camera"
    targets = [SkyTarget(*row) if kind == "sky" else GroundTarget(row[1], row[0], 500) for row in scattered(count, 5)]
    requests = [Request(str(number), target, max_off_nadir_deg=55) for number, target in enumerate(targets)]
    tables = Search.of(job, flight, sensor, rolls).tables(requests)
    return targets, payload_of(job.mission, sensor), {name: table.to_pandas() for name, table in tables.items()}


@pytest.mark.parametrize("kind", ["sky", "ground"])
def test_windows_are_where_the_payloads_margin_is_positive(flown, kind):
    (job, flight), (targets, payload, tables) = flown, searched(flown, kind, 16, False)
    scene, windows = flight.at(np.arange(job.start + 1, job.stop, 4.0)), tables["target_windows"]
    assert len(windows) > 5
    for number, target in enumerate(targets):
        margin = payload.margin_deg(scene, aimed(target, scene, payload.boresight, SECONDARY, 0))
        is_open = payload.with_reacquisition(scene.times, margin) > 0
        if kind == "ground":
            is_open &= over_horizon_m(target, scene) > 0
            is_open &= angle_deg(line_of_sight(target, scene), -scene.position) < 55
        rows = windows[windows.target == str(number)]
        own = Intervals.of(times(rows.start_utc), times(rows.end_utc))
        # The sweep rounds the time to reacquire up to its step.
        late = Intervals.of(own.starts, own.starts + 4 * bool(payload.reacquire_s)).contains(scene.times)
        late |= scene.times < job.start + payload.reacquire_s
        assert np.array_equal(own.contains(scene.times)[~late], is_open[~late])


def longest_runs(flags):
    counts = np.cumsum(flags, axis=1)
    return (counts - np.maximum.accumulate(np.where(flags, 0, counts), axis=1)).max(axis=1)


@pytest.mark.parametrize("kind", ["sky", "ground"])
def test_rolls_agree_with_a_sweep_of_a_quarter_of_a_degree(flown, kind):
    (job, flight), (targets, payload, tables) = flown, searched(flown, kind, 30, True)
    sensors, rolls, ranges = sensors_of(job.mission), tables["target_rolls"], tables["target_roll_ranges"]
    lead_s = max(each.reacquire_s for each in sensors.binding())
    rolls = rolls[times(rolls.start_utc) > job.start + lead_s]

    def margins_deg(target, start, end, step_s, rolls_deg):
        before = even_grid(start - lead_s, start, step_s)[:-1] if lead_s else []
        scene = flight.at(np.r_[before, even_grid(start, end, step_s)])
        return roll_margins_deg(target, scene, sensors, payload.boresight, SECONDARY, rolls_deg)[:, len(before) :]

    for row in rolls.sample(4, random_state=1).itertuples():
        target, start, end = targets[int(row.target)], times(row.start_utc), times(row.end_utc)
        step_s = 10 if kind == "sky" else 1
        swept = margins_deg(target, start + 0.01, end - 0.01, step_s, ROLLS_DEG)
        listed = np.zeros(len(ROLLS_DEG), bool)
        for own in ranges[(ranges.target == row.target) & (ranges.start_utc == row.start_utc)].itertuples():
            listed |= (ROLLS_DEG - own.from_deg) % 360 <= own.to_deg - own.from_deg + 360 * (own.to_deg < own.from_deg)
        # No listed roll is blocked, but for the sweep's rounding of the time to reacquire.
        assert swept[listed].min(initial=1) > (-0.7 if lead_s else 0)
        # A roll that is left out has no more margin than the geometry turns in a step of the map.
        assert swept.min(axis=1)[~listed].max(initial=0) < 0.6
        assert row.clear_s >= (longest_runs(swept > 0).max() - 1) * (end - start) / (swept.shape[1] - 1) - 2 * step_s
        if row.clear_s:
            clear = margins_deg(
                target, times(row.clear_start_utc) + bool(lead_s), times(row.clear_end_utc), 0.5, row.best_roll_deg
            )
            assert clear.min() > 0


@pytest.mark.parametrize("kind", ["sky", "ground"])
def test_mapping_only_the_doubtful_blocks_loses_nothing(flown, kind, monkeypatch):
    quick = searched(flown, kind, 30, True)[2]["target_rolls"]
    monkeypatch.setattr(roll_search, "_doubtful", lambda _, sure: np.arange(len(sure)))
    full = searched(flown, kind, 30, True)[2]["target_rolls"]
    assert quick.clear_rolls_deg.tolist() == full.clear_rolls_deg.tolist()
    np.testing.assert_allclose(quick.clear_s, full.clear_s, atol=0.01)
