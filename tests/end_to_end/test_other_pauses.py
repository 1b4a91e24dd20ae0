"""Pauses for eclipse seasons, idle time and the scenario's own rows; and oscillations about several axes."""

import checker
import numpy as np
import pytest
from builders import CLOCK, reference, times, write, write_mission
from weeks import step_deg, tai, utc

import glare
from glare.guidance.scenario import read_scenario

[SEASON] = reference("flown_eclipse_seasons").query("shadow == 'penumbra'").itertuples()
PAUSE = ["transition", "auxiliary", "transition"]


def hours(later, earlier):
    return (later - earlier).total_seconds() / 3600


def law_at(planned, date):
    return checker.in_force(planned.plan.commands, "attitude", tai(date))


def test_an_eclipse_pause_outlasts_the_plan(desk, command, tmp_path):
    rows = ["before,spun,2016-05-06 00:00,120,yes,-17.5", "within,inertial,2016-05-15 00:00,5,yes"]
    first = desk.plan("2016-05-05", "--days", 11, rows=rows)
    assert first.verdicts == {"before": "shortened eclipse", "within": "dropped eclipse"}
    [pause] = first.run["pauses"].itertuples()
    assert (pause.cause, first.run["pauses"].science_resume_utc.isna().all()) == ("eclipse", True)
    assert 0 < hours(SEASON.start_utc, pause.auxiliary_start_utc) < 4
    assert command("report", desk.out).status == 0

    brief = write_mission(tmp_path, precise_days=6)
    second = desk.plan("2016-05-12", "--days", 15, mission=brief)  # through a passage, and past the firm horizon
    assert (second.status, second.modes, second.run["pauses"].cause.tolist()) == (0, ["auxiliary"], ["eclipse"])
    assert "no tracker is in the loop" in second.said
    assert step_deg(first, second) < 0.05
    assert command("report", desk.out).status == 0


def test_science_returns_after_the_last_penumbra(desk):
    planned = desk.plan("2016-07-28")
    assert "as an eclipse season is under way" in planned.said
    assert planned.modes[:3] == ["auxiliary", "transition", "science"]
    assert 0 < hours(planned.run["pauses"].auxiliary_end_utc[0], SEASON.end_utc) < 6


def test_a_satellite_found_in_science_during_a_season_withdraws_at_once(desk):
    planned = desk.plan("2016-07-28", "--initial-law", "spun:-4.5", "--trial")
    assert (planned.modes[:2], "too late to withdraw before" in planned.said) == (PAUSE[:2], True)


def test_a_collision_is_avoided_during_an_eclipse_pause(desk):
    planned = desk.plan("2016-07-28", rows=["avoid,geocentric,2016-07-29 00:00,6,yes,,90"])
    assert (planned.verdicts, planned.modes[:3]) == ({"avoid": "planned"}, ["auxiliary", "transition", "auxiliary"])
    law = law_at(planned, "2016-07-29 05:00")
    assert (law["law"], law["frame"], np.abs(law["rate"]["a_rad_s"]).max()) == ("geocentric", "LOF", 0)
    # The LOF's Z is to the nadir, and a quarter turn from phase 0 takes body Y there or to the zenith.
    assert abs(checker.turned(law, [law["time"]])[0].apply([0, 1, 0])[2]) == pytest.approx(1)


def test_idle_time_is_spent_in_the_auxiliary_mode_from_plan_to_plan(desk, tmp_path):
    mission = write_mission(tmp_path, auxiliary={"idle_h": 24, "hold_s": 600}, science={"settling_s": 6000})
    rows = [
        "a,inertial,2017-02-16 12:00,5,yes",
        "b,spun,2017-02-17 12:00,5,yes,-4.5",
        "maybe,inertial,2017-02-21 00:00,5,no",
    ]
    first = desk.plan("2017-02-16", rows=rows, mission=mission)
    assert first.verdicts == {"a": "planned", "b": "planned", "maybe": "unconfirmed"}
    [pause] = first.run["pauses"].itertuples()
    assert (pause.cause, first.modes[-1]) == ("idle", "auxiliary")
    assert pause.science_end_utc == first.run["sessions"].end_utc[1]

    second = desk.plan("2017-02-23", rows=[*rows, "c,spun,2017-02-23 22:00,5,yes,-17.5"], mission=mission)
    assert (second.verdicts["c"], second.run["pauses"].cause.tolist()) == ("planned", ["idle", "idle"])
    steps = second.run["timeline"]
    returning = steps[steps.file.str.contains("return")]
    assert hours(returning.end_utc.iloc[0], returning.start_utc.iloc[0]) * 3600 == 600
    assert (returning.law.iloc[0], returning["mode"].iloc[0], returning.slew.isna().iloc[0]) == (
        "conical-spun",
        "transition",
        True,
    )
    waits = steps[
        (steps.start_utc >= returning.end_utc.iloc[-1]) & (steps.end_utc <= utc("2017-02-23 22:00")) & steps.slew.isna()
    ]
    assert 6000 <= (times(waits.end_utc) - times(waits.start_utc)).sum() < 6000 + 600
    assert step_deg(first, second) < 0.05


@pytest.mark.parametrize("strategy", ["cnes", "optimal"])
def test_the_moon_comes_before_the_scenarios_rows(desk, strategy):
    rows = [
        "into the Moon,geocentric,2017-03-09 18:00,30,yes",
        "in the Moon,geocentric,2017-03-12 00:00,2,yes",
        "just after,Conical spun,2017-03-14 18:00,10,yes",
        "before manual,inertial,2017-03-16 00:00,40,yes",
        "manual,conical-spun,2017-03-18 00:00,20,yes",
        "in manual,inertial,2017-03-18 12:00,2,yes",
    ]
    planned = desk.plan("2017-03-09", "--days", 12, "--strategy", strategy, rows=rows)
    assert list(planned.verdicts.values()) == [
        "shortened moon",
        "dropped moon",
        "planned",
        "shortened scenario",
        "planned",
        "dropped scenario",
    ]
    pauses = planned.run["pauses"]
    assert pauses.cause.tolist() == ["moon", "scenario"]
    assert pauses.auxiliary_end_utc[0] > utc("2017-03-15 10:00")
    assert 0 <= hours(utc("2017-03-18"), pauses.auxiliary_start_utc[1]) < 0.1
    assert hours(pauses.auxiliary_end_utc[1], utc("2017-03-18")) * 3600 / 5946 == pytest.approx(20, abs=0.01)
    assert planned.run.manifest["figures"]["nearest_moon_deg"] >= 18


@pytest.mark.parametrize("hold_s", [300, 3000])
def test_a_cnes_return_that_holds_first_is_safe(desk, tmp_path, hold_s):
    planned = desk.plan("2017-03-12", mission=write_mission(tmp_path, auxiliary={"hold_s": hold_s}))
    steps = planned.run["timeline"]
    assert hours(
        steps[steps.slew.notna()].start_utc.iloc[0], planned.run["pauses"].auxiliary_end_utc[0]
    ) * 3600 == pytest.approx(hold_s)
    assert planned.run.manifest["figures"]["nearest_moon_deg"] >= 18


AXES = (
    "name,law,start_utc,orbits,confirmed,"
    + ",".join(f"amplitude_{a}_deg,period_{a}_s,phase_{a}_deg" for a in "xyz")
    + "\n"
)


def test_an_oscillation_about_three_axes(desk):
    rows = [
        "three,sinusoidal,2017-02-17 00:00,3,yes,3,1500,30,1,900,90,1,900,0",
        "then,inertial,2017-02-18 00:00,1,yes",
    ]
    first = desk.plan("2017-02-16", "--days", 3, rows=rows, header=AXES)
    law, commands = law_at(first, "2017-02-17 01:00"), first.plan.commands
    pulsations = 2 * np.pi / np.array([1500, 900, 900])
    assert law["rate"]["pulsation_rad_s"] == pytest.approx(pulsations)
    assert law["rate"]["a_rad_s"] == pytest.approx(np.radians([3, 1, 1]) * pulsations)
    assert law["rate"]["phase_rad"] == pytest.approx(np.radians([30, 90, 0]))
    for _, end, _ in checker.stretches(commands, first.plan.end)[:-1]:
        assert checker.step_deg(commands, commands, end) < 0.03
        before, after = (checker.in_force(commands, "attitude", time) for time in (end, end + 1e-3))
        jump = checker.rate(before["rate"], end - before["time"]) - checker.rate(after["rate"], end - after["time"])
        assert np.abs(jump).max() < 2e-6
    middle = checker.turned(law, law["time"] + np.arange(0, 4500, 10.0)).as_rotvec(degrees=True).mean(axis=0)
    assert np.abs(middle[1:]).max() < 0.1

    shorter = [rows[0].replace(",3,yes", ",1,yes"), rows[1]]
    cut = desk.plan("2017-02-16", "--days", 3, "--start", "2017-02-17 02:00", rows=shorter, header=AXES)
    assert (cut.verdicts, cut.modes[0]) == ({"three": "shortened", "then": "planned"}, "transition")
    assert step_deg(first, cut) < 0.03
    assert checker.turned(law_at(cut, "2017-02-18 01:00"), [tai("2017-02-18 01:00")]).magnitude()[0] < 2e-4


def test_an_oscillation_is_cut_where_its_swing_would_reach_the_moon(desk):
    planned = desk.plan(
        "2017-03-09", "--strategy", "optimal", rows=["wide,sinusoidal,2017-03-10 00:00,9,yes,,,Y,7,2000"]
    )
    assert planned.verdicts == {"wide": "shortened moon"}


@pytest.mark.parametrize(
    ("cells", "said"),
    [("3,,", "period_x_s"), (",900,,1,900", "has no amplitude"), ("", "not a body axis"), ("95,900", "out of range")],
)
def test_a_bad_oscillation_is_refused(tmp_path, cells, said):
    with pytest.raises(glare.InputError, match=said):
        read_scenario(write(tmp_path / "s.csv", f"{AXES}a,sinusoidal,2017-02-17,3,yes,{cells}\n"), CLOCK, (0,))
