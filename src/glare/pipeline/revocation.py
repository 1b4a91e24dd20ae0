"""Takes back a plan that was published but never uplinked."""

from dataclasses import dataclass
from itertools import takewhile
from pathlib import Path

from glare.errors import InputError
from glare.pipeline.stages.ledger import uplinked_runs
from glare.products.revocations import is_revoked, record_revocation
from glare.products.store import Run, Store, open_run


@dataclass(frozen=True)
class Revocation:
    run: Run
    on_board: Run | None  # the newest plan that is left
    warnings: list[str]


def revoke(path: Path) -> Revocation:
    """Of a run, or of an output folder's latest run. Doing it again changes nothing."""
    run = open_run(path)
    if run.kind != "tcg":
        raise InputError(f"{run.folder}: this is a {run.kind} run. Only a plan, a run of `glare tcg`, can be revoked.")
    if run.folder.parent.name != "runs":
        raise InputError(f"{run.folder}: this is a copy of a plan. Name the run under its output folder's runs/.")
    store, name = Store(run.folder.parent.parent, "tcg"), run.folder.name
    with store.locked():
        plans, warnings = list(uplinked_runs(store)), []
        if is_revoked(run):
            warnings.append(f"Plan {name} was already revoked. To revoke an earlier one, name its folder under runs/.")
        elif run.manifest.get("trial"):
            warnings.append(f"Plan {name} is a trial, and was never taken as on board.")
        else:
            record_revocation(run)
            if run in plans:
                warnings += [
                    f"Plan {later.folder.name} was made with {name} on board, and its hand-over is not proved without "
                    "it. Revoke it too, unless it was uplinked."
                    for later in takewhile(lambda each: each != run, plans)
                ]
        return Revocation(run, next(uplinked_runs(store), None), warnings)
