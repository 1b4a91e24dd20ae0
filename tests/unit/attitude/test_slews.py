"""The slews against the equations of the guidance paper, as the telecommands encode them."""

import json
import math

import numpy as np
import pytest
from builders import DAY, MISSION, ORBITS, fly
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import trapezoid
from scipy.spatial.transform import Rotation

from glare.attitude.bang_bang import longest_slew_s, shortest_slew
from glare.attitude.laws import FittedInf
from glare.attitude.limits import BodyLimits
from glare.attitude.segments import Segment
from glare.attitude.slews import (
    change_of_phase,
    change_of_spin,
    shortest_change_of_phase,
    shortest_change_of_spin,
    synchronisation_delay_s,
)
from glare.errors import InputError
from glare.geometry.vectors import angle_deg

durations, rates = st.floats(10, 1e4), st.floats(-0.02, 0.02)
LIMITS = BodyLimits((58.5, 60.9, 47.5), (2.25e-4, 2.45e-4, 1.95e-4))


def sampled(slew):
    """Rates from the polynomial alone; angles and accelerations by numerical calculus."""
    elapsed = np.linspace(0, slew.duration_s, 4001)
    rate = np.polyval(slew.coefficients[::-1], elapsed / slew.duration_s)
    return trapezoid(rate, elapsed), rate, np.gradient(rate, elapsed, edge_order=2)


@given(st.floats(-math.pi, math.pi), durations)
def test_a_change_of_phase_meets_equations_19_and_20(angle, duration):
    turned, rate, acceleration = sampled(change_of_phase(angle, duration))
    assert turned == pytest.approx(angle)
    assert np.abs(rate).max() == pytest.approx(15 / 8 * abs(angle) / duration)
    assert np.abs(acceleration).max() == pytest.approx(10 / math.sqrt(3) * abs(angle) / duration**2, rel=1e-5)
    assert [*rate[[0, -1]], *acceleration[[0, -1]]] == pytest.approx([0] * 4, abs=1e-6)


@given(rates, rates, durations)
def test_a_change_of_spin_meets_equations_22_23_and_24(initial, final, duration):
    turned, rate, acceleration = sampled(change_of_spin(initial, final, duration))
    assert np.abs(rate).max() == pytest.approx(max(abs(initial), abs(final)))
    assert np.abs(acceleration).max() == pytest.approx(1.5 * abs(final - initial) / duration, rel=1e-5)
    assert turned == pytest.approx(duration / 2 * (initial + final), abs=1e-9)
    assert rate[[0, -1]] == pytest.approx([initial, final])


@given(st.floats(-7, 7), rates.filter(lambda rate: abs(rate) > 1e-4), durations, st.floats(-7, 7))
def test_a_cancellation_ends_at_its_phase_after_less_than_a_turn(phase, spin, duration, target):
    delay = synchronisation_delay_s(phase, spin, duration, target)
    assert 0 <= delay <= math.tau / abs(spin)
    reached = phase + spin * delay + sampled(change_of_spin(spin, 0, duration))[0]
    assert math.remainder(reached - target, math.tau) == pytest.approx(0, abs=1e-6)


def test_durations_follow_from_inertia_and_torque():
    x, y, _ = np.eye(3)
    tilt = shortest_change_of_phase(LIMITS, y, math.radians(10), np.zeros(3))
    assert 1 < tilt.duration_s / math.sqrt(10 / math.sqrt(3) * math.radians(10) * 60.9 / 2.45e-4) < 1.005
    assert (
        1 < shortest_change_of_spin(LIMITS, x, 0, 0.01, np.zeros(3)).duration_s / (1.5 * 0.01 * 58.5 / 2.25e-4) < 1.01
    )
    with pytest.raises(InputError, match="slew_torque_n_m"):
        shortest_change_of_spin(LIMITS, x, 0, 0.01, np.array([0, 0.1, 0.1]))


@pytest.mark.parametrize("step_s", [0.1, 1])
def test_the_measured_torque_of_a_polynomial_slew_is_what_it_was_sized_for(step_s):
    axis = np.array([0.6, 0, 0.8])
    slew = shortest_change_of_phase(LIMITS, axis, math.radians(40), np.zeros(3))
    segment = Segment("slew", 0, slew.duration_s, lambda times: Rotation.from_rotvec(np.outer(slew.angle(times), axis)))
    motion = segment.motion(LIMITS, step_s)
    assert 0.99 < motion.peak_torque_share < 0.996
    assert motion.peak_rate_deg_s == pytest.approx(15 / 8 * 40 / slew.duration_s, rel=1e-4)


def test_a_bang_bang_slew_runs_at_the_limits_and_joins_both_laws():
    limits = BodyLimits((0.06, 0.06, 0.025), (2e-5, 2e-5, 2e-5), 0.3)

    def first(times):
        return Rotation.from_rotvec(np.outer(times, [0, 1e-3, 0]))

    def second(times):
        return Rotation.from_rotvec(np.tile([1.5, 0, 0], (len(times), 1)))

    slew = shortest_slew(first, second, 0, 1, limits)
    ends, motion = np.array([slew.start, slew.end]), slew.motion(limits, 1)
    assert (slew.attitude(ends)[0].inv() * first(ends)[0]).magnitude() < 1e-9
    assert (slew.attitude(ends)[1].inv() * second(ends)[1]).magnitude() < 1e-9
    assert motion.peak_rate_deg_s == pytest.approx(0.3)
    assert motion.peak_torque_share == pytest.approx(1, abs=1e-3)
    assert slew.end < longest_slew_s(limits, math.pi / 2)


def test_published_slews_have_the_papers_polynomials(march):
    files = [json.loads(path.read_text()) for path in sorted(march.folder.glob("telecommands/*.json"))]
    slews = [command for file in files for command in file["commands"] if command.get("slew")]
    assert {command["slew"] for command in slews} == {"change_of_phase", "change_of_spin", "spin_cancellation"}
    for command in slews:
        terms = np.array(command["rate"]["a_rad_s"])
        shape = [0, 0, 1, -2, 1] if command["slew"] == "change_of_phase" else [0, 0, 1, -2 / 3]
        assert terms[:, 1:] == pytest.approx(np.outer(terms[:, 2], shape[1:]))


def test_the_fitted_inf_is_the_mean_of_the_osculating_one(cache):
    job, flight = fly(MISSION, cache, ORBITS / "2017-03-06.opm", 14)
    fitted = FittedInf.over(flight, job.start, job.start + 8 * DAY)
    scene = flight.at(np.linspace(job.start, job.start + 8 * DAY, 3001))
    frames = Rotation.concatenate([fitted.at(time) for time in scene.times])
    offsets = np.degrees((frames.inv() * Rotation.from_matrix(scene.inf)).as_rotvec())
    assert 0.003 < np.abs(offsets).max() < 0.015
    assert np.abs(offsets.mean(axis=0)).max() < 2e-4
    assert math.degrees(np.linalg.norm(fitted.rate_rad_s)) * DAY == pytest.approx(0.9856, abs=0.01)
    assert angle_deg(fitted.attitude.apply(fitted.rate_rad_s), scene.pole[0]) < 0.001
