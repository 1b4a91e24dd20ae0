"""100 members through one MICROSCOPE pause, against one member and against the bare Orekit baseline.

With --halved, each example is also flown with half its step.
"""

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

with TemporaryDirectory() as name:
    scratch = Path(name)
    cache, plan = scratch / "cache", scratch / "plan"
    command("leop", MISSION, "--days", 400, "--out", scratch / "leop", "--cache", cache)
    inputs = "--interface", scratch / "leop/latest/moon_passages.parquet", "--scenario", EXAMPLE / "scenario.csv"
    command("tcg", MISSION, *inputs, "--orbit", EXAMPLE / "orbits/2017-03-06.opm", "--out", plan, "--cache", cache)
    # Each from an empty cache, as a whole process.
    one, hundred = (
        timed("-c", REHEARSE, MISSION, plan, members, scratch / f"out-{members}", scratch / f"cache-{members}")
        for members in (1, 100)
    )
    baseline_s, _ = orekit_alone(MISSION, cache)
    processor = [float(each.output.split()[-1]) for each in (one, hundred)]
    print(f"1 member: {one.seconds:.1f} s. 100: {hundred.seconds:.1f} s. The baseline: {baseline_s:.1f} s.")
    print("Of processor time: {:.1f} s and {:.1f} s.".format(*processor))
    kept = [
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
