"""The telecommand file: an initial quaternion and an angular-velocity law for each frame and each attitude."""

from typing import Annotated, Literal, TypeAlias

import numpy as np
from numpy.polynomial import polynomial
from pydantic import BaseModel, ConfigDict, Field

from glare.attitude.laws import Frame, LawName, Mode, SlewName
from glare.geometry.vectors import Floats, Vectors
from glare.guidance.plan import Kind
from glare.sky import Clock, from_tai, tai_iso

Terms: TypeAlias = tuple[list[float], list[float], list[float]]  # for X, Y and Z, from order 0 up
Triple: TypeAlias = tuple[float, float, float]


class _Record(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False)


class Instant(_Record):
    """A date in TAI and in UTC. `tai` is authoritative, because it has no leap seconds."""

    utc: str
    tai: str

    @classmethod
    def of(cls, time: float, clock: Clock) -> "Instant":
        return cls(utc=clock.iso(time, "us"), tai=tai_iso(time))

    @property
    def time(self) -> float:
        return from_tai(self.tai)


class Harmonic(_Record):
    """Equations 2 and 3 of the guidance paper."""

    form: Literal["harmonic"] = "harmonic"
    alpha0_rad: float
    pulsation_rad_s: float
    a_rad_s: Terms
    b_rad_s: Terms

    @property
    def is_constant(self) -> bool:
        return len(self.a_rad_s[0]) == 1

    def at(self, elapsed: Floats) -> Vectors:
        if self.is_constant:
            return np.outer(self.a_rad_s, np.ones(len(elapsed))).T
        # As a polynomial in the complex exponential of the angle, whose one sine and cosine serve every order.
        terms = np.transpose(self.a_rad_s) - 1j * np.transpose(self.b_rad_s)
        powers = polynomial.polyvander(np.exp(1j * (self.alpha0_rad + self.pulsation_rad_s * elapsed)), len(terms) - 1)
        return np.asarray((powers @ terms).real, order="F")


class PolynomialRate(_Record):
    """Equation 4. Past its duration, the last rate holds."""

    form: Literal["polynomial"] = "polynomial"
    duration_s: float
    a_rad_s: Terms

    def at(self, elapsed: Floats) -> Vectors:
        return np.asarray(polynomial.polyval(np.minimum(elapsed / self.duration_s, 1), np.transpose(self.a_rad_s))).T


class Sinusoidal(_Record):
    """Equation 17."""

    form: Literal["sinusoidal"] = "sinusoidal"
    a_rad_s: Triple
    pulsation_rad_s: Triple
    phase_rad: Triple

    def at(self, elapsed: Floats) -> Vectors:
        return np.asarray(self.a_rad_s * np.sin(np.outer(elapsed, self.pulsation_rad_s) + self.phase_rad))


Rate = Annotated[Harmonic | PolynomialRate | Sinusoidal, Field(discriminator="form")]


class ModeCommand(_Record):
    type: Literal["mode"] = "mode"
    start: Instant
    mode: Mode


class FrameCommand(_Record):
    """Turns the frame's vectors into GCRF. It holds until the next one."""

    type: Literal["frame"] = "frame"
    start: Instant
    frame: Frame
    quaternion_xyzw: tuple[float, float, float, float]
    rate: Rate


class AttitudeCommand(_Record):
    """Turns body vectors into the frame. It holds until the next one."""

    type: Literal["attitude"] = "attitude"
    start: Instant
    frame: Frame
    law: LawName
    slew: SlewName | None
    quaternion_xyzw: tuple[float, float, float, float]
    rate: Rate


Command: TypeAlias = ModeCommand | FrameCommand | AttitudeCommand


class TelecommandFile(_Record):
    format: Literal["glare-telecommands"] = "glare-telecommands"
    format_version: Literal[1] = 1
    mission: str
    run: str | None = None  # the plan's folder under runs/
    trial: bool = False  # if so, it must not be uplinked
    sequence: int
    kind: Kind
    session: str | None
    passage_id: int | None
    start: Instant
    end: Instant
    commands: list[Annotated[Command, Field(discriminator="type")]]

    @property
    def content(self) -> bytes:
        return self.model_dump_json(indent=1).encode() + b"\n"

    @property
    def file_name(self) -> str:
        return f"telecommands/{self.sequence:03}-{self.kind}.json"
