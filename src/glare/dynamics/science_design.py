"""The six controllers of the accelerations control mode, from its requirements (MICROSCOPE's AOCS paper, section 4.2).

The paper uses an H∞ synthesis whose weights it does not give. Here each loop is shaped directly. An integrator, or a
PID for the attitude, sets the crossover at the required bandwidth. Undamped resonators at the Chebyshev nodes of the
band then give the rejection, and their zeros are damped just enough for that, which costs the least phase. The
attitude loops have one more resonator, at three times the signal's frequency, where the pointing has a limit too.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import reduce
from operator import mul

import control
import numpy as np
from scipy.optimize import brentq

from glare.dynamics.estimator import Estimator, designed_estimator, skew
from glare.dynamics.linear import (
    Complexes,
    Loop,
    System,
    decibels,
    frequencies_rad_s,
    held,
    is_stable,
    lag_shares,
    response,
)
from glare.geometry.vectors import Floats
from glare.mission.drag_free import Science, Tuning

_ROOM_DB = 3  # for the errors of the thrusters, the mass and the inertia
_RESONATORS = (2, 4)  # an even number leaves the signal at a crest of the ripple, so that its rejection is not luck
_PID_ZERO = 1 / 30  # of the bandwidth. The double zero then costs 4° of phase.
_LEAST_DAMPING = 1 / 300  # of the bandwidth, with which a resonator still settles in an orbit or two
_HIGHEST_RESONATOR = 1 / 3  # of the bandwidth. Nearer the crossover it would take the margin.
_BAND_POINTS = 33
_LEAST_TRACKER_NOISE = 1e-7  # in rad/√Hz, since a Kalman filter cannot be designed for a perfect sensor


@dataclass(frozen=True, eq=False)
class Shaped:
    """One controller, which is the same for each of three axes."""

    system: System
    gain_rad_s: float
    resonators_rad_s: Floats
    damping_rad_s: float
    rejection_db: float  # the worst in the band


@dataclass(frozen=True, eq=False)
class ScienceDesign:
    signal_rad_s: float
    band_rad_s: Floats
    drag_free: Shaped
    attitude: Shaped
    estimator: Estimator
    loops: list[Loop]  # the drag-free one, and then those about X, Y and Z
    signal_rejection_db: float  # of the drag-free loop
    on_board: System  # from the linear acceleration, attitude and angular acceleration to the six commands


def design_science(
    law: Science,
    tuning: Tuning,
    inertia_kg_m2: Floats,
    tracker_rad_per_root_hz: Floats,
    spin_rad_s: Floats,
    signal_rad_s: float,
    orbit_rad_s: float,
) -> ScienceDesign:
    """The commands are accelerations, which the nominal mass and inertia turn into a force and a torque."""
    period_s, (left, missing) = law.period_s, lag_shares(law.thruster_lag_s, law.period_s)
    band = signal_rad_s + orbit_rad_s / 2 * np.linspace(-1, 1, _BAND_POINTS)
    grid = frequencies_rad_s(orbit_rad_s / 7, period_s, band)
    thrusters, delay = control.ss(left, 1 - left, missing, 1 - missing, period_s), _delay(law)
    sampling = control.ss(0, 1, 1, 0, period_s)  # the accelerometer gives the mean of the period that has just ended
    integrator = control.ss(1, period_s, 1, period_s, period_s)

    path = integrator * delay * sampling * thrusters
    drag_free = _shaped(law, law.rejection_db, band, path, np.ones((len(band), 1, 1), complex), [])
    opened = drag_free.system * path
    loops = [Loop.of("drag-free", opened, grid)]

    tracker = np.maximum(tracker_rad_per_root_hz, _LEAST_TRACKER_NOISE)
    estimator = designed_estimator(law, tuning.estimator_db, signal_rad_s, spin_rad_s, tracker)
    same = control.ss([], [], [], np.eye(3), period_s)
    blended = _pid(law, spin_rad_s) * estimator.system * control.append(same, _thrice(delay))
    body = _body(inertia_kg_m2, spin_rad_s, period_s)
    path = blended * control.append(same, _thrice(sampling)) * body * _thrice(thrusters)
    third = [3 * signal_rad_s] if 3 * signal_rad_s < _HIGHEST_RESONATOR * law.bandwidth_rad_s else []
    attitude = _shaped(law, tuning.rejection_db, band, path, response(body, band)[:, 3:], third)
    around = _thrice(attitude.system) * path
    sensitivity = np.linalg.inv(np.eye(3) + response(around, grid))
    left_db = decibels(np.linalg.norm(response(body, grid)[:, 3:] @ sensitivity, axis=2))
    stable = is_stable(control.feedback(around, np.eye(3)))
    for axis, name in enumerate("XYZ"):
        loops.append(Loop(f"attitude {name}", grid, 1 / sensitivity[:, axis, axis] - 1, left_db[:, axis], stable))

    on_board = -control.append(_thrice(drag_free.system * integrator * delay), _thrice(attitude.system) * blended)
    at_signal_db = -float(decibels(1 + response(opened, np.array([signal_rad_s]))[0, 0, 0]))
    return ScienceDesign(signal_rad_s, band, drag_free, attitude, estimator, loops, at_signal_db, on_board)


def _thrice(system: System) -> System:
    return control.append(system, system, system)


def _delay(law: Science) -> System:
    """A fraction of a period is interpolated between two samples."""
    whole, part = divmod(law.accelerometer.delay_s / law.period_s, 1)
    taps = np.r_[np.zeros(int(whole)), 1 - part, part]
    taps = np.trim_zeros(taps, "b")
    count = len(taps) - 1
    return control.ss(np.eye(count, k=-1), np.eye(count, 1), taps[None, 1:], taps[0], law.period_s)


def _body(inertia_kg_m2: Floats, spin_rad_s: Floats, period_s: float) -> System:
    """Euler's equations about a steady spin: from torque over inertia to the attitude and the mean acceleration."""
    eye, nil = np.eye(3), np.zeros((3, 3))
    gyroscopic = (skew(inertia_kg_m2 * spin_rad_s) - skew(spin_rad_s) * inertia_kg_m2) / inertia_kg_m2[:, None]
    step, push = held(np.block([[-skew(spin_rad_s), eye], [nil, gyroscopic]]), np.vstack([nil, eye]), period_s)
    shown = np.vstack([np.eye(3, 6), (step - np.eye(6))[3:] / period_s])
    return control.ss(step, push, shown, np.vstack([nil, push[3:] / period_s]), period_s)


def _pid(law: Science, spin_rad_s: Floats) -> System:
    """From the estimated attitude and rate errors, with a derivative gain of 1."""
    zero, eye = _PID_ZERO * law.bandwidth_rad_s, np.eye(3)
    direct = np.hstack([2 * zero * eye - skew(spin_rad_s), eye])
    return control.ss(eye, law.period_s * np.eye(3, 6), zero**2 * eye, direct, law.period_s)


def _resonator(frequency_rad_s: float, damping_rad_s: float, period_s: float) -> System:
    """((s + damping)² + frequency²) / (s² + frequency²), with its poles and zeros mapped exactly."""
    cos, sin = math.cos(frequency_rad_s * period_s), math.sin(frequency_rad_s * period_s)
    radius = math.exp(-damping_rad_s * period_s)
    first = 2 * cos * (1 - radius)
    return control.ss(
        [[cos, -sin], [sin, cos]], [[1], [0]], [[first, (radius**2 - 1 + first * cos) / sin]], 1, period_s
    )


def _shaped(law: Science, limit_db: float, band: Floats, path: System, felt: Complexes, lines: list[float]) -> Shaped:
    """`path` is the rest of the loop, and `felt` turns a net disturbance into the residual that is limited.

    Each of the `lines` gets a resonator of its own, with the least damping.
    """
    frequencies = np.r_[band, law.bandwidth_rad_s]
    rest = response(path, frequencies)
    at_crossover = np.abs(np.diagonal(rest[-1])).mean()

    narrow = [_resonator(line, _LEAST_DAMPING * law.bandwidth_rad_s, law.period_s) for line in lines]

    def tried(count: int, damping_rad_s: float) -> Shaped:
        nodes = band.mean() + np.ptp(band) / 2 * np.cos(math.pi * (np.arange(count) + 0.5) / count)
        system = reduce(mul, [*(_resonator(node, damping_rad_s, law.period_s) for node in nodes), *narrow])
        shape = response(system, frequencies)
        gain = 1 / (abs(shape[-1, 0, 0]) * at_crossover)
        left = felt @ np.linalg.inv(np.eye(rest.shape[1]) + gain * shape[:-1] * rest[:-1])
        worst_db = float(decibels(np.linalg.norm(left, 2, axis=(1, 2)).max()))
        return Shaped(gain * system, float(gain), np.r_[nodes, lines], damping_rad_s, worst_db)

    def least(count: int) -> Shaped:
        damping = _least(lambda value: tried(count, value).rejection_db - limit_db + _ROOM_DB, law.bandwidth_rad_s)
        return tried(count, damping)

    return min(map(least, _RESONATORS), key=lambda each: each.damping_rad_s * (len(each.resonators_rad_s) - len(lines)))


def _least(excess: Callable[[float], float], bandwidth_rad_s: float) -> float:
    """The damping at which a falling function is zero, between one that settles in a session and the bandwidth."""
    low, high = _LEAST_DAMPING * bandwidth_rad_s, bandwidth_rad_s
    if excess(low) <= 0 or excess(high) >= 0:
        return low if excess(low) <= 0 else high
    return math.exp(brentq(lambda value: excess(math.exp(value)), math.log(low), math.log(high), xtol=1e-4))
