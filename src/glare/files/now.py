"""The present instant: the machine's clock, or the date in `GLARE_NOW` for a simulation or a test."""

import os
from datetime import UTC, datetime

from glare.errors import InputError
from glare.files.spreadsheet import Row

VARIABLE = "GLARE_NOW"


def now() -> datetime:
    """In UTC, with its zone."""
    if not is_simulated():
        return datetime.now(UTC)
    text = os.environ[VARIABLE].strip()
    try:
        moment = Row(VARIABLE, {"date": text}).date("date")
    except InputError:
        raise InputError(
            f"{VARIABLE}={text} is not a plain date. Write it in UTC, as 2017-03-06T10:00, or unset it to use the "
            "clock."
        ) from None
    return moment.astimezone(UTC) if moment.tzinfo else moment.replace(tzinfo=UTC)


def is_simulated() -> bool:
    return bool(os.environ.get(VARIABLE, "").strip())
