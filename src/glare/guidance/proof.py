"""Puts replayed telecommands through the proof, and adds the checks of their modes and their laws.

It sees only what the replay gives.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from glare.attitude.checks import Check, first_failure, refuse_failures
from glare.attitude.laws import Craft, Pose
from glare.attitude.motion import Motion
from glare.attitude.pointing import sampled_law
from glare.attitude.proof import AttitudeToProve, Junction, Proof, prove, step_check
from glare.events.passages import moon_cones
from glare.geometry.intervals import Intervals
from glare.geometry.vectors import Floats
from glare.guidance.depointing import depointing_deg
from glare.guidance.replay import ReplayedCommand
from glare.sensors.model import Sensors

_OF_MISSION = " of the mission file. If [auxiliary] was edited during a pause, put it back until the return"
_EDGE_S = 1e-3  # the allowance jumps as the auxiliary mode starts, and the search dates that jump only so well


@dataclass(frozen=True, eq=False)
class ProvedCommands:
    stretches: list[ReplayedCommand]
    flown: AttitudeToProve
    proof: Proof
    checks: list[Check]
    largest_step_deg: float

    @property
    def peak_torque_fraction(self) -> float:
        return next((check.worst or 0 for check in self.checks if check.name == "torque"), 0)

    def nearest_moon_deg(self, start: float = -math.inf, stop: float = math.inf) -> float:
        """While a tracker is in the loop, and less the allowance."""
        margins, in_loop = self.proof.margins, self.flown.in_loop
        assert in_loop is not None
        counted = in_loop.contains(margins.times) & (margins.times >= start - 1e-3) & (margins.times <= stop + 1e-3)
        angles = (margins.of_keep_out[cone][counted] + cone.angle_deg for cone in moon_cones(margins.sensors))
        return min((float(each.min(initial=180)) for each in angles), default=180)


def prove_commands(
    stretches: list[ReplayedCommand], craft: Craft, sensors: Sensors, before: Sequence[ReplayedCommand] = ()
) -> ProvedCommands:
    """Raises `ProofFailed`, with the instant and the margin, at the first fault. `before` leads up to the hand-over."""
    limits, flown = craft.limits, flown_as(stretches, craft, before)
    proof, pairs = prove(flown, sensors, limits), list(pairwise([*before[-1:], *stretches]))
    junctions = [_junction(first, second) for first, second in pairs]
    checks = [
        # The rates are the mission file's own spins, so a rate limit is not needed. One that is given is held.
        *(check for check in proof.results.checks if check.name != "rate" or limits.rate_deg_s),
        *([step_check("hand-over", junctions[:1], limits)] if before else []),
        step_check("steps", junctions[bool(before) :], limits),
        Check.of_faults(
            "modes",
            (fault for first, second in pairs for fault in _mode_faults(first, second, craft)),
            "the auxiliary mode is entered and left through the transition mode, in the conical-spun law",
        ),
        Check.of_faults(
            "laws",
            (fault for stretch in stretches for fault in _law_faults(stretch, craft)),
            "each mode flies one of its own laws, in the frame that is loaded",
        ),
    ]
    refuse_failures(checks, craft.flight.sky.clock)
    return ProvedCommands(
        stretches, flown, proof, checks, max((junction.angle_deg for junction in junctions), default=0)
    )


def check_on_board(
    stretches: Sequence[ReplayedCommand], since: float | None, craft: Craft, sensors: Sensors
) -> Check | None:
    """Verifies the commands on board again, on the latest orbit, from `since` to their end. None if none remain."""
    if not stretches or since is None or since >= stretches[-1].times[-1] - _EDGE_S:
        return None
    limits, flown = craft.limits, flown_as(stretches, craft, since=since)
    checks = [
        *(
            check
            for check in prove(flown, sensors.binding(), limits).results.checks
            if check.name not in ("rate", "torque")
        ),
        step_check("steps", [_junction(*pair) for pair in pairwise(stretches) if pair[1].times[0] >= since], limits),
    ]
    return replace(first_failure(checks) or checks[0], name="on board")


def flown_as(
    stretches: Sequence[ReplayedCommand],
    craft: Craft,
    before: Sequence[ReplayedCommand] = (),
    since: float | None = None,
) -> AttitudeToProve:
    """The attitude to prove, from the first command or from `since`, with the allowance for depointing."""
    times = np.concatenate([stretch.times for stretch in stretches])
    law = sampled_law(times, np.concatenate([stretch.attitude.as_matrix() for stretch in stretches]))
    waits = [stretch.times[[0, -1]] for stretch in (*before, *stretches) if stretch.mode == "auxiliary"]
    if since is None and _is_conical_spun(stretches[0], 0, craft):  # so it may have only just left that mode
        waits.append(times[0] - np.array([1.0, 0.0]))
    waiting = Intervals.of(*np.reshape(waits, (-1, 2)).T)

    def allowance_deg(instants: Floats) -> Floats:
        left = np.r_[-np.inf, waiting.ends][np.searchsorted(waiting.starts, instants)]
        return depointing_deg(craft.auxiliary, instants - left)

    motion = Motion.joined(
        Motion.of_rates(each.times, each.rate_rad_s, None if each.mode == "auxiliary" else craft.limits)
        for each in stretches
        if len(each.times) > 1
    )
    span = Intervals.of(times[0] if since is None else max(since, times[0]), times[-1])
    in_loop = span - Intervals.of(waiting.starts - _EDGE_S, waiting.ends)
    return AttitudeToProve(replace(craft.flight, law=law, knots=times), span, motion, in_loop, allowance_deg)


def _junction(first: ReplayedCommand, second: ReplayedCommand) -> Junction:
    attitudes, rates = (first.attitude[-1], second.attitude[0]), (first.rate_rad_s[-1], second.rate_rad_s[0])
    return Junction.between(float(second.times[0]), attitudes, rates)


def _mode_faults(first: ReplayedCommand, second: ReplayedCommand, craft: Craft) -> Iterator[tuple[float, str]]:
    time, modes = float(second.times[0]), {first.mode, second.mode}
    if modes == {"science", "auxiliary"}:
        yield time, "the mode changes between science and auxiliary, without the transition mode"
    if modes == {"transition", "auxiliary"} and not (
        _is_conical_spun(first, -1, craft) and _is_conical_spun(second, 0, craft)
    ):
        yield time, f"the auxiliary mode is entered or left outside the conical-spun law{_OF_MISSION}"


def _law_faults(stretch: ReplayedCommand, craft: Craft) -> Iterator[tuple[float, str]]:
    time = float(stretch.times[0])
    if stretch.frame.frame != stretch.command.frame:
        yield time, f"the attitude is given in the {stretch.command.frame}, but the {stretch.frame.frame} is loaded"
    if stretch.mode == "auxiliary" and not _is_conical_spun(stretch, 0, craft):
        yield time, f"the auxiliary mode flies another law than the conical-spun one{_OF_MISSION}"
    if stretch.mode == "science" and (stretch.command.frame != "INF" or stretch.command.rate.form == "polynomial"):
        yield time, "the science mode flies a slew, or a law of the LOF"


def _is_conical_spun(stretch: ReplayedCommand, index: int, craft: Craft) -> bool:
    """Judged from the commanded tilt and rate, not from the law's name."""
    command = stretch.command
    rate = command.rate.at(stretch.times[[index]] - command.start.time)[0]
    tilt_rad = craft.tilt_and_phase(Pose(0, command.frame, stretch.in_frame[index], 0)).tilt_rad
    wanted = craft.spin_rad_s(craft.auxiliary.spin_per_orbit)
    spins = bool(np.abs(rate - [wanted, 0, 0]).max() < 0.01 * math.tau / craft.period_s)
    return command.frame == "LOF" and spins and abs(math.degrees(tilt_rad) - craft.auxiliary.tilt_deg) < 0.1
