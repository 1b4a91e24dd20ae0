"""Finds the runs of a fleet's satellites from its summary."""

from pathlib import Path
from typing import Any

from glare.errors import InputError
from glare.runs.store import Run
from glare.uses.fleet.tables import label

_LABELS = ("satellite", "object_name", "object_id", "catalogue_number", "folder")


def run_folders_of(summary: Run) -> list[Path]:
    """The run folder of each satellite that was published."""
    return [folder_of_row(summary, row) for row in summary.table("fleet").to_pylist() if row["run"]]


def run_of(summary: Run, asked: str) -> Path:
    rows = summary.table("fleet").to_pylist()
    found = [row for row in rows if asked.upper() in (str(row[key]).upper() for key in _LABELS if row[key])]
    if len(found) != 1:
        raise InputError(
            f'{summary.folder}: "{asked}" matches {len(found) or "none"} of its satellites. Give a value of the '
            "table's `satellite` or `folder` column."
        )
    if not found[0]["run"]:
        raise InputError(f"{label(found[0])} has no run. {found[0]['message']}")
    return folder_of_row(summary, found[0])


def folder_of_row(summary: Run, row: dict[str, Any]) -> Path:
    return Path(summary.folder.parent.parent.parent, row["folder"], "runs", row["run"])
