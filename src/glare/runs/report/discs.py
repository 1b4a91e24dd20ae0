"""The sphere of body directions as two discs, each azimuthal equidistant and seen from the satellite."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from glare.geometry.vectors import Floats, Vectors, circle, unit
from glare.runs.report.drawing import GREY, shortened

EDGE_DEG = 92
EXTENT = (-EDGE_DEG, EDGE_DEG, -EDGE_DEG, EDGE_DEG)


@dataclass(frozen=True, eq=False)
class Disc:
    right: Floats
    up: Floats
    centre: Floats

    @classmethod
    def pair(cls, boresights: Vectors) -> tuple[Self, Self]:
        """The first is centred on the body axis that the boresights are nearest to."""
        mean = boresights.mean(axis=0)
        index = int(np.abs(mean).argmax())
        centre, up = np.copysign(1, mean[index]) * np.eye(3)[index], np.eye(3)[2 if index == 0 else 0]
        return cls(np.cross(centre, up), up, centre), cls(np.cross(-centre, up), up, -centre)

    def projected(self, directions: Vectors) -> Floats:
        """Rows of abscissas and ordinates. What lies beyond the rim becomes NaN."""
        right, up, ahead = np.array([self.right, self.up, self.centre]) @ unit(directions).T
        angle_deg = np.degrees(np.arccos(np.clip(ahead, -1, 1)))
        return np.asarray(
            np.array([right, up])
            * np.where(angle_deg <= 90.5, angle_deg, np.nan)
            / np.maximum(np.hypot(right, up), 1e-12)
        )

    def directions(self, cells: int, rim_deg: float = 90) -> Vectors:
        """Of each cell of an image over `EXTENT`, from the bottom row up. Those beyond the rim are NaN."""
        right, up = np.meshgrid(*[np.radians(np.linspace(-EDGE_DEG, EDGE_DEG, cells))] * 2)
        angle = np.hypot(right, up)[..., None]
        aside = np.sinc(angle / np.pi) * (right[..., None] * self.right + up[..., None] * self.up)
        return np.where(angle <= np.radians(rim_deg), np.cos(angle) * self.centre + aside, np.nan)

    def draw_frame(self, axes: Any) -> None:
        for radius_deg in (30, 60, 90):
            axes.plot(*self.projected(circle(self.centre, radius_deg, 90)), color=GREY, linewidth=0.4)
        for direction in (self.right, self.up, -self.right, -self.up):
            axes.text(
                *1.075 * self.projected(direction[None])[:, 0], _name(direction), ha="center", va="center", color=GREY
            )
        axes.set(xlim=(-103, 103), ylim=(-103, 103), aspect="equal")
        axes.set_title(f"Towards {_name(self.centre)}", loc="left", fontsize=10, fontweight="bold", y=0.94)
        axes.set_axis_off()

    def mark(self, axes: Any, direction: Floats, label: str, **style: Any) -> None:
        if direction @ self.centre > -1e-9:
            place = self.projected(direction[None])[:, 0]
            axes.plot(*place, linestyle="", **style)
            axes.annotate(shortened(label), place, (0, 6), textcoords="offset points", ha="center", weight="bold")


def _name(axis: Floats) -> str:
    return ("+" if axis.sum() > 0 else "−") + "XYZ"[int(np.abs(axis).argmax())]
