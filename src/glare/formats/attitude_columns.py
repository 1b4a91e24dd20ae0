"""What the names of a table's columns say of an attitude: its quaternion or its angles, its rates, and their units.

The names of a set differ only in their part, such as the x of `q_est_x`. The rest, their stem, says what they hold.
"""

import re
from dataclasses import dataclass
from typing import Literal, TypeAlias

from glare.formats.attitude_samples import is_outer_frame

Kind: TypeAlias = Literal["quaternion", "angle", "rate", "quaternion rate", "angle rate"]

_UNIT = re.compile(r"_?(deg|degrees?|rad|radians?|dps|rpm)(_?(per_)?s(ec(ond)?)?(_1)?)?(?=_|$)")
_PART = re.compile(r"(scalar|real|roll|pitch|yaw|phi|theta|psi|[0-4a-ci-kp-sw-z])(?=_|$|dot|rate|coeff)")
_QUATERNION = r"(\bq(?!u)|quat|\b(att|attitude|orientation|rotation)$)"
_CHANGE = r"dot|rate"
_RATE = r"\b(w|pqr)\b|omega|rate|gyro|ang\w* ?(vel|speed)"
_NO_ATTITUDE = re.compile(r"sigma|std|err|cov|\b(sig|var|res|rms)\b|variance|resid|bias|delta|wheel|\brw|accel")
_QUATERNIONS = (  # with the scalar last
    *(("x", "y", "z", scalar) for scalar in ("w", "c", "s", "0", "scalar", "real")),
    *(("i", "j", "k", scalar) for scalar in ("r", "w", "s", "0", "scalar", "real")),
    *(("1", "2", "3", scalar) for scalar in ("0", "c", "s", "w", "scalar", "4")),
)
_AXES, _RANKS, _NAMED = ("x", "y", "z"), ("1", "2", "3"), (("roll", "pitch", "yaw"), ("phi", "theta", "psi"))
_KINDS: list[tuple[Kind, str, tuple[tuple[str, ...], ...]]] = [  # a stem is of the first that it and its parts fit
    ("quaternion rate", rf"(?=.*({_CHANGE})).*{_QUATERNION}", _QUATERNIONS),
    ("quaternion", _QUATERNION, _QUATERNIONS),
    ("quaternion", "^$", _QUATERNIONS[:1]),
    ("angle rate", _CHANGE, _NAMED),
    ("angle rate", rf"(?=.*({_CHANGE}))(?!.*angular).*(euler|angle)", (_RANKS, ("a", "b", "c"), _AXES)),
    ("rate", _RATE, (_AXES, ("0", "1", "2"), _RANKS, _NAMED[0])),
    ("rate", "^$", (("p", "q", "r"),)),
    ("angle", "", _NAMED),
    ("angle", "euler|angle", (_RANKS, ("a", "b", "c"), _AXES)),
]


@dataclass(frozen=True)
class Columns:
    """A set of columns that are named alike."""

    kind: Kind
    names: tuple[str, ...]  # a quaternion's scalar is last, if the names tell which it is
    parts: tuple[str, ...]
    unit: str | None = None  # "deg", "rad" or "rpm"
    frame: str | None = None

    @property
    def is_numbered(self) -> bool:
        """Whether the parts of a quaternion are only counted, so that either the first or the last is its scalar."""
        return self.parts[-1] in ("0", "4")

    @property
    def usual_scalar(self) -> str | None:
        """By custom q0 is the scalar. An array's element 0, as in `quat[0]`, is as often the x."""
        return "first" if re.search("(^|_)q0", self.names[-1]) else None

    def with_scalar_last(self, scalar: str | None) -> tuple[str, ...]:
        if not self.is_numbered or (scalar == "first") == (self.parts[-1] == "0"):
            return self.names
        return (*self.names[1:], self.names[0]) if scalar == "first" else (self.names[-1], *self.names[:-1])


def attitude_columns(names: list[str]) -> list[Columns]:
    """Each whole set."""
    stems: dict[tuple[str, str], dict[str, tuple[str, str | None]]] = {}
    for name in names:
        written = next(_UNIT.finditer(name, 1), None)
        plain = name if written is None else name[: written.start()] + name[written.end() :]
        plain = re.sub(r"(?<![a-z])qv(?=_?\d)", "q", plain)  # the vector part, beside a scalar qs
        unit = written and (written[1][:3] if written[1][0] == "r" else "deg")
        for part in _PART.finditer(plain):
            stem = plain[: part.start()].strip("_"), plain[part.end() :].strip("_")
            stems.setdefault(stem, {})[part[1]] = name, unit
    return [found for stem, held in stems.items() if (found := _set_of(" ".join(stem).replace("_", " ").strip(), held))]


def _set_of(stem: str, held: dict[str, tuple[str, str | None]]) -> Columns | None:
    frames = {word.upper() for word in stem.split() if is_outer_frame(word)} if len(held) > 2 else set()
    if len(held) < 3 or len(frames) > 1 or _NO_ATTITUDE.search(stem):  # between two frames, it is not the body's
        return None
    for kind, pattern, shapes in _KINDS:
        parts = next((shape for shape in shapes if held.keys() >= set(shape)), None)
        if parts and re.search(pattern, stem):
            units = {held[part][1] for part in parts} - {None}
            own = tuple(held[part][0] for part in parts)
            return Columns(kind, own, parts, units.pop() if len(units) == 1 else None, next(iter(frames), None))
    return None


def incomplete_rates(names: list[str]) -> list[str]:
    """Columns that would be a set of rates, if one more stood beside them."""
    whole = {name for each in attitude_columns(names) for name in each.names}
    spare = [name for name in names if name not in whole and re.search(f"{_RATE}|^w|dot", name)][:20]
    added = (
        name[: part.start()] + other + name[part.end() :]
        for name in spare
        for part in _PART.finditer(name)
        for other in (*_AXES, *_RANKS, *_NAMED[0])
    )
    for name in dict.fromkeys(added):
        for each in attitude_columns([*spare, name]):
            if each.kind.endswith("rate"):
                return [own for own in each.names if own != name]
    return []


def is_attitude_header(names: list[str]) -> bool:
    return len(names) > 3 and any(each.kind in ("quaternion", "angle") for each in attitude_columns(names))
