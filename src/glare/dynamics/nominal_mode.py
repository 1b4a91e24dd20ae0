"""A timeline under the compass law, with an embarked momentum and wheels in open loop (N3SS paper, section 4.3)."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial.transform import Rotation

from glare.attitude.segments import Segment
from glare.dynamics.columns import angle_deg, between, column, cross, length
from glare.dynamics.engine import BodyState, RigidBodyIntegrator, stage_times
from glare.dynamics.environment import Environment, EnvironmentVector
from glare.dynamics.magnetic import CompassLoop, Magnetics
from glare.dynamics.members import FIRST_MEMBER, Body, Members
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
    wanted_n_m_s: Floats  # (wheels, instants): as commanded, before any limit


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
    embarked = target.inv().apply(law.embarked_n_m_s * flight.at(times).normal)
    wanted = cluster.wanted((embarked - np.array(mission.spacecraft.inertia_kg_m2) * rates).T)
    gains = 1 + members.dispersion("wheels", given.actuator_sigma, 4)
    speeds, goals = cluster.capped(wanted[:, :1]), target.as_quat()[..., None]
    start = BodyState(goals[0] * ones, column(rates[0]) * ones, cluster.axes @ (gains * speeds))
    engine = RigidBodyIntegrator(Body.drawn(mission, members), start, around, period_s, given.substeps)
    field = target.inv().apply(environment.at(times)[:, EnvironmentVector.FIELD])
    loop = CompassLoop(law, Magnetics(given, members, "the nominal mode"), field, period_s)

    axes = [None if leg.law == "slew" else column(getattr(timeline, leg.law).axis) for leg in legs]
    errors, first_member = np.empty((len(times), len(members))), np.empty((len(times), 4))
    for instant, goal in enumerate(goals):
        error, axis = between(goal, engine.attitude), axes[owners[instant]]
        errors[instant] = length(error if axis is None else cross(axis, error))
        first_member[instant] = engine.attitude[:, FIRST_MEMBER]
        if instant + 1 < len(times):
            speeds = cluster.reached(speeds, wanted[:, instant + 1, None], period_s)
            engine.advance(
                loop.dipole(instant, engine.seen[EnvironmentVector.FIELD]), 0, cluster.axes @ (gains * speeds)
            )
    return FlownTimeline(times, owners, angle_deg(errors), first_member, wanted)
