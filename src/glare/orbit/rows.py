"""A stretch of orbit as propagation hands it over: a state in GCRF at each of a run of times."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from glare.geometry.vectors import Flags, Floats, Vectors
from glare.orbit.state import OrbitState, Segment


@dataclass(frozen=True, eq=False)
class Rows:
    times: Floats
    states: Floats  # position, then velocity

    @classmethod
    def of_segment(cls, segment: Segment) -> Self:
        return cls(segment.times, np.hstack([segment.positions_m, segment.velocities_m_s]))

    @classmethod
    def joined(cls, *parts: "Rows") -> Self:
        return cls(np.concatenate([part.times for part in parts]), np.concatenate([part.states for part in parts]))

    def __len__(self) -> int:
        return len(self.times)

    def __getitem__(self, kept: slice | Flags) -> "Rows":
        return Rows(self.times[kept], self.states[kept])

    @property
    def start(self) -> float:
        return float(self.times[0])

    @property
    def stop(self) -> float:
        return float(self.times[-1])

    @property
    def positions_m(self) -> Vectors:
        return self.states[:, :3]

    @property
    def velocities_m_s(self) -> Vectors:
        return self.states[:, 3:]

    def state(self, index: int, source: str = "") -> OrbitState:
        x, y, z, u, v, w = self.states[index].tolist()
        return OrbitState(float(self.times[index]), (x, y, z), (u, v, w), "OEM", source)
