"""A year ahead on other satellites, from their past element sets and from the last alone, beside plain SGP4.

The sets are not distributed with glare. Name the folder that holds `hindcasts/` and `orbit-files/`.
"""

import csv
import runpy
import sys
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from types import SimpleNamespace

import numpy as np
import pandas as pd
from measure import SHARED, judge
from scipy.interpolate import CubicSpline
from sgp4 import omm
from sgp4.api import Satrec
from skyfield.api import load
from skyfield.sgp4lib import TEME

import glare
from glare.events.orbit_events import find_orbit_events
from glare.events.passages import find_approaches
from glare.operations.flying import propagate
from glare.operations.job import open_mission, read_inputs
from glare.scene import Flight
from glare.sky import DAY_S, J2000_JD, Clock

CLOCK = Clock.of()
WEEK_S = 7.5 * DAY_S


def times(dates: pd.Series) -> np.ndarray:
    return CLOCK.from_utc(pd.to_datetime(dates, utc=True).dt.tz_localize(None).to_numpy())


def gaps(found: np.ndarray, truth: np.ndarray) -> np.ndarray:
    return np.abs(np.asarray(found)[:, None] - truth).min(axis=0) if len(truth) else np.zeros(0)


def by_sgp4(satellite: Satrec, flight: Flight) -> Flight:
    """The same dates, flown by the `sgp4` package."""
    when = flight.ephemeris.times
    _, position, velocity = satellite.sgp4_array(np.full(len(when), J2000_JD), CLOCK.utc_seconds(when) / DAY_S)
    days = np.arange(when[0] / DAY_S - 2, when[-1] / DAY_S + 3)
    turns = CubicSpline(days * DAY_S, TEME.rotation_at(load.timescale().tt_jd(J2000_JD, days)).T)(when)
    states = 1e3 * np.hstack([np.einsum("nij,nj->ni", turns, vector) for vector in (position, velocity)])
    return replace(flight, ephemeris=replace(flight.ephemeris, states=states))


def nodes_of(run: glare.Result) -> pd.DataFrame:
    return run["orbit_events"].query("event == 'ascending_node'")


def sgp4_nodes(flight: Flight) -> np.ndarray:
    epoch = flight.ephemeris.epoch
    return find_orbit_events(flight, epoch - 3600, min(epoch + 25 * DAY_S, flight.ephemeris.stop)).instants[
        "ascending_node"
    ]


def compare(case: SimpleNamespace, folder: Path, scratch: Path, scorer: SimpleNamespace) -> dict[str, float]:
    passages, nodes = (pd.read_csv(folder / f"truth/{name}.csv") for name in ("passages", "nodes"))
    passages = passages[(passages.case == case.case) & (passages.min_separation_deg < scorer.GRAZE_DEG)]
    nodes, mission, cache = nodes[nodes.case == case.case], scratch / "mission.toml", scratch / "cache"
    mission.write_text(scorer.mission_text(case))
    run = glare.leop(mission, out=scratch / case.case, cache=cache)
    ours = scorer.score(run, passages, nodes)

    lines = [line for line in (folder / f"past/{case.case}.tle").read_text().splitlines() if line[:2] in ("1 ", "2 ")]
    job = read_inputs(*open_mission(mission, cache))
    plain = by_sgp4(Satrec.twoline2rv(*lines[-2:]), propagate(job))
    found = find_approaches(plain, job.mission, job.start, job.stop)[0]
    theirs = [
        gaps([getattr(each, edge) for each in found], times(passages[f"{edge}_utc"])) for edge in ("entry", "exit")
    ]

    (scratch / "last.tle").write_text("\n".join(lines[-2:]))
    alone = glare.leop(mission, orbit=scratch / "last.tle", days=25, out=scratch / "alone", cache=cache)
    week = times(nodes.utc)[times(nodes.utc) < job.start + WEEK_S]
    return {
        "km": case.altitude_km,
        "scale": run.manifest["fit"]["drag_scale"],
        "median_s": np.median(ours["dates"]) if len(passages) else np.nan,
        "sgp4_median_s": np.median(np.concatenate(theirs)) if len(passages) else np.nan,
        "worst_s": max(ours["dates"], default=np.nan),
        "worst_z": max(ours["date_z"], default=np.nan),
        "node_s": ours["nodes"].max(),
        "sgp4_node_s": gaps(sgp4_nodes(plain), times(nodes.utc)).max(),
        "one_set_week_s": gaps(times(nodes_of(alone).utc), week).max(),
        "sgp4_week_s": gaps(sgp4_nodes(plain), week).max(),
        "one_set_z": scorer.score(alone, passages[:0], nodes)["node_z"].max(),
        "kept": case.keeps_orbit == "yes",
    }


def vanguard_sigmas(file: Path, scratch: Path) -> float:
    """The worst distance of a week's nodes from SGP4's, on an eccentric orbit."""
    mission, cache, satellite = scratch / "vanguard.toml", scratch / "cache", Satrec()
    mission.write_text(f"name = 'v'\norbit = '{file}'\ndays = 7\n[spacecraft]\nmass_kg = 1.46\ndrag_area_m2 = 0.021\n")
    omm.initialize(satellite, next(csv.DictReader(file.read_text().splitlines())))
    ours = nodes_of(glare.leop(mission, out=scratch / "vanguard", cache=cache))
    plain = by_sgp4(satellite, propagate(read_inputs(*open_mission(mission, cache))))
    errors_s = gaps(sgp4_nodes(plain), times(ours.utc))
    print(f"Vanguard 1: within {errors_s.max():.2f} s of SGP4 for a week")
    return float((errors_s / ours.sigma_s).max())


def main(shared: Path, scratch: Path) -> bool:
    folder = shared / "hindcasts"
    scorer = SimpleNamespace(**runpy.run_path(str(folder / "score.py")))
    cases = pd.read_csv(folder / "cases.csv").query("truth == 'yes'")
    table = pd.DataFrame({case.case: compare(case, folder, scratch, scorer) for case in cases.itertuples()}).T
    free, table = table[~table.kept.astype(bool)].astype(float), table.drop(columns="kept").astype(float)
    print(table.round(2).to_string())
    ours, theirs = np.exp(np.log(free[["median_s", "sgp4_median_s"]]).mean())
    kept = [
        judge(f"Typical date (SGP4: {theirs:.0f} s)", ours, 200, " s"),
        judge(
            "Worst node in a week from one set, over SGP4's", table.one_set_week_s.max() / table.sgp4_week_s.max(), 2
        ),
        judge("Vanguard 1 from SGP4", vanguard_sigmas(shared / "orbit-files/vanguard-1.csv", scratch), 3, " sigma"),
    ]
    return all(kept)


if __name__ == "__main__":
    given = Path(sys.argv[1]).resolve() if sys.argv[1:] else SHARED
    if not (given / "hindcasts").is_dir():
        print(f"Skipped: {given} has no hindcasts/ folder of element sets.")
        sys.exit()
    with TemporaryDirectory() as name:
        sys.exit(not main(given, Path(name)))
