"""When the point under the satellite is inside a named region of the map."""

from dataclasses import dataclass
from typing import Self

from glare.events.crossings import inside
from glare.geometry.earth import vertical
from glare.geometry.intervals import Intervals
from glare.geometry.outline import Box, Outline
from glare.geometry.search import even_grid
from glare.geometry.vectors import Floats, Vectors, into_frame
from glare.mission.shapes import Region
from glare.scene import Flight, Scene

_LONGEST_STEP_S = 900.0  # for a high orbit, whose track the Earth's turning bends


@dataclass(frozen=True)
class Zone:
    outline: Outline | Box

    @classmethod
    def of(cls, region: Region) -> Self:
        return cls(Box(*box) if (box := region.box_deg) else Outline(region.corners))

    def distance_deg(self, scene: Scene) -> Floats:
        """The angle from the ground point to the region's outline. It is negative inside."""
        return self.outline.distance_deg(_ground_vertical(scene))

    def visits(self, flight: Flight, start: float, stop: float) -> Intervals:
        """The intervals in which the ground point is inside the region, cut at the ends of the span."""
        grid = even_grid(start, stop, min(flight.ephemeris.step_s, _LONGEST_STEP_S))
        return inside(flight, grid, _ground_vertical, self.distance_deg)


def _ground_vertical(scene: Scene) -> Vectors:
    return into_frame(scene.earth_axes, vertical(scene.position, scene.pole))
