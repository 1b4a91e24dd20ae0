"""The `[sources]` table: where `glare fetch` gets new orbits and space weather, and where it puts them."""

import re
from pathlib import Path
from typing import Any, Self
from urllib.parse import urlsplit

from pydantic import Field, field_serializer, model_validator

from glare.mission.fields import Positive, Section

INBOX = Path("inbox")  # these are beside the mission file
FETCHED = Path("fetched")
SPACE_WEATHER = FETCHED / "space-weather.txt"

_CELESTRAK_ORBIT = re.compile(r"celestrak:\s*(?:0*(?P<number>[1-9]\d{0,8})|group=(?P<group>[\w-]+))", re.I | re.ASCII)
_SECRET_KEY = re.compile(r"token|bearer|password|secret|(api_?)?key", re.IGNORECASE)


class Feeds(Section):
    """A URL may hold a secret. So the errors here name no value, and a manifest gets each URL without its secrets."""

    orbit: str | None = Field(None, repr=False)
    space_weather: str | None = Field(None, repr=False)
    token_variable: str | None = Field(None, repr=False, exclude=True)  # it may be the token itself, by mistake
    max_age_days: Positive = 3  # the public catalogue renews a low orbit several times a day

    @property
    def catalogue_number(self) -> int | None:
        """Of the one satellite that is asked of CelesTrak."""
        found = _CELESTRAK_ORBIT.fullmatch(self.orbit or "")
        return int(found["number"]) if found and found["number"] else None

    @property
    def group(self) -> str | None:
        """The name of the group of satellites that is asked of CelesTrak."""
        found = _CELESTRAK_ORBIT.fullmatch(self.orbit or "")
        return found["group"].lower() if found and found["group"] else None

    @model_validator(mode="before")
    @classmethod
    def _holds_no_token(cls, table: Any) -> Any:
        if not isinstance(table, dict):
            return table
        if any(_SECRET_KEY.fullmatch(str(key).strip()) for key in table):
            raise ValueError("holds a secret. Put it in an environment variable, and name that as token_variable")
        return {key: value.strip() if isinstance(value, str) else value for key, value in table.items()}

    @model_validator(mode="after")
    def _names_sources(self) -> Self:
        if self.orbit is None and self.space_weather is None:
            raise ValueError('names no source. Add orbit = "celestrak:<number>" or space_weather = "celestrak"')
        if self.orbit is not None and not (_CELESTRAK_ORBIT.fullmatch(self.orbit) or is_url(self.orbit)):
            raise ValueError(
                'has an orbit that is no source. Write "celestrak:" and a catalogue number, as "celestrak:25544", or '
                "a URL that starts with https://"
            )
        weather = self.space_weather
        if weather is not None and not (weather.lower() == "celestrak" or is_url(weather)):
            raise ValueError(
                'has a space_weather that is no source. Write "celestrak", or a URL that starts with https://'
            )
        if self.token_variable is not None and not re.fullmatch(r"[A-Za-z_]\w*", self.token_variable, re.ASCII):
            raise ValueError(
                "has a token_variable that is not the name of an environment variable. Give the name alone, such as "
                '"ORBIT_TOKEN", and not the token'
            )
        return self

    @field_serializer("orbit", "space_weather")
    def _without_secrets(self, source: str | None) -> str | None:
        return shown_url(source) if source and is_url(source) else source


def is_url(text: str) -> bool:
    try:
        parts = urlsplit(text)
        return parts.scheme in ("http", "https") and bool(parts.hostname) and parts.port != 0 and text.isprintable()
    except ValueError:
        return False


def shown_url(url: str) -> str:
    """Without its login, its query and its fragment, any of which may be a secret."""
    parts = urlsplit(url)
    return parts._replace(netloc=parts.netloc.rpartition("@")[2], query="", fragment="").geturl()


def with_inbox_as_orbit(table: dict[str, Any]) -> dict[str, Any]:
    """A mission file that fetches its orbits need name no other."""
    lowered = {key.strip().lower(): value for key, value in table.items()}
    feeds = lowered.get("sources")
    fetches = isinstance(feeds, dict) and any(key.strip().lower() == "orbit" for key in feeds)
    return table | {"orbit": str(INBOX)} if fetches and "orbit" not in lowered else table
