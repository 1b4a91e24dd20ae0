"""Moon-glare prediction for star trackers. This is the front door for notebooks; each table is a DataFrame.

>>> run = glare.leop("examples/microscope/mission.toml")
>>> run.passages[["entry_utc", "min_separation_deg"]]

The stages are imported when first used, so that importing glare costs nothing.
"""

from glare.api.folders import diff, prune, score
from glare.api.plans import avoid, check, mount, rehearse, revoke, tcg
from glare.api.predictions import ensemble, fleet, leop, read_orbit, update
from glare.api.result import Result, open_run
from glare.errors import GlareError, InputError, NeedsAttention, PassingFault
from glare.orbit import jvm as _jvm  # noqa: F401  # starts no JVM, but must know of a fork before memory grows

__all__ = [
    "GlareError",
    "InputError",
    "NeedsAttention",
    "PassingFault",
    "Result",
    "avoid",
    "check",
    "diff",
    "ensemble",
    "fleet",
    "leop",
    "mount",
    "open_run",
    "prune",
    "read_orbit",
    "rehearse",
    "revoke",
    "score",
    "tcg",
    "update",
]
