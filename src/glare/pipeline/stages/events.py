"""The events that every mission has: nodes, eclipses, exclusion windows and station passes."""

from collections.abc import Callable
from dataclasses import asdict, dataclass
from functools import partial
from typing import Any, Self

import numpy as np

from glare.errors import InputError
from glare.events.exclusion import Stays, blind_time, find_stays
from glare.events.orbit_events import MARGINS, find_orbit_events, ground_point_deg
from glare.events.scene import Flight
from glare.events.sigmas import date_sigmas_s
from glare.events.stations import Site, find_passes
from glare.events.survey import sample
from glare.events.uncertainty import Errors
from glare.geometry.intervals import Intervals
from glare.geometry.vectors import Flags, Floats
from glare.pipeline.stages.job import Findings, Job, errors_of
from glare.products.tables import from_columns, from_rows, joined


def orbit_events(job: Job, flight: Flight) -> Findings:
    clock, found = flight.sky.clock, find_orbit_events(flight, job.first, job.stop)
    times = np.concatenate(list(found.instants.values()))
    order = np.argsort(times, kind="stable")
    times, kinds = times[order], np.repeat(np.arange(len(found.instants)), [*map(len, found.instants.values())])[order]
    names = np.array(list(found.instants))[kinds]
    aols, ground = sample(flight, times, [lambda scene: scene.aol_deg, ground_point_deg])
    errors, sigmas_s = errors_of(job, flight), np.zeros(len(times))
    for pair, margin in MARGINS.items():
        rows = np.isin(kinds, [kind for kind, name in enumerate(found.instants) if name in pair])
        sigmas_s[rows] = date_sigmas_s(errors, margin, times[rows])
    events = from_columns(
        "orbit_events",
        clock,
        time=times,
        event=names,
        orbit_number=job.mission.first_orbit_number + found.orbits_begun(times),
        aol_deg=np.where(names == "ascending_node", 0, aols),  # never 359.999999
        longitude_deg=ground[:, 0],
        latitude_deg=ground[:, 1],
        firm=is_firm(errors, times, sigmas_s),
        sigma_s=sigmas_s,
    )
    seasons = from_rows("eclipse_seasons", clock, map(asdict, found.seasons))
    transitions = len(found.instants["penumbra_entry"]) + len(found.instants["penumbra_exit"])
    return Findings({"orbit_events": events, "eclipse_seasons": seasons}, figures={"eclipse_transitions": transitions})


def exclusions(job: Job, flight: Flight) -> Findings:
    clock, start, stop, knots, warnings = flight.sky.clock, job.first, job.stop, None, []
    if job.attitude_rows is not None:
        knots = job.attitude_rows[:, 0]
        covered = f"{job.mission.attitude.file}: the AEM runs from {clock.iso(knots[0])} to {clock.iso(knots[-1])}"
        if knots[0] >= stop or knots[-1] <= start:
            raise InputError(
                f"{covered}, outside the run, which starts at {clock.iso(start)}. Give one for those dates."
            )
        if knots[0] > start + 1 or knots[-1] < stop - 1:
            warnings.append(f"{covered}. No sensor is checked outside those dates.")
        start, stop = max(start, knots[0]), min(stop, knots[-1])
    stays, errors = find_stays(flight, job.mission, start, stop, knots), errors_of(job, flight)
    sigmas = _EdgeSigmas.of(errors, stays, start, stop)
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
    blind = blind_time(stays, job.mission)
    tables = {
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
    return Findings(tables, warnings=warnings)


def station_passes(job: Job, flight: Flight) -> Findings:
    parts, errors, stations = [], errors_of(job, flight), job.mission.stations
    for station, passes in zip(stations, find_passes(flight, stations, job.first, job.stop), strict=True):
        windows, sigmas_s = passes.windows, partial(date_sigmas_s, errors, Site(station).under_mask_m)
        columns = vars(passes) | {"station": [station.name] * len(windows)}
        columns |= _dated(errors, windows, sigmas_s, "rise", "set")
        del columns["windows"]
        parts.append(from_columns("station_passes", flight.sky.clock, rise=windows.starts, set=windows.ends, **columns))
    return Findings({"station_passes": joined("station_passes", parts, "rise_utc")})


def is_firm(errors: Errors, times: Floats, sigmas_s: Floats) -> Flags:
    return errors.flight.ephemeris.is_precise(times) & (sigmas_s < errors.mission.firm_sigma_s)


@dataclass(frozen=True)
class _EdgeSigmas:
    """Of the ends of all the exclusion windows, which are also those of the blind times."""

    times: Floats
    sigmas_s: Floats

    @classmethod
    def of(cls, errors: Errors, stays: list[Stays], start: float, stop: float) -> Self:
        times, sigmas_s = [np.array([start, stop])], [np.zeros(2)]  # an end that the span cuts is not in doubt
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
