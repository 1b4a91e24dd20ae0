"""What a task asks of any attitude: the payload on its target and within its limits, with the target in sight."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from glare.attitude.checks import Check, Results, Violation
from glare.attitude.segments import Segment
from glare.events.exclusion import ExclusionWindows
from glare.events.regions import Zone
from glare.events.survey import sample
from glare.geometry.intervals import Intervals
from glare.geometry.search import even_grid
from glare.geometry.vectors import Floats, Vectors, angle_deg, from_frame
from glare.mission import Mission
from glare.mission.targets import GroundTarget
from glare.mission.tasks import Task
from glare.scene import Flight, Scene
from glare.sensors.aiming import line_of_sight, place_of
from glare.sensors.angles import BODY_NAMES
from glare.sensors.model import Sensor

POINTING_DEG = 0.01

_EDGE_S = 0.05  # a task may be a whole window, whose edges were rounded
_UNDER_A_SITE_DEG = 0.003  # likewise
_UNDER_A_STATION_DEG = 0.5  # as far as the air bends a radio beam at the horizon


@dataclass(frozen=True, eq=False)
class DatedTask:
    task: Task
    start: float
    end: float
    payload: Sensor
    secondary_axis: Floats  # in body axes; its direction across the boresight is the roll
    fixed: Segment | None = None  # the whole attitude, where a timeline's law gives it

    def sight(self, scene: Scene) -> Vectors:
        """Where the payload is to point."""
        if self.task.target:
            return line_of_sight(self.task.target, scene)
        assert self.fixed
        return np.asarray(self.fixed.attitude(scene.times).apply(self.payload.boresight))


def hindrances(flight: Flight, mission: Mission, tasks: Sequence[DatedTask]) -> dict[DatedTask, str]:
    """The tasks that the orbit alone rules out, each with a sentence that says why."""
    found, clock = {}, flight.sky.clock
    for each in tasks:
        if isinstance(target := each.task.target, GroundTarget):
            scene = flight.at(even_grid(each.start, each.end, flight.ephemeris.step_s / 8))
            under_deg = 90 - angle_deg(line_of_sight(target, scene), from_frame(scene.earth_axes, place_of(target)[1]))
            if under_deg.max() > (_UNDER_A_STATION_DEG if each.task.station else _UNDER_A_SITE_DEG):
                found[each] = (
                    f"The target is out of sight: at {clock.iso(scene.times[under_deg.argmax()])}, the satellite is "
                    f"{under_deg.max():.2f}° under its horizon."
                )
    observing = [each for each in tasks if not each.task.station]
    for region in (region for region in mission.regions if region.no_observing and observing):
        visits = Zone.of(region).visits(flight, observing[0].start, max(each.end for each in observing))
        for each in observing:
            if len(inside := _shared(visits, each)):
                found.setdefault(
                    each,
                    f"The satellite is in {region.name}, where no payload observes, for {inside.durations.sum():.1f} s "
                    f"from {clock.iso(inside.starts[0])}.",
                )
    return found


def pointing_errors_deg(flight: Flight, tasks: Sequence[DatedTask]) -> list[tuple[float, float]]:
    """For each task, the payload's greatest angle from its target under the flight's law, and when that is."""
    knots, grids = np.zeros(0) if flight.knots is None else flight.knots, []
    for each in tasks:
        given = np.r_[each.start, knots[slice(*np.searchsorted(knots, [each.start, each.end]))], each.end]
        grids.append(np.interp(np.arange(4 * len(given) - 3) / 4, np.arange(len(given)), given))
    [axes] = sample(flight, np.concatenate(grids), [lambda scene: scene.attitude])
    found, firsts = [], np.cumsum([len(grid) for grid in grids])[:-1]
    for each, grid, own in zip(tasks, grids, np.split(axes, firsts), strict=True):
        errors_deg = angle_deg(from_frame(own, each.payload.boresight), each.sight(flight.at(grid)))
        found.append((float(errors_deg.max()), float(grid[errors_deg.argmax()])))
    return found


def task_results(
    flight: Flight, mission: Mission, stays: list[ExclusionWindows], tasks: Sequence[DatedTask]
) -> Results:
    """The checks of tasks that an attitude claims to fly. `stays` are its exclusion windows."""
    if not tasks:
        return Results()
    errors = pointing_errors_deg(flight, tasks)
    worst = max(range(len(tasks)), key=errors.__getitem__)
    error_deg, time = errors[worst]
    detail = f'the payload is up to {error_deg:.4f}° off its target, in "{tasks[worst].task.name}"'
    check = Check("pointing", "passed", detail, error_deg, POINTING_DEG, "deg", time)
    astray = [
        Violation(each.start, each.end, each.payload.name, "pointing", error_deg, POINTING_DEG, "deg")
        for each, (error_deg, _) in zip(tasks, errors, strict=True)
        if not error_deg <= POINTING_DEG
    ]
    if astray:
        check = replace(check, result="failed", first_failed=astray[0].start)
    return Results([check], astray) | payload_results(flight, mission, stays, tasks)


def payload_results(
    flight: Flight, mission: Mission, stays: list[ExclusionWindows], tasks: Sequence[DatedTask]
) -> Results:
    """A check for each payload that has limits, and one that the targets can be observed at all."""
    results = Results()
    for name in dict.fromkeys(each.payload.name for each in tasks if each.payload.keep_outs):
        own = [each for each in tasks if each.payload.name == name]
        found = list(_past_limits(flight, [stay for stay in stays if stay.sensor.name == name], own))
        faults = [(violation.start, text) for violation, text in found]
        check = Check.of_faults(f"payload {name}", faults, f"it is within its limits in all {len(own)} task(s)")
        results |= Results([check], [violation for violation, _ in found])
    hindered = hindrances(flight, mission, tasks)
    faults = [(each.start, f'"{each.task.name}" cannot be observed. {why[:-1]}') for each, why in hindered.items()]
    check = Check.of_faults("targets", faults, "each target is in sight, and outside the regions of no observing")
    lost = [Violation(each.start, each.end, each.payload.name, "target", 1, 0, "faults") for each in hindered]
    return results | Results([check], lost)


def _past_limits(
    flight: Flight, stays: list[ExclusionWindows], tasks: list[DatedTask]
) -> Iterator[tuple[Violation, str]]:
    for stay in stays:
        for each in tasks:
            for start, end in _shared(stay.windows, each):
                scene, name = flight.at(np.linspace(start, end, 17)), stay.sensor.name
                own = (keep_out for keep_out in stay.sensor.keep_outs if keep_out.body == stay.body)
                least_deg = min(0.0, *(float(one.margin_deg(scene, scene.attitude, True).min()) for one in own))
                how = f"is {-least_deg:.2f}° past its limit for" if least_deg else "is still reacquiring after"
                text = f'in "{each.task.name}", {name} {how} {BODY_NAMES[stay.body]}, for {end - start:.1f} s'
                yield Violation(start, end, name, stay.body, least_deg, 0, "deg"), text


def _shared(windows: Intervals, task: DatedTask) -> Intervals:
    met = windows.overlapping(task.start + _EDGE_S, task.end - _EDGE_S)
    return met & Intervals.of(task.start, task.end) if len(met) else met
