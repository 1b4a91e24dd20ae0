"""The outages and station passes that one run predicted, against those of a later run whose orbit is fresh."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np

from glare.geometry.vectors import Flags, Floats
from glare.mission import Mission
from glare.runs.store import Run
from glare.uses.predict.windows import Events, Windows, counterparts

KINDS: dict[str, tuple[str, ...]] = {
    "outage": ("outage_start", "outage_end"),
    "pass": ("rise", "set"),
}


def scored_windows(
    early: Events, late: Events, fresh: tuple[float, float], unpaired: Counter[str], same_outages: bool
) -> Iterator[dict[str, Any]]:
    """A row for each edge that both runs date, of the windows that start in `fresh`.

    `unpaired` counts the outages that only one of them has, as `missed` and `false`.
    """

    def in_fresh(edges: Floats) -> Flags:
        return (edges[:, 0] >= fresh[0]) & (edges[:, 0] < fresh[1])

    lag = late.lag_from(early)
    pairs: list[tuple[str, Windows, Windows]] = [("outage", early.outages, late.outages)] * same_outages
    pairs += [("pass", early.passes[name], late.passes[name]) for name in early.passes if name in late.passes]
    for kind, old, new in pairs:
        forward, judged = old.edges + lag(old.edges[:, :1]), np.flatnonzero(in_fresh(new.edges))
        partners = counterparts(new.edges[judged], forward)
        if kind == "outage":
            unpaired["missed"] += int((old.would_have_found(new.edges[judged]) & (partners < 0)).sum())
            due = forward[in_fresh(forward)]
            unpaired["false"] += int((new.would_have_found(due) & (counterparts(due, new.edges) < 0)).sum())
        judged, partners = judged[partners >= 0], partners[partners >= 0]
        predicted, later = old.dates[partners], new.dates[judged]
        sigmas_s = np.hypot(old.sigmas_s[partners], np.nan_to_num(new.sigmas_s[judged]))
        for index, edge in np.argwhere(np.isfinite(predicted - later)):
            dates = {"predicted": predicted[index, edge], "later": later[index, edge]}
            # An edge that an attitude file fixes has no sigma, and says nothing of the orbit.
            yield dates | {"event": KINDS[kind][edge], "sigma_s": sigmas_s[index, edge] or np.nan}


def outage_causes(run: Run) -> object:
    """All that decides a run's outages, but the orbit. Runs that differ in it do not judge each other's outages."""
    mission: Mission = run.manifest.mission.parsed
    file = run.manifest.inputs.get("attitude")
    return mission.attitude, mission.timeline, mission.trackers, mission.min_trackers, file and file.sha256


def outage_notes(unpaired: Counter[str]) -> list[str]:
    if not unpaired["missed"] + unpaired["false"]:
        return []
    return [
        f"Over all pairs of runs, {unpaired['missed']} outage(s) that a later orbit showed were not predicted, and "
        f"{unpaired['false']} that were predicted did not happen."
    ]
