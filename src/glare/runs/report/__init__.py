"""A run as one HTML page, with nothing to fetch. Its one script sorts and filters the tables."""

import os
from base64 import b64encode
from dataclasses import replace
from hashlib import sha256
from importlib.resources import files
from pathlib import Path
from typing import Any

import numpy as np
from jinja2 import Environment, StrictUndefined
from markupsafe import Markup, escape

from glare.errors import InputError
from glare.runs.listings import ALL_TABLES, Listing, fit_listings, listing, listings
from glare.runs.report.drawing import Section, style
from glare.runs.store import Run, open_run
from glare.runs.verify import REPORT
from glare.sky import Clock
from glare.uses.check import figures as check_figures
from glare.uses.fleet.summary import failures_listing, satellites_listing
from glare.uses.mount import figures as advice_figures
from glare.uses.predict.figures import accuracy as trust_figures
from glare.uses.predict.figures import boresight
from glare.uses.predict.figures import mission as mission_figures
from glare.uses.predict.score import lineage, score_runs
from glare.uses.predict.summary import headlines
from glare.uses.rehearse import figures as rehearsal_figures
from glare.uses.tcg import figures as plan_figures

_PAGE_BYTES, _TABLE_BYTES = 4_600_000, 2_500_000
_CELL_BYTES = 14  # of markup, at most
_PRINTED_ROWS = 60
_MOST_SCORED_RUNS = 40
_MOST_SATELLITES = 10_000
_TITLES = {
    "prediction": "Prediction",
    "tcg": "Telecommand plan",
    "ensemble": "Ensemble",
    "mount": "Mounting survey",
    "avoid": "Avoidance plan",
    "check": "Attitude check",
    "rehearsal": "Rehearsal",
    "fleet": "Fleet summary",
}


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
    tables = fit_listings(run)
    with style():
        if run.kind == "prediction":
            score = score_runs(lineage(run), Clock.of(), _MOST_SCORED_RUNS)
            trust = [*trust_figures.fit_sections(run.manifest), *trust_figures.score_sections(score)]
            sections = [*mission_figures.sections(run), *trust, *boresight.sections(run)]
            if score.summary.num_rows:
                tables.append(listing("score", score.summary))
        elif run.kind in ("mount", "avoid"):
            sections = advice_figures.mount_sections(run) if run.kind == "mount" else advice_figures.avoid_sections(run)
        elif run.kind == "check":
            sections = check_figures.sections(run)
        elif run.kind == "rehearsal":
            sections = rehearsal_figures.sections(run)
        elif run.kind == "tcg":
            sections = [*plan_figures.sections(run), *trust_figures.fit_sections(run.manifest)]
    source, script = ((files(__package__) / name).read_text(encoding="utf-8") for name in ("page.html", "tables.js"))
    drawn = sum(len(picture.svg) for section in sections for picture in section.pictures)
    return (
        Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True)
        .from_string(source)
        .render(
            manifest=run.manifest,
            title=_TITLES[run.kind],
            headlines=headlines(run),
            summary=listings(run, ("tracker_summary",)),
            sections=sections,
            listings=_within(run, min(_TABLE_BYTES, _PAGE_BYTES - drawn)) + tables,
            printed_rows=_PRINTED_ROWS,
            inputs=_inputs(run.manifest),
            script=Markup(script),
            script_hash=b64encode(sha256(script.encode()).digest()).decode(),
        )
    )


def _within(run: Run, budget: int) -> list[Listing]:
    """The tables, whole if they fit. The room that the short ones leave is shared evenly among the long ones."""
    if run.kind == "fleet":
        both = satellites_listing(run, _MOST_SATELLITES), failures_listing(run, _MOST_SATELLITES // 10)
        return [each for each in both if each.total]
    is_blind_time = run.kind == "prediction" and set(run.table("unavailability")["cause"].to_pylist()) == {"blind"}
    left_out = {"tracker_summary", "unavailability"} if is_blind_time else {"tracker_summary"}
    found = listings(run, tuple(name for name in ALL_TABLES if name not in left_out), _TABLE_BYTES // 80)
    sizes = [
        np.cumsum([sum(len(escape(cell).encode()) + _CELL_BYTES for cell in row) for row in each.rows])
        for each in found
    ]
    for rank, index in enumerate(sorted(range(len(found)), key=lambda index: sizes[index][-1])):
        count = max(int(np.searchsorted(sizes[index], budget / (len(found) - rank), side="right")), 1)
        found[index] = replace(found[index], rows=found[index].rows[:count])
        budget -= sizes[index][count - 1]
    return found


def _inputs(manifest: dict[str, Any]) -> list[tuple[str, str, str]]:
    """Rows of role, description and SHA-256."""
    rows = [("Mission file", manifest["mission"]["file"], manifest["mission"]["sha256"])]
    itself = ("Run", f"{manifest['run']}, format version {manifest['format_version']}", "")
    if catalogue := manifest.get("catalogue"):
        return [
            *rows,
            ("Catalogue", f"{catalogue['file']}: {catalogue['satellites']} satellites", catalogue["sha256"]),
            itself,
        ]
    orbit = manifest["orbit"]
    known_as = orbit["object_name"] or orbit["object_id"] or "an unnamed satellite"
    details = f"{orbit['format']} of {known_as}, in {orbit['file_frame']} and {orbit['file_time_system']}"
    rows.append(("Orbit", f"{orbit['file']}: {details}; {orbit['state_taken']}", orbit["sha256"]))
    rows += [
        (key.title(), manifest[key]["file"], manifest[key]["sha256"])
        for key in ("interface", "scenario", "attitude")
        if manifest.get(key)
    ]
    rows += [
        (role.replace("_", " ").capitalize(), entry["file"], entry["sha256"])
        for role, entry in manifest["data"].items()
    ]
    rows.append(itself)
    rows.append(("Models", "; ".join(manifest["models"].values()), ""))
    rows.append(("Software", ", ".join(f"{name} {version}" for name, version in manifest["libraries"].items()), ""))
    return rows
