"""Tables as people read them, in the terminal and in the report."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any, TypeAlias

import pyarrow as pa

from glare.runs.store import Run
from glare.uses.fleet import tables as fleet_tables
from glare.uses.rehearse import tables as rehearsal_tables

Cell: TypeAlias = str | Callable[[dict[str, Any]], Any]  # a column's name, or a function of the row


@dataclass(frozen=True)
class Listing:
    title: str
    headers: list[str]
    rows: list[list[str]]
    total: int  # rows in the table, which may be more than are listed
    styles: list[str]

    def is_number(self, column: int) -> bool:
        return self.styles[column] == "d" or self.styles[column].endswith(("f", "g", "%"))


def _length(start: str, end: str, unit_s: float = 3600) -> Cell:
    return lambda row: row[end] and (row[end] - row[start]) / timedelta(seconds=unit_s)


def _dates(row: dict[str, Any]) -> str:
    return "cut by the span" if row.get("clipped") else "firm" if row["firm"] else "indicative"


def _minutes(column: str) -> Cell:
    return lambda row: None if row[column] is None else row[column] / 60


def _sigma(*edges: str) -> tuple[str, Cell, str]:
    """The larger of a row's sigmas. A run of the first release has none."""
    return "σ (s)", lambda row: max(filter(None, (row[f"{edge}_sigma_s"] for edge in edges)), default=None), ".1f"


def _leads(row: dict[str, Any]) -> str:
    return f"{row['from_days']:g} to {row['to_days']:g}" if row["to_days"] else f"over {row['from_days']:g}"


MINUTE, _SECOND = "%Y-%m-%d %H:%M", "%Y-%m-%d %H:%M:%S"
_ID: tuple[str, Cell, str] = ("Passage", "passage_id", "d")
_FIRM: tuple[str, Cell, str] = ("Dates", _dates, "")
_VIEWS: dict[str, tuple[str, list[tuple[str, Cell, str]]]] = {
    "tracker_summary": (
        "Sensors",
        [
            ("Sensor", "tracker", ""),
            ("Role", lambda row: row["role"] or "tracker", ""),
            ("Body", "body", ""),
            ("Time blind", "share", ".2%"),
            ("Outages", "windows", ".0f"),
            ("Longest (min)", lambda row: row["longest_s"] / 60 if row["windows"] else None, ".1f"),
            ("Next (UTC)", "next_start_utc", _SECOND),
            ("Its length (min)", _length("next_start_utc", "next_end_utc", 60), ".1f"),
        ],
    ),
    "moon_passages": (
        "Moon passages",
        [
            _ID,
            ("Entry (UTC)", "entry_utc", MINUTE),
            ("σ (min)", _minutes("entry_sigma_s"), ".1f"),
            ("p-AOL (°)", "entry_paol_deg", ".1f"),
            ("Exit (UTC)", "exit_utc", MINUTE),
            ("σ (min)", _minutes("exit_sigma_s"), ".1f"),
            ("p-AOL (°)", "exit_paol_deg", ".1f"),
            ("Closest (°)", "min_separation_deg", ".2f"),
        ],
    ),
    "near_misses": (
        "Near misses",
        [
            _ID,
            ("Closest (UTC)", "closest_utc", MINUTE),
            ("From the axis (°)", "min_separation_deg", ".2f"),
            ("Tracker", "tracker", ""),
            ("From its boresight, at worst (°)", "worst_case_deg", ".2f"),
        ],
    ),
    "drift": (
        "Drift since the run before",
        [
            _ID,
            ("Entry (UTC)", "entry_utc", MINUTE),
            ("Status", "status", ""),
            ("Entry (s)", "entry_shift_s", "+.0f"),
            ("p-AOL (°)", "entry_paol_shift_deg", "+.3f"),
            ("Exit (s)", "exit_shift_s", "+.0f"),
            ("p-AOL (°)", "exit_paol_shift_deg", "+.3f"),
            ("Extended exit (s)", "extended_exit_shift_s", "+.0f"),
            ("Alert", lambda row: "ALERT" if row["alert"] else "", ""),
        ],
    ),
    "unavailability": (
        "Unavailability",
        [
            ("Cause", "cause", ""),
            _ID,
            ("Start (UTC)", "start_utc", MINUTE),
            ("End (UTC)", "end_utc", MINUTE),
            ("Length (h)", _length("start_utc", "end_utc"), ".1f"),
        ],
    ),
    "slew_windows": (
        "Slew windows",
        [
            _ID,
            ("Transition", "transition", ""),
            ("From AOL (°)", "aol_start_deg", ".1f"),
            ("To AOL (°)", "aol_end_deg", ".1f"),
            ("Start (UTC)", "start_utc", _SECOND),
            ("End (UTC)", "end_utc", _SECOND),
            ("Slew (s)", "slew_duration_s", ".0f"),
            _sigma("start", "end"),
            _FIRM,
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
            ("Start (UTC)", "start_utc", _SECOND),
            ("Length (s)", lambda row: (row["end_utc"] - row["start_utc"]).total_seconds(), ".0f"),
            ("Law", "law", ""),
            ("Station", "station", ""),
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
            ("Rise (UTC)", "rise_utc", _SECOND),
            ("Set (UTC)", "set_utc", _SECOND),
            ("From azimuth (°)", "rise_azimuth_deg", ".0f"),
            ("To azimuth (°)", "set_azimuth_deg", ".0f"),
            ("Elevation (°)", "max_elevation_deg", ".1f"),
            ("Peak rate (°/s)", "peak_rate_deg_s", ".3f"),
            _sigma("rise", "set"),
            _FIRM,
        ],
    ),
    "exclusion_windows": (
        "Exclusion windows",
        [
            ("Sensor", "tracker", ""),
            ("Body", "body", ""),
            ("Entry (UTC)", "entry_utc", _SECOND),
            ("Length (s)", _length("entry_utc", "exit_utc", 1), ".0f"),
            ("Closest (°)", "min_separation_deg", ".2f"),
            _sigma("entry", "exit"),
            _FIRM,
        ],
    ),
    "blind_time": (
        "Blind time",
        [
            ("Start (UTC)", "start_utc", _SECOND),
            ("End (UTC)", "end_utc", _SECOND),
            ("Length (s)", "duration_s", ".0f"),
            _sigma("start", "end"),
            _FIRM,
        ],
    ),
    "moon_shadows": (
        "The Moon's shadow",
        [
            ("Entry (UTC)", "entry_utc", _SECOND),
            ("Exit (UTC)", "exit_utc", _SECOND),
            ("Magnitude", "magnitude", ".2f"),
            _FIRM,
        ],
    ),
    "region_passes": (
        "Region passes",
        [("Region", "region", ""), ("Entry (UTC)", "entry_utc", _SECOND), ("Length (s)", "duration_s", ".0f"), _FIRM],
    ),
    "mountings": (
        "The best sets",
        [
            ("Rank", "rank", "d"),
            ("Head", "name", ""),
            *((axis.upper(), axis, "+.4f") for axis in "xyz"),
            ("Set blind", "blind_share", ".3%"),
            ("Longest (min)", _minutes("longest_s"), ".1f"),
            ("Margin (°)", "margin_deg", ".1f"),
        ],
    ),
    "manoeuvres": (
        "Excursions",
        [
            ("Start (UTC)", "start_utc", _SECOND),
            ("Length (min)", _length("start_utc", "end_utc", 60), ".1f"),
            ("Offset (°)", "offset_deg", ".2f"),
            *((f"Axis {axis.upper()}", f"axis_{axis}", "+.2f") for axis in "xyz"),
            ("Least margin (°)", "least_margin_deg", ".2f"),
            ("Outages", "outages", "d"),
            _FIRM,
        ],
    ),
    "outages_left": (
        "Outages that are left",
        [
            ("Start (UTC)", "start_utc", _SECOND),
            ("Length (s)", "duration_s", ".0f"),
            ("Of", lambda row: row["sensor"] or "the trackers", ""),
            ("Cause", "cause", ""),
            ("Offset needed (°)", "offset_deg", ".1f"),
        ],
    ),
    "pauses": (
        "Pauses",
        [
            ("Cause", "cause", ""),
            _ID,
            ("Science ends (UTC)", "science_end_utc", _SECOND),
            ("Science resumes (UTC)", "science_resume_utc", _SECOND),
            ("Length (h)", _length("science_end_utc", "science_resume_utc"), ".1f"),
            ("Nearest Moon (°)", "min_separation_deg", ".2f"),
        ],
    ),
    "sessions": (
        "Sessions",
        [
            ("Session", "session", ""),
            ("Law", "law", ""),
            ("Start (UTC)", "start_utc", MINUTE),
            ("Orbits", "orbits", "g"),
            ("Status", "status", ""),
            ("Conflict", "conflict", ""),
            ("Longest (orbits)", "longest_orbits", "g"),
        ],
    ),
    "timeline": (
        "Steps",
        [
            ("Start (UTC)", "start_utc", _SECOND),
            ("Length (min)", lambda row: (row["end_utc"] - row["start_utc"]).total_seconds() / 60, ".1f"),
            ("Mode", "mode", ""),
            ("Law", "law", ""),
            ("Slew", lambda row: (row["slew"] or "").replace("_", " "), ""),
            ("Frame", "frame", ""),
            ("Session", "session", ""),
        ],
    ),
    "checks": (
        "Checks",
        [
            ("Check", "check", ""),
            ("Result", lambda row: row["result"] if row["result"] == "passed" else row["result"].upper(), ""),
            ("Worst", "worst", ".3f"),
            ("Limit", "limit", "g"),
            ("Unit", "unit", ""),
            ("At (UTC)", "utc", _SECOND),
        ],
    ),
    "violations": (
        "Violations",
        [
            ("Start (UTC)", "start_utc", _SECOND),
            ("Length (s)", _length("start_utc", "end_utc", 1), ".1f"),
            ("Cause", "cause", ""),
            ("Sensor", "sensor", ""),
            ("Worst", "worst", ".3f"),
            ("Limit", "limit", "g"),
            ("Unit", "unit", ""),
        ],
    ),
    "score": (
        "Earlier predictions against later orbits",
        [
            ("Event", "event", ""),
            ("Days ahead", _leads, ""),
            ("Dates", "dates", ".0f"),
            ("Median error (s)", "median_s", ".1f"),
            ("Worst (s)", "worst_s", ".1f"),
            ("Rms (σ)", "rms_sigmas", ".2f"),
            ("Worst (σ)", "worst_sigmas", ".2f"),
        ],
    ),
    "manoeuvres_found": (
        "Manoeuvres that the fit found",
        [
            ("After (UTC)", lambda row: datetime.fromisoformat(row["after_utc"]), MINUTE),
            ("Before (UTC)", lambda row: datetime.fromisoformat(row["before_utc"]), MINUTE),
            ("Altitude (m)", "axis_m", "+.0f"),
            ("Inclination (°)", "inclination_deg", "+.4f"),
        ],
    ),
    "rejected_orbits": (
        "Orbits that the fit rejected",
        [
            ("Epoch (UTC)", lambda row: datetime.fromisoformat(row["epoch_utc"]), _SECOND),
            ("File", "file", ""),
            ("Mean altitude (km)", "mean_altitude_km", ".3f"),
        ],
    ),
    "ensemble": (
        "Ensemble",
        [
            _ID,
            ("Probability", "probability", ".0%"),
            ("Entry, 5% (UTC)", "entry_p05_utc", MINUTE),
            ("50%", "entry_p50_utc", "%d %H:%M"),
            ("95%", "entry_p95_utc", "%d %H:%M"),
            ("Exit, 5% (UTC)", "exit_p05_utc", MINUTE),
            ("50%", "exit_p50_utc", "%d %H:%M"),
            ("95%", "exit_p95_utc", "%d %H:%M"),
        ],
    ),
}
_VIEWS |= rehearsal_tables.VIEWS | fleet_tables.VIEWS

ALL_TABLES = tuple(_VIEWS)
MAIN_TABLES = (
    "tracker_summary",
    "moon_passages",
    "near_misses",
    "drift",
    "activities",
    "mountings",
    "manoeuvres",
    "pauses",
    "sessions",
    "violations",
    "checks",
    "ensemble",
    *rehearsal_tables.VIEWS,
)


def listing(name: str, table: pa.Table, most: int = 1000) -> Listing:
    title, columns = _VIEWS[name]
    rows = [
        [as_text(row[cell] if isinstance(cell, str) else cell(row), style) for _, cell, style in columns]
        for row in table.slice(0, most).to_pylist()
    ]
    return Listing(title, [header for header, *_ in columns], rows, table.num_rows, [style for *_, style in columns])


def listings(run: Run, names: tuple[str, ...], most: int = 1000) -> list[Listing]:
    """Of those tables that the run has, and that have rows."""
    found = (listing(name, run.table(name), most) for name in names if name in run.table_names)
    return [each for each in found if each.total]


def fit_listings(run: Run) -> list[Listing]:
    fit = run.manifest.get("fit") or {"orbits": [], "manoeuvres": []}
    found = {
        "manoeuvres_found": fit["manoeuvres"],
        "rejected_orbits": [row for row in fit["orbits"] if row["rejected"]],
    }
    return [listing(name, pa.Table.from_pylist(rows)) for name, rows in found.items() if rows]


def as_text(value: object, style: str) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, datetime):
        value += timedelta(seconds=0.5 if "%S" in style else 30)  # so that it is rounded, not cut
    return "" if value is None else format(value, style)
