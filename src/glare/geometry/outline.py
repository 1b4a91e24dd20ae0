"""A polygon on the unit sphere, with great circles for edges. Its inside is the smaller of its two sides."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from glare.geometry.vectors import Flags, Floats, Vectors, angle_deg, cross, dot, norm, reject, unit


class _Edges(NamedTuple):
    firsts: Vectors
    seconds: Vectors
    normals: Vectors
    poles: Vectors  # the same, of unit length
    onwards: Vectors  # along each edge, at its first end
    backwards: Vectors  # and at its second


@dataclass(frozen=True, eq=False)
class Outline:
    vertices: Vectors  # of unit length, in order, either way round

    def contains(self, directions: Vectors) -> Flags:
        """The triangles from a point's antipode to the edges add up to the area, less a sphere if it is inside."""
        directions, edges = unit(directions), self._edges
        level = 1 + dot(edges.firsts, edges.seconds) - directions @ (edges.firsts + edges.seconds).T
        return np.asarray(np.abs(np.arctan2(directions @ edges.normals.T, level).sum(axis=1)) > np.pi)

    def nearest_points(self, directions: Vectors) -> Vectors:
        """Of each edge to each direction, with the edges along the first axis."""
        edges = self._edges
        feet = reject(directions, edges.poles[:, None])
        is_first = (edges.firsts - edges.seconds) @ directions.T > 0
        ends = np.where(is_first[..., None], edges.firsts[:, None], edges.seconds[:, None])
        return np.where(
            self._is_abreast(directions).T[..., None], feet / np.maximum(norm(feet), 1e-300)[..., None], ends
        )

    def distance_deg(self, directions: Vectors) -> Floats:
        """From the nearest edge, and negative inside. It changes no faster than the direction turns."""
        directions = unit(directions)
        sines = np.where(self._is_abreast(directions), np.abs(directions @ self._edges.poles.T), np.inf).min(axis=1)
        to_edge_deg = np.where(np.isfinite(sines), np.degrees(np.arcsin(np.minimum(sines, 1))), 180)
        to_vertex_deg = angle_deg(directions, self.vertices[(directions @ self.vertices.T).argmax(axis=1)])
        return np.asarray(np.where(self.contains(directions), -1, 1) * np.minimum(to_edge_deg, to_vertex_deg))

    def points(self, each: int = 20) -> Vectors:
        """Along the edges and back to the first vertex, for drawing."""
        share = np.linspace(0, 1, each)[:, None]
        ends = zip(self._edges.firsts, self._edges.seconds, strict=True)
        return unit(np.concatenate([(1 - share) * first + share * second for first, second in ends]))

    def _is_abreast(self, directions: Vectors) -> Flags:
        """Of each edge: whether the nearest point of its great circle lies on it."""
        return np.asarray((directions @ self._edges.onwards.T > 0) & (directions @ self._edges.backwards.T > 0))

    @cached_property
    def _edges(self) -> _Edges:
        firsts, seconds = self.vertices, np.roll(self.vertices, -1, axis=0)
        poles = unit(normals := cross(firsts, seconds))
        return _Edges(firsts, seconds, normals, poles, cross(poles, firsts), cross(seconds, poles))
