"""CCSDS AEM, versions 1 and 2: segments of quaternions, Euler angles or spin parameters, with or without rates."""

from dataclasses import replace

import numpy as np
from scipy.spatial.transform import Rotation

from glare.errors import InputError
from glare.formats import rotations
from glare.formats.attitude_messages import FramePair, check_keys, labels_of, of_the_body, system_of
from glare.formats.attitude_samples import FileAttitude, Samples
from glare.formats.data_rows import DataRows, DateReader
from glare.formats.messages import Message
from glare.formats.rotations import Motion, RateReading
from glare.geometry.vectors import Floats
from glare.mission.attitude_file import AttitudeFile

_VALUE_COUNTS = {  # on a line of data, for each ATTITUDE_TYPE
    "QUATERNION": 4,
    "QUATERNION/DERIVATIVE": 8,
    "QUATERNION/RATE": 7,
    "QUATERNION/ANGVEL": 7,
    "EULER_ANGLE": 3,
    "EULER_ANGLE/RATE": 6,
    "EULER_ANGLE/DERIVATIVE": 6,
    "EULER_ANGLE/ANGVEL": 6,
    "SPIN": 4,
    "SPIN/NUTATION": 7,
    "SPIN/NUTATION_MOM": 7,
}
_SPAN_KEYS = ("START_TIME", "USEABLE_START_TIME", "USEABLE_STOP_TIME", "STOP_TIME")
_KEYS = (
    *_SPAN_KEYS,
    *("CENTER_NAME", "TIME_SYSTEM", "ATTITUDE_DIR", "ATTITUDE_TYPE", "QUATERNION_TYPE"),
    *("INTERPOLATION_METHOD", "INTERPOLATION_DEGREE"),
)
_QUARTER_TURN = np.pi / 2


def read(found: list[Message], declared: AttitudeFile) -> FileAttitude:
    owners = {id(part): (part, message) for message in found for part in message.parts_from("META_START")}
    parts, warnings = [part for part, _ in owners.values()], list[str]()
    labels = labels_of(parts, found[0].source)
    runs = [
        _segment(part, owners[id(part)][1], pair, declared, warnings)
        for part, pair in of_the_body(parts, declared, warnings)
    ]
    return FileAttitude(runs, [*(warning for message in found for warning in message.warnings), *warnings], labels)


def _segment(segment: Message, message: Message, pair: FramePair, declared: AttitudeFile, notes: list[str]) -> Samples:
    check_keys(segment, _KEYS, notes)
    system, kind = system_of(segment, declared, notes), segment.choice("ATTITUDE_TYPE", _VALUE_COUNTS)
    is_last = message.may_be_cut and segment.items[-1] is message.items[-1]
    rows = DataRows.of(segment, [_VALUE_COUNTS[kind]], DateReader(system), is_last)
    if not len(rows.times):
        raise InputError(f"{segment.source}: a segment of the AEM holds no attitude. Fetch the file again.")
    start, usable_start, usable_stop, stop = (segment.time(key, system) for key in _SPAN_KEYS)
    if is_last and "DATA_STOP" not in segment.items:
        if stop is None or rows.times.max() < stop - 1e-3:
            raise InputError(f"{segment.source}: the AEM ends before DATA_STOP, so it is truncated. Fetch it again.")
        notes.append("The AEM has no last DATA_STOP. It reaches its STOP_TIME, so it is taken as whole.")
    usable = usable_start or start or -np.inf, usable_stop or stop or np.inf
    if rows.times.max() < usable[0] or rows.times.min() > usable[1] or usable[1] < usable[0]:
        raise InputError(
            f"{segment.source}: a segment has no attitude from its (USEABLE_)START_TIME to its (USEABLE_)STOP_TIME. "
            "Correct those."
        )

    is_version_1 = (message.get("CCSDS_AEM_VERS") or "").startswith("1")
    if is_version_1 and not segment.get("ATTITUDE_DIR"):
        notes.append(f"{segment.source}: ATTITUDE_DIR is missing, which version 1 requires. It is taken as A2B.")
    if segment.choice("ATTITUDE_DIR", ("A2B", "B2A"), "A2B") == "B2A":
        pair = pair.swapped()
    if kind.startswith("QUATERNION"):
        motion = _of_quaternions(segment, kind, rows, pair, None if is_version_1 else "LAST", notes)
    elif kind.startswith("EULER"):
        motion = _of_angles(segment, kind, rows, pair, notes)
    else:
        motion = _of_spin(kind, rows, segment.source)
    method, degree = ((segment.get(key) or "").upper() for key in ("INTERPOLATION_METHOD", "INTERPOLATION_DEGREE"))
    is_even = method in ("LINEAR", "SLERP") or (degree == "1" and method != "HERMITE")
    return replace(pair.samples(motion, segment.source), usable=usable, is_even=is_even)


def _of_quaternions(
    segment: Message, kind: str, rows: DataRows, pair: FramePair, default_place: str | None, notes: list[str]
) -> Motion:
    """Version 1 has no default place for the scalar."""
    order = (
        [1, 2, 3, 0] if segment.choice("QUATERNION_TYPE", ("FIRST", "LAST"), default_place) == "FIRST" else [0, 1, 2, 3]
    )
    rows = rows[rotations.sound_rows(rows.values[:, :4], rows.place, notes)]
    quaternions, rest = rows.values[:, order], rows.values[:, 4:]
    motion, readings = Motion(rows.times, Rotation.from_quat(quaternions)), []
    if kind == "QUATERNION/DERIVATIVE":
        readings = [RateReading(rotations.rates_of_derivatives(quaternions, rest[:, order]))]
    elif kind != "QUATERNION":
        readings = _velocity_readings(segment, motion.attitudes, rest, pair)
    if kind == "QUATERNION/RATE" and segment.get("EULER_ROT_SEQ"):  # version 1 leaves open which of the two they are
        axes = _axes(segment)
        angles = motion.attitudes.as_euler(axes, suppress_warnings=True)
        readings.insert(0, RateReading(rotations.rates_of_euler(axes, angles, np.radians(rest))))
    return rotations.with_rates(motion, readings, segment.source, notes)


def _of_angles(segment: Message, kind: str, rows: DataRows, pair: FramePair, notes: list[str]) -> Motion:
    axes, (angles, rest) = _axes(segment), np.hsplit(rows.values, [3])
    angle_rates, readings = np.radians(rest) if kind.endswith(("RATE", "DERIVATIVE")) else None, []
    if kind.endswith(("RATE", "ANGVEL")):
        readings = _velocity_readings(segment, Rotation.from_euler(axes, angles, degrees=True), rest, pair)
    return rotations.of_angles(rows.times, axes, np.radians(angles), angle_rates, segment.source, notes, readings)


def _velocity_readings(segment: Message, attitudes: Rotation, rates: Floats, pair: FramePair) -> list[RateReading]:
    """Version 1 lists the rates about X, Y and Z in the order of EULER_ROT_SEQ, which not every producer follows."""
    readings = pair.velocity_readings(segment, attitudes, rates)
    axes = _axes(segment) if segment.get("EULER_ROT_SEQ") else ""
    if len(set(axes)) == 3 and segment.one("ATTITUDE_TYPE").value.upper().endswith("RATE"):
        readings.insert(1, pair.velocity_readings(segment, attitudes, rates[:, [*map(axes.index, "XYZ")]])[0])
    return readings


def _axes(segment: Message) -> str:
    stated = segment.one("EULER_ROT_SEQ")
    return rotations.euler_axes(stated.value, stated.where)


def _of_spin(kind: str, rows: DataRows, source: str) -> Motion:
    """The spin is about Z of the second frame, and its angle runs from that frame's node on the first's equator."""
    right_ascension, declination, angle, spin_rates, *rest = np.radians(rows.values).T
    attitudes = Rotation.from_euler("ZXZ", np.c_[right_ascension + _QUARTER_TURN, _QUARTER_TURN - declination, angle])
    spins = np.outer(spin_rates, [0, 0, 1])
    if kind == "SPIN":
        return Motion(rows.times, attitudes, spins)
    precessions = _precessions(kind, attitudes, rest, rows.values[:, 5])
    motion = Motion(rows.times, attitudes, spins + attitudes.apply(precessions, inverse=True))
    return rotations.filled_in(motion, rotations.precession_model(attitudes, spin_rates, precessions), source)


def _precessions(kind: str, attitudes: Rotation, columns: list[Floats], periods_s: Floats) -> Floats:
    """The angular velocity at which the spin axis goes round the momentum, in the first frame."""
    if kind == "SPIN/NUTATION_MOM":
        right_ascension, declination, rates = columns
        along = np.c_[np.cos(right_ascension), np.sin(right_ascension), np.tan(declination)]
        return np.asarray(along * (np.cos(declination) * rates)[:, None])
    nutation, _, phase = columns
    along = np.c_[np.sin(nutation) * np.cos(phase), -np.sin(nutation) * np.sin(phase), np.cos(nutation)]
    rates = np.divide(2 * np.pi, periods_s, out=np.zeros(len(periods_s)), where=periods_s != 0)
    return np.asarray(attitudes.apply(along) * rates[:, None])
