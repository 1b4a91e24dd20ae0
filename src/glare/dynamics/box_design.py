"""The suspended box of a spinning drag-free body, and its four controllers (GG study, section 8).

Each controller is an observer with a state feedback, both by pole placement. The sensors are read and the thrusters
commanded several times in a turn. The observers are updated once in a turn, on the mean of its demodulated samples.
Inputs are accelerations of the box relative to the spacecraft. Inertial damping, which the whirl needs, is given by
capacitors between the two, and all else by the thrusters.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import control
import numpy as np

from glare.dynamics.linear import Loop, System, frequencies_rad_s, is_stable, lag_shares, response
from glare.geometry.vectors import Floats
from glare.mission.drag_free import Box

_QUARTER_TURN = np.array([[0.0, -1.0], [1.0, 0.0]])
_WHIRL_OBSERVER = 5  # times the suspension's frequency, so that the velocity has little lag there
_SPIN_OBSERVER = 2  # times as fast as its control poles
_FASTEST_Z = 0.5  # the last pole that is tried for the observer along Z, from the slower control pole on
_ROOM = 2  # on the rejection along Z, for the errors of the thrusters and the mass
_BAND_POINTS = 21


@dataclass(frozen=True, eq=False)
class Controller:
    """For one axis: X ← `update` X + `by_command` u + `by_measure` y, and then u = −`gains` X."""

    update: Floats
    by_command: Floats
    by_measure: Floats
    gains: Floats
    poles: dict[str, list[float]]  # for each update

    def closed(self, period_s: float) -> System:
        """From the measure to minus the command, if that command is always delivered."""
        return control.ss(self.update - self.by_command @ self.gains, self.by_measure, self.gains, 0, period_s)


@dataclass(frozen=True, eq=False)
class BoxDesign:
    xy: Controller
    whirl: Controller
    z: Controller
    spin: Controller
    loops: dict[str, Loop]  # by the name of the controller
    bands_rad_s: dict[str, Floats]  # in which `xy` and `z` must reject
    modulation: complex  # the gain, at the spin rate, of the thrusters' lag and of holding a command in body axes

    def rejection(self, name: str) -> float:
        """The least in the band, as a ratio. An unstable loop rejects nothing."""
        loop = self.loops[name]
        in_band = np.isin(loop.frequencies_rad_s, self.bands_rad_s[name])
        return float(10 ** (-loop.rejection_db[in_band].max() / 20)) if loop.is_stable else 0.0


def suspension(law: Box, spin_rad_s: float, frame_rad_s: float = 0) -> System:
    """The box's motion in the XY plane, in axes that turn at a given rate. The states are x, y and their rates.

    The suspension dissipates in the axes that spin, which drives the forward whirl.
    """
    eye, loss = np.eye(2), law.natural_rad_s**2 / (law.quality * spin_rad_s)
    stiffness = (law.natural_rad_s**2 - frame_rad_s**2) * eye + loss * (frame_rad_s - spin_rad_s) * _QUARTER_TURN
    dynamics = np.block([[0 * eye, eye], [-stiffness, -loss * eye - 2 * frame_rad_s * _QUARTER_TURN]])
    return control.ss(dynamics, np.eye(4, 2, -2), np.eye(2, 4), 0)


def axis_model(natural_rad_s: float, damping_per_s: float, states: int = 0, oscillator_rad_s: float = 0) -> System:
    """A position and a velocity, and then the states of a disturbance (figure 8-8).

    One state is a constant, two are an oscillator, and three are an oscillator that feeds an integrator.
    """
    dynamics = np.eye(2 + states, k=1)
    dynamics[1, :2] = -(natural_rad_s**2), -damping_per_s
    if states > 1:
        dynamics[-1, -2] = -(oscillator_rad_s**2)
    return control.ss(dynamics, np.eye(2 + states, 1, -1), np.eye(1, 2 + states), 0)


def axial_plants(law: Box, spin_rad_s: float) -> tuple[System, System]:
    """The box's motion along Z, and its rotation about Z, which the suspension is too soft to resist."""
    return axis_model(law.natural_rad_s, law.natural_rad_s**2 / (law.quality * spin_rad_s)), axis_model(0, 0)


def over_a_turn(system: System, samples: int) -> System:
    """A sampled system whose input is held for several samples, and whose output is the mean of those."""
    count, inputs = system.B.shape
    step = np.block([[system.A, system.B], [np.zeros((inputs, count)), np.eye(inputs)]])
    powers = [np.linalg.matrix_power(step, power) for power in range(samples + 1)]
    (dynamics, driven), mean = np.hsplit(powers[-1][:count], [count]), np.mean(powers[:-1], axis=0)
    return control.ss(
        dynamics, driven, *np.hsplit(np.hstack([system.C, system.D]) @ mean, [count]), system.dt * samples
    )


def observer_gains(model: System, poles: Sequence[float]) -> Floats:
    return np.reshape(control.place_acker(model.A.T, model.C.T, poles), (-1, 1))


def _controller(
    model: System, observer_poles: Sequence[float], poles: Sequence[float], gains: Floats | None = None
) -> Controller:
    by_measure = observer_gains(model, observer_poles)
    named = {"observer_poles": list(observer_poles), "control_poles": list(poles)}
    gains = _regulator(model, poles) if gains is None else gains
    return Controller(model.A - by_measure @ model.C, model.B - by_measure @ model.D, by_measure, gains, named)


def _regulator(model: System, poles: Sequence[float]) -> Floats:
    """The study's law: a feedback of the position and the velocity, less the estimated disturbance."""
    feedback = np.reshape(control.place_acker(model.A[:2, :2], model.B[:2], poles), (1, 2))
    return np.hstack([feedback, np.eye(1, model.nstates - 2)])


def design_box(law: Box, spin_rad_s: float, orbit_rad_s: float) -> BoxDesign:
    """The loops are analysed in the axes of the demodulation, which turn at the error of the known spin rate."""
    samples, turn_s, slip_rad_s = law.samples_per_turn, math.tau / spin_rad_s, law.spin_rate_error * spin_rad_s
    step_s, natural, damping = turn_s / samples, law.natural_rad_s, law.whirl_damping * law.natural_rad_s / law.quality
    bands = {
        name: np.linspace(orbit_rad_s / 30, orbit_rad_s + beyond, _BAND_POINTS)
        for name, beyond in (("xy", slip_rad_s), ("z", 0))
    }
    grid = frequencies_rad_s(orbit_rad_s / 30, turn_s, *bands.values(), natural * np.linspace(0.8, 1.2, 80))

    def each_turn(system: System) -> System:
        return over_a_turn(system.sample(step_s, "zoh"), samples)

    def twice(controller: Controller) -> System:
        return control.append(controller.closed(turn_s), controller.closed(turn_s))

    xy = _controller(each_turn(axis_model(natural, damping, 2, orbit_rad_s)), law.xy_observer_poles, law.xy_poles)
    quick = [math.exp(-_WHIRL_OBSERVER * natural * turn_s)] * 3
    whirl = _controller(each_turn(axis_model(natural, 0, 1)), quick, [], np.array([[0, damping, 0]]))
    poles = [pole**samples for pole in law.spin_poles]
    spin = _controller(each_turn(axis_model(0, 0, 2)), [min(poles) ** _SPIN_OBSERVER] * 4, poles)

    jets, modulation = _modulated_lag(law, step_s)
    plane = suspension(law, spin_rad_s, slip_rad_s).sample(step_s, "zoh")
    both = control.ss([], [], [], np.hstack([np.eye(2)] * 2), step_s) * control.append(jets, _same(2, step_s))
    by_both = over_a_turn(plane * both, samples)  # the thrusters' inputs, and then the capacitors'
    damped = control.feedback(by_both, np.eye(4, 2, -2) * twice(whirl))[:, :2]
    left, missing = lag_shares(law.thruster_lag_s, step_s)
    lag = control.ss(left, 1 - left, missing, 1 - missing, step_s)
    along, about = (over_a_turn(each.sample(step_s, "zoh") * lag, samples) for each in axial_plants(law, spin_rad_s))

    poles, model = [pole**samples for pole in law.z_poles], each_turn(axis_model(natural, 0, 3, orbit_rad_s))
    for observer_pole in np.exp(-np.geomspace(-math.log(max(*poles, _FASTEST_Z)), -math.log(_FASTEST_Z), 30)):
        z = _controller(model, [float(observer_pole)] * 5, poles)
        if np.abs(1 + response(z.closed(turn_s) * along, bands["z"])).min() >= _ROOM * law.z_rejection:
            break
    loops = {
        "xy": _plane_loop("XY drag-free", twice(xy) * damped, grid),
        "whirl": _plane_loop("XY whirl", twice(whirl) * over_a_turn(plane, samples), grid),
        "z": Loop.of("Z drag-free", z.closed(turn_s) * along, grid),
        "spin": Loop.of("spin rate", spin.closed(turn_s) * about, grid),
    }
    return BoxDesign(xy, whirl, z, spin, loops, bands, modulation)


def _same(count: int, period_s: float) -> System:
    return control.ss([], [], [], np.eye(count), period_s)


def _modulated_lag(law: Box, step_s: float) -> tuple[System, complex]:
    """The thrusters' lag in axes that do not spin, with its gain at the spin rate taken out; and that gain."""
    (left, missing), angle = lag_shares(law.thruster_lag_s, step_s), math.tau / law.samples_per_turn
    turn = complex(math.cos(angle), math.sin(angle))
    gain = 1 - missing + missing * turn * (1 - left) / (1 - left * turn)
    parts = left * turn, (1 - left) / gain, missing * turn, (1 - missing) / gain
    system = control.ss(*(part.real * np.eye(2) + part.imag * _QUARTER_TURN for part in parts), step_s)
    return system, gain * float(np.sinc(1 / law.samples_per_turn))


def _plane_loop(name: str, opened: System, grid: Floats) -> Loop:
    """The loop along X while that along Y is closed. Its rejection is the worst for a force that turns either way."""
    left = np.linalg.inv(np.eye(2) + response(opened, grid))
    left_db = 20 * np.log10(np.linalg.norm(left, 2, axis=(1, 2)))
    return Loop(name, grid, 1 / left[:, 0, 0] - 1, left_db, is_stable(control.feedback(opened, np.eye(2))))
