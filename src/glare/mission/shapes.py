"""Rotations and polygons, as the mission file gives them."""

import math
import re
from itertools import product
from typing import Annotated, Any, Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import BeforeValidator, Field, model_validator

from glare.mission.fields import Direction, Name, Number, Section, lower_case

Body = Literal["moon", "sun", "earth"]
_MOST_VERTICES = 500
_WHOLE_TURN_DEG = 359.0  # map tools may end a band just short of the date line
_Longitude = Annotated[Number, Field(ge=-360, le=360)]


def _axes(sequence: Any) -> Any:
    """`321`, `3-2-1` and `zyx` are one sequence."""
    if isinstance(sequence, bool) or not isinstance(sequence, str | int):
        return sequence
    axes = re.sub(r"[\s,'-]", "", str(sequence)).upper().translate(str.maketrans("123", "XYZ"))
    if not re.fullmatch(r"([XYZ])(?!\1)(?:([XYZ])(?!\2)[XYZ]?)?", axes):
        raise ValueError('is not a sequence of axes. Write up to three, with no two alike in a row, such as "ZYX"')
    return axes


class Turn(Section):
    """A quaternion, or Euler angles about axes that move with each turn. It turns a part's vectors into its base's."""

    w: Number | None = None
    x: Number | None = None
    y: Number | None = None
    z: Number | None = None
    sequence: Annotated[str, BeforeValidator(_axes)] | None = None
    angles_deg: tuple[Number, ...] | None = None

    @property
    def matrix(self) -> NDArray[np.float64]:
        from scipy.spatial.transform import Rotation

        if self.sequence is None:
            return np.asarray(Rotation.from_quat([self.x, self.y, self.z, self.w]).as_matrix())
        return np.asarray(Rotation.from_euler(self.sequence, self.angles_deg, degrees=True).as_matrix())

    @model_validator(mode="before")
    @classmethod
    def _parts_are_named(cls, table: Any) -> Any:
        if isinstance(table, list | tuple):
            raise ValueError("is a list, whose order could be any. Write {w = , x = , y = , z = }, or " + _EULER)
        return table

    @model_validator(mode="after")
    def _one_whole_rotation(self) -> Self:
        parts = [part for part in (self.w, self.x, self.y, self.z) if part is not None]
        if len(parts) == 4 and self.sequence is None and self.angles_deg is None:
            if abs(math.hypot(*parts) - 1) > 0.01:
                raise ValueError(f"has a length of {math.hypot(*parts):.4g}, where a rotation has 1. Check its parts")
        elif parts or not (self.sequence and self.angles_deg and len(self.sequence) == len(self.angles_deg)):
            raise ValueError(f"is not one whole rotation. Give w, x, y and z; or {_EULER}, with an angle for each axis")
        return self


_EULER = '{sequence = "ZYX", angles_deg = [ , , ]}'


class FieldOfView(Section):
    """A rectangle about sensor +Z, or a polygon, in sensor axes."""

    half_angles_deg: tuple[Annotated[Number, Field(gt=0, lt=90)], ...] | None = None  # towards X, and towards Y
    vertices: Annotated[tuple[Direction, ...], Field(max_length=_MOST_VERTICES)] | None = None
    bodies: tuple[Annotated[Body, BeforeValidator(lower_case)], ...] = ("moon", "sun", "earth")

    @property
    def corners(self) -> NDArray[np.float64]:
        if self.half_angles_deg is None:
            return _distinct(np.array(self.vertices).reshape(-1, 3))
        x, y = np.tan(np.radians(self.half_angles_deg))
        return np.asarray(np.array([[x, y, 1], [-x, y, 1], [-x, -y, 1], [x, -y, 1]]) / math.hypot(x, y, 1))

    @model_validator(mode="after")
    def _one_shape(self) -> Self:
        if (self.half_angles_deg is None) == (self.vertices is None):
            raise ValueError("needs one shape. Give half_angles_deg for a rectangle, or vertices for a polygon")
        if self.half_angles_deg is not None and len(self.half_angles_deg) != 2:
            raise ValueError("needs two half_angles_deg. Give the one towards sensor X, then the one towards Y")
        _check_polygon(self.corners)
        return self


class Region(Section):
    """A box of latitudes and longitudes, or a polygon of great circles whose inside is the smaller of its two sides."""

    name: Name
    longitudes_deg: Annotated[tuple[_Longitude, ...], Field(max_length=_MOST_VERTICES)] = ()
    latitudes_deg: tuple[Annotated[Number, Field(ge=-90, le=90)], ...]
    no_observing: bool = False  # no payload observes there

    @property
    def box_deg(self) -> tuple[float, float, float, float] | None:
        """The south, north and west limits and the width, if the region is bounded by parallels and meridians.

        It is, if it gives two limits of latitude; or if its vertices draw a rectangle that great circles cannot
        follow, because it goes half or all of the way round the Earth.
        """
        longitudes, latitudes = self.longitudes_deg, self.latitudes_deg
        if len(set(latitudes)) != 2:
            return None
        south, north = min(latitudes), max(latitudes)
        if len(latitudes) == 2 and len(longitudes) in (0, 2):
            west, east = longitudes or (-180.0, 180.0)
            return south, north, west, 360.0 if abs(east - west) >= _WHOLE_TURN_DEG else (east - west) % 360
        if len(longitudes) != len(latitudes):
            return None
        west, east, vertices = min(longitudes), max(longitudes), set(zip(longitudes, latitudes, strict=True))
        ends = zip(longitudes, latitudes, np.roll(longitudes, 1), np.roll(latitudes, 1), strict=True)
        is_rectangle = vertices.issuperset(product((west, east), (south, north))) and all(
            y == next_y or (x == next_x and x in (west, east)) for x, y, next_x, next_y in ends
        )
        if is_rectangle and east - west >= _WHOLE_TURN_DEG:
            return south, north, west, 360.0
        return (south, north, west, 180.0) if is_rectangle and east - west == 180 and len(vertices) == 4 else None

    @property
    def corners(self) -> NDArray[np.float64]:
        """The verticals, in Earth-fixed axes."""
        east, north = np.radians(self.longitudes_deg), np.radians(self.latitudes_deg)
        return _distinct(np.column_stack([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)]))

    @model_validator(mode="after")
    def _is_a_box_or_a_polygon(self) -> Self:
        if box := self.box_deg:
            south, north, _, width = box
            if width == 0 or (north - south, width) == (180, 360):
                raise ValueError(f"encloses {'the whole Earth' if width else 'nothing'}. Check its limits")
            return self
        if len(set(self.latitudes_deg)) == 1 and len(set(np.mod(self.longitudes_deg, 360))) < 3:
            raise ValueError(
                "encloses nothing. For a polar cap or a band, give its two limits, as latitudes_deg = [66.5, 90]"
            )
        if len(self.longitudes_deg) != len(self.latitudes_deg):
            raise ValueError(
                f"has {len(self.longitudes_deg)} longitudes_deg and {len(self.latitudes_deg)} latitudes_deg. Give one "
                "of each for every vertex"
            )
        _check_polygon(self.corners)
        return self


def _distinct(vertices: NDArray[np.float64]) -> NDArray[np.float64]:
    """Without a vertex that the next repeats, as the first often does the last."""
    return np.asarray(vertices[np.linalg.norm(vertices - np.roll(vertices, -1, axis=0), axis=1) > 1e-9])


def _check_polygon(vertices: NDArray[np.float64]) -> None:
    if len(vertices) < 3 or np.linalg.matrix_rank(vertices, tol=1e-9) < 3:
        raise ValueError("encloses nothing. Give three or more vertices that are not on one great circle")
    following = np.roll(vertices, -1, axis=0)
    poles = np.cross(vertices, following)
    if (np.linalg.norm(poles, axis=1) < 1e-9).any():
        raise ValueError("has an edge of half a turn, which could go either way. Add a vertex along it")
    # Two arcs cross where each has its ends on opposite sides of the other, in opposite senses.
    starts, ends = poles @ vertices.T, poles @ following.T
    parted = (starts * ends < 0) & (np.minimum(np.abs(starts), np.abs(ends)) > 1e-12)
    if len(crossing := np.argwhere(parted & parted.T & (starts * starts.T < 0))):
        first, second = crossing[0] + 1
        raise ValueError(f"crosses itself, at edges {first} and {second}. List the vertices in order round it")
