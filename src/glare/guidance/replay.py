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
from glare.geometry.vectors import Floats, Vectors, cross, norm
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

    What is flown before `since` is left out, but for the last sample before it.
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
    reached: dict[str, Floats] = {}
    stretches = []
    for start, end in zip(starts, [*starts[1:], stop], strict=True):
        for command in batches[start]:
            in_force[command.type] = command
            if not isinstance(command, tc.ModeCommand):
                reached[command.type] = Rotation.from_quat(command.quaternion_xyzw).as_quat()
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
        grid = even_grid(start, end, TICK_S if slewing else _steady_step_s(law.rate))
        skipped = int(np.clip(np.searchsorted(grid, since) - 1, 0, len(grid) - 2))
        of_frame, in_frame = (_integrate(each, reached[each.type], grid, skipped) for each in (frame, law))
        reached = {"frame": of_frame[-1], "attitude": in_frame[-1]}
        if end > since or end == stop:
            times = grid[skipped:]
            rate = law.rate.at(times - law.start.time) + _into_body(in_frame, frame.rate.at(times - frame.start.time))
            relative, inertial = Rotation.from_quat(in_frame), Rotation.from_quat(_product(of_frame, in_frame))
            stretches.append(ReplayedCommand(mode.mode, frame, law, times, relative, inertial, rate))
    return stretches


def _steady_step_s(rate: tc.Rate) -> float:
    """Short enough for the body to turn by about 5° in a step, and for an oscillation to have 60 of them."""
    if isinstance(rate, tc.PolynomialRate):
        return STEADY_STEP_S
    fastest = max(np.abs(rate.a_rad_s).max(), *(rate.pulsation_rad_s if isinstance(rate, tc.Sinusoidal) else [1e-9]))
    return float(min(STEADY_STEP_S, 0.1 / fastest))


def _integrate(command: tc.FrameCommand | tc.AttitudeCommand, initial: Floats, times: Floats, skipped: int) -> Floats:
    """Equation 1: each step turns the quaternion by the angular velocity at its middle.

    Quaternions are plain rows of x, y, z and w here, since a `Rotation` would copy and normalise them at each product.
    The first `skipped` are not returned.
    """
    if isinstance(command.rate, tc.Harmonic) and command.rate.is_constant:
        # Turns about one axis add up, which spares a product for each step of a week-long law.
        return _product(initial, _turns(np.outer(command.rate.a_rad_s, times[skipped:] - times[0]).T))
    steps = command.rate.at((times[:-1] + times[1:]) / 2 - command.start.time) * np.diff(times)[:, None]
    return _running_product(np.vstack([initial, _turns(steps)]))[skipped:]


def _turns(rotation_vectors: Vectors) -> Floats:
    angles = norm(rotation_vectors)
    return np.vstack([rotation_vectors.T * (np.sinc(angles / math.tau) / 2), np.cos(angles / 2)]).T


def _running_product(quaternions: Floats) -> Floats:
    """Row k is the product of the first k + 1, found pair by pair so that NumPy does the looping."""
    count, products = len(quaternions), quaternions.copy("F")
    if count > 1:
        products[1::2] = odd = _running_product(_product(quaternions[: count - 1 : 2], quaternions[1::2]))
        products[2::2] = _product(odd[: (count - 1) // 2], quaternions[2::2])
    return products


def _product(first: Floats, second: Floats) -> Floats:
    """Hamilton's."""
    (a, b, c, d), (x, y, z, w) = first.T, second.T
    return np.array(
        [
            d * x + a * w + b * z - c * y,
            d * y + b * w + c * x - a * z,
            d * z + c * w + a * y - b * x,
            d * w - a * x - b * y - c * z,
        ]
    ).T


def _into_body(attitudes: Floats, vectors: Vectors) -> Vectors:
    axes, cosines = attitudes[:, :3], attitudes[:, 3:]
    aside = 2 * cross(vectors, axes)
    return np.asarray(vectors + cosines * aside + cross(aside, axes))
