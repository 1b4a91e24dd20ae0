"""The tables of the Moon's passages, of the drift between two predictions, and of their score."""

from typing import Any

from glare.runs.layout import layout
from glare.runs.listings import (
    FIRM_COLUMN,
    MINUTE,
    PASSAGE_COLUMN,
    SECOND,
    SHARED_VIEWS,
    View,
    in_minutes,
    length,
    sigma_column,
)
from glare.runs.schemas import FIRM, sigmas

PASSAGE_ID = "int64: The passage's number, the same in every run"
EDGES = {
    "entry": "first entry into the cone",
    "exit": "last exit from the cone",
    "extended_exit": "last exit from the extended cone",
}
CROSSINGS = {
    name: meaning
    for edge, what in EDGES.items()
    for name, meaning in ((f"{edge}_utc", f"The {what}"), (f"{edge}_paol_deg", f"p-AOL at the {what}, in [0, 360)"))
}
SIGMAS = {
    name: meaning
    for edge in EDGES
    for name, meaning in (
        (f"{edge}_sigma_s", f"Standard deviation of `{edge}_utc`"),
        (f"{edge}_paol_sigma_deg", f"Standard deviation of `{edge}_paol_deg`"),
    )
}
CLOSEST = {
    "closest_utc": "The closest approach",
    "min_separation_deg": "Angle from the cone's axis to the geocentric Moon then",
}


LAYOUTS = {
    "moon_passages": layout("a passage", passage_id=PASSAGE_ID, **CROSSINGS, **CLOSEST, **SIGMAS),
    "slew_windows": layout(
        "the slot of one transition of a passage",
        passage_id=PASSAGE_ID,
        transition="string: `withdrawal` or `return`",
        aol_start_deg="AOL at which the slot opens",
        aol_end_deg="AOL at which it closes, which is less than the start when the slot holds the node",
        start_utc="When it opens, and the slew starts",
        end_utc="When it closes",
        slew_duration_s="The tilt and the spin-up, or their reverse at the worst phase",
        firm=FIRM,
        **sigmas("start", "end"),
    ),
    "unavailability": layout(
        "a slot without science",
        cause="string: `moon`, `eclipse`, or `blind` for a mission without `[science]`",
        passage_id="int64: The passage's number; null for another cause",
        start_utc="The earliest end of science, or the season's first penumbra, or the start of the blind time",
        end_utc="The latest return of science, or the end of the season's last penumbra or of the blind time",
    ),
    "near_misses": layout(
        "an approach that stays outside the virtual cone but can reach a tracker's",
        passage_id="int64: The number that it would have as a passage",
        **CLOSEST,
        start_utc="From when parallax and mounting can bring the Moon into the tracker's cone",
        end_utc="Until when they can",
        tracker="string: The tracker that reaches furthest",
        worst_case_deg="Least angle from its boresight to the Moon, over every place on the orbit and every spin phase",
    ),
    "moon_tracks": layout(
        "an instant of a passage, 15° of orbit from the next",
        passage_id=PASSAGE_ID,
        utc="The instant",
        separation_deg="Angle from the cone's axis to the Moon, from the Earth's centre",
        paol_deg="Its p-AOL",
        seen_separation_deg="The same angle, from the satellite",
        seen_paol_deg="The same p-AOL, from the satellite",
    ),
    "drift": layout(
        "a passage of either of two runs; `glare update` alone publishes it",
        passage_id=PASSAGE_ID,
        status=(
            "string: `moved`, `carried` (past, and unchanged), `appeared`, `vanished`, or `uncovered` by one run's span"
        ),
        entry_utc="The entry in the newer run, or in the only one that has it",
        **{
            name: meaning
            for edge in EDGES
            for name, meaning in (
                (f"{edge}_shift_s", f"Newer `{edge}_utc` less the older; null unless both runs have the passage"),
                (f"{edge}_paol_shift_deg", f"The same for `{edge}_paol_deg`, in [-180, 180)"),
            )
        },
        closest_shift_s="The same for `closest_utc`",
        alert="bool: Whether it appeared, vanished, or an entry or exit moved past a tolerance",
    ),
}

VIEWS: dict[str, View] = {
    "tracker_summary": SHARED_VIEWS["tracker_summary"],
    "moon_passages": (
        "Moon passages",
        [
            PASSAGE_COLUMN,
            ("Entry (UTC)", "entry_utc", MINUTE),
            ("σ (min)", in_minutes("entry_sigma_s"), ".1f"),
            ("p-AOL (°)", "entry_paol_deg", ".1f"),
            ("Exit (UTC)", "exit_utc", MINUTE),
            ("σ (min)", in_minutes("exit_sigma_s"), ".1f"),
            ("p-AOL (°)", "exit_paol_deg", ".1f"),
            ("Closest (°)", "min_separation_deg", ".2f"),
        ],
    ),
    "near_misses": (
        "Near misses",
        [
            PASSAGE_COLUMN,
            ("Closest (UTC)", "closest_utc", MINUTE),
            ("From the axis (°)", "min_separation_deg", ".2f"),
            ("Tracker", "tracker", ""),
            ("From its boresight, at worst (°)", "worst_case_deg", ".2f"),
        ],
    ),
    "drift": (
        "Drift since the run before",
        [
            PASSAGE_COLUMN,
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
            PASSAGE_COLUMN,
            ("Start (UTC)", "start_utc", MINUTE),
            ("End (UTC)", "end_utc", MINUTE),
            ("Length (h)", length("start_utc", "end_utc"), ".1f"),
        ],
    ),
    "slew_windows": (
        "Slew windows",
        [
            PASSAGE_COLUMN,
            ("Transition", "transition", ""),
            ("From AOL (°)", "aol_start_deg", ".1f"),
            ("To AOL (°)", "aol_end_deg", ".1f"),
            ("Start (UTC)", "start_utc", SECOND),
            ("End (UTC)", "end_utc", SECOND),
            ("Slew (s)", "slew_duration_s", ".0f"),
            sigma_column("start", "end"),
            FIRM_COLUMN,
        ],
    ),
    "eclipse_seasons": SHARED_VIEWS["eclipse_seasons"],
    "activities": SHARED_VIEWS["activities"],
    "station_passes": SHARED_VIEWS["station_passes"],
    "exclusion_windows": SHARED_VIEWS["exclusion_windows"],
    "blind_time": SHARED_VIEWS["blind_time"],
    "moon_shadows": SHARED_VIEWS["moon_shadows"],
    "region_passes": SHARED_VIEWS["region_passes"],
}

# What `glare score` gives. No run holds these.
SCORE_DATES = layout(
    "a date that one run predicted and a later orbit showed",
    run="string: The run that predicted it",
    event="string: `node`, or the `entry` or `exit` of a passage",
    passage_id="int64: The passage's number; null for a node",
    predicted_utc="The date in that run",
    later_run="string: The run whose orbit showed it",
    later_utc="The date in that one",
    lead_days="From the first run's epoch to the date",
    error_s="The first date less the second",
    sigma_s="Standard deviation of that, from both runs' sigmas; null if the first gave none",
    sigmas="The error over its standard deviation",
)
SCORE_SUMMARY = layout(
    "a kind of event over a range of lead times",
    event="string: `node` or `passage`",
    from_days="The range's start",
    to_days="Its end; null if it has none",
    dates="int64: How many dates it holds",
    median_s="Their median absolute error",
    worst_s="Their largest",
    rms_sigmas="The root mean square of their errors in sigmas",
    worst_sigmas="The largest of those",
)


def _leads(row: dict[str, Any]) -> str:
    return f"{row['from_days']:g} to {row['to_days']:g}" if row["to_days"] else f"over {row['from_days']:g}"


SCORE_VIEW: View = (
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
)
