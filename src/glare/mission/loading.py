"""Reads a mission file, and words what is wrong with it."""

import difflib
import hashlib
import json
import re
import tomllib
from collections.abc import Iterator
from itertools import permutations
from pathlib import Path
from typing import Any, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from glare.errors import InputError
from glare.files.text import check_code_page, decode, read_bytes
from glare.mission.bulletin import Bulletin
from glare.mission.feeds import SPACE_WEATHER, with_inbox_as_orbit
from glare.mission.model import MAX_DAYS, Mission

_SET_BY_THE_LOADER = ("source", "sha256")
_LIKENESS = 0.74  # one slip in four letters; with less, a word is matched with another that only looks like it
_SPAN_WORDS = re.compile(r"(start|begin|end|stop|duration|span|years|months|weeks|date)(_?(utc|date|time|epoch|days))?")
_KEEPING_IN = re.compile(r"inclu[sd]|keep_?in|within|(^|_)max(imum)?_(.*_)?(angle|deg|separation|incidence)")
_DARK = re.compile(r"dark|night|unlit")
_BODIES = {"sun": "Sun", "solar": "Sun", "moon": "Moon", "lunar": "Moon", "earth": "Earth", "limb": "Earth"}
_BODIES |= {name: name.title() for name in ("mercury", "venus", "mars", "jupiter", "saturn")}
# Keys that are spelt almost alike may mean the opposite: a word of one side is never taken for a word of the other.
_OPPOSITES = (
    ("min minimum least lowest shortest", "max maximum most highest longest"),
    ("start begin first", "end stop last"),
    ("ltan raan ascending", "ltdn radn descending"),
    ("dark night unlit", "lit sunlit bright day"),
    ("exclusion exclude keepout out outside forbidden", "inclusion include keepin within inside allowed"),
    ("before", "after"),
    ("perigee periapsis", "apogee apoapsis"),
    ("major", "minor"),
    ("latitude latitudes", "longitude longitudes"),
    ("sin", "cos"),
    ("uplink uploading upload", "downlink downloading download"),
    ("hidden", "visible"),
)
_BOUNDS = {
    "greater_than": "above",
    "greater_than_equal": "of at least",
    "less_than": "below",
    "less_than_equal": "of at most",
}
_KINDS = {
    "float": "a number, with a decimal point and no unit",
    "finite": "a finite number",
    "bool": "true or false",
    "int": "a whole number",
    "string_type": "text in quotes",
    "path": "a path in quotes",
    "tuple": "a list in square brackets",
    "model": "a table, under its [heading]",
}


def load_mission(path: Path | str, *, days: float | None = None) -> Mission:
    """The mission of a TOML file. `days` replaces the file's own span."""
    path = Path(path)
    content = read_bytes(path, "mission file")
    text = decode(content, str(path))
    check_code_page(content, text, str(path))
    table = _parse(text, path)
    if reserved := [key for key in table if key.lower() in _SET_BY_THE_LOADER]:
        raise InputError(f"{path}: {reserved[0]} = {_shown(table[reserved[0]])} is not a known key. Remove it.")
    if days is not None:
        if not 0 < days <= MAX_DAYS:
            raise InputError(f"--days {days:g} is out of range. Give a span above 0 and of at most 25 years.")
        table = {key: value for key, value in table.items() if key.lower() != "days"} | {"days": days}
    table |= {"source": path, "sha256": hashlib.sha256(content).hexdigest()}
    try:
        mission = Mission.model_validate(with_inbox_as_orbit(table), context={"folder": path.parent})
    except ValidationError as invalid:
        raise _refusal(path, invalid) from None
    if mission.sources and mission.sources.space_weather and (fetched := path.parent / SPACE_WEATHER).is_file():
        return mission.model_copy(update={"data": mission.data.model_copy(update={"space_weather": fetched})})
    return mission


def bulletin_in(text: str, path: Path) -> Bulletin:
    """The `[orbit]` table of a mission file, or of a file that holds nothing else."""
    table = {key.lower(): value for key, value in _parse(text, path).items()}
    try:
        return Bulletin.model_validate(table.get("orbit"))
    except ValidationError as invalid:
        raise _refusal(path, invalid, ("orbit",)) from None


def _refusal(path: Path, invalid: ValidationError, within: tuple[str, ...] = ()) -> InputError:
    # A misspelt key is also a missing one, and the misspelling is the news.
    first = min(invalid.errors(), key=lambda error: error["type"] != "extra_forbidden")
    first["loc"] = (*within, *first["loc"])
    return InputError(f"{path}: {_explain(first)}")


def _parse(text: str, path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise InputError(f"{path}: its brackets are nested too deeply to be TOML. Mend them.") from None
    except ValueError as error:
        lines = text.split("\n")
        place = re.search(r"line (\d+)", str(error))
        number = int(place[1]) if place else len(text.rstrip().split("\n"))
        line = lines[min(number, len(lines)) - 1].strip()[:120]
        if "\\" in line:
            remedy = "Write paths with / between folders, or in single quotes"
        elif re.search("[\u201c\u201d\u2018\u2019]", line):
            remedy = 'Replace the curly quotes with straight ones (")'
        elif re.search(r"=\s*-?\d+,\d", line):
            remedy = "Write numbers with a decimal point, not a comma"
        else:
            remedy = "Write key = value once for each key, with text and day-of-year dates in quotes"
        cause = str(error).split(" (at ")[0]
        raise InputError(f"{path}, line {number}: `{line}` is not valid TOML ({cause}). {remedy}.") from None


def _explain(error: ErrorDetails) -> str:
    place = [part for part in error["loc"] if not str(part).startswith("<")]
    field = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in place).lstrip(".")
    kind, value, context = error["type"], error["input"], error.get("ctx", {})
    subject = f"{field} = {_shown(value)}"
    if kind == "extra_forbidden":
        return f"{subject} is not a known key. {_suggestion([str(part) for part in place if isinstance(part, str)])}"
    if kind == "missing" and isinstance(place[-1], str):
        return f"{field} is missing. Add it."
    if kind == "too_long" and context["max_length"] > 3:
        most = context["max_length"]
        return f"{field} has {len(value)} vertices, over the limit of {most}. Simplify the outline to {most} or fewer."
    if kind in ("missing", "too_long"):
        wanted = "2 numbers, an azimuth and an elevation" if "mask" in place else "3 numbers"
        return f"{field.removesuffix(f'[{len(value) + 1}]')} = {_shown(value)} has the wrong length. Give {wanted}."
    if kind == "value_error":
        if isinstance(value, dict):
            subject = f"[{field}]" if field else "the mission"
        return f"{subject} {context['error']}."
    if kind in _BOUNDS:
        [bound] = context.values()
        years = " (25 years)" if bound == MAX_DAYS else ""
        return f"{subject} is out of range. Give a value {_BOUNDS[kind]} {bound:g}{years}."
    if kind == "literal_error":
        return f"{subject} is not a known choice. Write {context['expected']}."
    for prefix, wanted in _KINDS.items():
        if kind.startswith(prefix):
            return f"{subject} has the wrong form. Give {wanted}."
    return f"{subject} is refused: {error['msg']}. Correct it."


def _shown(value: Any) -> str:
    text = json.dumps(value, default=str, ensure_ascii=False).replace("NaN", "nan").replace("Infinity", "inf")
    return text if len(text) <= 80 else text[:77] + "..."


def _suggestion(place: list[str]) -> str:
    *table, key = place
    known = list(_keys(Mission))
    siblings = [each[-1] for each in known if list(each[:-1]) == table]
    if same := [sibling for sibling in siblings if _quantity(sibling) == _quantity(key)]:
        return f"Did you mean {' or '.join(same)}?" + (" Mind the unit." if key != _quantity(key) else "")
    if not table and _SPAN_WORDS.fullmatch(key):
        return "A run begins at `start`, or else at its orbit's epoch, and lasts for `days`. Use those keys."
    homes = dict.fromkeys(".".join(each[:-1]) for each in known if each[-1] == key)
    if homes:
        places = [f"under [{home}]" if home else "above the first [table]" for home in homes]
        return f"Move it {' or '.join(places)}, or remove it."
    if "sun_exclusion_deg" in siblings and _KEEPING_IN.search(key):
        return _keep_in_hint(key)
    if nearest := _nearest(key, [sibling for sibling in siblings if not _difference(key, sibling)]):
        return f"Did you mean {' or '.join(nearest)}?"
    unlike = "".join(f"The nearest, {each}, {_difference(key, each)}. " for each in _nearest(key, siblings)[:1])
    return f"{unlike}Remove it, or use one of: {', '.join(siblings)}."


def _nearest(key: str, known: list[str]) -> list[str]:
    """All that fit equally well, so that chance never chooses between two bodies or two opposites."""
    words = set(_quantity(key).split("_"))
    if longer := [each for each in known if words <= set(each.split("_"))]:
        return longer
    likeness = {each: difflib.SequenceMatcher(None, each, key).ratio() for each in known}
    return [each for each in known if likeness[each] >= max([_LIKENESS, *likeness.values()])]


def _keep_in_hint(key: str) -> str:
    if (body := _body_of(key)) not in (None, "Sun"):
        return f"There is no keep-in cone for {_named(body)}: only the Sun has one, sun_within_deg. Remove it."
    return "Did you mean sun_within_deg? It keeps the Sun within that angle of the boresight."


def _difference(key: str, known: str) -> str | None:
    """Why a known key cannot be what was meant, however like it is."""
    ours, theirs = set(key.split("_")), set(known.split("_"))
    if (wanted := _body_of(key)) and (body := _body_of(known)) and body != wanted:
        return f"is for {_named(body)}, not {_named(wanted)}"
    for sides in _OPPOSITES:
        for one, other in permutations(set(side.split()) for side in sides):
            if ours & one and theirs & other and not theirs & one:
                return "means the opposite"
    if ("dark" in theirs) != bool(_DARK.search(key) or difflib.get_close_matches("dark", ours, cutoff=_LIKENESS)):
        return "is for the dark Earth alone" if "dark" in theirs else "is not for the dark side alone"
    return None


def _body_of(key: str) -> str | None:
    """The body that a key names, perhaps with a slip."""
    for word in key.split("_"):
        if found := difflib.get_close_matches(word, _BODIES, n=1, cutoff=_LIKENESS):
            return _BODIES[found[0]]
    return None


def _named(body: str) -> str:
    return f"the {body}" if body in ("Sun", "Moon", "Earth") else body


def _quantity(key: str) -> str:
    """A key without its unit."""
    return re.sub(r"(_(k?m2?|kg|g|lb|n|s|min|h|days|deg|rad|ft))+$", "", key)


def _keys(model: type[BaseModel]) -> Iterator[tuple[str, ...]]:
    for name, field in model.model_fields.items():
        if name not in _SET_BY_THE_LOADER:
            yield (name,)
            for section in _sections(field.annotation):
                yield from ((name, *key) for key in _keys(section))


def _sections(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from _sections(argument)
