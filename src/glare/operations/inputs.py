"""The hash of each file that a mission file names, by which an update knows that one has changed."""

from contextlib import suppress
from pathlib import Path

from glare.mission import Mission
from glare.runs.manifest import Manifest
from glare.sources import Sources, sha256_of

Inputs = dict[str, dict[str, str]]  # by role, a `file` and its `sha256`

_NAMES = {
    "attitude": "the attitude file",
    "tasks": "the task list",
    "space_weather": "the space weather",
    "kernel": "the planetary kernel",
    "leap_seconds": "the table of leap seconds",
    "earth_orientation": "the Earth's orientation",
}


def hashed_inputs(mission: Mission, sources: Sources) -> Inputs:
    """Call it before the files are read. One that is replaced meanwhile is then news to the next update."""
    found: Inputs = {}
    named: dict[str, Path | None] = {
        "attitude": mission.attitude.file,
        "tasks": mission.attitude.tasks,
    }
    for role, path in named.items():
        with suppress(OSError):  # whatever needs the file will say what is wrong with it
            found |= {role: {"file": str(path), "sha256": sha256_of(path)}} if path else {}
    return found | {
        role: {"file": str(getattr(sources, role)), "sha256": sources.described[role]["sha256"]}
        for role in _own_data(mission)
    }


def changed_inputs(previous: Manifest, mission: Mission, sources: Sources) -> list[str]:
    """In words. A file of which an earlier release kept no hash counts as changed."""
    then = {role: each.sha256 for role, each in previous.inputs.items() if role in _NAMES}
    if not previous.inputs:
        then = {
            role: previous.data[role].sha256 for role in _own_data(previous.mission.parsed) if role in previous.data
        }
    present = {role: each["sha256"] for role, each in hashed_inputs(mission, sources).items()}
    return [name for role, name in _NAMES.items() if then.get(role) != present.get(role)]


def _own_data(mission: Mission) -> list[str]:
    """The reference data that the user supplies. A new version of a package's own is no reason to publish."""
    data = mission.data
    given = {"space_weather": data.space_weather, "kernel": data.kernel}
    given |= dict.fromkeys(("leap_seconds", "earth_orientation"), data.orekit_data)
    return [role for role, path in given.items() if path]
