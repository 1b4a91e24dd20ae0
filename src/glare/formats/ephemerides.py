"""What every file of many states shares: which state is taken, and the track that they all make.

A state is predicted if its producer marks it so, or if it is later than the file itself. The last one that is not is
taken; in a file that only predicts, the first.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from glare.errors import InputError
from glare.formats.candidates import Candidate
from glare.formats.checks import Wording, check_epoch, state_in_gcrf
from glare.formats.conventions import how_to_declare
from glare.formats.identity import Labels
from glare.formats.pieces import (
    FEWEST_POSITIONS,
    LONGEST_STEP_RAD,
    SIDE,
    Piece,
    interpolated_velocities,
    velocity_misfit,
)
from glare.formats.tracks import joined, split, unexplained_m_s2
from glare.geometry.vectors import Flags, Floats
from glare.orbit.state import Kind, OrbitState, Track

MAX_VELOCITY_MISFIT = 0.01  # a velocity in the wrong one of an inertial and an Earth-fixed frame is 5% off
_WRONG_FRAME_M_S2 = 0.05  # the Earth's rotation adds 0.2 to 1 m/s² that gravity does not explain
_FRAME_CHECKS = 50
_COARSE_STEP_RAD = 0.35


@dataclass(frozen=True, eq=False)
class FileEphemeris:
    """An ephemeris as its file gives it."""

    kind: Kind
    source: str
    pieces: list[Piece]
    created: float | None = None
    warnings: tuple[str, ...] = ()
    wording: Wording | None = None
    frame_is_stated: bool = True  # if not, it is checked against the motion
    degraded: Floats = field(default_factory=lambda: np.zeros(0))  # the times of states to take only as a last resort
    completed: Callable[[OrbitState, Piece], OrbitState] = lambda state, _: state  # adds a covariance or manoeuvres


def candidate(load: Callable[[], FileEphemeris], labels: Labels) -> Candidate:
    return Candidate(lambda: state_of(load()), labels, lambda: track_of(load()))


def state_of(ephemeris: FileEphemeris) -> OrbitState:
    pieces, usable = _prepared(ephemeris)
    times, predicted = (np.concatenate([getattr(piece, name) for piece in pieces]) for name in ("times", "predicted"))
    sound = usable & ~np.isin(times, ephemeris.degraded)
    usable = sound if sound.any() else usable
    determined = usable & ~predicted
    time = times[determined].max() if determined.any() else times[usable].min()
    # At a manoeuvre, two pieces share an instant, and the later one holds the state after it.
    index = np.flatnonzero((determined if determined.any() else usable) & (times == time))[-1]
    firsts = np.cumsum([0, *map(len, pieces)])
    owner = int(np.searchsorted(firsts, index, side="right")) - 1
    piece, row = pieces[owner], int(index - firsts[owner])

    choice, notes = _describe_choice(times, predicted, time, bool(predicted[index]), ephemeris)
    if not all(given.has_velocity.all() for given in ephemeris.pieces):
        step_rad = piece.step_angles_rad[max(row - 1, 0) : row + 1].max(initial=0)
        if step_rad > _COARSE_STEP_RAD:
            notes.append("The velocity is interpolated from positions far apart: the axis may be tens of metres off.")
    elif (velocity_misfit(piece[max(row - 20, 0) : row + 20]) or 0) > MAX_VELOCITY_MISFIT:
        notes.append("The orbit file's velocities disagree with its positions. Check their unit and their frame.")
    details = {"choice": choice, "warnings": (*ephemeris.warnings, *notes)}
    vector = piece[row : row + 1].vectors[0]
    state = state_in_gcrf(
        ephemeris.kind, float(time), vector, piece.basis, ephemeris.source, ephemeris.wording, **details
    )
    if not ephemeris.frame_is_stated:
        check_frame(piece, ephemeris.source)
    return ephemeris.completed(state, piece)


def track_of(ephemeris: FileEphemeris) -> Track:
    pieces, _ = _prepared(ephemeris)
    known = [piece if piece.has_velocity.all() else piece[piece.has_velocity] for piece in pieces]
    return joined([Track(tuple(split(piece.in_gcrf()))) for piece in known if len(piece)])


def check_frame(piece: Piece, source: str) -> None:
    """Refuses Earth-fixed states that are said to be inertial, and the reverse. One state alone cannot show it."""
    known = piece[piece.has_velocity]
    _, spaced = np.unique((known.times - known.times[0]) // 120, return_index=True)
    misfits = unexplained_m_s2(known[np.union1d(spaced[-_FRAME_CHECKS:], [len(known) - 1])].in_gcrf())
    if len(misfits) and np.median(misfits) > _WRONG_FRAME_M_S2:
        raise InputError(
            f"{source}: the states do not follow an orbit in {piece.basis.frame}. Are they Earth-fixed and taken as "
            f"inertial, or the reverse? Check the times and the units too. {how_to_declare('frame')}."
        )


def _prepared(ephemeris: FileEphemeris) -> tuple[list[Piece], Flags]:
    """The pieces in order, with predictions marked and velocities filled in; and which states can be taken."""
    pieces, usable = [], []
    for given in (
        each for piece in ephemeris.pieces if len(piece) for each in checked(piece, ephemeris.source).in_order()
    ):
        velocities, known = given.velocities_m_s, given.has_velocity
        if not known.all():
            interpolated, central = interpolated_velocities(given)
            velocities = np.where(known[:, None], velocities, interpolated)
            known |= central & np.isfinite(interpolated).all(axis=1)
        later = given.times > (np.inf if ephemeris.created is None else ephemeris.created + 1e-3)
        pieces.append(replace(given, velocities_m_s=velocities, predicted=given.predicted | later))
        usable.append(known)
    if not pieces:
        raise InputError(f"{ephemeris.source}: the {ephemeris.kind} holds no usable state. Export it again.")
    if not np.concatenate(usable).any():
        raise _no_velocity(max(pieces, key=len), ephemeris)
    return pieces, np.concatenate(usable)


def checked(piece: Piece, source: str) -> Piece:
    for time in (piece.times.min(), piece.times.max()):
        check_epoch(time, source)
    if not (np.abs(piece.positions_m) < 1e15).all() or (np.abs(piece.velocities_m_s) > 1e15).any():
        raise InputError(f"{source}: a state holds NaN or a huge value. Export the file from a sound orbit.")
    return piece


def _no_velocity(piece: Piece, ephemeris: FileEphemeris) -> InputError:
    subject = f"{ephemeris.source}: the {ephemeris.kind} has no usable velocity"
    if len(piece) < FEWEST_POSITIONS:
        return InputError(f"{subject}, and too few positions to give one. Give {2 * SIDE + 1} or more.")
    step_s = float(np.median(np.diff(piece.times)))
    enough_s = step_s * _COARSE_STEP_RAD / np.median(piece.step_angles_rad)
    if step_s > enough_s or (piece.step_angles_rad > LONGEST_STEP_RAD).any():
        return InputError(
            f"{subject}, and its step of {step_s:g} s is too long to interpolate one on this orbit. "
            f"Give a file with velocities, or with {2 * SIDE + 1} positions in a row at most {enough_s:.0f} s apart."
        )
    return InputError(
        f"{subject}, and its positions, at a step of {step_s:g} s, are too few or too rough to interpolate one. "
        "Give a file with velocities."
    )


def _describe_choice(
    times: Floats, predicted: Flags, time: float, is_predicted: bool, ephemeris: FileEphemeris
) -> tuple[str, list[str]]:
    """Which state is taken, and the warnings that go with that."""
    total, ahead = len(np.unique(times)), len(np.unique(times[times > time]))
    forecast = len(np.unique(times[(times > time) & predicted]))
    notes = []
    if forecast:
        notes.append(
            f"The orbit file's {forecast} later states are a prediction. They, and any manoeuvre in them, are "
            "used only with follow_ephemeris."
        )
    if is_predicted:
        which = "the first, as all are predicted"
        notes.append("The state taken is its producer's prediction: the orbit file holds none that was determined.")
    elif ahead == forecast:
        which = "the last that is not predicted"
    else:
        which = (
            "the last that is not degraded"
            if len(ephemeris.degraded)
            else "the last whose velocity can be interpolated"
        )
        if ahead - forecast > SIDE and not len(ephemeris.degraded):
            notes.append(f"The orbit file's last {ahead - forecast} positions give no sure velocity, and are not used.")
    if total == 1:
        return OrbitState.choice, notes
    return f"state {total - ahead} of {total}: {which}" if ahead else f"the last of {total} states", notes
