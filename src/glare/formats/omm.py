"""CCSDS OMM with SGP4 elements: KVN and XML, and the JSON and CSV of CelesTrak and Space-Track."""

import math
import re
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

from glare.errors import InputError
from glare.files.spreadsheet import Row
from glare.formats.candidates import Candidate, damaged
from glare.formats.identity import Labels, catalogue_number
from glare.formats.messages import Field, Message, neutral_metadata, number, parsed
from glare.formats.tle import element_set, sgp4_state
from glare.orbit.state import OrbitState
from glare.sky import DAY_S

# What SGP4 implies, and the JSON and CSV forms leave unsaid.
_IMPLIED = {"CENTER_NAME": "EARTH", "REF_FRAME": "TEME", "TIME_SYSTEM": "UTC", "MEAN_ELEMENT_THEORY": "SGP4"}
_ELEMENTS = (
    "EPOCH",
    "MEAN_MOTION",
    "ECCENTRICITY",
    "INCLINATION",
    "RA_OF_ASC_NODE",
    "ARG_OF_PERICENTER",
    "MEAN_ANOMALY",
)
# What Orekit's parser asks for and the state at the epoch does not depend on.
_FILLERS = {
    "EPHEMERIS_TYPE": "0",
    "CLASSIFICATION_TYPE": "U",
    "NORAD_CAT_ID": "1",
    "ELEMENT_SET_NO": "1",
    "REV_AT_EPOCH": "1",
    "BSTAR": "0",
    "MEAN_MOTION_DOT": "0",
    "MEAN_MOTION_DDOT": "0",
}


def candidates(message: Message) -> list[Candidate]:
    catalogued = catalogue_number(message.get("NORAD_CAT_ID") or "")
    return [
        Candidate(partial(_state, message), Labels.of(message.get("OBJECT_NAME"), message.get("OBJECT_ID"), catalogued))
    ]


def json_candidates(content: Any, source: str) -> list[Candidate]:
    records = content if isinstance(content, list) else [content]
    if not all(isinstance(record, dict) for record in records):
        raise InputError(f"{source}: this JSON is not a list of OMM records. Give one as CelesTrak serves it.")
    return [found for record in records for found in _of_record(record, source)]


def csv_candidates(rows: list[Row]) -> list[Candidate]:
    found = []
    for row in rows:
        is_cut = row.is_short and not {"epoch", "mean_anomaly", "bstar"} <= {*list(row.cells)[:-1]}
        if is_cut and row is rows[-1]:
            raise InputError(f"{row.place}: the row is short of cells, so the file is truncated. Fetch the file again.")
        try:
            if is_cut:
                raise InputError(f"{row.place}: the row is short of cells. Fetch the file again.")
            found += _of_record(_cells(row), row.place)
        except InputError as fault:
            [entry] = _of_record(row.cells, row.place)
            if not entry.labels.parts:  # it may be any satellite's newest
                raise
            found.append(damaged(fault, entry.labels))
    return found


def _cells(row: Row) -> dict[str, str]:
    """As they were served, before a spreadsheet saved them."""
    cells = {key: re.sub(r"^([+-]?\d*),(\d+(?:[eE][+-]?\d+)?)$", r"\1.\2", value) for key, value in row.cells.items()}
    if not re.match(r"\d{4}-", cells["epoch"]):
        cells["epoch"] = row.date("epoch").isoformat()
    if not re.search(r":\d\d:\d\d", row.cells["epoch"]):
        raise row.refusal("epoch", "has lost its seconds", "Use the file as it was served, not saved by a spreadsheet")
    return cells


def _of_record(record: Mapping[str, object], place: str) -> list[Candidate]:
    values = _IMPLIED | {key.strip().upper(): str(value).strip() for key, value in record.items() if value is not None}
    return candidates(Message("OMM", place, items=[Field(key, value, "", place) for key, value in values.items()]))


def _state(message: Message) -> OrbitState:
    theory = message.one("MEAN_ELEMENT_THEORY")
    implied = [Field(key, value, "", message.source) for key, value in _IMPLIED.items() if not message.get(key)]
    message = message.part([*message.items, *implied])
    if theory.value.upper() not in ("SGP4", "SGP/SGP4", "SGP", "SDP4", "TLE"):
        raise InputError(f"{theory.where} = {theory.value} is not SGP4. Give SGP4 elements, or an osculating OPM.")
    basis = message.basis(message.time_system())
    if basis.frame != "TEME":
        raise InputError(
            f"{message.one('REF_FRAME').where} = {message.get('REF_FRAME')}, but SGP4 elements are in TEME. Correct it."
        )
    if message.may_be_cut:
        message.one("BSTAR")  # it follows the elements, so it proves that they are whole
    b_star = number(message.one("BSTAR")) if message.get("BSTAR") else 0.0
    fillers = _FILLERS | {"EPHEMERIS_TYPE": "4" if message.get("EPHEMERIS_TYPE") == "4" else "0"}
    message.time("EPOCH", basis.time_system)  # refuses a date that does not exist, by its line
    head = [*neutral_metadata(basis.time_system, "TEME"), "MEAN_ELEMENT_THEORY = SGP4"]
    omm = parsed("OMM", "2.0", [*head, *map(message.one, _ELEMENTS), *map(" = ".join, fillers.items())])
    elements = replace(
        element_set(omm.generateTLE(), message.source),
        b_star=b_star,
        # Producers copy these two from the TLE, which prints a half and a sixth of the derivatives.
        mean_motion_dot_rad_s2=2 * _turns(message, "MEAN_MOTION_DOT") * math.tau / DAY_S**2,
        mean_motion_ddot_rad_s3=6 * _turns(message, "MEAN_MOTION_DDOT") * math.tau / DAY_S**3,
    )
    state = sgp4_state("OMM", elements, message.source)
    notes = [] if message.get("BSTAR") else ["The OMM has no BSTAR, so it says nothing of the drag."]
    return replace(state, warnings=(*state.warnings, *message.warnings, *notes))


def _turns(message: Message, key: str) -> float:
    """A derivative of the mean motion, which SGP4 does not use: zero where it cannot be read."""
    try:
        return number(message.one(key))
    except InputError:
        return 0.0
