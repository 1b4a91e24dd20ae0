"""Where past orbits come from, and how a run records what it made of them."""

from collections.abc import Iterable, Iterator
from dataclasses import asdict, replace
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from glare.errors import InputError
from glare.formats import read_history
from glare.geometry.earth import RADIUS_M
from glare.geometry.elements import cartesian_to_equinoctial
from glare.mission import Mission
from glare.orbit.cache import Cache
from glare.orbit.estimate import Estimate
from glare.orbit.history import History
from glare.orbit.keeping import is_sun_synchronous
from glare.orbit.rows import Rows
from glare.orbit.state import OrbitState, Track
from glare.runs.manifest import StoredOrbit
from glare.runs.store import Run
from glare.sky import DAY_S, Clock

_TRIM_DEG = 0.005, 0.2  # of inclination: over the noise of a set, and under a change of orbit
_NAMED = 3  # dates in a warning; the manifest has them all


def in_files(states: Iterable[OrbitState], epoch: float, mission: Mission, cache: Cache) -> list[OrbitState]:
    """Every orbit of the files that these states came from, of those that reach into the days to fit."""
    since = epoch - mission.restitution.fit_days * DAY_S
    found = []
    for state in sorted((each for each in states if each.epoch >= since), key=lambda each: each.epoch):
        try:
            found += read_history(Path(state.source), cache, mission.satellite, mission.orbit_file)
        except InputError:  # it was moved away meanwhile
            found.append(state)
    return found


def in_runs(runs: Iterable[Run], epoch: float, mission: Mission, clock: Clock) -> list[OrbitState]:
    """The orbits that earlier runs used or fitted, from their manifests. `runs` go from the latest back."""
    since = epoch - mission.restitution.fit_days * DAY_S
    found: dict[datetime, StoredOrbit] = {}
    try:
        for run in runs:
            own, fit = run.manifest.orbit, run.manifest.fit
            if clock.time_of(own.epoch_utc) < since:
                break
            for described in (own, *(fit.orbits if fit else ())):
                found.setdefault(described.epoch_utc, described)
    except InputError:
        pass  # a damaged manifest ends the past there, and `glare verify` reports it
    # The fit weighs every past orbit alike, and finds the manoeuvres itself.
    return [replace(described.state(clock), covariance=None, manoeuvres=()) for described in found.values()]


def in_track(track: Track, source: str) -> Iterator[OrbitState]:
    """The past states of an ephemeris, one for each day that was determined rather than predicted."""
    for segment in track.segments:
        rows = Rows.of_segment(segment)[~segment.predicted]
        if not segment.powered:
            _, firsts = np.unique(rows.times // DAY_S, return_index=True)
            yield from (rows.state(index, source) for index in firsts)


def described_fit(estimate: Estimate, clock: Clock) -> dict[str, Any]:
    """The fit, as the manifest records it."""
    history, altitude, plane = estimate.history, estimate.altitude, estimate.plane
    orbits = [
        {
            "epoch_utc": clock.iso(each.state.epoch, "us"),
            "file": each.state.source,
            "format": each.state.kind,
            "position_m": each.state.position_m,
            "velocity_m_s": each.state.velocity_m_s,
            "element_set": each.state.element_set and asdict(each.state.element_set),
            "mean_altitude_km": each.mean_axis_m and (each.mean_axis_m - RADIUS_M) / 1e3,
            "rejected": each.axis_m is None,
            "axis_residual_m": each.axis_m,
            "inclination_residual_deg": each.inclination_deg,
            "node_residual_deg": each.node_deg,
        }
        for each in (history.orbits if history else ())
    ]
    manoeuvres = [
        {
            "after_utc": clock.iso(jump.after, "us"),
            "before_utc": clock.iso(jump.before, "us"),
            "axis_m": jump.axis_m,
            "inclination_deg": jump.inclination_deg,
        }
        for jump in (history.manoeuvres if history else ())
    ]
    return {
        "drag_scale": estimate.scale.value,
        "drag_scale_sigma": estimate.scale.sigma,
        "evidence": estimate.evidence,
        "position_m": estimate.state.position_m,
        "velocity_m_s": estimate.state.velocity_m_s,
        "covariance": estimate.state.covariance,
        "altitude_band_m": altitude and altitude.band_m,
        "local_time_band_s": plane and plane.band_s,
        "orbits": orbits,
        "manoeuvres": manoeuvres,
    }


def fit_warnings(estimate: Estimate, mission: Mission, clock: Clock) -> list[str]:
    history, warnings = estimate.history, list(estimate.warnings)
    if history is None:
        return warnings
    if rejected := [clock.iso(each.state.epoch, "m") for each in history.orbits if each.axis_m is None]:
        others = f" and {len(rejected) - _NAMED} more" if len(rejected) > _NAMED else ""
        warnings.append(
            f"The fit rejects what disagrees with the orbits about it: {', '.join(rejected[-_NAMED:])}{others}."
        )
    keeping = mission.orbit_keeping
    if history.looks_kept and not keeping.altitude:
        warnings.append(_kept_warning(history, estimate.state.epoch))
    elif not keeping.local_time and _holds_local_time(history, estimate.state):
        warnings.append(
            "The local time seems to be kept: manoeuvres have brought this sun-synchronous orbit's inclination back. "
            "If they go on, set local_time = true under [orbit_keeping]."
        )
    jump = history.manoeuvres[-1] if history.manoeuvres else None
    if jump and jump.before == estimate.state.epoch and not (keeping.altitude or keeping.local_time):
        warnings.append(
            f"The newest orbit departs from the one of {clock.iso(jump.after, 'm')} by {jump.axis_m:+.0f} m of "
            f"altitude and {jump.inclination_deg:+.4f}° of inclination, or in its node. That is taken as a manoeuvre. "
            "If there was none, the orbit is wrong: wait for the next."
        )
    return warnings


def _holds_local_time(history: History, state: OrbitState) -> bool:
    """Whether the altitude is held, the plane is sun-synchronous, and a manoeuvre has tilted it a little."""
    tilted = any(_TRIM_DEG[0] < abs(jump.inclination_deg) < _TRIM_DEG[1] for jump in history.manoeuvres)
    return history.looks_kept and tilted and is_sun_synchronous(cartesian_to_equinoctial(state.vector[None])[0])


def _kept_warning(history: History, epoch: float) -> str:
    return (
        f"The orbit seems to be kept: in {(epoch - history.start) / DAY_S:.0f} days its altitude changed by "
        f"{-history.net_loss_m:+.0f} m, where drag would take {history.drag_loss_m:.0f} m. If manoeuvres go on holding "
        "it, add [orbit_keeping] with altitude = true, and local_time = true if they hold that too. If there are "
        "none, check drag_area_m2 and the solar activity."
    )
