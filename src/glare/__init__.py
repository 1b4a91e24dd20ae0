"""Moon-glare prediction for star trackers. This is the front door for notebooks; each table is a DataFrame.

>>> run = glare.leop("examples/microscope/mission.toml")
>>> run.passages[["entry_utc", "min_separation_deg"]]

The stages are imported when first used, so that importing glare costs nothing.
"""

from collections.abc import Callable
from typing import TYPE_CHECKING

# This starts no JVM. It comes first because, in a forked child, any other import may call on the parent's JVM and hang.
from glare.orbit import jvm as _jvm  # noqa: F401

# isort: split
from glare.api.fetching import fetch
from glare.api.folders import diff, prune, revoke, score
from glare.api.orbits import read_orbit
from glare.api.result import Result, open_run
from glare.api.uses import FUNCTIONS as _FUNCTIONS
from glare.errors import GlareError, InputError, NeedsAttention, PassingFault

globals().update(_FUNCTIONS)  # leop, update, tcg and the other uses

__all__ = [
    "GlareError",
    "InputError",
    "NeedsAttention",
    "PassingFault",
    "Result",
    "diff",
    "fetch",
    "open_run",
    "prune",
    "read_orbit",
    "revoke",
    "score",
]
__all__ += list(_FUNCTIONS)

if TYPE_CHECKING:

    def __getattr__(name: str) -> Callable[..., Result]: ...
