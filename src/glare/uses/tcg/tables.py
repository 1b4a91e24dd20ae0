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
        passage_id="int64: The number of the passage or near miss; null for a pause with another cause",
        science_end_utc="Start of the spin cancellation, or the start of the plan if the pause is already under way",
        auxiliary_start_utc="Start of the auxiliary mode, when the attitude control stops using the trackers",
        auxiliary_end_utc="End of the auxiliary mode; null if the pause lasts beyond the end of the plan",
        science_resume_utc=(
            "When the satellite is back in the science attitude that is fixed in the INF, or reaches the law of a "
            "geocentric session; null if the pause lasts beyond the end of the plan"
        ),
        min_separation_deg=(
            "Smallest angle from a boresight to the Moon while the trackers are in use, minus the depointing allowance"
        ),
        cause=(
            "string: `moon`, `eclipse`, `idle` or `scenario`. If several pauses were merged, this is the cause of the "
            "first"
        ),
    ),
    "timeline": layout(
        "one attitude telecommand of the plan. This table is unrelated to the mission file's `[timeline]`",
        start_utc="When the telecommand starts",
        end_utc="When it ends",
        mode="string: `science`, `transition` or `auxiliary`",
        law=(
            "string: The law that is held, or that the slew enters or leaves: `inertial` (fixed in the INF), `spun`, "
            "`sinusoidal`, `geocentric` or `conical-spun`"
        ),
        frame="string: `INF` or `LOF`",
        slew="string: `change_of_phase`, `change_of_spin` or `spin_cancellation`; null for a law that is held",
        session="string: The name of the scenario's session; null outside a session",
        file="string: The file that holds the telecommand",
    ),
    "attitude": layout(
        "one sample of the attitude. Samples are at most 5 s apart in a transition, and at most 30 s apart elsewhere",
        utc="Date of the sample",
        mode="string: The control mode, as in `timeline.parquet`",
        **{
            f"q{part}": f"Quaternion from body axes to GCRF, as SciPy's `Rotation.from_quat` reads it: {part} component"
            for part in "xyzw"
        },
    ),
    "margins": layout(
        "the margins of one tracker or `protect` sensor, at one instant of `attitude.parquet`",
        added=("role",),
        utc="Date of the sample",
        tracker="string: The sensor's name",
        mode=(
            "string: The control mode, as in `timeline.parquet`. A tracker's margins do not matter in the `auxiliary` "
            "mode"
        ),
        depointing_deg="The depointing allowance, which has already been subtracted from the margins",
        moon_margin_deg="Angle to the Moon minus the keep-out angle; null if the sensor has no Moon limit",
        sun_margin_deg="Angle to the Sun minus its exclusion angle; null if the sensor has no Sun limit",
        earth_margin_deg="Angle to the Earth's limb minus its exclusion angle; null if the sensor has no Earth limit",
        role=ROLE,
    ),
    "sessions": layout(
        "one session of the work scenario",
        added=("moon_shadows",),
        session="string: The session's name",
        law="string: The session's attitude law",
        start_utc="The requested start",
        orbits="The requested length, in orbits",
        status=(
            "string: `planned`, `shortened`, `dropped` or `unconfirmed`; or `past` or `later` for a session outside "
            "this plan"
        ),
        conflict=(
            "string: What the session conflicts with: `moon`, `eclipse`, `scenario` (a conical-spun row), or "
            "`transition` (there is no time to slew to its law); null if there is no conflict"
        ),
        longest_orbits="The largest whole number of orbits that avoids the conflict; null if there is no conflict",
        end_utc=(
            "The end that is programmed, by this plan or by the one on board; null if the session is not programmed"
        ),
        moon_shadows=(
            "int64: How many times the satellite crosses the Moon's shadow during the session; null if the session is "
            "not flown within this plan"
        ),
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
            ("Nearest Moon in transition (°)", "min_separation_deg", ".2f"),
        ],
    ),
    "sessions": (
        "Sessions",
        [
            ("Session", "session", ""),
            ("Law", "law", ""),
            ("Start (UTC)", "start_utc", MINUTE),
            ("Orbits asked", "orbits", "g"),
            ("Status", "status", ""),
            ("Conflict", "conflict", ""),
            ("Orbits that fit", "longest_orbits", "g"),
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
