"""The mounting survey of a year and the avoidance plan of a month, each against a prediction of the same span."""

import re
import sys
from pathlib import Path
from tempfile import TemporaryDirectory, mkdtemp

from measure import ROOT, glare, judge

IMAGER = (ROOT / "examples" / "imager" / "mission.toml").read_text(encoding="utf-8")
# One head, which the Sun blinds on every orbit: the hardest month of the example.
ONE_HEAD = re.sub(r'(?s)\[\[trackers]]\nname = "STR1".*?(?=\[\[trackers]]\nname = "STR3")', "", IMAGER)

with TemporaryDirectory() as name:

    def cold(command: str, mission: str, *options: object):
        scratch = Path(mkdtemp(dir=name))
        (scratch / "mission.toml").write_text(mission.replace("min_trackers = 2", "min_trackers = 1"), encoding="utf-8")
        return glare(
            command, scratch / "mission.toml", *options, "--out", scratch / "out", "--cache", scratch / "cache"
        )

    year, survey = cold("leop", IMAGER, "--days", 365), cold("mount", IMAGER, "--days", 365, "--heads", 2)
    month, plan = cold("leop", ONE_HEAD), cold("avoid", ONE_HEAD)
excursions = re.search(r"in \d+ excursion", plan.output)[0]
print(f"A year: leop {year.seconds:.1f} s, mount {survey.seconds:.1f} s.")
print(f"A month: leop {month.seconds:.1f} s, avoid {plan.seconds:.1f} s {excursions}s.")
kept = [
    judge("mount over leop", survey.seconds / year.seconds, 4),
    judge("Its peak memory", survey.peak_gb, 2, " GB"),
    judge("avoid over leop", plan.seconds / month.seconds, 2),
]
sys.exit(not all(kept))
