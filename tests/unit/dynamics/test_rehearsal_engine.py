"""The engine against conservation laws and closed forms, and the spin average against the engine."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from glare.dynamics import columns
from glare.dynamics.columns import column
from glare.dynamics.engine import BodyState, RigidBodyIntegrator, outside_torque_n_m
from glare.dynamics.environment import EnvironmentVector
from glare.dynamics.members import Body, Members
from glare.dynamics.spin import EnvironmentMeans, torques_n_m
from glare.errors import InputError
from glare.mission.dynamics import Harmonics

UPRIGHT, STILL = column([0, 0, 0, 1]), column([0, 0, 0])


def bare(*inertia):
    return Body(column(inertia), STILL, STILL, *np.zeros((3, 1)))


def void(periods, substeps=1):
    return np.zeros((2 * substeps * periods + 1, len(EnvironmentVector), 3))


def history(engine, periods, **command):
    motions = [engine.motion]
    for _ in range(periods):
        engine.advance(**command)
        motions.append(engine.motion)
    return motions


def momentum_in_space(body, motion):
    return Rotation.from_quat(motion.attitude.T).apply((body.inertia_kg_m2 * motion.rate_rad_s + motion.wheels_n_m_s).T)


def period_of(times, values):
    rising = np.flatnonzero((values[:-1] < 0) & (values[1:] >= 0))
    return np.diff(times[rising] - values[rising] * (times[1] - times[0]) / np.diff(values)[rising]).mean()


def test_quaternions_are_scipys():
    first, second = Rotation.random(5, rng=1), Rotation.random(5, rng=2)
    p, q, vectors = first.as_quat().T, second.as_quat().T, np.random.default_rng(3).normal(size=(5, 2, 3))
    assert Rotation.from_quat(columns.product(p, q).T).approx_equal(first * second).all()
    shared, own = columns.in_body(p, vectors[0])[1].T, columns.in_body(p, vectors)[1].T
    assert shared == pytest.approx(first.inv().apply(vectors[0, 1]))
    assert own == pytest.approx(first.inv().apply(vectors[:, 1]))
    angles = columns.angle_deg(columns.length(columns.between(p, q)))
    assert angles == pytest.approx(np.degrees((first.inv() * second).magnitude()))


@pytest.mark.parametrize("wheels", [(0, 0, 0), (0.5, -0.3, 0.2)])
def test_energy_and_momentum_are_conserved_without_torques(wheels):
    body, rates = bare(58.5, 60.9, 47.5), np.random.default_rng(0).normal(0, 0.03, (3, 8))
    start = BodyState(Rotation.random(8, rng=0).as_quat().T, rates, column(wheels))
    end = history(RigidBodyIntegrator(body, start, void(2000), 1, 1), 2000)[-1]
    before, after = ((body.inertia_kg_m2 * each.rate_rad_s**2).sum(axis=0) for each in (start, end))
    assert after == pytest.approx(before, rel=1e-8)
    assert momentum_in_space(body, end) == pytest.approx(momentum_in_space(body, start), abs=1e-5)
    assert np.abs(end.rate_rad_s - start.rate_rad_s).max() > 0.01


def test_a_wheel_only_trades_momentum_with_the_body():
    body = bare(50, 60, 40)
    engine = RigidBodyIntegrator(body, BodyState(UPRIGHT, STILL, STILL), void(1), 10, 1)
    engine.advance(wheels_n_m_s=column([0.1, 0, 0]))
    assert engine.motion.rate_rad_s[:, 0] == pytest.approx([-0.1 / 50, 0, 0])
    assert Rotation.from_quat(engine.attitude[:, 0]).as_rotvec() == pytest.approx([-0.1 / 50 * 10 / 2, 0, 0])


@pytest.mark.parametrize("wheel", [0, 20])
def test_nutation_has_its_closed_form(wheel):
    across, about, spin = 120, 155, 0.5
    start = BodyState(UPRIGHT, column([0.01, 0, spin]), column([0, 0, wheel]))
    motions = history(RigidBodyIntegrator(bare(across, across, about), start, void(500), 0.2, 1), 500)
    phase = ((about - across) * spin + wheel) / across * 0.2 * np.arange(501)
    expected = np.column_stack([0.01 * np.cos(phase), 0.01 * np.sin(phase), np.full(501, spin)])
    assert np.array([each.rate_rad_s[:, 0] for each in motions]) == pytest.approx(expected, abs=1e-7)


def test_gravity_gradient_libration_has_its_closed_form():
    """X is to the zenith, and Z along the orbit normal."""
    motion_rad_s, (x, y, z), step_s, periods = 1.06e-3, (30, 55, 60), 20, 900
    around, anomaly = void(periods), motion_rad_s * step_s / 2 * np.arange(2 * periods + 1)
    around[:, EnvironmentVector.GRADIENT, :2] = (
        3**0.5 * motion_rad_s * np.column_stack([np.cos(anomaly), np.sin(anomaly)])
    )
    start = BodyState(column(Rotation.from_rotvec([0, 0, 0.01]).as_quat()), column([0, 0, motion_rad_s]), STILL)
    motions = history(RigidBodyIntegrator(bare(x, y, z), start, around, step_s, 1), periods)
    pitch = np.unwrap([2 * np.arctan2(*each.attitude[2:, 0]) for each in motions]) - anomaly[::2]
    expected_s = 2 * np.pi / (motion_rad_s * np.sqrt(3 * (y - x) / z))
    assert period_of(step_s * np.arange(periods + 1.0), pitch) == pytest.approx(expected_s, rel=1e-4)
    assert np.abs(pitch).max() == pytest.approx(0.01, rel=1e-3)


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({"pressure_centre_m": column([0, 0, 0.1]), "drag_area_m2": np.array([4.0])}, [0, -4e-6, 0]),
        ({"pressure_centre_m": column([0, 0, 0.1]), "light_area_m2": np.array([2.0])}, [-1e-6, 0, 0]),
        ({"dipole_a_m2": column([0, 0, 0.5])}, [0, 1.5e-5, 0]),
        ({"eddy_n_m_s_per_t2": np.array([1000.0])}, [0, 0, -1000 * 9e-10 * 2]),
    ],
)
def test_each_torque_has_its_size_and_sense(changes, expected):
    seen = np.zeros((len(EnvironmentVector), 3, 1))
    seen[EnvironmentVector.WIND, 0], seen[EnvironmentVector.LIGHT, 1], seen[EnvironmentVector.FIELD, 0] = (
        -1e-5,
        5e-6,
        3e-5,
    )
    torque = outside_torque_n_m(replace(bare(1, 1, 1), **changes), seen, column([0, 0, 2]))
    assert torque[:, 0] == pytest.approx(expected, abs=1e-15)


def test_a_step_too_long_for_the_motion_is_refused():
    engine = RigidBodyIntegrator(bare(1, 1, 1), BodyState(UPRIGHT, column([1, 0, 0]), STILL), void(1), 2, 1)
    with pytest.raises(InputError, match=r"57\.3°/s.*raise dynamics\.substeps"):
        engine.advance()


def test_a_member_is_the_same_however_many_fly():
    few, many, other = Members.of(3, 7), Members.of(20, 7), Members.of(3, 8)
    assert (few.dispersion("a", 1, 3) == many.dispersion("a", 1, 3)[:, :3]).all()
    assert (next(few.noise("a", 1)) == next(many.noise("a", 1))[:, :3]).all()
    assert not few.dispersion("a", 1, 3)[:, 0].any()
    assert (few.dispersion("a", 1, 3) != other.dispersion("a", 1, 3))[:, 1:].all()


@pytest.mark.parametrize("follow", ["orbit", "stars"])
def test_the_spin_average_is_the_mean_of_the_engines_torque_over_a_turn(follow):
    """Small tilts, as the study has them: a harmonic's phase is counted in the plane across the axis."""
    rng, turn = np.random.default_rng(5), np.linspace(0, 2 * np.pi, 24, endpoint=False)
    level = Rotation.from_rotvec([0.02, -0.01, 0.4])
    around = rng.normal(size=(1, len(EnvironmentVector), 3)) * np.array([1e-3, 3e-5, 1e-5, 5e-6, 1, 1])[:, None]
    around[0, EnvironmentVector.GRADIENT] = [1.5e-3, 1e-3, 0]
    body = Body(column([125, 120, 155]), column([0.02, 0.01, 0.04]), column([0.3, -0.2, 0.3]), *column([3, 2, 200]))
    parts = {"dipole_cos_a_m2": 0.1, "dipole_sin_a_m2": 0.1, "torque_cos_n_m": 1e-6, "torque_sin_n_m": 1e-6}
    law = Harmonics(harmonics_follow=follow, **{key: tuple(rng.normal(0, size, 3)) for key, size in parts.items()})
    origin = np.array([0.0, 1, 0])
    x, y, _ = level.inv().apply(around[0, EnvironmentVector.GRADIENT] if follow == "orbit" else origin)
    attitude = level * Rotation.from_rotvec(np.outer(turn + np.arctan2(y, x), [0, 0, 1]))
    dipole = column(law.dipole_cos_a_m2) * np.cos(turn) + column(law.dipole_sin_a_m2) * np.sin(turn)
    jets = column(law.torque_cos_n_m) * np.cos(turn) + column(law.torque_sin_n_m) * np.sin(turn)
    seen = columns.in_body(attitude.as_quat().T, around[0])
    exact = attitude.apply((outside_torque_n_m(body, seen, column([0, 0, 6.28]), dipole) + jets).T).mean(axis=0)
    averaged = torques_n_m(body, law, EnvironmentMeans.of(around), column(level.apply([0, 0, 155 * 6.28])), origin)
    assert sum(averaged.values())[:, 0] == pytest.approx(exact, abs=3e-9)
    assert min(np.abs(torque).max() for torque in averaged.values()) > 1e-7
