"""Orbits as they arrive: one file or a folder of them, and whose satellite each is."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from glare.errors import InputError
from glare.formats import mission_orbit, read_orbit
from glare.mission import Mission
from glare.mission.feeds import INBOX
from glare.orbit.cache import Cache
from glare.orbit.state import OrbitState

_SAME_DELIVERY_S = 3600  # files saved this close together arrived together, in any order


class EmptyInbox(InputError):
    """No orbit has arrived. For a scheduled run, that is not a failure."""


@dataclass(frozen=True)
class Arrivals:
    states: list[OrbitState]  # the newest first
    faults: dict[str, str]  # why each other file was passed over
    saved: dict[str, float]  # when each file of a folder was last written

    @property
    def warnings(self) -> list[str]:
        return [f"Passed over: {fault}" for fault in self.faults.values()]

    def faults_since(self, state: OrbitState) -> list[str]:
        """Of the files that came with a state's or after it, and so may have held a newer orbit."""
        since = self.saved.get(state.source, 0) - _SAME_DELIVERY_S
        return [fault for file, fault in self.faults.items() if self.saved[file] >= since]


def mission_arrivals(mission: Mission, cache: Cache, override: Path | None = None) -> Arrivals:
    """The orbit that a mission file names or holds, unless another overrides it. Either may be a folder."""
    orbit = override or mission.orbit
    if not (isinstance(orbit, Path) and (orbit.is_dir() or _is_filled_by_fetch(orbit, mission))):
        return Arrivals([mission_orbit(mission, cache, override)], {}, {})
    arrivals = read_arrivals(orbit, mission, cache, None)
    if not all(is_of(state, vars(arrivals.states[0])) for state in arrivals.states):
        raise InputError(
            f"{orbit}: it holds the orbits of more than one satellite. Set `satellite` in the mission file, or name "
            "one file."
        )
    return arrivals


def _is_filled_by_fetch(path: Path, mission: Mission) -> bool:
    return (
        bool(mission.sources and mission.sources.orbit) and path.resolve() == (mission.source.parent / INBOX).resolve()
    )


def read_arrivals(path: Path, mission: Mission, cache: Cache, satellite: Mapping[str, Any] | None) -> Arrivals:
    """The orbits of a file or a folder. With `satellite`, as a manifest gives it, those of any other are refused."""

    def read(file: Path) -> OrbitState:
        state = read_orbit(file, cache, mission.satellite, mission.orbit_file)
        if satellite is not None:
            check_satellite(state, satellite)
        return state

    if _is_filled_by_fetch(path, mission) and not any(path.glob("[!.]*")):
        raise EmptyInbox(f"{path}: no orbit has been fetched yet. Run `glare fetch`, or put an orbit in that folder.")
    if not path.is_dir():
        return Arrivals([read(path)], {}, {})
    states, faults, saved = [], {}, {}
    for file in sorted(path.iterdir()):
        try:
            if file.is_file() and not file.name.startswith("."):
                saved[str(file)] = file.stat().st_mtime
                states.append(read(file))
        except InputError as error:
            faults[str(file)] = str(error)
        except FileNotFoundError:
            continue  # it was moved away meanwhile
    if faults and not states:
        raise InputError(f"{path}: no file in it is a usable orbit. {' '.join(list(faults.values())[:5])}")
    if not states:
        raise EmptyInbox(f"{path}: the folder holds no file. Put an orbit in it.")
    return Arrivals(sorted(states, key=lambda state: (state.epoch, saved[state.source]), reverse=True), faults, saved)


def check_satellite(state: OrbitState, known: Mapping[str, Any]) -> None:
    """Compares what both sides state. Producers name a satellite differently, so names bind only within a format."""
    keys = ["catalogue_number", "object_id"]
    identified = any(_plain(getattr(state, key)) and _plain(known.get(key)) for key in keys)
    if (state.kind == known.get("kind") and not (state.is_sgp4 and identified)) or (
        not identified and "SP3" not in (state.kind, known.get("kind"))
    ):
        keys.append("object_name")
    for key in keys:
        theirs, ours = getattr(state, key), known.get(key)
        if _plain(theirs) and _plain(ours) and _plain(theirs) != _plain(ours):
            raise InputError(
                f"{state.source}: it is the orbit of another satellite, with {key} = {theirs} where the mission has "
                f"{ours}. Give this satellite's orbit. If it is, --force takes it and its names."
            )


def is_of(state: OrbitState, satellite: Mapping[str, Any]) -> bool:
    try:
        check_satellite(state, satellite)
    except InputError:
        return False
    return True


def _plain(label: object) -> str:
    return re.sub(r"[\W_]", "", str(label or "")).upper().replace("UNKNOWN", "")
