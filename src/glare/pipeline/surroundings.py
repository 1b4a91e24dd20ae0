"""The stages that every mission has: the hourly geometry, orbit events, exclusions and station passes."""

import math
from dataclasses import asdict

import numpy as np

from glare.errors import InputError
from glare.events.exclusion import blind_time, find_stays
from glare.events.orbit_events import find_orbit_events, ground_point_deg
from glare.events.scene import Flight
from glare.events.stations import find_passes
from glare.events.survey import sample
from glare.geometry.earth import energy_altitude_m
from glare.geometry.intervals import Intervals
from glare.geometry.search import even_grid
from glare.geometry.vectors import Flags, Vectors, angle_deg, from_frame, unit
from glare.guidance.activities import agility_of, lay_out
from glare.pipeline.job import Findings, Job
from glare.products.exports import aem_bytes
from glare.products.tables import from_columns, from_rows, joined

_LIMIT_ROUNDING = 1.001  # a bang-bang slew runs at its limits, and they are measured by differences


def hourly_geometry(job: Job, flight: Flight) -> Findings:
    clock, epoch = flight.sky.clock, job.state.epoch
    scene = flight.at(np.arange(epoch, job.stop + 1e-3, 3600.0))
    axis = from_frame(
        scene.attitude, np.array((1.0, 0, 0) if job.mission.attitude.law == "inf" else job.mission.attitude.axis)
    )
    if job.attitude_rows is not None:
        axis[(scene.times < job.attitude_rows[0, 0]) | (scene.times > job.attitude_rows[-1, 0])] = np.nan
    pointing = from_columns(
        "pointing",
        clock,
        time=scene.times,
        **_parts("normal", scene.normal),
        altitude_km=energy_altitude_m(scene.position, scene.velocity, scene.pole) / 1e3,
        axis_to_normal_deg=angle_deg(axis, scene.normal),
        axis_to_sun_deg=angle_deg(axis, scene.to_sun),
    )
    inf = from_columns(
        "inf",
        clock,
        time=scene.times,
        **{key: part for index, name in enumerate("xyz") for key, part in _parts(name, scene.inf[..., index]).items()},
        **_parts("moon", unit(scene.moon)),
        **{name: getattr(scene, name) for name in ("separation_deg", "paol_deg", "beta_deg", "ltan_h")},
    )
    if not flight.has_node:
        note = (
            "The orbit is equatorial and has no node: there is no INF, and AOLs and orbit numbers run from the equinox."
        )
        return Findings({"inf": inf.slice(0, 0), "pointing": pointing}, warnings=[note])
    rate = flight.node_rate_deg_day()
    figures = {"node_rate_deg_day": rate, "precession_period_days": 360 / max(abs(rate), 1e-9)}
    return Findings({"inf": inf, "pointing": pointing}, figures=figures)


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


def activities(job: Job, flight: Flight) -> Findings:
    """The mission file's timeline, checked against its limits."""
    mission, timeline, clock = job.mission, job.mission.timeline, flight.sky.clock
    if timeline is None:
        return Findings({"activities": from_rows("activities", clock, [])})
    agility, start = agility_of(mission, timeline), job.state.epoch
    stop = min(job.stop, start + timeline.days * 86_400)
    legs, notes = lay_out(flight, mission, timeline, find_passes(flight, mission.stations, start, stop), start, stop)
    limits = {"slew": timeline.slew_rate_deg_s, "downloading": timeline.max_download_rate_deg_s}
    rows, alerts = [], []
    for leg in legs:
        (rate, torque), limit = leg.peaks(agility), limits.get(leg.law) or math.inf
        within = rate <= limit * _LIMIT_ROUNDING and torque <= _LIMIT_ROUNDING
        rows.append(vars(leg) | {"peak_rate_deg_s": rate, "peak_torque_fraction": torque, "within_limits": within})
        if not within:
            alerts.append(
                f"The {leg.law} leg of {clock.iso(leg.start)} needs {rate:.2f}°/s and {torque:.0%} of the torque"
                + (f", where the limit is {limit:g}°/s." if rate > limit * _LIMIT_ROUNDING else ".")
            )
    quarter_turn_s = agility.longest_s(math.pi / 2)
    if quarter_turn_s > (timeline.max_90_deg_slew_s or math.inf):
        alerts.append(
            f"A 90° slew can take {quarter_turn_s:.0f} s, over the limit of {timeline.max_90_deg_slew_s:g} s."
        )

    grids = [
        even_grid(leg.start, leg.end, 2 if leg.law in limits else 20)[: None if leg is legs[-1] else -1] for leg in legs
    ]
    quaternions = np.concatenate([leg.attitude(grid).as_quat() for leg, grid in zip(legs, grids, strict=True)])
    aem = aem_bytes(np.concatenate(grids), quaternions, clock, mission.name, job.state.object_id)
    table = from_rows("activities", clock, rows)
    return Findings({"activities": table}, {"attitude.aem": aem}, {"slew_90_deg_s": quarter_turn_s}, notes, alerts)


def _firm(flight: Flight, windows: Intervals) -> Flags:
    return flight.ephemeris.is_firm(windows.starts) & flight.ephemeris.is_firm(windows.ends)


def _parts(prefix: str, vectors: Vectors) -> dict[str, Vectors]:
    return {f"{prefix}_{axis}": vectors[:, index] for index, axis in enumerate("xyz")}
