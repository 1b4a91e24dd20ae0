"""The keys and the data lines of CCSDS messages, from KVN or XML as people save them.

Both become the same `Message`, the second in `xml_messages.py`, so both get the same tolerance and the same
refusals. A reader asks only for the keys that its result depends on, in any order. Orekit's own parsers are not used,
since they refuse many real files.
"""

import difflib
import math
import re
from collections.abc import Collection, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import islice
from typing import Any

from glare.errors import InputError
from glare.files.dates import DateError, parse_date
from glare.formats.conventions import Basis, frame_of, orekit_date, parse_time, time_system_of
from glare.mission.orbit_file import OrbitFile
from glare.orbit.runtime import from_date

DATA_LINE = ""  # the key of a line of data

_FIELD = re.compile(r"([A-Za-z][\w.-]*) ?= ?(.*?) ?(?:\[ ?([^\[\]]*?) ?\])?")
_SPACED_DATE = re.compile(r"(?:(?:\S{8,17}|\d\d? [A-Z]{3,9} \d{4}) \d?\d:|\S+:)\S+(?: (?:[AP]M|UTC|Z)(?= ))*")
_DATA_LINE = re.compile(r"[^\S\n]*[+-]?\.?\d")
_OTHER_LINE = re.compile(r"\n[^\S\n]*(?![+-]?\.?\d)\S")
_CHUNK = 1_000_000  # characters of data that are split into lines at once
_LONG_KINDS = ("OEM", "AEM", "ACM")  # whose lines of data are held as `Lines`
_BLOCK_MARKS = re.compile(r"(META|DATA|COVARIANCE|TRAJ|ORB|PHYS|COV|MAN|PERT|OD|USER|ATT|AD|SENSOR)_(START|STOP)")
_KINDS_WITH_DATA = (*_LONG_KINDS, "OCM")


@dataclass(frozen=True)
class Field:
    key: str
    value: str
    unit: str
    place: str  # the file and the line, for messages

    @property
    def where(self) -> str:
        return f"{self.place}: {self.key}"


@dataclass(frozen=True, eq=False)
class Lines:
    """A run of lines of data. It stays a slice of the file's text, since a `Field` for each takes far more room."""

    text: str
    start: int
    stop: int
    source: str
    first_number: int | None  # of its first line in the file; None for XML
    key = DATA_LINE

    def __iter__(self) -> Iterator[Field]:
        start, number = self.start, self.first_number
        while start < self.stop:
            end = self.text.find("\n", start + _CHUNK, self.stop) % (self.stop + 1)
            for raw in self.text[start:end].upper().split("\n"):
                if line := " ".join(raw.split())[:10_000]:
                    yield Field(DATA_LINE, line, "", f"{self.source}, line {number}" if number else self.source)
                number = number and number + 1
            start = end + 1

    def last(self) -> Field:
        start = max(self.text.rfind("\n", self.start, self.stop) + 1, self.start)
        number = self.first_number and self.first_number + self.text.count("\n", self.start, start)
        return next(iter(replace(self, start=start, first_number=number)))


@dataclass
class Message:
    kind: str  # OPM, OEM, OMM, OCM, AEM...
    source: str
    declared: OrbitFile = field(default_factory=OrbitFile)
    items: list[Field | Lines | str] = field(default_factory=list)  # a string is a block mark
    warnings: list[str] = field(default_factory=list)
    may_be_cut: bool = False  # it is the last of a KVN file, which has no end mark, so it may be truncated

    def fields(self, key: str) -> list[Field]:
        if key == DATA_LINE:
            return list(self.data_lines())
        return [item for item in self.items if isinstance(item, Field) and item.key == key and item.value]

    def data_lines(self) -> Iterator[Field]:
        for item in self.items:
            if isinstance(item, Lines):
                yield from item
            elif isinstance(item, Field) and item.key == DATA_LINE and item.value:
                yield item

    def last_line(self) -> Field | None:
        """The last key or line of data, unless a block mark follows it."""
        last = self.items[-1]
        return last.last() if isinstance(last, Lines) else None if isinstance(last, str) else last

    def get(self, key: str) -> str | None:
        return next((found.value for found in self.fields(key)), None)

    def one(self, key: str) -> Field:
        found = self.fields(key)
        if not found:
            keys = {item.key for item in self.items if isinstance(item, Field)}
            near = difflib.get_close_matches(key, sorted(keys - {key}), n=1, cutoff=0.85)
            remedy = (
                f"Is {near[0]} meant for it?"
                if near and key[-1] not in "XYZ123"
                else "Add it, or fetch the file again."
            )
            raise InputError(f"{self.source}: {key} is missing from the {self.kind}. {remedy}")
        if len({(entry.value, entry.unit) for entry in found}) > 1:
            raise InputError(f"{found[1].where} = {found[1].value} is a second value for that key. Keep one.")
        return found[0]

    def choice(self, key: str, choices: Collection[str], default: str | None = None) -> str:
        """The value of a key that takes one of a few words."""
        if default and not self.get(key):
            return default
        stated = self.one(key)
        if stated.value.upper() not in choices:
            raise InputError(f"{stated.where} = {stated.value} is not known. Give one of {', '.join(choices)}.")
        return stated.value.upper()

    def part(self, items: Iterable[Field | Lines | str]) -> "Message":
        return replace(self, items=list(items))

    def parts_from(self, opener: str) -> list["Message"]:
        """Splits the message at each occurrence of a key or a block mark. What precedes the first is dropped."""
        keys = [item if isinstance(item, str) else item.key for item in self.items]
        starts = [index for index, key in enumerate(keys) if key == opener]
        return [self.part(self.items[start:stop]) for start, stop in zip(starts, [*starts[1:], None], strict=False)]

    def blocks(self, name: str) -> list["Message"]:
        """What stands between each NAME_START and its NAME_STOP."""
        found = []
        for rest in self.parts_from(f"{name}_START"):
            end = next((index for index, item in enumerate(rest.items) if index and isinstance(item, str)), None)
            if end is None and self.may_be_cut and rest.items[-1] is self.items[-1]:
                raise InputError(
                    f"{self.source}: the file ends before {name}_STOP, so it is truncated. Fetch it again."
                )
            found.append(self.part(rest.items[1:end]))
        return found

    def time_system(self) -> str:
        stated = self.one("TIME_SYSTEM") if self.get("TIME_SYSTEM") else None
        place = stated.where if stated else f"{self.source}: TIME_SYSTEM"
        return time_system_of(stated.value if stated else None, self.declared, place)

    def time(self, key: str, system: str) -> float | None:
        return parse_time(self.one(key).value, system, self.one(key).where) if self.get(key) else None

    def basis(self, system: str, frame_key: str = "REF_FRAME", epoch_key: str = "REF_FRAME_EPOCH") -> Basis:
        centre = self.one("CENTER_NAME")
        if not re.fullmatch(r"EARTH([ _]CENT(ER|RE))?|399", centre.value.upper()):
            raise InputError(f"{centre.where} = {centre.value} is an orbit about another body. Give an Earth orbit.")
        stated = self.one(frame_key) if self.get(frame_key) else Field(frame_key, "", "", self.source)
        name = frame_of(stated.value, self.declared, stated.where)
        if name in ("TOD", "MOD", "TEME") and self.get(epoch_key):
            return Basis.of(name, system, orekit_date(self.one(epoch_key).value, system, self.one(epoch_key).where))
        return Basis.of(name, system)

    def created(self) -> float | None:
        """The creation date, however it is spelt. One that cannot be read adds a warning."""
        text = self.get("CREATION_DATE") or ""
        try:
            return parse_time(parse_date(text).as_datetime().isoformat(), "UTC", "")
        except DateError:
            self.warnings.append("The orbit file has no readable CREATION_DATE, so a prediction in it cannot be told.")
            return None

    def all_warnings(self, known: Collection[str]) -> tuple[str, ...]:
        """The message's warnings, and one for keys that are neither standard nor marked as the user's own."""
        keys = dict.fromkeys(item.key for item in self.items if isinstance(item, Field))
        harmless = r"|USER_DEFINED.*|CCSDS_.*|MESSAGE_ID|CLASSIFICATION|CREATION_DATE|ORIGINATOR|OBJECT_(NAME|ID)"
        if unknown := [key for key in keys if key not in known and not re.fullmatch(harmless, key)]:
            return *self.warnings, f"The {self.kind} has keys that are unknown, and not used: {', '.join(unknown[:8])}."
        return tuple(self.warnings)


def from_kvn(text: str, source: str, declared: OrbitFile | None = None) -> list[Message]:
    found: list[Message] = []
    start, number, line_count = 0, 0, text.count("\n") + 1
    while start <= len(text):
        number += 1
        if found and found[-1].kind in _LONG_KINDS and _DATA_LINE.match(text, start):
            end = _end_of_data(text, start)
            found[-1].items.append(Lines(text, start, end, source, number))
            start, number = end + 1, number + text.count("\n", start, end)
            continue
        end = text.find("\n", start) % (len(text) + 1)
        line, place, start = " ".join(text[start:end].split())[:10_000], f"{source}, line {number}", end + 1
        if not line or line[:7].upper() == "COMMENT" or line[0] == "#":
            continue
        match = _FIELD.fullmatch(line) if "=" in line else None
        if match and (version := re.fullmatch(r"CCSDS_(\w+)_VERS", match[1].upper())):
            found.append(Message(version[1], source, declared or OrbitFile()))
        if not found:
            continue  # a title, or the head of an e-mail
        if match:
            found[-1].items.append(field_of(match[1], match[2], match[3] or "", place))
        elif _BLOCK_MARKS.fullmatch(line.upper()) or found[-1].kind == "APM":
            found[-1].items.append(line.upper())
        elif found[-1].kind in _KINDS_WITH_DATA and re.match(r"[+-]?\.?\d", line):
            found[-1].items.append(Field(DATA_LINE, line.upper(), "", place))
        elif re.match(r"[A-Z]+_|[XYZ]\b|EPOCH|MAN$", line.upper()) and line.upper() != "END_OF_FILE":
            fault = ", and the file stops there, so it is truncated" if number == line_count and " " not in line else ""
            raise InputError(f"{place}: `{line[:60]}` is not KEY = value{fault}. Mend it, or fetch the file again.")
        elif len(found[-1].warnings) < 3:
            found[-1].warnings.append(f"Line {number} of the {found[-1].kind} is taken as a comment: `{line[:60]}`.")
    if found:
        found[-1].may_be_cut = True
        if (last := found[-1].last_line()) and last.place.endswith(f"line {line_count}"):
            _check_last_value(found[-1], last)
    return found


def _end_of_data(text: str, start: int) -> int:
    """Where the last of a run of lines of data ends. Blank lines do not break the run."""
    end = other.start() if (other := _OTHER_LINE.search(text, start)) else len(text)
    while text[end - 1].isspace():
        end -= 1
    return text.find("\n", end) % (len(text) + 1)


def field_of(key: str, value: str, unit: str, place: str) -> Field:
    if unit and re.fullmatch(r"OBJECT_NAME|\w+_UNITS", key.upper()):
        return Field(key.upper(), f"{value} [{unit}]".strip(), "", place)
    return Field(key.upper(), " ".join(value.split()).strip('"'), unit.lower(), place)


def number(entry: Field) -> float:
    try:
        value = float(entry.value.upper().replace("D", "E").replace("\u2212", "-"))
    except ValueError:
        remedy = "Write a decimal point, not a comma" if "," in entry.value else "Write a number, with any unit in [ ]"
        raise InputError(f"{entry.where} = {entry.value} is not a number. {remedy}.") from None
    if not abs(value) < 1e100:
        raise InputError(f"{entry.where} = {entry.value} is not a finite number. Export the file from a sound orbit.")
    return value


def numbers(words: Iterable[str], place: str) -> list[float]:
    listed = list(words)
    with suppress(ValueError):  # most lines are plain, and a file may have a million
        if math.hypot(*(values := [*map(float, listed)])) < 1e100:
            return values
    return [number(Field("a value", word, "", place)) for word in listed]


def words_of(row: Field) -> list[str]:
    """The words of a line of data. A date that opens it is one word, even if it is written with spaces."""
    date = _SPACED_DATE.match(row.value)
    return [date[0], *row.value[date.end() :].split()] if date else row.value.split(" ")


def dated_row(row: Field, counts: Collection[int], is_last: bool = False) -> tuple[str, list[float]]:
    """The time as written, and the numbers, of a line of data. `is_last` says that a KVN file ends with it."""
    stamp, *words = words_of(row)
    if len(words) not in counts:
        fault = ": the file is truncated" if is_last and len(words) < min(counts) else f", but has {len(words)}"
        raise InputError(
            f"{row.place}: `{row.value[:140]}` is not a date and {min(counts)} numbers{fault}. "
            "Mend the line, or fetch the file again."
        )
    return stamp, numbers(words, row.place)


def in_si(entry: Field, standard_unit: str) -> float:
    """A value in SI units. It is in the standard's unit, unless another of the same kind follows it in brackets."""
    standard, stated = unit_named(standard_unit, entry.where), unit_named(entry.unit, entry.where)
    unit = standard if entry.unit in ("", "n/a") else stated
    if not unit.sameDimension(standard):
        raise InputError(f"{entry.where} cannot be in [{entry.unit}]. Give it in [{standard_unit}].")
    return float(unit.toSI(number(entry)))


def epoch_of(entry: Field, system: str) -> float:
    """The time of a key such as EPOCH. A time system in brackets after it is refused, rather than ignored."""
    unit_named(entry.unit, entry.where)
    return from_date(data_date(entry.value, system, entry.where))


def data_date(text: str, system: str, place: str) -> Any:
    """Orekit's date of a state, a burn or an attitude. As in Orekit's CCSDS parsers, UT1 has its tidal terms."""
    return orekit_date(text, system, place, with_tides=True)


def unit_named(name: str, place: str) -> Any:
    """Orekit's `Unit`, for a name as CCSDS spells them."""
    import jpype
    from org.orekit.utils.units import Unit

    try:
        return Unit.parse(name) if name else Unit.NONE
    except jpype.JException:
        raise InputError(f"{place} has the unit [{name}], which is not known. Give the standard's unit.") from None


def _check_last_value(message: Message, final: Field) -> None:
    """With no final line end, a last number that is shorter than its neighbours has been cut."""
    last = [*(item for item in message.items[-3:-1] if isinstance(item, Field)), final]
    if last[-1].key == DATA_LINE:
        values = [(value, "") for value in last[-1].value.split()[-3:]]
    elif last[-1].key in ("Z", "Z_DOT", "MAN_DV_3"):
        values = [(item.value, item.unit) for item in last]
    else:
        return
    if len(values) < 3 or values[2][1]:
        return
    first, second, third = (len(value.partition(".")[2]) for value, _ in values)
    lost_unit = bool(values[0][1] and values[1][1])
    if lost_unit or third < min(first, second) - 3 or (first == second > third and first < 12):
        sure = (lost_unit and third < min(first, second)) or (
            last[-1].key == DATA_LINE and len([*islice(message.data_lines(), 2)]) > 1
        )
        raise InputError(
            f"{message.source}: the file has no last line end, and its last value, {values[2][0]}, is shorter than "
            f"those before it, so it {'looks truncated' if sure else 'may have lost its end'}. Fetch it again. "
            "If it is whole, end it with a line break."
        )
