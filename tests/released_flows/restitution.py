"""The re-run after an orbit restitution, as a Prefect flow."""

from pathlib import Path

from glare import tasks

# isort: split
from prefect import flow

from glare.pipeline.inbox import EmptyInbox
from glare.pipeline.restitution import update


@flow(name="restitution")
def restitution(
    mission: Path, orbit: Path = Path("inbox"), out: Path | None = None, cache: Path | None = None, force: bool = False
) -> str | None:
    """Predicts again from an orbit file, or from the newest in a folder. Returns the new run's folder, if there is one.

    A drift past tolerance is published all the same, and emits `glare.drift.alert`.
    """
    with tasks.signalling(tasks.ORBIT_REFUSED, mission), tasks.one_at_a_time(mission):
        try:
            result = update(mission, orbit, out=out, cache=cache, force=force, run=tasks.as_task)
        except EmptyInbox as empty:
            tasks.warn([str(empty)])
            return None
        if result.published:
            return tasks.announce(result.run)
        tasks.warn([*result.warnings, "Nothing to publish: the latest run already has this same orbit."])
        return None


if __name__ == "__main__":
    tasks.run_from_command_line(restitution)
