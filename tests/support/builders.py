"""The example's files, and small inputs made from them."""

import json
import sys
import tarfile
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd

from glare.operations.flying import propagate
from glare.operations.job import open_mission, read_inputs
from glare.sky import Clock

ROOT = Path(__file__).resolve().parents[2]
EXAMPLE = ROOT / "examples" / "microscope"
MISSION = EXAMPLE / "mission.toml"
ORBITS = EXAMPLE / "orbits"
GLARE = [sys.executable, "-m", "glare"]
CLOCK = Clock.of()
DAY = 86_400
NO_STRATEGY = {"moon": None, "science": None, "auxiliary": None}


def reference(name):
    table = pd.read_csv(EXAMPLE / "reference" / f"{name}.csv")
    return table.assign(
        **{column: pd.to_datetime(table[column], utc=True) for column in table if column.endswith("utc")}
    )


def times(dates):
    """A column of dates, or one date, in glare's time."""
    if isinstance(dates, pd.Timestamp):
        return CLOCK.time_of(dates.to_pydatetime())
    return CLOCK.from_utc(dates.dt.tz_localize(None).to_numpy())


def turn_deg(a, b):
    return (np.asarray(a) - np.asarray(b) + 180) % 360 - 180


def write_mission(folder, file="mission.toml", **changes):
    """The MICROSCOPE mission with changes. A table is merged into its namesake, and None removes a key."""
    table = tomllib.loads(MISSION.read_text()) | {"orbit": ORBITS / "2016-04-26.opm"}
    for key, value in changes.items():
        table[key] = table[key] | value if isinstance(value, dict) and isinstance(table.get(key), dict) else value
    path = folder / file
    path.write_text(
        "".join(f"{key} = {_toml(value)}\n" for key, value in table.items() if value is not None), encoding="utf-8"
    )
    return path


def _toml(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key} = {_toml(item)}" for key, item in value.items() if item is not None) + "}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(_toml, value)) + "]"
    return json.dumps(value, default=str)


def keplerian(epoch, altitude_km=710, inclination_deg=98.2, raan_deg=0, eccentricity=0.001):
    return {
        "epoch": epoch,
        "frame": "TOD",
        "semi_major_axis_km": 6378.137 + altitude_km,
        "eccentricity": eccentricity,
        "inclination_deg": inclination_deg,
        "raan_deg": raan_deg,
        "argument_of_perigee_deg": 90,
        "mean_anomaly_deg": 0,
    }


def opm(epoch, vector, frame="GCRF", name="MICROSCOPE", designator="2016-025B", system="UTC"):
    """From an epoch in text and a state in metres."""
    keys, units = ("X", "Y", "Z", "X_DOT", "Y_DOT", "Z_DOT"), ["km"] * 3 + ["km/s"] * 3
    state = "".join(
        f"{key} = {value / 1e3:.9f} [{unit}]\n" for key, value, unit in zip(keys, vector, units, strict=True)
    )
    return (
        f"CCSDS_OPM_VERS = 2.0\nCREATION_DATE = 2016-01-01T00:00:00\nORIGINATOR = TEST\nOBJECT_NAME = {name}\n"
        f"OBJECT_ID = {designator}\nCENTER_NAME = EARTH\nREF_FRAME = {frame}\nTIME_SYSTEM = {system}\nEPOCH = "
        f"{epoch}\n{state}"
    )


def write(path, content):
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def fly(mission_file, cache, orbit=None, days=None):
    """The job and the flight of a mission."""
    job = read_inputs(*open_mission(mission_file, cache, days), orbit)
    return job, propagate(job)


def released(folder, file=ROOT / "tests" / "data" / "format-1.tar.gz"):
    """Unpacks stored runs: by default a prediction, its update, a plan and an ensemble of the first release."""
    with tarfile.open(file) as archive:
        archive.extraction_filter = getattr(tarfile, "data_filter", None)  # which Python 3.11.4 added
        archive.extractall(folder)
    return folder
