"""The chart of a fleet's page, and its links to the satellites' own pages."""

import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any
from urllib.parse import quote

from matplotlib.figure import Figure

from glare.errors import GlareError
from glare.runs.latest import latest_folder
from glare.runs.report import write_report
from glare.runs.report.drawing import BLUE, GREEN, GREY, ORANGE, WIDTH_IN, Picture, Section, inline, shortened
from glare.runs.store import MANIFEST, Run
from glare.runs.verify import REPORT
from glare.uses.fleet.runs import folder_of_row
from glare.uses.fleet.tables import label

MOST_DRAWN = 12  # satellites whose pages are drawn with the fleet's, as each takes a second or more
_MOST_BARS = 40
_PANELS = {  # each column's title, the factor to its unit, and its colour
    "blind_share": ("Time blind (%)", 100, ORANGE),
    "longest_outage_s": ("Longest outage (min)", 1 / 60, BLUE),
    "station_passes": ("Station passes", 1, GREEN),
    "altitude_km": ("Altitude (km)", 1, GREY),
}


def sections(run: Run) -> Iterator[Section]:
    if rows := _most_blind_first(run):
        shown = rows[:_MOST_BARS]
        which = f"The {len(shown)} most blind of {len(rows)} satellites" if rows[_MOST_BARS:] else "Each satellite"
        pictures = [Picture(f"{which}, over its own span.", inline(_bars(shown)))]
        if rows[_MOST_BARS:] and rows[0]["blind_share"]:
            pictures.append(Picture("Every satellite.", inline(_against_altitude(rows))))
        lead = (
            "In the table below, each folder links to its satellite's page. Pages are drawn for the "
            f"{MOST_DRAWN} most blind. Any other link opens the run's files until `glare report` is given that folder."
        )
        yield Section("Satellites compared", lead if rows[MOST_DRAWN:] else lead.split(". ")[0] + ".", pictures)


def links(run: Run, page_folder: Path) -> dict[str, str]:
    """By the name of each satellite's folder, the address of its report, or else of its run. It draws some reports."""
    found = {}
    for rank, row in enumerate(_most_blind_first(run)):
        if not (own := folder_of_row(run, row)).is_dir():
            continue  # the summary was copied without its satellites
        root = own.parent.parent
        page = (root if latest_folder(root) == own else own) / REPORT
        if rank < MOST_DRAWN and not _shows(page, own):
            with suppress(GlareError, OSError):  # the run is pruned, or its folder is read-only
                write_report(own, page)
        target = page if _shows(page, own) else own
        found[row["folder"].partition("/")[0]] = quote(os.path.relpath(target, page_folder.resolve()))
    return found


def _shows(page: Path, run_folder: Path) -> bool:
    try:
        return page.stat().st_mtime >= (run_folder / MANIFEST).stat().st_mtime
    except OSError:
        return False


def _most_blind_first(run: Run) -> list[dict[str, Any]]:
    rows = [row for row in run.table("fleet").to_pylist() if row["run"]]
    return sorted(rows, key=lambda row: -(row["blind_share"] or 0))


def _bars(rows: list[dict[str, Any]]) -> Figure:
    columns = [column for column in _PANELS if any(row[column] for row in rows)] or ["altitude_km"]
    figure = Figure(figsize=(WIDTH_IN, 0.9 + 0.24 * len(rows)), layout="constrained")
    panels = figure.subplots(1, len(columns), sharey=True, squeeze=False)[0]
    for axes, column in zip(panels, columns, strict=True):
        title, factor, colour = _PANELS[column]
        axes.barh(range(len(rows)), [factor * (row[column] or 0) for row in rows], height=0.65, color=colour)
        axes.set_xlabel(title)
        axes.tick_params(axis="y", length=0)
        axes.grid(axis="x")
    panels[0].set_yticks(range(len(rows)), [shortened(label(row)) for row in rows])
    panels[0].set_ylim(len(rows) - 0.5, -0.5)
    return figure


def _against_altitude(rows: list[dict[str, Any]]) -> Figure:
    figure = Figure(figsize=(WIDTH_IN, 3), layout="constrained")
    axes = figure.subplots()
    known = [row for row in rows if row["altitude_km"] and row["blind_share"] is not None]
    axes.plot([row["altitude_km"] for row in known], [100 * row["blind_share"] for row in known], ".", color=ORANGE)
    axes.set(xlabel=_PANELS["altitude_km"][0], ylabel=_PANELS["blind_share"][0])
    axes.grid()
    return figure
