"""How a mission file differs from the one that a plan was made with."""

from typing import Any

import numpy as np
from pydantic import BaseModel, ValidationError

from glare.mission import Mission, Tracker
from glare.runs.kinds import kind_named
from glare.runs.store import Run


def edit_warnings(on_board: Run | None, mission: Mission) -> list[str]:
    edits = edited_keys(on_board, mission) if on_board else []
    return [f"The mission file differs from that of the plan on board: {'; '.join(edits)}."] if edits else []


def edited_keys(run: Run, mission: Mission) -> list[str]:
    """The keys that shape a plan and that differ from a run's, with both values."""
    stored = run.manifest.mission.parameters
    tables: dict[str, tuple[BaseModel | None, Any]] = {
        name: (getattr(mission, name), stored.get(name)) for name in kind_named(run.kind).flown_tables
    }
    for kind in ("trackers", "sensors"):
        old: dict[str, Any] = {sensor["name"]: sensor for sensor in stored.get(kind, ())}
        new: dict[str, Tracker] = {sensor.name: sensor for sensor in getattr(mission, kind)}
        tables |= {f'{kind}["{name}"]': (new.get(name), old.get(name)) for name in old | new}
    return [edit for name, (now, then) in tables.items() for edit in _edits(name, now, then)]


def _edits(table: str, now: BaseModel | None, then: dict[str, Any] | None) -> list[str]:
    if now is None and then is None:
        return []
    if now is None or then is None:
        return [f"{table} was {'removed' if now is None else 'added'}"]
    try:
        before = type(now).model_validate(then).model_dump(mode="json")  # which gives newer keys their defaults
    except ValidationError:
        return [f"{table} has changed"]
    return [
        f"{table}.{key} was {_shown(before[key])} and is {_shown(value)}"
        for key, value in now.model_dump(mode="json").items()
        if key != "tasks" and not _same(before[key], value)  # each plan has its own task list
    ]


def _same(first: Any, second: Any) -> bool:
    """Whether two values are equal but for rounding, as a direction is normalised each time that it is read."""
    if isinstance(first, list) and isinstance(second, list) and all(isinstance(x, float) for x in first + second):
        return len(first) == len(second) and bool(np.allclose(first, second, rtol=1e-12, atol=1e-15))
    return bool(first == second)


def _shown(value: Any) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(_shown, value))}]"
    return f"{value:g}" if isinstance(value, float) else "absent" if value is None else str(value).lower()
