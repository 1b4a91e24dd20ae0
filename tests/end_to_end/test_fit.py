"""The fit, on simulated histories whose drag and manoeuvres are known."""

import shutil
from dataclasses import replace

import numpy as np
import pytest
from builders import CLOCK, DAY, times, write_mission
from sgp4.api import Satrec
from simulated import LOW, T0, element_set, flown, sets_of, true_nodes, write_opm, write_sets

import glare
from glare.operations.job import fitted, job_from, open_mission, read_inputs
from glare.uses.predict.scoring import score

SCALE = 1.8
DAYS = np.arange(0.3, 25, 2)
BURN_DAY, BURN_M_S = 27, (0.5, 0, 1.0)  # 900 m of axis


@pytest.fixture(scope="module")
def truth(cache, tmp_path_factory):
    """Free for 27 days, then a manoeuvre."""
    return flown(tmp_path_factory.mktemp("truth"), cache, 37, SCALE, [(BURN_DAY, BURN_M_S)])


@pytest.fixture
def fit(tmp_path, cache):
    def of_states(states, **changes):
        mission, opened = open_mission(write_mission(tmp_path, **LOW | changes), cache)
        return fitted(job_from(mission, states[-1], opened), states).estimate

    return of_states


def orbits(truth, days):
    return [truth(T0 + day * DAY) for day in days]


def faster(state, m_s):
    velocity = state.vector[3:] * (1 + m_s / np.linalg.norm(state.vector[3:]))
    return replace(state, velocity_m_s=tuple(velocity.tolist()))


def rejected(found):
    return np.flatnonzero(~found.history.used).tolist()


def assert_recovered(found):
    assert found.scale.value == pytest.approx(SCALE, abs=found.scale.sigma / 2)
    assert found.scale.sigma < 0.2 * SCALE


def test_a_known_scale_is_recovered_and_a_precise_state_is_not_moved(truth, fit):
    states = orbits(truth, DAYS)
    found = fit(states)
    assert_recovered(found)
    assert (rejected(found), found.history.manoeuvres, found.history.looks_kept) == ([], (), False)
    assert found.state == states[-1]
    assert max(abs(each.node_deg) + abs(each.inclination_deg) for each in found.history.orbits) < 1e-3


@pytest.mark.parametrize("area_m2", [0.1, 15])
def test_from_drag_figures_that_are_far_off(truth, fit, area_m2):
    found = fit(orbits(truth, DAYS), spacecraft={"mass_kg": 100, "drag_area_m2": area_m2})
    assert found.scale.value * area_m2 == pytest.approx(SCALE, rel=0.05)
    assert (rejected(found), found.history.manoeuvres) == ([], ())


def test_across_a_manoeuvre(truth, fit):
    found = fit(orbits(truth, np.arange(0.3, 35, 2)))
    assert_recovered(found)
    [jump] = found.history.manoeuvres
    assert jump.after < T0 + BURN_DAY * DAY < jump.before
    assert jump.axis_m == pytest.approx(2 * BURN_M_S[0] / 1.107e-3, rel=0.05)
    assert rejected(found) == []


@pytest.mark.parametrize(("wrong", "m_s"), [([5], 0.5), ([5], -8), ([5, 6], 1), ([2, 9], -1), ([5], -400)])
def test_outliers_are_rejected(truth, fit, wrong, m_s):
    found = fit([faster(state, m_s) if n in wrong else state for n, state in enumerate(orbits(truth, DAYS))])
    assert_recovered(found)
    assert (rejected(found), found.history.manoeuvres) == (wrong, ())


def test_across_a_gap(truth, fit):
    found = fit(orbits(truth, DAYS[[0, 1, -2, -1]]))
    assert_recovered(found)
    assert (rejected(found), found.history.manoeuvres) == ([], ())


@pytest.mark.parametrize(
    ("days", "fit_days"), [(DAYS[-2:], 90), ((24, 24.1, 24.2, 24.3), 90), ((24.3,) * 5, 90), (DAYS, 0), (DAYS, 3)]
)
def test_with_too_few_orbits_the_mission_file_stands(truth, fit, days, fit_days):
    found = fit(orbits(truth, days), restitution={"fit_days": fit_days})
    assert (found.history, found.evidence) == (None, None)
    assert found.scale == pytest.approx((1, 0.307), abs=1e-3)
    assert np.log(SCALE) < 3 * found.scale.sigma


def test_three_orbits_are_enough_with_a_wider_sigma(truth, fit):
    found = fit(orbits(truth, DAYS[-3:]))
    assert found.scale.value == pytest.approx(SCALE, abs=found.scale.sigma)
    assert found.scale.sigma > 1.2 * fit(orbits(truth, DAYS)).scale.sigma


def test_noisy_states_are_smoothed(truth, fit):
    covariance = tuple(map(tuple, np.diag([20.0**2] * 3 + [0.05**2] * 3)))
    errors_m_s = np.r_[np.random.default_rng(1).normal(0, 0.05, len(DAYS) - 1), 0.1]
    states = orbits(truth, DAYS)
    noisy = [replace(faster(state, m_s), covariance=covariance) for state, m_s in zip(states, errors_m_s, strict=True)]
    found = fit(noisy)
    assert found.scale.value == pytest.approx(SCALE, abs=found.scale.sigma)
    before, after = (abs(each.semi_major_axis_m - states[-1].semi_major_axis_m) for each in (noisy[-1], found.state))
    assert after < 0.7 * before


@pytest.fixture(scope="module")
def updated(truth, cache, tmp_path_factory):
    """A prediction, two updates of one orbit each, and one from an inbox that holds an outlier too."""
    folder = tmp_path_factory.mktemp("updated")
    first, *states = orbits(truth, DAYS)
    file = write_mission(folder, **LOW | {"orbit": write_opm(folder, first), "days": 40})
    places = {"out": folder / "out", "cache": cache}
    runs = [glare.leop(file, **places), *(glare.update(file, write_opm(folder, each), **places) for each in states[:2])]
    (inbox := folder / "inbox").mkdir()
    for number, state in enumerate(states[2:]):
        write_opm(inbox, faster(state, 1) if number == 4 else state)
    return file, [*runs, glare.update(file, inbox, **places)]


def test_updates_fit_the_earlier_runs_and_the_inbox(truth, updated):
    _, runs = updated
    assert [len(run.manifest["fit"]["orbits"]) for run in runs] == [0, 0, 3, len(DAYS)]
    fit = runs[-1].manifest["fit"]
    assert fit["drag_scale"] == pytest.approx(SCALE, abs=fit["drag_scale_sigma"] / 2)
    [outlier] = (orbit for orbit in fit["orbits"] if orbit["rejected"])
    assert outlier["epoch_utc"][:16] in " ".join(runs[-1].warnings)
    page = runs[-1].report().read_text()
    assert all(said in page for said in ("Fit to past orbits", "Orbits that the fit rejected", "Earlier predictions"))

    def late_s(run):
        nodes = times(run["orbit_events"].query("event == 'ascending_node'").utc)
        return np.abs(true_nodes(truth, node := nodes[nodes < nodes[0] + 2.5 * DAY][-1:]) - node).item()

    assert late_s(runs[-1]) < late_s(runs[0]) / 5


def test_a_newest_orbit_that_jumps_is_a_manoeuvre_with_a_warning(truth, updated, cache, tmp_path):
    file, runs = updated
    out = shutil.copytree(runs[-1].folder.parent.parent, tmp_path / "out", symlinks=True)
    run = glare.update(file, write_opm(tmp_path, truth(T0 + 28.3 * DAY)), out=out, cache=cache, force=True)
    assert len(run.manifest["fit"]["orbits"]) == len(DAYS) + 1  # those of the inbox are remembered
    assert any("taken as a manoeuvre" in warning for warning in run.warnings)


def test_the_score_is_the_true_error(truth, updated):
    _, runs = updated
    found = score(runs[-1].folder.parent.parent)
    dates = found.dates.to_pandas()
    assert (len(dates), found.warnings) == (6, [])
    assert times(dates.predicted_utc) - true_nodes(truth, times(dates.later_utc)) == pytest.approx(
        dates.error_s, abs=0.05
    )
    first = dates[dates.run == runs[0].folder.name]
    assert first.sigmas.between(1.5, 3).all()  # drag is 80% over a figure that is held good to 30%
    assert sum(found.summary["dates"].to_pylist()) == 6
    assert found.listing.total == found.summary.num_rows
    assert "nothing to compare" in score(runs[0].folder).verdict


def test_the_score_copes_with_runs_whose_tables_are_gone(updated, tmp_path):
    _, runs = updated
    out = shutil.copytree(runs[-1].folder.parent.parent, tmp_path / "out", symlinks=True)
    (out / "runs" / runs[0].folder.name / "pruned.txt").touch()
    (out / "runs" / runs[1].folder.name / "orbit_events.parquet").unlink()
    found = score(out)
    assert found.dates.num_rows == 1
    assert ["pruned" in found.warnings[0], "Left out" in found.warnings[1]] == [True, True]


def sgp4_nodes_late_s(run, satellite):
    """How far each node is after SGP4's own, whose frame has the true equator too."""
    nodes = run["orbit_events"].query("event == 'ascending_node'")
    days = CLOCK.utc_seconds(times(nodes.utc)) / DAY
    _, position, velocity = satellite.sgp4_array(np.full(len(days), 2_451_545.0), days)
    return position[:, 2] / velocity[:, 2], nodes.sigma_s.to_numpy()


@pytest.mark.parametrize(
    ("turns_a_day", "eccentricity", "inclination_deg"), [(14.2, 0.001, 98.7), (10.85, 0.185, 34.2), (2.006, 0.7, 63.4)]
)
def test_one_set_keeps_its_own_mean_motion(tmp_path, cache, turns_a_day, eccentricity, inclination_deg):
    file = write_sets(tmp_path / "one.tle", [element_set(0, turns_a_day, eccentricity, inclination_deg)])
    changes = {"orbit": file, "days": 7, "precise_days": 4, "spacecraft": {"drag_area_m2": 0}}

    late_s, sigmas_s = sgp4_nodes_late_s(
        glare.leop(write_mission(tmp_path, **LOW | changes), cache=cache),
        Satrec.twoline2rv(*file.read_text().splitlines()),
    )
    assert (np.abs(late_s) < 3 * sigmas_s).all()
    assert np.abs(late_s).max() < 20 / turns_a_day


def test_b_star_is_evidence_of_drag_unless_it_is_wild(tmp_path, cache):
    def estimate(b_star, **changes):
        file = write_sets(tmp_path / "one.tle", [element_set(b_star=b_star)])
        return read_inputs(*open_mission(write_mission(tmp_path, **LOW | {"orbit": file} | changes), cache)).estimate

    weak, strong, none, wild = (estimate(b_star) for b_star in (1e-4, 1e-3, 0, 0.3))
    assert weak.scale.value < 0.5 < 1.5 < strong.scale.value
    assert (none.scale.value, wild.scale.value, estimate(1e-3, uncertainty={"drag_sigma": 0}).scale.value) == (1, 1, 1)
    assert "B*" in wild.warnings[0]


def test_many_sets_in_one_file_are_fitted_and_thinned(tmp_path, cache):
    satellite = element_set(b_star=5e-4)
    file = write_sets(tmp_path / "many.tle", sets_of(satellite, np.linspace(0, 30, 200)))
    run = glare.leop(write_mission(tmp_path, **LOW | {"orbit": file, "spacecraft": {"drag_area_m2": 9}}), cache=cache)
    fit = run.manifest["fit"]
    assert 64 < len(fit["orbits"]) <= 128
    assert (fit["manoeuvres"], sum(orbit["rejected"] for orbit in fit["orbits"])) == ([], 0)
    late_s, sigmas_s = sgp4_nodes_late_s(run, satellite)
    assert np.abs(late_s).max() < 3
    assert (np.abs(late_s) < 3 * sigmas_s).all()
