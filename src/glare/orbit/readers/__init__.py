"""Orbit files of every kind, recognised by content, to states and tracks. One that the cache has seen needs no JVM."""

import hashlib
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from glare.files.archives import MAX_BYTES, members, too_large
from glare.files.text import read_bytes
from glare.mission import Bulletin, Mission
from glare.mission.orbit_file import OrbitFile
from glare.orbit.cache import Cache
from glare.orbit.readers import bulletin, meme, stored
from glare.orbit.readers.candidates import Candidate, history
from glare.orbit.readers.conventions import check_declared, known_frame, known_time_system
from glare.orbit.readers.identity import choose
from glare.orbit.readers.recognition import entries_of
from glare.orbit.readers.tle import orekit_tle
from glare.orbit.readers.tracks import joined
from glare.orbit.runtime import data_source, orekit, refusing
from glare.orbit.state import OrbitState, Track

__all__ = ["mission_orbit", "orekit_tle", "read_history", "read_orbit", "read_track"]

_REMEDY = "Mend the file, or export it again."


def mission_orbit(mission: Mission, cache: Cache, override: Path | None = None) -> OrbitState:
    """The orbit that a mission file names or holds, unless another file overrides it."""
    orbit = override or mission.orbit
    if isinstance(orbit, Path):
        return read_orbit(orbit, cache, mission.satellite, mission.orbit_file)
    check_declared(mission.orbit_file)
    return _history(_Reading(mission.source, orbit.model_dump_json().encode(), None, OrbitFile(), orbit), cache)[-1]


def read_orbit(path: Path, cache: Cache, satellite: str | None = None, declared: OrbitFile | None = None) -> OrbitState:
    """The newest state of an orbit file. `declared` is what the user says where the file is silent."""
    return read_history(path, cache, satellite, declared)[-1]


def read_history(
    path: Path, cache: Cache, satellite: str | None = None, declared: OrbitFile | None = None
) -> list[OrbitState]:
    """A state for each of the satellite's entries (a set, a message, a whole ephemeris), oldest first."""
    return _history(_Reading(path, read_bytes(path, "orbit file"), satellite, declared or OrbitFile()), cache)


def read_track(
    path: Path, cache: Cache, satellite: str | None = None, declared: OrbitFile | None = None
) -> Track | None:
    """Every state of an ephemeris, predictions included, or None for a file that is no ephemeris."""
    reading = _Reading(path, read_bytes(path, "orbit file"), satellite, declared or OrbitFile())

    def parse() -> bytes:
        entries, _ = reading.entries(cache)
        loaders = [entry.track for entry in entries if entry.track]
        if not loaders:
            return stored.track_bytes(None)
        with orekit(cache), refusing(str(path), _REMEDY):
            tracks = [track for load in loaders if (track := load())]
        return stored.track_bytes(joined(tracks) if tracks else None)

    return stored.track_of(cache.fetch("tracks", reading.recipe, parse))


@dataclass(frozen=True)
class _Reading:
    path: Path
    content: bytes
    satellite: str | None
    declared: OrbitFile
    typed: Bulletin | None = None

    @cached_property
    def sha256(self) -> str:
        return hashlib.sha256(self.content).hexdigest()

    @property
    def recipe(self) -> list[object]:
        return [self.sha256, self.satellite, self.declared.model_dump(), str(meme.labels_in(self.path.name))]

    def entries(self, cache: Cache) -> tuple[list[Candidate], tuple[str, ...]]:
        """Those of the one satellite, and the warnings about that choice."""
        source = str(self.path)
        if self.typed:
            return [bulletin.candidate(self.typed, source)], ()
        check_declared(self.declared)
        content = _uncompressed(self.content, source, cache) if self.content[:2] == b"\x1f\x9d" else self.content
        found, passed_over = entries_of(members(content, source), self.declared)
        chosen, notes = choose(found, self.satellite, source)
        return chosen, passed_over + notes


def _uncompressed(content: bytes, source: str, cache: Cache) -> bytes:
    """A `.Z` file, as the geodetic archives keep SP3s. Python has no reader of those, and Orekit has."""
    with orekit(cache), refusing(source, "Fetch the archive again."):
        from org.orekit.data import UnixCompressFilter

        def opened() -> Any:
            return UnixCompressFilter().filter(data_source("orbit.Z", content)).getOpener().openStreamOnce()

        stream, size = opened(), 0
        while (skipped := stream.skip(1_000_000)) > 0:
            if (size := size + skipped) > MAX_BYTES:
                raise too_large(source)
        return bytes(opened().readAllBytes())


def _history(reading: _Reading, cache: Cache) -> list[OrbitState]:
    def parse() -> bytes:
        entries, notes = reading.entries(cache)
        with orekit(cache), refusing(str(reading.path), _REMEDY):
            return stored.states_bytes(history(entries, notes, str(reading.path)))

    states = stored.states_of(cache.fetch("states", reading.recipe, parse))
    return [
        replace(state, source=str(reading.path), sha256=reading.sha256, warnings=_warnings(state, reading.declared))
        for state in states
    ]


def _warnings(state: OrbitState, declared: OrbitFile) -> tuple[str, ...]:
    """What a file states holds against what the user declares, as an inbox may mix files that do and do not."""
    overruled = [
        f"The orbit file is in {stated}, which holds against the {said} that is declared for files that name none."
        for stated, said, known in (
            (state.frame, declared.frame, known_frame),
            (state.time_system, declared.time_system, known_time_system),
        )
        if said and known(said) != stated
    ]
    return *state.warnings, *overruled
