"""MICROSCOPE through a year of updates, with the fit and without it, against the passages and nodes that it flew.

CNES's daily orbits are not distributed with glare. Name the folder that holds `microscope/orbits/first-year.csv`.
"""

import sys
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
from measure import EXAMPLE, MISSION, SHARED, judge

from glare.events.passages import find_approaches
from glare.events.sigmas import passage_sigmas
from glare.geometry.vectors import dot
from glare.operations.flying import errors_of, propagate
from glare.operations.job import Job, fitted, job_from, open_mission
from glare.orbit.state import OrbitState
from glare.sky import DAY_S, Clock

CLOCK = Clock.of()
EVERY = 40  # orbits, which are a day apart
FORTNIGHT_S = 14 * DAY_S
WORST_S = 100  # what the first release made of the same orbits


def errors(job: Job, orbits: list[OrbitState], flown: pd.DataFrame) -> pd.DataFrame:
    flight = propagate(job)
    model, rows = errors_of(job, flight), []
    for passage in find_approaches(flight, job.mission, job.start, job.stop)[0]:
        sigmas = passage_sigmas(passage, model, 20, 25)
        for true in flown[(abs(flown.entry - passage.entry) < DAY_S) & (flown.entry > job.start)].itertuples():
            for edge in ("entry", "exit"):
                rows.append(
                    ("passage", getattr(passage, edge) - getattr(true, edge), getattr(sigmas, f"{edge}_sigma_s"))
                )
    later = [each for each in orbits if job.start < each.epoch < job.stop]
    scene = flight.at(np.array([each.epoch for each in later]))
    late_s = dot([each.position_m for each in later] - scene.position, scene.velocity) / dot(
        scene.velocity, scene.velocity
    )
    for time, error_s, sigma_s in zip(scene.times, late_s, model.delay_sigma_s(scene.times), strict=True):
        if sigma_s < 200:  # beyond it, a chord is no longer the way along the orbit
            rows.append(("fortnight" if time < job.start + FORTNIGHT_S else "later", error_s, sigma_s))
    return pd.DataFrame(rows, columns=["what", "error_s", "sigma_s"])


def main(file: Path, scratch: Path) -> bool:
    rows = pd.read_csv(file).itertuples(index=False)
    orbits = [OrbitState(CLOCK.time_of(r[0]), *(tuple(1e3 * x for x in v) for v in (r[1:4], r[4:]))) for r in rows]
    flown = pd.read_csv(EXAMPLE / "reference/flown_passages.csv").query("cone_deg == 20")
    flown = flown.assign(entry=flown.entry_utc.map(CLOCK.time_of), exit=flown.exit_utc.map(CLOCK.time_of))
    (mission, cache), parts = open_mission(MISSION, scratch), []
    for state in orbits[EVERY:-15:EVERY]:
        alone = replace(job_from(mission, state, cache), stop=orbits[-1].epoch)
        for name, job in (("alone", alone), ("fitted", fitted(alone, orbits))):
            parts.append(errors(job, orbits, flown).assign(orbit=name))
        print(f"{CLOCK.iso(state.epoch, 'D')}: drag scale {job.estimate.scale.value:.2f}", flush=True)
    table = pd.concat(parts)
    table = table.assign(error_s=table.error_s.abs(), z=(table.error_s / table.sigma_s).abs())
    figures = table.groupby(["what", "orbit"]).agg({"error_s": ["median", "max"], "z": ["median", "max"]})
    print(figures.round(2).to_string())
    return judge("Worst passage with the fit", figures.loc[("passage", "fitted"), ("error_s", "max")], WORST_S, " s")


if __name__ == "__main__":
    given = (Path(sys.argv[1]) if sys.argv[1:] else SHARED) / "microscope/orbits/first-year.csv"
    if not given.is_file():
        print(f"Skipped: {given} is absent.")
        sys.exit()
    with TemporaryDirectory() as name:
        sys.exit(not main(given, Path(name)))
