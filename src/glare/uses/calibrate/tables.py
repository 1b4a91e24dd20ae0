"""The tables of a calibration."""

from typing import Any

from glare.runs.layout import layout
from glare.runs.listings import SECOND, View, length

_TRACKER = "string: The head's name"


def _edges(prefix: str, whose: str) -> dict[str, Any]:
    found = {}
    for edge in ("entry", "exit"):
        found[f"{prefix}{edge}_error_s"] = (
            f"The {edge} that {whose}, minus the flown one. Null if the outage has no such edge, or it is in a gap"
        )
        found[f"{prefix}{edge}_sigma_s"] = "The sigma of that error: of the prediction, and of the telemetry's sampling"
    return found


def _scores(prefix: str, whose: str) -> dict[str, Any]:
    return {
        f"{prefix}disagreeing_share": f"Fraction of the samples that disagree with {whose}",
        f"{prefix}median_error_s": f"Median absolute error of the edges, with {whose}",
        f"{prefix}rms_sigmas": "Root mean square of those errors, in sigmas",
    }


LAYOUTS = {
    "calibration": layout(
        "one key of one tracker",
        tracker=_TRACKER,
        key="string: As the mission file spells it. An angle that is neither given nor found has no row",
        given="Its value in the mission file, or the default that applies; null if there is no such limit",
        value="The value to use",
        evidence="string: `fitted`, `bounded` or `none`, as [defined here](calibration.md#evidence)",
        edges="int64: The number of flown edges on which the value rests",
        standard_error="Of a fitted angle or delay, in its own unit",
        nearest_deg="For an angle: the body's nearest approach while the head worked",
    ),
    "outages": layout(
        "a flown outage, or a predicted one that did not happen",
        tracker=_TRACKER,
        start_utc="Start, halfway between the last valid sample and the first invalid one",
        end_utc="End, likewise. A gap in the telemetry also ends an outage",
        cause="string: `sun`, `moon` or `earth`, by the fitted limits; otherwise `unexplained` or `not seen`",
        result=(
            "string: For a body's outage, `caught` if the mission file predicts it and `missed` if not. For an "
            "unexplained one, `dropout`, or `off` if the head seems switched off. Otherwise `not seen`"
        ),
        **_edges("", "the mission file predicts"),
        **_edges("fitted_", "the fitted limits predict"),
        longitude_deg="East longitude under the satellite at the start, from -180° to 180°",
        latitude_deg="Geodetic latitude under the satellite at the start",
        region="string: The first of the mission's regions that holds that point, or null",
    ),
    "outage_summary": layout(
        "one tracker that has telemetry",
        tracker=_TRACKER,
        samples="int64: The samples that are scored: those with a known attitude, while the head is not switched off",
        caught="int64: Outages that a body explains, and that the mission file predicts",
        missed="int64: Outages that a body explains, and that the mission file does not predict",
        not_seen="int64: Outages that the mission file predicts, and that did not happen",
        unexplained="int64: Outages that no body explains",
        **_scores("", "the mission file"),
        **_scores("fitted_", "the fitted limits"),
    ),
    "body_paths": layout(
        "a sample with the Sun or the Moon near a head, out of at most 8,000 for each head and body",
        tracker=_TRACKER,
        body="string: `sun` or `moon`",
        utc="The instant, less any shift of the flags",
        x_deg="The body's angle from the boresight, times the cosine of its bearing from the head's X axis",
        y_deg="The same angle, times the sine of that bearing",
        valid="bool: Whether the head worked",
    ),
}

VIEWS: dict[str, View] = {
    "outage_summary": (
        "How the mission file fares",
        [
            ("Head", "tracker", ""),
            ("Caught", "caught", "d"),
            ("Missed", "missed", "d"),
            ("Not seen", "not_seen", "d"),
            ("Unexplained", "unexplained", "d"),
            ("Samples wrong", "disagreeing_share", ".2%"),
            ("once fitted", "fitted_disagreeing_share", ".2%"),
            ("Edge error (s)", "median_error_s", ".1f"),
            ("once fitted", "fitted_median_error_s", ".1f"),
            ("In sigmas", "rms_sigmas", ".1f"),
            ("once fitted", "fitted_rms_sigmas", ".1f"),
        ],
    ),
    "calibration": (
        "Limits",
        [
            ("Head", "tracker", ""),
            ("Key", "key", ""),
            ("Given", "given", "g"),
            ("Value", "value", "g"),
            ("±", "standard_error", ".2f"),
            ("Evidence", "evidence", ""),
            ("Edges", lambda row: row["edges"] or None, "d"),
            ("Worked at (°)", "nearest_deg", ".1f"),
        ],
    ),
    "outages": (
        "Outages",
        [
            ("Head", "tracker", ""),
            ("Start (UTC)", "start_utc", SECOND),
            ("Length (s)", length("start_utc", "end_utc", 1), ".0f"),
            ("Cause", "cause", ""),
            ("Result", "result", ""),
            ("Entry error (s)", "entry_error_s", "+.1f"),
            ("once fitted", "fitted_entry_error_s", "+.1f"),
            ("Exit error (s)", "exit_error_s", "+.1f"),
            ("once fitted", "fitted_exit_error_s", "+.1f"),
            ("Region", "region", ""),
        ],
    ),
}
