"""CCSDS OEM: segments of states, with covariances."""

import re
from dataclasses import replace
from functools import partial
from itertools import takewhile

import numpy as np

from glare.errors import InputError
from glare.formats.candidates import Candidate
from glare.formats.covariance import from_lower_triangle, with_covariance
from glare.formats.data_rows import DataRows, DateReader
from glare.formats.ephemerides import FileEphemeris, candidate
from glare.formats.identity import Labels
from glare.formats.messages import DATA_LINE, Field, Lines, Message, number, numbers
from glare.formats.opm import COVARIANCE_KEYS, METADATA_KEYS
from glare.formats.pieces import Piece
from glare.orbit.state import OrbitState

_SPAN_KEYS = ("START_TIME", "USEABLE_START_TIME", "USEABLE_STOP_TIME", "STOP_TIME")
_KNOWN_KEYS = {*METADATA_KEYS, *COVARIANCE_KEYS, *_SPAN_KEYS, "INTERPOLATION", "INTERPOLATION_DEGREE"}


def candidates(message: Message) -> list[Candidate]:
    satellites: dict[Labels, list[Message]] = {}
    for segment in message.parts_from("META_START"):
        satellites.setdefault(Labels.of(segment.get("OBJECT_NAME"), segment.get("OBJECT_ID")), []).append(segment)
    head = [*takewhile(lambda item: item != "META_START", message.items), *message.fields("CREATION_DATE")]
    return [candidate(partial(_ephemeris, message, head, segments), labels) for labels, segments in satellites.items()]


def _ephemeris(whole: Message, head: list[Field | Lines | str], own: list[Message]) -> FileEphemeris:
    """The ephemeris of one satellite, without the warnings about other satellites' segments."""
    items = [*head, *(item for segment in own for item in segment.items)]
    message = replace(whole, items=items, warnings=list(whole.warnings))
    segments = [message.part(segment.items) for segment in own]
    read = [_piece(segment, whole.may_be_cut and segment.items[-1] is whole.items[-1]) for segment in segments]
    if not any(len(piece) for piece in read):
        raise InputError(f"{message.source}: no state lies within the OEM's usable times. Correct those.")
    created = message.created()
    is_stated = all(re.sub("ECI|INERTIAL", "", (segment.get("REF_FRAME") or "").upper()) for segment in segments)
    completed = partial(_with_covariance, list(zip(read, segments, strict=True)))
    warnings = message.all_warnings(_KNOWN_KEYS)
    return FileEphemeris("OEM", message.source, read, created, warnings, frame_is_stated=is_stated, completed=completed)


def _piece(segment: Message, is_last: bool) -> Piece:
    segment = replace(segment, may_be_cut=is_last)
    covariances = {id(item) for block in segment.blocks("COVARIANCE") for item in block.items}
    states = segment.part(item for item in segment.items if id(item) not in covariances)
    is_empty, ends_file = next(states.data_lines(), None) is None, is_last and isinstance(segment.items[-1], Lines)
    if is_empty and is_last:
        raise InputError(f"{segment.source}: the OEM ends before its segment's first state. Fetch the file again.")
    basis = segment.basis(segment.time_system())
    if is_empty:
        return Piece.of(np.zeros(0), np.zeros(0), basis)
    rows = DataRows.of(states, (6, 9), DateReader(basis.time_system), ends_file)  # accelerations are not used
    piece = Piece.of(rows.times, np.multiply(rows.values, 1e3, out=rows.values), basis)

    start, usable_start, usable_stop, stop = (segment.time(key, basis.time_system) for key in _SPAN_KEYS)
    last, step_s = piece.times.max(), np.diff(np.sort(piece.times)[-2:]).max(initial=1.0)
    if stop is not None and stop - last > 0.99 * step_s:
        fault = f"STOP_TIME = {segment.get('STOP_TIME')} is {stop - last:.0f} s past the last state"
        if ends_file and (usable_stop or stop) - last > 0.99 * step_s:
            raise InputError(
                f"{segment.one('STOP_TIME').place}: {fault}, where the file ends. If the file is truncated, fetch it "
                "again. If it is whole, correct STOP_TIME."
            )
        segment.warnings.append(f"In the orbit file, {fault}.")
    first, final = usable_start or start or -np.inf, usable_stop or stop or np.inf
    usable = (piece.times > first - 1e-3) & (piece.times < final + 1e-3)
    return piece if usable.all() else piece[usable]


def _with_covariance(segments: list[tuple[Piece, Message]], state: OrbitState, piece: Piece) -> OrbitState:
    segment = next(segment for given, segment in segments if given.basis is piece.basis)
    matrices = [matrix for block in segment.blocks("COVARIANCE") for matrix in block.parts_from("EPOCH")]
    for matrix in matrices:
        if abs((matrix.time("EPOCH", state.time_system) or np.inf) - state.epoch) > 1e-3:
            continue
        terms = [1e6 * term for row in matrix.fields(DATA_LINE) for term in numbers(row.value.split(), row.place)]
        terms += [_in_metres(matrix.one(key)) for key in COVARIANCE_KEYS if matrix.get(key)]
        lower = from_lower_triangle(terms, segment.source)
        return with_covariance(state, lower, matrix.get("COV_REF_FRAME"), piece.basis, segment.source)
    if matrices:
        return replace(state, warnings=(*state.warnings, "The orbit file has no covariance at the state taken."))
    return state


def _in_metres(term: Field) -> float:
    return number(term) * (1 if term.unit.startswith("m") else 1e6)
