"""CCSDS messages, from KVN or XML as people save them, to the clean KVN that Orekit's parsers accept.

XML takes the same road as KVN, so that both get the same mending and the same refusals.
"""

import math
import re
from dataclasses import dataclass, field
from typing import Any
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import fromstring

from glare.errors import InputError
from glare.orbit.readers.conventions import frame, frame_name, iso_epoch, parse_date, time_system
from glare.orbit.runtime import data_source

_FIELD = re.compile(r"\s*([A-Za-z]\w*)\s*=\s*(.*?)\s*(?:\[\s*([^\]]*?)\s*\])?\s*")
_DATES = re.compile(r"(REF_FRAME_|MAN_)?EPOCH(_IGNITION)?|(USEABLE_)?(START|STOP)_TIME")
_NUMBERS = re.compile(
    r"C?[XYZ](_DOT|_[XYZ])*|MAN_(DV_\d|DURATION|DELTA_MASS)|MEAN_(MOTION\w*|ANOMALY)|ECCENTRICITY|INCLINATION"
    r"|RA_OF_ASC_NODE|ARG_OF_PERICENTER|BSTAR"
)
_UNUSED = re.compile(r"USER_DEFINED_\w*|MESSAGE_ID|CLASSIFICATION|CREATION_DATE|ORIGINATOR")
_BLOCK_MARKS = re.compile(r"(META|DATA|COVARIANCE)_(START|STOP)")
_XML_BLOCKS = {"metadata": "META", "covariancematrix": "COVARIANCE"}
_TO_KILOMETRES = {"m": 1e-3, "m/s": 1e-3, "m/s**2": 1e-3, "": 1, "km": 1, "km/s": 1, "km/s**2": 1}


@dataclass(frozen=True)
class Field:
    key: str
    value: str
    unit: str
    place: str  # the file and the line, for messages

    @property
    def where(self) -> str:
        return f"{self.place}: {self.key}"


@dataclass
class Message:
    kind: str  # OPM, OEM, OMM, AEM...
    source: str
    items: list[Field | str] = field(default_factory=list)  # a string is a block mark or a line of numbers

    def fields(self, key: str) -> list[Field]:
        return [item for item in self.items if isinstance(item, Field) and item.key == key and item.value]

    def get(self, key: str) -> str | None:
        return next((found.value for found in self.fields(key)), None)

    def one(self, key: str) -> Field:
        found = self.fields(key)
        if not found:
            raise InputError(f"{self.source}: {key} is missing from the {self.kind}, which may be truncated. Add it.")
        if len({(entry.value, entry.unit) for entry in found}) > 1:
            raise InputError(f"{found[1].where} = {found[1].value} is a second value for that key. Keep one.")
        return found[0]

    def segments(self) -> list["Message"]:
        """Each as a message of its own."""
        starts = [index for index, item in enumerate(self.items) if item == "META_START"]
        edges = zip(starts, [*starts[1:], None], strict=False)
        return [Message(self.kind, self.source, [self.items[0], *self.items[start:stop]]) for start, stop in edges]

    def conventions(self) -> tuple[Any, dict[str, str]]:
        """Orekit's frame for the states, and the names of that frame and of the time system."""
        centre, axes, scale = (self.one(key) for key in ("CENTER_NAME", "REF_FRAME", "TIME_SYSTEM"))
        if centre.value.upper() != "EARTH":
            raise InputError(f"{centre.where} = {centre.value} is an orbit about another body. Give an Earth orbit.")
        names = {"frame": frame_name(axes.value, axes.where), "time_system": time_system(scale.value, scale.where)}
        found = frame(names["frame"])
        if names["frame"] in ("TOD", "MOD", "TEME") and self.get("REF_FRAME_EPOCH"):
            frozen = self.one("REF_FRAME_EPOCH")
            found = found.getFrozenFrame(
                frame("GCRF"), parse_date(frozen.value, names["time_system"], frozen.where), ""
            )
        return found, names

    def parsed(self, **substitutes: str) -> Any:
        """Orekit's reading. `substitutes` stand in for the values of keys that the caller reads by itself."""
        from org.orekit.files.ccsds.ndm import ParserBuilder

        stand_ins = {"OBJECT_NAME": "SATELLITE", "OBJECT_ID": "2000-001A", "CENTER_NAME": "EARTH"} | substitutes
        version, *items = self.items
        lines = [_line(version, {}), "CREATION_DATE = 2000-01-01T00:00:00", "ORIGINATOR = GLARE"]
        lines += [line for item in items if (line := _line(item, stand_ins))]
        builder = ParserBuilder().withMu(3.986004415e14).withDefaultMass(1e9)
        parser = getattr(builder, f"build{self.kind.title()}Parser")()
        return parser.parseMessage(data_source(self.kind, "\n".join([*lines, ""]).encode()))


def from_kvn(text: str, source: str) -> list[Message]:
    found: list[Message] = []
    for number, raw in enumerate(text.split("\n"), 1):
        line = " ".join(raw.split())
        if not line or line[:7].upper() == "COMMENT" or line[0] == "#":
            continue
        match = _FIELD.fullmatch(line) if "=" in line else None
        if match and (version := re.fullmatch(r"CCSDS_(\w+)_VERS", match[1].upper())):
            found.append(Message(version[1], source))
        if not found:
            continue  # a title, or the head of an e-mail
        if match:
            found[-1].items.append(_field(match[1], match[2], match[3] or "", f"{source}, line {number}"))
        elif found[-1].kind in ("OEM", "AEM") and (line[0] in "0123456789+-." or _BLOCK_MARKS.fullmatch(line.upper())):
            found[-1].items.append(line.upper())
        elif line.upper() not in ("META_START", "META_STOP"):
            raise InputError(
                f"{source}, line {number}: `{line[:60]}` is not KEY = value. Mend it, or if the file is truncated, "
                "fetch it again."
            )
    if found and not text.rstrip(" \t").endswith("\n") and not raw.strip().upper().startswith("COMMENT"):
        _check_last_value(found[-1])
    return found


def parse_xml(text: str, source: str) -> Element:
    """The root, with namespaces dropped. Entities are refused, and nothing outside the file is ever read."""
    try:
        root = fromstring(re.sub(r"^<\?xml[^>]*>", "", text.lstrip()), forbid_dtd=True)
    except DefusedXmlException:
        raise InputError(
            f"{source}: the XML has a DOCTYPE, which can pull in external entities. Remove the DOCTYPE."
        ) from None
    except ParseError as error:
        raise InputError(f"{source}: the XML is broken or truncated ({error}). Fetch or export it again.") from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    return root


def from_xml(root: Element, source: str) -> list[Message]:
    found = []
    for element in root.iter():
        if re.fullmatch("o[pemc]m|a[pec]m|[tc]dm", element.tag.lower()):
            kind = element.tag.upper()
            found.append(
                Message(kind, source, [Field(f"CCSDS_{kind}_VERS", element.get("version", "2.0"), "", source)])
            )
            _flatten(element, found[-1])
    return found


def _flatten(parent: Element, message: Message) -> None:
    tabular = message.kind in ("OEM", "AEM")
    for element in parent:
        tag = element.tag.lower()
        leaves = [leaf for leaf in element.iter() if not len(leaf) and leaf.tag.upper() != "COMMENT"]
        if not len(element):
            message.items += [
                _field(leaf.tag, leaf.text or "", leaf.get("units", ""), message.source) for leaf in leaves
            ]
        elif tabular and tag == "statevector" and leaves:
            message.items.append(
                " ".join([(leaves[0].text or "").strip().upper(), *(_km(leaf, message) for leaf in leaves[1:])])
            )
        elif tabular and tag == "attitudestate":
            message.items.append(_attitude_line(leaves, message))
        elif tabular and (block := _XML_BLOCKS.get(tag) or (message.kind + tag == "AEMdata" and "DATA")):
            message.items.append(f"{block}_START")
            _flatten(element, message)
            message.items.append(f"{block}_STOP")
        else:
            _flatten(element, message)


def _attitude_line(leaves: list[Element], message: Message) -> str:
    """XML names each part of a quaternion, where KVN has an order, which QUATERNION_TYPE may change."""
    order = message.fields("QUATERNION_TYPE")
    scalar_rank = -1 if order and order[-1].value.upper() == "FIRST" else 1

    def rank(leaf: Element) -> tuple[bool, bool, int]:
        tag = leaf.tag.upper()
        return tag != "EPOCH", not re.fullmatch("Q[123C]", tag), scalar_rank * tag.startswith("QC")

    return " ".join((leaf.text or "").strip().upper() for leaf in sorted(leaves, key=rank))


def _km(leaf: Element, message: Message) -> str:
    entry = _field(leaf.tag, leaf.text or "", leaf.get("units", ""), message.source)
    if entry.unit not in _TO_KILOMETRES:
        raise InputError(f"{entry.where} is in [{entry.unit}]. Give it in km, m, km/s or m/s.")
    return repr(number(entry) * _TO_KILOMETRES[entry.unit])


def _field(key: str, value: str, unit: str, place: str) -> Field:
    if key.upper() == "OBJECT_NAME" and unit:
        value, unit = f"{value} [{unit}]", ""
    return Field(key.upper(), value.strip().strip('"'), unit.lower(), place)


def number(entry: Field) -> float:
    try:
        value = float(entry.value.upper().replace("D", "E").replace("\u2212", "-"))
    except ValueError:
        remedy = "Write a decimal point, not a comma" if "," in entry.value else "Write a number, with any unit in [ ]"
        raise InputError(f"{entry.where} = {entry.value} is not a number, or is truncated. {remedy}.") from None
    if not math.isfinite(value):
        raise InputError(f"{entry.where} = {entry.value} is not a finite number. Export the file from a sound orbit.")
    return value


def _line(item: Field | str, stand_ins: dict[str, str]) -> str:
    if isinstance(item, str):
        return item
    if item.key in stand_ins:
        return stand_ins[item.key] and f"{item.key} = {stand_ins[item.key]}"
    if not item.value or _UNUSED.fullmatch(item.key):
        return ""
    value = item.value.upper()
    if _DATES.fullmatch(item.key):
        value = iso_epoch(value, item.where)
    elif _NUMBERS.fullmatch(item.key):
        value = repr(number(item))
    return f"{item.key} = {value}" + (f" [{item.unit.replace('/er', '/ER')}]" if item.unit else "")


def _check_last_value(message: Message) -> None:
    """With no final line end, a last number that is shorter than its neighbours has been cut."""
    last = message.items[-3:]
    if isinstance(last[-1], str):
        values = [(value, "") for value in last[-1].split()[-3:]]
    elif last[-1].key in ("Z", "Z_DOT", "MAN_DV_3"):
        values = [(item.value, item.unit) for item in last if isinstance(item, Field)]
    else:
        return
    if len(values) == 3 and not values[2][1]:
        first, second, third = (len(value.partition(".")[2]) for value, _ in values)
        if (
            (values[0][1] and values[1][1])
            or third < min(first, second) - 3
            or (first == second > third and first < 12)
        ):
            raise InputError(
                f"{message.source}: the file stops in the middle of its last value, {values[2][0]}, so it looks "
                "truncated. Fetch it again. If it is whole, end it with a line break."
            )
