"""When a plan starts, whether it is live, a replay or a study, and how that decides what is published.

A live plan's start is still ahead when it is published. Any other is a replay, which cannot be uplinked in time. So in
a folder that has had a live plan, a replay is published as a trial, and never enters the record.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from glare.attitude.checks import Check, described_failure
from glare.attitude.ticks import tick_after
from glare.errors import InputError
from glare.files.now import now
from glare.operations.findings import Findings
from glare.operations.flying import errors_of
from glare.operations.job import Job
from glare.operations.publishing import publish
from glare.operations.record import Record
from glare.runs.manifest import Standing
from glare.runs.revocations import read_index, renew_index
from glare.runs.store import Run
from glare.runs.tables import from_rows
from glare.scene import Flight
from glare.sky import DAY_S


@dataclass(frozen=True)
class Timing:
    now: float
    start: float  # the first instant at which a new command can execute
    firm_until: float  # the orbit's own horizon, which may be further than this plan has had it propagated precisely
    warnings: list[str]

    @property
    def is_live(self) -> bool:
        return self.start > self.now

    @property
    def watched_from(self) -> float:
        """Start of the interval over which the commands on board are verified again."""
        return min(self.now, self.start)


def firm_horizon(job: Job, flight: Flight) -> float:
    mission, epoch = job.mission, job.state.epoch
    sure_until = errors_of(job, flight).sure_until(mission.firm_sigma_s)
    return max(epoch, min(epoch + mission.precise_days * DAY_S, flight.ephemeris.stop, sure_until))


def timing_of(job: Job, flight: Flight, asked: float | None, earliest: float | None = None) -> Timing:
    """The start is the one `asked` for, or else now plus the uplink's lead, and then not before `earliest`.

    If now is outside the orbit's firm span, it is `earliest`, which by default is the orbit's epoch.
    """
    clock, epoch, present = job.clock, job.state.epoch, job.clock.time_of(now())
    first, last = min(flight.ephemeris.firm_start, epoch), firm_horizon(job, flight)
    is_recent, warnings = first <= present <= last, []
    if asked is not None:
        if not first <= (start := asked) <= last:
            raise InputError(
                f"--start {clock.iso(start)} is outside the firm span of this orbit, {clock.iso(first)} to "
                f"{clock.iso(last)}. Check the date, or give an orbit that is nearer to it."
            )
        if is_recent and start <= present:
            warnings.append(f"--start {clock.iso(start)} is already past, so this plan cannot be uplinked in time.")
    elif is_recent:
        start = max(present + job.mission.uplink.lead_s, first if earliest is None else earliest)
    else:
        start = epoch if earliest is None else earliest
        if start <= present:
            which = "the orbit's epoch, " if start == epoch else ""
            warnings.append(
                "This plan is a replay: its orbit is too far from today for a plan that starts now, so it starts at "
                f"{which}{clock.iso(start)}. For a plan to uplink, give a recent orbit."
            )
    return Timing(present, start, last, warnings)


def on_the_grid(timing: Timing) -> Timing:
    """The same timing, with its start moved to the next tick of the on-board clock."""
    return replace(timing, start=tick_after(timing.start))


def declared_hand_over(law: str, time: float) -> Check:
    return Check("hand-over", "passed", f"the plan opens from the state that was declared, {law}", time=time)


def assumed_hand_over(law: str) -> Check:
    why = (
        f"No earlier plan is in force, so the satellite is taken to start in {law}, and the hand-over cannot be "
        "checked. If the earlier plans are in another folder, name it with --out. Otherwise, declare the satellite's "
        "state with --initial-law."
    )
    return Check.not_made("hand-over", why)


def doubted_hand_over(doubt: str | None, timing: Timing) -> Check | None:
    """Replays follow each other whatever was flown. A live plan must follow what is really on board."""
    if doubt is None or not timing.is_live:
        return None
    remedy = "This plan takes over from it, so its hand-over cannot be checked. Declare the state with --initial-law."
    return Check.not_made("hand-over", f"{doubt} {remedy}")


def check_findings(job: Job, checks: list[Check]) -> Findings:
    rows = (vars(check) | {"check": check.name} for check in checks)
    return Findings({"checks": from_rows("checks", job.clock, rows)})


def failure_alert(check: Check, job: Job) -> str:
    return f'The check "{check.name}" fails {described_failure(check, job.clock)}.'


@dataclass(frozen=True)
class Verdict:
    """What a planner hands over to be published, besides its findings."""

    timing: Timing
    checks: list[Check]
    next_plan_by: float | None
    from_run: str | None = None
    declared: Mapping[str, Any] | None = None
    asked_end: float | None = None
    is_trial: bool = False
    is_study: bool = False


def publish_plan(
    job: Job,
    found: Findings,
    record: Record,
    verdict: Verdict,
    stamped: Callable[..., Mapping[str, bytes]],
    **more: Any,
) -> Run:
    """`stamped(run, trial=...)` gives the files that say which run they are of. The folder must be locked."""
    clock, timing, root = job.clock, verdict.timing, record.store.root
    standing: Standing = "study" if verdict.is_study else "live" if timing.start > clock.time_of(now()) else "replay"
    is_trial = verdict.is_trial or (standing != "live" and record.has_been_live)
    unmade = [check.detail for check in verdict.checks if check.result == "not made"]
    found |= Findings(alerts=unmade) if standing == "live" else Findings(warnings=unmade)
    if is_trial and not verdict.is_trial:
        found |= _demoted(standing, clock.iso(timing.start), record)
    if not found.alerts:  # so that no failed check can ever leave the exit status at 0
        found |= Findings(alerts=[failure_alert(check, job) for check in verdict.checks if check.result == "failed"])

    deadline = verdict.next_plan_by
    is_due = deadline is not None and deadline <= timing.firm_until
    figures = {
        "next_plan_by_utc": clock.iso(deadline or 0, "us") if is_due else None,
        "firm_until_utc": clock.iso(timing.firm_until, "us"),
    }
    found |= check_findings(job, verdict.checks) | Findings(figures=figures)
    hand_over = {
        "start_utc": clock.iso(timing.start, "us"),
        "horizon_utc": clock.iso(verdict.asked_end or job.stop, "us"),
        "from_run": verdict.from_run,
        "declared": verdict.declared,
    }
    if not is_trial and read_index(root) is None:
        renew_index(root)  # first, so that a kill never leaves a plan without it
    named = partial(stamped, trial=is_trial)
    run = publish(job, found, record.store, named, trial=is_trial, standing=standing, hand_over=hand_over, **more)
    if not is_trial:
        renew_index(root, standing == "live")
    return run


def _demoted(standing: Standing, start_utc: str, record: Record) -> Findings:
    because = f"{record.store.root} has had live plans, so this one is published as a trial, and is not on board."
    if standing == "study":
        return Findings(warnings=[f"This is a study of a design orbit. {because}"])
    return Findings(
        alerts=[
            f"This plan starts at {start_utc}, which is past, so it cannot be uplinked in time. {because} Plan again "
            "from a recent orbit, with a --start that is ahead, or with none."
        ]
    )
