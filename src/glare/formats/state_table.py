"""A CSV or a workbook of times, positions and any velocities: an ephemeris, a receiver's fixes, or a list of orbits.

The frame and the units come from the header, or from the user. They are never guessed.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from functools import cache, partial

import numpy as np

from glare.errors import InputError
from glare.files.now import now
from glare.files.spreadsheet import TableRow, is_day_first
from glare.formats import fixes, smoothness
from glare.formats.candidates import Candidate, damaged
from glare.formats.checks import Wording
from glare.formats.columns import PARTS, StateColumns, TimeColumns, state_columns, time_columns
from glare.formats.conventions import (
    Basis,
    declared_units,
    frame_of,
    how_to_declare,
    known_frame,
    known_time_system,
    metres_in,
    parse_time,
    time_system,
)
from glare.formats.ephemerides import FileEphemeris, state_of, track_of
from glare.formats.identity import Labels, catalogue_number
from glare.formats.pieces import Piece
from glare.geometry.vectors import Floats
from glare.mission.orbit_file import OrbitFile
from glare.orbit.state import OrbitState, Track
from glare.sky import DAY_S

_NAME_COLUMNS = ("satellite", "satellite_name", "sat", "sat_name", "spacecraft", "object", "object_name", "name")
_ID_COLUMNS = ("object_id", "satellite_id", "sat_id", "cospar_id", "cospar", "prn", "sv")
_NUMBER_COLUMNS = ("norad_cat_id", "norad_id", "norad", "catalogue_number", "catalog_number")
_FRAME_COLUMNS = ("frame", "ref_frame", "reference_frame")
_STATUS_COLUMNS = ("status", "type", "basis", "kind", "source", "quality", "flag")
_NO_VALUE = ("", "NAN", "NA", "N/A", "#N/A", "NULL", "NONE", "-")
_ORIGINS = {
    "mjd": (datetime(1858, 11, 17), 0, DAY_S),
    "jd": (datetime(1858, 11, 17), 2_400_000.5, DAY_S),
    "unix": (datetime(1970, 1, 1), 0, 1),
}
_GPS_ORIGIN = datetime(1980, 1, 6)
_ROLLOVER = timedelta(weeks=1024)  # GPS broadcasts its week in ten bits
_AHEAD = timedelta(days=366)  # the furthest that a table with such weeks is taken to predict
_SEPARATE_S = DAY_S / 3  # rows that are typically so far apart are orbits of their own, not one arc


@dataclass(frozen=True)
class _Table:
    source: str
    declared: OrbitFile
    state: StateColumns
    time: TimeColumns
    has_decimal_commas: bool
    day_first: bool | None


def candidates(rows: list[TableRow], source: str, declared: OrbitFile) -> list[Candidate]:
    if not rows:
        raise InputError(f"{source}: the table has a header, and no rows. Export it again.")
    rows = _under_their_units(rows)
    names = list(max(rows, key=lambda row: len(row.cells)).cells)
    state, times = _state_columns(rows, names, declared), time_columns(names)
    if not times:
        raise InputError(f"{source}: no column is named as a time. Name one utc, epoch, gps_time, mjd or unix_time.")
    if all(_has_rolled_over(row, times[0]) for row in rows):
        times = [each for each in times[1:] if each.system or each.form != "date"] or times
    values = [row.cells.get(name, "") for row in rows for name in state.names.values()]
    commas = any(re.fullmatch(r"[+-]?(\d{4,},\d+|\d*,(\d{1,2}|\d{4,})|0,\d+)([eE].*)?", value) for value in values)
    table = _Table(source, declared, state, times[0], commas, is_day_first(rows, times[0].names[0]))

    satellites: dict[Labels, list[TableRow]] = {}
    for row in rows:
        name, code, number = (_cell(row, columns) for columns in (_NAME_COLUMNS, _ID_COLUMNS, _NUMBER_COLUMNS))
        satellites.setdefault(Labels.of(name or None, code or None, catalogue_number(number)), []).append(row)
    found = []
    for labels, own in satellites.items():
        try:
            found += _entries(table, own, labels)
        except InputError as fault:
            if len(satellites) == 1 or not labels.parts:
                raise
            found.append(damaged(fault, labels))
    return found


def _under_their_units(rows: list[TableRow]) -> list[TableRow]:
    """A second line of header, with the units, joins the first."""
    units = rows[0].units
    names = {name: f"{name}_{unit}" for name, unit in units.items() if metres_in(unit) or known_time_system(unit)}
    if not names:
        return rows
    return [replace(row, cells={names.get(name, name): value for name, value in row.cells.items()}) for row in rows]


def _state_columns(rows: list[TableRow], names: list[str], declared: OrbitFile) -> StateColumns:
    sets = state_columns(names)
    for each in sets:
        speeds = [each.names[part] for part in PARTS[3:] if part in each.names]
        if all(row.cells.get(name, "").upper() in _NO_VALUE for row in rows for name in speeds):
            each.names = {part: each.names[part] for part in PARTS[:3]}
    whole = [each for each in sets if len(each.names) == 6] or [each for each in sets[:1] if len(each.names) == 3]
    if rows[-1].is_short and not (whole and {*whole[0].names.values()} <= {*list(rows[-1].cells)[:-1]}):
        raise InputError(f"{rows[-1].place}: the last row is short of cells, so the file is truncated. Fetch it again.")
    if not whole:
        missing = [part for part in PARTS if not sets or part not in sets[0].names]
        raise InputError(
            f"{rows[0].place}: there is no column for {', '.join(missing)}. Give all three velocities, or none."
        )
    wanted = known_frame(declared.frame or "")
    return next((each for each in whole if wanted and known_frame(each.frame or "") == wanted), whole[0])


def _entries(table: _Table, rows: list[TableRow], labels: Labels) -> list[Candidate]:
    valid = [row for row in rows if _has_fix(table, row)]
    if not valid:
        raise InputError(f"{table.source}: no row holds a state. Export the table again.")
    notes = (
        [f"{len(rows) - len(valid)} rows of the table hold no fix, and are passed over."]
        if len(valid) < len(rows)
        else []
    )
    dated = sorted(((_date(table, row), row) for row in valid), key=lambda pair: pair[0])
    if any(_has_rolled_over(row, table.time) for row in valid):
        notes.append(
            "The table's GPS weeks are under 1024, so their count has rolled over. They are taken in the latest cycle, "
            f"which puts the last row on {dated[-1][0]:%Y-%m-%d}. If that is wrong, give full weeks or dates."
        )
    steps = np.diff([(date - dated[0][0]).total_seconds() for date, _ in dated])
    if len(steps) and np.median(steps) > _SEPARATE_S:
        determined = [pair for pair in dated if not _is_predicted(pair[1])] or dated[:1]
        if len(determined) < len(dated):
            notes.append(f"The orbit file's {len(dated) - len(determined)} predicted states are not used.")
        return [Candidate(partial(_state, partial(_ephemeris, table, [pair], notes)), labels) for pair in determined]
    load = cache(partial(_ephemeris, table, dated, notes))
    return [Candidate(partial(_state, load), labels, partial(_track, load))]


def _state(load: Callable[[], FileEphemeris]) -> OrbitState:
    listing = load()
    return fixes.fitted(listing) if smoothness.are_noisy(listing.pieces[0]) else state_of(listing)


def _track(load: Callable[[], FileEphemeris]) -> Track | None:
    listing = load()
    return None if len(listing.pieces[0]) < 2 or smoothness.are_noisy(listing.pieces[0]) else track_of(listing)


def _ephemeris(table: _Table, dated: list[tuple[datetime, TableRow]], given_notes: list[str]) -> FileEphemeris:
    rows, notes = [row for _, row in dated], list(given_notes)
    stated = table.state.frame or _same_cell(rows, _FRAME_COLUMNS)
    frame, metres = _frame_and_units(table, stated)
    system = table.time.system or _same_cell(rows, ("time_system", "time_scale"))
    stamps = [" ".join(row.cells[name] for name in table.time.names) for row in rows]
    if not system and all(re.search(r"(Z|UTC|:\d\d(\.\d+)?[+-]\d\d:?\d\d)$", stamp.upper()) for stamp in stamps):
        system = "UTC"
    if not (system or table.declared.time_system):
        notes.append(
            "The table names no time system, so its dates are taken as UTC. A receiver may give GPS time, which is "
            f"18 s ahead. {how_to_declare('time_system')}."
        )
    basis = Basis.of(frame, time_system(system or table.declared.time_system or "UTC", f"{table.source}: time_system"))
    if table.time.form == "date" and not any(re.search(r":\d\d:\d\d", stamp) for stamp in stamps):
        if len({date for date, _ in dated}) < len(dated):
            raise rows[0].refusal(table.time.names[-1], "has lost its seconds", "Export the table with them")
        if any(":" in stamp and not stamp.endswith("00:00") for stamp in stamps):
            notes.append("The table's dates have no seconds. If a spreadsheet dropped them, each second is 7 km.")
    times = np.array([parse_time(date.isoformat(), basis.time_system, row.place) for date, row in dated])
    columns = [table.state.names.get(part) for part in PARTS]
    vectors = metres * np.array([[_number(table, row, name) if name else np.nan for name in columns] for row in rows])
    piece = Piece.of(times, vectors, basis, np.array([*map(_is_predicted, rows)]))
    x, y, z, vx, vy, vz = (table.state.names.get(part, part) for part in PARTS)
    remedy = "name the unit so in the header, or with --units"
    wording = Wording((x, y, z), (vx, vy, vz), remedy, remedy, remedy, "m" if metres[0] == 1 else "km")
    return FileEphemeris("table", table.source, [piece], None, tuple(notes), wording, frame_is_stated=False)


def _frame_and_units(table: _Table, stated: str | None) -> tuple[str, Floats]:
    """If both the frame and the units are missing, one error asks for both."""
    told, metres = declared_units(table.declared), []
    for parts, fallback in zip((PARTS[:3], PARTS[3:]), told or (None, None), strict=True):
        own = [table.state.metres[part] if part in table.state.names else 1.0 for part in parts]
        metres += [unit or next(filter(None, own), fallback) for unit in own]
    question = (
        f'The columns name no unit, and none is guessed. {how_to_declare("units")}: m, km, or two, as in "km, m/s".'
    )
    try:
        frame = frame_of(stated, table.declared, f"{table.source}: the frame")
    except InputError as error:
        raise InputError(str(error) if all(metres) else f"{error} {question}") from None
    if not all(metres):
        raise InputError(f"{table.source}: t{question[1:]}")
    return frame, np.array(metres)


def _has_fix(table: _Table, row: TableRow) -> bool:
    """A receiver with no fix leaves the cells empty, or fills them with zeros."""
    if row.is_short and not set(table.state.names.values()) <= row.cells.keys():
        return False
    cells = [row.cells[table.state.names[part]].upper() for part in PARTS if part in table.state.names]
    is_flagged = _cell(row, ("valid", "is_valid", "fix_valid")).lower() in ("0", "false", "no", "n")
    is_zero = all(re.fullmatch(r"[+-]?0*[.,]?0*(E.*)?", cell) for cell in cells[:3])
    return not (is_flagged or is_zero or any(cell in _NO_VALUE for cell in cells))


def _is_predicted(row: TableRow) -> bool:
    marked = _cell(row, ("predicted", "is_predicted", "prediction")).lower() in ("1", "true", "yes", "y", "p", "x")
    return marked or any(row.cells.get(name, "").lower().startswith("predict") for name in _STATUS_COLUMNS)


def _number(table: _Table, row: TableRow, column: str) -> float:
    text = row.cells.get(column, "")
    if table.has_decimal_commas and re.fullmatch(r"[+-]?\d+,\d+", text):
        row = replace(row, cells={column: text.replace(",", ".")})
    return row.number(column)


def _date(table: _Table, row: TableRow) -> datetime:
    """The row's date, in the table's own time system."""
    first, *second = table.time.names
    try:
        if table.time.form == "week":
            date = _GPS_ORIGIN + timedelta(weeks=_number(table, row, first), seconds=_number(table, row, second[0]))
            cycles = (now().replace(tzinfo=None) + _AHEAD - date) // _ROLLOVER
            return date + max(cycles, 0) * _ROLLOVER if _has_rolled_over(row, table.time) else date
        if table.time.form in _ORIGINS:
            origin, offset, seconds = _ORIGINS[table.time.form]
            return origin + timedelta(seconds=(_number(table, row, first) - offset) * seconds)
    except OverflowError:
        raise row.refusal(first, "is out of range for a date", "Check its unit") from None
    day, *clock = (row.cells.get(name, "") for name in table.time.names)
    if re.fullmatch(r"[+-]?[\d.,]+", day) and not re.fullmatch(r"\d+\.\d+\.\d+", day):
        remedy = "Give dates, or name the column mjd, jd or unix_time"
        raise row.refusal(first, "is a number, and nothing says from when it counts", remedy)
    if "utcj" in first:  # STK's day of the year, as 069/25 or 069/2025
        day = re.sub(r"^(\d{3})/(\d\d)?(\d\d)\b", lambda m: f"{m[2] or 19 + (m[3] < '57')}{m[3]}-{m[1]}", day)
    text = " ".join([day[:10] if clock and day[10:] == "T00:00:00" else day, *clock])
    return replace(row, cells={first: text}).date(first, table.day_first).replace(tzinfo=None)


def _has_rolled_over(row: TableRow, time: TimeColumns) -> bool:
    week = re.fullmatch(r"(\d{1,4})([.,]0*)?", row.cells.get(time.names[0], "")) if time.form == "week" else None
    return week is not None and int(week[1]) < 1024


def _cell(row: TableRow, columns: tuple[str, ...]) -> str:
    return next((row.cells[column] for column in columns if row.cells.get(column)), "")


def _same_cell(rows: list[TableRow], columns: tuple[str, ...]) -> str | None:
    values = {_cell(row, columns).upper(): row for row in rows if _cell(row, columns)}
    if len(values) > 1:
        raise InputError(f"{[*values.values()][1].place}: the table mixes {' and '.join(values)}. Keep to one.")
    return next(iter(values), None)
