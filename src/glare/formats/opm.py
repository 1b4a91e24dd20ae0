"""CCSDS OPM: the state vector, its covariance and its manoeuvres."""

import numpy as np

from glare.errors import InputError
from glare.formats.burns import Burn, with_burns
from glare.formats.candidates import Candidate
from glare.formats.checks import Wording, six, state_in_gcrf, triple
from glare.formats.covariance import with_covariance
from glare.formats.identity import Labels
from glare.formats.messages import Field, Message, neutral_metadata, number, parsed
from glare.orbit.runtime import from_date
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
    vector = [message.one(key) for key in ("EPOCH", *_PARTS)]
    basis = message.basis(message.time_system())
    message.time("EPOCH", basis.time_system)  # refuses a date that does not exist, by its line
    terms = [message.one(key) for key in COVARIANCE_KEYS] if any(map(message.get, COVARIANCE_KEYS)) else []
    burns = _burns(message)
    body = [*neutral_metadata(basis.time_system), *vector, *terms, *(line for burn in burns for line in _lines(burn))]
    opm = parsed("OPM", "3.0", body)

    warnings = message.doubts({*METADATA_KEYS, *_PARTS, *COVARIANCE_KEYS, *_BURN_KEYS, *_UNUSED_KEYS})
    time, motion = from_date(opm.getDate()), six(opm.getPVCoordinates())
    state = state_in_gcrf("OPM", time, motion, basis, message.source, _WORDING, warnings=warnings)
    if terms:
        matrix = np.array(opm.getData().getCovarianceBlock().getCovarianceMatrix().getData())
        state = with_covariance(state, matrix, message.get("COV_REF_FRAME"), basis, message.source)
    planned = [
        Burn(
            start=from_date(read.getEpochIgnition()),
            duration_s=float(read.getDuration()),
            delta_v_m_s=np.array(triple(read.getDV())),
            frame=given.one("MAN_REF_FRAME").value,
            delta_mass_kg=number(given.one("MAN_DELTA_MASS")) if given.get("MAN_DELTA_MASS") else 0.0,
            place=given.one("MAN_REF_FRAME").place,
        )
        for read, given in zip(opm.getManeuvers(), burns, strict=True)
    ]
    return with_burns(state, planned, positive(message, "MASS"))


def positive(message: Message, key: str) -> float | None:
    """A figure that is welcome but not needed."""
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


def _lines(burn: Message) -> list[Field | str]:
    stand_ins = {"MAN_DELTA_MASS": "MAN_DELTA_MASS = -1e-9", "MAN_REF_FRAME": "MAN_REF_FRAME = GCRF"}
    return [stand_ins.get(key) or burn.one(key) for key in _BURN_KEYS]
