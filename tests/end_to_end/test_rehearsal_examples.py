"""N3SS and Galileo Galilei, cut short, through the command."""

import tomllib

import numpy as np
import pandas as pd
import pytest
from builders import NO_STRATEGY, ROOT, _toml, fly, write_mission
from scipy.spatial.transform import Rotation

import glare
from glare.dynamics.environment import Environment, EnvironmentVector, sample
from glare.dynamics.trackers import SensorMargins, keep_outs_of
from glare.geometry.vectors import angle_deg, norm
from glare.orbit.air import density_kg_m3

SHORT_N3SS = {
    "days": 0.3,
    "timeline": {"days": 0.07, "measurements": [{"start_h": 1.2, "duration_min": 10}]},
    "stations": [{"name": "Svalbard", "latitude_deg": 78.2, "longitude_deg": 15.4}],
    "dynamics": {"safe": {"flown_s": 8500}},
}
SHORT_GG = {"days": 25, "precise_days": 0, "dynamics": {"density_kg_m3": 1e-13, "box": None, "spin_up": None}}
QUICK_GG = {
    "days": 1,
    "precise_days": 0,
    "dynamics": {
        "density_kg_m3": 1e-13,
        "spin": {"cases": []},
        "spin_up": {"thrust_n": 5, "damping_s": 30, "coarse_s": 150, "spin_up_s": 400},
    },
}


def merged(table, changes):
    both = {key for key in changes if isinstance(changes[key], dict) and isinstance(table.get(key), dict)}
    return table | changes | {key: merged(table[key], changes[key]) for key in both}


def example(folder, name, *changes):
    table = tomllib.loads((ROOT / "examples" / name / "mission.toml").read_text(encoding="utf-8"))
    for each in ({"dynamics": {"published": None}}, *changes):
        table = merged(table, each)
    path = folder / "mission.toml"
    path.write_text("".join(f"{key} = {_toml(value)}\n" for key, value in table.items() if value is not None))
    return path


def rehearsed(folder, cache, name, *changes, members=4, seed=0):
    return glare.rehearse(example(folder, name, *changes), members=members, seed=seed, out=folder / "out", cache=cache)


@pytest.fixture(scope="module")
def n3ss(tmp_path_factory, cache):
    return rehearsed(tmp_path_factory.mktemp("n3ss"), cache, "n3ss", SHORT_N3SS)


@pytest.fixture(scope="module")
def gg(tmp_path_factory, cache):
    return rehearsed(tmp_path_factory.mktemp("gg"), cache, "galileo-galilei", SHORT_GG)


def test_n3ss_finds_the_sun_and_follows_its_timeline(n3ss):
    table, summary = n3ss["rehearsal"], n3ss["rehearsal_summary"].set_index("requirement")
    assert list(table) == ["member", "requirement", "value", "limit", "unit", "met"]
    limits = {"safe convergence": 8000, "safe pointing": 40, "standby pointing": 15, "mission pointing": 10}
    limits |= {"downloading pointing": 10, "slew pointing": 15}
    for name, limit in limits.items():
        assert summary.limit[name] == limit
        assert limit / 30 < summary["median"][name] < limit
    assert (table.met == (table.value <= table.limit)).all()
    assert table[table.requirement == "safe convergence"].value.nunique() == 4


def test_the_on_board_orbit_drifts_in_an_outage_and_misleads_the_pointing(n3ss, tmp_path, cache):
    drift = n3ss["rehearsal_navigation"]
    assert drift.greatest_position_m.is_monotonic_increasing
    assert 30 < drift.median_position_m.iloc[-1] < 3000
    assert any("too short for dynamics.navigation.outage_orbits" in warning for warning in n3ss.warnings)
    keplerian = {"dynamics": {"safe": None, "navigation": {"zonal_degree": 1, "velocity_sigma_m_s": 10}}}
    run = rehearsed(tmp_path, cache, "n3ss", SHORT_N3SS, keplerian)
    last = run["rehearsal_navigation"].iloc[-1]
    # The target is no further off than the place is, seen from the nearest that a station can be.
    assert 1 < last.target_deg < np.degrees(last.greatest_position_m / 550e3)
    assert any("on-board guidance is missed" in alert for alert in run.alerts)
    misled, guided = (each["rehearsal"].query("requirement == 'mission pointing'").value for each in (run, n3ss))
    assert np.abs(misled.to_numpy() - guided.to_numpy()).max() > 0.2


def test_a_design_mends_a_weak_gain(tmp_path, cache):
    nominal = {"period_s": 5, "kp_n_m": 1e-6, "kd_n_m_s": 2e-4}
    weak = {"timeline": {"days": 0.015}, "dynamics": {"safe": None, "designed": None, "nominal": nominal}}
    file = example(tmp_path, "n3ss", SHORT_N3SS, weak)
    given, designed = (glare.rehearse(file, members=20, design=flag, cache=cache) for flag in (False, True))
    before, after = (run["rehearsal_summary"].set_index("requirement").worst for run in (given, designed))
    assert after["standby pointing"] < 0.8 * before["standby pointing"]
    gains, inputs = (designed[name].set_index("key") for name in ("rehearsal_design", "rehearsal_inputs"))
    assert inputs.value[gains.index].tolist() == gains.designed.tolist()
    assert set(inputs.origin[gains.index]) == {"designed"}


def test_half_the_step_changes_no_value_by_two_percent(n3ss, gg, tmp_path_factory, cache):
    for whole, name, short in ((n3ss, "n3ss", SHORT_N3SS), (gg, "galileo-galilei", SHORT_GG)):
        half = rehearsed(tmp_path_factory.mktemp("half"), cache, name, short, {"dynamics": {"substeps": 2}})
        assert half["rehearsal"].value.tolist() == pytest.approx(whole["rehearsal"].value.tolist(), rel=0.02)
        assert half["rehearsal"].value.tolist() != whole["rehearsal"].value.tolist()


def test_wheels_that_are_too_small_are_an_alert(command, tmp_path):
    changes = {"dynamics": {"safe": None, "wheels": {"most_n_m_s": 1e-3}}}
    ended = command("rehearse", example(tmp_path, "n3ss", SHORT_N3SS, changes), "--members", 1, "--out", "out")
    assert ended.status == 3
    assert "The limit on wheel momentum is missed by 1 of 1" in ended.err
    assert "The limit on slew pointing is missed" in ended.err


def test_the_environment_is_that_of_a_low_orbit(tmp_path, cache):
    job, flight = fly(example(tmp_path, "n3ss", SHORT_N3SS), cache)
    scene = flight.at(job.first + np.arange(30, 5800, 60.0))
    density = density_kg_m3(scene.times, scene.position, job.drag, job.cache)
    assert 5e-14 < density.min() < density.max() / 2 < 1e-12
    around = Environment.over(flight, lambda at: np.full(len(at.times), 1e-13), job.first, job.first + 6000)
    vectors = around.at(scene.times)
    assert norm(vectors[:, EnvironmentVector.WIND]) == pytest.approx(1e-13 * 7620**2 / 2, rel=0.03)
    assert angle_deg(vectors[:, EnvironmentVector.WIND], -scene.velocity).max() < 4
    assert 0.3 < (norm(vectors[:, EnvironmentVector.LIGHT]) == 0).mean() < 0.4
    northmost = (scene.position @ scene.pole[0]).argmax()
    assert angle_deg(vectors[northmost, EnvironmentVector.FIELD], -scene.position[northmost]) < 12
    assert norm(vectors[northmost, EnvironmentVector.FIELD]) == pytest.approx(45e-6, rel=0.08)


def test_a_trackers_margins_are_the_proofs(tmp_path, cache):
    cones = {"moon_exclusion_deg": 20, "sun_exclusion_deg": 40, "earth_exclusion_deg": 10}
    field = {"half_angles_deg": [10, 15], "bodies": ["sun", "earth"]}
    heads = [{"name": "A", "boresight": [1, 1, 0]} | cones, {"name": "B", "boresight": [0, 0, 1], "field": field}]
    job, flight = fly(example(tmp_path, "n3ss", SHORT_N3SS, {"trackers": heads}), cache)
    scene = flight.at(job.first + np.arange(0, 6000, 300.0))
    sight, around = (
        SensorMargins(job.mission, scene, scene.attitude @ Rotation.from_rotvec([0.1, 0, 0.1]).as_matrix()),
        sample(scene, np.zeros(len(scene.times))),
    )
    seen = np.einsum("tki,tij->tkj", around, scene.attitude)[..., None]
    margins = np.hstack([sight.margins_deg(instant, each) for instant, each in enumerate(seen)])
    proved = np.array([each.margin_deg(scene, scene.attitude, exact=True) for each in keep_outs_of(job.mission)])
    assert margins[proved > 0] == pytest.approx(proved[proved > 0], abs=0.05)
    assert ((margins < 0) == (proved < 0)).all() and (proved < 0).any()
    either_is_clear = (proved[:3] >= 0).all(axis=0) | (proved[3:] >= 0).all(axis=0)
    assert [sight.enough_are_clear(k, margins[:, [k]])[0] for k in range(len(scene.times))] == either_is_clear.tolist()


def test_the_mean_field_is_a_dipoles_at_the_orbits_height(gg):
    strength = 29.3e-6 * (6371.2 / 6978) ** 3
    x, y, z = gg.manifest["figures"]["mean_field_t"]
    assert z == pytest.approx(strength, rel=0.08)
    assert [x, y] == pytest.approx([0, -strength * np.sin(np.radians(5)) / 2], abs=0.3e-6)
    assert any("The IGRF ends" in warning for warning in gg.warnings)


def test_the_drifts_have_the_studys_closed_forms(gg):
    runs, momentum, seconds = gg["rehearsal_drift"].set_index("run"), 155.1 * 2 * np.pi, 25 * 86_400
    lit, across = 0.64, np.cos(np.radians(20))
    assert runs.path_deg["solar pressure"] == pytest.approx(
        np.degrees(1e-5 * lit * across * 0.035 * seconds / momentum), rel=0.1
    )
    # Over half a turn of the node, the mean normal is 5° × √(1 + 4/π²) from the first.
    precession = 1.5 * 1.173e-6 * (155.1 - 122.74) / momentum
    assert runs.drift_deg["gravity gradient"] == pytest.approx(precession * seconds * 5 * 1.185, rel=0.05)
    assert runs.to_normal_deg["thrusters"] == pytest.approx(10, abs=0.1)


@pytest.mark.parametrize(("follow", "share"), [("stars", 1), ("orbit", 0)])
def test_a_thrusters_harmonic_drifts_the_axis_only_if_it_follows_the_stars(tmp_path, cache, follow, share):
    fault = {"dynamics": {"spin": {"torque_sin_n_m": [5e-6, -30e-6, 0], "harmonics_follow": follow, "cases": []}}}
    runs = rehearsed(tmp_path, cache, "galileo-galilei", SHORT_GG, fault)["rehearsal_drift"].set_index("run")
    studys_deg = np.degrees(np.hypot(5e-6, 30e-6) / 2 * 25 * 86_400 / (155.1 * 2 * np.pi))
    assert runs.drift_deg["thrusters"] / studys_deg == pytest.approx(share, abs=0.01)


def test_the_drifting_axis_is_the_attitude_of_a_prediction(gg, tmp_path, cache):
    attitude = {"attitude": {"law": "aem", "axis": None, "file": gg.folder / "attitude.aem"}}
    prediction = glare.leop(example(tmp_path, "galileo-galilei", SHORT_GG, attitude), cache=cache)
    ends = prediction.attitude(pd.to_datetime(["2030-01-01", "2030-01-26"], utc=True))
    first, last = Rotation.from_quat(ends[["qx", "qy", "qz", "qw"]]).apply([0, 0, 1])
    assert angle_deg(first, last) == pytest.approx(gg["rehearsal_drift"].set_index("run").drift_deg["all"], rel=1e-3)


@pytest.fixture(scope="module")
def drag_free(tmp_path_factory, cache):
    return rehearsed(tmp_path_factory.mktemp("box"), cache, "galileo-galilei", QUICK_GG)


def test_the_box_stays_centred_and_rejects_drag_as_its_frequency_response_says(drag_free):
    assert drag_free.alerts == []
    worst, figures = drag_free["rehearsal_summary"].set_index("requirement").worst, drag_free.manifest["figures"]
    assert figures["whirl_uncontrolled_per_s"] == pytest.approx(0.000231, rel=0.01)
    assert figures["whirl_controlled_per_s"] == pytest.approx(-0.0021, rel=0.05)
    assert figures["xy_rejection_flown"] == pytest.approx(worst["XY rejection"], rel=0.05)
    assert 1e-7 < worst["box displacement"] < 0.15e-3
    assert 1e-7 < worst["box rotation"] < 0.1
    assert set(drag_free["rehearsal_loops"].query("stable").loop) > {"XY whirl (the box)", "spin rate (the box)"}
    assert "displacement across the spin axis" in drag_free.report().read_text(encoding="utf-8")


def test_the_spin_up_takes_at_least_the_gas_of_its_momentum(drag_free):
    worst = drag_free["rehearsal_summary"].set_index("requirement").worst
    least_kg = 155.1 * 2 * np.pi / 0.5629 / (9.80665 * 60)
    assert least_kg < worst["spin-up gas"] < 9.5
    assert 0.05 < worst["spin-up pointing"] < 3
    assert worst["rate damping"] == pytest.approx(np.log(np.sqrt(2.36) / 0.1) / 0.2, rel=0.1)


def test_each_fault_of_a_spinning_body_is_an_alert(command, tmp_path):
    box = {"spin_rate_error": 1e-3, "whirl_damping": 0.5, "inertia_change": 0.01}
    faults = {"dynamics": {"density_kg_m3": 2e-11, "box": box, "spin_up": {"thrust_n": 0.02, "spin_up_s": 20}}}
    ended = command("rehearse", example(tmp_path, "galileo-galilei", QUICK_GG, faults), "--members", 1, "--out", "out")
    assert ended.status == 3
    for name in ("XY rejection", "whirl growth", "box rotation", "box displacement", "rate damping", "spin-up rate"):
        assert f"The limit on {name} is missed" in ended.err
    assert "ask for more than a thruster gives" in ended.err


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"days": 0.1, "dynamics": {"spin_up": None}}, "[dynamics.box] needs 0.14 days of orbit"),
        ({"dynamics": {"spin_up": None, "spin": {"spin_deg_s": 360_000}}}, "too many to hold in memory"),
        ({"dynamics": {"thrusters": None}}, "Add dynamics.thrusters"),
        ({"dynamics": {"spin": {"spin_deg_s": 6}}}, "Raise box.suspension_period_s or spin.spin_deg_s"),
        ({"dynamics": {"spin_up": {"arms_m": [[1, 0, 0], [0, 1, 0], [0, 0, 1], [1, 1, 1]]}}}, "spin_up.arms_m cannot"),
    ],
)
def test_a_spinning_body_that_cannot_be_flown_is_refused(command, tmp_path, changes, words):
    ended = command("rehearse", example(tmp_path, "galileo-galilei", QUICK_GG, changes))
    assert ended.status == 2
    assert words in ended.err


def test_a_seed_gives_the_same_numbers_and_the_report_marks_assumptions(gg, tmp_path, cache):
    cited = {"dynamics": {"published": [{"reference": "<b>study", "gives": ["spin.spin_deg_s"]}]}}
    again, other = (rehearsed(tmp_path, cache, "galileo-galilei", SHORT_GG, cited, seed=seed) for seed in (0, 1))
    assert again["rehearsal"].equals(gg["rehearsal"])
    assert not other["rehearsal"].equals(gg["rehearsal"])
    sources = again["rehearsal_inputs"].set_index("key").source
    assert (sources["spin.spin_deg_s"], sources["inertia_sigma"]) == ("<b>study", "assumed")
    page = again.report().read_text(encoding="utf-8")
    assert "&lt;b&gt;study" in page and "<b>study" not in page
    assert "Pointing error against its limit" in page and ">Limit</text>" in page


@pytest.mark.parametrize(
    ("changes", "flags", "words"),
    [
        ({"dynamics": None}, [], "there is no mode to rehearse"),
        ({}, ["--members", 0], "Give 1 to 1000 members"),
        ({}, ["--plan", "."], "drop --plan"),
        ({"timeline": None}, [], "Add a [timeline]"),
        ({"dynamics": {"wheels": None}}, [], "Add dynamics.wheels"),
        ({"dynamics": {"safe": {"flown_s": 7000}}}, [], "Give a flown_s above"),
        ({"dynamics": {"safe": {"flown_s": 90_000}}}, [], "Raise `days`"),
        ({"dynamics": {"safe": {"period_s": 0.05}}}, ["--members", 1000], "too many to hold in memory"),
        ({"dynamics": {"safe": {"period_s": 20}}}, [], "raise dynamics.substeps"),
        (
            {"dynamics": {"safe": None, "wheels": {"spin_axes": [[1, 0, 0], [0, 1, 0], [0, 0, 1], [1, 1, 0]]}}},
            [],
            "pyramid",
        ),
        ({"dynamics": {"published": [{"reference": "a", "gives": ["safe.kp"]}]}}, [], 'lists "safe.kp" as published'),
    ],
)
def test_bad_input_names_its_remedy(command, tmp_path, changes, flags, words):
    ended = command("rehearse", example(tmp_path, "n3ss", SHORT_N3SS, changes), *flags)
    assert (ended.status, words in ended.err) == (2, True), ended.err


def test_a_mission_with_pauses_needs_a_plan(command, tmp_path, gg):
    mission = write_mission(tmp_path, **NO_STRATEGY)
    assert "Make one with `glare tcg`" in command("rehearse", mission).err
    assert "is a rehearsal run, with no telecommands" in command("rehearse", mission, "--plan", gg.folder).err
