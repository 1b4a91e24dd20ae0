"""How the last fetch of each source ended, and what a run says of it. Reading this never touches the network."""

from datetime import datetime, timedelta
from pathlib import Path
from typing import Literal, TypeAlias

from pydantic import AwareDatetime, BaseModel, ValidationError

from glare.files.now import now
from glare.mission import Mission
from glare.mission.feeds import FETCHED
from glare.orbit.cache import write_atomically

Role: TypeAlias = Literal["orbit", "space_weather"]
_STATUS = FETCHED / "status.json"


class SourceStatus(BaseModel):
    source: str = ""  # without its secrets
    tried: AwareDatetime | None = None
    fault: str | None = None  # of that try
    file: str | None = None  # the last that was delivered, relative to the mission's folder
    dated: AwareDatetime | None = None  # its epoch, or the end of its observations
    for_update: bool = False  # whether the flow that fetched it goes on to make the update


class Status(BaseModel):
    orbit: SourceStatus = SourceStatus()
    space_weather: SourceStatus = SourceStatus()


def read_status(folder: Path) -> Status:
    """Of the mission in a folder. If it is missing or damaged, nothing is known."""
    try:
        return Status.model_validate_json((folder / _STATUS).read_bytes())
    except (OSError, ValidationError):
        return Status()


def write_status(folder: Path, status: Status) -> None:
    write_atomically(folder / _STATUS, status.model_dump_json(indent=1).encode())


def age(date: datetime) -> str:
    hours = max(now() - date, timedelta(0)) / timedelta(hours=1)
    return f"{hours / 24:.1f} days old" if hours >= 24 else f"{hours:.1f} hours old"


def source_warnings(mission: Mission, epoch: datetime | None) -> list[str]:
    """For a run from the orbit of this epoch: which fetch has failed, and how old the data are that it uses instead.

    With no epoch, nothing is said of the orbit.
    """
    if (feeds := mission.sources) is None:
        return []
    status, warnings = read_status(mission.source.parent), []
    if feeds.orbit and epoch and (status.orbit.fault or _is_stale(mission, epoch)):
        warnings.append(f"{_orbit_in_use(epoch)}. {_cause(status.orbit)}")
    weather = status.space_weather
    if feeds.space_weather and (weather.fault or not weather.dated):
        kept = "No space-weather file has been fetched"
        if weather.dated:
            kept = f"The space weather in use is observed until {weather.dated:%Y-%m-%d}, and is {age(weather.dated)}"
        warnings.append(f"{kept}. {_cause(weather)}")
    return warnings


def stale_orbit_alerts(mission: Mission, epoch: datetime, end: datetime) -> list[str]:
    """For an update that has no newer orbit than the one in use, which is predicted until `end`."""
    if not _is_stale(mission, epoch):
        return []
    left_days = (end - now()) / timedelta(days=1)
    reach = f"reaches only {left_days:.1f} days ahead" if left_days > 0 else "has run out"
    return [
        f"{_orbit_in_use(epoch)}, which is past sources.max_age_days, and the prediction {reach}. "
        f"{_cause(read_status(mission.source.parent).orbit)}"
    ]


def _is_stale(mission: Mission, epoch: datetime) -> bool:
    feeds = mission.sources
    return bool(feeds and feeds.orbit and (now() - epoch) / timedelta(days=1) > feeds.max_age_days)


def _orbit_in_use(epoch: datetime) -> str:
    return f"The orbit in use, of {epoch:%Y-%m-%dT%H:%MZ}, is {age(epoch)}"


def _cause(status: SourceStatus) -> str:
    if status.tried is None:
        return "Run `glare fetch`."
    if status.fault:
        return f"The last fetch, at {status.tried:%Y-%m-%dT%H:%MZ}, failed. {status.fault}"
    newest = f"had nothing newer than {status.dated:%Y-%m-%dT%H:%MZ}" if status.dated else "had nothing new"
    return f"At the last fetch, at {status.tried:%Y-%m-%dT%H:%MZ}, the source {newest}."
