"""The linear analysis of a sampled control loop, on python-control: its frequency response, stability and margins.

Importing python-control takes seconds, so only a rehearsal may import this module.
"""

import math
from dataclasses import dataclass
from typing import Any, Self, TypeAlias

import control
import numpy as np
from numpy.typing import ArrayLike, NDArray

from glare.geometry.vectors import Floats

System: TypeAlias = Any  # a `control.StateSpace` or `control.TransferFunction`
Complexes: TypeAlias = NDArray[np.complex128]

_POINTS = 300
_FAR_FROM_CROSSOVER = 1e3  # a loop gain above which no margin is looked for


def decibels(ratio: ArrayLike) -> Floats:
    return np.asarray(20 * np.log10(np.maximum(np.abs(ratio), 1e-30)))


def frequencies_rad_s(lowest_rad_s: float, period_s: float, *more: Floats) -> Floats:
    """A logarithmic grid up to the Nyquist frequency, with any further frequencies."""
    return np.unique(np.concatenate([np.geomspace(lowest_rad_s, 0.999 * math.pi / period_s, _POINTS), *more]))


def response(system: System, frequencies: Floats) -> Complexes:
    """Shape (frequencies, outputs, inputs), for a sampled system and frequencies in rad/s."""
    values = system(np.exp(1j * np.asarray(frequencies) * system.dt), squeeze=False, warn_infinite=False)
    return np.asarray(np.moveaxis(values, -1, 0))


def is_stable(system: System) -> bool:
    return bool(np.abs(system.poles()).max() < 1)


def held(dynamics: ArrayLike, inputs: ArrayLike, period_s: float) -> tuple[Floats, Floats]:
    """The matrices of x' = A x + B u over one period, during which the input is held."""
    count = len(np.asarray(dynamics))
    sampled = control.ss(dynamics, inputs, np.eye(count), 0).sample(period_s, "zoh")
    return sampled.A, sampled.B


def lag_shares(lag_s: float, period_s: float) -> tuple[float, float]:
    """The share of a step that a first-order lag has not yet given after a period, and on average during it."""
    if not lag_s:
        return 0.0, 0.0
    left = math.exp(-period_s / lag_s)
    return left, (1 - left) * lag_s / period_s


@dataclass(frozen=True)
class Margins:
    """The least of each kind, over all the crossings. A margin is NaN if the response has no such crossing."""

    crossover_rad_s: float
    phase_deg: float
    gain_db: float  # by which the gain may rise or fall
    delay_s: float


@dataclass(frozen=True, eq=False)
class Loop:
    """One loop, opened at its actuator while any others stay closed."""

    name: str
    frequencies_rad_s: Floats
    gain: Complexes
    rejection_db: Floats  # the share of a disturbance that the closed loop leaves
    is_stable: bool

    @classmethod
    def of(cls, name: str, opened: System, frequencies: Floats) -> Self:
        """From a system with one input and one output, which is closed by negative feedback."""
        gain = response(opened, frequencies)[:, 0, 0]
        return cls(name, frequencies, gain, -decibels(1 + gain), is_stable(control.feedback(opened, 1)))

    def margins(self) -> Margins:
        """An unstable loop has none, which is given as zero."""
        first = np.flatnonzero(np.abs(self.gain) > _FAR_FROM_CROSSOVER).max(initial=0)
        gain, frequencies = self.gain[first:], self.frequencies_rad_s[first:]
        if len(gain) < 4:
            return Margins(math.nan, 0, 0, 0)
        measured = control.frd(gain, frequencies, smooth=True)
        gains, phases_deg, _, _, crossovers, _ = control.stability_margins(measured, returnall=True)
        crossover = float(max(crossovers, default=math.nan))
        if not self.is_stable:
            return Margins(crossover, 0, 0, 0)
        return Margins(
            crossover,
            float(min(np.abs(phases_deg), default=math.nan)),
            float(min(np.abs(decibels(gains)), default=math.nan)),
            float(min(np.radians(phases_deg % 360) / crossovers, default=math.nan)),
        )
