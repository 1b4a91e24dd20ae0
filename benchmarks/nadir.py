"""A year of exclusion windows for two trackers under a nadir law, against Orekit's own detectors."""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import pyarrow.parquet as pq
from measure import EXAMPLE, glare, judge, orekit_alone

TRACKER = """
[[trackers]]
name = "{}"
boresight = {}
moon_exclusion_deg = 20
sun_exclusion_deg = 40
earth_exclusion_deg = 25
"""
MISSION = f"""
name = "nadir"
orbit = '{EXAMPLE / "orbits/2016-04-26.opm"}'
days = 365
spacecraft = {{ mass_kg = 301.4, drag_area_m2 = 2 }}
atmosphere = {{ f107 = 90, ap = 10 }}
attitude = {{ law = "nadir" }}
{TRACKER.format("left", [0.3, -0.7, -0.65])}{TRACKER.format("right", [0.3, 0.7, -0.65])}"""

with TemporaryDirectory() as name:
    scratch = Path(name)
    (scratch / "mission.toml").write_text(MISSION)
    ours = glare("leop", scratch / "mission.toml", "--out", scratch / "out", "--cache", scratch / "cache")
    theirs_s, windows = orekit_alone(scratch / "mission.toml", scratch / "baseline", "--windows")
    found = pq.read_metadata(scratch / "out/latest/exclusion_windows.parquet").num_rows
print(
    f"Orekit: {theirs_s:.1f} s for {windows} windows. glare, whole and with an empty cache: {ours.seconds:.1f} s for "
    f"{found}."
)
sys.exit(not judge("Speed-up", theirs_s / ours.seconds, 5, at_least=True))
