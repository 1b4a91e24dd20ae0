"""When the Moon covers some of the Sun, seen from the satellite. It does not count while the Earth hides all of it."""

from dataclasses import dataclass

import numpy as np

from glare.events.orbit_events import umbra_margin_deg
from glare.events.survey import Survey
from glare.geometry.intervals import Intervals
from glare.geometry.search import even_grid
from glare.geometry.vectors import Floats, angle_deg, norm
from glare.scene import Flight, Scene
from glare.sky import DAY_S, MOON_RADIUS_M

_BOTH_RADII_DEG = 0.65  # more than the Sun's and the Moon's together, from any orbit that glare takes


@dataclass(frozen=True)
class Shadows:
    windows: Intervals
    magnitude: Floats  # the most of the Sun's diameter that is covered
    hidden: Intervals  # the Earth's umbra, about them


def gap_deg(scene: Scene) -> Floats:
    """The angle between the edges of the Sun's and the Moon's discs. It is negative where they overlap."""
    moon_radius_deg = np.degrees(np.arcsin(MOON_RADIUS_M / norm(scene.to_moon)))
    return np.asarray(angle_deg(scene.to_sun, scene.to_moon) - scene.sun_radius_deg - moon_radius_deg)


def find_moon_shadows(flight: Flight, start: float, stop: float) -> Shadows:
    """The eclipses of the Sun by the Moon, cut at the ends of the span."""
    near = Survey(flight, even_grid(start, stop, DAY_S / 2)).below(_from_the_best_place_deg, _BOTH_RADII_DEG)
    if not len(near):
        return Shadows(near, np.zeros(0), near)
    survey = Survey(flight, np.concatenate([flight.ephemeris.grid(*each) for each in near]))
    hidden = survey.below(umbra_margin_deg) & near
    windows = (survey.below(gap_deg) & near) - hidden
    _, covered = survey.least(lambda scene: gap_deg(scene) / (2 * scene.sun_radius_deg), windows)
    return Shadows(windows, -covered, hidden)


def _from_the_best_place_deg(scene: Scene) -> Floats:
    """The least angle between the Sun and the Moon that any place on the orbit could see."""
    parallax = np.arcsin(np.minimum(scene.flight.ephemeris.apogee_m / norm(scene.moon), 1))
    return np.asarray(angle_deg(scene.sun, scene.moon) - np.degrees(parallax))
