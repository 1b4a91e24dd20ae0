"""The re-run after an orbit restitution, as a Prefect flow."""

from pathlib import Path

from prefect import flow

from glare import tasks
from glare.mission import load_mission
from glare.operations.inbox import EmptyInbox
from glare.operations.publishing import store_of
from glare.uses.predict.stages import leop
from glare.uses.update.stages import update


@flow(name="restitution")
def restitution(
    mission: Path,
    orbit: Path = Path("inbox"),
    out: Path | None = None,
    cache: Path | None = None,
    force: bool = False,
    leop_first: bool = False,
) -> str | None:
    """Predicts again from an orbit file, or from the newest in a folder. Returns the new run's folder, if there is one.

    A drift past tolerance is published all the same, and emits `glare.drift.alert`. A new orbit that is damaged or
    implausible emits `glare.orbit.refused`, even if an older one serves. With `leop_first`, a mission that has no
    prediction yet gets its first, from the mission file's own orbit.
    """
    with tasks.signalling(tasks.ORBIT_REFUSED, mission), tasks.one_at_a_time(mission):
        if leop_first and store_of(load_mission(mission), "prediction", out).latest() is None:
            tasks.announce(leop(mission, out=out, cache=cache, run=tasks.as_task))
        try:
            result = update(mission, orbit, out=out, cache=cache, force=force, run=tasks.as_task)
        except EmptyInbox as empty:
            tasks.warn([str(empty)])
            return None
        if result.published:
            return tasks.announce(result.run)
        tasks.warn([*result.warnings, "Nothing to publish: the latest run already has this same orbit."])
        return None
