"""From the numbers of an attitude file to rotations and body rates: quaternions, Euler angles, matrices and spins.

Here a rotation takes a first frame onto a second, so it turns vectors given in the second into the first. `inverse`
serves the files in which the body comes first. Angles are in radians.
"""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Self, TypeAlias

import numpy as np
from scipy.spatial.transform import Rotation

from glare.errors import InputError
from glare.geometry.turning import mean_rates, missed_turns
from glare.geometry.vectors import Flags, Floats, Integers, Vectors, cross, norm

MOST_KNOTS = 20_000_000  # about 2 GB while the windows are searched

# From rows, and the seconds since each, to the attitudes and the rates that the row's own parameters predict.
Model: TypeAlias = Callable[[Integers, Floats], tuple[Rotation, Vectors]]

_UNIT_TOLERANCE = 0.01  # of a quaternion's length: ten times what three decimals leave
_FILLED_STEP_RAD = np.radians(15)
_MODEL_TOLERANCE_RAD = np.radians(0.2)
_RATES_AGREE = 0.1  # of the turn in a step
_NOISE_RAD = np.radians(0.04), np.radians(0.5)  # the least and the most of the scatter of rows that is taken as noise
_TRIED_STEPS = 20_000


@dataclass(frozen=True, eq=False)
class Motion:
    times: Floats
    attitudes: Rotation
    rates: Vectors | None = None  # of the second frame against the first, along the axes of the second

    def inverse(self) -> Self:
        rates = None if self.rates is None else -self.attitudes.apply(self.rates)
        return type(self)(self.times, self.attitudes.inv(), rates)


@dataclass(frozen=True, eq=False)
class RateReading:
    """One way to read a file's rates. `remark` is the warning to give if it is not the way that the file claims."""

    rates: Vectors
    remark: str | None = None


def sound_rows(values: Floats, place_of: Callable[[int], str], warnings: list[str]) -> Flags:
    """Which rows of four numbers are quaternions of unit length, or which rows of nine are rotation matrices."""
    sound: Flags
    is_matrix = values.shape[1] == 9
    if is_matrix:
        matrices = values.reshape(-1, 3, 3)
        skew = np.abs(matrices @ matrices.transpose(0, 2, 1) - np.eye(3)).max(axis=(1, 2))
        sound = (skew < 2 * _UNIT_TOLERANCE) & (np.linalg.det(matrices) > 0)
    else:
        sound = np.abs(norm(values) - 1) < _UNIT_TOLERANCE
    if sound.all():
        return sound
    first, count = int(sound.argmin()), int((~sound).sum())
    fault = f"the quaternion's length is {norm(values[first]):.4g}, not 1" if values[first].any() else "it is all zeros"
    fault = "the matrix is not a rotation" if is_matrix else fault
    if 2 * count > len(sound):
        raise InputError(
            f"{place_of(first)}: {fault}, and {count} of the {len(sound)} rows are like that. Check that these columns "
            "hold the attitude, or export it again."
        )
    warnings.append(f"{place_of(first)}: {fault}. Such rows are passed over: {count} of {len(sound)}.")
    return sound


def euler_axes(sequence: str, place: str) -> str:
    """The axes of a sequence such as 312, 3-1-2 or ZXY, as SciPy names turns about moving axes."""
    axes = re.sub(r"[\s,-]", "", sequence.upper()).translate(str.maketrans("123", "XYZ"))
    if not re.fullmatch("[XYZ]{3}", axes) or axes[1] in axes[::2]:
        raise InputError(f"{place} = {sequence} is not a sequence of rotations. Write it as ZXY or 312.")
    return axes


def rates_of_euler(axes: str, angles: Vectors, angle_rates: Vectors) -> Vectors:
    """The angular velocity, from the derivatives of the three angles."""
    rates = np.zeros(angles.shape)
    for axis, angle, rate in zip(axes, angles.T, angle_rates.T, strict=True):
        rates = Rotation.from_euler(axis, -angle[:, None]).apply(rates)
        rates[:, "XYZ".index(axis)] += rate
    return rates


def rates_of_derivatives(quaternions: Floats, derivatives: Floats) -> Vectors:
    """The angular velocity, from quaternions and their derivatives, each with its scalar last."""
    vector, scalar, vector_rate, scalar_rate = quaternions[:, :3], quaternions[:, 3:], *np.hsplit(derivatives, [3])
    return np.asarray(2 * (scalar * vector_rate - scalar_rate * vector - cross(vector, vector_rate)))


def velocity_readings(attitudes: Rotation, degrees_a_second: Vectors, along_second: bool = True) -> list[RateReading]:
    """The readings of an angular velocity that is said to be in degrees a second, along one frame's axes."""
    said = np.radians(degrees_a_second)
    along = [said, attitudes.apply(said, inverse=True)][:: 1 if along_second else -1]
    return [
        RateReading(along[0]),
        RateReading(along[1], "along the axes of the other frame"),
        RateReading(-along[0], "with the opposite sign"),
        RateReading(np.degrees(along[0]), "in radians a second"),
    ]


def rates_agree(motion: Motion, rates: Vectors) -> bool:
    """Whether the rates lead from one row to the next in most of the steps that move by more than the noise."""
    tried = _tried_rows(motion)
    if len(tried) < 2:
        return True
    times, quaternions = motion.times[tried], motion.attitudes[tried].as_quat()
    steps_s, even = np.diff(times), mean_rates(times, quaternions)
    scatter = norm(np.diff(even, axis=0)) * np.minimum(steps_s[:-1], steps_s[1:])
    noise = np.clip(np.median(scatter) if len(scatter) else 0, *_NOISE_RAD)
    turns = np.maximum(_turns(times, rates[tried]), norm(even) * steps_s)
    agrees = norm(missed_turns(times, quaternions, rates[tried])) < _RATES_AGREE * np.minimum(turns, 2) + noise
    moving = turns > 3 * noise
    return bool(not moving.any() or agrees[moving].mean() >= 0.5)


def _agree_on_the_whole(times: Floats, quaternions: Floats, rates: Vectors) -> bool:
    """Whether rates fit the holds, and on average the slews, whose single steps may be too long for them to fit."""
    shown = mean_rates(times, quaternions) * np.diff(times)[:, None]
    said = (rates[:-1] + rates[1:]) * np.diff(times)[:, None] / 2
    fits = norm(said - shown) < _RATES_AGREE * norm(shown) + _NOISE_RAD[0]
    return bool(fits.mean() >= 0.5 and abs(np.sum((said - shown) * shown)) < 0.4 * np.sum(shown**2))


def _tried_rows(motion: Motion) -> Integers:
    return np.unique(motion.times, return_index=True)[1][: _TRIED_STEPS + 1]


def _turns(times: Floats, rates: Vectors) -> Floats:
    return np.asarray(norm(rates[:-1] + rates[1:]) * np.diff(times) / 2)


def with_rates(motion: Motion, readings: Sequence[RateReading], source: str, warnings: list[str]) -> Motion:
    """The motion, with the first reading of the file's rates that agrees with its attitudes.

    If none does, the rates are left out with a warning, unless they hint at revolutions between the rows.
    """
    if not readings:
        return motion
    if not (given := [reading for reading in readings if reading.rates.any()]):  # some producers fill in zeros
        if not rates_agree(motion, readings[0].rates):
            warnings.append(f"{source}: the rates are all zero although the body turns, so they are not used.")
        return motion
    for reading in given:
        if rates_agree(motion, reading.rates):
            if reading.remark:
                warnings.append(f"{source}: the rates agree with the attitudes only {reading.remark}, and are read so.")
            return replace(motion, rates=reading.rates)
    tried = _tried_rows(motion)
    times, rates = motion.times[tried], given[0].rates[tried]
    if _turns(times, rates).max() > np.pi / 2 or _agree_on_the_whole(times, motion.attitudes[tried].as_quat(), rates):
        return replace(motion, rates=given[0].rates)  # each step that they do not explain is left unchecked
    warnings.append(f"{source}: the rates disagree with the attitudes, and are not used. Check their unit and axes.")
    return motion


def of_angles(
    times: Floats,
    axes: str,
    angles: Vectors,
    angle_rates: Vectors | None,
    source: str,
    warnings: list[str],
    others: Sequence[RateReading] = (),
) -> Motion:
    """The motion of Euler angles. `others` are tried if their derivatives are not given, or do not fit them.

    Each angle runs on at its own rate, so a spin whose axis precesses is followed through any number of turns.
    """
    motion, changes = Motion(times, Rotation.from_euler(axes, angles)), np.abs(np.diff(angles, axis=0))
    if _wrap_as_radians(np.degrees(angles)):
        warnings.append(f"{source}: its angles are read in degrees, but they wrap round as radians do. Check the unit.")
    counts_turns = np.ptp(angles, axis=0) > 2.01 * np.pi  # an angle that is not wrapped gives its own rate
    is_fast = (changes[:, counts_turns] > np.pi / 2).any() and (np.diff(times) > 0).all()
    if angle_rates is None and is_fast and not others:
        angle_rates = np.gradient(np.where(counts_turns, angles, np.unwrap(angles, axis=0)), times, axis=0)
    if angle_rates is None:
        return with_rates(motion, others, source, warnings)
    given, rates = angle_rates, rates_of_euler(axes, angles, angle_rates)

    def model(rows: Integers, elapsed_s: Floats) -> tuple[Rotation, Vectors]:
        change = (given[rows + 1] - given[rows]) * (elapsed_s / (times[rows + 1] - times[rows]))[:, None]
        reached = angles[rows] + (given[rows] + change / 2) * elapsed_s[:, None]
        return Rotation.from_euler(axes, reached), rates_of_euler(axes, reached, given[rows] + change)

    filled = filled_in(replace(motion, rates=rates), model, source)
    if len(filled.times) > 1.5 * len(times):
        return filled
    chosen = with_rates(motion, [RateReading(rates), *others], source, warnings)
    return filled if chosen.rates is rates else chosen


def _wrap_as_radians(angles_deg: Vectors) -> bool:
    """Whether angles stay within 2π, and jump by about that much among far smaller steps."""
    changes = np.abs(np.diff(angles_deg, axis=0))
    jumps = np.abs(changes - 2 * np.pi) < 0.3
    return bool(np.abs(angles_deg).max() < 6.3 and jumps.any() and np.median(changes) < 0.3 and jumps.mean() < 0.1)


def precession_model(attitudes: Rotation, spin_rates: Floats, precessions: Vectors) -> Model:
    """A spin about Z, while Z goes round the angular momentum. `precessions` are rates in the first frame."""

    def model(rows: Integers, elapsed_s: Floats) -> tuple[Rotation, Vectors]:
        spins = np.outer(spin_rates[rows], [0, 0, 1])
        around, about = (Rotation.from_rotvec(rates * elapsed_s[:, None]) for rates in (precessions[rows], spins))
        reached = around * attitudes[rows] * about
        return reached, reached.apply(precessions[rows], inverse=True) + spins

    return model


def filled_in(motion: Motion, model: Model, source: str) -> Motion:
    """Adds rows to the steps that turn far, wherever the model of one row leads to the next. It needs the rates."""
    assert motion.rates is not None
    times, steps_s = motion.times, np.diff(motion.times)
    parts = np.ceil(norm(motion.rates[:-1]) * steps_s / _FILLED_STEP_RAD)
    if not len(rows := np.flatnonzero(parts > 1)):
        return motion
    missed = (motion.attitudes[rows + 1] * model(rows, steps_s[rows])[0].inv()).as_rotvec()
    rows, missed = (each[norm(missed) < _MODEL_TOLERANCE_RAD] for each in (rows, missed))
    if not len(rows):
        return motion
    check_size(parts[rows].sum(), source)
    counts = parts[rows].astype(int) - 1
    owners = np.repeat(np.arange(len(rows)), counts)
    shares = (np.arange(len(owners)) - np.repeat(np.cumsum(counts) - counts, counts) + 1) / parts[rows[owners]]
    elapsed_s = shares * steps_s[rows[owners]]
    attitudes, rates = model(rows[owners], elapsed_s)
    attitudes = Rotation.from_rotvec(missed[owners] * shares[:, None]) * attitudes
    whole = Rotation.concatenate([motion.attitudes, attitudes])
    return Motion(np.r_[times, times[rows[owners]] + elapsed_s], whole, np.r_[motion.rates, rates])


def check_size(knots: float, source: str) -> None:
    if not knots <= MOST_KNOTS:
        raise InputError(
            f"{source}: the body turns too often for each revolution to be followed. Check the unit of the rates, or "
            "cut the file down to the dates that you need."
        )
