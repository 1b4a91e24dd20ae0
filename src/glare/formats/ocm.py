"""CCSDS OCM: its trajectories, its Cartesian covariances, and the manoeuvres that are planned after the state."""

import re
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from glare.errors import InputError
from glare.formats.burns import Burn, with_burns
from glare.formats.candidates import Candidate
from glare.formats.checks import Wording, triple
from glare.formats.conventions import is_earth_fixed, parse_time
from glare.formats.covariance import with_covariance
from glare.formats.ephemerides import Listing, candidate
from glare.formats.identity import Labels, catalogue_number
from glare.formats.messages import ROW, Field, Message, dated_row, number, numbers, parsed
from glare.formats.opm import positive
from glare.formats.pieces import Piece
from glare.orbit.runtime import from_date
from glare.orbit.state import OrbitState

_CARTESIAN = {"CARTP": 3, "CARTPV": 6, "CARTPVA": 9}
_ELEMENTS = ("KEPLERIAN", "KEPLERIANMEAN", "EQUINOCTIAL", "EQUINOCTIALMOD")  # the second has the mean anomaly
_METRES = ("m", "m/s", "m/s**2")
_WORDING = Wording(if_metres="say so in TRAJ_UNITS", if_metres_per_second="say so in TRAJ_UNITS")


def candidates(message: Message) -> list[Candidate]:
    catalogued = re.search("SATCAT|CSPOC|SPCS|SDS|NORAD|^$", (message.get("CATALOG_NAME") or "").upper())
    number = catalogue_number(message.get("OBJECT_DESIGNATOR") or "") if catalogued else None
    labels = Labels.of(message.get("OBJECT_NAME"), message.get("INTERNATIONAL_DESIGNATOR"), number)
    return [candidate(partial(_listing, message), labels)]


def _listing(message: Message) -> Listing:
    for name in ("META", "PHYS", "COV", "MAN", "PERT", "OD", "USER"):
        message.blocks(name)  # refuses a file that ends inside one
    blocks = message.blocks("TRAJ")
    if not blocks:
        raise InputError(f"{message.source}: the OCM has no TRAJ_START block, so no state. Export it with one.")
    if not message.get("TIME_SYSTEM") and not message.declared.time_system:
        message.items.append(Field("TIME_SYSTEM", "UTC", "", message.source))  # the standard's default
    pieces = [_piece(message, block) for block in blocks]
    is_stated, created = all(block.get("TRAJ_REF_FRAME") for block in blocks), message.created()
    completed, warnings = partial(_completed, message), tuple(dict.fromkeys(message.warnings))
    return Listing("OCM", message.source, pieces, created, warnings, _WORDING, is_stated, completed=completed)


def _piece(message: Message, block: Message) -> Piece:
    defaults = {"CENTER_NAME": "EARTH", "TRAJ_TYPE": "CARTPV", "ORB_AVERAGING": "OSCULATING"}
    if not block.get("TRAJ_REF_FRAME") and not block.declared.frame:
        defaults["TRAJ_REF_FRAME"] = "ICRF"
        message.warnings.append("The OCM names no TRAJ_REF_FRAME, so it is in the standard's default, ICRF.")
    block.items += [Field(key, value, "", block.source) for key, value in defaults.items() if not block.get(key)]
    basis = block.basis(message.time_system(), "TRAJ_REF_FRAME", "TRAJ_FRAME_EPOCH")
    kind, averaging = block.one("TRAJ_TYPE"), block.one("ORB_AVERAGING")
    name = kind.value.upper()
    if name not in _CARTESIAN and (name not in _ELEMENTS or is_earth_fixed(basis.frame)):
        raise InputError(
            f"{kind.where} = {kind.value} is not read in {basis.frame}. Give CARTPV, or in an inertial frame one of "
            f"{', '.join(_ELEMENTS)}."
        )
    if averaging.value.upper() != "OSCULATING":
        raise InputError(f"{averaging.where} = {averaging.value} are mean elements. Give osculating ones, or an OMM.")
    rows = [dated_row(row, [_CARTESIAN.get(name, 7 if "EQUI" in name else 6)]) for row in block.fields(ROW)]
    if not rows:
        raise InputError(f"{block.source}: a TRAJ block of the OCM holds no state. Export it again.")
    head = ["CENTER_NAME = EARTH", "TRAJ_REF_FRAME = GCRF", f"TRAJ_TYPE = {name}"]
    [history] = _parsed(message, "TRAJ", [*head, *_in_kilometres(block, "TRAJ_UNITS", rows)]).getTrajectoryBlocks()
    predicted = (block.get("TRAJ_BASIS") or "").upper().startswith("PREDICT")
    piece = Piece.of_orekit(history.getCoordinates(), basis, name != "CARTP", predicted)
    start, stop = (_time(message, block, key) for key in ("USEABLE_START_TIME", "USEABLE_STOP_TIME"))
    return piece[(piece.times > (start or -np.inf) - 1e-3) & (piece.times < (stop or np.inf) + 1e-3)]


def _parsed(message: Message, name: str, lines: list[str]) -> Any:
    """Orekit's reading of one block, alone in a message."""
    system, zero = f"TIME_SYSTEM = {message.time_system()}", message.one("EPOCH_TZERO")
    return parsed(
        "OCM", "3.0", ["META_START", system, zero, "META_STOP", f"{name}_START", *lines, f"{name}_STOP"]
    ).getData()


def _units(block: Message, key: str) -> list[str]:
    return [unit.strip().lower() for unit in (block.get(key) or "").strip("[]").split(",") if unit.strip()]


def _in_kilometres(block: Message, key: str, rows: list[str]) -> list[str]:
    """The line of units and the rows. Orekit takes only the standard's own units, and producers write metres too."""
    units = _units(block, key)
    spelt = ["N" if unit == "n" else f"k{unit}" if unit in _METRES else unit for unit in units]
    lines = [f"{key} = [{','.join(spelt)}]"] if units else []
    for words in map(str.split, rows):
        for column, unit in enumerate(units[-len(words) :], len(words) - len(units[-len(words) :])):
            if unit in _METRES:
                words[column] = repr(numbers([words[column]], block.source)[0] / 1e3)
        lines.append(" ".join(words))
    return lines


def _time(message: Message, block: Message, key: str) -> float | None:
    """A date, or seconds from EPOCH_TZERO."""
    if re.fullmatch(r"[+-]?[\d.]+(E[+-]?\d+)?", block.get(key) or "", re.IGNORECASE):
        zero = message.one("EPOCH_TZERO")
        return parse_time(zero.value, message.time_system(), zero.where) + number(block.one(key))
    return block.time(key, message.time_system())


def _completed(message: Message, state: OrbitState, piece: Piece) -> OrbitState:
    """A covariance that cannot be used costs only a warning, since the state does not depend on it."""
    import jpype

    notes, blocks = list(state.warnings), message.blocks("COV")
    try:
        for block in blocks:
            if (block.get("COV_TYPE") or "CARTPV").upper() in ("CARTPV", "CARTPVA"):
                state = _with_covariance(message, block, state, piece)
        if blocks and state.covariance is None:
            notes.append("The orbit file has no Cartesian covariance at the state taken.")
    except (InputError, jpype.JException) as error:
        notes.append(f"The orbit file's covariance is not used: {str(error).rpartition(': ')[2]}")
    mass_kg = positive(message, "WET_MASS")
    burns = [burn for block in message.blocks("MAN") for burn in _burns(message, block, state, mass_kg, notes)]
    if burns and piece.times[-1] > state.epoch:  # those of a predicted trajectory go unused with it
        return replace(state, warnings=tuple(notes))
    return with_burns(replace(state, warnings=tuple(notes)), burns, mass_kg)


def _with_covariance(message: Message, block: Message, state: OrbitState, piece: Piece) -> OrbitState:
    head = [f"{key} = {block.one(key).value.upper()}" for key in ("COV_TYPE", "COV_ORDERING") if block.get(key)]
    rows = [dated_row(row, range(21, 82)) for row in block.fields(ROW)]
    lines, units = ["COV_REF_FRAME = GCRF", *head, *rows], _units(block, "COV_UNITS")[:6] or ["km"] * 6
    if len(units) < 6 or not all(unit.removeprefix("k") in _METRES for unit in units):
        raise InputError(f"{block.source}: COV_UNITS are not those of a position and a velocity.")
    scale = np.where(np.isin(units, _METRES), 1e-3, 1)
    for entry in _parsed(message, "COV", lines).getCovarianceBlocks()[0].getCovariances():
        if abs(from_date(entry.getDate()) - state.epoch) < 1e-3:
            matrix = np.array(entry.getMatrix().getData())[:6, :6] * np.outer(scale, scale)
            return with_covariance(state, matrix, block.get("COV_REF_FRAME") or "TNW", piece.basis, block.source)
    return state


def _burns(message: Message, block: Message, state: OrbitState, mass_kg: float | None, notes: list[str]) -> list[Burn]:
    parts = [part.strip() for part in block.one("MAN_COMPOSITION").value.upper().split(",")]
    lines = ["MAN_ID = 1", "MAN_DEVICE_ID = 1", "MAN_REF_FRAME = GCRF", f"MAN_COMPOSITION = {','.join(parts)}"]
    lines += _in_kilometres(block, "MAN_UNITS", [row.value for row in block.fields(ROW)])
    frame, burns = block.get("MAN_REF_FRAME") or "TNW", []
    for entry in _parsed(message, "MAN", lines).getManeuverBlocks()[0].getManeuvers():
        start, duration_s = from_date(entry.getDate()), float(entry.getDuration()) if "MAN_DURA" in parts else 0.0
        lost_kg = float(entry.getDeltaMass()) if "DELTA_MASS" in parts else 0.0
        if "DV_X" in parts:
            change = np.array(triple(entry.getDv()))
        elif "ACC_X" in parts:
            change = np.array(triple(entry.getAcceleration())) * duration_s
        elif "THR_X" in parts and mass_kg:
            efficiency = entry.getThrustEfficiency() if "THR_EFFIC" in parts else 1
            change = np.array(triple(entry.getThrust())) * efficiency * duration_s / (mass_kg - abs(lost_kg) / 2)
        else:
            change = None
        burns.append(Burn(start, duration_s, np.zeros(3) if change is None else change, frame, lost_kg, block.source))

    if (block.get("MAN_BASIS") or "").upper() in ("CANDIDATE", "SIMULATED"):
        fault = f"is {block.one('MAN_BASIS').value.lower()}, not planned"
    elif not ({"DV_X", "ACC_X"} & {*parts} or ("THR_X" in parts and mass_kg)):
        fault = "gives no change of velocity, nor a thrust with a WET_MASS"
    elif "DV_X" not in parts and (block.get("DC_TYPE") or "CONTINUOUS").upper() != "CONTINUOUS":
        fault = "has a duty cycle"
    else:
        return burns
    if any(burn.start + burn.duration_s >= state.epoch for burn in burns):
        notes.append(f"The orbit file's manoeuvre {block.get('MAN_ID') or ''} {fault}. It is not applied.")
    return []
