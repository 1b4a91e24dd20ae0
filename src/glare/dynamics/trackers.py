"""How far each member's sensors are from their limits, under the same policy as the proof of a telecommand plan."""

import numpy as np

from glare.dynamics.environment import EnvironmentVector
from glare.geometry.vectors import Axes, Flags, Floats, into_frame, unit
from glare.mission import Mission
from glare.scene import Scene
from glare.sensors.angles import towards
from glare.sensors.keep_outs import KeepOut
from glare.sensors.model import Sensors
from glare.sensors.policy import Policy, sensors_of

_ROWS = {"moon": EnvironmentVector.MOON, "sun": EnvironmentVector.SUN, "earth": EnvironmentVector.GRADIENT}


def rehearsed_sensors(mission: Mission) -> Sensors:
    """The trackers, and the `protect` sensors that may never be past a limit."""
    return sensors_of(mission, Policy.for_pauses(mission)).binding().without_tolerant()


def keep_outs_of(mission: Mission) -> list[KeepOut]:
    return [keep_out for sensor in rehearsed_sensors(mission) for keep_out in sensor.keep_outs]


class SensorMargins:
    """Computes the sensors' margins quickly, for attitudes near a target attitude.

    A member's margin is the sensor model's at the target, plus the change of the angle to the body's centre.
    """

    def __init__(self, mission: Mission, scene: Scene, target: Axes) -> None:
        self._keep_outs = keep_outs = keep_outs_of(mission)
        trackers = rehearsed_sensors(mission).with_role("tracker")
        self._times, self._needed = scene.times, mission.min_trackers
        self._rows = np.array([_ROWS[each.body] for each in keep_outs], dtype=int)
        self._signs = np.reshape([-1.0 if each.body == "earth" else 1.0 for each in keep_outs], (-1, 1, 1))
        self._axes = np.reshape([each.axis for each in keep_outs], (-1, 1, 3))
        self._owners = np.array([[each.sensor == head.name for each in keep_outs] for head in trackers], float)
        self._reacquire_s = np.reshape([head.reacquire_s for head in trackers], (-1, 1))
        self._last_blinded: Floats = np.full((len(trackers), 1), -np.inf)
        self._limits_deg = np.zeros((len(scene.times), len(keep_outs), 1))
        if keep_outs:
            centres = np.array([unit(into_frame(target, towards(scene, each.body))).T for each in keep_outs])
            margins_deg = [each.margin_deg(scene, target, exact=True) for each in keep_outs]
            self._limits_deg[..., 0] = (self._angles_deg(centres) - margins_deg).T

    def margins_deg(self, instant: int, seen: Floats) -> Floats:
        """Shape (keep-outs, members)."""
        centres = seen[self._rows] * self._signs
        centres /= np.sqrt((centres * centres).sum(axis=1, keepdims=True))
        return np.asarray(self._angles_deg(centres) - self._limits_deg[instant])

    def enough_are_clear(self, instant: int, margins_deg: Floats) -> Flags:
        """Call it for each instant in turn, since a head that was blinded takes time to reacquire."""
        now, blinded = self._times[instant], self._owners @ (margins_deg < 0) > 0
        self._last_blinded = np.where(blinded, now, self._last_blinded)
        return np.asarray((now - self._last_blinded > self._reacquire_s).sum(axis=0) >= self._needed)

    def _angles_deg(self, centres: Floats) -> Floats:
        """From each axis or field, for unit vectors of shape (keep-outs, 3, any)."""
        angles = np.degrees(np.arccos(np.clip((self._axes @ centres)[:, 0], -1, 1)))
        for index, each in enumerate(self._keep_outs):
            if each.field:
                angles[index] = each.field.distance_deg(centres[index].T)
        return np.asarray(angles)
