"""Galileo Galilei's suspended box, against the poles of the study's section 8.1 and the matrices of its appendix D."""

import math

import numpy as np
import pytest
from builders import ROOT

from glare.dynamics.box import mean_thrusts_n
from glare.dynamics.box_design import axial_plants, axis_model, design_box, observer_gains, suspension
from glare.dynamics.thrusters import WrenchAllocation
from glare.mission import load_mission

DYNAMICS = load_mission(ROOT / "examples" / "galileo-galilei" / "mission.toml").dynamics
BOX, SPIN_RAD_S = DYNAMICS.box, math.tau


def designed(**changes):
    return design_box(BOX.model_copy(update=changes), SPIN_RAD_S, math.tau / 5800)


def upper_poles(system):
    poles = np.sort_complex(system.poles())
    return poles[poles.imag > 0]


def test_the_open_loop_poles_are_the_studys():
    inertial, in_body = (upper_poles(suspension(BOX, SPIN_RAD_S, frame)) for frame in (0, SPIN_RAD_S))
    for poles, frequencies in ((inertial, [0.0419, 0.0419]), (in_body, [6.3251, 6.2413])):
        assert poles.real == pytest.approx([-0.000234, 0.000231], abs=5e-7)
        assert poles.imag == pytest.approx(frequencies, abs=5e-5)
    [along_z] = upper_poles(axial_plants(BOX, SPIN_RAD_S)[0])
    assert (along_z.real, along_z.imag) == pytest.approx((-1.551e-6, 0.0419), rel=5e-4)


def test_the_xy_observer_is_the_printed_one():
    """That one takes a sample once in a turn, has half the whirl's damping, and divides its last state by ω."""
    orbit_rad_s, natural = math.tau / 6000, BOX.natural_rad_s
    model = axis_model(natural, 5 * natural / BOX.quality, 2, orbit_rad_s).sample(1, "zoh")
    gains = observer_gains(model, BOX.xy_observer_poles)[:, 0] / [1, 1, 1, orbit_rad_s]
    assert gains == pytest.approx([1.795919, 1.030733, 0.314002, 36.71632], rel=1e-5)
    assert model.B[:2, 0] == pytest.approx([0.4995388, 0.9985437], rel=1e-5)


def test_the_other_observers_models_are_the_printed_ones_where_those_are_legible():
    along_z = axis_model(0, 0, 3, SPIN_RAD_S).sample(0.1, "zoh").A
    assert along_z[2:4, 3:] * [1, SPIN_RAD_S] == pytest.approx(np.array([[0.0935489, 0.0303959], [0.809017, 0.587785]]))
    whirl = suspension(BOX, SPIN_RAD_S, SPIN_RAD_S).sample(0.1, "zoh").A
    assert whirl[[0, 0, 2, 2], [2, 3, 2, 3]] == pytest.approx([0.0809014, 0.0587791, 0.439689, 1.096098], rel=1e-3)


def test_the_rejection_needs_the_spin_rate_to_a_part_in_ten_thousand():
    design = designed()
    assert all(loop.is_stable for loop in design.loops.values())
    assert 50_000 < design.rejection("xy") < 2 * 150_000
    assert design.rejection("z") > 200
    assert designed(spin_rate_error=1e-3).rejection("xy") < 50_000


def test_the_whirl_needs_more_than_the_critical_damping():
    assert not designed(whirl_damping=0.9).loops["whirl"].is_stable
    assert designed(whirl_damping=1.1).loops["whirl"].is_stable


def test_a_slow_loop_along_z_gets_a_faster_observer():

    slow = designed(z_rejection=10, z_poles=(0.9995, 0.9995))
    assert slow.rejection("z") > 20
    assert slow.z.poles["observer_poles"][0] < slow.z.poles["control_poles"][0]


def test_the_studys_drag_takes_the_thrust_of_its_table():
    forces_n = np.tile([[100e-6], [0], [0]], (500, 1, 1))
    assert mean_thrusts_n(WrenchAllocation(DYNAMICS.thrusters), forces_n).mean() == pytest.approx(26.5e-6, rel=0.03)
