"""Turns the members' results into a rehearsal's tables and alerts."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from glare.geometry.vectors import Flags, Floats
from glare.operations.findings import Findings
from glare.operations.job import Job
from glare.runs.exports import aem_bytes
from glare.runs.tables import from_rows
from glare.uses.rehearse.tables import ASSUMED, DESIGNED, PUBLISHED, rounded

_CHART_ROWS = 600


@dataclass(frozen=True, eq=False)
class Requirement:
    name: str
    meaning: str
    values: Floats  # one for each member
    limit: float
    unit: str
    at_least: bool = False

    @property
    def met(self) -> Flags:
        return self.values >= self.limit if self.at_least else self.values <= self.limit


@dataclass(frozen=True, eq=False)
class Outcome:
    """The results of one or more control modes. Merge them with `|`."""

    requirements: list[Requirement] = field(default_factory=list)
    envelope: list[dict[str, Any]] = field(default_factory=list)
    findings: Findings = field(default_factory=Findings)
    rows: dict[str, list[dict[str, Any]]] = field(default_factory=dict)  # of the tables that several modes add to

    def __or__(self, other: "Outcome") -> "Outcome":
        return Outcome(
            self.requirements + other.requirements,
            self.envelope + other.envelope,
            self.findings | other.findings,
            {name: self.rows.get(name, []) + other.rows.get(name, []) for name in self.rows | other.rows},
        )


def worst_of(requirements: list[Requirement]) -> list[Requirement]:
    """Merges those of one name. A value that none of them could measure, which is NaN, counts as a miss."""
    merged = []
    for name, last in {each.name: each for each in requirements}.items():
        values = [each.values for each in requirements if each.name == name]
        worst = (np.fmin if last.at_least else np.fmax).reduce(values)
        merged.append(replace(last, values=np.where(np.isnan(worst), -np.inf if last.at_least else np.inf, worst)))
    return merged


def phase_rows(mode: str, phases: Sequence[str], starts_s: Floats) -> Outcome:
    rows = [
        {"mode": mode, "phase": phase, "least_s": own.min(), "median_s": np.median(own), "greatest_s": own.max()}
        for phase, own in zip(phases, starts_s, strict=True)
    ]
    return Outcome(rows={"rehearsal_phases": rows})


def time_to_stay_within(elapsed_s: Floats, errors: Floats, limit: float) -> Floats:
    """For each member, when its error last comes down through the limit. Infinite if it ends above."""
    over = errors > limit
    last, members = len(errors) - 1 - over[::-1].argmax(axis=0), np.arange(errors.shape[1])
    after = np.minimum(last + 1, len(errors) - 1)
    above, below = errors[last, members], errors[after, members]
    crossing = elapsed_s[last] + (elapsed_s[after] - elapsed_s[last]) * (above - limit) / np.maximum(
        above - below, 1e-12
    )
    return np.where(over[-1], np.inf, np.where(over.any(axis=0), crossing, 0))


def envelope(
    chart: str, times: Floats, errors_deg: Floats, limits_deg: Floats, *, is_dated: bool = True
) -> list[dict[str, Any]]:
    """The rows of one chart, downsampled so that no peak is lost. A limit is NaN where none applies."""
    firsts = np.unique(np.searchsorted(times, np.linspace(times[0], times[-1], _CHART_ROWS)))
    peaks, troughs = np.maximum.reduceat(errors_deg, firsts), np.minimum.reduceat(errors_deg, firsts)
    return [
        {
            "chart": chart,
            "time": time if is_dated else None,
            "elapsed_s": time - times[0],
            "least_deg": trough.min(),
            "median_deg": np.median(peak),
            "greatest_deg": peak.max(),
            "limit_deg": limit,
        }
        for time, trough, peak, limit in zip(
            times[firsts], troughs, peaks, np.fmax.reduceat(limits_deg, firsts), strict=True
        )
    ]


def attitude_file(job: Job, times: Floats, quaternions: Floats) -> Findings:
    aem = aem_bytes(times, quaternions, job.clock, job.mission.name, job.state.object_id)
    return Findings(files={"attitude.aem": aem})


def judge(outcome: Outcome, job: Job) -> Findings:
    """A requirement that any member misses is an alert."""
    rows, summary, alerts = [], [], []
    for each in outcome.requirements:
        named = {"requirement": each.name, "limit": each.limit, "unit": each.unit}
        pairs = enumerate(zip(each.values.tolist(), each.met.tolist(), strict=True))
        rows += [named | {"member": member, "value": value, "met": met} for member, (value, met) in pairs]
        member = int(each.values.argmin() if each.at_least else each.values.argmax())
        worst, missed, bound = each.values[member], int((~each.met).sum()), "at least" if each.at_least else "at most"
        figures = {"median": np.median(each.values), "worst": worst, "worst_member": member, "missed": missed}
        summary.append(named | figures | {"meaning": each.meaning, "bound": bound})
        if missed:
            gives = f"gives {rounded(worst):g} {each.unit}" if np.isfinite(worst) else "never gets there"
            alerts.append(
                f"The limit on {each.name} is missed by {missed} of {len(each.values)} members. {each.meaning}: "
                f"this must be {bound} {each.limit:g} {each.unit}, and member {member} {gives}."
            )
    tables = {
        "rehearsal": rows,
        "rehearsal_summary": summary,
        "rehearsal_envelope": outcome.envelope,
        "rehearsal_inputs": _inputs(job),
    } | outcome.rows
    judged = Findings({name: from_rows(name, job.clock, table) for name, table in tables.items()}, alerts=alerts)
    return judged | outcome.findings


def as_json(value: Any) -> str:
    return json.dumps(value, ensure_ascii=False)


def _inputs(job: Job) -> list[dict[str, Any]]:
    given, craft = job.mission.dynamics, job.mission.spacecraft
    assert given
    values = {"spacecraft.inertia_kg_m2": craft.inertia_kg_m2, "spacecraft.drag_coefficient": craft.drag_coefficient}
    if given.area_m2 is None:
        values["spacecraft.drag_area_m2"] = craft.drag_area_m2
    sources = {key: (PUBLISHED, each.reference) for each in given.published for key in each.gives}
    sources |= {key: (DESIGNED, each.method) for each in given.designed for key in each.gives}
    return [
        {"key": key, "value": as_json(value)}
        | dict(zip(("origin", "source"), sources.get(key, (ASSUMED, ASSUMED)), strict=True))
        for key, value in (values | given.values()).items()
        if key != "substeps"
    ]
