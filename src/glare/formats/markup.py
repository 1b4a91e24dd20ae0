"""XML, JSON and YAML as plain trees. Nothing in a file is ever run, and nothing outside it is ever read."""

import json
import re
from collections.abc import Callable, Mapping
from typing import Any, TypeAlias
from xml.etree.ElementTree import Element, ParseError, SubElement, TreeBuilder

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import XMLParser

from glare.errors import InputError

ROWS = "lines of data"  # no tag of a file can have this name

# By the tags of a message and of its rows, in lower case: what turns a row into a line.
RowWriters: TypeAlias = Mapping[tuple[str, str], Callable[[Element], str]]

_CHUNK = 1_000_000  # characters that are parsed at once
_MAX_DEPTH = 50
_ENDS_EARLY = (3, 5, 6, 20)  # Expat's codes for a text that stops with something still open


class _Builder(TreeBuilder):
    """Drops namespaces, and turns each row into a line as soon as it is read, since elements take far more room."""

    def __init__(self, source: str, rows: RowWriters) -> None:
        super().__init__()
        self._source, self._rows = source, {row: (message, write) for (message, row), write in rows.items()}
        self._open, self._lines = list[Element](), dict[Element, list[str]]()

    def start(self, tag: Any, attributes: Any) -> Element:
        if len(self._open) == _MAX_DEPTH:
            raise InputError(
                f"{self._source}: the XML is nested too deeply to be an orbit or an attitude. Export it again."
            )
        self._open.append(element := super().start(tag.rpartition("}")[2], attributes))
        return element

    def end(self, tag: Any) -> Element:
        super().end((element := self._open.pop()).tag)
        if (row := self._rows.get(element.tag.lower())) and any(each.tag.lower() == row[0] for each in self._open):
            del (parent := self._open[-1])[-1]
            run = parent[-1] if len(parent) and parent[-1] in self._lines else SubElement(parent, ROWS)
            self._lines.setdefault(run, []).append(" ".join(row[1](element).split()))
        return element

    def close(self) -> Element:
        while self._lines:
            run, lines = self._lines.popitem()
            run.text = "\n".join(lines)
        return super().close()


def parse_xml(text: str, source: str, rows: RowWriters) -> Element:
    """The root, without namespaces. A run of `rows` becomes one element, `ROWS`, with a line of text for each."""
    parser = XMLParser(target=_Builder(source, rows), forbid_dtd=True)
    head = re.match(r"\s*(<\?xml[^>]*>)?", text, re.IGNORECASE)
    try:
        for start in range(head.end() if head else 0, len(text), _CHUNK):
            parser.feed(text[start : start + _CHUNK])
        root: Element = parser.close()
    except DefusedXmlException:
        raise InputError(
            f"{source}: the XML has a DOCTYPE, which can pull in external entities. Remove the DOCTYPE."
        ) from None
    except ParseError as error:
        fault = "stops before its end, so it is truncated" if error.code in _ENDS_EARLY else "is not well formed"
        raise InputError(f"{source}: the XML {fault} ({error}). Fetch or export it again.") from None
    return root


def parse_json(text: str, source: str) -> Any:
    try:
        return json.loads(text)
    except (ValueError, RecursionError) as error:
        unclosed = text.count("{") > text.count("}") or text.count("[") > text.count("]")
        at_end = isinstance(error, json.JSONDecodeError) and not re.search(r"[]}]", text[error.pos :])
        fault = "stops before its end, so it is truncated" if unclosed and at_end else "is not well formed"
        raise InputError(f"{source}: the JSON {fault} ({error}). Fetch it again.") from None


def parse_yaml(text: str, source: str) -> Any:
    """Every value stays text, so that no name is taken for a number and no date loses its digits."""
    import yaml  # few runs meet one

    try:
        return yaml.load(text.expandtabs(2), yaml.BaseLoader)
    except (yaml.YAMLError, RecursionError) as error:
        cause = " ".join(str(error).replace('in "<unicode string>",', "at").split())[:200]
        raise InputError(f"{source}: the YAML is not well formed ({cause}). Fetch it again.") from None
