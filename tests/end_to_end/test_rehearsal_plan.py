"""MICROSCOPE's plans, flown in closed loop."""

import tomllib

import numpy as np
import pytest
from builders import MISSION, ORBITS, opm, write, write_mission

import glare

ORBIT = ORBITS / "2017-03-06.opm"
DYNAMICS = tomllib.loads(MISSION.read_text(encoding="utf-8"))["dynamics"]
SCENARIO = """law,start_utc,orbits,confirmed
inertial,2017-03-06 05:30,1,yes
conical-spun,2017-03-06 09:00,2,yes
"""
COARSE = {"magnetic": DYNAMICS["magnetic"] | {"period_s": 20}, "transition": DYNAMICS["transition"] | {"period_s": 4}}


def mission(folder, auxiliary=None, name="microscope", precise_days=21, **dynamics):
    changes = {
        "auxiliary": auxiliary or {},
        "dynamics": {"density_kg_m3": 2e-14, "science": None, "safe": None} | COARSE | dynamics,
    }
    return write_mission(
        folder, name=name, precise_days=precise_days, orbit=ORBIT, days=9, science={"spins_per_orbit": [0]}, **changes
    )


@pytest.fixture(scope="module")
def prediction(tmp_path_factory, cache):
    folder = tmp_path_factory.mktemp("prediction")
    return glare.leop(mission(folder, precise_days=0), out=folder / "out", cache=cache)


@pytest.fixture(scope="module")
def passages(prediction):
    return prediction.folder / "moon_passages.parquet"


@pytest.fixture(scope="module")
def late_orbit(tmp_path_factory, prediction):
    """Near the end of the Moon's passage."""
    state = prediction.states(["2017-03-13T18:00:00"]).select_dtypes("float").iloc[0, :6]
    return write(tmp_path_factory.mktemp("orbit") / "late.opm", opm("2017-03-13T18:00:00", state))


@pytest.fixture(scope="module")
def plan(tmp_path_factory, cache, passages):
    """Science, a pause of two orbits, and science again."""
    folder = tmp_path_factory.mktemp("plan")
    scenario = write(folder / "scenario.csv", SCENARIO)
    return glare.tcg(mission(folder), passages, ORBIT, scenario=scenario, days=0.5, out=folder / "out", cache=cache)


@pytest.fixture(scope="module")
def flown(tmp_path_factory, cache, plan):
    folder = tmp_path_factory.mktemp("flown")
    return glare.rehearse(mission(folder), plan=plan, members=4, out=folder / "out", cache=cache)


def test_a_pause_is_flown_with_every_pod_and_with_one_lost(flown, plan):
    summary = flown["rehearsal_summary"].set_index("requirement")
    assert 3 < summary["median"]["magnetic pointing"] < 15
    for suffix in ("", ", pod lost"):
        # The speed bias takes out what the worst axis has over 1°, which is at least the whole error over √3.
        least_s = (summary["median"]["depointing"] / np.sqrt(3) - 1) / 0.03
        assert least_s < summary["median"][f"recovery{suffix}"] < 900
        assert summary.worst[f"settled pointing{suffix}"] < 0.2
        assert summary.worst[f"tracker outage{suffix}"] == 0
    # The Earth is nearest once science is back, where the proof's perfect attitude is all but the true one.
    margins, resumed = plan["margins"].query("tracker == 'STR1'"), plan["pauses"].science_resume_utc[0]
    margins = margins[margins.utc.between(resumed, resumed + np.timedelta64(4200, "s"))]
    assert summary["median"]["STR1 earth margin"] == pytest.approx(margins.earth_margin_deg.min(), abs=0.1)


def test_what_the_plan_allows_is_held_against_what_is_needed(flown):
    cover, summary = flown["rehearsal_cover"].set_index("key"), flown["rehearsal_summary"].set_index("requirement")
    assert cover.planned.to_dict() == {"depointing_deg": 15, "recovery_s": 900, "hold_s": 0}
    assert cover.needed["depointing_deg"] >= summary.worst["depointing"]
    assert summary.worst["recovery"] <= cover.needed["recovery_s"] < 900
    assert (cover.needed["hold_s"], cover.covers["hold_s"]) == (0.12 / 5e-5, False)
    assert "auxiliary.hold_s = 0 does not cover this rehearsal. 2400 would." in flown.warnings
    assert flown.report().read_text(encoding="utf-8").count(">Limit</text>") == 3


def test_the_gas_is_at_least_what_sunlight_and_the_wheel_need(flown):
    gas, grams_per_n_s = flown["rehearsal_gas"].set_index("use"), 1e3 / (9.80665 * 50)
    sunlight_g = 4.6e-6 * 1.3 * 2 * gas.hours["science"] * 3600 * grams_per_n_s
    assert sunlight_g < gas.median_g["science"] < 6 * sunlight_g
    assert gas.least_g["pauses with a pod lost"] > gas.least_g["pauses"] > (0.12 + 2 * 0.18) / 0.7 * grams_per_n_s
    assert gas.hours[["science", "other transitions", "pauses"]].sum() == pytest.approx(gas.hours["total"])


def test_half_the_step_changes_no_value_by_two_percent(flown, plan, tmp_path, cache):
    half = glare.rehearse(mission(tmp_path, substeps=2), plan=plan, members=4, cache=cache)["rehearsal"]
    assert half.value.tolist() == pytest.approx(flown["rehearsal"].value.tolist(), rel=0.02)
    assert not half.equals(flown["rehearsal"])


def test_a_plan_of_another_mission_is_refused(plan, command, tmp_path):
    ended = command("rehearse", mission(tmp_path, name="other"), "--plan", plan.folder)
    assert (ended.status, 'is for the mission "microscope", not "other"' in ended.err) == (2, True)


def test_too_short_a_recovery_dazzles_a_tracker(passages, late_orbit, tmp_path, cache):
    """The plan passes its proof, which believes its 900 s. The example's loop keeps to that, and a slow one not."""
    choices = {"strategy": "optimal", "keep_out_deg": 16, "initial_law": "conical-spun"}
    glare.tcg(mission(tmp_path, {"hold_s": 1200}), passages, late_orbit, days=0.4, cache=cache, **choices)
    for bias_rate_deg_s, is_too_short in ((0.03, False), (0.001, True)):
        law = COARSE["transition"] | {"bias_rate_deg_s": bias_rate_deg_s}
        run = glare.rehearse(mission(tmp_path, {"hold_s": 1200}, transition=law), members=4, cache=cache)
        worst = run["rehearsal_summary"].set_index("requirement").worst
        assert (worst["recovery"] > 900) == is_too_short
        assert (worst["STR2 moon margin"] < 0) == is_too_short
        assert (worst["tracker outage"] > 2) == is_too_short
        assert any("STR2 moon margin is missed" in alert for alert in run.alerts) == is_too_short
