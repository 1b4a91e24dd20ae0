"""The work scenario: the science sessions that the mission centre asks for."""

import difflib
import re
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

from glare.errors import InputError
from glare.files.spreadsheet import Row, is_day_first, read_rows
from glare.files.text import read_text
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
}
_REQUIRED = ("law", "start_utc", "orbits", "confirmed")
_YES = ("yes", "y", "true", "1", "c", "x", "confirmed", "oui", "vrai", "wahr", "ja")
_NO = ("no", "n", "false", "0", "", "p", "planned", "unconfirmed", "non", "faux", "falsch", "nein")
_MAX_ORBITS = 2000


@dataclass(frozen=True)
class Session:
    name: str
    law: Literal["inertial", "spun", "sinusoidal"]
    start: float
    orbits: float
    confirmed: bool = True
    spin_per_orbit: float = 0
    phase_deg: float = 0  # about X, of the inertial attitude or of the middle of the oscillation
    axis: int = 0
    amplitude_deg: float = 0
    period_s: float = 0


def read_scenario(path: Path, clock: Clock, spins_per_orbit: tuple[float, ...]) -> list[Session]:
    """The sessions in order of start. Other columns, such as notes, are passed over."""
    rows = read_rows(read_text(path, "scenario"), str(path), ("law",))
    if rows is None:
        raise InputError(f"{path}: no line names the columns. Start with the header: {','.join(_REQUIRED)}.")
    rows = [_with_plain_names(row) for row in rows]
    day_first = is_day_first(rows, "start_utc")
    sessions = (
        _session(row, index, clock.time_of(row.date("start_utc", day_first)), spins_per_orbit)
        for index, row in enumerate(rows, 1)
    )
    return sorted(sessions, key=lambda session: session.start)


def _with_plain_names(row: Row) -> Row:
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


def _session(row: Row, index: int, start: float, spins: tuple[float, ...]) -> Session:
    law, confirmed, orbits = row.cells["law"].lower(), row.cells["confirmed"].lower(), row.number("orbits")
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
    if law not in ("inertial", "sinusoidal"):
        raise row.refusal("law", "is not a science law", "Write inertial, spun or sinusoidal")
    if spin:
        raise row.refusal("spin_per_orbit", f"does not go with the {law} law", "Leave it empty, or write spun")
    if law == "inertial":
        return session
    if row.cells.get("axis", "").lower() not in ("x", "y", "z"):
        raise row.refusal("axis", "is not a body axis", "Give a sinusoidal session X, Y or Z")
    for column, most in (("amplitude_deg", 90), ("period_s", 1e6)):
        if not 0 < row.number(column) <= most:
            raise row.refusal(column, "is out of range", f"Give a value above 0 and of at most {most:g}")
    axis = "xyz".index(row.cells["axis"].lower())
    return replace(
        session, law="sinusoidal", axis=axis, amplitude_deg=row.number("amplitude_deg"), period_s=row.number("period_s")
    )
