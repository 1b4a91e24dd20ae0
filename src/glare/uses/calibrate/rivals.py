"""How two explanations of the same flags compare: by what they leave unexplained, and by how likely their limits are.

The samples alone are not enough. Under a law that turns with the orbit, a cone of 124° about an inverted boresight
gives the same outages as one of 47° about the right one, and late flags give those of a narrow cone with a long delay.
"""

import math

from glare.uses.calibrate.approaches import BODY_OF
from glare.uses.calibrate.fit import Fit

LEAST_EDGES = 4
_POOR_SHARE = 0.03  # of the lasting outages, left unexplained
_HOPELESS_SHARE = 0.15  # of the samples: a rival that leaves more explains nothing
_WORTH = 8  # of e times fewer samples that disagree, against squared sigmas of the limits
# How far real limits are from given ones. For the angles, as the logarithm of their ratio.
_SIGMAS = {"sun": 0.2, "moon": 0.4, "earth": 0.3}
_DELAY_SIGMA_S = 120
_LIMB_FLOOR_DEG = 10  # added to the limb's angles, which may be 0
# In squared sigmas: a limit that was not given; a head that bears the Moon well, as many do; and the most for a head.
_NOT_GIVEN, _BEARS_MOON, _MOST = 4, 1.5, 25


def is_poor(fit: Fit) -> bool:
    return fit.misfit > _tolerated(fit)


def departure(fit: Fit) -> float:
    """Of a head's limits from the mission file's, in squared sigmas."""
    return min(sum(_departures(fit).values()), _MOST)


def gain(rivals: list[Fit], fits: list[Fit]) -> float:
    """Positive if the rivals do better. The hours in which they have a head switched off count against neither."""
    samples, own_samples = (max(sum(len(fit.all_flags) for fit in each), 1) for each in (rivals, fits))
    off, floor = sum(fit.long_off for fit in rivals) / samples, sum(map(_tolerated, rivals)) / samples / 3
    left, own = sum(fit.misfit for fit in rivals) / samples - off, sum(fit.misfit for fit in fits) / own_samples - off
    is_hopeless = left > _HOPELESS_SHARE or max(map(departure, rivals)) >= _MOST
    if is_hopeless or sum(len(fit.edges.times) for fit in rivals) < LEAST_EDGES:
        return -math.inf
    explains = _WORTH * math.log((max(own, 0) + floor) / (left + floor))
    return explains + sum(map(departure, fits)) - sum(map(departure, rivals))


def grounds(rival: Fit, fit: Fit) -> str:
    """Why a rival is believed, as a sentence."""
    key = max(departures := _departures(fit), key=departures.__getitem__)
    if 2 * rival.misfit > fit.misfit and key in fit.limits.angles_deg:
        return f"As it is given, only a {key} of {fit.limits.angles_deg[key]:.0f} would explain the outages."
    before, after = (f"{each.misfit / len(each.all_flags):.1%}" for each in (fit, rival))
    if rival.misfit < fit.misfit:
        return f"The samples that no fit explains would fall from {before} to {after}."
    return "Its limits would then be far nearer to the given ones."


def _tolerated(fit: Fit) -> float:
    return max(_POOR_SHARE * fit.all_flags.count(fit.lasting), 10)


def _departures(fit: Fit) -> dict[str, float]:
    found = {"reacquire_s": ((fit.limits.reacquire_s - fit.geometry.tracker.reacquire_s) / _DELAY_SIGMA_S) ** 2}
    for key, approach in fit.geometry.approaches.items():
        body, given_deg, angle_deg = BODY_OF[key], approach.given_deg, fit.limits.angles_deg.get(key)
        if given_deg is None:
            found[key] = 0 if angle_deg is None else _NOT_GIVEN
            continue
        if angle_deg is None:
            angle_deg = float(approach.threat_at(fit.some_working_times).min(initial=given_deg))
        floor_deg = _LIMB_FLOOR_DEG * (body == "earth")
        squared = (math.log(max(angle_deg + floor_deg, 0.1) / (given_deg + floor_deg)) / _SIGMAS[body]) ** 2
        found[key] = min(squared, _BEARS_MOON) if body == "moon" and angle_deg < given_deg else squared
    return found
