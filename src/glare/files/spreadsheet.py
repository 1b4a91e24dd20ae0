"""Tables of text, as any spreadsheet saves them."""

import csv
import io
import math
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

from glare.errors import InputError

_DELIMITERS = ",;\t|"
_HEADER_SEARCH_LINES = 30
_MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
_LOCAL_DATE = re.compile(r"(\d{1,2})([/.-])(\d{1,2})\2(\d{4})")
_TIME = re.compile(r"(?:[T ]\s*(\d{1,2}):(\d\d)(?::(\d\d(?:[.,]\d*)?))?\s*([AP]M)?)?\s*(Z|UTC|[+-]\d\d:?\d\d)?")


@dataclass(frozen=True)
class Row:
    place: str  # the file and the line, for messages
    cells: Mapping[str, str]  # by column name, in lower case with underscores

    def refusal(self, column: str, fault: str, remedy: str) -> InputError:
        return InputError(f'{self.place}: {column} = "{self.cells.get(column, "")}" {fault}. {remedy}.')

    def number(self, column: str, default: float | None = None) -> float:
        text = self.cells.get(column, "").replace("\u2212", "-")
        if not text and default is not None:
            return default
        if re.fullmatch(r"[+-]?[1-9]\d{0,2},\d{3}", text):
            raise self.refusal(column, "may have a decimal comma or a thousands mark", "Write it with a point, or none")
        try:
            value = float(text.replace(",", "."))
        except ValueError:
            value = math.nan
        if not math.isfinite(value):
            raise self.refusal(column, "is not a number", "Write a plain number, with no unit")
        return value

    def date(self, column: str, day_first: bool | None = None) -> datetime:
        """A date in UTC, unless it names an offset. With no `day_first`, the order of day and month must be plain."""
        text = self.cells.get(column, "").upper()
        try:
            if local := _LOCAL_DATE.match(text):
                first, second, year = int(local[1]), int(local[3]), int(local[4])
                if local[2] == "." or first == second or max(first, second) > 12:
                    day_first = second <= 12
                if day_first is None:
                    raise self.refusal(column, "may be day-first or month-first", "Write it as YYYY-MM-DD hh:mm")
                day, end = datetime(year, *((second, first) if day_first else (first, second))), local.end()
            elif named := re.match(r"(\d{1,2})[ -]([A-Z]{3})[A-Z]*[ -](\d{4})", text):
                day, end = datetime(int(named[3]), _MONTHS.index(named[2]) + 1, int(named[1])), named.end()
            elif calendar := re.match(r"(\d{4})[/.-](\d{1,2})[/.-](\d{1,2})", text):
                day, end = datetime(int(calendar[1]), int(calendar[2]), int(calendar[3])), calendar.end()
            else:
                day, end = datetime.strptime(text[:8], "%Y-%j"), 8
            return _with_time(day, text[end:])
        except (ValueError, OverflowError):
            raise self.refusal(column, "is not a date", "Write it in UTC, as YYYY-MM-DD hh:mm") from None


def is_day_first(rows: list[Row], column: str) -> bool | None:
    """The order of a column of dates, where days past the 12th show it, and all agree."""
    dates = filter(None, (_LOCAL_DATE.match(row.cells.get(column, "")) for row in rows))
    orders = {int(date[1]) > 12 for date in dates if max(int(date[1]), int(date[3])) > 12}
    return orders.pop() if len(orders) == 1 else None


def read_rows(text: str, source: str, required: Collection[str]) -> list[Row] | None:
    """The rows under the first line that names the required columns, or None if no line does.

    Titles above the header, blank rows, comment lines and repeated headers are passed over.
    """
    lines = text.split("\n")
    for skipped, line in enumerate(lines[:_HEADER_SEARCH_LINES]):
        for delimiter in _DELIMITERS:
            names = [_column_name(cell) for cell in _cells(line[:10_000], delimiter)]
            if set(required) <= set(names):
                return _body("\n".join(lines[skipped + 1 :]), delimiter, names, source, skipped + 1)
    return None


def _body(text: str, delimiter: str, names: list[str], source: str, header_line: int) -> list[Row]:
    if twice := [name for name in names if name and names.count(name) > 1]:
        raise InputError(f"{source}, line {header_line}: the column {twice[0]} is there twice. Keep one.")
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    rows = []
    try:
        for raw in reader:
            cells, place = [cell.strip() for cell in raw], f"{source}, line {header_line + reader.line_num}"
            if not any(cells) or cells[0].startswith("#") or [_column_name(cell) for cell in cells] == names:
                continue
            if any(cells[len(names) :]):
                raise InputError(
                    f"{place}: {len(cells)} cells stand under {len(names)} columns. Put quotes round a value that "
                    f'holds "{delimiter}".'
                )
            rows.append(Row(place, dict(zip(names, cells, strict=False))))
    except csv.Error as error:
        raise InputError(f"{source}, line {header_line + reader.line_num}: {error}. Save it again as CSV.") from None
    return rows


def _cells(line: str, delimiter: str) -> list[str]:
    return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])


def _column_name(cell: str) -> str:
    return re.sub(r"[\W_]+", "_", cell.lower()).strip("_")


def _with_time(day: datetime, text: str) -> datetime:
    time = _TIME.fullmatch(text)
    if time is None:
        raise ValueError(text)
    hour, seconds = int(time[1] or 0), float((time[3] or "0").replace(",", "."))
    if seconds >= 61:
        raise ValueError(text)
    if time[4]:
        hour = hour % 12 + 12 * (time[4] == "PM")
    zone = UTC if time[5] in (None, "Z", "UTC") else datetime.strptime(time[5], "%z").tzinfo
    return (day.replace(hour=hour, minute=int(time[2] or 0), tzinfo=zone) + timedelta(seconds=seconds)).astimezone(UTC)
