"""Flies telecommand files as the satellite does, knowing nothing of the planner."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial.transform import Rotation

from glare.attitude.laws import Mode
from glare.attitude.ticks import TICK_S
from glare.errors import NeedsAttention
from glare.geometry.search import even_grid
from glare.geometry.vectors import Floats, Vectors, cross, dot
from glare.guidance import telecommands as tc

STEADY_STEP_S = 5.0  # the longest outside a slew, where the rate changes slowly or not at all


@dataclass(frozen=True, eq=False)
class ReplayedCommand:
    """The sampled attitude from one telecommand to the next, including both ends."""

    mode: Mode
    frame: tc.FrameCommand
    command: tc.AttitudeCommand
    times: Floats
    in_frame: Rotation  # of body vectors into the frame
    attitude: Rotation  # of body vectors into GCRF
    rate_rad_s: Vectors  # relative to inertial space, along the body axes

    def first_instant(self) -> "ReplayedCommand":
        return replace(
            self,
            times=self.times[:1],
            in_frame=self.in_frame[:1],
            attitude=self.attitude[:1],
            rate_rad_s=self.rate_rad_s[:1],
        )


def parse(contents: Iterable[bytes]) -> list[tc.TelecommandFile]:
    return sorted(map(tc.TelecommandFile.model_validate_json, contents), key=lambda file: file.sequence)


def replay(
    files: list[tc.TelecommandFile], until: float | None = None, since: float = -math.inf
) -> list[ReplayedCommand]:
    """Integrates the commands to the end of the last file, or to `until`. The last commands hold indefinitely.

    Of what is flown before `since`, only as much is replayed as the commands in force then depend on.
    """
    stop = files[-1].end.time if until is None else until
    batches: dict[float, list[tc.Command]] = {}
    for command in (command for file in files for command in file.commands):
        batches.setdefault(command.start.time, []).append(command)
    starts = [time for index, time in enumerate(sorted(batches)) if time < stop - 1e-3 or not index]
    if starts[-1] < files[-1].end.time < stop - 1e-3:
        batches[files[-1].end.time] = []  # a last slew ends there, and its rate holds
        starts.append(files[-1].end.time)

    loaded = (
        max(
            (time for time in starts if time <= since and any(each.type == kind for each in batches[time])),
            default=-math.inf,
        )
        for kind in ("frame", "attitude")
    )
    first_needed = min(loaded)
    in_force: dict[str, tc.Command] = {}
    reached: dict[str, Rotation] = {}
    stretches = []
    for start, end in zip(starts, [*starts[1:], stop], strict=True):
        for command in batches[start]:
            in_force[command.type] = command
            if not isinstance(command, tc.ModeCommand):
                reached[command.type] = Rotation.from_quat(command.quaternion_xyzw)
        if start < first_needed:
            continue
        mode, frame, law = (in_force.get(kind) for kind in ("mode", "frame", "attitude"))
        if not (
            isinstance(mode, tc.ModeCommand)
            and isinstance(frame, tc.FrameCommand)
            and isinstance(law, tc.AttitudeCommand)
        ):
            raise NeedsAttention(
                f"The telecommands of {batches[start][0].start.utc} lack a mode, a frame or an attitude."
            )
        slewing = isinstance(law.rate, tc.PolynomialRate) and start < law.start.time + law.rate.duration_s - 1e-3
        times = even_grid(start, end, TICK_S if slewing else _steady_step_s(law.rate))
        of_frame, in_frame = _integrate(frame, reached["frame"], times), _integrate(law, reached["attitude"], times)
        reached = {"frame": of_frame[-1], "attitude": in_frame[-1]}
        rate = law.rate.at(times - law.start.time) + in_frame.inv().apply(frame.rate.at(times - frame.start.time))
        stretches.append(ReplayedCommand(mode.mode, frame, law, times, in_frame, _product(of_frame, in_frame), rate))
    return stretches


def _steady_step_s(rate: tc.Rate) -> float:
    """Short enough for the body to turn by about 5° in a step, and for an oscillation to have 60 of them."""
    if isinstance(rate, tc.PolynomialRate):
        return STEADY_STEP_S
    fastest = max(np.abs(rate.a_rad_s).max(), *(rate.pulsation_rad_s if isinstance(rate, tc.Sinusoidal) else [1e-9]))
    return float(min(STEADY_STEP_S, 0.1 / fastest))


def _integrate(command: tc.FrameCommand | tc.AttitudeCommand, initial: Rotation, times: Floats) -> Rotation:
    """Equation 1: each step turns the quaternion by the angular velocity at its middle."""
    turns = command.rate.at((times[:-1] + times[1:]) / 2 - command.start.time) * np.diff(times)[:, None]
    if isinstance(command.rate, tc.Harmonic) and len(command.rate.a_rad_s[0]) == 1:
        # Turns about one axis add up, which spares a product for each step of a week-long law.
        return _product(initial, Rotation.from_rotvec(np.vstack([np.zeros(3), np.cumsum(turns, axis=0)])))
    return _running_product(Rotation.concatenate([initial, Rotation.from_rotvec(turns)]))


def _running_product(rotations: Rotation) -> Rotation:
    """Element k is the product of the first k + 1, found pair by pair so that NumPy does the looping."""
    count = len(rotations)
    if count == 1:
        return rotations
    odd = _running_product(_product(rotations[: count - 1 : 2], rotations[1::2]))
    quaternions = rotations.as_quat()
    quaternions[1::2] = odd.as_quat()
    if count > 2:
        quaternions[2::2] = _product(odd[: (count - 1) // 2], rotations[2::2]).as_quat()
    return Rotation.from_quat(quaternions)


def _product(first: Rotation, second: Rotation) -> Rotation:
    """`first * second`, which SciPy takes four times as long to work out on long arrays."""
    (u, p), (v, q) = (np.split(each.as_quat(), [3], axis=-1) for each in (first, second))  # vector and scalar parts
    return Rotation.from_quat(np.column_stack([p * v + q * u + cross(u, v), (p * q).ravel() - dot(u, v)]))
