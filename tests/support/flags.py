"""Simulated validity flags. `python tests/support/flags.py` writes the imager example's telemetry again."""

import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
from builders import CLOCK, ROOT, fly

from glare.events.orbit_events import ground_point_deg
from glare.mission import Tracker
from glare.sensors.policy import sensor_of

IMAGER = ROOT / "examples" / "imager"
EXAMPLE_LIMITS = {
    "STR1": {"moon_exclusion_deg": 15, "reacquire_s": 30},
    "STR2": {"moon_exclusion_deg": 15, "reacquire_s": 30},
    "STR3": {"sun_exclusion_deg": 44, "reacquire_s": 60},
}


def blind(scene, tracker, offset_deg=0):
    """Sample by sample, with no search and no interpolation. The delay should be a whole number of steps."""
    sensor = sensor_of(Tracker.model_validate(tracker))
    return sensor.with_reacquisition(scene.times, sensor.margin_deg(scene, scene.attitude) - offset_deg) < 0


def table(scene, trackers, dropouts=0.02, seed=0):
    """A column of dates, and one of flags for each head."""
    random = np.random.default_rng(seed)
    valid = {each["name"]: ~blind(scene, each) & (random.random(len(scene.times)) >= dropouts) for each in trackers}
    return pd.DataFrame({"utc": CLOCK.to_utc(scene.times)} | {name: each.astype(int) for name, each in valid.items()})


def example(cache):
    """Twelve hours at 10 s, with a gap, a head that is off for a while, and dropouts over the South Atlantic."""
    job, flight = fly(IMAGER / "mission.toml", cache, days=1)
    scene, random = flight.at(job.start + np.arange(0, 43_200, 10.0)), np.random.default_rng(1)
    given = tomllib.loads((IMAGER / "mission.toml").read_text(encoding="utf-8"))["trackers"]
    flags = table(scene, [each | EXAMPLE_LIMITS[each["name"]] for each in given], dropouts=0.002)
    east, north = ground_point_deg(scene).T
    exposure = np.exp(-(((east - 315) / 35) ** 2) - ((north + 25) / 15) ** 2)
    for name in EXAMPLE_LIMITS:
        flags.loc[random.random(len(flags)) < 0.3 * exposure, name] = 0
    flags.loc[2520:3239, "STR2"] = 0
    return flags.drop(index=range(1440, 1620))


if __name__ == "__main__":
    text = example(Path("ephemeris_cache")).to_csv(index=False, date_format="%Y-%m-%dT%H:%M:%S")
    title = "# Simulated flags of a made-up satellite, for docs/calibration.md: 1 where the head works.\n"
    (IMAGER / "telemetry.csv").write_text(title + text, encoding="utf-8")
