"""How far each member's trackers are from being blind. As in the proof, a hidden or dim body counts."""

from dataclasses import dataclass

import numpy as np

from glare.dynamics.environment import Row
from glare.events.scene import Scene
from glare.events.sensors import field_of, limits_deg, separation_deg
from glare.geometry.outline import Outline
from glare.geometry.vectors import Axes, Flags, Floats, angle_deg, from_frame
from glare.mission import Mission

_ROWS = {"moon": Row.MOON, "sun": Row.SUN, "earth": Row.GRADIENT}


@dataclass(frozen=True, eq=False)
class Exclusion:
    tracker: str
    body: str
    boresight: Floats
    limit_deg: float
    field: Outline | None = None  # if given, the angle is from its edge

    @property
    def name(self) -> str:
        return f"{self.tracker} {'field ' if self.field else ''}{self.body}"


def exclusions_of(mission: Mission) -> list[Exclusion]:
    """The Moon's is at the dazzle angle, if the mission has one."""
    found = []
    for tracker in mission.trackers:
        boresight, moon_deg = np.array(tracker.body_boresight), mission.moon_exclusion_deg(tracker)
        if moon_deg and mission.moon and mission.moon.dazzle_deg:
            moon_deg = mission.moon.dazzle_deg
        found += [Exclusion(tracker.name, body, boresight, deg) for body, deg in limits_deg(tracker, moon_deg).items()]
        if tracker.field:
            found += [Exclusion(tracker.name, body, boresight, 0, field_of(tracker)) for body in tracker.field.bodies]
    return found


class Sight:
    """Along a target attitude. The Earth's disc has the radius that it shows towards the target's boresight."""

    def __init__(self, mission: Mission, scene: Scene, target: Axes) -> None:
        self._exclusions = exclusions = exclusions_of(mission)
        self._needed = mission.min_trackers
        self._rows = np.array([_ROWS[each.body] for each in exclusions], dtype=int)
        self._axes = np.reshape([-e.boresight if e.body == "earth" else e.boresight for e in exclusions], (-1, 1, 3))
        self._owners = np.array([[e.tracker == head.name for e in exclusions] for head in mission.trackers], float)
        self._limits_deg = np.zeros((len(scene.times), len(exclusions), 1))
        for index, each in enumerate(exclusions):
            self._limits_deg[:, index] = each.limit_deg
            if each.body == "earth":
                boresight = from_frame(target, each.boresight)
                radius_deg = angle_deg(boresight, -scene.position) - separation_deg(scene, boresight, "earth")
                self._limits_deg[:, index, 0] += radius_deg

    def margins_deg(self, instant: int, seen: Floats) -> Floats:
        """Shape (exclusions, members)."""
        towards = seen[self._rows]
        towards /= np.sqrt((towards * towards).sum(axis=1, keepdims=True))
        angles = np.degrees(np.arccos(np.clip((self._axes @ towards)[:, 0], -1, 1)))
        for index, each in enumerate(self._exclusions):
            if each.field:
                angles[index] = each.field.distance_deg(-towards[index].T if each.body == "earth" else towards[index].T)
        return np.asarray(angles - self._limits_deg[instant])

    def enough_are_clear(self, margins_deg: Floats) -> Flags:
        return np.asarray((self._owners @ (margins_deg < 0) == 0).sum(axis=0) >= self._needed)
