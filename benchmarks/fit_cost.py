"""What the fit costs: a year from one element set, from 90 days of daily sets, and from ten times as many."""

import sys
from collections.abc import Iterator
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

import numpy as np
from measure import glare, judge
from sgp4.api import WGS72, Satrec
from sgp4.exporter import export_tle

MISSION = """name = "fit"
orbit = "sets.tle"
days = 365
[spacecraft]
mass_kg = 100
drag_area_m2 = 1
[moon]
cone_deg = 20
return_extension_deg = 5
"""


def element_sets(count: int) -> Iterator[str]:
    """The lines of sets that end on one date, as SGP4 has a satellite at 570 km decay through the 90 days before."""
    last, epoch = Satrec(), 27_120.0
    last.sgp4init(WGS72, "i", 99_999, epoch, 3e-4, 0, 0, 0.001, 2, np.radians(97.7), 3, 15 * 2 * np.pi / 1440, 1)
    for day in np.arange(1 - count, 1) * 90 / count:
        last.sgp4_tsince(day * 1440)
        perigee, anomaly, node = np.mod([last.om, last.mm, last.Om], 2 * np.pi)
        made, motion = Satrec(), last.no_kozai * (last.a / last.am) ** 1.5
        made.sgp4init(
            WGS72, "i", 99_999, epoch + day, last.bstar, 0, 0, last.em, perigee, last.im, anomaly, motion, node
        )
        yield from export_tle(made)


def measure_fit(scratch: Path, rounds: int) -> bool:
    def seconds(count: int, number: int) -> float:
        (folder := scratch / f"fit-{count}-{number}").mkdir()
        (folder / "mission.toml").write_text(MISSION)
        (folder / "sets.tle").write_text("\n".join(element_sets(count)))
        return glare("leop", folder / "mission.toml", "--out", folder / "out", "--cache", folder / "cache").seconds

    costs = []
    for number in range(rounds):
        costs.append([seconds(count, number) for count in (1, 90, 900)])
        print("one set {:.1f} s, 90 sets {:.1f} s, 900 sets {:.1f} s".format(*costs[-1]), flush=True)
    daily = judge("A year from 90 daily sets, over one set", median(some / one for one, some, _ in costs), 1.6)
    return judge("From 900 sets, over 90", median(many / some for _, some, many in costs), 3) and daily


if __name__ == "__main__":
    with TemporaryDirectory() as name:
        sys.exit(not measure_fit(Path(name), int(sys.argv[1]) if sys.argv[1:] else 3))
