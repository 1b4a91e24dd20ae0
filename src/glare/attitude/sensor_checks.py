"""The proof's checks of the sensors: one for the trackers together, and one for each `protect` sensor."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from glare.attitude.checks import Check, Results, Violation
from glare.events.exclusion import Allowance, ExclusionWindows, blind_time, lost_heads, outages, search_grid, too_long
from glare.events.survey import sample
from glare.geometry.intervals import Intervals
from glare.geometry.vectors import Floats
from glare.scene import Flight, Scene
from glare.sensors.keep_outs import KeepOut
from glare.sensors.model import Sensor, Sensors

_WITHIN_A_VIOLATION = np.linspace(0, 1, 17)[1:-1]  # where its worst margin is looked for, besides the grid
_ZOOMS, _ZOOM_POINTS = 2, 33


@dataclass(frozen=True, eq=False)
class Margins:
    """The margin of each keep-out at a sorted set of instants, less the allowance for pointing error."""

    flight: Flight
    sensors: Sensors
    allowance_deg: Allowance | None
    times: Floats
    of_keep_out: dict[KeepOut, Floats]

    @classmethod
    def at(cls, flight: Flight, sensors: Sensors, allowance_deg: Allowance | None, times: Floats) -> Self:
        keep_outs = [keep_out for sensor in sensors for keep_out in sensor.keep_outs]

        def margins_deg(scene: Scene) -> Floats:
            each = [keep_out.margin_deg(scene, scene.attitude, exact=True) for keep_out in keep_outs]
            return np.reshape(each, (len(keep_outs), len(scene.times))).T

        [found] = sample(flight, times, [margins_deg])
        if allowance_deg:
            found = found - allowance_deg(times)[:, None]
        return cls(flight, sensors, allowance_deg, times, dict(zip(keep_outs, found.T, strict=True)))

    def of_sensor(self, sensor: Sensor, body: str | None = None) -> Floats:
        each = [self.of_keep_out[keep_out] for keep_out in sensor.keep_outs if body in (None, keep_out.body)]
        return np.asarray(np.min([np.full(len(self.times), 180.0), *each], axis=0))

    def of_group(self, group: Sensors) -> Floats:
        return group.combined([self.of_sensor(sensor) for sensor in group])

    def least(self, group: Sensors, within: Intervals) -> "Margins":
        """The margins at the instant when the group's margin is least, found by refining around the lowest sample."""
        found, margins = self, np.where(within.contains(self.times), self.of_group(group), np.inf)
        for _ in range(_ZOOMS):
            lowest = int(margins.argmin())
            around = found.times[[max(lowest - 1, 0), min(lowest + 1, len(margins) - 1)]]
            times = np.union1d(np.linspace(around[0], around[1], _ZOOM_POINTS), found.times[lowest])
            found = Margins.at(self.flight, group, self.allowance_deg, times)
            margins = np.where(within.contains(times), found.of_group(group), np.inf)
        return Margins.at(self.flight, group, self.allowance_deg, found.times[[margins.argmin()]])


def sensor_results(
    flight: Flight,
    sensors: Sensors,
    stays: list[ExclusionWindows],
    span: Intervals,
    in_loop: Intervals,
    allowance_deg: Allowance | None,
) -> tuple[Results, Margins]:
    """Checks the trackers while they are `in_loop`, and the `protect` sensors throughout. Payloads are not checked."""
    blind, protected = blind_time(stays, sensors) & in_loop, sensors.with_role("protect")
    exposed = [outages(stays, sensor.name) for sensor in protected]
    inner = [each.starts[:, None] + each.durations[:, None] * _WITHIN_A_VIOLATION for each in (blind, *exposed)]
    grid = search_grid(flight, float(span.starts[0]), float(span.ends[-1]))
    times = np.unique(np.concatenate([grid, span.starts, in_loop.starts, in_loop.ends, *map(np.ravel, inner)]))
    margins, results = Margins.at(flight, sensors.binding(), allowance_deg, times[span.contains(times)]), Results()
    if (trackers := sensors.only(sensors.with_role("tracker"))).members and len(in_loop):
        check = _check("trackers", margins, trackers, in_loop, blind, sensors.max_blind_s)
        results |= Results([check], _blind_violations(margins, trackers, stays, too_long(blind, sensors.max_blind_s)))
    for sensor, windows in zip(protected, exposed, strict=True):
        check = _check(f"sensor {sensor.name}", margins, sensors.only([sensor]), span, windows, sensor.max_outage_s)
        results |= Results([check], _exposures(margins, sensor, stays, too_long(windows, sensor.max_outage_s)))
    return results, margins


def _check(name: str, margins: Margins, group: Sensors, held: Intervals, lost: Intervals, allowed_s: float) -> Check:
    """The check's value is the least margin or, if outages are allowed, the longest outage."""
    clock, forbidden = margins.flight.sky.clock, too_long(lost, allowed_s)
    worst = margins.least(group, forbidden if len(forbidden) else held)
    time, margin_deg = float(worst.times[0]), float(worst.of_group(group)[0])
    check = Check(name, "passed", f"the least margin is {margin_deg:+.2f}°", margin_deg, 0, "deg", time)
    if allowed_s:
        longest_s = float(lost.durations.max(initial=0))
        detail = f"the longest outage lasts {longest_s:.1f} s, and {check.detail}"
        longest = float(lost.starts[lost.durations.argmax()]) if len(lost) else None
        check = Check(name, "passed", detail, longest_s, allowed_s, "s", longest)
    if not len(forbidden):
        return check
    worst = margins.least(group, forbidden[:1])  # the detail tells of the first violation
    time, margin_deg = float(worst.times[0]), float(worst.of_group(group)[0])
    broken = sorted(worst.of_keep_out, key=lambda keep_out: worst.of_keep_out[keep_out][0])
    faults = [keep_out.fault for keep_out in broken if worst.of_keep_out[keep_out][0] < 0]
    detail = " and ".join(faults[:2]) or "a sensor is still reacquiring"
    if group.with_role("tracker"):
        detail = f"too few heads are clear for {forbidden.durations[0]:.1f} s. At the worst, {detail}"
    detail += f". The margin falls to {margin_deg:+.2f}° at {clock.iso(time)}"
    if margins.allowance_deg and (allowed_deg := float(margins.allowance_deg(worst.times)[0])):
        detail += f", with {allowed_deg:.1f}° allowed for the error of the attitude"
    if len(forbidden) > 1:
        detail += f". That is the first of {len(forbidden)} violations"
    return replace(check, result="failed", detail=detail, first_failed=float(forbidden.starts[0]))


def _blind_violations(
    margins: Margins, trackers: Sensors, stays: list[ExclusionWindows], blind: Intervals
) -> list[Violation]:
    least = _least_in(blind, margins.times, margins.of_group(trackers))
    return [
        Violation(start, end, heads, "trackers", worst, 0, "deg")
        for (start, end), heads, worst in zip(blind, lost_heads(stays, trackers, blind), least, strict=True)
    ]


def _exposures(
    margins: Margins, sensor: Sensor, stays: list[ExclusionWindows], forbidden: Intervals
) -> list[Violation]:
    """A row for each body that takes part in an outage that is too long."""
    found = []
    for stay in (stay for stay in stays if stay.sensor.name == sensor.name):
        windows = stay.windows & forbidden
        least = _least_in(windows, margins.times, margins.of_sensor(sensor, stay.body))
        found += [
            Violation(start, end, sensor.name, stay.body, worst, 0, "deg")
            for (start, end), worst in zip(windows, least, strict=True)
        ]
    return found


def _least_in(windows: Intervals, times: Floats, margins_deg: Floats) -> list[float]:
    """The least margin in each window. It is never above zero, because a window opens at a margin of zero."""
    owners, least = windows.index(times), np.zeros(len(windows))
    np.minimum.at(least, owners[owners >= 0], margins_deg[owners >= 0])
    return list(least.tolist())
