"""MICROSCOPE's science sessions in the accelerations control mode, its fall-back and its safe mode."""

import tomllib

import pytest
from builders import MISSION, ORBITS, write, write_mission

import glare

ORBIT = ORBITS / "2017-03-06.opm"
DYNAMICS = tomllib.loads(MISSION.read_text(encoding="utf-8"))["dynamics"]
SCENARIO = """name,law,start_utc,orbits,confirmed,spin_per_orbit
<b>EP,spun,2017-03-06 06:00,11,yes,-4.5
"""
BRIEF = {"settling_orbits": 0.1, "measured_orbits": 0.5}


def mission(folder, precise_days=21, science=None, **dynamics):
    dynamics = {"density_kg_m3": 2e-14, "safe": None, "science": DYNAMICS["science"] | (science or {})} | dynamics
    return write_mission(folder, precise_days=precise_days, orbit=ORBIT, days=9, dynamics=dynamics)


@pytest.fixture(scope="module")
def plan(tmp_path_factory, cache):
    folder = tmp_path_factory.mktemp("plan")
    passages = glare.leop(mission(folder, 0), out=folder / "leop", cache=cache).folder / "moon_passages.parquet"
    scenario = write(folder / "scenario.csv", SCENARIO)
    return glare.tcg(mission(folder), passages, ORBIT, scenario=scenario, days=0.9, out=folder / "out", cache=cache)


@pytest.fixture(scope="module")
def flown(tmp_path_factory, cache, plan):
    folder = tmp_path_factory.mktemp("flown")
    file = mission(folder, science={"settling_orbits": 0.5, "measured_orbits": 10}, safe=DYNAMICS["safe"])
    return glare.rehearse(file, plan=plan, members=4, out=folder / "out", cache=cache)


def test_a_session_meets_the_papers_tables_and_its_frequency_response(flown):
    assert flown.alerts == []
    session = flown["rehearsal_sessions"].set_index("session").loc["<b>EP"]
    assert session.signal_hz == pytest.approx(5.5 / 5946, rel=0.01)
    assert 1e-15 < session.signal_m_s2 < 1e-12
    assert session.linear_db < -103
    assert [session.least_flown_db, session.greatest_flown_db] == pytest.approx([session.linear_db] * 2, abs=3)
    limits = flown["rehearsal_summary"].set_index("requirement").limit
    assert (limits["spinning pointing at the signal"], limits["peak acceleration Z"]) == (1.66e-7, 1.25e-7)
    gas = flown["rehearsal_gas"].set_index("use").median_g["science"]
    assert gas == pytest.approx(flown["rehearsal_sessions"].median_g.sum(), rel=0.02)


def test_a_lost_pod_ends_in_the_transition_mode(flown):
    worst = flown["rehearsal_summary"].set_index("requirement").worst
    assert 0.001 < worst["fall-back settled pointing"] < worst["fall-back pointing"] < 4


def test_the_safe_modes_phases_come_in_order(flown):
    starts = flown["rehearsal_phases"].set_index("phase").median_s
    assert list(starts.index) == ["rate reduction", "wheel spin-up", "Sun pointing"]
    assert starts["wheel spin-up"] > 500
    assert starts["Sun pointing"] - starts["wheel spin-up"] == pytest.approx(0.12 / 5e-5, abs=20)


def test_the_report_draws_each_loop_and_marks_what_is_designed(flown):
    page = flown.report().read_text(encoding="utf-8")
    assert "Open-loop gain (dB)" in page
    assert "mathdefault" not in page
    assert "&lt;b&gt;EP: the residual acceleration" in page
    assert "not a validation against the flight" in page
    origins = flown["rehearsal_inputs"].set_index("key").origin
    keys = ["science.rejection_db", "transition.kp_n_m", "science.thruster_lag_s"]
    assert origins[keys].tolist() == ["published", "designed", "assumed"]


def test_a_session_whose_drag_saturates_the_thrusters_is_told_so(plan, command, tmp_path):
    file = mission(tmp_path, science=BRIEF, density_kg_m3=1e-11)
    ended = command("rehearse", file, "--plan", plan.folder, "--members", 2)
    assert ended.status == 3
    assert 'The session "<b>EP" of 2017-03-06' in ended.err
    assert "saturates the thrusters of 2 of 2 members, of which 2 fall back" in ended.err


def test_a_longer_delay_and_no_oscillator_are_alerts(plan, tmp_path, cache):
    slow = DYNAMICS["science"]["accelerometer"] | {"delay_s": 8}
    file = mission(tmp_path, science=BRIEF | {"accelerometer": slow, "oscillators": 0})
    run = glare.rehearse(file, plan=plan, members=1, cache=cache)
    missed = set(run["rehearsal_summary"].query("missed > 0").requirement)
    assert {"drag-free phase margin", "estimator gain, spinning"} <= missed
    assert 'The session "<b>EP" is not flown in closed loop, because its loop is unstable.' in run.warnings


def test_the_safe_mode_outlasts_a_short_plan(plan, tmp_path, cache):
    safe = DYNAMICS["safe"] | {"flown_s": 80_000, "period_s": 30, "k_spin_n_m_s": 0.05}
    file = write_mission(tmp_path, orbit=ORBIT, dynamics={"density_kg_m3": 2e-14, "science": None, "safe": safe})
    chart = glare.rehearse(file, plan=plan, members=1, cache=cache)["rehearsal_envelope"]
    assert chart.elapsed_s.max() > 79_000
