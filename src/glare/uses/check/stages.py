"""The proof, for an attitude file that any tool has made. Its tables are published whether or not it passes."""

from dataclasses import replace

from glare.attitude.checks import Check, Results
from glare.attitude.limits import BodyLimits
from glare.attitude.proof import AttitudeToProve, coverage_results, prove
from glare.attitude.task_checks import DatedTask, payload_results, pointing_errors_deg
from glare.attitude.tasking import dated
from glare.errors import InputError
from glare.events.exclusion import ExclusionWindows, find_stays, forbidden_time
from glare.geometry.intervals import Intervals
from glare.mission import Attitude, Mission
from glare.mission.model import MAX_DAYS
from glare.operations.coverage import file_findings, other_satellite
from glare.operations.decay import cut_at_decay, decay_findings
from glare.operations.event_tables import exclusion_tables, motion_of_file
from glare.operations.findings import Findings, general_findings, kept_flight
from glare.operations.flying import propagate
from glare.operations.job import Job, fitted, open_mission, read_orbits
from glare.operations.publishing import publish, store_of
from glare.operations.runner import Front
from glare.operations.standing import check_findings, failure_alert
from glare.orbit.cache import Cache
from glare.orbit.propagation import PAD_S
from glare.orbit.state import DESIGN_ORBIT
from glare.runs.store import Run
from glare.runs.tables import from_rows
from glare.scene import Flight
from glare.sensors.model import Sensors
from glare.sensors.policy import sensors_of
from glare.sky import DAY_S
from glare.sources import sha256_of
from glare.uses.check import Options

_ON_TARGET_DEG = 1  # within which an attitude that was made elsewhere counts as flying a task


def check(options: Options, front: Front) -> Run:
    run = front.run
    mission, opened = open_mission(options.mission, options.cache, options.days)
    store = store_of(mission, "check", options.out)
    job = run("Read the inputs", read_inputs, mission, opened, options)
    flight = run("Propagate", propagate, job)
    asked, job = Intervals.of(job.start, job.stop), cut_at_decay(job, flight)
    found = general_findings(job, flight) | decay_findings(job, flight) | kept_flight(job, flight)
    found |= run("Prove the attitude", prove_file, job, flight, asked)
    described = {"file": str(options.attitude), "sha256": sha256_of(options.attitude)}
    return run("Publish", publish, job, found, store, attitude=described)


def read_inputs(mission: Mission, cache: Cache, options: Options) -> Job:
    """The file takes the place of the mission file's law. By default, the span is the file's own."""
    attitude, orbit, start, days = options.attitude, options.orbit, options.start, options.days
    of_tasks = mission.attitude.model_dump(
        include={"tasks", "axis", "secondary_axis"} if mission.attitude.tasks else set()
    )
    changes = {
        "attitude": Attitude(law="file", file=attitude).model_copy(update=of_tasks),
        "timeline": None,
        "start": None,
    }
    job, earlier = read_orbits(mission.model_copy(update=changes), cache, orbit)
    assert job.attitude
    clock, known, epoch = job.clock, job.attitude.extent, job.state.epoch
    first = float(known.starts[0]) if start is None else clock.time_given(start, "--start")
    stop = float(known.ends[-1]) if days is None else first + days * DAY_S
    if stop <= first:
        raise InputError(
            f"--start {clock.iso(first)} is after the end of {attitude}, {clock.iso(stop)}. Give an earlier one."
        )
    earliest = (job.track.start if job.track else epoch) - PAD_S + DAY_S
    if first < earliest or stop > epoch + MAX_DAYS * DAY_S:
        raise InputError(
            f"{attitude}: the span to check, {clock.iso(first)} to {clock.iso(stop)}, is too far from the orbit's "
            f"epoch, {clock.iso(epoch)}. Give an orbit of those dates with --orbit, or narrow the span with --start "
            "and --days."
        )
    reach = replace(job, start=first, stop=stop, precise_from=first, until_decay=mission.until_decay)
    return fitted(reach, earlier)


def prove_file(job: Job, flight: Flight, asked: Intervals) -> Findings:
    assert job.attitude
    mission, known = job.mission, job.attitude.coverage & Intervals.of(job.start, job.stop)
    sensors, limits = sensors_of(mission), BodyLimits.of(mission)
    results, found = coverage_results(asked, known), file_findings(job, asked)
    if stranger := other_satellite(job):
        results |= Results([Check.not_made("satellite", stranger)])
    if len(known):
        allowance_deg = job.attitude.error_deg if len(job.attitude.rough) else None
        motion = motion_of_file(job.attitude, flight, asked, known, limits)
        proof = prove(AttitudeToProve(flight, known, motion, allowance_deg=allowance_deg), sensors, limits)
        results |= _firm_orbit(job, flight, known) | proof.results
        found |= exclusion_tables(job, flight, sensors, proof.stays, known)
        if job.tasks:
            flown, warnings = _tasks_flown(job, flight, known)
            results |= payload_results(flight, mission, proof.stays, flown) if flown else Results()
            found |= Findings(warnings=warnings)
        found |= _within_a_sigma(job, flight, sensors, proof.stays, known)
    if not sensors.members:
        why = "No sensor can be checked, as the mission file describes none. Add [[trackers]] or [[sensors]]."
        results |= Results([Check.not_made("sensors", why)])
    alerts = [
        failure_alert(each, job) if each.result == "failed" else each.detail
        for each in results.checks
        if each.result != "passed"
    ]
    rows = map(vars, sorted(results.violations, key=lambda violation: violation.start))
    found |= Findings({"violations": from_rows("violations", job.clock, rows)}, alerts=alerts)
    return found | check_findings(job, results.checks) | Findings(figures={"checked_s": float(known.durations.sum())})


def _tasks_flown(job: Job, flight: Flight, known: Intervals) -> tuple[list[DatedTask], list[str]]:
    """The tasks of the list in which the attitude points the payload at its target, and a warning about the others."""
    assert job.tasks
    tasks = [
        replace(each, start=start, end=end)
        for each in dated(job.tasks.tasks, job.mission, job.clock)
        for start, end in known.overlapping(each.start + 1, each.end - 1) & Intervals.of(each.start, each.end)
    ]
    errors_deg = [error_deg for error_deg, _ in pointing_errors_deg(flight, tasks)] if tasks else []
    others = [
        (each, error_deg) for each, error_deg in zip(tasks, errors_deg, strict=True) if error_deg > _ON_TARGET_DEG
    ]
    flown = [each for each, error_deg in zip(tasks, errors_deg, strict=True) if error_deg <= _ON_TARGET_DEG]
    if not others:
        return flown, []
    first, error_deg = others[0]
    return flown, [
        f"{job.tasks.file}: the attitude does not fly {len(others)} of its tasks, so no payload is checked in those. "
        f'The first is "{first.task.name}", in which the payload is up to {error_deg:.1f}° off its target.'
    ]


def _within_a_sigma(
    job: Job, flight: Flight, sensors: Sensors, stays: list[ExclusionWindows], known: Intervals
) -> Findings:
    """A warning of the violations that limits one sigma wider would add."""
    if not any(keep_out.sigma_deg for sensor in sensors.binding() for keep_out in sensor.keep_outs):
        return Findings()
    wider, certain = sensors.binding().widened(sigmas=1), forbidden_time(stays, sensors)
    likely = forbidden_time(find_stays(flight, wider, known), wider)
    starts = [start for start, end in likely if not len(certain.overlapping(start, end))]
    if not starts:
        return Findings()
    warning = (
        f"With each exclusion angle wider by its sigma, there would be {len(starts)} more violation(s), the first at "
        f"{job.clock.iso(starts[0])}. Give the sensors more room there."
    )
    return Findings(warnings=[warning])


def _firm_orbit(job: Job, flight: Flight, known: Intervals) -> Results:
    """A design orbit is flown as it is given. A real one must still tell where the satellite is."""
    ephemeris, clock = flight.ephemeris, job.clock
    firm = Intervals.of(min(ephemeris.firm_start, job.state.epoch) - 1, ephemeris.firm_stop + 1)
    if job.state.choice == DESIGN_ORBIT or not len(doubtful := known - firm):
        return Results()
    why = (
        f"The sensors cannot be proved for {doubtful.durations.sum() / 3600:.1f} h of the span, since the orbit is "
        f"firm only from {clock.iso(firm.starts[0] + 1)} to {clock.iso(firm.ends[0] - 1)}. Outside those dates the "
        "results are indicative. Give a nearer orbit, or narrow the span with --start and --days."
    )
    return Results([Check.not_made("firm orbit", why)])
