"""Tables as one Excel workbook, with a sheet for each. Text is always a text cell, never a formula or a link."""

import io
from collections.abc import Mapping
from typing import Any

import pyarrow as pa
from xlsxwriter import Workbook

_SHEET_ROWS = 1_048_575  # under the header


def workbook_bytes(tables: Mapping[str, pa.Table]) -> bytes:
    """A table that is too long for a sheet goes on in `<name> 2`."""
    buffer = io.BytesIO()
    with Workbook(buffer, {"constant_memory": True, "remove_timezone": True, "use_zip64": True}) as book:
        styles = {"header": book.add_format({"bold": True})}
        styles["date"] = book.add_format({"num_format": "yyyy-mm-dd hh:mm:ss.000"})
        for name, table in tables.items():
            for part, first in enumerate(range(0, max(table.num_rows, 1), _SHEET_ROWS), 1):
                _fill(book.add_worksheet(f"{name} {part}" if first else name), table.slice(first, _SHEET_ROWS), styles)
    return buffer.getvalue()


def _fill(sheet: Any, table: pa.Table, styles: dict[str, Any]) -> None:
    writers = []
    for column, field in enumerate(table.schema):
        is_date = pa.types.is_timestamp(field.type)
        sheet.set_column(column, column, 23 if is_date else max(12, len(field.name) + 4))
        sheet.write_string(0, column, field.name, styles["header"])
        by_type = {pa.string(): sheet.write_string, pa.bool_(): sheet.write_boolean}
        writer = sheet.write_datetime if is_date else by_type.get(field.type, sheet.write_number)
        writers.append((writer, styles["date"] if is_date else None))
    sheet.freeze_panes(1, 0)
    sheet.autofilter(0, 0, table.num_rows, table.num_columns - 1)
    for row, cells in enumerate(zip(*(column.to_pylist() for column in table.columns), strict=True), 1):
        for column, (cell, (writer, style)) in enumerate(zip(cells, writers, strict=True)):
            if cell is not None:
                writer(row, column, cell, style)
