"""From the launcher's release to a fast spin: rate damping, coarse pointing and spin-up (GG study, section 6).

One law serves all three. It asks for the spin about Z, plus a rate that turns Z to its target, and adds the torque that
precesses the momentum at that rate. The study gives only the first phase's law, to which this one reduces there.
"""

import math
from dataclasses import dataclass

import control
import numpy as np

from glare.dynamics.columns import Columns, column, cross, in_body, length
from glare.dynamics.engine import BodyState, RigidBodyIntegrator, outside_torque_n_m, stage_times
from glare.dynamics.environment import SUNLIGHT_N_M2, Environment, EnvironmentVector
from glare.dynamics.linear import Loop, frequencies_rad_s
from glare.dynamics.members import Body, Members
from glare.dynamics.thrusters import TorqueAllocation
from glare.geometry.frames import triad
from glare.geometry.vectors import Flags, Floats, unit
from glare.mission import Mission
from glare.mission.drag_free import SpinUp

PHASES = ("rate damping", "coarse pointing", "spin-up")
_TIME_CONSTANTS = 15  # in a phase. Half of them suffice for a small error, and the rest are for the largest.
_SPIN_SHARE = 0.8  # of the thrusters' torque about Z, so that some is left for the pointing
_LEAST_APART_DEG = 30  # between the Sun and the field, for TRIAD to be used
_RECORDS = 1500
_Z = column([0, 0, 1])


@dataclass(frozen=True, eq=False)
class FlownSpinUp:
    """Each array has the members on its last axis."""

    elapsed_s: Floats
    error_deg: Floats  # at each of those instants: from Z to the field, and in the spin-up to the target
    phase_starts_s: Floats
    coarse_deg: Floats  # from Z to the field, when the spin-up starts
    rate_rad_s: Columns  # at the end
    impulse_n_s: Floats
    blind_s: Floats  # of the spin-up, without TRIAD


def gains_per_s(seconds: float) -> tuple[float, float]:
    """Those on the rate and on the angle, for a double pole that settles within a phase."""
    pole = _TIME_CONSTANTS / seconds
    return 2 * pole, pole / 2


def spin_up_loops(law: SpinUp) -> list[Loop]:
    """Before the body spins. The spin then splits the double pole into a precession and a damped nutation."""
    grid, loops = frequencies_rad_s(1e-4, law.period_s), []
    for name, seconds in zip(PHASES, (law.coarse_s, law.coarse_s, law.spin_up_s), strict=True):
        on_rate, on_angle = gains_per_s(seconds)
        opened = control.tf(on_rate, [1, 0]) * (control.tf([1, on_angle], [1, 0]) if name != PHASES[0] else 1)
        loops.append(Loop.of(name, opened.sample(law.period_s, "zoh"), grid))
    return loops


class _Triad:
    """The attitude from the Sun and the field, and the rate from two such attitudes (section 6.4)."""

    def __init__(self, law: SpinUp, members: Members) -> None:
        self._period_s, self._noise = law.period_s, members.noise("direction sensors", math.radians(law.noise_deg))
        self._sun_error, self._field_error, self._model_error = (
            members.dispersion(subject, math.radians(angle_deg) / math.sqrt(2), 3)
            for subject, angle_deg in (
                ("sun sensor", law.sun_sensor_deg),
                ("magnetometer", law.magnetometer_deg),
                ("field model", law.field_model_deg),
            )
        )
        self._before, self._was_valid = np.eye(3), np.zeros(len(members), bool)

    def field(self, seen: Floats) -> Columns:
        field = seen[EnvironmentVector.FIELD]
        return np.asarray(field / length(field) + self._field_error + next(self._noise))

    def measure(self, around: Floats, seen: Floats, target: Floats) -> tuple[Columns, Columns, Flags]:
        """The target and the rate in body axes, and whether those are valid."""
        sun, field = seen[EnvironmentVector.SUN] + self._sun_error + next(self._noise), self.field(seen)
        modelled = unit(around[EnvironmentVector.FIELD]) + self._model_error.T
        known = triad(around[EnvironmentVector.SUN], modelled)
        attitude = known @ triad(sun.T, field.T).transpose(0, 2, 1)
        turn = (np.swapaxes(self._before, -1, -2) @ attitude).transpose(1, 2, 0)
        sine = np.array([turn[2, 1] - turn[1, 2], turn[0, 2] - turn[2, 0], turn[1, 0] - turn[0, 1]]) / 2
        size = np.maximum(length(sine), 1e-12)
        rate = sine / size * np.arctan2(size, (np.trace(turn) - 1) / 2) / self._period_s
        is_lit = np.linalg.norm(around[EnvironmentVector.LIGHT]) > SUNLIGHT_N_M2 / 2
        is_valid = is_lit & (length(cross(sun, field)) > math.sin(math.radians(_LEAST_APART_DEG)))
        both, self._before, self._was_valid = is_valid & self._was_valid, attitude, is_valid
        return (target @ attitude).T, rate, both


def _torque_n_m(
    inertia: Columns, seconds: float, rate: Columns, spin_rad_s: Floats | float, target: Columns
) -> Columns:
    """`target` is in body axes, and is nil for a member that is only to damp its rates."""
    (on_rate, on_angle), tilt = gains_per_s(seconds), cross(_Z, target)
    turning = on_angle * tilt / np.where(target[2] < 0, np.maximum(length(tilt), 1e-9), 1)
    return np.asarray(inertia * on_rate * (_Z * spin_rad_s + turning - rate) + cross(turning, _Z * inertia * rate))


def spin_up(mission: Mission, environment: Environment, start: float, target: Floats, members: Members) -> FlownSpinUp:
    """Each member starts in its own attitude. The spin-up starts for all at once, `damping_s` + `coarse_s` later."""
    given = mission.dynamics
    assert given and given.spin and given.spin_up and mission.spacecraft.inertia_kg_m2
    law, inertia, body = given.spin_up, column(mission.spacecraft.inertia_kg_m2), Body.drawn(mission, members)
    period_s, count, spun_from = law.period_s, len(members), round((law.damping_s + law.coarse_s) / law.period_s)
    elapsed_s = period_s * np.arange(spun_from + round(law.spin_up_s / period_s) + 1)
    arounds = environment.at(stage_times(start + elapsed_s, 1, 0)[::2])
    streams = members.streams("release")
    attitude = unit(np.array([stream.standard_normal(4) for stream in streams])).T
    rate = np.radians(column(law.tip_off_deg_s)) * np.transpose([stream.choice([-1, 1], 3) for stream in streams])
    engine = RigidBodyIntegrator(body, BodyState(attitude, rate, np.zeros((3, 1))), None, period_s, given.substeps)
    sensors, gyro_noise = _Triad(law, members), members.noise("gyroscopes", math.radians(law.gyro_deg_s))
    gyro_bias = members.dispersion("gyroscope bias", math.radians(law.gyro_deg_s), 3)
    jets = TorqueAllocation(np.transpose(law.arms_m), law.thrust_n, "spin_up.arms_m", "turn the body")
    most_n_m = _SPIN_SHARE * (jets.arms_m @ jets.thrusts_n(1e9 * law.thrust_n * _Z))[2, 0]
    jet_gains = 1 + members.dispersion("cold-gas jets", given.actuator_sigma, len(law.arms_m))
    owed_n_s, (impulse_n_s, blind_s, coarse_deg) = np.zeros(jet_gains.shape), np.zeros((3, count))
    damped_s, every, errors = np.full(count, np.inf), max(len(elapsed_s) // _RECORDS, 1), []

    def error_deg(direction: Columns) -> Floats:
        return np.asarray(np.degrees(np.arctan2(length(direction[:2]), direction[2])))

    for instant, around in enumerate(arounds[:-1]):
        seen, rate = in_body(engine.attitude, around), engine.motion.rate_rad_s
        if instant < spun_from:
            measured = rate + gyro_bias + next(gyro_noise)
            is_slow = length(measured) < math.radians(law.damped_deg_s)
            damped_s = np.minimum(damped_s, np.where(is_slow, elapsed_s[instant], np.inf))
            points, coarse_deg = np.isfinite(damped_s), error_deg(seen[EnvironmentVector.FIELD])
            slow_rad_s = math.radians(law.slow_spin_deg_s) * points
            torque = _torque_n_m(inertia, law.coarse_s, measured, slow_rad_s, sensors.field(seen) * points)
        else:
            towards, measured, is_valid = sensors.measure(around, seen, target)
            towards -= cross(measured, towards) * period_s / 2  # where it will be in the middle of the period
            torque = (
                _torque_n_m(inertia, law.spin_up_s, measured, math.radians(given.spin.spin_deg_s), towards) * is_valid
            )
            torque[2], blind_s = np.clip(torque[2], -most_n_m, most_n_m), blind_s + period_s * ~is_valid
        if instant % every == 0:
            errors.append(coarse_deg if instant < spun_from else error_deg(in_body(engine.attitude, target[None])[0]))
        # An on-off thruster cannot give less than its least pulse, so what is asked of it adds up until then.
        owed_n_s += jets.thrusts_n(torque) * period_s
        pulses_n_s = np.where(owed_n_s >= law.least_pulse_n_s, owed_n_s, 0)
        owed_n_s, pulses_n_s = owed_n_s - pulses_n_s, pulses_n_s * jet_gains
        impulse_n_s += pulses_n_s.sum(axis=0)
        engine.advance(jets_n_m=jets.arms_m @ pulses_n_s / period_s + outside_torque_n_m(body, seen, rate))
    errors.append(error_deg(in_body(engine.attitude, target[None])[0]))
    starts_s = np.array([np.zeros(count), damped_s, np.full(count, elapsed_s[spun_from])])
    shown_s = np.r_[elapsed_s[:-1:every], elapsed_s[-1]]
    return FlownSpinUp(shown_s, np.array(errors), starts_s, coarse_deg, engine.motion.rate_rad_s, impulse_n_s, blind_s)
