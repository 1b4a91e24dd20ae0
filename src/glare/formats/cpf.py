"""The Consolidated Prediction Format of the laser-ranging service (ILRS), versions 1 and 2.

Orekit's parser is not used, since it refuses the headers that many providers write.
"""

import re
from dataclasses import replace
from functools import partial
from string import ascii_uppercase

import numpy as np

from glare.errors import InputError
from glare.formats.candidates import Candidate
from glare.formats.checks import Wording
from glare.formats.conventions import Basis, parse_time, time_scale
from glare.formats.ephemerides import FileEphemeris, candidate
from glare.formats.identity import Labels, catalogue_number, designator
from glare.formats.messages import Field, numbers
from glare.formats.pieces import Piece
from glare.geometry.vectors import Floats
from glare.orbit.runtime import from_date
from glare.sky import DAY_S

_FRAMES = {"0": "ITRF", "1": "TOD", "2": "EME2000"}
_PIECES = re.sub("[IO]", "", ascii_uppercase)
_DATE = r"(\d{4}) (\d\d?) (\d\d?) (\d\d?)"
_H1 = re.compile(rf"H1 CPF (\d+) .*?{_DATE} ?(.*)")
_H2 = re.compile(rf"H2 (.*?) ?{_DATE} \d\d? \d\d? {_DATE} (\d\d?) (\d\d?) \S+ \S+ \S+ (\d+)(?: \S+ \S+(?: (\d+))?.*)?")


def recognises(head: str) -> bool:
    return bool(re.search(r"^[ \t]*H1[ \t]+CPF\b", head, re.IGNORECASE | re.MULTILINE))


def candidates(text: str, source: str) -> list[Candidate]:
    files: list[list[Field]] = []
    for number, raw in enumerate(text.split("\n"), 1):
        line = " ".join(raw.split())
        if line.upper().startswith("H1 CPF"):
            files.append([])
        if files and line:
            files[-1].append(Field(line.split()[0].upper(), line, "", f"{source}, line {number}"))
    return [candidate(partial(_ephemeris, lines, source), _labels(lines)) for lines in files]


def _labels(lines: list[Field]) -> Labels:
    first, second = _header(lines, "H1", _H1), _header(lines, "H2", _H2)
    name = next((word for word in first[6].split() if not word.isdigit()), None) if first else None
    ids = second[1].split() if second else []
    if len(ids) != 3:
        return Labels.of(name)
    # The ILRS writes 2016-002A as 1600201.
    code = re.fullmatch(r"(\d{5})(0[1-9]|1\d|2[0-4])", ids[0].zfill(7))
    return Labels.of(name, designator(code[1] + _PIECES[int(code[2]) - 1]) if code else None, catalogue_number(ids[2]))


def _header(lines: list[Field], key: str, shape: re.Pattern[str]) -> re.Match[str] | None:
    return next((re.fullmatch(shape.pattern, line.value[:200], re.I) for line in lines if line.key == key), None)


def _ephemeris(lines: list[Field], source: str) -> FileEphemeris:
    first, second, notes = _header(lines, "H1", _H1), _header(lines, "H2", _H2), []
    if second is None or second[12] not in _FRAMES:
        raise InputError(f"{source}: the CPF has no H2 line that names a frame of 0, 1 or 2. Fetch it again.")
    if second[13] not in (None, "0", "1"):
        raise InputError(f"{source}: the CPF's target does not orbit the Earth. Give an Earth orbit.")
    records = [line for line in lines if line.key == "10"]
    if not records:
        raise InputError(f"{source}: the CPF holds no position. Fetch it again.")
    has_end = any(line.key == "99" for line in lines)
    decimals = [len(word.partition(".")[2]) for word in records[-1].value.split()[5:]]
    cut = InputError(f"{source}: the CPF stops before its last record, 99, so it is truncated. Fetch it again.")
    if not has_end and (len(decimals) < 3 or decimals[2] < decimals[1]):
        raise cut
    piece = _positions([_values(record) for record in records], Basis.of(_FRAMES[second[12]], "UTC"))
    if not has_end:
        stop = _time(*second.groups()[5:11])
        if stop is None or stop - piece.times.max() > 1.01 * np.diff(piece.times[-2:]).max(initial=1):
            raise cut
        notes.append("The CPF has no last record, 99. It reaches the end of its span, so it is taken as whole.")

    created = _time(*first.groups()[1:5]) if first else None
    if created is None:
        notes.append("The CPF has no readable date of production, so all of it is taken as a prediction.")
    piece = replace(piece, velocities_m_s=_velocities(lines), predicted=piece.predicted | (created is None))
    notes.append(
        "A CPF is made to point a laser: all its states are its producer's prediction, even those before its date."
    )
    return FileEphemeris("CPF", source, [piece], created, tuple(notes), Wording(unit="m"))


def _values(record: Field) -> list[float]:
    """The day, the second, the leap-second flag and the position."""
    words = record.value.split()
    if len(words) < 8:
        raise InputError(f"{record.place}: `{record.value[:100]}` is not a whole position. Fetch the file again.")
    direction, day, second, *rest = numbers(words[1:8], record.place)
    if direction:
        raise InputError(f"{record.place}: this is a leg of a laser's path, not an orbit. Give a CPF of direction 0.")
    if not (day.is_integer() and 0 < day < 1e6 and 0 <= second <= 86_401):
        raise InputError(f"{record.place}: day {day:g} and second {second:g} are not a date. Fetch the file again.")
    return [day, second, *rest]


def _positions(rows: list[list[float]], basis: Basis) -> Piece:
    from org.orekit.time import AbsoluteDate

    utc = time_scale("UTC")
    times = [from_date(AbsoluteDate.createMJDDate(int(day), second, utc)) for day, second, *_ in rows]
    piece = Piece.of(np.array(times), np.array([[*row[3:], np.nan, np.nan, np.nan] for row in rows]), basis)
    # Past a leap second, the flag is raised and the dates run on as if there had been none.
    flags = np.array([flag for _, _, flag, *_ in rows])
    as_if_none = piece.times[0] + np.array(
        [(day - rows[0][0]) * DAY_S + second - rows[0][1] for day, second, *_ in rows]
    )
    return replace(piece, times=as_if_none) if (flags != flags[0]).any() else piece


def _velocities(lines: list[Field]) -> Floats:
    """A velocity for each position, from the record 20 that follows it. NaN if that is missing or all zeros."""
    found: list[list[float]] = []
    for line in lines:
        if line.key == "10":
            found.append([np.nan] * 3)
        elif line.key == "20" and found and len(words := line.value.split()) == 5:
            values = numbers(words[2:], line.place)
            found[-1] = values if any(values) else found[-1]
    return np.array(found)


def _time(year: str, month: str, day: str, hour: str, minute: str = "0", second: str = "0") -> float | None:
    try:
        return parse_time(f"{year}-{month:0>2}-{day:0>2}T{hour:0>2}:{minute:0>2}:{second:0>2}", "UTC", "")
    except InputError:
        return None
