"""Chains of slews between the laws, on the grid of the on-board clock."""

import math
from dataclasses import replace
from typing import Self

import numpy as np
from scipy.spatial.transform import Rotation

from glare.attitude.laws import Craft, Frame, LawName, Mode, Pose, SlewName, Step, X, Y
from glare.attitude.slews import (
    Oscillation,
    Polynomial,
    change_of_phase,
    change_of_spin,
    shortest_change_of_phase,
    shortest_change_of_spin,
    synchronisation_delay_s,
)
from glare.attitude.ticks import TICK_S, nearest_tick, tick_before, whole_ticks
from glare.geometry.vectors import Floats, unit

_NO_TURN_RAD = 1e-4  # 0.006°: the controller absorbs it, so it is not worth a slew
_NEGLIGIBLE_RATE_RAD_S = 2e-6
# The period moves by milliseconds from one restitution to the next, and that is no reason to slew.
_SAME_SPIN_PER_ORBIT = 0.005


class Sequence:
    """Builds the steps that follow a pose. Each method appends its steps, or none if there is nothing to do."""

    def __init__(self, craft: Craft, pose: Pose) -> None:
        self.craft, self.pose, self.start = craft, pose, pose.time
        self.steps: list[Step] = []

    @property
    def end(self) -> float:
        return self.pose.time

    @property
    def duration_s(self) -> float:
        return self.end - self.start

    @property
    def cancellation_s(self) -> float:
        """The duration of `cancel_spin_at`: the minimum plus two ticks, because that slew starts from a higher spin."""
        return self._change_of_rate(X, self.pose.spin_rad_s, 0).duration_s + 2 * TICK_S

    def hold(self, until: float, mode: Mode) -> Self:
        duration_s = nearest_tick(until) - self.end
        if duration_s < TICK_S / 2:
            return self
        law: LawName = "spun" if self.pose.is_spun else "inertial"
        if self.pose.frame == "LOF":
            law = "conical-spun" if mode == "auxiliary" or self._is_conical() else "geocentric"
        spin = self.pose.spin_rad_s
        return self._add(mode, law, None, X, Polynomial(duration_s, (spin,)), spin)

    def turn(self, axis: Floats, angle_rad: float, law: LawName) -> Self:
        if abs(angle_rad) < _NO_TURN_RAD:
            return self
        craft = self.craft
        shortest = shortest_change_of_phase(craft.limits, axis, angle_rad, self._frame_rate(), craft.eccentricity)
        duration_s = whole_ticks(shortest.duration_s)
        return self._add("transition", law, "change_of_phase", axis, change_of_phase(angle_rad, duration_s), 0)

    def turn_to_phase(self, phase_rad: float) -> Self:
        angle_rad = math.remainder(phase_rad - self.craft.tilt_and_phase(self.pose).phase_rad, math.tau)
        return self.turn(X, angle_rad, "inertial" if self.pose.frame == "INF" else "geocentric")

    def tilt_to(self, tilt_rad: float) -> Self:
        """Tilts about the along-track axis, whose direction in the body depends on the phase."""
        tilt, phase = self.craft.tilt_and_phase(self.pose)
        return self.turn(Rotation.from_rotvec(-phase * X).apply(Y), tilt_rad - tilt, "conical-spun")

    def spin_to(self, spin_rad_s: float, law: LawName) -> Self:
        change = abs(spin_rad_s - self.pose.spin_rad_s)
        if change < abs(self.craft.spin_rad_s(_SAME_SPIN_PER_ORBIT)) and self.pose.is_spun == bool(spin_rad_s):
            return self
        slew = self._change_of_rate(X, self.pose.spin_rad_s, spin_rad_s)
        return self._add(
            "transition", law, "change_of_spin" if spin_rad_s else "spin_cancellation", X, slew, spin_rad_s
        )

    def cancel_spin_at(self, phase_rad: float) -> Self:
        """Cancels the spin and stops at a given phase. The pose must be at `last_cancellation_start`.

        That start is up to a tick early, so the slew compensates by starting from a very slightly higher spin.
        """
        duration_s, spin = self.cancellation_s, self.pose.spin_rad_s
        reached = self.craft.tilt_and_phase(self.pose).phase_rad + spin * duration_s / 2
        short_rad = math.remainder(phase_rad - reached, math.tau)
        slew = change_of_spin(spin + 2 * short_rad / duration_s, 0, duration_s)
        return self._add("transition", "inertial", "spin_cancellation", X, slew, 0)

    def start_oscillation(self, motion: Oscillation) -> Self:
        """Slews from rest at the centre of an oscillation to the attitude and the rate at which it starts."""
        rate, run_up, speed = motion.rate(0), None, float(np.linalg.norm(motion.rate(0)))
        offset = Rotation.from_rotvec(motion.first_offset_rad)
        if speed > _NEGLIGIBLE_RATE_RAD_S:
            run_up = self._change_of_rate(unit(rate), 0, speed)
            offset *= Rotation.from_rotvec(-rate * run_up.duration_s / 2)
        self._turn_by(offset, "sinusoidal")
        return self._add("transition", "sinusoidal", "change_of_spin", unit(rate), run_up, 0) if run_up else self

    def oscillate(self, motion: Oscillation) -> Self:
        self._add("science", "sinusoidal", None, X, motion, 0)
        self.pose = replace(self.pose, residual_rate_rad_s=motion.rate(motion.duration_s))
        return self

    def steady(self) -> Self:
        """Brakes any rate that an oscillation has left, and slews to the nearest inertial attitude."""
        if self.pose.frame == "LOF":
            return self
        residual, self.pose = self.pose.residual_rate_rad_s, replace(self.pose, residual_rate_rad_s=None)
        if residual is not None and (speed := float(np.linalg.norm(residual))) > _NEGLIGIBLE_RATE_RAD_S:
            braking = self._change_of_rate(unit(residual), speed, 0)
            self._add("transition", "sinusoidal", "spin_cancellation", unit(residual), braking, 0)
        x, _, _, w = self.pose.attitude.as_quat()
        return self._turn_by(self.pose.attitude.inv() * Rotation.from_quat([x, 0, 0, w]), "sinusoidal")

    def switch_to(self, frame: Frame) -> Self:
        """The same attitude in the other frame: at rest in the INF is one turn an orbit, backwards, in the LOF."""
        craft, sense = self.craft, 1 if frame == "INF" else -1
        aol_rad = math.radians(craft.flight.at(self.end).aol_deg[0])
        phase = craft.tilt_and_phase(self.pose).phase_rad + sense * craft.flight.side * aol_rad
        spin = 0 if frame == "INF" else craft.spin_rad_s(-1)
        self.pose = Pose(self.end, frame, craft.level(frame) * Rotation.from_rotvec(phase * X), spin)
        return self

    def to_geocentric(self) -> Self:
        """Slews from any steady law to the geocentric law. The final phase is not controlled."""
        if self.pose.frame == "LOF":
            return self.spin_to(0, "conical-spun" if self._is_conical() else "geocentric").tilt_to(0)
        return self.spin_to(0, "inertial").switch_to("LOF").spin_to(0, "geocentric")

    def to_conical_spun(self) -> Self:
        """Tilts away from the geocentric law, then spins up."""
        auxiliary = self.craft.auxiliary
        self.tilt_to(math.radians(auxiliary.tilt_deg))
        return self.spin_to(self.craft.spin_rad_s(auxiliary.spin_per_orbit), "conical-spun")

    def from_conical_spun(self) -> Self:
        """Leaves the auxiliary mode, waits for `auxiliary.hold_s`, and slews to the geocentric law."""
        return self.hold(self.end + self.craft.auxiliary.hold_s, "transition").to_geocentric()

    def from_geocentric(self) -> Self:
        """Slews from the geocentric law to the inertial law. The final phase is not controlled."""
        return self.spin_to(self.craft.spin_rad_s(-1), "geocentric").switch_to("INF")

    def _is_conical(self) -> bool:
        return self.pose.is_spun or abs(self.craft.tilt_and_phase(self.pose).tilt_rad) > _NO_TURN_RAD

    def _turn_by(self, turn: Rotation, law: LawName) -> Self:
        angle_rad = float(turn.magnitude())
        return self.turn(turn.as_rotvec() / angle_rad, angle_rad, law) if angle_rad else self

    def _change_of_rate(self, axis: Floats, initial_rad_s: float, final_rad_s: float) -> Polynomial:
        limits, eccentricity = self.craft.limits, self.craft.eccentricity
        shortest = shortest_change_of_spin(limits, axis, initial_rad_s, final_rad_s, self._frame_rate(), eccentricity)
        return change_of_spin(initial_rad_s, final_rad_s, max(whole_ticks(shortest.duration_s), TICK_S))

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
        self.pose = Pose(step.end, step.frame, step.attitude(np.array([step.end]))[0], spin)
        return self


def prompt_withdrawal(craft: Craft, pose: Pose) -> Sequence:
    """From a science law or the geocentric one to the conical-spun law, with no waiting."""
    return Sequence(craft, pose).to_geocentric().to_conical_spun()


def return_to_science(craft: Craft, pose: Pose) -> Sequence:
    """From the auxiliary mode to the inertial science attitude, with no waiting but `auxiliary.hold_s`."""
    return Sequence(craft, pose).from_conical_spun().from_geocentric().turn_to_phase(0)


def return_to_geocentric(craft: Craft, pose: Pose) -> Sequence:
    return Sequence(craft, pose).from_conical_spun()


def last_cancellation_start(craft: Craft, pose: Pose, phase_rad: float, deadline: float) -> float:
    """The last tick at which cancelling the spin leaves a given phase, by a deadline. It may precede the pose."""
    duration_s = Sequence(craft, pose).cancellation_s
    first = pose.time + synchronisation_delay_s(
        craft.tilt_and_phase(pose).phase_rad, pose.spin_rad_s, duration_s, phase_rad
    )
    turn_s = math.tau / abs(pose.spin_rad_s)
    return tick_before(first + turn_s * math.floor((deadline - duration_s - first) / turn_s))
