"""The rows of an attitude file, whatever its format, as rotations of body vectors into a frame that glare computes."""

from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
from scipy.spatial.transform import Rotation

from glare.errors import InputError
from glare.formats.attitude_history import Reference
from glare.formats.checks import check_epoch
from glare.formats.conventions import (
    Basis,
    is_earth_fixed,
    is_some_inertial_frame,
    known_frame,
    known_time_system,
    time_system,
)
from glare.formats.identity import Labels
from glare.formats.local_frames import local_frame
from glare.formats.rotations import Motion
from glare.geometry.vectors import Flags, Floats, Integers, Vectors
from glare.mission.attitude_file import AttitudeFile
from glare.orbit.runtime import to_date
from glare.sky import DAY_S

FRAME_CHOICES = "EME2000, GCRF, TEME or TOD if it is inertial, ITRF if it is Earth-fixed, or LVLH, RTN, TNW or VNC"


@dataclass(frozen=True, eq=False)
class Samples:
    """A run of rows that share one frame."""

    times: Floats
    quaternions: Floats
    reference: Reference
    rates: Vectors | None = None  # of the body against the reference, in body axes and in rad/s
    usable: tuple[float, float] = (-np.inf, np.inf)
    is_even: bool = False  # its producer says that the body turns evenly from each row to the next

    def __getitem__(self, kept: slice | Flags | Integers) -> Self:
        rates = None if self.rates is None else self.rates[kept]
        return replace(self, times=self.times[kept], quaternions=self.quaternions[kept], rates=rates)


@dataclass(frozen=True, eq=False)
class FileAttitude:
    """What a reader finds in a file. Of two runs of rows that start together, the later in the list holds."""

    runs: list[Samples]
    warnings: list[str] = field(default_factory=list)
    labels: Labels = field(default_factory=Labels)


def how_to_declare(key: str) -> str:
    return f"Say it with `{key}` under [attitude_file] in the mission file"


def is_outer_frame(name: str) -> bool:
    """Whether a name is that of a frame in which an attitude is given, and so not that of the body."""
    return bool(local_frame(name) or known_frame(name) or is_some_inertial_frame(name))


def outer_frame(stated: str | None, declared: AttitudeFile, place: str, warnings: list[str]) -> str:
    """The frame that a file states; where it states none, or only ECI, the one that the user declares."""
    if stated and not is_some_inertial_frame(stated):
        if not is_outer_frame(stated):
            raise InputError(f"{place} = {stated} is not a known frame. Export the attitude in {FRAME_CHOICES}.")
        if declared.frame and _frame_meant(declared.frame) != _frame_meant(stated):
            warnings.append(_overruled(stated, declared.frame))
        return stated
    name = known_frame(declared.frame or "")
    if stated and (name is None or is_earth_fixed(name)):
        raise InputError(
            f"{place} = {stated} does not say which inertial frame it is. {how_to_declare('frame')}: EME2000, GCRF, "
            "TEME or TOD."
        )
    if declared.frame is None:
        raise InputError(f"{place} is not given, and is never guessed. {how_to_declare('frame')}: {FRAME_CHOICES}.")
    return declared.frame


def _frame_meant(name: str) -> object:
    return local_frame(name) or known_frame(name)


def _overruled(stated: str, declared: str) -> str:
    return f"The attitude file is in {stated}, which is used. The declared {declared} is for files that name none."


def time_system_given(stated: str | None, declared: AttitudeFile, place: str, warnings: list[str]) -> str:
    if not (stated or declared.time_system):
        raise InputError(f"{place} is not given. {how_to_declare('time_system')}: UTC, GPS, TAI or TT.")
    system = time_system(stated or declared.time_system or "", place)
    if declared.time_system and known_time_system(declared.time_system) != system:
        warnings.append(_overruled(system, declared.time_system))
    return system


def samples_in(name: str, motion: Motion, source: str, frozen_at: float | None = None) -> Samples:
    """`name` is a result of `outer_frame`. `frozen_at` is when a frame of date stops turning, if it does."""
    times, attitudes = motion.times, motion.attitudes
    check_epoch(times.min(), source)
    check_epoch(times.max(), source)
    if local := local_frame(name):
        return Samples(times, (Rotation.from_matrix(local.axes) * attitudes).as_quat(), local.base, motion.rates)
    known = known_frame(name) or ""
    if is_earth_fixed(known):  # they differ by the motion of the pole, which is under 0.0002°
        return Samples(times, attitudes.as_quat(), "ITRF", motion.rates)
    if known != "GCRF":
        basis = Basis.of(known, "UTC", None if frozen_at is None else to_date(frozen_at))
        attitudes = basis.turning(times, DAY_S)(times)[0] * attitudes  # it turns by under an arcsecond a day
    return Samples(times, attitudes.as_quat(), "GCRF", motion.rates)
