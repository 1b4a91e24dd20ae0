"""Starts a deployment when a file has arrived in its inbox. It looks rather than listens, as network disks need."""

import time
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import httpx

TAG = "watch-inbox"
SETTLE_S = 5.0  # a file that has not changed for this long is taken to be whole

_Listing = set[tuple[str, int, int]]


@dataclass
class Watch:
    """A deployment, and the folder that is its `orbit`. What is there at the start counts as having arrived."""

    deployment: dict[str, Any]
    inbox: Path
    _started_for: _Listing = field(default_factory=set)
    _seen: _Listing = field(default_factory=set)
    _changed: float = 0.0

    def look(self, api: httpx.Client) -> list[str]:
        """The names of the files for which a run has just been started."""
        listing = _listing(self.inbox)
        if listing != self._seen:
            self._seen, self._changed = listing, time.monotonic()
        arrived = sorted(name for name, _, _ in listing - self._started_for)
        if not arrived or time.monotonic() - self._changed < SETTLE_S:
            return []
        address = f"/deployments/{self.deployment['id']}"
        try:
            if api.get(address).raise_for_status().json()["paused"]:
                return []
            api.post(f"{address}/create_flow_run", json={}).raise_for_status()
        except httpx.HTTPError:
            return []  # it is tried again at the next look
        self._started_for = listing
        return arrived


def watches(deployments: list[dict[str, Any]], folder: Path) -> list[Watch]:
    return [
        Watch(each, folder / each["parameters"].get("orbit", "inbox")) for each in deployments if TAG in each["tags"]
    ]


def _listing(inbox: Path) -> _Listing:
    found = set()
    for file in inbox.glob("[!.]*"):
        with suppress(OSError):  # it has just gone
            if file.is_file():
                status = file.stat()
                found.add((file.name, status.st_size, status.st_mtime_ns))
    return found
