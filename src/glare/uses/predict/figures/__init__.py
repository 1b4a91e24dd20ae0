"""The figures of a prediction's report."""

from glare.runs.report.drawing import Section
from glare.runs.report.fit import fit_sections
from glare.runs.report.tasking import tasking_sections
from glare.runs.store import Run
from glare.sky import Clock
from glare.uses.predict.figures import accuracy, boresight, mission
from glare.uses.predict.score import lineage, score_runs

_MOST_SCORED_RUNS = 40


def sections(run: Run) -> list[Section]:
    score = score_runs(lineage(run), Clock.of(), _MOST_SCORED_RUNS)
    return [
        *mission.sections(run),
        *tasking_sections(run),
        *fit_sections(run.manifest.fit),
        *accuracy.score_sections(score),
        *boresight.sections(run),
    ]
