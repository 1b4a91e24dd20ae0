"""A file lock that lets the flows of one mission run one at a time.

Each output folder has a lock of its own, which keeps its runs whole. This one covers a whole flow, so that a plan
waits for an update that is under way, and two flows do not both make a mission's first prediction. The operating system
releases the lock of a process that ends, however it ends, so nothing has to be cleaned up after a crash or a restart.
"""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path

from filelock import FileLock, Timeout

_SILENT_WAIT_S = 1.0  # long enough for a flow that has just taken the lock to write its name
_REMINDER_S = 300.0
_log = logging.getLogger(__name__)


@contextmanager
def mission_lock(folder: Path, mission: str, holder: str) -> Iterator[None]:
    """Waits for the lock for as long as it takes, and logs who has it. `holder` is this caller's name in that log."""
    folder.mkdir(parents=True, exist_ok=True)
    lock, holder_file = FileLock(folder / f"{mission}.lock"), folder / f"{mission}.holder"
    wait_s = _SILENT_WAIT_S
    while not _acquired(lock, wait_s):
        _log.warning("Waiting for another flow of %s to end: %s.", mission, _holder_in(holder_file))
        wait_s = _REMINDER_S
    try:
        holder_file.write_text(f"{holder}, running since {datetime.now(UTC):%Y-%m-%dT%H:%M:%SZ}", encoding="utf-8")
        yield
    finally:
        lock.release()


def _acquired(lock: FileLock, wait_s: float) -> bool:
    try:
        lock.acquire(timeout=wait_s)
    except Timeout:
        return False
    return True


def _holder_in(file: Path) -> str:
    try:
        return file.read_text(encoding="utf-8", errors="replace")
    except OSError:
        return "its name is not known"
