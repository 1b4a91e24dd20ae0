"""The thrust that a plan needs outside its pauses, if the attitude is exactly the commanded one.

In science the thrusters cancel the air and sunlight, and give the law its torque. In a transition they give the torque
alone. The noise of the loops and the thrusters' idle flow are left out.
"""

from collections.abc import Iterator

import numpy as np

from glare.attitude.limits import euler_torque
from glare.dynamics.columns import Columns
from glare.dynamics.engine import outside_torque_n_m, surface_force_n
from glare.dynamics.environment import Environment
from glare.dynamics.members import Body
from glare.dynamics.pause import target_at
from glare.dynamics.thrusters import WrenchAllocation, cost_planes
from glare.geometry.search import even_grid
from glare.geometry.vectors import Floats
from glare.guidance.replay import ReplayedCommand
from glare.mission.dynamics import Thrusters

_STEP_S, _LEAST_SAMPLES = 60, 50


def impulse_n_s(
    stretch: ReplayedCommand, body: Body, thrusters: Thrusters, environment: Environment, seconds: float | None = None
) -> Floats:
    """The total impulse that each member's thrusters give while one command is in force, or in its first seconds."""
    planes, seconds = cost_planes(thrusters, with_force=stretch.mode == "science"), seconds or np.ptp(stretch.times)
    demands = _demands(stretch, body, environment, seconds)
    return np.array([(planes @ demand).max(axis=0).mean() * seconds for demand in demands])


def peak_thrust_n(stretch: ReplayedCommand, body: Body, thrusters: Thrusters, environment: Environment) -> Floats:
    """The most that each member asks of one thruster while a command of the science mode is in force."""
    allocation, demands = WrenchAllocation(thrusters), _demands(stretch, body, environment, np.ptp(stretch.times))
    return np.array([allocation.thrusts_n(demand).max() for demand in demands])


def _demands(stretch: ReplayedCommand, body: Body, environment: Environment, seconds: float) -> Iterator[Columns]:
    """For each member, the torque at evenly spaced instants. In science, the force is stacked above it."""
    start = stretch.times[0]
    edges = even_grid(start, start + seconds, min(_STEP_S, seconds / _LEAST_SAMPLES))
    times = (edges[1:] + edges[:-1]) / 2
    target = target_at([stretch], times)
    slopes = np.gradient(stretch.rate_rad_s, stretch.times - start, axis=0)
    acceleration = np.transpose([np.interp(times, stretch.times, axis) for axis in slopes.T])
    seen = np.einsum("tki,tij->kjt", environment.at(times), target.attitude.as_matrix())
    for member in (body.only([index]) for index in range(len(body.drag_area_m2))):
        needed = euler_torque(member.inertia_kg_m2[:, 0], target.rate_rad_s, acceleration).T
        torque = needed - outside_torque_n_m(member, seen, target.rate_rad_s.T)
        yield np.vstack([-surface_force_n(member, seen), torque]) if stretch.mode == "science" else torque
