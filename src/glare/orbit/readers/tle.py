"""Two-line element sets, with or without name lines."""

import re
from functools import partial
from typing import Any

from glare.errors import InputError
from glare.orbit.readers.candidates import Candidate, catalogue_number, designator
from glare.orbit.readers.conventions import frame, state_in_gcrf
from glare.orbit.runtime import from_date, to_date
from glare.orbit.state import ElementSet, Kind, OrbitState

WARNING = (
    "The orbit is a set of SGP4 mean elements (a TLE), which predicts the plane less well than a precise orbit: "
    "after a year, Moon dates can be off by ten minutes or more, rather than one. The sigmas allow for that."
)

# The fields are found by their shape, so that a line whose spaces were lost or turned to tabs is still read.
_START = re.compile(r"\s*([12])\s+[A-Z\d]\d{0,4}[UCS]?\s+\S", re.IGNORECASE)
_EXPONENTIAL = r"\s*([+-]?\d{5}[+ -]\d)"
_LINE_1 = re.compile(
    r"1\s+([A-Z\d]\d{0,4})([UCS]?)\s+(\d{5}[A-Z]{1,3}\s|\d\d[ \d]{3} ?[A-Z]{1,3}\s)?\s*(\d\d[ \d]{3}\.\d{8})"
    rf"\s*([+-]?0?\.\d{{8}}){_EXPONENTIAL}{_EXPONENTIAL}\s+(\d\s)?\s*(\d{{0,4}})(\d)"
)
_ANGLE = r"\s+(\d{0,3}\.\d{4})"
_LINE_2 = re.compile(
    rf"2\s+([A-Z\d]\d{{0,4}}){_ANGLE}{_ANGLE}\s+(\d{{1,7}}){_ANGLE}{_ANGLE}\s+(\d{{1,2}}\.\d{{8}})\s*(\d{{0,5}})(\d)"
)
_LAYOUTS = {
    "1": "1 {:0>5}{:U<1} {:<8} {} {:>10} {:>8} {:>8} {:0>1} {:0>4}",
    "2": "2 {:0>5} {:>8} {:>8} {:0>7} {:>8} {:>8} {:>11}{:0>5}",
}


def recognises(text: str) -> bool:
    return any(_START.match(line) for line in text.split("\n"))


def candidates(text: str, source: str) -> list[Candidate]:
    lines = [
        (f"{source}, line {number}", line.strip()) for number, line in enumerate(text.split("\n"), 1) if line.strip()
    ]
    kinds = "".join(start[1] if (start := _START.match(line)) else "-" for _, line in lines)
    if lone := re.search("1(?!2)|(?<!1)2", kinds):
        raise InputError(f"{lines[lone.start()][0]}: this TLE line has no partner, so the file is truncated. Add it.")
    found = []
    for pair in re.finditer("12", kinds):
        index = pair.start()
        name = lines[index - 1][1].removeprefix("0 ").strip() if kinds[index - 1 : index] == "-" else None
        fields = lines[index][1].upper().split()
        number = catalogue_number(re.sub("(?<=[0-9])[UCS]$", "", fields[1]))
        found.append(Candidate(partial(_state, lines[index], lines[index + 1]), name, designator(fields[2]), number))
    return found


def orekit_tle(elements: ElementSet) -> Any:
    """Orekit's `TLE` of a set, with placeholders for its labels. Call it inside `with orekit(cache):`."""
    from org.orekit.propagation.analytical.tle import TLE

    labels = (1, "U", 2000, 1, "A", TLE.DEFAULT, 1)
    motion = (elements.mean_motion_rad_s, elements.mean_motion_dot_rad_s2, elements.mean_motion_ddot_rad_s3)
    angles = (elements.inclination_rad, elements.argument_of_perigee_rad, elements.raan_rad, elements.mean_anomaly_rad)
    return TLE(*labels, to_date(elements.epoch), *motion, elements.eccentricity, *angles, 1, elements.b_star)


def element_set(tle: Any, source: str) -> ElementSet:
    """The elements of Orekit's `TLE`."""
    if tle.getEphemerisType() == 4:
        raise InputError(f"{source}: ephemeris type 4 is SGP4-XP, which SGP4 would misread. Give ordinary elements.")
    return ElementSet(
        epoch=from_date(tle.getDate()),
        mean_motion_rad_s=float(tle.getMeanMotion()),
        eccentricity=float(tle.getE()),
        inclination_rad=float(tle.getI()),
        raan_rad=float(tle.getRaan()),
        argument_of_perigee_rad=float(tle.getPerigeeArgument()),
        mean_anomaly_rad=float(tle.getMeanAnomaly()),
        b_star=float(tle.getBStar()),
        mean_motion_dot_rad_s2=float(tle.getMeanMotionFirstDerivative()),
        mean_motion_ddot_rad_s3=float(tle.getMeanMotionSecondDerivative()),
    )


def sgp4_state(kind: Kind, elements: ElementSet, source: str) -> OrbitState:
    """The state that SGP4 gives at the set's epoch."""
    from org.orekit.propagation.analytical.tle import TLEPropagator

    date = to_date(elements.epoch)
    motion = TLEPropagator.selectExtrapolator(orekit_tle(elements)).getPVCoordinates(date)
    details = {"frame": "TEME", "warnings": (WARNING,), "element_set": elements}
    return state_in_gcrf(kind, date, motion, frame("TEME"), source, **details)


def _state(first: tuple[str, str], second: tuple[str, str]) -> OrbitState:
    from org.orekit.propagation.analytical.tle import TLE

    lines = _in_columns(*first, _LINE_1), _in_columns(*second, _LINE_2)
    if lines[0][2:7] != lines[1][2:7]:
        raise InputError(
            f"{second[0]}: it is for satellite {lines[1][2:7]}, not {lines[0][2:7]}. Pair the lines again."
        )
    return sgp4_state("TLE", element_set(TLE(*lines), first[0]), first[0])


def _in_columns(place: str, line: str, shape: re.Pattern[str]) -> str:
    found = shape.fullmatch(line.upper())
    if found is None:
        raise InputError(f"{place}: `{line[:80]}` is not a whole TLE line: it is truncated or garbled. Fetch it again.")
    *fields, given = (field.strip() for field in found.groups(""))
    if line[0] == "1":
        fields[4] = fields[4].replace("0.", ".")
        fields[5:7] = (field[:-2] + field[-2:].replace(" ", "+") for field in fields[5:7])
    body = _LAYOUTS[line[0]].format(*fields)
    expected = sum(int(character) if character.isdigit() else character == "-" for character in body) % 10
    if int(given) != expected:
        raise InputError(
            f"{place}: the checksum is {given}, but the line adds up to {expected}, so it was changed or truncated. "
            "Fetch the TLE again."
        )
    return body + given
