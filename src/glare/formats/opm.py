"""CCSDS OPM: the state vector, its covariance and its manoeuvres."""

import numpy as np

from glare.errors import InputError
from glare.formats.burns import Burn, with_burns
from glare.formats.candidates import Candidate
from glare.formats.checks import Wording, state_in_gcrf
from glare.formats.covariance import from_lower_triangle, with_covariance
from glare.formats.identity import Labels
from glare.formats.messages import Field, Message, epoch_of, in_si, number
from glare.orbit.state import OrbitState

_PARTS = ("X", "Y", "Z", "X_DOT", "Y_DOT", "Z_DOT")
COVARIANCE_KEYS = tuple(f"C{row}_{column}" for index, row in enumerate(_PARTS) for column in _PARTS[: index + 1])
METADATA_KEYS = ("CENTER_NAME", "REF_FRAME", "REF_FRAME_EPOCH", "TIME_SYSTEM", "COV_REF_FRAME", "EPOCH")
_BURN_KEYS = (
    "MAN_EPOCH_IGNITION",
    "MAN_DURATION",
    "MAN_DELTA_MASS",
    "MAN_REF_FRAME",
    "MAN_DV_1",
    "MAN_DV_2",
    "MAN_DV_3",
)
_UNUSED_KEYS = (
    *("SEMI_MAJOR_AXIS", "ECCENTRICITY", "INCLINATION", "RA_OF_ASC_NODE", "ARG_OF_PERICENTER", "TRUE_ANOMALY"),
    *("MEAN_ANOMALY", "GM", "MASS", "SOLAR_RAD_AREA", "SOLAR_RAD_COEFF", "DRAG_AREA", "DRAG_COEFF"),
)
_WORDING = Wording(
    if_metres="write [m] after each",
    if_metres_per_second="write [m/s] after each",
    if_kilometres="write [km] after each",
)


def candidates(message: Message) -> list[Candidate]:
    return [Candidate(lambda: _state(message), Labels.of(message.get("OBJECT_NAME"), message.get("OBJECT_ID")))]


def _state(message: Message) -> OrbitState:
    epoch, *parts = (message.one(key) for key in ("EPOCH", *_PARTS))
    basis = message.basis(message.time_system())
    time = epoch_of(epoch, basis.time_system)
    vector = np.array([in_si(part, "km/s" if "DOT" in part.key else "km") for part in parts])
    terms = [_covariance_term(message, key) for key in COVARIANCE_KEYS if any(map(message.get, COVARIANCE_KEYS))]
    burns = [_burn(given, basis.time_system) for given in _burns(message)]

    warnings = message.all_warnings({*METADATA_KEYS, *_PARTS, *COVARIANCE_KEYS, *_BURN_KEYS, *_UNUSED_KEYS})
    state = state_in_gcrf("OPM", time, vector, basis, message.source, _WORDING, warnings=warnings)
    if terms:
        matrix = from_lower_triangle(terms, message.source)
        state = with_covariance(state, matrix, message.get("COV_REF_FRAME"), basis, message.source)
    return with_burns(state, burns, optional_positive(message, "MASS"))


def _covariance_term(message: Message, key: str) -> float:
    return in_si(message.one(key), ("km**2", "km**2/s", "km**2/s**2")[key.count("DOT")])


def optional_positive(message: Message, key: str) -> float | None:
    """An optional value, such as a mass. None if it is missing, unreadable or not positive."""
    try:
        return max(number(message.one(key)), 0) or None
    except InputError:
        return None


def _burns(message: Message) -> list[Message]:
    """A key that comes again opens the next manoeuvre."""
    burns: list[Message] = []
    for item in message.items:
        if isinstance(item, Field) and item.key in _BURN_KEYS and item.value:
            if not burns or burns[-1].get(item.key):
                burns.append(Message("manoeuvre", item.place))
            burns[-1].items.append(item)
    return burns


def _burn(given: Message, system: str) -> Burn:
    return Burn(
        start=epoch_of(given.one("MAN_EPOCH_IGNITION"), system),
        duration_s=in_si(given.one("MAN_DURATION"), "s"),
        delta_v_m_s=np.array([in_si(given.one(f"MAN_DV_{axis}"), "km/s") for axis in "123"]),
        frame=given.one("MAN_REF_FRAME").value,
        delta_mass_kg=number(given.one("MAN_DELTA_MASS")) if given.get("MAN_DELTA_MASS") else 0.0,
        place=given.one("MAN_REF_FRAME").place,
    )
