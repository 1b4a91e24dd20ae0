"""The tables of an ensemble."""

from glare.runs.layout import layout
from glare.runs.listings import (
    MINUTE,
    PASSAGE_COLUMN,
    View,
)
from glare.uses.predict.tables import CLOSEST, CROSSINGS, EDGES, PASSAGE_ID, SIGMAS

LAYOUTS = {
    "ensemble": layout(
        "a passage that occurs in at least one member",
        passage_id=PASSAGE_ID,
        probability="Fraction of the members in which the passage occurs",
        nominal="bool: Whether the passage occurs on the unperturbed orbit",
        **{
            f"{edge}_p{rank:02}_utc": f"{rank}th percentile of `{edge}_utc`, over the members that have the passage"
            for edge in EDGES
            for rank in (5, 50, 95)
        },
        **SIGMAS,
    ),
    "ensemble_members": layout(
        "one passage in one member",
        member="int64: The member's number, from 0",
        passage_id=PASSAGE_ID,
        **CROSSINGS,
        **CLOSEST,
    ),
}

VIEWS: dict[str, View] = {
    "ensemble": (
        "Ensemble",
        [
            PASSAGE_COLUMN,
            ("Probability", "probability", ".0%"),
            ("Entry, 5% (UTC)", "entry_p05_utc", MINUTE),
            ("50%", "entry_p50_utc", "%d %H:%M"),
            ("95%", "entry_p95_utc", "%d %H:%M"),
            ("Exit, 5% (UTC)", "exit_p05_utc", MINUTE),
            ("50%", "exit_p50_utc", "%d %H:%M"),
            ("95%", "exit_p95_utc", "%d %H:%M"),
        ],
    ),
}
