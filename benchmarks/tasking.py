"""Plans of tasks: their cost against a prediction, and both examples' whole weeks under the tests' outside checker."""

import sys
import tomllib
from pathlib import Path
from tempfile import TemporaryDirectory, mkdtemp

import pandas as pd
from measure import ROOT, glare, judge

sys.path.insert(0, str(ROOT / "tests" / "support"))
import task_checker
from builders import fly
from task_lists import mixed_tasks, write_tasks
from tasked import positions_of

kept = []
with TemporaryDirectory() as name:
    scratch = Path(name)
    for example in sys.argv[1:] or ("telescope", "imager"):
        file = ROOT / "examples" / example / "mission.toml"
        bare = scratch / "mission.toml"  # so that the prediction does not pay for the tasks too
        bare.write_text(file.read_text(encoding="utf-8").replace('tasks = "tasks.csv"', ""), encoding="utf-8")

        def cold(command: str, *options: object, mission: Path = bare):
            folder = Path(mkdtemp(dir=scratch))
            cost = glare(command, mission, *options, "--out", folder, "--cache", folder.with_suffix(".c"), allowed=3)
            return cost, folder / "latest"

        job, flight = fly(bare, scratch / "cache", days=7)
        _, published = cold("plan", "--tasks", file.with_name("tasks.csv"), "--days", 7)
        faults = task_checker.faults(published, tomllib.loads(file.read_text(encoding="utf-8")), positions_of(flight))
        kept.append(judge(f"{example}: faults in its own week {faults}", len(faults), 0))

        costs = [cold("leop", "--days", 7)[0]]
        for days, count in ((7, 300), (70, 3000)):
            tasks = write_tasks(scratch / "tasks.csv", mixed_tasks(*fly(bare, scratch / "cache", days=days), count))
            cost, published = cold("plan", "--tasks", tasks, "--days", days)
            statuses = pd.read_parquet(published / "tasks.parquet").status.value_counts().to_dict()
            print(f"{example}, {days} days: {cost.seconds:.1f} s, {cost.peak_gb:.1f} GB, {statuses}")
            costs.append(cost)
        kept.append(judge("300 tasks over the week's cold prediction", costs[1].seconds / costs[0].seconds, 3))
        kept.append(judge("3,000 tasks over 300", costs[2].seconds / costs[1].seconds, 12))
sys.exit(not all(kept))
