"""Element sets in JSON and in tables: OMM records, and records that hold the two lines of a TLE.

Services name the fields of the lines in many ways, so the lines are found by their shape.
"""

import csv
import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from typing import Any

from glare.errors import InputError
from glare.files.spreadsheet import TableRow
from glare.formats import omm, tle
from glare.formats.candidates import Candidate

_LINE_COLUMN = re.compile(r"(?:tle_?)?(?:l|line)?_?([12])")
_NAME_KEYS = ("objectname", "name", "satname", "satellitename", "satellite", "spacecraft", "tleline0", "line0", "tle0")
_WRAPPER = re.compile(r"(tle|line|data|result|member|item|record|sat(ellite)?|element|orbit|set|latest|current|_|s)*")
_OMM_KEYS = {"epoch", "mean_motion", "ra_of_asc_node", "mean_anomaly"}
_LINE_2_IN_A_ROW = re.compile(r"""\d[" ]*([,;\t|])[" ]*2 [ A-Z\d]\w*\s+\d+\.\d{4}\s""", re.IGNORECASE)
_DEEPEST = 10


def json_candidates(content: Any, source: str) -> list[Candidate]:
    found = list(_within(content, None, source, 0))
    if content and not found:
        raise InputError(f"{source}: this JSON holds no OMM record and no TLE. Give one as CelesTrak serves it.")
    return found


def is_tle_header(names: Collection[str]) -> bool:
    """A table that has the elements themselves, as Space-Track's does, is read from those."""
    lines = {found[1] for found in map(_LINE_COLUMN.fullmatch, names) if found and not found[0].isdigit()}
    return (len(lines) == 2 or ("tle" in names and len(names) > 1)) and not _OMM_KEYS.issubset(names)


def table_candidates(rows: list[TableRow]) -> list[Candidate]:
    """A row with no lines is a satellite that has no set, unless the file stops within it."""
    found = [_of_record(row.cells, None, row.place) for row in rows]
    if rows and rows[-1].is_short and not found[-1]:
        raise InputError(f"{rows[-1].place}: the row is short of cells, so the file is truncated. Fetch it again.")
    return [entry for entries in found for entry in entries]


def bare_table_candidates(text: str, source: str) -> list[Candidate]:
    """Of a CSV with no header that is known. A name is taken only from the cell before line 1."""
    row = _LINE_2_IN_A_ROW.search(text[:100_000])
    if row is None:
        return []
    found = []
    for number, line in enumerate(text.split("\n"), 1):
        cells = next(csv.reader([line[:10_000]], delimiter=row[1], skipinitialspace=True), [])
        if not line.startswith("#"):
            found += _of_texts(cells, None, f"{source}, line {number}", is_listed=True)
    return found


def _within(node: Any, name: str | None, source: str, depth: int) -> Iterator[Candidate]:
    """`name` is what an enclosing record, or the key that leads here, calls the satellite."""
    if depth > _DEEPEST:
        return
    if isinstance(node, str):
        yield from _of_texts(node.splitlines(), name, source, is_listed=True)
    elif isinstance(node, list) and all(isinstance(item, str) for item in node):
        yield from _of_texts("\n".join(node).splitlines(), name, source, is_listed=True)
    elif isinstance(node, list):
        for item in node:
            yield from _within(item, name, source, depth + 1)
    elif isinstance(node, dict):
        keys = {key.strip().lower() for key, value in node.items() if value is not None}
        lines = [] if _OMM_KEYS.issubset(keys) else _of_record(node, name, source)
        if lines or keys & (_OMM_KEYS - {"epoch"}):
            yield from lines or omm.of_record(node, source)
            return
        own = _name_in(node) or _name_in(node.get("info"))
        for key, value in node.items():
            yield from _within(value, own or (name if _WRAPPER.fullmatch(key.lower()) else key), source, depth + 1)


def _of_record(record: Mapping[str, Any], name: str | None, place: str) -> list[Candidate]:
    """The set of a record whose own fields hold one line each, or whose `tle` field holds both."""
    texts = {key: value for key, value in record.items() if isinstance(value, str)}
    name = _name_in(record) or _name_in(record.get("info")) or name
    single = [value for value in texts.values() if "\n" not in value.strip() and tle.line_number(value)]
    found = _of_texts(sorted(single, key=str.strip), name, place, is_listed=False)
    for key, value in texts.items():
        if key.lower() == "tle" and not found:
            found = _of_texts(value.splitlines(), name, place, is_listed=True)
    created = next((value for key, value in texts.items() if _squeezed(key) == "creationdate"), "")
    return [_created_at(entry, created) for entry in found]


def _created_at(entry: Candidate, date: str) -> Candidate:
    return replace(entry, parse=lambda: omm.with_prediction_noted(entry.parse(), date))


def _of_texts(texts: list[str], name: str | None, place: str, is_listed: bool) -> list[Candidate]:
    """If `is_listed`, a text just before line 1 is a name, as in a file of TLEs."""
    kinds, found = "".join(str(tle.line_number(text) or "-") for text in texts), []
    for entry in re.finditer("12|1|2", kinds):
        lines = dict(zip(entry[0], texts[entry.start() : entry.end()], strict=True))
        before = texts[entry.start() - 1] if is_listed and kinds[: entry.start()].endswith("-") else ""
        own = before if re.search(r"[^\W\d_]{2}", before) and not re.search(r"\d:\d\d", before) else None
        found.append(tle.candidate(lines.get("1", ""), lines.get("2", ""), name or own, place))
    return found


def _name_in(record: Any) -> str | None:
    fields = {_squeezed(key): value for key, value in record.items()} if isinstance(record, Mapping) else {}
    return next((fields[key].strip() for key in _NAME_KEYS if isinstance(fields.get(key), str) and fields[key]), None)


def _squeezed(key: str) -> str:
    return re.sub(r"[\W_]", "", key.lower())
