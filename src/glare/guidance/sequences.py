"""Chains of slews: into a science law, and the withdrawal and return of a Moon pause."""

import math
from dataclasses import replace
from typing import Self

import numpy as np
from scipy.spatial.transform import Rotation

from glare.attitude.slews import Oscillation, Polynomial, synchronisation_delay_s
from glare.geometry.vectors import Floats
from glare.guidance.laws import AT_REST_RAD_S, Craft, Frame, LawName, Mode, Pose, SlewName, Step, X, Y

_NO_TURN_RAD = 1e-6
_NO_WAIT_S = 1e-3


class Sequence:
    """Steps that follow on from a pose. Each method adds to them, and adds nothing where there is nothing to do."""

    def __init__(self, craft: Craft, pose: Pose) -> None:
        self.craft, self.pose, self.start = craft, pose, pose.time
        self.steps: list[Step] = []

    @property
    def end(self) -> float:
        return self.pose.time

    @property
    def duration_s(self) -> float:
        return self.end - self.start

    def hold(self, until: float, mode: Mode) -> Self:
        if until - self.end < _NO_WAIT_S:
            return self
        law: LawName = "spun" if self.pose.is_spun else "inertial"
        if self.pose.frame == "LOF":
            law = "conical-spun" if mode == "auxiliary" else "geocentric"
        spin = self.pose.spin_rad_s
        return self._add(mode, law, None, X, Polynomial(until - self.end, (spin,)), spin)

    def oscillate(self, axis: Floats, motion: Oscillation) -> Self:
        return self._add("science", "sinusoidal", None, axis, motion, 0)

    def turn(self, axis: Floats, angle_rad: float, law: LawName) -> Self:
        if abs(angle_rad) < _NO_TURN_RAD:
            return self
        slew = self.craft.actuators.turn(axis, angle_rad, self._frame_rate())
        return self._add("transition", law, "change_of_phase", axis, slew, 0)

    def turn_to_phase(self, phase_rad: float) -> Self:
        return self.turn(X, math.remainder(phase_rad - self.craft.tilt_and_phase(self.pose)[1], math.tau), "inertial")

    def tilt_to(self, tilt_rad: float) -> Self:
        """About the along-track axis, wherever the phase has put it in the body."""
        tilt, phase = self.craft.tilt_and_phase(self.pose)
        return self.turn(Rotation.from_rotvec(-phase * X).apply(Y), tilt_rad - tilt, "conical-spun")

    def spin_to(self, spin_rad_s: float, law: LawName) -> Self:
        if abs(spin_rad_s - self.pose.spin_rad_s) < AT_REST_RAD_S:
            return self
        slew = self.craft.actuators.spin(X, self.pose.spin_rad_s, spin_rad_s, self._frame_rate())
        return self._add(
            "transition", law, "change_of_spin" if spin_rad_s else "spin_cancellation", X, slew, spin_rad_s
        )

    def switch_to(self, frame: Frame) -> Self:
        """The same attitude in the other frame: at rest in the INF is one turn an orbit, backwards, in the LOF."""
        craft, sense = self.craft, 1 if frame == "INF" else -1
        aol_rad = math.radians(craft.flight.at(self.end).aol_deg[0])
        phase = craft.tilt_and_phase(self.pose)[1] + sense * craft.flight.side * aol_rad
        spin = self.pose.spin_rad_s + sense * craft.spin_rad_s(1)
        self.pose = Pose(self.end, frame, craft.level(frame) * Rotation.from_rotvec(phase * X), spin)
        return self

    def to_geocentric(self) -> Self:
        """From the inertial law."""
        return self.switch_to("LOF").spin_to(0, "geocentric")

    def to_conical_spun(self) -> Self:
        """From the geocentric law: the tilt, then the spin-up."""
        auxiliary = self.craft.auxiliary
        self.tilt_to(math.radians(auxiliary.tilt_deg))
        return self.spin_to(self.craft.spin_rad_s(auxiliary.spin_per_orbit), "conical-spun")

    def from_conical_spun(self) -> Self:
        """To the geocentric law."""
        return self.spin_to(0, "conical-spun").tilt_to(0)

    def from_geocentric(self) -> Self:
        """To the inertial law, at whatever phase that gives."""
        return self.spin_to(self.craft.spin_rad_s(-1), "geocentric").switch_to("INF")

    def _frame_rate(self) -> Floats:
        if self.pose.frame == "INF":
            return np.zeros(3)
        return np.asarray(self.pose.attitude.inv().apply(-math.tau / self.craft.period_s * Y))

    def _add(
        self,
        mode: Mode,
        law: LawName,
        slew: SlewName | None,
        axis: Floats,
        motion: Polynomial | Oscillation,
        spin: float,
    ) -> Self:
        step = Step(self.end, mode, law, slew, self.pose.frame, self.pose.attitude, axis, motion)
        self.steps.append(step)
        self.pose = replace(self.pose, time=step.end, attitude=step.attitude(np.array([step.end]))[0], spin_rad_s=spin)
        return self


def prompt_withdrawal(craft: Craft, pose: Pose) -> Sequence:
    """From a science law to the conical-spun law, with no waiting."""
    return Sequence(craft, pose).spin_to(0, "inertial").to_geocentric().to_conical_spun()


def return_to_science(craft: Craft, pose: Pose) -> Sequence:
    """From the conical-spun law to the inertial science attitude, with no waiting."""
    return Sequence(craft, pose).from_conical_spun().from_geocentric().turn_to_phase(0)


def last_cancellation_start(craft: Craft, pose: Pose, phase_rad: float, deadline: float) -> float:
    """The last instant at which cancelling the spin leaves a given phase, by a deadline. It may precede the pose."""
    duration_s = Sequence(craft, pose).spin_to(0, "inertial").duration_s
    first = pose.time + synchronisation_delay_s(craft.tilt_and_phase(pose)[1], pose.spin_rad_s, duration_s, phase_rad)
    turn_s = math.tau / abs(pose.spin_rad_s)
    return first + turn_s * math.floor((deadline - duration_s - first) / turn_s)
