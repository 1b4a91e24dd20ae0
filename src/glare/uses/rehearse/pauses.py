"""Checks the simulated pauses against their limits, and against the pointing error that the proof allowed for."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np

from glare.dynamics.pause import CommandedPause, FlownPhase
from glare.dynamics.trackers import keep_outs_of
from glare.geometry.vectors import Flags, Floats
from glare.guidance.depointing import depointing_deg
from glare.mission import Auxiliary, Mission
from glare.mission.dynamics import Magnetic, Transition
from glare.operations.findings import Findings
from glare.operations.job import Job
from glare.runs.tables import from_rows
from glare.uses.rehearse.verdicts import Outcome, Requirement, envelope, time_to_stay_within

_POD_LOST = ", pod lost"


@dataclass(frozen=True, eq=False)
class _Return:
    """A transition mode that takes over from the magnetic one."""

    elapsed_s: Floats
    error_deg: Floats
    recovery_s: Floats


def judge_pauses(
    job: Job, planned: Auxiliary, pauses: list[CommandedPause], flown: list[list[FlownPhase]], count: int
) -> Outcome:
    """Each member is judged by its worst pause. Any columns after the first `count` fly with a pod lost."""
    given = job.mission.dynamics
    assert given and given.magnetic and given.transition
    magnetic, transition, phases = given.magnetic, given.transition, [phase for each in flown for phase in each]
    returns = [_return_of(phase, transition) for each in flown for _, phase in pairwise(each) if phase.tracking]
    settled = [
        each[-1].tracking.axis_error_deg[is_settled].max(axis=0)
        for pause, each in zip(pauses, flown, strict=True)
        if each[-1].tracking and (is_settled := _is_settled(each[-1].times, pause, transition)).any()
    ]
    variants = {"": slice(count)}
    if phases[0].error_deg.shape[1] > count:
        variants[_POD_LOST] = slice(count, None)

    of_coils = _of_magnetic_mode(phases, returns, magnetic, planned)
    of_jets = list(_of_transition_mode(job.mission, phases, returns, settled, transition, planned))
    requirements = [replace(each, values=each.values[:count]) for each in of_coils]
    charts: list[dict[str, Any]] = []
    for suffix, own in variants.items():
        requirements += [
            replace(each, name=each.name + suffix, meaning=each.meaning + suffix, values=each.values[own])
            for each in of_jets
        ]
    for pause, each in zip(pauses, flown, strict=True):
        charts += _charts(job, pause, each, planned, transition, variants)
    found = Findings(warnings=list(_gaps(pauses, flown, magnetic, transition)))
    found |= _worst_depointing(phases, count, planned)
    if returns:
        needs = {suffix: _needs(returns, own, planned, magnetic, transition) for suffix, own in variants.items()}
        found |= _cover(job, planned, needs[""], needs.get(_POD_LOST, {}))
    return Outcome(requirements, charts, found)


def _return_of(phase: FlownPhase, law: Transition) -> _Return:
    assert phase.tracking
    elapsed_s = phase.times - phase.times[0]
    recovery_s = time_to_stay_within(elapsed_s, phase.tracking.axis_error_deg, law.recovered_deg)
    return _Return(elapsed_s, phase.error_deg, recovery_s)


def _is_settled(times: Floats, pause: CommandedPause, law: Transition) -> Flags:
    return times >= pause.end + law.settled_after_s


def _of_magnetic_mode(
    phases: list[FlownPhase], returns: list[_Return], law: Magnetic, planned: Auxiliary
) -> Iterator[Requirement]:
    means = np.max([phase.error_deg.mean(axis=0) for phase in phases if not phase.tracking], axis=0)
    yield Requirement("magnetic pointing", "Mean error in the magnetic mode", means, law.typical_deg, "deg")
    if returns:
        ends = np.max([each.error_deg[0] for each in returns], axis=0)
        yield Requirement("depointing", "Error at the end of the magnetic mode", ends, planned.depointing_deg, "deg")


def _of_transition_mode(
    mission: Mission,
    phases: list[FlownPhase],
    returns: list[_Return],
    settled: list[Floats],
    law: Transition,
    planned: Auxiliary,
) -> Iterator[Requirement]:
    if returns:
        meaning = f"Time from the magnetic mode until each axis stays within {law.recovered_deg:g}°"
        times = np.max([each.recovery_s for each in returns], axis=0)
        yield Requirement("recovery", meaning, times, planned.recovery_s, "s")
    if settled:
        meaning = f"Greatest error on any axis, from {law.settled_after_s:g} s after the return"
        yield Requirement("settled pointing", meaning, np.max(settled, axis=0), law.settled_deg, "deg")
    if tracked := [phase.tracking for phase in phases if phase.tracking]:
        margins = np.min([each.margins_deg for each in tracked], axis=0)
        for limit, values in zip(keep_outs_of(mission), margins, strict=True):
            shape, edge = "", f"being blinded at {limit.angle_deg:g}°"
            if limit.field or limit.keeps_in:
                shape, edge = ("field ", "its field") if limit.field else ("keep-in ", "the edge of its keep-in cone")
            meaning = f"Least margin of {limit.sensor} from {edge}, for the {limit.body.title()}, in the loop"
            yield Requirement(f"{limit.sensor} {shape}{limit.body} margin", meaning, values, 0, "deg", at_least=True)
        outages = np.max([each.outage_s for each in tracked], axis=0)
        yield Requirement("tracker outage", "Longest time with no attitude measured", outages, law.freeze_s, "s")


def _needs(
    returns: list[_Return], own: slice, planned: Auxiliary, magnetic: Magnetic, law: Transition
) -> dict[str, float]:
    """The least values of `depointing_deg`, `recovery_s` and `hold_s` that cover the simulated returns.

    The proof's allowance falls linearly from the depointing to zero, and must stay above the error less
    `recovered_deg`. The hold must outlast the recovery and the wheel's spin-down, so that no slew starts before both
    are over.
    """
    peak_deg = math.ceil(10 * max(each.error_deg[:, own].max() for each in returns)) / 10
    allowed_deg, recovery_s = max(peak_deg, planned.depointing_deg), max(each.recovery_s[own].max() for each in returns)
    ramp_s = recovery_s
    for each in returns:
        excess = (each.error_deg[:, own].max(axis=1) - law.recovered_deg) / allowed_deg
        counted = (excess > 0) & (each.elapsed_s <= recovery_s)
        ramp_s = max(ramp_s, (each.elapsed_s / (1 - excess))[counted].max(initial=0))
    hold_s = max(recovery_s, magnetic.wheel_n_m_s / magnetic.wheel_torque_n_m)
    return {"depointing_deg": peak_deg, "recovery_s": 10 * np.ceil(ramp_s / 10), "hold_s": 10 * np.ceil(hold_s / 10)}


def _cover(job: Job, planned: Auxiliary, needs: dict[str, float], needs_pod_lost: dict[str, float]) -> Findings:
    rows, short = [], []
    for key, needed in needs.items():
        value, pod_lost = getattr(planned, key), needs_pod_lost.get(key)
        row = {"key": key, "planned": value, "needed": needed, "covers": bool(value >= needed)}
        covers_pod_lost = None if pod_lost is None else bool(value >= pod_lost)
        rows.append(row | {"needed_pod_lost": pod_lost, "covers_pod_lost": covers_pod_lost})
        if value < needed:
            remedy = f"{needed:g} would" if math.isfinite(needed) else "No value would, as a member never recovers"
            short.append(f"auxiliary.{key} = {value:g} does not cover this rehearsal. {remedy}.")
    return Findings({"rehearsal_cover": from_rows("rehearsal_cover", job.clock, rows)}, warnings=short)


def _worst_depointing(phases: list[FlownPhase], count: int, planned: Auxiliary) -> Findings:
    worst_deg = max(float(phase.error_deg[:, :count].max()) for phase in phases if not phase.tracking)
    found = Findings(figures={"worst_magnetic_deg": worst_deg})
    if worst_deg <= planned.depointing_deg:
        return found
    warning = (
        f"The error reaches {worst_deg:.1f}° in the magnetic mode, over auxiliary.depointing_deg = "
        f"{planned.depointing_deg:g}. A plan that returns at another instant may meet that."
    )
    return found | Findings(warnings=[warning])


def _gaps(
    pauses: list[CommandedPause], flown: list[list[FlownPhase]], magnetic: Magnetic, law: Transition
) -> Iterator[str]:
    """Warnings about what the plan leaves no time to simulate or to measure."""
    spin_up_s = magnetic.wheel_n_m_s / magnetic.wheel_torque_n_m
    withdrawals = [first.end - first.start for first, *_ in (each.phases for each in pauses) if not first.is_magnetic]
    if min(withdrawals, default=math.inf) < spin_up_s:
        yield (
            f"A withdrawal lasts {min(withdrawals):.0f} s, and the wheel takes {spin_up_s:.0f} s to spin up. It ends "
            "its spin-up in the magnetic mode."
        )
    if pauses[0].phases[0].is_magnetic:
        yield "The plan opens in the magnetic mode, where the members start with no error and the wheel at speed."
    if pauses[-1].phases[-1].is_magnetic:
        yield "The plan ends in the magnetic mode, so the return from its last pause is not flown."
    for pause, (*_, last) in zip(pauses, flown, strict=True):
        if last.tracking and not _is_settled(last.times, pause, law).any():
            yield "A slew or the plan's end comes too soon after a return for the settled pointing to be measured."


def _charts(
    job: Job,
    pause: CommandedPause,
    flown: list[FlownPhase],
    planned: Auxiliary,
    law: Transition,
    variants: dict[str, slice],
) -> Iterator[dict[str, Any]]:
    limits, name = [], f"The pause of {job.clock.iso(pause.start, 'm')}"
    for phase in flown:
        limit = np.full(len(phase.times), law.recovered_deg if phase.tracking else planned.depointing_deg)
        if phase.tracking and phase is not flown[0]:
            limit += depointing_deg(planned, phase.times - phase.times[0])
        limits.append(limit)
    times = np.concatenate([phase.times for phase in flown])
    errors = np.concatenate([phase.error_deg[:, variants[""]] for phase in flown])
    yield from envelope(f"{name}: the whole error, against what the plan allows", times, errors, np.concatenate(limits))
    if (last := flown[-1]).tracking and len(flown) > 1:
        limit = np.where(_is_settled(last.times, pause, law), law.settled_deg, limits[-1])
        for suffix, own in variants.items():
            chart = f"{name}: its return, on the worst axis{suffix}"
            yield from envelope(chart, last.times, last.tracking.axis_error_deg[:, own], limit)
