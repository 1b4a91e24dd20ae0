"""A file's manoeuvres, as the impulses that the propagation applies.

A finite burn has a constant thrust, along a fixed direction of its frame. It becomes two impulses for each short slice
of it, at the slice's Gauss points: that rule is of the fourth order, where one impulse at the middle is of the second.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from glare.errors import InputError
from glare.formats.checks import triple
from glare.formats.conventions import frame, frame_name
from glare.formats.local_frames import local_frame
from glare.geometry.vectors import Floats
from glare.orbit.runtime import to_date, vector_3d
from glare.orbit.state import Manoeuvre, OrbitState
from glare.sky import DAY_S

_SLICE_RAD = 0.5  # of the orbit, at its perigee
_SLICE_M_S = 0.5  # of a burn in a local frame, which the burn itself turns
_MAX_SLICES = 3000  # about two weeks of thrust on a low orbit
_GAUSS_POINTS = 0.5 + np.array([-1, 1]) / math.sqrt(12)


@dataclass(frozen=True, eq=False)
class Burn:
    start: float
    duration_s: float
    delta_v_m_s: Floats
    frame: str  # as the file names it
    delta_mass_kg: float
    place: str  # the file and the line, for messages


def with_burns(state: OrbitState, burns: list[Burn], mass_kg: float | None) -> OrbitState:
    """The state with what is left of the burns at its epoch. `mass_kg` is the satellite's then, if it is known."""
    for burn in burns:
        if not (burn.duration_s >= 0 and np.abs(burn.delta_v_m_s).max() < 2e4):
            raise InputError(f"{burn.place}: the manoeuvre has a negative duration, or is over 20 km/s. Correct it.")
    ahead = [burn for burn in burns if burn.start >= state.epoch - 1e-6 or burn.start + burn.duration_s > state.epoch]
    impulses, notes = list[Manoeuvre](), list(state.warnings)
    for burn in sorted(ahead, key=lambda burn: burn.start):
        left_kg = mass_kg and mass_kg + sum(impulse.delta_mass_kg for impulse in impulses)
        impulses += _impulses(burn, state, left_kg)
    if ahead:
        sizes = ", ".join(_described(burn) for burn in ahead[:10]) + (", ..." if len(ahead) > 10 else "")
        notes.append(f"The orbit file's manoeuvres ({sizes}) are applied as planned.")
    if any(burn.start < state.epoch - 1e-3 for burn in ahead):
        notes.append("A burn is under way at the orbit's epoch. Only what is left of it is applied.")
    if any(burn.delta_mass_kg > 0 for burn in ahead):
        notes.append("A manoeuvre's change of mass is positive. It is taken as the mass that is lost.")
    if past := len(burns) - len(ahead):
        notes.append(f"The orbit file lists {past} manoeuvre(s) before its epoch, which its state already includes.")
    return replace(state, manoeuvres=tuple(sorted(impulses, key=lambda each: each.time)), warnings=tuple(notes))


def _described(burn: Burn) -> str:
    size = f"{np.linalg.norm(burn.delta_v_m_s):.4g} m/s"
    return f"{size} over {burn.duration_s:g} s" if burn.duration_s else size


def _impulses(burn: Burn, state: OrbitState, mass_kg: float | None) -> list[Manoeuvre]:
    lost_kg = abs(burn.delta_mass_kg)
    if burn.duration_s < 0.1:
        return [_impulse(burn, burn.start + burn.duration_s / 2, 1, lost_kg)]
    done = max(0, (state.epoch - burn.start) / burn.duration_s)
    perigee_rate = math.tau / state.period_s * math.sqrt(1 + state.eccentricity) / (1 - state.eccentricity) ** 1.5
    slices = (1 - done) * burn.duration_s * perigee_rate / _SLICE_RAD
    if slices > _MAX_SLICES:
        raise InputError(
            f"{burn.place}: the burn lasts {burn.duration_s / DAY_S:.4g} days, too long to be applied. MAN_DURATION is "
            "in seconds. If it is right, give the ephemeris that follows the burn."
        )
    count = math.ceil(max(slices, min(float(np.linalg.norm(burn.delta_v_m_s)) / _SLICE_M_S, 100), 1))
    fractions = done + (1 - done) * (np.arange(count)[:, None] + _GAUSS_POINTS).ravel() / count
    shares = np.full(len(fractions), (1 - done) / len(fractions))
    spent = lost_kg / (mass_kg + done * lost_kg) if mass_kg and lost_kg else 0
    # The same thrust gains more speed as the satellite gets lighter.
    gains = spent / -math.log1p(-spent) / (1 - spent * fractions) if 0 < spent < 1 else np.ones(len(fractions))
    return [
        _impulse(burn, float(burn.start + fraction * burn.duration_s), float(share * gain), float(share * lost_kg))
        for fraction, share, gain in zip(fractions, shares, gains, strict=True)
    ]


def _impulse(burn: Burn, time: float, share: float, lost_kg: float) -> Manoeuvre:
    if local := local_frame(burn.frame):
        return Manoeuvre(time, triple(vector_3d(local.axes @ burn.delta_v_m_s * share)), local.base, 0 - lost_kg)
    axes = frame(frame_name(burn.frame, f"{burn.place}: MAN_REF_FRAME"))
    turned = axes.getStaticTransformTo(frame("GCRF"), to_date(time)).transformVector(
        vector_3d(burn.delta_v_m_s * share)
    )
    return Manoeuvre(time, triple(turned), "GCRF", 0 - lost_kg)
