"""Before launch: where on the body the trackers would be blind least."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from glare.errors import InputError
from glare.events.exclusion import blind_time, find_stays
from glare.events.mounting import Sampling, SkyMap, allowed, best_sets
from glare.geometry.intervals import Intervals
from glare.geometry.vectors import Vectors, angle_deg, spread_directions
from glare.mission import Mission, Tracker
from glare.operations.decay import cut_at_decay, decay_findings
from glare.operations.findings import Findings, general_findings
from glare.operations.flying import propagate
from glare.operations.job import Job, open_mission, read_inputs
from glare.operations.publishing import publish, store_of
from glare.operations.runner import Front, plainly
from glare.operations.task_tables import blind_by_activity
from glare.runs.store import Run
from glare.runs.tables import from_columns, from_rows
from glare.sensors.angles import BODIES
from glare.sensors.policy import sensor_of, sensors_of
from glare.sky import DAY_S
from glare.uses.mount import Options, typical

_BORESIGHTS = 3000  # about 4° apart
_RANKS = 5
_SEASONS_DAYS = 360  # a year, near enough
_MOST_HEADS = 8
_PLACEMENT_KEYS = {"name", "boresight", "mounting", "field"}  # what a new boresight replaces


@dataclass(frozen=True, eq=False)
class Ranked:
    trackers: tuple[Tracker, ...]
    blind: Intervals
    margin_deg: float


def mount(options: Options, front: Front) -> Run:
    run = front.run
    mission, opened = open_mission(options.mission, options.cache, options.days)
    model, warnings = model_head(mission)
    heads = len(mission.trackers) if options.heads is None else options.heads
    if not mission.min_trackers <= heads <= _MOST_HEADS:
        raise InputError(
            f"--heads {heads} is out of range. Give from min_trackers, {mission.min_trackers}, to {_MOST_HEADS}."
        )
    store = store_of(mission, "mount", options.out)
    job = run("Read the orbit", read_inputs, mission, opened)
    flight = run("Propagate", propagate, job)
    job = cut_at_decay(job, flight)
    shown = run if mission.timeline or job.tasks else plainly
    surveyed = shown(
        "Lay out the activities", typical.repeated if options.repeat else typical.as_described, job, flight
    )
    surveyed = surveyed if options.repeat else typical.with_hint(job, surveyed)
    flight, span, notes = surveyed.flight, surveyed.span, []
    if (days_seen := span.durations.sum() / DAY_S) < _SEASONS_DAYS:
        notes.append(
            f"{days_seen:.3g} days do not show the Sun's seasons. Give --days 365 before you choose a mounting."
        )
    sampling = run("Sample the sky", Sampling.of, flight, span, sensor_of(model).keep_outs)
    sky = run("Map the boresights", SkyMap.of, sampling, spread_directions(_BORESIGHTS))
    sets = run("Rank the sets", best_sets, sampling, sky, mission.mount, heads, mission.min_trackers, _RANKS)
    if not sets:
        raise InputError(
            f"{mission.source}: no {heads} boresights were found that are {mission.mount.least_angle_deg:g}° apart and "
            "outside mount.forbidden. Ask for fewer heads, or lower mount.least_angle_deg, or narrow the cones."
        )
    found = (
        general_findings(job, flight)
        | decay_findings(job, flight)
        | surveyed.found
        | Findings(warnings=warnings + notes)
    )
    found |= run("Search the best exactly", ranking, job, surveyed, model, sets)
    found |= run("Find the longest outages", map_findings, job, sampling, sky)
    return run("Publish", publish, job, found, store)


def model_head(mission: Mission) -> tuple[Tracker, list[str]]:
    """The first tracker, with its exclusions as cones alone: a field would need its roll to be chosen too."""
    if not mission.trackers:
        raise InputError(
            f"{mission.source}: there is no tracker whose exclusion angles can be used. Add a [[trackers]]."
        )
    first, head, warnings = mission.trackers[0], sensors_of(mission).members[0], []
    angles_deg = {each.body: each.angle_deg for each in head.keep_outs if not (each.field or each.keeps_in)}
    changes: dict[str, object] = {"mounting": None, "field": None}
    if fields := [each for each in head.keep_outs if each.field]:
        reach_deg = float(np.ceil(10 * fields[0].reach_deg) / 10)
        angles_deg |= {each.body: max(reach_deg, angles_deg.get(each.body, 0)) for each in fields}
        if first.dark_earth_exclusion_deg is not None and any(each.body == "earth" for each in fields):
            changes["dark_earth_exclusion_deg"] = max(reach_deg, first.dark_earth_exclusion_deg)
        warnings.append(f"The field of {first.name} is taken as the cone of {reach_deg:g}° round it, at any roll.")
    model = first.model_copy(update=changes | {f"{body}_exclusion_deg": angle for body, angle in angles_deg.items()})
    if not sensor_of(model).keep_outs:
        raise InputError(
            f"{mission.source}: {first.name} has no exclusion angle, so any mounting will do. Give it some."
        )
    return model, warnings


def ranking(job: Job, surveyed: typical.Surveyed, model: Tracker, sets: list[tuple[Vectors, float]]) -> Findings:
    """By the same search as a prediction's, for the sets and for the present mounting."""
    flight, span = surveyed.flight, surveyed.span
    mission, span_s = job.mission, float(span.durations.sum())
    names = [tracker.name for tracker in mission.trackers]
    names += [name for number in range(1, 2 * _MOST_HEADS) if (name := f"STR{number}") not in names]

    def blind(trackers: tuple[Tracker, ...]) -> Intervals:
        tried = sensors_of(mission.model_copy(update={"trackers": trackers, "sensors": ()}))
        return blind_time(find_stays(flight, tried, span), tried)

    ranked = []
    for boresights, margin_deg in sets:
        named = zip(names, sorted(map(tuple, boresights.tolist()), reverse=True), strict=False)
        trackers = tuple(model.model_copy(update={"name": name, "boresight": axis}) for name, axis in named)
        ranked.append(Ranked(trackers, blind(trackers), margin_deg))
    ranked.sort(key=lambda each: (round(each.blind.durations.sum() / span_s, 7), -each.margin_deg))
    rows = (
        dict(zip("xyz", tracker.boresight, strict=True))
        | {"rank": rank, "head": head, "name": tracker.name, "margin_deg": each.margin_deg}
        | {"blind_share": each.blind.durations.sum() / span_s, "longest_s": each.blind.durations.max(initial=0)}
        for rank, each in enumerate(ranked, 1)
        for head, tracker in enumerate(each.trackers, 1)
    )
    present = blind(mission.trackers)
    figures = {
        "blind_share": float(present.durations.sum()) / span_s,
        "longest_blind_s": float(present.durations.max(initial=0)),
    }
    files = {"trackers.toml": trackers_toml(ranked[0].trackers).encode()}
    tables = {"mountings": from_rows("mountings", job.clock, rows)}
    if surveyed.busy:
        blind_times = {"present": present, "best": ranked[0].blind}
        tables["blind_by_activity"] = blind_by_activity(job.clock, surveyed.busy, span, blind_times)
    return Findings(tables, files, figures, _remarks(mission, ranked[0]))


def _remarks(mission: Mission, best: Ranked) -> list[str]:
    present, remarks = np.array([tracker.body_boresight for tracker in mission.trackers]), []
    for tracker, is_allowed in zip(mission.trackers, allowed(present, mission.mount), strict=True):
        if not is_allowed:
            remarks.append(f"{tracker.name} now looks into a forbidden cone.")
    for first, second in combinations(best.trackers, 2):
        angle = float(angle_deg(np.array(first.boresight), np.array(second.boresight)))
        if angle > 180 - mission.mount.least_angle_deg:
            remarks.append(
                f"In the best set, {first.name} and {second.name} are {angle:.0f}° apart, so nearly on one line. They "
                "know as little of the turn about it as two heads side by side."
            )
    return remarks


def map_findings(job: Job, sampling: Sampling, sky: SkyMap) -> Findings:
    table = from_columns(
        "sky_map",
        job.clock,
        **dict(zip("xyz", sky.boresights.T, strict=True)),
        blind_share=sky.blind_share,
        longest_s=sampling.step_s * sky.longest_steps(),
        **{f"{body}_share": shares for body, shares in zip(BODIES, sky.shares.T, strict=True)},
        allowed=allowed(sky.boresights, job.mission.mount),
    )
    return Findings({"sky_map": table}, figures={"map_step_s": sampling.step_s})


def trackers_toml(trackers: Sequence[Tracker]) -> str:
    """The tables to paste into a mission file."""
    tables = []
    for tracker in trackers:
        lines = ["[[trackers]]", f"name = {json.dumps(tracker.name, ensure_ascii=False)}"]
        lines.append(f"boresight = [{', '.join(f'{part:.6f}' for part in tracker.boresight)}]")
        lines += [
            f"{key} = {str(value).lower() if isinstance(value, bool) else format(value, '.10g')}"
            for key, value in tracker.model_dump(exclude=_PLACEMENT_KEYS, exclude_defaults=True).items()
        ]
        tables.append("\n".join(lines) + "\n")
    return "\n".join(tables)
