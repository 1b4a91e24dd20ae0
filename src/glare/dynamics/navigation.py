"""The on-board orbit propagator between GNSS fixes, and the guidance's errors that follow (N3SS paper, section 4.1).

It knows the zonal harmonics alone. The predicted orbit is taken as the truth, so its error comes from the other
harmonics, the air, the Sun and the Moon, from its own step, and from the fix that it starts at.
"""

from dataclasses import dataclass

import numpy as np
from scipy.interpolate import make_interp_spline
from scipy.spatial.transform import Rotation

from glare.attitude.pointing import pointing_law
from glare.attitude.segments import Segment
from glare.dynamics.columns import Columns, dot, length
from glare.dynamics.environment import field_t
from glare.dynamics.members import Members
from glare.errors import InputError
from glare.geometry import earth
from glare.geometry.search import even_grid
from glare.geometry.vectors import Floats, Integers
from glare.mission import Mission
from glare.mission.dynamics import Navigation
from glare.scene import Flight, Scene

_PROBE_M = 1000  # by which the satellite is moved to find the field's gradient
_FIELD_STEP_S = 60  # between two samples of that gradient
_MOST_VALUES = 3e7  # of steps times members


@dataclass(frozen=True, eq=False)
class GuidanceErrors:
    """Each array has one row for each step of the propagator, and the members on its last axis."""

    times: Floats
    since_fix_s: Floats
    position_m: Floats  # the size of the error
    turn_rad: Floats  # (instants, 3, members): from the true target attitude to the on-board one, in body axes
    field_t: Floats  # likewise: the on-board target field less the true one
    field_deg: Floats  # the angle between those two


def zonal_gravity_m_s2(position_m: Columns, pole: Columns, degree: int) -> Columns:
    """The gradient of the potential, with Legendre's polynomials and their slopes from Bonnet's recursion."""
    distance = length(position_m)
    up, ratio = position_m / distance, earth.RADIUS_M / distance
    sine = dot(up, pole)
    before, legendre, slope = np.ones_like(sine), sine, np.ones_like(sine)
    radial, polar = -before, np.zeros_like(sine)
    for order, zonal in enumerate(earth.ZONALS[: degree - 1], 2):
        slope = sine * slope + order * legendre
        before, legendre = legendre, ((2 * order - 1) * sine * legendre - (order - 1) * before) / order
        size = zonal * ratio**order
        radial, polar = radial + size * ((order + 1) * legendre + sine * slope), polar - size * slope
    return np.asarray(earth.MU_M3_S2 / distance**2 * (radial * up + polar * pole))


def propagate_on_board(law: Navigation, truth: Scene, orbit_s: float, members: Members) -> tuple[Floats, Floats]:
    """The on-board states, (instants, 6, members), and the time since each member's last fix.

    The outages follow one another with a single fix between them. Members differ in when the first one ends.
    """
    step_s, true = truth.times[1] - truth.times[0], np.hstack([truth.position, truth.velocity])[..., None]
    outage = max(round(law.outage_orbits * orbit_s / step_s), 1)
    streams, sigmas = members.streams("GNSS"), np.repeat([law.position_sigma_m, law.velocity_sigma_m_s], 3)
    first: Integers = np.where(members.numbers == 0, 0, [stream.integers(outage) for stream in streams])
    steps = np.arange(len(true))[:, None]
    ages = np.minimum((steps - first) % outage, steps)

    def slope(state: Columns, pole: Columns) -> Columns:
        return np.concatenate([state[3:], zonal_gravity_m_s2(state[:3], pole, law.zonal_degree)])

    states, state = np.empty((len(true), 6, len(members))), np.empty((6, len(members)))
    for instant, pole in enumerate(truth.pole[..., None]):
        for member in np.flatnonzero(ages[instant] == 0):
            state[:, member] = true[instant, :, 0] + sigmas * streams[member].standard_normal(6)
        states[instant], one = state, slope(state, pole)
        two = slope(state + step_s / 2 * one, pole)
        three = slope(state + step_s / 2 * two, pole)
        state = state + step_s / 6 * (one + 2 * (two + three) + slope(state + step_s * three, pole))
    return states, ages * step_s


def guidance_errors(mission: Mission, flight: Flight, legs: list[Segment], members: Members) -> GuidanceErrors:
    """Each law is worked out again from each member's on-board orbit. A slew joins the errors at its two ends."""
    assert mission.dynamics and mission.dynamics.navigation and mission.timeline
    law, times = mission.dynamics.navigation, even_grid(legs[0].start, legs[-1].end, mission.dynamics.navigation.step_s)
    if len(times) * len(members) > _MOST_VALUES:
        raise InputError(
            f"The on-board propagator takes {len(times)} steps, too many to hold in memory. Raise "
            "dynamics.navigation.step_s, lower --members, or fly a shorter timeline."
        )
    truth = flight.at(times)
    states, since_fix_s = propagate_on_board(law, truth, flight.ephemeris.period_s, members)
    owners = np.searchsorted([leg.start for leg in legs], times, side="right") - 1
    target = Rotation.concatenate([legs[index].attitude(times[owners == index]) for index in np.unique(owners)])
    turns = np.zeros((len(times), 3, len(members)))
    is_pointed = np.array([leg.law != "slew" for leg in legs])[owners]
    for index in np.unique(owners[is_pointed]):
        leg, own = legs[index], owners == index
        attitude = getattr(mission.timeline, leg.law)
        attitude = attitude.model_copy(update={"station": leg.station}) if leg.station else attitude
        rows = states[own].transpose(0, 2, 1).reshape(-1, 6)
        on_board = flight.at(times[own].repeat(len(members))).displaced(rows[:, :3], rows[:, 3:])
        axes = pointing_law(attitude, mission.stations, truth.normal[0])(on_board).reshape(own.sum(), -1, 3, 3)
        between = (target[own].inv().as_matrix()[:, None] @ axes).reshape(-1, 3, 3)
        turns[own] = Rotation.from_matrix(between).as_rotvec().reshape(own.sum(), -1, 3).transpose(0, 2, 1)
    if is_pointed.sum() > 1:
        turns[~is_pointed] = make_interp_spline(times[is_pointed], turns[is_pointed], k=1)(
            times[~is_pointed].clip(*times[is_pointed][[0, -1]])
        )
    misplaced_m = states[:, :3] - truth.position[..., None]
    field, gradient = _field_and_gradient(flight, times)
    to_body = target.inv().as_matrix()
    true_t, moved_t = to_body @ field[..., None], to_body @ (field[..., None] + gradient @ misplaced_m)
    turned = Rotation.from_rotvec(-turns.transpose(0, 2, 1).reshape(-1, 3))
    errors_t = turned.apply(moved_t.transpose(0, 2, 1).reshape(-1, 3)).reshape(len(times), -1, 3).transpose(0, 2, 1)
    errors_t -= true_t
    across = np.linalg.norm(np.cross(true_t, errors_t, axis=1), axis=1)
    field_deg = np.degrees(np.arctan2(across, (true_t * (true_t + errors_t)).sum(axis=1)))
    return GuidanceErrors(times, since_fix_s, np.linalg.norm(misplaced_m, axis=1), turns, errors_t, field_deg)


def _field_and_gradient(flight: Flight, times: Floats) -> tuple[Floats, Floats]:
    """In GCRF, with the shapes (instants, 3) and (instants, 3, 3)."""
    scene = flight.at(even_grid(times[0], times[-1], min(_FIELD_STEP_S, np.ptp(times) / 4)))
    field = field_t(scene)
    moved = [field_t(scene.displaced(scene.position + probe, scene.velocity)) for probe in _PROBE_M * np.eye(3)]
    gradient = (np.stack(moved, axis=-1) - field[..., None]) / _PROBE_M
    return make_interp_spline(scene.times, field)(times), make_interp_spline(scene.times, gradient)(times)
