"""The numerical arc against a converged one with the same forces, beside Dormand-Prince at 1 mm.

The dates compared are the ascending nodes of three weeks, each against the sigma that a prediction gives it.
"""

import sys
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory
from time import thread_time

import numpy as np
from measure import MISSION, judge
from scipy.interpolate import make_interp_spline

import glare
from glare.geometry.search import even_grid
from glare.geometry.vectors import norm
from glare.operations.job import Job, open_mission, read_inputs
from glare.orbit import forces, jvm, numerical
from glare.orbit.rows import Rows
from glare.orbit.runtime import orekit
from glare.sky import DAY_S

DAYS = 21
MADE_UP = {  # perigee and apogee in km, inclination in degrees, and square metres of drag for 100 kg
    "low, with strong drag": (330, 345, 51.6, 1.0),
    "eccentric": (650, 3830, 34.2, 1.4),
    "eccentric, with a low perigee": (250, 9000, 63.0, 1.0),
}


def made_up(file: Path, perigee_km: float, apogee_km: float, inclination_deg: float, area_m2: float) -> Path:
    axis_km = 6378.137 + (perigee_km + apogee_km) / 2
    file.write_text(
        f"name = 'made-up'\ndays = {DAYS}\n[spacecraft]\nmass_kg = 100\ndrag_area_m2 = {area_m2}\n"
        f"[orbit]\nepoch = '2016-04-26T00:00:00'\nframe = 'GCRF'\nsemi_major_axis_km = {axis_km}\n"
        f"eccentricity = {(apogee_km - perigee_km) / 2 / axis_km}\ninclination_deg = {inclination_deg}\n"
        "raan_deg = 57\nargument_of_perigee_deg = 57\nmean_anomaly_deg = 57\n"
    )
    return file


def arcs_of(job: Job) -> dict[str, Callable[[], Rows]]:
    state, drag, stop = job.request.state, job.request.drag, job.state.epoch + DAYS * DAY_S
    initial, step_s = forces.spacecraft_state(state, drag.mass_kg), 0.3 * numerical.step_s(state)

    def by_dormand_prince(*settings: float) -> Rows:
        integrator = numerical.dormand_prince(initial.getOrbit(), *settings)
        leg = numerical.leg(initial, drag, stop, step_s, integrator, forces.REENTRY_ALTITUDE_M)
        return Rows(times := even_grid(leg.start, leg.stop, step_s), leg.states(times))

    return {
        "converged": lambda: by_dormand_prince(80.0),  # a third of its own step, and so 1/6,000 of its error
        "Dormand-Prince": by_dormand_prince,
        "glare": lambda: numerical.arc(initial, drag, stop, step_s)[0],
    }


def compare(label: str, mission: Path, scratch: Path) -> bool:
    run = glare.leop(mission, days=DAYS, out=scratch / label, cache=scratch / "cache")
    job = read_inputs(*open_mission(mission, scratch / "cache", DAYS))
    nodes = run["orbit_events"].query("event == 'ascending_node'")
    times, states, seconds = job.clock.from_utc(nodes.utc.dt.tz_localize(None).to_numpy()), {}, {}
    with orekit(job.cache):
        for name, fly in arcs_of(job).items():
            began, rows = thread_time(), fly()
            seconds[name], states[name] = thread_time() - began, make_interp_spline(rows.times, rows.states, 7)(times)
    truth, shares = states.pop("converged"), {}
    for name, found in states.items():
        errors_s = norm(found[:, :3] - truth[:, :3]) / norm(truth[:, 3:])
        shares[name] = float((errors_s / nodes.sigma_s).max())
        print(f"{label}, {name}: within {errors_s.max():.3f} s and {shares[name]:.4f} sigma")
    print(f"{label}: glare takes {seconds['glare'] / seconds['Dormand-Prince']:.2f} of Dormand-Prince's time")
    return judge(f"{label}: worst node", shares["glare"], np.maximum(0.1, shares["Dormand-Prince"]), " sigma")


if __name__ == "__main__":
    jvm.expect_many_runs()
    with TemporaryDirectory() as name:
        folder = Path(name)
        missions = {label: made_up(folder / f"{label}.toml", *orbit) for label, orbit in MADE_UP.items()}
        kept = [compare(label, mission, folder) for label, mission in ({"MICROSCOPE": MISSION} | missions).items()]
    sys.exit(not all(kept))
