"""Starts a deployment when a file has arrived in its inbox. It polls, since network disks send no notifications."""

import time
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import httpx

from glare.errors import InputError
from glare.mission import load_mission
from glare.operations.fetching.status import read_status

TAG = "watch-inbox"
SETTLE_S = 5.0  # a file that has not changed for this long is taken to be complete

_Listing = set[tuple[str, int, int]]


@dataclass
class InboxWatcher:
    """Watches the folder that is a deployment's `orbit`. Files that are there at the start count as new."""

    deployment: dict[str, Any]
    inbox: Path
    has_sources: bool = False
    _started_for: _Listing = field(default_factory=set)
    _seen: _Listing = field(default_factory=set)
    _changed: float = 0.0

    def poll(self, api: httpx.Client) -> list[str]:
        """Starts a run if new files have stopped changing, and returns their names."""
        listing = _listing(self.inbox)
        if listing != self._seen:
            self._seen, self._changed = listing, time.monotonic()
        arrived = sorted(name for name, _, _ in listing - self._started_for)
        if not arrived or time.monotonic() - self._changed < SETTLE_S:
            return []
        # An orbit that an update has fetched for itself needs no second one.
        fetched = read_status(self.inbox.parent).orbit
        arrived = [name for name in arrived if not (fetched.for_update and name == Path(fetched.file or "").name)]
        if arrived and not self.start(api):
            return []  # it is tried again at the next poll
        self._started_for = listing
        return arrived

    def start(self, api: httpx.Client) -> bool:
        """Whether a run was started. None is while the deployment is paused."""
        address = f"/deployments/{self.deployment['id']}"
        try:
            if api.get(address).raise_for_status().json()["paused"]:
                return False
            api.post(f"{address}/create_flow_run", json={}).raise_for_status()
        except httpx.HTTPError:
            return False
        return True

    def take_as_started(self) -> None:
        """A run is about to start anyway, and will see the files that are there now."""
        self._started_for = _listing(self.inbox)


def watchers(deployments: list[dict[str, Any]], folder: Path) -> list[InboxWatcher]:
    return [
        InboxWatcher(each, folder / each["parameters"].get("orbit", "inbox"), _has_sources(each, folder))
        for each in deployments
        if TAG in each["tags"]
    ]


def _has_sources(deployment: dict[str, Any], folder: Path) -> bool:
    try:
        return load_mission(folder / deployment["parameters"].get("mission", "mission.toml")).sources is not None
    except InputError:
        return False  # its first run will say what is wrong


def _listing(inbox: Path) -> _Listing:
    found = set()
    for file in inbox.glob("[!.]*"):
        with suppress(OSError):  # it has just gone
            if file.is_file():
                status = file.stat()
                found.add((file.name, status.st_size, status.st_mtime_ns))
    return found
