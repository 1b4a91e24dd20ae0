"""Which run of an output folder is the latest, whatever a copy has made of its `latest` link.

An archive or `rsync -r` drops the link, `scp -r` and `cp -L` put a second copy of the run in its place, and some tools
leave a file that holds the link's text. Reading such a folder changes nothing. The next run to be published mends it.
"""

import filecmp
import json
import os
import re
import shutil
from itertools import count
from pathlib import Path

MANIFEST = "manifest.json"
_RUN_NAME = re.compile(r"(\d{4,})-\d{8}T\d{6}Z")


def run_folders(root: Path) -> list[Path]:
    """The folders under `runs/` that are named as runs are, the newest first."""
    named = ((_RUN_NAME.fullmatch(folder.name), folder) for folder in (root / "runs").glob("*/"))
    return [folder for _, folder in sorted(((int(name[1]), folder) for name, folder in named if name), reverse=True)]


def latest_folder(root: Path) -> Path | None:
    """The run that `latest` names. Where it names none, the newest that is not a trial."""
    link, name = root / "latest", _name_in(root / "latest")
    if name is None:
        return link.resolve() if link.is_symlink() else _newest(root)
    if (root / "runs" / name).is_dir():
        return root / "runs" / name
    # The run itself is missing. To fall back on an older one would hide that.
    return link.resolve() if link.is_dir() else root / "runs" / name


def mend_link(root: Path) -> list[str]:
    """Makes `latest` a link again, and returns what the operator should be told. The folder must be locked."""
    link, latest = root / "latest", latest_folder(root)
    name, newest, notes = _name_in(link), _newest(root), []
    if name and newest and int(newest.name.split("-")[0]) > int(name.split("-")[0]):
        notes.append(f"This run follows {name}, which {link} named, and not the newer {newest.name}.")
    if link.is_symlink() or (latest is None and not link.exists()):
        return notes
    if latest is not None and name is None:
        notes.append(f"{link} was lost, as happens in a copy. This run follows the newest, {latest.name}.")
    else:
        notes.append(f"{link} was not a link, as happens in a copy of the folder. It is one again.")

    if name is not None and latest == link.resolve():
        latest = link.rename(root / "runs" / name)
    elif name is not None and link.is_file():
        link.unlink()
    elif latest is not None and link.is_dir() and _adds_nothing(link, latest):
        shutil.rmtree(link.rename(root / ".staging"))
    elif link.exists():
        aside = next(path for n in count(1) if not os.path.lexists(path := root / f"latest.copy-{n}"))
        notes.append(f"What stood at {link} differs from the run. It is kept as {link.rename(aside)}.")
    if latest is not None:
        link.symlink_to(Path("runs") / latest.name, target_is_directory=True)
    return notes


def _newest(root: Path) -> Path | None:
    return next((folder for folder in run_folders(root) if not _stated(folder, "trial")), None)


def _name_in(link: Path) -> str | None:
    """The name of the run that a link, or what is left of one, stands for."""
    name: object = None
    if link.is_symlink():
        name = link.readlink().name
    elif link.is_dir():
        name = _stated(link, "run")
    elif link.is_file() and link.stat().st_size < 100:
        name = link.read_text(errors="replace").strip().removeprefix("runs/")
    return name if isinstance(name, str) and _RUN_NAME.fullmatch(name) else None


def _stated(folder: Path, key: str) -> object:
    """A key of a manifest, or None if that is damaged: whoever opens the run will say so."""
    try:
        return json.loads((folder / MANIFEST).read_bytes())[key]
    except (OSError, ValueError, KeyError, TypeError):
        return None


def _adds_nothing(copy: Path, run: Path) -> bool:
    names = [str(file.relative_to(copy)) for file in copy.rglob("*") if not file.is_dir()]
    return filecmp.cmpfiles(copy, run, names, shallow=False)[0] == names
