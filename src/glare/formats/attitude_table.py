"""A CSV file or a workbook of times and quaternions or Euler angles, with or without rates.

What its header does not say comes from `[attitude_file]`, and is never guessed. One refusal asks for all of it.
"""

from dataclasses import replace

import numpy as np
from scipy.spatial.transform import Rotation

from glare.errors import InputError
from glare.files.archives import Member
from glare.files.spreadsheet import TableRow, rows_under
from glare.formats import rotations
from glare.formats.attitude_columns import Columns, attitude_columns, is_attitude_header
from glare.formats.attitude_samples import FRAME_CHOICES, FileAttitude, outer_frame, samples_in
from glare.formats.conventions import is_some_inertial_frame, time_system
from glare.formats.data_rows import DateReader
from glare.formats.rotations import Motion, RateReading
from glare.formats.table_cells import NO_VALUE, Cells, labels_in, same_cell, under_their_units
from glare.geometry.vectors import Floats
from glare.mission.attitude_file import AttitudeFile

_QUESTIONS = {
    "frame": f"`frame`, in which the attitude is given: {FRAME_CHOICES}",
    "turns": (
        '`turns`: "body-to-frame" if the quaternion q turns a vector v of the body into the frame as q v q*, which is '
        'what CCSDS and STK write, or else "frame-to-body"'
    ),
    "time_system": "`time_system`: UTC, GPS, TAI or TT",
    "scalar": '`scalar`: "first" if q1 is the scalar part, or "last" if q4 is',
    "sequence": "`sequence`, the axes of the turns from the frame to the body: 321 for yaw, then pitch, then roll",
    "angle_unit": '`angle_unit`: "deg" or "rad"',
}


def read(member: Member, declared: AttitudeFile) -> FileAttitude | None:
    """None if no line of the file names the columns of an attitude."""
    if (rows := rows_under(member, is_attitude_header, spaced=True)) is None:
        return None
    source, notes = member.source, list[str]()
    if not rows:
        raise InputError(f"{source}: the table has a header, and no rows. Export it again.")
    rows = under_their_units(rows)
    sets = attitude_columns(list(max(rows, key=lambda row: len(row.cells)).cells))
    given = _the_attitude(sets, source)
    rows = _with_an_attitude(rows, given, source, notes)
    if len(satellites := {labels_in(row) for row in rows}) > 1:
        raise InputError(
            f"{source}: the table holds several satellites ({'; '.join(sorted(map(str, satellites)))}). Keep one."
        )
    cells = Cells.of(rows, [name for each in sets for name in each.names], source)
    stated = given.frame or same_cell(rows, ("frame", "ref_frame", "reference_frame"))
    said = _answered(declared, given, stated, cells.system(rows), source)

    notes += [*cells.rollover_notes(rows), *cells.seconds_notes(rows, "export it again")]
    time_of = DateReader(time_system(said.time_system or "", f"{source}: time_system"))
    times = np.array([time_of(cells.date(row).isoformat(), row.place) for row in rows])
    values = np.array([[cells.number(row, name) for name in given.names] for row in rows])
    if given.kind == "quaternion":
        sound = rotations.sound_rows(values, [row.place for row in rows].__getitem__, notes)
        attitudes = Rotation.from_quat(values[sound], scalar_first=given.parts[-1] == "4" and said.scalar == "first")
        motion = Motion(times[sound], attitudes.inv() if said.turns == "frame-to-body" else attitudes)
        rows, angles = [row for row, is_sound in zip(rows, sound, strict=True) if is_sound], None
    else:
        axes, order = _sequence(given, said)
        angles = (np.radians(values) if said.angle_unit == "deg" else values)[:, order]
        motion = Motion(times, Rotation.from_euler(axes, angles))

    for columns in (each for each in sets if each.kind.endswith("rate")):
        if (rates := _rates(rows, cells, columns)) is None:
            notes.append(f"{source}: some rows have no {columns.names[0]}, so the rates are not used.")
            continue
        readings = _readings(motion, rates, columns.unit)
        if columns.kind == "angle rate" and angles is not None:
            angle_rates = (np.radians(rates) if (columns.unit or said.angle_unit) == "deg" else rates)[:, order]
            motion = rotations.with_angle_rates(motion, axes, angles, angle_rates, source, notes, readings)
        else:
            motion = rotations.with_rates(motion, readings, source, notes)
        break
    name = outer_frame(stated, declared, f"{source}: the frame")
    return FileAttitude([samples_in(name, motion, source)], notes, satellites.pop())


def _the_attitude(sets: list[Columns], source: str) -> Columns:
    kind = "quaternion" if sets[0].kind == "quaternion" else "angle"
    first, *others = (each for each in sets if each.kind == kind)
    if others:
        raise InputError(
            f"{source}: the columns {first.names[0]} and {others[0].names[0]} each begin an attitude, and nothing says "
            "which is the body's. Remove or rename the columns of the other."
        )
    return first


def _with_an_attitude(rows: list[TableRow], given: Columns, source: str, notes: list[str]) -> list[TableRow]:
    """Telemetry leaves the cells empty while the attitude is not known."""
    if rows[-1].is_short and not set(given.names) <= set(list(rows[-1].cells)[:-1]):
        raise InputError(f"{rows[-1].place}: the last row is short of cells, so the file is truncated. Fetch it again.")
    kept = [
        row
        for row in rows
        if not any(row.cells.get(name, "").upper() in NO_VALUE for name in given.names)
        and row.cells.get("valid", "").lower() not in ("0", "false", "no", "n")
    ]
    if not kept:
        raise InputError(f"{source}: no row holds an attitude. Export the table again.")
    if len(kept) < len(rows):
        notes.append(f"{source}: {len(rows) - len(kept)} rows hold no attitude, and are passed over.")
    return kept


def _answered(
    declared: AttitudeFile, given: Columns, frame: str | None, system: str | None, source: str
) -> AttitudeFile:
    """What the table says, and then what the user does."""
    known = {
        "time_system": system,
        "angle_unit": given.unit,
        "frame": None if is_some_inertial_frame(frame or "") else frame,
    }
    said = declared.model_copy(update={key: value for key, value in known.items() if value})
    own = ["sequence", "angle_unit"] if given.kind == "angle" else ["turns", *(["scalar"] * (given.parts[-1] == "4"))]
    if missing := [key for key in ("frame", *own, "time_system") if getattr(said, key) is None]:
        raise InputError(
            f"{source}: the table does not say how it is to be read, and that is never guessed. Under [attitude_file] "
            f"in the mission file, give {'; '.join(_QUESTIONS[key] for key in missing)}."
        )
    return said


def _sequence(given: Columns, said: AttitudeFile) -> tuple[str, list[int]]:
    """The axes of the turns, and the column of each. Roll, pitch and yaw are about X, Y and Z, whatever their order."""
    axes = rotations.euler_axes(said.sequence or "", "attitude_file.sequence")
    is_by_axis = given.parts[0] == "roll" or (given.parts[0] == "phi" and len(set(axes)) == 3)
    if is_by_axis and len(set(axes)) < 3:
        raise InputError(f"attitude_file.sequence = {said.sequence} repeats an axis, which roll, pitch and yaw cannot.")
    return axes, ["XYZ".index(axis) for axis in axes] if is_by_axis else [0, 1, 2]


def _rates(rows: list[TableRow], cells: Cells, columns: Columns) -> Floats | None:
    if any(row.cells.get(name, "").upper() in NO_VALUE for row in rows for name in columns.names):
        return None
    return np.array([[cells.number(row, name) for name in columns.names] for row in rows])


def _readings(motion: Motion, rates: Floats, unit: str | None) -> list[RateReading]:
    """Where the header names no unit, the attitudes tell it: the two differ by a factor of 57."""
    if unit:
        return rotations.velocity_readings(motion.attitudes, rates if unit == "deg" else np.degrees(rates))[:3]
    readings = rotations.velocity_readings(motion.attitudes, rates)
    return [readings[0], replace(readings[-1], remark=None)]
