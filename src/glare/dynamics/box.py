"""Flies the suspended box of a spinning body in time (GG study, sections 8 and 12).

The box's motion is linear, and is followed exactly in axes that do not spin. The thrusters are not: at every sample
their commands are shared among them in body axes, limited and rounded. What is then commanded goes to the observers.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import control
import numpy as np
from scipy.linalg import block_diag
from scipy.signal import lfilter

from glare.dynamics.box_design import BoxDesign, axial_plants, suspension
from glare.dynamics.columns import Columns, column
from glare.dynamics.engine import surface_force_n
from glare.dynamics.environment import Environment
from glare.dynamics.linear import Complexes, lag_shares
from glare.dynamics.members import FIRST_MEMBER, Body, Members
from glare.dynamics.thrusters import WrenchAllocation
from glare.geometry.vectors import Floats
from glare.mission import Mission

# After the members' columns come three with no noise and no error but that of the spin rate.
QUIET = -3  # with every controller
UNCONTROLLED, DAMPED = -2, -1  # released off centre under no force: with no controller, and with that of the whirl
_EXTRA = 3
_RELEASE_M = 1e-6
_BLOCK = 256  # turns whose inputs are prepared at once
_DRIVEN = [0, 1, 2, 5]  # the rows of a force and a torque that move the box: along X, Y and Z, and about Z


@dataclass(frozen=True, eq=False)
class FlownTurns:
    """Each array has one row for each turn, and the columns on its last axis."""

    first: int
    place: Floats  # (turns, 4, columns): the mean of x, y, z and the rotation
    outside_m_s2: Floats  # (turns, 3, columns): the surface forces, as they accelerate the box
    displacement_m: Floats  # the greatest in the turn
    thrusts_n: Floats  # (turns, thrusters, columns): the mean
    limited: Floats  # the share of the samples at which more was asked than a thruster gives


def force_in(axes: Floats, body: Body, around: Floats) -> Floats:
    """The surface forces on each member, (instants, 3, members), in axes that are given as columns."""
    return surface_force_n(body, (around @ axes).transpose(1, 0, 2)[..., None])


def mean_thrusts_n(allocation: WrenchAllocation, forces_n: Floats) -> Floats:
    """Shape (thrusters, members): what cancels those forces, with the spin's phase spread evenly among the instants."""
    means = []
    for x, y, z in forces_n.transpose(2, 1, 0):
        turned = (x + 1j * y) * np.exp(1j * math.pi * (3 - math.sqrt(5)) * np.arange(len(x)))
        means.append(allocation.thrusts_n(-np.array([turned.real, turned.imag, z, *[0 * z] * 3])).mean(axis=1))
    return np.transpose(means)


class BoxFlight:
    """From `start`, with the box at its centre. `axes` do not spin, and have the spin axis as their third column."""

    def __init__(
        self,
        mission: Mission,
        design: BoxDesign,
        environment: Environment,
        start: float,
        axes: Floats,
        members: Members,
    ) -> None:
        given, craft = mission.dynamics, mission.spacecraft
        assert given and given.box and given.spin and given.thrusters and craft.inertia_kg_m2
        self._law = law = given.box
        self._design, self._environment, self._start, self._axes = design, environment, start, axes
        self._spin_rad_s, count = math.radians(given.spin.spin_deg_s), len(members) + _EXTRA
        self.turn_s, samples = math.tau / self._spin_rad_s, law.samples_per_turn
        self._step_s, self._turns = self.turn_s / samples, 0
        self.body = Body.drawn(mission, members).only([*range(len(members)), *[FIRST_MEMBER] * _EXTRA])
        self.allocation, self._most_n = WrenchAllocation(given.thrusters), given.thrusters.thrust_n
        self._effects = -self.allocation.effects[_DRIVEN] / column([craft.mass_kg] * 3 + [craft.inertia_kg_m2[2]])
        self._masses = -column([craft.mass_kg] * 3 + [craft.inertia_kg_m2[2]])

        self._is_noisy, self._is_flying = np.arange(count) < count + QUIET, np.arange(count) < count + UNCONTROLLED
        self._is_damped = np.arange(count) != count + UNCONTROLLED
        self._streams = members.streams("noise in the box")
        self._jet_gains = 1 + _padded(members.dispersion("jets", law.thruster_sigma, self._effects.shape[1]))[:, None]
        self.bias_m = _padded(members.dispersion("capacitor bias", law.sensor_bias_m))
        # The drag turns with the orbit, so a known rate that is too high is the worse error. The even members have it.
        signs = np.r_[np.where(members.numbers % 2, 1, -1), [-1] * _EXTRA]
        self._slip_rad_s = law.spin_rate_error * self._spin_rad_s * signs

        plant = control.append(suspension(law, self._spin_rad_s), *axial_plants(law, self._spin_rad_s))
        self._plant = _every_sample(plant.sample(self._step_s, "zoh"), samples)
        self._state = np.zeros((plant.nstates, count))
        self._state[0, UNCONTROLLED:] = _RELEASE_M
        each = [design.xy, design.xy, design.z, design.spin, design.whirl, design.whirl]
        parts = ([getattr(one, name) for one in each] for name in ("update", "by_command", "by_measure"))
        self._observers = np.hstack([block_diag(*part) for part in parts])
        self._gains = block_diag(*(one.gains for one in each))
        self._estimate = np.zeros((len(self._observers), count))
        self._owed_n = np.zeros(1)
        self._lagging, self._warmth = np.zeros((4, 1, count)), self._sunlit(np.zeros(1))

    @property
    def whirl_m(self) -> Floats:
        """The radius of each column's forward whirl."""
        x, y, x_rate, y_rate = self._state[:4]
        return np.asarray(np.abs(x + 1j * y - 1j * (x_rate + 1j * y_rate) / self._law.natural_rad_s) / 2)

    def fly(self, turns: int) -> Iterator[FlownTurns]:
        for done in range(0, turns, _BLOCK):
            yield self._block(min(_BLOCK, turns - done))

    def _sunlit(self, elapsed_s: Floats) -> Floats:
        return np.asarray(np.clip((1 + self._environment.sun_height(self._start + elapsed_s)) / 2, 0, 1))

    def _outside(self, elapsed_s: Floats) -> Floats:
        """Shape (turns, 4, columns). Sunlight swells the spacecraft, which then spins slower than its box."""
        law, kept = self._law, math.exp(-self.turn_s / self._law.thermal_s)
        warmth, _ = lfilter([1 - kept], [1, -kept], self._sunlit(elapsed_s), zi=kept * self._warmth)
        turning = self._spin_rad_s * law.inertia_change * np.diff(warmth, prepend=self._warmth) / self.turn_s
        self._warmth = warmth[-1:]
        pushed = force_in(self._axes, self.body, self._environment.at(self._start + elapsed_s)) / self._masses[:3]
        return np.hstack([pushed, turning[:, None, None] + 0 * pushed[:, :1]]) * self._is_flying

    def _noise(self, turns: int) -> tuple[Floats, Floats]:
        """The means over each turn, of the thrusters' noise and of the sensors' errors."""
        law, per_turn = self._law, 1 / math.sqrt(2 * self.turn_s)
        drawn = per_turn * _padded(np.stack([stream.standard_normal((turns, 8)) for stream in self._streams], axis=-1))
        jets = law.thruster_noise_n_per_root_hz * np.linalg.norm(self._effects, axis=1, keepdims=True) * drawn[:, :4]
        sensors = column([*law.sensor_m_per_root_hz, law.sensor_rad_per_root_hz]) * drawn[:, 4:]
        sensors[:, 2] += self.bias_m  # that of X and Y turns with the body, and the demodulation removes it
        return jets, sensors

    def _block(self, turns: int) -> FlownTurns:
        law, first, samples, count = self._law, self._turns, self._law.samples_per_turn, len(self._slip_rad_s)
        elapsed_s = self.turn_s * (first + np.arange(turns))
        outside, (jet_noise, sensor_errors) = self._outside(elapsed_s + self.turn_s / 2), self._noise(turns)
        phases = np.exp(1j * math.tau * (np.arange(samples)[:, None] + 0.5) / samples)  # in the middle of each step
        modulated, held = 1 / (phases * self._design.modulation), phases * np.sinc(1 / samples)
        within = np.exp(1j * self._slip_rad_s * self._step_s * np.arange(samples)[:, None])
        left, missing = lag_shares(law.thruster_lag_s, self._step_s)
        lag = [1 - missing, missing - left], [1, -left]
        flown = FlownTurns(
            first,
            np.empty((turns, 4, count)),
            outside[:, :3],
            np.empty((turns, count)),
            np.empty((turns, self._effects.shape[1], count)),
            np.empty((turns, count)),
        )
        demand, commands = np.zeros((6, samples, count)), np.empty((6, count))
        for turn, slipped in enumerate(np.exp(1j * np.outer(elapsed_s, self._slip_rad_s))):
            slip, wanted = slipped * within, -self._gains @ self._estimate
            wrench, commands[4:] = self._masses * wanted[:4] * self._is_flying, wanted[4:] * self._is_damped
            demand[:2], demand[2], demand[5] = _parts(_joined(wrench) * modulated), wrench[2], wrench[3]
            thrusts, flown.limited[turn] = self._thrusts_n(demand)
            commanded = np.tensordot(self._effects, thrusts, 1)
            commanded[:2] = _parts(_joined(commanded) / modulated)
            commands[:4], thrusts = commanded.mean(axis=1), thrusts * self._jet_gains
            acting, self._lagging = lfilter(*lag, np.tensordot(self._effects, thrusts, 1), axis=1, zi=self._lagging)
            acting[:2] = _parts((_joined(acting) * held + _joined(commands[4:])) * slip)
            acting += (outside[turn] + jet_noise[turn])[:, None]
            stepped = self._plant @ np.vstack([self._state, acting.reshape(-1, count)])
            self._state, places = stepped[: len(self._state)], stepped[len(self._state) :].reshape(4, samples, count)
            flown.place[turn], flown.thrusts_n[turn] = places.mean(axis=1), thrusts.mean(axis=1)
            flown.displacement_m[turn] = np.sqrt((places[:3] ** 2).sum(axis=0).max(axis=0))
            measured = np.vstack([_parts((_joined(places) / slip).mean(axis=0)), flown.place[turn, 2:]])
            measured += sensor_errors[turn]
            self._estimate = self._observers @ np.vstack([self._estimate, commands, measured, measured[:2]])
        self._turns += turns
        return flown

    def _thrusts_n(self, demand: Floats) -> tuple[Floats, Floats]:
        """Shape (thrusters, samples, columns), and the share of the samples whose demand is scaled down."""
        thrusts = self.allocation.thrusts_n(demand.reshape(6, -1)).reshape(-1, *demand.shape[1:])
        load, step_n = thrusts.max(axis=0) / self._most_n, self._law.thruster_resolution_n
        thrusts /= np.maximum(load, 1)
        if step_n:
            # What rounding leaves is carried to the next command, or it would push the box slowly along Z.
            asked = self._owed_n + np.cumsum(thrusts, axis=1)
            given = np.round(asked / step_n) * step_n
            self._owed_n = (asked - given)[:, -1:]
            rounded = np.clip(np.diff(given, axis=1, prepend=0), 0, self._most_n)
            thrusts = np.where(self._is_noisy, rounded, thrusts)
        return thrusts, (load > 1).mean(axis=0)


def _padded(values: Floats) -> Floats:
    """With zeros for the columns that follow the members."""
    return np.concatenate([values, np.zeros((*values.shape[:-1], _EXTRA))], axis=-1)


def _joined(rows: Floats) -> Complexes:
    return np.asarray(rows[0] + 1j * rows[1])


def _parts(values: Complexes) -> Columns:
    return np.array([values.real, values.imag])


def _every_sample(system: control.StateSpace, samples: int) -> Floats:
    """From the state and every sample of each input, to the next turn's state and every sample of each output."""
    count, inputs = system.B.shape
    state, outputs = np.eye(count, count + inputs * samples), []
    for sample in range(samples):
        outputs.append(system.C @ state)
        state = system.A @ state
        state[:, count + sample :: samples] += system.B
    return np.vstack([state, np.stack(outputs, axis=1).reshape(-1, state.shape[1])])
