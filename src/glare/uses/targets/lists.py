"""Reads a target list: a table as any spreadsheet saves it, or GeoJSON points."""

import hashlib
import json
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from glare.errors import InputError
from glare.events.visibility import Request
from glare.files.archives import only_member
from glare.files.spreadsheet import TableRow, column_name, read_table
from glare.files.text import read_bytes, text_of
from glare.mission import Station
from glare.mission.targets import COLUMNS_WANTED, GroundTarget, Target, is_target_column, names_a_target, targets_in

_NAME_COLUMNS = ["name", "target", "target_name", "targname", "object", "object_name", "source", "source_name"]
_NAME_COLUMNS += [
    "main_id",
    "pl_name",
    "identifier",
    "designation",
    "site",
    "site_name",
    "city",
    "place",
    "title",
    "label",
]
_NAME_COLUMNS += ["station", "target_id", "source_id", "id"]
_RANGES = {"min_duration_s": (0, 1e9), "max_off_nadir_deg": (0, 90), "min_sun_elevation_deg": (-90, 90)}
_CONTROL_CODES = re.compile(r"\x1b\[[\d;]*m|[\x00-\x1f\x7f]")
_WGS84_NAMES = ("CRS84", "4326", "4979")


@dataclass(frozen=True)
class TargetList:
    requests: list[Request]
    file: str
    sha256: str
    warnings: list[str]


def read_list(path: Path, stations: Sequence[Station]) -> TargetList:
    content = read_bytes(path, "target list")
    member = only_member(content, str(path))
    if not member.is_workbook and (text := text_of(member).lstrip()).startswith("{"):
        rows: list[TableRow] | None = _points(text, member.source)
    else:
        rows = read_table(path, "target list", names_a_target, spaced=True)
    if rows is None:
        raise InputError(f"{path}: no line names the columns of a target. Add a header with name and {COLUMNS_WANTED}.")
    if not rows:
        raise InputError(f"{path}: it lists no target. Add one.")
    found = zip(rows, _names(rows), targets_in(rows, stations), strict=True)
    requests = [_request(row, name, target) for row, name, target in found]
    return TargetList(requests, str(path), hashlib.sha256(content).hexdigest(), _warnings(path, rows, requests))


def _names(rows: list[TableRow]) -> list[str]:
    """A target with no name takes its number in the list."""
    places: dict[str, str] = {}
    for number, row in enumerate(rows, 1):
        given = next(filter(None, map(row.cells.get, _NAME_COLUMNS)), f"target {number}")
        if (name := " ".join(_CONTROL_CODES.sub(" ", given).split())) in places:
            earlier = places[name].rpartition(", ")[2]
            raise InputError(f'{row.place}: the name "{name}" is already that of {earlier}. Give each target its own.')
        places[name] = row.place
    return list(places)


def _request(row: TableRow, name: str, target: Target) -> Request:
    limits = {column: row.number(column) for column in _RANGES if row.cells.get(column)}
    for column, value in limits.items():
        least, most = _RANGES[column]
        if not least <= value <= most:
            raise row.refusal(column, "is out of range", f"Give {least:g} to {most:g}, or leave it empty")
    return Request(name, target, **limits)


def _warnings(path: Path, rows: list[TableRow], requests: list[Request]) -> list[str]:
    """Of limits that are not applied. Any other column of a catalogue is passed over in silence."""
    columns = dict.fromkeys(column for row in rows for column in row.cells)
    warnings = [
        f"{path}: the column {column} is not used. The limits that a list can give are {', '.join(_RANGES)}."
        for column in columns
        if column not in _RANGES and (column.startswith(("min_", "max_")) or "nadir" in column)
    ]
    for column in ("max_off_nadir_deg", "min_sun_elevation_deg"):
        given = (each for row, each in zip(rows, requests, strict=True) if row.cells.get(column))
        if sky := [each.name for each in given if not isinstance(each.target, GroundTarget)]:
            warnings.append(f"{path}: {column} is for the ground, and does not apply to a sky target such as {sky[0]}.")
    return warnings


def _points(text: str, source: str) -> list[TableRow]:
    """A row for each point of a GeoJSON text (RFC 7946), with its feature's properties as further columns."""
    try:
        document = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{source}: it is not valid JSON ({error}). Export it again as GeoJSON.") from None
    if document.get("crs") and not any(name in json.dumps(document["crs"]) for name in _WGS84_NAMES):
        raise InputError(f"{source}: its crs is not WGS84 longitude and latitude. Export it again in EPSG:4326.")
    features = document.get("features") if document.get("type") == "FeatureCollection" else [document]
    if not isinstance(features, list):
        raise InputError(f"{source}: its FeatureCollection has no list of features. Export it again as GeoJSON.")
    return [row for number, each in enumerate(features, 1) for row in _rows_of(each, f"{source}, feature {number}")]


def _rows_of(feature: Any, place: str) -> list[TableRow]:
    geometry = feature.get("geometry", feature) if isinstance(feature, dict) else None
    kind = geometry.get("type") if isinstance(geometry, dict) else None
    if not isinstance(geometry, dict) or kind not in ("Point", "MultiPoint"):
        raise InputError(f"{place}: it is {f'a {kind}' if kind else 'no geometry'}, not a GeoJSON Point. Give points.")
    points = [geometry.get("coordinates")] if kind == "Point" else geometry.get("coordinates")
    if not isinstance(points, list) or not all(isinstance(each, list) and len(each) >= 2 for each in points):
        raise InputError(f"{place}: its coordinates are not positions. Write each as [longitude, latitude].")
    properties = {"id": feature.get("id")} | (
        feature["properties"] if isinstance(feature.get("properties"), dict) else {}
    )
    cells = {column_name(key): str(value).strip() for key, value in properties.items() if value is not None}
    # The geometry alone says where the target is, but a property may give the height that it lacks.
    cells = {
        key: value for key, value in cells.items() if key in ("station", "altitude_m") or not is_target_column(key)
    }
    name, rows = next(filter(None, map(cells.get, _NAME_COLUMNS)), None), []
    for number, point in enumerate(points, 1):
        own = dict(zip(("longitude_deg", "latitude_deg", "altitude_m"), map(str, point), strict=False))
        rows.append(TableRow(place, cells | own | ({"name": f"{name} {number}"} if name and points[1:] else {})))
    return rows
