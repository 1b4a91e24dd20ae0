"""A run as one HTML page, with no script and nothing to fetch."""

import os
from importlib.resources import files
from pathlib import Path
from typing import Any

from jinja2 import Environment, StrictUndefined

from glare.errors import InputError
from glare.products.headlines import headlines
from glare.products.listings import ALL_TABLES, listings
from glare.products.report import boresight, mission_figures, plan_figures
from glare.products.report.drawing import Section, style
from glare.products.store import Run, open_run
from glare.products.verify import REPORT

_MOST_ROWS = 300
_LONG_TABLES = ("station_passes", "exclusion_windows", "blind_time")  # of which only the first rows are worth a page
_FIRST_ROWS = 20
_TITLES = {"prediction": "Prediction", "tcg": "Telecommand plan", "ensemble": "Ensemble"}


def write_report(folder: Path, target: Path | None = None) -> Path:
    """Of a run, or of an output folder's latest run. By default the page goes in the folder that was named."""
    page, target = render(open_run(folder)), target or folder / REPORT
    if target.is_dir():
        target /= REPORT
    scratch = target.with_name(f".{target.name}.{os.getpid()}")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        scratch.write_text(page, encoding="utf-8", errors="replace")
        scratch.replace(target)
    except (PermissionError, NotADirectoryError, FileExistsError) as error:
        raise InputError(f"{target} cannot be written ({error.strerror}). Name another file with --out.") from None
    return target


def render(run: Run) -> str:
    sections: list[Section] = []
    with style():
        if run.kind == "prediction":
            sections = [*mission_figures.sections(run), *boresight.sections(run)]
        elif run.kind == "tcg":
            sections = plan_figures.sections(run)
    source = (files(__package__) / "page.html").read_text(encoding="utf-8")
    return (
        Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True)
        .from_string(source)
        .render(
            manifest=run.manifest,
            title=_TITLES[run.kind],
            headlines=headlines(run),
            sections=sections,
            listings=listings(run, tuple(name for name in ALL_TABLES if name not in _LONG_TABLES), _MOST_ROWS)
            + listings(run, _LONG_TABLES, _FIRST_ROWS),
            inputs=_inputs(run.manifest),
        )
    )


def _inputs(manifest: dict[str, Any]) -> list[tuple[str, str, str]]:
    """Rows of role, description and SHA-256."""
    orbit, rows = manifest["orbit"], []
    rows.append(("Mission file", manifest["mission"]["file"], manifest["mission"]["sha256"]))
    known_as = orbit["object_name"] or orbit["object_id"] or "an unnamed satellite"
    details = f"{orbit['format']} of {known_as}, in {orbit['file_frame']} and {orbit['file_time_system']}"
    rows.append(("Orbit", f"{orbit['file']}: {details}; {orbit['state_taken']}", orbit["sha256"]))
    rows += [
        (key.title(), manifest[key]["file"], manifest[key]["sha256"])
        for key in ("interface", "scenario")
        if manifest.get(key)
    ]
    rows += [
        (role.replace("_", " ").capitalize(), entry["file"], entry["sha256"])
        for role, entry in manifest["data"].items()
    ]
    rows.append(("Run", f"{manifest['run']}, format version {manifest['format_version']}", ""))
    rows.append(("Models", "; ".join(manifest["models"].values()), ""))
    rows.append(("Software", ", ".join(f"{name} {version}" for name, version in manifest["libraries"].items()), ""))
    return rows
