"""The attitude laws that a mission file can choose."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.spatial.transform import Rotation

from glare.events.stations import Site
from glare.formats.attitude_history import AttitudeHistory
from glare.formats.local_frames import base_axes
from glare.geometry.earth import ground_velocity, vertical
from glare.geometry.frames import triad
from glare.geometry.intervals import Intervals
from glare.geometry.vectors import Axes, Floats, Vectors
from glare.mission import Attitude, Station
from glare.scene import Flight, Law, Scene, inertial_science

_SECONDARIES: dict[str, Callable[[Scene], Vectors]] = {
    "velocity": lambda scene: scene.velocity,
    "ground_velocity": lambda scene: ground_velocity(scene.position, scene.velocity, scene.pole),
    "normal": lambda scene: scene.normal,
    "sunward_normal": lambda scene: np.where(scene.beta_deg[:, None] < 0, -scene.normal, scene.normal),
    "sun": lambda scene: scene.to_sun,
    "nadir": lambda scene: -scene.position,
    "zenith": lambda scene: scene.position,
    "north": lambda scene: scene.pole,
}


def mission_law(
    attitude: Attitude, stations: tuple[Station, ...], first_normal: Floats, history: AttitudeHistory | None
) -> Law:
    """The law of `[attitude]`. `history` is the content of its attitude file, if it names one."""
    return _offset(recorded_law(history), attitude) if history else pointing_law(attitude, stations, first_normal)


def pointing_law(attitude: Attitude, stations: tuple[Station, ...], first_normal: Floats) -> Law:
    """Builds any law that does not come from an attitude file."""
    if attitude.law == "inf":
        return _offset(inertial_science, attitude)
    target, secondary = _target(attitude, stations, first_normal), _SECONDARIES[attitude.secondary_target]
    in_body = triad(np.array(attitude.axis), np.array(attitude.secondary_axis))
    return _offset(lambda scene: triad(target(scene), secondary(scene)) @ in_body.T, attitude)


def _offset(law: Law, attitude: Attitude) -> Law:
    if attitude.offset is None:
        return law
    matrix = attitude.offset.matrix
    return lambda scene: law(scene) @ matrix


def recorded_law(history: AttitudeHistory) -> Law:
    """Outside the history's coverage the nearest sample is held, so nothing jumps at the edge of a gap."""
    starts = np.array([segment.start for segment in history.segments])
    ends = np.array([segment.stop for segment in history.segments])
    handovers = np.minimum(starts[1:], (starts[1:] + np.maximum.accumulate(ends)[:-1]) / 2)
    outlasting = np.flatnonzero(ends[:-1] > np.minimum.accumulate(ends[::-1])[::-1][1:])  # some later segment

    def law(scene: Scene) -> Axes:
        owners = np.searchsorted(handovers, scene.times, side="right")
        for outer in outlasting[::-1]:
            owners[(owners > outer) & (scene.times > ends[owners]) & (ends[owners] < ends[outer])] = outer
        axes = np.empty((len(owners), 3, 3))
        for index in np.unique(owners):
            own, reference = owners == index, history.segments[index].reference
            axes[own] = history.segments[index].at(scene.times[own]).as_matrix()
            if reference == "ITRF":
                axes[own] = scene.earth_axes[own] @ axes[own]
            elif reference != "GCRF":
                axes[own] = base_axes(reference, scene.position[own], scene.velocity[own]) @ axes[own]
        return axes

    return law


def with_recorded(flight: Flight, history: AttitudeHistory) -> Flight:
    """The flight with a recorded attitude in place of its own law, wherever there is one."""
    law = spliced_law(recorded_law(history), history.coverage.padded(1e-3), flight.law)
    return replace(
        flight, law=law, knots=history.knots if flight.knots is None else np.union1d(flight.knots, history.knots)
    )


def sampled_law(times: Floats, attitudes: Axes) -> Law:
    """Interpolates between attitudes in GCRF at a constant rate. Of two samples at one instant, the second applies."""

    def law(scene: Scene) -> Axes:
        before = np.clip(np.searchsorted(times, scene.times, side="right") - 1, 0, len(times) - 1)
        axes = attitudes[before]
        if (between := (scene.times > times[before]) & (before < len(times) - 1)).any():
            first = before[between]
            turns = Rotation.from_matrix(np.swapaxes(attitudes[first], 1, 2) @ attitudes[first + 1], assume_valid=True)
            shares = (scene.times[between] - times[first]) / (times[first + 1] - times[first])
            axes[between] = axes[between] @ Rotation.from_rotvec(turns.as_rotvec() * shares[:, None]).as_matrix()
        return axes

    return law


def offset_law(law: Law, turn_deg: Floats) -> Law:
    """A law with a fixed turn of the body from it, given as a rotation vector."""
    matrix = Rotation.from_rotvec(turn_deg, degrees=True).as_matrix()
    return lambda scene: law(scene) @ matrix


def spliced_law(inner: Law, span: Intervals, outer: Law) -> Law:
    """One law within a span, and another outside it."""

    def law(scene: Scene) -> Axes:
        within = span.contains(scene.times)
        if within.all() or not within.any():
            return inner(scene) if within.any() else outer(scene)
        axes = outer(scene).copy()
        axes[within] = inner(scene.flight.at(scene.times[within]))
        return axes

    return law


def _target(attitude: Attitude, stations: tuple[Station, ...], first_normal: Floats) -> Callable[[Scene], Vectors]:
    if attitude.law == "station":
        return Site(next(each for each in stations if attitude.station in (None, each.name))).from_satellite
    if attitude.law == "inertial":
        direction = first_normal if attitude.direction is None else np.array(attitude.direction)
        return lambda scene: np.tile(direction, (len(scene.times), 1))
    if attitude.geodetic:
        return lambda scene: -vertical(scene.position, scene.pole)
    return _SECONDARIES[attitude.law]
