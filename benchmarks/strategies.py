"""Hours of science lost to the Moon over the MICROSCOPE mission, under each strategy, from the fastest spin."""

from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

from measure import MISSION

from glare.attitude.laws import Craft
from glare.attitude.sequences import prompt_withdrawal, return_to_science
from glare.attitude.ticks import tick_after
from glare.events.passages import find_approaches
from glare.guidance.encoding import encode
from glare.guidance.planner import PlanRequest, make_plan
from glare.guidance.proof import prove_commands
from glare.guidance.replay import parse, replay
from glare.guidance.slots import Timings
from glare.guidance.strategies import Cnes, Optimal
from glare.operations.flying import propagate
from glare.operations.job import open_mission, read_inputs

with TemporaryDirectory() as cache:
    job = read_inputs(*open_mission(MISSION, Path(cache)))
    flight = propagate(job)
moon_only = job.mission.auxiliary.model_copy(update={"in_eclipse_seasons": False})
mission = job.mission.model_copy(update={"auxiliary": moon_only})
# A real plan takes the latest orbit. Here the LEOP prediction stands for the truth, so all of it counts as firm.
flight = replace(flight, ephemeris=replace(flight.ephemeris, firm_stop=flight.ephemeris.stop))
craft = Craft.of(flight, mission)
timings, spin = Timings.of(craft), craft.fastest_spin_per_orbit
passages, _ = find_approaches(flight, mission, job.start, job.stop)

# With the tilt added to the cone, a slew is safe at any AOL, so there is no slot to wait for.
wide = mission.moon.model_copy(update={"cone_deg": mission.moon.cone_deg + mission.auxiliary.tilt_deg})
pessimistic, _ = find_approaches(flight, mission.model_copy(update={"moon": wide}), job.start, job.stop)
slews_s = prompt_withdrawal(craft, craft.science_pose(job.start, spin)).duration_s
lost_s = sum(
    slews_s + return_to_science(craft, craft.auxiliary_pose(each.exit)).end - each.entry for each in pessimistic
)
print(f"{wide.cone_deg:g}° cone: {len(pessimistic)} pauses, {lost_s / 3600:.0f} h")

for name, strategy in (("cnes", Cnes(timings, passages, 16)), ("optimal", Optimal(timings, passages, 18))):
    lengths_s, nearest_deg = [], []
    for hazard in strategy.hazards(job.start, job.stop):
        pose = craft.science_pose(tick_after(hazard.start - 86_400), spin)
        plan = make_plan(timings, strategy, PlanRequest(pose, hazard.end, None))
        nearest_deg.append(
            prove_commands(replay(parse(encode(plan, craft).values())), craft, strategy.sensors).nearest_moon_deg()
        )
        lengths_s += [pause.science_resume - pause.science_end for pause in plan.pauses]
    print(
        f"{name}: {len(lengths_s)} pauses, {sum(lengths_s) / 3600:.0f} h, the Moon never nearer than "
        f"{min(nearest_deg):.2f}°"
    )
