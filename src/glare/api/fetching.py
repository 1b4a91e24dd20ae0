"""Fetching a mission's sources."""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING

from glare.api.arguments import AnyPath

if TYPE_CHECKING:
    from pandas import DataFrame


def fetch(mission: AnyPath, *, resume: bool = False, cache: AnyPath | None = None) -> "DataFrame":
    """As `glare fetch`, with a row for each source. A failure is not raised: read `result` and `message`."""
    from pandas import DataFrame

    from glare.operations.fetching.fetch import fetch as fetch_sources

    return DataFrame(map(asdict, fetch_sources(Path(mission), None if cache is None else Path(cache), resume)))
