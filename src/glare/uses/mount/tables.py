"""The tables of a mounting survey."""

from glare.runs.layout import layout
from glare.runs.listings import (
    DURATION,
    View,
)

_BORESIGHT = {axis: f"The boresight along body {axis.upper()}" for axis in "xyz"}

LAYOUTS = {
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
}

VIEWS: dict[str, View] = {
    "mountings": (
        "The best sets",
        [
            ("Rank", "rank", "d"),
            ("Head", "name", ""),
            *((axis.upper(), axis, "+.4f") for axis in "xyz"),
            ("Set blind", "blind_share", ".3%"),
            ("Longest", "longest_s", DURATION),
            ("Margin (°)", "margin_deg", ".1f"),
        ],
    ),
}
