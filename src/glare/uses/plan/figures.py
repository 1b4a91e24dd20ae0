"""The figures of a plan of tasks."""

from glare.runs.report.drawing import Section
from glare.runs.report.tasking import tasking_sections
from glare.runs.store import Run
from glare.uses.plan import excursion_figures


def sections(run: Run) -> list[Section]:
    return tasking_sections(run) + (excursion_figures.sections(run) if run.table("manoeuvres").num_rows else [])
