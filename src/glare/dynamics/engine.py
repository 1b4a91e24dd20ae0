"""A rigid body with wheels, for all the members at once.

The state is the attitude and the whole angular momentum, wheels included, so a wheel can only trade momentum with the
body. A command holds for one control period, which is integrated in `substeps` steps of fourth-order Runge-Kutta.
"""

from dataclasses import dataclass

import numpy as np

from glare.dynamics.columns import Columns, cross, free_motion, in_body, length
from glare.dynamics.environment import EnvironmentVector
from glare.dynamics.members import Body
from glare.errors import InputError
from glare.geometry.vectors import Floats, Integers

_MOST_TURN_RAD = 1.0  # in a step, of the body or of its nutation. Runge-Kutta then loses 0.6% of the swing in each.
_CHECK_EVERY = 64  # control periods, between two checks of that turn
_MOST_VALUES = 1.5e8  # of a mode's history and environment, which with their copies then take about 4 GB
_NOTHING = np.zeros((0, 3, 1))
_GRADIENT, _FIELD, _WIND, _LIGHT = (
    int(row)
    for row in (EnvironmentVector.GRADIENT, EnvironmentVector.FIELD, EnvironmentVector.WIND, EnvironmentVector.LIGHT)
)


@dataclass(frozen=True, eq=False)
class BodyState:
    attitude: Columns
    rate_rad_s: Columns
    wheels_n_m_s: Columns  # in body axes


def surface_force_n(body: Body, seen: Floats) -> Columns:
    """The force of drag and radiation pressure. `seen` is the environment in body axes."""
    force: Columns = body.drag_area_m2 * seen[_WIND] + body.light_area_m2 * seen[_LIGHT]
    return force


def outside_torque_n_m(body: Body, seen: Floats, rate_rad_s: Columns, coils_a_m2: Columns | float = 0) -> Columns:
    """The external torque: gravity gradient, drag, radiation pressure, coils, residual dipole and eddy currents."""
    gradient, field = seen[_GRADIENT], seen[_FIELD]
    dipole = coils_a_m2 + body.dipole_a_m2 + body.eddy_n_m_s_per_t2 * cross(rate_rad_s, field)
    pressure = cross(body.pressure_centre_m, surface_force_n(body, seen))
    return cross(gradient, body.inertia_kg_m2 * gradient) + pressure + cross(dipole, field)


def stage_times(times: Floats, substeps: int, members: int) -> Floats:
    """The times at which the Runge-Kutta stages need the environment, for evenly spaced control instants."""
    if len(times) * (members + 2 * substeps * 3 * len(EnvironmentVector)) > _MOST_VALUES:
        raise InputError(
            f"A mode has {len(times)} control periods of {times[1] - times[0]:.3g} s, too many to hold in memory. "
            "Raise its period_s, lower --members or dynamics.substeps, or fly a shorter span."
        )
    return np.linspace(times[0], times[-1], 2 * substeps * (len(times) - 1) + 1)


class RigidBodyIntegrator:
    """Integrates the attitude through an environment that is sampled at `stage_times`.

    With `delays`, each member starts that many control periods into the samples. With no samples, the caller gives the
    environment's torque along with that of the jets.
    """

    def __init__(
        self,
        body: Body,
        start: BodyState,
        around: Floats | None,
        period_s: float,
        substeps: int,
        delays: Integers | None = None,
    ) -> None:
        self._body, self._around, self._substeps, self._step_s = body, around, substeps, period_s / substeps
        self._state = np.vstack([start.attitude, body.inertia_kg_m2 * start.rate_rad_s + start.wheels_n_m_s])
        self._wheels, self._periods = start.wheels_n_m_s, 0
        self._stage: Integers | int = 0 if delays is None else 2 * substeps * delays
        self.seen = self._seen(self.attitude, 0)  # the environment now, in body axes

    @property
    def attitude(self) -> Columns:
        return self._state[:4]

    @property
    def motion(self) -> BodyState:
        return BodyState(self.attitude, (self._state[4:] - self._wheels) / self._body.inertia_kg_m2, self._wheels)

    def advance(
        self, coils_a_m2: Columns | float = 0, jets_n_m: Columns | float = 0, wheels_n_m_s: Columns | None = None
    ) -> None:
        """Integrates one control period, during which the wheels' momentum changes linearly to the given value."""
        if self._periods % _CHECK_EVERY == 0:
            self._check_step()
        body, step_s, state, wheels = self._body, self._step_s, self._state, self._wheels
        gain = 0 if wheels_n_m_s is None else (wheels_n_m_s - wheels) / (2 * self._substeps)

        def slope(state: Columns, wheels: Columns, seen: Floats) -> Columns:
            rate = (state[4:] - wheels) / body.inertia_kg_m2
            change = free_motion(state, rate)
            change[4:] += outside_torque_n_m(body, seen, rate, coils_a_m2) + jets_n_m if len(seen) else jets_n_m
            return change

        def slope_in(state: Columns, wheels: Columns, stages_on: int) -> Columns:
            return slope(state, wheels, self._seen(state[:4], stages_on))

        for _ in range(self._substeps):
            halfway = wheels + gain
            first = slope(state, wheels, self.seen)
            second = slope_in(state + step_s / 2 * first, halfway, 1)
            third = slope_in(state + step_s / 2 * second, halfway, 1)
            wheels = halfway + gain
            fourth = slope_in(state + step_s * third, wheels, 2)
            state = state + step_s / 6 * (first + fourth + 2 * (second + third))
            state[:4] /= length(state[:4])
            self._stage, self.seen = self._stage + 2, self._seen(state[:4], 2)
        self._state, self._wheels, self._periods = state, wheels, self._periods + 1

    def _seen(self, attitude: Columns, stages_on: int) -> Floats:
        return _NOTHING if self._around is None else in_body(attitude, self._around[self._stage + stages_on])

    def _check_step(self) -> None:
        _, middle, _ = ordered = np.sort(self._body.inertia_kg_m2, axis=0)
        nutation = length(self._wheels) / np.sqrt(ordered[0] * middle)
        fastest = float((length(self.motion.rate_rad_s) + nutation).max())
        if not fastest * self._step_s <= _MOST_TURN_RAD:
            raise InputError(
                f"A member turns or nutates at {np.degrees(fastest):.3g}°/s, too fast for a step of "
                f"{self._step_s:.3g} s. If that rate is meant, raise dynamics.substeps or lower the mode's period_s. "
                "If not, check the gains, the momenta and their units."
            )
