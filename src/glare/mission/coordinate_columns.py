"""Coordinates that a catalogue spreads over several columns, or packs into one, rewritten as one column for each."""

import re
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

from glare.files.spreadsheet import TableRow

_PAIR = re.compile(r"(coord\d?|coords|coordinates)_(icrs|fk5|j2000)\w*|radec(_(icrs|j2000))?")
_WHOLE = re.compile(r"(ra|dec?|lat|latitude|lon|long|longitude)_?(h|hours?|d|deg|degrees)")
_HEMISPHERES = {"la": ("ns", "n_s"), "lo": ("ew", "e_w")}


class _Parts(NamedTuple):
    whole: str
    fractions: tuple[str, ...]  # minutes, and any seconds
    sign: str | None


def is_pair(name: str) -> bool:
    """Whether a column holds both a right ascension and a declination, as SIMBAD's does."""
    return bool(_PAIR.fullmatch(name))


def is_part(name: str) -> bool:
    """Whether a column may hold the minutes, the seconds or the sign of a coordinate."""
    pattern = r"(ra|dec?|lat|latitude|lon|long|longitude)_?(m|min|minutes|s|sec|seconds|sign|dir)|n_?s|e_?w"
    return bool(re.fullmatch(pattern, name))


def with_whole_coordinates(row: TableRow) -> TableRow:
    pairs, splits = _layout(tuple(row.cells))
    if not (pairs or splits):
        return row
    cells = dict(row.cells)
    for parts in splits:
        fractions, sign = [cells.pop(name) for name in parts.fractions], cells.pop(parts.sign) if parts.sign else ""
        if cells[parts.whole]:
            cells[parts.whole] = sign + " ".join([cells[parts.whole], *fractions]).strip()
    for name in pairs:
        words = re.sub(r"(?<=[\ds])([+\-\u2212])|,\s", r" \1", cells.pop(name)).split()
        middle = next((place for place, word in enumerate(words) if place and word[0] in "+-\u2212"), len(words) // 2)
        cells = {"ra": " ".join(words[:middle]), "dec": " ".join(words[middle:])} | cells
    return replace(row, cells=cells)


@lru_cache(64)
def _layout(names: tuple[str, ...]) -> tuple[list[str], list[_Parts]]:
    def first(*candidates: str) -> str | None:
        return next((each for each in candidates if each in names), None)

    def part(stem: str, *endings: str) -> str | None:
        return first(*(stem + joint + ending for ending in endings for joint in ("", "_")))

    splits = []
    for match in filter(None, map(_WHOLE.fullmatch, names)):
        minutes, seconds = part(match[1], "m", "min", "minutes"), part(match[1], "s", "sec", "seconds")
        if minutes:
            # VizieR's column of signs is "DE-", which loses its dash with the rest of a name's punctuation.
            sign = part(match[1], "sign", "dir") or first(*_HEMISPHERES.get(match[1][:2], ()), *{match[1]} & {"de"})
            splits.append(_Parts(match[0], (minutes, seconds) if seconds else (minutes,), sign))
    return [name for name in names if is_pair(name)], splits
