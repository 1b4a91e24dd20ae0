"""100 members through one MICROSCOPE pause, and 20 through a science session, against the bare Orekit baseline.

With --halved, each example is also flown with half its step.
"""

import re
import sys
from pathlib import Path
from shutil import copytree
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
from measure import EXAMPLE, MISSION, ROOT, judge, orekit_alone, timed
from measure import glare as command

# Through the API, to which a missed requirement is a result and not an exit status.
REHEARSE = """
import sys, time, glare
mission, plan, members, out, cache = sys.argv[1:]
glare.rehearse(mission, plan=plan or None, members=int(members), out=out, cache=cache)
print(time.process_time())
"""
SESSION = """name,law,start_utc,orbits,confirmed,spin_per_orbit
EP,spun,2017-03-06 06:00,22,yes,-17.5
"""


def without(tables: str, folder: Path) -> Path:
    """A copy of MICROSCOPE's example, less some of the tables under [dynamics]."""
    mission = copytree(EXAMPLE, folder) / "mission.toml"
    text = re.sub(rf"(?ms)^\[dynamics\.({tables})\b.*?(?=^\[)", "", mission.read_text(encoding="utf-8"))
    mission.write_text(text, encoding="utf-8")
    return mission


with TemporaryDirectory() as name:
    scratch = Path(name)
    cache, plan = scratch / "cache", scratch / "plan"
    command("leop", MISSION, "--days", 400, "--out", scratch / "leop", "--cache", cache)
    inputs = "--interface", scratch / "leop/latest/moon_passages.parquet", "--orbit", EXAMPLE / "orbits/2017-03-06.opm"
    command("tcg", MISSION, *inputs, "--scenario", EXAMPLE / "scenario.csv", "--out", plan, "--cache", cache)
    (scenario := scratch / "session.csv").write_text(SESSION, encoding="utf-8")
    command(
        "tcg", MISSION, *inputs, "--scenario", scenario, "--days", 1.6, "--out", scratch / "short", "--cache", cache
    )
    pause_alone, science_alone = without("science|safe", scratch / "pause"), without("safe", scratch / "science")
    # Each from an empty cache, as a whole process.
    one, hundred = (
        timed("-c", REHEARSE, pause_alone, plan, members, scratch / f"out-{members}", scratch / f"cache-{members}")
        for members in (1, 100)
    )
    session = timed("-c", REHEARSE, science_alone, scratch / "short", 20, scratch / "out", scratch / "cache-session")
    orbits = pd.read_parquet(scratch / "out/latest/rehearsal_sessions.parquet").flown_orbits.max()
    baseline_s, _ = orekit_alone(MISSION, cache)
    processor = [float(each.output.split()[-1]) for each in (one, hundred)]
    print(f"1 member: {one.seconds:.1f} s. 100: {hundred.seconds:.1f} s. The baseline: {baseline_s:.1f} s.")
    print("Of processor time: {:.1f} s and {:.1f} s.".format(*processor))
    print(f"20 members through a session: {session.seconds:.1f} s.")
    kept = [
        judge("Orbits of the session that are flown", orbits, 20, at_least=True),
        judge("20 members through it, over the baseline", session.seconds / baseline_s, 4),
        judge("100 members over one", hundred.seconds / one.seconds, 5),
        judge("100 members over the baseline", hundred.seconds / baseline_s, 4),
    ]
    for example in ("microscope", "n3ss", "galileo-galilei") if "--halved" in sys.argv else ():
        mission = copytree(ROOT / "examples" / example, scratch / example) / "mission.toml"
        text, values = mission.read_text(encoding="utf-8"), []
        for substeps in (1, 2):
            mission.write_text(text.replace("[dynamics]\n", f"[dynamics]\nsubsteps = {substeps}\n"), encoding="utf-8")
            timed("-c", REHEARSE, mission, plan if example == "microscope" else "", 100, mission.parent / "out", cache)
            values.append(pd.read_parquet(mission.parent / "out/latest/rehearsal.parquet").value.to_numpy())
        whole, half = np.array(values)[:, values[0] != values[1]]
        kept.append(judge(f"Largest change in {example}", 100 * np.abs(half / whole - 1).max(initial=0), 2, "%"))

sys.exit(not all(kept))
