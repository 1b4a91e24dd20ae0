"""CelesTrak's addresses, and its usage policy (https://celestrak.org/usage-policy.php).

A data set is asked for at most once in each update period, whatever came of it. After any answer but 200 nothing more
is asked for half a day. A data set that is refused three times running is not asked for again until a person says so.

All of a user's missions and processes share one log of requests, under a lock, and a copy of each download. A request
is logged before it is sent, so one that a kill interrupts still counts.
"""

import hashlib
import os
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from pathlib import Path
from urllib.parse import urlsplit

from filelock import FileLock
from pydantic import AwareDatetime, BaseModel, ValidationError

from glare.errors import GlareError, InputError, NeedsAttention, PassingFault
from glare.files.now import now
from glare.mission.feeds import Feeds, is_url
from glare.operations.fetching.download import Refused, Unreached, download
from glare.orbit.cache import write_atomically

MIRROR_VARIABLE = "GLARE_CELESTRAK_URL"
ORBIT_PERIOD = timedelta(hours=2)
WEATHER_PERIOD = timedelta(hours=3)  # the step of the geomagnetic indices
PAUSE = timedelta(hours=12)
MOST_REFUSALS = 3

_SITE = "https://celestrak.org"
_DOMAINS = ("celestrak.org", "celestrak.com", "celestrak.net")
_RESUME = "Once you have looked into it, run `glare fetch --resume`."


class _DataSet(BaseModel):
    asked: AwareDatetime
    fault: str | None = "the request was interrupted."  # None once its download is kept
    needs_a_person: bool = False
    status: int | None = None  # of its last refusal
    refusals: int = 0  # in a row, with that status


class _Log(BaseModel):
    data_sets: dict[str, _DataSet] = {}
    refused: AwareDatetime | None = None  # when the server last answered anything but 200
    refusal: str = ""


@dataclass(frozen=True)
class Answer:
    content: bytes
    asked: datetime
    next_request: datetime | None = None  # set if this is the copy of an earlier download


def orbit_url(feeds: Feeds) -> str:
    """An OMM, since a TLE cannot hold a catalogue number of six digits."""
    query = f"GROUP={feeds.group}" if feeds.group else f"CATNR={feeds.catalogue_number}"
    return f"{_base()}/NORAD/elements/gp.php?{query}&FORMAT=JSON"


def weather_url() -> str:
    return f"{_base()}/SpaceData/SW-Last5Years.csv"


def is_own_site(url: str) -> bool:
    host = (urlsplit(url).hostname or "").rstrip(".")
    return any(host == domain or host.endswith(f".{domain}") for domain in _DOMAINS)


def ask(url: str, period: timedelta, spare_folder: Path, resume: bool = False) -> Answer:
    """The data set: from the server if the policy allows a request, and otherwise as it was last downloaded.

    `spare_folder` holds the log if the user's own folder cannot. `resume` ends a stop, but shortens no update period.
    """
    folder, name = _folder_for(url, spare_folder), _digest(url)
    with FileLock(folder / "lock"):  # its holder has a time limit
        # A simulated date must not let requests through to the real site.
        log, present = _read(folder), datetime.now(UTC) if is_own_site(url) else now()
        if resume:
            log.refused = None
            for each in log.data_sets.values():
                each.refusals = 0
            _write(folder, log)
        last = log.data_sets.get(name)
        is_recent = last is not None and abs(present - last.asked) < period
        if last and is_recent and last.fault is None and (folder / name).is_file():
            return Answer((folder / name).read_bytes(), last.asked, last.asked + period)
        _check_not_stopped(log, last, present)
        if last and is_recent:
            raise (NeedsAttention if last.needs_a_person else PassingFault)(
                f"at {last.asked:%Y-%m-%dT%H:%MZ}, {last.fault or 'a copy was kept that is now gone.'} CelesTrak's "
                f"usage policy allows no other request before {last.asked + period:%Y-%m-%dT%H:%MZ}."
            )
        return Answer(_request(url, folder, log, present), present)


def _check_not_stopped(log: _Log, last: _DataSet | None, present: datetime) -> None:
    if last and last.refusals >= MOST_REFUSALS:
        raise NeedsAttention(f"{last.refusals} times running, {last.fault} glare has stopped asking. {_RESUME}")
    if log.refused and abs(present - log.refused) < PAUSE:
        raise NeedsAttention(
            f"no request was made, because at {log.refused:%Y-%m-%dT%H:%MZ} {log.refusal} {_paused(log.refused)}"
        )


def _request(url: str, folder: Path, log: _Log, present: datetime) -> bytes:
    name = _digest(url)
    last = log.data_sets.get(name)
    entry = log.data_sets[name] = _DataSet(asked=present)
    if last:
        entry.status, entry.refusals = last.status, last.refusals
    _write(folder, log)
    try:
        content = download(url, is_public=True)
        write_atomically(folder / name, content)
    except Unreached:
        del log.data_sets[name]
        log.data_sets |= {name: last} if last else {}
        raise
    except Refused as refusal:
        # A server's own fault passes by itself, so it never ends in a stop that only a person can lift.
        entry.refusals = 0 if refusal.status >= 500 else 1 + entry.refusals * (entry.status == refusal.status)
        entry.fault, entry.needs_a_person, entry.status = str(refusal), True, refusal.status
        log.refused, log.refusal = present, str(refusal)
        stopped = entry.refusals >= MOST_REFUSALS
        raise NeedsAttention(
            f"{refusal} " + (f"glare has stopped asking. {_RESUME}" if stopped else _paused(present))
        ) from None
    except GlareError as error:
        entry.fault, entry.needs_a_person = str(error), isinstance(error, NeedsAttention)
        raise
    else:
        log.data_sets[name] = _DataSet(asked=present, fault=None)
    finally:
        _write(folder, log)
    return content


def _paused(since: datetime) -> str:
    return f"CelesTrak's usage policy asks programs to stop, so glare waits until {since + PAUSE:%Y-%m-%dT%H:%MZ}."


def _base() -> str:
    base = os.environ.get(MIRROR_VARIABLE, "").strip() or _SITE
    if not is_url(base):
        raise InputError(f"{MIRROR_VARIABLE} is not a URL. Write it as https://mirror.example.org, or unset it.")
    return base.rstrip("/")


def _folder_for(url: str, spare_folder: Path) -> Path:
    server = "celestrak" if is_own_site(url) else f"mirror-{_digest(urlsplit(url).netloc)}"
    with suppress(OSError, RuntimeError):  # a service's account may have no home
        folder = Path(os.environ.get("XDG_STATE_HOME") or Path.home() / ".local" / "state") / "glare" / server
        folder.mkdir(parents=True, exist_ok=True)
        if os.access(folder, os.W_OK):
            return folder
    (spare_folder / server).mkdir(parents=True, exist_ok=True)
    return spare_folder / server


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:16]


def _read(folder: Path) -> _Log:
    try:
        return _Log.model_validate_json((folder / "requests.json").read_bytes())
    except (FileNotFoundError, ValidationError):
        return _Log()


def _write(folder: Path, log: _Log) -> None:
    write_atomically(folder / "requests.json", log.model_dump_json(indent=1).encode())
