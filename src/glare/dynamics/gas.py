"""The thrust that a plan needs outside its pauses, where the attitude is taken to be the commanded one.

In science the thrusters cancel the air and sunlight, and give the law its torque. In a transition they give the torque
alone. The noise of the science mode's loop and the thrusters' idle flow are left out.
"""

import numpy as np

from glare.attitude.limits import euler_torque
from glare.dynamics.engine import outside_torque_n_m, surface_force_n
from glare.dynamics.environment import Environment
from glare.dynamics.members import Body
from glare.dynamics.pause import target_at
from glare.dynamics.thrusters import cost_planes
from glare.geometry.search import even_grid
from glare.geometry.vectors import Floats
from glare.guidance.replay import ReplayedCommand
from glare.mission.dynamics import Thrusters

_STEP_S, _LEAST_SAMPLES = 60, 50


def impulse_n_s(stretch: ReplayedCommand, body: Body, thrusters: Thrusters, environment: Environment) -> Floats:
    """The total impulse that each member's thrusters give while one command is in force."""
    start, end = stretch.times[0], stretch.times[-1]
    edges = even_grid(start, end, min(_STEP_S, (end - start) / _LEAST_SAMPLES))
    times = (edges[1:] + edges[:-1]) / 2
    target, is_science = target_at([stretch], times), stretch.mode == "science"
    slopes = np.gradient(stretch.rate_rad_s, stretch.times - start, axis=0)
    acceleration = np.transpose([np.interp(times, stretch.times, axis) for axis in slopes.T])
    seen = np.einsum("tki,tij->kjt", environment.at(times), target.attitude.as_matrix())
    planes, impulses = cost_planes(thrusters, with_force=is_science), []
    for member in map(body.only, range(len(body.drag_area_m2))):
        needed = euler_torque(member.inertia_kg_m2[:, 0], target.rate_rad_s, acceleration).T
        demand = needed - outside_torque_n_m(member, seen, target.rate_rad_s.T)
        if is_science:
            demand = np.vstack([-surface_force_n(member, seen), demand])
        impulses.append((planes @ demand).max(axis=0).mean() * (end - start))
    return np.array(impulses)
