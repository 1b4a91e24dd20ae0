"""The orbit and the attitude law that a run was made with, kept in it as `flight.npz` and read back with no JVM."""

import io
from dataclasses import dataclass, replace

import numpy as np

from glare.attitude.pointing import mission_law
from glare.errors import InputError
from glare.formats.attitude_history import AttitudeHistory
from glare.geometry.intervals import Intervals
from glare.orbit.ephemeris import Ephemeris
from glare.runs.kinds import kind_named
from glare.runs.store import Run
from glare.scene import Flight
from glare.sky import Sky
from glare.sources import Sources

FLIGHT = "flight.npz"
_SCALARS = ("epoch", "firm_start", "firm_stop", "period_s", "step_s")


@dataclass(frozen=True)
class StoredFlight:
    flight: Flight
    span: Intervals  # of the orbit
    attitude_span: Intervals
    history: AttitudeHistory | None = None  # of an attitude file that the run kept
    own_span: Intervals | None = None  # what is exported by default, if not all of the orbit


def flight_bytes(ephemeris: Ephemeris, start: float, stop: float, history: AttitudeHistory | None) -> bytes:
    first, last = np.searchsorted(ephemeris.times, [start, stop])
    kept = slice(max(first - 2, 0), last + 2)
    arrays = {"times": ephemeris.times[kept], "states": ephemeris.states[kept], "span": np.array([start, stop])}
    arrays |= {name: np.array(getattr(ephemeris, name)) for name in _SCALARS}
    arrays |= history.to_arrays() if history else {}
    buffer = io.BytesIO()
    np.savez(buffer, **arrays)  # type: ignore[arg-type]
    return buffer.getvalue()


def stored_flight(run: Run) -> StoredFlight | None:
    """The orbit and attitude that a run has stored, or None if it stores none."""
    if FLIGHT not in run.manifest.files:
        return None
    with np.load(io.BytesIO(run.read(FLIGHT))) as arrays:
        scalars = {name: arrays[name].item() for name in _SCALARS}
        ephemeris = Ephemeris.of_rows(arrays["times"], arrays["states"], **scalars)
        history, (start, stop) = AttitudeHistory.of_arrays(arrays), arrays["span"]
        return flown_along(run, ephemeris, Intervals.of(start, stop), history if history.segments else None)


def flown_along(run: Run, ephemeris: Ephemeris, span: Intervals, history: AttitudeHistory | None) -> StoredFlight:
    """With the run's attitude: by default, the law of its mission file."""
    manifest, mission = run.manifest, run.manifest.mission.parsed
    sky = Sky(sources_of(run), ephemeris.start, ephemeris.stop)
    law = mission_law(mission.attitude, mission.stations, np.array(manifest.first_normal), history)
    flight = replace(Flight.of(ephemeris, sky, manifest.figures["inf_side"]), law=law)
    found, own = (
        StoredFlight(flight, span, span & history.coverage if history else span, history),
        kind_named(run.kind).with_attitude,
    )
    return own(run, found) if own else found


def sources_of(run: Run) -> Sources:
    """The run's own reference files, or the packaged ones if those are no longer there."""
    try:
        return Sources.of(run.manifest.mission.parsed.data)
    except InputError:
        return Sources.of()
