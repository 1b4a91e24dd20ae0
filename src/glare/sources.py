"""Which files the reference data come from: installed packages, unless the mission file names others."""

import hashlib
import time
from dataclasses import dataclass, fields
from functools import cached_property, lru_cache
from importlib.resources import files
from pathlib import Path
from typing import Self

from glare.errors import InputError
from glare.mission import Data

_SETTLED_S = 5  # a file's dates are coarse, so they may not show a second change that comes sooner


def _packaged(package: str, name: str) -> Path:
    return Path(str(files(package))) / "data" / name


@dataclass(frozen=True)
class Sources:
    leap_seconds: Path
    earth_orientation: Path
    kernel: Path
    gravity: Path
    space_weather: Path | None = None

    @classmethod
    def of(cls, data: Data | None = None) -> Self:
        data = data or Data()
        for key, path in (("kernel", data.kernel), ("space_weather", data.space_weather)):
            if path is not None and not path.is_file():
                raise InputError(f"{path}: data.{key} names no file. Check the path, or remove the key.")
        if data.orekit_data is None:
            leap_seconds = _packaged("astropy_iers_data", "Leap_Second.dat")
            earth_orientation = _packaged("astropy_iers_data", "finals2000A.all")
        else:
            leap_seconds = _within(data.orekit_data, "tai-utc.dat")
            earth_orientation = _within(data.orekit_data, "finals2000A.all")
        kernel = data.kernel or _packaged("skyfield_data", "de421.bsp")
        return cls(
            leap_seconds, earth_orientation, kernel, _packaged("glare", "egm96-degree-70.gfc"), data.space_weather
        )

    @cached_property
    def described(self) -> dict[str, dict[str, str]]:
        """The name and SHA-256 of each file."""
        paths = {field.name: getattr(self, field.name) for field in fields(self)}
        return {role: {"file": path.name, "sha256": _remembered_sha256(path)} for role, path in paths.items() if path}

    @property
    def fingerprint(self) -> str:
        """Of all but the space weather, which may change several times a day, and which Orekit does not read."""
        hashes = (entry["sha256"] for role, entry in self.described.items() if role != "space_weather")
        return hashlib.sha256("".join(hashes).encode()).hexdigest()

    @property
    def weather_fingerprint(self) -> str:
        return self.described["space_weather"]["sha256"] if self.space_weather else ""


def sha256_of(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _remembered_sha256(path: Path) -> str:
    """A file is hashed again only if it has changed, since a process may make many runs from the same 20 MB."""
    found = path.stat()
    if time.time() - max(found.st_mtime, found.st_ctime) < _SETTLED_S:
        return sha256_of(path)
    return _sha256_while(path, (found.st_dev, found.st_ino, found.st_size, found.st_mtime_ns, found.st_ctime_ns))


@lru_cache(32)
def _sha256_while(path: Path, _unchanged: tuple[int, ...]) -> str:
    return sha256_of(path)


def _within(folder: Path, name: str) -> Path:
    found = sorted(folder.rglob(name))
    if not found:
        raise InputError(f"{folder}: data.orekit_data holds no {name}. Name an unpacked orekit-data folder.")
    return found[0]
