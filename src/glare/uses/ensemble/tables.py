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
        "a passage that any member has",
        passage_id=PASSAGE_ID,
        probability="The share of the members that have it",
        nominal="bool: Whether the unperturbed orbit has it",
        **{
            f"{edge}_p{rank:02}_utc": f"Percentile {rank} of `{edge}_utc`, among those members"
            for edge in EDGES
            for rank in (5, 50, 95)
        },
        **SIGMAS,
    ),
    "ensemble_members": layout(
        "a passage of one member", member="int64: From 0", passage_id=PASSAGE_ID, **CROSSINGS, **CLOSEST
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
