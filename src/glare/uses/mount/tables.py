"""The tables of a mounting survey."""

from glare.runs.layout import layout
from glare.runs.listings import (
    DURATION,
    SHARED_VIEWS,
    View,
)
from glare.runs.task_headlines import TASK_VIEWS

_BORESIGHT = {axis: f"Component of the boresight along body {axis.upper()}" for axis in "xyz"}

LAYOUTS = {
    "sky_map": layout(
        "one candidate boresight in body axes, evaluated for a single head",
        **_BORESIGHT,
        blind_share="Fraction of the time in which a head with this boresight is blind, from 0 to 1",
        longest_s="Duration of its longest outage, accurate to one sampling step",
        moon_share="Fraction of the time in which the Moon blinds it",
        sun_share="Fraction of the time in which the Sun blinds it",
        earth_share="Fraction of the time in which the Earth blinds it",
        allowed="bool: Whether the boresight is outside every forbidden cone",
    ),
    "mountings": layout(
        "one head of one of the ranked sets",
        rank="int64: The set's rank, with 1 for the best",
        head="int64: The head's number within the set, from 1",
        name="string: A name for the head, taken from the present trackers",
        **_BORESIGHT,
        blind_share=(
            "Fraction of the time in which the set has fewer than `min_trackers` heads clear, from the exact event "
            "search"
        ),
        longest_s="Duration of the set's longest blind time",
        margin_deg=(
            "The set's smallest margin over 4096 sampled instants, which is used to break ties. The true minimum is "
            "slightly lower"
        ),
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
    "blind_by_activity": TASK_VIEWS["blind_by_activity"],
    "attitude_gaps": SHARED_VIEWS["attitude_gaps"],
}
