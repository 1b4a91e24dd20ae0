"""STK's attitude files (`.a`): quaternions, Euler angles, yaw, pitch and roll, or matrices, with or without rates.

Each gives the rotation from the reference axes to the body, with its angles in degrees.
"""

import re

import numpy as np
from scipy.spatial.transform import Rotation

from glare.errors import InputError
from glare.formats import rotations
from glare.formats.attitude_samples import FileAttitude, outer_frame, samples_in
from glare.formats.messages import Field, numbers
from glare.formats.rotations import Motion
from glare.formats.stk_text import StkFile
from glare.geometry.vectors import Floats
from glare.mission.attitude_file import AttitudeFile

_PREFIX = "ATTITUDETIME"
_WIDTHS = {
    "QUATERNIONS": 4,
    "QUATSCALARFIRST": 4,
    "QUATANGVELS": 7,
    "EULERANGLES": 3,
    "EULERANGLESANDRATES": 6,
    "YPRANGLES": 3,
    "YPRANGLESANDRATES": 6,
    "DCM": 9,
    "DCMANGVELS": 12,
}
# STK's LVLH has X along the position, which is CCSDS's RTN. What CCSDS calls LVLH is STK's VVLH.
_AXES = {"INERTIAL": "ICRF", "LVLH": "RTN"}


def recognises(head: str) -> bool:
    return bool(re.search(r"^[ \t]*(stk\.v\.\d|BEGIN[ \t]+Attitude\b)", head, re.IGNORECASE | re.MULTILINE))


def read(text: str, source: str, declared: AttitudeFile) -> FileAttitude:
    file, notes = StkFile.of(text, source), list[str]()
    heading = next((name for name in file.sections if name.startswith(_PREFIX)), "")
    kind = heading.removeprefix(_PREFIX)
    if kind not in _WIDTHS or not file.sections[heading]:
        fault = "it holds no attitude" if kind in ("", *_WIDTHS) else f"{heading} does not give a whole attitude"
        raise InputError(f"{source}: {fault}. Export an STK attitude file with AttitudeTimeQuaternions.")
    if file.get("CENTRALBODY") not in ("", "EARTH"):
        raise InputError(f"{file.where('CentralBody')} = {file.get('CENTRALBODY')}. Give the attitude about the Earth.")
    rows, width = _counted(file, file.sections[heading], notes), _WIDTHS[kind]
    times = np.array([file.time(row, row.value.split()[:-width]) for row in rows])
    values = np.array([numbers(row.value.split()[-width:], row.place) for row in rows])
    if "ANGLES" in kind:
        motion = _of_angles(file, kind.startswith("YPR"), times, np.radians(values), notes)
    else:
        motion = _of_rotations(kind, rows, times, values, source, notes)
    name, frozen_at = _axes(file, declared, notes)
    return FileAttitude([samples_in(name, motion, source, frozen_at)], notes)


def _counted(file: StkFile, rows: list[Field], notes: list[str]) -> list[Field]:
    """STK reads no more rows than NumberOfAttitudePoints says."""
    said = file.get("NUMBEROFATTITUDEPOINTS")
    count = int(said) if said.isdecimal() else None
    if not (file.has_end or (count and count <= len(rows))):
        raise InputError(f"{file.source}: it stops before END Attitude, so it is truncated. Fetch it again.")
    if count and count != len(rows):
        used = f"As in STK, the first {count} are used" if count < len(rows) else "Those are used"
        notes.append(f"{file.where('NumberOfAttitudePoints')} = {count}, and {len(rows)} follow. {used}.")
    return rows[: count or None]


def _of_rotations(kind: str, rows: list[Field], times: Floats, values: Floats, source: str, notes: list[str]) -> Motion:
    count = 9 if kind.startswith("DCM") else 4
    sound = rotations.sound_rows(values[:, :count], lambda row: rows[row].place, notes)
    given, rates = np.hsplit(values[sound], [count])
    if count == 9:  # by rows, each of which is a body axis
        attitudes = Rotation.from_matrix(given.reshape(-1, 3, 3)).inv()
    else:
        attitudes = Rotation.from_quat(given, scalar_first=kind == "QUATSCALARFIRST")
    readings = rotations.velocity_readings(attitudes, rates) if rates.size else []
    return rotations.with_rates(Motion(times[sound], attitudes), readings, source, notes)


def _of_angles(file: StkFile, is_ypr: bool, times: Floats, values: Floats, notes: list[str]) -> Motion:
    """Euler angles turn about moving axes. Yaw, pitch and roll turn about the fixed Z, Y and X, in any order."""
    axes = rotations.euler_axes(file.get("SEQUENCE") or ("321" if is_ypr else "313"), file.where("Sequence"))
    angles, rates = np.hsplit(values, [3])
    if is_ypr:
        if len(set(axes)) < 3:
            raise InputError(f"{file.where('Sequence')} = {file.get('SEQUENCE')} repeats an axis. Name each once.")
        axes = axes[::-1]  # turns about fixed axes are the same turns about moving axes, in the opposite order
        order = ["ZYX".index(axis) for axis in axes]
        angles, rates = angles[:, order], rates[:, order] if rates.size else rates
    return rotations.of_angles(times, axes, angles, rates if rates.size else None, file.source, notes)


def _axes(file: StkFile, declared: AttitudeFile, notes: list[str]) -> tuple[str, float | None]:
    """The frame, and the date at which it is frozen if it is one of an epoch."""
    stated = file.get("COORDINATEAXES")
    if not stated and not declared.frame:
        stated = "INERTIAL"
        notes.append(f"{file.source}: it names no CoordinateAxes, so it is in STK's default, the Earth's ICRF.")
    if custom := re.fullmatch(r"(?:AWB|CUSTOM) (\w+)(?: (?:SATELLITE/.*|CENTRALBODY/EARTH))?", stated):
        stated = custom[1]
    spelt = _AXES.get(stated, stated.replace("OFEPOCH", "OFDATE"))
    frozen_at = file.epoch("CoordinateAxesEpoch") if stated.endswith("OFEPOCH") else None
    return outer_frame(spelt, declared, file.where("CoordinateAxes"), notes), frozen_at
