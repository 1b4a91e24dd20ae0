"""Which folder is whose. A satellite keeps its folder from one catalogue to the next, and never gets another's.

A new folder is named by the catalogue number, or else by the name. Each summary's manifest lists the folders given so
far, so that one outlasts a change of labels, such as a first catalogue number, and the coming or going of a namesake.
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

_PREFIX = "sat-"  # so that no name is one of glare's folders, a device of Windows, an option or a formula
_MOST_LETTERS = 48  # of up to four bytes each, in a name of at most 255


@dataclass(frozen=True)
class Roster:
    holders: dict[str, Labels]  # by folder, as they were last called

    @classmethod
    def of(cls, store: Store) -> Self:
        """From the newest summary whose manifest is whole."""
        for run in store.runs():
            with suppress(InputError):
                return cls({folder: Labels(**labels) for folder, labels in run.manifest.folders.items()})
        return cls({})

    @property
    def described(self) -> dict[str, Any]:
        return {folder: asdict(labels) for folder, labels in self.holders.items()}

    def joined_by(self, folders: Mapping[Labels, str]) -> Self:
        return type(self)(self.holders | {folder: labels for labels, folder in folders.items()})

    def folders_for(self, satellites: list[Labels]) -> dict[Labels, str]:
        """Of all the satellites of a catalogue, so that a choice among them changes no folder."""
        by_parts = {labels.parts: folder for folder, labels in self.holders.items()}
        folders = {labels: by_parts[labels.parts] for labels in satellites if labels.parts in by_parts}
        free = set(self.holders) - set(folders.values())
        for labels, folder in self._relabelled(satellites):
            if labels not in folders and folder in free:
                folders[labels] = folder
                free.remove(folder)
        new = {labels: _plain_name(labels) for labels in satellites if labels not in folders}
        claims = Counter(_case_blind(name) for name in (*self.holders, *new.values()))
        return folders | {
            labels: name if claims[_case_blind(name)] == 1 else f"{name}_{_digest(labels)}"
            for labels, name in new.items()
        }

    def _relabelled(self, satellites: list[Labels]) -> Iterator[tuple[Labels, str]]:
        """Where one satellite and one holder alone share a label, and the others do not tell them apart."""
        folder_of = {labels: folder for folder, labels in self.holders.items()}
        now, before = _by_label(satellites), _by_label(folder_of)
        for kind in ("number", "designator", "name"):
            for label, (new, *others) in now.items():
                if label[0] == kind and not others and len(before[label]) == 1:
                    [old] = before[label]
                    if _may_be_one(old, new, kind):
                        yield new, folder_of[old]


def _by_label(satellites: Iterable[Labels]) -> dict[tuple[str, str], list[Labels]]:
    found = defaultdict(list)
    for labels in satellites:
        for part in labels.parts:
            found[part].append(labels)
    return found


def _may_be_one(old: Labels, new: Labels, shared: str) -> bool:
    if old.is_catalogued and new.is_catalogued:
        return old.number == new.number
    codes = {designator(old.designator), designator(new.designator)} - {None}
    if shared == "designator":
        return len(codes) == 1 and len({old.proper_name, new.proper_name} - {""}) <= 1
    return shared == "name" and len(codes) <= 1


def _plain_name(labels: Labels) -> str:
    label = labels.number if labels.is_catalogued else labels.name or labels.designator or labels.number
    return _PREFIX + (as_words(str(label or "")).replace(" ", "-")[:_MOST_LETTERS] or "unnamed")


def _case_blind(name: str) -> str:
    return unicodedata.normalize("NFKC", name).casefold()


def _digest(labels: Labels) -> str:
    return hashlib.sha256(ascii(sorted(labels.parts)).encode()).hexdigest()[:10]
