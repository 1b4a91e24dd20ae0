"""The figures of a rehearsal."""

from glare.products.report.drawing import Section
from glare.products.store import Run


def sections(run: Run) -> list[Section]:
    return []
