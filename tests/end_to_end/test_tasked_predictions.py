"""Predictions, mounting surveys and checks of a mission that has `attitude.tasks`."""

import numpy as np
import pytest
from aem_checker import Aem
from builders import times
from task_lists import ground_tasks, task, write_tasks
from tasked import BARE, Tasked, mission_file

import glare
from glare.attitude.repetition import Repetition
from glare.formats.local_frames import base_axes
from glare.geometry.intervals import Intervals
from glare.operations.timeline import under_timeline

# Its one head looks at the zenith while it is idle, and at the Earth when the payload looks up.
LOOKING_UP = BARE | {"attitude": {"law": "nadir"}, "sensors": None}
LOOKING_UP["trackers"] = [{"name": "head", "boresight": [0, 0, -1], "earth_exclusion_deg": 10}]


@pytest.fixture
def mission(tmp_path, cache):
    plain = Tasked(tmp_path, cache, LOOKING_UP)
    x, y, z = plain.flight.at(plain.start + 5150).position[0]
    overhead = {"ra_deg": np.degrees(np.arctan2(y, x)) % 360, "dec_deg": np.degrees(np.arctan2(z, np.hypot(x, y)))}
    rows = ground_tasks(plain.flight, [plain.start + 2000], np.random.default_rng(0))
    write_tasks(tmp_path / "tasks.csv", [*rows, task("overhead", plain.start + 5000, 300, **overhead)])
    return Tasked(tmp_path, cache, LOOKING_UP | {"attitude": {"law": "nadir", "tasks": "tasks.csv"}})


def test_a_prediction_flies_the_tasks_and_gives_blind_time_by_activity(mission):
    run = glare.leop(mission.file, cache=mission.cache)
    blind = run["blind_by_activity"].set_index("activity")
    assert blind.blind_s["observing"] == pytest.approx(300, abs=0.01)
    assert blind.blind_s["slewing"] > 20
    assert blind.blind_s["idle"] == 0
    assert blind.blind_s.sum() == pytest.approx(run["blind_time"].duration_s.sum())
    assert blind.time_s.sum() == pytest.approx(43_200)
    assert "`glare plan` would drop them" in " ".join(run.warnings)
    assert "Tasks, slews and margins" in run.report("page.html").read_text(encoding="utf-8")

    planned = glare.plan(mission.file, cache=mission.cache)
    assert planned["tasks"].status.tolist() == ["planned", "dropped"]
    ours, theirs = Aem.read(run.folder), Aem.read(planned.folder)
    shared = ours.times[ours.times < ours.times[0] + 3000]
    assert np.degrees((ours.at(shared).inv() * theirs.at(shared)).magnitude()).max() < 0.01


def test_a_mounting_survey_repeats_a_day_of_tasks(mission):
    once, often = (glare.mount(mission.file, days=3, repeat=each, cache=mission.cache) for each in (False, True))
    assert "give --repeat" in " ".join(once.warnings)
    blind = [run["blind_by_activity"].set_index(["mounting", "activity"]).blind_s for run in (once, often)]
    assert blind[0]["present", "observing"] == pytest.approx(300, abs=0.1)
    assert blind[1]["present", "observing"] == pytest.approx(900, abs=2)
    assert blind[1]["best"].sum() < blind[1]["present"].sum()
    with pytest.raises(glare.InputError, match="nothing to repeat"):
        glare.mount(mission_file(mission.folder, LOOKING_UP), repeat=True, cache=mission.cache)


def test_a_repeated_attitude_is_the_same_in_the_orbits_frame(mission):
    flight, start = under_timeline(mission.job, mission.flight)[0], mission.start
    repetition = Repetition.of(flight, (start, start + 13_000), (start, mission.job.stop))
    images = repetition.repeated(Intervals.of(start + 5100, start + 5101)).starts
    scene = repetition.flight.at(images)
    local = np.swapaxes(base_axes("QSW", scene.position, scene.velocity), 1, 2) @ scene.attitude
    assert (repetition.orbits, len(images)) == (2, 4)
    assert np.ptp(scene.aol_deg) < 0.01
    assert np.abs(local - local[0]).max() < 1e-4
    assert local[0, 0, 2] > 0.99  # the payload looks up, as in the task


def test_check_holds_a_payload_to_its_limits_in_the_tasks_that_are_flown(mission):
    aem = glare.leop(mission.file, cache=mission.cache).folder / "attitude.aem"
    camera = {"name": "camera", "role": "payload", "boresight": [0, 0, 1], "earth_exclusion_deg": 5}
    file = mission_file(mission.folder, mission.mission | {"trackers": None, "sensors": [camera]})
    run = glare.check(file, attitude=aem, cache=mission.cache)
    [violation] = run["violations"].itertuples()
    assert (violation.sensor, violation.cause) == ("camera", "earth")
    assert times(violation.start_utc) == pytest.approx(mission.start + 2000, abs=0.01)
