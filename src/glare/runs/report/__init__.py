"""A run as one HTML page, with nothing to fetch. Its one script sorts and filters the tables."""

import os
from base64 import b64encode
from dataclasses import replace
from hashlib import sha256
from importlib.resources import files
from pathlib import Path

import numpy as np
from jinja2 import Environment, StrictUndefined
from markupsafe import Markup, escape

from glare.errors import InputError, PassingFault
from glare.orbit.state import DESIGN_ORBIT
from glare.runs.kinds import kind_named
from glare.runs.listings import SHARED_VIEWS, Listing, fit_listings, listings
from glare.runs.manifest import Manifest
from glare.runs.report.configuration import configuration
from glare.runs.report.drawing import style
from glare.runs.store import Run, open_run
from glare.runs.verify import REPORT

_PAGE_BYTES, _TABLE_BYTES = 4_600_000, 2_500_000
_CELL_BYTES = 14  # of markup, at most
_PRINTED_ROWS = 60
_SUMMARY = "tracker_summary"  # the one table that is shown above the figures


def write_report(folder: Path, target: Path | None = None) -> Path:
    """Of a run, or of an output folder's latest run. By default the page goes in the folder that was named."""
    run, target = open_run(folder), target or folder / REPORT
    if target.is_dir():
        target /= REPORT
    page, scratch = render(run, target.parent), target.with_name(f".{target.name}.{os.getpid()}")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            scratch.write_text(page, encoding="utf-8", errors="replace")
            scratch.replace(target)
        finally:
            scratch.unlink(missing_ok=True)
    except (PermissionError, NotADirectoryError, FileExistsError) as error:
        raise InputError(f"{target} cannot be written ({error.strerror}). Name another file with --out.") from None
    except OSError as error:
        raise PassingFault(f"{target} cannot be written ({error.strerror}). Free some space, and try again.") from None
    return target


def render(run: Run, folder: Path = Path()) -> str:
    """`folder` is where the page will be, and so where its links start from."""
    kind = kind_named(run.kind)
    with style():
        sections = list(kind.sections(run)) if kind.sections else []
    tables = fit_listings(run) + [each for section in sections for each in section.listings]
    source, script = ((files(__package__) / name).read_text(encoding="utf-8") for name in ("page.html", "tables.js"))
    drawn = sum(len(picture.svg) for section in sections for picture in section.pictures)
    return (
        Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True)
        .from_string(source)
        .render(
            manifest=run.manifest,
            title=kind.title,
            headlines=kind.headlines(run),
            configuration=configuration(run.manifest),
            summary=listings(run, {_SUMMARY} & kind.views.keys()),
            sections=sections,
            listings=_within(run, min(_TABLE_BYTES, _PAGE_BYTES - drawn)) + tables,
            links=kind.links(run, folder) if kind.links else {},
            printed_rows=_PRINTED_ROWS,
            inputs=_inputs(run.manifest),
            script=Markup(script),
            script_hash=b64encode(sha256(script.encode()).digest()).decode(),
        )
    )


def _within(run: Run, budget: int) -> list[Listing]:
    """The tables, whole if they fit. The room that the short ones leave is shared evenly among the long ones."""
    kind, most = kind_named(run.kind), _TABLE_BYTES // 80
    found = kind.listings(run, most) if kind.listings else listings(run, kind.views, most)
    found = [each for each in found if each.title != SHARED_VIEWS[_SUMMARY][0]]
    sizes = [
        np.cumsum([sum(len(escape(cell).encode()) + _CELL_BYTES for cell in row) for row in each.rows])
        for each in found
    ]
    for rank, index in enumerate(sorted(range(len(found)), key=lambda index: sizes[index][-1])):
        count = max(int(np.searchsorted(sizes[index], budget / (len(found) - rank), side="right")), 1)
        found[index] = replace(found[index], rows=found[index].rows[:count])
        budget -= sizes[index][count - 1]
    return found


def _inputs(manifest: Manifest) -> list[tuple[str, str, str]]:
    """Rows of role, description and SHA-256."""
    rows = [("Mission file", manifest.mission.file, manifest.mission.sha256)]
    if catalogue := manifest.catalogue:
        rows.append(("Catalogue", f"{catalogue.file}: {catalogue.satellites} satellites", catalogue.sha256))
    if orbit := manifest.stored_orbit:
        known_as = orbit.object_name or orbit.object_id or "an unnamed satellite"
        details = f"{orbit.format} of {known_as}, in {orbit.file_frame} and {orbit.file_time_system}"
        details = "" if orbit.state_taken == DESIGN_ORBIT else f"{details}; "
        rows.append(("Orbit", f"{orbit.file}: {details}{orbit.state_taken}", orbit.sha256))
    given = {"interface": manifest.interface, "scenario": manifest.scenario, "attitude": manifest.attitude}
    given["telemetry"] = manifest.telemetry
    given["target_list"] = manifest.target_list
    rows += [
        (role.replace("_", " ").capitalize(), each.file, each.sha256)
        for role, each in (given | manifest.data).items()
        if each
    ]
    rows.append(("Run", f"{manifest.run}, format version {manifest.format_version}", ""))
    if manifest.models:
        rows.append(("Models", "; ".join(manifest.models.values()), ""))
        rows.append(("Software", ", ".join(f"{name} {version}" for name, version in manifest.libraries.items()), ""))
    return rows
