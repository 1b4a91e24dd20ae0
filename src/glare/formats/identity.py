"""Which entries of a file are one satellite, and which satellite is the one asked for.

A shared label alone never makes two entries one satellite: producers fill numbers and designators with placeholders,
and give each segment of a prediction the same ones.
"""

import difflib
import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol, TypeVar

from glare.errors import InputError

_NO_LABEL = re.compile(r"|0|(9 ?)+[A-Z]?|X+|UNKNOWN|UNK|NONE|NULL|N A|NA|TB[ACD]|(TBA )?TO BE ASSIGNED|UNASSIGNED")
_PROVISIONAL_NAME = re.compile(r"(.* )?OBJECT [A-Z]{1,3}|\d{4} \d{1,3} [A-Z]{1,3}")  # until it is identified
HOW_TO_CHOOSE = "with `satellite` in the mission file (or --satellite, for `glare orbit`, `init` and `leop`)"
_SEGMENT = re.compile(r"\[.*\d.*\]|\bSEG(MENT)?\W*\d", re.IGNORECASE)
_POST_MANOEUVRE = re.compile(r"\s*\[PM\]", re.IGNORECASE)  # CelesTrak's mark on a second set of the same satellite
# The US catalogue lends these to new launches, analysts' objects and uncorrelated tracks, and then reuses them.
_TEMPORARY_NUMBERS = (range(70_000, 100_000), range(270_000, 340_000), range(700_000_000, 1_000_000_000))
_SP3_ID = re.compile(r"[A-Z]?\s?\d\d?")


@dataclass(frozen=True)
class Labels:
    """What an entry calls its satellite, with None for what it leaves out or fills with a placeholder."""

    name: str | None = None
    designator: str | None = None
    number: int | None = None

    @classmethod
    def of(cls, name: str | None = None, object_id: str | None = None, number: int | None = None) -> "Labels":
        object_id = designator(object_id) or object_id
        if _NO_LABEL.fullmatch(as_words(object_id)) or re.fullmatch(r"\d{4}-000[A-Z]*|0000-.*", object_id or ""):
            object_id = None
        return cls(
            None if _NO_LABEL.fullmatch(as_words(name)) else name, object_id, None if number in (0, 99_999) else number
        )

    @property
    def is_catalogued(self) -> bool:
        return self.number is not None and not any(self.number in lent for lent in _TEMPORARY_NUMBERS)

    @property
    def is_post_manoeuvre(self) -> bool:
        return bool(_POST_MANOEUVRE.search(self.name or ""))

    @property
    def plain_name(self) -> str | None:
        return _POST_MANOEUVRE.sub("", self.name or "") or None

    @property
    def proper_name(self) -> str:
        words = as_words(self.name)
        return "" if _PROVISIONAL_NAME.fullmatch(words) else words

    @property
    def parts(self) -> frozenset[tuple[str, str]]:
        """Each label that is there, in a form that spelling does not change."""
        words = {"name": as_words(self.name), "designator": as_words(self.designator), "number": str(self.number or "")}
        return frozenset(part for part in words.items() if part[1])

    def __str__(self) -> str:
        return " / ".join(str(label) for label in (self.name, self.designator, self.number) if label) or "(no name)"


class Labelled(Protocol):
    @property
    def labels(self) -> Labels: ...


_Entry = TypeVar("_Entry", bound=Labelled)


def labels_in_file_name(name: str) -> Labels:
    """Of a Starlink ephemeris, where nothing else says whose it is: MEME_44714_STARLINK-1008_3312139_Operational_..."""
    found = re.search(r"MEME_(\d{1,9})_([^_]+)_\d{7}_", name, re.IGNORECASE)
    return Labels.of(found[2], None, int(found[1])) if found else Labels()


def designator(text: str | None) -> str | None:
    """An international designator as 2016-025B, from any of its spellings."""
    found = re.fullmatch(r"(\d\d)?(\d\d)-?(\d{3})-? ?([A-Z]{1,3})", (text or "").strip().upper())
    if found is None:
        return None
    century = found[1] or ("19" if int(found[2]) >= 57 else "20")
    return f"{century}{found[2]}-{found[3]}{found[4]}"


def catalogue_number(text: str) -> int | None:
    """A catalogue number, in digits or in Alpha-5."""
    found = re.fullmatch(r"([A-HJ-NP-Z](?=\d{4}$))?(\d{1,12})(\.0)?", text.strip().upper())
    if found is None:
        return None
    return int(found[2]) + (10_000 * (10 + "ABCDEFGHJKLMNPQRSTUVWXYZ".index(found[1])) if found[1] else 0)


def choose(entries: Sequence[_Entry], asked: str | None, source: str) -> tuple[list[_Entry], tuple[str, ...]]:
    """The entries of the one satellite in the file, or of the one that is asked for, and any warnings."""
    if not entries:
        raise InputError(f"{source}: the file holds no state. Export it again.")
    satellites = by_satellite(entries)
    chosen = _matching(satellites, asked) if asked else satellites
    if len(chosen) == 1:
        return under_one_name(chosen[0], asked)
    if asked and len(satellites) == 1:
        return satellites[0], _unnamed(satellites[0][-1].labels, asked, source)
    fault = f'"{asked}" matches {len(chosen) or "none"} of them' if asked else "none was chosen"
    listed = [str(group[-1].labels) for group in chosen or satellites]
    if asked and not chosen:
        listed.sort(key=lambda label: -difflib.SequenceMatcher(None, asked.upper(), label.upper()).quick_ratio())
        listed.sort(key=lambda label: as_words(asked) not in as_words(label))
    kinds = "segments" if all(_SEGMENT.search(label) for label in listed) else "satellites"
    raise InputError(
        f"{source}: the file holds {len(satellites)} {kinds}, and {fault}. Choose one by name, designator or number, "
        f"{HOW_TO_CHOOSE}: {'; '.join(listed[:8])}"
        + ("; ..." if len(listed) > 8 else ".")
        + ("" if asked else " To predict them all, run `glare leop` with --all-satellites.")
    )


def by_satellite(entries: Sequence[_Entry]) -> list[list[_Entry]]:
    parts = {labels: labels.parts for labels in {entry.labels for entry in entries}}
    sharing: dict[tuple[str, str], set[Labels]] = defaultdict(set)
    for labels, own in parts.items():
        for part in own:
            sharing[part].add(labels)

    whole_numbers = {part for part, namesakes in sharing.items() if part[0] == "number" and _is_one_object(namesakes)}

    def identity(labels: Labels) -> frozenset[tuple[str, str]]:
        number = ("number", str(labels.number))
        if labels.is_catalogued and number in whole_numbers:
            return frozenset([number])
        # An entry that leaves a label out belongs with the one satellite that has all its others.
        alike = min((sharing[part] for part in parts[labels]), key=len, default=set())
        fuller = {parts[other]: other for other in alike if parts[other] > parts[labels]}
        fullest = max(fuller, key=len, default=None)
        return identity(fuller[fullest]) if fullest and all(each <= fullest for each in fuller) else parts[labels]

    identities = {labels: identity(labels) for labels in parts}
    groups: dict[frozenset[tuple[str, str]], list[_Entry]] = defaultdict(list)
    for entry in entries:
        groups[identities[entry.labels]].append(entry)
    return list(groups.values())


def _is_one_object(namesakes: set[Labels]) -> bool:
    """Whether the entries under one catalogue number are one satellite, which the catalogue may have renamed."""
    proper = {labels.proper_name for labels in namesakes} - {""}
    names = {as_words(labels.name) for labels in namesakes} - {""}
    designators = {designator(labels.designator) for labels in namesakes if labels.name}
    if len(names) > 1 and any(_SEGMENT.search(labels.name or "") for labels in namesakes):
        return False
    return len(proper or names) <= 1 or (len(designators) == 1 and None not in designators)


def meanings(asked: str) -> set[tuple[str, str]]:
    """What a user's word may stand for, as `Labels.parts` has them."""
    code = as_words(designator(asked) or asked)
    found = {("name", as_words(asked)), ("designator", code), ("number", str(catalogue_number(asked)))}
    if gps := re.fullmatch(r"(?:G|PRN) (\d\d?)", as_words(asked)):  # version a of SP3 has the number alone
        found |= {("name", gps[1]), ("name", f"G {gps[1]}")}
    return found


def _matching(satellites: list[list[_Entry]], asked: str) -> list[list[_Entry]]:
    """The satellites with that label, or else with that name in or before brackets, as in ISS (ZARYA)."""
    wanted = meanings(asked)
    exact = [group for group in satellites if any(wanted & labels.parts for labels in _labels(group))]
    return exact or [
        group
        for group in satellites
        if any(as_words(asked) in bracketed(labels.name or "") for labels in _labels(group))
    ]


def bracketed(name: str) -> list[str]:
    found = re.fullmatch(r"([^([]+)[([](.+)[)\]]", _POST_MANOEUVRE.sub("", name))
    return [as_words(part) for part in found.groups()] if found else []


def under_one_name(group: list[_Entry], asked: str | None) -> tuple[list[_Entry], tuple[str, ...]]:
    if _POST_MANOEUVRE.search(asked or ""):
        group = [entry for entry in group if entry.labels.is_post_manoeuvre] or group
    names = {entry.labels.proper_name: entry.labels.name for entry in group if entry.labels.proper_name}
    if len(names) <= 1:
        return group, ()
    known_as = (
        f"The orbit file has several names under one catalogue number ({', '.join(map(str, [*names.values()][:4]))})."
    )
    if as_words(asked) not in names:
        return group, (f"{known_as} They are taken as one satellite that was renamed.",)
    kept = [entry for entry in group if entry.labels.proper_name == as_words(asked)]
    return kept, (f'{known_as} Only "{asked}" is read. If it was renamed, ask for it by number.',)


def _unnamed(only: Labels, asked: str, source: str) -> tuple[str, ...]:
    """A warning if the file's only satellite has another name than was asked for, but may be the same one."""
    if catalogue_number(asked) is not None:
        differs = only.number is not None
    elif designator(asked):
        differs = designator(only.designator) is not None
    else:
        ours, theirs = f" {as_words(asked)} ", f" {only.proper_name} "
        # An SP3 has only a code such as L77, which says nothing against a name.
        comparable = only.proper_name and bool(_SP3_ID.fullmatch(asked.upper())) == bool(
            _SP3_ID.fullmatch(only.name or "")
        )
        differs = bool(comparable) and ours not in theirs and theirs not in ours
    if differs:
        raise InputError(
            f'{source}: its only satellite is {only}, not "{asked}". Give the right file. If it is the same satellite, '
            f"call it as the file does, {HOW_TO_CHOOSE}, or leave that out."
        )
    return (f'The orbit file does not name "{asked}". Its only satellite is taken: {only}.',) if only.parts else ()


def _labels(group: list[_Entry]) -> set[Labels]:
    return {entry.labels for entry in group}


def as_words(label: str | None) -> str:
    """NUSAT-8, Nusat 08 and NUSAT8 alike, but not SAT 1-1 and SAT 11."""
    words = re.findall(r"\d+|[^\W\d_]+", _POST_MANOEUVRE.sub("", label or "").upper())
    return " ".join(word.lstrip("0") or "0" for word in words)
