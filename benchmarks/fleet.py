"""A month for each satellite of a catalogue, with an empty cache: how the cost grows, and what one satellite takes.

`fleet.py 2 4` tries smaller catalogues than those of 10 and 100. Options after the sizes, such as `--workers 1`, go to
`glare leop`.
"""

import re
import resource
import sys
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from measure import MISSION, ROOT, glare, judge, orekit_alone
from sgp4.api import WGS72, Satrec
from sgp4.exporter import export_tle

EPOCH = 27_120.0  # days from 1950: 1 April 2024


@dataclass(frozen=True)
class FleetCost:
    seconds: float
    processor_s: float  # of the client and its workers
    peak_gb: float  # of the largest of them


def catalogue(count: int) -> str:
    """Made-up sets from 500 to 800 km, on sun-synchronous and inclined planes. A shorter list starts a longer one."""
    random, lines = np.random.default_rng(0), []
    for number in range(1, count + 1):
        axis_km, (perigee, anomaly, node) = 6378.135 + random.uniform(500, 800), random.uniform(0, 2 * np.pi, 3)
        inclination = np.radians(random.uniform(97.4, 98.6) if number % 3 else random.uniform(40, 90))
        motion, eccentricity = 60 * np.sqrt(398_600.8 / axis_km**3), random.uniform(2e-4, 2e-3)
        made, epoch = Satrec(), EPOCH + random.uniform(0, 1)
        made.sgp4init(
            WGS72, "i", 40_000 + number, epoch, 1e-4, 0, 0, eccentricity, perigee, inclination, anomaly, motion, node
        )
        lines += [f"0 IMAGER {number}", *export_tle(made)]
    return "\n".join([*lines, ""])


def mission() -> str:
    """The imager example, flying free on the catalogue's orbits."""
    text = (ROOT / "examples" / "imager" / "mission.toml").read_text(encoding="utf-8")
    return 'orbit = "catalogue.tle"\n' + re.sub(r"(?ms)^\[orbit(_keeping)?\].*?(?=^\[)", "", text)


def processor_s() -> float:
    """Of the processes that have ended, with those that each of them waited for, as Dask does for its workers."""
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def cost_of(count: int, scratch: Path, options: list[str]) -> FleetCost:
    (folder := scratch / f"fleet-{count}").mkdir()
    (folder / "mission.toml").write_text(mission(), encoding="utf-8")
    (folder / "catalogue.tle").write_text(catalogue(count))
    before = processor_s()
    folders = "--out", folder / "out", "--cache", folder / "cache"
    run = glare("leop", folder / "mission.toml", "--all-satellites", *folders, *options)
    cost = FleetCost(run.seconds, processor_s() - before, run.peak_gb)
    print(
        f"{count} satellites: {cost.seconds:.0f} s, {cost.processor_s:.0f} s of processor time, and {cost.peak_gb:.2f} "
        "GB in the largest process",
        flush=True,
    )
    return cost


def measure_fleet(scratch: Path, few: int, many: int, options: list[str]) -> bool:
    small = cost_of(few, scratch, options)
    baseline_s, _ = orekit_alone(MISSION, scratch / "baseline")
    print(f"Orekit alone: {baseline_s:.1f} s", flush=True)
    large = cost_of(many, scratch, options)
    linear = judge(f"{many} satellites over {few}", large.seconds / small.seconds, 1.1 * many / few)
    return judge("Processor time of each, over the baseline", large.processor_s / many / baseline_s, 0.10) and linear


if __name__ == "__main__":
    sizes = [int(size) for size in sys.argv[1:3]] or [10, 100]
    if len(sizes) != 2 or not 0 < sizes[0] < sizes[1]:
        sys.exit("Give two sizes, the smaller first, or none for 10 and 100.")
    with TemporaryDirectory() as name:
        sys.exit(not measure_fleet(Path(name), *sizes, sys.argv[3:]))
