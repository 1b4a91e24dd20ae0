"""The one parser of the dates that users write: in mission files, flags, tables, and orbit and attitude files.

A day is written as 2017-03-06, 2017/3/6, 2017-065 (the day of the year), 6 Mar 2017, 06.03.2017 or 16/03/2017. A time
may follow a T or a space, as 10:00, 10:00:05.25, 10:00:05,25 or 10:00 AM, and then a zone: Z, UTC or +01:00. A date
that can be read in two ways, such as 06/03/2017, is refused unless the caller knows the order.

No time scale is applied here: the caller knows whether the date is in UTC, GPS time or another.
"""

import re
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from decimal import Decimal

_MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
_YEAR_FIRST = re.compile(r"(?P<year>\d{4})[/.-](?P<month>\d{1,2})[/.-](?P<day>\d{1,2})")
_DAY_OF_YEAR = re.compile(r"(?P<year>\d{4})[/-](?P<day>\d{3})")
_NAMED_MONTH = re.compile(r"(?P<day>\d{1,2})[ -](?P<month>[A-Z]{3})[A-Z]*[ -](?P<year>\d{4})")
_YEAR_LAST = re.compile(r"(?P<first>\d{1,2})(?P<mark>[/.-])(?P<second>\d{1,2})(?P=mark)(?P<year>\d{4})")
_TIME = re.compile(
    r"(?:[T ]\s*(?P<hour>\d{1,2}):(?P<minute>\d\d)(?::(?P<seconds>\d\d(?:[.,]\d*)?))?\.?\s*(?P<half>[AP]M)?)?"
    r"\s*(?P<zone>Z|UTC|[+-]\d\d:?\d\d)?"
)


class DateError(ValueError):
    """Why a text is not a date. The caller adds where the text stands."""

    def __init__(self, fault: str, remedy: str) -> None:
        super().__init__(f"{fault}. {remedy}.")
        self.fault, self.remedy = fault, remedy


@dataclass(frozen=True)
class WrittenDate:
    """The seconds are kept apart, since a `datetime` holds neither a leap second nor more than six decimals."""

    minute: datetime  # with the offset that was written, or else with none from UTC
    seconds: Decimal

    def as_datetime(self) -> datetime:
        """To the microsecond, with the offset removed. Second 60 becomes the start of the next minute."""
        return (self.minute + timedelta(seconds=float(self.seconds))).astimezone(UTC)

    def as_iso(self) -> str:
        """In ISO 8601, with any leap second and up to 16 decimals."""
        stamp, decimals = self.minute.isoformat(timespec="minutes"), f"{self.seconds:f}".partition(".")[2]
        return f"{stamp[:16]}:{int(self.seconds):02}.{decimals[:16] or 0}{stamp[16:]}"


def parse_date(text: str, day_first: bool | None = None) -> WrittenDate:
    """`day_first` says how to read a date such as 06/03/2017. Raises `DateError`."""
    text = text.strip().upper()
    if re.fullmatch(r"\d{5}([.,]\d+)?", text):
        raise DateError("is a count of days, not a date", "Write it, or format its cell, as YYYY-MM-DD hh:mm:ss")
    day = _YEAR_FIRST.match(text) or _DAY_OF_YEAR.match(text) or _NAMED_MONTH.match(text) or _YEAR_LAST.match(text)
    time = day and _TIME.fullmatch(text, day.end())
    if not day or not time:
        raise DateError("is not a date", "Write it as 2016-04-26T17:12:00 or 2016-117T17:12:00")
    if day.re is _YEAR_LAST:
        day_first = _is_day_first(day, day_first)
    try:
        return _at_time(_midnight(day, day_first), time)
    except (ValueError, OverflowError):
        raise DateError("is not a date that exists", "Check its month, day and hour") from None


def day_comes_first(texts: list[str]) -> bool | None:
    """The order of day and month in a column of dates, if days past the 12th show it and they all agree."""
    pairs = [(int(day["first"]), int(day["second"])) for day in map(_YEAR_LAST.match, texts) if day]
    orders = {first > 12 for first, second in pairs if max(first, second) > 12}
    return orders.pop() if len(orders) == 1 else None


def _is_day_first(day: re.Match[str], known: bool | None) -> bool:
    first, second = int(day["first"]), int(day["second"])
    if day["mark"] == "." or first == second or max(first, second) > 12:
        return second <= 12
    if known is None:
        raise DateError("may be day-first or month-first", "Write it as YYYY-MM-DD hh:mm:ss")
    return known


def _midnight(day: re.Match[str], day_first: bool | None) -> datetime:
    year = int(day["year"])
    if day.re is _DAY_OF_YEAR:
        found = datetime(year, 1, 1) + timedelta(days=int(day["day"]) - 1)
        if found.year != year:
            raise ValueError("the year has no such day")
        return found
    if day.re is _YEAR_LAST:
        first, second = int(day["first"]), int(day["second"])
        return datetime(year, second, first) if day_first else datetime(year, first, second)
    month = _MONTHS.index(day["month"]) + 1 if day.re is _NAMED_MONTH else int(day["month"])
    return datetime(year, month, int(day["day"]))


def _at_time(midnight: datetime, time: re.Match[str]) -> WrittenDate:
    hour, seconds = int(time["hour"] or 0), Decimal((time["seconds"] or "0").replace(",", "."))
    if seconds >= 61 or hour > 23:
        raise ValueError("the day has no such time")
    if time["half"]:
        hour = hour % 12 + (12 if time["half"] == "PM" else 0)
    zone = UTC if time["zone"] in (None, "Z", "UTC") else datetime.strptime(time["zone"], "%z").tzinfo
    date = WrittenDate(midnight.replace(hour=hour, minute=int(time["minute"] or 0), tzinfo=zone), seconds)
    date.as_datetime()  # overflows if the offset leads out of the years 1 to 9999
    return date
