"""The MEME ephemerides of Starlink (Space-Track's "modified ITC"), for which Orekit has no parser.

Each state is a UTC date as YYYYDDDhhmmss.sss, then kilometres in EME2000. Three lines of covariance may follow it.
"""

import re
from dataclasses import replace
from functools import partial

import numpy as np

from glare.errors import InputError
from glare.formats.candidates import Candidate
from glare.formats.conventions import Basis, parse_time
from glare.formats.covariance import from_lower_triangle, with_covariance
from glare.formats.ephemerides import FileEphemeris, candidate
from glare.formats.identity import labels_in_file_name
from glare.formats.messages import Field, numbers
from glare.formats.pieces import Piece
from glare.orbit.state import OrbitState

_STAMP = re.compile(r"((?:19|20)\d\d)([0-3]\d\d)([0-2]\d)([0-5]\d)([0-6]\d(?:\.\d+)?)(?:\s|$)")


def recognises(head: str) -> bool:
    marks = r"^[ \t]*(ephemeris_start:|UVW\s*\n\s*\d{13}\.|(19|20)\d{11}\.\d{3}([ \t]+-?\d+\.\d+){6}[ \t]*$)"
    return bool(re.search(marks, head[:2000], re.MULTILINE | re.IGNORECASE))


def candidates(text: str, source: str, file_name: str) -> list[Candidate]:
    return [candidate(partial(_ephemeris, text, source), labels_in_file_name(file_name))]


def _ephemeris(text: str, source: str) -> FileEphemeris:
    header, blocks = "", list[list[Field]]()
    for number, raw in enumerate(text.split("\n"), 1):
        line = Field("", " ".join(raw.upper().split()), "", f"{source}, line {number}")
        if _STAMP.match(line.value):
            blocks.append([line])
        elif not blocks:
            header += f"{line.value}\n"
        elif re.match(r"CREATED:|EPHEMERIS_START:", line.value):
            raise InputError(f"{line.place}: a second ephemeris starts here, perhaps another satellite's. Keep one.")
        elif line.value and line.value[0] != "#":
            blocks[-1].append(line)
    if not blocks:
        raise InputError(f"{source}: the MEME ephemeris holds no state. Fetch it again.")
    terms = [sum(len(line.value.split()) for line in block) for block in (blocks[0], blocks[-1])]
    if terms[1] < max(7, terms[0]) or 7 < terms[1] < 28:
        raise InputError(
            f"{blocks[-1][-1].place}: the file stops within its last state: it is truncated. Fetch it again."
        )
    times, vectors = zip(*(_state(block[0]) for block in blocks), strict=True)

    notes, created, stop = [], _header_time(header, "CREATED"), _header_time(header, "EPHEMERIS_STOP")
    if stop is not None and stop - max(times) > 0.99 * np.diff(times[-2:]).max(initial=1.0):
        raise InputError(
            f"{source}: ephemeris_stop is {stop - max(times):.0f} s past the last state. If the file is truncated, "
            "fetch it again. If it was shortened on purpose, correct ephemeris_stop."
        )
    if created is None:
        notes.append("The ephemeris has no readable `created:` date, so all of it is taken as a prediction.")
    piece = Piece.of(np.array(times), 1e3 * np.array(vectors), Basis.of("EME2000", "UTC"), created is None)
    completed = partial(_with_covariance, dict(zip(times, blocks, strict=True)), header.split()[-1:])
    return FileEphemeris(
        "MEME", source, [piece], created, tuple(notes), frame_is_stated=bool(header.strip()), completed=completed
    )


def _state(line: Field) -> tuple[float, list[float]]:
    stamp, *words = line.value.split()
    if len(words) != 6:
        raise InputError(f"{line.place}: `{line.value[:140]}` is not a date and 6 numbers. Fetch the file again.")
    date = _STAMP.sub(r"\1-\2T\3:\4:\5", stamp)
    return parse_time(date, "UTC", f"{line.place}: the date"), numbers(words, line.place)


def _header_time(header: str, key: str) -> float | None:
    found = re.search(rf"{key} ?: ?([\d-]+[ T][\d:.]+)", header)
    try:
        return parse_time(found[1], "UTC", "") if found else None
    except InputError:
        return None


def _with_covariance(blocks: dict[float, list[Field]], label: list[str], state: OrbitState, piece: Piece) -> OrbitState:
    """`label` is the header's last word, which names the covariance's frame."""
    _, *lines = blocks[state.epoch]
    if not lines:
        return state
    try:
        terms = [1e6 * term for line in lines for term in numbers(line.value.split(), line.place)]
        return with_covariance(state, from_lower_triangle(terms, ""), "".join(label) or "UVW", piece.basis, "")
    except InputError as error:
        note = f"The orbit file's covariance is not used: {str(error).rpartition(': ')[2]}"
        return replace(state, warnings=(*state.warnings, note))
