"""Small missions of the imager example, for tests of avoidance and of attitude files."""

import tomllib

import numpy as np
from builders import NO_STRATEGY, ROOT
from scipy.spatial.transform import Rotation, Slerp

IMAGER = tomllib.loads((ROOT / "examples/imager/mission.toml").read_text())
# The imager with its first head alone, on a day when the Moon sweeps through it.
SINGLE = NO_STRATEGY | IMAGER | {"atmosphere": None, "min_trackers": 1, "stations": None, "regions": None}
SINGLE |= {"trackers": IMAGER["trackers"][:1], "days": 1, "precise_days": 1, "orbit_keeping": None}
SINGLE["orbit"] = IMAGER["orbit"] | {"epoch": "2026-01-03T00:00:00"}


def aem_rows(run):
    """The dates and the attitudes of a run's AEM, read with nothing of glare."""
    rows = [line.split() for line in (run.folder / "attitude.aem").read_text().splitlines() if line[:2] == "20"]
    return np.array([row[0] for row in rows], "datetime64[us]"), Rotation.from_quat(np.array(rows)[:, 1:].astype(float))


def aem_step_deg(old, new):
    """At the start of the second run's AEM."""
    (dates, before), (later, after) = aem_rows(old), aem_rows(new)
    seconds = (np.r_[dates, later[:1]] - dates[0]) / np.timedelta64(1, "s")
    return np.degrees((Slerp(seconds[:-1], before)(seconds[-1]).inv() * after[0]).magnitude())
