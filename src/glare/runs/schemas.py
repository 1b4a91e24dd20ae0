"""The tables that several uses publish. Each use's own are in its `tables.py`.

A column may be added. None may be renamed, retyped or removed: other programs read these files.
"""

from typing import Any

from glare.runs.layout import layout

FORMAT_VERSION = 1


def _vector(prefix: str, meaning: str) -> dict[str, str]:
    return {f"{prefix}_{axis}": f"{meaning}: GCRF {axis}" for axis in "xyz"}


def sigmas(*edges: str, also_added: tuple[str, ...] = ()) -> dict[str, Any]:
    """The columns that give the sigmas of a row's dates. The first release had none."""
    meanings = {f"{edge}_sigma_s": f"Standard deviation of `{edge}_utc`" for edge in edges}
    return meanings | {"added": (*meanings, *also_added)}


FIRM = "bool: Whether the row's dates are within `precise_days` of the orbit's epoch, with sigmas under `firm_sigma_s`"
_CLIPPED = (
    "bool: Whether the span cuts it. That end is then the span's, with no sigma or azimuth, and the row is not firm"
)
ROLE = "string: `tracker`, `payload` or `protect`"

SHARED = {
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
        role=ROLE,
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
        firm=FIRM,
        **sigmas("entry", "exit", also_added=("role",)),
        role=ROLE,
    ),
    "blind_time": layout(
        "an interval in which fewer than `min_trackers` are clear",
        start_utc="Its start",
        end_utc="Its end",
        duration_s="Its length",
        firm=FIRM,
        **sigmas("start", "end"),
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
        firm=FIRM,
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
        firm=FIRM,
        **sigmas("entry", "exit"),
    ),
    "region_passes": layout(
        "a stay of the ground point in a region",
        region="string: The region's name",
        entry_utc="The entry",
        exit_utc="The exit",
        duration_s="Its length",
        clipped=_CLIPPED,
        firm=FIRM,
        **sigmas("entry", "exit", also_added=("no_observing",)),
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
        firm=FIRM,
        **sigmas("rise", "set", also_added=("clipped",)),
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
}
