"""Frames tied to the orbit, by their CCSDS names, as fixed turns of the two that glare computes."""

import re
from dataclasses import dataclass
from typing import Literal

import numpy as np

from glare.geometry.frames import orbit_normal, triad
from glare.geometry.vectors import Axes, Floats, Vectors, cross


@dataclass(frozen=True, eq=False)
class LocalFrame:
    base: Literal["QSW", "TNW"]
    axes: Floats  # the columns are its X, Y and Z, along those of the base


_LOCAL_FRAMES = {
    "RTN|RSW|RIC|QSW|UVW": LocalFrame("QSW", np.eye(3)),
    "LVLH|VVLH": LocalFrame("QSW", np.array([[0, 1, 0], [0, 0, -1], [-1, 0, 0]], dtype=float).T),  # Z to the nadir
    "TNW": LocalFrame("TNW", np.eye(3)),
    "VNC|VNB": LocalFrame("TNW", np.array([[1, 0, 0], [0, 0, 1], [0, -1, 0]], dtype=float).T),
    "NTW": LocalFrame("TNW", np.array([[0, -1, 0], [1, 0, 0], [0, 0, 1]], dtype=float).T),
}


def local_frame(name: str) -> LocalFrame | None:
    plain = re.sub("[_ ](ROTATING|INERTIAL|CCSDS)$", "", name.strip().upper())
    return next((local for spellings, local in _LOCAL_FRAMES.items() if re.fullmatch(spellings, plain)), None)


def base_axes(base: Literal["QSW", "TNW"], position: Vectors, velocity: Vectors) -> Axes:
    """X is along the position in QSW, and along the velocity in TNW. Z is the orbit's normal in both."""
    first = position if base == "QSW" else velocity
    return triad(first, cross(orbit_normal(position, velocity), first))
