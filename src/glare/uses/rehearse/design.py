"""Derives the gains of a mission file's modes from their requirements, for `--design`.

The transition mode is linear, and its gains follow from an error budget. The magnetic laws are not: the field turns
along the orbit, and the coils saturate. Their gains are searched for, by flying members that no seed of a rehearsal
gives.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np

from glare.dynamics.environment import Air, sample
from glare.dynamics.members import Members
from glare.dynamics.transition_design import designed_transition
from glare.geometry.search import even_grid
from glare.geometry.vectors import Floats
from glare.mission.dynamics import Designed
from glare.operations.findings import Findings
from glare.operations.job import Job
from glare.runs.tables import from_rows
from glare.scene import Flight
from glare.sky import DAY_S
from glare.uses.rehearse.modes import fly_safe_mode, fly_timeline
from glare.uses.rehearse.verdicts import Outcome, Requirement, as_json

BUDGET = "The slowest triple pole whose error budget, at 4 sigma, is within settled_deg"
SEARCH = "A search for the most margin to the limits, on members that no rehearsal draws"

_Mode: TypeAlias = Callable[[Job, Flight, Air, Members], Outcome]

_MEMBERS, _WORST = 32, 4  # a trial is scored by the mean of its worst few members
_FACTORS, _MOST_ROUNDS = (2, 1.3), 6  # of the search at each factor
_LEAST_GAIN = 0.05  # of the score, for which the search moves. Less would be within the scatter of so few members.
_SEARCHED: dict[str, tuple[_Mode, tuple[str, ...]]] = {
    "safe": (fly_safe_mode, ("spin_deg_s", "k_spin_n_m_s", "k_sun_n_m")),
    "nominal": (fly_timeline, ("embarked_n_m_s", "kp_n_m", "kd_n_m_s")),
}


def design(job: Job, flight: Flight, air: Air) -> tuple[Job, Findings]:
    """The job with its designed gains, and a table of them beside those of the mission file."""
    given, rows = job.mission.dynamics, []
    assert given
    found: dict[str, tuple[dict[str, Any], str]] = {}
    if given.transition:
        scene = flight.at(even_grid(job.start, min(job.start + DAY_S, job.stop), 120))
        law = designed_transition(job.mission, sample(scene, air(scene)))
        keys: tuple[str, ...] = ("kp_n_m", "kd_n_m_s", "ki_n_m_per_s", "filter_s")
        found["transition"] = {key: _rounded(getattr(law, key), 3) for key in keys}, BUDGET
    for table, (mode, keys) in _SEARCHED.items():
        if getattr(given, table):
            found[table] = _searched(_with_dynamics(job, navigation=None), flight, air, table, mode, keys), SEARCH
    marks = list(given.designed)
    for table, (gains, method) in found.items():
        job = with_values(job, table, gains)
        marks.append(Designed(method=method, gives=tuple(f"{table}.{key}" for key in gains)))
        for key, value in gains.items():
            old = getattr(getattr(given, table), key)
            rows.append({"key": f"{table}.{key}", "given": as_json(old), "designed": as_json(value), "method": method})
    notes = [] if rows else ["--design found no [dynamics.transition], safe or nominal whose gains it could derive."]
    table_of_gains = {"rehearsal_design": from_rows("rehearsal_design", job.clock, rows)}
    return _with_dynamics(job, designed=tuple(marks)), Findings(table_of_gains, warnings=notes)


def with_values(job: Job, table: str, values: dict[str, Any]) -> Job:
    return _with_dynamics(job, **{table: getattr(job.mission.dynamics, table).model_copy(update=values)})


def _with_dynamics(job: Job, **changes: Any) -> Job:
    assert job.mission.dynamics
    dynamics = job.mission.dynamics.model_copy(update=changes)
    return replace(job, mission=job.mission.model_copy(update={"dynamics": dynamics}))


def _rounded(value: Any, figures: int) -> Any:
    return tuple(_rounded(each, figures) for each in value) if np.ndim(value) else float(f"{value:.{figures}g}")


def _searched(job: Job, flight: Flight, air: Air, table: str, mode: _Mode, keys: tuple[str, ...]) -> dict[str, Any]:
    """Flies every neighbour of the best gains so far, all at once, until none is better."""

    def scores(trials: Floats) -> Floats:
        members = Members(0, np.tile(np.arange(1, _MEMBERS + 1), len(trials)), for_design=True)
        gains = dict(zip(keys, np.repeat(trials, _MEMBERS, axis=0).T, strict=True))
        return score(mode(with_values(job, table, gains), flight, air, members).requirements, len(trials))

    law = getattr(job.mission.dynamics, table)
    return dict(zip(keys, pattern_search(scores, [getattr(law, key) for key in keys]), strict=True))


def pattern_search(scores: Callable[[Floats], Floats], start: list[float]) -> list[float]:
    """The values, to two figures, whose score no neighbour improves on. `scores` takes one trial in each row.

    A neighbour has one value scaled up or down, or all but the first together, as those are a law's gains.
    """
    moves = np.vstack([np.eye(len(start)), np.arange(len(start)) > 0])
    best, steps = np.array(start), np.vstack([np.zeros(len(start)), -moves, moves])
    for factor in _FACTORS:
        for _ in range(_MOST_ROUNDS):
            trials = np.array(_rounded(best * float(factor) ** steps, 2))
            found = scores(trials)
            if found.min() > (1 - _LEAST_GAIN) * found[0]:
                break
            best = trials[found.argmin()]
    return list(best.tolist())


def score(requirements: list[Requirement], trials: int) -> Floats:
    """For each trial, the share of their limits that its worst members use.

    The wheels' demands are the same for every member, so they need no margin and count only if they are missed. A
    missed time may be infinite, so it counts as just missed, and the angle that is then left shows by how much.
    """
    shares = [
        np.where(each.met & each.name.startswith("wheel"), 0, each.values / each.limit).clip(
            max=1 if each.unit == "s" else np.inf
        )
        for each in requirements
    ]
    return np.asarray(np.sort(np.max(shares, axis=0).reshape(trials, -1))[:, -_WORST:].mean(axis=1))
