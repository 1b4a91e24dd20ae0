"""What a folder of plans says besides its runs, which never change: which plans were never uplinked.

Each revocation is a file, `revocations/<run>.json`. `record.json` lists them again, with the newest plan, so that the
loss of a revocation or of a plan is noticed.
"""

import json
import shlex
from dataclasses import asdict, dataclass, replace
from pathlib import Path

from glare.errors import InputError
from glare.files.now import now
from glare.orbit.cache import write_atomically
from glare.runs.latest import latest_folder
from glare.runs.store import Run

INDEX = "record.json"
_DECLARE = "declare the satellite's state with --initial-law"


@dataclass(frozen=True)
class Index:
    newest: str | None = None  # the last run that `latest` was moved to
    revoked: tuple[str, ...] = ()
    has_been_live: bool = False


def read_index(root: Path) -> Index | None:
    """The folder's `record.json`, or None if it is missing or damaged."""
    try:
        stored = json.loads((root / INDEX).read_bytes())
        return Index(
            stored["newest"] and str(stored["newest"]), tuple(map(str, stored["revoked"])), stored["has_been_live"]
        )
    except (OSError, ValueError, KeyError, TypeError):
        return None


def renew_index(root: Path, is_live: bool = False) -> None:
    """Brings the index and the revocations into line with each other, and with `latest`. The folder must be locked."""
    index, latest = read_index(root) or Index(), latest_folder(root)
    for name in index.revoked:
        if not _file(root, name).exists():
            _write_revocation(root, name)
    revoked = tuple(sorted(file.stem for file in (root / "revocations").glob("*.json")))
    _write_index(root, Index(latest.name if latest else None, revoked, index.has_been_live or is_live))


def is_revoked(run: Run) -> bool:
    root, name = run.folder.parent.parent, run.folder.name
    return _file(root, name).exists() or name in (read_index(root) or Index()).revoked


def set_revoked(run: Run, revoked: bool) -> None:
    """The folder must be locked. A kill between the two writes leaves the plan revoked."""
    root, name = run.folder.parent.parent, run.folder.name
    if read_index(root) is None:
        renew_index(root)
    index = read_index(root) or Index()
    others = tuple(each for each in index.revoked if each != name)
    if revoked and not _file(root, name).exists():
        _write_revocation(root, name)
    _write_index(root, replace(index, revoked=tuple(sorted((*others, name))) if revoked else others))
    if not revoked:
        _file(root, name).unlink(missing_ok=True)


def record_faults(root: Path) -> list[str]:
    """The reasons, if any, why the folder can no longer tell which plan is on board."""
    index, latest = read_index(root), latest_folder(root)
    if index is None:
        if not ((root / INDEX).exists() or (latest and _keeps_an_index(Run(latest)))):
            return []
        return [f"{root / INDEX}: it is missing or damaged, so revocations may be lost. Restore it, or {_DECLARE}."]
    faults = [
        f"{_file(root, name)}: it is missing, though that plan was revoked. To write it again, run "
        f"`{_revoking(root, name)}`. If the plan was uplinked after all, add --undo."
        for name in index.revoked
        if not _file(root, name).exists()
    ]
    if (
        (newest := index.newest)
        and newest not in index.revoked
        and (latest is None or _number(latest.name) < _number(newest))
    ):
        faults.append(
            f"{root / 'latest'}: it no longer leads to plan {newest}, which is on board. Restore that run and the "
            f"link. If the plan was never uplinked, run `{_revoking(root, newest)}`. Otherwise {_DECLARE}."
        )
    return faults


def _keeps_an_index(run: Run) -> bool:
    try:
        return run.manifest.standing is not None
    except InputError:
        return False  # which is reported by whoever opens that run


def _number(name: str) -> tuple[int, str]:
    return len(name), name


def _revoking(root: Path, name: str) -> str:
    return shlex.join(["glare", "revoke", str(root / "runs" / name)])


def _write_index(root: Path, index: Index) -> None:
    write_atomically(root / INDEX, json.dumps(asdict(index), indent=1).encode() + b"\n")


def _write_revocation(root: Path, name: str) -> None:
    _file(root, name).parent.mkdir(exist_ok=True)
    content = {"run": name, "revoked_utc": f"{now():%Y-%m-%dT%H:%M:%SZ}"}
    write_atomically(_file(root, name), json.dumps(content, indent=1).encode() + b"\n")


def _file(root: Path, name: str) -> Path:
    return root / "revocations" / f"{Path(name).name}.json"
