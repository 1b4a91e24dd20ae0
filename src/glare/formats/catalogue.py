"""Every satellite of an orbit file, an archive or a folder, from one reading of it.

A satellite's entries are parsed only when its states are asked for, so a damaged one is no other's fault. The states
are those that `read_history` gives when it is asked for that satellite.
"""

import hashlib
import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from fnmatch import fnmatchcase
from functools import partial
from pathlib import Path

from glare.errors import InputError
from glare.files.archives import Member
from glare.files.text import read_bytes
from glare.formats import stored
from glare.formats.candidates import Candidate
from glare.formats.conventions import check_declared
from glare.formats.identity import Labels, as_words, bracketed, by_satellite, meanings, under_one_name
from glare.formats.loading import states_in, track_in, unpacked, with_overruled
from glare.formats.recognition import NoOrbit, entries_in, gathered, passed_over
from glare.mission.orbit_file import OrbitFile
from glare.orbit.cache import Cache
from glare.orbit.state import OrbitState, Track


@dataclass(frozen=True, eq=False)
class Satellite:
    labels: Labels  # the most complete among its entries
    key: str | None  # what `satellite` in a mission file must say to get it; None if it has no unique label
    entries: list[Candidate]


@dataclass(frozen=True, eq=False)
class Catalogue:
    path: Path
    sha256: str  # of the file; for a folder, of its files' names and hashes
    satellites: list[Satellite]  # in the file's order
    unreadable: dict[str, InputError]  # by name, the files of an archive or a folder that are damaged
    warnings: tuple[str, ...]
    declared: OrbitFile
    cache: Cache
    known_as: dict[tuple[str, str], list[int]]  # which satellites have each label

    def history(self, satellite: Satellite) -> list[OrbitState]:
        """A state for each of its entries, oldest first."""

        def parse() -> bytes:
            entries, notes = under_one_name(satellite.entries, satellite.key)
            return stored.states_bytes(states_in(entries, self.warnings + notes, str(self.path), self.cache))

        states = stored.states_of(self.cache.fetch("states", self._recipe(satellite), parse))
        return [with_overruled(state, self.declared) for state in states]

    def track(self, satellite: Satellite) -> Track | None:
        def parse() -> bytes:
            entries, _ = under_one_name(satellite.entries, satellite.key)
            return stored.track_bytes(track_in(entries, str(self.path), self.cache))

        return stored.track_of(self.cache.fetch("tracks", self._recipe(satellite), parse))

    def matching(self, asked: str) -> list[Satellite]:
        """The satellites with that label, or else with that name in brackets. `*` and `?` stand for any characters."""
        if re.search(r"[*?]", asked):
            pattern = asked.strip().upper().replace("[", "[[]")
            return [each for each in self.satellites if any(fnmatchcase(text, pattern) for text in _texts(each))]
        found = _having(self.known_as, asked) or self.known_as.get(("bracketed", as_words(asked)), [])
        return [self.satellites[index] for index in found]

    def _recipe(self, satellite: Satellite) -> list[object]:
        return [self.sha256, str(self.path), str(satellite.labels), satellite.key, self.declared.model_dump()]


@dataclass
class _Contents:
    """What the files hold, as they are read."""

    orbits: list[tuple[Member, list[Candidate]]] = field(default_factory=list)
    others: dict[str, InputError] = field(default_factory=dict)
    unreadable: dict[str, InputError] = field(default_factory=dict)
    hashes: dict[str, str] = field(default_factory=dict)

    def add(self, file: Path, declared: OrbitFile, cache: Cache) -> None:
        try:
            content = read_bytes(file, "orbit file")
            self.hashes[file.name] = sha256 = hashlib.sha256(content).hexdigest()
            members = unpacked(content, str(file), cache)
        except InputError as error:
            self.unreadable[file.name] = error
            return
        for member in members:
            try:
                entries = entries_in(member, declared)
            except NoOrbit as error:
                self.others[member.name] = error
            except InputError as error:
                self.unreadable[member.name] = error
            else:
                own = [replace(entry, parse=partial(_state_from, file, sha256, entry)) for entry in entries]
                self.orbits.append((member, own))


def read_catalogue(path: Path, cache: Cache, declared: OrbitFile) -> Catalogue:
    check_declared(declared)
    contents, is_folder = _Contents(), path.is_dir()
    for file in sorted(each for each in path.glob("[!.]*") if each.is_file()) if is_folder else [path]:
        contents.add(file, declared, cache)
    groups = by_satellite(gathered(contents.orbits))
    if not groups:
        faults = [*contents.unreadable.values(), *contents.others.values()]
        raise (
            faults[0] if faults else InputError(f"{path}: it holds no orbit. Name an orbit file, or a folder of some.")
        )
    known_as = _index(groups)
    sha256 = hashlib.sha256(repr(contents.hashes).encode()).hexdigest() if is_folder else contents.hashes[path.name]
    satellites = [_satellite(group, known_as) for group in groups]
    warnings = passed_over(list(contents.others), "folder" if is_folder else "archive")
    return Catalogue(path, sha256, satellites, contents.unreadable, warnings, declared, cache, known_as)


def _state_from(file: Path, sha256: str, entry: Candidate) -> OrbitState:
    return replace(entry.parse(), source=str(file), sha256=sha256)


def _index(groups: list[list[Candidate]]) -> dict[tuple[str, str], list[int]]:
    found: dict[tuple[str, str], list[int]] = defaultdict(list)
    for index, group in enumerate(groups):
        labels = {entry.labels for entry in group}
        inner = {("bracketed", words) for each in labels for words in bracketed(each.name or "")}
        for part in inner.union(*(each.parts for each in labels)):
            found[part].append(index)
    return dict(found)


def _having(known_as: dict[tuple[str, str], list[int]], asked: str) -> list[int]:
    return sorted({index for part in meanings(asked) for index in known_as.get(part, ())})


def _satellite(group: list[Candidate], known_as: dict[tuple[str, str], list[int]]) -> Satellite:
    labels = max(
        (entry.labels for entry in reversed(group)), key=lambda each: (len(each.parts), bool(each.proper_name))
    )
    labels = replace(labels, name=labels.plain_name)
    lasting_first = (labels.number if labels.is_catalogued else None, labels.name, labels.designator, labels.number)
    words = (str(label) for label in lasting_first if label)
    return Satellite(labels, next((word for word in words if _names_one(known_as, word)), None), group)


def _names_one(known_as: dict[tuple[str, str], list[int]], word: str) -> bool:
    # Two of each list are enough to tell, and thousands of fragments may share a name.
    return len({index for part in meanings(word) for index in known_as.get(part, [])[:2]}) == 1


def _texts(satellite: Satellite) -> Iterator[str]:
    for labels in {entry.labels for entry in satellite.entries}:
        yield from (str(label).upper() for label in (labels.name, labels.designator, labels.number) if label)
