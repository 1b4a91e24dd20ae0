"""The events that every mission has: nodes, eclipses, exclusion windows and station passes."""

from dataclasses import asdict

import numpy as np

from glare.errors import InputError
from glare.events.exclusion import blind_time, find_stays
from glare.events.orbit_events import find_orbit_events, ground_point_deg
from glare.events.scene import Flight
from glare.events.stations import find_passes
from glare.events.survey import sample
from glare.geometry.intervals import Intervals
from glare.geometry.vectors import Flags
from glare.pipeline.stages.job import Findings, Job
from glare.products.tables import from_columns, from_rows, joined


def orbit_events(job: Job, flight: Flight) -> Findings:
    clock, found = flight.sky.clock, find_orbit_events(flight, job.state.epoch, job.stop)
    times = np.concatenate(list(found.instants.values()))
    order = np.argsort(times, kind="stable")
    times, kinds = times[order], np.repeat(np.arange(len(found.instants)), [*map(len, found.instants.values())])[order]
    names = np.array(list(found.instants))[kinds]
    aols, ground = sample(flight, times, [lambda scene: scene.aol_deg, ground_point_deg])
    events = from_columns(
        "orbit_events",
        clock,
        time=times,
        event=names,
        orbit_number=job.mission.first_orbit_number + found.orbits_begun(times),
        aol_deg=np.where(names == "ascending_node", 0, aols),  # never 359.999999
        longitude_deg=ground[:, 0],
        latitude_deg=ground[:, 1],
        firm=flight.ephemeris.is_firm(times),
    )
    seasons = from_rows("eclipse_seasons", clock, map(asdict, found.seasons))
    transitions = len(found.instants["penumbra_entry"]) + len(found.instants["penumbra_exit"])
    return Findings({"orbit_events": events, "eclipse_seasons": seasons}, figures={"eclipse_transitions": transitions})


def exclusions(job: Job, flight: Flight) -> Findings:
    clock, start, stop, knots, warnings = flight.sky.clock, job.state.epoch, job.stop, None, []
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
    stays = find_stays(flight, job.mission, start, stop, knots)
    parts = (
        from_columns(
            "exclusion_windows",
            clock,
            tracker=[stay.tracker] * len(stay.windows),
            body=[stay.body] * len(stay.windows),
            entry=stay.windows.starts,
            exit=stay.windows.ends,
            min_separation_deg=stay.min_separation_deg,
            firm=_firm(flight, stay.windows),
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
            firm=_firm(flight, blind),
        ),
    }
    return Findings(tables, warnings=warnings)


def station_passes(job: Job, flight: Flight) -> Findings:
    parts = []
    for passes in find_passes(flight, job.mission.stations, job.state.epoch, job.stop):
        columns = vars(passes) | {
            "station": [passes.station] * len(passes.windows),
            "firm": _firm(flight, passes.windows),
        }
        del columns["windows"]
        windows = passes.windows
        parts.append(from_columns("station_passes", flight.sky.clock, rise=windows.starts, set=windows.ends, **columns))
    return Findings({"station_passes": joined("station_passes", parts, "rise_utc")})


def _firm(flight: Flight, windows: Intervals) -> Flags:
    return flight.ephemeris.is_firm(windows.starts) & flight.ephemeris.is_firm(windows.ends)
