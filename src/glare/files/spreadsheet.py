"""Tables, as any spreadsheet saves them: CSV with any delimiter, or a workbook."""

import csv
import io
import logging
import math
import re
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path

from glare.errors import InputError
from glare.files.archives import Member, only_member
from glare.files.dates import DateError, day_comes_first, parse_date
from glare.files.text import check_legacy_value, is_legacy, read_bytes, text_of
from glare.files.workbook import sheets

_DELIMITERS = ",;\t|"
_SPACES = ("  ", " ")
_HEADER_SEARCH_LINES = 100
_FREE_TEXT = re.compile(r"(note|comment|remar|descr).*|")  # columns that nothing is made from
_UNIT = re.compile(
    r"|[\[(].*[\])]|-|units?|(k?m|ft|deg|rad|rev|s|min|h|days?|orbits|°)(/\w+)?|utc|gps|tai", re.IGNORECASE
)
_RULE = re.compile(r"(:?[-=]{2,}:? *)*")  # under the header of a printed report
_GROUPED = re.compile(
    r"[+-]?[1-9]\d{0,2}(?P<mark>[,. '\u202f])\d{3}(?P<more>(?P=mark)\d{3})*(?P<decimals>(?!(?P=mark))[.,]\d+)?"
)
_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class TableRow:
    place: str  # the file and the line, for messages
    cells: Mapping[str, str]  # by column name, in lower case with underscores
    is_short: bool = False  # it has fewer cells than there are columns
    units: Mapping[str, str] = field(default_factory=dict)  # by column name, where a second line of header gives them

    def refusal(self, column: str, fault: str, remedy: str) -> InputError:
        return InputError(f'{self.place}: {column} = "{self.cells.get(column, "")}" {fault}. {remedy}.')

    def number(self, column: str, default: float | None = None) -> float:
        text = self.cells.get(column, "").replace("\u2212", "-")
        if not text and default is not None:
            return default
        if re.fullmatch(r"[+-]?[1-9]\d{0,2},\d{3}", text):
            raise self.refusal(column, "may have a decimal comma or a thousands mark", "Write it with a point, or none")
        if re.fullmatch(r"[+-]?[1-9]\d{0,2}\.\d{3}", text) and any(
            re.fullmatch(r"[+-]?\d+,\d+", cell) for cell in self.cells.values()
        ):
            fault = "may have a thousands mark, since its row has decimal commas"
            raise self.refusal(column, fault, "Write it with no point")
        if (grouped := _GROUPED.fullmatch(text)) and (grouped["more"] or grouped["decimals"] or grouped["mark"] != "."):
            text = text.replace(grouped["mark"], "")
        try:
            value = float(text.replace(",", "."))
        except ValueError:
            value = math.nan
        if not abs(value) < 1e100:
            raise self.refusal(column, "is not a number", "Write a plain number, with no unit")
        return value

    def date(self, column: str, day_first: bool | None = None) -> datetime:
        """A date in UTC, unless it names an offset. `day_first` says how to read one such as 06/03/2017."""
        try:
            return parse_date(self.cells.get(column, ""), day_first).as_datetime()
        except DateError as error:
            raise self.refusal(column, error.fault, error.remedy) from None


def is_day_first(rows: list[TableRow], column: str) -> bool | None:
    """The order of a column of dates, where days past the 12th show it, and all agree."""
    return day_comes_first([row.cells.get(column, "") for row in rows])


def read_table(
    path: Path, what: str, required: Collection[str] | Callable[[list[str]], bool], spaced: bool = False
) -> list[TableRow] | None:
    """The rows of a CSV or a workbook, packed or not, or None if no line names the required columns.

    `required` may instead be a test of a line's column names.
    Text in a code page other than Windows-1252 is refused, rather than garbled.
    """
    member = only_member(read_bytes(path, what), str(path))
    rows = rows_under(member, required if callable(required) else set(required).issubset, spaced)
    if rows and not member.is_workbook and is_legacy(member.content):
        accented = [
            (value, row.place)
            for row in rows
            for column, value in row.cells.items()
            if not value.isascii() and not _FREE_TEXT.fullmatch(column)
        ]
        for value, place in accented:
            check_legacy_value(value, place)
        if accented:
            _log.warning(
                '%s is read as Windows-1252, which gives "%s". If wrong, save it as UTF-8.', path, accented[0][0]
            )
    return rows


def rows_under(member: Member, is_header: Callable[[list[str]], bool], spaced: bool = False) -> list[TableRow] | None:
    """The rows under the first line whose column names pass `is_header`, or None if none does.

    Titles, blank rows, comment lines, totals and repeated headers are passed over. With `spaced`, columns
    may also be lined up with spaces.
    """
    if not member.is_workbook:
        return _rows_of_text(text_of(member), member.source, is_header, spaced)
    tables = {}
    for sheet, grid in sheets(member.content, member.source).items():
        placed = [(f"{member.source}, sheet {sheet}, row {number}", cells) for number, cells in enumerate(grid, 1)]
        for index, (place, cells) in enumerate(placed[:_HEADER_SEARCH_LINES]):
            if is_header(names := [column_name(cell) for cell in cells]):
                tables[sheet] = _body(placed[index + 1 :], names, place)
                break
    filled = [sheet for sheet, rows in tables.items() if rows]
    if len(filled) > 1:
        raise InputError(
            f"{member.source}: the sheets {' and '.join(filled)} each hold such a table. Hide or delete all but one."
        )
    return tables[filled[0]] if filled else next(iter(tables.values()), None)


def _rows_of_text(
    text: str, source: str, is_header: Callable[[list[str]], bool], spaced: bool = False
) -> list[TableRow] | None:
    lines, delimiters = text[:1_000_000].split("\n", _HEADER_SEARCH_LINES), [*_DELIMITERS, *(_SPACES if spaced else ())]
    for number, line in enumerate(lines[:_HEADER_SEARCH_LINES], 1):
        for delimiter in delimiters:
            header = line[:10_000] if delimiter in _DELIMITERS else line[:10_000].lstrip("#% ")
            if is_header(names := [column_name(cell) for cell in _cells(header, delimiter)]):
                body = _records("".join(text.split("\n", number)[number:]), delimiter, source, number)
                return _body(body, names, f"{source}, line {number}")
    return None


def _records(text: str, delimiter: str, source: str, header_line: int) -> Iterator[tuple[str, list[str]]]:
    if delimiter not in _DELIMITERS:
        for number, line in enumerate(text.split("\n"), header_line + 1):
            yield f"{source}, line {number}", _cells(line, delimiter)
        return
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        for cells in reader:
            yield f"{source}, line {header_line + reader.line_num}", [cell.strip() for cell in cells]
    except csv.Error as error:
        raise InputError(f"{source}, line {header_line + reader.line_num}: {error}. Save it again as CSV.") from None


def _body(records: Iterable[tuple[str, list[str]]], names: list[str], header: str) -> list[TableRow]:
    if twice := [name for name in names if name and names.count(name) > 1]:
        raise InputError(f"{header}: the column {twice[0]} is there twice. Keep one.")
    rows, units = list[TableRow](), dict[str, str]()
    is_ruled = False
    for place, cells in records:
        if not any(cells) or cells[0].startswith("#"):
            continue
        if all(map(_RULE.fullmatch, cells)):
            # VizieR puts its line of units, whatever they are, between the header and a rule.
            if not (is_ruled or units or rows[1:]) and rows and _has_no_figure(rows[0]):
                units = {name: column_name(unit) for name, unit in rows.pop().cells.items()}
            is_ruled = True
            continue
        if not rows and not units and all(_UNIT.fullmatch(cell) for cell in cells):
            units = dict(zip(names, map(column_name, cells), strict=False))
            continue
        if re.fullmatch("(totals?|sum):?", cells[0], re.IGNORECASE) and not any(map(_is_worded, cells[1:])):
            continue
        if column_name(cells[0]) == names[0] and [column_name(cell) for cell in cells] == names:
            continue
        if any(cells[len(names) :]):
            raise InputError(
                f"{place}: {len(cells)} cells stand under {len(names)} columns. Put quotes round a value that "
                "holds the delimiter."
            )
        rows.append(TableRow(place, dict(zip(names, cells, strict=False)), len(cells) < len(names), units))
    return rows


def _has_no_figure(row: TableRow) -> bool:
    return not any(re.match(r"[+-]?\d", cell) for cell in row.cells.values())


def _is_worded(cell: str) -> bool:
    """Whether a cell holds more than a number. A row named Total that has such cells is data, not a sum."""
    return not re.fullmatch(r"[+-]?[\d.,]*(e[+-]?\d+)?", cell, re.IGNORECASE)


def _cells(line: str, delimiter: str) -> list[str]:
    if delimiter not in _DELIMITERS:  # columns lined up with spaces
        if re.search(r'(^|\s)"', line):
            return [quoted or plain for quoted, plain in re.findall(r'"([^"]*)"(?!\S)|(\S+)', line)]
        return re.split(f"{delimiter} *", line.strip())
    return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])


def column_name(cell: str) -> str:
    """The key by which a row holds the column with that heading."""
    return re.sub(r"[\W_]+", "_", cell.lower().replace("°", " deg")).strip("_")
