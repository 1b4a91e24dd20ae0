"""One ephemeris from two propagators: numerical near the epoch and DSST beyond, run side by side and then joined."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from glare.errors import InputError
from glare.geometry.search import even_grid
from glare.geometry.vectors import Floats
from glare.orbit import dsst, forces, numerical
from glare.orbit.cache import Cache
from glare.orbit.ephemeris import Ephemeris
from glare.orbit.forces import Drag
from glare.orbit.runtime import from_date, orekit, refusing
from glare.orbit.state import OrbitState
from glare.sky import DAY_S, Clock, check_span

PAD_S = 16 * DAY_S  # past both ends: no passage through a cone under 90° lasts longer, so the cone is not in the key
PRECISE_BEFORE_S = 4 * DAY_S  # reaches the withdrawal of a passage that is under way at the epoch
_BLEND_ORBITS = 2

MODELS = {
    "gravity": f"EGM96 to degree and order {forces.GRAVITY_DEGREE}, with J2² in DSST",
    "third_bodies": "Sun, Moon",
    "atmosphere": "NRLMSISE-00",
    "precise": f"Orekit numerical, Dormand-Prince 8(5,3), {numerical.TOLERANCE_M * 1e3:g} mm",
    "mission": "Orekit DSST, with the short-period terms of J2 to J4",
}


class Decay(InputError):
    """The orbit re-enters within the span."""


@dataclass(frozen=True)
class Request:
    """All that an ephemeris depends on, besides the reference data."""

    state: OrbitState
    drag: Drag
    stop: float
    precise_days: float

    @property
    def recipe(self) -> object:
        """What keys the cache: the orbit's content, and not where it came from."""
        state = self.state
        orbit = [state.epoch, state.vector.tolist(), [asdict(burn) for burn in state.manoeuvres]]
        return [orbit, asdict(self.drag), float(self.stop), float(self.precise_days)]


def cached_ephemeris(request: Request, cache: Cache) -> Ephemeris:
    return Ephemeris.from_bytes(cache.fetch("orbits", request.recipe, lambda: propagate(request, cache).to_bytes()))


def propagate(request: Request, cache: Cache) -> Ephemeris:
    """The orbit from some days before its epoch to some days past `request.stop`, or to re-entry in those days."""
    state = request.state
    check_span(cache.sources, state.epoch - PAD_S, request.stop + PAD_S)
    step_s = state.period_s / 24 * (1 - state.eccentricity) ** 1.5 / (1 + state.eccentricity) ** 0.5
    subject = f"{state.source}: the orbit cannot be propagated"
    with orekit(cache), refusing(subject, "Check the state, the drag figures and the files under [data]."):
        rows, earlier, later = _arcs(request, step_s * 0.3)

    blend_s = _BLEND_ORBITS * state.period_s
    reach = request.precise_days * DAY_S
    firm = max(state.epoch - reach, rows[0, 0] + blend_s), min(state.epoch + reach, rows[-1, 0] - blend_s)
    rows = _joined(_joined(rows, earlier, -1, blend_s, step_s), later, 1, blend_s, step_s)
    if rows[-1, 0] < request.stop:
        raise Decay(
            f"{state.source}: the orbit decays on {Clock.of(cache.sources).iso(rows[-1, 0], 'D')}, "
            f"{(rows[-1, 0] - state.epoch) / DAY_S:.1f} days after its epoch and before the end of the span. "
            "Shorten `days` to end before that, or check mass_kg, drag_area_m2 and the solar activity."
        )
    loss = later.elements[0, 0] - later.elements[:, 0]
    return Ephemeris(rows[:, 0], rows[:, 1:], state.epoch, *firm, state.period_s, step_s, later.times, loss)


def _arcs(request: Request, step_s: float) -> tuple[Floats, dsst.MeanArc, dsst.MeanArc]:
    """The numerical rows about the epoch, and the mean arcs before and after it."""
    state, drag, end = request.state, request.drag, request.stop + PAD_S
    initial = forces.spacecraft_state(state, drag.mass_kg)
    legs, coasting = _through_manoeuvres(initial, request, step_s)
    blend_s, reach = _BLEND_ORBITS * state.period_s, request.precise_days * DAY_S
    first = max(state.epoch - min(reach, PRECISE_BEFORE_S) - blend_s, state.epoch - PAD_S)
    last = min(max(state.epoch + reach, from_date(coasting.getDate())) + blend_s, end)

    with ThreadPoolExecutor(1) as pool:
        after = pool.submit(numerical.arc, coasting, drag, last, step_s)
        mean = dsst.mean_state(initial)
        if not dsst.is_aloft(mean):
            raise Decay(f"{state.source}: the orbit decays within hours of its epoch. Check the state and its frame.")
        earlier = dsst.mean_arc(mean, drag, state.epoch - PAD_S)
        if coasting is not initial:
            mean = dsst.mean_state(coasting)
        later = dsst.mean_arc(mean, drag, end)
        before, _ = numerical.arc(initial, drag, first, step_s)
        return np.concatenate([before[:-1], *legs, after.result()[0]]), earlier, later


def _through_manoeuvres(state: Any, request: Request, step_s: float) -> tuple[list[Floats], Any]:
    legs = []
    for manoeuvre in request.state.manoeuvres:
        if manoeuvre.time > request.stop + PAD_S - DAY_S:
            break
        if manoeuvre.time > from_date(state.getDate()) + 1e-3:
            rows, state = numerical.arc(state, request.drag, manoeuvre.time, step_s / 4)
            if rows[-1, 0] < manoeuvre.time - 1e-3:
                raise InputError(f"{request.state.source}: the orbit decays before its manoeuvres end. Check them.")
            legs.append(rows[:-1])
        state = numerical.after_manoeuvre(state, manoeuvre)
        if state.getMass() <= 0 or state.getOrbit().getA() * (1 - state.getOrbit().getE()) < 6.5e6:
            raise InputError(
                f"{request.state.source}: a manoeuvre of {np.linalg.norm(manoeuvre.delta_v_m_s):g} m/s and "
                f"{manoeuvre.delta_mass_kg:g} kg leaves no satellite in orbit. MAN_DV is in km/s unless [m/s] follows."
            )
    return legs, state


def _joined(rows: Floats, mean: dsst.MeanArc, direction: int, blend_s: float, step_s: float) -> Floats:
    """The rows, carried on by a mean arc, forwards (`direction` 1) or backwards (-1).

    The two differ by kilometres along the track, and a jump would lose or double an event. So the mean arc is
    moved along its orbit to meet the rows, and the last orbits fade from one into the other.
    """
    ordered = rows[::direction].copy()
    joint, end = ordered[-1, 0], mean.times[::direction][-1]
    reentered = np.linalg.norm(ordered[-1, 1:4]) < 6.51e6
    if direction * (end - joint) < step_s or reentered:
        return rows
    advance_rad = mean.advance_to(joint, ordered[-1, 1:4])
    fading = np.abs(ordered[:, 0] - joint) < blend_s
    weight = 1 - np.abs(ordered[fading, :1] - joint) / blend_s
    ordered[fading, 1:] += weight * (mean.osculating(ordered[fading, 0], advance_rad) - ordered[fading, 1:])
    times = even_grid(min(joint, end), max(joint, end), step_s)[::direction][1:]
    return np.concatenate([ordered, np.column_stack([times, mean.osculating(times, advance_rad)])])[::direction]
