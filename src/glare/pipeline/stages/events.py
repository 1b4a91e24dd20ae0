"""The events that every mission has: nodes, eclipses, exclusion windows, and passes over stations and regions."""

from collections.abc import Callable
from dataclasses import asdict, dataclass
from functools import partial
from typing import Any, Self

import numpy as np
import pyarrow as pa

from glare.errors import InputError
from glare.events.exclusion import Stays, blind_time, find_stays, outages
from glare.events.moon_shadow import find_moon_shadows, gap_deg
from glare.events.orbit_events import MARGINS, OrbitEvents, find_orbit_events, ground_point_deg, umbra_margin_deg
from glare.events.regions import Zone
from glare.events.scene import Flight
from glare.events.sigmas import date_sigmas_s
from glare.events.stations import Site, find_passes
from glare.events.survey import sample
from glare.events.uncertainty import Errors
from glare.geometry.intervals import Intervals
from glare.geometry.vectors import Flags, Floats
from glare.pipeline.stages.findings import Findings
from glare.pipeline.stages.flying import errors_of
from glare.pipeline.stages.job import Job
from glare.products.tables import from_columns, from_rows, joined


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
    clock, (checked, warnings) = flight.sky.clock, checked_span(job)
    stays = find_stays(flight, job.mission, checked, job.attitude.knots if job.attitude else None)
    errors = errors_of(job, flight)
    sigmas = _EdgeSigmas.of(errors, stays, checked)
    parts = (
        from_columns(
            "exclusion_windows",
            clock,
            tracker=[stay.tracker] * len(stay.windows),
            body=[stay.body] * len(stay.windows),
            entry=stay.windows.starts,
            exit=stay.windows.ends,
            min_separation_deg=stay.min_separation_deg,
            **_dated(errors, stay.windows, sigmas.at, "entry", "exit"),
        )
        for stay in stays
    )
    blind, span_s = blind_time(stays, job.mission), float(checked.durations.sum())
    summary = []
    for name in (tracker.name for tracker in job.mission.trackers):
        summary += [_summed(name, stay.body, stay.windows, span_s) for stay in stays if stay.tracker == name]
        summary.append(_summed(name, "any", outages(stays, name), span_s))
    tables = {
        "tracker_summary": from_rows("tracker_summary", clock, summary),
        "exclusion_windows": joined("exclusion_windows", parts, "entry_utc"),
        "blind_time": from_columns(
            "blind_time",
            clock,
            start=blind.starts,
            end=blind.ends,
            duration_s=blind.durations,
            **_dated(errors, blind, sigmas.at, "start", "end"),
        ),
    }
    return Findings(tables, figures={"blind_share": float(blind.durations.sum()) / span_s}, warnings=warnings)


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


def checked_span(job: Job) -> tuple[Intervals, list[str]]:
    """When the attitude is known, and the warnings about an AEM."""
    clock, span = job.clock, Intervals.of(job.first, job.stop)
    if job.attitude is None:
        return span, []
    coverage, warnings = job.attitude.coverage, list(job.attitude.warnings)
    first, last = clock.iso(coverage.starts[0]), clock.iso(coverage.ends[-1])
    covered = f"{job.mission.attitude.file}: the AEM runs from {first} to {last}"
    if not len(checked := span & coverage):
        raise InputError(
            f"{covered}, outside the run, which starts at {clock.iso(job.first)}. Give one for those dates."
        )
    if checked.starts[0] > job.first + 1 or checked.ends[-1] < job.stop - 1:
        warnings.append(f"{covered}. No sensor is checked outside those dates.")
    if len(checked) > 1:
        warnings.append(
            f"{job.mission.attitude.file}: the AEM has {len(checked) - 1} gap(s), the first from "
            f"{clock.iso(checked.ends[0])} to {clock.iso(checked.starts[1])}. No sensor is checked in them."
        )
    return checked, warnings


def _cached_orbit_events(job: Job, flight: Flight) -> OrbitEvents:
    """They depend on the orbit alone, so a run that tries another tracker or law need not search for them again."""
    recipe = ["events", flight.ephemeris.fingerprint, float(job.first), float(job.stop)]
    content = job.cache.fetch("orbits", recipe, lambda: find_orbit_events(flight, job.first, job.stop).to_bytes())
    return OrbitEvents.from_bytes(content)


def _summed(tracker: str, body: str, windows: Intervals, span_s: float) -> dict[str, Any]:
    next_start, next_end = next(iter(windows), (None, None))
    return {
        "tracker": tracker,
        "body": body,
        "share": windows.durations.sum() / span_s,
        "windows": len(windows),
        "longest_s": windows.durations.max(initial=0),
        "next_start": next_start,
        "next_end": next_end,
    }


def is_firm(errors: Errors, times: Floats, sigmas_s: Floats) -> Flags:
    return errors.flight.ephemeris.is_precise(times) & (sigmas_s < errors.mission.firm_sigma_s)


@dataclass(frozen=True)
class _EdgeSigmas:
    """Of the ends of all the exclusion windows, which are also those of the blind times."""

    times: Floats
    sigmas_s: Floats

    @classmethod
    def of(cls, errors: Errors, stays: list[Stays], span: Intervals) -> Self:
        times = [np.r_[span.starts, span.ends]]
        sigmas_s = [np.zeros(2 * len(span))]  # an end that the span cuts is not in doubt
        for stay in stays:
            edges = np.setdiff1d(np.r_[stay.windows.starts, stay.windows.ends], times[0])
            for condition in stay.conditions:
                times.append(np.intersect1d(edges, np.r_[condition.holds.starts, condition.holds.ends]))
                sigmas_s.append(date_sigmas_s(errors, condition.margin, times[-1], condition.limit))
        order = np.argsort(np.concatenate(times))
        return cls(np.concatenate(times)[order], np.concatenate(sigmas_s)[order])

    def at(self, times: Floats) -> Floats:
        return np.interp(times, self.times, self.sigmas_s)


def _dated(
    errors: Errors, windows: Intervals, sigmas_s: Callable[[Floats], Floats], start: str, end: str
) -> dict[str, Any]:
    """The columns that say how far the two ends can be trusted."""
    first, last = sigmas_s(windows.starts), sigmas_s(windows.ends)
    firm = is_firm(errors, windows.starts, first) & is_firm(errors, windows.ends, last)
    return {f"{start}_sigma_s": first, f"{end}_sigma_s": last, "firm": firm}


def _within(
    job: Job, errors: Errors, windows: Intervals, sigmas_s: Callable[[Floats], Floats], start: str, end: str
) -> dict[str, Any]:
    """The same with the ends themselves. One that the span cuts is no event: it has no sigma, and is not firm."""
    cut = windows.starts <= job.first, windows.ends >= job.stop
    columns: dict[str, Any] = _dated(errors, windows, sigmas_s, start, end) | {start: windows.starts, end: windows.ends}
    for edge, is_cut in zip((start, end), cut, strict=True):
        columns[f"{edge}_sigma_s"] = np.where(is_cut, np.nan, columns[f"{edge}_sigma_s"])
    clipped = cut[0] | cut[1]
    return columns | {"clipped": clipped, "firm": columns["firm"] & ~clipped}
