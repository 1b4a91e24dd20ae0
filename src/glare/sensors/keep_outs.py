"""A keep-out is one limit of one sensor for one body, as a signed margin: negative exactly while it is broken."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from operator import attrgetter
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from glare.geometry.outline import Outline
from glare.geometry.vectors import Axes, Floats, angle_deg, from_frame
from glare.scene import Scene
from glare.sensors.angles import BODY_NAMES, outside_field_deg, outside_lit_cone_deg, separation_deg, top_over_limb_deg

WELL_CLEAR_DEG = 32  # more than any margin that can be asked for
_HIDING_STEEPNESS = 4  # so that a body which has just set soon has any margin that a plan asks for


@dataclass(frozen=True, eq=False)
class KeepOut:
    """A cone about an axis, or a field of view, that a body must stay out of.

    The Sun and the Moon count by their centres, and the Earth by its limb. A keep-in cone is held as the keep-out cone
    about the opposite axis.
    """

    sensor: str
    body: str
    axis: Floats  # in body axes
    angle_deg: float  # from the axis, or from the edge of the field
    field: Outline | None = None
    keeps_in: bool = False
    dark_angle_deg: float | None = None  # to the Earth's limb; `angle_deg` is then to the nearest sunlit ground
    counts_when_hidden: bool = False  # by the Earth
    least_illumination: float = 0  # of the Moon, under which it is harmless
    sigma_deg: float = 0  # of the angle

    def widened(self, by_deg: float) -> Self:
        dark_deg = None if self.dark_angle_deg is None else self.dark_angle_deg + by_deg
        return replace(self, angle_deg=self.angle_deg + by_deg, dark_angle_deg=dark_deg)

    def separation_deg(self, scene: Scene, attitude: Axes) -> Floats:
        """From the axis, or from the edge of the field, to the body."""
        if self.field:
            return outside_field_deg(scene, attitude, self.field, self.body)
        return separation_deg(scene, from_frame(attitude, self.axis), self.body)

    def margin_deg(self, scene: Scene, attitude: Axes, exact: bool = False) -> Floats:
        """Unless it is asked to be `exact`, it may be less than the true margin past `WELL_CLEAR_DEG`."""
        from_axis_deg = separation_deg(scene, boresight := from_frame(attitude, self.axis), self.body)
        margin = from_axis_deg - self.reach_deg
        is_near = exact or margin.min() < WELL_CLEAR_DEG
        if is_near and self.field:
            margin = self.separation_deg(scene, attitude) - self.angle_deg
        elif is_near and self.dark_angle_deg is not None:
            to_lit_ground = outside_lit_cone_deg(scene, boresight, self.angle_deg)
            margin = np.minimum(from_axis_deg - self.dark_angle_deg, np.maximum(to_lit_ground, margin))
        return np.maximum(margin, self.harmless_deg(scene))

    @property
    def reach_deg(self) -> float:
        """The half-angle of the narrowest cone about the axis that holds all of it."""
        return self.angle_deg + (float(angle_deg(self.field.vertices, self.axis).max()) if self.field else 0)

    @property
    def exemptions(self) -> list[tuple[Callable[[Scene], Floats], float]]:
        """Quantities with their floors. The body is harmless while any quantity is under its floor."""
        found: list[tuple[Callable[[Scene], Floats], float]] = []
        if self._can_hide:
            found.append((lambda scene: top_over_limb_deg(scene, self.body), 0))
        if self.least_illumination:
            found.append((attrgetter("moon_illumination"), self.least_illumination))
        return found

    def harmless_deg(self, scene: Scene) -> Floats:
        """Positive while the body is hidden or too dim to count. The margin is never under it."""
        unused = scene.times
        top_deg = top_over_limb_deg(scene, self.body) if self._can_hide else unused
        return self.harmless_given_deg(top_deg, scene.moon_illumination if self.least_illumination else unused)

    def harmless_given_deg(self, top_deg: ArrayLike, illumination: ArrayLike) -> Floats:
        """The same, from the height of the body's upper edge over the limb and from the Moon's lit fraction."""
        floor_deg = -_HIDING_STEEPNESS * np.asarray(top_deg) if self._can_hide else np.full(np.shape(top_deg), -180.0)
        if self.least_illumination:
            floor_deg = np.where(np.less(illumination, self.least_illumination), 180, floor_deg)
        return floor_deg

    @property
    def fault(self) -> str:
        """What it is to break it, as a clause."""
        body = BODY_NAMES[self.body]
        if self.keeps_in:
            return f"{self.sensor} is more than {180 - self.angle_deg:g}° from {body}"
        if self.field:
            return f"{self.sensor} has {body} in its field"
        return f"{self.sensor} comes within {self.angle_deg:g}° of {body}"

    @property
    def _can_hide(self) -> bool:
        return self.body != "earth" and not self.counts_when_hidden
