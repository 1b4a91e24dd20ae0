"""CCSDS AEM: an attitude history, as rotations of body vectors into GCRF or into a frame of the orbit."""

import hashlib
import io
import json
import re
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any, Literal, TypeAlias

import numpy as np
import scipy
from scipy.spatial.transform import Rotation

from glare.errors import InputError
from glare.files.text import decode, read_bytes
from glare.formats import messages
from glare.formats.checks import check_epoch
from glare.formats.conventions import frame, frame_name
from glare.formats.local_frames import local_frame
from glare.formats.markup import parse_xml
from glare.formats.messages import DATA_LINE, Message
from glare.geometry.intervals import Intervals
from glare.geometry.vectors import Floats
from glare.orbit.cache import Cache
from glare.orbit.runtime import from_date, orekit, refusing

Reference: TypeAlias = Literal["GCRF", "QSW", "TNW"]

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
_NEED_QUATERNION_TYPE = ("QUATERNION", "QUATERNION/DERIVATIVE")
_SPAN_KEYS = ("START_TIME", "USEABLE_START_TIME", "USEABLE_STOP_TIME", "STOP_TIME")
_JOIN_STEPS = 3  # two segments that are no more steps apart than this join up
_GAP_STEPS = 10  # within a segment, where a producer may thin out a steady turn
SHORTEST_GAP_S = 600.0


@dataclass(frozen=True, eq=False)
class AttitudeSegment:
    """The body turns evenly, in its reference frame, from each sample to the next."""

    times: Floats
    quaternions: Floats  # x, y, z, w, as SciPy reads them
    reference: Reference


@dataclass(frozen=True, eq=False)
class AttitudeHistory:
    segments: tuple[AttitudeSegment, ...]  # in order of start; where two overlap, the later one holds
    warnings: tuple[str, ...] = ()

    @property
    def knots(self) -> Floats:
        """The samples, and an instant on each side of where two segments meet, since the attitude may jump there."""
        ends = np.sort(np.concatenate([segment.times[[0, -1]] for segment in self.segments]))[1:-1]
        return np.unique(np.concatenate([*(segment.times for segment in self.segments), ends - 1e-3, ends + 1e-3]))

    @property
    def coverage(self) -> Intervals:
        """When the attitude is known."""
        return Intervals.of(*np.transpose([segment.times[[0, -1]] for segment in self.segments]))


def read_attitude_history(path: Path, cache: Cache) -> AttitudeHistory:
    content = read_bytes(path, "attitude file")

    def parse() -> bytes:
        text, source = decode(content, str(path)), str(path)
        is_xml = text.lstrip().startswith("<")
        found = messages.from_xml(parse_xml(text, source), source) if is_xml else messages.from_kvn(text, source)
        if {message.kind for message in found} != {"AEM"}:
            raise InputError(f"{source}: attitude.file is not a CCSDS AEM. Name an AEM, in KVN or XML.")
        with orekit(cache), refusing(source, "Mend the AEM, or export it again."):
            return _stored(_history(found))

    with np.load(io.BytesIO(cache.fetch("attitudes", hashlib.sha256(content).hexdigest(), parse))) as stored:
        references, warnings = json.loads(str(stored["about"]))
        segments = (
            AttitudeSegment(stored[f"times_{index}"], stored[f"quaternions_{index}"], reference)
            for index, reference in enumerate(references)
        )
        return AttitudeHistory(tuple(segments), tuple(warnings))


def _stored(history: AttitudeHistory) -> bytes:
    arrays: dict[str, Any] = {"about": json.dumps([[each.reference for each in history.segments], history.warnings])}
    for index, segment in enumerate(history.segments):
        arrays |= {f"times_{index}": segment.times, f"quaternions_{index}": segment.quaternions}
    np.savez(buffer := io.BytesIO(), **arrays)
    return buffer.getvalue()


def _history(found: list[Message]) -> AttitudeHistory:
    source = found[0].source
    parts = [(part, message) for message in found for part in message.parts_from("META_START")]
    names = {name.upper() for part, _ in parts if (name := part.get("OBJECT_NAME"))}
    if len(names) > 1:
        raise InputError(f"{source}: the AEM holds several satellites ({', '.join(sorted(names))}). Keep one.")
    read = [piece for part, message in parts for piece in _without_gaps(_segment(part, message))]
    segments = [
        segment for segment in _joined_up(sorted(read, key=lambda each: each.times[0])) if len(segment.times) > 1
    ]
    if not segments:
        raise InputError(f"{source}: the AEM holds no two attitudes in a row. Export it again.")
    return AttitudeHistory(tuple(segments), tuple(warning for message in found for warning in message.warnings))


def _without_gaps(segment: AttitudeSegment) -> list[AttitudeSegment]:
    steps = np.diff(segment.times)
    if len(steps) < 3:
        return [segment]
    around = np.maximum(*(scipy.ndimage.median_filter(steps, 5, mode="mirror", origin=origin) for origin in (-2, 2)))
    turns_deg = np.degrees(
        (Rotation.from_quat(segment.quaternions[1:]) * Rotation.from_quat(segment.quaternions[:-1]).inv()).magnitude()
    )
    # A long step over which nothing turns is a hold, written by its two ends.
    cuts = np.flatnonzero((steps > np.maximum(_GAP_STEPS * around, SHORTEST_GAP_S)) & (turns_deg > 0.01)) + 1
    pieces = zip(np.split(segment.times, cuts), np.split(segment.quaternions, cuts), strict=True)
    return [AttitudeSegment(times, quaternions, segment.reference) for times, quaternions in pieces]


def _joined_up(segments: list[AttitudeSegment]) -> list[AttitudeSegment]:
    """Extends each segment to the start of the next, where that is only a few steps away."""
    for index, (before, after) in enumerate(pairwise(list(segments))):
        step_s = min([*np.diff(before.times[-2:]), *np.diff(after.times[:2])], default=1)
        if 0 < after.times[0] - before.times[-1] <= _JOIN_STEPS * step_s and before.reference == after.reference:
            times, quaternions = np.r_[before.times, after.times[0]], np.r_[before.quaternions, after.quaternions[:1]]
            segments[index] = AttitudeSegment(times, quaternions, before.reference)
    return segments


def _segment(segment: Message, message: Message) -> AttitudeSegment:
    system, (first, second) = segment.time_system(), (segment.one(key) for key in ("REF_FRAME_A", "REF_FRAME_B"))
    body_is_first, body_is_second = (bool(re.match("(SC_)?BODY", end.value.upper())) for end in (first, second))
    if body_is_first == body_is_second:
        raise InputError(f"{second.where} = {second.value}: one of the two frames must be SC_BODY_1. Correct it.")
    outer = second if body_is_first else first
    from_body = body_is_first != ((segment.get("ATTITUDE_DIR") or "").upper() == "B2A")

    samples = _samples(segment, message, system)
    times = np.array([from_date(sample.getDate()) for sample in samples])
    start, usable_start, usable_stop, stop = (segment.time(key, system) for key in _SPAN_KEYS)
    if message.may_be_cut and segment.items[-1] is message.items[-1] and "DATA_STOP" not in segment.items:
        if stop is None or times.max() < stop - 1e-3:
            raise InputError(f"{segment.source}: the AEM ends before DATA_STOP, so it is truncated. Fetch it again.")
        message.warnings.append("The AEM has no last DATA_STOP. It reaches its STOP_TIME, so it is taken as whole.")
    kept = (times > (usable_start or start or -np.inf) - 1e-3) & (times < (usable_stop or stop or np.inf) + 1e-3)
    if not kept.any():
        raise InputError(f"{segment.source}: a segment has no attitude within its own times. Correct those.")
    check_epoch(times[kept].min(), segment.source)

    local, gcrf, parts = local_frame(outer.value), frame("GCRF"), {}
    axes = gcrf if local else frame(frame_name(outer.value, outer.where))
    for index in np.flatnonzero(kept):
        given = samples[index].getRotation()
        to_outer = gcrf.getStaticTransformTo(axes, samples[index].getDate()).getRotation()
        to_body = (given.revert() if from_body else given).applyTo(to_outer)
        # Hipparchus stores the conjugate of SciPy's quaternion, so its GCRF-to-body is SciPy's body-to-GCRF.
        parts[times[index]] = to_body.getQ1(), to_body.getQ2(), to_body.getQ3(), to_body.getQ0()
    quaternions = np.array([parts[time] for time in sorted(parts)])
    if not (np.abs(np.linalg.norm(quaternions, axis=1) - 1) < 1e-3).all():
        raise InputError(f"{segment.source}: the AEM holds a quaternion of zeros. Export it again.")
    if local:
        quaternions = (Rotation.from_matrix(local.axes) * Rotation.from_quat(quaternions)).as_quat()
    return AttitudeSegment(np.array(sorted(parts)), quaternions, local.base if local else "GCRF")


def _samples(segment: Message, message: Message, system: str) -> list[Any]:
    """Orekit's dated rotations from the segment's first frame to its second. Their rates are not used."""
    from org.orekit.files.ccsds.ndm.adm import AttitudeType
    from org.orekit.utils.units import Unit

    rows = segment.fields(DATA_LINE)
    if not rows:
        raise InputError(f"{segment.source}: a segment of the AEM holds no attitude. Fetch the file again.")
    stated = segment.one("ATTITUDE_TYPE")
    name = stated.value.upper()
    if name not in _VALUE_COUNTS:
        raise InputError(f"{stated.where} = {stated.value} is not known. Give one of {', '.join(_VALUE_COUNTS)}.")
    kind, order = AttitudeType.parseType(name), _rotation_order(segment, name)
    scalar_is_first = bool(segment.get("QUATERNION_TYPE")) and segment.one("QUATERNION_TYPE").value.upper() == "FIRST"
    if (message.get("CCSDS_AEM_VERS") or "").startswith("1") and name in _NEED_QUATERNION_TYPE:
        segment.one("QUATERNION_TYPE")  # version 1 has no default place for the scalar
    to_si = 1.0 if name.startswith("QUATERNION") else float(Unit.DEGREE.getScale())
    samples = []
    for row in rows:
        stamp, values = messages.dated_row(row, [_VALUE_COUNTS[name]], message.may_be_cut and row is message.items[-1])
        date = messages.data_date(stamp, system, f"{row.place}: the date")
        samples.append(kind.build(scalar_is_first, True, order, True, date, *(to_si * value for value in values)))
    return samples


def _rotation_order(segment: Message, attitude_type: str) -> Any:
    """Orekit's `RotationOrder`, or None if the segment needs none and gives none."""
    from org.hipparchus.geometry.euclidean.threed import RotationOrder

    if not (segment.get("EULER_ROT_SEQ") or re.match("EULER|QUATERNION/RATE", attitude_type)):
        return None
    stated = segment.one("EULER_ROT_SEQ")
    axes = stated.value.upper().translate(str.maketrans("123", "XYZ"))
    if not re.fullmatch("[XYZ]{3}", axes) or axes[1] in axes[::2]:
        raise InputError(f"{stated.where} = {stated.value} is not a sequence of rotations. Write it as ZXY or 312.")
    return RotationOrder.valueOf(axes)
