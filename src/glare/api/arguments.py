"""Paths and dates, as a notebook gives them."""

from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias

from glare.errors import InputError
from glare.files.dates import DateError, parse_date

AnyPath: TypeAlias = str | PathLike[str]


def paths(**given: AnyPath | None) -> dict[str, Any]:
    """The keywords that were given, as paths."""
    return {name: Path(path) for name, path in given.items() if path is not None}


def utc_dates(given: Any) -> Any:
    """An array of dates in UTC, from one or many: whatever pandas takes as ISO 8601, or text that glare reads."""
    import pandas as pd

    try:
        dates = pd.Index(given if pd.api.types.is_list_like(given) else [given])
        if len(dates) and pd.api.types.is_numeric_dtype(dates):
            raise ValueError("a number is no date")
        try:
            parsed = pd.to_datetime(dates, utc=True, format="ISO8601")
        except ValueError:
            parsed = pd.to_datetime(pd.Index([*map(_parsed_if_text, dates)]), utc=True, format="ISO8601")
        return parsed.tz_localize(None).to_numpy("datetime64[us]")
    except (ValueError, TypeError) as error:
        cause = str(error).split(". ")[0]
        raise InputError(f"The dates cannot be read ({cause}). Give datetimes, or text as 2017-03-06T10:00.") from None


def _parsed_if_text(date: Any) -> Any:
    try:
        return parse_date(date).as_datetime() if isinstance(date, str) else date
    except DateError:
        return date  # pandas then reads it, or names it in its refusal
