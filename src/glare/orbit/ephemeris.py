"""A propagated orbit, as arrays that need no JVM."""

import hashlib
import io
from dataclasses import dataclass, field, fields, replace
from functools import cached_property, partial
from typing import Any, Self

import numpy as np
from scipy.interpolate import PPoly

from glare.geometry.earth import J2, MU_M3_S2, RADIUS_M
from glare.geometry.search import even_grid
from glare.geometry.vectors import Flags, Floats, Vectors, norm

_NONE = partial(np.zeros, 0)
_BLOCK = 4096  # rows whose temporary arrays fit the processor's cache


@dataclass(frozen=True, eq=False)
class Ephemeris:
    """Osculating positions and velocities in GCRF, interpolated to a metre."""

    times: Floats
    states: Floats  # shape (n, 6)
    epoch: float
    firm_start: float
    firm_stop: float  # where the precise span ends, or sooner once the place along the orbit is too uncertain
    precise_stop: float
    period_s: float
    step_s: float  # the time that 15° of orbit take at perigee
    decays: bool  # whether it stops at re-entry
    gaps: Floats  # of a followed file: rows of start, end, and the seconds by which the two sides miss each other
    # The mean orbit and the air along it, at a few times, where sigmas are to be given:
    air_times: Floats = field(default_factory=_NONE)
    mean_normals: Vectors = field(default_factory=partial(np.zeros, (0, 3)))
    sinking_m_s: Floats = field(default_factory=_NONE)  # of the semi-major axis, by drag
    thickening: Floats = field(default_factory=_NONE)  # the logarithm of how much denser the descent has made the air
    solar_response: Floats = field(default_factory=_NONE)  # the change of that for one of the logarithm of the flux

    @classmethod
    def of_rows(
        cls,
        times: Floats,
        states: Floats,
        epoch: float,
        firm_start: float,
        firm_stop: float,
        period_s: float,
        step_s: float,
    ) -> Self:
        """The orbit alone, with nothing of the air along it."""
        return cls(times, states, epoch, firm_start, firm_stop, firm_stop, period_s, step_s, False, np.zeros((0, 3)))

    @property
    def start(self) -> float:
        return float(self.times[0])

    @property
    def stop(self) -> float:
        return float(self.times[-1])

    @cached_property
    def apogee_m(self) -> float:
        """The greatest distance from the Earth's centre."""
        return float(norm(self.states[:, :3]).max())

    @property
    def fingerprint(self) -> str:
        """Of the motion and of the grid that it is searched on, without what is known of its errors."""
        digest = hashlib.sha256(np.r_[self.period_s, self.step_s, self.times].data)
        digest.update(np.ascontiguousarray(self.states).data)
        return digest.hexdigest()

    def position(self, times: Floats) -> Vectors:
        return np.asarray(self._spline(times), order="F")

    def velocity(self, times: Floats) -> Vectors:
        return np.asarray(self._spline(times, 1), order="F")

    def is_firm(self, times: Floats) -> Flags:
        return (times >= self.firm_start) & (times <= self.firm_stop)

    def is_precise(self, times: Floats) -> Flags:
        return (times >= self.firm_start) & (times <= self.precise_stop)

    def firm_until(self, time: float) -> Self:
        """The same orbit, firm no further than `time`. It shares the interpolation, which `replace` would redo."""
        shorter = replace(self, firm_stop=min(self.precise_stop, time))
        vars(shorter)["_spline"] = self._spline
        return shorter

    def grid(self, start: float, stop: float) -> Floats:
        """Times close enough to search for anything that goes with the orbital motion."""
        return even_grid(max(start, self.start), min(stop, self.stop), self.step_s)

    def to_bytes(self) -> bytes:
        buffer = io.BytesIO()
        np.savez(buffer, **{each.name: getattr(self, each.name) for each in fields(self)})
        return buffer.getvalue()

    @classmethod
    def from_bytes(cls, content: bytes) -> Self:
        with np.load(io.BytesIO(content)) as arrays:
            return cls(**{name: array if array.ndim else array.item() for name, array in arrays.items()})

    @cached_property
    def _spline(self) -> Any:
        coefficients = np.empty((6, len(self.times) - 1, 3))
        for first in range(0, len(self.times) - 1, _BLOCK):
            rows = slice(first, first + _BLOCK + 1)
            for power, term in zip(coefficients, _quintics(self.times[rows], self.states[rows]), strict=True):
                power[first : first + _BLOCK] = term.T
        return PPoly.construct_fast(coefficients, self.times, False)


def _quintics(times: Floats, states: Floats) -> list[Floats]:
    """Hermite's, highest power first, with the acceleration of J2. A cubic would cut 80 m inside the orbit."""
    (position, velocity), step = np.ascontiguousarray(states.T).reshape(2, 3, -1), np.diff(times)
    squared = np.einsum("ij,ij->j", position, position)
    oblate = 1.5 * J2 * RADIUS_M**2 / squared
    pull = position * (1 + oblate * ([[1], [1], [3]] - 5 * position[2] ** 2 / squared))
    pull *= -MU_M3_S2 / (squared * np.sqrt(squared))
    at, pace, curve = position[:, :-1], velocity[:, :-1], pull[:, :-1] / 2
    # What the start's own parabola misses at the end of the step: in position, velocity and acceleration.
    far = (np.diff(position) / step - pace) / step - curve
    fast, bent = np.diff(velocity) / step - 2 * curve, np.diff(pull) / 2
    return [
        (6 * far - 3 * fast + bent) / (step * step * step),
        (7 * fast - 15 * far - 2 * bent) / (step * step),
        (10 * far - 4 * fast + bent) / step,
        curve,
        pace,
        at,
    ]
