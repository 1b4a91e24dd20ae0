"""The table of a fleet's summary."""

from typing import Any

from glare.runs.layout import layout
from glare.runs.listings import DURATION, MINUTE, View

FLEET = "fleet"  # of the run, and the name of its output folder beside the satellites'

LAYOUTS = {
    "fleet": layout(
        "a satellite, in the catalogue's order; or a damaged file, or a `--satellite` that matches none",
        object_name="string: Its name",
        object_id="string: Its international designator",
        catalogue_number="int64: Its number",
        satellite="string: The value of `satellite` that picks it in a mission file; null if no label is its alone",
        status="string: `published`; `alert`, which is published too; `refused` for its input; or `failed` to run",
        exit_status="int64: That of `glare leop` on it alone",
        message="string: Why it has no run, or its alerts; else null",
        folder="string: Its output folder, from the folder that holds `fleet/`",
        run="string: Its run, under that folder's `runs/`; null if it has none, like all that follows",
        orbit_epoch_utc="The epoch of its newest orbit",
        altitude_km="Altitude of the circular orbit of the same energy, at the start",
        inclination_deg="Osculating inclination at the epoch, in GCRF",
        drag_scale="The factor on the mission file's drag",
        start_utc="The start of its span",
        end_utc="Its end",
        firm_until_utc="Until when the place along the orbit is firm",
        decay_utc="The re-entry, if it ends the span",
        blind_share="The share of the time with fewer than `min_trackers` clear; null without trackers",
        outages="int64: How many times that happens",
        longest_outage_s="The longest of them, or 0",
        next_outage_start_utc="The start of the first, or null",
        next_outage_end_utc="Its end",
        available_share="The share of the span outside the unavailability slots",
        passages="int64: How many Moon passages it has; null if the mission file asks for none",
        next_passage_entry_utc="The entry of the first, or null",
        next_passage_exit_utc="Its exit",
        eclipses="int64: How many times it is in the Earth's penumbra",
        longest_eclipse_s="The longest of them, or 0",
        station_passes="int64: How many passes it makes over the stations",
        warnings="string: Its run's warnings, one on each line; else null",
    )
}


def label(row: dict[str, Any]) -> str:
    """What people call a row's satellite."""
    return str(row["object_name"] or row["object_id"] or row["catalogue_number"] or "(no name)")


VIEWS: dict[str, View] = {
    "fleet": (
        "Satellites",
        [
            ("Satellite", label, ""),
            ("Folder", lambda row: row["folder"] and row["folder"].partition("/")[0], ""),
            ("Status", "status", ""),
            ("Orbit (UTC)", "orbit_epoch_utc", MINUTE),
            ("Altitude (km)", "altitude_km", ".0f"),
            ("Time blind", "blind_share", ".2%"),
            ("Outages", "outages", "d"),
            ("Longest", lambda row: row["longest_outage_s"] if row["outages"] else None, DURATION),
            ("Next outage (UTC)", "next_outage_start_utc", MINUTE),
            ("Next passage (UTC)", "next_passage_entry_utc", MINUTE),
            ("Eclipses", "eclipses", "d"),
            ("Decay (UTC)", "decay_utc", "%Y-%m-%d"),
        ],
    ),
    "fleet_failures": ("Satellites with no run", [("Satellite", label, ""), ("Reason", "message", "")]),
}
