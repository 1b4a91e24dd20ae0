"""A CSV or a workbook of times, positions and any velocities: an ephemeris, a receiver's fixes, or a list of orbits.

The frame and the units come from the header, or from the user. They are never guessed.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime
from functools import cache, partial

import numpy as np

from glare.errors import InputError
from glare.files.spreadsheet import TableRow
from glare.formats import fixes, smoothness
from glare.formats.candidates import Candidate, damaged
from glare.formats.checks import Wording
from glare.formats.columns import PARTS, StateColumns, state_columns
from glare.formats.conventions import (
    Basis,
    declared_units,
    frame_of,
    how_to_declare,
    known_frame,
    parse_time,
    time_system,
)
from glare.formats.ephemerides import FileEphemeris, state_of, track_of
from glare.formats.identity import Labels
from glare.formats.pieces import Piece
from glare.formats.table_cells import NO_VALUE, Cells, cell, is_marked_invalid, labels_in, same_cell, under_their_units
from glare.geometry.vectors import Floats
from glare.mission.orbit_file import OrbitFile
from glare.orbit.state import OrbitState, Track
from glare.sky import DAY_S

_FRAME_COLUMNS = ("frame", "ref_frame", "reference_frame")
_STATUS_COLUMNS = ("status", "type", "basis", "kind", "source", "quality", "flag")
_SEPARATE_S = DAY_S / 3  # rows that are typically so far apart are orbits of their own, not one arc


@dataclass(frozen=True)
class _Table:
    source: str
    declared: OrbitFile
    state: StateColumns
    cells: Cells


def candidates(rows: list[TableRow], source: str, declared: OrbitFile) -> list[Candidate]:
    if not rows:
        raise InputError(f"{source}: the table has a header, and no rows. Export it again.")
    rows = under_their_units(rows)
    names = list(max(rows, key=lambda row: len(row.cells)).cells)
    state = _state_columns(rows, names, declared)
    table = _Table(source, declared, state, Cells.of(rows, list(state.names.values()), source))

    satellites: dict[Labels, list[TableRow]] = {}
    for row in rows:
        satellites.setdefault(labels_in(row), []).append(row)
    found = []
    for labels, own in satellites.items():
        try:
            found += _entries(table, own, labels)
        except InputError as fault:
            if len(satellites) == 1 or not labels.parts:
                raise
            found.append(damaged(fault, labels))
    return found


def _state_columns(rows: list[TableRow], names: list[str], declared: OrbitFile) -> StateColumns:
    sets = state_columns(names)
    for each in sets:
        speeds = [each.names[part] for part in PARTS[3:] if part in each.names]
        if all(row.cells.get(name, "").upper() in NO_VALUE for row in rows for name in speeds):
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
    dated = sorted(((table.cells.date(row), row) for row in valid), key=lambda pair: pair[0])
    notes += table.cells.rollover_notes(valid)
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
    stated = table.state.frame or same_cell(rows, _FRAME_COLUMNS)
    frame, metres = _frame_and_units(table, stated)
    system = table.cells.system(rows)
    if not (system or table.declared.time_system):
        notes.append(
            "The table names no time system, so its dates are taken as UTC. A receiver may give GPS time, which is "
            f"18 s ahead. {how_to_declare('time_system')}."
        )
    basis = Basis.of(frame, time_system(system or table.declared.time_system or "UTC", f"{table.source}: time_system"))
    notes += table.cells.seconds_notes(rows, "each second is 7 km")
    times = np.array([parse_time(date.isoformat(), basis.time_system, row.place) for date, row in dated])
    columns = [table.state.names.get(part) for part in PARTS]
    vectors = metres * np.array(
        [[table.cells.number(row, name) if name else np.nan for name in columns] for row in rows]
    )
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
    is_flagged = is_marked_invalid(row, ("valid", "is_valid", "fix_valid"))
    is_zero = all(re.fullmatch(r"[+-]?0*[.,]?0*(E.*)?", text) for text in cells[:3])
    return not (is_flagged or is_zero or any(text in NO_VALUE for text in cells))


def _is_predicted(row: TableRow) -> bool:
    marked = cell(row, ("predicted", "is_predicted", "prediction")).lower() in ("1", "true", "yes", "y", "p", "x")
    return marked or any(row.cells.get(name, "").lower().startswith("predict") for name in _STATUS_COLUMNS)
