"""Two-line element sets, with or without name lines."""

import math
import re
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from functools import partial
from typing import NoReturn

from glare.errors import InputError
from glare.formats.candidates import Candidate
from glare.formats.checks import check_elements, position_velocity, state_in_gcrf
from glare.formats.conventions import Basis, parse_time
from glare.formats.identity import Labels, catalogue_number, designator
from glare.geometry.earth import MU_M3_S2
from glare.orbit.runtime import to_date
from glare.orbit.sgp4 import orekit_tle
from glare.orbit.state import ElementSet, Kind, OrbitState
from glare.sky import DAY_S

WARNING = (
    "The orbit is a set of SGP4 mean elements (a TLE), which predicts the plane less well than a precise orbit. "
    "The sigmas allow for that."
)

# The fields are found by their shape, so that a line whose spaces were lost or turned to tabs is still read.
_START = re.compile(r"([12])\s+(?:[A-Z\d]\d{4}[A-Z]?(?:\s|$)|.{0,24}\d\.\d{4})", re.IGNORECASE)
_HEAD = r"1\s{1,7}(?P<number>[A-Z]?\d{1,9}(?=[A-Z]?\s)|\S{5})?[A-Z]?\s+(?P<designator>\S.{0,11}?)??\s*"
_EPOCH = r"(?P<epoch>\d\d[ \d]{3}\.\d{8})"
_EXPONENTIAL = r"[+-]?\d{5}(?:[+ -]\d|-\d\d(?=\s))"
_LINE_1 = re.compile(
    rf"{_HEAD}{_EPOCH}\s*(?P<dot>[+-]?\d?\.\d{{7,8}})?\s*(?P<ddot>{_EXPONENTIAL})?\s*(?P<b_star>{_EXPONENTIAL})"
    r"(?:\s+(?P<type>\d(?=\s|\d{5}$))?[\s\d]{0,12})?"
)
_ANGLE = r"\s+(\d{0,3}\.\d{4})"
_LINE_2 = re.compile(
    rf"2(?:\s+(\S{{1,9}}))?{_ANGLE}{_ANGLE}\s+(\d{{1,7}}){_ANGLE}{_ANGLE}\s+(\d{{1,2}}\.\d{{8}})[\s\d]{{0,12}}"
)
_WIDTH = 69  # with the checksum
_OTHER_THEORIES = {"3": "PPT3", "4": "SGP4-XP", "6": "special perturbations"}  # by ephemeris type


@dataclass(frozen=True)
class _Line:
    place: str
    text: str
    is_last: bool

    @property
    def lacks_checksum(self) -> bool:
        """True only for a line in the standard columns, since the length of another proves nothing."""
        points = (23, 34) if self.text[0] == "1" else (11, 20, 37, 46, 54)
        return 60 < len(self.text) < _WIDTH and all(self.text[column] == "." for column in points)


def recognises(text: str) -> bool:
    return any(_START.match(line.strip()) for line in text.split("\n"))


def candidates(text: str, source: str) -> list[Candidate]:
    numbered = [(number, line.strip()) for number, line in enumerate(text.split("\n"), 1) if line.strip()]
    lines = [
        _Line(f"{source}, line {number}", line, number == numbered[-1][0])
        for number, line in numbered
        if not line.startswith("#")
    ]
    kinds = "".join(start[1] if (start := _START.match(line.text)) else "-" for line in lines)
    found = []
    for entry in re.finditer("12|1|2", kinds):
        first, *rest = (replace(line, text=_without_remark(line.text)) for line in lines[entry.start() : entry.end()])
        named = kinds[entry.start() - 1 : entry.start()] == "-"
        labels = _labels(first, lines[entry.start() - 1].text if named else None)
        if not rest and (entry.end() == len(kinds) or _number(first) is None):
            _refuse_unpaired(first)
        found.append(Candidate(partial(_state, first, *rest) if rest else partial(_refuse_unpaired, first), labels))
    return found


def line_number(text: str) -> int | None:
    """1 or 2 for a text that starts as that line of a TLE does."""
    return int(start[1]) if (start := _START.match(text.strip())) else None


def candidate(first: str, second: str, name: str | None, place: str) -> Candidate:
    """Of two lines that a table or a record holds. A missing one is an empty text."""
    one, two = (_Line(place, _without_remark(text.strip()), False) for text in (first, second))
    parse = partial(_state, one, two) if first and second else partial(_refuse_unpaired, one if first else two)
    return Candidate(parse, _labels(one if first else two, name))


def check_ephemeris_type(stated: str | None, source: str) -> tuple[str, ...]:
    """Refuses the elements of another theory. Those of SGP, which SGP4 replaced, get a warning."""
    kind = re.sub(r"^0*(\d)(\.0*)?$", r"\1", (stated or "0").upper())
    if kind in ("1", "SGP"):
        return (f"The element set has ephemeris type {stated}, the older SGP. It is read as SGP4, within some km.",)
    if kind not in ("0", "2", "SGP4", "SDP4", "SGP/SGP4"):
        theory = f"is {_OTHER_THEORIES[kind]}, not SGP4" if kind in _OTHER_THEORIES else "is not SGP4"
        raise InputError(
            f"{source}: ephemeris type {stated} {theory}. Give elements of type 0, or an osculating state."
        )
    return ()


def sgp4_state(kind: Kind, elements: ElementSet, source: str) -> OrbitState:
    """The state that SGP4 gives at the set's epoch."""
    from org.orekit.propagation.analytical.tle import TLEPropagator

    turns = elements.mean_motion_rad_s * DAY_S / math.tau
    given = f"{source}: a mean motion of {turns:.10g} turns a day and an eccentricity of {elements.eccentricity:g}"
    if not (1e-6 < turns < 1e6 and 0 <= elements.eccentricity < 1):
        raise InputError(f"{given} are no orbit. Check them.")
    axis_m = (MU_M3_S2 / elements.mean_motion_rad_s**2) ** (1 / 3)
    check_elements(axis_m, elements.eccentricity, math.degrees(elements.inclination_rad), given, has_axis=False)
    motion = TLEPropagator.selectExtrapolator(orekit_tle(elements)).getPVCoordinates(to_date(elements.epoch))
    details = {"warnings": (WARNING,), "element_set": elements}
    return state_in_gcrf(
        kind, elements.epoch, position_velocity(motion), Basis.of("TEME", "UTC"), source, None, **details
    )


def _labels(first: _Line, name: str | None) -> Labels:
    head = re.match(_HEAD + _EPOCH, first.text.upper())
    return Labels.of(name and name.removeprefix("0 ").strip(), designator(head and head["designator"]), _number(first))


def _number(line: _Line) -> int | None:
    head = re.match(_HEAD + _EPOCH, line.text.upper())
    return catalogue_number((head["number"] or "") if head else "".join(line.text[1:].split()[:1])[:5])


def _without_remark(line: str) -> str:
    """Some programs write their own fields after the last column."""
    return line[:_WIDTH] if line[_WIDTH : _WIDTH + 1].isspace() and "." in (line[23], line[54]) else line


def _refuse_unpaired(line: _Line) -> NoReturn:
    if line.is_last and line.text[0] == "1":
        raise InputError(f"{line.place}: this TLE line has no partner, so the file is truncated. Fetch it again.")
    raise InputError(f"{line.place}: this TLE line has no partner beside it. Give line 1, then line 2.")


def _state(first: _Line, second: _Line) -> OrbitState:
    one, two = _fields(first, _LINE_1), _fields(second, _LINE_2)
    unchecked = first.lacks_checksum and second.lacks_checksum
    if not unchecked:
        _check_sum(first)
        _check_sum(second)
    numbers = [catalogue_number(number or "") for number in (one["number"], two[1])]
    if numbers[0] != numbers[1]:
        raise InputError(f"{second.place}: it is for satellite {two[1]}, not {one['number']}. Pair the lines again.")

    notes = check_ephemeris_type(one["type"], first.place)
    if unchecked:
        notes += ("The TLE has no checksums, so a wrong digit would not show.",)
    state = sgp4_state("TLE", _elements(one, two, first.place), first.place)
    return replace(state, warnings=state.warnings + notes)


def _fields(line: _Line, shape: re.Pattern[str]) -> re.Match[str]:
    found = shape.fullmatch(line.text.upper()) if len(line.text) < 200 else None
    if found is None:
        is_cut = line.is_last and len(line.text) < _WIDTH and len(line.text.split()) <= 8 and not line.lacks_checksum
        fault = "stops short, so the file is truncated" if is_cut else "has a malformed field"
        raise InputError(f"{line.place}: the TLE line `{line.text[:80]}` {fault}. Fetch it again.")
    return found


def _elements(one: re.Match[str], two: re.Match[str], place: str) -> ElementSet:
    """The units are converted exactly as Orekit's own TLE reader converts them, so that the two agree to the bit."""
    from org.hipparchus.util import FastMath

    _, inclination, raan, eccentricity, perigee, anomaly, turns_a_day = two.groups()
    half_day_s = DAY_S / 2
    return ElementSet(
        epoch=_epoch(one["epoch"], place),
        mean_motion_rad_s=float(turns_a_day) * math.pi / half_day_s,
        eccentricity=float(f"0.{eccentricity:0>7}"),
        inclination_rad=float(FastMath.toRadians(float(inclination))),
        raan_rad=float(FastMath.toRadians(float(raan))),
        argument_of_perigee_rad=float(FastMath.toRadians(float(perigee))),
        mean_anomaly_rad=float(FastMath.toRadians(float(anomaly))),
        b_star=_exponential(one["b_star"]),
        # A TLE prints a half of the first derivative, and a sixth of the second.
        mean_motion_dot_rad_s2=round(math.fmod(float(one["dot"] or 0), 1), 8) * math.pi / half_day_s**2,
        mean_motion_ddot_rad_s3=_exponential(one["ddot"]) * math.pi / (DAY_S**3 / 12),
    )


def _epoch(field: str, place: str) -> float:
    """From two digits of the year (1957 to 2056), the day of the year, and eight decimals of that day."""
    year, day = 1957 + (int(field[:2]) - 57) % 100, field[2:5].replace(" ", "0")
    clock = datetime.min + timedelta(microseconds=864 * int(field[6:]))
    return parse_time(f"{year}-{day}T{clock:%H:%M:%S.%f}", "UTC", f"{place}: the epoch")


def _exponential(field: str | None) -> float:
    """-12345-3 stands for -0.12345e-3. An exponent of two digits makes the value as good as zero."""
    if not field or field[-3] == "-":
        return 0.0
    sign, digits, exponent = field[:-7], field[-7:-2], field[-2:].strip()
    return float(f"{sign}.{digits}e{exponent}")


def _check_sum(line: _Line) -> None:
    given, expected = line.text[-1], _checksum(line.text[:-1])
    if given == str(expected):
        return
    if line.lacks_checksum:
        raise InputError(f"{line.place}: this line stops before its checksum, and its partner has one. Fetch it again.")
    raise InputError(
        f"{line.place}: the checksum is {given}, but the line adds up to {expected}, so it was changed. "
        "Fetch the TLE again."
    )


def _checksum(body: str) -> int:
    return (sum(int(character) for character in body if character in "123456789") + body.count("-")) % 10
