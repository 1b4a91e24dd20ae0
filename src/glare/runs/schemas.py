"""The tables that several uses publish. Each use's own are in its `tables.py`.

A column may be added. None may be renamed, retyped or removed: other programs read these files.
"""

from typing import Any

from glare.runs.layout import layout

FORMAT_VERSION = 1


def _vector(prefix: str, meaning: str) -> dict[str, str]:
    return {f"{prefix}_{axis}": f"{meaning}: {axis} component in GCRF" for axis in "xyz"}


def sigmas(*edges: str, also_added: tuple[str, ...] = ()) -> dict[str, Any]:
    """The columns that give the sigmas of a row's dates. The first release had none."""
    meanings = {f"{edge}_sigma_s": f"Standard deviation of `{edge}_utc`" for edge in edges}
    return meanings | {"added": (*meanings, *also_added)}


FIRM = "bool: Whether the dates are firm: within `precise_days` of the orbit's epoch, with sigmas under `firm_sigma_s`"
_CLIPPED = (
    "bool: Whether the interval is cut off by the start or the end of the span. If so, the cut end has no sigma or "
    "azimuth, and the row is not firm"
)
ROLE = "string: The sensor's role: `tracker`, `payload` or `protect`"

SHARED = {
    "inf": layout(
        "one instant, sampled every hour from the orbit's epoch",
        utc="Date of the sample",
        **_vector("x", "INF X axis"),
        **_vector("y", "INF Y axis"),
        **_vector("z", "INF Z axis"),
        **_vector("moon", "Unit vector from the Earth's centre to the Moon"),
        separation_deg="Angle from INF -X to the Moon, as seen from the Earth's centre",
        paol_deg="The Moon's p-AOL",
        beta_deg="Beta angle: the Sun's elevation above the orbit plane, positive on the side of the orbit normal",
        ltan_h="Apparent solar time at the ascending node",
    ),
    "pointing": layout(
        "one instant, sampled every hour from the orbit's epoch",
        utc="Date of the sample",
        **_vector("normal", "Orbit normal"),
        altitude_km="Altitude of a circular orbit with the same energy",
        axis_to_normal_deg=(
            "Angle from the pointing axis to the orbit normal. That axis is `attitude.axis`, or body X under the "
            "`inf` law, or body Z with an attitude file. Null at dates that the file does not cover"
        ),
        axis_to_sun_deg="Angle from the same axis to the Sun. Null at dates that an attitude file does not cover",
    ),
    "tracker_summary": layout(
        "the totals for one sensor and one bright body, or for all the bodies together (`any`)",
        added=("role",),
        tracker="string: The sensor's name",
        body="string: `moon`, `sun`, `earth` or `any`",
        share="Fraction of the time in which the body blinds the sensor, from 0 to 1",
        windows="int64: Number of exclusion windows",
        longest_s="Duration of the longest window",
        next_start_utc="Start of the first window; null if there is none",
        next_end_utc="End of the first window",
        role=ROLE,
    ),
    "exclusion_windows": layout(
        "an interval in which a body is inside one sensor's exclusion cone or field of view, or the Sun is "
        "outside its keep-in cone",
        tracker="string: The sensor's name",
        body="string: `moon`, `sun` or `earth`",
        entry_utc=(
            "When the body enters, or rises from behind the Earth. For a window that is already open, the start of "
            "the span"
        ),
        exit_utc=(
            "When the body leaves, or sets behind the Earth, plus `reacquire_s`. For a window that is still open, the "
            "end of the span"
        ),
        min_separation_deg=(
            "Smallest angle from the boresight to the body's centre. For the Earth it is measured to the limb, and is "
            "negative when the boresight is on the disc"
        ),
        firm=FIRM,
        **sigmas("entry", "exit", also_added=("role",)),
        role=ROLE,
    ),
    "blind_time": layout(
        "an interval in which fewer than `min_trackers` heads are clear",
        start_utc="Start of the interval",
        end_utc="End of the interval",
        duration_s="Duration of the interval",
        firm=FIRM,
        **sigmas("start", "end", also_added=("trackers",)),
        trackers="string: The heads that are lost in some or all of the interval, with a comma between their names",
    ),
    "attitude_gaps": layout(
        "a stretch of the span in which an attitude file gives no attitude, or only a rough one",
        start_utc="Start of the stretch",
        end_utc="End of the stretch",
        cause=(
            "string: `no attitude` or `rows too far apart`, where no sensor is checked; or `rough`, where the "
            "attitude is used and its dates may be more than a second off"
        ),
        error_deg="For a rough stretch, the estimated error of the interpolation; otherwise null",
    ),
    "orbit_events": layout(
        "one event of the orbit",
        utc="Date of the event",
        event=(
            "string: `ascending_node`, `descending_node`, `penumbra_entry`, `umbra_entry`, `umbra_exit` or "
            "`penumbra_exit`; or `day_entry` or `night_entry` when the sub-satellite point crosses the terminator"
        ),
        orbit_number="int64: Revolution number, which increases by one at each ascending node",
        aol_deg="Argument of latitude",
        longitude_deg="East longitude of the sub-satellite point, in [0, 360)",
        latitude_deg="Geodetic latitude of the sub-satellite point",
        firm=FIRM,
        sigma_s=(
            "Standard deviation of `utc`. If it exceeds a quarter of an orbit, the along-track position is "
            "effectively unknown"
        ),
        added=("sigma_s",),
    ),
    "eclipse_seasons": layout(
        "a series of eclipses with no gap of more than a day",
        shadow="string: `penumbra` (at least part of the Sun is hidden) or `umbra` (all of it is hidden)",
        start_utc="Start of the first eclipse",
        end_utc="End of the last eclipse",
        longest_s="Duration of the longest eclipse",
        eclipses="int64: Number of eclipses",
        clipped="bool: Whether the season begins before the span or continues after it",
    ),
    "moon_shadows": layout(
        "an interval in which the Moon covers at least part of the Sun, outside the Earth's umbra",
        entry_utc="When the satellite enters the Moon's shadow",
        exit_utc="When it leaves the shadow",
        magnitude="Largest fraction of the Sun's diameter that is covered; 1 or more for a total eclipse",
        clipped=_CLIPPED,
        firm=FIRM,
        **sigmas("entry", "exit"),
    ),
    "region_passes": layout(
        "an interval in which the sub-satellite point is inside a region",
        region="string: The region's name",
        entry_utc="When the sub-satellite point enters the region",
        exit_utc="When it leaves the region",
        duration_s="Duration of the pass",
        clipped=_CLIPPED,
        firm=FIRM,
        **sigmas("entry", "exit", also_added=("no_observing",)),
        no_observing="bool: Whether the mission file forbids observing in the region",
    ),
    "station_passes": layout(
        "a pass of the satellite above a station's elevation mask",
        station="string: The station's name",
        rise_utc="When the satellite rises above the mask",
        culmination_utc="When it reaches its highest elevation",
        set_utc="When it sets below the mask",
        max_elevation_deg="Highest elevation",
        rise_azimuth_deg="Azimuth at the rise, measured from north through east",
        set_azimuth_deg="Azimuth at the set",
        peak_rate_deg_s=(
            "Peak rate of the line of sight relative to the stars, which a satellite that points at the station must "
            "follow"
        ),
        peak_antenna_rate_deg_s=(
            "Peak rate of the line of sight relative to the ground, which the station's antenna must follow"
        ),
        firm=FIRM,
        **sigmas("rise", "set", also_added=("clipped",)),
        clipped=_CLIPPED,
    ),
    "activities": layout(
        "one leg of the attitude under a task list, or under the mission file's `[timeline]`",
        added=("task",),
        start_utc="Start of the activity",
        end_utc="End of the activity",
        law=(
            "string: With tasks: `observing`, `downloading`, `slew`, `hold` (waiting in the attitude of the task "
            "before or after) or `idle`. With a timeline: `standby`, `mission` (a measurement), `downloading` or "
            "`slew`"
        ),
        station="string: For a download, the station's name; otherwise null",
        angle_deg="For a slew, the angle turned; otherwise null",
        peak_rate_deg_s="Highest body rate",
        peak_torque_fraction="Highest torque on any axis, as a fraction of the limit on that axis",
        within_limits="bool: Whether the rate and the torque stay within their limits",
        task="string: The name of the task; null for any other leg",
    ),
    "tasks": layout(
        "one task of the list that starts before the end of the span",
        name="string: The task's name",
        start_utc="Start of the task",
        end_utc="End of the task",
        status="string: `planned`; `dropped`, if it cannot be flown; or `past`, if it starts before the span does",
        reason="string: Why the task is not planned; null if it is",
        roll_deg="The roll at which it is flown, from 0 to 360; null if it is not planned, or follows a timeline's law",
        least_margin_deg=(
            "Smallest margin, during the task, of the required trackers and of each `protect` sensor that has no "
            "`max_outage_s`"
        ),
        payload_margin_deg="Smallest margin of the payload during the task; null if it has no limit",
        sensor="string: The payload that is pointed",
        ra_deg="Right ascension of a sky target",
        dec_deg="Declination of a sky target",
        latitude_deg="Geodetic latitude of a ground target",
        longitude_deg="Longitude of a ground target",
        altitude_m="Height of a ground target over the ellipsoid",
        station="string: For a download, the station's name",
        priority="Of two tasks that cannot both be flown, the higher stays",
    ),
    "blind_by_activity": layout(
        "one activity, with the blind time that falls in it",
        mounting="string: `present` for the mission file's trackers. A mounting survey also has `best`",
        activity="string: `observing`, `downloading`, `slewing` (which includes the holds) or `idle`",
        time_s="Time spent in the activity",
        blind_s="Blind time within it",
        share="`blind_s` as a fraction of `time_s`",
        outages="int64: Number of blind times that overlap the activity",
        longest_s="Longest part of a blind time that lies within it",
    ),
    "checks": layout(
        "one check of the proof",
        check="string: The check's name",
        result="string: `passed`, `failed` or `not made`",
        worst="The worst value found; null if nothing was measured",
        limit="The limit, which is a minimum for a margin and a maximum for anything else",
        unit="string: `deg`, `deg/s`, `s`, `share` (a fraction of a limit, from 0 to 1) or `faults` (a count)",
        utc="When the worst value occurs",
        detail="string: What was found, or why the check was not made",
        first_failed_utc="When the check first fails; null if it does not",
    ),
}
