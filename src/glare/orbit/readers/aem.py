"""CCSDS AEM: an attitude history, as rotations of body vectors into GCRF."""

import hashlib
import io
from pathlib import Path

import numpy as np

from glare.errors import InputError
from glare.files.text import decode, read_bytes
from glare.geometry.vectors import Floats
from glare.orbit.cache import Cache
from glare.orbit.readers import messages
from glare.orbit.readers.conventions import frame, frame_name, time_system
from glare.orbit.runtime import from_date, orekit, refusing


def read_attitude(path: Path, cache: Cache) -> Floats:
    """Rows of time, x, y, z, w, in order of time, with the quaternion as SciPy reads it."""
    content = read_bytes(path, "attitude file")

    def parse() -> bytes:
        text, source = decode(content, str(path)), str(path)
        is_xml = text.lstrip().startswith("<")
        found = (
            messages.from_xml(messages.parse_xml(text, source), source) if is_xml else messages.from_kvn(text, source)
        )
        if [message.kind for message in found] != ["AEM"]:
            raise InputError(f"{source}: attitude.file is not one CCSDS AEM. Name an AEM, in KVN or XML.")
        buffer = io.BytesIO()
        with orekit(cache), refusing(source, "Mend the AEM, or export it again."):
            np.save(buffer, _rows(found[0]))
        return buffer.getvalue()

    return np.asarray(np.load(io.BytesIO(cache.fetch("attitudes", hashlib.sha256(content).hexdigest(), parse))))


def _rows(message: messages.Message) -> Floats:
    if [item for item in message.items if isinstance(item, str)][-1:] != ["DATA_STOP"]:
        raise InputError(f"{message.source}: the AEM does not end with DATA_STOP, so it is truncated. Fetch it again.")
    rows: list[tuple[float, ...]] = []
    for segment in message.segments():
        found = _segment_rows(segment)
        if rows and found[0][0] - rows[-1][0] > 3 * max(np.diff([row[0] for row in found[:2]]), default=1):
            start = segment.one("START_TIME")
            raise InputError(f"{start.where} = {start.value} leaves a gap with no attitude before it. Fill the gap.")
        rows += found
    table = np.array(sorted({row[0]: row for row in rows}.values()))
    if len(table) < 2 or not np.isfinite(table).all():
        raise InputError(f"{message.source}: the AEM holds NaN, or fewer than two attitudes. Export it again.")
    return table


def _segment_rows(segment: messages.Message) -> list[tuple[float, ...]]:
    scale, first, second = (segment.one(key) for key in ("TIME_SYSTEM", "REF_FRAME_A", "REF_FRAME_B"))
    time_system(scale.value, scale.where)
    body_is_first, body_is_second = (end.value.upper().startswith("SC_BODY") for end in (first, second))
    if body_is_first == body_is_second:
        raise InputError(f"{second.where} = {second.value}: one of the two frames must be SC_BODY_1. Correct it.")
    outer = second if body_is_first else first
    axes, gcrf = frame(frame_name(outer.value, outer.where)), frame("GCRF")
    from_body = body_is_first != ((segment.get("ATTITUDE_DIR") or "").upper() == "B2A")

    # As with orbits, the frames and their order are read here, and Orekit's parser is shown neutral ones.
    [parsed] = segment.parsed(REF_FRAME_A="GCRF", REF_FRAME_B="SC_BODY_1", ATTITUDE_DIR="A2B").getSegments()
    start, stop, rows = from_date(parsed.getStart()), from_date(parsed.getStop()), list[tuple[float, ...]]()
    for sample in parsed.getAngularCoordinates():
        if start <= (time := from_date(sample.getDate())) <= stop:
            to_body = sample.getRotation().revert() if from_body else sample.getRotation()
            to_body = to_body.applyTo(gcrf.getStaticTransformTo(axes, sample.getDate()).getRotation())
            # Hipparchus stores the conjugate of SciPy's quaternion, so its GCRF-to-body is SciPy's body-to-GCRF.
            rows.append((time, to_body.getQ1(), to_body.getQ2(), to_body.getQ3(), to_body.getQ0()))
    if not rows:
        raise InputError(f"{segment.source}: a segment has no attitude within its own times. Correct those.")
    return rows
