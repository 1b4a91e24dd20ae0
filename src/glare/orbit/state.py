"""What is understood of an orbit file, as plain values that need no JVM."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from glare.geometry.earth import MU_M3_S2
from glare.geometry.vectors import Flags, Floats, Vectors

Triple: TypeAlias = tuple[float, float, float]
DESIGN_ORBIT = "the design orbit at its ascending node"  # the `choice` of a state that no satellite flies yet
Kind: TypeAlias = Literal[
    "OPM", "OEM", "OMM", "TLE", "OCM", "SP3", "EOF", "STK", "MEME", "CPF", "deployment", "table", "bulletin"
]


@dataclass(frozen=True)
class Manoeuvre:
    """An impulse after the epoch. The local frames are Orekit's `LOFType`s of those names."""

    time: float
    delta_v_m_s: Triple
    frame: Literal["GCRF", "QSW", "TNW"]
    delta_mass_kg: float = 0.0  # negative, as in an OPM


@dataclass(frozen=True)
class ElementSet:
    """SGP4's own mean elements, in TEME, in the units of Orekit's `TLE`. `sgp4.orekit_tle` rebuilds that."""

    epoch: float
    mean_motion_rad_s: float  # Kozai's, as the set gives it
    eccentricity: float
    inclination_rad: float
    raan_rad: float
    argument_of_perigee_rad: float
    mean_anomaly_rad: float
    b_star: float  # per Earth radius
    mean_motion_dot_rad_s2: float  # the derivative itself, of which a TLE prints a half
    mean_motion_ddot_rad_s3: float  # likewise, of which a TLE prints a sixth


@dataclass(frozen=True, eq=False)
class Segment:
    """States in GCRF, in order of time, between which the motion is smooth. There may be only one."""

    times: Floats
    positions_m: Vectors
    velocities_m_s: Vectors
    predicted: Flags  # the states that the producer did not determine
    powered: bool = False  # a burn, which the file samples finely enough to follow


@dataclass(frozen=True, eq=False)
class Track:
    """Every state of an ephemeris. Interpolate within a segment, never from one to the next.

    Segments are in order of time and do not overlap. Two may share an instant: the later one holds from then on.
    """

    segments: tuple[Segment, ...]

    @property
    def start(self) -> float:
        return float(self.segments[0].times[0])

    @property
    def stop(self) -> float:
        return float(self.segments[-1].times[-1])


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
    element_set: ElementSet | None = None  # of a TLE or an OMM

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
