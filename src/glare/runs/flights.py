"""The orbit and the attitude law that a run was made with, kept in it as `flight.npz` and read back with no JVM."""

import io
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation, Slerp

from glare.attitude.pointing import mission_law, recorded_law, spliced_law
from glare.errors import InputError
from glare.formats.aem import AttitudeHistory, AttitudeSegment
from glare.geometry.intervals import Intervals
from glare.geometry.vectors import Floats
from glare.mission import Attitude, Data, Station
from glare.orbit.ephemeris import Ephemeris
from glare.runs.exports import aem_history
from glare.runs.store import Run
from glare.runs.tables import times
from glare.scene import Flight, Law
from glare.sky import Clock, Sky
from glare.sources import Sources

FLIGHT = "flight.npz"
_SCALARS = ("epoch", "firm_start", "firm_stop", "period_s", "step_s")


@dataclass(frozen=True)
class Flown:
    flight: Flight
    span: Intervals  # of the orbit
    attitude_span: Intervals


def flight_bytes(ephemeris: Ephemeris, start: float, stop: float, history: AttitudeHistory | None) -> bytes:
    first, last = np.searchsorted(ephemeris.times, [start, stop])
    kept = slice(max(first - 2, 0), last + 2)
    arrays = {"times": ephemeris.times[kept], "states": ephemeris.states[kept], "span": np.array([start, stop])}
    arrays |= {name: np.array(getattr(ephemeris, name)) for name in _SCALARS}
    for index, segment in enumerate(history.segments if history else ()):
        arrays[f"attitude {index} {segment.reference}"] = np.column_stack([segment.times, segment.quaternions])
    buffer = io.BytesIO()
    np.savez(buffer, **arrays)  # type: ignore[arg-type]
    return buffer.getvalue()


def stored_flight(run: Run) -> Flown | None:
    """None for a run that keeps none."""
    if FLIGHT not in run.manifest["files"]:
        return None
    with np.load(io.BytesIO(run.read(FLIGHT))) as arrays:
        scalars = {name: arrays[name].item() for name in _SCALARS}
        ephemeris = Ephemeris.of_rows(arrays["times"], arrays["states"], **scalars)
        segments = tuple(_segment(name, rows) for name, rows in arrays.items() if name.startswith("attitude "))
        start, stop = arrays["span"]
        return flown_along(run, ephemeris, Intervals.of(start, stop), AttitudeHistory(segments) if segments else None)


def _segment(name: str, rows: Floats) -> AttitudeSegment:
    reference: Any = name.split()[-1]
    instants, quaternions = np.hsplit(rows, [1])
    return AttitudeSegment(instants.ravel(), quaternions, reference)


def flown_along(run: Run, ephemeris: Ephemeris, span: Intervals, history: AttitudeHistory | None) -> Flown:
    """With the run's attitude: a plan's own, or the law of its mission file."""
    manifest, parameters = run.manifest, run.manifest["mission"]["parameters"]
    sky = Sky(sources_of(run), ephemeris.start, ephemeris.stop)
    flight = Flight.of(ephemeris, sky, manifest["figures"]["inf_side"])
    if run.kind == "tcg":
        law, covered = _planned_law(run, sky.clock)
        return Flown(replace(flight, law=law), span, covered)
    stations = tuple(map(Station.model_validate, parameters["stations"]))
    attitude = Attitude() if run.kind == "avoid" else Attitude.model_validate(parameters["attitude"])
    law = mission_law(attitude, stations, np.array(manifest["first_normal"]), history)
    if run.kind == "prediction" and history is None and "attitude.aem" in manifest["files"]:  # a timeline's
        timeline = aem_history(run.read("attitude.aem"), sky.clock)
        law = spliced_law(recorded_law(timeline), timeline.coverage.padded(1e-3), law)
    return Flown(replace(flight, law=law), span, span & history.coverage if history else span)


def sources_of(run: Run) -> Sources:
    """The run's own reference files, or the packaged ones if those are no longer there."""
    try:
        return Sources.of(Data.model_validate(run.manifest["mission"]["parameters"]["data"]))
    except InputError:
        return Sources.of()


def _planned_law(run: Run, clock: Clock) -> tuple[Law, Intervals]:
    table = run.table("attitude")
    instants, rows = np.unique(times(table, "utc", clock), return_index=True)
    quaternions = np.column_stack([table[part].to_numpy() for part in ("qx", "qy", "qz", "qw")])[rows]
    between = Slerp(instants, Rotation.from_quat(quaternions))
    covered = Intervals.of(instants[0], instants[-1])
    return lambda scene: between(np.clip(scene.times, instants[0], instants[-1])).as_matrix(), covered
