"""Avoidance is the plan that has no tasks."""

from dataclasses import replace

from glare.attitude.tasking import missing_for_slews
from glare.errors import InputError
from glare.operations.job import open_mission
from glare.operations.runner import Front
from glare.runs.store import Run
from glare.uses import plan
from glare.uses.avoid import Options
from glare.uses.plan.inputs import Request, check_request, with_tasks
from glare.uses.plan.stages import planned


def avoid(options: Options, front: Front) -> Run:
    mission, cache = open_mission(options.mission, options.cache, options.days)
    needed = {
        "[avoidance] with max_offset_deg": mission.avoidance,
        **dict.fromkeys(missing_for_slews(mission)),
        "[[trackers]]": mission.trackers or any(sensor.role == "protect" for sensor in mission.sensors),
    }
    if missing := [key for key, value in needed.items() if not value]:
        raise InputError(
            f"{mission.source}: no excursion can be planned without {', '.join(missing)}. Add what is missing."
        )
    request = Request("avoid", plan.Options(**vars(options)))
    check_request(mission, request)
    if mission.attitude.tasks:
        note = f"This plan flies none of the tasks of {mission.attitude.tasks}. To fly them, run `glare plan`."
        request, mission = replace(request, warnings=(note,)), with_tasks(mission, None)
    if mission.timeline:
        note = "This plan is for the law of [attitude] alone. It flies none of the [timeline], which it would replace."
        request = replace(request, warnings=(note,))
    return planned(mission, cache, request, front)
