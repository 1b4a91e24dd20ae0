"""STK's ephemeris files (`.e`). Orekit's parser is not used, since it knows few of their keywords."""

import re
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from itertools import pairwise

import numpy as np

from glare.errors import InputError
from glare.formats.candidates import Candidate
from glare.formats.checks import Wording, check_epoch
from glare.formats.conventions import Basis, frame_of, metres_in, parse_time
from glare.formats.covariance import from_lower_triangle, with_covariance
from glare.formats.ephemerides import FileEphemeris, candidate
from glare.formats.identity import Labels
from glare.formats.messages import Field, numbers
from glare.formats.pieces import Piece
from glare.mission.orbit_file import OrbitFile
from glare.orbit.runtime import to_date
from glare.orbit.state import OrbitState
from glare.sky import DAY_S

_WIDTHS = {"EPHEMERISTIMEPOS": 3, "EPHEMERISTIMEPOSVEL": 6, "EPHEMERISTIMEPOSVELACC": 9}
_SECTION = re.compile(r"(EPHEMERIS|COVARIANCE|STATEERROR)\w*(TIME|POS)\w*|BEGIN (?!EPHEMERIS)\w+")
_SECONDS_IN = {"EPSEC": 1, "EPMIN": 60, "EPHR": 3600, "EPDAY": DAY_S}
_GREGORIAN = {"UTCG": "UTC", "TAIG": "TAI", "TDTG": "TT", "GPSG": "GPS", "ISO-YMD": "UTC", "ISO-YD": "UTC"}
_WORDING = Wording(
    if_kilometres="add the line DistanceUnit Kilometers", if_metres="write DistanceUnit Meters", unit="m"
)


@dataclass
class _File:
    source: str
    keywords: dict[str, Field] = field(default_factory=dict)
    sections: dict[str, list[Field]] = field(default_factory=dict)  # the lines of numbers under each heading
    has_end: bool = False

    def get(self, keyword: str) -> str:
        return self.keywords[keyword].value if keyword in self.keywords else ""

    @cached_property
    def start(self) -> float:
        return _epoch(self, "ScenarioEpoch")


def recognises(head: str) -> bool:
    return bool(re.search(r"^[ \t]*(stk\.v\.\d|BEGIN[ \t]+Ephemeris\b)", head, re.IGNORECASE | re.MULTILINE))


def candidates(text: str, source: str, declared: OrbitFile) -> list[Candidate]:
    file, rows = _File(source), list[Field]()
    for number, raw in enumerate(text.split("\n"), 1):
        line, place = " ".join(raw.partition("#")[0].upper().split()), f"{source}, line {number}"
        line = re.sub(r"^BEGIN (?=\w+TIMEPOS)", "", line)
        keyword, _, value = line.partition(" ")
        if _SECTION.fullmatch(line):
            rows = file.sections.setdefault(line.replace("ECITIME", "TIME").replace("ECFTIME", "TIME"), [])
            if old := re.match("EPHEMERIS(ECI|ECF)", line):  # the headings of the first versions name the frame
                file.keywords["COORDINATESYSTEM"] = Field("heading", "J2000" if old[1] == "ECI" else "FIXED", "", place)
        elif re.match(r"[+-]?\.?\d", line):
            rows.append(Field("", line, "", place))
        elif line == "END EPHEMERIS":
            file.has_end = True
        elif value and keyword not in ("BEGIN", "END"):
            if keyword in ("SCENARIOEPOCH", "COORDINATESYSTEM") and file.get(keyword) not in ("", value):
                raise InputError(f"{place}: {raw.strip()[:80]} is a second value for that keyword. Keep one.")
            file.keywords[keyword] = Field(raw.split()[0], value, "", place)
    return [candidate(partial(_ephemeris, file, declared), Labels())]


def _ephemeris(file: _File, declared: OrbitFile) -> FileEphemeris:
    heading = next((name for name in file.sections if name in _WIDTHS), None)
    if heading is None or not file.sections[heading]:
        other = next((name for name in file.sections if name.startswith("EPHEMERIS") and name != heading), None)
        fault = f"its states are under {other}, which is not read" if other else "it holds no states"
        raise InputError(f"{file.source}: {fault}. Export an STK ephemeris with EphemerisTimePosVel.")
    if file.get("CENTRALBODY") not in ("", "EARTH"):
        body = file.keywords["CENTRALBODY"]
        raise InputError(f"{body.where} = {body.value} is an orbit about another body. Give an Earth orbit.")
    rows, notes = file.sections[heading], list[str]()
    _check_count(file, rows, _WIDTHS[heading], notes)
    metres = metres_in(file.get("DISTANCEUNIT") or "M")
    if metres is None:
        raise InputError(f"{file.keywords['DISTANCEUNIT'].where} is not known. Export it in Meters or Kilometers.")
    basis = _basis(file, declared, notes)
    times = np.array([_time(file, row, row.value.split()[: -_WIDTHS[heading]]) for row in rows])
    values = metres * np.array([numbers(row.value.split()[-_WIDTHS[heading] :][:6], row.place) for row in rows])
    for time in (times.min(), times.max()):
        check_epoch(time, file.source)
    if values.shape[1] == 3:
        values = np.hstack([values, np.full_like(values, np.nan)])
    piece = Piece.of(times, values, basis)

    bounds = [_time(file, row, row.value.split()) for row in file.sections.get("BEGIN SEGMENTBOUNDARYTIMES", [])]
    pieces = [part for whole in piece.in_order() for part in _cut_at(whole, bounds)]
    is_stated, completed = file.get("COORDINATESYSTEM") not in ("", "INERTIAL"), partial(_with_covariance, file, metres)
    return FileEphemeris("STK", file.source, pieces, None, tuple(notes), _WORDING, is_stated, completed=completed)


def _check_count(file: _File, rows: list[Field], width: int, notes: list[str]) -> None:
    said = file.get("NUMBEROFEPHEMERISPOINTS")
    if not file.has_end:
        decimals = [len(word.partition(".")[2]) for word in rows[-1].value.split()[-2:]]
        is_last = rows is [*file.sections.values()][-1]
        if not is_last or said != str(len(rows)) or len(rows[-1].value.split()) <= width or decimals[-1] < decimals[0]:
            raise InputError(f"{file.source}: it stops before END Ephemeris, so it is truncated. Fetch it again.")
        notes.append(
            "The STK file has no END Ephemeris. It holds all the points that it counts, so it is taken as whole."
        )
    elif said not in ("", str(len(rows))):
        notes.append(f"The STK file counts {said} points, and {len(rows)} follow. Those are used.")


def _basis(file: _File, declared: OrbitFile, notes: list[str]) -> Basis:
    stated = file.get("COORDINATESYSTEM")
    if not stated and not declared.frame:
        stated = "FIXED"
        notes.append("The STK file names no CoordinateSystem, so it is in STK's default, Earth-fixed.")
    place = (
        f"{file.keywords['COORDINATESYSTEM'].place if file.get('COORDINATESYSTEM') else file.source}: CoordinateSystem"
    )
    spelt = "ICRF" if stated == "INERTIAL" else stated.replace("OFEPOCH", "OFDATE")  # the Earth's Inertial is ICRF
    frozen_at = to_date(_epoch(file, "CoordinateSystemEpoch")) if stated.endswith("OFEPOCH") else None
    return Basis.of(frame_of(spelt, declared, place), _GREGORIAN.get(file.get("TIMEFORMAT"), "UTC"), frozen_at)


def _epoch(file: _File, keyword: str) -> float:
    if keyword.upper() not in file.keywords:
        raise InputError(f"{file.source}: {keyword} is missing, and the states depend on it. Add it.")
    entry = file.keywords[keyword.upper()]
    return _date(entry.value, "UTC", entry.where)


def _date(text: str, system: str, place: str) -> float:
    return parse_time(re.sub(" UTCG?$", "", text), system, place)


def _time(file: _File, row: Field, words: list[str]) -> float:
    form = file.get("TIMEFORMAT").partition(" ")[0] or "EPSEC"
    if form in _GREGORIAN and words:
        return _date(" ".join(words), _GREGORIAN[form], f"{row.place}: the date")
    if form not in _SECONDS_IN and form not in _GREGORIAN:
        raise InputError(f"{file.keywords['TIMEFORMAT'].where} = {form} is not read. Export it in EpSec or UTCG.")
    if len(words) != 1:
        raise InputError(f"{row.place}: `{row.value[:140]}` has not the numbers that its heading names. Mend the line.")
    return file.start + _SECONDS_IN[form] * numbers(words, row.place)[0]


def _cut_at(piece: Piece, bounds: list[float]) -> list[Piece]:
    """A state at a boundary belongs to both its sides."""
    inner = sorted(time for time in bounds if piece.times[0] + 1e-6 < time < piece.times[-1] - 1e-6)
    spans = pairwise([-np.inf, *inner, np.inf])
    return [piece[(piece.times > start - 1e-6) & (piece.times < stop + 1e-6)] for start, stop in spans]


def _with_covariance(file: _File, metres: float, state: OrbitState, piece: Piece) -> OrbitState:
    if not any(name.startswith("COVARIANCE") for name in file.sections):
        return state
    rows = file.sections.get("COVARIANCETIMEPOSVEL", [])
    words = [word for row in rows for word in row.value.split()]
    is_plain = file.get("COVARIANCEFORMAT") in ("", "LOWERTRIANGULAR", "LT") and not file.get(
        "COVARIANCECOORDINATESYSTEM"
    )
    with suppress(InputError):
        for start in range(0, len(words) if is_plain else 0, 22):
            if abs(_time(file, rows[0], words[start : start + 1]) - state.epoch) < 1e-3:
                matrix = from_lower_triangle(numbers(words[start + 1 : start + 22], file.source), file.source)
                return with_covariance(state, matrix * metres**2, None, piece.basis, file.source)
    note = "The STK file's covariance is not used: it has no sound 6×6 lower triangle at the state taken."
    return replace(state, warnings=(*state.warnings, note))
