"""The Moon's approaches to the virtual mission cone: passages through it, and near misses."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from glare.errors import InputError
from glare.events.survey import Survey
from glare.geometry.intervals import Intervals
from glare.geometry.search import even_grid
from glare.geometry.vectors import Floats, angle_deg, norm
from glare.mission import Mission
from glare.scene import Flight, Scene
from glare.sensors.keep_outs import KeepOut
from glare.sensors.model import Sensors
from glare.sensors.policy import sensors_of
from glare.sky import DAY_S

SAME_APPROACH_S = 5 * DAY_S  # two approaches are never under 15 days apart

_COARSE_STEP_S = DAY_S / 8
_WOBBLE_DEG = 0.2  # more than the osculating plane moves within an orbit, which the coarse grid cannot follow
_SYNODIC_MONTH_S = 29.530588861 * DAY_S
_NEW_MOON_S, _NEW_MOON_NUMBER = 5.09766 * DAY_S, 953  # the mean new moon of 6 January 2000, and Brown's number for it
_SUN_DEG_DAY = 0.9856


@dataclass(frozen=True)
class Passage:
    passage_id: int
    closest: float
    min_separation_deg: float
    entry: float
    entry_paol_deg: float
    exit: float
    exit_paol_deg: float
    extended_exit: float
    extended_exit_paol_deg: float


@dataclass(frozen=True)
class NearMiss:
    passage_id: int  # the one that it would have as a passage
    closest: float
    min_separation_deg: float
    start: float
    end: float
    tracker: str
    worst_case_deg: float


Approach = TypeVar("Approach", Passage, NearMiss)


def mounting_deg(boresight: Floats) -> float:
    """The angle from body -X to a boresight."""
    return float(angle_deg(boresight, np.array([-1.0, 0, 0])))


def moon_cones(sensors: Sensors) -> list[KeepOut]:
    """The Moon keep-outs of the trackers."""
    keep_outs = (keep_out for tracker in sensors.with_role("tracker") for keep_out in tracker.keep_outs)
    return [keep_out for keep_out in keep_outs if keep_out.body == "moon" and not keep_out.field]


def find_approaches(
    flight: Flight, mission: Mission, start: float, stop: float
) -> tuple[list[Passage], list[NearMiss]]:
    """The passages and near misses that overlap the span. They are not cut at its ends."""
    if mission.moon is None or mission.moon.return_extension_deg is None:
        return [], []
    cone_deg = mission.moon.cone_deg
    extended_deg = cone_deg + mission.moon.return_extension_deg
    reaches = {
        cone: mounting_deg(cone.axis) + cone.angle_deg
        for cone in moon_cones(sensors_of(mission))
        if mounting_deg(cone.axis) < cone_deg
    }
    ephemeris = flight.ephemeris
    coarse = Survey(flight, even_grid(ephemeris.start, ephemeris.stop, _COARSE_STEP_S))
    near = coarse.below(_separation_deg, extended_deg + _WOBBLE_DEG)
    near |= coarse.below(_with_parallax_deg, min(max(reaches.values(), default=0), 85) + _WOBBLE_DEG)
    near = near.bridged(DAY_S).overlapping(start, stop)
    if not len(near):
        return [], []

    fine = Survey(flight, np.concatenate([ephemeris.grid(*approach) for approach in near]))
    closest, separations = fine.least(_separation_deg, near)
    inside, extended = (fine.below(_separation_deg, angle) for angle in (cone_deg, extended_deg))
    widest = max(reaches, key=lambda cone: reaches[cone], default=None)
    reachable = fine.below(_with_parallax_deg, reaches[widest]) if widest else Intervals.of()
    worst_deg = fine.least(_with_parallax_deg, near)[1]

    passages, misses = [], []
    for index, number in enumerate(approach_ids(flight, closest)):
        approach = near[index : index + 1]
        when, least_deg = float(closest[index]), float(separations[index])
        if len(stays := inside & approach):
            edges = np.array([stays.starts[0], stays.ends[-1], (extended & approach).ends[-1]])
            if stays.starts[0] < stop and stays.ends[-1] > start:
                passages.append(_passage(flight, number, when, least_deg, edges))
        elif widest and len(stays := reachable & approach) and stays.starts[0] < stop and stays.ends[-1] > start:
            miss = NearMiss(
                passage_id=number,
                closest=when,
                min_separation_deg=least_deg,
                start=float(stays.starts[0]),
                end=float(stays.ends[-1]),
                tracker=widest.sensor,
                worst_case_deg=float(worst_deg[index]) - mounting_deg(widest.axis),
            )
            misses.append(miss)
    return passages, misses


def _passage(flight: Flight, number: int, closest: float, least_deg: float, edges: Floats) -> Passage:
    _check_whole(flight, edges)
    entry, exit_, extended_exit = edges.tolist()
    entry_paol_deg, exit_paol_deg, extended_exit_paol_deg = flight.at(edges).paol_deg.tolist()
    return Passage(
        passage_id=number,
        closest=closest,
        min_separation_deg=least_deg,
        entry=entry,
        entry_paol_deg=entry_paol_deg,
        exit=exit_,
        exit_paol_deg=exit_paol_deg,
        extended_exit=extended_exit,
        extended_exit_paol_deg=extended_exit_paol_deg,
    )


def approach_ids(flight: Flight, closest: Floats) -> list[int]:
    """Numbers that depend on the date alone: Brown's lunation number.

    A plane that is not sun-synchronous can meet the Moon twice in a lunation, so there a digit is appended:
    1 for the waxing half and 2 for the waning.
    """
    whole, age = np.divmod((closest - _NEW_MOON_S) / _SYNODIC_MONTH_S + _NEW_MOON_NUMBER, 1)
    shared = np.r_[False, np.diff(whole) == 0][: len(whole)]
    by_halves = shared | (abs(flight.node_rate_deg_day() - _SUN_DEG_DAY) > 0.3)
    half = np.where(age < 0.5, 1, 2)
    return [int(number) for number in np.where(by_halves, 10 * whole + half, whole)]


def with_known_ids(approaches: Sequence[Approach], known: dict[int, float]) -> list[Approach]:
    """The approaches, each under the number that it already has among `known` (numbers to closest times)."""

    def number(approach: Approach) -> int:
        same = (old for old, closest in known.items() if abs(closest - approach.closest) < SAME_APPROACH_S)
        return next(same, approach.passage_id)

    return [replace(approach, passage_id=number(approach)) for approach in approaches]


def _separation_deg(scene: Scene) -> Floats:
    return scene.separation_deg


def _with_parallax_deg(scene: Scene) -> Floats:
    """The separation seen from the worst place on the orbit, the one on the Moon's side of the axis."""
    parallax = scene.flight.ephemeris.apogee_m / norm(scene.moon) * np.abs(np.cos(np.radians(scene.separation_deg)))
    return np.asarray(scene.separation_deg - np.degrees(np.arcsin(parallax)))


def _check_whole(flight: Flight, edges: Floats) -> None:
    """Refuses a passage that runs past the orbit. One that re-entry cuts short is kept, and ends at re-entry."""
    if edges[0] <= flight.ephemeris.start or (edges[-1] >= flight.ephemeris.stop and not flight.ephemeris.decays):
        raise InputError(
            f"The Moon passage of {flight.sky.clock.iso(edges[0], 'D')} runs past the propagated orbit, which "
            "follows the Moon. Shorten `days` to end before it, or narrow moon.cone_deg."
        )
