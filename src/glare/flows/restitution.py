"""The update after an orbit restitution, as a Prefect flow that suits a schedule."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

from glare import tasks
from glare.flows.uses import FRONT, flow_of
from glare.mission import load_mission
from glare.operations.inbox import EmptyInbox
from glare.operations.publishing import store_of
from glare.runs.store import Run
from glare.uses import predict, update
from glare.uses.options import Help


@dataclass(frozen=True)
class Options(update.Options):
    leop_first: Annotated[bool, Help("Make the first prediction, if there is none.")] = False


def _restitution(options: Options) -> str | None:
    """Predicts again from an orbit file, or from the newest in a folder. Returns the new run's folder, if there is one.

    A drift past tolerance is published all the same, and emits `glare.drift.alert`. A new orbit that is damaged or
    implausible emits `glare.orbit.refused`, even if an older one serves. With `leop_first`, a mission that has no
    prediction yet gets its first, from the mission file's own orbit.
    """
    mission = options.mission
    with tasks.signalling(tasks.ORBIT_REFUSED, mission), tasks.one_at_a_time(mission):
        if options.leop_first and store_of(load_mission(mission), "prediction", options.out).latest() is None:
            first = predict.USE.run(predict.Options(mission, out=options.out, cache=options.cache), FRONT)
            assert isinstance(first, Run)
            tasks.announce(first)
        try:
            outcome = update.USE.run(options, FRONT)
        except EmptyInbox as empty:
            tasks.warn([str(empty)])
            return None
        if isinstance(outcome, Run):
            return tasks.announce(outcome)
        tasks.warn([*outcome.warnings, outcome.note])
        return None


restitution = flow_of(Options, "restitution", _restitution, {"orbit": Path("inbox")})
