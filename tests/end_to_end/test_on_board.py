"""Plan after plan, with an operator's mishaps. Steps are measured by a checker that knows only the published files."""

import shutil
import tomllib

import checker
import pytest
from builders import MISSION, released, write_mission
from weeks import SPINNING, instants, real_orbit, step_deg, tai, utc

import glare

LONG = "long,spun,2017-02-16 12:00,120,yes,-17.5"
A_DAY, THREE_DAYS = ("--days", 1), ("--days", 3)  # for a plan that need not last until the next week's


def test_a_withdrawal_under_way_is_left_alone(desk):
    first = desk.plan("2017-02-02", "--strategy", "optimal", "--days", 12)
    [pause] = first.run["pauses"].itertuples()
    start = pause.science_end_utc.ceil("h")
    assert start < pause.auxiliary_start_utc
    second = desk.plan("2017-02-09", "--strategy", "optimal", "--start", start.isoformat())
    assert second.status == 0
    assert utc(second.run.manifest["span"]["start_utc"][:-1]) == pause.auxiliary_start_utc
    assert second.modes[0] == "auxiliary"
    assert step_deg(first, second) < 0.05


def test_a_plan_starts_after_the_uplink_unless_it_is_a_replay(desk, monkeypatch, tmp_path):
    assert "is a replay" in desk.plan("2017-02-16", *A_DAY, "--trial", live=False).said

    monkeypatch.setenv("GLARE_NOW", "2017-02-16T08:00:00.1")
    live = desk.plan("2017-02-16", *A_DAY, mission=write_mission(tmp_path, uplink={"lead_s": 1800}))
    assert (live.plan.start, "replay" in live.said) == (pytest.approx(tai("2017-02-16 08:30:00.25"), abs=1e-3), False)
    assert "already past" in desk.plan("2017-02-16", *A_DAY, "--start", "2017-02-16 07:00", "--trial").said


@pytest.mark.parametrize(
    ("options", "said"),
    [
        (("--start", "2017-04-01"), "outside the firm span"),
        (("--start", "2017-02-26"), "more --days"),
        (("--start", "03/02/2017"), "not a plain date"),
        (("--initial-phase-deg", 10), "Give --initial-law"),
    ],
)
def test_a_start_that_cannot_be_is_refused(desk, options, said):
    refused = desk.plan("2017-02-16", *options)
    assert (refused.status, refused.run, said in refused.said) == (2, None, True)


def test_an_older_orbit_is_refused_unless_forced(desk):
    history = [desk.plan("2017-03-09"), desk.plan("2017-03-16")]
    older = desk.plan("2017-02-16")
    assert (older.status, older.run, "older than that of the plan on board" in older.said) == (2, None, True)
    assert step_deg(*history, desk.plan("2017-03-23", *THREE_DAYS)) < 0.05
    forced = desk.plan("2017-03-16", "--force")
    assert (
        forced.status,
        "replaces all of that" in forced.said,
        "ends no later than the one on board" in forced.said,
    ) == (3, True, True)


@pytest.mark.parametrize("again", [(), ("--start", "2017-02-16 09:00"), ("--start", "2017-02-16 11:00")])
def test_a_declared_state_stays_on_record(desk, again):
    assert desk.plan("2017-02-15", "--days", 2, *SPINNING).status == 0
    phase = ("--start", "2017-02-16 10:00", "--initial-phase-deg", 40) if again else ()
    declared = desk.plan("2017-02-16", "--initial-law", "conical-spun", "--days", 2, *phase)
    assert declared.status == 0
    for _ in range(2):
        later = desk.plan("2017-02-16", "--days", 2, *again)
        time = later.plan.start
        assert time >= declared.plan.start
        old, new = (checker.attitude(each.plan.commands, [time], time + 1e-3) for each in (declared, later))
        assert (old.inv() * new).magnitude()[0] < 1e-3


@pytest.mark.parametrize(
    ("spoilt", "said"), [({"higher_km": 71}, "km in altitude"), ({"late_s": 3600}, "along the track")]
)
def test_both_commands_refuse_a_wrong_orbit(desk, command, cache, tmp_path, spoilt, said):
    mission = write_mission(tmp_path, orbit=real_orbit(tmp_path, "2017-02-16"), days=30, precise_days=1)
    prediction, wrong = glare.leop(mission, cache=cache), real_orbit(tmp_path, "2017-02-23", **spoilt)
    update = command("update", mission, "--orbit", wrong)
    assert (update.status, said in update.err) == (2, True)

    leop_interface = desk.interface
    alone = shutil.copy(prediction.folder / "moon_passages.parquet", tmp_path)
    for desk.interface in (prediction.folder / "moon_passages.parquet", alone, leop_interface):
        if desk.interface == leop_interface:  # ten months old, so that only the plan on board knows the place
            desk.plan("2017-02-16")
        refused = desk.plan(wrong)
        assert (refused.status, refused.run, said in refused.said, "--force" in refused.said) == (2, None, True, True)

    (inbox := tmp_path / "inbox").mkdir()
    shutil.copy(real_orbit(tmp_path, "2017-02-16"), inbox)
    shutil.copy(wrong, inbox)
    stale = desk.plan(inbox)
    assert (stale.status, "ends no later than the one on board" in stale.said) == (3, True)
    assert said in stale.run.manifest["refused_orbits"][0]


def test_a_lapse_through_a_passage_needs_a_declared_state(desk):
    desk.plan("2017-02-23", "--days", 14)
    lapsed = desk.plan("2017-03-16")
    assert (lapsed.status, lapsed.run) == (3, None)
    assert all(part in lapsed.said for part in ("ended at 2017-03-09", "of the Moon", "--initial-law"))
    assert desk.plan("2017-03-16", "--initial-law", "conical-spun").status == 0


def test_a_harmless_lapse_is_proved_and_a_long_one_is_not(desk):
    first = desk.plan("2017-02-16", *THREE_DAYS)
    assert "too long ago" in desk.plan("2017-03-16").said
    second = desk.plan("2017-02-23", *THREE_DAYS)
    assert (second.status, "previous plan ended" in second.said) == (0, True)
    assert step_deg(first, second) < 0.1


def test_a_plan_that_reaches_no_further_raises_an_alert(desk):
    desk.plan("2017-02-16", *A_DAY, *SPINNING)
    assert desk.plan("2017-02-16", *A_DAY, "--trial").status == 0
    again = desk.plan("2017-02-16", *A_DAY)
    assert (again.status, len(again.run.alerts), "ends no later than the one on board" in again.run.alerts[0]) == (
        3,
        1,
        True,
    )


def test_trials_and_revoked_plans_are_not_on_board(desk, command):
    first = desk.plan("2017-02-16")
    trial = desk.plan("2017-02-23", *THREE_DAYS, "--trial", "--initial-law", "inertial")
    assert (trial.status, "Not for uplink" in trial.said) == (0, True)
    assert glare.open_run(desk.out).folder == first.run.folder
    assert "is a trial" in glare.revoke(trial.run)[0]

    unsent = desk.plan("2017-02-23", *THREE_DAYS, "--initial-law", "spun:-3.5")
    built_on = desk.plan("2017-02-23", *THREE_DAYS, "--start", "2017-02-24")
    revoked = command("revoke", unsent.run.folder)
    assert (revoked.status, built_on.run.folder.name in revoked.err) == (0, True)
    assert f"is {first.run.folder.name}, until 2017-02-25" in command("revoke", desk.out).out
    assert "already revoked" in command("revoke", desk.out).err
    assert command("verify", desk.out).status == 0

    last = desk.plan("2017-02-23", *THREE_DAYS, "--start", "2017-02-25")
    assert (last.status, last.run.manifest["hand_over"]["from_run"]) == (0, first.run.folder.name)
    assert step_deg(first, last) < 0.05


def test_only_a_plan_in_its_folder_can_be_revoked(command, leop, march, tmp_path):
    for path, said in ((leop.folder, "Only a plan"), (shutil.copytree(march.folder, tmp_path / "copy"), "a copy")):
        outcome = command("revoke", path)
        assert (outcome.status, said in outcome.err) == (2, True)


def test_a_weekly_plan_keeps_the_spin_and_lies_on_the_grid(desk):
    first, second = desk.plan("2017-02-16"), desk.plan("2017-02-23", *THREE_DAYS)
    assert second.modes == ["science"]
    assert step_deg(first, second) < 0.05
    dates = [each[scale] for each in instants(desk.plan("2017-03-09").run) for scale in ("tai", "utc")]
    assert len(dates) > 40
    assert {date[20:26] for date in dates} <= {"000000", "250000", "500000", "750000"}


def test_a_session_that_overlaps_a_running_one_is_dropped_until_that_is_shortened(desk):
    first, urgent = desk.plan("2017-02-16", rows=[LONG]), "urgent,inertial,2017-02-24 06:00,5,yes"
    second = desk.plan("2017-02-23", *THREE_DAYS, rows=[LONG, urgent])
    assert second.verdicts == {"long": "past", "urgent": "dropped transition"}
    assert 'Session "urgent"' in second.said and 'from session "long"' in second.said

    third = desk.plan("2017-02-23", *THREE_DAYS, rows=[LONG.replace("120", "104"), urgent])
    assert third.verdicts == {"long": "shortened", "urgent": "planned"}
    assert (third.plan.start - tai("2017-02-16 12:00")) / 5946 == pytest.approx(104, abs=0.02)
    assert step_deg(first, second, third) < 0.05
    at_once = desk.plan(
        "2017-02-23", *THREE_DAYS, "--start", "2017-02-23 10:00", rows=[LONG.replace("120", "1"), urgent]
    )
    assert at_once.plan.start == pytest.approx(tai("2017-02-23 10:00"), abs=1e-3)
    assert step_deg(first, second, third, at_once) < 0.05


@pytest.mark.parametrize("settling_s", [None, 6000])
def test_the_inf_is_loaded_in_the_transition(desk, tmp_path, settling_s):
    rows = [
        "a,inertial,2017-02-17 00:00,5,yes",
        "b,inertial,2017-02-17 12:00,5,yes",
        "c,spun,2017-02-18 06:00,5,yes,-4.5",
    ]
    mission = write_mission(tmp_path, science={"settling_s": settling_s})
    planned = desk.plan("2017-02-16", *THREE_DAYS, rows=rows, mission=mission)
    commands = planned.plan.commands
    sessions = [file for file in planned.plan.files if file["kind"] == "session"]
    assert len(sessions) == 3
    for file in sessions:
        start = checker.tai(file["start"])
        assert "frame" not in [command["type"] for command in file["commands"]]
        load = checker.in_force(commands, "frame", start)
        assert (load["session"], checker.in_force(commands, "mode", load["time"] + 0.1)["mode"]) == (
            file["session"],
            "transition",
        )
        slews = [
            each["time"] + each["rate"]["duration_s"] for each in commands if each.get("slew") and each["time"] < start
        ]
        assert max([load["time"] + 0.25, *slews]) <= start - (settling_s or 0)


def test_keys_edited_during_a_pause_are_named(desk, tmp_path):
    desk.plan("2017-03-09")
    edited = write_mission(tmp_path, auxiliary={"tilt_deg": 12})
    refused = desk.plan("2017-03-12", mission=edited)
    assert (refused.status, refused.run, "auxiliary.tilt_deg was 10 and is 12" in refused.said) == (3, None, True)
    harmless = desk.plan("2017-03-12", mission=write_mission(tmp_path, auxiliary={"recovery_s": 800}))
    assert (harmless.status, "recovery_s was 900 and is 800" in harmless.said) == (0, True)


def test_a_late_cnes_return_keeps_two_degrees_in_hand(desk):
    # Over a day past the extended exit, at a place on the orbit where the tilt and the depointing still reach the Moon.
    nearest = []
    for start in ("10:00", "10:25", "10:50", "11:15"):
        late = desk.plan("2017-03-15", "--initial-law", "conical-spun", "--days", 2, "--start", f"2017-03-15 {start}")
        nearest.append(late.run.manifest["figures"]["nearest_moon_deg"])
    assert 18 <= min(nearest) < 18.1


def test_the_withdrawal_on_board_is_kept_when_no_other_is_in_time(desk):
    first = desk.plan("2017-03-09", "--strategy", "optimal")
    [pause] = first.run["pauses"].itertuples()
    second = desk.plan("2017-03-09", "--start", pause.science_end_utc.floor("h").isoformat(), "--days", 10)
    assert (second.status, "the one on board is kept" in second.said) == (0, True)
    assert second.run["timeline"].start_utc[0] == pause.auxiliary_start_utc
    assert step_deg(first, second) < 0.05


def test_what_is_on_board_until_the_hand_over_is_proved_too(desk, tmp_path):
    rows = ["up to the Moon,inertial,2017-03-09 12:00,14,yes"]
    assert desk.plan("2017-03-09", rows=rows).verdicts == {"up to the Moon": "planned"}
    stricter = write_mission(tmp_path, moon={"dazzle_deg": 24})
    refused = desk.plan("2017-03-09", "--start", "2017-03-09 13:00", rows=rows, mission=stricter)
    assert (refused.status, refused.run, "cannot be left before" in refused.said) == (3, None, True)


@pytest.mark.parametrize(
    ("day", "start", "days", "first_mode"),
    [
        ("2017-04-03", None, 2, "science"),
        ("2017-04-10", "2017-04-10 10:00", 5, "auxiliary"),
        ("2017-04-13", None, 2, "transition"),
    ],
    ids=["the same orbit", "in its pause", "after its last slew"],
)
def test_a_plan_stored_by_the_release_is_taken_over(tmp_path, cache, day, start, days, first_mode):
    stored = released(tmp_path / "released")
    old = glare.open_run(stored / "tcg")
    orbit = stored / "orbits/2017-04-03.opm" if day == "2017-04-03" else real_orbit(tmp_path, day)
    interface = stored / "prediction/latest/moon_passages.parquet"
    run = glare.tcg(stored / "mission.toml", interface, orbit, start=start, days=days, out=stored / "tcg", cache=cache)
    assert run.manifest["hand_over"]["from_run"] == old.folder.name
    assert run["timeline"]["mode"][0] == first_mode
    assert not any("differs" in warning for warning in run.warnings)
    before, after = checker.Plan.read(old.folder).commands, checker.Plan.read(run.folder)
    was, now = (checker.attitude(each, [after.start], after.start + 1e-3) for each in (before, after.commands))
    assert (was.inv() * now).magnitude()[0] < 1e-3


def test_telecommand_files_say_which_run_they_are_of_and_whether_it_is_a_trial(desk):
    for more, is_trial in (((), False), (("--trial",), True)):
        planned = desk.plan("2017-02-16", *A_DAY, *SPINNING, *more)
        assert {(file["run"], file["trial"]) for file in planned.plan.files} == {(planned.run.folder.name, is_trial)}
        assert set(planned.run["checks"].result) == {"passed"}


def test_a_return_waits_for_the_heads_to_reacquire(desk, tmp_path):
    heads = tomllib.loads(MISSION.read_text())["trackers"]
    returns = []
    for delay_s in (0, 600):
        mission = write_mission(tmp_path, trackers=[head | {"reacquire_s": delay_s} for head in heads])
        planned = desk.plan("2017-03-09", "--strategy", "optimal", "--trial", *SPINNING, mission=mission)
        assert planned.status == 0, planned.said
        returns.append(planned.run["pauses"].auxiliary_end_utc[0])
    assert (returns[1] - returns[0]).total_seconds() > 590


def test_a_protected_sensor_binds_a_plan_and_a_payload_warns(desk, tmp_path):
    sunward = {"name": "camera", "boresight": [1, 0, 0], "sun_exclusion_deg": 45}
    outcomes = {
        role: desk.plan(
            "2017-02-16", *A_DAY, *SPINNING, mission=write_mission(tmp_path, sensors=[sunward | {"role": role}])
        )
        for role in ("protect", "payload")
    }
    assert (outcomes["protect"].status, outcomes["protect"].run) == (3, None)
    assert "camera comes within 45° of the Sun" in outcomes["protect"].said
    assert outcomes["payload"].status == 0
    assert "The payload camera is past its limit for the Sun" in outcomes["payload"].said
