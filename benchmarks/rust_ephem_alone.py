"""The fastest peer found for target visibility: rust-ephem, on a grid of 60 s. It runs in an environment of its own.

The arguments are the folder of `targets.write_inputs`, a DE kernel, a start, an end, and the angles to the Sun, the
Moon and the limb. HOME must hold fresh Earth-orientation data, or rust-ephem would download them. It prints its seconds
and its processor's for each part. Then, untimed, it saves its mask along `glare.oem`, so that both have one orbit.
"""

import json
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from importlib.metadata import version
from pathlib import Path
from time import perf_counter, process_time

import numpy as np
import rust_ephem

folder, kernel, *dates = Path(sys.argv[1]), *sys.argv[2:5]
(start, end), (sun_deg, moon_deg, limb_deg) = map(datetime.fromisoformat, dates), map(float, sys.argv[5:])
if not (Path(rust_ephem.get_cache_dir()) / "latest_eop2.short").is_file():
    sys.exit("HOME has no Earth-orientation data for rust-ephem. Run this through peers_targets.py.")
rust_ephem.init_planetary_ephemeris(kernel)
_, ras, decs = np.loadtxt(folder / "targets.csv", delimiter=",", skiprows=1).T.tolist()
limits = rust_ephem.SunConstraint(min_angle=sun_deg) | rust_ephem.MoonConstraint(min_angle=moon_deg)
limits |= rust_ephem.EarthLimbConstraint(min_angle=limb_deg)
costs = {}


@contextmanager
def timing(part: str) -> Iterator[None]:
    began = perf_counter(), process_time()
    yield
    costs[part] = perf_counter() - began[0], process_time() - began[1]


with timing("ephemeris"):
    ephemeris = rust_ephem.TLEEphemeris(*(folder / "orbit.tle").read_text().splitlines()[1:], start, end, 60)
with timing("mask"):
    limits.in_constraint_batch(ephemeris, ras, decs)
with timing("windows"):
    count = sum(len(each.visibility) for each in limits.evaluate_batch(ephemeris, ras, decs))
print(json.dumps({"version": version("rust-ephem"), "windows": count, "costs": costs}))

shared = rust_ephem.OEMEphemeris(str(folder / "glare.oem"), start, end, 60)
np.save(folder / "blocked.npy", limits.in_constraint_batch(shared, ras, decs))
