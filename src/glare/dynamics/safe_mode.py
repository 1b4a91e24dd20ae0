"""From a tumble to a slow spin about the Sun line, with magnetorquers alone (N3SS paper, section 3).

With `phases`, the same laws come in one after another, and a wheel adds to the spin's momentum (MICROSCOPE's AOCS
paper, section 3.1).
"""

import math
from dataclasses import dataclass

import numpy as np

from glare.dynamics.columns import Columns, column, dot, length
from glare.dynamics.engine import BodyState, RigidBodyIntegrator, stage_times
from glare.dynamics.environment import SUNLIGHT_N_M2, Environment, EnvironmentVector
from glare.dynamics.magnetic import Magnetics, safe_dipole
from glare.dynamics.members import Body, Members
from glare.geometry.vectors import Flags, Floats
from glare.mission import Mission
from glare.mission.dynamics import Phases

PHASES = ("rate reduction", "wheel spin-up", "Sun pointing")
_SMOOTHING_S = 600  # of the field's rate. It is blind to a turn about the field, which must have time to move on.


@dataclass(frozen=True, eq=False)
class Acquisition:
    elapsed_s: Floats  # from each member's own start
    sun_deg: Floats  # (instants, members): from `sun_axis` to the Sun, lit or not
    phase_starts_s: Floats | None  # (phases, members); infinite for one that is never reached


class _Sequencer:
    """Takes each member through the phases, on the magnetometer and the wheel's speed alone."""

    def __init__(self, phases: Phases, period_s: float, count: int) -> None:
        self._phases, self._period_s = phases, period_s
        self._rate_deg_s = np.full(count, 2 * phases.detumbled_deg_s)
        self.wheel_n_m_s, self.starts_s = np.zeros(count), np.full((len(PHASES), count), np.inf)
        self.starts_s[0] = 0

    def step(self, elapsed_s: float, before_t: Columns, now_t: Columns) -> tuple[Flags, Flags]:
        """Which members are to spin, and which to turn to the Sun."""
        phases, period_s = self._phases, self._period_s
        rate_deg_s = np.degrees(length(now_t / length(now_t) - before_t / length(before_t))) / period_s
        self._rate_deg_s += (rate_deg_s - self._rate_deg_s) * period_s / _SMOOTHING_S
        reached = np.array([self._rate_deg_s < phases.detumbled_deg_s, self.wheel_n_m_s >= phases.wheel_n_m_s])
        self.starts_s[1:] = np.minimum(self.starts_s[1:], np.where(reached, elapsed_s, np.inf))
        spins, points = np.isfinite(self.starts_s[1:])
        self.wheel_n_m_s = np.minimum(self.wheel_n_m_s + spins * phases.wheel_torque_n_m * period_s, phases.wheel_n_m_s)
        return spins, points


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
    sequencer = _Sequencer(law.phases, law.period_s, len(members)) if law.phases else None
    for instant in range(count):
        seen = engine.seen
        cosines[instant], now = (
            dot(axis, seen[EnvironmentVector.SUN]),
            magnetics.measured(seen[EnvironmentVector.FIELD]),
        )
        sun = np.where(
            length(seen[EnvironmentVector.LIGHT]) > SUNLIGHT_N_M2 / 2, seen[EnvironmentVector.SUN] + next(sun_noise), 0
        )
        if before is None:
            engine.advance()
        elif sequencer:
            spins, points = sequencer.step(instant * law.period_s, before, now)
            dipole = safe_dipole(law, before, now, law.period_s, sun * points, spins)
            engine.advance(magnetics.delivered(dipole), wheels_n_m_s=axis * sequencer.wheel_n_m_s)
        else:
            engine.advance(magnetics.delivered(safe_dipole(law, before, now, law.period_s, sun)))
        before = now
    sun_deg = np.degrees(np.arccos(np.clip(cosines, -1, 1)))
    return Acquisition(np.asarray(times[:count] - start, float), sun_deg, sequencer.starts_s if sequencer else None)
