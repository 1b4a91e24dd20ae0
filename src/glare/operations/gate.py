"""The one gate that an orbit passes before an update or a plan trusts it.

An orbit must be of the same satellite, no older than the one in use, and where an earlier one predicts: in its plane,
at its altitude, and at its place along the track. Where no stored prediction reaches its epoch, the gate propagates.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from scipy.integrate import trapezoid

from glare.attitude.checks import Check
from glare.errors import InputError
from glare.geometry.earth import MU_M3_S2, energy_altitude_m
from glare.geometry.frames import ascending_node, orbit_normal, plane_angle_deg
from glare.geometry.vectors import Floats, angle_deg, cross, norm, unit
from glare.mission import Attitude, Mission
from glare.operations import event_tables as events
from glare.operations import hourly as geometry
from glare.operations.flying import propagate
from glare.operations.inbox import Arrivals, check_satellite
from glare.operations.job import job_from
from glare.orbit.cache import Cache
from glare.orbit.forces import Decay
from glare.orbit.noise import state_errors
from glare.orbit.state import OrbitState
from glare.runs.store import Run
from glare.runs.tables import times
from glare.sky import DAY_S, Clock, Sky

FORCE = "If it is right, add --force"
_SIGMAS = 5  # so many that a true orbit is not refused by chance
_SAME_M, _SAME_M_S = 1e-2, 1e-5  # what a state may lose when its file is saved another way


@dataclass(frozen=True, eq=False)
class Reference:
    """An orbit that is trusted."""

    origin: str  # for messages: "the prediction", "the orbit of the plan on board"
    orbit: OrbitState
    prediction: Run | None = None  # made from it

    @classmethod
    def of_prediction(cls, run: Run, clock: Clock) -> Self:
        return cls("the prediction", run.manifest.orbit.state(clock), run)

    @classmethod
    def of_plan(cls, run: Run, clock: Clock) -> Self:
        return cls("the orbit of the plan on board", run.manifest.orbit.state(clock))


@dataclass(frozen=True)
class Admitted:
    state: OrbitState
    check: Check
    warnings: list[str]
    refused: list[str]  # why orbits that may be newer were not taken


@dataclass(frozen=True, eq=False)
class Gate:
    mission: Mission
    cache: Cache
    satellite: Mapping[str, Any] | None  # as a manifest names it
    in_use: Reference | None  # which a new orbit must not be older than
    other: Reference | None = None
    is_binding: bool = True  # if not, only another satellite's orbit is refused, and any other fault is reported

    def admit(self, arrivals: Arrivals, force: bool) -> Admitted:
        """The newest orbit that passes. With `force` it is the newest of all, and a refusal is a check not made."""
        refusals: list[str] = []
        for state in arrivals.states:
            try:
                check, notes = self.check(state)
            except InputError as refusal:
                if not force:
                    refusals.append(str(refusal))
                    continue
                check, notes = (
                    Check.not_made("orbit", f"The orbit is taken only because of --force. {_cause(refusal)}"),
                    [],
                )
            warnings = arrivals.warnings + [f"Passed over: {refusal}" for refusal in refusals] + notes
            return Admitted(state, check, warnings, refusals + arrivals.faults_since(state))
        raise InputError(" ".join([refusals[0], *arrivals.warnings[:5]]))

    def check(self, state: OrbitState) -> tuple[Check, list[str]]:
        """Raises `InputError` for an orbit that is refused. The warnings say what could not be compared."""
        in_use, other, clock = self.in_use, self.other, Clock.of(self.cache.sources)
        if self.satellite is not None:
            check_satellite(state, self.satellite)
        if in_use and is_same(state, in_use.orbit):
            return _compared(state, in_use, self.mission, self.cache)
        if in_use and state.epoch < in_use.orbit.epoch - 1e-3:
            whose = "the latest run's" if in_use.prediction else "that of the plan on board"
            raise InputError(
                f"{state.source}: its epoch, {clock.iso(state.epoch)}, is older than {whose}, "
                f"{clock.iso(in_use.orbit.epoch)}. {FORCE}."
            )
        references = [each for each in (other, in_use) if each]
        if not references:
            why = (
                "The orbit cannot be checked, as there is no earlier one to hold it against. For `glare tcg`, give the "
                "interface file in its run's folder. For `glare avoid`, name a real orbit in the mission file."
            )
            return Check.not_made("orbit", why), []
        if in_use and other and (is_same(in_use.orbit, other.orbit) or vouches(other, in_use, state)):
            references = [other]
        try:
            found = [_compared(state, each, self.mission, self.cache) for each in references]
        except InputError as refusal:
            if self.is_binding:
                raise
            return Check.not_made("orbit", f"The orbit is taken on trust. {_cause(refusal)}"), []
        worst = max((check for check, _ in found), key=lambda check: check.worst or 0)
        return worst, found[-1][1] if all(notes for _, notes in found) else []


def _cause(refusal: InputError) -> str:
    return str(refusal).removesuffix(f" {FORCE}.")


def vouches(newer: Reference, in_use: Reference, state: OrbitState) -> bool:
    """Whether `newer` replaces `in_use` as the reference: it is an update, so it has passed this gate itself."""
    is_update = newer.prediction is not None and "drift" in newer.prediction.table_names
    return is_update and in_use.orbit.epoch <= newer.orbit.epoch <= state.epoch


@dataclass(frozen=True, eq=False)
class _Expectation:
    """The orbit plane, the altitude and the node crossings that are predicted from one orbit."""

    orbit: OrbitState
    hourly: pa.Table  # as `pointing.parquet`
    nodes: pa.Table  # as the ascending nodes of `orbit_events.parquet`

    @classmethod
    def of_tables(cls, orbit: OrbitState, hourly: pa.Table, events: pa.Table) -> Self:
        return cls(orbit, hourly, events.filter(pc.equal(events["event"], "ascending_node")))

    @classmethod
    def propagated(cls, origin: str, orbit: OrbitState, until: float, mission: Mission, cache: Cache) -> Self:
        alone = {"precise_days": 0, "start": None, "attitude": Attitude(), "trackers": (), "sensors": ()}
        job = job_from(mission.model_copy(update=alone | {"follow_ephemeris": False}), orbit, cache)
        job = replace(job, stop=orbit.epoch + DAY_S * math.ceil(max(until - orbit.epoch, 0) / DAY_S + 1))
        try:
            flight = propagate(job)
        except Decay:
            raise InputError(f"By {origin}, the satellite has decayed by {job.clock.iso(until)}. {FORCE}.") from None
        tables = (geometry.hourly_geometry(job, flight) | events.orbit_events(job, flight)).tables
        return cls.of_tables(orbit, tables["pointing"], tables["orbit_events"])

    def reaches(self, state: OrbitState, clock: Clock) -> bool:
        hours, nodes, slack_s = times(self.hourly, "utc", clock), times(self.nodes, "utc", clock), 2 * state.period_s
        if not len(hours) or not hours[0] - 3600 <= state.epoch <= hours[-1] + 3600:
            return False
        return len(nodes) > 1 and nodes[0] - slack_s < state.epoch < nodes[-1] + slack_s


def is_same(state: OrbitState, other: OrbitState) -> bool:
    """The same state and manoeuvres, even from a file that was saved another way."""
    near = np.abs(state.vector - other.vector) < np.repeat([_SAME_M, _SAME_M_S], 3)
    same_burns = len(state.manoeuvres) == len(other.manoeuvres) and all(
        abs(ours.time - theirs.time) < 1e-3 and (ours.delta_v_m_s, ours.frame) == (theirs.delta_v_m_s, theirs.frame)
        for ours, theirs in zip(state.manoeuvres, other.manoeuvres, strict=True)
    )
    return abs(state.epoch - other.epoch) < 1e-3 and bool(near.all()) and same_burns


def _compared(state: OrbitState, reference: Reference, mission: Mission, cache: Cache) -> tuple[Check, list[str]]:
    """The check's measure is the largest share that a difference takes of its limit."""
    origin, clock, limits = reference.origin, Clock.of(cache.sources), mission.restitution
    if is_same(state, reference.orbit):
        return Check("orbit", "passed", f"it is the same state as in {origin}", 0, 1, "share", state.epoch), []
    expected, later, sense = None, state, 1
    if (run := reference.prediction) and not run.pruned:
        expected = _Expectation.of_tables(reference.orbit, run.table("pointing"), run.table("orbit_events"))
    if expected is None or not expected.reaches(state, clock):
        earlier = reference.orbit
        if state.epoch < earlier.epoch:  # then it is the new orbit that must lead to the trusted one
            earlier, later, sense = state, earlier, -1
        expected = _Expectation.propagated(origin, earlier, later.epoch, mission, cache)

    pole = Sky(cache.sources, later.epoch, later.epoch).pole(np.array([later.epoch]))[0]
    hours, columns = times(expected.hourly, "utc", clock), ("normal_x", "normal_y", "normal_z", "altitude_km")
    *normal, altitude_km = (np.interp(later.epoch, hours, expected.hourly[name]) for name in columns)
    position, velocity = later.vector.reshape(2, 3)
    turn_deg = float(angle_deg(np.array(normal), orbit_normal(position, velocity)))
    climb_km = sense * float(energy_altitude_m(position, velocity, pole) / 1e3 - altitude_km)
    far, apart = (
        f"{state.source}: it is implausibly far from {origin}",
        f"{turn_deg:.2f}° in plane and {climb_km:+.1f} km in altitude",
    )
    shares = [turn_deg / limits.max_plane_change_deg, abs(climb_km) / limits.max_altitude_change_km]
    if not max(shares) <= 1:
        raise InputError(
            f"{far}, by {apart} (the limits are {limits.max_plane_change_deg:g}° and "
            f"{limits.max_altitude_change_km:g} km). Check its frame, its epoch and its satellite. {FORCE}."
        )

    check = Check("orbit", "passed", f"it differs from {origin} by {apart}", max(shares), 1, "share", state.epoch)
    along = _along_track(later, expected, pole, turn_deg, clock, limits.max_along_track_s)
    if along is None:
        unknown = f"{origin} no longer tells the place along the track"
        note = (
            f"The new orbit's position along the track cannot be checked, because {origin} is too old for that. Only "
            "its plane and its altitude are checked, so verify its epoch yourself."
        )
        return replace(check, detail=f"{check.detail}, and {unknown}"), [note]
    late_s, limit_s, period_s = along
    late = f"{abs(late_s):.0f} s {'late' if sense * late_s > 0 else 'early'}"
    if not abs(late_s) <= limit_s:
        raise InputError(
            f"{far} along the track: it is {late}, give or take whole orbits of {period_s:.0f} s, where the "
            f"uncertainty allows {limit_s:.0f} s. Check its epoch and its time system, and whether the satellite has "
            f"manoeuvred. {FORCE}."
        )
    detail = f"{check.detail}, and is {late} where {limit_s:.0f} s are allowed"
    return replace(check, worst=max(*shares, abs(late_s) / limit_s), detail=detail), []


def _along_track(
    state: OrbitState, expected: _Expectation, pole: Floats, turn_deg: float, clock: Clock, slack_s: float
) -> tuple[float, float, float] | None:
    """How late the state is, how late it may be, and the period. None once it could be anywhere on the orbit."""
    nodes, node_times = expected.nodes, times(expected.nodes, "utc", clock)
    if len(node_times) < 2:
        return None
    index = int(np.clip(np.searchsorted(node_times, state.epoch) - 1, 0, len(node_times) - 2))
    period_s = float(node_times[index + 1] - node_times[index])
    late_s = math.remainder(state.epoch - node_times[index] - period_s * _orbit_since_node(state, pole), period_s)
    # A tilt of the plane slides the node, and with it every angle along the orbit. J2 does so on an eccentric one.
    sine = max(float(norm(cross(pole, orbit_normal(*state.vector.reshape(2, 3))))), 1e-9)
    slack_s += period_s * (turn_deg / 360 * math.sqrt(max(1 - sine**2, 0)) / sine + 0.01 * state.eccentricity)
    stated_s = nodes["sigma_s"][index + 1].as_py() if "sigma_s" in nodes.column_names else None
    sigma_s = max(stated_s or 0, _rough_sigma_s(expected, times(expected.hourly, "utc", clock), state.epoch))
    limit_s = slack_s + _SIGMAS * math.hypot(sigma_s, _timing_sigma_s(state))
    return (late_s, limit_s, period_s) if limit_s < period_s / 2 else None


def _orbit_since_node(state: OrbitState, pole: Floats) -> float:
    """The share of a period since the ascending node, on the osculating ellipse."""
    position, velocity = state.vector.reshape(2, 3)
    normal, eccentricity = orbit_normal(position, velocity), state.eccentricity
    node, perigee = ascending_node(normal, pole), cross(velocity, cross(position, velocity)) / MU_M3_S2 - unit(position)
    true = np.radians(np.r_[0, plane_angle_deg(normal, node, position)] - plane_angle_deg(normal, node, perigee))
    eccentric = np.arctan2(math.sqrt(1 - eccentricity**2) * np.sin(true), eccentricity + np.cos(true))
    at_node, now = eccentric - eccentricity * np.sin(eccentric)
    return float(now - at_node) / math.tau % 1


def _rough_sigma_s(expected: _Expectation, hours: Floats, time: float) -> float:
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
