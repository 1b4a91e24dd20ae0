from dataclasses import replace

import numpy as np
import pytest
from builders import DAY, MISSION, NO_STRATEGY, ORBITS, fly, keplerian, opm, times, write, write_mission

import glare
from glare.events.members import Member, draw_members, draws
from glare.events.passages import find_approaches
from glare.events.sigmas import passage_sigmas
from glare.geometry.elements import wrap_pi
from glare.operations.flying import errors_of
from glare.operations.job import job_from, open_mission
from glare.operations.workers import PortableJob
from glare.orbit.estimate import Estimate
from glare.orbit.mean_elements import mean_elements, mean_elements_near
from glare.orbit.noise import GaussMarkov, state_errors
from glare.uses.ensemble.stages import Outcome, fly_member, statistics


@pytest.fixture(scope="module")
def october_passage(leop_flight):
    job, flight = leop_flight
    return find_approaches(flight, job.mission, job.start, job.start + 180 * DAY)[0][-1]


def sigma_s(leop_flight, passage, drag_sigma=0.3, **changes):
    job, flight = leop_flight
    estimate = Estimate(replace(job.state, **changes), job.estimate.scale._replace(sigma=drag_sigma))
    return passage_sigmas(passage, errors_of(replace(job, fit=estimate), flight), 20, 25).entry_sigma_s


def test_each_cause_adds_to_the_sigma(leop_flight, october_passage):
    default = sigma_s(leop_flight, october_passage)
    assert sigma_s(leop_flight, october_passage, kind="TLE") > 1.5 * default
    assert sigma_s(leop_flight, october_passage, drag_sigma=2.9) > 1.5 * default
    assert sigma_s(leop_flight, october_passage, drag_sigma=0) < default


@pytest.mark.usefixtures("java")
@pytest.mark.parametrize("error_m", [30, 3e3, 1e5])
def test_a_members_mean_elements_are_those_of_its_own_conversion(leop_flight, error_m):
    job, _ = leop_flight
    position, velocity = job.state.vector.reshape(2, 3) + error_m * np.array([[0.3, -0.8, 0.5], [4e-4, 1e-4, -7e-4]])
    state = replace(job.state, position_m=tuple(position), velocity_m_s=tuple(velocity))
    shared, own = mean_elements_near(state, job.state, job.cache), mean_elements(state)
    assert shared[0] == pytest.approx(own[0], abs=0.1)
    assert np.abs(wrap_pi(shared - own)[1:]).max() * own[0] < 0.1


def test_the_files_covariance_against_propagated_errors(leop_flight, october_passage):
    """With one large error in the covariance, the sigma is the shift of an orbit that has just that error."""
    job, _ = leop_flight
    error = np.array([150, -200, 100, 2, 1.5, -1])
    state = replace(job.state, covariance=tuple(map(tuple, np.outer(error, error))))
    assert state_errors(state) @ state_errors(state).T == pytest.approx(np.outer(error, error))
    position, velocity = (tuple(part) for part in (state.vector + error).reshape(2, 3))
    member = Member(replace(state, position_m=position, velocity_m_s=velocity), (), np.zeros(1), np.zeros((1, 3)))
    moved = fly_member((PortableJob.of(replace(job, stop=job.start + 180 * DAY)), member)).passages[-1]
    shift_s = abs(moved.entry - october_passage.entry)
    assert shift_s > 600
    assert sigma_s(leop_flight, october_passage, covariance=state.covariance) == pytest.approx(shift_s, rel=0.1)


def test_every_dates_sigma_against_an_orbit_that_has_the_error(tmp_path, cache):
    """The same for nodes, eclipses, windows and passes, under an error of both the axis and the plane."""
    station = {"name": "Toulouse", "latitude_deg": 43.55, "longitude_deg": 1.49}
    tracker = {"name": "A", "boresight": [0, 0.6, -0.8], "sun_exclusion_deg": 50, "moon_exclusion_deg": 50}
    changes = {"days": 3, "stations": [station], "trackers": [tracker], "attitude": {"law": "nadir"}} | NO_STRATEGY
    file = write_mission(tmp_path, orbit=keplerian("2024-03-20T00:00:00", 700, 52, 40), **changes)
    state, error = fly(file, cache)[0].state, np.array([900, -1200, 600, 1.0, 1.5, -1])
    names = ("X", "Y", "Z", "X_DOT", "Y_DOT", "Z_DOT")
    covariance = "".join(
        f"C{names[row]}_{names[column]} = {error[row] * error[column] / 1e6:.12e}\n"
        for row in range(6)
        for column in range(row + 1)
    )
    ours, erred = (
        glare.leop(file, orbit=write(tmp_path / "o.opm", opm("2024-03-20T00:00:00", vector) + more), cache=cache)
        for vector, more in ((state.vector, covariance), (state.vector + error, ""))
    )
    for name, edge in (
        ("orbit_events", ""),
        ("exclusion_windows", "entry_"),
        ("exclusion_windows", "exit_"),
        ("blind_time", "end_"),
        ("station_passes", "rise_"),
        ("station_passes", "set_"),
    ):
        table = ours[name][ours[name][f"{edge}sigma_s"] > 10]
        if name == "orbit_events":
            pairs = table.merge(erred[name], on=["event", "orbit_number"])
            shifts_s = np.abs(times(pairs.utc_x) - times(pairs.utc_y))
            table = pairs.assign(sigma_s=pairs.sigma_s_x)
        else:
            shifts_s = np.abs(times(table[f"{edge}utc"])[:, None] - times(erred[name][f"{edge}utc"])).min(axis=1)
        assert len(table) > 8
        assert np.percentile(np.abs(table[f"{edge}sigma_s"] / shifts_s - 1), 80) < 0.1
    events = ours["orbit_events"]
    assert (events.firm == (events.sigma_s < 20)).all()
    assert 0 < events.firm.sum() < len(events)


def test_the_sigma_of_a_node_is_never_capped_and_ends_the_firm_span(tmp_path, cache):
    low = keplerian("2024-01-01T00:00:00", 400)
    file = write_mission(tmp_path, orbit=low, days=200, precise_days=8, firm_sigma_s=5, **NO_STRATEGY)
    nodes = glare.leop(file, cache=cache)["orbit_events"].query("event == 'ascending_node'")
    assert nodes.sigma_s[::20].is_monotonic_increasing
    assert nodes.sigma_s.iloc[-1] > 5550
    assert fly(file, cache)[1].ephemeris.firm_stop == pytest.approx(times(nodes[nodes.firm].utc)[-1], abs=2 * 5550)
    assert times(nodes[nodes.firm].utc)[-1] < times(nodes.utc)[0] + 7 * DAY


def test_members_have_the_spread_of_the_sigmas(leop_flight):
    errors = errors_of(*leop_flight)
    members = draw_members(errors, 400, 0)
    logs = np.log([[factor for _, factor in member.drag_factors] for member in members])
    assert logs.mean(axis=1).std() == pytest.approx(0.3, rel=0.1)
    expected = np.sqrt((errors.by_unmodelled_forces[:, -1, 1] ** 2).sum() + np.radians(0.003) ** 2)
    assert np.std([member.effects[-1, 1] for member in members]) == pytest.approx(expected, rel=0.1)


def test_the_means_of_a_gauss_markov_process_against_a_fine_sum():
    process, fine = GaussMarkov(2.0, 3.0), np.arange(0.005, 10, 0.01)
    pointwise = 4 * np.exp(-np.abs(fine[:, None] - fine) / 3)
    expected = [
        [pointwise[a, b].mean() for b in (slice(200), slice(200, None))] for a in (slice(200), slice(200, None))
    ]
    assert process.covariance(np.array([0, 2, 10.0])) == pytest.approx(np.array(expected), rel=1e-3)
    assert process.variance(np.array([2, 8.0])) == pytest.approx(np.diag(expected), rel=1e-3)


def test_a_precise_orbit_alone_is_taken_as_it_is(cache):
    mission, opened = open_mission(MISSION, cache)
    state = fly(MISSION, cache, ORBITS / "2016-10-27.opm", 25)[0].state
    request = job_from(mission, state, opened).request
    assert (request.state, request.drag.area_m2) == (state, mission.spacecraft.drag_area_m2)


def test_draws_are_seeded_and_standard():
    assert (draws(100, 11, 1) == draws(100, 11, 1)).all()
    assert (draws(100, 11, 1) != draws(100, 11, 2)).all()
    assert draws(100, 11, 1).std(axis=0) == pytest.approx(1, abs=0.06)


def test_a_marginal_passage_gets_its_probability(leop_flight, october_passage):
    job, _ = leop_flight
    shifted = [
        replace(october_passage, entry=october_passage.entry + shift, entry_paol_deg=(shift / 100) % 360)
        for shift in (-10, 0, 10)
    ]
    outcomes = [*(Outcome([passage]) for passage in shifted), Outcome([]), Outcome([], job.start + DAY)]
    found = statistics(job, [], outcomes)
    [row] = found.tables["ensemble"].to_pylist()
    assert (row["probability"], row["nominal"]) == (0.75, False)
    assert (row["entry_sigma_s"], row["entry_paol_sigma_deg"]) == pytest.approx((10, 0.1))
    assert (row["entry_p95_utc"] - row["entry_p05_utc"]).total_seconds() == pytest.approx(18)
    assert "1 of the 5 members decay" in found.warnings[0]
    until_decay = statistics(replace(job, until_decay=True), [], outcomes)
    assert until_decay.tables["ensemble"]["probability"].to_pylist() == [0.6]
