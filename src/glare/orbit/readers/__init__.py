"""Orbit files of every kind, recognised by content, to one `OrbitState`."""

import hashlib
import json
import re
from collections.abc import Callable
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from glare.errors import InputError
from glare.files.spreadsheet import read_rows
from glare.files.text import decode, read_bytes
from glare.mission import Bulletin, Mission, bulletin_in
from glare.orbit.cache import Cache
from glare.orbit.readers import bulletin, earth_explorer, ephemerides, messages, omm, opm, tle
from glare.orbit.readers.candidates import Candidate, choose
from glare.orbit.runtime import orekit, refusing
from glare.orbit.state import Manoeuvre, OrbitState

_MESSAGE_READERS: dict[str, Callable[[messages.Message], list[Candidate]]] = {
    "OPM": opm.candidates,
    "OEM": ephemerides.oem_candidates,
    "OMM": omm.candidates,
}


def mission_orbit(mission: Mission, cache: Cache, override: Path | None = None) -> OrbitState:
    """The orbit that a mission file names or holds, unless another file overrides it."""
    orbit = override or mission.orbit
    if isinstance(orbit, Path):
        return read_orbit(orbit, cache, mission.satellite)
    return _read(orbit.model_dump_json().encode(), mission.source, cache, None, orbit)


def read_orbit(path: Path, cache: Cache, satellite: str | None = None) -> OrbitState:
    """The state of an orbit file. One that the cache has seen needs no JVM."""
    return _read(read_bytes(path, "orbit file"), path, cache, satellite)


def _read(content: bytes, path: Path, cache: Cache, satellite: str | None, typed: Bulletin | None = None) -> OrbitState:
    def parse() -> bytes:
        found = [bulletin.candidate(typed, str(path))] if typed else _candidates(decode(content, str(path)), path)
        with orekit(cache), refusing(str(path), "Mend the file, or export it again."):
            return json.dumps(asdict(choose(found, satellite, str(path)))).encode()

    digest = hashlib.sha256(content).hexdigest()
    stored = {
        key: _frozen(value) for key, value in json.loads(cache.fetch("states", [digest, satellite], parse)).items()
    }
    return replace(OrbitState(**stored), source=str(path), sha256=digest)


def _frozen(value: Any) -> Any:
    if isinstance(value, dict):
        return Manoeuvre(**{key: _frozen(item) for key, item in value.items()})
    return tuple(_frozen(item) for item in value) if isinstance(value, list) else value


def _candidates(text: str, path: Path) -> list[Candidate]:
    source, head = str(path), text.lstrip()[:100_000]
    if head.startswith("<"):
        root = messages.parse_xml(text, source)
        if earth_explorer.recognises(root):
            return [earth_explorer.candidate(root, source)]
        return _of_messages(messages.from_xml(root, source), source)
    if re.search(r"^\s*CCSDS_\w+_VERS\s*=", head, re.MULTILINE | re.IGNORECASE):
        return _of_messages(messages.from_kvn(text, source), source)
    if re.match(r"#[a-d][pv]\d{4} ", head, re.IGNORECASE):
        return ephemerides.sp3_candidates(text, source)
    if re.search(r"^\s*(\[\s*orbit\s*\]|orbit\s*(=\s*\{|\.))", head, re.MULTILINE | re.IGNORECASE):
        return [bulletin.candidate(bulletin_in(text, path), source)]
    if re.match(r"\{|\[\s*([{\]]|$)", head):
        return omm.json_candidates(text, source)
    if (rows := read_rows(text, source, ("epoch", "mean_motion"))) is not None:
        return omm.csv_candidates(rows)
    if tle.recognises(head):
        return tle.candidates(text, source)
    raise InputError(
        f"{source}: this is not a known kind of orbit file; it starts with `{head.splitlines()[0][:60]}`. Give a whole "
        "CCSDS OPM, OEM or OMM, a TLE, an SP3, an Earth Explorer file, or a TOML file with an [orbit] table."
    )


def _of_messages(found: list[messages.Message], source: str) -> list[Candidate]:
    orbits = [message for message in found if message.kind in _MESSAGE_READERS]
    if not orbits:
        kind = f"a CCSDS {found[0].kind}" if found else "XML of an unknown kind"
        raise InputError(f"{source}: this is {kind}, not an orbit that glare reads. Give an OPM, an OEM or an OMM.")
    return [candidate for message in orbits for candidate in _MESSAGE_READERS[message.kind](message)]
