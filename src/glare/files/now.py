"""The present instant: the machine's clock, or the date in `GLARE_NOW` for a simulation or a test."""

import os
from datetime import UTC, datetime

from glare.errors import InputError
from glare.files.dates import DateError, parse_date

VARIABLE = "GLARE_NOW"


def now() -> datetime:
    """In UTC, with its zone."""
    if not is_simulated():
        return datetime.now(UTC)
    text = os.environ[VARIABLE].strip()
    try:
        return parse_date(text).as_datetime()
    except DateError:
        raise InputError(
            f"{VARIABLE}={text} is not a plain date. Write it in UTC, as 2017-03-06T10:00, or unset it to use the "
            "clock."
        ) from None


def is_simulated() -> bool:
    return bool(os.environ.get(VARIABLE, "").strip())
