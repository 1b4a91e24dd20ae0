"""CCSDS AEM: an attitude history, as rotations of body vectors into GCRF."""

import hashlib
import io
from pathlib import Path

import numpy as np

from glare.errors import InputError
from glare.geometry.vectors import Floats
from glare.orbit.cache import Cache
from glare.orbit.readers import messages
from glare.orbit.readers.conventions import frame, frame_name, time_system
from glare.orbit.runtime import from_date, orekit, refusing
from glare.textfile import decode, read_bytes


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
    for scale in message.fields("TIME_SYSTEM"):
        time_system(scale.value, scale.where)
    if [item for item in message.items if isinstance(item, str)][-1:] != ["DATA_STOP"]:
        raise InputError(f"{message.source}: the AEM does not end with DATA_STOP, so it is truncated. Fetch it again.")
    # As with orbits, the frames are read here and Orekit's parser is shown a neutral one.
    frames, gcrf = [], frame("GCRF")
    for index, item in enumerate(message.items):
        is_frame = isinstance(item, messages.Field) and item.key in ("REF_FRAME_A", "REF_FRAME_B")
        if is_frame and isinstance(item, messages.Field) and not item.value.upper().startswith("SC_BODY"):
            frames.append(frame(frame_name(item.value, item.where)))
            message.items[index] = messages.Field(item.key, "GCRF", "", item.place)
    segments = list(message.parsed().getSegments())
    if len(frames) != len(segments):
        raise InputError(f"{message.source}: each segment must relate SC_BODY to one Earth-centred frame. Correct it.")

    rows: list[tuple[float, ...]] = []
    for segment, axes in zip(segments, frames, strict=True):
        provider, first, last = (
            segment.getAttitudeProvider(),
            from_date(segment.getStart()),
            from_date(segment.getStop()),
        )
        samples = [sample.getDate() for sample in segment.getAngularCoordinates()]
        dates = [date for date in samples if first <= from_date(date) <= last]
        step_s = np.diff([from_date(date) for date in dates[:2]]).max(initial=1.0)
        if rows and dates and from_date(dates[0]) - rows[-1][0] > 3 * step_s:
            raise InputError(f"{message.source}: the AEM has no attitude just before {dates[0]}. Fill the gap.")
        for date in dates:
            to_body = provider.getAttitude(None, date, gcrf).getRotation()
            to_body = to_body.applyTo(gcrf.getStaticTransformTo(axes, date).getRotation())
            # Hipparchus stores the conjugate of SciPy's quaternion, so its GCRF-to-body is SciPy's body-to-GCRF.
            rows.append((from_date(date), to_body.getQ1(), to_body.getQ2(), to_body.getQ3(), to_body.getQ0()))
    table = np.array(sorted({row[0]: row for row in rows}.values()))
    if len(table) < 2 or not np.isfinite(table).all():
        raise InputError(f"{message.source}: the AEM holds NaN, or fewer than two attitudes. Export it again.")
    return table
