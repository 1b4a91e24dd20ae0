"""What a run starts from: the newest orbit and the mission file's drag, corrected by whatever evidence there is.

The evidence is an element set's B*, and past orbits. A precise state is never moved: the past gives it only its drag.
"""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace

import numpy as np
from pydantic import TypeAdapter

from glare.geometry.elements import AXIS, normals, turned
from glare.geometry.frames import triad
from glare.geometry.vectors import Floats, cross
from glare.mission import Mission
from glare.orbit import dsst, keeping, mean_elements, noise
from glare.orbit.cache import Cache
from glare.orbit.fit import LEAST_SCALE, Scale, Solution
from glare.orbit.forces import Drag
from glare.orbit.history import History, fit_history
from glare.orbit.keeping import HeldAltitude, HeldPlane
from glare.orbit.runtime import orekit, refusing
from glare.orbit.state import OrbitState
from glare.sky import DAY_S, Sky, check_span

_FEWEST_ORBITS = 3  # with two, neither an outlier nor a manoeuvre can be told from drag
_SHORTEST_PAST_S = 2 * DAY_S
_MOST_ORBITS = 128  # more say nothing new: the weather between them is the noise
_LEAST_GAP_S = 1800.0  # two orbits that are nearer in time are one determination
_B_STAR_SHARE, _B_STAR_NOISE = 0.35, 1e-5  # the scatter of one set's B* about the mean of its months
_MOST_B_STAR_SCALE = 20  # more comes from a manoeuvre in the set's own tracking
_ROUGH_AXIS_M = 20.0  # a state with a larger sigma is worth less than the fit


@dataclass(frozen=True)
class Estimate:
    state: OrbitState  # osculating; a fitted one has the fit's covariance
    scale: Scale  # of the mission file's drag
    evidence: str | None = None  # for the scale
    history: History | None = None
    altitude: HeldAltitude | None = None
    plane: HeldPlane | None = None
    warnings: tuple[str, ...] = ()


def estimate(mission: Mission, state: OrbitState, past: Sequence[OrbitState], cache: Cache) -> Estimate:
    """`past` may be in any order. Orbits outside `restitution.fit_days` before the state's epoch are left out."""
    prior = Estimate(state, Scale(1.0, float(np.sqrt(np.expm1(mission.uncertainty.drag_sigma**2)))))
    orbits, held = _chosen(past, state, mission.restitution.fit_days * DAY_S), mission.orbit_keeping
    if len(orbits) < _FEWEST_ORBITS or state.epoch - orbits[0].epoch < _SHORTEST_PAST_S:
        orbits = [state]
    if len(orbits) == 1 and not (state.is_sgp4 or held.altitude or held.local_time):
        return prior
    check_span(cache.sources, orbits[0].epoch - DAY_S, state.epoch + DAY_S)
    drag, stored = Drag.of(mission, state.epoch, state.epoch, cache.sources), TypeAdapter(Estimate)
    remedy = "Check it, or set restitution.fit_days = 0 to leave the past orbits out."

    def build() -> bytes:
        with orekit(cache), refusing(f"{state.source}: the orbit cannot be fitted", remedy):
            return stored.dump_json(_estimate(prior, orbits, drag, mission, cache))

    recipe = [[asdict(each) for each in orbits], drag.recipe, prior.scale, held.model_dump()]
    return stored.validate_json(cache.fetch("estimates", recipe, build))


def _chosen(past: Sequence[OrbitState], newest: OrbitState, reach_s: float) -> list[OrbitState]:
    """Oldest first, thinned if there are too many. Of two for one time, the one given last holds."""
    within = (each for each in past if newest.epoch - reach_s <= each.epoch < newest.epoch)
    ordered, width_s = sorted(within, key=lambda each: each.epoch), _LEAST_GAP_S
    # The bins are fixed in time, so that tomorrow's run chooses the same orbits and finds them in the cache.
    while len(bins := {each.epoch // width_s: each for each in ordered}) >= _MOST_ORBITS:
        width_s *= 2
    chosen = [newest]
    for each in reversed(bins.values()):
        if chosen[-1].epoch - each.epoch >= _LEAST_GAP_S:
            chosen.append(each)
    return chosen[::-1]


def _estimate(prior: Estimate, orbits: list[OrbitState], drag: Drag, mission: Mission, cache: Cache) -> Estimate:
    state, times, held = prior.state, np.array([each.epoch for each in orbits]), mission.orbit_keeping
    sky, elements = Sky(cache.sources, times[0], times[-1]), mean_elements.of_many(orbits, cache)
    sinking_m_s = float(dsst.sinking_m_s(times[-1:], elements[-1:], drag)[0])
    found, used, moved = _with_b_star(prior, sinking_m_s), np.isfinite(elements[:, AXIS]), state.is_sgp4
    if used.sum() >= _FEWEST_ORBITS:
        history, solution = fit_history(orbits, elements, drag, found.scale, sky)
        found, used = _with_history(found, history, solution, held.altitude), history.used
        if moved := state.is_sgp4 or noise.axis_sigma_m(state) > _ROUGH_AXIS_M:
            elements[-1] = _corrected(elements[-1:], solution, sky.pole(times[-1:]))
            found = replace(found, state=_with_covariance(state, solution))
    if moved:
        found = replace(found, state=mean_elements.with_mean_elements(found.state, elements[-1]))
    times, elements = times[used], elements[used]
    if held.altitude:
        found = replace(found, altitude=keeping.held_altitude(held, times, elements, found.scale.value * sinking_m_s))
    if held.local_time:
        found = replace(found, plane=keeping.held_plane(held, times, elements, sky, str(mission.source)))
    return found


def _with_b_star(prior: Estimate, sinking_m_s: float) -> Estimate:
    """B* means nothing outside SGP4's own atmosphere, but the rate at which it lowers the orbit does."""
    state = prior.state
    if not (state.element_set and state.element_set.b_star and sinking_m_s > 0 and prior.scale.sigma):
        return prior
    per_b_star = mean_elements.sinking_per_b_star_m_s(state) / sinking_m_s
    value, floor = per_b_star * state.element_set.b_star, abs(per_b_star) * _B_STAR_NOISE
    if not -5 * floor < value < _MOST_B_STAR_SCALE + 3 * floor:
        warning = (
            f"The set's B* asks for {value:.3g} times the mission file's drag, so it is not used. A manoeuvre can do "
            "that. If there was none, check mass_kg and drag_area_m2."
        )
        return replace(prior, warnings=(warning,))
    sigma, belief = np.hypot(_B_STAR_SHARE * value, floor), prior.scale.widened_to(value)
    weight = belief.sigma**2 / (belief.sigma**2 + sigma**2)
    scale = Scale(max(LEAST_SCALE, float(1 + weight * (value - 1))), float(sigma * np.sqrt(weight)))
    return replace(prior, scale=scale, evidence="the set's B*")


def _with_history(prior: Estimate, history: History, solution: Solution, is_kept: bool) -> Estimate:
    scale, hidden = solution.scale, history.looks_kept and solution.scale.value < prior.scale.value / 2
    if not history.drag_loss_m or (is_kept and hidden):  # there is no drag, or unseen manoeuvres make up for it
        return replace(prior, history=history)
    if history.looks_kept and not is_kept:  # drag may go on being cancelled, or come back
        scale = Scale(scale.value, float(np.hypot(scale.sigma, max(scale.value, prior.scale.value) / 2)))
    return replace(prior, history=history, scale=scale, evidence=f"a fit to {history.used.sum()} orbits", warnings=())


def _corrected(elements: Floats, solution: Solution, pole: Floats) -> Floats:
    normal = normals(elements)
    turn = triad(normal, cross(pole, normal)) @ np.array([0, solution.inclination, solution.node])
    return np.asarray(turned(elements, turn)[0] + solution.axis_m * np.eye(6)[0])


def _with_covariance(state: OrbitState, solution: Solution) -> OrbitState:
    """Successive orbits share their tracking, so no number of them is worth more than a few."""
    own = noise.default_sigmas(state)
    axis_m, tilt_deg = max(solution.axis_sigma_m, own.axis_m / 3), own.tilt_deg / 3
    along_m = float(np.linalg.norm(noise.state_errors(state)[:3]))
    sigmas = noise.StateSigmas(axis_m, max(np.degrees(solution.node_sigma), tilt_deg), along_m)
    errors = noise.errors_of(state, sigmas, max(np.degrees(solution.inclination_sigma), tilt_deg))
    return replace(state, covariance=tuple(map(tuple, (errors @ errors.T).tolist())))
