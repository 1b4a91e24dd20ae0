"""The one proof of an attitude, whoever made it: its sensors' limits, its rate, its torque and its steps.

It is given the attitude as it was read back from the published files, and knows nothing of how that was planned. The
sensors go through the same exact search as a prediction's, so a violation between two samples is found too.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial.transform import Rotation

from glare.attitude.checks import Check, Results, Violation
from glare.attitude.limits import MAX_STEP_DEG, BodyLimits
from glare.attitude.motion import ROUNDING, Demand, Motion
from glare.attitude.sensor_checks import Margins, sensor_results
from glare.events.exclusion import Allowance, ExclusionWindows, find_stays
from glare.geometry.intervals import Intervals
from glare.geometry.vectors import Floats
from glare.scene import Flight
from glare.sensors.model import Sensors


@dataclass(frozen=True, eq=False)
class AttitudeToProve:
    """An attitude to be proved, on its orbit."""

    flight: Flight  # whose law is that attitude
    span: Intervals
    motion: Motion
    in_loop: Intervals | None = None  # when the trackers are needed, if not throughout
    allowance_deg: Allowance | None = None


@dataclass(frozen=True, eq=False)
class Proof:
    results: Results
    stays: list[ExclusionWindows]
    margins: Margins


@dataclass(frozen=True, eq=False)
class Junction:
    """An instant at which one command, or one plan, follows another."""

    time: float
    angle_deg: float
    rate_jump_rad_s: Floats

    @classmethod
    def between(
        cls, time: float, attitudes: tuple[Rotation, Rotation], rates_rad_s: tuple[Floats, Floats]
    ) -> "Junction":
        angle_deg = float(np.degrees((attitudes[0].inv() * attitudes[1]).magnitude()))
        return cls(time, angle_deg, rates_rad_s[1] - rates_rad_s[0])


def prove(flown: AttitudeToProve, sensors: Sensors, limits: BodyLimits) -> Proof:
    """Makes every check and raises nothing. The caller decides what a failure means."""
    stays = find_stays(flown.flight, sensors, flown.span, flown.allowance_deg)
    in_loop = flown.span if flown.in_loop is None else flown.in_loop & flown.span
    results, margins = sensor_results(flown.flight, sensors, stays, flown.span, in_loop, flown.allowance_deg)
    return Proof(results | motion_results(flown.motion, limits), stays, margins)


def motion_results(motion: Motion, limits: BodyLimits) -> Results:
    return _rate_results(motion.rate_deg_s, limits.rate_deg_s) | _torque_results(motion.torque_shares, limits)


def step_check(name: str, junctions: list[Junction], limits: BodyLimits) -> Check:
    """Checks the attitude step at each junction. A jump in rate counts as the pointing error that it causes."""
    if not junctions:
        return Check(name, "passed", "one command holds throughout", 0, MAX_STEP_DEG, "deg")
    steps_deg = np.array(
        [max(junction.angle_deg, limits.overrun_deg(junction.rate_jump_rad_s)) for junction in junctions]
    )
    failed, worst = ~(steps_deg <= MAX_STEP_DEG), int(steps_deg.argmax())
    told = int(failed.argmax()) if failed.any() else worst
    junction, margin_deg = junctions[told], MAX_STEP_DEG - steps_deg[told]
    detail = (
        f"the attitude steps by {junction.angle_deg:.2f}°, a margin of {margin_deg:+.2f}° to the limit of "
        f"{MAX_STEP_DEG:g}°"
    )
    if steps_deg[told] > junction.angle_deg and not junction.angle_deg > MAX_STEP_DEG:
        jump_deg_s = np.degrees(np.linalg.norm(junction.rate_jump_rad_s))
        detail = f"the rate jumps by {jump_deg_s:.3f}°/s, a margin of {margin_deg:+.2f}° once absorbed"
    check = Check(name, "passed", detail, float(steps_deg[worst]), MAX_STEP_DEG, "deg", junctions[worst].time)
    return replace(check, result="failed", first_failed=junction.time) if failed.any() else check


def coverage_results(asked: Intervals, known: Intervals) -> Results:
    """Checks that the attitude is known throughout the span that was asked for."""
    gaps = asked - known.padded(1e-3)
    if not len(gaps):
        return Results([Check("coverage", "passed", "the attitude is known throughout", 0, 0, "s")])
    longest, total_s = int(gaps.durations.argmax()), float(gaps.durations.sum())
    detail = (
        f"the attitude is not known in {len(gaps)} gap(s), for {total_s:.0f} s in all, and nothing is checked there"
    )
    times = float(gaps.starts[longest]), float(gaps.starts[0])
    check = Check("coverage", "failed", detail, float(gaps.durations[longest]), 0, "s", *times)
    return Results([check], [Violation(start, end, None, "gap", end - start, 0, "s") for start, end in gaps])


def _rate_results(rate: Demand, limit_deg_s: float | None) -> Results:
    if limit_deg_s is None:
        why = "The rate cannot be checked, as the mission file gives no limit. Add spacecraft.max_rate_deg_s."
        return Results([replace(Check.not_made("rate", why), worst=float(rate.values.max()), unit="deg/s")])
    detail = f"the body turns at up to {rate.values.max():.3f}°/s, where the limit is {limit_deg_s:g}°/s"
    return _held_to("rate", rate, limit_deg_s, "deg/s", detail)


def _torque_results(shares: Demand | None, limits: BodyLimits) -> Results:
    if not limits.has_torque:
        why = "The torque cannot be checked without spacecraft.inertia_kg_m2 and slew_torque_n_m. Add them."
        return Results([Check.not_made("torque", why)])
    if shares is None:
        return Results()
    worst, axis = np.unravel_index(shares.values.argmax(), shares.values.shape)
    percent = 100 * shares.values[worst, axis]
    detail = f"the body needs {percent:.1f}% of the torque about {'XYZ'[axis]}, a margin of {100 - percent:+.1f}%"
    return _held_to("torque", shares, 1, "share", detail)


def _held_to(name: str, demand: Demand, limit: float, unit: str, detail: str) -> Results:
    peaks, worst = demand.peaks, int(demand.peaks.argmax())
    middle = float(demand.starts[worst] + demand.ends[worst]) / 2
    check, over = Check(name, "passed", detail, float(peaks[worst]), limit, unit, middle), ~(peaks <= limit * ROUNDING)
    if not over.any():
        return Results([check])
    starts, ends = demand.starts[over], np.maximum(demand.ends[over], demand.starts[over] + 1e-3)
    stretches = Intervals.of(starts, ends).bridged(1)
    highest = np.zeros(len(stretches))
    np.maximum.at(highest, stretches.index(starts), peaks[over])
    violations = [
        Violation(start, end, None, name, peak, limit, unit)
        for (start, end), peak in zip(stretches, highest.tolist(), strict=True)
    ]
    return Results([replace(check, result="failed", first_failed=violations[0].start)], violations)
