"""Frames, time systems and units by name: as a file spells them, or as the user declares them where it is silent."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from scipy.interpolate import make_interp_spline
from scipy.spatial.transform import Rotation, Slerp

from glare.errors import InputError
from glare.files.dates import DateError, parse_date
from glare.geometry.vectors import Floats, Vectors
from glare.mission.orbit_file import OrbitFile
from glare.orbit.runtime import from_date, itrf, to_date

# Spelt in capitals, without spaces, hyphens and underscores.
_FRAMES = {
    "GCRF": r"(GEO|EARTH)?[GI]CR[FS]\d?|ICRF2000",
    "EME2000": r"(ECI|EARTH)?(M?EME|MEAN|GM|EMEJ|MEMEJ|[EM]?M?J)(2000(\.0)?|2K)(EQ|ECI|EARTH)?|EME00|ECIJ2000"
    "|MEANOFJ2000",
    "TOD": "(EARTH)?(TOD|TRUEOFDATE|TETE)(EARTH|EQ)?",
    "MOD": "(EARTH)?(MOD|MEANOFDATE)(EARTH|EQ)?",
    "TEME": "TEME(OFDATE)?",
    "CIRF": "CIR[FS]",
    "ITRF": r"ITR[FS]?\d*|IG[SBC]\d*|SLRF?\d\d+|DPOD\d*|IER\d\d|WGS(84|\d\d\d\d)|ECE?F|ECR|(EARTH)?FIXED(EARTH)?"
    r"|PZ90(\.\d+)?|CGCS2000|GTRF\d*|JGS\d*",
    "GTOD": "GTOD|PEF|TDR|EFG|GRC",
    "TIRF": "TIR[FS]",
    "Veis 1950": "VEIS(19)?(50)?|G50(CNES)?",
}
_EARTH_FIXED = ("ITRF", "GTOD", "TIRF")
_SOME_INERTIAL_FRAME = "ECI|INERT(IAL)?|GCI|MEME"
_TIME_SYSTEMS = {
    "UTC": "UTC|GMT|UTCG",
    "TAI": "TAI",
    "TT": "TT|TDT",
    "GPS": "GPST?|GPSTIME|GAL|GST|QZS[ST]?|IRN",  # Galileo, QZSS and NavIC keep GPS time, within nanoseconds
    "BDT": "BD[TS]",
    "TDB": "TDB",
    "TCB": "TCB",
    "TCG": "TCG",
    "UT1": "UT1",
}
_METRES = {"M|METERS?|METRES?": 1.0, "KM|KILOMETERS?|KILOMETRES?": 1e3, "FT|FEET": 0.3048}


@dataclass(frozen=True)
class Basis:
    """The frame and the time system of a file's states."""

    frame: str
    time_system: str
    axes: Any  # Orekit's frame

    @classmethod
    def of(cls, name: str, system: str, frozen_at: Any = None) -> Self:
        """`frozen_at` is Orekit's date at which a frame of date stops turning."""
        axes = frame(name)
        if frozen_at is not None and name in ("TOD", "MOD", "TEME"):
            axes = axes.getFrozenFrame(frame("GCRF"), frozen_at, "")
        return cls(name, system, axes)

    def turning(self, times: Floats, step_s: float) -> Callable[[Floats], tuple[Rotation, Vectors]]:
        """What gives, at any of those times, the turn of vectors into GCRF, and GCRF's rate in this frame.

        Orekit is asked only at the two ends of each step that holds one of the times.
        """
        steps = np.unique(times // step_s)
        grid = np.union1d(steps, steps + 1) * step_s
        moves = (self.axes.getTransformTo(frame("GCRF"), to_date(time)) for time in grid)
        matrices, rates = zip(
            *((np.array(move.getRotation().getMatrix()), np.array(move.getRotationRate().toArray())) for move in moves),
            strict=True,
        )
        turns, rates_at = Slerp(grid, Rotation.from_matrix(np.array(matrices))), make_interp_spline(grid, rates, k=1)
        return lambda asked: (turns(asked), rates_at(asked))


def known_frame(text: str) -> str | None:
    return _named(text, _FRAMES)


def known_time_system(text: str) -> str | None:
    return _named(text, _TIME_SYSTEMS)


def is_some_inertial_frame(text: str) -> bool:
    """A name such as ECI, which different producers give to frames that are a third of a degree apart."""
    return bool(re.fullmatch(_SOME_INERTIAL_FRAME, _squeezed(text)))


def is_earth_fixed(name: str) -> bool:
    return name in _EARTH_FIXED


def frame_name(text: str, place: str) -> str:
    if name := known_frame(text):
        return name
    if is_some_inertial_frame(text):
        raise InputError(f"{place} = {text} may be GCRF, EME2000, TOD or TEME. Name the one that it is.")
    raise InputError(f"{place} = {text} is not a known frame. Give the state in one of {', '.join(_FRAMES)}.")


def frame_of(stated: str | None, declared: OrbitFile, place: str) -> str:
    """The frame that a file states; where it states none, or only ECI, the one that the user declares."""
    if stated and not is_some_inertial_frame(stated):
        return frame_name(stated, place)
    name = known_frame(declared.frame or "")
    if name is None or (stated and is_earth_fixed(name)):
        fault = (
            f"= {stated} does not say which inertial frame it is" if stated else "is not given, and is never guessed"
        )
        choices = "EME2000, GCRF, TEME or TOD" if stated else "ITRF if it is Earth-fixed, or EME2000, GCRF, TEME, TOD"
        raise InputError(f"{place} {fault}. {how_to_declare('frame')}: {choices}.")
    return name


def time_system(text: str, place: str) -> str:
    if name := known_time_system(text):
        return name
    raise InputError(f"{place} = {text} is not a known time system. Give dates in {', '.join(_TIME_SYSTEMS)}.")


def time_system_of(stated: str | None, declared: OrbitFile, place: str) -> str:
    if not (stated or declared.time_system):
        raise InputError(f"{place} is not given. {how_to_declare('time_system')}: UTC, GPS, TAI or TT.")
    return time_system(stated or declared.time_system or "", place)


def metres_in(unit: str) -> float | None:
    """The metres in a unit of length, or the metres per second in one of speed."""
    length = re.sub("(/|PER|P)?S(EC(OND)?)?$", "", _squeezed(unit))
    return next((metres for spellings, metres in _METRES.items() if re.fullmatch(spellings, length)), None)


def declared_units(declared: OrbitFile) -> tuple[float, float] | None:
    """The metres in the unit of position and in that of velocity: "m", "km", or both, as in "km, m/s"."""
    if declared.units is None:
        return None
    found = [metres_in(unit) for unit in re.split(r"\s*[,;]\s*|\s+", declared.units)]
    if len(found) > 2 or not (found[0] and found[-1]):
        raise InputError(
            f'--units or orbit_file.units = {declared.units} is not known. Write m, km, or two, as in "km, m/s".'
        )
    return found[0], found[-1]


def check_declared(declared: OrbitFile) -> None:
    if declared.frame:
        frame_name(declared.frame, "--frame or orbit_file.frame")
    if declared.time_system:
        time_system(declared.time_system, "--time-system or orbit_file.time_system")
    declared_units(declared)


def how_to_declare(key: str) -> str:
    return f"Say it with --{key.replace('_', '-')}, or with `{key}` under [orbit_file] in the mission file"


def frame(name: str) -> Any:
    """Orekit's frame for a result of `frame_name`."""
    from org.orekit.frames import FramesFactory
    from org.orekit.utils import IERSConventions

    builders = {
        "GCRF": FramesFactory.getGCRF,
        "EME2000": FramesFactory.getEME2000,
        "TOD": lambda: FramesFactory.getTOD(IERSConventions.IERS_2010, True),
        "MOD": lambda: FramesFactory.getMOD(IERSConventions.IERS_2010),
        "TEME": FramesFactory.getTEME,
        "CIRF": lambda: FramesFactory.getCIRF(IERSConventions.IERS_2010, True),
        "ITRF": itrf,
        "GTOD": lambda: FramesFactory.getGTOD(IERSConventions.IERS_2010, True),
        "TIRF": lambda: FramesFactory.getTIRF(IERSConventions.IERS_2010, True),
        "Veis 1950": FramesFactory.getVeis1950,
    }
    return builders[name]()


def orekit_date(text: str, system: str, place: str, with_tides: bool = False) -> Any:
    """Orekit's `AbsoluteDate` for a date that a file gives in that time system."""
    import jpype
    from org.orekit.time import AbsoluteDate

    try:
        return AbsoluteDate(parse_date(text).as_iso(), time_scale(system, with_tides))
    except DateError as error:
        raise InputError(f"{place} = {text} {error}") from None
    except jpype.JException:
        raise InputError(f"{place} = {text} is not a date that exists. Check its month, day and hour.") from None


def parse_time(text: str, system: str, place: str) -> float:
    """The same date, in seconds of TT since J2000."""
    return from_date(orekit_date(text, system, place))


def time_scale(system: str, with_tides: bool = False) -> Any:
    """Orekit's `TimeScale` for a result of `time_system`. `with_tides` adds the sub-daily terms to UT1."""
    from org.orekit.time import TimeScalesFactory
    from org.orekit.utils import IERSConventions

    arguments = (IERSConventions.IERS_2010, not with_tides) if system == "UT1" else ()
    return getattr(TimeScalesFactory, f"get{system}")(*arguments)


def _named(text: str, spellings: dict[str, str]) -> str | None:
    return next((name for name, pattern in spellings.items() if re.fullmatch(pattern, _squeezed(text))), None)


def _squeezed(text: str) -> str:
    return re.sub(r"[\s_-]", "", text.upper())
