"""Finds the date by which a plan's last commands must be replaced, since they hold until another plan comes.

The date comes from the plan's own orbit, so a passage that the interface file does not list counts too.
"""

from dataclasses import dataclass
from operator import attrgetter

from glare.events.exclusion import blind_time, find_stays, outages, too_long
from glare.events.survey import Survey
from glare.geometry.intervals import Intervals
from glare.guidance.hazards import ECLIPSE_GUARD_DEG, Hazard, eclipse_seasons
from glare.guidance.plan import Plan
from glare.guidance.proof import flown_as
from glare.guidance.replay import replay
from glare.guidance.slots import Timings
from glare.guidance.strategies import Cnes, Strategy
from glare.guidance.telecommands import TelecommandFile
from glare.sensors.model import Sensors
from glare.sky import DAY_S

_SAME_HAZARD_S = 3600  # by which the interface file's date of a passage may follow the plan's own


@dataclass(frozen=True)
class Deadline:
    time: float
    reason: str  # a clause
    is_foreseen: bool  # whether the planner's own list of hazards has it


def next_plan_by(
    plan: Plan, files: list[TelecommandFile], until: float, strategy: Strategy, timings: Timings, sensors: Sensors
) -> Deadline | None:
    """The deadline, if there is one, when the plan's `files` are left to hold `until` the end of the span to search."""
    end, craft = plan.steps[-1].end, timings.craft
    if until <= end + 1:
        return None
    in_science, clock, found = plan.steps[-1].mode == "science", craft.flight.sky.clock, []
    lead_s = timings.lead_s if in_science else 0
    for hazard in _hazards(plan, strategy, timings, end, until) if in_science else ():
        planned = plan.next_hazard
        if (
            planned and planned.start < hazard.start + _SAME_HAZARD_S
        ):  # the planner has found its withdrawal to be later
            found.append(Deadline(max(end, hazard.start - lead_s), "a pause follows", True))
        else:
            is_listed = hazard.cause != "moon" or bool(strategy.hazards(hazard.start - DAY_S, hazard.start + DAY_S))
            reason = f"the Moon enters the cone at {clock.iso(hazard.start)}"
            found.append(Deadline(hazard.start - lead_s, reason, is_listed))
    # Only a limit that comes before the next pause can bring the deadline forward.
    until = min([until, *(each.time + lead_s for each in found)])
    if until > end + 1:
        flown = flown_as(replay(files, until, since=end - craft.auxiliary.recovery_s), craft, since=end)
        span = Intervals.of(end, until)
        stays = find_stays(flown.flight, sensors.binding(), span, flown.allowance_deg)
        lost = {"a tracker is blinded": blind_time(stays, sensors)} if in_science else {}
        for sensor in sensors.with_role("protect"):
            lost[f"{sensor.name} passes a limit"] = too_long(outages(stays, sensor.name), sensor.max_outage_s)
        for what, windows in lost.items():
            for start in windows.starts[:1].tolist():
                found.append(Deadline(start - lead_s, f"{what} at {clock.iso(start)}", False))
    return min(found, key=attrgetter("time"), default=None)


def _hazards(plan: Plan, strategy: Strategy, timings: Timings, end: float, until: float) -> list[Hazard]:
    """For each cause, the first hazard that needs a withdrawal."""
    flight, mission = timings.craft.flight, timings.craft.mission
    if isinstance(strategy, Cnes):
        assert mission.moon
        survey = Survey(flight, flight.ephemeris.grid(end, until))
        moons = [Hazard("moon", *each) for each in survey.below(attrgetter("separation_deg"), mission.moon.cone_deg)]
    else:
        moons = strategy.hazards(end, until)
    hazards = [each for each in moons if each.end > end][:1]
    if timings.craft.auxiliary.in_eclipse_seasons:
        hazards += [Hazard("eclipse", *each) for each in eclipse_seasons(flight, end, until, ECLIPSE_GUARD_DEG)][:1]
    if plan.next_hazard and plan.next_hazard.cause == "scenario":
        hazards.append(plan.next_hazard)
    return hazards
