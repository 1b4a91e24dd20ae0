"""Proves replayed telecommands safe: the trackers, the torque, the steps between laws, and the mode changes."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from glare.attitude.clearance import Clearance, clearances, depointing_deg
from glare.attitude.laws import Craft, Pose
from glare.attitude.slews import euler_torque
from glare.errors import NeedsAttention
from glare.geometry.vectors import Flags, Floats
from glare.guidance.replay import Stretch

MAX_STEP_DEG = 1.0  # what the controller absorbs at a change of frame (guidance paper, section 3.6)

_OF_MISSION = " of the mission file. If [auxiliary] was edited during a pause, put it back until the return"
_BODY_NAMES = {"moon": "the Moon", "sun": "the Sun", "earth": "the Earth's limb"}


@dataclass(frozen=True, eq=False)
class Proof:
    """The evidence, at every replayed instant."""

    stretches: list[Stretch]
    times: Floats
    in_loop: Flags
    allowance_deg: Floats
    clearances: list[Clearance]
    peak_torque_fraction: float
    largest_step_deg: float

    def nearest_moon_deg(self, start: float = -math.inf, stop: float = math.inf) -> float:
        """While a tracker is in the loop, and less the allowance."""
        counted = self.in_loop & (self.times >= start - 1e-3) & (self.times <= stop + 1e-3)
        cones = (each for each in self.clearances if each.body == "moon" and not each.of_field)
        moons = (each.separation_deg - self.allowance_deg for each in cones)
        return min((float(separation[counted].min(initial=180)) for separation in moons), default=180)


def prove(stretches: list[Stretch], craft: Craft, keep_out_deg: float, before: Sequence[Stretch] = ()) -> Proof:
    """Raises `NeedsAttention`, with the instant and the margin, at the first fault. `before` leads up to the seam."""
    times, in_loop, allowance, found = _sampled(stretches, craft, keep_out_deg, before)
    seams = list(pairwise([*before[-1:], *stretches]))
    steps = [(second.times[0], _step_deg(first, second)) for first, second in seams]
    torques = [_peak_torque(stretch, craft) for stretch in stretches if stretch.mode != "auxiliary"]
    faults = [
        *_dazzles(found, times, in_loop, allowance, craft),
        *(f for seam in seams for f in _seam_faults(*seam, craft)),
    ]
    faults += _step_faults(steps)
    faults += [
        (time, f"the torque about {axis} is {100 * load:.1f}% of its limit, a margin of {100 - 100 * load:+.1f}%")
        for load, time, axis in torques
        if not load <= 1
    ]
    faults += [fault for stretch in stretches for fault in _law_faults(stretch, craft)]
    if faults:
        time, fault = min(faults)
        raise NeedsAttention(f"The plan fails its proof at {craft.flight.sky.clock.iso(time)}: {fault}.")
    peak, step = max((load for load, *_ in torques), default=0), max((size for _, size in steps), default=0)
    return Proof(stretches, times, in_loop, allowance, found, peak, step)


def prove_on_board(stretches: Sequence[Stretch], since: float, craft: Craft) -> None:
    """Holds commands that are already on board to the dazzle angle, with the latest orbit, from a date to their end."""
    assert craft.mission.moon and craft.mission.moon.dazzle_deg
    if not stretches or since >= stretches[-1].times[-1]:
        return
    times, in_loop, allowance, found = _sampled(stretches, craft, craft.mission.moon.dazzle_deg, (), since)
    steps = [(second.times[0], _step_deg(first, second)) for first, second in pairwise(stretches)]
    faults = [*_dazzles(found, times, in_loop, allowance, craft), *_step_faults([s for s in steps if s[0] >= since])]
    if faults:
        time, fault = min(faults)
        raise NeedsAttention(f"At {craft.flight.sky.clock.iso(time)}, {fault}.")


def _sampled(
    stretches: Sequence[Stretch], craft: Craft, keep_out_deg: float, before: Sequence[Stretch], since: float = -math.inf
) -> tuple[Floats, Flags, Floats, list[Clearance]]:
    """The instants from a date on; whether the trackers are in the loop; their allowance and clearances."""
    times = np.concatenate([stretch.times for stretch in stretches])
    in_loop = np.concatenate([np.full(len(stretch.times), stretch.mode != "auxiliary") for stretch in stretches])
    left = max((stretch.times[-1] for stretch in before if stretch.mode == "auxiliary"), default=-math.inf)
    if since == -math.inf and _is_conical_spun(stretches[0], 0, craft):
        left = times[0]
    allowance = depointing_deg(craft.auxiliary, times - np.maximum.accumulate(np.where(in_loop, left, times)))
    attitude, kept = np.concatenate([stretch.attitude.as_matrix() for stretch in stretches]), times >= since
    found = clearances(craft.flight.at(times[kept]), attitude[kept], craft.mission, keep_out_deg)
    return times[kept], in_loop[kept], allowance[kept], found


def _step_faults(steps: list[tuple[float, float]]) -> list[tuple[float, str]]:
    return [
        (
            time,
            f"the attitude steps by {step:.2f}°, a margin of {MAX_STEP_DEG - step:+.2f}° to the limit of "
            f"{MAX_STEP_DEG:g}°",
        )
        for time, step in steps
        if not step <= MAX_STEP_DEG
    ]


def _dazzles(
    found: list[Clearance], times: Floats, in_loop: Flags, allowance: Floats, craft: Craft
) -> Iterator[tuple[float, str]]:
    for each in found:
        margins = np.where(in_loop, each.separation_deg - allowance - each.limit_deg, np.inf)
        if not (margins >= 0).all():
            worst, body = margins.argmin(), _BODY_NAMES[each.body]
            fault = f"has {body} in its field" if each.of_field else f"comes within {each.limit_deg:g}° of {body}"
            yield (
                float(times[(margins >= 0).argmin()]),
                f"{each.tracker} {fault}. The margin falls to "
                f"{margins[worst]:+.2f}° at {craft.flight.sky.clock.iso(times[worst])}"
                + (f", with {allowance[worst]:.1f}° allowed for depointing" if allowance[worst] else ""),
            )


def _step_deg(first: Stretch, second: Stretch) -> float:
    return math.degrees((first.attitude[-1].inv() * second.attitude[0]).magnitude())


def _peak_torque(stretch: Stretch, craft: Craft) -> tuple[float, float, str]:
    """As a fraction of the limit, with its instant and its axis."""
    acceleration = np.gradient(stretch.rate_rad_s, stretch.times - stretch.times[0], axis=0)
    torque = euler_torque(np.array(craft.actuators.inertia_kg_m2), stretch.rate_rad_s, acceleration)
    loads = np.abs(torque) / craft.actuators.torque_n_m
    instant, axis = np.unravel_index(loads.argmax(), loads.shape)
    return float(loads[instant, axis]), float(stretch.times[instant]), "XYZ"[axis]


def _seam_faults(first: Stretch, second: Stretch, craft: Craft) -> Iterator[tuple[float, str]]:
    time, modes = float(second.times[0]), {first.mode, second.mode}
    if modes == {"science", "auxiliary"}:
        yield time, "the mode changes between science and auxiliary, without the transition mode"
    if modes == {"transition", "auxiliary"} and not (
        _is_conical_spun(first, -1, craft) and _is_conical_spun(second, 0, craft)
    ):
        yield time, f"the auxiliary mode is entered or left outside the conical-spun law{_OF_MISSION}"
    # The angle that goes by while full torque removes a jump of the rate counts as a step too.
    jump = second.rate_rad_s[0] - first.rate_rad_s[-1]
    overrun_deg = math.degrees((jump**2 * craft.actuators.inertia_kg_m2 / craft.actuators.torque_n_m).max() / 2)
    if overrun_deg > MAX_STEP_DEG:
        yield (
            time,
            f"the rate jumps by {math.degrees(np.linalg.norm(jump)):.3f}°/s, a margin of "
            f"{MAX_STEP_DEG - overrun_deg:+.1f}° once absorbed",
        )


def _law_faults(stretch: Stretch, craft: Craft) -> Iterator[tuple[float, str]]:
    time = float(stretch.times[0])
    if stretch.frame.frame != stretch.command.frame:
        yield time, f"the attitude is given in the {stretch.command.frame}, but the {stretch.frame.frame} is loaded"
    if stretch.mode == "auxiliary" and not _is_conical_spun(stretch, 0, craft):
        yield time, f"the auxiliary mode flies another law than the conical-spun one{_OF_MISSION}"
    if stretch.mode == "science" and (stretch.command.frame != "INF" or stretch.command.rate.form == "polynomial"):
        yield time, "the science mode flies a slew, or a law of the LOF"


def _is_conical_spun(stretch: Stretch, index: int, craft: Craft) -> bool:
    """Judged from the numbers, not from the law's name."""
    command = stretch.command
    rate = command.rate.at(stretch.times[[index]] - command.start.time)[0]
    tilt_rad, _ = craft.tilt_and_phase(Pose(0, command.frame, stretch.in_frame[index], 0))
    wanted = craft.spin_rad_s(craft.auxiliary.spin_per_orbit)
    spins = bool(np.abs(rate - [wanted, 0, 0]).max() < 0.01 * math.tau / craft.period_s)
    return command.frame == "LOF" and spins and abs(math.degrees(tilt_rad) - craft.auxiliary.tilt_deg) < 0.1
