"""The work scenario: the science sessions that the mission centre asks for.

A row is either understood or refused, with its place and a remedy.
"""

import difflib
import re
from dataclasses import dataclass, replace
from pathlib import Path
from typing import cast

from glare.attitude.laws import LawName
from glare.errors import InputError
from glare.files.spreadsheet import TableRow, is_day_first, read_table
from glare.orbit.state import Triple
from glare.sky import Clock

_SPELLINGS = {
    "name": ("name", "session", "id", "session_id"),
    "law": ("law",),
    "start_utc": ("start_utc", "start"),
    "orbits": ("orbits", "length_orbits", "length", "duration_orbits"),
    "confirmed": ("confirmed", "status"),
    "spin_per_orbit": ("spin_per_orbit", "spins_per_orbit", "spin"),
    "phase_deg": ("phase_deg", "phase"),
    "axis": ("axis",),
    "amplitude_deg": ("amplitude_deg", "amplitude"),
    "period_s": ("period_s", "period"),
} | {
    f"{what}_{axis}_{unit}": (f"{what}_{axis}_{unit}", f"{what}_{axis}", f"{axis}_{what}_{unit}", f"{axis}_{what}")
    for what, unit in (("amplitude", "deg"), ("period", "s"), ("phase", "deg"))
    for axis in "xyz"
}
_REQUIRED = ("law", "start_utc", "orbits", "confirmed")
_YES = ("yes", "y", "true", "1", "c", "x", "confirmed", "oui", "vrai", "wahr", "ja")
_NO = ("no", "n", "false", "0", "", "p", "planned", "unconfirmed", "non", "faux", "falsch", "nein")
_MAX_ORBITS = 2000


@dataclass(frozen=True)
class Session:
    name: str
    law: LawName
    start: float
    orbits: float
    confirmed: bool = True
    spin_per_orbit: float = 0
    phase_deg: float = 0  # about X: of a fixed attitude, or of the middle of an oscillation
    amplitudes_deg: Triple = (0, 0, 0)  # of an oscillation, about X, Y and Z
    periods_s: Triple = (0, 0, 0)
    phases_deg: Triple = (0, 0, 0)


def read_scenario(path: Path, clock: Clock, spins_per_orbit: tuple[float, ...]) -> list[Session]:
    """The sessions in order of start. Other columns, such as notes, are passed over."""
    rows = read_table(path, "scenario", ("law",))
    if rows is None:
        raise InputError(f"{path}: no line names the columns. Start with the header: {','.join(_REQUIRED)}.")
    rows = [_with_plain_names(row) for row in rows]
    day_first = is_day_first(rows, "start_utc")
    sessions = (
        _session(row, index, clock.time_of(row.date("start_utc", day_first)), spins_per_orbit)
        for index, row in enumerate(rows, 1)
    )
    return sorted(sessions, key=lambda session: session.start)


def _with_plain_names(row: TableRow) -> TableRow:
    cells = {}
    for name, spellings in _SPELLINGS.items():
        if found := [spelling for spelling in spellings if spelling in row.cells]:
            cells[name] = row.cells[found[0]]
    known = [spelling for spellings in _SPELLINGS.values() for spelling in spellings]
    for column in row.cells.keys() - known:
        if near := difflib.get_close_matches(column, _SPELLINGS.keys() - cells.keys(), n=1, cutoff=0.85):
            raise InputError(f"{row.place}: {column} is not a known column. Did you mean {near[0]}?")
    if missing := [name for name in _REQUIRED if name not in cells]:
        raise InputError(f"{row.place}: there is no {missing[0]}. Give each row {', '.join(_REQUIRED)}.")
    return replace(row, cells=cells)


def _session(row: TableRow, index: int, start: float, spins: tuple[float, ...]) -> Session:
    law = re.sub(r"[\s_-]+", "-", row.cells["law"].lower())
    confirmed, orbits = row.cells["confirmed"].lower(), row.number("orbits")
    if confirmed not in _YES + _NO:
        raise row.refusal("confirmed", "is neither yes nor no", "Write one of those")
    if not 0.01 <= orbits <= _MAX_ORBITS:
        raise row.refusal("orbits", "is out of range", f"Give a length from 0.01 to {_MAX_ORBITS} orbits")
    name = " ".join(row.cells.get("name", "").split()) or f"session {index}"
    spin = row.number("spin_per_orbit", 0)
    session = Session(name, "inertial", start, orbits, confirmed in _YES, phase_deg=row.number("phase_deg", 0))

    if re.fullmatch("spun|spin", law):
        if not spin or spin not in spins:
            allowed = ", ".join(f"{value:g}" for value in spins if value)
            raise row.refusal("spin_per_orbit", "is not a spin of science.spins_per_orbit", f"Choose among {allowed}")
        return replace(session, law="spun", spin_per_orbit=spin)
    if law not in ("inertial", "sinusoidal", "geocentric", "conical-spun"):
        raise row.refusal("law", "is not a known law", "Write inertial, spun, sinusoidal, geocentric or conical-spun")
    if spin:
        raise row.refusal("spin_per_orbit", f"does not go with the {law} law", "Leave it empty, or write spun")
    if law != "sinusoidal":
        return replace(session, law=cast(LawName, law))
    amplitudes, periods, phases = zip(*_oscillations(row), strict=True)
    return replace(session, law="sinusoidal", amplitudes_deg=amplitudes, periods_s=periods, phases_deg=phases)


def _oscillations(row: TableRow) -> list[Triple]:
    """The amplitude, period and phase about each axis, from per-axis columns or from the row's single `axis`."""
    own = [axis for axis in "xyz" if row.number(f"amplitude_{axis}_deg", 0)]
    columns = {axis: (f"amplitude_{axis}_deg", f"period_{axis}_s") for axis in own}
    if (named := row.cells.get("axis", "").lower()) or not own:
        if named not in ("x", "y", "z"):
            remedy = "Give a sinusoidal session X, Y or Z. For several axes, use amplitude_x_deg, period_x_s and so on"
            raise row.refusal("axis", "is not a body axis", remedy)
        if named in own:
            raise row.refusal("axis", f"also has amplitude_{named}_deg", "Leave one of them empty")
        columns[named] = "amplitude_deg", "period_s"
    for axis in sorted(set("xyz") - columns.keys()):
        if row.number(f"period_{axis}_s", 0) and not row.cells.get(f"amplitude_{axis}_deg"):
            raise row.refusal(f"period_{axis}_s", "has no amplitude", f"Give amplitude_{axis}_deg, or leave it empty")
    swings: list[Triple] = [(0, 0, 0)] * 3
    for axis, (amplitude, period) in columns.items():
        for column, most in ((amplitude, 90), (period, 1e6)):
            if not 0 < row.number(column) <= most:
                raise row.refusal(column, "is out of range", f"Give a value above 0 and of at most {most:g}")
        swings["xyz".index(axis)] = row.number(amplitude), row.number(period), row.number(f"phase_{axis}_deg", 0)
    return swings
