"""CCSDS OCM: its trajectories, its Cartesian covariances, and the manoeuvres that are planned after the state."""

import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from glare.errors import InputError
from glare.formats.burns import Burn, with_burns
from glare.formats.candidates import Candidate
from glare.formats.checks import Wording
from glare.formats.conventions import is_earth_fixed, parse_time
from glare.formats.covariance import with_covariance
from glare.formats.ephemerides import FileEphemeris, candidate
from glare.formats.identity import Labels, catalogue_number
from glare.formats.messages import (
    DATA_LINE,
    Field,
    Message,
    data_date,
    dated_row,
    number,
    numbers,
    unit_named,
    words_of,
)
from glare.formats.opm import optional_positive
from glare.formats.pieces import Piece
from glare.geometry.earth import MU_M3_S2
from glare.geometry.vectors import Floats
from glare.orbit.runtime import from_date
from glare.orbit.state import OrbitState

_CARTESIAN = ("CARTP", "CARTPV", "CARTPVA")
_ELEMENTS = ("KEPLERIAN", "KEPLERIANMEAN", "EQUINOCTIAL", "EQUINOCTIALMOD")  # the second has the mean anomaly
_METRES = ("m", "m/s", "m/s**2")
_ORDERINGS = ("LTM", "UTM", "FULL", "LTMWCC", "UTMWCC")
_TIME_COLUMNS = ("TIME_ABSOLUTE", "TIME_RELATIVE")
_SECONDS = re.compile(r"[+-]?[\d.]+(E[+-]?\d+)?", re.IGNORECASE)
_WORDING = Wording(if_metres="say so in TRAJ_UNITS", if_metres_per_second="say so in TRAJ_UNITS")


def candidates(message: Message) -> list[Candidate]:
    catalogued = re.search("SATCAT|CSPOC|SPCS|SDS|NORAD|^$", (message.get("CATALOG_NAME") or "").upper())
    number = catalogue_number(message.get("OBJECT_DESIGNATOR") or "") if catalogued else None
    labels = Labels.of(message.get("OBJECT_NAME"), message.get("INTERNATIONAL_DESIGNATOR"), number)
    return [candidate(partial(_ephemeris, message), labels)]


def _ephemeris(message: Message) -> FileEphemeris:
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
    return FileEphemeris("OCM", message.source, pieces, created, warnings, _WORDING, is_stated, completed=completed)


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
    if not block.fields(DATA_LINE):
        raise InputError(f"{block.source}: a TRAJ block of the OCM holds no state. Export it again.")
    predicted = (block.get("TRAJ_BASIS") or "").upper().startswith("PREDICT")
    piece = Piece.of_orekit(_states(message, block, name), basis, name != "CARTP", predicted)
    start, stop = (_time(message, block, key) for key in ("USEABLE_START_TIME", "USEABLE_STOP_TIME"))
    return piece[(piece.times > (start or -np.inf) - 1e-3) & (piece.times < (stop or np.inf) + 1e-3)]


def _states(message: Message, block: Message, type_name: str) -> list[Any]:
    """Orekit's dated `PVCoordinates`, one for each line of a trajectory."""
    from java.util import ArrayList
    from org.orekit.files.ccsds.ndm.odm.ocm import OrbitElementsType
    from org.orekit.utils.units import Unit

    kind, stated = OrbitElementsType.valueOf(type_name), _units(block, "TRAJ_UNITS")
    if stated:
        given = ArrayList([_standard_form(unit, f"{block.source}: TRAJ_UNITS") for unit in stated])
        Unit.ensureCompatible(type_name, kind.getUnits(), False, given)
    scales = np.array([unit.getScale() for unit in kind.getUnits()])
    divisors = [1e3 if unit in _METRES else 1 for unit in stated] or [1]
    date_of, states = _date_reader(message), []
    for row in block.fields(DATA_LINE):
        stamp, values = dated_row(row, [len(scales)])
        elements = np.divide(values, divisors) * scales
        states.append(kind.toCartesian(date_of(stamp, row.place), elements.tolist(), None, MU_M3_S2))
    return states


def _date_reader(message: Message) -> Callable[[str, str], Any]:
    """A function from a line's time and its place to Orekit's date. The time is a date, or seconds from EPOCH_TZERO."""
    system, stated = message.time_system(), message.one("EPOCH_TZERO")
    unit_named(stated.unit, stated.where)  # refuses a time system in brackets, which would be ignored
    zero = data_date(stated.value, system, stated.where)

    def date_of(stamp: str, place: str) -> Any:
        if _SECONDS.fullmatch(stamp):
            return zero.shiftedBy(numbers([stamp], place)[0])
        return data_date(stamp, system, f"{place}: the date")

    return date_of


def _units(block: Message, key: str) -> list[str]:
    return [unit.strip().lower() for unit in (block.get(key) or "").strip("[]").split(",") if unit.strip()]


def _standard_form(unit: str, place: str) -> Any:
    """Orekit's `Unit`, with kilometres for metres. The standard asks for kilometres, and producers write both."""
    return unit_named("N" if unit == "n" else f"k{unit}" if unit in _METRES else unit, place)


def _time(message: Message, block: Message, key: str) -> float | None:
    """A date, or seconds from EPOCH_TZERO."""
    if _SECONDS.fullmatch(block.get(key) or ""):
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
    mass_kg = optional_positive(message, "WET_MASS")
    burns = [burn for block in message.blocks("MAN") for burn in _burns(message, block, state, mass_kg, notes)]
    if burns and piece.times[-1] > state.epoch:  # those of a predicted trajectory go unused with it
        return replace(state, warnings=tuple(notes))
    return with_burns(replace(state, warnings=tuple(notes)), burns, mass_kg)


def _with_covariance(message: Message, block: Message, state: OrbitState, piece: Piece) -> OrbitState:
    size = 9 if block.get("COV_TYPE") and block.one("COV_TYPE").value.upper() == "CARTPVA" else 6
    ordering = block.one("COV_ORDERING").value.upper() if block.get("COV_ORDERING") else "LTM"
    if ordering not in _ORDERINGS:
        raise InputError(f"{block.source}: COV_ORDERING is not one of {', '.join(_ORDERINGS)}.")
    count = size * (size + 1) // 2 if ordering in ("LTM", "UTM") else size**2
    date_of, rows = _date_reader(message), [(row.place, *dated_row(row, [count])) for row in block.fields(DATA_LINE)]
    units = _units(block, "COV_UNITS")[:6] or ["km"] * 6
    if len(units) < 6 or not all(unit.removeprefix("k") in _METRES for unit in units):
        raise InputError(f"{block.source}: COV_UNITS are not those of a position and a velocity.")
    to_kilometres = np.where(np.isin(units, _METRES), 1e-3, 1)
    for time, terms in [(from_date(date_of(stamp, place)), terms) for place, stamp, terms in rows]:
        if abs(time - state.epoch) < 1e-3:
            matrix = _symmetric(terms, size, ordering)[:6, :6] * 1e3 * 1e3 * np.outer(to_kilometres, to_kilometres)
            return with_covariance(state, matrix, block.get("COV_REF_FRAME") or "TNW", piece.basis, block.source)
    return state


def _symmetric(terms: list[float], size: int, ordering: str) -> Floats:
    """The orderings that end in WCC hold correlations in their other triangle, which is not used."""
    is_upper = ordering.startswith("UTM")
    if len(terms) == size**2:
        matrix = np.reshape(terms, (size, size))
    else:
        matrix = np.zeros((size, size))
        matrix[np.triu_indices(size) if is_upper else np.tril_indices(size)] = terms
    lower = matrix.T if is_upper else matrix
    return np.where(np.tri(size, dtype=bool), lower, lower.T)


def _manoeuvre_lines(message: Message, block: Message, parts: list[str]) -> Iterator[tuple[float, dict[str, float]]]:
    """The start of each line of a manoeuvre, and its numbers in SI units, by their names in MAN_COMPOSITION."""
    from org.orekit.files.ccsds.ndm.odm.ocm import ManeuverFieldType

    known = {str(column.name()): column for column in ManeuverFieldType.values()}
    if unknown := [part for part in parts if part not in known]:
        raise InputError(f"{block.one('MAN_COMPOSITION').where} holds `{unknown[0]}`, which is not known. Correct it.")
    if parts[0] not in _TIME_COLUMNS:
        raise InputError(f"{block.one('MAN_COMPOSITION').where} does not start with a time. Put the time first.")
    stated, with_units = _units(block, "MAN_UNITS"), parts[1 + any(part in _TIME_COLUMNS for part in parts[1:2]) :]
    if stated and len(stated) != len(with_units):
        raise InputError(f"{block.source}: MAN_UNITS needs one unit for each column after the time. Correct it.")
    units = dict(zip(with_units, stated, strict=False))
    for part, unit in units.items():
        known[part].checkUnit(_standard_form(unit, f"{block.source}: MAN_UNITS"))

    if not block.fields(DATA_LINE):
        raise InputError(f"{block.source}: a MAN block of the OCM holds no manoeuvre. Export it again.")
    date_of = _date_reader(message)
    for row in block.fields(DATA_LINE):
        words, values = words_of(row), {}
        if len(words) != len(parts):
            raise InputError(f"{row.place}: `{row.value[:140]}` does not match MAN_COMPOSITION. Mend the line.")
        for part, word in zip(parts, words, strict=True):
            if part == "TIME_RELATIVE":
                numbers([word], row.place)  # refuses a date in this column
            if part in _TIME_COLUMNS:
                start = from_date(date_of(word, row.place))
            elif part.endswith("_INTERP"):
                if word not in ("ON", "OFF"):
                    raise InputError(f"{row.place}: {part} = {word} is neither ON nor OFF. Write one of those.")
            elif part != "DEPLOY_ID":
                value = numbers([word], row.place)[0] / (1e3 if units.get(part) in _METRES else 1)
                values[part] = float(known[part].getUnit().toSI(value))
        yield start, values


def _burns(message: Message, block: Message, state: OrbitState, mass_kg: float | None, notes: list[str]) -> list[Burn]:
    parts = [part.strip() for part in block.one("MAN_COMPOSITION").value.upper().split(",")]
    frame, burns = block.get("MAN_REF_FRAME") or "TNW", []
    for start, values in _manoeuvre_lines(message, block, parts):
        duration_s, lost_kg = values.get("MAN_DURA", 0.0), values.get("DELTA_MASS", 0.0)
        delta_v, acceleration, thrust = (
            np.array([values.get(f"{name}_{axis}", 0.0) for axis in "XYZ"]) for name in ("DV", "ACC", "THR")
        )
        if "DV_X" in parts:
            change = delta_v
        elif "ACC_X" in parts:
            change = acceleration * duration_s
        elif "THR_X" in parts and mass_kg:
            change = thrust * values.get("THR_EFFIC", 1) * duration_s / (mass_kg - abs(lost_kg) / 2)
        else:
            change = np.zeros(3)
        burns.append(Burn(start, duration_s, change, frame, lost_kg, block.source))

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
