"""The sheets of an Excel or OpenDocument workbook, as the text that a CSV of each would hold."""

import io
import re
import zipfile
from datetime import date, time

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from glare.errors import InputError

_MAX_CELLS = 10_000_000


def sheets(content: bytes, source: str) -> dict[str, list[list[str]]]:
    """The rows of each visible sheet, from its first. A formula gives its last computed value."""
    _check_extent(content, source)
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        cells = {
            sheet.name: book.get_sheet_by_name(sheet.name).to_python(skip_empty_area=False)
            for sheet in book.sheets_metadata
            if sheet.visible == SheetVisibleEnum.Visible and sheet.typ == SheetTypeEnum.WorkSheet
        }
    except (KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic of the Rust library is no Exception
        raise InputError(
            f"{source}: the workbook cannot be opened ({error}). Save it again as .xlsx, with no password, or as CSV."
        ) from None
    return {name: [[_as_text(cell) for cell in row] for row in rows] for name, rows in cells.items()}


def _as_text(cell: object) -> str:
    if isinstance(cell, date | time):
        return cell.isoformat()
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    return str(cell).replace("\xa0", " ").strip()


def _check_extent(content: bytes, source: str) -> None:
    """A sheet is loaded as a full rectangle, so one stray cell in a far corner would take all the memory."""
    if not content.startswith(b"PK"):
        return
    archive = zipfile.ZipFile(io.BytesIO(content))
    for name in archive.namelist():
        if not re.fullmatch(r"xl/worksheets/[^/]*\.xml", name):
            continue
        rows = columns = 0
        for cell in re.finditer(rb'<(?:\w+:)?c [^>]*?\br="([A-Z]{1,7})(\d{1,10})"[^>]*(?<!/)>', archive.read(name)):
            letters, digits = cell.groups()
            column = sum((letter - 64) * 26**power for power, letter in enumerate(reversed(letters)))
            rows, columns = max(rows, int(digits)), max(columns, column)
            if rows * columns > _MAX_CELLS:
                raise InputError(
                    f"{source}: a sheet reaches cell {(letters + digits).decode()}, over the limit of {_MAX_CELLS:,} "
                    "cells. Delete any stray cell, or cut the table down to the dates that you need."
                )
