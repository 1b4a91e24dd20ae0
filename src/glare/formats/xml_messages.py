"""CCSDS messages in XML, as the keys and the lines of data that the same messages have in KVN."""

import math
import re
from functools import cache, partial
from xml.etree.ElementTree import Element

from glare.errors import InputError
from glare.formats.markup import ROWS, RowWriters, parse_xml
from glare.formats.messages import DATA_LINE, Field, Lines, Message, field_of, number
from glare.mission.orbit_file import OrbitFile

_BLOCKS = {
    "OEM": {"metadata": "META", "covariancematrix": "COVARIANCE"},
    "AEM": {"metadata": "META", "data": "DATA"},
    "OCM": {"metadata": "META", "traj": "TRAJ", "cov": "COV", "man": "MAN"},
    "ACM": {"metadata": "META", "att": "ATT", "cov": "COV", "man": "MAN", "phys": "PHYS", "ad": "AD"},
}
_STATE_KEYS = ["EPOCH", "X", "Y", "Z", "X_DOT", "Y_DOT", "Z_DOT"]
_TO_KILOMETRES = {"m": 1e-3, "m/s": 1e-3, "m/s**2": 1e-3, "": 1, "km": 1, "km/s": 1, "km/s**2": 1}


def tree_of(text: str, source: str) -> Element:
    """The tree of any XML file. The rows of a long message are already lines of text in it."""
    rows: RowWriters = {
        ("oem", "statevector"): partial(_state_line, source=source),
        ("aem", "attitudestate"): partial(_attitude_line, source=source),
        ("acm", "attline"): lambda row: row.text or "",
    }
    return parse_xml(text, source, rows)


def from_xml(root: Element, source: str, declared: OrbitFile | None = None) -> list[Message]:
    """`root` is a result of `tree_of`."""
    found = []
    for element in root.iter():
        if re.fullmatch("o[pemc]m|a[pec]m|[tcr]dm", element.tag.lower()):
            kind = element.tag.upper()
            version = Field(f"CCSDS_{kind}_VERS", element.get("version", "2.0"), "", source)
            found.append(Message(kind, source, declared or OrbitFile(), [version]))
            _flatten(element, found[-1])
    return found


def _flatten(parent: Element, message: Message) -> None:
    for element in parent:
        tag, text = element.tag.lower(), element.text or ""
        if tag in ("comment", "userdefinedparameters", "user", "userdef") or tag.startswith("user_defined"):
            continue
        if tag == ROWS:
            message.items.append(Lines(text, 0, len(text), message.source, None))
        elif tag in ("trajline", "covline", "manline"):
            message.items.append(Field(DATA_LINE, " ".join(text.upper().split()), "", message.source))
        elif len(element) and (block := _BLOCKS.get(message.kind, {}).get(tag)):
            message.items.append(f"{block}_START")
            _flatten(element, message)
            if (message.kind, block) == ("AEM", "META"):  # as `_attitude_line` orders the parts
                message.items.append(Field("QUATERNION_TYPE", "LAST", "", message.source))
            message.items.append(f"{block}_STOP")
        elif len(element):
            _flatten(element, message)
        elif tag != "quaternion_type":
            message.items.append(_field(element, message.source))


def _field(leaf: Element, source: str) -> Field:
    return field_of(leaf.tag, leaf.text or "", leaf.get("units", ""), source)


def _leaves(row: Element) -> list[Element]:
    return [leaf for leaf in row.iter() if not len(leaf) and leaf.tag.upper() != "COMMENT"]


def _state_line(row: Element, source: str) -> str:
    leaves = _leaves(row)
    is_plain = all(leaf.get("units", "km") in ("km", "km/s") and (leaf.text or "").strip() for leaf in leaves[:7])
    if is_plain and [leaf.tag for leaf in leaves[:7]] == _STATE_KEYS:  # as most are, and a file may have a million
        return " ".join(leaf.text or "" for leaf in leaves[:7])
    vector = Message("OEM", source, items=[_field(leaf, source) for leaf in leaves])
    values = []
    for entry in map(vector.one, _STATE_KEYS[1:]):
        if entry.unit not in _TO_KILOMETRES:
            raise InputError(f"{entry.where} is in [{entry.unit}]. Give it in km, m, km/s or m/s.")
        values.append(repr(number(entry) * _TO_KILOMETRES[entry.unit]))
    return " ".join([vector.one("EPOCH").value, *values])


def _attitude_line(row: Element, source: str) -> str:
    """XML names each part of a quaternion, where KVN has an order. The scalar is put last, and angles in degrees."""
    return " ".join(
        repr(math.degrees(number(_field(leaf, source))))
        if leaf.get("units", "").lower().startswith("rad")
        else leaf.text or ""
        for leaf in sorted(_leaves(row), key=lambda leaf: _rank(leaf.tag))
    )


@cache
def _rank(name: str) -> tuple[bool, bool, str]:
    tag = name.upper()
    is_part = bool(re.fullmatch("Q[123C](_DOT)?", tag))
    return tag != "EPOCH", not is_part, tag[2:].ljust(4) + tag[:2] if is_part else ""
