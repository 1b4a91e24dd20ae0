"""The tables of a run on a target list."""

from typing import Any

from glare.runs.layout import layout
from glare.runs.listings import DURATION, FIRM_COLUMN, SECOND, View, sigma_column

_TARGET = "string: The target's name"
_CAUSES = (
    "`sun`, `moon` or `earth` for a limit of the payload; `region` followed by a region's name; or `horizon`, "
    "`off_nadir` or `sun_elevation` for a place on the ground"
)

LAYOUTS = {
    "target_windows": layout(
        "one stretch of time in which a target is observable. The targets are in the order of the list",
        target=_TARGET,
        start_utc="Start of the window",
        end_utc="End of the window",
        duration_s="Its duration",
        start_sigma_s="Standard deviation of `start_utc`. Null where the span cuts the window",
        end_sigma_s="Standard deviation of `end_utc`. Null where the span cuts the window",
        opened_by=f"string: The last limit to be cleared: {_CAUSES}. It is `span` where the span cuts the window",
        closed_by="string: The first limit to be met, in the same words",
        firm="bool: Whether the dates are firm: within `precise_days` of the orbit's epoch, with sigmas under "
        "`firm_sigma_s`. A cut end counts as firm if the orbit is",
        clipped="bool: Whether the window is cut off by the start or the end of the span",
    ),
    "target_days": layout(
        "one target and one UTC day of the span",
        target=_TARGET,
        date="string: The day, as 2026-04-01",
        observable_s="Time in which the target is observable on that day",
    ),
    "target_summary": layout(
        "one target, in the order of the list",
        target=_TARGET,
        ra_deg="Right ascension, as it was understood. Null for a place on the ground",
        dec_deg="Declination. Null for a place on the ground",
        latitude_deg="Geodetic latitude. Null for a sky target",
        longitude_deg="Longitude, positive to the east. Null for a sky target",
        altitude_m="Height over the ellipsoid. Null for a sky target",
        observable_s="Total time in which it is observable",
        windows="int64: Number of its windows",
        longest_s="Duration of its longest window, or 0",
        next_utc="Start of its first window. Null if it has none",
        limited_by="string: The limit that takes the largest share of the time that it applies to: one of the words "
        "of `opened_by`, or `min_duration`. The horizon is named only if nothing else limits a place. Null if nothing "
        "limits the target",
        limited_share="That share, from 0 to 1",
        reason="string: Why it is never observable, as a sentence. Null if it has a window",
    ),
    "target_rolls": layout(
        "one firm window. The table is there with `--rolls`",
        target=_TARGET,
        start_utc="Start of the window",
        end_utc="End of the window",
        best_roll_deg="The roll with the longest clear stretch, from 0 to 360. Of several, it is the middle of their "
        "widest range. Null if no roll is ever clear",
        clear_start_utc="Start of the longest clear stretch at that roll. Null if there is none",
        clear_end_utc="End of that stretch. Null if there is none",
        clear_s="Its duration, or 0",
        clear_rolls_deg="string: The ranges of roll that are clear throughout the window, as `12.5 to 80, 350 to 4`. "
        "Empty if there is none",
    ),
    "target_roll_ranges": layout(
        "one range of roll that is clear throughout a firm window. The table is there with `--rolls`",
        target=_TARGET,
        start_utc="Start of the window",
        from_deg="First roll of the range",
        to_deg="Last roll of the range. It is less than the first if the range passes through 0, and 360 if every "
        "roll is clear",
    ),
}


def _place(row: dict[str, Any]) -> str:
    if row["ra_deg"] is not None:
        return f"RA {row['ra_deg']:.3f}, Dec {row['dec_deg']:+.3f}"
    latitude, longitude = row["latitude_deg"], (row["longitude_deg"] + 180) % 360 - 180
    return f"{abs(latitude):.3f} {'NS'[latitude < 0]}, {abs(longitude):.3f} {'EW'[longitude < 0]}"


VIEWS: dict[str, View] = {
    "target_summary": (
        "Targets",
        [
            ("Target", "target", ""),
            ("Position (°)", _place, ""),
            ("Observable", lambda row: row["observable_s"] or None, DURATION),
            ("Windows", "windows", "d"),
            ("Longest", lambda row: row["longest_s"] or None, DURATION),
            ("Next (UTC)", "next_utc", SECOND),
            ("Limited most by", "limited_by", ""),
        ],
    ),
    "target_windows": (
        "Windows",
        [
            ("Target", "target", ""),
            ("Start (UTC)", "start_utc", SECOND),
            ("Length (s)", "duration_s", ".0f"),
            ("Opened by", "opened_by", ""),
            ("Closed by", "closed_by", ""),
            sigma_column("start", "end"),
            FIRM_COLUMN,
        ],
    ),
    "target_rolls": (
        "Rolls",
        [
            ("Target", "target", ""),
            ("Window (UTC)", "start_utc", SECOND),
            ("Best roll (°)", "best_roll_deg", ".2f"),
            ("Clear from (UTC)", "clear_start_utc", SECOND),
            ("Clear for (s)", "clear_s", ".0f"),
            ("Clear throughout (°)", lambda row: row["clear_rolls_deg"] or "at no roll", ""),
        ],
    ),
}
