"""The consumer's side: from the interface file and the latest orbit to proved telecommands."""

from dataclasses import dataclass, replace
from math import radians
from pathlib import Path
from typing import Literal, TypeAlias

from glare.errors import InputError, NeedsAttention
from glare.events.orbit_events import find_orbit_events
from glare.events.passages import find_approaches
from glare.events.scene import Flight
from glare.geometry.intervals import Intervals
from glare.guidance.encoding import encode
from glare.guidance.laws import Craft, Pose
from glare.guidance.plan import Plan, Verdict
from glare.guidance.planner import Brief, make_plan
from glare.guidance.proof import Proof, prove
from glare.guidance.replay import Stretch, parse, replay, takeover
from glare.guidance.scenario import Session, read_scenario
from glare.guidance.slots import Timings
from glare.guidance.strategies import Cnes, Optimal, Strategy
from glare.guidance.ticks import tick_after
from glare.mission import Mission
from glare.orbit.cache import Cache
from glare.pipeline.inbox import read_arrivals
from glare.pipeline.stages.job import (
    Findings,
    Job,
    Runner,
    default_folder,
    general_findings,
    job_from,
    open_mission,
    plainly,
    propagate,
    publish,
    store_of,
)
from glare.pipeline.stages.plan_tables import plan_findings
from glare.products.drift import Forecast, drift_alerts, drift_table
from glare.products.interface import Interface, read_interface
from glare.products.store import Run, Store
from glare.sky import DAY_S, Clock
from glare.sources import sha256_of

StrategyName: TypeAlias = Literal["cnes", "optimal"]

DEFAULT_DAYS = 14.0
_MAX_DAYS = 60
_KEEP_OUT_MARGIN_DEG = 2


@dataclass(frozen=True, eq=False)
class Order:
    """What is to be planned."""

    job: Job
    interface: Interface
    sessions: list[Session] | None
    stop: float
    strategy: StrategyName
    keep_out_deg: float
    initial_law: str | None
    warnings: list[str]


@dataclass(frozen=True, eq=False)
class Draft:
    craft: Craft
    plan: Plan
    before: Stretch | None  # the end of the plan that this one takes over from
    warnings: list[str]


def tcg(
    mission_file: Path,
    interface: Path | None,
    orbit: Path,
    *,
    scenario: Path | None = None,
    days: float = DEFAULT_DAYS,
    strategy: StrategyName = "cnes",
    keep_out_deg: float | None = None,
    initial_law: str | None = None,
    out: Path | None = None,
    cache: Path | None = None,
    run: Runner = plainly,
) -> Run:
    mission, opened = open_mission(mission_file, cache)
    store = store_of(mission, "tcg", out)
    interface = interface or default_folder(mission, "prediction") / "latest" / "moon_passages.parquet"
    order = run(
        "Read the inputs",
        read_order,
        mission,
        opened,
        interface,
        orbit,
        scenario,
        days,
        strategy,
        keep_out_deg,
        initial_law,
    )
    flight = run("Propagate", propagate, order.job)
    warnings = order.warnings + run("Check the interface file", check_interface, order, flight)
    with store.locked():
        try:
            draft = run("Plan", draft_plan, order, flight, store)
            files = run("Write the telecommands", encode, draft.plan, draft.craft)
            proof = run("Replay and prove", prove_files, files, draft, order.keep_out_deg)
        except NeedsAttention as failure:
            raise NeedsAttention(" ".join([str(failure), "No telecommand is published.", *warnings])) from None
        job = replace(order.job, start=draft.plan.steps[0].start, stop=draft.plan.steps[-1].end)
        found = general_findings(job, flight) | Findings(files=files, warnings=warnings + draft.warnings)
        found |= run("Tabulate the plan", plan_findings, job, draft.plan, proof, order.keep_out_deg)
        inputs = {
            "interface": {"file": order.interface.source, "sha256": order.interface.sha256, **order.interface.metadata},
            "scenario": scenario and {"file": str(scenario), "sha256": sha256_of(scenario)},
        }
        return run("Publish", publish, job, found | Findings(figures={"strategy": strategy}), store, **inputs)


def read_order(
    mission: Mission,
    cache: Cache,
    interface: Path,
    orbit: Path,
    scenario: Path | None,
    days: float,
    strategy: StrategyName,
    keep_out_deg: float | None,
    initial_law: str | None,
) -> Order:
    dazzle_deg = mission.moon.dazzle_deg if mission.moon else None
    missing = (
        mission.missing_for_pauses()
        + ["moon.dazzle_deg"] * (dazzle_deg is None)
        + ["[[trackers]]"] * (not mission.trackers)
    )
    if missing or dazzle_deg is None or mission.science is None:
        raise InputError(
            f"{mission.source}: no pause can be planned without {', '.join(missing)}. Add what is missing."
        )
    if strategy not in ("cnes", "optimal"):
        raise InputError(f"--strategy {strategy} is unknown. Choose cnes or optimal.")
    if not 0 < days <= _MAX_DAYS:
        raise InputError(f"--days {days:g} is out of range. Plan for more than 0 and at most {_MAX_DAYS} days.")
    if keep_out_deg is None:
        keep_out_deg = dazzle_deg + (_KEEP_OUT_MARGIN_DEG if strategy == "optimal" else 0)
    if not dazzle_deg <= keep_out_deg < 90:
        raise InputError(
            f"--keep-out-deg {keep_out_deg:g} is out of range. Give at least moon.dazzle_deg, {dazzle_deg:g}, and "
            "under 90."
        )

    clock = Clock.of(cache.sources)
    published = read_interface(interface, mission, clock)
    sessions = read_scenario(scenario, clock, mission.science.spins_per_orbit) if scenario else None
    satellite = {
        key.removeprefix("satellite_"): value
        for key, value in published.metadata.items()
        if key.startswith("satellite_")
    }
    arrivals = read_arrivals(orbit, mission, cache, satellite)
    state = arrivals.states[0]
    stop = state.epoch + days * DAY_S
    ends = (each.start + each.orbits * state.period_s for each in sessions or () if each.start < stop)
    job = replace(job_from(mission, state, cache), stop=max([stop, *ends]), side=int(published.metadata["inf_side"]))
    return Order(job, published, sessions, stop, strategy, keep_out_deg, initial_law, arrivals.warnings)


def check_interface(order: Order, flight: Flight) -> list[str]:
    """Warnings, where the interface file and the latest orbit disagree about the coming days."""
    job, clock, metadata = order.job, flight.sky.clock, order.interface.metadata
    start, stop = job.state.epoch, job.stop + DAY_S
    covered = clock.time_of(metadata["span_start_utc"]), clock.time_of(metadata["span_end_utc"])
    listed = [passage for passage in order.interface.passages if passage.exit > start and passage.entry < stop]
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
    return warnings


def draft_plan(order: Order, flight: Flight, store: Store) -> Draft:
    job, clock = order.job, flight.sky.clock
    timings = Timings.of(Craft.of(flight, job.mission))
    strategy = (Cnes if order.strategy == "cnes" else Optimal)(timings, order.interface.passages, order.keep_out_deg)
    pose, before, warnings = _law_in_force(order, timings.craft, strategy, store)
    if pose.time >= order.stop:
        raise InputError(
            f"The previous plan has a session or a transition under way until {clock.iso(pose.time)}. Give more --days."
        )
    found = find_orbit_events(flight, job.state.epoch, job.stop).seasons
    seasons = Intervals.of([season.start for season in found], [season.end for season in found])
    rows = order.sessions and [row for row in order.sessions if row.start >= pose.time]
    plan = make_plan(timings, strategy, Brief(pose, order.stop, rows, in_auxiliary=pose.frame == "LOF"))
    plan.verdicts[:0] = [Verdict(row, "past") for row in order.sessions or () if row.start < pose.time]
    end = plan.steps[-1].end
    warnings += [
        f"Science meets an eclipse season from {clock.iso(first)} to {clock.iso(last)}. No withdrawal is planned for "
        "it, unless you set auxiliary.in_eclipse_seasons = true."
        for first, last in seasons & Intervals.of(pose.time, end)
        if not timings.craft.auxiliary.in_eclipse_seasons
    ]
    if plan.next_hazard:
        warnings.append(
            f"This plan ends at {clock.iso(end)} with science in force, and passage {plan.next_hazard.passage_id} "
            "follows. Another plan must be on board by "
            f"{clock.iso(max(end, plan.next_hazard.start - timings.lead_s))}."
        )
    return Draft(timings.craft, plan, before, warnings)


def prove_files(files: dict[str, bytes], draft: Draft, keep_out_deg: float) -> Proof:
    return prove(replay(parse(files.values())), draft.craft, keep_out_deg, draft.before)


def _law_in_force(
    order: Order, craft: Craft, strategy: Strategy, store: Store
) -> tuple[Pose, Stretch | None, list[str]]:
    epoch, clock = tick_after(order.job.state.epoch), order.job.clock
    if order.initial_law:
        return first_pose(craft, order.initial_law, epoch), None, []
    for earlier in store.history():
        if earlier.manifest["mission"]["name"] != order.job.mission.name:
            raise InputError(
                f'{store.root}: it holds the plans of "{earlier.manifest["mission"]["name"]}". Name another --out.'
            )
        # A plan that starts after this epoch is replaced whole, and so is one that starts at it.
        if clock.time_of(earlier.manifest["span"]["start_utc"]) < epoch - 1e-3:
            files = parse(earlier.read(name) for name in earlier.manifest["files"] if name.startswith("telecommands/"))
            taken, ended = takeover(files, epoch), files[-1].end
            gap = f"The previous plan ended at {ended.utc[:19]}Z. Its last law is taken to have held since."
            return taken.pose, taken.last, [gap] * (ended.time < epoch - 1)

    first = next(
        (
            session
            for session in order.sessions or ()
            if session.confirmed and session.start + session.orbits * craft.period_s > epoch
        ),
        None,
    )
    if any(hazard.start < epoch for hazard in strategy.hazards(epoch, epoch + 1)):
        pose, law = craft.auxiliary_pose(epoch), "the conical-spun law, as a passage is under way"
    elif order.sessions is None:
        pose, law = craft.science_pose(epoch, craft.fastest_spin_per_orbit), "the fastest science spin"
    elif first is None or first.law == "sinusoidal":
        pose, law = craft.science_pose(epoch), "the inertial law"
    else:
        pose, law = (
            craft.science_pose(epoch, first.spin_per_orbit, radians(first.phase_deg)),
            f'the law of "{first.name}"',
        )
    return (
        pose,
        None,
        [f"No earlier plan is in force, so the satellite is taken to start in {law}. If not, give --initial-law."],
    )


def first_pose(craft: Craft, law: str, time: float) -> Pose:
    """The pose for `inertial`, `conical-spun` or `spun:<turns per orbit>`."""
    name, _, rate = law.strip().lower().partition(":")
    spins = {f"{spin:g}": spin for spin in craft.spins_per_orbit if spin}
    if (name, rate) == ("inertial", ""):
        return craft.science_pose(time)
    if (name, rate) == ("conical-spun", ""):
        return craft.auxiliary_pose(time)
    if name == "spun" and rate in spins:
        return craft.science_pose(time, spins[rate])
    known = ", ".join(["inertial", "conical-spun", *(f"spun:{spin}" for spin in spins)])
    raise InputError(f"--initial-law {law} is not a law of this mission. Choose among {known}.")
