"""Tables as people read them, in the terminal and in the report."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any, TypeAlias

import pyarrow as pa

from glare.runs.kinds import kind_named
from glare.runs.store import Run

Cell: TypeAlias = str | Callable[[dict[str, Any]], Any]  # a column's name, or a function of the row
Column: TypeAlias = tuple[str, Cell, str]  # its header, its cells, and their format
View: TypeAlias = tuple[str, list[Column]]  # a table's title, and the columns that people are shown


@dataclass(frozen=True)
class Listing:
    title: str
    headers: list[str]
    rows: list[list[str]]
    total: int  # rows in the table, which may be more than are listed
    styles: list[str]

    def is_number(self, column: int) -> bool:
        return self.styles[column] in ("d", DURATION) or self.styles[column].endswith(("f", "g", "%"))


def length(start: str, end: str, unit_s: float = 3600) -> Cell:
    return lambda row: row[end] and (row[end] - row[start]) / timedelta(seconds=unit_s)


def _dates(row: dict[str, Any]) -> str:
    return "cut by the span" if row.get("clipped") else "firm" if row["firm"] else "indicative"


def _unit_of_check(row: dict[str, Any]) -> str:
    """A sensor's check gives a margin, which must stay above its limit. Every other value must stay below."""
    is_margin = row["unit"] == "deg" and row["limit"] == 0
    return "deg of margin" if is_margin else "fraction of limit" if row["unit"] == "share" else row["unit"] or ""


def in_minutes(column: str) -> Cell:
    return lambda row: None if row[column] is None else row[column] / 60


def sigma_column(*edges: str) -> Column:
    """The larger of a row's sigmas. A run of the first release has none."""
    return "σ (s)", lambda row: max(filter(None, (row[f"{edge}_sigma_s"] for edge in edges)), default=None), ".1f"


MINUTE, SECOND = "%Y-%m-%d %H:%M", "%Y-%m-%d %H:%M:%S"
DURATION = "duration"  # a format: seconds, shown in the unit that suits each value
PASSAGE_COLUMN: Column = ("Passage", "passage_id", "d")
FIRM_COLUMN: Column = ("Dates", _dates, "")
SHARED_VIEWS: dict[str, View] = {
    "tracker_summary": (
        "Sensors",
        [
            ("Sensor", "tracker", ""),
            ("Role", lambda row: row["role"] or "tracker", ""),
            ("Body", lambda row: "any of them" if row["body"] == "any" else row["body"], ""),
            ("Time blind", "share", ".2%"),
            ("Outages", "windows", ".0f"),
            ("Longest", lambda row: row["longest_s"] if row["windows"] else None, DURATION),
            ("Next (UTC)", "next_start_utc", SECOND),
            ("Length of the next", length("next_start_utc", "next_end_utc", 1), DURATION),
        ],
    ),
    "eclipse_seasons": (
        "Eclipse seasons",
        [
            ("Shadow", "shadow", ""),
            ("Start (UTC)", "start_utc", MINUTE),
            ("End (UTC)", "end_utc", MINUTE),
            ("Eclipses", "eclipses", "d"),
            ("Longest (s)", "longest_s", ".0f"),
            ("Cut by the span", "clipped", ""),
        ],
    ),
    "activities": (
        "Timeline",
        [
            ("Start (UTC)", "start_utc", SECOND),
            ("Length (s)", lambda row: (row["end_utc"] - row["start_utc"]).total_seconds(), ".0f"),
            ("Law", "law", ""),
            ("Task or station", lambda row: row["task"] or row["station"], ""),
            ("Angle (°)", "angle_deg", ".1f"),
            ("Peak rate (°/s)", "peak_rate_deg_s", ".3f"),
            ("Peak torque", "peak_torque_fraction", ".0%"),
            ("Within limits", "within_limits", ""),
        ],
    ),
    "station_passes": (
        "Station passes",
        [
            ("Station", "station", ""),
            ("Rise (UTC)", "rise_utc", SECOND),
            ("Set (UTC)", "set_utc", SECOND),
            ("From azimuth (°)", "rise_azimuth_deg", ".0f"),
            ("To azimuth (°)", "set_azimuth_deg", ".0f"),
            ("Elevation (°)", "max_elevation_deg", ".1f"),
            ("Peak rate (°/s)", "peak_rate_deg_s", ".3f"),
            sigma_column("rise", "set"),
            FIRM_COLUMN,
        ],
    ),
    "exclusion_windows": (
        "Exclusion windows",
        [
            ("Sensor", "tracker", ""),
            ("Body", "body", ""),
            ("Entry (UTC)", "entry_utc", SECOND),
            ("Length (s)", length("entry_utc", "exit_utc", 1), ".0f"),
            ("Closest (°)", "min_separation_deg", ".2f"),
            sigma_column("entry", "exit"),
            FIRM_COLUMN,
        ],
    ),
    "blind_time": (
        "Blind time",
        [
            ("Start (UTC)", "start_utc", SECOND),
            ("End (UTC)", "end_utc", SECOND),
            ("Length (s)", "duration_s", ".0f"),
            ("Heads lost", "trackers", ""),
            sigma_column("start", "end"),
            FIRM_COLUMN,
        ],
    ),
    "attitude_gaps": (
        "Gaps in the attitude file",
        [
            ("Start (UTC)", "start_utc", SECOND),
            ("End (UTC)", "end_utc", SECOND),
            ("Length", length("start_utc", "end_utc", 1), DURATION),
            ("Cause", "cause", ""),
            ("Sensors", lambda row: "checked roughly" if row["cause"] == "rough" else "NOT CHECKED", ""),
            ("Error (°)", "error_deg", ".2f"),
        ],
    ),
    "moon_shadows": (
        "The Moon's shadow",
        [
            ("Entry (UTC)", "entry_utc", SECOND),
            ("Exit (UTC)", "exit_utc", SECOND),
            ("Magnitude", "magnitude", ".2f"),
            FIRM_COLUMN,
        ],
    ),
    "region_passes": (
        "Region passes",
        [
            ("Region", "region", ""),
            ("Entry (UTC)", "entry_utc", SECOND),
            ("Length (s)", "duration_s", ".0f"),
            FIRM_COLUMN,
        ],
    ),
    "checks": (
        "Checks",
        [
            ("Check", "check", ""),
            ("Result", lambda row: row["result"] if row["result"] == "passed" else row["result"].upper(), ""),
            ("Worst", "worst", ".3f"),
            ("Limit", "limit", "g"),
            ("Unit", _unit_of_check, ""),
            ("At (UTC)", "utc", SECOND),
        ],
    ),
    "manoeuvres_found": (
        "Manoeuvres that the fit found",
        [
            ("After (UTC)", "after_utc", MINUTE),
            ("Before (UTC)", "before_utc", MINUTE),
            ("Altitude (m)", "axis_m", "+.0f"),
            ("Inclination (°)", "inclination_deg", "+.4f"),
        ],
    ),
    "rejected_orbits": (
        "Orbits that the fit rejected",
        [
            ("Epoch (UTC)", "epoch_utc", SECOND),
            ("File", "file", ""),
            ("Mean altitude (km)", "mean_altitude_km", ".3f"),
        ],
    ),
}


def listing(view: View, table: pa.Table, most: int = 1000) -> Listing:
    title, columns = view
    rows = [
        [as_text(row[cell] if isinstance(cell, str) else cell(row), style) for _, cell, style in columns]
        for row in table.slice(0, most).to_pylist()
    ]
    return Listing(title, [header for header, *_ in columns], rows, table.num_rows, [style for *_, style in columns])


def listings(run: Run, names: Iterable[str], most: int = 1000) -> list[Listing]:
    """The listings of the named tables, leaving out any that the run lacks or that has no row."""
    views = kind_named(run.kind).views
    found = (listing(views[name], run.table(name), most) for name in names if name in run.table_names)
    return [each for each in found if each.total]


def fit_listings(run: Run) -> list[Listing]:
    if (fit := run.manifest.fit) is None:
        return []
    found: dict[str, list[dict[str, Any]]] = {
        "manoeuvres_found": [each.model_dump() for each in fit.manoeuvres],
        "rejected_orbits": [
            each.model_dump(include={"epoch_utc", "file", "mean_altitude_km"}) for each in fit.orbits if each.rejected
        ],
    }
    return [listing(SHARED_VIEWS[name], pa.Table.from_pylist(rows)) for name, rows in found.items() if rows]


def as_text(value: object, style: str) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, datetime):
        value += timedelta(seconds=0.5 if "%S" in style else 30)  # so that it is rounded, not cut
    if style == DURATION and isinstance(value, int | float):
        return duration(value)
    return "" if value is None else format(value, style)


def duration(seconds: float) -> str:
    hours = seconds / 3600
    return f"{hours / 24:.0f} days" if hours > 240 else f"{hours:.1f} h" if hours > 2 else f"{hours * 60:.1f} min"
