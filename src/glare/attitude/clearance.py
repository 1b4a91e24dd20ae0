"""How far each tracker stays from the Moon, the Sun and the Earth's limb, under a given attitude."""

from dataclasses import dataclass

import numpy as np

from glare.events.scene import Scene
from glare.events.sensors import field_of, limits_deg, outside_field_deg, separation_deg
from glare.geometry.vectors import Axes, Floats, from_frame
from glare.mission import Auxiliary, Mission


@dataclass(frozen=True, eq=False)
class Clearance:
    tracker: str
    body: str
    limit_deg: float
    separation_deg: Floats
    of_field: bool = False  # from the edge of the tracker's field, not from its boresight


def clearances(scene: Scene, attitude: Axes, mission: Mission, keep_out_deg: float) -> list[Clearance]:
    """To be safe, a hidden body counts, the Moon whatever its phase, and the Earth as if lit."""
    found = []
    for tracker in mission.trackers:
        boresight = from_frame(attitude, np.array(tracker.body_boresight))
        for body, limit in limits_deg(tracker, keep_out_deg if mission.moon_exclusion_deg(tracker) else None).items():
            found.append(Clearance(tracker.name, body, limit, separation_deg(scene, boresight, body)))
        if tracker.field and (field := field_of(tracker)):
            for body in tracker.field.bodies:
                found.append(Clearance(tracker.name, body, 0, outside_field_deg(scene, attitude, field, body), True))
    return found


def depointing_deg(auxiliary: Auxiliary, since_auxiliary_s: Floats) -> Floats:
    """The pointing error that magnetic control may have left, which falls linearly to zero."""
    return auxiliary.depointing_deg * np.clip(1 - since_auxiliary_s / max(auxiliary.recovery_s, 1e-9), 0, 1)
