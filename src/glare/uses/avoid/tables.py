"""The tables of a mounting survey and of an avoidance plan."""

from glare.runs.layout import layout

_BORESIGHT = {axis: f"The boresight along body {axis.upper()}" for axis in "xyz"}
ADVICE = {
    "sky_map": layout(
        "a boresight in body axes, for one head alone",
        **_BORESIGHT,
        blind_share="The share of the time in which it is blind, from 0 to 1",
        longest_s="Its longest outage, to a step of the sampling",
        moon_share="The share in which the Moon blinds it",
        sun_share="The same for the Sun",
        earth_share="The same for the Earth",
        allowed="bool: Whether it is outside every forbidden cone",
    ),
    "mountings": layout(
        "a head of a ranked set",
        rank="int64: The set's, from 1",
        head="int64: From 1",
        name="string: A name for it, from the present trackers",
        **_BORESIGHT,
        blind_share="The set's share of the time with fewer than `min_trackers` clear, by the exact search",
        longest_s="The longest such time",
        margin_deg="The set's least margin over 4096 instants, which breaks ties; the true least is a little lower",
    ),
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
