"""Areas of the unit sphere: a polygon with great circles for edges, and a box of latitudes and longitudes."""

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
    """A polygon. Its inside is the smaller of its two sides."""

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


@dataclass(frozen=True)
class Box:
    """Between two parallels, and eastwards of a meridian. With a width of 360°, it is a band or a polar cap."""

    south_deg: float
    north_deg: float
    west_deg: float
    width_deg: float

    def distance_deg(self, directions: Vectors) -> Floats:
        """Negative inside. It changes no faster than the direction turns, and falls short off a corner."""
        x, y, z = directions.T
        latitude = np.arctan2(z, np.hypot(x, y))
        beyond = [sign * (np.degrees(latitude) - limit) for sign, limit in self._parallels]
        if self.width_deg < 360:
            from_middle = (np.degrees(np.arctan2(y, x)) - self.west_deg - self.width_deg / 2 + 180) % 360 - 180
            aside = np.radians(np.clip(np.abs(from_middle) - self.width_deg / 2, -90, 90))
            beyond.append(np.degrees(np.arcsin(np.cos(latitude) * np.sin(aside))))
        return np.asarray(np.max(beyond, axis=0))

    def rings_deg(self) -> list[Floats]:
        """Closed lines of longitude and latitude, for drawing. A band has two."""
        along = self.west_deg + np.linspace(0, self.width_deg, int(self.width_deg) // 2 + 2)
        if self.width_deg == 360:
            return [np.column_stack([along, np.full_like(along, limit)]) for _, limit in self._parallels]
        latitudes = np.repeat([self.south_deg, self.north_deg, self.south_deg], [len(along), len(along), 1])
        return [np.column_stack([np.r_[along, along[::-1], along[0]], latitudes])]

    @property
    def _parallels(self) -> list[tuple[int, float]]:
        """The side on which the outside lies, and the latitude. A pole is no edge."""
        return [(sign, limit) for sign, limit in ((-1, self.south_deg), (1, self.north_deg)) if abs(limit) < 90]
