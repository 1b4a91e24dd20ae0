"""How the passages of one run differ from those of another."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np
import pyarrow as pa

from glare.errors import InputError
from glare.events.passages import Passage, with_known_ids
from glare.geometry.vectors import wrap_180
from glare.mission.model import Restitution
from glare.runs.store import Run, open_run
from glare.runs.tables import from_rows
from glare.sky import Clock
from glare.uses.predict.event_drift import event_drift_table
from glare.uses.predict.interface import passages_of
from glare.uses.predict.windows import Events

_EDGES = ("entry", "exit", "extended_exit")


@dataclass(frozen=True)
class Forecast:
    """The passages of a run, and the span in which it would have found any other."""

    passages: list[Passage]
    start: float
    stop: float

    @classmethod
    def of(cls, run: Run, clock: Clock) -> Self:
        if run.kind != "prediction":
            raise InputError(f"{run.folder}: this is a {run.kind} run, which has no passages. Name a prediction run.")
        start, stop = clock.time_of(run.manifest.span.start_utc), clock.time_of(run.manifest.span.end_utc)
        return cls(passages_of(run.table("moon_passages"), clock), start, stop)


def drift_table(
    older: Forecast, newer: Forecast, tolerances: Restitution, clock: Clock, past: float = -np.inf
) -> pa.Table:
    """A passage that ended before `past`, and has not changed, was carried over."""
    old = {passage.passage_id: passage for passage in older.passages}
    renamed = with_known_ids(newer.passages, {number: passage.closest for number, passage in old.items()})
    new = {passage.passage_id: passage for passage in renamed}
    rows = []
    for number, passage in (old | new).items():
        row: dict[str, Any] = {"passage_id": number, "entry": passage.entry} | _shifts(old.get(number), new.get(number))
        if number in old and number in new:
            row["status"] = "carried" if passage.exit < past and passage == old[number] else "moved"
            row["alert"] = any(
                abs(row[f"{edge}_shift_s"]) > tolerances.drift_tolerance_s
                or abs(row[f"{edge}_paol_shift_deg"]) > tolerances.drift_tolerance_deg
                for edge in _EDGES
            )
        else:
            other = older if number in new else newer
            row["alert"] = passage.exit > other.start and passage.entry < other.stop
            row["status"] = ("appeared" if number in new else "vanished") if row["alert"] else "uncovered"
        rows.append(row)
    return from_rows("drift", clock, rows).sort_by("entry_utc")


def drift_alerts(drift: pa.Table, tolerances: Restitution) -> list[str]:
    alerts = []
    for row in drift.filter(drift["alert"]).to_pylist():
        subject = f"Passage {row['passage_id']} ({row['entry_utc']:%Y-%m-%d})"
        if row["status"] != "moved":
            alerts.append(f"{subject} has {row['status']}.")
            continue
        seconds, degrees = (
            max((row[f"{edge}_{shift}"] for edge in _EDGES), key=abs) for shift in ("shift_s", "paol_shift_deg")
        )
        alerts.append(
            f"{subject} has drifted by {seconds:+.0f} s and {degrees:+.2f}° of p-AOL, past the tolerance of "
            f"{tolerances.drift_tolerance_s:g} s or {tolerances.drift_tolerance_deg:g}°."
        )
    return alerts


def _shifts(old: Passage | None, new: Passage | None) -> dict[str, float | None]:
    def shift(name: str) -> float | None:
        if old is None or new is None:
            return None
        change = getattr(new, name) - getattr(old, name)
        return float(wrap_180(change) if name.endswith("deg") else change)

    dates = {f"{edge}_shift_s": shift(edge) for edge in (*_EDGES, "closest")}
    return dates | {f"{edge}_paol_shift_deg": shift(f"{edge}_paol_deg") for edge in _EDGES}


def diff(older: Path, newer: Path) -> tuple[pa.Table, pa.Table]:
    """The drift of the passages, and that of the outages and station passes.

    They are of any two runs of a mission, under the second one's tolerances.
    """
    clock, first, second = Clock.of(), open_run(older), open_run(newer)
    old_name, new_name = (run.manifest.mission.name for run in (first, second))
    before, after = Forecast.of(first, clock), Forecast.of(second, clock)
    if old_name != new_name and first.manifest.satellite != second.manifest.satellite:
        raise InputError(
            f'{older} is a run of "{old_name}", and {newer} of "{new_name}". Name two runs of one satellite.'
        )
    mission = second.manifest.mission.parsed
    passages = drift_table(before, after, mission.restitution, clock, clock.time_of(second.manifest.orbit.epoch_utc))
    return passages, event_drift_table(Events.of_run(first, clock), Events.of_run(second, clock), mission, clock)
