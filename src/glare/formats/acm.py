"""CCSDS ACM: its blocks of attitude states. Its manoeuvres, covariances and estimator are not needed."""

import re
from collections.abc import Callable

import numpy as np
from scipy.spatial.transform import Rotation

from glare.errors import InputError
from glare.formats import rotations
from glare.formats.attitude_messages import FramePair, check_keys, labels_of, of_the_body, system_of
from glare.formats.attitude_samples import FileAttitude, Samples
from glare.formats.data_rows import DataRows, DateReader
from glare.formats.messages import Message
from glare.formats.rotations import Motion, RateReading
from glare.mission.attitude_file import AttitudeFile

_ATTITUDE_COUNTS = {"QUATERNION": 4, "EULER_ANGLES": 3, "DCM": 9}
_RATE_COUNTS = {"NONE": 0, "ANGVEL": 3, "Q_DOT": 4, "EULER_RATE": 3, "GYRO_BIAS": 3}
_KEYS = ("ATT_ID", "ATT_PREV_ID", "ATT_BASIS", "ATT_BASIS_ID", "NUMBER_STATES", "ATT_TYPE", "RATE_TYPE")
_ELAPSED = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(E[+-]?\d+)?")


def read(found: list[Message], declared: AttitudeFile) -> FileAttitude:
    runs, warnings = list[Samples](), [warning for message in found for warning in message.warnings]
    for message in found:
        if not (blocks := message.blocks("ATT")):
            raise InputError(
                f"{message.source}: the ACM has no ATT block, so it holds no attitude. Export one with it."
            )
        time_of = _time_reader(message, system_of(message, declared, warnings))
        own = [_block(block, pair, time_of, warnings) for block, pair in of_the_body(blocks, declared, warnings)]
        runs += reversed(own)  # of two blocks for the same dates, the first holds
    return FileAttitude(runs, warnings, labels_of(found, found[0].source))


def _time_reader(message: Message, system: str) -> Callable[[str, str], float]:
    """A time is a date, or seconds from EPOCH_TZERO."""
    date_of, origin = DateReader(system), message.time("EPOCH_TZERO", system)

    def time_of(text: str, place: str) -> float:
        if not _ELAPSED.fullmatch(text):
            return date_of(text, place)
        if origin is None:
            raise InputError(f"{place}: the time counts from EPOCH_TZERO, which is missing. Add it.")
        return origin + float(text)

    return time_of


def _block(block: Message, pair: FramePair, time_of: Callable[[str, str], float], notes: list[str]) -> Samples:
    check_keys(block, _KEYS, notes)
    kind = block.choice("ATT_TYPE", _ATTITUDE_COUNTS)
    rate_kind, count = block.choice("RATE_TYPE", _RATE_COUNTS, "NONE"), _ATTITUDE_COUNTS[kind]
    rows = DataRows.of(block, [count + _RATE_COUNTS[rate_kind]], time_of)
    if not len(rows.times):
        raise InputError(f"{block.source}: an ATT block of the ACM holds no attitude. Fetch the file again.")
    if kind != "EULER_ANGLES":
        rows = rows[rotations.sound_rows(rows.values[:, :count], rows.place, notes)]
    values, rest = np.hsplit(rows.values, [count])
    needs_axes = kind == "EULER_ANGLES" or rate_kind == "EULER_RATE"
    axes = (
        rotations.euler_axes(block.one("EULER_ROT_SEQ").value, block.one("EULER_ROT_SEQ").where) if needs_axes else ""
    )
    if kind == "QUATERNION":
        attitudes = Rotation.from_quat(values)
    elif kind == "DCM":  # by columns, of the matrix that gives a vector's components in B from those in A
        attitudes = Rotation.from_matrix(values.reshape(-1, 3, 3))
    else:
        attitudes = Rotation.from_euler(axes, values, degrees=True)

    motion, readings = Motion(rows.times, attitudes), []
    if rate_kind == "ANGVEL":
        readings = pair.velocity_readings(block, attitudes, rest)
    elif rate_kind == "Q_DOT" and kind == "QUATERNION":
        readings = [RateReading(rotations.rates_of_derivatives(values, rest))]
    if needs_axes:
        angles = np.radians(values) if kind == "EULER_ANGLES" else attitudes.as_euler(axes, suppress_warnings=True)
        angle_rates = np.radians(rest) if rate_kind == "EULER_RATE" else None
        motion = rotations.of_angles(rows.times, axes, angles, angle_rates, block.source, notes, readings)
    else:
        motion = rotations.with_rates(motion, readings, block.source, notes)
    return pair.samples(motion, block.source)
