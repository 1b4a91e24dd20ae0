"""A calibration: the telemetry is read, the attitude is flown over its dates, and each head is scored and fitted."""

import math
from dataclasses import replace
from typing import Any

from glare.errors import InputError
from glare.geometry.intervals import Intervals
from glare.mission import Attitude, Mission
from glare.mission.model import MAX_DAYS
from glare.operations.coverage import other_satellite
from glare.operations.findings import Findings, general_findings
from glare.operations.flying import propagate
from glare.operations.job import Job, fitted, open_mission, read_orbits
from glare.operations.publishing import publish, store_of
from glare.operations.runner import Front
from glare.operations.timeline import under_timeline
from glare.orbit.cache import Cache
from glare.orbit.propagation import PAD_S
from glare.orbit.state import DESIGN_ORBIT
from glare.runs.store import Run
from glare.scene import Flight
from glare.sky import DAY_S, Clock
from glare.sources import sha256_of
from glare.uses.calibrate import Options
from glare.uses.calibrate.findings import fit_heads, limit_findings, score_findings
from glare.uses.calibrate.remarks import listed
from glare.uses.calibrate.telemetry import Telemetry, read_telemetry


def calibrate(options: Options, front: Front) -> Run:
    run = front.run
    mission, cache = open_mission(options.mission, options.cache)
    if not mission.trackers:
        raise InputError(f"{mission.source}: it describes no tracker to calibrate. Add a [[trackers]] table for each.")
    store, heads = store_of(mission, "calibrate", options.out), [tracker.name for tracker in mission.trackers]
    telemetry = run("Read the telemetry", read_telemetry, options.telemetry, heads, Clock.of(cache.sources))
    job = run("Read the orbit and the attitude", read_inputs, mission, cache, options, telemetry)
    flight, known, found = run("Propagate", fly, job, telemetry)
    calibration = run("Fit the limits", fit_heads, job, flight, telemetry, known)
    found |= run("Weigh the evidence", limit_findings, job, flight, calibration, telemetry.is_sampled)
    found |= run("Score the outages", score_findings, job, flight, calibration, known)
    files = {"telemetry": options.telemetry, "attitude": options.attitude}
    described: dict[str, Any] = {
        role: {"file": str(path), "sha256": sha256_of(path)} for role, path in files.items() if path
    }
    return run("Publish", publish, job, found, store, **described)


def read_inputs(mission: Mission, cache: Cache, options: Options, telemetry: Telemetry) -> Job:
    """An attitude file takes the place of the mission file's law. The span is that of the telemetry."""
    if options.attitude:
        changes = {"attitude": Attitude(law="file", file=options.attitude), "timeline": None}
        mission = mission.model_copy(update=changes)
    job, earlier = read_orbits(mission, cache, options.orbit)
    clock, epoch, covered = job.clock, job.state.epoch, _covered(telemetry)
    dates = f"{options.telemetry}: it runs from {clock.iso(covered.starts[0])} to {clock.iso(covered.ends[-1])}"
    if job.attitude:
        known = job.attitude.coverage
        if not any(flags.count(known) > 1 for flags in telemetry.flags.values()):
            raise InputError(
                f"{dates}, and {mission.attitude.file} covers none of it: that runs from {clock.iso(known.starts[0])} "
                f"to {clock.iso(known.ends[-1])}. Give the attitude of the same dates."
            )
        covered &= known
    first, stop = float(covered.starts[0]), float(covered.ends[-1])
    if first < (job.track.start if job.track else epoch) - PAD_S + DAY_S or stop > epoch + MAX_DAYS * DAY_S:
        raise InputError(
            f"{dates}, too far from the orbit's epoch, {clock.iso(epoch)}. Give an orbit of those dates with --orbit, "
            "or check the telemetry's dates."
        )
    return fitted(replace(job, start=first, stop=stop, precise_from=first), earlier)


def fly(job: Job, telemetry: Telemetry) -> tuple[Flight, Intervals, Findings]:
    """The flight, when its attitude is known, and the warnings about both."""
    # To a whole number of days, so that the telemetry of other hours finds the same orbit in the cache.
    days = max(math.ceil((job.stop - job.state.epoch) / DAY_S - 1e-9), 1)
    flight = propagate(replace(job, stop=job.state.epoch + days * DAY_S))
    clock, covered = job.clock, _covered(telemetry)
    ephemeris, warnings = flight.ephemeris, list(telemetry.warnings)
    known = Intervals.of(ephemeris.start, ephemeris.stop)
    if job.mission.timeline and job.first < job.stop:
        flight, planned = under_timeline(job, flight)
        warnings += planned.warnings
    if job.attitude:
        known &= job.attitude.coverage
        warnings += [*job.attitude.warnings, *filter(None, [other_satellite(job)])]
        if len(rough := Intervals.of(*job.attitude.rough.T[:2]) & covered & known):
            warnings.append(
                f"{job.mission.attitude.file}: between its rows, the attitude is known only to about "
                f"{max(job.attitude.rough[:, 2].max(), 0.02):.2f}° for {listed(rough, clock)}. That error enters the "
                "fitted angles. A shorter step would mend it."
            )
        if len(left := covered - known) and left.durations.sum() >= 1:
            warnings.append(
                f"{job.mission.attitude.file} does not cover the telemetry for {listed(left, clock)}. That time is "
                "left out of the fit and of the score."
            )
    elif job.mission.attitude.tasks:
        warnings.append(
            "The mission has a task list, and the fit flies only the law between the tasks. If any task was flown in "
            "these dates, give the flown attitude with --attitude."
        )
    firm = Intervals.of(min(ephemeris.firm_start, job.state.epoch) - 1, ephemeris.firm_stop + 1)
    if job.state.choice != DESIGN_ORBIT and len(doubtful := (covered & known) - firm):
        warnings.append(
            f"The orbit is not firm for {listed(doubtful, clock)}. Its error along the track enters the fitted angles "
            "and delays. Give a nearer orbit with --orbit, or follow an ephemeris of those dates."
        )
    return flight, known, general_findings(job, flight) | Findings(warnings=warnings)


def _covered(telemetry: Telemetry) -> Intervals:
    covered = Intervals.of()
    for flags in telemetry.flags.values():
        covered |= flags.coverage
    return covered
