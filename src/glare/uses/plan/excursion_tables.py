"""The tables of a plan's excursions, and what is said of them."""

from collections.abc import Iterator

from glare.runs.calendar_entries import BLIND, CalendarEntry
from glare.runs.layout import layout
from glare.runs.listings import (
    FIRM_COLUMN,
    SECOND,
    SHARED_VIEWS,
    View,
    duration,
    length,
)
from glare.runs.store import Run

LAYOUTS = {
    "manoeuvres": layout(
        "one attitude manoeuvre (an excursion) away from the nominal law. Orbit manoeuvres are not listed here",
        start_utc="Start of the slew away from the nominal law",
        end_utc="End of the slew back to it",
        offset_deg="Angle from the nominal attitude during the hold",
        least_margin_deg=(
            "Smallest margin of the required trackers and of the `protect` sensors, including during the slews"
        ),
        hold_start_utc="When the offset is reached",
        hold_end_utc="When the slew back starts",
        **{f"axis_{axis}": f"Component of the rotation axis along body {axis.upper()}" for axis in "xyz"},
        outages="int64: Number of outages under the nominal law that the excursion covers",
        peak_rate_deg_s="Highest body rate, relative to the stars",
        peak_torque_fraction="Highest torque on any axis, as a fraction of the limit on that axis",
        firm="bool: Whether the excursion ends within the orbit's firm span",
    ),
    "outages_left": layout(
        "an interval of blind time, or an outage of a `protect` sensor, that remains under the published attitude",
        added=("sensor",),
        start_utc="Start of the outage",
        end_utc="End of the outage",
        duration_s="Duration of the outage",
        cause=(
            "string: Why the outage remains: `short` (the gyros can bridge it), `offset` (it needs more than "
            "`max_offset_deg`), `geometry` (no offset clears it), `slew` (no offset that clears it can be reached), "
            "`payload` (the nominal attitude is needed then), or `late` (there is no time to slew after the "
            "hand-over)"
        ),
        offset_deg="The offset that would clear the outage; null if there is none",
        sensor="string: The name of the `protect` sensor; null for blind time",
    ),
    "avoidance_margins": layout(
        "one sample of the margins. During an excursion, samples are at most 5 s apart",
        utc="Date of the sample",
        offset_deg="Angle from the nominal attitude",
        before_deg="Margin of the required trackers and of the `protect` sensors, under the nominal law",
        after_deg="The same margin under the published attitude",
    ),
}

VIEWS: dict[str, View] = {
    "manoeuvres": (
        "Excursions",
        [
            ("Start (UTC)", "start_utc", SECOND),
            ("Length (min)", length("start_utc", "end_utc", 60), ".1f"),
            ("Offset (°)", "offset_deg", ".2f"),
            *((f"Axis {axis.upper()}", f"axis_{axis}", "+.2f") for axis in "xyz"),
            ("Least margin (°)", "least_margin_deg", ".2f"),
            ("Outages", "outages", "d"),
            FIRM_COLUMN,
        ],
    ),
    "outages_left": (
        "Outages that are left",
        [
            ("Start (UTC)", "start_utc", SECOND),
            ("Length (s)", "duration_s", ".0f"),
            ("Of", lambda row: row["sensor"] or "the trackers", ""),
            ("Cause", "cause", ""),
            ("Offset needed (°)", "offset_deg", ".1f"),
        ],
    ),
    "checks": SHARED_VIEWS["checks"],
}


def excursion_headlines(run: Run) -> list[tuple[str, str]]:
    if not (rows := run.table("manoeuvres").to_pylist()):
        return []
    return [
        ("Off the nominal law", f"{duration(run.manifest.figures['off_nominal_s'])} (in {len(rows)} excursion(s))"),
        ("Largest offset", f"{max(row['offset_deg'] for row in rows):.1f}°"),
        ("Least margin in them", f"{min(row['least_margin_deg'] for row in rows):.2f}°"),
    ]


def excursion_entries(run: Run) -> Iterator[CalendarEntry]:
    for table, summary in (("manoeuvres", "off the nominal attitude"), ("outages_left", BLIND)):
        for row in run.table(table).to_pylist():
            yield CalendarEntry(f"{table}-{row['start_utc']:%Y%m%dT%H}", summary, row["start_utc"], row["end_utc"])
