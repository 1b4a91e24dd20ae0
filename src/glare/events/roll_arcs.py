"""The arc of roll that one keep-out forbids at an instant.

As the body rolls, a sensor's axis sweeps a small circle about the boresight. The rolls that bring it within some angle
of a body's centre are one arc, which the cosine rule gives. The Earth's flattening, sunlit ground and a field of view
make that angle differ at the arc's two ends, so it is measured at each with the keep-out's own margin.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from glare.events.pointings import Pointings
from glare.geometry import earth
from glare.geometry.vectors import Axes, Flags, Floats, Integers, Vectors, angle_deg, from_frame, into_frame, norm, unit
from glare.scene import Scene
from glare.sensors.aiming import in_body_order, rolled
from glare.sensors.angles import separation_deg, towards
from glare.sensors.keep_outs import KeepOut

SIDES = (-1, 1)
_SCAN, _BISECTIONS = 6, 7  # from the outside in, and then within the first step that meets the limit
_INSIDE = np.radians(0.06)  # more than the flattening changes the Earth's radius between the two angles of a keep-out


@dataclass(frozen=True, eq=False)
class Bearings:
    """Directions as seen along the boresight: the cosine and sine of the angle from it, and the azimuth about it."""

    cosine: Floats
    sine: Floats
    azimuth: Floats

    @classmethod
    def of(cls, x: Floats, y: Floats, z: Floats) -> Self:
        across = y * y + z * z
        length = np.sqrt(x * x + across)
        return cls(x / length, np.sqrt(across) / length, np.arctan2(z, y))

    def __getitem__(self, which: Integers | int | tuple[slice, Integers]) -> Self:
        return type(self)(self.cosine[which], self.sine[which], self.azimuth[which])


@dataclass(frozen=True, eq=False)
class Sweep:
    """A keep-out, as the body rolls. Angles are in radians, and rolls are right-handed about the boresight."""

    keep_out: KeepOut  # with no exemption
    pointings: Pointings

    @classmethod
    def of(cls, keep_out: KeepOut, pointings: Pointings) -> Self:
        axis = unit(keep_out.field.vertices.mean(axis=0)) if keep_out.field else keep_out.axis
        return cls(replace(keep_out, axis=axis, counts_when_hidden=True, least_illumination=0), pointings)

    @cached_property
    def axis(self) -> tuple[float, float, float]:
        """The cosine and the sine of its angle from the boresight, and its azimuth at a roll of zero."""
        x, y, z = self.pointings.local(self.keep_out.axis)
        return float(x), float(np.hypot(y, z)), float(np.arctan2(z, y))

    def half_width(self, body: Bearings, angle: Floats) -> Floats:
        """Of the arc in which the axis is within an angle of the body's centre: from 0 for none, to π for all."""
        cosine, sine, _ = self.axis
        level = np.cos(np.minimum(angle, np.pi)) - cosine * body.cosine
        return np.asarray(np.arccos(np.clip(level / (sine * body.sine + 1e-12), -1, 1)))

    def edges(self, body: Bearings, angles: Floats) -> tuple[Floats, Floats]:
        """The rolls at which the arc starts and ends, from the angles at its two ends."""
        (before, after), centre = self.half_width(body, angles), body.azimuth - self.axis[2]
        return centre - before, centre + after

    def widest(self, scene: Scene) -> Floats:
        """The angle from the body's centre past which the axis is clear for certain."""
        radius = np.arcsin(earth.RADIUS_M / norm(scene.position)) if self.keep_out.body == "earth" else 0 * scene.times
        return np.asarray(radius + np.radians(self.keep_out.reach_deg))

    def end_angles(self, scene: Scene, unrolled: Axes) -> Floats:
        """A row for each end of the arc: the angle from the axis to the body's centre at which the limit is met."""
        keep_out, widest = self.keep_out, self.widest(scene)
        angles = np.array([widest, widest])
        if keep_out.body != "earth" and not keep_out.field:
            return angles
        body = Bearings.of(*into_frame(unrolled, towards(scene, keep_out.body)).T)
        if keep_out.body == "earth":
            width = self.half_width(body, widest)
            for angle, side in zip(angles, SIDES, strict=True):
                axis = self._axis_at(unrolled, body.azimuth + side * width)
                radius = self._angle_at(body, width) - np.radians(separation_deg(scene, axis, "earth"))
                angle[:] = radius + np.radians(keep_out.reach_deg)
        if not keep_out.field and keep_out.dark_angle_deg is None:
            return angles
        least = angles - np.radians(keep_out.reach_deg - (keep_out.dark_angle_deg or 0))
        is_doubtful = np.ones(len(widest), bool)
        if not keep_out.field:  # the terminator matters only while it is in sight
            past_terminator = np.radians(angle_deg(scene.position, scene.sun) - 90)
            is_doubtful = np.abs(past_terminator) < np.arccos(earth.RADIUS_M / norm(scene.position))
            angles = np.where(~is_doubtful & (past_terminator > 0), least, angles)
        sides, rows = np.nonzero(is_doubtful & (self.half_width(body, angles) > 0))

        def is_broken(which: Integers, width: Floats) -> Flags:
            at = rows[which]
            roll_deg = np.degrees(body.azimuth[at] + np.take(SIDES, sides[which]) * width - self.axis[2])
            attitude = in_body_order(
                rolled(unrolled[at], roll_deg), self.pointings.boresight, self.pointings.secondary_axis
            )
            return keep_out.margin_deg(scene.flight.at(scene.times[at]), attitude, exact=True) < 0

        angles[sides, rows] = self._outermost(is_broken, body[rows], least[sides, rows], angles[sides, rows])
        return angles

    def _outermost(
        self, is_broken: Callable[[Integers, Floats], Flags], body: Bearings, least: Floats, most: Floats
    ) -> Floats:
        """The widest angle between two bounds at which the limit is broken, or else the lower bound."""
        outer, inner = self.half_width(body, most - _INSIDE), self.half_width(body, least + _INSIDE)
        angles, left, step = least + _INSIDE, np.arange(len(least)), (outer - inner) / (_SCAN - 1)
        met = np.full(len(least), -1)
        for count in range(_SCAN):
            if len(left):
                broken = is_broken(left, outer[left] - count * step[left])
                met[left[broken]], left = count, left[~broken]
        angles[met == 0] = most[met == 0]
        if len(between := np.flatnonzero(met > 0)):
            clear, step = (outer - (met - 1) * step)[between], step[between]
            for _ in range(_BISECTIONS):
                step = step / 2
                clear = np.where(is_broken(between, clear - step), clear, clear - step)
            angles[between] = self._angle_at(body[between], clear)
        return np.asarray(angles)

    def _axis_at(self, unrolled: Axes, azimuth: Floats) -> Vectors:
        cosine, sine, _ = self.axis
        return from_frame(
            unrolled, np.array([np.full(len(azimuth), cosine), sine * np.cos(azimuth), sine * np.sin(azimuth)]).T
        )

    def _angle_at(self, body: Bearings, width: Floats) -> Floats:
        cosine, sine, _ = self.axis
        return np.asarray(np.arccos(np.clip(cosine * body.cosine + sine * body.sine * np.cos(width), -1, 1)))
