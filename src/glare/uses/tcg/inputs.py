"""What `glare tcg` is asked for: its options and its files, read and checked."""

import math
from dataclasses import dataclass, replace
from pathlib import Path

from glare.attitude.checks import Check
from glare.errors import InputError
from glare.events.passages import find_approaches
from glare.guidance.scenario import Session, read_scenario
from glare.guidance.strategies import SEARCH_MARGIN_DEG
from glare.mission import Mission
from glare.operations import past
from glare.operations.edits import edit_warnings
from glare.operations.gate import Gate, Reference
from glare.operations.inbox import read_arrivals
from glare.operations.job import Job, fitted, job_from
from glare.operations.publishing import default_folder
from glare.operations.standing import Timing, on_the_grid, timing_of
from glare.orbit.cache import Cache
from glare.orbit.propagation import MARGIN_S
from glare.orbit.state import OrbitState
from glare.runs.latest import latest_folder
from glare.runs.store import MANIFEST, Run
from glare.scene import Flight
from glare.sky import DAY_S, Clock
from glare.uses.predict.drift import Forecast, drift_alerts, drift_table
from glare.uses.predict.interface import Interface, read_interface
from glare.uses.tcg import Options

_MAX_DAYS = 60


@dataclass(frozen=True, eq=False)
class PlanInputs:
    """The options and files of `glare tcg`, once they are read and checked."""

    options: Options
    job: Job
    interface: Interface
    sessions: list[Session] | None
    start: float | None  # if one was given
    stop: float
    keep_out_deg: float  # of a head that has no wider limit of its own
    orbit_check: Check
    warnings: list[str]
    refused_orbits: list[str]


def read_plan_inputs(mission: Mission, cache: Cache, options: Options, on_board: Run | None) -> PlanInputs:
    """`on_board` is the last plan that was uplinked."""
    keep_out_deg, clock = _checked_keep_out_deg(mission, options), Clock.of(cache.sources)
    assert mission.science
    start = None if options.start is None else clock.time_given(options.start, "--start")
    published = read_interface(_interface_file(options, mission), mission, clock)
    sessions = read_scenario(options.scenario, clock, mission.science.spins_per_orbit) if options.scenario else None
    satellite = {
        key.removeprefix("satellite_"): value
        for key, value in published.metadata.items()
        if key.startswith("satellite_")
    }
    arrivals = read_arrivals(options.orbit, mission, cache, None if options.force else satellite)

    admitted = _gate(mission, cache, published, on_board, satellite).admit(arrivals, options.force)
    state = admitted.state
    stop = state.epoch + options.days * DAY_S
    ends = (
        row.start + row.orbits * state.period_s
        for row in sessions or ()
        if row.start < stop and row.law != "conical-spun"
    )
    job = replace(job_from(mission, state, cache), stop=max([stop, *ends]), side=int(published.metadata["inf_side"]))
    paused = (each.entry < job.stop + MARGIN_S and each.extended_exit > job.stop for each in published.passages)
    job = replace(job, ends_clear=not any(paused))
    job = fitted(job, _past_orbits(job, [] if options.force else arrivals.states, published))
    warnings = admitted.warnings + _relaxed_heads(mission, options.keep_out_deg) + edit_warnings(on_board, mission)
    return PlanInputs(
        options, job, published, sessions, start, stop, keep_out_deg, admitted.check, warnings, admitted.refused
    )


def first_instant(inputs: PlanInputs, flight: Flight) -> Timing:
    timing, clock = timing_of(inputs.job, flight, inputs.start), inputs.job.clock
    if timing.start >= inputs.stop:
        raise InputError(
            f"The plan would start at {clock.iso(timing.start)}, but --days {inputs.options.days:g} from the orbit's "
            f"epoch end at {clock.iso(inputs.stop)}. Give a later orbit, or more --days."
        )
    return on_the_grid(timing)


def check_interface(inputs: PlanInputs, flight: Flight) -> list[str]:
    """Warnings, where the interface file and the latest orbit disagree about the coming days."""
    job, clock, metadata = inputs.job, flight.sky.clock, inputs.interface.metadata
    start, stop = job.state.epoch, job.stop + DAY_S
    covered = clock.time_of(metadata["span_start_utc"]), clock.time_of(metadata["span_end_utc"])
    listed = [passage for passage in inputs.interface.passages if passage.exit > start and passage.entry < stop]
    fresh = Forecast(find_approaches(flight, job.mission, start - DAY_S, stop + DAY_S)[0], start, stop)
    drift = drift_table(Forecast(listed, start, stop), fresh, job.mission.restitution, clock)
    warnings = [
        f"The interface file disagrees with the latest orbit. {alert} Run `glare update`."
        for alert in drift_alerts(drift, job.mission.restitution)
    ]
    if start < covered[0] - 1 or job.stop > covered[1] + 1:
        warnings.append(
            f"The interface file covers {clock.iso(covered[0])} to {clock.iso(covered[1])}, not all of this plan."
        )
    if (newer := metadata.get("orbit_epoch_utc")) and clock.time_of(newer) > start + 1:
        warnings.append(f"The interface file comes from a newer orbit than this plan, that of {newer[:19]}Z.")
    return warnings


def _interface_file(options: Options, mission: Mission) -> Path:
    file = options.interface or default_folder(mission, "prediction") / "latest" / "moon_passages.parquet"
    if file.parent.name == "latest" and not file.parent.is_symlink():  # a copy, which lost or followed it
        return (latest_folder(file.parent.parent) or file.parent) / file.name
    return file


def _checked_keep_out_deg(mission: Mission, options: Options) -> float:
    """The Moon keep-out angle of the plan. This also refuses any other option that is out of range."""
    dazzle_deg, missing = mission.moon and mission.moon.dazzle_deg, mission.missing_for_pauses()
    if not dazzle_deg:
        missing.append("moon.dazzle_deg")
    if not mission.trackers:
        missing.append("[[trackers]]")
    if missing or not dazzle_deg:
        raise InputError(
            f"{mission.source}: no pause can be planned without {', '.join(missing)}. Add what is missing."
        )
    if options.strategy not in ("cnes", "optimal"):
        raise InputError(f"--strategy {options.strategy} is unknown. Choose cnes or optimal.")
    if not 0 < options.days <= _MAX_DAYS:
        raise InputError(f"--days {options.days:g} is out of range. Plan for more than 0 and at most {_MAX_DAYS} days.")
    if (phase_deg := options.initial_phase_deg) is not None:
        if not options.initial_law:
            raise InputError("--initial-phase-deg is the phase of a declared law. Give --initial-law with it.")
        if not math.isfinite(phase_deg):
            raise InputError(f"--initial-phase-deg {phase_deg} is not an angle. Give a number of degrees.")
    if options.keep_out_deg is None:
        return dazzle_deg + (SEARCH_MARGIN_DEG if options.strategy == "optimal" else 0)
    if not dazzle_deg <= options.keep_out_deg < 90:
        raise InputError(
            f"--keep-out-deg {options.keep_out_deg:g} is out of range. Give at least moon.dazzle_deg, {dazzle_deg:g}, "
            "and under 90."
        )
    return options.keep_out_deg


def _relaxed_heads(mission: Mission, keep_out_deg: float | None) -> list[str]:
    return [
        f"--keep-out-deg {keep_out_deg:g} relaxes the limit of {head.name}, whose moon_exclusion_deg is "
        f"{head.moon_exclusion_deg:g}."
        for head in mission.trackers
        if keep_out_deg is not None and keep_out_deg < (head.moon_exclusion_deg or 0)
    ]


def _gate(
    mission: Mission, cache: Cache, interface: Interface, on_board: Run | None, satellite: dict[str, str]
) -> Gate:
    """Against the orbit of the plan on board, and against the prediction that the interface file comes from."""
    clock, prediction = Clock.of(cache.sources), _prediction_of(interface)
    in_use = Reference.of_plan(on_board, clock) if on_board else None
    other = Reference.of_prediction(prediction, clock) if prediction else None
    if interface.orbit and not (prediction or in_use):
        other = Reference("the interface file's orbit", interface.orbit.state(clock))
    return Gate(mission, cache, satellite, in_use, other)


def _past_orbits(job: Job, arrived: list[OrbitState], interface: Interface) -> list[OrbitState]:
    """Those that an update would fit: the inbox's, and those of the prediction that the interface file lies in."""
    epoch, mission = job.state.epoch, job.mission
    found = past.in_files(arrived or [job.state], epoch, mission, job.cache)
    if (prediction := _prediction_of(interface)) and arrived:
        found += past.in_runs([prediction], epoch, mission, job.clock)
    return found


def _prediction_of(interface: Interface) -> Run | None:
    """The run that holds the interface file, or None if the file was copied out of its run folder."""
    path = Path(interface.source).resolve()
    if not (path.parent / MANIFEST).is_file():
        return None
    run = Run(path.parent)
    is_its_own = (listed := run.manifest.files.get(path.name)) is not None and listed.sha256 == interface.sha256
    return run if is_its_own and (path.parent / "orbit_events.parquet").is_file() else None
