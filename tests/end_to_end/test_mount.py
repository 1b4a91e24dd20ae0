"""`glare mount`: its claims against `glare leop`, and its best set against random ones."""

import tomllib
from itertools import combinations

import numpy as np
import pytest
from builders import DAY, NO_STRATEGY, fly, keplerian, write_mission

import glare
from glare.events.exclusion import blind_time, find_stays
from glare.geometry.intervals import Intervals
from glare.geometry.vectors import angle_deg, unit
from glare.mission import Tracker
from glare.sensors.policy import sensors_of

ANGLES = {"moon_exclusion_deg": 35, "sun_exclusion_deg": 50, "earth_exclusion_deg": 30}
SPAN = NO_STRATEGY | {"orbit": keplerian("2016-05-14T00:00:00", 600, 97.8, 25), "days": 3, "precise_days": 1}
FORBIDDEN = {"direction": [0, 1, 0], "half_angle_deg": 45}
CASES = {
    "nadir": ({"law": "nadir"}, 2, 2, {"dark_earth_exclusion_deg": 10}),
    "sun": ({"law": "sun", "secondary": "nadir"}, 3, 2, {}),
    "inertial": ({"law": "inertial", "direction": [1, 2, 0.5]}, 2, 1, {"earth_exclusion_deg": 50}),
}


def columns(table):
    return table[["x", "y", "z"]].to_numpy()


@pytest.mark.parametrize("case", CASES)
def test_the_best_set(tmp_path, cache, command, case):
    attitude, heads, needed, more = CASES[case]
    present = [
        {"name": name, "boresight": axis} | ANGLES | more for name, axis in (("a", [1, 0, 0]), ("b", [0, 1, -1]))
    ]
    settings = SPAN | {"attitude": attitude, "min_trackers": needed, "mount": {"forbidden": [FORBIDDEN]}}
    file = write_mission(tmp_path, **settings, trackers=present)
    said = command("mount", file, "--heads", heads)
    run, (job, flight) = glare.open_run("outputs/microscope/mount"), fly(file, cache)
    sets, sky = run["mountings"], run["sky_map"]
    best = sets.query("rank == 1")
    assert (said.status, len(best), sets.blind_share.round(7).is_monotonic_increasing) == (0, heads, True)

    def is_allowed(axes):
        apart = all(angle_deg(*pair) >= 30 for pair in combinations(axes, 2))
        return apart and angle_deg(axes, np.array(FORBIDDEN["direction"])).min() > 45

    assert all(is_allowed(columns(each)) for _, each in sets.groupby("rank"))
    pasted = tomllib.loads(said.out[said.out.index("[[trackers]]") :])["trackers"]
    for trackers, claimed in ((pasted, best.blind_share.iloc[0]), (present, run.manifest["figures"]["blind_share"])):
        predicted = glare.leop(write_mission(tmp_path, "pasted.toml", **settings, trackers=trackers), cache=cache)
        assert predicted["blind_time"].duration_s.sum() / (3 * DAY) == pytest.approx(claimed, abs=1e-5)

    # Random sets are drawn from the better half of the sky, so that they are real rivals.
    rng, median = np.random.default_rng(0), sky.blind_share.median()
    directions = unit(rng.normal(size=(600, 3)))
    directions = directions[sky.blind_share.to_numpy()[(directions @ columns(sky).T).argmax(axis=1)] <= median][:48]
    rivals = [Tracker(name=str(index), boresight=tuple(axis), **ANGLES | more) for index, axis in enumerate(directions)]
    rivals += [
        Tracker(name=f"map {index}", boresight=tuple(columns(sky)[index]), **ANGLES | more)
        for index in range(50, 3000, 300)
    ]
    stays = find_stays(
        flight, sensors_of(job.mission.model_copy(update={"trackers": rivals})), Intervals.of(job.start, job.stop)
    )

    def blind(trackers, least):
        return blind_time(
            stays, sensors_of(job.mission.model_copy(update={"trackers": trackers, "min_trackers": least}))
        ).durations

    draws = (rng.choice(len(directions), heads, replace=False) for _ in range(5000))
    drawn = [picks for picks in draws if is_allowed(directions[picks])][:200]
    shares = [blind([rivals[pick] for pick in picks], needed).sum() / (3 * DAY) for picks in drawn]
    assert len(shares) == 200
    assert min(shares) >= best.blind_share.iloc[0] - 0.0005

    for tracker in rivals[len(directions) :]:
        outages, mapped = blind([tracker], 1), sky.iloc[int(tracker.name.split()[1])]
        assert mapped.blind_share == pytest.approx(outages.sum() / (3 * DAY), abs=0.01)
        assert mapped.longest_s == pytest.approx(outages.max(initial=0), abs=60, rel=0.02)
    assert command("report", run.folder.parent.parent).status == 0


@pytest.mark.parametrize(
    ("changes", "options", "said"),
    [
        ({"trackers": []}, (), "no tracker whose"),
        ({"trackers": [{"name": "a", "boresight": [0, 0, 1]}]}, (), "no exclusion angle"),
        ({"min_trackers": 2}, ("--heads", 1), "--heads 1 is out of range"),
        ({"mount": {"least_angle_deg": 150}}, ("--heads", 3), "no 3 boresights"),
    ],
)
def test_a_survey_that_cannot_be_is_refused(tmp_path, command, changes, options, said):
    outcome = command("mount", write_mission(tmp_path, **SPAN | changes), *options)
    assert (outcome.status, said in outcome.err) == (2, True)
