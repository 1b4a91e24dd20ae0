"""The attitude of a mission's task list, as predictions and mounting surveys fly it.

It is the planner's, with two differences, since these runs are there to show blind time. No task is dropped for
blinding the trackers, and no excursion is flown between tasks.
"""

from dataclasses import replace

import numpy as np
from scipy.spatial.transform import Rotation

from glare.attitude.motion import Motion
from glare.attitude.pointing import with_recorded
from glare.attitude.sampling import attitude_samples
from glare.attitude.tasking import Tasking, dated, slew_room_s, task_limits
from glare.geometry.intervals import Intervals
from glare.operations import task_tables
from glare.operations.coverage import checked_span
from glare.operations.findings import Findings
from glare.operations.job import Job
from glare.runs.exports import aem_bytes, aem_history
from glare.runs.tables import from_rows, times
from glare.scene import Flight
from glare.sensors.policy import sensors_of
from glare.sky import DAY_S

_IDLE_DAYS = 1  # after the last task, from which a run says that the list has ended


def under_tasks(job: Job, flight: Flight) -> tuple[Flight, Findings]:
    """The flight with the tasks' attitude wherever there are tasks, and the tables of that schedule."""
    assert job.tasks
    mission, clock, first, room_s = job.mission, job.clock, job.first, slew_room_s(job.mission)
    listed, last = dated(job.tasks.tasks, mission, clock), min(job.stop, flight.ephemeris.stop - room_s - 1)
    past = {each: ("past", "It ends before the span starts.") for each in listed if each.end < first + 1}
    later = [each for each in listed if each.start >= last]
    tasks = [
        replace(each, start=max(each.start, first), end=min(each.end, flight.ephemeris.stop - room_s))
        for each in listed
        if each not in past and each.start < last
    ]
    warnings = [*job.tasks.warnings, *task_tables.later_tasks(job, later)]
    start = max(first, tasks[0].start - flight.ephemeris.period_s - room_s) if tasks else first
    stop = max([start + 1, *(each.end + room_s for each in tasks)])
    planned = Tasking.of(flight, mission, tasks, (start, stop), is_study=True, needs_trackers=False).lay_out()
    busy = [leg for leg in planned.schedule.legs if leg.law != "idle"]
    if stop < job.stop - _IDLE_DAYS * DAY_S or not busy:
        since = f"has no task after {clock.iso(busy[-1].end)}. From then on" if busy else "has no task to fly. So"
        warnings.append(
            f"{job.tasks.file}: it {since}, sensors are checked under the law of [attitude] alone "
            f'("{mission.attitude.law}").'
        )
    files, activities = {}, from_rows("activities", clock, [])
    if busy:
        instants, quaternions = attitude_samples(flight, (start, stop), np.zeros((0, 1)), busy)
        files["attitude.aem"] = aem_bytes(instants, quaternions, clock, mission.name, job.state.object_id)
        flight, limits = with_recorded(flight, aem_history(files["attitude.aem"], clock)), task_limits(mission)
        motion = Motion.of_samples(instants, Rotation.from_quat(quaternions), limits)
        activities = task_tables.activity_table(clock, planned.schedule.legs, motion, limits.rate_deg_s or np.inf)
    tables = {"tasks": task_tables.task_table(job, flight, planned, past), "activities": activities}
    return flight, Findings(tables, files, warnings=warnings + list(task_tables.dropped_tasks(tables["tasks"])))


def blind_findings(job: Job, found: Findings) -> Findings:
    """The blind time of each activity, from the tables of a prediction that has activities and trackers."""
    clock, activities, table = job.clock, found.tables["activities"], found.tables["blind_time"]
    if not (activities.num_rows and job.mission.trackers):
        return Findings()
    busy, span = task_tables.activity_times(activities, clock), checked_span(job)[0]
    blind = Intervals.of(times(table, "start_utc", clock), times(table, "end_utc", clock))
    by_activity = task_tables.blind_by_activity(clock, busy, span, {"present": blind})
    in_tasks = (blind[blind.durations > sensors_of(job.mission).max_blind_s]) & (
        busy["observing"] | busy["downloading"]
    )
    note = (
        f"Too few trackers are clear {len(in_tasks)} time(s) during tasks. This run flies those tasks as they are "
        "listed, and `glare plan` would drop them."
    )
    return Findings({"blind_by_activity": by_activity}, warnings=[note] if job.tasks and len(in_tasks) else [])
