"""The Kalman filter that blends the star trackers with the accelerometer (MICROSCOPE's AOCS paper, section 4.3).

It integrates the measured angular acceleration, and corrects the result with the trackers. Its states are the attitude
error, the rate error, the accelerometer's bias, and the oscillators of equation 3, which take up the trackers'
thermoelastic error. The three axes share one filter, since a spin couples two of them.
"""

import math
from dataclasses import dataclass

import control
import numpy as np
from scipy.linalg import block_diag

from glare.dynamics.linear import System, decibels, held, response
from glare.geometry.vectors import Floats
from glare.mission.drag_free import Science

_UNIT_RAD_S = 1e-3  # of the design's own time scale, in which the Riccati equation is well conditioned
_BIAS_SHARE = 0.3  # the frequency at which the bias is learnt, over that at which the two sensors cross
_WIDTHS_RAD_S = np.geomspace(2e-5, 2e-2, 31)  # the notches that are tried, 2 dB apart
_ROOM_DB = 3


@dataclass(frozen=True, eq=False)
class Estimator:
    system: System  # from the measured attitude and angular acceleration to the estimated attitude and rate
    notch_rad_s: float  # the oscillators' process noise, over the trackers' noise
    tracker_gain_db: float  # the greatest in the band, for an error in any direction


def skew(vector: Floats) -> Floats:
    """The matrix of the cross product with a vector."""
    return np.asarray(np.cross(np.eye(3), vector))


def designed_estimator(
    law: Science, limit_db: float, signal_rad_s: float, spin_rad_s: Floats, tracker_rad_per_root_hz: Floats
) -> Estimator:
    """The steady-state filter with the narrowest notch that meets the limit, or else the one that comes nearest."""
    half_band = math.tau * law.estimator_band_hz
    offsets = {0: [], 1: [0], 2: [-math.sqrt(0.5), math.sqrt(0.5)]}[law.oscillators]
    tuned, band = signal_rad_s + half_band * np.array(offsets), signal_rad_s + half_band * np.linspace(-1, 1, 9)
    crossing = np.sqrt(law.accelerometer.angular_noise_rad_s2_per_root_hz / tracker_rad_per_root_hz)
    tried = []
    for notch_rad_s in _WIDTHS_RAD_S if len(tuned) else [0.0]:
        system = _filter(law.period_s, spin_rad_s, tuned, crossing, notch_rad_s, tracker_rad_per_root_hz)
        gain = np.linalg.norm(response(system, band)[:, :3, :3], 2, axis=(1, 2)).max()
        tried.append(Estimator(system, float(notch_rad_s), float(decibels(gain))))
        if tried[-1].tracker_gain_db <= limit_db - _ROOM_DB:
            break
    return min(tried, key=lambda each: each.tracker_gain_db)


def _filter(
    period_s: float, spin_rad_s: Floats, tuned: Floats, crossing_rad_s: Floats, notch_rad_s: float, tracker: Floats
) -> System:
    """The gain is that of the continuous filter, which is a thousand times slower than the sampling."""
    eye, nil = np.eye(3), np.zeros((3, 3))
    motion = np.block([[-skew(spin_rad_s / _UNIT_RAD_S), eye, nil], [nil, nil, -eye], [nil, nil, nil]])
    dynamics = block_diag(motion, *(np.kron([[0, each], [-each, 0]], eye) for each in tuned / _UNIT_RAD_S))
    seen = np.hstack([eye, nil, nil, *[eye, nil] * len(tuned)])
    crossing, sigma = crossing_rad_s / _UNIT_RAD_S, tracker / tracker.max()
    noises = [0 * sigma, crossing**2 * sigma, _BIAS_SHARE * crossing**3 * sigma]
    noises += [notch_rad_s / _UNIT_RAD_S * sigma] * 2 * len(tuned)
    count = len(dynamics)
    gain, _, _ = control.lqe(dynamics, np.eye(count), seen, np.diag(np.concatenate(noises) ** 2), np.diag(sigma**2))
    driven = np.eye(count, 3, -3) / _UNIT_RAD_S**2
    step, push = held(dynamics, driven, period_s * _UNIT_RAD_S)
    gain = step @ gain * period_s * _UNIT_RAD_S
    update, inputs = step - gain @ seen, np.hstack([gain, push])
    shown = np.eye(6, count) * np.repeat([1, _UNIT_RAD_S], 3)[:, None]
    return control.ss(update, inputs, shown @ update, shown @ inputs, period_s)
