"""The one gate that an orbit passes before `glare update` or `glare tcg` trusts it.

An orbit must lie where an earlier one predicts: in its plane, at its altitude, and at its place along the track. The
last is checked only while the prediction still knows it.
"""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from scipy.integrate import trapezoid

from glare.errors import InputError
from glare.geometry.earth import MU_M3_S2, energy_altitude_m
from glare.geometry.frames import ascending_node, orbit_normal, plane_angle_deg
from glare.geometry.vectors import Floats, angle_deg, cross, norm, unit
from glare.mission import Mission
from glare.orbit.cache import Cache
from glare.orbit.forces import Decay
from glare.orbit.noise import state_errors
from glare.orbit.state import Manoeuvre, OrbitState
from glare.pipeline.stages import events, geometry
from glare.pipeline.stages.flying import propagate
from glare.pipeline.stages.job import job_from
from glare.products.store import Run
from glare.products.tables import times
from glare.sky import DAY_S, Clock, Sky

FORCE = "If it is right, add --force"
_SIGMAS = 5  # so many that a true orbit is not refused by chance
_SAME_M, _SAME_M_S = 1e-2, 1e-5  # what a state may lose when its file is saved another way


@dataclass(frozen=True, eq=False)
class Expectation:
    """What an earlier orbit says of the dates after it."""

    origin: str  # for messages: "the prediction", "the orbit of plan 0003"
    orbit: OrbitState
    hourly: pa.Table  # as `pointing.parquet`
    events: pa.Table  # as `orbit_events.parquet`

    @classmethod
    def of_run(cls, run: Run, clock: Clock) -> Self:
        orbit = stored_orbit(run.manifest["orbit"], clock)
        return cls("the prediction", orbit, run.table("pointing"), run.table("orbit_events"))

    @classmethod
    def propagated(cls, origin: str, orbit: OrbitState, until: float, mission: Mission, cache: Cache) -> Self:
        """For an orbit whose prediction is not at hand."""
        job = job_from(mission.model_copy(update={"precise_days": 0, "start": None}), orbit, cache)
        job = replace(job, stop=orbit.epoch + DAY_S * math.ceil(max(until - orbit.epoch, 0) / DAY_S + 1))
        try:
            flight = propagate(job)
        except Decay:
            raise InputError(f"By {origin}, the satellite has decayed by {job.clock.iso(until)}. {FORCE}.") from None
        tables = (geometry.hourly_geometry(job, flight) | events.orbit_events(job, flight)).tables
        return cls(origin, orbit, tables["pointing"], tables["orbit_events"])


def stored_orbit(described: dict[str, Any], clock: Clock) -> OrbitState:
    """The state that a manifest describes."""
    burns = (
        Manoeuvre(clock.time_of(burn["utc"]), tuple(burn["delta_v_m_s"]), burn["frame"])
        for burn in described["manoeuvres"]
    )
    return OrbitState(
        clock.time_of(described["epoch_utc"]),
        tuple(described["position_m"]),
        tuple(described["velocity_m_s"]),
        kind=described["format"],
        source=described.get("file", "the interface file"),
        covariance=described["covariance"] and tuple(map(tuple, described["covariance"])),
        manoeuvres=tuple(burns),
    )


def is_same(state: OrbitState, other: OrbitState) -> bool:
    """The same state and manoeuvres, even from a file that was saved another way."""
    near = np.abs(state.vector - other.vector) < np.repeat([_SAME_M, _SAME_M_S], 3)
    same_burns = len(state.manoeuvres) == len(other.manoeuvres) and all(
        abs(ours.time - theirs.time) < 1e-3 and (ours.delta_v_m_s, ours.frame) == (theirs.delta_v_m_s, theirs.frame)
        for ours, theirs in zip(state.manoeuvres, other.manoeuvres, strict=True)
    )
    return abs(state.epoch - other.epoch) < 1e-3 and bool(near.all()) and same_burns


def first_admitted(
    states: Iterable[OrbitState], check: Callable[[OrbitState], None], notes: list[str]
) -> tuple[OrbitState, list[str]]:
    """The first state that `check` does not refuse, and why those before it were refused."""
    refusals: list[str] = []
    for state in states:
        try:
            check(state)
        except InputError as refusal:
            refusals.append(str(refusal))
        else:
            return state, refusals
    raise InputError(" ".join([refusals[0], *notes[:5]]))


def check_not_older(state: OrbitState, used: OrbitState, whose: str, clock: Clock) -> None:
    if state.epoch < used.epoch - 1e-3:
        raise InputError(
            f"{state.source}: its epoch, {clock.iso(state.epoch)}, is older than {whose}, {clock.iso(used.epoch)}. "
            f"{FORCE}."
        )


def check_plausible(state: OrbitState, expected: Expectation, mission: Mission, cache: Cache) -> None:
    """Says nothing of an epoch that the expectation does not reach."""
    sky, limits = Sky(cache.sources, state.epoch, state.epoch), mission.restitution
    hours, pole = times(expected.hourly, "utc", sky.clock), sky.pole(np.array([state.epoch]))[0]
    if not hours[0] - DAY_S <= state.epoch <= hours[-1] + DAY_S:
        return
    columns = ("normal_x", "normal_y", "normal_z", "altitude_km")
    *normal, altitude_km = (np.interp(state.epoch, hours, expected.hourly[name]) for name in columns)
    position, velocity = state.vector.reshape(2, 3)
    turn_deg = float(angle_deg(np.array(normal), orbit_normal(position, velocity)))
    climb_km = float(energy_altitude_m(position, velocity, pole)) / 1e3 - altitude_km
    far = f"{state.source}: it is implausibly far from {expected.origin}"
    if turn_deg > limits.max_plane_change_deg or abs(climb_km) > limits.max_altitude_change_km:
        raise InputError(
            f"{far}, by {turn_deg:.2f}° in plane and {climb_km:+.1f} km in altitude (the limits are "
            f"{limits.max_plane_change_deg:g}° and {limits.max_altitude_change_km:g} km). Check its frame, its epoch "
            f"and its satellite. {FORCE}."
        )

    nodes = expected.events.filter(pc.equal(expected.events["event"], "ascending_node"))
    node_times = times(nodes, "utc", sky.clock)
    if len(node_times) < 2 or not node_times[0] - 2 * state.period_s < state.epoch < node_times[-1] + DAY_S:
        return
    index = int(np.clip(np.searchsorted(node_times, state.epoch) - 1, 0, len(node_times) - 2))
    period_s = node_times[index + 1] - node_times[index]
    late_s = math.remainder(state.epoch - node_times[index] - period_s * _orbit_since_node(state, pole), period_s)
    # A tilt of the plane slides the node, and with it every angle along the orbit. J2 does so on an eccentric one.
    sine = max(float(norm(cross(pole, orbit_normal(position, velocity)))), 1e-9)
    slack_s = period_s * (turn_deg / 360 * math.sqrt(1 - sine**2) / sine + 0.01 * state.eccentricity)
    stated_s = nodes["sigma_s"][index + 1].as_py() if "sigma_s" in nodes.column_names else None
    sigma_s = max(stated_s or 0, _rough_sigma_s(expected, hours, state.epoch))
    limit_s = limits.max_along_track_s + slack_s + _SIGMAS * math.hypot(sigma_s, _timing_sigma_s(state))
    if abs(late_s) > limit_s:
        raise InputError(
            f"{far} along the track: it is {abs(late_s):.0f} s {'late' if late_s > 0 else 'early'}, give or take whole "
            f"orbits of {period_s:.0f} s, where the uncertainty allows {limit_s:.0f} s. Check its epoch and its time "
            f"system, and whether the satellite has manoeuvred. {FORCE}."
        )


def _orbit_since_node(state: OrbitState, pole: Floats) -> float:
    """The share of a period since the ascending node, on the osculating ellipse."""
    position, velocity = state.vector.reshape(2, 3)
    normal, eccentricity = orbit_normal(position, velocity), state.eccentricity
    node, perigee = ascending_node(normal, pole), cross(velocity, cross(position, velocity)) / MU_M3_S2 - unit(position)
    true = np.radians(np.r_[0, plane_angle_deg(normal, node, position)] - plane_angle_deg(normal, node, perigee))
    eccentric = np.arctan2(math.sqrt(1 - eccentricity**2) * np.sin(true), eccentricity + np.cos(true))
    at_node, now = eccentric - eccentricity * np.sin(eccentric)
    return float(now - at_node) / math.tau % 1


def _rough_sigma_s(expected: Expectation, hours: Floats, time: float) -> float:
    """A floor for a date's sigma: the error of the first axis, and drag wrong by as much as there is of it."""
    orbit, altitudes_m = expected.orbit, 1e3 * expected.hourly["altitude_km"].to_numpy()
    positions, velocities = np.hsplit(orbit.vector + state_errors(orbit).T, 2)
    axes_m = 1 / (2 / norm(positions) - norm(velocities) ** 2 / MU_M3_S2)
    by_axis = float(np.linalg.norm(axes_m - orbit.semi_major_axis_m)) * abs(time - orbit.epoch)
    since = (hours >= orbit.epoch - 1) & (hours <= time)
    by_drag = trapezoid(altitudes_m[since] - altitudes_m[since][:24].mean(), hours[since]) if since.any() else 0
    return 1.5 * math.hypot(by_axis, by_drag) / orbit.semi_major_axis_m


def _timing_sigma_s(state: OrbitState) -> float:
    velocity = state.vector[3:]
    return float(np.linalg.norm(velocity @ state_errors(state)[:3]) / (velocity @ velocity))
