"""What every use starts from: the mission and its orbit, read, checked and fitted to earlier orbits."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from glare.errors import InputError
from glare.files.now import now
from glare.formats import read_track
from glare.formats.attitude_files import read_attitude_history
from glare.formats.attitude_history import AttitudeHistory
from glare.geometry.frames import orbit_normal
from glare.geometry.vectors import Floats
from glare.mission import Mission, load_mission
from glare.mission.model import MAX_DAYS
from glare.mission.tasks import TaskList, read_tasks
from glare.operations import past
from glare.operations.inbox import mission_arrivals
from glare.operations.inputs import Inputs, hashed_inputs
from glare.orbit.cache import DEFAULT_CACHE, Cache
from glare.orbit.estimate import Estimate, estimate
from glare.orbit.forces import Drag
from glare.orbit.propagation import MARGIN_S, Request
from glare.orbit.state import OrbitState, Track
from glare.sky import DAY_S, Clock
from glare.sources import Sources


@dataclass(frozen=True, eq=False)
class Job:
    """The inputs, read and checked. After this, the only files of the user's that are read are those under `[data]`."""

    mission: Mission
    state: OrbitState
    cache: Cache
    start: float  # the start of the mission, which in an update is before the orbit's epoch
    stop: float
    first_normal: Floats
    side: int | None = None  # +1 if INF X is the orbit normal, -1 if it is opposite; fixed by the first run
    known_ids: dict[int, float] = field(default_factory=dict)  # passage numbers already given, with their closest times
    attitude: AttitudeHistory | None = None  # if the mission flies an attitude file
    tasks: TaskList | None = None  # if the mission file names a task list
    fit: Estimate | None = None  # set by `fitted`; without it, earlier orbits are not used
    track: Track | None = None  # an ephemeris to follow, instead of propagating over its span
    until_decay: bool = False
    asked_stop: float | None = None  # the stop that was asked for, if a decay has cut the span short
    is_update: bool = False
    precise_from: float | None = None  # set if the precise orbit must reach further back than usual
    ends_clear: bool = False  # if it is known that no Moon pause is under way at the stop
    inputs: Inputs = field(default_factory=dict)  # the files that the mission file names, as they were when read

    @property
    def clock(self) -> Clock:
        return Clock.of(self.cache.sources)

    @property
    def first(self) -> float:
        """The time from which events are listed.

        That is the orbit's epoch, or the start of a followed file in a first run, unless the mission starts later.
        """
        known = self.track.start if self.track and not self.is_update else self.state.epoch
        return max(known, self.clock.time_given(self.mission.start, "start")) if self.mission.start else known

    @cached_property
    def estimate(self) -> Estimate:
        return self.fit or estimate(self.mission, self.state, (), self.cache)

    @cached_property
    def drag(self) -> Drag:
        """The drag that the mission file gives, before the fitted scale is applied."""
        start = self.track.start if self.track else None
        return Drag.of(self.mission, self.state.epoch, max(self.stop, self.state.epoch + 1), self.cache.sources, start)

    @property
    def request(self) -> Request:
        found, precise_days = self.estimate, self.mission.precise_days
        drag = self.drag.scaled(found.scale.value)
        stop = max(self.stop, self.state.epoch + 1)  # a span may lie wholly before the epoch
        request = Request(
            found.state, drag, stop, precise_days, found.altitude, found.plane, self.track, self.until_decay
        )
        # Only a Moon passage is followed for days past the ends of the span.
        if self.mission.missing_for_passages():
            request = replace(request, before_s=MARGIN_S, after_s=MARGIN_S)
        if self.precise_from is not None:
            request = replace(request, before_s=max(request.before_s, self.state.epoch - self.precise_from + 1))
        return replace(request, after_s=MARGIN_S) if self.ends_clear else request


def open_mission(path: Path, cache_folder: Path | None, days: float | None = None) -> tuple[Mission, Cache]:
    now()  # a GLARE_NOW that cannot be read is refused before any work is done
    mission = load_mission(path, days=days)
    return mission, Cache(cache_folder or DEFAULT_CACHE, Sources.of(mission.data))


def read_inputs(mission: Mission, cache: Cache, orbit: Path | None = None) -> Job:
    return first_run(*read_orbits(mission, cache, orbit))


def read_orbits(mission: Mission, cache: Cache, orbit: Path | None = None) -> tuple[Job, list[OrbitState]]:
    """Reads the user's orbit files. Returns the job for the newest orbit, not yet fitted, and the earlier orbits."""
    arrivals = mission_arrivals(mission, cache, orbit)
    state = replace(arrivals.states[0], warnings=(*arrivals.states[0].warnings, *arrivals.warnings))
    job = job_from(mission, state, cache)
    earlier = (
        past.in_files(arrivals.states, state.epoch, mission, cache) if orbit or isinstance(mission.orbit, Path) else []
    )
    return job, earlier


def first_run(job: Job, earlier: Iterable[OrbitState]) -> Job:
    """The job, fitted, over the span that the mission file asks for."""
    mission = job.mission
    if mission.start:
        job = replace(job, stop=_end_of_later_start(job))
    return replace(fitted(job, earlier), start=job.first, until_decay=mission.until_decay)


def _end_of_later_start(job: Job) -> float:
    mission, clock = job.mission, job.clock
    stop = clock.time_given(mission.start or "", f"{mission.source}: start") + mission.days * DAY_S
    if not job.state.epoch < stop <= job.state.epoch + (MAX_DAYS + 1) * DAY_S:
        raise InputError(
            f"{mission.source}: with start = {mission.start}, the span ends at {clock.iso(stop)}. That must be after "
            f"the orbit's epoch, {clock.iso(job.state.epoch)}, and within 25 years of it. Change `start` or `days`."
        )
    return stop


def job_from(mission: Mission, state: OrbitState, cache: Cache) -> Job:
    inputs = hashed_inputs(mission, cache.sources)
    history = read_attitude_history(file, cache, mission.attitude_file) if (file := mission.attitude.file) else None
    normal = orbit_normal(np.array(state.position_m), np.array(state.velocity_m_s))
    stop, track = state.epoch + mission.days * DAY_S, None
    # A state from a manifest has no hash, and its file may be gone. A bulletin is no ephemeris.
    if mission.follow_ephemeris and state.sha256 and state.kind != "bulletin":
        track = read_track(Path(state.source), cache, mission.satellite, mission.orbit_file)
    tasks = read_tasks(mission.attitude.tasks, mission.stations) if mission.attitude.tasks else None
    return Job(
        mission, state, cache, state.epoch, stop, normal, attitude=history, tasks=tasks, track=track, inputs=inputs
    )


def fitted(job: Job, earlier: Iterable[OrbitState]) -> Job:
    """The job, with its drag and orbit fitted to earlier orbits, in any order. Any too old or too new are ignored."""
    orbits = [*earlier, *(past.in_track(job.track, job.state.source) if job.track else ())]
    return replace(job, fit=estimate(job.mission, job.state, orbits, job.cache))
