"""The LEOP run, as a Prefect flow."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

from glare import tasks
from glare.errors import GlareError, InputError, PassingFault
from glare.flows import turns
from glare.flows.uses import FRONT, flow_of
from glare.runs.store import Run
from glare.uses import ensemble, fleet, predict
from glare.uses.ensemble.stages import ensemble as draw_ensemble
from glare.uses.fleet.runs import run_folders_of
from glare.uses.fleet.stages import leop_catalogue, leop_fleet
from glare.uses.fleet.tables import label
from glare.uses.options import Help, Scheduler, Workers
from glare.uses.predict.stages import leop as predict_one

_NAMED_FAILURES = 5  # in the flow's message; the summary has them all


@dataclass(frozen=True)
class Options(predict.Options):
    fleet: Annotated[list[Path] | None, Help("More mission files to run with this one.")] = None
    members: Annotated[int, Help("The size of an ensemble to add.")] = 0
    scheduler: Scheduler = None
    workers: Workers = None
    all_satellites: Annotated[bool, Help("Predict every satellite of the orbit file.")] = False
    satellites: Annotated[list[str] | None, Help("Predict these satellites of the orbit file.")] = None


def _leop(options: Options) -> list[str]:
    """Predicts the whole mission from one orbit, and returns the folders of the runs.

    `fleet` lists more mission files to run with it, and `members` adds an ensemble of that size. `all_satellites`, or a
    list of `satellites`, predicts the satellites of the orbit file, and the folder of their summary is then returned
    first. Fleets and ensembles run on Dask.
    """
    mission, orbit, days, out, cache = options.mission, options.orbit, options.days, options.out, options.cache
    on_dask = options.scheduler, options.workers
    with tasks.one_at_a_time(mission, *options.fleet or ()):
        for file in (mission, *(options.fleet or ())):
            turns.fetch_first(file, cache)
        if options.all_satellites or options.satellites:
            if options.fleet or options.members:
                raise InputError(
                    "`all_satellites` and `satellites` cannot be combined with `fleet` or `members`. Run them "
                    "separately."
                )
            asked = fleet.Options(mission, options.satellites or None, orbit, days, out, cache, *on_dask)
            return announce_fleet(leop_catalogue(asked, FRONT))
        if options.fleet:
            if orbit or options.members:
                raise InputError("`orbit` and `members` are for one mission. Leave them out, or leave out `fleet`.")
            mapper = FRONT.mapper("Missions", "Predict one mission", *on_dask)
            outcomes = leop_fleet([mission, *options.fleet], mapper, days=days, out=out, cache=cache).values()
            published = [tasks.announce(run) for run in outcomes if not isinstance(run, GlareError)]
            if failures := [error for error in outcomes if isinstance(error, GlareError)]:
                raise type(failures[0])(" ".join([f"{len(published)} missions are published.", *map(str, failures)]))
            return published
        published = [tasks.announce(predict_one(options, FRONT))]
        if options.members:
            beside = out / "ensemble" if out else None
            drawn = ensemble.Options(mission, options.members, 0, orbit, days, beside, cache, *on_dask)
            published.append(tasks.announce(draw_ensemble(drawn, FRONT)))
        return published


leop = flow_of(Options, "leop", _leop)


def announce_fleet(summary: Run) -> list[str]:
    """Only the summary gets artifacts and a report. The flow then fails if any satellite has no run."""
    published = [tasks.announce(summary), *map(str, run_folders_of(summary))]
    if failed := [row for row in summary.table("fleet").to_pylist() if not row["run"]]:
        reasons = [f"{label(row)}: {row['message']}" for row in failed[:_NAMED_FAILURES]]
        fault = PassingFault if all(row["status"] == "failed" for row in failed) else InputError
        raise fault(" ".join([f"{len(published) - 1} satellites are published, and {len(failed)} are not.", *reasons]))
    return published
