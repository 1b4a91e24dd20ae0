"""Which runs of an output folder count as uplinked: its plans, less the trials and those that were revoked.

Runs never change, so a revocation is a file of its own, `revocations/<run>.json`.
"""

from collections.abc import Iterator
from datetime import datetime, timedelta
from typing import Any

import numpy as np
from pydantic import BaseModel, ValidationError

from glare.errors import InputError
from glare.guidance.on_board import OnBoard, Uplinked
from glare.guidance.replay import parse
from glare.mission import Mission, Tracker
from glare.products.revocations import is_revoked
from glare.products.store import Run, Store
from glare.products.tables import to_rows
from glare.sky import DAY_S, Clock

_MEMORY_DAYS = 30  # how far before its start a plan looks: for sessions that were flown, and for the idle time
_KEPT_PLANS = 3  # so that the last two can still be revoked after a pruning
_FLOWN_TABLES = ("spacecraft", "moon", "science", "auxiliary")


def uplinked_runs(store: Store) -> Iterator[Run]:
    """The newest first. A trial is never among a folder's history."""
    return (run for run in store.history() if not is_revoked(run))


def last_uplinked(store: Store, mission: Mission) -> Run | None:
    """Refuses the folder of another mission."""
    if (latest := store.latest()) and (name := latest.manifest["mission"]["name"]) != mission.name:
        raise InputError(f'{store.root}: it holds the plans of "{name}". Name another --out.')
    return next(uplinked_runs(store), None)


def read_on_board(store: Store, start: float, clock: Clock) -> OnBoard:
    """The plans that bear on a start."""
    plans: list[Uplinked] = []
    for run in uplinked_runs(store):
        if run.pruned and plans and plans[-1].start < start:
            break
        files = parse(run.read(name) for name in run.manifest["files"] if name.startswith("telecommands/"))
        record = run.manifest.get("hand_over")
        sessions = [(row["start"], row["orbits"]) for row in to_rows(run.table("sessions"), clock)]
        plans.append(Uplinked(run.folder.name, files, record and record["declared"] is not None, sessions))
        if plans[-1].declared or plans[-1].start < start - _MEMORY_DAYS * DAY_S:
            break
    return OnBoard(plans)


def needed_plans(store: Store) -> set[str]:
    """The runs that a later plan may read."""
    needed: set[str] = set()
    newest = None
    for run in uplinked_runs(store):
        needed.add(run.folder.name)
        start = datetime.fromisoformat(run.manifest["orbit"]["epoch_utc"])
        newest = newest or start
        if len(needed) >= _KEPT_PLANS and start < newest - timedelta(days=2 * _MEMORY_DAYS):
            break
    return needed


def edited_keys(run: Run, mission: Mission) -> list[str]:
    """The keys that shape a plan and that differ from a run's, with both values."""
    stored = run.manifest["mission"]["parameters"]
    tables: dict[str, tuple[BaseModel | None, Any]] = {
        name: (getattr(mission, name), stored.get(name)) for name in _FLOWN_TABLES
    }
    old: dict[str, Any] = {tracker["name"]: tracker for tracker in stored["trackers"]}
    new: dict[str, Tracker] = {tracker.name: tracker for tracker in mission.trackers}
    tables |= {f'trackers["{name}"]': (new.get(name), old.get(name)) for name in old | new}
    return [edit for name, (now, then) in tables.items() for edit in _edits(name, now, then)]


def _edits(table: str, now: BaseModel | None, then: dict[str, Any] | None) -> list[str]:
    if now is None or then is None:
        return [f"{table} was {'removed' if now is None else 'added'}"]
    try:
        before = type(now).model_validate(then).model_dump(mode="json")  # which gives newer keys their defaults
    except ValidationError:
        return [f"{table} has changed"]
    return [
        f"{table}.{key} was {_shown(before[key])} and is {_shown(value)}"
        for key, value in now.model_dump(mode="json").items()
        if not _same(before[key], value)
    ]


def _same(first: Any, second: Any) -> bool:
    """A direction is normalised again each time that it is read."""
    if isinstance(first, list) and isinstance(second, list) and all(isinstance(x, float) for x in first + second):
        return len(first) == len(second) and bool(np.allclose(first, second, rtol=1e-12, atol=1e-15))
    return bool(first == second)


def _shown(value: Any) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(_shown, value))}]"
    return f"{value:g}" if isinstance(value, float) else "absent" if value is None else str(value).lower()
