"""Flies a science session in the accelerations control mode (MICROSCOPE's AOCS paper, section 3.4).

The attitude stays within microradians of its target, so the environment is taken at the target. The drag-free point is
the centre of mass, and attitudes are those of the trackers' axes, so the trackers' mounting error does not appear.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.interpolate import CubicSpline, make_interp_spline
from scipy.spatial.transform import Rotation

from glare.attitude.limits import euler_torque
from glare.dynamics.columns import CONJUGATE, Columns, between, column, product
from glare.dynamics.engine import BodyState, RigidBodyIntegrator, outside_torque_n_m, surface_force_n
from glare.dynamics.environment import Environment
from glare.dynamics.linear import lag_shares
from glare.dynamics.members import Body, Members
from glare.dynamics.science_design import ScienceDesign
from glare.dynamics.thrusters import WrenchAllocation
from glare.geometry.vectors import Floats, Vectors
from glare.guidance.replay import ReplayedCommand
from glare.mission import Mission
from glare.mission.drag_free import Tuning

_BLOCK = 512  # control periods whose inputs are prepared at once
_KNOT_S = 12  # between two samples of the disturbances


@dataclass(frozen=True, eq=False)
class FlownBlock:
    """Some control periods. Each array has the shape (periods, 3, members), unless it says otherwise."""

    first: int  # the number of its first period in the flight
    residual_m_s2: Floats  # the true acceleration, apart from what the accelerometer's bias causes
    sensed_m_s2: Floats  # the same, with the accelerometer's noise
    disturbance_m_s2: Floats  # what would be sensed but for the commands: environment, thrusters' errors and noise
    error_rad: Floats
    angular_rad_s2: Floats  # less the target's
    asked_n: Floats  # (periods, members): the most that is asked of one thruster
    thrust_n: Floats  # (periods, members): of all of them


def tracker_noise_rad_per_root_hz(mission: Mission) -> Floats:
    assert mission.dynamics and mission.dynamics.transition
    law = mission.dynamics.transition
    return np.radians(law.tracker_noise_deg) * math.sqrt(2 * law.period_s)


class SmoothTarget:
    """A command's attitude with continuous derivatives, since an accelerometer would feel any kink."""

    def __init__(self, stretch: ReplayedCommand) -> None:
        quaternions = stretch.attitude.as_quat()
        flips = np.r_[1, np.cumprod(np.sign((quaternions[1:] * quaternions[:-1]).sum(axis=1)))]
        self._spline = make_interp_spline(stretch.times - stretch.times[0], quaternions * flips[:, None], k=5)

    def at(self, elapsed_s: Floats) -> tuple[Floats, Vectors]:
        """The quaternions, and the rates in body axes."""
        quaternions, slopes = self._spline(elapsed_s), self._spline(elapsed_s, 1)
        return quaternions, 2 * product(quaternions.T * CONJUGATE, slopes.T)[:3].T


class SessionFlight:
    """One command of the science mode, from its start with no error. Call `fly` again to go on."""

    def __init__(
        self,
        mission: Mission,
        design: ScienceDesign,
        tuning: Tuning,
        stretch: ReplayedCommand,
        environment: Environment,
        members: Members,
    ) -> None:
        given = mission.dynamics
        assert given and given.science and given.thrusters
        self._law = law = given.science
        self._design, self._environment, self._start = design, environment, float(stretch.times[0])
        self._target, self._body, count = SmoothTarget(stretch), Body.drawn(mission, members), len(members)
        self._inertia = np.array(mission.spacecraft.inertia_kg_m2)
        self._masses = column([mission.spacecraft.mass_kg] * 3 + list(self._inertia))
        self._allocation, self._most_n = WrenchAllocation(given.thrusters), given.thrusters.thrust_n
        effects, sensor = self._allocation.effects, law.accelerometer
        self.jet_gains = 1 + members.dispersion("jets", given.actuator_sigma, effects.shape[1])

        subject, per_sample = f"the session of {self._start:.0f}", 1 / math.sqrt(2 * law.period_s)
        self._streams = members.streams(f"noise in {subject}")
        self._jet_noise = np.linalg.cholesky(effects @ effects.T) * law.thruster_noise_n_per_root_hz * per_sample
        densities = [sensor.noise_m_s2_per_root_hz] * 3, tracker_noise_rad_per_root_hz(mission)
        self._sensor_noise = per_sample * column(np.r_[*densities, [sensor.angular_noise_rad_s2_per_root_hz] * 3])
        self._bias = members.dispersion("accelerometer bias", sensor.bias_m_s2, 3)
        self._angular_bias = members.dispersion("angular bias", sensor.angular_bias_rad_s2, 3)
        phases = np.transpose([stream.uniform(0, math.tau, 3) for stream in members.streams("thermoelastic")])
        self._thermoelastic = tuning.thermoelastic_rad * np.exp(1j * phases)

        quaternions, rates = self._target.at(np.zeros(1))
        start = BodyState(quaternions.T * np.ones(count), rates.T * np.ones(count), np.zeros((3, 1)))
        self.engine = RigidBodyIntegrator(self._body, start, None, law.period_s, given.substeps)
        on_board = design.on_board
        self._matrix = np.block([[on_board.A, on_board.B], [on_board.C, on_board.D]])
        self._memory = np.zeros((self._matrix.shape[1], count))  # the controllers' states, and then their inputs
        self._wrench, self._periods = np.zeros((6, count)), 0
        self._overloaded_s = np.zeros(count)
        self.fell_back_s = np.full(count, np.nan)  # when an overload ended each member's session

    @property
    def now(self) -> float:
        return self._start + self._periods * self._law.period_s

    def fly(self, periods: int) -> Iterator[FlownBlock]:
        for done in range(0, periods, _BLOCK):
            if np.isnan(self.fell_back_s).any():
                yield self._block(min(_BLOCK, periods - done))

    def _block(self, count: int) -> FlownBlock:
        period_s, first, engine, memory = self._law.period_s, self._periods, self.engine, self._memory
        elapsed_s = np.asarray(period_s * (first + np.arange(count + 1)), float)
        goals, rates = self._target.at(elapsed_s)
        wanted = np.diff(rates, axis=0) / period_s
        forward = np.zeros((count, 6, 1))
        forward[:, 3:, 0] = euler_torque(self._inertia, (rates[1:] + rates[:-1]) / 2, wanted)

        noise = np.stack([stream.standard_normal((count, 15)) for stream in self._streams], axis=-1)
        outside = self._outside(elapsed_s) + self._jet_noise @ noise[:, 9:]
        errors = self._sensor_noise * noise[:, :9]
        linear_noise = errors[:, :3].copy()
        errors[:, :3] += self._bias
        errors[:, 3:6] += (
            np.exp(1j * self._design.signal_rad_s * elapsed_s[:-1, None, None]) * self._thermoelastic
        ).real
        errors[:, 6:] += self._angular_bias

        # What the sensors would read with no error: the accelerations of the period before, and the attitude now.
        truth, slips = np.empty_like(errors), np.empty_like(outside)
        asked_n, thrust_n = np.empty((2, count, memory.shape[1]))
        left, missing = lag_shares(self._law.thruster_lag_s, period_s)
        effects, mass_kg = self._allocation.effects, self._masses[0, 0]
        rate = engine.motion.rate_rad_s
        for now, goal, error, push, ahead, turn, instant in zip(
            truth, goals[:-1, :, None], errors, outside, forward, wanted[..., None], range(count), strict=True
        ):
            now[3:6] = 2 * between(goal, engine.attitude)
            memory[-6:-3] = now[3:6] + error[3:6]
            stepped = self._matrix @ memory
            memory[:-9], demand = stepped[:-6], self._masses * stepped[-6:] + ahead
            thrusts = self._allocation.thrusts_n(demand)
            asked_n[instant] = thrusts.max(axis=0)
            thrusts = self._limited(thrusts, asked_n[instant], elapsed_s[instant]) * self.jet_gains
            given, thrust_n[instant] = effects @ thrusts, thrusts.sum(axis=0)
            lagging, slips[instant] = self._wrench - given, given - demand
            self._wrench, acting = given + left * lagging, given + missing * lagging + push
            engine.advance(jets_n_m=acting[3:])
            before, rate = rate, engine.motion.rate_rad_s
            now[:3], now[6:] = acting[:3] / mass_kg, (rate - before) / period_s - turn
            memory[-9:-6], memory[-3:] = now[:3] + error[:3], now[6:] + error[6:]
        self._periods += count
        residual, disturbance = truth[:, :3] + self._bias, (outside + slips)[:, :3] / mass_kg + linear_noise
        return FlownBlock(
            first, residual, residual + linear_noise, disturbance, truth[:, 3:6], truth[:, 6:], asked_n, thrust_n
        )

    def _limited(self, thrusts: Columns, asked_n: Floats, elapsed_s: float) -> Columns:
        """A demand beyond the thrusters is scaled down. If that lasts, the member leaves the mode and they close."""
        if asked_n.max() <= self._most_n and not self._overloaded_s.any():
            return thrusts
        self._overloaded_s = np.where(asked_n > self._most_n, self._overloaded_s + self._law.period_s, 0)
        falls = (self._overloaded_s >= self._law.fall_back_s) & np.isnan(self.fell_back_s)
        self.fell_back_s[falls], self.jet_gains[:, falls] = elapsed_s, 0
        return np.asarray(thrusts / np.maximum(asked_n / self._most_n, 1))

    def _outside(self, elapsed_s: Floats) -> Floats:
        """The environment's force and torque in the middle of each period, with the shape (periods, 6, members)."""
        knots = np.linspace(elapsed_s[0], elapsed_s[-1], math.ceil(np.ptp(elapsed_s) / _KNOT_S) + 1)
        goals, rates = self._target.at(knots)
        around, count = self._environment.at(self._start + knots), len(self.fell_back_s)
        seen = np.einsum("tki,tij->kjt", around, Rotation.from_quat(goals).as_matrix()).repeat(count, axis=-1)
        body = self._body.only(np.tile(np.arange(count), len(knots)))
        wrench = np.vstack([surface_force_n(body, seen), outside_torque_n_m(body, seen, rates.T.repeat(count, axis=1))])
        spline = CubicSpline(knots, wrench.reshape(6, len(knots), count).transpose(1, 0, 2))
        return np.asarray(spline((elapsed_s[1:] + elapsed_s[:-1]) / 2))
