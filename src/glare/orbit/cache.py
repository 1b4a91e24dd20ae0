"""`ephemeris_cache/`: entries named by the hash of all that made them, and checked each time they are read.

An entry's modification time is that of its last use, which is what pruning goes by.
"""

import hashlib
import json
import logging
import os
import re
import tempfile
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache
from importlib.metadata import version
from pathlib import Path

from glare.errors import InputError
from glare.sources import Sources

DEFAULT_CACHE = Path("ephemeris_cache")

_MARK = b"glare cache entry\n"  # tells an entry from any other file, without its key
_HEAD_BYTES = len(_MARK) + 32
# The first release wrote no mark: a digest, and then these bytes.
_UNMARKED = {"orbits": b"PK", "states": b"{", "attitudes": b"\x93NUMPY"}
_WEATHERLESS = ("states", "tracks", "attitudes")  # users' files, as they were read
_log = logging.getLogger(__name__)


@cache
def code_version() -> str:
    """A hash of the code that reads and propagates orbits and finds their events, Orekit included."""
    code = b"".join(path.read_bytes() for path in cached_modules())
    return hashlib.sha256(code + version("orekit-jpype").encode()).hexdigest()


def cached_modules() -> list[Path]:
    """The source files on which the content of a cache entry can depend."""
    package = Path(__file__).parent.parent
    folders = ("events", "sensors", "formats", "orbit", "geometry", "mission", "files")
    return sorted([package / "scene.py", package / "sky.py", *(p for f in folders for p in package.glob(f"{f}/*.py"))])


@dataclass(frozen=True)
class Cache:
    """A cache folder, and the reference data that its entries are made with."""

    folder: Path = DEFAULT_CACHE
    sources: Sources = field(default_factory=Sources.of)

    def fetch(self, kind: str, recipe: object, build: Callable[[], bytes]) -> bytes:
        """The entry for `recipe`, which is anything JSON can write. An absent or damaged one is built."""
        content = self.get(kind, recipe)
        if content is None:
            self.put(kind, recipe, content := build())
        return content

    def has(self, kind: str, recipe: object) -> bool:
        """Whole or damaged."""
        return self._entry(kind, recipe)[1].exists()

    def get(self, kind: str, recipe: object) -> bytes | None:
        key, path = self._entry(kind, recipe)
        try:
            with path.open("rb", buffering=0) as file:
                head, content = file.read(_HEAD_BYTES), file.read()
        except OSError:
            return None
        if _head(key, content) != head:
            _log.warning("The cache entry %s is damaged, and is rebuilt.", path)
            return None
        mark_used(path)
        return content

    def put(self, kind: str, recipe: object, content: bytes) -> None:
        key, path = self._entry(kind, recipe)
        try:
            write_atomically(path, _head(key, content) + content)
        except OSError as error:
            _log.warning("The cache entry %s cannot be written (%s). The run goes on.", path, error.strerror)

    def _entry(self, kind: str, recipe: object) -> tuple[bytes, Path]:
        weather = "" if kind in _WEATHERLESS else self.sources.weather_fingerprint
        key = json.dumps([recipe, self.sources.fingerprint + weather, code_version()], sort_keys=True).encode()
        return key, self.subfolder(kind) / hashlib.sha256(key).hexdigest()[:32]

    def subfolder(self, name: str) -> Path:
        try:
            (self.folder / name).mkdir(parents=True, exist_ok=True)
        except (NotADirectoryError, FileExistsError, FileNotFoundError, PermissionError) as error:
            raise InputError(f"--cache {self.folder} cannot be used ({error.strerror}). Name a folder.") from None
        return self.folder / name


def mark_used(path: Path) -> None:
    with suppress(OSError):  # a cache may be read-only
        os.utime(path)


def is_entry(path: Path) -> bool:
    """Whether a file is an entry that some version of glare wrote."""
    if path.is_symlink() or not path.is_file() or not re.fullmatch("[0-9a-f]{32}", path.name):
        return False
    with path.open("rb") as file:
        head = file.read(_HEAD_BYTES)
    return head.startswith(_MARK) or (
        path.parent.name in _UNMARKED and head.startswith(_UNMARKED[path.parent.name], 32)
    )


def _head(key: bytes, content: bytes) -> bytes:
    digest = hashlib.sha256(key)
    digest.update(content)
    return _MARK + digest.digest()


def write_atomically(path: Path, content: bytes) -> None:
    handle, scratch = tempfile.mkstemp(dir=path.parent, prefix=".partial-")
    try:
        with os.fdopen(handle, "wb") as file:
            file.write(content)
        Path(scratch).chmod(0o644)
        Path(scratch).replace(path)
    finally:
        Path(scratch).unlink(missing_ok=True)
