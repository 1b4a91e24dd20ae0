"""What the names of a table's columns say of an attitude: its quaternion or its angles, its rates, and their units."""

import re
from dataclasses import dataclass

from glare.formats.attitude_samples import is_outer_frame

_UNIT = re.compile(r"_?(deg|degrees?|rad|radians?|dps)(_?(per_)?s(ec(ond)?)?(_1)?)?(?=_|$)")
_PATTERNS = {
    "quaternion": r"(?:q|quat|quaternion)_?(?P<part>[0-4xyzwcsijkr]|scalar|real)",
    "rate": r"(?:w|omega|rate|gyro|ang(?:ular)?_?(?:vel|velocity|rate))_?(?P<part>[xyz123])",
    "angle rate": r"(?P<part>roll|pitch|yaw)_?(?:rate|dot)",
    "angle": r"(?:(?:euler|angle|euler_angle)_?(?P<part>[123])|(?P<named>roll|pitch|yaw|phi|theta|psi)(?:_angle)?)",
}
_NO_ATTITUDE = re.compile(r"sig|std|err|cov|var|res|rms|bias|delta|dot|wheel")
_QUATERNIONS = (  # with the scalar last
    *(("x", "y", "z", scalar) for scalar in ("w", "c", "s", "0", "scalar", "real")),
    *(("i", "j", "k", scalar) for scalar in ("r", "w", "s", "0", "scalar", "real")),
    *(("1", "2", "3", scalar) for scalar in ("0", "c", "s", "w", "scalar", "4")),
)
_TRIPLES = (("x", "y", "z"), ("roll", "pitch", "yaw"), ("1", "2", "3"), ("phi", "theta", "psi"))


@dataclass(frozen=True)
class Columns:
    """A set of columns that are named alike."""

    kind: str  # a key of `_PATTERNS`
    names: tuple[str, ...]  # a quaternion's scalar is last, if the names tell which it is
    parts: tuple[str, ...]
    unit: str | None  # "deg" or "rad"
    frame: str | None


def attitude_columns(names: list[str]) -> list[Columns]:
    """Each whole set, in the order of `_PATTERNS`."""
    sets: dict[tuple[str, str], dict[str, tuple[str, str | None]]] = {}
    for name in names:
        unit = next(_UNIT.finditer(name, 1), None)
        plain = name if unit is None else name[: unit.start()] + name[unit.end() :]
        for kind, pattern in _PATTERNS.items():
            found = re.fullmatch(rf"(?:(?P<before>\w+?)_)??{pattern}(?:_(?P<after>\w+))?", plain)
            if found and not _NO_ATTITUDE.search(label := f"{found['before'] or ''}_{found['after'] or ''}"):
                part = found["part"] or found["named"]
                sets.setdefault((kind, label), {})[part] = name, unit and ("rad" if "rad" in unit[1] else "deg")
                break
    whole = []
    for (kind, label), held in sets.items():
        shapes = _QUATERNIONS if kind == "quaternion" else _TRIPLES
        if parts := next((shape for shape in shapes if held.keys() >= set(shape)), None):
            units = {held[part][1] for part in parts} - {None}
            frame = next((word.upper() for word in label.split("_") if word and is_outer_frame(word)), None)
            own = tuple(held[part][0] for part in parts)
            whole.append(Columns(kind, own, parts, units.pop() if len(units) == 1 else None, frame))
    return sorted(whole, key=lambda columns: list(_PATTERNS).index(columns.kind))


def is_attitude_header(names: list[str]) -> bool:
    return len(names) > 3 and any(each.kind in ("quaternion", "angle") for each in attitude_columns(names))
