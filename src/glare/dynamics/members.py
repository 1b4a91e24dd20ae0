"""The members of a rehearsal. Each has its own random streams, so it does not depend on the number of members."""

import zlib
from collections.abc import Iterator
from dataclasses import dataclass, fields
from typing import Self

import numpy as np

from glare.dynamics.columns import Columns, column
from glare.geometry.vectors import Floats, Integers
from glare.mission import Mission

FIRST_MEMBER = 0  # the column of the one that has noise but no other error
_NOISE_BLOCK = 512
_DESIGN_STRESS = 1.5  # times each spread, so that a few dozen members reach as far as thousands would
MOST_SIGMAS = 4  # of a dispersion, so that no inertia or gain changes its sign


@dataclass(frozen=True, eq=False)
class Members:
    seed: int
    numbers: Integers  # one for each column. A member may fly twice.
    for_design: bool = False  # if so, no seed of a rehearsal gives the same members, and their errors are larger

    @classmethod
    def of(cls, count: int, seed: int) -> Self:
        return cls(seed, np.arange(count))

    def __len__(self) -> int:
        return len(self.numbers)

    def streams(self, subject: str) -> list[np.random.Generator]:
        key = zlib.crc32((f"design of {subject}" if self.for_design else subject).encode())
        return [np.random.default_rng([self.seed, number, key]) for number in self.numbers.tolist()]

    def dispersion(self, subject: str, sigma: float, *shape: int) -> Floats:
        """Normal errors, with the members on the last axis. Member 0 has none."""
        drawn = np.stack([stream.standard_normal(shape) for stream in self.streams(subject)], axis=-1)
        drawn *= _DESIGN_STRESS if self.for_design else 1
        return np.where(self.numbers == 0, 0, sigma * np.clip(drawn, -MOST_SIGMAS, MOST_SIGMAS))

    def noise(self, subject: str, sigma: Columns | float) -> Iterator[Columns]:
        """An endless stream of white noise on three axes."""
        streams = self.streams(subject)
        while True:
            yield from sigma * np.stack([stream.standard_normal((_NOISE_BLOCK, 3)) for stream in streams], axis=-1)


@dataclass(frozen=True, eq=False)
class Body:
    """Each member's true properties. The body axes are principal, and the area is the same from every side."""

    inertia_kg_m2: Columns
    pressure_centre_m: Columns
    dipole_a_m2: Columns
    drag_area_m2: Floats  # times the drag coefficient and the member's factor on the density
    light_area_m2: Floats  # times the radiation coefficient
    eddy_n_m_s_per_t2: Floats

    @classmethod
    def drawn(cls, mission: Mission, members: Members) -> Self:
        craft, given, ones = mission.spacecraft, mission.dynamics, np.ones(len(members))
        assert given and craft.inertia_kg_m2
        area_m2 = craft.drag_area_m2 if given.area_m2 is None else given.area_m2
        return cls(
            column(craft.inertia_kg_m2) * (1 + members.dispersion("inertia", given.inertia_sigma, 3)),
            column(given.pressure_centre_m) + members.dispersion("centre", given.pressure_centre_sigma_m, 3),
            column(given.dipole_a_m2) + members.dispersion("dipole", given.dipole_sigma_a_m2, 3),
            area_m2 * craft.drag_coefficient * np.exp(members.dispersion("density", given.density_sigma)),
            area_m2 * given.radiation_coefficient * ones,
            given.eddy_n_m_s_per_t2 * ones,
        )

    def only(self, columns: Integers | list[int]) -> Self:
        return type(self)(*(getattr(self, field.name)[..., columns] for field in fields(self)))
