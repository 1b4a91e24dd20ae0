"""Every published table: its columns, their types and their meaning.

A column may be added. None may be renamed, retyped or removed: other programs read these files.
"""

from typing import Any

from glare.runs.layout import layout
from glare.uses.avoid.tables import ADVICE
from glare.uses.fleet.tables import FLEET
from glare.uses.rehearse.tables import REHEARSAL

FORMAT_VERSION = 1


def _vector(prefix: str, meaning: str) -> dict[str, str]:
    return {f"{prefix}_{axis}": f"{meaning}: GCRF {axis}" for axis in "xyz"}


def _sigmas(*edges: str, also_added: tuple[str, ...] = ()) -> dict[str, Any]:
    """The columns that give the sigmas of a row's dates. The first release had none."""
    meanings = {f"{edge}_sigma_s": f"Standard deviation of `{edge}_utc`" for edge in edges}
    return meanings | {"added": (*meanings, *also_added)}


_ID = "int64: The passage's number, the same in every run"
_FIRM = "bool: Whether the row's dates are within `precise_days` of the orbit's epoch, with sigmas under `firm_sigma_s`"
_CLIPPED = (
    "bool: Whether the span cuts it. That end is then the span's, with no sigma or azimuth, and the row is not firm"
)
_ROLE = "string: `tracker`, `payload` or `protect`"
_EDGES = {
    "entry": "first entry into the cone",
    "exit": "last exit from the cone",
    "extended_exit": "last exit from the extended cone",
}
_CROSSINGS = {
    name: meaning
    for edge, what in _EDGES.items()
    for name, meaning in ((f"{edge}_utc", f"The {what}"), (f"{edge}_paol_deg", f"p-AOL at the {what}, in [0, 360)"))
}
_SIGMAS = {
    name: meaning
    for edge in _EDGES
    for name, meaning in (
        (f"{edge}_sigma_s", f"Standard deviation of `{edge}_utc`"),
        (f"{edge}_paol_sigma_deg", f"Standard deviation of `{edge}_paol_deg`"),
    )
}
_CLOSEST = {
    "closest_utc": "The closest approach",
    "min_separation_deg": "Angle from the cone's axis to the geocentric Moon then",
}

PREDICTION = {
    "moon_passages": layout("a passage", passage_id=_ID, **_CROSSINGS, **_CLOSEST, **_SIGMAS),
    "slew_windows": layout(
        "the slot of one transition of a passage",
        passage_id=_ID,
        transition="string: `withdrawal` or `return`",
        aol_start_deg="AOL at which the slot opens",
        aol_end_deg="AOL at which it closes, which is less than the start when the slot holds the node",
        start_utc="When it opens, and the slew starts",
        end_utc="When it closes",
        slew_duration_s="The tilt and the spin-up, or their reverse at the worst phase",
        firm=_FIRM,
        **_sigmas("start", "end"),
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
        **_CLOSEST,
        start_utc="From when parallax and mounting can bring the Moon into the tracker's cone",
        end_utc="Until when they can",
        tracker="string: The tracker that reaches furthest",
        worst_case_deg="Least angle from its boresight to the Moon, over every place on the orbit and every spin phase",
    ),
    "moon_tracks": layout(
        "an instant of a passage, 15° of orbit from the next",
        passage_id=_ID,
        utc="The instant",
        separation_deg="Angle from the cone's axis to the Moon, from the Earth's centre",
        paol_deg="Its p-AOL",
        seen_separation_deg="The same angle, from the satellite",
        seen_paol_deg="The same p-AOL, from the satellite",
    ),
    "inf": layout(
        "an hour from the orbit's epoch",
        utc="The instant",
        **_vector("x", "INF X"),
        **_vector("y", "INF Y"),
        **_vector("z", "INF Z"),
        **_vector("moon", "Unit vector to the geocentric Moon"),
        separation_deg="Angle from INF -X to the Moon",
        paol_deg="The Moon's p-AOL",
        beta_deg="The Sun's height over the orbit plane, positive on the side of the normal",
        ltan_h="Apparent solar time at the ascending node",
    ),
    "pointing": layout(
        "an hour from the orbit's epoch",
        utc="The instant",
        **_vector("normal", "Orbit normal"),
        altitude_km="Altitude of the circular orbit of the same energy",
        axis_to_normal_deg="Angle from `attitude.axis` (body X in the INF, body Z with an AEM) to the normal",
        axis_to_sun_deg="Angle from that axis to the Sun; like the one before, null outside an AEM's span",
    ),
    "tracker_summary": layout(
        "a sensor and a body, or `any` for all its bodies together",
        added=("role",),
        tracker="string: The sensor's name",
        body="string: `moon`, `sun`, `earth` or `any`",
        share="The share of the time in which it blinds the tracker, from 0 to 1",
        windows="int64: How many times it does",
        longest_s="The longest of them",
        next_start_utc="The start of the first, or null",
        next_end_utc="Its end",
        role=_ROLE,
    ),
    "exclusion_windows": layout(
        "a stay of a body in one sensor's cone or field, or of the Sun outside its keep-in cone",
        tracker="string: The sensor's name",
        body="string: `moon`, `sun` or `earth`",
        entry_utc="The entry, or when the body rises, or the start of the span",
        exit_utc="The exit or the setting of the body, plus `reacquire_s`; or the end of the span",
        min_separation_deg=(
            "Least angle from the boresight to the body's centre; for the Earth, to its limb, negative on the disc"
        ),
        firm=_FIRM,
        **_sigmas("entry", "exit", also_added=("role",)),
        role=_ROLE,
    ),
    "blind_time": layout(
        "an interval in which fewer than `min_trackers` are clear",
        start_utc="Its start",
        end_utc="Its end",
        duration_s="Its length",
        firm=_FIRM,
        **_sigmas("start", "end"),
    ),
    "orbit_events": layout(
        "an instant",
        utc="The instant",
        event=(
            "string: `ascending_node`, `descending_node`, `penumbra_entry`, `umbra_entry`, `umbra_exit`, "
            "`penumbra_exit`, "
            "or `day_entry` and `night_entry` of the ground track"
        ),
        orbit_number="int64: Goes up by one at each ascending node",
        aol_deg="Argument of latitude",
        longitude_deg="East longitude of the ground point, in [0, 360)",
        latitude_deg="Its geodetic latitude",
        firm=_FIRM,
        sigma_s="Standard deviation of `utc`. Past a quarter of an orbit, the place along the track is lost",
        added=("sigma_s",),
    ),
    "eclipse_seasons": layout(
        "a run of eclipses with no gap over a day",
        shadow="string: `penumbra` (any of the Sun is hidden) or `umbra` (all of it)",
        start_utc="The first entry",
        end_utc="The last exit",
        longest_s="The longest eclipse",
        eclipses="int64: How many there are",
        clipped="bool: Whether the season began before the span or goes on after it",
    ),
    "moon_shadows": layout(
        "a time in which the Moon covers some of the Sun, outside the Earth's umbra",
        entry_utc="The entry",
        exit_utc="The exit",
        magnitude="The most of the Sun's diameter that is covered; 1 or more for all of it",
        clipped=_CLIPPED,
        firm=_FIRM,
        **_sigmas("entry", "exit"),
    ),
    "region_passes": layout(
        "a stay of the ground point in a region",
        region="string: The region's name",
        entry_utc="The entry",
        exit_utc="The exit",
        duration_s="Its length",
        clipped=_CLIPPED,
        firm=_FIRM,
        **_sigmas("entry", "exit", also_added=("no_observing",)),
        no_observing="bool: Whether the mission file forbids observing in the region",
    ),
    "station_passes": layout(
        "a pass over a station's mask",
        station="string: The station's name",
        rise_utc="The rise",
        culmination_utc="The highest point",
        set_utc="The set",
        max_elevation_deg="Elevation at the highest point",
        rise_azimuth_deg="Azimuth of the rise, from north through east",
        set_azimuth_deg="Azimuth of the set",
        peak_rate_deg_s="Peak rate of the line of sight against the stars, which the satellite must follow",
        peak_antenna_rate_deg_s="Its peak rate against the ground, which the antenna must follow",
        firm=_FIRM,
        **_sigmas("rise", "set", also_added=("clipped",)),
        clipped=_CLIPPED,
    ),
    "activities": layout(
        "a leg of the mission file's `[timeline]`",
        start_utc="Its start",
        end_utc="Its end",
        law="string: `standby`, `mission`, `downloading` or `slew`",
        station="string: The station of a download, else null",
        angle_deg="The angle of a slew, else null",
        peak_rate_deg_s="The highest body rate",
        peak_torque_fraction="The highest torque on any axis, over its limit",
        within_limits="bool: Whether the rate and the torque keep to their limits",
    ),
    "drift": layout(
        "a passage of either of two runs; `glare update` alone publishes it",
        passage_id=_ID,
        status=(
            "string: `moved`, `carried` (past, and unchanged), `appeared`, `vanished`, or `uncovered` by one run's span"
        ),
        entry_utc="The entry in the newer run, or in the only one that has it",
        **{
            name: meaning
            for edge in _EDGES
            for name, meaning in (
                (f"{edge}_shift_s", f"Newer `{edge}_utc` less the older; null unless both runs have the passage"),
                (f"{edge}_paol_shift_deg", f"The same for `{edge}_paol_deg`, in [-180, 180)"),
            )
        },
        closest_shift_s="The same for `closest_utc`",
        alert="bool: Whether it appeared, vanished, or an entry or exit moved past a tolerance",
    ),
}

TCG = {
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
        role=_ROLE,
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

PROOF = {
    "checks": layout(
        "a check of the proof",
        check="string: Its name",
        result="string: `passed`, `failed` or `not made`",
        worst="The worst value met; null if nothing was measured",
        limit="The limit: a floor for a margin, and else a ceiling",
        unit="string: `deg`, `deg/s`, `s`, `share` (of a limit, from 0 to 1) or `faults`",
        utc="When the worst value is met",
        detail="string: What was found, or why the check was not made",
        first_failed_utc="When it first fails, else null",
    ),
    "violations": layout(
        "a stretch of time beyond a limit",
        start_utc="Its start",
        end_utc="Its end",
        sensor="string: The `protect` sensor, or the trackers that are lost; null for another cause",
        cause="string: `sun`, `moon` or `earth` for a `protect` sensor; `trackers`, `rate`, `torque` or `gap`",
        worst="The least margin, the highest rate, the highest torque over its limit, or the length of the gap",
        limit="The limit of that",
        unit="string: `deg`, `deg/s`, `share` or `s`",
    ),
}

ENSEMBLE = {
    "ensemble": layout(
        "a passage that any member has",
        passage_id=_ID,
        probability="The share of the members that have it",
        nominal="bool: Whether the unperturbed orbit has it",
        **{
            f"{edge}_p{rank:02}_utc": f"Percentile {rank} of `{edge}_utc`, among those members"
            for edge in _EDGES
            for rank in (5, 50, 95)
        },
        **_SIGMAS,
    ),
    "ensemble_members": layout(
        "a passage of one member", member="int64: From 0", passage_id=_ID, **_CROSSINGS, **_CLOSEST
    ),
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
LAYOUTS = PREDICTION | TCG | PROOF | ENSEMBLE | FLEET | ADVICE | REHEARSAL
