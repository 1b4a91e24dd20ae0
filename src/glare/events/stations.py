"""Passes over ground stations. Elevations are geometric: there is no refraction."""

from dataclasses import dataclass

import numpy as np

from glare.events.scene import Flight, Scene
from glare.events.survey import Survey
from glare.geometry import earth
from glare.geometry.intervals import Intervals
from glare.geometry.vectors import Floats, Vectors, angle_deg, cross, dot, from_frame, into_frame, norm, wrap_360
from glare.mission import Station
from glare.sky import earth_fixed_m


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
        latitude, longitude = np.radians([station.latitude_deg, station.longitude_deg])
        self._east = np.array([-np.sin(longitude), np.cos(longitude), 0])
        self._up = np.array(
            [np.cos(latitude) * np.cos(longitude), np.cos(latitude) * np.sin(longitude), np.sin(latitude)]
        )

    def from_satellite(self, scene: Scene) -> Vectors:
        return from_frame(scene.earth_axes, self._place) - scene.position

    def under_mask_m(self, scene: Scene) -> Floats:
        """Negative above the mask. In metres, because the elevation itself peaks too sharply to search."""
        sight = self._sight(scene)
        return np.asarray(np.sin(np.radians(self.station.mask_deg)) * norm(sight) - dot(sight, self._up))

    def zenith_angle_deg(self, scene: Scene) -> Floats:
        return angle_deg(self._sight(scene), self._up)

    def azimuth_deg(self, scene: Scene) -> Floats:
        sight = self._sight(scene)
        return wrap_360(np.degrees(np.arctan2(dot(sight, self._east), dot(sight, cross(self._up, self._east)))))

    def sight_rate_deg_s(self, scene: Scene, *, from_ground: bool) -> Floats:
        """How fast the line of sight turns: against the stars, as the satellite must, or for the antenna."""
        sight = self.from_satellite(scene)
        carried = scene.position if from_ground else scene.position + sight
        relative = scene.velocity - earth.RATE_RAD_S * cross(scene.pole, carried)
        return np.degrees(norm(cross(sight, relative)) / dot(sight, sight))

    def _sight(self, scene: Scene) -> Vectors:
        return into_frame(scene.earth_axes, scene.position) - self._place


def find_passes(flight: Flight, stations: tuple[Station, ...], start: float, stop: float) -> list[Passes]:
    """The passes that overlap the span, whole unless they outlast it by an orbit."""
    if not stations:
        return []
    sites, period_s = [Site(station) for station in stations], flight.ephemeris.period_s
    survey = Survey(flight, flight.ephemeris.grid(start - period_s, stop + period_s), [s.under_mask_m for s in sites])
    return [_passes(flight, survey, site, survey.below(site.under_mask_m).overlapping(start, stop)) for site in sites]


def _passes(flight: Flight, survey: Survey, site: Site, windows: Intervals) -> Passes:
    near = survey.around(windows)
    culmination, zenith_deg = near.least(site.zenith_angle_deg, windows)
    azimuths = (site.azimuth_deg(flight.at(edges)) for edges in (windows.starts, windows.ends))
    inertial = -near.least(lambda scene: -site.sight_rate_deg_s(scene, from_ground=False), windows)[1]
    antenna = -near.least(lambda scene: -site.sight_rate_deg_s(scene, from_ground=True), windows)[1]
    return Passes(
        site.station.name, windows, culmination, 90 - zenith_deg, next(azimuths), next(azimuths), inertial, antenna
    )
