"""The fit of every head, and the tables and messages that come of it."""

from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from glare.events.orbit_events import ground_point_deg
from glare.events.regions import Zone
from glare.events.survey import sample
from glare.geometry.intervals import Intervals
from glare.geometry.vectors import Floats, wrap_180
from glare.mission import Tracker
from glare.operations.findings import Findings
from glare.operations.flying import errors_of
from glare.operations.job import Job
from glare.runs.tables import from_columns, from_rows, joined
from glare.scene import Flight
from glare.uses.calibrate.approaches import BODY_OF, MOON, SUN, Geometry, geometries
from glare.uses.calibrate.evidence import Value, as_given, calibrated, values_of
from glare.uses.calibrate.fit import Fit, fit_head
from glare.uses.calibrate.mistakes import LONGEST_SHIFT_S, Verdict, verdict
from glare.uses.calibrate.paste import tracker_table
from glare.uses.calibrate.remarks import delay_doubts, head_warnings, shift_alert
from glare.uses.calibrate.rivals import departure
from glare.uses.calibrate.score import Prediction, outage_columns, summary_row
from glare.uses.calibrate.shape import places_deg, poor_cones
from glare.uses.calibrate.telemetry import Telemetry
from glare.uses.calibrate.validity import Validity

_DOUBTFUL = 4.5  # squared sigmas from the given limits
_PATH_POINTS = 8000  # of each body about each head
_PATH_REACH = 1.6  # times its angle, to which a body's path is kept


@dataclass(frozen=True, eq=False)
class Calibration:
    flags: dict[str, Validity]  # of each head, as they were read, while the attitude is known
    verdict: Verdict
    values: dict[str, list[Value]]  # of every head of the mission file
    withheld: set[str]  # the heads whose fit a mistake has spoilt


def fit_heads(job: Job, flight: Flight, telemetry: Telemetry, known: Intervals) -> Calibration:
    mission, period_s = job.mission, flight.ephemeris.period_s
    flags = {name: kept for name, each in telemetry.flags.items() if len(kept := each.within(known)) > 1}
    span = Intervals.of()
    for each in flags.values():
        span |= each.coverage.padded(LONGEST_SHIFT_S)
    span &= Intervals.of(known.starts[0], known.ends[-1])
    cone_deg = mission.moon.cone_deg if mission.moon else None
    heads = geometries(flight, span, mission.trackers, cone_deg)

    def geometry_of(days: Intervals, tracker: Tracker) -> Geometry:
        return geometries(flight, days & span, [tracker], cone_deg)[0]

    fits = [fit_head(each, flags[each.tracker.name], period_s) for each in heads if each.tracker.name in flags]
    found = verdict(fits, telemetry.flags, known & span, period_s, geometry_of)
    withheld = {name for name, mistake in found.mistakes.items() if mistake.spoils_fit}
    if any(mistake.is_inversion for mistake in found.mistakes.values()):
        # The others may be inverted too, and a head that never went blind cannot show it.
        withheld |= {fit.name for fit in found.fits if fit.geometry.tracker.mounting and not fit.limits.angles_deg}
    if withheld:
        withheld |= {fit.name for fit in found.fits if departure(fit) > _DOUBTFUL}
    fitted = {fit.name: fit for fit in found.fits if fit.name not in withheld}
    values = {
        head.tracker.name: values_of(fitted[head.tracker.name]) if head.tracker.name in fitted else as_given(head)
        for head in heads
    }
    return Calibration(flags, found, values, withheld)


def limit_findings(job: Job, flight: Flight, found: Calibration, is_sampled: bool) -> Findings:
    rows = [vars(value) | {"tracker": name} for name, values in found.values.items() for value in values]
    tables = [tracker_table(tracker, found.values[tracker.name]) for tracker in job.mission.trackers]
    warnings = [
        f"The telemetry has no flags of {name} that can be used, so its limits stay as given."
        for name in found.values
        if name not in found.flags
    ]
    for fit in found.verdict.fits:
        if (name := fit.name) not in found.withheld:
            warnings += [*head_warnings(fit, found.values[name], flight, is_sampled), *poor_cones(fit, flight)]
        elif name not in found.verdict.mistakes:
            warnings.append(f"{name} may share the mistake of another head, so its limits are left as given.")
    warnings += delay_doubts([fit for fit in found.verdict.fits if fit.name not in found.withheld])
    mistakes, shift_s = found.verdict.mistakes.values(), found.verdict.shift_s
    warnings += [each.remark for each in mistakes if not each.spoils_fit]
    alerts = [each.remark for each in mistakes if each.spoils_fit]
    paths = (_path(flight, fit, found.values, key) for fit in found.verdict.fits for key in (SUN, MOON))
    return Findings(
        {
            "calibration": from_rows("calibration", job.clock, rows),
            "body_paths": joined("body_paths", paths, "tracker"),
        },
        {"trackers.toml": "\n".join(tables).encode()},
        {"time_shift_s": shift_s},
        warnings,
        alerts + ([shift_alert(found.verdict, job.clock)] if shift_s else []),
    )


def score_findings(job: Job, flight: Flight, found: Calibration, known: Intervals) -> Findings:
    mission, errors, shift_s = job.mission, errors_of(job, flight), found.verdict.shift_s
    trackers = tuple(calibrated(tracker, found.values[tracker.name]) for tracker in mission.trackers)
    flown = Intervals.of()
    for flags in found.flags.values():
        flown |= flags.coverage.padded(flags.step_s).bridged(flight.ephemeris.period_s)
    given = Prediction.of(mission, errors, flown & known)
    unshifted = Intervals(flown.starts - shift_s, flown.ends - shift_s) & known
    fitted = Prediction.of(mission.model_copy(update={"trackers": trackers}), errors, unshifted)
    fitted, parts, summary = replace(fitted, late_s=shift_s), [], []
    for fit in found.verdict.fits:
        flags = found.flags[name := fit.name]
        off = Intervals.of() if name in found.withheld else Intervals(fit.off.starts + shift_s, fit.off.ends + shift_s)
        columns = outage_columns(name, flags, off, given, fitted)
        summary.append(summary_row(name, flags.without(off), columns, given, fitted))
        where = _places(job, flight, columns["start"] - shift_s)
        parts.append(from_columns("outages", job.clock, tracker=[name] * len(columns["start"]), **columns, **where))
    scored = [row for row in summary if row["samples"]]
    figures = {
        key: float(np.average([row[key] for row in scored], weights=[row["samples"] for row in scored]))
        if scored
        else None
        for key in ("disagreeing_share", "fitted_disagreeing_share")
    }
    tables = {
        "outages": joined("outages", parts, "start_utc"),
        "outage_summary": from_rows("outage_summary", job.clock, summary),
    }
    return Findings(tables, figures=figures)


def _places(job: Job, flight: Flight, times: Floats) -> dict[str, np.ndarray]:
    regions, names = job.mission.regions, np.full(len(times), None)
    if not len(times):
        return {"longitude_deg": times, "latitude_deg": times, "region": names}
    times = np.clip(times, flight.ephemeris.start, flight.ephemeris.stop)
    ground, *distances = sample(flight, times, [ground_point_deg, *(Zone.of(each).distance_deg for each in regions)])
    for region, distance_deg in zip(regions[::-1], distances[::-1], strict=True):
        names[distance_deg < 0] = region.name
    return {"longitude_deg": wrap_180(ground[:, 0]), "latitude_deg": ground[:, 1], "region": names}


def _path(flight: Flight, fit: Fit, values: dict[str, list[Value]], key: str) -> pa.Table:
    """Samples at which the body is near the head and counts. Those at which something else blinds it are left out."""
    tracker, approach, flags = fit.geometry.tracker, fit.geometry.approaches[key], fit.flags
    angles_deg = [angle or 0 for each in values[tracker.name] if each.key == key for angle in (each.given, each.value)]
    reach_deg = max(_PATH_REACH * max(angles_deg, default=0), 45)
    own = fit.limits.of_key(fit.geometry, key) if key in fit.limits.angles_deg else Intervals.of()
    others = fit.limits.without(key).windows(replace(fit.geometry, fixed=Intervals.of()))
    near = np.flatnonzero(flags.inside(approach.counting(approach.cone(reach_deg)) - (others - own)))
    if len(near) > _PATH_POINTS:
        near = np.sort(np.random.default_rng(0).choice(near, _PATH_POINTS, replace=False))
    x, y = places_deg(flight, tracker, BODY_OF[key], flags.times[near]).T
    clock = flight.sky.clock
    named = {"tracker": [tracker.name] * len(near), "body": [BODY_OF[key]] * len(near)}
    return from_columns("body_paths", clock, **named, time=flags.times[near], x_deg=x, y_deg=y, valid=flags.valid[near])
