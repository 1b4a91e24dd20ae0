"""The transition mode's PID as a linear loop, and its gains as they follow from the settled pointing.

Each axis has a triple pole. Its frequency is the lowest at which the error budget closes, since a faster loop spends
more gas on the trackers' noise.
"""

import math

import control
import numpy as np

from glare.dynamics.environment import EnvironmentVector
from glare.dynamics.linear import Loop, System, frequencies_rad_s, response
from glare.dynamics.members import MOST_SIGMAS
from glare.errors import InputError
from glare.geometry.vectors import Floats, norm
from glare.mission import Mission
from glare.mission.dynamics import Transition

_LOWEST_RAD_S = 1e-4
_FILTER_OVER_POLE = 8  # which costs about 20° of phase at the crossover
_POLES_RAD_S = np.geomspace(2e-3, 0.5, 140)  # 4% apart


def _plant_and_controller(law: Transition, axis: int, inertia_kg_m2: float) -> tuple[System, System]:
    period_s, smoothing = law.period_s, 1 - math.exp(-law.period_s / law.filter_s) if law.filter_s else 1.0
    z = control.tf([1, 0], [1], period_s)
    pid = law.kp_n_m[axis] + law.kd_n_m_s[axis] * (z - 1) / (z * period_s)
    if law.ki_n_m_per_s[axis]:
        pid += law.ki_n_m_per_s[axis] * period_s * z / (z - 1)
    plant = control.tf([1], [inertia_kg_m2, 0, 0]).sample(period_s, "zoh")
    return plant, pid * smoothing * z / (z - 1 + smoothing)


def transition_loops(law: Transition, inertia_kg_m2: tuple[float, float, float]) -> list[Loop]:
    """The three loops, for errors that are small enough for the PID."""
    frequencies, loops = frequencies_rad_s(_LOWEST_RAD_S, law.period_s), []
    for axis, name in enumerate("XYZ"):
        plant, controller = _plant_and_controller(law, axis, inertia_kg_m2[axis])
        loops.append(Loop.of(f"transition {name}", plant * controller, frequencies))
    return loops


def _with_pole(law: Transition, inertia: Floats, pole_rad_s: float) -> Transition:
    return law.model_copy(
        update={
            "kp_n_m": tuple(3 * pole_rad_s**2 * inertia),
            "kd_n_m_s": tuple(3 * pole_rad_s * inertia),
            "ki_n_m_per_s": tuple(pole_rad_s**3 * inertia),
            "filter_s": 1 / (_FILTER_OVER_POLE * pole_rad_s),
        }
    )


def settled_budget_deg(mission: Mission, law: Transition, around: Floats) -> Floats:
    """For each axis, the error under the mean torques plus 4σ of the torques' spread and the trackers' errors.

    Each torque has its greatest size in the environment `around`, and the frequency to which the loop yields most.
    """
    given, inertia = mission.dynamics, np.array(mission.spacecraft.inertia_kg_m2)
    assert given
    peaks = {row: norm(around[:, row]).max() for row in EnvironmentVector}
    area_m2 = mission.spacecraft.drag_area_m2 if given.area_m2 is None else given.area_m2
    force_n = area_m2 * mission.spacecraft.drag_coefficient * peaks[EnvironmentVector.WIND]
    force_n += area_m2 * given.radiation_coefficient * peaks[EnvironmentVector.LIGHT]
    field_t, frequencies = peaks[EnvironmentVector.FIELD], frequencies_rad_s(_LOWEST_RAD_S, law.period_s)
    spread_n_m, budget = math.hypot(given.dipole_sigma_a_m2 * field_t, given.pressure_centre_sigma_m * force_n), []
    for axis in range(3):
        across = np.arange(3) != axis
        mean_n_m = peaks[EnvironmentVector.GRADIENT] ** 2 * np.ptp(inertia[across]) / 2
        mean_n_m += field_t * np.linalg.norm(np.array(given.dipole_a_m2)[across])
        mean_n_m += force_n * np.linalg.norm(np.array(given.pressure_centre_m)[across])
        plant, controller = (
            response(each, frequencies)[:, 0, 0] for each in _plant_and_controller(law, axis, inertia[axis])
        )
        sensitivity = 1 / (1 + plant * controller)
        yielding_deg = np.degrees(np.abs(plant * sensitivity).max())
        passed = math.sqrt(np.trapezoid(np.abs(1 - sensitivity) ** 2, frequencies) * law.period_s / math.pi)
        sigma_deg = math.hypot(yielding_deg * spread_n_m, law.tracker_bias_deg, passed * law.tracker_noise_deg[axis])
        budget.append(yielding_deg * mean_n_m + MOST_SIGMAS * sigma_deg)
    return np.array(budget)


def designed_transition(mission: Mission, around: Floats) -> Transition:
    assert mission.dynamics and mission.dynamics.transition and mission.spacecraft.inertia_kg_m2
    given, inertia, least_deg = mission.dynamics.transition, mission.spacecraft.inertia_kg_m2, math.inf
    for pole_rad_s in _POLES_RAD_S:
        law = _with_pole(given, np.array(inertia), pole_rad_s)
        budget_deg = settled_budget_deg(mission, law, around).max()
        if budget_deg > least_deg:
            break
        if budget_deg <= given.settled_deg and all(loop.is_stable for loop in transition_loops(law, inertia)):
            return law
        least_deg = budget_deg
    raise InputError(
        f"No gains meet dynamics.transition.settled_deg = {given.settled_deg:g}: the best error budget is "
        f"{least_deg:.2g}°. Raise that limit, or lower period_s, the trackers' errors or the residual dipole."
    )
