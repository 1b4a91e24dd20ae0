"""STK's ephemeris files (`.e`). Orekit's parser is not used, since it knows few of their keywords."""

import re
from dataclasses import replace
from functools import partial
from itertools import pairwise

import numpy as np

from glare.errors import InputError
from glare.formats.candidates import Candidate
from glare.formats.checks import Wording, check_epoch
from glare.formats.conventions import Basis, frame_of, metres_in
from glare.formats.covariance import from_lower_triangle, with_covariance
from glare.formats.ephemerides import FileEphemeris, candidate
from glare.formats.identity import Labels
from glare.formats.messages import Field, numbers
from glare.formats.pieces import Piece
from glare.formats.stk_text import StkFile
from glare.geometry.vectors import Floats
from glare.mission.orbit_file import OrbitFile
from glare.orbit.runtime import to_date
from glare.orbit.state import OrbitState

_WIDTHS = {"EPHEMERISTIMEPOS": 3, "EPHEMERISTIMEPOSVEL": 6, "EPHEMERISTIMEPOSVELACC": 9}
_WORDING = Wording(
    if_kilometres="add the line DistanceUnit Kilometers", if_metres="write DistanceUnit Meters", unit="m"
)


def recognises(head: str) -> bool:
    return bool(re.search(r"^[ \t]*(stk\.v\.\d|BEGIN[ \t]+Ephemeris\b)", head, re.IGNORECASE | re.MULTILINE))


def candidates(text: str, source: str, declared: OrbitFile) -> list[Candidate]:
    return [candidate(partial(_ephemeris, StkFile.of(text, source), declared), Labels())]


def _ephemeris(file: StkFile, declared: OrbitFile) -> FileEphemeris:
    heading = next((name for name in file.sections if name in _WIDTHS), None)
    if heading is None or not file.sections[heading]:
        other = next((name for name in file.sections if name.startswith("EPHEMERIS") and name != heading), None)
        fault = f"its states are under {other}, which is not read" if other else "it holds no states"
        raise InputError(f"{file.source}: {fault}. Export an STK ephemeris with EphemerisTimePosVel.")
    if file.get("CENTRALBODY") not in ("", "EARTH"):
        body = file.keywords["CENTRALBODY"]
        raise InputError(f"{body.where} = {body.value} is an orbit about another body. Give an Earth orbit.")
    notes = list[str]()
    rows = _counted(file, file.sections[heading], _WIDTHS[heading], notes)
    metres = metres_in(file.get("DISTANCEUNIT") or "M")
    if metres is None:
        raise InputError(f"{file.keywords['DISTANCEUNIT'].where} is not known. Export it in Meters or Kilometers.")
    basis = _basis(file, declared, notes)
    times = np.array([file.time(row, row.value.split()[: -_WIDTHS[heading]]) for row in rows])
    values = metres * np.array([numbers(row.value.split()[-_WIDTHS[heading] :][:6], row.place) for row in rows])
    for time in (times.min(), times.max()):
        check_epoch(time, file.source)
    if values.shape[1] == 3:
        values = np.hstack([values, np.full_like(values, np.nan)])
    piece = Piece.of(times, values, basis)

    bounds = [file.time(row, row.value.split()) for row in file.sections.get("BEGIN SEGMENTBOUNDARYTIMES", [])]
    pieces = [part for whole in piece.in_order() for part in _cut_at(whole, bounds)]
    is_stated = file.get("COORDINATESYSTEM") not in ("", "INERTIAL")
    completed = partial(_with_covariance, file, metres, len(rows[0].value.split()) - _WIDTHS[heading])
    return FileEphemeris("STK", file.source, pieces, None, tuple(notes), _WORDING, is_stated, completed=completed)


def _counted(file: StkFile, rows: list[Field], width: int, notes: list[str]) -> list[Field]:
    """The rows that STK would read: NumberOfEphemerisPoints is the most."""
    said = file.get("NUMBEROFEPHEMERISPOINTS")
    if not file.has_end:
        decimals = [len(word.partition(".")[2]) for word in rows[-1].value.split()[-2:]]
        is_last = rows is [*file.sections.values()][-1]
        if not is_last or said != str(len(rows)) or len(rows[-1].value.split()) <= width or decimals[-1] < decimals[0]:
            raise InputError(f"{file.source}: it stops before END Ephemeris, so it is truncated. Fetch it again.")
        notes.append(
            "The STK file has no END Ephemeris. It holds all the points that it counts, so it is taken as whole."
        )
    elif re.fullmatch("[0-9]{1,9}", said) and 0 < int(said) < len(rows):
        notes.append(
            f"The STK file holds {len(rows)} points. Only the first {said} are read, as in STK, since that is its "
            "NumberOfEphemerisPoints."
        )
        return rows[: int(said)]
    elif said not in ("", str(len(rows))):
        notes.append(f"The STK file counts {said} points, and {len(rows)} follow. Those are used.")
    return rows


def _basis(file: StkFile, declared: OrbitFile, notes: list[str]) -> Basis:
    stated = file.get("COORDINATESYSTEM")
    if not stated and not declared.frame:
        stated = "FIXED"
        notes.append("The STK file names no CoordinateSystem, so it is in STK's default, Earth-fixed.")
    spelt = "ICRF" if stated == "INERTIAL" else stated.replace("OFEPOCH", "OFDATE")  # the Earth's Inertial is ICRF
    frozen_at = to_date(file.epoch("CoordinateSystemEpoch")) if stated.endswith("OFEPOCH") else None
    return Basis.of(frame_of(spelt, declared, file.where("CoordinateSystem")), file.time_system, frozen_at)


def _cut_at(piece: Piece, bounds: list[float]) -> list[Piece]:
    """A state at a boundary belongs to both its sides."""
    inner = sorted(time for time in bounds if piece.times[0] + 1e-6 < time < piece.times[-1] - 1e-6)
    spans = pairwise([-np.inf, *inner, np.inf])
    return [piece[(piece.times > start - 1e-6) & (piece.times < stop + 1e-6)] for start, stop in spans]


def _with_covariance(file: StkFile, metres: float, time_words: int, state: OrbitState, piece: Piece) -> OrbitState:
    """A covariance that cannot be used costs only a warning, since the state does not depend on it."""
    if not any(name.startswith("COVARIANCE") for name in file.sections):
        return state
    named = file.get("COVARIANCECOORDINATESYSTEM")
    if named == file.get("COORDINATESYSTEM") and not file.get("COVARIANCECOORDINATESYSTEMEPOCH"):
        named = ""
    try:
        matrix = _covariance_at(file, state.epoch, time_words) * metres**2
        return with_covariance(state, matrix, "ICRF" if named == "INERTIAL" else named, piece.basis, file.source)
    except InputError as error:
        cause = str(error).rpartition(": ")[2].replace("COV_REF_FRAME", "CovarianceCoordinateSystem")
        return replace(state, warnings=(*state.warnings, f"The STK file's covariance is not used: {cause}"))


def _covariance_at(file: StkFile, time: float, time_words: int) -> Floats:
    """A matrix may run over several lines. Of two at one instant, the second is that after the manoeuvre."""
    form, rows = file.get("COVARIANCEFORMAT"), file.sections.get("COVARIANCETIMEPOSVEL", [])
    if form not in ("", "LOWERTRIANGULAR", "LT", "UPPERTRIANGULAR", "UT"):
        raise InputError(f"CovarianceFormat {form} is neither LowerTriangular nor UpperTriangular.")
    words = [word for row in rows for word in row.value.split()]
    for start in reversed(range(0, len(words), time_words + 21)):
        stamp, terms = words[start : start + time_words], words[start + time_words : start + time_words + 21]
        if abs(file.time(rows[0], stamp) - time) < 1e-3:
            if form.startswith("U"):  # read backwards, it is the lower triangle of the parts in reverse order
                return from_lower_triangle(numbers(terms[::-1], file.source), file.source)[::-1, ::-1]
            return from_lower_triangle(numbers(terms, file.source), file.source)
    raise InputError("it has none of both position and velocity at the state taken.")
