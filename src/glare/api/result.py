"""A published run, whose tables are DataFrames."""

from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, cast

from glare.api.arguments import AnyPath, paths, utc_dates

if TYPE_CHECKING:
    from pandas import DataFrame


@dataclass(frozen=True)
class Result:
    """A published run. `result["orbit_events"]` is any of its `tables`. A pruned run has only its manifest."""

    folder: Path
    tables: list[str]
    manifest: dict[str, Any]
    later_alerts: tuple[str, ...] = field(default=(), compare=False)  # of an update that had nothing to publish

    def __repr__(self) -> str:
        return f"<glare run {self.folder}: {', '.join(self.tables) or 'pruned'}>"

    def __getitem__(self, table: str) -> "DataFrame":
        from glare.runs.store import Run

        return cast("DataFrame", Run(self.folder).table(table).to_pandas())

    @property
    def passages(self) -> "DataFrame":
        """The interface file."""
        return self["moon_passages"]

    @property
    def warnings(self) -> list[str]:
        return list(self.manifest["warnings"])

    @property
    def alerts(self) -> list[str]:
        """Why a person must look: what makes the command line exit with 3."""
        return [*self.manifest["alerts"], *self.later_alerts]

    def satellite(self, label: str | int) -> "Result":
        """Of a fleet's summary: the run of the satellite that has this name, designator or number in its table."""
        from glare.runs.store import Run
        from glare.uses.fleet.runs import run_of

        return open_run(run_of(Run(self.folder), str(label)))

    def report(self, file: AnyPath = "report.html") -> Path:
        from glare.runs.report import write_report

        return write_report(self.folder, Path(file))

    def states(self, dates: Any) -> "DataFrame":
        """Position and velocity in GCRF, at one date or many. A date with no zone is UTC."""
        from glare.operations import export
        from glare.runs.store import Run

        return cast("DataFrame", export.states(Run(self.folder), utc_dates(dates)).to_pandas())

    def attitude(self, dates: Any) -> "DataFrame":
        """The rotation of body vectors into GCRF, as SciPy's `Rotation.from_quat` reads it."""
        from glare.operations import export
        from glare.runs.store import Run

        return cast("DataFrame", export.attitude(Run(self.folder), utc_dates(dates)).to_pandas())

    def export(
        self,
        format: Literal["csv", "xlsx", "ics", "oem", "czml"],
        out: AnyPath | None = None,
        *,
        start: datetime | str | None = None,
        days: float | None = None,
        step_s: float | None = None,
    ) -> Path:
        """As `glare export`."""
        from glare.operations import export

        return export.export(self.folder, format, sampling=export.Sampling(start, days, step_s), **paths(out=out)).path


def open_run(folder: AnyPath) -> Result:
    """A run, or the latest run of an output folder."""
    from glare.runs import store

    run = store.open_run(Path(folder))
    return Result(run.folder, [] if run.pruned else run.table_names, run.manifest.as_written)


def folder_of(run: AnyPath | Result) -> Path:
    return run.folder if isinstance(run, Result) else Path(run)
