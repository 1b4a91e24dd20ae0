"""Checks published runs against their manifests and the schemas."""

import shlex
from pathlib import Path

import pyarrow as pa

from glare.errors import InputError
from glare.runs.kinds import kind_named, layouts
from glare.runs.latest import latest_folder, run_folders
from glare.runs.revocations import record_faults
from glare.runs.store import MANIFEST, Run, open_run, output_folders

_FLEET_SUMMARIES = "fleet"  # the output folder that stands beside those of a fleet's satellites
REPORT = "report.html"  # the one file that may be added to a run, as it is drawn from the others


def verify(path: Path) -> dict[Path, list[str]]:
    """The faults of one run, or of every run of an output folder and of its `latest`, be that a link or a copy.

    For the folder of a fleet, those of every output folder in it.
    """
    if run_folders(path / _FLEET_SUMMARIES) and not run_folders(path):
        return {run: faults for root in output_folders(path) for run, faults in verify(root).items()}
    if not (path / "runs").is_dir():
        folder = path if any(path.glob("*.parquet")) else open_run(path).folder
        return {folder: _faults(Run(folder))}
    folders = sorted(folder for folder in (path / "runs").iterdir() if folder.is_dir())
    found = {folder: _faults(Run(folder)) for folder in folders}
    if faults := _latest_faults(path) + record_faults(path):
        found[path / "latest"] = faults
    elif (path / "latest").is_dir() and (path / "latest").resolve() not in map(Path.resolve, folders):
        found[path / "latest"] = []
    return found


def _latest_faults(root: Path) -> list[str]:
    link, latest = root / "latest", latest_folder(root)
    if latest is None and not link.exists() and any((root / "runs").iterdir()):
        return []  # trials alone
    if latest is None or not latest.is_dir():
        return [f"{link}: it leads to no run. Restore that run, or link `latest` to the newest whole folder of runs/."]
    if Run(latest).pruned:
        return [f"{link}: it leads to {latest.name}, which was pruned. Link it to the newest whole folder of runs/."]
    if not link.is_dir():
        mend = shlex.join(["ln", "-sfn", f"runs/{latest.name}", str(link)])
        return [f"{link}: the link is lost, as happens in a copy. The next run restores it, and so does: {mend}"]
    if link.resolve() == latest.resolve() and latest.parent.name == "runs":
        return []
    faults = _faults(Run(link))
    if not faults and not _faults(Run(latest)) and Run(link).manifest != Run(latest).manifest:
        faults.append(f"{link / MANIFEST}: it differs from that of {latest}. Restore both from a copy.")
    return faults


def _faults(run: Run) -> list[str]:
    try:
        listed = run.manifest.files
        kind_named(run.kind)
    except InputError as error:
        return [str(error)]
    if run.pruned:
        return []
    faults = []
    for name in listed:
        try:
            run.read(name)
            if (table := name.removesuffix(".parquet")) != name and table in layouts():
                faults += _schema_faults(run, table)
        except InputError as error:
            faults.append(str(error))
        except pa.ArrowException as error:
            faults.append(f"{run.folder / name}: it is not a Parquet file ({error}). Restore the run from a copy.")
    present = {file.relative_to(run.folder).as_posix() for file in run.folder.rglob("[!.]*") if file.is_file()}
    strays = sorted(present - listed.keys() - {MANIFEST, REPORT})
    return faults + [f"{run.folder / name}: it is not in the manifest. Move it out of the run." for name in strays]


def _schema_faults(run: Run, name: str) -> list[str]:
    schema, place = run.table(name).schema, run.folder / f"{name}.parquet"
    faults = [
        f"{place}: the column {field.name} is missing, or is not {field.type}. Restore the run from a copy."
        for field in layouts()[name].schema
        if field.name not in schema.names or schema.field(field.name).type != field.type
    ]
    if (schema.metadata or {}).get(b"format_version") != str(run.manifest.format_version).encode():
        faults.append(f"{place}: its format version is not the manifest's. Restore the run from a copy.")
    return faults
