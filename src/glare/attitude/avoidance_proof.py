"""Puts a plan's published attitude through the proof, and adds the checks of its excursions and of its tasks.

It knows nothing of how that attitude was found.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from scipy.spatial.transform import Rotation

from glare.attitude.avoidance import ON_THE_LAW_DEG
from glare.attitude.checks import Check, refuse_failures
from glare.attitude.limits import BodyLimits
from glare.attitude.motion import Motion
from glare.attitude.pointing import recorded_law
from glare.attitude.proof import AttitudeToProve, Proof, prove
from glare.attitude.task_checks import DatedTask, task_results
from glare.events.survey import sample
from glare.formats.attitude_history import AttitudeHistory
from glare.geometry.intervals import Intervals
from glare.geometry.search import even_grid
from glare.geometry.vectors import Flags, Floats, norm, reject
from glare.mission import Mission
from glare.mission.advice import Avoidance
from glare.scene import Flight, Scene
from glare.sensors.policy import sensors_of

_STEP_S = 5.0
_DRAWN = 8  # one sample in so many


@dataclass(frozen=True, eq=False)
class PlannedIntervals:
    """The intervals that a plan declares, which the proof compares with its attitude."""

    excursions: Intervals
    opening: Intervals  # the excursion that the plan starts in, whose offset and margin are not its own choice
    left: Intervals  # the outages that it does not clear
    busy: Intervals = field(default_factory=Intervals.of)  # with the tasks and their slews
    tasks: Sequence[DatedTask] = ()


@dataclass(frozen=True, eq=False)
class ExcursionProof:
    flight: Flight  # under the published attitude
    proof: Proof
    motion: Motion
    checks: list[Check]
    times: Floats
    offset_deg: Floats  # from the nominal law
    before_deg: Floats  # the margin under that law
    after_deg: Floats


def prove_excursions(
    nominal: Flight, history: AttitudeHistory, mission: Mission, claims: PlannedIntervals
) -> ExcursionProof:
    """Raises `ProofFailed` for any violation that the plan has not declared.

    An outage that the plan lists as uncleared also fails its check, as does a rate or a torque that the nominal law
    itself needs. Those failures are returned instead of raised, because the rest of the plan is still worth flying.
    """
    limits = mission.avoidance
    assert limits
    span, body, sensors = history.coverage, BodyLimits.of(mission, limits.max_rate_deg_s), sensors_of(mission)
    flight = replace(nominal, law=recorded_law(history), knots=history.knots)
    motion = Motion.of_samples(history.knots, Rotation.from_quat(history.segments[0].quaternions), body)
    proof = prove(AttitudeToProve(flight, span, motion), sensors, body)

    def offsets_deg(scene: Scene) -> Floats:
        turns = np.swapaxes(nominal.law(scene), 1, 2) @ scene.attitude
        return np.asarray(Rotation.from_matrix(turns, assume_valid=True).as_rotvec(degrees=True))

    binding = sensors.binding()
    strict = binding.without_tolerant().widened(sigmas=limits.sigmas)
    # These samples serve the excursions' checks. In tasks and their slews, they are only drawn.
    is_drawn = np.arange(len(history.knots))[::-1] % _DRAWN == 0
    knots = history.knots[is_drawn | ~claims.busy.contains(history.knots)]
    times = np.unique(np.concatenate([knots, *(even_grid(*each, _STEP_S) for each in claims.excursions)]))
    turns_deg, before, after = sample(
        flight,
        times,
        [
            offsets_deg,
            lambda scene: binding.margin_deg(scene, nominal.law(scene)),
            lambda scene: binding.margin_deg(scene, scene.attitude),
        ],
    )
    held, within = np.full(len(times), 180.0), claims.excursions.contains(times)
    if within.any():
        [held[within]] = sample(flight, times[within], [lambda scene: strict.margin_deg(scene, scene.attitude)])
    own = _excursion_checks(limits, times, turns_deg, held, claims)
    of_tasks = task_results(flight, mission, proof.stays, claims.tasks)
    checks = proof.results.checks + of_tasks.checks + own
    refuse_failures(checks, nominal.sky.clock, _undeclared_failures(proof, claims) + of_tasks.checks + own)
    return ExcursionProof(flight, proof, motion, checks, times, norm(turns_deg), before, after)


def _undeclared_failures(proof: Proof, claims: PlannedIntervals) -> list[Check]:
    """The failed checks, each dated by its first violation that the planner should have prevented."""
    checks, found = {check.name: check for check in proof.results.checks}, []
    for each in proof.results.violations:
        if each.cause in ("rate", "torque"):
            name, is_excused = each.cause, not len((claims.excursions | claims.busy).overlapping(each.start, each.end))
        else:
            name = "trackers" if each.cause == "trackers" else f"sensor {each.sensor}"
            is_excused = bool(len(claims.left.overlapping(each.start, each.end)))
        if not is_excused:
            found.append(replace(checks[name], first_failed=each.start))
    return found


def _excursion_checks(
    limits: Avoidance, times: Floats, turns_deg: Floats, margins_deg: Floats, claims: PlannedIntervals
) -> list[Check]:
    offset_deg, within = norm(turns_deg), claims.excursions.contains(times)
    chosen = within & ~claims.opening.contains(times)
    if len(claims.opening):  # which must come back within the limits, and may not go further off than it began
        inherited = claims.opening.contains(times) & (offset_deg <= offset_deg[0] + ON_THE_LAW_DEG)
    else:
        inherited = np.zeros(len(times), bool)

    def held(
        name: str, values: Floats, counted: Flags, limit: float, what: str, sense: int = 1, slack: float = 0
    ) -> list[Check]:
        """`sense` is 1 for a ceiling, and -1 for a floor."""
        if not counted.any():
            return []
        worst, failed = (
            np.where(counted, sense * values, -np.inf).argmax(),
            counted & ~(sense * (values - limit) <= slack),
        )
        detail = what.format(f"{values[worst]:.2f}°")
        check = Check(name, "passed", detail, float(values[worst]), limit, "deg", float(times[worst]))
        return [replace(check, result="failed", first_failed=float(times[failed][0])) if failed.any() else check]

    checks = held(
        "on the law",
        offset_deg,
        ~within & ~claims.busy.padded(1e-3).contains(times),
        ON_THE_LAW_DEG,
        f"outside its {'tasks and ' if len(claims.busy) else ''}excursions, the attitude is up to {{}} off the "
        "nominal law",
    )
    most = f"the offset reaches {{}}, where max_offset_deg is {limits.max_offset_deg:g}"
    checks += held("offset", offset_deg, within & ~inherited, limits.max_offset_deg, most, slack=ON_THE_LAW_DEG)
    if limits.axis:
        astray_deg = norm(reject(turns_deg, np.array(limits.axis)))
        checks += held(
            "axis",
            astray_deg,
            chosen,
            ON_THE_LAW_DEG,
            "the body turns by up to {} about another axis than the allowed one",
        )
    least = f"the least margin in an excursion is {{}}, where margin_deg is {limits.margin_deg:g}"
    if (chosen & ~(margins_deg >= limits.margin_deg)).any():
        least = f"too few heads are clear, or a `protect` sensor is too near a limit: {least}"
    return checks + held("margin", margins_deg, chosen, limits.margin_deg, least, sense=-1)
