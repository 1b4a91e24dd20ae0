"""The tasks that a mission's `[timeline]` generates: a download at each pass, and its measurements."""

from dataclasses import replace
from datetime import UTC

import numpy as np

from glare.attitude.activities import asked_activities
from glare.attitude.task_checks import DatedTask
from glare.attitude.tasking import task_limits
from glare.events.stations import find_passes
from glare.mission import Mission
from glare.mission.targets import GroundTarget
from glare.mission.tasks import Task
from glare.operations.job import Job
from glare.scene import Flight
from glare.sensors.model import Sensor
from glare.sky import DAY_S


def in_standby(mission: Mission) -> Mission:
    """With standby as its law. If it gives no rate limit of the body's, that is the highest of the timeline's."""
    assert mission.timeline
    timeline = mission.timeline
    rate_deg_s = mission.max_rate_deg_s or max(timeline.slew_rate_deg_s, timeline.max_download_rate_deg_s or 0)
    spacecraft = mission.spacecraft.model_copy(update={"max_rate_deg_s": rate_deg_s})
    return mission.model_copy(update={"attitude": timeline.standby, "spacecraft": spacecraft})


def generated_tasks(job: Job, flight: Flight) -> tuple[list[DatedTask], list[str]]:
    """In order of time, with notes on what had to give way."""
    mission, timeline, clock = job.mission, job.mission.timeline, job.clock
    assert timeline
    stop = min(job.stop, job.start + timeline.days * DAY_S)
    passes = find_passes(flight, mission.stations, job.start, stop + flight.ephemeris.period_s)
    segments, notes = asked_activities(flight, mission, timeline, passes, job.start, stop)
    if stop < job.stop - 1:
        notes.append(f"The timeline ends at {clock.iso(stop)}, and standby is flown from then on. Raise timeline.days.")
    places = {
        each.name: GroundTarget(each.latitude_deg, each.longitude_deg, each.altitude_m) for each in mission.stations
    }
    tasks = []
    for each in sorted(segments, key=lambda segment: segment.start):
        law, name = (
            (timeline.downloading, f"download at {each.station}") if each.station else (timeline.mission, "measurement")
        )
        start, end = (date.replace(tzinfo=UTC) for date in clock.to_utc([each.start, each.end]).tolist())
        task = Task(name, start, end, places.get(each.station or ""), "[timeline]", each.station)
        rate_deg_s = each.motion(task_limits(mission), 2).peak_rate_deg_s
        fixed = replace(each, law="downloading" if each.station else "observing", task=name, rate_deg_s=rate_deg_s)
        payload = Sensor("payload", "payload", np.array(law.axis), ())
        tasks.append(DatedTask(task, each.start, each.end, payload, np.array(law.secondary_axis), fixed))
    return tasks, notes
