"""The update after an orbit restitution, as a Prefect flow that suits a schedule."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated

from glare import tasks
from glare.flows import turns
from glare.flows.leop import announce_fleet
from glare.flows.uses import FLOWS, FRONT, flow_of
from glare.mission import Mission, load_mission
from glare.mission.feeds import INBOX
from glare.operations.inbox import EmptyInbox
from glare.operations.publishing import store_of
from glare.operations.serving.backlog import UPDATE_FLOW
from glare.runs.store import Run
from glare.uses import predict, update
from glare.uses.options import CacheFolder, Force, Help, LatestOrbit, MissionFile, Out


@dataclass(frozen=True)
class _ByPlace:
    """The parameters that a caller may give by their place, in their order."""

    mission: MissionFile
    orbit: LatestOrbit
    out: Out = None
    cache: CacheFolder = None
    force: Force = False
    leop_first: Annotated[bool, Help("Make the first prediction, if there is none.")] = False


@dataclass(frozen=True)
class Options(update.Options, _ByPlace):
    plan_days: Annotated[float | None, Help("The length of the plan that follows.", "the mission file's days")] = None


def _restitution(options: Options) -> str | None:
    """Predicts again from an orbit file, or from the newest in a folder. Returns the new run's folder, if there is one.

    Any `[sources]` are fetched first, and one that fails emits `glare.fetch.failed`. A drift past tolerance or a new
    outage is published all the same, and emits `glare.drift.alert`. A new orbit that is damaged or implausible emits
    `glare.orbit.refused`, even if an older one serves. With `leop_first`, a mission that has no prediction yet gets its
    first, from the mission file's own orbit. For a mission with a task list, the `plan` flow then runs.
    """
    with tasks.signalling(tasks.ORBIT_REFUSED, options.mission), tasks.one_at_a_time(options.mission):
        mission = load_mission(options.mission)
        if mission.sources and mission.sources.orbit and options.orbit == INBOX:
            options = replace(options, orbit=options.mission.parent / INBOX)
        turns.fetch_first(options.mission, options.cache, for_update=True)
        orbit: Path | None = options.orbit
        try:
            _first_prediction(mission, options)
            updated = _update(mission, options)
        except EmptyInbox as empty:
            tasks.warn([str(empty)])
            orbit, updated = None, None
        if mission.attitude.tasks and not options.is_of_fleet and (updated or _is_unplanned(mission, options)):
            _plan(options, orbit)
    return updated


def _first_prediction(mission: Mission, options: Options) -> None:
    if not options.leop_first or options.is_of_fleet or store_of(mission, "prediction", options.out).latest():
        return
    days = options.days or mission.rolling_days
    first = predict.USE.run(predict.Options(options.mission, None, days, options.out, options.cache), FRONT)
    assert isinstance(first, Run)
    tasks.announce(first)


def _update(mission: Mission, options: Options) -> str | None:
    outcome = update.USE.run(options, FRONT)
    if isinstance(outcome, Run):
        return announce_fleet(outcome)[0] if options.is_of_fleet else tasks.announce(outcome)
    tasks.warn([*outcome.warnings, *outcome.alerts, outcome.note])
    if outcome.alerts:
        tasks.signal(tasks.LIMIT_ALERT, mission.name, outcome.alerts, run=str(outcome.folder))
    return None


def _is_unplanned(mission: Mission, options: Options) -> bool:
    """Whether no plan has followed the latest prediction: it was the first, or was made by hand, or its plan failed."""
    prediction = store_of(mission, "prediction", options.out).latest()
    plan = next(iter(store_of(mission, "plan", None).runs()), None)
    return prediction is not None and (plan is None or plan.manifest.created_utc < prediction.manifest.created_utc)


def _plan(options: Options, orbit: Path | None) -> None:
    """A flow run of its own, with its own events. If it fails, the update is still published, and has not failed."""
    with turns.already_fetched():
        asked = {"orbit": orbit, "days": options.plan_days, "force": options.force, "cache": options.cache}
        state = FLOWS["plan"](options.mission, **asked, return_state=True)
    if not state.is_completed():
        tasks.warn([f"The update is published, but the plan that follows it is not. {state.message}"])


restitution = flow_of(Options, UPDATE_FLOW, _restitution, {"orbit": INBOX})
