"""The control laws and the actuators, each alone. SciPy's linear programming is the reference for the thrusters."""

import numpy as np
import pytest
from builders import MISSION, ROOT
from scipy.optimize import linprog
from scipy.spatial.transform import Rotation

from glare.dynamics.columns import column, cross
from glare.dynamics.magnetic import Magnetics, compass_dipole, safe_dipole
from glare.dynamics.members import Members
from glare.dynamics.thrusters import ThrustAllocation, cost_planes, effects
from glare.dynamics.transition import TransitionLoop
from glare.dynamics.wheels import WheelCluster
from glare.errors import InputError
from glare.mission import load_mission
from glare.uses.rehearse.verdicts import envelope, time_to_stay_within

MICROSCOPE = load_mission(MISSION).dynamics
N3SS = load_mission(ROOT / "examples" / "n3ss" / "mission.toml").dynamics
UPRIGHT, STILL = column([0, 0, 0, 1]), column([0, 0, 0])


@pytest.mark.parametrize("lost_pod", [None, 0, 3])
def test_thrusters_give_the_torque_for_the_least_gas(lost_pod):
    selection, torques = (
        ThrustAllocation(MICROSCOPE.thrusters, lost_pod),
        np.random.default_rng(0).normal(0, 30, (3, 12)),
    )
    thrusts = selection.thrusts_n(torques * 1e-6) * 1e6
    assert selection.arms_m @ thrusts == pytest.approx(torques)
    assert thrusts.min() >= 0
    assert thrusts.sum(axis=0) == pytest.approx(
        [linprog(np.ones(12), None, None, selection.arms_m, t).fun for t in torques.T]
    )
    if lost_pod is not None:
        assert not thrusts[3 * lost_pod : 3 * lost_pod + 3].any()


@pytest.mark.parametrize("lost_pod", [None, 1])
def test_thrusters_saturate_at_all_that_they_can_give_and_keep_the_direction(lost_pod):
    selection, torques = (
        ThrustAllocation(MICROSCOPE.thrusters, lost_pod),
        np.random.default_rng(1).normal(0, 700, (3, 30)),
    )
    thrusts, arms = selection.thrusts_n(torques * 1e-6) * 1e6, selection.arms_m
    bounds = [(0, 500)] * 12 + [(0, 1)]
    shares = np.array([-linprog([0] * 12 + [-1], None, None, np.c_[arms, -t], [0] * 3, bounds).fun for t in torques.T])
    assert shares.min() < 0.8 and shares.max() == 1
    assert thrusts.max() == pytest.approx(500)
    assert arms @ thrusts == pytest.approx(torques * shares, abs=1e-6)


def test_drag_compensation_costs_what_the_linear_programme_says():
    demands, matrix = np.random.default_rng(2).normal(size=(6, 10)), effects(MICROSCOPE.thrusters)
    costs = (cost_planes(MICROSCOPE.thrusters, with_force=True) @ demands).max(axis=0)
    assert costs == pytest.approx([linprog(np.ones(12), None, None, matrix, each).fun for each in demands.T])


def test_thrusters_that_leave_a_direction_out_are_refused():
    pods = [pod.model_copy(update={"pushes": ((0, 0, 1),) * 3}) for pod in MICROSCOPE.thrusters.pods]
    with pytest.raises(InputError, match="cannot turn the body in every direction"):
        ThrustAllocation(MICROSCOPE.thrusters.model_copy(update={"pods": pods}))


def test_the_wheels_give_the_momentum_with_the_slowest_at_its_least():
    cluster, momenta = WheelCluster(N3SS.wheels), np.random.default_rng(0).normal(0, 2e-3, (3, 200))
    speeds = cluster.wanted(momenta)
    assert cluster.axes @ speeds == pytest.approx(momenta)
    assert (speeds * column([1, -1, 1, -1])).min(axis=0) == pytest.approx(N3SS.wheels.least_n_m_s)


def test_the_wheels_saturate():
    cluster = WheelCluster(N3SS.wheels)
    speeds, wanted = cluster.wanted(STILL), cluster.wanted(column([1, 0.2, 0]))
    assert np.abs(cluster.reached(speeds, wanted, 2) - speeds).max() == pytest.approx(2 * N3SS.wheels.torque_n_m)
    assert np.abs(cluster.reached(speeds, wanted, 1000)).max() == pytest.approx(N3SS.wheels.most_n_m_s)


def test_the_coils_saturate_along_the_dipole_that_is_asked():
    dipole = Magnetics(N3SS, Members.of(1, 0), "test").delivered(column([1, -0.5, 0]))
    assert dipole[:, 0] == pytest.approx([0.2, -0.1, 0])


def test_the_compass_law_is_a_spring_and_a_damper():
    target, law = column([3e-5, 0, 0]), N3SS.nominal
    field = column(Rotation.from_rotvec([0, 0, 0.01]).inv().apply(target[:, 0]))
    torque = cross(compass_dipole(law, target, cross(column([0, 0, 1e-4]), field)), field)
    assert torque[:, 0] == pytest.approx([0, 0, -law.kp_n_m * 0.01 - law.kd_n_m_s * 1e-4], rel=1e-3)


def test_the_safe_mode_brakes_to_its_spin_and_tilts_it_towards_the_sun():
    law, field, spin = N3SS.safe, column([3e-5, 0, 0]), np.radians([0, 0, -5])

    def torque(rate, sun):
        before = column(Rotation.from_rotvec(rate * 1e-3).apply(field[:, 0]))
        return cross(safe_dipole(law, before, field, 1e-3, column(sun)), field)[:, 0]

    assert torque(spin, [0, 0, 0]) == pytest.approx([0, 0, 0], abs=1e-12)
    assert torque(spin + np.array([0, 0.01, 0]), [0, 0, 0]) == pytest.approx([0, -law.k_spin_n_m_s * 0.01, 0], abs=1e-9)
    assert torque(spin, [0, 0.6, -0.8]) == pytest.approx([0, 0.6 * law.k_sun_n_m, 0], abs=1e-12)


def step(loop, angle_rad, valid=True):
    measured = column(Rotation.from_rotvec([angle_rad, 0, 0]).as_quat())
    return loop.torque_n_m(measured, np.array([valid]), UPRIGHT, STILL, STILL)[0, 0]


def test_the_speed_bias_law_meets_the_pid_at_the_threshold():
    law = MICROSCOPE.transition
    push = law.kd_n_m_s[0] * np.radians(law.bias_rate_deg_s)
    shares = (0.5, 0.999, 1.001, 5, -5)
    torques = [step(TransitionLoop(law, 1, 0.01), share * push / law.kp_n_m[0]) for share in shares]
    assert torques == pytest.approx(-push * np.array([0.5, 0.999, 1, 1, -1]), rel=2e-4)


def test_a_lost_measurement_freezes_the_torque_for_two_seconds_and_then_cuts_it():
    loop = TransitionLoop(MICROSCOPE.transition, 1, 0.5)
    last = step(loop, 0.01)
    assert last < 0
    assert [step(loop, -0.3, valid=False) for _ in range(6)] == [last] * 4 + [0] * 2
    assert loop.lost_s[0] == 3
    assert step(loop, 0.01) == pytest.approx(last, rel=0.01)


def test_convergence_is_the_last_crossing():
    errors = np.array([[9, 1, 9, 3, 1], [1, 1, 1, 1, 1], [1, 1, 1, 1, 9.0]]).T
    assert time_to_stay_within(10 * np.arange(5.0), errors, 2).tolist() == [35, 0, np.inf]


def test_an_envelope_loses_no_peak():
    errors = np.ones((50_000, 3))
    errors[31_234, 1] = 7
    rows = envelope("chart", np.arange(50_000.0), errors, np.full(50_000, 5.0))
    assert len(rows) <= 600
    assert sorted(row["greatest_deg"] for row in rows)[-2:] == [1, 7]
