"""A rehearsal in a few words."""

from glare.products.store import Run


def rehearsal_headlines(run: Run) -> list[tuple[str, str]]:
    return [("Members", str(run.manifest["figures"]["members"]))]
