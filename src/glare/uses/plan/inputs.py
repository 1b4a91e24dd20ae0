"""What a plan is asked for: its options, its tasks and its orbit, read and put through the gate."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from glare.attitude.checks import Check
from glare.attitude.task_checks import DatedTask
from glare.attitude.tasking import dated
from glare.errors import InputError
from glare.files.now import now
from glare.mission import Mission
from glare.operations import past
from glare.operations.edits import edit_warnings
from glare.operations.gate import Admitted, Gate, Reference, vouches
from glare.operations.inbox import Arrivals, mission_arrivals, read_arrivals
from glare.operations.job import Job, first_run, job_from
from glare.operations.publishing import described_satellite, store_of
from glare.operations.record import Record
from glare.orbit.cache import Cache
from glare.orbit.propagation import MARGIN_S
from glare.orbit.state import DESIGN_ORBIT, OrbitState
from glare.runs.store import Run
from glare.sky import DAY_S, Clock
from glare.uses.plan import Options

NOMINAL = "nominal"  # the one law that can be declared
_MAX_DAYS = 366
_UNSURE_S = 3600  # by which a live plan may start later than was expected when its inputs were read


@dataclass(frozen=True)
class Request:
    command: str  # `plan` or `avoid`, which is also the kind of its run
    options: Options
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class PlanInputs:
    options: Options
    job: Job  # which reaches as far as the plan may
    start: float | None  # if one was given
    is_study: bool
    orbit_check: Check | None  # None for a study
    on_board: Run | None
    warnings: list[str]
    refused_orbits: list[str]
    tasks: list[DatedTask]


def with_tasks(mission: Mission, tasks: Path | None) -> Mission:
    return mission.model_copy(update={"attitude": mission.attitude.model_copy(update={"tasks": tasks})})


def check_request(mission: Mission, request: Request) -> None:
    options = request.options
    if mission.days > _MAX_DAYS:
        raise InputError(f"{mission.days:g} days is too long to plan for. Give --days, of at most {_MAX_DAYS}.")
    if options.initial_law and options.initial_law.strip().lower() != NOMINAL:
        raise InputError(
            f"--initial-law {options.initial_law} cannot be declared to `glare {request.command}`. Give "
            f"--initial-law {NOMINAL} once the satellite is on the law of [attitude]."
        )


def read_plan_inputs(mission: Mission, cache: Cache, options: Options, record: Record) -> PlanInputs:
    """The job's span is stretched to the end of any task that may start within it."""
    inputs = _without_tasks(mission, cache, options, record)
    if (job := inputs.job).tasks is None:
        return inputs
    tasks = dated(job.tasks.tasks, mission, job.clock)
    stop = max([job.stop, *(each.end for each in tasks if each.start < job.stop + _UNSURE_S)])
    return replace(
        inputs, job=replace(job, stop=stop), tasks=tasks, warnings=inputs.warnings + list(job.tasks.warnings)
    )


def _without_tasks(mission: Mission, cache: Cache, options: Options, record: Record) -> PlanInputs:
    clock = Clock.of(cache.sources)
    start = None if options.start is None else clock.time_given(options.start, "--start")
    if inbox := _inbox(mission, options):
        last = record.opened_for(mission, bool(options.initial_law))
        satellite = last.manifest.satellite if last and not options.force else None
        arrivals = read_arrivals(inbox, mission, cache, satellite)
    else:
        arrivals = mission_arrivals(mission, cache, options.orbit)

    if start is None and arrivals.states[0].choice == DESIGN_ORBIT:
        if options.initial_law:
            raise InputError("With no --start, a design orbit is only studied, and has no state to declare. Give one.")
        job = _job(mission, cache, arrivals.states[0], [])
        return PlanInputs(options, job, None, True, None, None, arrivals.warnings, [], [])

    on_board = record.opened_for(mission, bool(options.initial_law))
    may_be_live = _likely_start(arrivals.states[0], mission, clock, start) > clock.time_of(now())
    admitted = _admitted(mission, cache, options, arrivals, on_board, may_be_live)
    job = _job(mission, cache, admitted.state, arrivals.states if not options.force else [admitted.state])
    if on_board:  # the law keeps the directions that the first plan gave it
        manifest = on_board.manifest
        job = replace(job, first_normal=np.array(manifest.first_normal), side=manifest.figures["inf_side"])
    likely = _likely_start(admitted.state, mission, clock, start)
    if abs(likely - admitted.state.epoch) <= mission.precise_days * DAY_S:  # or it is about to be refused
        job = replace(job, stop=max(likely, job.first if start is None else likely) + mission.days * DAY_S)
    warnings = admitted.warnings + edit_warnings(on_board, mission)
    return PlanInputs(options, job, start, False, admitted.check, on_board, warnings, admitted.refused, [])


def _inbox(mission: Mission, options: Options) -> Path | None:
    orbit = options.orbit or mission.orbit
    return orbit if isinstance(orbit, Path) and orbit.is_dir() else None


def _job(mission: Mission, cache: Cache, state: OrbitState, arrived: list[OrbitState]) -> Job:
    from_files = [each for each in arrived if each.kind != "bulletin"]
    return first_run(job_from(mission, state, cache), past.in_files(from_files, state.epoch, mission, cache))


def _likely_start(state: OrbitState, mission: Mission, clock: Clock, asked: float | None) -> float:
    """As far as can be told before the orbit is propagated, and so before its firm span is known."""
    if asked is not None:
        return asked
    present = clock.time_of(now())
    is_recent = -MARGIN_S - 2 * DAY_S < present - state.epoch <= mission.precise_days * DAY_S
    return max(present + mission.uplink.lead_s, state.epoch) if is_recent else state.epoch


def _admitted(
    mission: Mission, cache: Cache, options: Options, arrivals: Arrivals, on_board: Run | None, may_be_live: bool
) -> Admitted:
    """Against the plan on board. A folder's first plan is held against the mission file's own orbit instead.

    An inbox also feeds the mission's updates. So an orbit that one of those has accepted is trusted, and if the mission
    file's orbit is that inbox, the prediction stands in for it.
    """
    clock = Clock.of(cache.sources)
    latest = store_of(mission, "prediction", None).latest() if _inbox(mission, options) else None
    predicted = Reference.of_prediction(latest, clock) if latest else None
    if on_board:
        in_use = Reference.of_plan(on_board, clock)
        voucher = predicted if predicted and vouches(predicted, in_use, arrivals.states[0]) else None
        return Gate(mission, cache, on_board.manifest.satellite, in_use, voucher).admit(arrivals, options.force)
    if latest and isinstance(mission.orbit, Path) and mission.orbit.is_dir():
        gate = Gate(mission, cache, latest.manifest.satellite, None, predicted, is_binding=may_be_live)
        return gate.admit(arrivals, options.force)
    try:
        own = mission_arrivals(mission, cache).states[0]
    except InputError:  # --orbit stands in for a file that is gone
        return Gate(mission, cache, None, None).admit(arrivals, options.force)
    if options.orbit and own.choice == DESIGN_ORBIT:
        return Gate(mission, cache, None, None).admit(arrivals, options.force)
    reference = Reference("the mission file's orbit", own)
    # A replay may try any orbit of the satellite, as nothing flies it. A refusal is then a check that is not made.
    return Gate(mission, cache, described_satellite(own), None, reference, is_binding=may_be_live).admit(
        arrivals, options.force
    )
