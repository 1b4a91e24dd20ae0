"""Task lists as a scheduler might make them: it heeds the payload and the ground, but neither rolls nor slews."""

import csv

import numpy as np
from builders import CLOCK

from glare.events.regions import Zone
from glare.events.stations import find_passes
from glare.geometry.earth import vertical
from glare.geometry.vectors import into_frame
from glare.mission.targets import SkyTarget
from glare.sensors.aiming import aimed, payload_of


def write_tasks(path, rows):
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, list(dict.fromkeys(key for row in rows for key in row)), lineterminator="\n")
        writer.writeheader()
        writer.writerows(sorted(rows, key=lambda row: row["start_utc"]))
    return path


def task(name, start, duration_s, **more):
    return {"name": name, "start_utc": CLOCK.iso(start), "duration_s": round(duration_s)} | more


def sky_tasks(job, flight, starts, random, duration_s=600, catalogue=None):
    """At each start, a target that the payload can see throughout, outside the regions of no observing."""
    mission, payload, rows = job.mission, payload_of(job.mission), []
    zones = [Zone.of(region) for region in mission.regions if region.no_observing]
    for start in starts:
        scene = flight.at(np.linspace(start, start + duration_s, 21))
        if any(zone.distance_deg(scene).min() < 2 for zone in zones):
            continue
        for _ in range(60):
            name, ra, dec = (
                catalogue[random.integers(len(catalogue))]
                if catalogue
                else (f"field {len(rows)}", random.uniform(0, 360), np.degrees(np.arcsin(random.uniform(-1, 1))))
            )
            target = SkyTarget(round(ra, 3), round(dec, 3))
            axes = aimed(target, scene, payload.boresight, np.array(mission.attitude.secondary_axis), 0)
            if payload.margin_deg(scene, axes).min() > 1:
                rows.append(task(name, start, duration_s, **vars(target)))
                break
    return rows


def ground_tasks(flight, starts, random, duration_s=20, aside_deg=2.5):
    """At each start, a place near the ground track."""
    scene = flight.at(np.asarray(starts) + duration_s / 2)
    up = vertical(scene.position, scene.pole)
    up = into_frame(
        scene.earth_axes, up + np.radians(random.uniform(-aside_deg, aside_deg, (len(up), 1))) * scene.normal
    )
    latitudes, longitudes = np.degrees(
        [np.arctan2(up[:, 2], np.hypot(*up.T[:2])), np.arctan2(up[:, 1], up[:, 0])]
    ).round(3)
    return [
        task(f"site {number}", start, duration_s, latitude_deg=latitude, longitude_deg=longitude)
        for number, (start, latitude, longitude) in enumerate(zip(starts, latitudes, longitudes, strict=True))
    ]


def downloads(job, flight, start, stop, **more):
    """Each pass of over five minutes, but for its first and last seconds."""
    return [
        task(f"download at {passes.station}", rise + 5, end - rise - 10, station=passes.station, **more)
        for passes in find_passes(flight, job.mission.stations, start, stop)
        for rise, end in passes.windows
        if end - rise > 300
    ]


def mixed_tasks(job, flight, count, seed=0):
    """That many over the job's span: a download at every fourth pass, and the rest in the sky or on the ground."""
    random, start, stop = np.random.default_rng(seed), job.first + 1800, job.stop - 1800
    has_antenna = any(sensor.name == "antenna" for sensor in job.mission.sensors)
    passes = downloads(job, flight, start, stop, **({"sensor": "antenna"} if has_antenna else {}))[::4]
    taken = np.array([CLOCK.time_of(row["start_utc"]) for row in passes])
    starts = np.linspace(start, stop, int(1.45 * count)).round()
    starts = starts[(np.abs(starts[:, None] - taken) > 950).all(axis=1)]
    rows = sky_tasks(job, flight, starts, random) if has_antenna else ground_tasks(flight, starts, random)
    return passes + [rows[index] for index in random.permutation(len(rows))[: count - len(passes)]]
