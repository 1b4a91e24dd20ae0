"""From a fit to the values of the mission file's keys. No limit is narrowed past where the head was seen to work."""

import math
from dataclasses import dataclass, replace
from typing import Literal, TypeAlias

import numpy as np

from glare.mission import Tracker
from glare.uses.calibrate.approaches import BODY_OF, DARK_EARTH, EARTH, Geometry
from glare.uses.calibrate.fit import Fit

Evidence: TypeAlias = Literal["fitted", "bounded", "none"]
REACQUIRE = "reacquire_s"
_MOST_SIGMA_DEG = 45  # that the mission file takes


@dataclass(frozen=True)
class Value:
    key: str
    given: float | None
    value: float | None
    evidence: Evidence = "none"
    edges: int = 0  # on which it rests
    standard_error: float | None = None
    nearest_deg: float | None = None  # the body's nearest approach while the head worked
    nearest_time: float | None = None


def sigma_key(key: str) -> str:
    return f"{BODY_OF[key]}_exclusion_sigma_deg"


def values_of(fit: Fit) -> list[Value]:
    """Each angle that is given or found, the sigma of each body's angle, and the delay."""
    tracker = fit.geometry.tracker
    angles = {key: _angle(fit, key) for key in fit.geometry.approaches}
    if DARK_EARTH in angles and (angles[DARK_EARTH].value or 0) > (angles[EARTH].value or 0):
        # Lit ground is at least as bright as dark ground, and the mission file holds to that.
        dark = angles[DARK_EARTH]
        if dark.evidence == "none":
            angles[DARK_EARTH] = replace(dark, value=angles[EARTH].value, evidence="bounded")
        else:
            angles[EARTH] = replace(angles[EARTH], value=dark.value, evidence=dark.evidence)
    found = [each for each in angles.values() if each.value is not None]
    sigmas: dict[str, Value] = {}
    for angle in found:
        key, scatter_deg = sigma_key(angle.key), fit.edges.scatter_deg(angle.key)
        sigma = Value(key, getattr(tracker, key), getattr(tracker, key))
        if scatter_deg is not None:
            sigma_deg = min(math.hypot(scatter_deg, angle.standard_error or 0), _MOST_SIGMA_DEG)
            sigma = replace(sigma, value=_rounded_up(sigma_deg), evidence="fitted", edges=angle.edges)
        sigmas[key] = max(sigmas.get(key, sigma), sigma, key=lambda each: (each.evidence == "fitted", each.value))
    return [*found, *sigmas.values(), _delay(fit)]


def as_given(geometry: Geometry) -> list[Value]:
    """The same keys, for a head of which nothing can be learnt."""
    given = {key: each.given_deg for key, each in geometry.approaches.items() if each.given_deg is not None}
    given |= {key: getattr(geometry.tracker, key) for key in (*map(sigma_key, given), REACQUIRE)}
    return [Value(key, value, value) for key, value in given.items()]


def calibrated(tracker: Tracker, values: list[Value]) -> Tracker:
    return tracker.model_copy(update={each.key: each.value for each in values if each.evidence != "none"})


def _delay(fit: Fit) -> Value:
    given_s = fit.geometry.tracker.reacquire_s
    if not fit.has_delay:
        return Value(REACQUIRE, given_s, given_s)
    exits, error_s = int(fit.edges.is_exit.sum()), float(fit.edges.standard_errors()[-1])
    return Value(REACQUIRE, given_s, round(fit.limits.reacquire_s, 1), "fitted", exits, error_s)


def _angle(fit: Fit, key: str) -> Value:
    approach, flags = fit.geometry.approaches[key], fit.flags
    found = Value(key, approach.given_deg, approach.given_deg)
    # A valid flag while another body blinds the head is more likely a glitch than a proof.
    working = flags.times[flags.valid & ~flags.inside(fit.limits.without(key).windows(fit.geometry))]
    if np.isfinite(threats_deg := approach.threat_at(working)).any():
        found = replace(found, nearest_deg=float(threats_deg.min()), nearest_time=float(working[threats_deg.argmin()]))
    given_deg, nearest_deg = approach.given_deg, found.nearest_deg
    if (angle_deg := fit.limits.angles_deg.get(key)) is not None:
        edges, error_deg = int(fit.edges.of_cone(key).sum()), None
        if edges:
            error_deg = float(fit.edges.standard_errors(fit.has_delay)[fit.edges.keys.index(key)])
        elif given_deg is not None and angle_deg < given_deg:  # no edge tells where it is
            angle_deg = max(angle_deg, min(given_deg, math.inf if nearest_deg is None else nearest_deg))
        value_deg = max(round(angle_deg, 2), _least_deg(key))
        return replace(found, value=value_deg, evidence="fitted", edges=edges, standard_error=error_deg)
    if given_deg is not None and nearest_deg is not None and nearest_deg < given_deg:
        return replace(found, value=min(max(_rounded_up(nearest_deg), _least_deg(key)), given_deg), evidence="bounded")
    return found


def _least_deg(key: str) -> float:
    """An angle of 0 would make the Sun or the Moon harmless."""
    return 0 if BODY_OF[key] == "earth" else 0.01


def _rounded_up(angle_deg: float) -> float:
    return math.ceil(angle_deg * 100) / 100
