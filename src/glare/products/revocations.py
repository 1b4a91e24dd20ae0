"""The record that a published plan was never uplinked. Runs never change, so it is a file beside them."""

import json
from datetime import UTC, datetime
from pathlib import Path

from glare.orbit.cache import write_atomically
from glare.products.store import Run


def is_revoked(run: Run) -> bool:
    return _record(run).exists()


def record_revocation(run: Run) -> None:
    path = _record(run)
    path.parent.mkdir(exist_ok=True)
    content = {"run": run.manifest["run"], "revoked_utc": f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%SZ}"}
    write_atomically(path, json.dumps(content, indent=1).encode() + b"\n")


def _record(run: Run) -> Path:
    return run.folder.parent.parent / "revocations" / f"{run.manifest['run']}.json"
