"""The events that every mission has: nodes, eclipses, exclusion windows, and passes over stations and regions."""

from collections.abc import Callable
from dataclasses import asdict
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa

from glare.attitude.limits import BodyLimits
from glare.attitude.motion import Demand, Motion
from glare.attitude.proof import motion_results
from glare.events.exclusion import EdgeSigmas, ExclusionWindows, blind_time, find_stays, lost_heads, outages
from glare.events.moon_shadow import find_moon_shadows, gap_deg
from glare.events.orbit_events import MARGINS, OrbitEvents, find_orbit_events, ground_point_deg, umbra_margin_deg
from glare.events.regions import Zone
from glare.events.sigmas import date_sigmas_s
from glare.events.stations import Site, find_passes
from glare.events.survey import sample
from glare.events.uncertainty import ErrorModel
from glare.formats.attitude_history import AttitudeHistory
from glare.geometry.intervals import Intervals
from glare.geometry.vectors import Flags, Floats
from glare.operations.coverage import checked_span
from glare.operations.findings import Findings
from glare.operations.flying import errors_of
from glare.operations.job import Job
from glare.runs.tables import from_columns, from_rows, joined
from glare.scene import Flight
from glare.sensors.angles import BODY_NAMES
from glare.sensors.model import Sensor, Sensors
from glare.sensors.policy import sensors_of


def orbit_events(job: Job, flight: Flight) -> Findings:
    clock, found = flight.sky.clock, _cached_orbit_events(job, flight)
    times = np.concatenate(list(found.instants.values()))
    order = np.argsort(times, kind="stable")
    times, kinds = times[order], np.repeat(np.arange(len(found.instants)), [*map(len, found.instants.values())])[order]
    names = list(found.instants)
    aols, ground = sample(flight, times, [lambda scene: scene.aol_deg, ground_point_deg])
    longitudes_deg, latitudes_deg = ground.T
    errors, sigmas_s = errors_of(job, flight), np.zeros(len(times))
    for pair, margin in MARGINS.items():
        rows = np.isin(kinds, [kind for kind, name in enumerate(names) if name in pair])
        sigmas_s[rows] = date_sigmas_s(errors, margin, times[rows])
    events = from_columns(
        "orbit_events",
        clock,
        time=times,
        event=pa.array(names).take(kinds),
        orbit_number=job.mission.first_orbit_number + found.orbits_begun(times),
        aol_deg=np.where(np.equal(names, "ascending_node")[kinds], 0, aols),  # never 359.999999
        longitude_deg=longitudes_deg,
        latitude_deg=latitudes_deg,
        firm=is_firm(errors, times, sigmas_s),
        sigma_s=sigmas_s,
    )
    seasons = from_rows("eclipse_seasons", clock, map(asdict, found.seasons))
    transitions = len(found.instants["penumbra_entry"]) + len(found.instants["penumbra_exit"])
    figures = {
        "eclipse_transitions": transitions,
        "firm_until_utc": clock.iso(min(flight.ephemeris.firm_stop, job.stop)),
    }
    return Findings({"orbit_events": events, "eclipse_seasons": seasons}, figures=figures)


def exclusions(job: Job, flight: Flight) -> Findings:
    (checked, of_file), sensors = checked_span(job), sensors_of(job.mission)
    found = exclusion_tables(job, flight, sensors, find_stays(flight, sensors, checked), checked)
    return found | of_file | Findings(warnings=flyability_warnings(job, flight, checked))


def exclusion_tables(
    job: Job, flight: Flight, sensors: Sensors, stays: list[ExclusionWindows], checked: Intervals
) -> Findings:
    clock, errors = flight.sky.clock, errors_of(job, flight)
    sigmas = EdgeSigmas.of(errors, stays, checked)
    parts = (
        from_columns(
            "exclusion_windows",
            clock,
            tracker=[stay.sensor.name] * len(stay.windows),
            role=[stay.sensor.role] * len(stay.windows),
            body=[stay.body] * len(stay.windows),
            entry=stay.windows.starts,
            exit=stay.windows.ends,
            min_separation_deg=stay.min_separation_deg,
            **_dated(errors, stay.windows, sigmas.at, "entry", "exit"),
        )
        for stay in stays
    )
    blind, span_s = blind_time(stays, sensors), float(checked.durations.sum())
    summary = []
    for sensor in sensors:
        summary += [
            _summed(sensor, each.body, each.windows, span_s) for each in stays if each.sensor.name == sensor.name
        ]
        summary.append(_summed(sensor, "any", outages(stays, sensor.name), span_s))
    tables = {
        "tracker_summary": from_rows("tracker_summary", clock, summary),
        "exclusion_windows": joined("exclusion_windows", parts, "entry_utc"),
        "blind_time": from_columns(
            "blind_time",
            clock,
            start=blind.starts,
            end=blind.ends,
            duration_s=blind.durations,
            trackers=lost_heads(stays, sensors, blind),
            **_dated(errors, blind, sigmas.at, "start", "end"),
        ),
    }
    return Findings(tables, figures={"blind_share": float(blind.durations.sum()) / span_s})


def payload_warnings(job: Job, stays: list[ExclusionWindows], observing: Intervals, when: str) -> list[str]:
    """For each payload that is past a limit at times when it may be observing."""
    warnings = []
    for stay in (stay for stay in stays if stay.sensor.role == "payload"):
        if len(met := stay.windows & observing):
            warnings.append(
                f"The payload {stay.sensor.name} is past its limit for {BODY_NAMES[stay.body]} {len(met)} time(s) "
                f"{when}, for {met.durations.sum() / 60:.1f} min in all, first at {job.clock.iso(met.starts[0])}."
            )
    return warnings


def flyability_warnings(job: Job, flight: Flight, checked: Intervals) -> list[str]:
    """For an attitude file that asks for more than the rate and the torque that the mission file gives."""
    if job.attitude is None:
        return []
    limits = BodyLimits.of(job.mission)
    motion = motion_of_file(job.attitude, flight, Intervals.of(job.first, job.stop), checked, limits)
    return [
        f"{job.mission.attitude.file}: this attitude cannot be flown. At {job.clock.iso(check.time)}, {check.detail}. "
        "`glare check` lists each such stretch."
        for check in motion_results(motion, limits).checks
        if check.result == "failed" and check.time is not None
    ]


def motion_of_file(
    history: AttitudeHistory, flight: Flight, span: Intervals, known: Intervals, limits: BodyLimits
) -> Motion:
    """Where the samples do not tell the motion, the body still has to turn from the one to the next."""
    starts, ends, _ = history.untold.T
    least = Demand(*history.untold[span.contains(starts) & span.contains(ends)].T)
    return Motion.joined([Motion.of_law(flight, known, limits), Motion(least, None)])


def station_passes(job: Job, flight: Flight) -> Findings:
    parts, errors, stations = [], errors_of(job, flight), job.mission.stations
    for station, passes in zip(stations, find_passes(flight, stations, job.first, job.stop), strict=True):
        windows, sigmas_s = passes.windows, partial(date_sigmas_s, errors, Site(station).under_mask_m)
        columns = vars(passes) | {"station": [station.name] * len(windows)}
        columns |= _within(job, errors, windows, sigmas_s, "rise", "set")
        for edge in ("rise", "set"):
            is_cut = np.isnan(columns[f"{edge}_sigma_s"])
            columns[f"{edge}_azimuth_deg"] = np.where(is_cut, np.nan, columns[f"{edge}_azimuth_deg"])
        del columns["windows"]
        parts.append(from_columns("station_passes", flight.sky.clock, **columns))
    return Findings({"station_passes": joined("station_passes", parts, "rise_utc")})


def region_passes(job: Job, flight: Flight) -> Findings:
    parts, errors = [], errors_of(job, flight)
    for region in job.mission.regions:
        visits = (zone := Zone.of(region)).visits(flight, job.first, job.stop)
        columns = _within(job, errors, visits, partial(date_sigmas_s, errors, zone.distance_deg), "entry", "exit")
        columns |= {"region": [region.name] * len(visits), "duration_s": visits.durations}
        columns["no_observing"] = [region.no_observing] * len(visits)
        parts.append(from_columns("region_passes", flight.sky.clock, **columns))
    return Findings({"region_passes": joined("region_passes", parts, "entry_utc")})


def moon_shadows(job: Job, flight: Flight) -> Findings:
    errors, found = errors_of(job, flight), find_moon_shadows(flight, job.first, job.stop)

    def sigmas_s(times: Floats) -> Floats:
        by_earth = np.isin(times, np.r_[found.hidden.starts, found.hidden.ends])
        return np.where(by_earth, *(date_sigmas_s(errors, margin, times) for margin in (umbra_margin_deg, gap_deg)))

    columns = _within(job, errors, found.windows, sigmas_s, "entry", "exit")
    table = from_columns("moon_shadows", flight.sky.clock, magnitude=found.magnitude, **columns)
    return Findings({"moon_shadows": table})


def _cached_orbit_events(job: Job, flight: Flight) -> OrbitEvents:
    """They depend on the orbit alone, so a run that tries another tracker or law need not search for them again."""
    recipe = ["events", flight.ephemeris.fingerprint, float(job.first), float(job.stop)]
    content = job.cache.fetch("orbits", recipe, lambda: find_orbit_events(flight, job.first, job.stop).to_bytes())
    return OrbitEvents.from_bytes(content)


def _summed(sensor: Sensor, body: str, windows: Intervals, span_s: float) -> dict[str, Any]:
    next_start, next_end = next(iter(windows), (None, None))
    return {
        "tracker": sensor.name,
        "role": sensor.role,
        "body": body,
        "share": windows.durations.sum() / span_s,
        "windows": len(windows),
        "longest_s": windows.durations.max(initial=0),
        "next_start": next_start,
        "next_end": next_end,
    }


def is_firm(errors: ErrorModel, times: Floats, sigmas_s: Floats) -> Flags:
    return errors.flight.ephemeris.is_precise(times) & (sigmas_s < errors.mission.firm_sigma_s)


def _dated(
    errors: ErrorModel, windows: Intervals, sigmas_s: Callable[[Floats], Floats], start: str, end: str
) -> dict[str, Any]:
    """The columns that give the sigmas of an event's two ends, and whether they are firm."""
    first, last = sigmas_s(windows.starts), sigmas_s(windows.ends)
    firm = is_firm(errors, windows.starts, first) & is_firm(errors, windows.ends, last)
    return {f"{start}_sigma_s": first, f"{end}_sigma_s": last, "firm": firm}


def _within(
    job: Job, errors: ErrorModel, windows: Intervals, sigmas_s: Callable[[Floats], Floats], start: str, end: str
) -> dict[str, Any]:
    """The same with the ends themselves. One that the span cuts is no event: it has no sigma, and is not firm."""
    cut = windows.starts <= job.first, windows.ends >= job.stop
    columns: dict[str, Any] = _dated(errors, windows, sigmas_s, start, end) | {start: windows.starts, end: windows.ends}
    for edge, is_cut in zip((start, end), cut, strict=True):
        columns[f"{edge}_sigma_s"] = np.where(is_cut, np.nan, columns[f"{edge}_sigma_s"])
    clipped = cut[0] | cut[1]
    return columns | {"clipped": clipped, "firm": columns["firm"] & ~clipped}
