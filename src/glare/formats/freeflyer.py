"""FreeFlyer's ephemeris files, versions 1 to 3.

Version 3 counts seconds from StartTime, and the others date each row in UTC. At an impulse, a cell holds the values
before and after it, as `7.51|7.52`.
"""

import re
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from glare.errors import InputError
from glare.formats.candidates import Candidate
from glare.formats.checks import Wording, check_epoch
from glare.formats.conventions import Basis, frame_of, metres_in, parse_time
from glare.formats.ephemerides import FileEphemeris, candidate
from glare.formats.identity import Labels
from glare.formats.messages import Field, numbers
from glare.formats.pieces import Piece
from glare.geometry.vectors import Floats
from glare.mission.orbit_file import OrbitFile
from glare.sky import DAY_S, TT_MINUS_TAI_S

_TITLE = re.compile(r"^[ \t]*FreeFlyer\s[^\n=]{0,40}Ephemeris\b", re.IGNORECASE | re.MULTILINE)
_DATE = re.compile(r"([A-Z]{3})\s+(\d\d?)\s+(\d{4})\s+(\d\d?:\d\d:[\d.]+)(?:\s+UTC)?")
_PARTS = ("X", "Y", "Z", "VX", "VY", "VZ")
_SECONDS_IN = {"S": 1, "SEC": 1, "MIN": 60, "HR": 3600, "H": 3600, "DAY": DAY_S, "DAYS": DAY_S}
_GSFC_ORIGIN = -21_545 * DAY_S + TT_MINUS_TAI_S  # noon TAI on 1941-01-05, in glare's time
_REMEDY = "say so in COLUMN_UNIT_LABELS"
_WORDING = Wording(("X", "Y", "Z"), ("VX", "VY", "VZ"), _REMEDY, _REMEDY, _REMEDY)


@dataclass
class _File:
    source: str
    keys: dict[str, Field] = field(default_factory=dict)
    rows: list[Field] = field(default_factory=list)
    marks: set[str] = field(default_factory=set)

    def get(self, key: str) -> str:
        return self.keys[key].value.strip('"').upper() if key in self.keys else ""

    def listed(self, key: str) -> list[str]:
        text = self.keys[key].value.upper() if key in self.keys else ""
        return [word.strip('"') for word in re.findall(r'"[^"]*"|[^\s,;"]+', text)]


def recognises(head: str) -> bool:
    return bool(_TITLE.search(head[:2000]))


def candidates(text: str, source: str, declared: OrbitFile) -> list[Candidate]:
    files: list[_File] = []
    for number, raw in enumerate(text.split("\n"), 1):
        line, place = raw.strip().upper(), f"{source}, line {number}"
        if _TITLE.match(line):
            files.append(_File(source))
        elif not files or not line or line.startswith(("#", "//")):
            continue
        elif re.fullmatch(r"(HEADER|TITLE|DATA|BODY)_(START|END)", line):
            files[-1].marks.add(line.replace("BODY", "DATA"))
        elif "DATA_END" in files[-1].marks:
            continue
        elif "DATA_START" in files[-1].marks or _DATE.match(line):
            files[-1].rows.append(Field("", line, "", place))
        elif "=" in line:
            key, _, value = (part.strip() for part in raw.partition("="))
            if files[-1].keys.setdefault(key.upper(), Field(key, value, "", place)).value != value:
                raise InputError(f"{place}: {key} = {value[:80]} is a second value for that key. Keep one.")
    return [candidate(partial(_ephemeris, file, declared), Labels.of(_name(file))) for file in files]


def _name(file: _File) -> str | None:
    return file.keys["SPACECRAFT"].value.strip('"') if "SPACECRAFT" in file.keys else None


def _ephemeris(file: _File, declared: OrbitFile) -> FileEphemeris:
    if file.marks and "DATA_END" not in file.marks:
        raise InputError(f"{file.source}: it stops before DATA_END, so it is truncated. Fetch it again.")
    if not file.rows:
        raise InputError(f"{file.source}: the FreeFlyer ephemeris holds no state. Export it again.")
    basis, (times, vectors) = _basis(file, declared), _states(file)
    for time in (times.min(), times.max()):
        check_epoch(time, file.source)
    stop = _header_time(file, "STOPTIME")
    if not file.marks and stop is not None and stop - times.max() > 0.5:  # version 1 has no end mark
        raise InputError(f"{file.source}: it stops before its StopTime, so it is truncated. Fetch it again.")
    created = _DATE.match(file.get("FILECREATIONDATE"))
    return FileEphemeris(
        "table",
        file.source,
        [Piece.of(times, vectors, basis)],
        _utc(created, file.keys["FILECREATIONDATE"].where) if created else None,
        wording=_WORDING,
        frame_is_stated=bool(file.get("REFERENCEFRAME")),
    )


def _basis(file: _File, declared: OrbitFile) -> Basis:
    if file.get("CENTRALBODY") not in ("", "EARTH"):
        body = file.keys["CENTRALBODY"]
        raise InputError(f"{body.where} = {body.value} is an orbit about another body. Give an Earth orbit.")
    if file.get("PRINCIPALPLANE") not in ("", "EQUATORIAL"):
        plane = file.keys["PRINCIPALPLANE"]
        raise InputError(f"{plane.where} = {plane.value} is not read. Export the ephemeris in the equatorial plane.")
    stated = re.sub(r"\s*EARTH\s+EQUATOR$", "", file.get("REFERENCEFRAME"))
    return Basis.of(frame_of(stated, declared, f"{file.source}: ReferenceFrame"), "UTC")


def _states(file: _File) -> tuple[Floats, Floats]:
    """The times and the vectors in SI units. A row with an impulse gives two."""
    labels = [label.rpartition(".")[2] for label in file.listed("COLUMN_LABELS") or ["EPOCH", *_PARTS]]
    if not set(_PARTS[:3]) <= set(labels):
        labels = file.listed("SPACECRAFT_PROPERTIES")
    parts = _PARTS if set(_PARTS[3:]) & set(labels) else _PARTS[:3]
    if missing := [part for part in parts if part not in labels]:
        raise InputError(f"{file.source}: COLUMN_LABELS has no {missing[0]}. Export the position and the velocity.")
    units = file.listed("COLUMN_UNIT_LABELS") or ["S", *["KM"] * (len(labels) - 1)]
    columns = [labels.index(part) for part in parts]
    metres = [metres_in(units[column]) or 0 for column in columns] if len(units) == len(labels) else [0]
    if not all(metres):
        raise InputError(f"{file.source}: COLUMN_UNIT_LABELS does not give each part of the state in km or m. Mend it.")

    start, mark = _header_time(file, "STARTTIME"), file.get("DISCONTINUITYDELIMITER") or "|"
    times, vectors = [], []
    for row in file.rows:
        cells = [cell.split(mark) for cell in _cells(file, row, mark, len(labels))]
        for side in (0, -1) if any(len(cells[column]) > 1 for column in (0, *columns)) else (0,):
            times.append(_time(cells[0][side], labels[0], units[0], start, row.place))
            values = np.multiply(numbers([cells[column][side] for column in columns], row.place), metres)
            vectors.append([*values, *[np.nan] * (6 - len(parts))])
    return np.array(times), np.array(vectors)


def _cells(file: _File, row: Field, mark: str, count: int) -> list[str]:
    """A date becomes one word. A comment may follow the last column."""
    line = re.sub(rf"\s*{re.escape(mark)}\s*", lambda _: mark, _DATE.sub(r"\2-\1-\3T\4", row.value))
    delimiter = file.get("COLUMNDELIMITER").strip() or ("," if "COLUMNDELIMITER" not in file.keys else "")
    if delimiter and len(line.split(delimiter)) >= count - 1:
        cells = [cell.strip() for cell in line.replace("\t", " ").split(delimiter)]
        cells[:1] = cells[0].split()  # version 1 may have only a space after the date
    else:
        cells = re.findall(r'"[^"]*"|\S+', line)
    has_more = "COLUMN_LABELS" in file.keys and any(re.fullmatch(r"[\d.E+-]+", cell) for cell in cells[count:][:1])
    if len(cells) < count or has_more:
        raise InputError(f"{row.place}: `{row.value[:140]}` has not the {count} columns of the file. Mend the line.")
    return cells


def _time(cell: str, label: str, unit: str, start: float | None, place: str) -> float:
    if ":" in cell:
        return parse_time(cell.strip('"'), "UTC", f"{place}: the date")
    if not label.replace(" ", "").startswith("ELAPSED") or unit not in _SECONDS_IN:
        raise InputError(
            f"{place}: the first column is neither a UTC date nor an ElapsedTime in s. Export it with one."
        )
    if start is None:
        raise InputError(f"{place}: the time counts from StartTime, which is missing or is no date. Add it.")
    return start + _SECONDS_IN[unit] * numbers([cell], place)[0]


def _header_time(file: _File, key: str) -> float | None:
    """Version 3 gives a count of TAI seconds and then the date. The count is the more precise."""
    count, date = re.match(r"(\d{1,11}(?:\.\d*)?)\s+TAI", file.get(key)), _DATE.search(file.get(key))
    counted = _GSFC_ORIGIN + float(count[1]) if count else None
    dated = _utc(date, file.keys[key].where) if date else None
    if counted is not None and dated is not None and abs(counted - dated) > 0.01 and key == "STARTTIME":
        raise InputError(f"{file.keys[key].where} has a count and a date {abs(counted - dated):g} s apart. Correct it.")
    return dated if counted is None else counted


def _utc(date: re.Match[str], place: str) -> float:
    return parse_time(date.expand(r"\2 \1 \3 \4"), "UTC", place)
