"""Checks published runs against their manifests and the schemas."""

from pathlib import Path

import pyarrow as pa

from glare.errors import InputError
from glare.products.schemas import LAYOUTS
from glare.products.store import MANIFEST, Run, open_run

REPORT = "report.html"  # the one file that may be added to a run, as it is drawn from the others


def verify(path: Path) -> dict[Path, list[str]]:
    """The faults of one run, or of every run of an output folder and of its `latest` link."""
    if not (path / "runs").is_dir():
        folder = path if any(path.glob("*.parquet")) else open_run(path).folder
        return {folder: _faults(Run(folder))}
    found = {folder: _faults(Run(folder)) for folder in sorted((path / "runs").iterdir()) if folder.is_dir()}
    if not (path / "latest" / MANIFEST).is_file():
        found[path / "latest"] = [
            f"{path / 'latest'}: it leads to no run. Link it to the newest whole folder of runs/."
        ]
    return found


def _faults(run: Run) -> list[str]:
    try:
        listed = run.manifest["files"]
    except InputError as error:
        return [str(error)]
    faults = []
    for name in listed:
        try:
            run.read(name)
            if (table := name.removesuffix(".parquet")) != name and table in LAYOUTS:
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
        for field in LAYOUTS[name].schema
        if field.name not in schema.names or schema.field(field.name).type != field.type
    ]
    if (schema.metadata or {}).get(b"format_version") != str(run.manifest["format_version"]).encode():
        faults.append(f"{place}: its format version is not the manifest's. Restore the run from a copy.")
    return faults
