"""A file's entries, and the history that those of one satellite make."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from glare.errors import InputError
from glare.formats.identity import HOW_TO_CHOOSE, Labels
from glare.geometry.frames import orbit_normal
from glare.geometry.vectors import angle_deg
from glare.orbit.runtime import refusing
from glare.orbit.state import OrbitState, Track
from glare.sky import DAY_S

REMEDY = "Mend the file, or export it again."

_SAME_EPOCH_S = 1.0  # a catalogue reissues a set with its epoch moved by some milliseconds
_SAME_PLACE_M = 100e3  # between a set and its reissue
_SAME_PLANE_DEG = 2.0
_PRECESSION_DEG_DAY = 6.0  # the fastest that the Earth turns a plane, with a margin
_AFTER_MANOEUVRE = (
    "The element set is marked [PM]: it is the orbit after a manoeuvre, which may only be planned. It does not hold "
    "before that manoeuvre.",
)


@dataclass(frozen=True)
class Candidate:
    """One entry in a file: a set, a message or an ephemeris. It is parsed only if its satellite is the one wanted."""

    parse: Callable[[], OrbitState]
    labels: Labels = field(default_factory=Labels)
    track: Callable[[], Track | None] | None = None  # given only if the entry may be an ephemeris


def damaged(fault: InputError, labels: Labels) -> Candidate:
    """An entry that cannot be read, which matters only if its satellite is the one wanted."""

    def parse() -> OrbitState:
        raise fault

    return Candidate(parse, labels)


class _Parsed(NamedTuple):
    order: int  # in the file
    state: OrbitState
    labels: Labels


def history(entries: list[Candidate], notes: tuple[str, ...], source: str) -> list[OrbitState]:
    """The states of one satellite's entries, oldest first. Of two at one epoch, the later entry is the reissue."""
    parsed, skipped = _readable(entries, source)
    parsed.sort(key=lambda found: found.state.epoch)
    _check_one_orbit(parsed, source)
    kept: list[_Parsed] = []
    for found in parsed:
        if not kept or found.state.epoch - kept[-1].state.epoch > _SAME_EPOCH_S:
            kept.append(found)
        elif (found.labels.is_post_manoeuvre, found.order) > (kept[-1].labels.is_post_manoeuvre, kept[-1].order):
            kept[-1] = found
    states = [
        replace(
            state,
            object_name=labels.plain_name,
            object_id=labels.designator,
            catalogue_number=labels.number,
            warnings=state.warnings + (_AFTER_MANOEUVRE if labels.is_post_manoeuvre else ()) + notes + skipped,
        )
        for _, state, labels in kept
    ]
    if len(entries) > 1:
        own = "" if states[-1].choice == OrbitState.choice else f"; {states[-1].choice}"
        states[-1] = replace(states[-1], choice=f"the newest of {len(entries)} entries{own}")
    return states


def _readable(entries: list[Candidate], source: str) -> tuple[list[_Parsed], tuple[str, ...]]:
    """A damaged entry is passed over only where the file's order shows that it is not the newest."""
    parsed, faults = [], dict[int, InputError]()
    for order, entry in enumerate(entries):
        try:
            with refusing(source, REMEDY):
                parsed.append(_Parsed(order, entry.parse(), entry.labels))
        except InputError as error:
            faults[order] = error
    if not faults:
        return parsed, ()
    steps = np.diff([found.state.epoch for found in parsed])
    rising, falling = bool((steps > -_SAME_EPOCH_S).all()), bool((steps < _SAME_EPOCH_S).all())
    for order, fault in reversed(faults.items()):
        if rising == falling or (order > parsed[-1].order if rising else order < parsed[0].order):
            raise fault
    first = str(next(iter(faults.values()))).partition(": ")[2]
    return parsed, (f"{len(faults)} older entries of the orbit file are damaged, and passed over. The first: {first}",)


def _check_one_orbit(parsed: list[_Parsed], source: str) -> None:
    """Refuses entries whose orbits differ too much, unless their labels show that they are one satellite."""
    for (_, older, first), (_, newer, second) in pairwise(parsed):
        if first.is_catalogued and second.is_catalogued and first.proper_name in ("", second.proper_name):
            continue
        if first.name and first.name == second.name:
            continue
        apart_s = newer.epoch - older.epoch
        normals = np.array([orbit_normal(*state.vector.reshape(2, 3)) for state in (older, newer)])
        tilt_deg = abs(np.diff(np.degrees(np.arccos(normals[:, 2].clip(-1, 1))))[0])
        turn_deg = angle_deg(*normals) - _PRECESSION_DEG_DAY * apart_s / DAY_S
        distance_m = np.linalg.norm(np.subtract(newer.position_m, older.position_m))
        if max(tilt_deg, turn_deg) > _SAME_PLANE_DEG or (apart_s <= _SAME_EPOCH_S and distance_m > _SAME_PLACE_M):
            raise InputError(
                f"{source}: the entries {first} and {second} are the orbits of different satellites, which their "
                f"numbers do not tell apart. Keep only one, or give each its own name and choose one {HOW_TO_CHOOSE}."
            )
