"""CCSDS OMM with SGP4 elements: KVN and XML, and the JSON and CSV of CelesTrak and Space-Track."""

import math
import re
from collections.abc import Mapping
from dataclasses import replace
from functools import partial

from glare.errors import InputError
from glare.files.dates import DateError, parse_date
from glare.files.spreadsheet import TableRow
from glare.formats.candidates import Candidate, damaged
from glare.formats.conventions import parse_time
from glare.formats.identity import Labels, catalogue_number
from glare.formats.messages import Field, Message, epoch_of, in_si, number
from glare.formats.tle import check_ephemeris_type, sgp4_state
from glare.orbit.state import ElementSet, OrbitState
from glare.sky import DAY_S

# What SGP4 implies, and the JSON and CSV forms leave unsaid.
_IMPLIED = {"CENTER_NAME": "EARTH", "REF_FRAME": "TEME", "TIME_SYSTEM": "UTC", "MEAN_ELEMENT_THEORY": "SGP4"}


def candidates(message: Message) -> list[Candidate]:
    catalogued = catalogue_number(message.get("NORAD_CAT_ID") or "")
    return [
        Candidate(partial(_state, message), Labels.of(message.get("OBJECT_NAME"), message.get("OBJECT_ID"), catalogued))
    ]


def csv_candidates(rows: list[TableRow]) -> list[Candidate]:
    found = []
    for row in rows:
        is_cut = row.is_short and not {"epoch", "mean_anomaly", "bstar"} <= {*list(row.cells)[:-1]}
        if is_cut and row is rows[-1]:
            raise InputError(f"{row.place}: the row is short of cells, so the file is truncated. Fetch the file again.")
        try:
            if is_cut:
                raise InputError(f"{row.place}: the row is short of cells. Fetch the file again.")
            found += of_record(_cells(row), row.place)
        except InputError as fault:
            [entry] = of_record(row.cells, row.place)
            if not entry.labels.parts:  # it may be any satellite's newest
                raise
            found.append(damaged(fault, entry.labels))
    return found


def _cells(row: TableRow) -> dict[str, str]:
    """The cells, with the decimal commas and the local dates of a spreadsheet undone."""
    cells = {key: re.sub(r"^([+-]?\d*),(\d+(?:[eE][+-]?\d+)?)$", r"\1.\2", value) for key, value in row.cells.items()}
    if not re.match(r"\d{4}-", cells["epoch"]):
        cells["epoch"] = row.date("epoch").isoformat()
    if not re.search(r":\d\d:\d\d", row.cells["epoch"]):
        raise row.refusal("epoch", "has lost its seconds", "Use the file as it was served, not saved by a spreadsheet")
    return cells


def of_record(record: Mapping[str, object], place: str) -> list[Candidate]:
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
    notes = check_ephemeris_type(message.get("EPHEMERIS_TYPE"), message.source)
    if message.may_be_cut:
        message.one("BSTAR")  # it follows the elements, so it proves that they are whole
    b_star = number(message.one("BSTAR")) if message.get("BSTAR") else 0.0
    elements = ElementSet(
        epoch=epoch_of(message.one("EPOCH"), basis.time_system),
        mean_motion_rad_s=in_si(message.one("MEAN_MOTION"), "rev/d"),
        eccentricity=in_si(message.one("ECCENTRICITY"), "1"),
        inclination_rad=in_si(message.one("INCLINATION"), "deg"),
        raan_rad=_within_a_turn(message.one("RA_OF_ASC_NODE")),
        argument_of_perigee_rad=_within_a_turn(message.one("ARG_OF_PERICENTER")),
        mean_anomaly_rad=_within_a_turn(message.one("MEAN_ANOMALY")),
        b_star=b_star,
        # Producers copy these two from the TLE, which prints a half and a sixth of the derivatives.
        mean_motion_dot_rad_s2=2 * _derivative(message, "MEAN_MOTION_DOT") * math.tau / DAY_S**2,
        mean_motion_ddot_rad_s3=6 * _derivative(message, "MEAN_MOTION_DDOT") * math.tau / DAY_S**3,
    )
    state = sgp4_state("OMM", elements, message.source)
    if not message.get("BSTAR"):
        notes += ("The OMM has no BSTAR, so it says nothing of the drag.",)
    state = replace(state, warnings=(*state.warnings, *message.warnings, *notes))
    return with_prediction_noted(state, message.get("CREATION_DATE") or "")


def with_prediction_noted(state: OrbitState, creation_date: str) -> OrbitState:
    """Warns of a set whose epoch is after its creation. A date that was cut short counts from its latest instant."""
    try:
        created = parse_date(creation_date).as_datetime()
    except DateError:
        return state
    ahead_s = state.epoch - parse_time(created.isoformat(), "UTC", "")
    if ahead_s <= (DAY_S, 60, 1)[min(creation_date.count(":"), 2)]:
        return state
    lead = f"{ahead_s / 3600:.1f} hours" if ahead_s > 3600 else f"{ahead_s:.0f} s"
    note = (
        f"The element set's epoch is {lead} after its creation, on {created:%Y-%m-%dT%H:%M:%SZ}. It is its producer's "
        "prediction, and may include a manoeuvre that is only planned."
    )
    return replace(state, warnings=(*state.warnings, note))


def _within_a_turn(angle: Field) -> float:
    """In radians, from 0 to 2π."""
    from org.hipparchus.util import MathUtils

    return float(MathUtils.normalizeAngle(in_si(angle, "deg"), math.pi))


def _derivative(message: Message, key: str) -> float:
    """A derivative of the mean motion, which SGP4 does not use: zero where it cannot be read."""
    try:
        return number(message.one(key))
    except InputError:
        return 0.0
