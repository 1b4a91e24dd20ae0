"""Takes back a plan that was published but never uplinked, or undoes that."""

from dataclasses import dataclass
from itertools import takewhile
from pathlib import Path

from glare.errors import InputError
from glare.operations.record import Entry, Record, is_trial
from glare.runs.kinds import kind_named, kinds
from glare.runs.latest import latest_folder, run_folders
from glare.runs.revocations import is_revoked, read_index, set_revoked
from glare.runs.store import Run, Store, open_run


@dataclass(frozen=True)
class Revocation:
    run: Run
    on_board: Entry | None  # the newest plan that is left
    warnings: list[str]


def revoke(path: Path, undo: bool = False) -> Revocation:
    """Of a run, even a damaged one, or of an output folder's latest run. Doing it again changes nothing."""
    run = _named(path)
    root, name = run.folder.parent.parent, run.folder.name
    in_folder = run.folder.parent.name == "runs"
    kind = _kind([run, *(map(Run, run_folders(root)) if in_folder else ())])
    if kind is not None and not kind_named(kind).is_plan:
        raise InputError(
            f"{run.folder}: this is a {kind} run. Only a plan, a run of `glare tcg` or `glare avoid`, can be revoked."
        )
    if not in_folder:
        raise InputError(f"{run.folder}: this is a copy of a plan. Name the run under its output folder's runs/.")
    record = Record(Store(root, kind or next(each.name for each in kinds() if each.is_plan)))
    with record.store.locked():
        if is_trial(run):
            warnings = [f"Plan {name} is a trial, and was never taken as on board."]
            if undo:
                raise InputError(f"{warnings[0]} If it was uplinked, declare the satellite's state with --initial-law.")
        else:
            warnings = _remarks(record, run, undo)
            set_revoked(run, not undo)
        return Revocation(run, next(record.entries(skip_damaged=True), None), warnings)


def _named(path: Path) -> Run:
    if path.parent.name == "runs":
        index = read_index(path.parent.parent)
        if path.is_dir() or (index and path.name in (index.newest, *index.revoked)):
            return Run(path.resolve())
    if runs := run_folders(path):
        if is_trial(Run(runs[0])):
            latest = latest_folder(path)
            plan = f"For the last plan that is not a trial, name {latest}." if latest else "It holds no other plan."
            raise InputError(
                f"{path}: its newest run, {runs[0].name}, is a trial, which is never on board and needs no revoking. "
                f"Name the run that you mean. {plan}"
            )
        return Run((latest_folder(path) or runs[0]).resolve())
    if path.name == "latest" and (latest := latest_folder(path.parent)):
        return Run(latest.resolve())
    return open_run(path)


def _kind(runs: list[Run]) -> str | None:
    """The kind of the first of these runs whose manifest can be read."""
    for run in runs:
        try:
            return run.kind
        except InputError:
            continue
    return None


def _remarks(record: Record, run: Run, undo: bool) -> list[str]:
    name = run.folder.name
    if undo and not is_revoked(run):
        return [f"Plan {name} was not revoked."]
    if not undo and is_revoked(run):
        return [f"Plan {name} was already revoked. To revoke an earlier one, name its folder under runs/."]
    later = takewhile(lambda each: each.name > name, record.entries(skip_damaged=True))
    if undo:
        return [
            f"Plan {each.name} was made without {name} on board, and its hand-over is not proved with it. Make a new "
            "plan that starts no later."
            for each in later
            if each.from_run and each.from_run < name
        ]
    return [
        f"Plan {each.name} was made with {name} on board, and its hand-over is not proved without it. Revoke it too, "
        "unless it was uplinked."
        for each in later
    ]
