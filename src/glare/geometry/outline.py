"""A polygon on the unit sphere, with great circles for edges. Its inside is the smaller of its two sides."""

from dataclasses import dataclass

import numpy as np

from glare.geometry.vectors import Flags, Floats, Vectors, angle_deg, cross, dot, norm, reject, unit


@dataclass(frozen=True, eq=False)
class Outline:
    vertices: Vectors  # of unit length, in order, either way round

    def contains(self, directions: Vectors) -> Flags:
        """The triangles from a point's antipode to the edges add up to the area, less a sphere if it is inside."""
        antipodes, half_area = -unit(directions), np.zeros(len(directions))
        for first, second in self._edges:
            half_area += np.arctan2(antipodes @ cross(first, second), 1 + first @ second + antipodes @ (first + second))
        return np.asarray(np.abs(half_area) > np.pi)

    def nearest_points(self, directions: Vectors) -> list[Vectors]:
        """Of each edge, to each direction."""
        points = []
        for first, second in self._edges:
            pole = unit(cross(first, second))
            foot = reject(directions, np.broadcast_to(pole, directions.shape))
            between = (directions @ cross(pole, first) > 0) & (directions @ cross(second, pole) > 0)
            end = np.where((directions @ (first - second) > 0)[:, None], first, second)
            points.append(np.where(between[:, None], foot / np.maximum(norm(foot), 1e-300)[:, None], end))
        return points

    def distance_deg(self, directions: Vectors) -> Floats:
        """From the nearest edge, and negative inside. It changes no faster than the direction turns."""
        directions = unit(directions)
        nearest, best = np.zeros_like(directions), np.full(len(directions), -np.inf)
        for point in self.nearest_points(directions):
            is_nearer = (cosine := dot(point, directions)) > best
            nearest[is_nearer], best = point[is_nearer], np.maximum(best, cosine)
        return np.where(self.contains(directions), -1, 1) * angle_deg(directions, nearest)

    def points(self, each: int = 20) -> Vectors:
        """Along the edges and back to the first vertex, for drawing."""
        share = np.linspace(0, 1, each)[:, None]
        return unit(np.concatenate([(1 - share) * first + share * second for first, second in self._edges]))

    @property
    def _edges(self) -> list[tuple[Floats, Floats]]:
        return list(zip(self.vertices, np.roll(self.vertices, -1, axis=0), strict=True))
