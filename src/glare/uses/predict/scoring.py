"""`glare score`: how an output folder's earlier predictions have fared against its later orbits."""

from dataclasses import dataclass
from pathlib import Path

import pyarrow as pa

from glare.errors import InputError
from glare.runs.listings import Listing, listing
from glare.runs.store import open_run
from glare.sky import Clock
from glare.uses.predict.score import lineage, score_runs
from glare.uses.predict.tables import SCORE_VIEW


@dataclass(frozen=True)
class Scored:
    dates: pa.Table  # a row for each date that was compared
    summary: pa.Table  # a row for each kind of event and range of lead times
    listing: Listing  # the summary, for people
    verdict: str
    warnings: list[str]


def score(folder: Path) -> Scored:
    """Of an output folder, or of one of its runs and those before it. With nothing to compare, the tables are empty."""
    run = open_run(folder)
    if run.kind != "prediction":
        raise InputError(
            f"{folder}: it holds {run.kind} runs, which no later orbit checks. Name the folder of `glare leop` and "
            "`glare update`."
        )
    found = score_runs(lineage(run), Clock.of())
    return Scored(found.dates, found.summary, listing(SCORE_VIEW, found.summary), found.verdict, found.notes)
