"""The tables of a plan of telecommands."""

from glare.runs.layout import layout
from glare.runs.listings import (
    MINUTE,
    PASSAGE_COLUMN,
    SECOND,
    SHARED_VIEWS,
    View,
    length,
)
from glare.runs.schemas import ROLE

LAYOUTS = {
    "pauses": layout(
        "a planned pause",
        added=("cause",),
        passage_id="int64: The number of the passage or near miss; null for a pause of another cause",
        science_end_utc="Start of the spin cancellation; the start of the plan if the pause is already under way",
        auxiliary_start_utc="When the trackers leave the loop",
        auxiliary_end_utc="When they come back into it; null for a pause that outlasts the plan",
        science_resume_utc="When the inertial science attitude is regained, or a geocentric row's law; null likewise",
        min_separation_deg="Least angle from a boresight to the Moon while in the loop, less the depointing allowance",
        cause="string: `moon`, `eclipse`, `idle` or `scenario`: the first, where several run into one pause",
    ),
    "timeline": layout(
        "a step, which is one attitude telecommand",
        start_utc="Its start",
        end_utc="Its end",
        mode="string: `science`, `transition` or `auxiliary`",
        law="string: `inertial`, `spun`, `sinusoidal`, `geocentric` or `conical-spun`: the law held, set up or undone",
        frame="string: `INF` or `LOF`",
        slew="string: `change_of_phase`, `change_of_spin` or `spin_cancellation`; null for a law that is held",
        session="string: The scenario's session, else null",
        file="string: The telecommand file",
    ),
    "attitude": layout(
        "an instant, at most 5 s from the next in a transition and 30 s elsewhere",
        utc="The instant",
        mode="string: As in the timeline",
        **{
            f"q{part}": f"Rotation of body vectors into GCRF, as SciPy's `Rotation.from_quat` reads it: {part}"
            for part in "xyzw"
        },
    ),
    "margins": layout(
        "a tracker or a `protect` sensor at an instant of `attitude.parquet`",
        added=("role",),
        utc="The instant",
        tracker="string: The sensor's name",
        mode="string: As in the timeline; a tracker's margins bind outside `auxiliary`",
        depointing_deg="The allowance, which the margins have already lost",
        moon_margin_deg="Angle to the Moon, less the keep-out angle; null if the Moon is harmless",
        sun_margin_deg="The same for the Sun and its exclusion angle",
        earth_margin_deg="The same for the Earth's limb",
        role=ROLE,
    ),
    "sessions": layout(
        "a session of the scenario",
        added=("moon_shadows",),
        session="string: Its name",
        law="string: Its law",
        start_utc="The start asked for",
        orbits="The length asked for",
        status=(
            "string: `planned`, `shortened`, `dropped`, `unconfirmed`, or `past` and `later` for one outside this plan"
        ),
        conflict=(
            "string: `moon`, `eclipse`, `scenario` for a conical-spun row, or `transition` if there is no time to "
            "reach its law; else null"
        ),
        longest_orbits="The longest whole length that has no conflict; null if it has none",
        end_utc="The end programmed, by this plan or by the one on board; else null",
        moon_shadows="int64: How many of the Moon's shadows it meets; null if it is not flown in this plan's time",
    ),
}

VIEWS: dict[str, View] = {
    "pauses": (
        "Pauses",
        [
            ("Cause", "cause", ""),
            PASSAGE_COLUMN,
            ("Science ends (UTC)", "science_end_utc", SECOND),
            ("Science resumes (UTC)", "science_resume_utc", SECOND),
            ("Length (h)", length("science_end_utc", "science_resume_utc"), ".1f"),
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
            ("Start (UTC)", "start_utc", SECOND),
            ("Length (min)", lambda row: (row["end_utc"] - row["start_utc"]).total_seconds() / 60, ".1f"),
            ("Mode", "mode", ""),
            ("Law", "law", ""),
            ("Slew", lambda row: (row["slew"] or "").replace("_", " "), ""),
            ("Frame", "frame", ""),
            ("Session", "session", ""),
        ],
    ),
    "checks": SHARED_VIEWS["checks"],
}
