"""`make bench-peers`: a whole `glare targets` against rust-ephem, for 1,000 sky targets over 30 days.

The argument is the Python of rust-ephem's environment. Nothing is downloaded: it gets glare's own reference data.
"""

import json
import os
import subprocess
import sys
from datetime import date, datetime
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from measure import ROOT, glare, judge
from targets import LIMB_DEG, MOON_DEG, SUN_DEG, cold_and_warm

from glare import open_run
from glare.geometry.intervals import Intervals
from glare.operations.flying import propagate
from glare.operations.job import open_mission, read_inputs
from glare.sensors.aiming import sky_axes
from glare.sensors.angles import separation_deg
from glare.sources import Sources

START, END, STEP_S = "2024-04-02T00:00:00", "2024-05-02T00:00:00", 60
TAI_UTC_S = 37
ROUND_EARTH_DEG = 0.5  # its Earth is a sphere, which from a low orbit is up to this much wider than the ellipsoid


def write_orientation(home: Path) -> None:
    """The year of the span from the IERS's finals2000A.all, in the layout of JPL's EOP2 file."""
    rows = [
        f"{float(line[7:15])}, {1e3 * float(line[18:27]):.3f}, {1e3 * float(line[37:46]):.3f}, "
        f"{1e3 * (TAI_UTC_S - float(line[58:68])):.3f},"
        for line in Sources.of().earth_orientation.read_text(encoding="ascii").splitlines()
        if line[:2] == f"{date.fromisoformat(START[:10]):%y}"
    ]
    (folder := home / ".cache" / "rust_ephem").mkdir(parents=True)
    (folder / "latest_eop2.short").write_text("\n".join([" EOP2=", *rows, " $END", ""]), encoding="ascii")


def rust_ephem_alone(python: str, folder: Path) -> dict[str, list[float]]:
    """Its seconds and its processor's, for each part of its work."""
    glare("export", folder / "out", "--format", "oem", "--days", 30, "--out", folder / "glare.oem")
    write_orientation(home := folder / "home")
    arguments = folder, Sources.of().kernel, START, END, SUN_DEG, MOON_DEG, LIMB_DEG
    command = [python, *map(str, (ROOT / "benchmarks" / "rust_ephem_alone.py", *arguments))]
    said = json.loads(subprocess.check_output(command, env=os.environ | {"HOME": str(home)}))
    parts = (f"{part} {wall:.1f} s ({own:.1f} s of processor)" for part, (wall, own) in said["costs"].items())
    print(f"rust-ephem {said['version']}, {said['windows']:,} windows: {', '.join(parts)}", flush=True)
    return dict(said["costs"])


def agrees(folder: Path) -> bool:
    """On one orbit. Where a sample of its grid differs from our windows, the target must be at one of its limits."""
    run, blocked = open_run(folder / "out"), np.load(folder / "blocked.npy")
    job = read_inputs(*open_mission(folder / "mission.toml", folder / "cache"), None)
    flight, grid = (
        propagate(job),
        job.clock.time_of(datetime.fromisoformat(START + "Z")) + STEP_S * np.arange(blocked.shape[1]),
    )
    windows, summary = run["target_windows"], run["target_summary"]
    edges = [job.clock.from_utc(windows[key].dt.tz_localize(None).to_numpy()) for key in ("start_utc", "end_utc")]
    margins_deg, far = [], 0
    for place, own in enumerate(np.split(np.array(edges), np.cumsum(summary.windows)[:-1], axis=1)):
        ours = Intervals.of(*own).padded(1e-3)
        differing = grid[ours.contains(grid) == blocked[place]]
        far += (~Intervals.of(own.ravel() - STEP_S, own.ravel() + STEP_S).contains(differing)).sum()
        scene, sight = flight.at(differing), sky_axes(summary.ra_deg[place], summary.dec_deg[place])[:, 0]
        limits_deg = {"sun": SUN_DEG, "moon": MOON_DEG, "earth": LIMB_DEG}
        sights = np.tile(sight, (len(differing), 1))
        margins_deg.append(
            np.min([separation_deg(scene, sights, body) - each for body, each in limits_deg.items()], axis=0)
        )
    sizes_deg = np.abs(np.concatenate(margins_deg))
    print(f"glare has {len(windows):,} windows. {len(sizes_deg) / blocked.size:.3%} of the peer's samples differ,")
    print(f"and {far / blocked.size:.4%} do so more than {STEP_S} s from an edge")
    return judge("The largest margin at a sample that differs", sizes_deg.max(initial=0), ROUND_EARTH_DEG, "°")


def main(python: str, folder: Path) -> bool:
    cold, warm = cold_and_warm(folder, 1000)
    costs = rust_ephem_alone(python, folder)
    (whole_s, whole_processor_s), mask_s = np.add(costs["ephemeris"], costs["windows"]), costs["mask"][0]
    kept = []
    for cache, cost, limit in (("empty", cold, 0.7), ("full", warm, 0.3)):
        kept.append(judge(f"Cache {cache}, over its ephemeris and its windows", cost.seconds / whole_s, limit))
        by_processor, over_mask = cost.processor_s / whole_processor_s, cost.seconds / mask_s
        print(f"  {by_processor:.2f} by processor time; {over_mask:.1f} over its bare mask")
    return all([*kept, judge("Peak memory", max(cold.peak_gb, warm.peak_gb), 1.5, " GB"), agrees(folder)])


if __name__ == "__main__":
    with TemporaryDirectory() as name:
        sys.exit(not main(sys.argv[1], Path(name) / "peer"))
