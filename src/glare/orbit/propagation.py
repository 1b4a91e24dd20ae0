"""One ephemeris from two propagators: numerical near the epoch and DSST beyond, run side by side and then joined."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict, dataclass, replace
from hashlib import sha256
from typing import Any

import numpy as np
from scipy.integrate import cumulative_trapezoid

from glare.errors import InputError
from glare.geometry import earth
from glare.geometry.elements import AXIS, normals
from glare.geometry.search import even_grid
from glare.geometry.vectors import Floats
from glare.orbit import dsst, forces, keeping, numerical
from glare.orbit.cache import Cache
from glare.orbit.ephemeris import Ephemeris
from glare.orbit.following import followed
from glare.orbit.forces import Decay, Drag
from glare.orbit.keeping import HeldAltitude, HeldPlane
from glare.orbit.mean_elements import cached_mean_elements, mean_elements_near
from glare.orbit.reference import GRAVITY_DEGREE
from glare.orbit.rows import Rows
from glare.orbit.runtime import from_date, orekit, refusing
from glare.orbit.solar import Activity
from glare.orbit.state import Manoeuvre, OrbitState, Track
from glare.sky import DAY_S, Clock, Sky, check_span

PAD_S = 16 * DAY_S  # past both ends: no passage through a cone under 90° lasts longer, so the cone is not in the key
PRECISE_BEFORE_S = 4 * DAY_S  # reaches the withdrawal of a passage that is under way at the epoch
MARGIN_S = 1.5 * DAY_S  # of the numerical arc past a span, where no Moon passage needs more
_BLEND_ORBITS = 2
_AIR_SAMPLES = 24
_REENTERED_M = 6.51e6  # from the Earth's centre: a numerical arc that ends under this has met the re-entry altitude

MODELS = {
    "gravity": f"EGM96 to degree and order {GRAVITY_DEGREE}, with J2² in DSST",
    "third_bodies": "Sun, Moon, and their tides in DSST",
    "atmosphere": "NRLMSISE-00",
    "precise": (
        f"Orekit numerical, Adams-Bashforth {numerical.ADAMS_ORDER} at {numerical.ADAMS_STEPS} steps an orbit; "
        f"Dormand-Prince 8(5,3) at {numerical.TOLERANCE_M * 1e3:g} mm if very eccentric or low"
    ),
    "mission": "Orekit DSST, with the short-period terms of J2 to J4",
}


@dataclass(frozen=True)
class Request:
    """All that an ephemeris depends on, besides the reference data."""

    state: OrbitState
    drag: Drag
    stop: float
    precise_days: float
    altitude: HeldAltitude | None = None
    plane: HeldPlane | None = None
    track: Track | None = None  # to follow as it is
    until_decay: bool = False
    before_s: float = PRECISE_BEFORE_S  # how far past each end of the span a precise orbit could be of use
    after_s: float = PAD_S

    @property
    def recipe(self) -> object:
        """What keys the cache: the orbit's content, and not where it came from."""
        state, segments = self.state, self.track.segments if self.track else ()
        orbit = [state.epoch, state.vector.tolist(), [asdict(burn) for burn in state.manoeuvres]]
        track = [sha256(np.c_[s.times, s.positions_m, s.velocities_m_s].tobytes()).hexdigest() for s in segments]
        held = [each and asdict(each) for each in (self.altitude, self.plane)]
        span = [float(self.stop), float(self.precise_days), self.before_s, self.after_s]
        return [orbit, self.drag.recipe, span, held, track, self.until_decay]


@dataclass(frozen=True, eq=False)
class _Arcs:
    rows: Rows  # numerical, or followed
    gaps: Floats
    earlier: dsst.MeanArc
    later: dsst.MeanArc
    air: dict[str, Floats]


def cached_ephemeris(request: Request, cache: Cache) -> Ephemeris:
    return Ephemeris.from_bytes(cache.fetch("orbits", request.recipe, lambda: propagate(request, cache).to_bytes()))


def propagate(request: Request, cache: Cache, nominal: OrbitState | None = None) -> Ephemeris:
    """The orbit from some days before its start to some days past `request.stop`, or to re-entry.

    A member of an ensemble names the `nominal` state that it is drawn about. It shares that state's conversion to mean
    elements, and gets nothing of the air along it, which only sigmas need.
    """
    state, clock, step_s = request.state, Clock.of(cache.sources), numerical.step_s(request.state)
    start = request.track.start if request.track else state.epoch
    check_span(cache.sources, start - PAD_S, request.stop + PAD_S)
    subject = f"{state.source}: the orbit cannot be propagated"
    with orekit(cache), refusing(subject, "Check the state, the drag figures and the files under [data]."):
        arcs = _arcs(request, step_s * 0.3, cache, nominal)

    rows, blend_s, reach = arcs.rows, _BLEND_ORBITS * state.period_s, request.precise_days * DAY_S
    firm_start = max(start - reach, rows.start + blend_s)
    firm_stop = min(state.epoch + reach, rows.stop - blend_s)
    rows = _joined(_joined(rows, arcs.earlier, -1, blend_s, step_s), arcs.later, 1, blend_s, step_s)
    if rows.stop < request.stop and not request.until_decay:
        raise Decay(
            f"{state.source}: the orbit decays on {clock.iso(rows.stop, 'D')}, "
            f"{(rows.stop - state.epoch) / DAY_S:.1f} days after its epoch and before the end of the span. "
            "To predict up to then, set until_decay = true. Otherwise shorten `days`, or check mass_kg, drag_area_m2 "
            "and the solar activity."
        )
    if request.plane:
        sky = Sky(cache.sources, rows.start, max(rows.stop, arcs.later.times[-1]))
        rows = keeping.steered(rows, arcs.later, request.plane, sky)
    return Ephemeris(
        times=rows.times,
        states=rows.states,
        epoch=state.epoch,
        firm_start=firm_start,
        firm_stop=firm_stop,
        precise_stop=firm_stop,
        period_s=state.period_s,
        step_s=step_s,
        decays=bool(rows.stop < request.stop + PAD_S - 2 * step_s),
        gaps=arcs.gaps,
        **arcs.air,
    )


def _arcs(request: Request, step_s: float, cache: Cache, nominal: OrbitState | None) -> _Arcs:
    """The numerical rows about the epoch, and the mean arcs before and after them."""
    state, drag, end = request.state, request.drag, request.stop + PAD_S
    opening, gaps = state, np.zeros((0, 3))
    if request.track:
        given = followed(request.track, drag, step_s, state.source, Clock.of(cache.sources))
        rows, gaps = given.rows[given.rows.times < end - DAY_S], given.gaps
        opening, legs = rows.state(0, state.source), [rows[:-1]]
        initial, coasting = (forces.spacecraft_state(rows.state(index), drag.mass_kg) for index in (0, -1))
    else:
        initial = forces.spacecraft_state(state, drag.mass_kg)
        legs, coasting = _through_manoeuvres(initial, request, step_s)
    if request.altitude and coasting is initial:
        legs, coasting = _onto_station(initial, request, request.altitude, step_s, cache)
    ahead = drag.scaled(0) if request.altitude else drag
    blend_s, reach = _BLEND_ORBITS * state.period_s, request.precise_days * DAY_S
    first = max(opening.epoch - min(reach, request.before_s) - blend_s, opening.epoch - PAD_S)
    precise_stop = min(state.epoch + reach, request.stop + request.after_s)
    last = min(max(precise_stop, from_date(coasting.getDate())) + blend_s, end)

    # JPype can crash if one thread uses a Java class while another is still wrapping it, so a short arc wraps all that
    # the second thread needs.
    priming_s = 1.1 * numerical.ADAMS_LEAST_ORBITS * coasting.getOrbit().getKeplerianPeriod()
    numerical.arc(coasting, ahead, from_date(coasting.getDate()) + priming_s, step_s)
    with ThreadPoolExecutor(1) as pool:
        after = pool.submit(numerical.arc, coasting, ahead, last, step_s)
        if nominal:
            mean = dsst.state_of(state.epoch, mean_elements_near(state, nominal, cache), drag.mass_kg)
        else:
            mean = _mean_state(initial, state.source, cache)
        earlier = dsst.mean_arc(mean, drag, opening.epoch - PAD_S)
        later = dsst.mean_arc(mean if coasting is initial else _mean_state(coasting, state.source, cache), ahead, end)
        if request.altitude:
            later = keeping.levelled(later)
        air = {} if nominal else _air(later, replace(ahead, mass_kg=coasting.getMass()))
        before = _arc_before(initial, drag, first, step_s, None if nominal else cache)
        return _Arcs(Rows.joined(before[:-1], *legs, after.result()[0]), gaps, earlier, later, air)


def _arc_before(initial: Any, drag: Drag, first: float, step_s: float, cache: Cache | None) -> Rows:
    """The numerical arc back from a state. It is cached apart, since an update and its plans all need the same one."""

    def flown() -> bytes:
        rows, _ = numerical.arc(initial, drag, first, step_s)
        return np.column_stack([rows.times, rows.states]).tobytes()

    recipe = [_as_state(initial, "").vector.tolist(), from_date(initial.getDate()), drag.recipe, first, step_s]
    table = np.frombuffer(cache.fetch("arcs", recipe, flown) if cache else flown()).reshape(-1, 7)
    return Rows(table[:, 0], table[:, 1:])


def _as_state(osculating: Any, source: str) -> OrbitState:
    motion, time = osculating.getPVCoordinates(), from_date(osculating.getDate())
    return OrbitState(time, tuple(motion.getPosition().toArray()), tuple(motion.getVelocity().toArray()), source=source)


def _mean_state(osculating: Any, source: str, cache: Cache) -> Any:
    state = _as_state(osculating, source)
    return dsst.state_of(state.epoch, cached_mean_elements(state, cache), osculating.getMass())


def _air(arc: dsst.MeanArc, drag: Drag) -> dict[str, Floats]:
    """Orekit's drag along an arc, and what a lower orbit or a brighter Sun would do to it."""
    fallen_m = np.maximum.accumulate(arc.elements[0, AXIS] - arc.elements[:, AXIS])
    progress = (arc.times - arc.times[0]) / np.ptp(arc.times) + fallen_m / max(fallen_m[-1], 100e3)
    chosen = np.unique(np.searchsorted(progress, np.linspace(0, progress[-1], _AIR_SAMPLES)))
    times, elements, lower_m, brighter = arc.times[chosen], arc.elements[chosen], 2e3, 1.1
    sinking, lower = (dsst.sinking_m_s(times, elements - np.eye(6)[AXIS] * by_m, drag) for by_m in (0, lower_m))
    sunlit = sinking
    if isinstance(drag.activity, Activity):
        sunlit = dsst.sinking_m_s(times, elements, replace(drag, activity=drag.activity.brighter(brighter)))
    by_height, by_flux = (np.log(np.maximum(each, 1e-20) / np.maximum(sinking, 1e-20)) for each in (lower, sunlit))
    denser_per_m = np.where(sinking > 0, by_height, 0) / lower_m
    return {
        "air_times": times,
        "mean_normals": normals(elements),
        "sinking_m_s": sinking,
        "thickening": cumulative_trapezoid(denser_per_m, -elements[:, AXIS], initial=0),
        "solar_response": by_flux / np.log(brighter),
    }


def _onto_station(
    initial: Any, request: Request, held: HeldAltitude, step_s: float, cache: Cache
) -> tuple[list[Rows], Any]:
    """The free flight until the first manoeuvre, and the state that it leaves in the middle of the dead band."""
    legs, state, free_s = [], initial, min(held.free_s, request.stop - request.state.epoch)
    if free_s > step_s:
        rows, state = numerical.arc(initial, request.drag, request.state.epoch + free_s, step_s)
        legs.append(rows[:-1])
    climb_m = held.axis_m - _mean_state(state, request.state.source, cache).getOrbit().getA()
    push_m_s = earth.MU_M3_S2 * climb_m / (2 * held.axis_m**2 * state.getPVCoordinates().getVelocity().getNorm())
    return legs, numerical.after_manoeuvre(state, Manoeuvre(from_date(state.getDate()), (push_m_s, 0, 0), "TNW"))


def _through_manoeuvres(state: Any, request: Request, step_s: float) -> tuple[list[Rows], Any]:
    legs = []
    for manoeuvre in request.state.manoeuvres:
        if manoeuvre.time > request.stop + PAD_S - DAY_S:
            break
        if manoeuvre.time > from_date(state.getDate()) + 1e-3:
            rows, state = numerical.arc(state, request.drag, manoeuvre.time, step_s / 4)
            if rows.stop < manoeuvre.time - 1e-3:
                raise InputError(f"{request.state.source}: the orbit decays before its manoeuvres end. Check them.")
            legs.append(rows[:-1])
        state = numerical.after_manoeuvre(state, manoeuvre)
        if state.getMass() <= 0 or state.getOrbit().getA() * (1 - state.getOrbit().getE()) < 6.5e6:
            raise InputError(
                f"{request.state.source}: a manoeuvre of {np.linalg.norm(manoeuvre.delta_v_m_s):g} m/s and "
                f"{manoeuvre.delta_mass_kg:g} kg leaves no satellite in orbit. MAN_DV is in km/s unless [m/s] follows."
            )
    return legs, state


def _joined(rows: Rows, mean: dsst.MeanArc, direction: int, blend_s: float, step_s: float) -> Rows:
    """The rows, carried on by a mean arc, forwards (`direction` 1) or backwards (-1).

    The two differ by kilometres along the track, and a jump would lose or double an event. So the mean arc is
    moved along its orbit to meet the rows, and the last orbits fade from one into the other.
    """
    ordered = rows[::direction]
    joint, end, position = ordered.stop, mean.times[::direction][-1], ordered.positions_m[-1]
    if direction * (end - joint) < step_s or np.linalg.norm(position) < _REENTERED_M:
        return rows
    advance_rad = mean.advance_to(joint, position)
    fading, states = np.abs(ordered.times - joint) < blend_s, ordered.states.copy()
    weight = 1 - np.abs(ordered.times[fading, None] - joint) / blend_s
    states[fading] += weight * (mean.osculating(ordered.times[fading], advance_rad) - states[fading])
    times = even_grid(min(joint, end), max(joint, end), step_s)[::direction][1:]
    return Rows.joined(Rows(ordered.times, states), Rows(times, mean.osculating(times, advance_rad)))[::direction]
