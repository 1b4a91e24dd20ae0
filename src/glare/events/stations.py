"""Passes over ground stations. Elevations are geometric: there is no refraction."""

from dataclasses import dataclass

import numpy as np

from glare.events.survey import Survey, sample
from glare.geometry import earth
from glare.geometry.intervals import Intervals
from glare.geometry.search import even_grid
from glare.geometry.vectors import (
    Floats,
    Vectors,
    angle_deg,
    cross,
    dot,
    from_frame,
    into_frame,
    norm,
    wrap_180,
    wrap_360,
)
from glare.mission import Station
from glare.scene import Flight, Scene
from glare.sky import earth_fixed_m

_FINER_FOR_A_MASK = 25


@dataclass(frozen=True)
class Passes:
    station: str
    windows: Intervals
    culmination: Floats
    max_elevation_deg: Floats
    rise_azimuth_deg: Floats
    set_azimuth_deg: Floats
    peak_rate_deg_s: Floats
    peak_antenna_rate_deg_s: Floats


class Site:
    def __init__(self, station: Station) -> None:
        self.station = station
        self._place = earth_fixed_m(station.latitude_deg, station.longitude_deg, station.altitude_m)
        self._mask = _mask_of(station)
        latitude, longitude = np.radians([station.latitude_deg, station.longitude_deg])
        self._east = np.array([-np.sin(longitude), np.cos(longitude), 0])
        self._up = np.array(
            [np.cos(latitude) * np.cos(longitude), np.cos(latitude) * np.sin(longitude), np.sin(latitude)]
        )

    def from_satellite(self, scene: Scene) -> Vectors:
        return from_frame(scene.earth_axes, self._place) - scene.position

    def under_mask_m(self, scene: Scene) -> Floats:
        """The distance below the mask, in metres, because the elevation itself peaks too sharply to search."""
        if not self.station.mask:
            return self.under_lowest_m(scene)
        return self._under_m(scene, np.interp(self.azimuth_deg(scene), self._mask[0], self._mask[1], period=360))

    def under_lowest_m(self, scene: Scene) -> Floats:
        """The same, for the lowest point of the mask."""
        return self._under_m(scene, self._mask[1].min())

    def corner_times(self, flight: Flight, grid: Floats, within: Intervals) -> Floats:
        """About when the azimuth passes each point of the mask, on a fine grid."""
        [azimuths] = sample(flight, grid, [self.azimuth_deg])
        swing, found = wrap_180(np.diff(azimuths)), []
        steps = np.flatnonzero(within.contains((grid[:-1] + grid[1:]) / 2) & (swing != 0))
        for corner in self._mask[0]:
            share = wrap_180(corner - azimuths[steps]) / swing[steps]
            crossed = (share > 0) & (share < 1)
            found.append(grid[steps[crossed]] + share[crossed] * np.diff(grid)[steps[crossed]])
        return np.concatenate(found)

    def _under_m(self, scene: Scene, mask_deg: Floats) -> Floats:
        sight = self._sight(scene)
        return np.asarray(
            np.sin(np.radians(np.maximum(mask_deg, self.station.mask_deg))) * norm(sight) - dot(sight, self._up)
        )

    def zenith_angle_deg(self, scene: Scene) -> Floats:
        return angle_deg(self._sight(scene), self._up)

    def azimuth_deg(self, scene: Scene) -> Floats:
        sight = self._sight(scene)
        return wrap_360(np.degrees(np.arctan2(dot(sight, self._east), dot(sight, cross(self._up, self._east)))))

    def sight_rate_deg_s(self, scene: Scene, *, from_ground: bool) -> Floats:
        """The angular rate of the line of sight: inertial for the satellite, or as the ground antenna sees it."""
        sight = self.from_satellite(scene)
        carried = scene.position if from_ground else scene.position + sight
        relative = scene.velocity - earth.RATE_RAD_S * cross(scene.pole, carried)
        return np.degrees(norm(cross(sight, relative)) / dot(sight, sight))

    def _sight(self, scene: Scene) -> Vectors:
        return into_frame(scene.earth_axes, scene.position) - self._place


def find_passes(flight: Flight, stations: tuple[Station, ...], start: float, stop: float) -> list[Passes]:
    """The passes over each station, cut at the ends of the span."""
    if not stations:
        return []
    sites = [Site(station) for station in stations]
    survey = Survey(flight, flight.ephemeris.grid(start, stop), [site.under_lowest_m for site in sites])
    return [
        _passes(flight, survey, site, _over_mask(flight, site, survey.below(site.under_lowest_m))) for site in sites
    ]


def _mask_of(station: Station) -> Floats:
    """Rows of azimuths and of elevations. Two points of one azimuth make a step, in the order given."""
    azimuths, elevations = np.array(station.mask or [(0, station.mask_deg)], dtype=float).T
    nudges = 1e-7 * np.arange(len(azimuths)) - np.where(azimuths == 360, 1e-3, 0)
    return np.array([(azimuths + nudges) % 360, elevations])


def _over_mask(flight: Flight, site: Site, over_lowest: Intervals) -> Intervals:
    """A mask has a kink at each of its points, so the search looks on both sides of each."""
    if not (site.station.mask and len(over_lowest)):
        return over_lowest
    step_s = flight.ephemeris.step_s / _FINER_FOR_A_MASK
    grid = np.concatenate([even_grid(start, end, step_s) for start, end in over_lowest])
    corners = site.corner_times(flight, grid, over_lowest)
    grid = np.union1d(grid, np.clip(np.r_[corners - step_s / 50, corners + step_s / 50], grid[0], grid[-1]))
    return Survey(flight, grid).below(site.under_mask_m) & over_lowest


def _passes(flight: Flight, survey: Survey, site: Site, windows: Intervals) -> Passes:
    near = survey.around(windows)
    culmination, zenith_deg = near.least(site.zenith_angle_deg, windows)
    azimuths = (site.azimuth_deg(flight.at(edges)) for edges in (windows.starts, windows.ends))
    inertial = -near.least(lambda scene: -site.sight_rate_deg_s(scene, from_ground=False), windows)[1]
    antenna = -near.least(lambda scene: -site.sight_rate_deg_s(scene, from_ground=True), windows)[1]
    return Passes(
        site.station.name, windows, culmination, 90 - zenith_deg, next(azimuths), next(azimuths), inertial, antenna
    )
