"""A user's table as columns of text, for tables of millions of rows.

The result is that of `spreadsheet.rows_under`. In a large CSV file, Arrow splits the plain lines, and only the others
go through that reader. Likewise each date is read by `dates.parse_date`, but once for each hour and not for each row.
"""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from glare.errors import InputError
from glare.files.archives import MAX_BYTES, Member, only_member
from glare.files.dates import DateError, day_comes_first, parse_date
from glare.files.spreadsheet import TableRow, rows_under
from glare.files.text import read_bytes, text_of

_LARGE_BYTES = 200_000  # under which the row reader takes no time
_MOST_PLAIN_BYTES = 2 * MAX_BYTES  # of a file that is not packed, since columns take far less memory than rows
_OPENING_LINES = 200
_BLOCK_CHARACTERS = 8_000_000
_CLOCK_TIME = r"^(?P<hour>[^:]*):(?P<minutes>[0-5]\d):(?P<seconds>[0-5]\d(?:[.,]\d+)?)(?P<rest>(?:[ A-Za-z+-].*)?)$"


@dataclass(frozen=True, eq=False)
class Columns:
    cells: pa.Table  # of text, by column name, in lower case with underscores
    units: Mapping[str, str]  # by column name, where a second line of header gives them
    place: Callable[[int], str]  # the file and the line of a row, for messages

    def refusal(self, row: int, column: str, fault: str, remedy: str) -> InputError:
        return TableRow(self.place(row), {column: self.cells[column][row].as_py()}).refusal(column, fault, remedy)

    def distinct(self, column: str) -> tuple[list[str], NDArray[np.int32]]:
        """The texts that a column holds, and which of them each row has."""
        return _distinct(self.cells[column])

    def joined(self, first: str, second: str) -> "Columns":
        """With the text of a second column added to that of the first, as a time of day is to its date."""
        day = pc.replace_substring_regex(self.cells[first], r"[T ]00:00:00$", "")
        both = pc.binary_join_element_wise(day, self.cells[second], " ")
        return replace(self, cells=self.cells.set_column(self.cells.column_names.index(first), first, both))

    def dates(self, column: str) -> NDArray[np.datetime64]:
        """As `TableRow.date` reads them, with the order of day and month that the whole column shows."""
        texts = self.cells[column]
        if not texts.null_count and (pc.min(pc.binary_length(texts)).as_py() or 0) >= len("2017-03-06T10:00"):
            try:
                return np.asarray(pc.cast(pc.ascii_rtrim(texts, "Z"), pa.timestamp("us")).to_numpy())
            except pa.ArrowInvalid:
                pass  # not all in plain ISO 8601
        parts = pc.extract_regex(texts, _CLOCK_TIME)
        hour, minutes, seconds, rest = (pc.struct_field(parts, index) for index in range(4))
        hours, which = _distinct(pc.coalesce(pc.binary_join_element_wise(hour, ":00:00", rest, ""), texts))
        day_first, starts = day_comes_first(hours), []
        for index, text in enumerate(hours):
            try:
                starts.append(parse_date(text, day_first).as_datetime().replace(tzinfo=None))
            except DateError as error:
                raise self.refusal(int(np.argmax(which == index)), column, error.fault, error.remedy) from None
        past_s = 60 * _numbers(minutes) + _numbers(pc.replace_substring(seconds, ",", "."))
        return np.asarray(np.array(starts, "datetime64[us]")[which] + np.round(past_s * 1e6).astype("timedelta64[us]"))


def read_columns(path: Path, what: str, is_header: Callable[[list[str]], bool]) -> Columns | None:
    """The table under the first line whose column names pass `is_header`, or None if no line does."""
    is_over_limit = path.is_file() and MAX_BYTES < path.stat().st_size <= _MOST_PLAIN_BYTES
    member = only_member(path.read_bytes() if is_over_limit else read_bytes(path, what), str(path))
    names: list[str] = []

    def noting_names(candidates: list[str]) -> bool:
        if found := is_header(candidates):
            names[:] = candidates
        return found

    if not member.is_workbook and len(member.content) > _LARGE_BYTES:
        text, member = text_of(member), replace(member, content=b"")
        if columns := _split_by_arrow(text, member, noting_names, names):
            return columns
        member = replace(member, content=text.encode())
    rows = rows_under(member, noting_names)
    if rows is None:
        return None
    return Columns(_table_of(rows, names), rows[0].units if rows else {}, lambda row: rows[row].place)


def _split_by_arrow(
    text: str, member: Member, is_header: Callable[[list[str]], bool], names: list[str]
) -> Columns | None:
    """None if the file is not laid out with one row to a line. `is_header` fills `names`."""

    def rows_in(part: str) -> list[TableRow]:
        return rows_under(replace(member, content=part.encode()), is_header) or []

    opening = text[:1_000_000].split("\n", _OPENING_LINES)[:-1]
    if not "".join(opening).strip() or not (first := rows_in("\n".join(opening))[:1]):
        return None
    line = _line_of(first[0])
    delimiter = max(
        ",;\t|", key=lambda mark: (opening[line - 1].count(mark) == len(names) - 1, mark in opening[line - 1])
    )
    if opening[line - 1].count(delimiter) != len(names) - 1:
        return None
    kept = "\n".join(opening[:line])
    tables, numbers, others, last_other, start = [], [], [kept], line, len(kept) + 1
    while start < len(text):
        stop = end if (end := text.find("\n", start + _BLOCK_CHARACTERS)) > 0 else len(text)
        lines = pc.split_pattern(pa.array([text[start:stop]]), "\n").flatten()
        table, is_plain = _plain_rows(lines, delimiter, names)
        tables.append(table)
        numbers.append((line + 1 + np.flatnonzero(is_plain)).astype(np.int32))
        for index in np.flatnonzero(~is_plain).tolist():
            if (other := lines[index].as_py()).count('"') % 2:
                return None
            if other.strip():  # it keeps its line number, for messages
                others.append("\n" * (line + 1 + index - last_other) + other)
                last_other = line + 1 + index
        line, start = line + len(lines), stop + 1
    rows = rows_in("".join(others))
    cells = pa.concat_tables([_table_of(rows, names), *tables])
    lines_of_rows = np.concatenate([np.array([_line_of(row) for row in rows], np.int32), *numbers])
    if len(rows) > 1:
        order = np.argsort(lines_of_rows, kind="stable")
        cells, lines_of_rows = cells.take(order), lines_of_rows[order]
    return Columns(cells, first[0].units, lambda row: f"{member.source}, line {lines_of_rows[row]}")


def _plain_rows(lines: pa.Array, delimiter: str, names: list[str]) -> tuple[pa.Table, NDArray[np.bool_]]:
    """The lines that have a cell for each column, and cannot be a comment, a total or a header; and which they are."""
    mark = re.escape(delimiter) if delimiter != "\t" else r"\t"
    cell = f'(?:[^"{mark}]*| *"[^"{mark}]*")'
    is_plain = pc.match_substring_regex(lines, f"^{cell}(?:{mark}{cell}){{{len(names) - 1}}}$")
    # Such lines start with no digit, and nor does a row that starts with a name. So those are told by their words.
    heading = r"[\W_]*".join(map(re.escape, names[0].split("_")))
    is_other = pc.match_substring_regex(lines, rf'(?i)^[\s"]*(?:#|total|sum)|^[\W_]*{heading}[\W_]*{mark}|^[\W_]*$')
    is_plain = pc.and_not(is_plain, is_other)
    cells = pc.split_pattern(lines.filter(is_plain), delimiter)
    columns = {name: pc.utf8_trim(pc.list_element(cells, index), ' \t"') for index, name in enumerate(names) if name}
    return pa.table(columns), is_plain.to_numpy(zero_copy_only=False)


def _table_of(rows: list[TableRow], names: list[str]) -> pa.Table:
    return pa.table({name: pa.array([row.cells.get(name, "") for row in rows], pa.string()) for name in names if name})


def _line_of(row: TableRow) -> int:
    return int(row.place.rpartition(" ")[2])


def _distinct(texts: pa.ChunkedArray) -> tuple[list[str], NDArray[np.int32]]:
    found = pc.unique(texts)
    return found.to_pylist(), pc.index_in(texts, found).to_numpy()


def _numbers(texts: pa.ChunkedArray) -> NDArray[np.float64]:
    return np.asarray(pc.cast(texts, pa.float64()).fill_null(0).to_numpy())
