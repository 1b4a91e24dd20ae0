"""XML, JSON and YAML as plain trees. Nothing in a file is ever run, and nothing outside it is ever read."""

import json
import re
from typing import Any
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import fromstring

from glare.errors import InputError

_MAX_DEPTH = 50
_ENDS_EARLY = (3, 5, 6, 20)  # Expat's codes for a text that stops with something still open


def parse_xml(text: str, source: str) -> Element:
    """The root, with namespaces dropped."""
    try:
        root = fromstring(re.sub(r"^<\?xml[^>]*>", "", text.lstrip(), flags=re.IGNORECASE), forbid_dtd=True)
    except DefusedXmlException:
        raise InputError(
            f"{source}: the XML has a DOCTYPE, which can pull in external entities. Remove the DOCTYPE."
        ) from None
    except ParseError as error:
        fault = "stops before its end, so it is truncated" if error.code in _ENDS_EARLY else "is not well formed"
        raise InputError(f"{source}: the XML {fault} ({error}). Fetch or export it again.") from None
    level = [root]
    for _ in range(_MAX_DEPTH):
        for element in level:
            element.tag = element.tag.rpartition("}")[2]
        level = [child for element in level for child in element]
    if level:
        raise InputError(f"{source}: the XML is nested too deeply to be an orbit or an attitude. Export it again.")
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
