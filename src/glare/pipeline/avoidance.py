"""In flight: the smallest excursions from the nominal law that keep enough trackers clear, proved and published."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from glare.attitude.avoidance import SLEW_STEPS, Avoider, Excursion, Left, law_with
from glare.attitude.avoidance_proof import Evidence, prove
from glare.errors import InputError
from glare.events.exclusion import blind_time, find_stays
from glare.events.scene import Flight, Scene
from glare.events.sensors import least_margin_deg
from glare.events.sigmas import date_sigmas_s
from glare.events.survey import sample
from glare.geometry.intervals import Intervals
from glare.geometry.search import even_grid
from glare.geometry.vectors import Floats
from glare.mission import Mission
from glare.orbit.readers.aem import SHORTEST_GAP_S, AttitudeHistory
from glare.pipeline.stages import job as jobs
from glare.pipeline.stages.decay import cut_at_decay, decay_findings
from glare.pipeline.stages.events import checked_span
from glare.pipeline.stages.job import Findings, Job, Runner, plainly
from glare.products.exports import aem_bytes, aem_history
from glare.products.store import Run
from glare.products.tables import from_columns, from_rows

_GRAZE_DEG = 0.01  # the AEM's samples could turn a miss by less than this into an outage
_SLEW_ROOM_DEG = 0.1
_SAMPLING_ERROR_DEG = 0.007
_MOST_ALERTS = 8
_MAX_DAYS = 366
_CAUSES = {
    "offset": "It would take an offset of {offset:.1f}°, over max_offset_deg.",
    "geometry": "No fixed offset of any size clears all of it{about}.",
    "slew": "An offset of {offset:.1f}° would clear it, but no slew within the rate and the torque is safe.",
    "payload": "An offset of {offset:.1f}° would clear it, but that conflicts with the payload's nominal time {name}.",
}


@dataclass(frozen=True, eq=False)
class Draft:
    avoider: Avoider
    outages: Intervals  # under the nominal law, with the short ones and the grazes
    excursions: list[Excursion]
    left: list[Left]
    warnings: list[str]

    @property
    def spans(self) -> Intervals:
        ends = [each.start for each in self.excursions], [each.end for each in self.excursions]
        return Intervals.of(*ends) & self.avoider.span


def avoid(
    mission_file: Path,
    *,
    orbit: Path | None = None,
    days: float | None = None,
    out: Path | None = None,
    cache: Path | None = None,
    run: Runner = plainly,
) -> Run:
    mission, opened = jobs.open_mission(mission_file, cache, days)
    _check(mission)
    store = jobs.store_of(mission, "avoid", out)
    job = run("Read the orbit", jobs.read_inputs, mission, opened, orbit)
    flight = run("Propagate", jobs.propagate, job)
    job = cut_at_decay(job, flight)
    draft = run("Plan the excursions", plan, job, flight)
    aem = run("Write the attitude", attitude_file, job, draft)
    history = aem_history(aem, job.clock)
    evidence = run("Read it back and prove", prove_file, draft, history)
    found = jobs.general_findings(job, flight) | decay_findings(job, flight) | findings(job, draft, evidence)
    found |= jobs.kept_flight(replace(job, attitude=history), flight) | Findings(files={"attitude.aem": aem})
    return run("Publish", jobs.publish, job, found, store)


def _check(mission: Mission) -> None:
    needed = {
        "[avoidance] with max_offset_deg and max_rate_deg_s": mission.avoidance,
        "spacecraft.inertia_kg_m2": mission.spacecraft.inertia_kg_m2,
        "spacecraft.slew_torque_n_m": mission.spacecraft.slew_torque_n_m,
        "[[trackers]]": mission.trackers,
    }
    if missing := [key for key, value in needed.items() if not value]:
        raise InputError(
            f"{mission.source}: no excursion can be planned without {', '.join(missing)}. Add what is missing."
        )
    if mission.days > _MAX_DAYS:
        raise InputError(
            f"{mission.days:g} days is too long to plan excursions for. Give --days, of at most {_MAX_DAYS}."
        )


def plan(job: Job, flight: Flight) -> Draft:
    mission, limits, clock = job.mission, job.mission.avoidance, job.clock
    assert limits
    span, warnings = checked_span(job)
    if len(span) > 1:
        raise InputError(f"{mission.attitude.file}: the nominal attitude has a gap in the span. Give a whole AEM.")
    avoider = Avoider.of(flight, mission, span, Intervals.of(*np.reshape(list(_reserved(job).values()), (-1, 2)).T))
    knots = job.attitude.knots if job.attitude else None
    grazing = blind_time(find_stays(flight, mission, span, knots, _GRAZE_DEG), mission)
    # An offset is held from where the nominal law comes within the margin, so that its slews can keep the margin too.
    wider_deg = limits.margin_deg + _SLEW_ROOM_DEG
    near = blind_time(find_stays(flight, mission, span, knots, wider_deg), mission)
    outages = grazing[grazing.durations > limits.max_outage_s]
    around = near[np.maximum(near.index((outages.starts + outages.ends) / 2), 0)]
    reach_s = flight.ephemeris.period_s / 20  # a law that grazes a limit for hours needs no offset for all of them
    long = Intervals.of(
        np.maximum(around.starts, outages.starts - reach_s), np.minimum(around.ends, outages.ends + reach_s)
    )
    long |= outages

    def margin_deg(scene: Scene) -> Floats:
        return least_margin_deg(scene, scene.attitude, mission)

    sigmas_s = (
        date_sigmas_s(jobs.errors_of(job, flight), margin_deg, edge, wider_deg) for edge in (long.starts, long.ends)
    )
    before_s, after_s = (np.minimum(limits.sigmas * each, flight.ephemeris.period_s / 8) for each in sigmas_s)
    excursions, left = avoider.plan(Intervals.of(long.starts - before_s, long.ends + after_s) & span)
    if excursions and excursions[0].start < span.starts[0]:
        warnings.append(
            f"There is no time to slew before the first outage, so the attitude starts off the nominal law: its "
            f"slew must have begun at {clock.iso(excursions[0].start)}."
        )
    if excursions and excursions[-1].end > flight.ephemeris.firm_stop:
        warnings.append(
            f"Excursions after {clock.iso(flight.ephemeris.firm_stop, 'm')} have indicative dates. Plan them again "
            "from a later orbit before they are flown."
        )
    return Draft(avoider, grazing, excursions, left, warnings)


def attitude_file(job: Job, draft: Draft) -> bytes:
    """Sampled so that turning evenly from one sample to the next follows the law, and each slew."""
    flight, [(start, stop)] = draft.avoider.flight, draft.avoider.span
    slews = np.reshape([each.slew_times for each in draft.excursions], (-1, SLEW_STEPS + 1))
    in_slews = Intervals.of(slews[:, 0], slews[:, -1])
    times = even_grid(start, stop, min(flight.ephemeris.step_s / 2, SHORTEST_GAP_S - 1))
    times = np.union1d(times[~in_slews.padded(0.5).contains(times)], slews)
    times = np.r_[start, times[(times > start + 0.05) & (times < stop - 0.05)], stop]
    flown = replace(flight, law=law_with(flight.law, draft.excursions))
    times = _following(flown, times[np.r_[True, np.diff(times) > 1e-3]])
    times = job.clock.from_utc(job.clock.to_utc(times))  # as they will be read
    [axes] = sample(flown, times, [lambda scene: scene.attitude])
    return aem_bytes(times, Rotation.from_matrix(axes).as_quat(), job.clock, job.mission.name, job.state.object_id)


def _following(flight: Flight, times: Floats) -> Floats:
    """The times, with each step halved until the attitude is nearly even in it."""

    def attitudes(instants: Floats) -> Rotation:
        return Rotation.from_matrix(sample(flight, instants, [lambda scene: scene.attitude])[0], assume_valid=True)

    added, before, after = [times], times[:-1], times[1:]
    while len(before):
        first, middle, last = (attitudes(each).as_quat() for each in (before, (before + after) / 2, after))
        halfway = Rotation.from_quat(first + np.copysign(1, np.sum(first * last, axis=1))[:, None] * last)
        missed = (halfway.inv() * Rotation.from_quat(middle)).magnitude() > np.radians(_SAMPLING_ERROR_DEG)
        missed &= after - before > 0.1
        added.append(between := (before[missed] + after[missed]) / 2)
        before, after = np.sort(np.r_[before[missed], between]), np.sort(np.r_[between, after[missed]])
    return np.sort(np.concatenate(added))


def prove_file(draft: Draft, history: AttitudeHistory) -> Evidence:
    avoider, excused = (
        draft.avoider,
        Intervals.of([each.start for each in draft.left], [each.end for each in draft.left]),
    )
    return prove(avoider.flight, history, avoider.mission, avoider.agility, draft.spans, excused)


def findings(job: Job, draft: Draft, evidence: Evidence) -> Findings:
    clock, spans, ephemeris = job.clock, draft.spans, draft.avoider.flight.ephemeris
    span_s = float(draft.avoider.span.durations.sum())
    axes = np.reshape([each.turn_deg / max(each.offset_deg, 1e-12) for each in draft.excursions], (-1, 3))
    manoeuvres = from_columns(
        "manoeuvres",
        clock,
        start=spans.starts,
        end=spans.ends,
        offset_deg=[each.offset_deg for each in draft.excursions],
        least_margin_deg=evidence.least_margins_deg,
        hold_start=np.maximum([each.hold_start for each in draft.excursions], spans.starts),
        hold_end=np.minimum([each.hold_end for each in draft.excursions], spans.ends),
        **{f"axis_{name}": axes[:, index] for index, name in enumerate("xyz")},
        outages=[len(draft.outages.overlapping(*each)) for each in spans],
        peak_rate_deg_s=evidence.peak_rates_deg_s,
        peak_torque_fraction=evidence.peak_torque_fractions,
        firm=ephemeris.is_firm(spans.ends),
    )
    rows = []
    for start, end in evidence.blind:
        left = next((each for each in draft.left if each.start < end and start < each.end), None)
        is_short = end - start <= draft.avoider.limits.max_outage_s
        cause, offset_deg = ("short", None) if is_short or left is None else (left.cause, left.offset_deg)
        rows.append({"start": start, "end": end, "duration_s": end - start, "cause": cause, "offset_deg": offset_deg})
    series = {name: getattr(evidence, name) for name in ("offset_deg", "before_deg", "after_deg")}
    tables = {
        "manoeuvres": manoeuvres,
        "outages_left": from_rows("outages_left", clock, rows),
        "avoidance_margins": from_columns("avoidance_margins", clock, time=evidence.times, **series),
    }
    figures = {
        "blind_share_before": float(draft.outages.durations.sum()) / span_s,
        "blind_share": float(evidence.blind.durations.sum()) / span_s,
        "off_nominal_s": float(spans.durations.sum()),
    }
    return Findings(tables, figures=figures, warnings=draft.warnings, alerts=list(_alerts(job, draft, rows)))


def _alerts(job: Job, draft: Draft, rows: list[dict[str, Any]]) -> Iterator[str]:
    left, reserved, clock = [row for row in rows if row["cause"] != "short"], _reserved(job), job.clock
    about = " about the allowed axis" if draft.avoider.limits.axis else ""
    for row in left[:_MOST_ALERTS]:
        gaps = {name: max(start - row["end"], row["start"] - end) for name, (start, end) in reserved.items()}
        why = _CAUSES[row["cause"]].format(
            offset=row["offset_deg"], about=about, name=min(gaps, key=gaps.__getitem__, default="")
        )
        yield f"The outage from {clock.iso(row['start'])} to {clock.iso(row['end'])} is left. {why}"
    if len(left) > _MOST_ALERTS:
        most = max((row["offset_deg"] or 0 for row in left), default=0)
        yield (
            f"{len(left) - _MOST_ALERTS} more outages are left: see outages_left.parquet."
            + (f" The largest offset that any needs is {most:.1f}°." if most else "")
        )


def _reserved(job: Job) -> dict[str, tuple[float, float]]:
    """The payload's times, by their description."""
    found, clock = {}, job.clock
    for number, each in enumerate(job.mission.avoidance.nominal if job.mission.avoidance else (), 1):
        place = f"{job.mission.source}: avoidance.nominal[{number}]"
        start, end = clock.time_given(each.start, f"{place}.start"), clock.time_given(each.end, f"{place}.end")
        if end <= start:
            raise InputError(f"{place} ends before it starts. Check its dates.")
        found[(f'"{each.name}", ' if each.name else "") + f"from {clock.iso(start)} to {clock.iso(end)}"] = start, end
    return found
