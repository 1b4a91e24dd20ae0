"""Reads orbit files of every format, recognised by content, into states and tracks.

A file that is already in the cache is read without starting the JVM.
"""

import hashlib
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

from glare.files.text import read_bytes
from glare.formats import stored
from glare.formats.candidates import Candidate
from glare.formats.conventions import check_declared
from glare.formats.identity import choose, labels_in_file_name
from glare.formats.loading import states_in, track_in, unpacked, with_overruled
from glare.mission import Bulletin, Mission
from glare.mission.orbit_file import OrbitFile
from glare.orbit.cache import Cache
from glare.orbit.state import OrbitState, Track

__all__ = ["is_new", "mission_orbit", "read_history", "read_orbit", "read_track"]


def mission_orbit(mission: Mission, cache: Cache, override: Path | None = None) -> OrbitState:
    """The orbit that a mission file names or holds, unless another file overrides it."""
    orbit = override or mission.orbit
    if isinstance(orbit, Path):
        return read_orbit(orbit, cache, mission.satellite, mission.orbit_file)
    check_declared(mission.orbit_file)
    return _history(_OrbitInput.of_bulletin(orbit, mission.source), cache)[-1]


def is_new(mission: Mission, cache: Cache, override: Path | None = None) -> bool:
    """Whether the orbit is missing from the cache, and so needs the JVM. In a folder, the newest file is checked."""
    orbit = override or mission.orbit
    if not isinstance(orbit, Path):
        return not cache.has("states", _OrbitInput.of_bulletin(orbit, mission.source).recipe)
    files = [path for path in (orbit.glob("[!.]*") if orbit.is_dir() else [orbit]) if path.is_file()]
    if not files:
        return False
    file = max(files, key=lambda path: path.stat().st_mtime)
    reading = _OrbitInput(file, read_bytes(file, "orbit file"), mission.satellite, mission.orbit_file)
    return not cache.has("states", reading.recipe)


def read_orbit(path: Path, cache: Cache, satellite: str | None = None, declared: OrbitFile | None = None) -> OrbitState:
    """The newest state of an orbit file. `declared` is what the user says where the file is silent."""
    return read_history(path, cache, satellite, declared)[-1]


def read_history(
    path: Path, cache: Cache, satellite: str | None = None, declared: OrbitFile | None = None
) -> list[OrbitState]:
    """A state for each of the satellite's entries (a set, a message, a whole ephemeris), oldest first."""
    return _history(_OrbitInput(path, read_bytes(path, "orbit file"), satellite, declared or OrbitFile()), cache)


def read_track(
    path: Path, cache: Cache, satellite: str | None = None, declared: OrbitFile | None = None
) -> Track | None:
    """Every state of an ephemeris, predictions included, or None for a file that is no ephemeris."""
    reading = _OrbitInput(path, read_bytes(path, "orbit file"), satellite, declared or OrbitFile())

    def parse() -> bytes:
        entries, _ = reading.entries(cache)
        return stored.track_bytes(track_in(entries, str(path), cache))

    return stored.track_of(cache.fetch("tracks", reading.recipe, parse))


@dataclass(frozen=True)
class _OrbitInput:
    path: Path
    content: bytes
    satellite: str | None
    declared: OrbitFile
    typed: Bulletin | None = None

    @classmethod
    def of_bulletin(cls, typed: Bulletin, mission_file: Path) -> "_OrbitInput":
        return cls(mission_file, typed.model_dump_json().encode(), None, OrbitFile(), typed)

    @cached_property
    def sha256(self) -> str:
        return hashlib.sha256(self.content).hexdigest()

    @property
    def recipe(self) -> list[object]:
        return [self.sha256, self.satellite, self.declared.model_dump(), str(labels_in_file_name(self.path.name))]

    def entries(self, cache: Cache) -> tuple[list[Candidate], tuple[str, ...]]:
        """The entries of the chosen satellite, and any warnings about that choice."""
        from glare.formats import bulletin, recognition

        source = str(self.path)
        if self.typed:
            return [bulletin.candidate(self.typed, source)], ()
        check_declared(self.declared)
        found, passed_over = recognition.entries_of(unpacked(self.content, source, cache), self.declared)
        chosen, notes = choose(found, self.satellite, source)
        return chosen, passed_over + notes


def _history(reading: _OrbitInput, cache: Cache) -> list[OrbitState]:
    def parse() -> bytes:
        entries, notes = reading.entries(cache)
        return stored.states_bytes(states_in(entries, notes, str(reading.path), cache))

    states = stored.states_of(cache.fetch("states", reading.recipe, parse))
    return [
        with_overruled(replace(state, source=str(reading.path), sha256=reading.sha256), reading.declared)
        for state in states
    ]
