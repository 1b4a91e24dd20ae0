"""A made-up space telescope, and lists of targets for it."""

import numpy as np
from builders import NO_STRATEGY, keplerian, write, write_mission

TELESCOPE = {"name": "telescope", "role": "payload", "boresight": [0, 0, 1]}
TELESCOPE |= {"sun_exclusion_deg": 47, "moon_exclusion_deg": 23, "earth_exclusion_deg": 20}
CAMERA = {"name": "camera", "role": "payload", "boresight": [0, 0, 1], "sun_exclusion_deg": 60}
RADIATOR = {"name": "radiator", "role": "protect", "boresight": [1, 0, 0], "sun_exclusion_deg": 60}
PANEL = {"name": "panel", "role": "protect", "boresight": [-1, 0, 0], "sun_within_deg": 80}
HEAD = {"moon_exclusion_deg": 15, "sun_exclusion_deg": 40, "earth_exclusion_deg": 25}
TRACKERS = [HEAD | {"name": "A", "boresight": [0.7, 0.7, 0.1]}, HEAD | {"name": "B", "boresight": [0.7, -0.7, -0.4]}]


def write_observatory(folder, file="mission.toml", **changes):
    """With no drag, at 550 km. The Moon is two days short of full."""
    table = NO_STRATEGY | {
        "name": "scope",
        "orbit": keplerian("2016-05-19T00:00:00", 550, 97.6, 30),
        "days": 0.5,
        "min_trackers": 1,
        "spacecraft": {"drag_area_m2": 0},
        "attitude": {"law": "nadir"},
        "trackers": TRACKERS,
        "sensors": [TELESCOPE, CAMERA, RADIATOR, PANEL],
    }
    return write_mission(folder, file, **table | changes)


def scattered(count, seed):
    """Rows of a longitude and a latitude, evenly over a sphere."""
    random = np.random.default_rng(seed)
    return np.column_stack([random.uniform(0, 360, count), np.degrees(np.arcsin(random.uniform(-1, 1, count)))])


def write_list(path, header, rows):
    """The targets are named T0, T1 and so on."""
    lines = (f"T{number},{','.join(map(str, row))}\n" for number, row in enumerate(rows))
    return write(path, f"name,{header}\n{''.join(lines)}")
