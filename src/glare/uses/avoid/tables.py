"""The tables of an avoidance plan."""

from glare.runs.layout import layout
from glare.runs.listings import (
    FIRM_COLUMN,
    SECOND,
    SHARED_VIEWS,
    View,
    length,
)

LAYOUTS = {
    "manoeuvres": layout(
        "an excursion from the nominal law",
        start_utc="The start of the slew out",
        end_utc="The end of the slew back",
        offset_deg="The angle from the nominal attitude that is held",
        least_margin_deg="The least margin of the needed trackers and of the `protect` sensors, slews included",
        hold_start_utc="When the offset is reached",
        hold_end_utc="When it is left",
        **{f"axis_{axis}": f"The axis that the body turns about, along body {axis.upper()}" for axis in "xyz"},
        outages="int64: How many outages of the nominal law it covers",
        peak_rate_deg_s="The highest body rate, against the stars",
        peak_torque_fraction="The highest torque on any axis, over its limit",
        firm="bool: Whether it ends within the orbit's firm span",
    ),
    "outages_left": layout(
        "a blind time, or an outage of a `protect` sensor, under the published attitude",
        added=("sensor",),
        start_utc="Its start",
        end_utc="Its end",
        duration_s="Its length",
        cause=(
            "string: `short` if the gyros ride it out; `offset` if it needs more than `max_offset_deg`; `geometry` if "
            "no offset clears it; `slew` if none can be reached; `payload` if the nominal attitude is needed; `late` "
            "if there is no time to slew after the hand-over"
        ),
        offset_deg="The offset that would clear it, else null",
        sensor="string: The `protect` sensor; null for a blind time",
    ),
    "avoidance_margins": layout(
        "an instant, at most 5 s from the next in an excursion",
        utc="The instant",
        offset_deg="The angle from the nominal attitude",
        before_deg="The margin of the trackers that are needed and of the `protect` sensors, under the nominal law",
        after_deg="The same under the published attitude",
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
