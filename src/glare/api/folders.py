"""Looking into output folders, and tending them."""

from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING, cast

from glare.api.arguments import AnyPath
from glare.api.result import Result, folder_of

if TYPE_CHECKING:
    from pandas import DataFrame


def diff(older: AnyPath | Result, newer: AnyPath | Result, *, events: bool = False) -> "DataFrame":
    """As `glare diff`: the `drift` table of the passages, or with `events` the `event_drift` of outages and passes."""
    from glare.uses.predict import drift

    of_passages, of_events = drift.diff(folder_of(older), folder_of(newer))
    return cast("DataFrame", (of_events if events else of_passages).to_pandas())


def score(folder: AnyPath | Result) -> "DataFrame":
    """As `glare score`, with a row for each date that was compared."""
    from glare.uses.predict.scoring import score as compare

    return cast("DataFrame", compare(folder_of(folder)).dates.to_pandas())


def prune(
    *folders: AnyPath,
    keep: int = 8,
    every_days: int = 30,
    cache: AnyPath | None = None,
    cache_days: float = 14,
    dry_run: bool = False,
) -> "DataFrame":
    """As `glare prune`: a row for each run and cache entry, with whether it was `removed`, and why."""
    from pandas import DataFrame

    from glare.operations import prune as pruning

    policy = pruning.Policy(keep, every_days, cache_days, dry_run)
    found = pruning.prune([Path(folder) for folder in folders], None if cache is None else Path(cache), policy)
    columns = [field.name for field in fields(pruning.Verdict)]
    return DataFrame([verdict for verdicts in found for verdict in verdicts], columns=columns)


def revoke(run: AnyPath | Result, *, undo: bool = False) -> list[str]:
    """As `glare revoke`. Returns its warnings."""
    from glare.operations import revocation

    return revocation.revoke(folder_of(run), undo).warnings
