"""The loops that glare designs, against the requirements that they come from, and the tools that measure them."""

import math

import control
import numpy as np
import pytest
from builders import MISSION
from scipy.optimize import linprog

from glare.dynamics.environment import EnvironmentVector
from glare.dynamics.linear import Loop, frequencies_rad_s
from glare.dynamics.members import Members
from glare.dynamics.science import tracker_noise_rad_per_root_hz
from glare.dynamics.science_design import design_science
from glare.dynamics.spectra import Lines, density_curve
from glare.dynamics.thrusters import WrenchAllocation
from glare.dynamics.transition_design import designed_transition, settled_budget_deg, transition_loops
from glare.errors import InputError
from glare.mission import load_mission
from glare.uses.rehearse.design import pattern_search

MICROSCOPE = load_mission(MISSION)
SCIENCE, INERTIA = MICROSCOPE.dynamics.science, np.array(MICROSCOPE.spacecraft.inertia_kg_m2)
ORBIT_RAD_S = math.tau / 5946


def designed(spin_per_orbit, **changes):
    law, spin = SCIENCE.model_copy(update=changes), np.array([spin_per_orbit * ORBIT_RAD_S, 0, 0])
    tuning, noise = law.spinning if spin_per_orbit else law.inertial, tracker_noise_rad_per_root_hz(MICROSCOPE)
    return design_science(law, tuning, INERTIA, noise, spin, ORBIT_RAD_S * (1 - spin_per_orbit), ORBIT_RAD_S)


@pytest.mark.parametrize(("spin_per_orbit", "attitude_db", "estimator_db"), [(0, -88, -8), (-4.5, -93, -30)])
def test_the_science_mode_meets_the_papers_figures(spin_per_orbit, attitude_db, estimator_db):
    design = designed(spin_per_orbit)
    assert np.ptp(design.band_rad_s) == pytest.approx(ORBIT_RAD_S)
    for loop, limit_db in zip(design.loops, [-103, *[attitude_db] * 3], strict=True):
        assert loop.rejection_db[np.isin(loop.frequencies_rad_s, design.band_rad_s)].max() < limit_db
        assert loop.margins().phase_deg > 40
        assert loop.margins().crossover_rad_s == pytest.approx(0.3, rel=0.02)
    assert design.estimator.tracker_gain_db < estimator_db
    assert 3 * design.signal_rad_s in design.attitude.resonators_rad_s


def test_a_longer_delay_takes_the_margin_and_then_the_stability():
    def drag_free(delay_s):
        return designed(0, accelerometer=SCIENCE.accelerometer.model_copy(update={"delay_s": delay_s})).loops[0]

    margins = drag_free(1).margins()
    assert drag_free(3).margins().phase_deg == pytest.approx(margins.phase_deg - math.degrees(2 * 0.3), abs=0.5)
    assert drag_free(3).margins().phase_deg < 40
    assert not drag_free(1.2 + margins.delay_s).is_stable


def test_without_an_oscillator_the_thermoelastic_error_gets_through():
    assert designed(0, oscillators=0).estimator.tracker_gain_db > -8
    assert designed(-4.5, oscillators=0).estimator.tracker_gain_db > -30


def test_the_margins_of_an_integrator_are_its_closed_forms():
    margins = Loop.of("it", control.tf([0.5], [1, -1, 0], 1), frequencies_rad_s(1e-3, 1)).margins()
    crossover = 2 * math.asin(0.25)
    assert margins.crossover_rad_s == pytest.approx(crossover, rel=1e-3)
    assert margins.phase_deg == pytest.approx(90 - math.degrees(1.5 * crossover), abs=0.05)
    assert margins.gain_db == pytest.approx(6.02, abs=0.02)


def test_lines_and_densities_are_those_of_a_known_signal():
    times, rng = 2.0 * np.arange(20_000), np.random.default_rng(0)
    values = (3 * np.sin(0.1 * times + 1) + rng.normal(0, 0.01, len(times)))[:, None]
    lines = Lines(np.r_[0.1, np.linspace(0.5, 1, 200)], len(times), 2)
    lines.add(0, values[:7000])
    lines.add(7000, values[7000:])
    assert abs(lines.amplitudes[0, 0]) == pytest.approx(3, rel=1e-3)
    assert lines.density(slice(1, None)) == pytest.approx([0.02], rel=0.1)
    assert density_curve(values, 2)[1][-10:].mean() == pytest.approx(0.02, rel=0.1)


def test_thrusters_give_a_force_and_a_torque_for_the_least_gas():
    allocation, demands = WrenchAllocation(MICROSCOPE.dynamics.thrusters), np.random.default_rng(0).normal(size=(6, 8))
    thrusts = allocation.thrusts_n(demands)
    assert allocation.effects @ thrusts == pytest.approx(demands)
    least = [linprog(np.ones(12), None, None, allocation.effects, each).fun for each in demands.T]
    assert thrusts.sum(axis=0) == pytest.approx(least)


def test_the_transition_modes_gains_follow_from_its_limit():
    def with_limit(settled_deg):
        law = MICROSCOPE.dynamics.transition.model_copy(update={"settled_deg": settled_deg})
        return MICROSCOPE.model_copy(update={"dynamics": MICROSCOPE.dynamics.model_copy(update={"transition": law})})

    around = np.zeros((1, len(EnvironmentVector), 3))
    around[0, [EnvironmentVector.GRADIENT, EnvironmentVector.FIELD], 0] = 1.8e-3, 4e-5
    loose, tight = (designed_transition(with_limit(limit_deg), around) for limit_deg in (1, 0.04))
    assert tight.kp_n_m[0] > 10 * loose.kp_n_m[0]
    assert 0.036 < settled_budget_deg(MICROSCOPE, tight, around).max() <= 0.04
    assert min(loop.margins().phase_deg for loop in transition_loops(tight, INERTIA)) > 30
    with pytest.raises(InputError, match="Raise that limit"):
        designed_transition(with_limit(0.01), around)


def test_the_search_finds_a_minimum():
    found = pattern_search(lambda trials: 0.01 + np.abs(np.log(trials / [8, 0.25, 1])).sum(axis=1), [1, 1, 1])
    assert found == pytest.approx([8, 0.25, 1], rel=0.1)


def test_no_seed_gives_the_members_of_a_design():
    flown, for_design = (Members(0, np.arange(1, 200), flag).dispersion("dipole", 1) for flag in (False, True))
    assert abs(np.corrcoef(flown, for_design)[0, 1]) < 0.2
    assert for_design.std() > 1.3 * flown.std()
