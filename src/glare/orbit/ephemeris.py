"""A propagated orbit, as arrays that need no JVM."""

import io
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, Self, cast

import numpy as np
from scipy.interpolate import CubicHermiteSpline

from glare.geometry.search import even_grid
from glare.geometry.vectors import Flags, Floats, Vectors, norm


@dataclass(frozen=True, eq=False)
class Ephemeris:
    """Osculating positions and velocities in GCRF, interpolated to 1 m where firm and 80 m elsewhere."""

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
    # The mean orbit and the air along it, at a few times:
    air_times: Floats
    mean_normals: Vectors
    sinking_m_s: Floats  # of the semi-major axis, by drag
    thickening: Floats  # the logarithm of the factor by which the descent has made the air denser
    solar_response: Floats  # the change of that logarithm for one of the logarithm of the flux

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

    def position(self, times: Floats) -> Vectors:
        return cast(Vectors, self._spline(times))

    def velocity(self, times: Floats) -> Vectors:
        return cast(Vectors, self._spline(times, 1))

    def is_firm(self, times: Floats) -> Flags:
        return (times >= self.firm_start) & (times <= self.firm_stop)

    def is_precise(self, times: Floats) -> Flags:
        return (times >= self.firm_start) & (times <= self.precise_stop)

    def grid(self, start: float, stop: float) -> Floats:
        """Times close enough to search for anything that goes with the orbital motion."""
        return even_grid(max(start, self.start), min(stop, self.stop), self.step_s)

    def to_bytes(self) -> bytes:
        buffer = io.BytesIO()
        np.savez(buffer, **{field.name: getattr(self, field.name) for field in fields(self)})
        return buffer.getvalue()

    @classmethod
    def from_bytes(cls, content: bytes) -> Self:
        with np.load(io.BytesIO(content)) as arrays:
            return cls(**{name: array if array.ndim else array.item() for name, array in arrays.items()})

    @cached_property
    def _spline(self) -> Any:
        return CubicHermiteSpline(self.times, self.states[:, :3], self.states[:, 3:], extrapolate=False)
