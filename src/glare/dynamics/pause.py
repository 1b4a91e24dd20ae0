"""Flies a plan's replayed telecommands through a pause: the withdrawal, the magnetic mode and the return."""

import math
from dataclasses import dataclass
from itertools import groupby

import numpy as np
from scipy.spatial.transform import Rotation, Slerp

from glare.attitude.limits import euler_torque
from glare.dynamics.columns import Columns, angle_deg, between, column, length, turning
from glare.dynamics.engine import BodyState, RigidBodyIntegrator, stage_times
from glare.dynamics.environment import Environment, EnvironmentVector
from glare.dynamics.magnetic import CompassLoop, Magnetics
from glare.dynamics.members import FIRST_MEMBER, Body, Members
from glare.dynamics.thrusters import ThrustAllocation
from glare.dynamics.trackers import SensorMargins, keep_outs_of
from glare.dynamics.transition import TransitionLoop
from glare.geometry.search import even_grid
from glare.geometry.vectors import Floats, Integers, Vectors
from glare.guidance.replay import ReplayedCommand
from glare.mission import Mission
from glare.scene import Flight

SETTLED_SPAN_S = 3000  # over which the settled error is measured: half a low orbit, a cycle of the gravity gradient
NO_POD = -1


@dataclass(frozen=True)
class Phase:
    is_magnetic: bool
    start: float
    end: float


@dataclass(frozen=True)
class CommandedPause:
    """From the end of science to its return, or as much of that as the plan holds."""

    phases: list[Phase]

    @property
    def start(self) -> float:
        return self.phases[0].start

    @property
    def end(self) -> float:
        return self.phases[-1].end


@dataclass(frozen=True, eq=False)
class Target:
    times: Floats
    attitude: Rotation
    rate_rad_s: Vectors


@dataclass(frozen=True, eq=False)
class Tracking:
    """The results that only the transition mode has. The members are on the last axis."""

    axis_error_deg: Floats  # the largest about any body axis, at each instant
    margins_deg: Floats  # the least, of each exclusion
    outage_s: Floats  # the longest
    impulse_n_s: Floats  # until science resumes


@dataclass(frozen=True, eq=False)
class FlownPhase:
    times: Floats
    error_deg: Floats  # (instants, members)
    first_member: Floats  # its quaternions
    tracking: Tracking | None = None


def pauses_in(stretches: list[ReplayedCommand]) -> list[CommandedPause]:
    found = []
    for _, outside in groupby(stretches, lambda stretch: stretch.mode == "science"):
        runs = [(key, list(run)) for key, run in groupby(outside, lambda stretch: stretch.mode == "auxiliary")]
        phases = [Phase(key, float(run[0].times[0]), float(run[-1].times[-1])) for key, run in runs]
        if any(phase.is_magnetic for phase in phases):
            found.append(CommandedPause(phases))
    return found


def target_at(stretches: list[ReplayedCommand], times: Floats) -> Target:
    owners = np.maximum(np.searchsorted([each.times[0] for each in stretches], times, side="right") - 1, 0)
    quaternions, rates = np.empty((len(times), 4)), np.empty((len(times), 3))
    for index in np.unique(owners):
        stretch, own = stretches[index], owners == index
        inside = np.clip(times[own], stretch.times[0], stretch.times[-1])
        after = np.clip(np.searchsorted(stretch.times, inside), 1, len(stretch.times) - 1)
        rows = np.union1d(after - 1, after)
        quaternions[own] = Slerp(stretch.times[rows], stretch.attitude[rows])(inside).as_quat()
        rates[own] = np.transpose([np.interp(inside, stretch.times, axis) for axis in stretch.rate_rad_s.T])
    return Target(times, Rotation.from_quat(quaternions), rates)


class Rehearsal:
    """Simulates the pauses of one plan. `lost_pods` gives each member's failed thruster pod, or `NO_POD`."""

    def __init__(
        self,
        mission: Mission,
        flight: Flight,
        stretches: list[ReplayedCommand],
        environment: Environment,
        members: Members,
        lost_pods: Integers,
    ) -> None:
        given = mission.dynamics
        assert given and given.magnetic and given.transition and given.thrusters
        self._given, self._magnetic, self._transition = given, given.magnetic, given.transition
        self._mission, self._flight, self._stretches, self._environment = mission, flight, stretches, environment
        self._members, self._body = members, Body.drawn(mission, members)
        self._magnetics = Magnetics(given, members, "a pause")
        self._selections = [
            (ThrustAllocation(given.thrusters, None if pod == NO_POD else pod), np.flatnonzero(lost_pods == pod))
            for pod in np.unique(lost_pods).tolist()
        ]
        self._arms_m = ThrustAllocation(given.thrusters).arms_m
        self._jet_gains = 1 + members.dispersion("jets", given.actuator_sigma, self._arms_m.shape[1])
        self._bias_rad = members.dispersion("tracker bias", math.radians(given.transition.tracker_bias_deg), 3)
        self._noise_rad = members.noise("trackers", np.radians(column(given.transition.tracker_noise_deg)))
        self._wheel_axis = np.array([flight.side, 0.0, 0.0])

    def fly(self, pause: CommandedPause) -> list[FlownPhase]:
        """Simulates a pause from no initial error. The last phase runs into science, to show how the loop settles."""
        first, ones = target_at(self._stretches, np.array([pause.start])), np.ones(len(self._members))
        wheel = self._magnetic.wheel_n_m_s if pause.phases[0].is_magnetic else 0
        motion = BodyState(
            first.attitude.as_quat().T * ones, first.rate_rad_s.T * ones, column(wheel * self._wheel_axis)
        )
        slews = (each.times[0] for each in self._stretches if each.mode != "science" and each.times[0] > pause.end)
        steady_until = next(slews, self._stretches[-1].times[-1])
        settled = min(pause.end + self._transition.settled_after_s + SETTLED_SPAN_S, steady_until)
        flown = []
        for phase in pause.phases:
            is_last = phase is pause.phases[-1]
            end = settled if is_last else phase.end
            law = self._magnetic if phase.is_magnetic else self._transition
            times = even_grid(phase.start, end, law.period_s)
            engine = self._engine(motion, times)
            target, wheels = target_at(self._stretches, times), self._wheel_n_m_s(times, motion, phase, is_last)
            if phase.is_magnetic:
                flown.append(self._on_coils(engine, target, wheels))
            else:
                flown.append(self._on_jets(engine, target, wheels, phase.end))
            motion = engine.motion
        return flown

    def hold(self, motion: BodyState, start: float, end: float) -> FlownPhase:
        """Simulates the transition mode from any state, along the commanded attitude and with the wheel at rest."""
        times = even_grid(start, end, self._transition.period_s)
        target = target_at(self._stretches, times)
        return self._on_jets(self._engine(motion, times), target, np.zeros((len(times), 3)), end)

    def _engine(self, motion: BodyState, times: Floats) -> RigidBodyIntegrator:
        around = self._environment.at(stage_times(times, self._given.substeps, len(self._members)))
        return RigidBodyIntegrator(self._body, motion, around, np.ptp(times) / (len(times) - 1), self._given.substeps)

    def _wheel_n_m_s(self, times: Floats, start: BodyState, phase: Phase, is_last: bool) -> Vectors:
        """The wheel's momentum. It spins down after the magnetic mode, and spins up just in time for the next."""
        full, ramp = self._magnetic.wheel_n_m_s, self._magnetic.wheel_torque_n_m * (times - times[0])
        first = abs(float(start.wheels_n_m_s[0, 0]))
        wanted = np.full(len(times), full) if phase.is_magnetic else np.zeros(len(times))
        if not (phase.is_magnetic or is_last):
            wanted = np.maximum(full - ramp[::-1], 0)
        return np.outer(np.clip(wanted, first - ramp, first + ramp), self._wheel_axis)

    def _on_coils(self, engine: RigidBodyIntegrator, target: Target, wheels: Vectors) -> FlownPhase:
        times, goals = target.times, target.attitude.as_quat()[..., None]
        field = target.attitude.inv().apply(self._environment.at(times)[:, EnvironmentVector.FIELD])
        loop = CompassLoop(self._magnetic, self._magnetics, field, times[1] - times[0])
        errors, first_member = np.empty((len(times), len(self._members)), np.float32), np.empty((len(times), 4))
        for instant, goal in enumerate(goals):
            errors[instant], first_member[instant] = (
                length(between(goal, engine.attitude)),
                engine.attitude[:, FIRST_MEMBER],
            )
            if instant + 1 < len(times):
                dipole = loop.dipole(instant, engine.seen[EnvironmentVector.FIELD])
                engine.advance(coils_a_m2=dipole, wheels_n_m_s=wheels[instant + 1, :, None])
        return FlownPhase(times, angle_deg(errors.astype(float)), first_member)

    def _on_jets(self, engine: RigidBodyIntegrator, target: Target, wheels: Vectors, science: float) -> FlownPhase:
        times, goals, count = target.times, target.attitude.as_quat()[..., None], len(self._members)
        period_s, rates = float(times[1] - times[0]), target.rate_rad_s
        past_rates = (np.vstack([rates[:1], rates[:-1]]) + rates)[..., None] / 2
        forward = self._forward_n_m(target, wheels)[..., None]
        sight = SensorMargins(self._mission, self._flight.at(times), target.attitude.as_matrix())
        loop = TransitionLoop(self._transition, count, period_s)
        (errors, axis_errors), first_member = np.empty((2, len(times), count)), np.empty((len(times), 4))
        least = np.full((len(keep_outs_of(self._mission)), count), np.inf)
        outage_s, impulse_n_s = np.zeros((2, count))
        for instant, goal in enumerate(goals):
            attitude, margins = engine.attitude, sight.margins_deg(instant, engine.seen)
            error, least = between(goal, attitude), np.minimum(least, margins)
            errors[instant], axis_errors[instant] = length(error), np.abs(error).max(axis=0)
            first_member[instant] = attitude[:, FIRST_MEMBER]
            if instant + 1 == len(times):
                break
            measured = attitude + turning(attitude, self._bias_rad + next(self._noise_rad))
            torque = loop.torque_n_m(
                measured, sight.enough_are_clear(instant, margins), goal, past_rates[instant], forward[instant]
            )
            thrusts, outage_s = self._thrusts_n(torque), np.maximum(outage_s, loop.lost_s)
            if times[instant] < science:
                impulse_n_s += period_s * thrusts.sum(axis=0)
            engine.advance(jets_n_m=self._arms_m @ thrusts, wheels_n_m_s=wheels[instant + 1, :, None])
        tracking = Tracking(angle_deg(axis_errors), least, outage_s, impulse_n_s)
        return FlownPhase(times, angle_deg(errors), first_member, tracking)

    def _forward_n_m(self, target: Target, wheels: Vectors) -> Vectors:
        """The feed-forward torque for the target and the wheel over each period, with the mission file's inertia."""
        if not self._transition.feed_forward:
            return np.zeros_like(wheels)
        rates, period_s = target.rate_rad_s, target.times[1] - target.times[0]
        middle, inertia = (rates[1:] + rates[:-1]) / 2, np.array(self._mission.spacecraft.inertia_kg_m2)
        of_wheel = np.diff(wheels, axis=0) / period_s + np.cross(middle, wheels[1:])
        return np.asarray(euler_torque(inertia, middle, np.diff(rates, axis=0) / period_s) + of_wheel)

    def _thrusts_n(self, torque_n_m: Columns) -> Columns:
        thrusts = np.empty_like(self._jet_gains)
        for selection, columns in self._selections:
            thrusts[:, columns] = selection.thrusts_n(torque_n_m[:, columns])
        return thrusts * self._jet_gains
