"""A calibration in a few words, and what else its kind of run offers."""

from collections import Counter

import pyarrow.compute as pc

from glare.runs.kinds import Kind, on_demand
from glare.runs.listings import Listing, listing
from glare.runs.store import Run
from glare.runs.wording import share, span
from glare.uses.calibrate.tables import LAYOUTS, VIEWS


def headlines(run: Run) -> list[tuple[str, str]]:
    figures, heads, found = run.manifest.figures, run.table("outage_summary").to_pydict(), []
    if figures["disagreeing_share"] is not None:
        before, after = share(figures["disagreeing_share"]), share(figures["fitted_disagreeing_share"])
        found.append(("Samples that disagree", f"{before} with the mission file ({after} with the fitted limits)"))
    caught, missed, not_seen, others = (sum(heads[key]) for key in ("caught", "missed", "not_seen", "unexplained"))
    found.append(("Outages", f"{caught} caught, {missed} missed, {not_seen} not seen ({others} that no body explains)"))
    rows = run.table("calibration").to_pylist()
    counts = Counter(row["evidence"] for row in rows if row["key"].endswith("exclusion_deg"))
    found.append(("Angles", f"{counts['fitted']} fitted, {counts['bounded']} bounded, {counts['none']} kept as given"))
    return [*found, ("Telemetry", span(run.manifest.span.start_utc, run.manifest.span.end_utc))]


def _listings(run: Run, most: int) -> list[Listing]:
    """The dropouts are listed apart, since they may outnumber the other outages a hundredfold."""
    outages, (_, columns) = run.table("outages"), VIEWS["outages"]
    is_dropout = pc.field("result") == "dropout"
    dropouts = outages.filter(is_dropout)
    dropouts = dropouts.take(
        pc.array_sort_indices(pc.subtract(dropouts["start_utc"], dropouts["end_utc"]).combine_chunks())
    )
    found = [listing(VIEWS[name], run.table(name), most) for name in ("outage_summary", "calibration")]
    found.append(listing(VIEWS["outages"], outages.filter(~is_dropout), most))
    found.append(listing(("Dropouts, the longest first", [*columns[:3], columns[-1]]), dropouts, min(most, 1000)))
    return [each for each in found if each.total]


def _epilogue(run: Run) -> str:
    return f"To paste in place of the mission file's trackers:\n\n{run.read('trackers.toml').decode()}"


KIND = Kind(
    "calibrate",
    "Calibration",
    headlines,
    LAYOUTS,
    VIEWS,
    in_terminal=("outage_summary", "calibration"),
    epilogue=_epilogue,
    artifacts={"calibration": "calibration"},
    sections=on_demand("glare.uses.calibrate.figures:sections"),
    listings=_listings,
    no_orbit="A calibration keeps no orbit. Export a prediction of the same dates.",
)
