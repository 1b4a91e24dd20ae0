"""`glare targets`: how its cost grows with the list and with the span, and what the rolls add.

Each figure is of a whole process, once with an empty cache and once with the orbit in it.
"""

import sys
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from fleet import catalogue, processor_s
from measure import glare, judge

SUN_DEG, MOON_DEG, LIMB_DEG = 47, 23, 20
HEAD = "moon_exclusion_deg = 15, sun_exclusion_deg = 40, earth_exclusion_deg = 25"
MISSION = f"""
name = "telescope"
orbit = "orbit.tle"
start = 2024-04-02T00:00:00
days = 30
min_trackers = 1
spacecraft = {{ mass_kg = 150, drag_area_m2 = 1 }}
attitude = {{ law = "nadir" }}
trackers = [
    {{ name = "A", boresight = [0.7, 0.7, 0.1], {HEAD} }},
    {{ name = "B", boresight = [0.7, -0.7, 0.1], {HEAD} }},
]

[[sensors]]
name = "telescope"
role = "payload"
boresight = [0, 0, 1]
sun_exclusion_deg = {SUN_DEG}
moon_exclusion_deg = {MOON_DEG}
earth_exclusion_deg = {LIMB_DEG}
hidden_bodies_count = true

[[sensors]]
name = "radiator"
role = "protect"
boresight = [1, 0, 0]
sun_exclusion_deg = 60

[[sensors]]
name = "panel"
role = "protect"
boresight = [-1, 0, 0]
sun_within_deg = 75
"""


@dataclass(frozen=True)
class TargetsCost:
    seconds: float
    processor_s: float
    peak_gb: float


def write_inputs(folder: Path, count: int) -> None:
    """A made-up telescope, and targets that lie evenly over the sky."""
    folder.mkdir()
    random = np.random.default_rng(1)
    rows = zip(random.uniform(0, 360, count), np.degrees(np.arcsin(random.uniform(-1, 1, count))), strict=True)
    lines = (f"{number},{ra:.5f},{dec:.5f}\n" for number, (ra, dec) in enumerate(rows))
    (folder / "targets.csv").write_text("name,ra_deg,dec_deg\n" + "".join(lines), encoding="utf-8")
    (folder / "orbit.tle").write_text(catalogue(1), encoding="utf-8")
    (folder / "mission.toml").write_text(MISSION, encoding="utf-8")


def cold_and_warm(folder: Path, count: int, *flags: object) -> list[TargetsCost]:
    """The run is left in `out`, in a new folder."""
    write_inputs(folder, count)
    costs, places = [], ("--out", folder / "out", "--cache", folder / "cache")
    for cache in ("empty", "full"):
        before_s = processor_s()
        cost = glare("targets", folder / "mission.toml", folder / "targets.csv", *flags, *places)
        costs.append(TargetsCost(cost.seconds, processor_s() - before_s, cost.peak_gb))
        figures = f"{cost.seconds:.1f} s, {costs[-1].processor_s:.1f} s of processor, {cost.peak_gb:.2f} GB"
        print(f"{count} targets", *flags, f"with the cache {cache}: {figures}", flush=True)
    return costs


def main(scratch: Path) -> bool:
    month, week = cold_and_warm(scratch / "month", 1000), cold_and_warm(scratch / "week", 200, "--days", 7)
    cases = (
        ("10,000 targets over 1,000", cold_and_warm(scratch / "many", 10_000), month, 13),
        ("A year over 30 days", cold_and_warm(scratch / "year", 1000, "--days", 365), month, 13),
        ("With rolls over without", cold_and_warm(scratch / "rolls", 200, "--days", 7, "--rolls"), week, 2),
    )
    kept = [
        judge(f"{label}, cache {cache}", cost.seconds / base.seconds, limit)
        for label, costs, bases, limit in cases
        for cache, cost, base in zip(("empty", "full"), costs, bases, strict=True)
    ]
    return all([*kept, judge("Peak memory", max(each.peak_gb for case in cases for each in case[1]), 3, " GB")])


if __name__ == "__main__":
    with TemporaryDirectory() as name:
        sys.exit(not main(Path(name)))
