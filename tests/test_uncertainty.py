from dataclasses import replace

import numpy as np
import pytest
from builders import DAY

from glare.events.passages import find_approaches
from glare.events.uncertainty import PlaneErrors, passage_sigmas, state_errors
from glare.pipeline.ensemble import draws, fly_member, statistics
from glare.pipeline.stages.workers import Parcel


@pytest.fixture(scope="module")
def october_passage(leop_flight):
    job, flight = leop_flight
    return find_approaches(flight, job.mission, job.start, job.start + 180 * DAY)[0][-1]


def sigma_s(flight, state, passage, drag_sigma=0.3):
    return passage_sigmas(passage, PlaneErrors.of(flight, state, drag_sigma), 20, 25).entry_sigma_s


def test_each_cause_adds_to_the_sigma(leop_flight, october_passage):
    job, flight = leop_flight
    default = sigma_s(flight, job.state, october_passage)
    assert sigma_s(flight, replace(job.state, kind="TLE"), october_passage) > 2 * default
    assert sigma_s(flight, job.state, october_passage, drag_sigma=1.5) > 1.5 * default
    assert sigma_s(flight, job.state, october_passage, drag_sigma=0) < default


def test_the_files_covariance_against_propagated_errors(leop_flight, october_passage):
    """With one large error in the covariance, the sigma is the shift of an orbit that has just that error."""
    job, flight = leop_flight
    error = np.array([150, -200, 100, 2, 1.5, -1])
    state = replace(job.state, covariance=tuple(map(tuple, np.outer(error, error))))
    assert state_errors(state) @ state_errors(state).T == pytest.approx(np.outer(error, error))
    draw = np.zeros(11)
    draw[np.linalg.norm(state_errors(state), axis=0).argmax()] = 1
    moved = fly_member((Parcel.of(replace(job, state=state, stop=job.start + 180 * DAY)), draw))[-1]
    assert abs(moved.entry - october_passage.entry) > 600
    assert sigma_s(flight, state, october_passage) == pytest.approx(abs(moved.entry - october_passage.entry), rel=0.1)


def test_draws_are_seeded_and_standard():
    assert (draws(100, 1) == draws(100, 1)).all()
    assert (draws(100, 1) != draws(100, 2)).all()
    assert draws(100, 1).std(axis=0) == pytest.approx(1, abs=0.06)


def test_a_marginal_passage_gets_its_probability(leop_flight, october_passage):
    job, _ = leop_flight
    shifted = [
        replace(october_passage, entry=october_passage.entry + shift, entry_paol_deg=(shift / 100) % 360)
        for shift in (-10, 0, 10)
    ]
    found = statistics(job, [], [[passage] for passage in shifted] + [[], None])
    [row] = found.tables["ensemble"].to_pylist()
    assert (row["probability"], row["nominal"]) == (0.75, False)
    assert (row["entry_sigma_s"], row["entry_paol_sigma_deg"]) == pytest.approx((10, 0.1))
    assert (row["entry_p95_utc"] - row["entry_p05_utc"]).total_seconds() == pytest.approx(18)
    assert "1 of the 5 members decay" in found.warnings[0]
