"""`make bench-peers`: a whole cold `glare leop` against satkit's bare propagation of the same two years.

The argument is the Python of satkit's environment. Under 1 is an aim and no limit, as the peer's speed is not ours.
"""

import subprocess
import sys
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

import numpy as np
from measure import MISSION, ROOT, glare, judge

from glare import open_run
from glare.geometry.frames import orbit_normal
from glare.geometry.vectors import angle_deg

ROUNDS = 3
SAME_PLANE_DEG = 1  # drag and tolerances part the two planes by less, and one day's precession by as much


def satkit_alone(python: str, run: Path, cache: Path) -> tuple[str, float, np.ndarray]:
    """From a run's own orbit and over its span: satkit's version, its seconds, and its last state."""
    manifest, [data] = open_run(run).manifest, (cache / "reference").iterdir()
    orbit, days = manifest["orbit"], manifest["mission"]["parameters"]["days"]
    arguments = data, orbit["epoch_utc"], days, *orbit["position_m"], *orbit["velocity_m_s"]
    command = [python, ROOT / "benchmarks" / "satkit_alone.py", *map(str, arguments)]
    version, seconds, *state = subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True).stdout.split()
    return version, float(seconds), np.array(state, dtype=float)


def planes_apart_deg(run: Path, theirs: np.ndarray) -> float:
    """At the end of the span. It shows that the peer has done the same work."""
    opened = open_run(run)
    ours = opened.states(opened.manifest["span"]["end_utc"]).filter(like="_m").to_numpy()[0]
    return float(angle_deg(*(orbit_normal(*state.reshape(2, 3)) for state in (ours, theirs))))


def main(python: str, scratch: Path) -> bool:
    ratios = []
    for number in range(ROUNDS):
        out, cache = scratch / f"out-{number}", scratch / f"cache-{number}"
        cold = glare("leop", MISSION, "--out", out, "--cache", cache)
        version, peer_s, end = satkit_alone(python, out, cache)
        print(f"glare {cold.seconds:.1f} s, satkit {version} {peer_s:.1f} s", flush=True)
        ratios.append(cold.seconds / peer_s)
    print(f"leop, empty cache, over satkit's bare propagation: {median(ratios):.2f} (the aim is under 1)")
    return judge("Between the two planes at the end", planes_apart_deg(out, end), SAME_PLANE_DEG, "°")


if __name__ == "__main__":
    with TemporaryDirectory() as folder:
        sys.exit(not main(sys.argv[1], Path(folder)))
