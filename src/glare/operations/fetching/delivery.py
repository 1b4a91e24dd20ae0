"""Reads a download as a run would, and only then puts it in its place, in one step."""

import hashlib
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from glare.errors import InputError, NeedsAttention
from glare.formats import read_orbit
from glare.formats.catalogue import read_catalogue
from glare.mission import Mission
from glare.mission.feeds import INBOX, SPACE_WEATHER
from glare.orbit.cache import Cache, write_atomically
from glare.orbit.space_weather import Weather, read_weather
from glare.orbit.state import OrbitState
from glare.sky import Clock

_WEB_PAGE = re.compile(rb"<!doctype\s+html|<html[\s>]", re.IGNORECASE)
_FORECAST_DAYS = 365  # a file whose forecast reaches this far has not lost its end, even if an earlier one went further


@dataclass(frozen=True)
class Delivered:
    file: Path
    is_new: bool
    dated: datetime  # the orbit's epoch, or the end of the observed weather


def deliver_orbit(content: bytes, name: str, mission: Mission, cache: Cache) -> Delivered:
    """A file in the inbox is never replaced. Whether the orbit is plausible is left to the orbit gate."""
    inbox = mission.source.parent / INBOX
    with _aside(content, name, "orbit") as file:
        state = _newest_state(file, mission, cache)
    asked = mission.sources.catalogue_number if mission.sources else None
    if asked and state.catalogue_number != asked:
        raise NeedsAttention(f"the download is the orbit of satellite {state.catalogue_number}. Check the source.")
    epoch = datetime.fromisoformat(Clock.of(cache.sources).iso(state.epoch))
    inbox.mkdir(exist_ok=True)
    if same := next((each for each in inbox.glob("[!.]*") if _holds(each, content)), None):
        return Delivered(same, False, epoch)
    target = inbox / f"{epoch:%Y%m%dT%H%M%SZ}-{hashlib.sha256(content).hexdigest()[:8]}-{name}"
    write_atomically(target, content)
    return Delivered(target, True, epoch)


def deliver_weather(content: bytes, mission: Mission, is_same_source: bool) -> Delivered:
    """A source's file does not give way to an older or a shorter one from the same source."""
    kept = mission.source.parent / SPACE_WEATHER
    with _aside(content, kept.name, "space-weather file") as file:
        weather = read_weather(file)
    observed = datetime.fromisoformat(str(weather.observed_until)).replace(tzinfo=UTC)
    if _holds(kept, content):
        return Delivered(kept, False, observed)
    if is_same_source:
        with suppress(InputError):  # there is no sound file to lose
            _check_no_worse(weather, read_weather(kept))
    write_atomically(kept, content)
    return Delivered(kept, True, observed)


@contextmanager
def _aside(content: bytes, name: str, what: str) -> Iterator[Path]:
    """The download as a temporary file. If the block cannot read it, the source needs a person's attention."""
    if _WEB_PAGE.search(content[:1000]):
        raise NeedsAttention(f"the download is an HTML page, and no {what}. Check the address, and any login or proxy.")
    with TemporaryDirectory() as scratch:
        (file := Path(scratch, name)).write_bytes(content)
        try:
            yield file
        except InputError as error:
            cause = str(error).replace(str(file), name)
            if 0 < len(words := content.strip()) < 200 and re.fullmatch(rb"[A-Za-z][ -~\s]*", words):
                cause = f'It says "{" ".join(words.decode().split())}". Check the source.'
            raise NeedsAttention(f"the download is no usable {what}. {cause}") from None


def _newest_state(file: Path, mission: Mission, cache: Cache) -> OrbitState:
    """Of the mission's satellite. For a fleet's mission, which names none, of the first satellite that can be read."""
    try:
        return read_orbit(file, cache, mission.satellite, mission.orbit_file)
    except InputError:
        if mission.satellite is None:
            catalogue = read_catalogue(file, cache, mission.orbit_file)
            for satellite in catalogue.satellites:
                with suppress(InputError):
                    return catalogue.history(satellite)[-1]
        raise


def _check_no_worse(new: Weather, kept: Weather) -> None:
    remedy = f"If the source is right, delete {SPACE_WEATHER}."
    if new.observed_until < kept.observed_until:
        raise NeedsAttention(
            f"the download is observed until {new.observed_until}, and the file in use until {kept.observed_until}, "
            f"so it is older or cut short. {remedy}"
        )
    if new.days[-1] < min(kept.days[-1], new.observed_until + np.timedelta64(_FORECAST_DAYS, "D")):
        raise NeedsAttention(
            f"the download ends on {new.days[-1]}, and the file in use on {kept.days[-1]}, so it is cut short. {remedy}"
        )


def _holds(file: Path, content: bytes) -> bool:
    try:
        return file.stat().st_size == len(content) and file.read_bytes() == content
    except OSError:
        return False
