"""Moon-glare prediction for star trackers. This is the front door for notebooks; each table is a DataFrame.

>>> run = glare.leop("examples/microscope/mission.toml")
>>> run.passages[["entry_utc", "min_separation_deg"]]

The stages are imported when first used, so that importing glare costs nothing.
"""

from dataclasses import dataclass, fields
from datetime import datetime
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, TypeAlias, cast

from glare.errors import GlareError, InputError, NeedsAttention, PassingFault
from glare.orbit import jvm as _jvm  # noqa: F401  # starts no JVM, but must know of a fork before memory grows

if TYPE_CHECKING:
    from pandas import DataFrame

__all__ = [
    "GlareError",
    "InputError",
    "NeedsAttention",
    "PassingFault",
    "Result",
    "avoid",
    "diff",
    "ensemble",
    "leop",
    "mount",
    "open_run",
    "prune",
    "read_orbit",
    "rehearse",
    "revoke",
    "score",
    "tcg",
    "update",
]

AnyPath: TypeAlias = str | PathLike[str]


@dataclass(frozen=True)
class Result:
    """A published run. `result["orbit_events"]` is any of its `tables`. A pruned run has only its manifest."""

    folder: Path
    tables: list[str]
    manifest: dict[str, Any]

    def __repr__(self) -> str:
        return f"<glare run {self.folder}: {', '.join(self.tables) or 'pruned'}>"

    def __getitem__(self, table: str) -> "DataFrame":
        from glare.products.store import Run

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
        return list(self.manifest["alerts"])

    def report(self, file: AnyPath = "report.html") -> Path:
        from glare.products.report import write_report

        return write_report(self.folder, Path(file))

    def states(self, dates: Any) -> "DataFrame":
        """Position and velocity in GCRF, at one date or many. A date with no zone is UTC."""
        from glare.pipeline import export
        from glare.products.store import Run

        return cast("DataFrame", export.states(Run(self.folder), _dates(dates)).to_pandas())

    def attitude(self, dates: Any) -> "DataFrame":
        """The rotation of body vectors into GCRF, as SciPy's `Rotation.from_quat` reads it."""
        from glare.pipeline import export
        from glare.products.store import Run

        return cast("DataFrame", export.attitude(Run(self.folder), _dates(dates)).to_pandas())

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
        from glare.pipeline import export

        return export.export(self.folder, format, sampling=export.Sampling(start, days, step_s), **_paths(out=out)).path


def open_run(folder: AnyPath) -> Result:
    """A run, or the latest run of an output folder."""
    from glare.products import store

    run = store.open_run(Path(folder))
    return Result(run.folder, [] if run.pruned else run.table_names, run.manifest)


def leop(
    mission: AnyPath,
    *,
    orbit: AnyPath | None = None,
    days: float | None = None,
    out: AnyPath | None = None,
    cache: AnyPath | None = None,
) -> Result:
    """As `glare leop`."""
    from glare.pipeline import prediction

    return open_run(prediction.leop(Path(mission), days=days, **_paths(orbit=orbit, out=out, cache=cache)).folder)


def update(
    mission: AnyPath, orbit: AnyPath, *, force: bool = False, out: AnyPath | None = None, cache: AnyPath | None = None
) -> Result:
    """As `glare update`. With the same orbit again, the result is the run that already has it."""
    from glare.pipeline import restitution

    return open_run(
        restitution.update(Path(mission), Path(orbit), force=force, **_paths(out=out, cache=cache)).run.folder
    )


def tcg(
    mission: AnyPath,
    interface: AnyPath,
    orbit: AnyPath,
    *,
    scenario: AnyPath | None = None,
    days: float = 14,
    strategy: Literal["cnes", "optimal"] = "cnes",
    keep_out_deg: float | None = None,
    initial_law: str | None = None,
    initial_phase_deg: float | None = None,
    start: datetime | str | None = None,
    trial: bool = False,
    force: bool = False,
    out: AnyPath | None = None,
    cache: AnyPath | None = None,
) -> Result:
    """As `glare tcg`. A plan that fails its proof raises `NeedsAttention`."""
    from glare.pipeline.tcg import tcg as plan

    options: dict[str, Any] = {
        "days": days,
        "strategy": strategy,
        "keep_out_deg": keep_out_deg,
        "initial_law": initial_law,
        "initial_phase_deg": initial_phase_deg,
        "start": start,
        "trial": trial,
        "force": force,
    }
    return open_run(
        plan(
            Path(mission), Path(interface), Path(orbit), **_paths(scenario=scenario, out=out, cache=cache) | options
        ).folder
    )


def revoke(run: AnyPath | Result) -> list[str]:
    """As `glare revoke`. Returns its warnings."""
    from glare.pipeline import revocation

    return revocation.revoke(run.folder if isinstance(run, Result) else Path(run)).warnings


def mount(
    mission: AnyPath,
    *,
    heads: int | None = None,
    days: float | None = None,
    out: AnyPath | None = None,
    cache: AnyPath | None = None,
) -> Result:
    """As `glare mount`."""
    from glare.pipeline import mounting

    return open_run(mounting.mount(Path(mission), heads=heads, days=days, **_paths(out=out, cache=cache)).folder)


def avoid(
    mission: AnyPath,
    *,
    orbit: AnyPath | None = None,
    days: float | None = None,
    out: AnyPath | None = None,
    cache: AnyPath | None = None,
) -> Result:
    """As `glare avoid`. An outage that is left is among the run's alerts."""
    from glare.pipeline import avoidance

    return open_run(avoidance.avoid(Path(mission), days=days, **_paths(orbit=orbit, out=out, cache=cache)).folder)


def ensemble(
    mission: AnyPath,
    *,
    members: int = 100,
    seed: int = 0,
    orbit: AnyPath | None = None,
    days: float | None = None,
    scheduler: str | None = None,
    workers: int | None = None,
    out: AnyPath | None = None,
    cache: AnyPath | None = None,
) -> Result:
    """As `glare ensemble`. In a script, call it under `if __name__ == "__main__":`, as Dask's processes need."""
    from glare.pipeline.ensemble import ensemble as draw
    from glare.pipeline.stages.workers import dask_mapper

    paths = _paths(orbit=orbit, out=out, cache=cache)
    return open_run(
        draw(Path(mission), dask_mapper(scheduler, workers), members=members, seed=seed, days=days, **paths).folder
    )


def rehearse(
    mission: AnyPath,
    *,
    plan: AnyPath | Result | None = None,
    members: int = 100,
    seed: int = 0,
    out: AnyPath | None = None,
    cache: AnyPath | None = None,
) -> Result:
    """As `glare rehearse`."""
    from glare.pipeline.rehearsal import rehearse as fly

    paths = _paths(plan=plan.folder if isinstance(plan, Result) else plan, out=out, cache=cache)
    return open_run(fly(Path(mission), members=members, seed=seed, **paths).folder)


def diff(older: AnyPath | Result, newer: AnyPath | Result) -> "DataFrame":
    """As `glare diff`: the drift table."""
    from glare.pipeline import inspection

    folders = (run.folder if isinstance(run, Result) else Path(run) for run in (older, newer))
    return cast("DataFrame", inspection.diff(*folders).to_pandas())


def score(folder: AnyPath | Result) -> "DataFrame":
    """As `glare score`, with a row for each date that was compared."""
    from glare.pipeline.score import score as compare

    return cast("DataFrame", compare(folder.folder if isinstance(folder, Result) else Path(folder)).dates.to_pandas())


def read_orbit(
    file: AnyPath,
    *,
    satellite: str | None = None,
    cache: AnyPath | None = None,
    frame: str | None = None,
    units: str | None = None,
    time_system: str | None = None,
) -> dict[str, Any]:
    """As `glare orbit --json`."""
    from glare.pipeline.inspection import declaration, inspect_orbit

    declared = declaration(frame, units, time_system)
    return inspect_orbit(Path(file), satellite, **_paths(cache=cache), declared=declared)


def prune(
    *folders: AnyPath,
    keep: int = 8,
    every_days: int = 30,
    cache: AnyPath | None = None,
    cache_days: float = 14,
    dry_run: bool = False,
) -> "DataFrame":
    """As `glare prune`: a row for each run and cache entry, with whether it was `removed`, and why."""
    from pandas import DataFrame

    from glare.pipeline import prune as pruning

    policy = pruning.Policy(keep, every_days, cache_days, dry_run)
    found = pruning.prune([Path(folder) for folder in folders], None if cache is None else Path(cache), policy)
    columns = [field.name for field in fields(pruning.Verdict)]
    return DataFrame([verdict for verdicts in found for verdict in verdicts], columns=columns)


def _paths(**given: AnyPath | None) -> dict[str, Any]:
    return {name: Path(path) for name, path in given.items() if path is not None}


def _dates(given: Any) -> Any:
    import pandas as pd

    try:
        dates = pd.Index(given if pd.api.types.is_list_like(given) else [given])
        if len(dates) and pd.api.types.is_numeric_dtype(dates):
            raise ValueError("a number is no date")
        return pd.to_datetime(dates, utc=True, format="ISO8601").tz_localize(None).to_numpy("datetime64[us]")
    except (ValueError, TypeError) as error:
        cause = str(error).split(". ")[0]
        raise InputError(f"The dates cannot be read ({cause}). Give datetimes, or text as 2017-03-06T10:00.") from None
