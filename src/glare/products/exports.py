"""Copies for other tools: CSV, iCalendar and CCSDS AEM."""

import csv
import io
import re
from datetime import UTC, datetime

import numpy as np
import pyarrow as pa

from glare.geometry.vectors import Floats
from glare.products.calendars import calendar_bytes
from glare.sky import Clock

__all__ = ["aem_bytes", "calendar_bytes", "csv_bytes"]


def csv_bytes(table: pa.Table) -> bytes:
    """UTF-8 with ISO dates. Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    buffer = io.StringIO()
    writer = csv.writer(buffer)
    writer.writerow(table.column_names)
    writer.writerows([_cell(value) for value in row.values()] for row in table.to_pylist())
    return buffer.getvalue().encode()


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
    rows = (
        f"{date} {x:.12f} {y:.12f} {z:.12f} {w:.12f}\n"
        for date, (x, y, z, w) in zip(dates, continuous.tolist(), strict=True)
    )
    return (header + "".join(rows) + "DATA_STOP\n").encode("ascii")


def _kvn(text: str) -> str:
    """KVN is printable ASCII, and reads square brackets as a unit."""
    return re.sub(r"[^ -~]|[\[\]=]", "_", text)
