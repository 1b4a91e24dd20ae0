"""The summary of a fleet: a row for each satellite, read from its published run."""

import re
from collections import defaultdict
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from glare.errors import GlareError, NeedsAttention
from glare.formats.catalogue import Catalogue
from glare.formats.identity import Labels
from glare.geometry.frames import orbit_normal
from glare.mission import Mission
from glare.runs.store import Run, Store, parquet_bytes
from glare.uses.fleet.folders import FolderIndex
from glare.uses.fleet.tables import FLEET, LAYOUTS

_MOST_WARNINGS = 10  # kinds of warning in the manifest. The table has every warning.


@dataclass(frozen=True)
class SatelliteOutcome:
    """One row of the summary: the figures of a satellite's run, or why it has no run."""

    labels: Labels
    key: str | None
    folder: Path | None
    exit_status: int
    run: str | None = None
    error: str | None = None
    alerts: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    figures: dict[str, Any] = field(default_factory=dict)  # by column
    is_new: bool = True  # False if an update left the satellite's latest run as it was

    def unchanged(self, warnings: list[str], alerts: list[str]) -> "SatelliteOutcome":
        """With what the update had to say, in place of what the run said when it was published."""
        status = NeedsAttention.exit_status if alerts else 0
        return replace(self, is_new=False, warnings=warnings, alerts=alerts, exit_status=status)

    @property
    def name(self) -> str:
        return self.labels.name or str(self.labels)

    @property
    def status(self) -> str:
        if self.run:
            return "alert" if self.alerts else "published" if self.is_new else "unchanged"
        return "failed" if self.exit_status == GlareError.exit_status else "refused"

    @property
    def cells(self) -> dict[str, Any]:
        return self.figures | {
            "object_name": self.labels.name,
            "object_id": self.labels.designator,
            "catalogue_number": self.labels.number,
            "satellite": self.key,
            "status": self.status,
            "exit_status": self.exit_status,
            "message": self.error or " ".join(self.alerts) or None,
            "folder": self.folder and self.folder.as_posix(),
            "run": self.run,
            "warnings": "\n".join(self.warnings) or None,
        }


def outcome_of_failure(labels: Labels, key: str | None, folder: Path | None, error: GlareError) -> SatelliteOutcome:
    return SatelliteOutcome(labels, key, folder, error.exit_status, error=str(error))


def outcome_of_run(key: str | None, folder: Path, run: Run) -> SatelliteOutcome:
    manifest = run.manifest
    known, alerts = manifest.satellite, manifest.alerts
    return SatelliteOutcome(
        Labels(known["object_name"], known["object_id"], known["catalogue_number"]),
        key,
        folder,
        exit_status=NeedsAttention.exit_status if alerts else 0,
        run=run.folder.name,
        alerts=list(alerts),
        warnings=list(manifest.warnings),
        figures=_orbit_figures(run) | _blind_figures(run) | _passage_figures(run) | _eclipse_figures(run),
    )


def publish_summary(
    mission: Mission, catalogue: Catalogue, rows: list[SatelliteOutcome], folders: FolderIndex, store: Store
) -> Run:
    table = pa.Table.from_pylist([row.cells for row in rows], LAYOUTS["fleet"].schema)
    published = sum(row.run is not None for row in rows)
    missing = (
        [f"There is no run for {len(rows) - published} of {len(rows)} satellites."] if published < len(rows) else []
    )
    manifest = {
        "mission": {
            "name": mission.name,
            "file": str(mission.source),
            "sha256": mission.sha256,
            "parameters": mission.model_dump(mode="json", exclude_none=True, exclude={"satellite"}),
        },
        "catalogue": {"file": str(catalogue.path), "sha256": catalogue.sha256, "satellites": len(catalogue.satellites)},
        "folders": folders.described,
        "figures": {
            "satellites": len(rows),
            "published": published,
            "unchanged": sum(not row.is_new for row in rows),
            "exit_status": max(row.exit_status for row in rows),
        },
        "warnings": missing + kinds_of_warning(rows),
        "alerts": [f"{row.name}: {alert}" for row in rows for alert in row.alerts],
    }
    metadata = {"mission": mission.name, "orbit_sha256": catalogue.sha256}
    return store.publish({f"{FLEET}.parquet": parquet_bytes(table, metadata)}, manifest)


def kinds_of_warning(rows: list[SatelliteOutcome]) -> list[str]:
    """Warnings that differ only in their numbers are listed once. The rarest come first."""
    kinds: dict[str, dict[int, str]] = defaultdict(dict)
    for index, row in enumerate(rows):
        for warning in row.warnings:
            kinds[re.sub(r"[+-]?\d[\d.]*", "0", warning)].setdefault(index, warning)
    listed = []
    for having in sorted(kinds.values(), key=len)[:_MOST_WARNINGS]:
        index, warning = next(iter(having.items()))
        others = f", and likewise {len(having) - 1} more" if len(having) > 1 else ""
        listed.append(f"{rows[index].name}{others}: {warning}")
    if len(kinds) > _MOST_WARNINGS:
        listed.append(f"{len(kinds) - _MOST_WARNINGS} more kinds of warning are in the table's `warnings` column.")
    return listed


def _orbit_figures(run: Run) -> dict[str, Any]:
    orbit, span, figures = run.manifest.orbit, run.manifest.span, run.manifest.figures
    normal = orbit_normal(np.array(orbit.position_m), np.array(orbit.velocity_m_s))
    first = run.manifest.events_from_utc
    altitudes = run.table("pointing").filter(pc.field("utc") >= first - timedelta(seconds=1))["altitude_km"]
    return {key: datetime.fromisoformat(figures[key]) for key in ("firm_until_utc", "decay_utc") if key in figures} | {
        "orbit_epoch_utc": orbit.epoch_utc,
        "start_utc": first,
        "end_utc": span.end_utc,
        "altitude_km": altitudes[0].as_py() if len(altitudes) else None,
        "inclination_deg": float(np.degrees(np.arccos(normal[2].clip(-1, 1)))),
        "drag_scale": fit.drag_scale if (fit := run.manifest.fit) else None,
        "available_share": figures["available_share"],
        "station_passes": run.table("station_passes").num_rows,
    }


def _blind_figures(run: Run) -> dict[str, Any]:
    if not run.manifest.mission.parsed.trackers:
        return {}
    outages = run.table("blind_time").to_pylist()
    found = {
        "blind_share": run.manifest.figures.get("blind_share"),
        "outages": len(outages),
        "longest_outage_s": max((row["duration_s"] for row in outages), default=0.0),
    }
    if outages:
        found |= {"next_outage_start_utc": outages[0]["start_utc"], "next_outage_end_utc": outages[0]["end_utc"]}
    return found


def _passage_figures(run: Run) -> dict[str, Any]:
    if not run.manifest.mission.parsed.has_passages:
        return {}
    first = run.manifest.events_from_utc
    passages = [row for row in run.table("moon_passages").to_pylist() if row["exit_utc"] > first]
    found: dict[str, Any] = {"passages": len(passages)}
    if passages:
        found |= {"next_passage_entry_utc": passages[0]["entry_utc"], "next_passage_exit_utc": passages[0]["exit_utc"]}
    return found


def _eclipse_figures(run: Run) -> dict[str, Any]:
    first = run.manifest.events_from_utc
    seasons = [
        row
        for row in run.table("eclipse_seasons").to_pylist()
        if row["shadow"] == "penumbra" and row["end_utc"] > first
    ]
    eclipses = sum(row["eclipses"] for row in seasons)
    if first > run.manifest.span.start_utc:  # an update's seasons count the past too
        eclipses = (run.manifest.figures["eclipse_transitions"] + 1) // 2
    return {
        "eclipses": eclipses,
        "longest_eclipse_s": max((row["longest_s"] for row in seasons), default=0.0),
    }
