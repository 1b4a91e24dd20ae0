"""Ways in which `tcg` once published an unsafe plan with exit status 0, and the mishaps of its record of plans.

Each test first measures the harm from the published files, and then looks at what glare says.
"""

import shutil
import tomllib
from dataclasses import replace

import checker
import numpy as np
import pandas as pd
import pytest
from builders import MISSION, ROOT, write_mission
from weeks import ORBITS, Desk, real_orbit, step_deg, tai, utc

import glare

INPUTS = ROOT / "tests" / "inputs" / "plans"
TABLE = tomllib.loads(MISSION.read_text())
SPINNING = ("--initial-law", "spun:-17.5")
SPUN, STILL = "long,spun,2017-02-16 18:00,45,yes,-17.5", "long,inertial,2017-02-16 18:00,45,yes,,30"
PRECISE_DAYS = 7
NO_STEP_DEG = 0.1  # two orbit determinations differ by less, and the proof allows 1°


class BriefDesk(Desk):
    """Its orbits are precise for a week and not for three, which is most of what a plan costs."""

    def plan(self, *arguments, mission=None, **options):
        mission = mission or write_mission(self.folder, "brief.toml", precise_days=PRECISE_DAYS)
        return super().plan(*arguments, mission=mission, **options)


@pytest.fixture
def desk(command, interface, tmp_path):
    return BriefDesk(command, interface, tmp_path)


@pytest.fixture
def clock(monkeypatch):
    return lambda now: monkeypatch.setenv("GLARE_NOW", f"{utc(now):%Y-%m-%dT%H:%M:%S}")


@pytest.fixture(scope="module")
def truth():
    """Over the Moon's passage of March 2017."""
    orbits = ORBITS[ORBITS.utc.between(utc("2017-03-05"), utc("2017-03-18"))]
    return checker.Truth([checker.tai_of(date) for date in orbits.utc], 1e3 * orbits.drop(columns="utc").to_numpy())


@pytest.fixture
def first(desk, clock):
    """A live plan, on board from 10:00 on 16 February. No passage comes for three weeks."""
    clock("2017-02-16 08:00")
    planned = desk.plan("2017-02-16", "--days", 5, *SPINNING)
    assert planned.status == 0, planned.said
    return planned


@pytest.fixture
def delicate(tmp_path, clock):
    """A mission whose first head must stay 30° from the Moon, four days before a passage."""
    clock("2017-03-06 08:00")
    one, other = TABLE["trackers"]
    return write_mission(tmp_path, trackers=[one | {"moon_exclusion_deg": 30}, other], precise_days=PRECISE_DAYS)


def nearest_moon_deg(planned, truth, stop=None):
    """To the first head."""
    if planned.run is None:
        return 180
    mission = TABLE | {"trackers": TABLE["trackers"][:1]}
    return checker.least_angles_deg(planned.plan.commands, stop or planned.plan.end, truth, mission)["moon"]


@pytest.mark.parametrize(("strategy", "status"), [("cnes", 3), ("optimal", 0)])
def test_a_head_is_held_to_its_own_moon_limit(desk, delicate, truth, strategy, status):
    planned = desk.plan("2017-03-06", "--days", 5, "--strategy", strategy, *SPINNING, mission=delicate)
    assert nearest_moon_deg(planned, truth) >= 30
    assert planned.status == status, planned.said
    assert (planned.run is not None) == (status == 0)


def test_relaxing_a_heads_own_limit_is_warned_of(desk, delicate):
    planned = desk.plan("2017-03-06", "--days", 5, "--keep-out-deg", 16, *SPINNING, mission=delicate)
    assert any("STR1" in warning for warning in planned.run.warnings)
    assert planned.status == 0


def test_an_orbit_past_the_end_of_the_prediction_is_still_gated(desk, clock, cache, tmp_path):
    mission = write_mission(tmp_path, orbit=real_orbit(tmp_path, "2017-02-16"), days=5, precise_days=1)
    desk.interface = glare.leop(mission, cache=cache).folder / "moon_passages.parquet"
    clock("2017-02-23 08:00")
    planned = desk.plan(real_orbit(tmp_path, "2017-02-23", higher_km=71), "--days", 1, *SPINNING)
    assert planned.run is None, planned.said
    assert planned.status == 2
    assert "km in altitude" in planned.said


@pytest.mark.parametrize(
    ("day", "options", "precise_days"),
    [("2017-02-19", ("--days", 3, "--start", "2017-02-16 11:00"), PRECISE_DAYS), ("2017-02-16", ("--days", 6), 2)],
    ids=["a start 69 h ago", "a stale orbit"],
)
def test_a_plan_that_is_past_is_not_taken_as_on_board(desk, clock, first, tmp_path, day, options, precise_days):
    clock("2017-02-19 08:00")
    mission, rows = write_mission(tmp_path, precise_days=precise_days), ["still,inertial,2017-02-17 00:00,5,yes"]
    past = desk.plan(day, *options, rows=rows, mission=mission)
    third = desk.plan("2017-02-19", "--days", 4)
    assert step_deg(first, third) < NO_STEP_DEG
    assert third.status == 0, third.said
    assert third.run.manifest["hand_over"]["from_run"] == first.run.folder.name
    assert past.status == 3, past.said
    assert past.run.manifest["trial"]
    assert past.run.manifest["standing"] == "replay"


def test_a_hand_over_with_no_record_is_not_reported_as_a_step_of_zero(desk, clock, first, tmp_path):
    clock("2017-02-19 08:00")
    (elsewhere := tmp_path / "elsewhere").mkdir()
    guessed = replace(desk, folder=elsewhere).plan("2017-02-19", "--days", 3)
    reported_deg, true_deg = guessed.run.manifest["figures"]["largest_step_deg"], step_deg(first, guessed)
    assert reported_deg is None, f"The step is {true_deg:.1f}°, and the exit status {guessed.status}."
    assert true_deg > 1
    assert guessed.status == 3
    check = guessed.run["checks"].set_index("check").loc["hand-over"]
    assert check.result == "not made"
    assert pd.isna(check.worst)


def test_a_plan_that_ends_before_an_unlisted_passage_gives_its_deadline(desk, clock, truth, cache, tmp_path):
    mission = write_mission(tmp_path, orbit=real_orbit(tmp_path, "2017-03-06"), days=3, precise_days=3)
    desk.interface = glare.leop(mission, cache=cache).folder / "moon_passages.parquet"
    clock("2017-03-06 08:00")
    planned = desk.plan("2017-03-06", "--days", 2.9, *SPINNING)
    deadline = planned.run.manifest["figures"].get("next_plan_by_utc")
    held_until = tai(deadline.removesuffix("Z") if deadline else "2017-03-13")
    assert nearest_moon_deg(planned, truth, held_until) >= TABLE["moon"]["dazzle_deg"], planned.run.warnings
    assert held_until >= planned.plan.end


def test_a_declared_state_outlives_its_revoked_plan_in_the_plan_built_on_it(desk, clock, command, first):
    clock("2017-02-19 08:00")
    noon = ("--start", "2017-02-19 12:00")
    declaring = desk.plan("2017-02-19", "--days", 3, *noon, "--initial-law", "inertial", "--initial-phase-deg", 40)
    on_board = desk.plan("2017-02-19", "--days", 4, *noon)
    assert command("revoke", declaring.run.folder).status == 0
    last = desk.plan("2017-02-19", "--days", 5)
    time = max(last.plan.start, on_board.plan.start)
    old, new = (checker.attitude(each.plan.commands, [time], time + 1e-3) for each in (on_board, last))
    assert np.degrees((old.inv() * new).magnitude()[0]) < NO_STEP_DEG
    assert last.plan.start >= on_board.plan.start
    assert last.status == 0, last.said


def test_a_burn_in_a_pause_is_taken_over_with_no_step(desk, clock):
    clock("2017-03-06 08:00")
    before = desk.plan("2017-03-06", "--days", 5, *SPINNING)
    clock("2017-03-12 05:30")
    after = desk.plan(INPUTS / "after-a-burn.opm", "--days", 4, "--start", "2017-03-12T08:00", "--force")
    assert after.run is not None, after.said
    assert step_deg(before, after) < NO_STEP_DEG
    assert after.run["checks"].query("result != 'passed'").check.tolist() == ["orbit"]  # which --force leaves unmade
    assert after.status == 3


@pytest.mark.parametrize(
    ("running", "edits"),
    [(SPUN, [("-17.5", "-4.5"), ("02-16", "02-21"), ("02-16", "02-14")]), (STILL, [(",30", ",75")])],
    ids=["spin or start", "phase"],
)
def test_an_edit_to_a_running_session_is_warned_of(desk, clock, running, edits):
    def is_named(row):
        return any(
            '"long"' in each for each in desk.plan("2017-02-19", "--days", 3, "--trial", rows=[row]).run.warnings
        )

    clock("2017-02-16 08:00")
    desk.plan("2017-02-16", "--days", 5, *SPINNING, rows=[running])
    clock("2017-02-19 08:00")
    assert [edit for edit in edits if not is_named(running.replace(*edit))] == []
    assert not is_named(running)


def taken_over(desk):
    """The name of the plan that the next one takes to be on board."""
    return desk.plan("2017-02-16", "--days", 5, "--trial").run.manifest["hand_over"]["from_run"]


def test_revoking_a_folder_just_after_a_trial_asks_for_the_run(desk, command, first):
    desk.plan("2017-02-16", "--days", 5, "--trial")
    asked = command("revoke", desk.out)
    assert taken_over(desk) == first.run.folder.name, asked.out
    assert asked.status == 2
    assert first.run.folder.name in asked.err


def test_a_revocation_can_be_undone(desk, command, first):
    assert command("revoke", first.run.folder).status == 0
    undone = command("revoke", first.run.folder, "--undo")
    assert undone.status == 0, undone.err
    assert taken_over(desk) == first.run.folder.name
    assert command("verify", desk.out).status == 0


@pytest.fixture
def second(desk, clock, first):
    clock("2017-02-19 08:00")
    return desk.plan("2017-02-19", "--days", 3)


@pytest.mark.parametrize("planned_since", [False, True])
def test_verify_notices_deleted_revocations(desk, command, second, planned_since):
    assert command("revoke", second.run.folder).status == 0
    if planned_since:
        desk.plan("2017-02-19", "--days", 3)
    shutil.rmtree(desk.out / "revocations")
    verified = command("verify", desk.out)
    assert verified.status != 0, verified.out
    assert "revocations" in verified.out + verified.err


def test_a_plan_with_a_damaged_manifest_can_be_revoked(desk, command, first, second):
    (second.run.folder / "manifest.json").write_text("{")
    revoked = command("revoke", second.run.folder)
    assert revoked.status == 0, revoked.err
    third = desk.plan("2017-02-19", "--days", 3)
    assert third.status == 0, third.said
    assert step_deg(first, third) < NO_STEP_DEG


def test_a_plan_with_a_damaged_manifest_can_be_overridden(desk, second):
    (second.run.folder / "manifest.json").write_text("{")
    assert desk.plan("2017-02-19", "--days", 3).run is None
    declared = desk.plan("2017-02-19", "--days", 3, "--initial-law", "inertial")
    assert declared.status == 0, declared.said
    following = desk.plan("2017-02-19", "--days", 4)
    assert following.status == 0, following.said
    assert following.run.manifest["hand_over"]["from_run"] == declared.run.folder.name
