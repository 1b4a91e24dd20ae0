"""What a payload points at, read from the rows of a target list or of a task list."""

import math
import re
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple, TypeAlias

from glare.errors import InputError
from glare.files.angles import WrittenAngle, angle_in
from glare.files.spreadsheet import TableRow
from glare.mission.coordinate_columns import is_pair, is_part, with_whole_coordinates
from glare.mission.sensors import Station

COLUMNS_WANTED = "ra_deg and dec_deg; or latitude_deg and longitude_deg; or station"

_FRAME = r"(?:_?(?:j?2000(?:_0)?|icrs|icrf|fk5))?"
_ANGLE_UNIT = r"deg(?:rees?)?|d|rad(?:ians?)?|h|hrs?|hours?|hms|dms|h_m_s|d_m_s|hh_mm_ss|dd_mm_ss"
_NAMES = {
    "ra": rf"(?:(?:target|targ|obj|s)_)?(?:ra|r_a|right_?ascension|alpha){_FRAME}(?:_?({_ANGLE_UNIT}))?{_FRAME}",
    "dec": rf"(?:(?:target|targ|obj|s)_)?(?:dec|de|decl|declination|delta){_FRAME}(?:_?({_ANGLE_UNIT}))?{_FRAME}",
    "latitude": rf"(?:(?:target|site|geodetic)_)?(?:lat|latitude)(?:_?({_ANGLE_UNIT}))?(?:_n|_north)?",
    "longitude": rf"(?:(?:target|site|geodetic)_)?(?:lon|long|lng|longitude)(?:_?({_ANGLE_UNIT}))?(?:_e|_east)?",
    "altitude": r"(?:(?:target|site)_)?(?:alt|altitude|height|elev|elevation)(?:_?(m|metres|meters|km|ft|feet))?",
    "station": r"(?:ground_)?station()",
}
_METRES_IN = {"km": 1000, "ft": 0.3048, "feet": 0.3048}
_DEGREES_IN = {"h": 15, "deg": 1, "rad": 180 / math.pi}
_CONVERT = "Convert the coordinates to the ICRS, or to J2000"
_ALTITUDES_M = (-12_000, 100_000)


@dataclass(frozen=True)
class SkyTarget:
    """A direction in the ICRS, with no parallax, proper motion or aberration."""

    ra_deg: float
    dec_deg: float


@dataclass(frozen=True)
class GroundTarget:
    """A place, in geodetic coordinates on the WGS84 ellipsoid."""

    latitude_deg: float
    longitude_deg: float
    altitude_m: float = 0


Target: TypeAlias = SkyTarget | GroundTarget


class _Column(NamedTuple):
    name: str
    unit: str  # as its name gives it, or empty


def names_a_target(column_names: Iterable[str]) -> bool:
    """Whether a header has the columns of at least one kind of target."""
    found = {meaning[0] if (meaning := _meaning(name)) else "pair" * is_pair(name) for name in column_names}
    return {"ra", "dec"} <= found or {"latitude", "longitude"} <= found or "station" in found or "pair" in found


def is_target_column(name: str) -> bool:
    """Whether `targets_in` knows a column of that name."""
    return _meaning(name) is not None or is_pair(name) or is_part(name)


def targets_in(rows: list[TableRow], stations: Sequence[Station]) -> list[Target]:
    """One for each row. Rows of sky coordinates, of ground coordinates and of stations' names may be mixed."""
    rows = [with_whole_coordinates(row) for row in rows]
    columns = [_filled_columns(row) for row in rows]
    ascensions = _right_ascensions_deg(
        {index: (row, own["ra"]) for index, (row, own) in enumerate(zip(rows, columns, strict=True)) if "ra" in own}
    )
    targets: list[Target] = []
    for index, (row, own) in enumerate(zip(rows, columns, strict=True)):
        _check_one_kind(row, own.keys())
        if "ra" in own:
            _check_equinox(row)
            targets.append(SkyTarget(ascensions[index], _degrees(row, own["dec"], "NS", -90, 90)))
        elif "latitude" in own:
            latitude_deg = _degrees(row, own["latitude"], "NS", -90, 90)
            longitude_deg = _degrees(row, own["longitude"], "EW", -180, 360)
            targets.append(GroundTarget(latitude_deg, longitude_deg, _altitude_m(row, own.get("altitude"))))
        else:
            targets.append(_station(row, own["station"].name, stations))
    return targets


@lru_cache(1024)
def _meaning(name: str) -> tuple[str, str] | None:
    """The quantity that a column holds, and the unit in its name."""
    for quantity, pattern in _NAMES.items():
        if match := re.fullmatch(pattern, name):
            return quantity, match[1] or ""
    return None


def _filled_columns(row: TableRow) -> dict[str, _Column]:
    """By quantity. Of two columns for one, that which names its unit is read, or else the first."""
    found: dict[str, _Column] = {}
    for name, text in row.cells.items():
        if text.strip("- ") and (meaning := _meaning(name)):
            quantity, unit = meaning[0], meaning[1] or row.units.get(name, "")
            if quantity not in found or (unit and not found[quantity].unit):
                found[quantity] = _Column(name, unit)
    return found


def _check_one_kind(row: TableRow, filled: Collection[str]) -> None:
    """A station's name beside ground coordinates is only their label."""
    for first, second in (("ra", "dec"), ("latitude", "longitude")):
        if (first in filled) != (second in filled):
            given, absent = (first, second) if first in filled else (second, first)
            raise InputError(f"{row.place}: it has a {given} but no {absent}. Fill in {absent}_deg.")
    on_ground = "latitude" in filled or "station" in filled
    if "ra" in filled and on_ground:
        raise InputError(f"{row.place}: it names both a direction in the sky and a place on the ground. Keep one.")
    if "ra" not in filled and not on_ground:
        raise InputError(f"{row.place}: it has no target. Fill in {COLUMNS_WANTED}.")


def _check_equinox(row: TableRow) -> None:
    for column in ("equinox", "frame"):
        if not re.fullmatch(r"(j ?)?2000([.,]0*)?|icr[sf]|fk5|gcr[sf]|eme2000|", row.cells.get(column, "").lower()):
            raise row.refusal(column, "is not the ICRS", _CONVERT)
    # Any other epoch is that of a star's proper motion, as in Gaia's catalogue.
    if re.fullmatch(r"b.*|19[05]0([.,]0*)?", row.cells.get("epoch", "").lower()):
        raise row.refusal("epoch", "is not the ICRS", _CONVERT)


def _angle_unit(word: str) -> str | None:
    if re.fullmatch(_ANGLE_UNIT, word):
        return {"h": "h", "d": "deg", "r": "rad"}[word[0]]
    return None


def _right_ascensions_deg(cells: dict[int, tuple[TableRow, _Column]]) -> dict[int, float]:
    written = {index: angle_in(row, column.name) for index, (row, column) in cells.items()}
    # One value past 24 shows that all those of its column which are written in the same way are degrees.
    in_degrees = {
        (cells[index][1].name, angle.is_sexagesimal)
        for index, angle in written.items()
        if abs(angle.value) > 24 and not angle.unit
    }
    found = {}
    for index, (row, column) in cells.items():
        angle = written[index]
        unit = angle.unit or _unit_of_ascension(row, column, angle, (column.name, angle.is_sexagesimal) in in_degrees)
        if not -180 <= (degrees := angle.value * _DEGREES_IN[unit]) <= 360:
            raise row.refusal(column.name, "is more than a turn", "Give 0 to 24 h, or 0 to 360°")
        found[index] = degrees % 360
    return found


def _unit_of_ascension(row: TableRow, column: _Column, angle: WrittenAngle, passes_24: bool) -> str:
    """Of a right ascension that does not show its own. Sexagesimal ones are hours by custom."""
    declared = _angle_unit(column.unit)
    if angle.is_sexagesimal:
        if declared == "h" or not (declared or passes_24):
            return "h"
        if declared == "deg" and (passes_24 or column.unit not in ("d", "deg", "degree", "degrees")):
            return "deg"
    elif declared or passes_24:
        return declared or "deg"
    if not angle.value:
        return "deg"
    if angle.is_sexagesimal:
        remedy = "Name the column ra_hms for hours, minutes and seconds, or ra_dms for degrees"
    else:
        remedy = "No value of the column passes 24, so name it ra_h for hours, or ra_deg for degrees"
    raise InputError(f'{row.place}: is {column.name} = "{row.cells[column.name]}" in hours or in degrees? {remedy}.')


def _degrees(row: TableRow, column: _Column, hemispheres: str, least: float, most: float) -> float:
    angle = angle_in(row, column.name, hemispheres)
    unit = angle.unit or _angle_unit(column.unit) or "deg"
    if unit == "h":
        raise row.refusal(column.name, "is in hours", "Give it in degrees, and check the order of the columns")
    if not least <= (degrees := angle.value * _DEGREES_IN[unit]) <= most:
        raise row.refusal(column.name, f"is outside {least}° to {most}°", "Check the order of the columns")
    return degrees


def _altitude_m(row: TableRow, column: _Column | None) -> float:
    if column is None:
        return 0.0
    altitude_m = row.number(column.name) * _METRES_IN.get(column.unit, 1)
    if not _ALTITUDES_M[0] <= altitude_m <= _ALTITUDES_M[1]:
        raise row.refusal(column.name, "is not near the ground", "Give the height over the ellipsoid, as altitude_m")
    return altitude_m


def _station(row: TableRow, column: str, stations: Sequence[Station]) -> GroundTarget:
    name = row.cells[column]
    found = [each for each in stations if each.name == name]
    found = found or [each for each in stations if each.name.casefold() == name.casefold()]
    if len(found) != 1:
        known = ", ".join(each.name for each in stations)
        remedy = f"Choose among {known}" if stations else "Add it as [[stations]], or give its coordinates"
        raise row.refusal(column, "is not a station of the mission file", remedy)
    return GroundTarget(found[0].latitude_deg, found[0].longitude_deg, found[0].altitude_m)
