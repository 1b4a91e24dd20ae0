"""The Moon, the Sun and the Earth in body axes at many instants, to try many boresights against at once.

It is for searches, whose results the exact margins then confirm. The Earth's disc is taken as the circle round it,
which is up to 0.2° too wide, and the edge of the lit ground as five points.
"""

from dataclasses import dataclass, fields
from typing import Self

import numpy as np
from numpy.typing import NDArray

from glare.events.scene import Scene
from glare.events.sensors import hidden_deg, limits_deg, separation_deg, towards
from glare.geometry.earth import RADIUS_M, vertical
from glare.geometry.vectors import (
    Flags,
    Floats,
    Integers,
    Vectors,
    angle_deg,
    cross,
    dot,
    into_frame,
    norm,
    reject,
    unit,
)
from glare.mission import Tracker

Singles = NDArray[np.float32]


@dataclass(frozen=True)
class Cones:
    """What keeps a boresight clear."""

    limits_deg: dict[str, float]
    dark_deg: float | None
    least_illumination: float

    @classmethod
    def of(cls, tracker: Tracker, moon_deg: float | None) -> Self:
        return cls(limits_deg(tracker, moon_deg), tracker.dark_earth_exclusion_deg, tracker.min_moon_illumination)


@dataclass(frozen=True, eq=False)
class BodySky:
    """Each array has a row for each instant. Results have a row for each boresight, and a column for each instant."""

    moon: Singles
    sun: Singles
    earth: Singles
    moon_hidden_deg: Singles  # positive when it is harmless, as `hidden_deg` has it
    sun_hidden_deg: Singles
    moon_illumination: Singles
    earth_radius_deg: Singles
    sunward: Singles  # the Sun's direction, less its part along the vertical
    limb_sun: Singles  # the share of that which a limb point must have ahead of it to be lit
    terminator: Singles  # five directions along the edge of the lit ground; null vectors where none is in sight

    @classmethod
    def of(cls, scene: Scene) -> Self:
        up, sun, radius = vertical(scene.position, scene.pole), unit(scene.sun), norm(scene.position)
        east = unit(cross(scene.pole, up) + 1e-12 * scene.normal)
        level = [sense * side for side in (east, cross(up, east)) for sense in (1, -1)]
        radius_deg = np.max([angle_deg(each, -up) - separation_deg(scene, each, "earth") for each in level], axis=0)
        sine = RADIUS_M / radius

        aside = reject(scene.position, sun)
        middle, reach = unit(aside + 1e-9 * scene.normal), np.arccos(np.minimum(RADIUS_M / (norm(aside) + 1e-9), 1))
        angles = (np.linspace(-1, 1, 5)[:, None] * reach)[..., None]
        ground = RADIUS_M * (np.cos(angles) * middle + np.sin(angles) * cross(sun, middle))
        terminator = unit(ground - scene.position) * (reach > 0)[:, None]

        def in_body(vectors: Vectors) -> Vectors:
            return into_frame(scene.attitude, vectors)

        arrays = (
            *(in_body(unit(towards(scene, body))) for body in ("moon", "sun")),
            in_body(-up),
            *(hidden_deg(scene, body) for body in ("moon", "sun")),
            scene.moon_illumination,
            radius_deg,
            in_body(reject(sun, up)),
            -sine / np.sqrt(1 - sine**2) * dot(up, sun),
            np.swapaxes(in_body(terminator), 0, 1),
        )
        return cls(*(np.ascontiguousarray(array, np.float32) for array in arrays))

    def __getitem__(self, instants: slice | Integers) -> Self:
        return type(self)(*(getattr(self, field.name)[instants] for field in fields(self)))

    def blinds(self, boresights: Vectors, cones: Cones) -> dict[str, Flags]:
        """For each body. It compares cosines, and so is several times quicker than the margins."""
        found, axes = {}, boresights.astype(np.float32)
        for body, limit in cones.limits_deg.items():
            cosines = axes @ getattr(self, body).T
            if body != "earth":
                found[body] = cosines > np.where(self.harmless_deg(body, cones) > 0, 2, _cos(limit)).astype(np.float32)
                continue
            found[body] = near = cosines > _cos(self.earth_radius_deg + limit)
            if cones.dark_deg is not None:
                dark = cosines > _cos(self.earth_radius_deg + cones.dark_deg)
                rows = np.flatnonzero((near & ~dark).any(axis=1))
                lit = self._limb_is_lit(axes[rows], cosines[rows]) | (self._to_terminator(axes[rows]) > _cos(limit))
                near[rows] = dark[rows] | (near[rows] & lit)
        return found

    def margins_deg(self, boresights: Vectors, cones: Cones, enough_deg: float = 180) -> Singles:
        """To the nearest body's limit. Beyond `enough_deg`, it may be less than the true margin."""
        axes, least = boresights.astype(np.float32), np.full((len(boresights), len(self.moon)), 180, np.float32)
        for body, limit in cones.limits_deg.items():
            cosines = axes @ getattr(self, body).T
            margin = _arccos_deg(cosines) - limit
            if body != "earth":
                margin = np.maximum(margin, self.harmless_deg(body, cones))
            elif (margin := margin - self.earth_radius_deg).min() < enough_deg and cones.dark_deg is not None:
                to_lit = np.where(
                    self._limb_is_lit(axes, cosines), margin, _arccos_deg(self._to_terminator(axes)) - limit
                )
                margin = np.minimum(margin + (limit - cones.dark_deg), np.maximum(to_lit, margin))
            least = np.minimum(least, margin)
        return least

    def harmless_deg(self, body: str, cones: Cones) -> Singles:
        if body == "sun":
            return self.sun_hidden_deg
        return np.where(self.moon_illumination < cones.least_illumination, np.float32(180), self.moon_hidden_deg)

    def _limb_is_lit(self, axes: Singles, to_centre: Singles) -> Flags:
        """At its point nearest to each boresight."""
        return np.asarray(axes @ self.sunward.T > self.limb_sun * np.sqrt(np.maximum(1 - to_centre**2, 0)))

    def _to_terminator(self, axes: Singles) -> Singles:
        """The cosine to its nearest point, and -1 where none is in sight."""
        nearest = axes @ self.terminator[:, 0].T
        for index in range(1, self.terminator.shape[1]):
            np.maximum(nearest, axes @ self.terminator[:, index].T, out=nearest)
        nearest[:, ~self.terminator[:, 0].any(axis=1)] = -1
        return np.asarray(nearest)


def _cos(degrees: Floats | Singles | float) -> Singles:
    return np.asarray(np.cos(np.radians(np.minimum(degrees, 180))), np.float32)


def _arccos_deg(cosines: Singles) -> Singles:
    return np.asarray(np.arccos(np.clip(cosines, -1, 1)) * np.float32(180 / np.pi))
