"""Copies for other tools: CSV, and CCSDS AEM and OEM."""

import csv
import io
import re
from datetime import UTC, datetime

import numpy as np
import pyarrow as pa

from glare.formats.attitude_history import AttitudeHistory, AttitudeSegment
from glare.geometry.vectors import Floats
from glare.scene import Flight
from glare.sky import Clock


def csv_bytes(table: pa.Table, *, marked: bool = False) -> bytes:
    """UTF-8 with ISO dates. Text that a spreadsheet would run as a formula gets a leading apostrophe.

    If `marked`, a file that is not all ASCII gets the byte-order mark without which Excel garbles it.
    """
    buffer = io.StringIO()
    writer = csv.writer(buffer)
    writer.writerow(table.column_names)
    writer.writerows([_cell(value) for value in row.values()] for row in table.to_pylist())
    text = buffer.getvalue()
    return text.encode("utf-8-sig" if marked and not text.isascii() else "utf-8")


def _cell(value: object) -> object:
    if isinstance(value, datetime):
        return f"{value:%Y-%m-%dT%H:%M:%S.%fZ}"
    # A spreadsheet set to semicolons starts a cell after each one, quoted or not.
    return re.sub(r"(^|[;\t])(?=\s*[=+\-@])", r"\1'", value) if isinstance(value, str) else value


def aem_bytes(times: Floats, quaternions: Floats, clock: Clock, name: str, object_id: str | None) -> bytes:
    """From rotations of body vectors into GCRF, as SciPy writes them, which are CCSDS's from frame A to frame B."""
    dates = np.datetime_as_string(clock.to_utc(times))
    plain = ~clock.in_leap_second(times)
    flips = np.cumprod(np.r_[1, np.where(np.sum(quaternions[1:] * quaternions[:-1], axis=1) < 0, -1, 1)])
    dates, continuous = dates[plain], (quaternions * flips[:, None])[plain]
    header = f"""\
CCSDS_AEM_VERS = 2.0
CREATION_DATE = {datetime.now(UTC):%Y-%m-%dT%H:%M:%S}
ORIGINATOR = GLARE

META_START
OBJECT_NAME = {_kvn(name)}
OBJECT_ID = {_kvn(object_id or "UNKNOWN")}
CENTER_NAME = EARTH
REF_FRAME_A = GCRF
REF_FRAME_B = SC_BODY_1
TIME_SYSTEM = UTC
START_TIME = {dates[0]}
STOP_TIME = {dates[-1]}
ATTITUDE_TYPE = QUATERNION
INTERPOLATION_METHOD = LINEAR
INTERPOLATION_DEGREE = 1
META_STOP

DATA_START
"""
    rows = map("%s %.12f %.12f %.12f %.12f\n".__mod__, zip(dates.tolist(), *continuous.T.tolist(), strict=True))
    return (header + "".join(rows) + "DATA_STOP\n").encode("ascii")


def with_comment(aem: bytes, comment: str) -> bytes:
    """The AEM with a comment added to its header, where the standard allows one."""
    return aem.replace(b"\n", f"\nCOMMENT {_kvn(comment)}\n".encode("ascii"), 1)


def aem_history(content: bytes, clock: Clock) -> AttitudeHistory:
    """What `aem_bytes` wrote, read back with no JVM."""
    cells = np.array(content.split(b"DATA_START\n")[-1].removesuffix(b"DATA_STOP\n").split()).reshape(-1, 5)
    dates, quaternions = np.hsplit(cells, [1])
    times = clock.from_utc(dates.ravel().astype("datetime64[us]"))
    return AttitudeHistory((AttitudeSegment(times, quaternions.astype(float), "GCRF"),))


def oem_bytes(flight: Flight, segments: list[Floats], name: str, object_id: str | None, comments: list[str]) -> bytes:
    """An OEM in GCRF and UTC, with a segment for each set of times."""
    clock, remarks = flight.sky.clock, "".join(f"COMMENT {_kvn(comment)}\n" for comment in comments)
    parts = [
        f"CCSDS_OEM_VERS = 2.0\n{remarks}CREATION_DATE = {datetime.now(UTC):%Y-%m-%dT%H:%M:%S}\nORIGINATOR = GLARE\n"
    ]
    for times in segments:
        scene = flight.at(times[~clock.in_leap_second(times)])
        dates = np.datetime_as_string(clock.to_utc(scene.times))
        parts.append(f"""
META_START
OBJECT_NAME = {_kvn(name)}
OBJECT_ID = {_kvn(object_id or "UNKNOWN")}
CENTER_NAME = EARTH
REF_FRAME = GCRF
TIME_SYSTEM = UTC
START_TIME = {dates[0]}
STOP_TIME = {dates[-1]}
INTERPOLATION = LAGRANGE
INTERPOLATION_DEGREE = 7
META_STOP

""")
        rows = zip(dates, (np.hstack([scene.position, scene.velocity]) / 1e3).tolist(), strict=True)
        parts += [f"{date} {x:.6f} {y:.6f} {z:.6f} {u:.9f} {v:.9f} {w:.9f}\n" for date, (x, y, z, u, v, w) in rows]
    return "".join(parts).encode("ascii")


def _kvn(text: str) -> str:
    """KVN is printable ASCII, and reads square brackets as a unit."""
    return re.sub(r"[^ -~]|[\[\]=]", "_", text)
