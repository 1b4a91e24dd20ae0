"""Orbit files of every kind, recognised by content, to states and tracks. One that the cache has seen needs no JVM."""

import hashlib
import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

from glare.errors import InputError
from glare.files.spreadsheet import read_rows
from glare.files.text import decode, read_bytes
from glare.mission import Bulletin, Mission, bulletin_in
from glare.mission.orbit_file import OrbitFile
from glare.orbit.cache import Cache
from glare.orbit.readers import bulletin, earth_explorer, ephemerides, messages, omm, opm, stored, tle
from glare.orbit.readers.candidates import Candidate, history
from glare.orbit.readers.identity import choose
from glare.orbit.readers.tle import orekit_tle
from glare.orbit.readers.tracks import joined
from glare.orbit.runtime import orekit, refusing
from glare.orbit.state import OrbitState, Track

__all__ = ["mission_orbit", "orekit_tle", "read_history", "read_orbit", "read_track"]

_REMEDY = "Mend the file, or export it again."
_MESSAGE_READERS: dict[str, Callable[[messages.Message], list[Candidate]]] = {
    "OPM": opm.candidates,
    "OEM": ephemerides.oem_candidates,
    "OMM": omm.candidates,
}


def mission_orbit(mission: Mission, cache: Cache, override: Path | None = None) -> OrbitState:
    """The orbit that a mission file names or holds, unless another file overrides it."""
    orbit = override or mission.orbit
    if isinstance(orbit, Path):
        return read_orbit(orbit, cache, mission.satellite, mission.orbit_file)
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
        entries, _ = reading.entries()
        tracks = [entry.track for entry in entries if entry.track]
        if not tracks:
            return stored.track_bytes(None)
        with orekit(cache), refusing(str(path), _REMEDY):
            return stored.track_bytes(joined([track() for track in tracks]))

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
        return [self.sha256, self.satellite, self.declared.model_dump()]

    def entries(self) -> tuple[list[Candidate], tuple[str, ...]]:
        source = str(self.path)
        if self.typed:
            return [bulletin.candidate(self.typed, source)], ()
        return choose(_candidates(decode(self.content, source), self.path), self.satellite, source)


def _history(reading: _Reading, cache: Cache) -> list[OrbitState]:
    def parse() -> bytes:
        entries, notes = reading.entries()
        with orekit(cache), refusing(str(reading.path), _REMEDY):
            return stored.states_bytes(history(entries, notes, str(reading.path)))

    states = stored.states_of(cache.fetch("states", reading.recipe, parse))
    return [replace(state, source=str(reading.path), sha256=reading.sha256) for state in states]


def _candidates(text: str, path: Path) -> list[Candidate]:
    source, head = str(path), text.lstrip()[:100_000]
    if head.startswith("<"):
        root = messages.parse_xml(text, source)
        if earth_explorer.recognises(root):
            return [earth_explorer.candidate(root, source)]
        return _of_messages(messages.from_xml(root, source), source)
    if re.search(r"^\s*CCSDS_\w+_VERS\s*=", head, re.MULTILINE | re.IGNORECASE):
        return _of_messages(messages.from_kvn(text, source), source)
    if re.match(r"#[a-d][pv]\d{4} ", head, re.IGNORECASE):
        return ephemerides.sp3_candidates(text, source)
    if re.search(r"^\s*(\[\s*orbit\s*\]|orbit\s*(=\s*\{|\.))", head, re.MULTILINE | re.IGNORECASE):
        return [bulletin.candidate(bulletin_in(text, path), source)]
    if re.match(r"\{|\[\s*([{\]]|$)", head):
        return omm.json_candidates(text, source)
    if (rows := read_rows(text, source, ("epoch", "mean_motion"))) is not None:
        return omm.csv_candidates(rows)
    if tle.recognises(head):
        return tle.candidates(text, source)
    raise InputError(
        f"{source}: this is not a known kind of orbit file; it starts with `{head.splitlines()[0][:60]}`. Give a whole "
        "CCSDS OPM, OEM or OMM, a TLE, an SP3, an Earth Explorer file, or a TOML file with an [orbit] table."
    )


def _of_messages(found: list[messages.Message], source: str) -> list[Candidate]:
    orbits = [message for message in found if message.kind in _MESSAGE_READERS]
    if not orbits:
        kind = f"a CCSDS {found[0].kind}" if found else "XML of an unknown kind"
        raise InputError(f"{source}: this is {kind}, not an orbit that glare reads. Give an OPM, an OEM or an OMM.")
    return [candidate for message in orbits for candidate in _MESSAGE_READERS[message.kind](message)]
