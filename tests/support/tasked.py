"""Small missions with tasks, on the orbit of the telescope example."""

import tomllib

import task_checker
from builders import NO_STRATEGY, ROOT, fly, write_mission
from task_lists import write_tasks

import glare

EXAMPLE = ROOT / "examples" / "telescope"
TELESCOPE = tomllib.loads((EXAMPLE / "mission.toml").read_text())
TELESCOPE["attitude"].pop("tasks")
HALF_A_DAY = TELESCOPE | {"days": 0.5, "precise_days": 1}
# One instrument that the Sun would destroy, on a body that holds still between tasks.
BARE = HALF_A_DAY | {"trackers": None, "stations": None, "regions": None, "avoidance": None}
BARE["sensors"] = [{"name": "aperture", "role": "protect", "boresight": [0, 0, 1], "sun_exclusion_deg": 35}]
BARE["attitude"] = {"law": "inertial", "direction": [-1, 0, 0]}


def mission_file(folder, mission):
    return write_mission(folder, **NO_STRATEGY | {"atmosphere": None} | mission)


def positions_of(flight):
    """For the checker, whose time is TAI."""
    return lambda times: flight.at(times + 32.184).position


class Tasked:
    """A mission in a folder, with its flight."""

    def __init__(self, folder, cache, mission):
        self.folder, self.cache, self.mission = folder, cache, mission
        self.file = mission_file(folder, mission)
        self.job, self.flight = fly(self.file, cache)
        self.start, self.positions = self.job.start, positions_of(self.flight)

    def plan(self, rows, **options):
        tasks = write_tasks(self.folder / "tasks.csv", rows)
        return glare.plan(self.file, tasks=tasks, cache=self.cache, out=self.folder / "plans", **options)

    def faults(self, run, **more):
        return task_checker.faults(run.folder, self.mission, self.positions, **more)
