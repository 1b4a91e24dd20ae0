"""Proves replayed telecommands safe: the trackers, the torque, the steps between laws, and the mode changes.

It sees only what the replay gives. A `Proof` is returned only if no replayed instant has a fault.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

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


class _Fault(NamedTuple):
    time: float
    text: str


class _Jump(NamedTuple):
    """Of the attitude, from one stretch to the next."""

    time: float
    angle_deg: float


class _Peak(NamedTuple):
    """Of a stretch's torque."""

    time: float
    load: float  # as a fraction of the limit
    axis: str


@dataclass(frozen=True, eq=False)
class _Samples:
    times: Floats
    in_loop: Flags  # whether the trackers are
    allowance_deg: Floats
    clearances: list[Clearance]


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
    samples = _sampled(stretches, craft, keep_out_deg, before)
    seams = list(pairwise([*before[-1:], *stretches]))
    jumps = [_jump(first, second) for first, second in seams]
    peaks = [_peak_torque(stretch, craft) for stretch in stretches if stretch.mode != "auxiliary"]
    faults = [
        *_dazzles(samples, craft),
        *(fault for first, second in seams for fault in _seam_faults(first, second, craft)),
        *_jump_faults(jumps),
        *_torque_faults(peaks),
        *(fault for stretch in stretches for fault in _law_faults(stretch, craft)),
    ]
    if fault := min(faults, default=None):
        raise NeedsAttention(f"The plan fails its proof at {craft.flight.sky.clock.iso(fault.time)}: {fault.text}.")
    return Proof(
        stretches,
        samples.times,
        samples.in_loop,
        samples.allowance_deg,
        samples.clearances,
        peak_torque_fraction=max((peak.load for peak in peaks), default=0),
        largest_step_deg=max((jump.angle_deg for jump in jumps), default=0),
    )


def prove_on_board(stretches: Sequence[Stretch], since: float | None, craft: Craft) -> None:
    """Holds commands that are already on board to the dazzle angle, with the latest orbit, from a date to their end."""
    assert craft.mission.moon and craft.mission.moon.dazzle_deg
    if not stretches or since is None or since >= stretches[-1].times[-1]:
        return
    samples = _sampled(stretches, craft, craft.mission.moon.dazzle_deg, (), since)
    jumps = [_jump(first, second) for first, second in pairwise(stretches) if second.times[0] >= since]
    if fault := min([*_dazzles(samples, craft), *_jump_faults(jumps)], default=None):
        raise NeedsAttention(f"At {craft.flight.sky.clock.iso(fault.time)}, {fault.text}.")


def _sampled(
    stretches: Sequence[Stretch],
    craft: Craft,
    keep_out_deg: float,
    before: Sequence[Stretch],
    since: float | None = None,
) -> _Samples:
    """At every instant, or at those from a date on."""
    times = np.concatenate([stretch.times for stretch in stretches])
    in_loop = np.concatenate([np.full(len(stretch.times), stretch.mode != "auxiliary") for stretch in stretches])
    left = max((stretch.times[-1] for stretch in before if stretch.mode == "auxiliary"), default=-math.inf)
    if since is None and _is_conical_spun(stretches[0], 0, craft):
        left = times[0]
    allowance = depointing_deg(craft.auxiliary, times - np.maximum.accumulate(np.where(in_loop, left, times)))
    attitude = np.concatenate([stretch.attitude.as_matrix() for stretch in stretches])
    kept = slice(None) if since is None else times >= since
    found = clearances(craft.flight.at(times[kept]), attitude[kept], craft.mission, keep_out_deg)
    return _Samples(times[kept], in_loop[kept], allowance[kept], found)


def _jump_faults(jumps: list[_Jump]) -> Iterator[_Fault]:
    for time, angle_deg in jumps:
        if not angle_deg <= MAX_STEP_DEG:
            yield _Fault(
                time,
                f"the attitude steps by {angle_deg:.2f}°, a margin of {MAX_STEP_DEG - angle_deg:+.2f}° to the limit of "
                f"{MAX_STEP_DEG:g}°",
            )


def _torque_faults(peaks: list[_Peak]) -> Iterator[_Fault]:
    for time, load, axis in peaks:
        if not load <= 1:
            yield _Fault(
                time, f"the torque about {axis} is {100 * load:.1f}% of its limit, a margin of {100 - 100 * load:+.1f}%"
            )


def _dazzles(samples: _Samples, craft: Craft) -> Iterator[_Fault]:
    times, allowance = samples.times, samples.allowance_deg
    for each in samples.clearances:
        margins = np.where(samples.in_loop, each.separation_deg - allowance - each.limit_deg, np.inf)
        if not (margins >= 0).all():
            worst, body = margins.argmin(), _BODY_NAMES[each.body]
            fault = f"has {body} in its field" if each.of_field else f"comes within {each.limit_deg:g}° of {body}"
            yield _Fault(
                float(times[(margins >= 0).argmin()]),
                f"{each.tracker} {fault}. The margin falls to "
                f"{margins[worst]:+.2f}° at {craft.flight.sky.clock.iso(times[worst])}"
                + (f", with {allowance[worst]:.1f}° allowed for depointing" if allowance[worst] else ""),
            )


def _jump(first: Stretch, second: Stretch) -> _Jump:
    return _Jump(float(second.times[0]), math.degrees((first.attitude[-1].inv() * second.attitude[0]).magnitude()))


def _peak_torque(stretch: Stretch, craft: Craft) -> _Peak:
    acceleration = np.gradient(stretch.rate_rad_s, stretch.times - stretch.times[0], axis=0)
    torque = euler_torque(np.array(craft.actuators.inertia_kg_m2), stretch.rate_rad_s, acceleration)
    loads = np.abs(torque) / craft.actuators.torque_n_m
    instant, axis = np.unravel_index(loads.argmax(), loads.shape)
    return _Peak(float(stretch.times[instant]), float(loads[instant, axis]), "XYZ"[axis])


def _seam_faults(first: Stretch, second: Stretch, craft: Craft) -> Iterator[_Fault]:
    time, modes = float(second.times[0]), {first.mode, second.mode}
    if modes == {"science", "auxiliary"}:
        yield _Fault(time, "the mode changes between science and auxiliary, without the transition mode")
    if modes == {"transition", "auxiliary"} and not (
        _is_conical_spun(first, -1, craft) and _is_conical_spun(second, 0, craft)
    ):
        yield _Fault(time, f"the auxiliary mode is entered or left outside the conical-spun law{_OF_MISSION}")
    # The angle that goes by while full torque removes a jump of the rate counts as a step too.
    jump = second.rate_rad_s[0] - first.rate_rad_s[-1]
    overrun_deg = math.degrees((jump**2 * craft.actuators.inertia_kg_m2 / craft.actuators.torque_n_m).max() / 2)
    if overrun_deg > MAX_STEP_DEG:
        yield _Fault(
            time,
            f"the rate jumps by {math.degrees(np.linalg.norm(jump)):.3f}°/s, a margin of "
            f"{MAX_STEP_DEG - overrun_deg:+.1f}° once absorbed",
        )


def _law_faults(stretch: Stretch, craft: Craft) -> Iterator[_Fault]:
    time = float(stretch.times[0])
    if stretch.frame.frame != stretch.command.frame:
        yield _Fault(
            time, f"the attitude is given in the {stretch.command.frame}, but the {stretch.frame.frame} is loaded"
        )
    if stretch.mode == "auxiliary" and not _is_conical_spun(stretch, 0, craft):
        yield _Fault(time, f"the auxiliary mode flies another law than the conical-spun one{_OF_MISSION}")
    if stretch.mode == "science" and (stretch.command.frame != "INF" or stretch.command.rate.form == "polynomial"):
        yield _Fault(time, "the science mode flies a slew, or a law of the LOF")


def _is_conical_spun(stretch: Stretch, index: int, craft: Craft) -> bool:
    """Judged from the numbers, not from the law's name."""
    command = stretch.command
    rate = command.rate.at(stretch.times[[index]] - command.start.time)[0]
    tilt_rad = craft.tilt_and_phase(Pose(0, command.frame, stretch.in_frame[index], 0)).tilt_rad
    wanted = craft.spin_rad_s(craft.auxiliary.spin_per_orbit)
    spins = bool(np.abs(rate - [wanted, 0, 0]).max() < 0.01 * math.tau / craft.period_s)
    return command.frame == "LOF" and spins and abs(math.degrees(tilt_rad) - craft.auxiliary.tilt_deg) < 0.1
