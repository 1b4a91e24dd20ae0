"""What is understood of an orbit file, as plain values that need no JVM."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from glare.geometry.earth import MU_M3_S2
from glare.geometry.vectors import Floats

Triple: TypeAlias = tuple[float, float, float]
Kind: TypeAlias = Literal["OPM", "OEM", "OMM", "TLE", "SP3", "EOF", "bulletin"]


@dataclass(frozen=True)
class Manoeuvre:
    """An impulse after the epoch. The local frames are Orekit's `LOFType`s of those names."""

    time: float
    delta_v_m_s: Triple
    frame: Literal["GCRF", "QSW", "TNW"]
    delta_mass_kg: float = 0.0  # negative, as in an OPM


@dataclass(frozen=True)
class OrbitState:
    """One osculating state in GCRF, and where it came from."""

    epoch: float  # seconds of TT since J2000
    position_m: Triple
    velocity_m_s: Triple
    kind: Kind = "bulletin"
    source: str = ""  # the file, as the user named it
    sha256: str = ""  # of that file's bytes
    object_name: str | None = None
    object_id: str | None = None  # the international designator, as 2016-025B
    catalogue_number: int | None = None
    frame: str = "GCRF"  # of the file
    time_system: str = "UTC"  # of the file
    choice: str = "the only state"  # which state of the file this is
    covariance: tuple[tuple[float, ...], ...] | None = None  # 6×6, GCRF, metres and seconds
    manoeuvres: tuple[Manoeuvre, ...] = ()  # in order of time
    warnings: tuple[str, ...] = ()

    @property
    def is_sgp4(self) -> bool:
        return self.kind in ("TLE", "OMM")

    @property
    def vector(self) -> Floats:
        return np.array([*self.position_m, *self.velocity_m_s])

    @property
    def semi_major_axis_m(self) -> float:
        return float(
            1 / (2 / np.linalg.norm(self.position_m) - np.dot(self.velocity_m_s, self.velocity_m_s) / MU_M3_S2)
        )

    @property
    def eccentricity(self) -> float:
        momentum = np.cross(self.position_m, self.velocity_m_s)
        return float(np.sqrt(max(0.0, 1 - float(momentum @ momentum) / (MU_M3_S2 * self.semi_major_axis_m))))

    @property
    def period_s(self) -> float:
        return float(2 * np.pi * np.sqrt(self.semi_major_axis_m**3 / MU_M3_S2))
