"""CCSDS OCM: its trajectories, its Cartesian covariances, and the manoeuvres that are planned after the state.

An OCM may give one solution several times, in other elements or frames. The first is then the official one
(CCSDS 502.0-B-3, 6.2.5.5 for trajectories and 6.2.7.5 for covariances).
"""

import re
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from glare.errors import InputError
from glare.formats.burns import with_burns
from glare.formats.candidates import REMEDY, Candidate
from glare.formats.checks import Wording
from glare.formats.conventions import Basis, is_earth_fixed, parse_time
from glare.formats.covariance import with_covariance
from glare.formats.ephemerides import FileEphemeris, candidate
from glare.formats.identity import Labels, catalogue_number
from glare.formats.messages import (
    DATA_LINE,
    Field,
    Message,
    dated_row,
    number,
    words_of,
)
from glare.formats.ocm_lines import METRES, SECONDS, check_unit, date_reader, stated_units
from glare.formats.ocm_manoeuvres import burns_in
from glare.formats.opm import optional_positive
from glare.formats.pieces import Piece
from glare.geometry.earth import MU_M3_S2
from glare.geometry.vectors import Floats
from glare.orbit.runtime import from_date, refusing
from glare.orbit.state import OrbitState

_CARTESIAN = ("CARTP", "CARTPV", "CARTPVA")
_ELEMENTS = ("KEPLERIAN", "KEPLERIANMEAN", "EQUINOCTIAL", "EQUINOCTIALMOD")  # the second has the mean anomaly
_USEABLE = ("USEABLE_START_TIME", "USEABLE_STOP_TIME")
_ORDERINGS = ("LTM", "UTM", "FULL", "LTMWCC", "UTMWCC")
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
    official = _official(message, blocks)
    blocks, pieces = [block for block, _ in official], [piece for _, piece in official]
    is_stated, created = all(block.get("TRAJ_REF_FRAME") for block in blocks), message.created()
    completed, warnings = partial(_completed, message, official), tuple(dict.fromkeys(message.warnings))
    return FileEphemeris("OCM", message.source, pieces, created, warnings, _WORDING, is_stated, completed=completed)


def _official(message: Message, blocks: list[Message]) -> list[tuple[Message, Piece]]:
    """The blocks that are read, each with those of its states that no earlier block gives for the same solution."""
    kept, unread = list[tuple[Message, Piece]](), list[tuple[Message, InputError]]()
    for block in blocks:
        if not block.fields(DATA_LINE):
            raise InputError(f"{block.source}: a TRAJ block of the OCM holds no state. Export it again.")
        try:
            basis = _basis(message, block)
        except InputError as fault:
            unread.append((block, fault))
            continue
        piece = _piece(message, block, basis)
        for earlier, given in kept:
            if _solution(earlier) == _solution(block) and len(given) and len(piece):
                piece = _beyond(given, piece, earlier.get("TRAJ_TYPE") == block.get("TRAJ_TYPE"))
        kept.append((block, piece))
    last = max((piece.times.max() for _, piece in kept if len(piece)), default=-np.inf)
    for block, reason in unread:
        is_other = not _is_predicted(block) and all(_solution(block) != _solution(other) for other, _ in kept)
        if last == -np.inf or (is_other and _times(message, block).max() > last + 1e-3):
            raise reason
        message.warnings.append(f"A TRAJ block of the OCM is not used: {str(reason).rpartition(': ')[2]}")
    if last == -np.inf:
        raise _none_usable(message, blocks[0])
    return kept


def _solution(block: Message, kind: str = "TRAJ") -> tuple[str, ...]:
    return tuple((block.get(f"{kind}_{key}") or "").upper() for key in ("BASIS", "BASIS_ID"))


def _is_predicted(block: Message) -> bool:
    return _solution(block)[0].startswith("PREDICT")


def _beyond(first: Piece, later: Piece, is_same_type: bool) -> Piece:
    """The later block's states outside the first's span. One that takes over at its end, as at a burn, stays whole."""
    start, stop = first.times.min() - 1e-3, first.times.max() + 1e-3
    is_alike = is_same_type and first.basis.frame == later.basis.frame
    if len(first) > 1 and later.times.min() > stop - 2e-3 and (later.times.max() > stop or is_alike):
        return later
    return later[(later.times < start) | (later.times > stop)]


def _times(message: Message, block: Message) -> Floats:
    date_of = date_reader(message)
    return np.array([from_date(date_of(words_of(row)[0], row.place)) for row in block.fields(DATA_LINE)])


def _none_usable(message: Message, block: Message) -> InputError:
    zero = message.one("EPOCH_TZERO")
    elapsed = _times(message, block) - parse_time(zero.value, message.time_system(), zero.where)
    limits = " to ".join(f"{key} = {block.get(key)}" for key in _USEABLE if block.get(key))
    return InputError(
        f"{message.source}: its {len(elapsed)} states, {elapsed.min():.10g} to {elapsed.max():.10g} s after "
        f"EPOCH_TZERO, all lie outside {limits}. Correct those times, or remove them."
    )


def _basis(message: Message, block: Message) -> Basis:
    """Refuses a block whose centre, frame or elements are not read."""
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
    return basis


def _piece(message: Message, block: Message, basis: Basis) -> Piece:
    name = block.one("TRAJ_TYPE").value.upper()
    piece = Piece.of_orekit(_states(message, block, name), basis, name != "CARTP", _is_predicted(block))
    start, stop = (_time(message, block, key) for key in _USEABLE)
    return piece[(piece.times > (start or -np.inf) - 1e-3) & (piece.times < (stop or np.inf) + 1e-3)]


def _states(message: Message, block: Message, type_name: str) -> list[Any]:
    """Orekit's dated `PVCoordinates`, one for each line of a trajectory."""
    from org.orekit.files.ccsds.ndm.odm.ocm import OrbitElementsType

    kind, stated = OrbitElementsType.valueOf(type_name), stated_units(block, "TRAJ_UNITS")
    if stated and len(stated) != len(kind.getUnits()):
        raise InputError(f"{block.source}: TRAJ_UNITS needs one unit for each element of {type_name}. Correct it.")
    for unit, standard in zip(stated, kind.getUnits(), strict=False):
        check_unit(unit, standard, f"{block.source}: TRAJ_UNITS")
    scales = np.array([unit.getScale() for unit in kind.getUnits()])
    divisors = [1e3 if unit in METRES else 1 for unit in stated] or [1]
    date_of, states = date_reader(message), []
    for row in block.fields(DATA_LINE):
        stamp, values = dated_row(row, [len(scales)])
        elements = np.divide(values, divisors) * scales
        states.append(kind.toCartesian(date_of(stamp, row.place), elements.tolist(), None, MU_M3_S2))
    return states


def _time(message: Message, block: Message, key: str) -> float | None:
    """A date, or seconds from EPOCH_TZERO."""
    if SECONDS.fullmatch(block.get(key) or ""):
        zero = message.one("EPOCH_TZERO")
        return parse_time(zero.value, message.time_system(), zero.where) + number(block.one(key))
    return block.time(key, message.time_system())


def _completed(message: Message, official: list[tuple[Message, Piece]], state: OrbitState, piece: Piece) -> OrbitState:
    """A covariance that cannot be used costs only a warning, since the state does not depend on it."""
    notes, blocks = list(state.warnings), message.blocks("COV")
    _, solution = next(_solution(block) for block, given in official if given.basis is piece.basis)
    try:
        with refusing(message.source, REMEDY):
            # Those of the state's own solution come first.
            for block in sorted(blocks, key=lambda block: _solution(block, "COV")[1] not in ("", solution)):
                if state.covariance is None and (block.get("COV_TYPE") or "CARTPV").upper() in ("CARTPV", "CARTPVA"):
                    state = _with_covariance(message, block, state, piece)
        if blocks and state.covariance is None:
            notes.append("The orbit file has no Cartesian covariance at the state taken.")
    except InputError as error:
        notes.append(f"The orbit file's covariance is not used: {str(error).rpartition(': ')[2]}")
    mass_kg = optional_positive(message, "WET_MASS")
    burns, unused = burns_in(message, state.epoch, mass_kg)
    notes += unused
    if burns and piece.times[-1] > state.epoch:  # those of a predicted trajectory go unused with it
        return replace(state, warnings=tuple(notes))
    return with_burns(replace(state, warnings=tuple(notes)), burns, mass_kg)


def _with_covariance(message: Message, block: Message, state: OrbitState, piece: Piece) -> OrbitState:
    size = 9 if block.get("COV_TYPE") and block.one("COV_TYPE").value.upper() == "CARTPVA" else 6
    ordering = block.one("COV_ORDERING").value.upper() if block.get("COV_ORDERING") else "LTM"
    if ordering not in _ORDERINGS:
        raise InputError(f"{block.source}: COV_ORDERING is not one of {', '.join(_ORDERINGS)}.")
    count = size * (size + 1) // 2 if ordering in ("LTM", "UTM") else size**2
    date_of, rows = date_reader(message), [(row.place, *dated_row(row, [count])) for row in block.fields(DATA_LINE)]
    units = stated_units(block, "COV_UNITS")[:6] or ["km"] * 6
    if len(units) < 6 or not all(unit.removeprefix("k") in METRES for unit in units):
        raise InputError(f"{block.source}: COV_UNITS are not those of a position and a velocity.")
    to_kilometres = np.where(np.isin(units, METRES), 1e-3, 1)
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
