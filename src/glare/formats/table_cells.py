"""What the tables of states and of attitudes share: how their dates, their numbers and their satellite are read."""

import re
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from typing import Self

from glare.errors import InputError
from glare.files.dates import DateError, parse_date
from glare.files.now import now
from glare.files.spreadsheet import TableRow, is_day_first
from glare.formats.columns import TimeColumns, loosely_named_times, time_columns
from glare.formats.conventions import known_time_system, metres_in
from glare.formats.identity import Labels, catalogue_number
from glare.sky import DAY_S

NO_VALUE = ("", "NAN", "NA", "N/A", "#N/A", "NULL", "NONE", "-")

_NAME_COLUMNS = ("satellite", "satellite_name", "sat", "sat_name", "spacecraft", "object", "object_name", "name")
_ID_COLUMNS = ("object_id", "satellite_id", "sat_id", "cospar_id", "cospar", "prn", "sv")
_NUMBER_COLUMNS = ("norad_cat_id", "norad_id", "norad", "catalogue_number", "catalog_number")
_ORIGINS = {
    "mjd": (datetime(1858, 11, 17), 0, DAY_S),
    "jd": (datetime(1858, 11, 17), 2_400_000.5, DAY_S),
    "unix": (datetime(1970, 1, 1), 0, None),  # in the unit of its column
}
_GPS_ORIGIN = datetime(1980, 1, 6)
_ROLLOVER = timedelta(weeks=1024)  # GPS broadcasts its week in ten bits
_AHEAD = timedelta(days=366)  # the furthest that a table with such weeks is taken to predict


@dataclass(frozen=True)
class Cells:
    """How one table writes its dates and its numbers."""

    time: TimeColumns
    has_decimal_commas: bool
    day_first: bool | None
    origin: datetime | None = None  # of times that are bare numbers

    @classmethod
    def of(cls, rows: list[TableRow], numbers: list[str], source: str) -> Self:
        """`numbers` are the columns that are read as numbers."""
        times = _times_in(max(rows, key=lambda row: len(row.cells)), source)
        if all(_has_rolled_over(row, times[0]) for row in rows):
            times = [each for each in times[1:] if each.system or each.form != "date"] or times
        values = (row.cells.get(name, "") for row in rows for name in numbers)
        commas = any(re.fullmatch(r"[+-]?(\d{4,},\d+|\d*,(\d{1,2}|\d{4,})|0,\d+)([eE].*)?", each) for each in values)
        return cls(times[0], commas, is_day_first(rows, times[0].names[0]))

    def number(self, row: TableRow, column: str) -> float:
        text = row.cells.get(column, "")
        if self.has_decimal_commas and re.fullmatch(r"[+-]?[1-9]\d{0,2}\.\d{3}", text):
            raise row.refusal(column, "has a point, in a table with decimal commas", "Write it with no thousands mark")
        if self.has_decimal_commas and re.fullmatch(r"[+-]?\d+,\d+", text):
            row = replace(row, cells={column: text.replace(",", ".")})
        return row.number(column)

    def counts(self, row: TableRow) -> bool:
        """Whether a row's time is a number whose origin the table does not say."""
        return _is_count(row, self.time)

    def system(self, rows: list[TableRow]) -> str | None:
        """The time system, if the table names one."""
        if system := self.time.system or same_cell(rows, ("time_system", "time_scale")):
            return system
        is_zoned = all(re.search(r"(Z|UTC|:\d\d(\.\d+)?[+-]\d\d:?\d\d)$", self._stamp(row).upper()) for row in rows)
        return "UTC" if is_zoned else None

    def seconds_notes(self, rows: list[TableRow], consequence: str) -> list[str]:
        """Of rows that follow each other. A spreadsheet that has dropped their seconds is refused, or noted."""
        stamps = [*map(self._stamp, rows)]
        if self.time.form != "date" or self.counts(rows[0]) or any(re.search(r":\d\d:\d\d", stamp) for stamp in stamps):
            return []
        if len({*map(self.date, rows)}) < len(rows):
            raise rows[0].refusal(self.time.names[-1], "has lost its seconds", "Export the table with them")
        if not any(":" in stamp and not stamp.endswith("00:00") for stamp in stamps):
            return []
        return [f"The table's dates have no seconds. If a spreadsheet dropped them, {consequence}."]

    def rollover_notes(self, rows: list[TableRow]) -> list[str]:
        if not any(_has_rolled_over(row, self.time) for row in rows):
            return []
        return [
            "The table's GPS weeks are under 1024, so their count has rolled over. They are taken in the latest cycle, "
            f"which puts the last row on {max(map(self.date, rows)):%Y-%m-%d}. If that is wrong, give full weeks or "
            "dates."
        ]

    def date(self, row: TableRow) -> datetime:
        """The row's date, in the table's own time system."""
        first, *second = self.time.names
        try:
            if self.time.form == "week":
                date = _GPS_ORIGIN + timedelta(weeks=self.number(row, first), seconds=self.number(row, second[0]))
                if not _has_rolled_over(row, self.time):
                    return date
                return date + max((now().replace(tzinfo=None) + _AHEAD - date) // _ROLLOVER, 0) * _ROLLOVER
            if self.time.form in _ORIGINS:
                origin, offset, seconds = _ORIGINS[self.time.form]
                return origin + timedelta(seconds=(self.number(row, first) - offset) * (seconds or self.time.unit_s))
            if self.origin and self.counts(row):
                return self.origin + timedelta(seconds=self.number(row, first) * self.time.unit_s)
        except OverflowError:
            raise row.refusal(first, "is out of range for a date", "Check its unit") from None
        day, *clock = (row.cells.get(name, "") for name in self.time.names)
        if self.time.form == "calendar":
            month, date_in_month, hour, minute, second_of_minute = clock
            whole = re.sub(r"^(?=\d([.,]|$))", "0", second_of_minute)
            day, clock = f"{day}-{month}-{date_in_month} {hour}:{minute:0>2}:{whole}", []
        if self.counts(row):
            remedy = "Give dates, or name the column mjd, jd or unix_time"
            raise row.refusal(first, "is a number, and nothing says from when it counts", remedy)
        if "utcj" in first:  # STK's day of the year, as 069/25 or 069/2025
            day = re.sub(r"^(\d{3})/(\d\d)?(\d\d)\b", lambda m: f"{m[2] or 19 + (m[3] < '57')}{m[3]}-{m[1]}", day)
        text = " ".join([day[:10] if clock and day[10:] == "T00:00:00" else day, *clock])
        return replace(row, cells={first: text}).date(first, self.day_first).replace(tzinfo=None)

    def _stamp(self, row: TableRow) -> str:
        return " ".join(row.cells.get(name, "") for name in self.time.names)


def under_their_units(rows: list[TableRow]) -> list[TableRow]:
    """A second line of header, with the units, joins the first."""
    names = {name: f"{name}_{unit}" for name, unit in rows[0].units.items() if _is_unit(unit)}
    if not names:
        return rows
    return [replace(row, cells={names.get(name, name): value for name, value in row.cells.items()}) for row in rows]


def labels_in(row: TableRow) -> Labels:
    name, code, number = (cell(row, columns) for columns in (_NAME_COLUMNS, _ID_COLUMNS, _NUMBER_COLUMNS))
    return Labels.of(name or None, code or None, catalogue_number(number))


def cell(row: TableRow, columns: tuple[str, ...]) -> str:
    return next((row.cells[column] for column in columns if row.cells.get(column)), "")


def same_cell(rows: list[TableRow], columns: tuple[str, ...]) -> str | None:
    values = {cell(row, columns).upper(): row for row in rows if cell(row, columns)}
    if len(values) > 1:
        raise InputError(f"{[*values.values()][1].place}: the table mixes {' and '.join(values)}. Keep to one.")
    return next(iter(values), None)


def is_marked_invalid(row: TableRow, flags: tuple[str, ...]) -> bool:
    return bool(re.fullmatch(r"0+([.,]0*)?|false|no?|invalid", cell(row, flags).lower()))


def _times_in(row: TableRow, source: str) -> list[TimeColumns]:
    """The columns that may give the time, the best first. Dates come before bare numbers, such as an index."""
    named = time_columns(list(row.cells))
    if dated := [each for each in named if not _is_count(row, each)]:
        return dated
    others = [TimeColumns((name,), "date", None) for name, text in row.cells.items() if _is_date(text)]
    found = others or [each for each in named if each.names[0]] or loosely_named_times(list(row.cells))
    if len(found) != 1:
        fault = f"{found[0].names[0]} or {found[1].names[0]} may be the" if found else "no column is named as a"
        raise InputError(f"{source}: {fault} time. Name one utc, epoch, gps_time, mjd or unix_time.")
    return found


def _is_count(row: TableRow, time: TimeColumns) -> bool:
    text = row.cells.get(time.names[0], "")
    is_number = re.fullmatch(r"[+-]?[\d.,]+([eE][+-]?\d+)?", text) and not re.fullmatch(r"\d+\.\d+\.\d+", text)
    return time.form == "date" and bool(is_number)


def _is_date(text: str) -> bool:
    try:
        return bool(parse_date(text, day_first=True)) and ":" in text
    except DateError:
        return False


def _has_rolled_over(row: TableRow, time: TimeColumns) -> bool:
    week = re.fullmatch(r"(\d{1,4})([.,]0*)?", row.cells.get(time.names[0], "")) if time.form == "week" else None
    return week is not None and int(week[1]) < 1024


def _is_unit(word: str) -> bool:
    return bool(metres_in(word) or known_time_system(word) or word.startswith(("deg", "rad", "min", "day")))
