"""Fetches each source of a mission. A source that fails changes nothing, and its result says what is still in use."""

import os
import re
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path
from typing import Literal
from urllib.parse import parse_qsl, unquote, urlsplit

from filelock import FileLock

from glare.errors import GlareError, InputError, PassingFault
from glare.files.now import now
from glare.mission import Mission, load_mission
from glare.mission.feeds import FETCHED, Feeds, is_url
from glare.operations.fetching import celestrak
from glare.operations.fetching.delivery import Delivered, deliver_orbit, deliver_weather
from glare.operations.fetching.download import download
from glare.operations.fetching.status import Role, SourceStatus, age, read_status, write_status
from glare.orbit.cache import DEFAULT_CACHE, Cache
from glare.sources import Sources

_NAMES: dict[Role, str] = {"orbit": "orbit", "space_weather": "space weather"}
_SHORTEST_SECRET = 8  # a shorter value in a query, such as a format or a number, is taken for none


@dataclass(frozen=True)
class Fetched:
    """What came of one source."""

    role: Role
    source: str  # without its secrets
    result: Literal["new", "unchanged", "failed"]
    file: Path | None  # the newest that the source has delivered
    dated: datetime | None  # its epoch, or the end of its observations
    message: str
    exit_status: int = 0


def fetch(
    mission_file: Path, cache_folder: Path | None, resume: bool = False, for_update: bool = False
) -> list[Fetched]:
    """`resume` says that a person has looked into a refusal, and `for_update` that the caller makes the update next."""
    mission, started = load_mission(mission_file), now()
    if mission.sources is None:
        raise InputError(
            f"{mission_file}: it has no [sources], so there is nothing to fetch. Add that table, with orbit = "
            '"celestrak:<catalogue number>" or a URL.'
        )
    # The space weather plays no part in reading an orbit, and its file may not be there yet.
    cache = Cache(cache_folder or DEFAULT_CACHE, Sources.of(mission.data.model_copy(update={"space_weather": None})))
    feeds, folder, results = mission.sources, mission.source.parent, []
    (folder / FETCHED).mkdir(exist_ok=True)
    with FileLock(folder / FETCHED / ".lock"):
        status = read_status(folder)
        for role in (each for each in _NAMES if getattr(feeds, each)):
            before: SourceStatus = getattr(status, role)
            source = feeds.model_dump()[role]
            try:
                delivered, note = _fetch_one(role, mission, feeds, cache, resume, before.source == source)
            except (GlareError, OSError) as error:
                after, result = _failure(role, source, error, feeds, before, folder)
            else:
                file, is_for_update = str(delivered.file.relative_to(folder)), for_update and delivered.is_new
                is_for_update |= before.for_update and before.file == file
                after = SourceStatus(source=source, file=file, dated=delivered.dated, for_update=is_for_update)
                result = _success(role, source, delivered, note)
            setattr(status, role, after.model_copy(update={"tried": started}))
            write_status(folder, status)
            results.append(result)
    return results


def _fetch_one(
    role: Role, mission: Mission, feeds: Feeds, cache: Cache, resume: bool, is_same_source: bool
) -> tuple[Delivered, str]:
    url, note = getattr(feeds, role), ""
    if is_url(url) and not celestrak.is_own_site(url):
        content, name = download(url, _token(feeds)), _file_name(url)
    else:
        name = _file_name(url) if is_url(url) else f"{feeds.group or feeds.catalogue_number}.json"
        if not is_url(url):
            url = celestrak.orbit_url(feeds) if role == "orbit" else celestrak.weather_url()
        period = celestrak.ORBIT_PERIOD if role == "orbit" else celestrak.WEATHER_PERIOD
        answer = celestrak.ask(url, period, mission.source.parent / FETCHED, resume)
        content = answer.content
        if answer.next_request:
            note = (
                f" It was downloaded at {answer.asked:%Y-%m-%dT%H:%MZ}, and CelesTrak's usage policy allows no other "
                f"request before {answer.next_request:%Y-%m-%dT%H:%MZ}."
            )
    if role == "orbit":
        return deliver_orbit(content, name, mission, cache), note
    return deliver_weather(content, mission, is_same_source), note


def _success(role: Role, source: str, delivered: Delivered, note: str) -> Fetched:
    file, dated = delivered.file, delivered.dated
    found = Fetched(role, source, "new" if delivered.is_new else "unchanged", file, dated, "")
    opening = f"New {_NAMES[role]} from {source}" if delivered.is_new else f"No new {_NAMES[role]} from {source}"
    return replace(found, message=f"{opening}: {file} {_described(role, dated)}.{note}")


def _failure(
    role: Role, source: str, error: GlareError | OSError, feeds: Feeds, before: SourceStatus, folder: Path
) -> tuple[SourceStatus, Fetched]:
    if isinstance(error, OSError):
        error = PassingFault(f"the download cannot be kept ({error.strerror}). Free some space, or mend the disk.")
    fault = f"{source}: {_without_secrets(str(error), feeds)}"
    file = folder / before.file if before.file and (folder / before.file).is_file() else None
    dated = before.dated if file else None
    kept = f"The last one fetched, {file}, {_described(role, dated)}." if dated else "None has been fetched so far."
    message = f"The {_NAMES[role]} was not fetched from {fault} {kept}"
    return before.model_copy(update={"fault": fault}), Fetched(
        role, source, "failed", file, dated, message, error.exit_status
    )


def _described(role: Role, dated: datetime) -> str:
    date = f"is of {dated:%Y-%m-%dT%H:%MZ}" if role == "orbit" else f"is observed until {dated:%Y-%m-%d}"
    return f"{date}, and is {age(dated)}"


def _token(feeds: Feeds) -> str | None:
    if feeds.token_variable is None:
        return None
    token = os.environ.get(feeds.token_variable, "").strip()
    if not re.fullmatch(r"[!-~]+", token):
        # A name that is not written as such names are may be the token itself.
        name = feeds.token_variable if re.fullmatch(r"[A-Z]+(_[A-Z0-9]+)+|[A-Z]{1,12}", feeds.token_variable) else None
        fault = "holds a space or a character that no token has" if token else "is not set"
        raise InputError(f"the variable {name or 'of sources.token_variable'} {fault}. Export the token in it.")
    return token


def _file_name(url: str) -> str:
    """The server's own name for the file, which may say whose orbit it is."""
    name = unquote(urlsplit(url).path).rpartition("/")[2]
    return re.sub(r"[^\w.+-]", "_", name, flags=re.ASCII)[-120:].lstrip(".") or "orbit"


def _without_secrets(message: str, feeds: Feeds) -> str:
    """A server may send a secret back, and a reader's error quotes what it was given, or the start of it."""
    secrets = [os.environ.get(feeds.token_variable or "", "").strip()]
    for parts in (urlsplit(url) for url in (feeds.orbit, feeds.space_weather) if url and is_url(url)):
        secrets += [
            parts.password or "",
            *(value for _, value in parse_qsl(parts.query) if len(value) >= _SHORTEST_SECRET),
        ]
    for secret in filter(None, secrets):
        message = re.sub(re.escape(secret[:_SHORTEST_SECRET]) + r"[^\s\"`]*", "***", message, flags=re.IGNORECASE)
    return message
