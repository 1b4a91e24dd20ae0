"""Nodes, eclipses and their seasons, and the ground track's crossings between day and night."""

import io
import json
from dataclasses import asdict, dataclass
from typing import Self

import numpy as np

from glare.events.survey import Survey
from glare.geometry import earth
from glare.geometry.intervals import Intervals
from glare.geometry.vectors import Floats, Integers, cross, dot, into_frame, unit, wrap_180, wrap_360
from glare.scene import Flight, Scene
from glare.sky import DAY_S


@dataclass(frozen=True)
class Season:
    shadow: str
    start: float
    end: float
    longest_s: float
    eclipses: int
    clipped: bool  # it began before the span, or goes on after it


@dataclass(frozen=True)
class OrbitEvents:
    instants: dict[str, Floats]  # by name of event
    seasons: list[Season]
    orbit_starts: Floats

    def orbits_begun(self, times: Floats) -> Integers:
        return np.searchsorted(self.orbit_starts, times, side="right")

    def to_bytes(self) -> bytes:
        buffer = io.BytesIO()
        np.save(buffer, json.dumps([list(self.instants), [asdict(season) for season in self.seasons]]))
        for times in (*self.instants.values(), self.orbit_starts):
            np.save(buffer, times)
        return buffer.getvalue()

    @classmethod
    def from_bytes(cls, content: bytes) -> Self:
        buffer = io.BytesIO(content)
        names, seasons = json.loads(np.load(buffer).item())
        instants = {name: np.load(buffer) for name in names}
        return cls(instants, [Season(**season) for season in seasons], np.load(buffer))


def penumbra_margin_deg(scene: Scene) -> Floats:
    """Negative when the Earth hides any of the Sun."""
    return scene.sun_over_limb_deg - scene.sun_radius_deg


def umbra_margin_deg(scene: Scene) -> Floats:
    """Negative when the Earth hides all of the Sun."""
    return scene.sun_over_limb_deg + scene.sun_radius_deg


def find_orbit_events(flight: Flight, start: float, stop: float) -> OrbitEvents:
    # A grazing eclipse can skip an orbit, so a season ends only after a longer gap.
    gap_s = max(DAY_S, 3 * flight.ephemeris.period_s)
    grid = flight.ephemeris.grid(start - gap_s, stop + gap_s)
    survey = Survey(flight, grid, MARGINS.values())
    instants, seasons = {}, []
    for names, margin in MARGINS.items():
        found = survey.below(margin)
        for name, edges in zip(names, (found.starts, found.ends), strict=True):
            instants[name] = edges[(edges >= start) & (edges <= stop) & (edges > grid[0]) & (edges < grid[-1])]
        if "umbra" in names[0]:
            seasons += _seasons(names[0].removesuffix("_entry"), found, gap_s, start, stop)
    orbit_starts = instants["ascending_node"]
    if not flight.has_node:
        del instants["ascending_node"], instants["descending_node"]
    return OrbitEvents(instants, sorted(seasons, key=lambda season: season.start), orbit_starts)


def ground_point_deg(scene: Scene) -> Floats:
    """Rows of east longitude, in [0°, 360°), and geodetic latitude."""
    x, y, z = into_frame(scene.earth_axes, earth.vertical(scene.position, scene.pole)).T
    return np.column_stack([wrap_360(np.degrees(np.arctan2(y, x))), np.degrees(np.arctan2(z, np.hypot(x, y)))])


def time_of_aol(flight: Flight, aol_deg: float, anchor: float, direction: int) -> float:
    """The first instant after `anchor` (`direction` 1), or the last before it (-1), at which the AOL has a value."""
    ephemeris = flight.ephemeris
    times = ephemeris.grid(*sorted((anchor, anchor + direction * 1.1 * ephemeris.period_s)))[::direction]
    aols = flight.at(times).aol_deg
    advance = direction * (np.unwrap(aols, period=360) - aols[0])
    wanted = (direction * (aol_deg - aols[0])) % 360
    time, pace = (float(np.interp(wanted, advance, values)) for values in (times, np.gradient(times, advance)))
    for _ in range(3):
        time += abs(pace) * float(wrap_180(aol_deg - flight.at(time).aol_deg)[0])
    return time


def _height_over_node(scene: Scene) -> Floats:
    """A quantity that has the sign of sin(AOL)."""
    upwards = scene.pole if scene.flight.has_node else cross(scene.normal, scene.node)
    return dot(scene.position, upwards)


def _ground_sun_height(scene: Scene) -> Floats:
    """The sine of the height of the Sun's centre over the horizon of the point under the satellite."""
    up = earth.vertical(scene.position, scene.pole)
    return dot(up, unit(scene.sun - earth.RADIUS_M * up))


# The events at which each margin turns negative, and positive again.
MARGINS = {
    ("descending_node", "ascending_node"): _height_over_node,
    ("penumbra_entry", "penumbra_exit"): penumbra_margin_deg,
    ("umbra_entry", "umbra_exit"): umbra_margin_deg,
    ("night_entry", "day_entry"): _ground_sun_height,
}


def _seasons(shadow: str, eclipses: Intervals, gap_s: float, start: float, stop: float) -> list[Season]:
    seasons = []
    for first, last in eclipses.bridged(gap_s):
        if len(seen := eclipses.overlapping(max(first, start), min(last, stop))):
            season = Season(
                shadow,
                start=max(float(seen.starts[0]), start),
                end=min(float(seen.ends[-1]), stop),
                longest_s=float(seen.durations.max()),
                eclipses=len(seen),
                clipped=bool(first < start or last > stop),
            )
            seasons.append(season)
    return seasons
