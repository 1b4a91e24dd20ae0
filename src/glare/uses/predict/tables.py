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
from glare.runs.task_headlines import TASK_VIEWS
from glare.uses.predict import event_drift

PASSAGE_ID = "int64: The passage's number, which is the same in every run"
EDGES = {
    "entry": "first entry into the cone",
    "exit": "last exit from the cone",
    "extended_exit": "last exit from the extended cone",
}
CROSSINGS = {
    name: meaning
    for edge, what in EDGES.items()
    for name, meaning in (
        (f"{edge}_utc", f"Date of the Moon's {what}"),
        (f"{edge}_paol_deg", f"The Moon's p-AOL at its {what}, in [0, 360)"),
    )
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
    "closest_utc": "Date of the Moon's closest approach to the cone's axis",
    "min_separation_deg": "Angle from the cone's axis to the Moon at that date, as seen from the Earth's centre",
}


LAYOUTS = {
    "moon_passages": layout(
        "one passage of the Moon through the virtual mission cone",
        passage_id=PASSAGE_ID,
        **CROSSINGS,
        **CLOSEST,
        **SIGMAS,
    ),
    "slew_windows": layout(
        "the withdrawal slot or the return slot of one passage",
        passage_id=PASSAGE_ID,
        transition="string: `withdrawal` or `return`",
        aol_start_deg="AOL at which the slot opens",
        aol_end_deg=(
            "AOL at which the slot closes. It is less than `aol_start_deg` if the slot contains the ascending node"
        ),
        start_utc="When the slot opens, which is also when the slew starts",
        end_utc="When the slot closes",
        slew_duration_s=(
            "For a withdrawal, the duration of the tilt and the spin-up. For a return, that of the reverse slews, "
            "from the least favourable spin phase"
        ),
        firm=FIRM,
        **sigmas("start", "end"),
    ),
    "unavailability": layout(
        "an interval in which science cannot be scheduled",
        cause="string: `moon` or `eclipse`; or `blind` for the blind time of a mission without `[science]`",
        passage_id="int64: The passage's number; null for another cause",
        start_utc=(
            "Depending on the cause: the earliest date at which science may have to stop, the start of the season's "
            "first penumbra, or the start of the blind time"
        ),
        end_utc=(
            "Depending on the cause: the latest date at which science resumes, the end of the season's last penumbra, "
            "or the end of the blind time"
        ),
    ),
    "near_misses": layout(
        "an approach in which the Moon stays outside the virtual mission cone, but could enter a tracker's "
        "exclusion cone",
        passage_id="int64: The number that it would have as a passage",
        **CLOSEST,
        start_utc=(
            "Start of the interval in which parallax and the mounting could bring the Moon into the tracker's cone"
        ),
        end_utc="End of that interval",
        tracker="string: The tracker that is most exposed",
        worst_case_deg=(
            "Smallest angle from that tracker's boresight to the Moon, over every position on the orbit and every "
            "spin phase"
        ),
    ),
    "moon_tracks": layout(
        "one instant of a passage, sampled every 15° of orbit",
        passage_id=PASSAGE_ID,
        utc="Date of the sample",
        separation_deg="Angle from the cone's axis to the Moon, as seen from the Earth's centre",
        paol_deg="The Moon's p-AOL, as seen from the Earth's centre",
        seen_separation_deg="Angle from the cone's axis to the Moon, as seen from the satellite",
        seen_paol_deg="The Moon's p-AOL, as seen from the satellite",
    ),
    "drift": layout(
        "a passage that occurs in this run, in the previous one, or in both. Only `glare update` publishes this table",
        passage_id=PASSAGE_ID,
        status=(
            "string: `moved`, `carried` (already over, and copied unchanged), `appeared`, `vanished`, or `uncovered` "
            "(outside the span of one of the two runs)"
        ),
        entry_utc="Date of the entry in the newer run, or in the only run that has the passage",
        **{
            name: meaning
            for edge in EDGES
            for name, meaning in (
                (f"{edge}_shift_s", f"`{edge}_utc` in the newer run minus that in the older; null if only one has it"),
                (f"{edge}_paol_shift_deg", f"The same difference for `{edge}_paol_deg`, in [-180, 180)"),
            )
        },
        closest_shift_s="`closest_utc` in the newer run minus that in the older",
        alert="bool: Whether the passage appeared or vanished, or an entry or exit moved by more than a tolerance",
    ),
    event_drift.EVENT_DRIFT: event_drift.LAYOUT,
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
            ("Least angle to the cone's axis (°)", "min_separation_deg", ".2f"),
        ],
    ),
    "near_misses": (
        "Near misses",
        [
            PASSAGE_COLUMN,
            ("Closest (UTC)", "closest_utc", MINUTE),
            ("Angle to the cone's axis (°)", "min_separation_deg", ".2f"),
            ("Tracker", "tracker", ""),
            ("Least angle to its boresight (°)", "worst_case_deg", ".2f"),
        ],
    ),
    "drift": (
        "Drift since the run before",
        [
            PASSAGE_COLUMN,
            ("Entry (UTC)", "entry_utc", MINUTE),
            ("Status", "status", ""),
            ("Δ entry (s)", "entry_shift_s", "+.0f"),
            ("Δ p-AOL (°)", "entry_paol_shift_deg", "+.3f"),
            ("Δ exit (s)", "exit_shift_s", "+.0f"),
            ("Δ p-AOL (°)", "exit_paol_shift_deg", "+.3f"),
            ("Δ extended exit (s)", "extended_exit_shift_s", "+.0f"),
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
    **TASK_VIEWS,
    "activities": SHARED_VIEWS["activities"],
    "station_passes": SHARED_VIEWS["station_passes"],
    "exclusion_windows": SHARED_VIEWS["exclusion_windows"],
    "blind_time": SHARED_VIEWS["blind_time"],
    "attitude_gaps": SHARED_VIEWS["attitude_gaps"],
    "moon_shadows": SHARED_VIEWS["moon_shadows"],
    "region_passes": SHARED_VIEWS["region_passes"],
}

# What `glare score` gives. No run holds these.
SCORE_DATES = layout(
    "a date that one run predicted, compared with the same date from a later orbit",
    run="string: The run that made the prediction",
    event="string: `node`; a passage's `entry` or `exit`; `outage_start` or `outage_end`; a pass's `rise` or `set`",
    passage_id="int64: The passage's number; null for any other event",
    predicted_utc="The date according to that run",
    later_run="string: The later run that it is compared with",
    later_utc="The date according to the later run",
    lead_days="Time from the epoch of the earlier run's orbit to the date",
    error_s="`predicted_utc` minus `later_utc`",
    sigma_s=("Standard deviation of that difference, from the sigmas of both runs; null if the earlier run gave none"),
    sigmas="The error divided by its standard deviation",
)
SCORE_SUMMARY = layout(
    "the statistics of one kind of event over one range of lead times",
    event="string: `node`, `passage`, `outage` or `pass`",
    from_days="Start of the range",
    to_days="End of the range; null if it has no upper bound",
    dates="int64: Number of dates in the range",
    median_s="Median absolute error",
    worst_s="Largest absolute error",
    rms_sigmas="Root mean square of the errors, in sigmas",
    worst_sigmas="Largest error, in sigmas",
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
