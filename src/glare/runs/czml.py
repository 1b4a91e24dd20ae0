"""A CZML scene for Cesium: the orbit, the attitude, the sensors, the stations and the regions.

Positions and orientations are Earth-fixed, as CZML's orientations must be. Names go only where Cesium shows plain text.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from czml3 import CZML_VERSION, Document, Packet
from scipy.spatial.transform import Rotation

from glare.events.survey import sample
from glare.geometry.intervals import Intervals
from glare.geometry.outline import Box
from glare.geometry.vectors import Axes, Floats, Vectors, from_frame, into_frame
from glare.mission import Station
from glare.mission.shapes import Region
from glare.scene import Flight
from glare.sensors.model import Sensor, Sensors

MOST_TURN_DEG = 15.0  # between two samples: Cesium joins them by the shortest rotation

_LEAST_STEP_S = 0.05
_INSTANT_S = 0.02  # over which a rate is measured
_REACH_M = 6e5  # of a drawn sensor
_BLUE, _ORANGE, _GREEN, _WHITE = (86, 180, 233), (230, 159, 0), (0, 158, 115), (255, 255, 255)


@dataclass(frozen=True)
class Entities:
    """The sensors, stations and regions that are drawn with the satellite."""

    name: str
    sensors: Sensors
    stations: Sequence[Station]
    regions: Sequence[Region]


@dataclass(frozen=True, eq=False)
class _Path:
    epoch: str
    elapsed_s: Floats
    position: Vectors

    def of(self, offsets: Vectors | float = 0) -> dict[str, Any]:
        rows = np.column_stack([self.elapsed_s, np.round(self.position + offsets, 1)])
        method = {"interpolationAlgorithm": "LAGRANGE", "interpolationDegree": min(5, len(rows) - 1)}
        return {"epoch": self.epoch, "referenceFrame": "FIXED", "cartesian": rows.ravel().tolist(), **method}

    def turning(self, axes: Axes) -> dict[str, Any]:
        rows = np.column_stack([self.elapsed_s, np.round(Rotation.from_matrix(axes).as_quat(), 8)])
        return {"epoch": self.epoch, "unitQuaternion": rows.ravel().tolist()}


def turns_deg(flight: Flight, times: Floats, attitude_span: Intervals) -> Floats:
    """How far the body turns in each step. The rates at its ends count too, since whole turns would not show."""
    probes = np.minimum(times, times[-1] - _INSTANT_S)
    [axes], [next_axes] = (sample(flight, at, [lambda scene: scene.attitude]) for at in (probes, probes + _INSTANT_S))

    def apart_deg(first: Axes, second: Axes) -> Floats:
        return np.asarray(
            np.degrees(2 * np.arcsin(np.minimum(np.linalg.norm(first - second, axis=(1, 2)) / 8**0.5, 1)))
        )

    known = attitude_span.contains(probes) & attitude_span.contains(probes + _INSTANT_S)
    rates = np.where(known, apart_deg(axes, next_axes), 0) / _INSTANT_S
    direct = np.where(known[:-1] & known[1:], apart_deg(axes[:-1], axes[1:]), 0)
    return np.asarray(np.maximum(direct, np.maximum(rates[:-1], rates[1:]) * np.diff(times)))


def following_the_attitude(flight: Flight, times: Floats, attitude_span: Intervals, most: int) -> Floats:
    """The times, with each step halved until the body turns little in it. Only the first `most` are kept."""
    while True:
        steps = np.diff(times)
        # Cesium's polynomials would swing in a step that is much longer than the next.
        uneven = steps > 4.5 * np.minimum(np.r_[steps[1:], np.inf], np.r_[np.inf, steps[:-1]])
        halved = uneven | ((turns_deg(flight, times, attitude_span) > MOST_TURN_DEG) & (steps > 2 * _LEAST_STEP_S))
        if not halved.any():
            return times
        times = np.sort(np.r_[times, (times[:-1] + steps / 2)[halved]])[:most]


def czml_bytes(flight: Flight, times: Floats, attitude_span: Intervals, entities: Entities) -> bytes:
    """The sensors are shown only where the attitude is known."""
    clock, scene = flight.sky.clock, flight.at(times)
    path = _Path(clock.iso(times[0], "us"), np.round(times - times[0], 6), into_frame(scene.earth_axes, scene.position))
    body_axes = np.swapaxes(scene.earth_axes, 1, 2) @ scene.attitude

    def interval(start: float, end: float) -> str:
        return f"{clock.iso(start, 'us')}/{clock.iso(end, 'us')}"

    whole = interval(times[0], times[-1])
    known = [interval(*each) for each in attitude_span & Intervals.of(times[0], times[-1])]
    clock_packet = {"interval": whole, "currentTime": path.epoch, "multiplier": 60}
    packets: list[dict[str, Any]] = [
        {"id": "document", "name": entities.name, "version": CZML_VERSION, "clock": clock_packet},
        {
            "id": "satellite",
            **_marker(entities.name, _WHITE),
            "availability": whole,
            "position": path.of(),
            "orientation": path.turning(body_axes),
            "path": {"leadTime": flight.ephemeris.period_s, "trailTime": 0, "material": _paint(_WHITE, 140)},
        },
    ]
    for number, tracker in enumerate(entities.sensors if known else (), 1):
        parts = _sensor(f"tracker-{number}", tracker, path, body_axes)
        packets += [{"name": tracker.name, "parent": "satellite", "availability": known} | part for part in parts]
    for number, station in enumerate(entities.stations, 1):
        place = [(station.longitude_deg + 180) % 360 - 180, station.latitude_deg, station.altitude_m]
        packets.append(
            {"id": f"station-{number}", **_marker(station.name, _GREEN), "position": {"cartographicDegrees": place}}
        )
    for number, region in enumerate(entities.regions, 1):
        for key, ring in zip((f"region-{number}", f"region-{number}-north"), _rings_deg(region), strict=False):
            places = np.column_stack([(ring[:, 0] + 180) % 360 - 180, ring[:, 1], np.zeros(len(ring))]).ravel().tolist()
            line = {"positions": {"cartographicDegrees": places}, "material": _paint(_ORANGE, 255), "width": 2}
            packets.append({"id": key, "name": region.name, "polyline": line})
    return Document(packets=[Packet.model_validate(packet) for packet in packets]).dumps().encode()


def _rings_deg(region: Region) -> list[Floats]:
    """Closed lines of longitude and latitude."""
    if box := region.box_deg:
        return Box(*box).rings_deg()
    x, y, z = np.vstack([region.corners, region.corners[:1]]).T
    return [np.degrees(np.column_stack([np.arctan2(y, x), np.arcsin(z)]))]


def _sensor(key: str, sensor: Sensor, path: _Path, axes: Axes) -> Iterator[dict[str, Any]]:
    """Its narrowest cone, as a cylinder that closes to a point at the satellite; and the edges of its field."""
    boresight = sensor.boresight
    if angles := [each.angle_deg for each in sensor.keep_outs if each.angle_deg and not each.keeps_in]:
        half_angle = math.radians(min(*angles, 89))
        length_m, onto = _REACH_M * math.cos(half_angle), Rotation.align_vectors(boresight, [0, 0, 1])[0].as_matrix()
        cone = {"length": length_m, "bottomRadius": 0, "topRadius": _REACH_M * math.sin(half_angle)}
        yield {
            "id": key,
            "position": path.of(from_frame(axes, boresight * length_m / 2)),
            "orientation": path.turning(axes @ onto),
            "cylinder": cone | {"material": _paint(_BLUE, 90)},
        }
    if field := sensor.field:
        corners = [f"{key}-corner-{number}" for number in range(1, len(field.vertices) + 1)]
        for corner, vertex in zip(corners, field.vertices, strict=True):
            yield {"id": corner, "position": path.of(from_frame(axes, _REACH_M * vertex))}
        tour = [*corners, corners[0], *(stop for corner in corners[1:] for stop in ("satellite", corner))]
        line = {"positions": {"references": [f"{stop}#position" for stop in tour]}, "arcType": "NONE"}
        yield {"id": f"{key}-field", "polyline": line | {"material": _paint(_ORANGE, 255)}}


def _marker(name: str, colour: tuple[int, int, int]) -> dict[str, Any]:
    label = {"text": name, "font": "14px sans-serif", "horizontalOrigin": "LEFT", "pixelOffset": {"cartesian2": [9, 0]}}
    return {"name": name, "point": {"pixelSize": 7, "color": {"rgba": [*colour, 255]}}, "label": label}


def _paint(colour: tuple[int, int, int], opacity: int) -> dict[str, Any]:
    return {"solidColor": {"color": {"rgba": [*colour, opacity]}}}
