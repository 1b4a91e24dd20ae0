"""CCSDS OPM: the state vector, its covariance and its impulsive manoeuvres."""

from dataclasses import replace
from typing import Any, Literal

import numpy as np

from glare.errors import InputError
from glare.geometry.frames import orbit_normal, triad
from glare.geometry.vectors import cross
from glare.orbit.readers.candidates import Candidate
from glare.orbit.readers.conventions import frame, frame_name, parse_date, state_in_gcrf, triple
from glare.orbit.readers.identity import Labels
from glare.orbit.readers.messages import Field, Message
from glare.orbit.runtime import from_date, to_date
from glare.orbit.state import Manoeuvre, OrbitState

_LOCAL_FRAMES: dict[str, Literal["QSW", "TNW"]] = {"RTN": "QSW", "RSW": "QSW", "RIC": "QSW", "QSW": "QSW", "TNW": "TNW"}
_STATE_KEYS = ("EPOCH", "X", "Y", "Z", "X_DOT", "Y_DOT", "Z_DOT")
_MANOEUVRE_KEYS = (
    "MAN_EPOCH_IGNITION",
    "MAN_DURATION",
    "MAN_DELTA_MASS",
    "MAN_REF_FRAME",
    *(f"MAN_DV_{n}" for n in "123"),
)
_UNUSED_KEYS = (
    *("SEMI_MAJOR_AXIS", "ECCENTRICITY", "INCLINATION", "RA_OF_ASC_NODE", "ARG_OF_PERICENTER", "TRUE_ANOMALY"),
    *("MEAN_ANOMALY", "GM", "MASS", "SOLAR_RAD_AREA", "SOLAR_RAD_COEFF", "DRAG_AREA", "DRAG_COEFF"),
)

# Orekit's parsers know no Veis frame, so frames are read here, and the parsers are shown a neutral one.
NEUTRAL_FRAMES = dict.fromkeys(("REF_FRAME", "COV_REF_FRAME", "MAN_REF_FRAME"), "GCRF")


def candidates(message: Message) -> list[Candidate]:
    return [Candidate(lambda: _state(message), Labels.of(message.get("OBJECT_NAME"), message.get("OBJECT_ID")))]


def _state(message: Message) -> OrbitState:
    epoch, *_ = (message.one(key) for key in _STATE_KEYS)
    axes, names = message.conventions()
    parse_date(epoch.value, names["time_system"], epoch.where)
    counts = {key: len(message.fields(key)) for key in _MANOEUVRE_KEYS}
    if len(set(counts.values())) > 1:
        missing = min(counts, key=lambda key: counts[key])
        raise InputError(f"{message.source}: a manoeuvre has no {missing}, so the file may be truncated. Add it.")
    opm = message.parsed(**NEUTRAL_FRAMES, **dict.fromkeys(_UNUSED_KEYS, ""))
    state = state_in_gcrf("OPM", opm.getDate(), opm.getPVCoordinates(), axes, message.source, **names)
    if block := opm.getData().getCovarianceBlock():
        matrix = np.array(block.getCovarianceMatrix().getData())
        state = with_covariance(state, matrix, next(iter(message.fields("COV_REF_FRAME")), None), axes, message.source)

    burns = zip(opm.getManeuvers(), message.fields("MAN_REF_FRAME"), strict=True)
    manoeuvres = [_manoeuvre(burn, named) for burn, named in burns if _is_ahead(burn, state)]
    notes = []
    if manoeuvres:
        sizes = ", ".join(f"{np.linalg.norm(burn.delta_v_m_s):.4g}" for burn in manoeuvres)
        notes.append(f"The orbit file's impulsive manoeuvres ({sizes} m/s) are applied as planned.")
    if past := opm.getNbManeuvers() - len(manoeuvres):
        notes.append(f"The orbit file lists {past} manoeuvre(s) before its epoch, which its state already includes.")
    return replace(state, manoeuvres=tuple(sorted(manoeuvres, key=lambda burn: burn.time)), warnings=tuple(notes))


def _is_ahead(burn: Any, state: OrbitState) -> bool:
    return bool(from_date(burn.getEpochIgnition()) + burn.getDuration() >= state.epoch)


def _manoeuvre(burn: Any, named: Field) -> Manoeuvre:
    date, impulse = burn.getEpochIgnition(), burn.getDV()
    if burn.getDuration() > 0:
        raise InputError(
            f"{named.place}: the manoeuvre of {date} has MAN_DURATION = {burn.getDuration():g} s, and only impulses "
            "are applied. Give it as an impulse at mid-burn with MAN_DURATION = 0, or give a state from after it."
        )
    if local := _LOCAL_FRAMES.get(named.value.upper().split("_")[0]):
        return Manoeuvre(from_date(date), triple(impulse), local, burn.getDeltaMass())
    turn = frame(frame_name(named.value, named.where)).getStaticTransformTo(frame("GCRF"), date)
    return Manoeuvre(from_date(date), triple(turn.transformVector(impulse)), "GCRF", burn.getDeltaMass())


def with_covariance(state: OrbitState, matrix: Any, named: Field | None, default: Any, source: str) -> OrbitState:
    """The state with a 6×6 covariance in SI units, given in the `named` frame or else in Orekit's `default` one."""
    import jpype
    from org.orekit.utils import CartesianDerivativesFilter

    position, velocity = state.vector[:3], state.vector[3:]
    if named and (local := _LOCAL_FRAMES.get(named.value.upper().split("_")[0])):
        first, normal = position if local == "QSW" else velocity, orbit_normal(position, velocity)
        axes = triad(first, cross(normal, first))
        jacobian = np.kron(np.eye(2), axes)
        if named.value.upper().endswith("_ROTATING"):
            rate = cross(position, velocity) / (position @ position)
            jacobian[3:, :3] = cross(rate, axes.T).T
    else:
        axes = frame(frame_name(named.value, named.where)) if named else default
        filled = jpype.JArray.of(np.zeros((6, 6)))
        axes.getTransformTo(frame("GCRF"), to_date(state.epoch)).getJacobian(CartesianDerivativesFilter.USE_PV, filled)
        jacobian = np.array(filled)

    sigmas = np.sqrt(np.abs(np.diag(matrix)))
    scale = np.where(sigmas > 0, sigmas, 1)
    # The tolerance allows for a matrix that was printed with few digits.
    if not np.isfinite(matrix).all() or np.linalg.eigvalsh(matrix / np.outer(scale, scale)).min() < -1e-2:
        raise InputError(f"{source}: the covariance is not positive, or is truncated. Correct it, or remove it.")
    if not matrix.any():
        return state  # a placeholder, not a claim of perfect knowledge
    return replace(state, covariance=tuple(map(tuple, (jacobian @ matrix @ jacobian.T).tolist())))
