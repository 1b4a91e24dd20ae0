"""Assigns an output folder to each satellite, which keeps it from one catalogue to the next and never gets another's.

A new folder is named by the catalogue number, or else by the name. Each summary's manifest lists the folders assigned
so far. So a satellite keeps its folder when its labels change, as when it first gets a catalogue number, and when
another satellite of the same name enters or leaves the catalogue.
"""

import hashlib
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import asdict, dataclass
from typing import Any, Self

from glare.errors import InputError
from glare.formats.identity import Labels, as_words, designator
from glare.runs.store import Store

_PREFIX = "sat-"  # so that a name cannot be taken for a folder of glare's, a Windows device, an option or a formula
_MOST_LETTERS = 48  # a letter takes up to four bytes, and a file name at most 255


@dataclass(frozen=True)
class FolderIndex:
    """The folders that have been assigned so far."""

    holders: dict[str, Labels]  # for each folder, the latest labels of its satellite

    @classmethod
    def of(cls, store: Store) -> Self:
        """Reads it from the newest summary whose manifest is undamaged."""
        for run in store.runs():
            with suppress(InputError):
                return cls({folder: Labels(**labels) for folder, labels in run.manifest.folders.items()})
        return cls({})

    @property
    def described(self) -> dict[str, Any]:
        return {folder: asdict(labels) for folder, labels in self.holders.items()}

    def updated_with(self, folders: Mapping[Labels, str]) -> Self:
        return type(self)(self.holders | {folder: labels for labels, folder in folders.items()})

    def folders_for(self, satellites: list[Labels]) -> dict[Labels, str]:
        """Give it every satellite of the catalogue, so that predicting only some of them does not change a folder."""
        by_parts = {labels.parts: folder for folder, labels in self.holders.items()}
        folders = {labels: by_parts[labels.parts] for labels in satellites if labels.parts in by_parts}
        free = set(self.holders) - set(folders.values())
        for labels, folder in self._relabelled(satellites):
            if labels not in folders and folder in free:
                folders[labels] = folder
                free.remove(folder)
        new = {labels: _plain_name(labels) for labels in satellites if labels not in folders}
        claims = Counter(_caseless(name) for name in (*self.holders, *new.values()))
        return folders | {
            labels: name if claims[_caseless(name)] == 1 else f"{name}_{_digest(labels)}"
            for labels, name in new.items()
        }

    def _relabelled(self, satellites: list[Labels]) -> Iterator[tuple[Labels, str]]:
        """The folders of satellites whose labels have changed.

        A satellite takes over a folder if only the two have some label, and their other labels do not conflict.
        """
        folder_of = {labels: folder for folder, labels in self.holders.items()}
        now, before = _by_label(satellites), _by_label(folder_of)
        for kind in ("number", "designator", "name"):
            for label, (new, *others) in now.items():
                if label[0] == kind and not others and len(before[label]) == 1:
                    [old] = before[label]
                    if _may_be_same_satellite(old, new, kind):
                        yield new, folder_of[old]


def _by_label(satellites: Iterable[Labels]) -> dict[tuple[str, str], list[Labels]]:
    found = defaultdict(list)
    for labels in satellites:
        for part in labels.parts:
            found[part].append(labels)
    return found


def _may_be_same_satellite(old: Labels, new: Labels, shared: str) -> bool:
    if old.is_catalogued and new.is_catalogued:
        return old.number == new.number
    codes = {designator(old.designator), designator(new.designator)} - {None}
    if shared == "designator":
        return len(codes) == 1 and len({old.proper_name, new.proper_name} - {""}) <= 1
    return shared == "name" and len(codes) <= 1


def _plain_name(labels: Labels) -> str:
    label = labels.number if labels.is_catalogued else labels.name or labels.designator or labels.number
    return _PREFIX + (as_words(str(label or "")).replace(" ", "-")[:_MOST_LETTERS] or "unnamed")


def _caseless(name: str) -> str:
    return unicodedata.normalize("NFKC", name).casefold()


def _digest(labels: Labels) -> str:
    return hashlib.sha256(ascii(sorted(labels.parts)).encode()).hexdigest()[:10]
