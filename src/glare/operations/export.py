"""A stored run in other tools' formats, and its states and attitude at any dates."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from datetime import datetime
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Literal, TypeAlias, get_args

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray
from scipy.spatial.transform import Rotation

from glare.errors import InputError
from glare.events.survey import sample
from glare.geometry.intervals import Intervals
from glare.geometry.vectors import Floats, norm
from glare.mission.model import folder_name
from glare.operations.flying import propagate
from glare.operations.job import job_from
from glare.orbit.cache import DEFAULT_CACHE, Cache, write_atomically
from glare.orbit.coasting import coasted
from glare.runs import calendars, flights
from glare.runs.exports import csv_bytes, oem_bytes
from glare.runs.flights import StoredFlight
from glare.runs.kinds import kind_named
from glare.runs.layout import TYPES
from glare.runs.store import MANIFEST, Run, open_run
from glare.scene import Flight
from glare.sensors.policy import sensors_of
from glare.sky import DAY_S, Clock

Format: TypeAlias = Literal["csv", "xlsx", "ics", "oem", "czml"]

_SCENE_DAYS = 3.0  # Cesium holds every sample in memory
_SCENE_SAMPLES = 50_000  # likewise, where a fast attitude needs short steps
_MOST_SAMPLES = 10_000_000
_SEAM_S, _SEAM_M_S = 1.0, 0.01  # a followed ephemeris has a burn where so short a step has such a jump


@dataclass(frozen=True)
class Exported:
    path: Path
    notes: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Sampling:
    """Of an orbit or a scene. By default, from the start, at a step that suits the orbit."""

    start: datetime | str | None = None
    days: float | None = None
    step_s: float | None = None


def export(folder: Path, form: Format, out: Path | None = None, sampling: Sampling | None = None) -> Exported:
    """By default in the working folder, under the mission's name. CSV files get a folder of their own."""
    run, sampling = open_run(folder), sampling or Sampling()
    if form not in get_args(Format):
        raise InputError(f"--format {form} is unknown. Choose among {', '.join(get_args(Format))}.")
    if form not in ("oem", "czml") and sampling != Sampling():
        raise InputError(f"--start, --days and --step-s are for oem and czml. Leave them out for {form}.")
    stem = f"{folder_name(run.manifest.mission.name)}-{run.kind}"
    if form == "csv":
        out = out or Path(stem)
        _write({out / f"{name}.csv": csv_bytes(run.table(name), marked=True) for name in run.table_names})
        return Exported(out)
    out = out / f"{stem}.{form}" if out and out.is_dir() else out or Path(f"{stem}.{form}")
    notes: list[str] = []
    if form == "xlsx":
        from glare.runs.workbook import workbook_bytes

        content = workbook_bytes({name: run.table(name) for name in run.table_names})
    elif form == "ics":
        content = _agenda(run)
    else:
        content, notes = _sampled(run, form, sampling)
    _write({out: content})
    return Exported(out, notes)


def states(run: Run, dates: NDArray[np.datetime64]) -> pa.Table:
    flown = flown_in(run)
    times = _within(flown.span, dates, flown.flight.sky.clock, "orbit")
    flight, _ = _with_sharp_burns(run, flown.flight)
    vectors = np.hstack(sample(flight, times, [lambda scene: scene.position, lambda scene: scene.velocity]))
    columns = dict(zip(("x_m", "y_m", "z_m", "vx_m_s", "vy_m_s", "vz_m_s"), vectors.T, strict=True))
    return pa.table(
        {"utc": pa.array(dates, TYPES["timestamp"]), **columns, "firm": flown.flight.ephemeris.is_firm(times)}
    )


def attitude(run: Run, dates: NDArray[np.datetime64]) -> pa.Table:
    flown = flown_in(run)
    times = _within(flown.attitude_span, dates, flown.flight.sky.clock, "attitude")
    [axes] = sample(flown.flight, times, [lambda scene: scene.attitude])
    parts = dict(zip(("qx", "qy", "qz", "qw"), Rotation.from_matrix(axes).as_quat(canonical=True).T, strict=True))
    return pa.table({"utc": pa.array(dates, TYPES["timestamp"]), **parts})


def flown_in(run: Run) -> StoredFlight:
    """An ensemble or a run of the first release keeps no flight, and is propagated again from its manifest."""
    if why := kind_named(run.kind).no_orbit:
        raise InputError(f"{run.folder}: {why}")
    if found := flights.stored_flight(run):
        return found
    manifest, sources = run.manifest, flights.sources_of(run)
    mission, clock = manifest.mission.parsed, Clock.of(sources)
    if mission.data.space_weather and sources.space_weather is None:
        raise InputError(
            f"{run.folder}: this run keeps no orbit, and to propagate one glare needs {mission.data.space_weather}. "
            "Put that file back, or run from the folder that the run was made in."
        )
    state, stop = manifest.orbit.state(clock), clock.time_of(manifest.span.end_utc)
    with TemporaryDirectory() as scratch:
        cache = Cache(DEFAULT_CACHE if DEFAULT_CACHE.is_dir() else Path(scratch), sources)
        job = replace(job_from(mission, state, cache), stop=stop)
        return flights.flown_along(run, propagate(job).ephemeris, Intervals.of(state.epoch, stop), job.attitude)


def _agenda(run: Run) -> bytes:
    if (entries := kind_named(run.kind).calendar) is None:
        raise InputError(f"{run.folder}: this {run.kind} run has no dates for a calendar. Export it as csv or xlsx.")
    # It counts from the run's own date, so that a later run's SEQUENCE is never lower.
    return calendars.calendar_of(entries(run), run.manifest.mission.name, run.manifest.created_utc, f"{run.kind}.")


def _sampled(run: Run, form: Format, sampling: Sampling) -> tuple[bytes, list[str]]:
    flown = flown_in(run)
    flight, manifest, notes = flown.flight, run.manifest, list[str]()
    clock, [(first, last)] = flight.sky.clock, flown.own_span or flown.span
    start = first if sampling.start is None else clock.time_given(sampling.start, "--start")
    if not first - 1e-3 <= start < last:
        raise InputError(f"--start {clock.iso(start)} is outside the run, {clock.iso(first)} to {clock.iso(last)}.")
    days = sampling.days if sampling.days is not None else _SCENE_DAYS if form == "czml" else math.inf
    usual_s = min(30, flight.ephemeris.step_s / 4) if form == "czml" else max(10, flight.ephemeris.step_s // 20 * 10)
    step_s = usual_s if sampling.step_s is None else sampling.step_s
    stop = min(last, start + days * DAY_S)
    if not (days > 0 and 0.01 <= step_s < math.inf and (stop - start) / step_s < _MOST_SAMPLES):
        raise InputError(
            f"--days and --step-s must be above 0, and give under {_MOST_SAMPLES:,} samples. Give a longer step, or "
            "fewer days."
        )
    if form == "czml":
        times = _scene_times(flown, _grid(start, stop, step_s), sampling, notes)
        stop = float(times[-1])
    if stop < last and sampling.days is None:
        notes.append(f"The scene ends at {clock.iso(stop)}, and the run at {clock.iso(last)}. For more, give --days.")
    if stop > flight.ephemeris.firm_stop:
        firm = clock.iso(flight.ephemeris.firm_stop, "m")
        notes.append(f"After {firm}, the plane is predicted, but the place along the orbit is only indicative.")
    if form == "oem":
        flight, burns = _with_sharp_burns(run, flight)
        inner = burns[(burns > start + 1e-3) & (burns < stop + 1e-3)]
        # A segment ends at the last instant before its burn, which is written as the same date.
        spans = zip([start, *inner], [*np.nextafter(inner, -np.inf), stop], strict=True)
        grids = [_grid(begin, end, step_s) for begin, end in spans if end - begin > 1e-3]
        return oem_bytes(flight, grids, manifest.mission.name, manifest.satellite["object_id"], notes), notes
    from glare.runs.czml import Entities, czml_bytes

    mission = manifest.mission.parsed
    entities = Entities(mission.name, sensors_of(mission), mission.stations, mission.regions)
    return czml_bytes(flight, times, flown.attitude_span, entities), notes


def _scene_times(flown: StoredFlight, grid: Floats, sampling: Sampling, notes: list[str]) -> Floats:
    """The grid, made finer where the body turns fast. A step that the user gave is kept, with a note if it is long."""
    from glare.runs import czml

    if sampling.step_s is None:
        most = _SCENE_SAMPLES if sampling.days is None else _MOST_SAMPLES // 10
        times = czml.following_the_attitude(flown.flight, grid, flown.attitude_span, most)
        if times[-1] < grid[-1] and sampling.days is not None:
            raise InputError(
                f"The attitude turns so fast that the scene needs over {most:,} samples. Give fewer --days."
            )
        return times
    if (turn_deg := czml.turns_deg(flown.flight, grid, flown.attitude_span).max()) > 2 * czml.MOST_TURN_DEG:
        notes.append(
            f"The body turns by up to {turn_deg:.0f}° between two samples, so Cesium will not show its attitude. Give "
            "a shorter --step-s, or leave that out."
        )
    return grid


def _with_sharp_burns(run: Run, flight: Flight) -> tuple[Flight, Floats]:
    """The flight with a row just before each impulse, and their times. A stored orbit has only the state after one."""
    ephemeris, clock = flight.ephemeris, flight.sky.clock
    times, states = ephemeris.times, ephemeris.states
    planned = np.array([clock.time_of(burn.utc) for burn in run.manifest.orbit.manoeuvres])
    rows = np.searchsorted(times, planned - 2e-3).clip(max=len(times) - 1)
    rows = rows[(rows > 0) & (np.abs(times[rows] - planned) < 2e-3)]
    after = np.union1d(rows, np.flatnonzero(np.diff(times) < _SEAM_S) + 1)
    if not len(after):
        return flight, np.zeros(0)
    before = np.hstack(coasted(states[after - 1, :3], states[after - 1, 3:], times[after] - times[after - 1]))
    is_burn = np.isin(after, rows) | (norm(before[:, 3:] - states[after, 3:]) > _SEAM_M_S)
    after, before = after[is_burn], before[is_burn]
    sharp = replace(
        ephemeris,
        times=np.insert(times, after, np.nextafter(times[after], -np.inf)),
        states=np.insert(states, after, before, axis=0),
    )
    return replace(flight, ephemeris=sharp), times[after]


def _grid(start: float, stop: float, step_s: float) -> Floats:
    """At the step, with both ends, and no two so close that they would spoil an interpolation."""
    step_s = min(step_s, (stop - start) / 8)
    return np.append(np.arange(start, stop - step_s / 4, step_s), stop)


def _within(span: Intervals, dates: NDArray[np.datetime64], clock: Clock, what: str) -> Floats:
    if not len(dates) or np.isnat(dates).any():
        raise InputError("A date is missing. Give one or more, in UTC.")
    times = clock.from_utc(dates)
    if len(outside := times[~span.padded(1e-3).contains(times)]):
        known = " and ".join(_spans(list(span)[:3], clock))
        raise InputError(f"{clock.iso(outside[0])} is outside this run, whose {what} is known {known or 'nowhere'}.")
    return times


def _spans(spans: Iterable[tuple[float, float]], clock: Clock) -> list[str]:
    return [f"from {clock.iso(start)} to {clock.iso(end)}" for start, end in spans]


def _write(files: dict[Path, bytes]) -> None:
    for path, content in files.items():
        if run := next((folder for folder in path.resolve().parents if _is_run(folder)), None):
            raise InputError(f"--out {path} is inside the run {run}, which must not change. Name another place.")
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            write_atomically(path, content)
        except (PermissionError, NotADirectoryError, FileExistsError, IsADirectoryError) as error:
            raise InputError(f"{path} cannot be written ({error.strerror}). Name another place with --out.") from None


def _is_run(folder: Path) -> bool:
    return folder.parent.name == "runs" and (folder / MANIFEST).is_file()
