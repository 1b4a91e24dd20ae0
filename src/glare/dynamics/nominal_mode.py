"""A timeline under the compass law, with an embarked momentum and wheels in open loop (N3SS paper, section 4.3)."""

from dataclasses import dataclass

import numpy as np
from scipy.interpolate import make_interp_spline
from scipy.spatial.transform import Rotation

from glare.attitude.segments import Segment
from glare.dynamics.columns import angle_deg, between, column, cross, length
from glare.dynamics.engine import BodyState, RigidBodyIntegrator, stage_times
from glare.dynamics.environment import Environment, EnvironmentVector
from glare.dynamics.magnetic import CompassLoop, Magnetics
from glare.dynamics.members import FIRST_MEMBER, Body, Members
from glare.dynamics.navigation import GuidanceErrors, guidance_errors
from glare.dynamics.wheels import WheelCluster
from glare.geometry.search import even_grid
from glare.geometry.vectors import Floats, Integers
from glare.mission import Mission
from glare.scene import Flight


@dataclass(frozen=True, eq=False)
class FlownTimeline:
    times: Floats
    legs: Integers  # the one in force at each instant
    error_deg: Floats  # (instants, members): of the law's axis, or of all three in a slew
    first_member: Floats  # its quaternions
    momentum_n_m_s: Floats  # the most that each member asks of a wheel, before any limit
    torque_n_m: Floats
    guidance: GuidanceErrors | None  # if the orbit is propagated on board


def follow(
    mission: Mission, flight: Flight, legs: list[Segment], environment: Environment, members: Members
) -> FlownTimeline:
    """Simulates the timeline in closed loop, starting with no error of attitude or rate."""
    given, timeline = mission.dynamics, mission.timeline
    assert given and given.nominal and given.wheels and timeline
    law, cluster, ones = given.nominal, WheelCluster(given.wheels), np.ones(len(members))
    times = even_grid(legs[0].start, legs[-1].end, law.period_s)
    period_s = (times[-1] - times[0]) / (len(times) - 1)
    around = environment.at(stage_times(times, given.substeps, len(members)))
    owners = np.searchsorted([leg.start for leg in legs], times, side="right") - 1
    target = Rotation.concatenate([legs[index].attitude(times[owners == index]) for index in np.unique(owners)])
    turns = (target[:-1].inv() * target[1:]).as_rotvec() / period_s
    rates = (np.vstack([turns[:1], turns]) + np.vstack([turns, turns[-1:]])) / 2

    # The wheels take up the target's own momentum, so the total stays fixed in space and needs no torque.
    normal, own = target.inv().apply(flight.at(times).normal), np.array(mission.spacecraft.inertia_kg_m2) * rates
    biases, bias_of = np.unique(law.embarked_n_m_s * ones, return_inverse=True)
    wanted = np.stack([cluster.wanted((bias * normal - own).T) for bias in biases], axis=-1)
    gains = 1 + members.dispersion("wheels", given.actuator_sigma, 4)
    speeds, goals = cluster.capped(wanted[:, 0, bias_of]), target.as_quat()[..., None]
    start = BodyState(goals[0] * ones, column(rates[0]) * ones, cluster.axes @ (gains * speeds))
    engine = RigidBodyIntegrator(Body.drawn(mission, members), start, around, period_s, given.substeps)
    field = target.inv().apply(environment.at(times)[:, EnvironmentVector.FIELD])
    loop = CompassLoop(law, Magnetics(given, members, "the nominal mode"), field, period_s)

    guidance = guidance_errors(mission, flight, legs, members) if given.navigation else None
    misled_t = make_interp_spline(guidance.times, guidance.field_t, k=1) if guidance else lambda _: 0

    axes = [None if leg.law == "slew" else column(getattr(timeline, leg.law).axis) for leg in legs]
    errors, first_member = np.empty((len(times), len(members))), np.empty((len(times), 4))
    for instant, goal in enumerate(goals):
        error, axis = between(goal, engine.attitude), axes[owners[instant]]
        errors[instant] = length(error if axis is None else cross(axis, error))
        first_member[instant] = engine.attitude[:, FIRST_MEMBER]
        if instant + 1 < len(times):
            speeds = cluster.reached(speeds, wanted[:, instant + 1, bias_of], period_s)
            dipole = loop.dipole(instant, engine.seen[EnvironmentVector.FIELD], misled_t(times[instant]))
            engine.advance(dipole, 0, cluster.axes @ (gains * speeds))
    momentum, torque = (np.abs(each).max(axis=(0, 1))[bias_of] for each in (wanted, np.diff(wanted, axis=1) / period_s))
    return FlownTimeline(times, owners, angle_deg(errors), first_member, momentum, torque, guidance)
