"""Four weeks of live plans, one a day, from a real satellite's element sets and with a task list that keeps changing.

Each plan starts at another point of a task or of its slews, and its step from the one on board is measured on the AEMs.
"""

import os
import sys
import tomllib
from collections import Counter
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from measure import ROOT, SHARED, judge
from sgp4.api import Satrec

sys.path.insert(0, str(ROOT / "tests" / "support"))
from aem_checker import Aem
from builders import CLOCK, DAY, fly, times, write
from task_lists import ground_tasks, task, write_tasks
from tasked import mission_file

import glare

DAYS = 28
SETS = SHARED / "hindcasts" / "later" / f"{sys.argv[1] if sys.argv[1:] else 'sentinel3a-2019'}.tle"
if not SETS.exists():
    print(f"Skipped: {SETS.name} is not distributed with glare.")
    sys.exit()
lines = SETS.read_text(encoding="utf-8").splitlines()
sets = [f"{first}\n{second}\n" for first, second in zip(lines[::2], lines[1::2], strict=True)]
records = [Satrec.twoline2rv(*each.splitlines()) for each in sets]
epochs = np.array([(each.jdsatepoch - 2_451_545 + each.jdsatepochF) * DAY + 70 for each in records])
imager = tomllib.loads((ROOT / "examples" / "imager" / "mission.toml").read_text(encoding="utf-8"))
imager |= {"orbit": "orbits.tle", "orbit_keeping": None, "days": 1.5, "precise_days": 12, "firm_sigma_s": 60}
random, steps_deg, outcomes, rows, on_board = np.random.default_rng(0), [], Counter(), [], None

with TemporaryDirectory() as name:
    folder = Path(name)
    file, cache = mission_file(folder, imager), folder / "cache"
    for day in range(DAYS):
        now = round(epochs[0] + (day + 0.1) * DAY)
        write(folder / "orbits.tle", "".join(each for each, epoch in zip(sets, epochs, strict=True) if epoch < now))
        start, flight = now + 3600, fly(file, cache, days=12)[1]
        if on_board:
            legs = on_board["activities"].query("law != 'idle'")
            leg = legs[times(legs.start_utc) > start].iloc[random.integers(6)]
            start = random.uniform(times(leg.start_utc), times(leg.end_utc))
            outcomes[f"asked to start in: {leg.law}"] += 1
        rows = [row for row in rows if random.random() > 0.25 and CLOCK.time_of(row["start_utc"]) > now]
        starts = np.round(now + random.uniform(0.05, 1.5, 16) * DAY)
        rows += ground_tasks(flight, starts[:12], random, 60)
        for time in starts[12:]:
            x, y, z = -flight.at(time + 60).position[0]
            ra_deg, dec_deg = np.degrees([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))]).round(2)
            rows.append(task("inertial", time, 120, ra_deg=ra_deg % 360, dec_deg=dec_deg))
        os.environ["GLARE_NOW"] = CLOCK.iso(now)
        options = {"start": CLOCK.iso(start, "us"), "initial_law": None if on_board else "nominal"}
        run = glare.plan(
            file, tasks=write_tasks(folder / "tasks.csv", rows), out=folder / "out", cache=cache, **options
        )
        if on_board:
            steps_deg.append(Aem.read(run.folder).step_from_deg(Aem.read(on_board.folder)))
        outcomes.update([*run["tasks"].status, *("check " + run["checks"].result)])
        print(f"Day {day}: {[alert for alert in run.alerts if 'dropped' not in alert] or 'proved'}", flush=True)
        on_board = run
print(dict(outcomes), f"from {np.count_nonzero(epochs < now)} element sets")
sys.exit(not judge("Largest step at a hand-over", max(steps_deg), 0.1, "°"))
