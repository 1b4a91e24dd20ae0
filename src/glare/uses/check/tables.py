"""The table of a check. It also publishes some of the shared ones."""

from glare.runs.layout import layout
from glare.runs.listings import (
    SECOND,
    SHARED_VIEWS,
    View,
    length,
)

LAYOUTS = {
    "violations": layout(
        "an interval in which a limit is violated",
        start_utc="Start of the interval",
        end_utc="End of the interval",
        sensor="string: The `protect` sensor, the payload, or the trackers that are blind; null for another cause",
        cause=(
            "string: `sun`, `moon` or `earth` for a `protect` sensor or a payload; otherwise `trackers`, `rate`, "
            "`torque`, `gap`, or `target` for a task that is out of sight or in a region of no observing"
        ),
        worst=(
            "Depending on the cause: the smallest margin, the highest rate, the highest torque as a fraction of its "
            "limit, or the length of the gap"
        ),
        limit="The limit on that value",
        unit="string: `deg`, `deg/s`, `share` or `s`",
    ),
}

VIEWS: dict[str, View] = {
    "tracker_summary": SHARED_VIEWS["tracker_summary"],
    "violations": (
        "Violations",
        [
            ("Start (UTC)", "start_utc", SECOND),
            ("Length (s)", length("start_utc", "end_utc", 1), ".1f"),
            ("Cause", "cause", ""),
            ("Sensor", "sensor", ""),
            ("Worst", "worst", ".3f"),
            ("Limit", "limit", "g"),
            ("Unit", "unit", ""),
        ],
    ),
    "checks": SHARED_VIEWS["checks"],
    "exclusion_windows": SHARED_VIEWS["exclusion_windows"],
    "blind_time": SHARED_VIEWS["blind_time"],
    "attitude_gaps": SHARED_VIEWS["attitude_gaps"],
}
