"""The Moon, the Sun and the Earth in body axes at many instants, to try many boresights against at once.

It is a fast kernel for searches, whose results the exact margins then confirm. A property test holds it to
`KeepOut.margin_deg`. The Earth's disc is taken as the circle round it, which is up to 0.2° too wide, and the edge of
the lit ground as five points.
"""

from dataclasses import dataclass, fields
from typing import Self

import numpy as np
from numpy.typing import NDArray

from glare.geometry.earth import RADIUS_M, vertical
from glare.geometry.vectors import (
    Axes,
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
from glare.scene import Scene
from glare.sensors.angles import separation_deg, top_over_limb_deg, towards
from glare.sensors.keep_outs import KeepOut

Singles = NDArray[np.float32]


@dataclass(frozen=True, eq=False)
class BodySky:
    """Each array has a row for each instant. Results have a row for each boresight, and a column for each instant."""

    moon: Singles
    sun: Singles
    earth: Singles
    moon_top_deg: Singles  # over the Earth's limb
    sun_top_deg: Singles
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
            *(top_over_limb_deg(scene, body) for body in ("moon", "sun")),
            scene.moon_illumination,
            radius_deg,
            in_body(reject(sun, up)),
            -sine / np.sqrt(1 - sine**2) * dot(up, sun),
            np.swapaxes(in_body(terminator), 0, 1),
        )
        return cls(*(np.ascontiguousarray(array, np.float32) for array in arrays))

    def __getitem__(self, instants: slice | Integers) -> Self:
        return type(self)(*(getattr(self, field.name)[instants] for field in fields(self)))

    def blinds(self, boresights: Vectors, cone: KeepOut) -> Flags:
        """Were the cone's sensor at each boresight. It compares cosines, and so is quicker than the margins."""
        axes = _axes(boresights, cone)
        cosines = axes @ getattr(self, cone.body).T
        if cone.body != "earth":
            return np.asarray(cosines > np.where(self._harmless_deg(cone) > 0, np.float32(2), _cos(cone.angle_deg)))
        near = cosines > _cos(self.earth_radius_deg + cone.angle_deg)
        if cone.dark_angle_deg is not None:
            dark = cosines > _cos(self.earth_radius_deg + cone.dark_angle_deg)
            rows = np.flatnonzero((near & ~dark).any(axis=1))
            lit = self._limb_is_lit(axes[rows], cosines[rows]) | (
                self._to_terminator(axes[rows]) > _cos(cone.angle_deg)
            )
            near[rows] = dark[rows] | (near[rows] & lit)
        return np.asarray(near)

    def cone_margins_deg(self, boresights: Vectors, cone: KeepOut, enough_deg: float = 180) -> Singles:
        """Were the cone's sensor at each boresight. Beyond `enough_deg`, it may be less than the true margin."""
        axes, limit_deg = _axes(boresights, cone), np.float32(cone.angle_deg)
        cosines = axes @ getattr(self, cone.body).T
        margin = _arccos_deg(cosines) - limit_deg
        if cone.body != "earth":
            return np.asarray(np.maximum(margin, self._harmless_deg(cone)))
        if (margin := margin - self.earth_radius_deg).min() < enough_deg and cone.dark_angle_deg is not None:
            to_terminator = _arccos_deg(self._to_terminator(axes)) - limit_deg
            to_lit = np.where(self._limb_is_lit(axes, cosines), margin, to_terminator)
            margin = np.minimum(margin + np.float32(cone.angle_deg - cone.dark_angle_deg), np.maximum(to_lit, margin))
        return np.asarray(margin)

    def turned_margins_deg(self, turns: Axes, keep_out: KeepOut, enough_deg: float) -> Singles:
        """Were the body turned by each rotation. Beyond `enough_deg`, it may be less than the true margin."""
        boresights = turns @ (-keep_out.axis if keep_out.keeps_in else keep_out.axis)
        if keep_out.field is None:
            return self.cone_margins_deg(boresights, keep_out, enough_deg)
        centres, harmless_deg = getattr(self, keep_out.body), self._harmless_deg(keep_out)
        size_deg = self.earth_radius_deg if keep_out.body == "earth" else np.zeros(len(centres))
        # The cone round the field gives a floor, which will do wherever the body is well outside it.
        margins = np.degrees(np.arccos(np.clip(boresights @ centres.T, -1, 1))) - keep_out.reach_deg - size_deg
        turn, instant = np.nonzero((margins < enough_deg) & (harmless_deg < enough_deg))
        if len(turn):
            seen = np.einsum("nji,nj->ni", turns[turn], centres[instant])
            margins[turn, instant] = keep_out.field.distance_deg(seen) - size_deg[instant] - keep_out.angle_deg
        return np.asarray(np.maximum(margins, harmless_deg))

    def _harmless_deg(self, keep_out: KeepOut) -> Singles:
        top_deg = self.moon_top_deg if keep_out.body == "moon" else self.sun_top_deg
        return np.asarray(keep_out.harmless_given_deg(top_deg, self.moon_illumination), np.float32)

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


def _axes(boresights: Vectors, cone: KeepOut) -> Singles:
    return (-boresights if cone.keeps_in else boresights).astype(np.float32)


def _cos(degrees: Floats | Singles | float) -> Singles:
    return np.asarray(np.cos(np.radians(np.minimum(degrees, 180))), np.float32)


def _arccos_deg(cosines: Singles) -> Singles:
    return np.asarray(np.arccos(np.clip(cosines, -1, 1)) * np.float32(180 / np.pi))
