"""SP3, the precise orbits of the geodetic services.

Orekit's parser is not used: agencies fill in the header's labels and counts loosely, and it refuses such files.
"""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from functools import cached_property, partial

import numpy as np

from glare.errors import InputError
from glare.formats.candidates import Candidate
from glare.formats.conventions import (
    Basis,
    frame_of,
    how_to_declare,
    is_some_inertial_frame,
    known_frame,
    known_time_system,
    time_scale,
    time_system,
)
from glare.formats.ephemerides import MAX_VELOCITY_MISFIT, FileEphemeris, candidate
from glare.formats.identity import Labels
from glare.formats.pieces import Piece, velocity_misfit, without_velocities
from glare.mission.orbit_file import OrbitFile
from glare.orbit.runtime import from_date
from glare.sky import TT_MINUS_TAI_S

_START = re.compile(r"^ *#[a-z ][pv ]? ?\d{4}(?:\s+\d+){4}\s+[\d.]+", re.IGNORECASE | re.MULTILINE)
_NUMBER = r"((?:\s+|\s*[+-])\d{0,7}\.\d+(?:E[+-]?\d\d?)?)"
_RECORD = re.compile(rf"[PV]...{_NUMBER}{_NUMBER}{_NUMBER}(?:[\s-].*)?")
_COLUMN = re.compile(r"(?=.{14}$) *-?\d*\.\d+")
_ABSENT = 999_999  # or zero, in place of a value
_MANOEUVRE_COLUMN, _PREDICTION_COLUMN = 78, 79


@dataclass(frozen=True)
class _Record:
    date: datetime
    position_km: list[float]
    velocity_dm_s: list[float] | None
    predicted: bool
    follows_manoeuvre: bool


@dataclass(frozen=True)
class _File:
    source: str
    declared: OrbitFile
    header: list[str]
    body: list[tuple[int, str]]  # the epochs and the records, by line number
    warnings: tuple[str, ...]

    def lines_of(self, code: str) -> list[tuple[int, str]]:
        """The epochs, and one satellite's records."""
        return sorted([*self._by_satellite[None], *self._by_satellite[code]])

    @cached_property
    def _by_satellite(self) -> dict[str | None, list[tuple[int, str]]]:
        found: dict[str | None, list[tuple[int, str]]] = defaultdict(list)
        for number, line in self.body:
            found[None if line[0] == "*" else line[1:4]].append((number, line))
        return found


def recognises(head: str) -> bool:
    return bool(_START.search(head[:2000]))


def candidates(text: str, source: str, declared: OrbitFile) -> list[Candidate]:
    numbered = [(number, line.strip().upper()) for number, line in enumerate(text.split("\n"), 1) if line.strip()]
    starts = [index for index, (_, line) in enumerate(numbered) if line[0] == "#" and _START.match(line)]
    found = []
    for start, stop in zip(starts, [*starts[1:], None], strict=False):  # files of several days are joined end to end
        file = _file(numbered[start:stop], source, declared)
        satellites = dict.fromkeys(line[1:4] for _, line in file.body if line[0] == "P")
        found += [candidate(partial(_ephemeris, file, code), Labels(code.strip())) for code in satellites]
    return found


def _file(lines: list[tuple[int, str]], source: str, declared: OrbitFile) -> _File:
    first = next((index for index, (_, line) in enumerate(lines) if line[0] == "*"), len(lines))
    end = next((index for index, (_, line) in enumerate(lines) if line.startswith("EOF")), None)
    header = [line for _, line in lines[:first]]
    body = [(number, line) for number, line in lines[first:end] if not re.match(r"E[PV]|%?/\*", line)]
    if stray := next(((number, line) for number, line in body[:-1] if line[0] not in "*PV"), None):
        raise InputError(f"{source}, line {stray[0]}: `{stray[1][:80]}` is not an SP3 record. Fetch the file again.")
    count = re.match(r"\s+(\d+)", _START.sub("", header[0]))
    said, epochs, notes = int(count[1]) if count else None, sum(line[0] == "*" for _, line in body), []
    if end is None:
        if not body or epochs < (said or np.inf) or not _ends_whole([line for _, line in body]):
            raise InputError(
                f"{source}: the SP3 stops in or after epoch {epochs} of {said}, with no EOF line, so it is truncated. "
                "Fetch it again."
            )
        notes.append(
            "The SP3 has no EOF line. It holds all the epochs that its header counts, so it is taken as whole."
        )
    if said != epochs:
        notes.append(f"The SP3's header counts {said} epochs, and {epochs} follow. Those are used.")
    return _File(source, declared, header, body, tuple(notes))


def _ends_whole(body: list[str]) -> bool:
    """Whether the last epoch has as many records as the one before, and the last of them all its digits."""
    *_, before, last = [0, *np.diff([*(index for index, line in enumerate(body) if line[0] == "*"), len(body)])]
    values = _fields(body[-1])
    return bool(last >= before and values and len({len(value.partition(".")[2]) for value in values}) == 1)


def _fields(line: str) -> Sequence[str] | None:
    """A record's three numbers: in their columns, where seven decimals leave no space, or else by their shape."""
    columns = [line[start : start + 14] for start in (4, 18, 32)]
    if all(_COLUMN.fullmatch(field) and field.index(".") == columns[0].index(".") for field in columns):
        return columns
    return found.groups() if (found := _RECORD.fullmatch(line)) else None


def _ephemeris(file: _File, code: str) -> FileEphemeris:
    notes = list(file.warnings)
    name, is_stated = _frame(file, notes)
    basis = Basis.of(name, _time_system(file, notes))
    records = _records(file, code, notes)
    piece = _checked_velocities(_in_si(records, basis), notes)
    predicted = np.array([record.predicted for record in records])
    if not predicted.any() and "EXT" in file.header[0][39:].split():  # the orbit type "extrapolated or predicted"
        predicted[:] = True
    pieces = replace(piece, predicted=predicted).cut(np.array([record.follows_manoeuvre for record in records[1:]]))
    return FileEphemeris("SP3", file.source, pieces, warnings=tuple(notes), frame_is_stated=is_stated)


def _frame(file: _File, notes: list[str]) -> tuple[str, bool]:
    """The frame, and whether the header names it."""
    label, words = file.header[0][46:51].strip(), _START.sub("", file.header[0]).split()[1:4]
    for word in (label, *words[1:]):
        if name := known_frame(word):
            return name, True
    if file.declared.frame or is_some_inertial_frame(label):
        stated = label if is_some_inertial_frame(label) else None
        return frame_of(stated, file.declared, f"{file.source}: the coordinate system"), False
    notes.append(f'The SP3\'s coordinate system, "{label}", is unknown. It is taken as Earth-fixed, as the format is.')
    return "ITRF", False


def _time_system(file: _File, notes: list[str]) -> str:
    line = next((line for line in file.header if line.startswith("%C")), "")
    label = next((word for word in line.split()[1:4] if (len(word) == 3 and word != "CCC") or word == "TT"), None)
    if label == "GLO":
        notes.append("The SP3 is in GLONASS UTC, which is taken as UTC, without the three hours of Moscow time.")
        return "UTC"
    system = known_time_system(label or "") or file.declared.time_system
    if system is None and label:
        raise InputError(f"{file.source}: the time system {label} is unknown. {how_to_declare('time_system')}.")
    if system is None and file.header[0][1] not in " AB":  # these versions knew no other
        notes.append("The SP3 names no time system. It is taken as GPS time, the format's own.")
    return time_system(system or "GPS", file.source)


def _records(file: _File, code: str, notes: list[str]) -> list[_Record]:
    records, dates, absent = list[_Record](), list[datetime](), 0
    for number, line in file.lines_of(code):
        place = f"{file.source}, line {number}"
        if line[0] == "*":
            dates.append(_date(line, dates, place))
        else:
            values = _values(line, place)
            if line[0] == "P" and values:
                flags = line.expandtabs()
                # A lone P before its column is the clock's, unless the line has lost its columns.
                predicted = flags.endswith("P") and (len(flags) > _PREDICTION_COLUMN - 2 or "." not in flags[10:12])
                records.append(_Record(dates[-1], values, None, predicted, "M" in flags[_MANOEUVRE_COLUMN - 1 :]))
            elif line[0] == "P":
                absent += 1
            elif records and records[-1].date == dates[-1]:
                records[-1] = replace(records[-1], velocity_dm_s=values)
    if not records:
        raise InputError(f"{file.source}: the SP3 holds no valid position of {code}. Choose another satellite or file.")
    if absent:
        notes.append(f"The SP3 marks {absent} of this satellite's positions as bad or absent. They are passed over.")
    return sorted(records, key=lambda record: record.date)


def _values(line: str, place: str) -> list[float] | None:
    found = _fields(line)
    if found is None:
        fault = "holds NaN" if re.search("NAN|INF", line) else "does not hold three numbers"
        raise InputError(f"{place}: `{line[:80]}` {fault}. Export the file again, from a sound orbit.")
    values = [float(value) for value in found]
    return values if 1e-6 < max(map(abs, values)) < _ABSENT else None


def _date(line: str, earlier: list[datetime], place: str) -> datetime:
    """Some agencies write minute 60, hour 24 or day 0, with or without the carry. The step then tells the date."""
    try:
        *fields, seconds = line[1:].split()[:6]
        year, month, day, hour, minute = map(int, fields)
        clock = timedelta(hours=hour, minutes=minute, seconds=float(seconds))
        if (day == 0 or hour == 24 or minute == 60 or float(seconds) == 60) and len(earlier) > 1:
            expected = earlier[-1] + (earlier[-1] - earlier[-2])
            if abs((expected.minute * 60 + expected.second - clock.total_seconds() + 1800) % 3600 - 1800) < 1:
                return expected
        if not (0 <= hour <= 24 and 0 <= minute <= 60 and 0 <= float(seconds) <= 60):
            raise ValueError(line)
        return datetime(year, month, day) + clock
    except (ValueError, OverflowError):
        raise InputError(f"{place}: `{line[:80]}` is not a date. Mend it, or fetch the file again.") from None


def _in_si(records: list[_Record], basis: Basis) -> Piece:
    """The values are taken to the format's six decimals, even where a producer writes more."""
    from org.orekit.time import AbsoluteDate

    # TT is TAI with a fixed offset.
    system, offset_s = ("TAI", TT_MINUS_TAI_S) if basis.time_system == "TT" else (basis.time_system, 0)
    scale, times, vectors = time_scale(system), [], []
    for record in records:
        date = record.date
        seconds = round(date.second + date.microsecond / 1e6, 6)
        times.append(from_date(AbsoluteDate(date.year, date.month, date.day, date.hour, date.minute, seconds, scale)))
        vectors.append([round(value, 6) for value in (*record.position_km, *(record.velocity_dm_s or [np.nan] * 3))])
    return Piece.of(np.array(times) - offset_s, np.array(vectors) * np.repeat([1e3, 0.1], 3), basis)


def _checked_velocities(piece: Piece, notes: list[str]) -> Piece:
    """The format says dm/s, but some centres write m/s or km/s. The unit is found from the positions."""
    sample = max(piece[-200:].in_order(), key=len)
    for factor, unit in ((1, ""), (10, "m/s"), (1e4, "km/s")):
        if (velocity_misfit(replace(sample, velocities_m_s=factor * sample.velocities_m_s)) or 0) < MAX_VELOCITY_MISFIT:
            if unit:
                notes.append(f"The SP3's velocities are in {unit}, not in the format's dm/s, as its positions show.")
            return replace(piece, velocities_m_s=factor * piece.velocities_m_s)
    notes.append("The SP3's velocities disagree with its positions, so they are interpolated from those instead.")
    return without_velocities(piece)
