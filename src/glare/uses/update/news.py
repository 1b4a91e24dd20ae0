"""What makes an update worth publishing though its orbit is the same, and how far an update reaches."""

from glare.errors import InputError
from glare.mission import Mission
from glare.mission.model import MAX_DAYS
from glare.operations.inputs import changed_inputs
from glare.orbit.cache import Cache
from glare.orbit.state import OrbitState
from glare.runs.store import Run
from glare.sky import DAY_S, Clock


def horizon_days(mission: Mission, days: float | None) -> float | None:
    """How far past its orbit an update predicts. None means to the previous run's end."""
    if days is not None and not 0 < days <= MAX_DAYS:
        raise InputError(f"--days {days:g} is out of range. Give a span above 0 and of at most 25 years.")
    return days or mission.rolling_days


def end_of(state: OrbitState, mission: Mission, previous: Run, days: float | None, clock: Clock) -> float:
    """The previous run's end is the one that was asked for: a decay that cut that run short may now come later."""
    if days is None:
        return clock.time_of(previous.manifest.figures.get("asked_end_utc") or previous.manifest.span.end_utc)
    start = clock.time_given(mission.start, "start") if mission.start else state.epoch
    return max(start, state.epoch) + days * DAY_S


def news_since(previous: Run, state: OrbitState, mission: Mission, days: float | None, cache: Cache) -> list[str]:
    """What has changed, in words, apart from the orbit and the mission file."""
    clock = Clock.of(cache.sources)
    ends = [end_of(state, mission, previous, each, clock) for each in (days, None)]
    return changed_inputs(previous.manifest, mission, cache.sources) + ["the horizon"] * (abs(ends[0] - ends[1]) > 1)


def gap_warnings(previous: Run, first: float, clock: Clock) -> list[str]:
    """After a stop that was longer than the horizon."""
    end = clock.time_of(previous.manifest.span.end_utc)
    return [f"No run covers {clock.iso(end)} to {clock.iso(first)}, so no table lists that time."] * (first > end + 1)
