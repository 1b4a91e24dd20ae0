"""STK's ephemeris files (`.e`). Orekit's parser is not used, since it knows few of their keywords."""

import re
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from decimal import Decimal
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
from glare.geometry.vectors import Floats
from glare.mission.orbit_file import OrbitFile
from glare.orbit.runtime import to_date
from glare.orbit.state import OrbitState
from glare.sky import DAY_S

_WIDTHS = {"EPHEMERISTIMEPOS": 3, "EPHEMERISTIMEPOSVEL": 6, "EPHEMERISTIMEPOSVELACC": 9}
_SECTION = re.compile(r"(EPHEMERIS|COVARIANCE|STATEERROR)\w*(TIME|POS)\w*|BEGIN (?!EPHEMERIS)\w+")
_SECONDS_IN = {"EPSEC": 1, "EPMIN": 60, "EPHR": 3600, "EPDAY": DAY_S}
_GREGORIAN = {
    "UTCG": "UTC",
    "TAIG": "TAI",
    "TDTG": "TT",
    "TDBG": "TDB",
    "GPSG": "GPS",
    "ISO-YMD": "UTC",
    "ISO-YD": "UTC",
}
_JULIAN = {"JDATE": (Decimal("2400000.5"), "UTC"), "MODJDATE": (Decimal(0), "UTC"), "JED": (Decimal("2400000.5"), "TT")}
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
    notes = list[str]()
    rows = _counted(file, file.sections[heading], _WIDTHS[heading], notes)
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
    is_stated = file.get("COORDINATESYSTEM") not in ("", "INERTIAL")
    completed = partial(_with_covariance, file, metres, len(rows[0].value.split()) - _WIDTHS[heading])
    return FileEphemeris("STK", file.source, pieces, None, tuple(notes), _WORDING, is_stated, completed=completed)


def _counted(file: _File, rows: list[Field], width: int, notes: list[str]) -> list[Field]:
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
    if form not in (*_SECONDS_IN, *_GREGORIAN, *_JULIAN):
        raise InputError(f"{file.keywords['TIMEFORMAT'].where} = {form} is not read. Export it in EpSec or UTCG.")
    if len(words) != 1:
        raise InputError(f"{row.place}: `{row.value[:140]}` has not the numbers that its heading names. Mend the line.")
    [count] = numbers(words, row.place)
    if form in _SECONDS_IN:
        return file.start + _SECONDS_IN[form] * count
    origin, system = _JULIAN[form]
    if not 0 < count - float(origin) < 1e6:
        raise InputError(f"{row.place}: {words[0]} is out of range for a {form}. Check TimeFormat.")
    days = Decimal(words[0].replace("D", "E")) - origin  # a float would round a Julian date by 20 µs
    return _date((datetime(1858, 11, 17) + timedelta(days=float(days))).isoformat(), system, row.place)


def _cut_at(piece: Piece, bounds: list[float]) -> list[Piece]:
    """A state at a boundary belongs to both its sides."""
    inner = sorted(time for time in bounds if piece.times[0] + 1e-6 < time < piece.times[-1] - 1e-6)
    spans = pairwise([-np.inf, *inner, np.inf])
    return [piece[(piece.times > start - 1e-6) & (piece.times < stop + 1e-6)] for start, stop in spans]


def _with_covariance(file: _File, metres: float, time_words: int, state: OrbitState, piece: Piece) -> OrbitState:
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


def _covariance_at(file: _File, time: float, time_words: int) -> Floats:
    """A matrix may run over several lines. Of two at one instant, the second is that after the manoeuvre."""
    form, rows = file.get("COVARIANCEFORMAT"), file.sections.get("COVARIANCETIMEPOSVEL", [])
    if form not in ("", "LOWERTRIANGULAR", "LT", "UPPERTRIANGULAR", "UT"):
        raise InputError(f"CovarianceFormat {form} is neither LowerTriangular nor UpperTriangular.")
    words = [word for row in rows for word in row.value.split()]
    for start in reversed(range(0, len(words), time_words + 21)):
        stamp, terms = words[start : start + time_words], words[start + time_words : start + time_words + 21]
        if abs(_time(file, rows[0], stamp) - time) < 1e-3:
            if form.startswith("U"):  # read backwards, it is the lower triangle of the parts in reverse order
                return from_lower_triangle(numbers(terms[::-1], file.source), file.source)[::-1, ::-1]
            return from_lower_triangle(numbers(terms, file.source), file.source)
    raise InputError("it has none of both position and velocity at the state taken.")
