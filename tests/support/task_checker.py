"""Holds a published plan of tasks to its task list and its mission file. It imports nothing of glare.

It is given the satellite's positions, and works out everything else from the AEM, with Skyfield. The Earth is a sphere
of the polar radius, and lit ground is not told from dark, so a limit that it finds broken is truly broken.
"""

from dataclasses import dataclass
from functools import cache
from importlib.resources import files

import checker
import numpy as np
import pandas as pd
from aem_checker import Aem
from checker import angle_deg
from scipy.spatial.transform import Rotation
from skyfield.api import load_file, wgs84

POLAR_RADIUS_M, EQUATORIAL_RADIUS_M = 6_356_752.0, 6_378_137.0


@cache
def _kernel():
    return load_file(files("skyfield_data") / "data/de421.bsp")


def _smooth(function, times):
    """Sampled every two minutes, which follows the Sun and the Moon well."""
    nodes = np.linspace(times.min(), times.max(), int(np.ptp(times) / 120) + 2)
    return np.column_stack([np.interp(times, nodes, part) for part in function(checker.dates(nodes))])


@dataclass
class Sky:
    times: np.ndarray
    position: np.ndarray
    towards: dict

    @classmethod
    def at(cls, times, positions):
        kernel, position = _kernel(), positions(times)
        bodies = {
            name: _smooth(lambda dates, name=name: (kernel[name] - kernel["earth"]).at(dates).xyz.m, times) - position
            for name in ("sun", "moon")
        }
        return cls(times, position, bodies | {"earth": -position})

    def disc_deg(self, radius_m):
        return np.degrees(np.arcsin(radius_m / np.linalg.norm(self.position, axis=1)))

    def margin_deg(self, sensor, attitude, kind=True):
        """If `kind`, every doubt about the Earth goes for the sensor, and otherwise against it."""
        axis, margins = attitude.apply(boresight_of(sensor)), [np.full(len(self.times), 180.0)]
        near_deg, far_deg = (
            self.disc_deg(radius) for radius in (POLAR_RADIUS_M, EQUATORIAL_RADIUS_M)[:: 1 if kind else -1]
        )
        counts = sensor.get("hidden_bodies_count", sensor.get("role") == "protect")
        for body in ("sun", "moon"):
            is_hidden = angle_deg(self.towards["earth"], self.towards[body]) < far_deg + (0 if kind else -0.3)
            apart_deg = angle_deg(axis, self.towards[body])
            if limit := sensor.get(f"{body}_exclusion_deg"):
                margins.append(np.where(is_hidden & (not counts), 180, apart_deg - limit))
            if body == "sun" and "sun_within_deg" in sensor:
                margins.append(np.where(is_hidden, 180, sensor["sun_within_deg"] - apart_deg))
        if "earth_exclusion_deg" in sensor:
            limit = sensor.get("dark_earth_exclusion_deg" if kind else "", sensor["earth_exclusion_deg"])
            margins.append(angle_deg(axis, self.towards["earth"]) - near_deg - limit)
        return np.min(margins, axis=0)

    def groups(self, mission, attitude, kind=True):
        """The margin and the longest outage allowed, of the trackers together and of each `protect` sensor."""
        found = {
            sensor["name"]: (self.margin_deg(sensor, attitude, kind), sensor.get("max_outage_s", 0))
            for sensor in mission.get("sensors") or ()
            if sensor["role"] == "protect"
        }
        if heads := [self.margin_deg(head, attitude, kind) for head in mission.get("trackers") or ()]:
            allowed_s = (mission.get("avoidance") or {}).get("max_outage_s", 0)
            found["trackers"] = np.sort(heads, axis=0)[-mission.get("min_trackers", 1)], allowed_s
        return found

    def sight(self, row):
        if pd.notna(row.ra_deg):
            ra, dec = np.radians([row.ra_deg, row.dec_deg])
            return np.tile([np.cos(dec) * np.cos(ra), np.cos(dec) * np.sin(ra), np.sin(dec)], (len(self.times), 1))
        place = wgs84.latlon(row.latitude_deg, row.longitude_deg, row.altitude_m)
        return place.at(checker.dates(self.times)).xyz.m.T - self.position


def boresight_of(sensor):
    mounting = sensor.get("mounting")
    if mounting and "sequence" in mounting:
        return Rotation.from_euler(mounting["sequence"], mounting["angles_deg"], degrees=True).apply([0, 0, 1])
    if mounting:
        return Rotation.from_quat([mounting[part] for part in "xyzw"]).apply([0, 0, 1])
    return np.divide(sensor["boresight"], np.linalg.norm(sensor["boresight"]))


def payload_of(mission, name):
    found = (each for each in mission.get("sensors") or () if each["name"] == name)
    return next(found, {"boresight": mission["attitude"].get("axis", [0, 0, 1])})


def longest_outage_s(times, margins_deg):
    """From the first sample under zero to the last, and -1 if there is none."""
    edges = np.flatnonzero(np.diff(np.r_[0, margins_deg < 0, 0]))
    return max(times[edges[1::2] - 1] - times[edges[::2]], default=-1)


def task_times(row, count):
    return np.linspace(checker.tai_of(row.start_utc), checker.tai_of(row.end_utc), count)


def faults(folder, mission, positions, step_s=5, excused=()):
    """Every way in which the plan breaks its promises, in words. `excused` are groups that it says it leaves out."""
    aem, found, craft = Aem.read(folder), [], mission["spacecraft"]
    steps_s = np.diff(aem.times)
    rates = (aem.attitude[:-1].inv() * aem.attitude[1:]).as_rotvec() / steps_s[:, None]
    if np.degrees(np.linalg.norm(rates, axis=1)).max() > craft.get(
        "max_rate_deg_s", (mission.get("avoidance") or {}).get("max_rate_deg_s")
    ):
        found.append("rate")
    inertia, between = np.array(craft["inertia_kg_m2"]), (rates[1:] + rates[:-1]) / 2
    torque = inertia * np.diff(rates, axis=0) / (steps_s[1:] + steps_s[:-1])[:, None] * 2
    if (np.abs(torque + np.cross(between, inertia * between)) > craft["slew_torque_n_m"]).any():
        found.append("torque")
    flown = aem.every(step_s)
    for name, (margins_deg, allowed_s) in Sky.at(flown.times, positions).groups(mission, flown.attitude).items():
        if name not in excused and longest_outage_s(flown.times, margins_deg) >= allowed_s:
            found.append(name)
    for row in pd.read_parquet(folder / "tasks.parquet").query("status == 'planned'").itertuples():
        times = np.clip(task_times(row, 23), aem.times[0], aem.times[-1])
        sky, attitude, payload = Sky.at(times, positions), aem.at(times), payload_of(mission, row.sensor)
        if angle_deg(attitude.apply(boresight_of(payload)), sky.sight(row)).max() > 0.01:
            found.append(f"pointing in {row.name}")
        if sky.margin_deg(payload, attitude).min() < 0:
            found.append(f"payload in {row.name}")
    return found


def rolled(sky, row, mission, roll_deg):
    """The attitude of a task at a roll, as the manual defines it."""
    sight = sky.sight(row)
    sight /= np.linalg.norm(sight, axis=1, keepdims=True)
    if pd.notna(row.ra_deg):
        zero, sense = np.array([0, 0, 1.0]), -1
    else:
        zero, sense = np.gradient(sky.position, sky.times, axis=0) - np.cross([0, 0, 7.292115e-5], sky.position), 1
    across = np.cross(np.cross(sight, zero), sight)
    across /= np.linalg.norm(across, axis=1, keepdims=True)
    angle = np.radians(sense * roll_deg)
    across = np.cos(angle) * across + np.sin(angle) * np.cross(sight, across)
    axis = boresight_of(payload_of(mission, row.sensor))
    second = np.cross(np.cross(axis, mission["attitude"].get("secondary_axis", [1, 0, 0])), axis)
    body = np.column_stack([axis, second := second / np.linalg.norm(second), np.cross(axis, second)])
    return Rotation.from_matrix(np.stack([sight, across, np.cross(sight, across)], axis=-1) @ body.T, assume_valid=True)


def clear_rolls(row, mission, positions):
    """The whole degrees of roll at which no group is surely lost during a task, with room to spare."""
    sky = Sky.at(task_times(row, 61), positions)
    return [
        roll_deg
        for roll_deg in range(360)
        if all(
            longest_outage_s(sky.times, margins_deg - 0.1) < max(allowed_s - 2 * np.diff(sky.times[:2])[0], 0)
            for margins_deg, allowed_s in sky.groups(mission, rolled(sky, row, mission, roll_deg), kind=False).values()
        )
    ]
