"""The headlines of an ensemble, for the terminal and the report."""

from glare.runs.kinds import Kind
from glare.runs.store import Run
from glare.uses.ensemble.tables import LAYOUTS, VIEWS


def headlines(run: Run) -> list[tuple[str, str]]:
    marginal = sum(probability < 1 for probability in run.table("ensemble")["probability"].to_pylist())
    return [("Members", str(run.manifest.figures["members"])), ("Marginal passages", str(marginal))]


KIND = Kind(
    "ensemble",
    "Ensemble",
    headlines,
    LAYOUTS,
    VIEWS,
    in_terminal=("ensemble",),
    artifacts={"ensemble": "ensemble"},
)
