"""From a tumble to a slow spin about the Sun line, with magnetorquers alone (N3SS paper, section 3)."""

import math
from dataclasses import dataclass

import numpy as np

from glare.dynamics.columns import column, dot, length
from glare.dynamics.engine import BodyState, RigidBodyIntegrator, stage_times
from glare.dynamics.environment import SUNLIGHT_N_M2, Environment, EnvironmentVector
from glare.dynamics.magnetic import Magnetics, safe_dipole
from glare.dynamics.members import Body, Members
from glare.geometry.vectors import Floats
from glare.mission import Mission


@dataclass(frozen=True, eq=False)
class Acquisition:
    elapsed_s: Floats  # from each member's own start
    sun_deg: Floats  # (instants, members): from `sun_axis` to the Sun, lit or not


def acquire(mission: Mission, environment: Environment, start: float, orbit_s: float, members: Members) -> Acquisition:
    """Each member starts in any attitude, at any place on the first orbit, with either sign of rate on each axis."""
    given = mission.dynamics
    assert given and given.safe
    law, streams = given.safe, members.streams("tumble")
    attitude = np.transpose([stream.standard_normal(4) for stream in streams])
    rate = np.transpose([stream.choice([-1, 1], 3) for stream in streams]) * math.radians(law.tumble_deg_s)
    delays = np.array([int(stream.uniform(0, orbit_s) / law.period_s) for stream in streams])
    count = math.ceil(law.flown_s / law.period_s) + 1
    times = start + law.period_s * np.arange(count + delays.max() + 1)
    around = environment.at(stage_times(times, given.substeps, len(members)))
    tumbling = BodyState(attitude / length(attitude), rate, np.zeros((3, 1)))
    engine = RigidBodyIntegrator(Body.drawn(mission, members), tumbling, around, law.period_s, given.substeps, delays)

    magnetics, axis = Magnetics(given, members, "the safe mode"), column(law.sun_axis)
    sun_noise = members.noise("sun sensors", math.radians(law.sun_noise_deg))
    cosines, before = np.empty((count, len(members))), None
    for instant in range(count):
        seen = engine.seen
        cosines[instant], now = (
            dot(axis, seen[EnvironmentVector.SUN]),
            magnetics.measured(seen[EnvironmentVector.FIELD]),
        )
        sun = np.where(
            length(seen[EnvironmentVector.LIGHT]) > SUNLIGHT_N_M2 / 2, seen[EnvironmentVector.SUN] + next(sun_noise), 0
        )
        engine.advance(0 if before is None else magnetics.delivered(safe_dipole(law, before, now, law.period_s, sun)))
        before = now
    return Acquisition(np.asarray(times[:count] - start, float), np.degrees(np.arccos(np.clip(cosines, -1, 1))))
