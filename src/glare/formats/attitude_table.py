"""A CSV file or a workbook of times and quaternions or Euler angles, with or without rates.

What its header does not say comes from `[attitude_file]`, and is never guessed. One refusal asks for all of it.
"""

import re
from dataclasses import replace

import numpy as np
from scipy.spatial.transform import Rotation

from glare.errors import InputError
from glare.files.archives import Member
from glare.files.dates import parse_date
from glare.files.spreadsheet import TableRow, column_name, rows_under
from glare.formats import rotations
from glare.formats.attitude_columns import Columns, attitude_columns, incomplete_rates, is_attitude_header
from glare.formats.attitude_samples import (
    FRAME_CHOICES,
    FileAttitude,
    how_to_declare,
    outer_frame,
    samples_in,
    time_system_given,
)
from glare.formats.conventions import is_some_inertial_frame
from glare.formats.data_rows import DateReader
from glare.formats.rotations import Motion, RateReading
from glare.formats.table_cells import NO_VALUE, Cells, is_marked_invalid, labels_in, same_cell, under_their_units
from glare.geometry.vectors import Floats
from glare.mission.attitude_file import AttitudeFile

_QUESTIONS = {
    "frame": f"`frame`, in which the attitude is given: {FRAME_CHOICES}",
    "turns": (
        '`turns`: "body-to-frame" if the quaternion q turns a vector v of the body into the frame as q v q*, which is '
        'what CCSDS and STK write, or else "frame-to-body"'
    ),
    "time_system": "`time_system`: UTC, GPS, TAI or TT",
    "scalar": '`scalar`: "first" or "last", for the place of the scalar part among the four columns',
    "sequence": "`sequence`, the axes of the turns from the frame to the body: 321 for yaw, then pitch, then roll",
    "angle_unit": '`angle_unit`: "deg" or "rad"',
    "epoch": "`epoch`, the date from which the times count",
}
_DEGREES_IN = {"deg": 1, "rad": np.degrees(1), "rpm": 6}


def read(member: Member, declared: AttitudeFile) -> FileAttitude | None:
    """None if no line of the file names the columns of an attitude."""
    chosen = tuple(map(column_name, declared.columns or ()))
    rows = rows_under(member, set(chosen).issubset if chosen else is_attitude_header, spaced=True)
    if rows is None:
        return None
    source, notes = member.source, list[str]()
    if not rows:
        raise InputError(f"{source}: the table has a header, and no rows. Export it again.")
    written, rows = list(max(rows, key=lambda row: len(row.cells)).cells), under_their_units(rows)
    names = dict(zip(written, max(rows, key=lambda row: len(row.cells)).cells, strict=True))
    sets = attitude_columns(list(names.values()))
    given = _the_attitude(sets, tuple(names.get(name, name) for name in chosen), source)
    rows = _with_an_attitude(rows, given, source, notes)
    if len(satellites := {labels_in(row) for row in rows}) > 1:
        raise InputError(
            f"{source}: the table holds several satellites ({'; '.join(sorted(map(str, satellites)))}). Keep one."
        )
    cells = Cells.of(rows, [name for each in (given, *sets) for name in each.names], source)
    if all("," in row.cells[name] for row in rows for name in given.names):  # they cannot all be in the thousands
        cells = replace(cells, has_decimal_commas=True)
    stated = given.frame or same_cell(rows, ("frame", "ref_frame", "reference_frame"))
    said = _answered(declared, given, stated, cells.system(rows), cells.counts(rows[0]), source)

    if said.epoch:
        cells = replace(cells, origin=parse_date(said.epoch).as_datetime().replace(tzinfo=None))
    notes += [*cells.rollover_notes(rows), *cells.seconds_notes(rows, "export it again")]
    time_of = DateReader(time_system_given(cells.system(rows), declared, f"{source}: the time system", notes))
    times = np.array([time_of(cells.date(row).isoformat(), row.place) for row in rows])
    values = np.array([[cells.number(row, name) for name in given.with_scalar_last(said.scalar)] for row in rows])
    if given.kind == "quaternion":
        sound = rotations.sound_rows(values, [row.place for row in rows].__getitem__, notes)
        rows, times, values = (
            [row for row, is_sound in zip(rows, sound, strict=True) if is_sound],
            times[sound],
            values[sound],
        )
    rates = {
        each: found
        for each in sets
        if each.kind.endswith("rate") and (found := _rates(rows, times, cells, each, said, source, notes)) is not None
    }
    if not rates and (partial := incomplete_rates(list(names.values()))):
        notes.append(f"{source}: {' and '.join(partial)} are not a whole set of rates, so they are not used.")
    read = _of_quaternions if given.kind == "quaternion" else _of_angles
    motion = read(times, values, given, rates, said, source, notes)
    name = outer_frame(stated, declared, f"{source}: the frame", notes)
    return FileAttitude([samples_in(name, motion, source)], notes, satellites.pop())


def _the_attitude(sets: list[Columns], chosen: tuple[str, ...], source: str) -> Columns:
    """The columns that the user has chosen, or else the only quaternion, or else the only angles."""
    attitudes = [each for each in sets if each.kind == "quaternion"] or [each for each in sets if each.kind == "angle"]
    if chosen:
        numbered = Columns("quaternion" if len(chosen) == 4 else "angle", chosen, tuple("1234"[: len(chosen)]))
        known = (each for each in sets if each.kind == numbered.kind and set(each.names) == set(chosen))
        return next(known, numbered)
    if not attitudes:
        raise InputError(f"{source}: the rows are short of cells. Export the table again.")
    if len(attitudes) > 1:
        raise InputError(
            f"{source}: the columns {attitudes[0].names[0]} and {attitudes[1].names[0]} each "
            f"begin an attitude, and nothing says which is the body's. {how_to_declare('columns')}, as a list of names."
        )
    return attitudes[0]


def _with_an_attitude(rows: list[TableRow], given: Columns, source: str, notes: list[str]) -> list[TableRow]:
    """Telemetry leaves the cells empty while the attitude is not known."""
    if rows[-1].is_short and not set(given.names) <= set(list(rows[-1].cells)[:-1]):
        raise InputError(f"{rows[-1].place}: the last row is short of cells, so the file is truncated. Fetch it again.")
    flags = [
        name for name in rows[0].cells if re.fullmatch(r"((att|attitude|q|quat|quaternion|is)_?)?valid(ity)?", name)
    ]
    kept = [
        row
        for row in rows
        if not any(row.cells.get(name, "").upper() in NO_VALUE for name in given.names)
        and not is_marked_invalid(row, tuple(flags))
    ]
    if not kept:
        raise InputError(f"{source}: no row holds an attitude. Export the table again.")
    if len(kept) < len(rows):
        notes.append(f"{source}: {len(rows) - len(kept)} rows hold no attitude, and are passed over.")
    return kept


def _answered(
    declared: AttitudeFile, given: Columns, frame: str | None, system: str | None, is_counted: bool, source: str
) -> AttitudeFile:
    """What the table says, and then what the user does. `is_counted` says that its times are bare numbers."""
    known = {
        "time_system": system,
        "angle_unit": given.unit,
        "scalar": declared.scalar or given.usual_scalar,
        "frame": None if is_some_inertial_frame(frame or "") else frame,
    }
    said = declared.model_copy(update={key: value for key, value in known.items() if value})
    own = ["sequence", "angle_unit"] if given.kind == "angle" else ["turns", *["scalar"] * given.is_numbered]
    if missing := [key for key in ("frame", *own, "time_system", *["epoch"] * is_counted) if not getattr(said, key)]:
        raise InputError(
            f"{source}: the table does not say how it is to be read, and that is never guessed. Under [attitude_file] "
            f"in the mission file, give {'; '.join(_QUESTIONS[key] for key in missing)}."
        )
    return said


def _rates(
    rows: list[TableRow],
    times: Floats,
    cells: Cells,
    columns: Columns,
    said: AttitudeFile,
    source: str,
    notes: list[str],
) -> Floats | None:
    """A row that lacks them takes them from its neighbours, since telemetry may send them less often."""
    names = columns.with_scalar_last(said.scalar) if columns.kind == "quaternion rate" else columns.names
    held = [
        rank
        for rank in np.argsort(times, kind="stable")
        if not any(rows[rank].cells.get(name, "").upper() in NO_VALUE for name in names)
    ]
    if not held:
        notes.append(f"{source}: no row has all of {', '.join(names)}, so those rates are not used.")
        return None
    if len(held) < len(rows):
        notes.append(f"{source}: {len(rows) - len(held)} rows have no {names[0]}, which is interpolated for them.")
    known = np.array([[cells.number(rows[rank], name) for name in names] for rank in held])
    rates = np.column_stack([np.interp(times, times[held], part) for part in known.T])
    rates[held] = known
    return rates


def _of_quaternions(
    times: Floats,
    values: Floats,
    given: Columns,
    rates: dict[Columns, Floats],
    said: AttitudeFile,
    source: str,
    notes: list[str],
) -> Motion:
    conjugate = np.array([-1, -1, -1, 1]) if said.turns == "frame-to-body" else np.ones(4)
    motion = Motion(times, Rotation.from_quat(values * conjugate))
    derived = [
        RateReading(rotations.rates_of_derivatives(values * conjugate, derivatives * conjugate))
        for each, derivatives in rates.items()
        if each.kind == "quaternion rate" and each.parts == given.parts
    ]
    readings = _body_rates(motion, rates)
    plain = [each.rates for each in readings if not each.remark]
    reverse = replace(motion, attitudes=motion.attitudes.inv())
    if not any(rotations.rates_agree(motion, each) for each in plain) and any(
        rotations.rates_agree(reverse, each) for each in plain
    ):
        raise InputError(
            f'{source}: the body rates do not fit the quaternions as turns = "{said.turns}" reads them, and they do '
            "fit the opposite. Correct `turns` under [attitude_file]. If it is right, remove the columns of rates."
        )
    return rotations.with_rates(motion, [*derived, *readings], source, notes)


def _of_angles(
    times: Floats,
    values: Floats,
    given: Columns,
    rates: dict[Columns, Floats],
    said: AttitudeFile,
    source: str,
    notes: list[str],
) -> Motion:
    axes = rotations.euler_axes(said.sequence or "", "attitude_file.sequence")
    angles = (np.radians(values) if said.angle_unit == "deg" else values)[:, _order(given, axes)]
    if not given.unit and said.angle_unit == "rad" and 7 < np.abs(values).max() <= 360:
        notes.append(f"{source}: its angles reach {np.abs(values).max():.0f} radians. Check `angle_unit`.")
    readings = _body_rates(Motion(times, Rotation.from_euler(axes, angles)), rates)
    own = next((each for each in rates if each.kind == "angle rate"), None)
    if own is None:
        return rotations.of_angles(times, axes, angles, None, source, notes, readings)
    angle_rates = np.radians(rates[own] * _DEGREES_IN[own.unit or said.angle_unit or ""])[:, _order(own, axes)]
    return rotations.of_angles(times, axes, angles, angle_rates, source, notes, readings)


def _order(columns: Columns, axes: str) -> list[int]:
    """The column of each turn. Roll, pitch and yaw are about X, Y and Z, whatever their order."""
    is_by_axis = columns.parts[0] in ("roll", "x") or (columns.parts[0] == "phi" and len(set(axes)) == 3)
    if is_by_axis and len(set(axes)) < 3:
        raise InputError(
            f"attitude_file.sequence = {axes} repeats an axis, and {', '.join(columns.names)} cannot. Correct it."
        )
    return ["XYZ".index(axis) for axis in axes] if is_by_axis else [0, 1, 2]


def _body_rates(motion: Motion, rates: dict[Columns, Floats]) -> list[RateReading]:
    """Where the header names no unit, the attitudes tell it: the two differ by a factor of 57."""
    found = []
    for columns, values in rates.items():
        if columns.kind != "quaternion rate":
            readings = rotations.velocity_readings(motion.attitudes, values * _DEGREES_IN[columns.unit or "deg"])
            found += readings[:3] if columns.unit else [readings[0], replace(readings[-1], remark=None)]
    return sorted(found, key=lambda reading: bool(reading.remark))
