"""The attitude laws that a mission file can choose."""

from collections.abc import Callable

import numpy as np
from scipy.spatial.transform import Rotation, Slerp

from glare.events.scene import Law, Scene, inertial_science
from glare.events.stations import Site
from glare.geometry.earth import ground_velocity, vertical
from glare.geometry.frames import triad
from glare.geometry.vectors import Axes, Floats, Vectors
from glare.mission import Attitude, Station
from glare.orbit.readers.aem import AttitudeHistory
from glare.orbit.readers.local_frames import base_axes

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
    """`history` is that of the attitude's AEM, if it has one."""
    return _offset(recorded_law(history), attitude) if history else pointing_law(attitude, stations, first_normal)


def pointing_law(attitude: Attitude, stations: tuple[Station, ...], first_normal: Floats) -> Law:
    """Any law but an AEM's."""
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
    """An AEM's attitude. Outside its coverage the nearest sample is held, so nothing jumps at the edge of a gap."""
    starts = np.array([segment.times[0] for segment in history.segments])
    ends = np.array([segment.times[-1] for segment in history.segments])
    turns = [Slerp(segment.times, Rotation.from_quat(segment.quaternions)) for segment in history.segments]
    handovers = np.minimum(starts[1:], (starts[1:] + np.maximum.accumulate(ends)[:-1]) / 2)
    outlasting = np.flatnonzero(ends[:-1] > np.minimum.accumulate(ends[::-1])[::-1][1:])  # some later segment

    def law(scene: Scene) -> Axes:
        owners = np.searchsorted(handovers, scene.times, side="right")
        for outer in outlasting[::-1]:
            owners[(owners > outer) & (scene.times > ends[owners]) & (ends[owners] < ends[outer])] = outer
        axes = np.empty((len(owners), 3, 3))
        for index in np.unique(owners):
            own, reference = owners == index, history.segments[index].reference
            axes[own] = turns[index](np.clip(scene.times[own], starts[index], ends[index])).as_matrix()
            if reference != "GCRF":
                axes[own] = base_axes(reference, scene.position[own], scene.velocity[own]) @ axes[own]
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
