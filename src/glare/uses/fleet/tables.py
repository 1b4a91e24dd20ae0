"""The table of a fleet's summary."""

from typing import Any

from glare.runs.layout import layout
from glare.runs.listings import DURATION, MINUTE, View

FLEET = "fleet"  # the summary's kind of run, and the name of its output folder

LAYOUTS = {
    "fleet": layout(
        "one satellite, in the order of the catalogue. A damaged file, or a `--satellite` that matches nothing, "
        "also gets a row",
        object_name="string: The satellite's name",
        object_id="string: Its international designator",
        catalogue_number="int64: Its catalogue number",
        satellite=(
            "string: The value of the `satellite` key that selects it in a mission file; null if none of its labels "
            "is unique"
        ),
        status=(
            "string: `published`; `unchanged` (an update had nothing new for it); `alert` (either, with an alert); "
            "`refused` (bad input); or `failed` (the run could not be completed)"
        ),
        exit_status="int64: The exit status that the command would give for this satellite alone",
        message="string: Why the satellite has no run, or the alerts of its run; otherwise null",
        folder="string: Its output folder, relative to the folder that contains `fleet/`",
        run=(
            "string: The name of its run, under that folder's `runs/`. If it has no run, this column and all the "
            "following ones are null"
        ),
        orbit_epoch_utc="Epoch of its newest orbit",
        altitude_km="Altitude of a circular orbit with the same energy, at the start",
        inclination_deg="Osculating inclination at the epoch, in GCRF",
        drag_scale="The factor that multiplies the drag computed from the mission file",
        start_utc="Start of its span, which after an update is its orbit's epoch",
        end_utc="End of its span",
        firm_until_utc="End of the firm span, in which the along-track position is well known",
        decay_utc="Date of the re-entry, if that ends the span",
        blind_share="Fraction of the time with fewer than `min_trackers` heads clear; null if there are no trackers",
        outages="int64: Number of intervals of blind time",
        longest_outage_s="Duration of the longest one, or 0 if there is none",
        next_outage_start_utc="Start of the first one; null if there is none",
        next_outage_end_utc="End of the first one",
        available_share="Fraction of the span outside the unavailability slots",
        passages="int64: Number of Moon passages; null if the mission file does not ask for passages",
        next_passage_entry_utc="Entry of the first passage; null if there is none",
        next_passage_exit_utc="Exit of the first passage",
        eclipses="int64: Number of eclipses, counted as stays in the Earth's penumbra",
        longest_eclipse_s="Duration of the longest eclipse, or 0 if there is none",
        station_passes="int64: Number of passes over the stations",
        warnings="string: The warnings of its run, one per line; null if there are none",
    )
}


def label(row: dict[str, Any]) -> str:
    """The name under which a row's satellite is shown."""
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
